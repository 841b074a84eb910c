"""Moves that change prior scales together with the effects under them.

An effect is one column's coefficient, smooth function or change over time. Its parameters, called axes, are independent
N(0, scale^2) a priori, and the position x is the vector of all the effects' axes. An effect's scale is made from a
factor that all effects of its kind share, and a local factor for that effect alone. `EffectScales`, in scales.pxi,
holds those factors.

A small effect holds its scale near zero, and a small scale holds its effect near zero. Moved in turn, the two would
take very long to grow.
"""


cdef enum:
    # The move of one effect chooses among this many values of a learned local factor.
    N_CANDIDATES = 12

# A log shared factor beyond this size is rejected, which keeps the factor between about 1e-100 and 1e100.
cdef double MOST_LOG_SHARED = 230
# Warm-up steers the shared factor's step toward the target rate of acceptance, by the rule of _mcmc/metropolis.pxd.
cdef StepAdaptation SHARED_ADAPTATION = StepAdaptation(target=0.44, gain=1, delay=5, decay=0.6)


cdef inline double log_precision_ratio(const double* curvature, Py_ssize_t n, double prior_precision) noexcept nogil:
    """Return the log of the posterior precision over the prior precision, summed over n axes with these curvatures.

    To save logarithms, the ratios are multiplied together, and the log is taken only at the end or when the product
    grows huge.
    """
    cdef Py_ssize_t k
    cdef double total = 0, product = 1, variance = 1 / prior_precision
    for k in range(n):
        product *= 1 + curvature[k] * variance
        if product > 1e20:
            total = total + log(product)
            product = 1
    return total + log(product)


@cython.final
cdef class EffectMoves:
    """The move of one effect with its local factor, and the move of a shared factor with all its effects.

    After `begin` the moves target the true posterior. After `begin_approximate` they put a quadratic
    b . x - x . C x / 2 in place of the log-likelihood, and so need no pass over the rows. The caller gives the vector b
    and the matrix C.
    """

    cdef ChainState state
    cdef EffectsDesign design
    cdef Py_ssize_t n_axes, n_rows
    # The log-likelihood's approximate curvature on each axis.
    cdef const double[::1] curvature
    # `Likelihood` leaves out the part event_sums . x of the log-likelihood.
    cdef const double[::1] event_sums
    # The caller's array x, which the moves change in place.
    cdef double* position
    # The present and proposed log-likelihoods, without the part event_sums . x.
    cdef double log_likelihood, proposed_log_likelihood
    # `terms` and `gradients` each hold two arrays, for the present state and the proposed one. A term is what the
    # effects add to each row's log relative risk. A gradient is in those log risks, and is laid out by
    # `EffectsDesign.arrange_by_piece`.
    cdef double[:, ::1] terms, gradients
    # The proposed change of each axis.
    cdef double[::1] step
    # On each axis, `move_effect` approximates the log-likelihood by slope x - curvature x^2 / 2, with these slopes.
    cdef double[::1] slopes
    # Which of the two terms, and which of the two gradients, is the present one.
    cdef Py_ssize_t term_index, gradient_index
    # `move_effect` chooses among candidate values of the local factor. For each candidate, `precisions` has the prior
    # precision that it gives the axes, and `weights` its probability of being chosen. `log_factors` has the part of the
    # log of that probability that does not depend on `slopes`.
    cdef double[N_CANDIDATES] precisions, log_factors, weights

    # Whether the quadratic stands in for the log-likelihood. Only then are the remaining fields used.
    cdef bint approximate
    # The matrix C.
    cdef const double[:, ::1] dense_curvature
    # The quadratic's gradient b - C x, and the fall of that gradient over the proposed step, which is C times `step`.
    cdef double[::1] score, fall

    def __init__(self, ChainState state, EffectsDesign design, axes, dense_curvature, Py_ssize_t n_rows):
        self.state = state
        self.design = design
        self.n_axes = len(axes.mode)
        self.n_rows = n_rows
        # The extra zero gives each array an address even if there are no axes.
        self.curvature, self.event_sums = np.r_[axes.curvature, 0], np.r_[axes.event_sums, 0]
        self.terms, self.gradients = aligned(2, n_rows), aligned(2, design.by_piece.size)
        self.step, self.slopes, self.score, self.fall = np.zeros((4, self.n_axes + 1))
        self.dense_curvature = dense_curvature

    cdef int begin(self, Likelihood likelihood, double* position) except -1 nogil:
        """Start from this position, which the moves then change under the true likelihood."""
        self.position = position
        self.log_likelihood = likelihood.at_present(True)
        self.approximate = False
        self.design.arrange_by_piece(likelihood.gradient, &self.gradients[self.gradient_index, 0])
        memset(&self.terms[self.term_index, 0], 0, self.n_rows * sizeof(double))
        self.design.add_term(position, 0, self.n_axes, &self.terms[self.term_index, 0])
        return 0

    cdef void begin_approximate(self, const double* gradient_at_zero, double* position) noexcept nogil:
        """Start from this position, which the moves then change under the quadratic with b = `gradient_at_zero`."""
        cdef Py_ssize_t k, n = self.n_axes
        self.position = position
        self.approximate = True
        vector.combine(&self.dense_curvature[0, 0], n, position, n, &self.fall[0], n)
        for k in range(n):
            self.score[k] = gradient_at_zero[k] - self.fall[k]

    cdef int move_effect(self, Likelihood likelihood, EffectScales scales, Py_ssize_t effect) except -1 nogil:
        """Move one effect's axes together with its local factor, so that a small effect can grow in one step.

        Here x has only this effect's axes, and x' is their proposed value. Near x, the log-likelihood on each axis is
        taken as Q(x') = slope x' - curvature x'^2 / 2, with the slope that gives Q the true gradient at x. The
        candidates for the local factor are evenly spaced in logs, and the present factor has a random place among them.
        A fixed factor is the only candidate.

        Proposal: a candidate and x' together, exactly from the density prior * exp(Q) / Z. The normalising constant Z
        integrates over x' and sums over the candidates.
        Ratio: the likelihood at x' over that at x, multiplied by (exp(Q'(x)) / Z') / (exp(Q(x')) / Z). Here Q' and Z'
        are the Q and Z of the reverse move, which starts from x'.

        Under the true likelihood, all calls of this method after `begin` must come before any `move_shared`, which
        leaves the stored gradient stale.
        """
        cdef Py_ssize_t k, index, chosen = 0
        cdef Py_ssize_t n_candidates = N_CANDIDATES if scales.local_learned else 1
        cdef Py_ssize_t first = scales.first_axis + effect * scales.axes_per_effect
        cdef Py_ssize_t stop = first + scales.axes_per_effect
        cdef double lowest = scales.log_local[effect] - pick(self.state.rng, n_candidates) * scales.spacing
        cdef double log_local, precision, new_value
        for index in range(n_candidates):
            log_local = lowest + index * scales.spacing
            self.precisions[index] = scales.precision(scales.log_shared + log_local)
            self.log_factors[index] = scales.log_prior_of_local(log_local) - log_precision_ratio(
                &self.curvature[first], scales.axes_per_effect, self.precisions[index]
            ) / 2
        cdef double log_ratio = self.weigh_candidates(first, stop, False, n_candidates)
        # Choose the first candidate at which the running sum of the probabilities reaches a uniform number.
        cdef double remainder = uniform(self.state.rng) - self.weights[0]
        while remainder > 0 and chosen < n_candidates - 1:
            chosen += 1
            remainder -= self.weights[chosen]
        for k in range(first, stop):
            precision = self.curvature[k] + self.precisions[chosen]
            new_value = self.slopes[k] / precision + normal(self.state.rng) / sqrt(precision)
            self.step[k] = new_value - self.position[k]
            log_ratio -= new_value * (self.slopes[k] - self.curvature[k] * new_value / 2)
        log_ratio += self.propose(likelihood, first, stop, True)
        if not self.approximate:
            self.design.arrange_by_piece(likelihood.gradient, &self.gradients[1 - self.gradient_index, 0])
        log_ratio -= self.weigh_candidates(first, stop, True, n_candidates)
        for k in range(first, stop):
            log_ratio += self.position[k] * (self.slopes[k] - self.curvature[k] * self.position[k] / 2)
        cdef bint accepted = self.decide(likelihood, first, stop, log_ratio)
        if not self.approximate:
            scales.effect_moves.count(accepted)
        if accepted:
            scales.log_local[effect] = lowest + chosen * scales.spacing
            self.gradient_index = 1 - self.gradient_index
        return 0

    cdef int move_shared(self, Likelihood likelihood, EffectScales scales) except -1 nogil:
        """Move a shared factor together with all its effects, since given many effects the factor can hardly move.

        Proposal: a random walk of the log factor. Each axis is multiplied by a stretch, which is the ratio of its
        approximate conditional standard deviations under the new and the old factor. So an axis that the prior
        determines follows the factor, and one that the data determine hardly moves.
        Ratio: the ratio of the posterior densities, multiplied by the product of the stretches, which is the Jacobian.
        """
        cdef Py_ssize_t effect, k, first = scales.first_axis
        cdef Py_ssize_t axes_per_effect = scales.axes_per_effect
        cdef Py_ssize_t stop = first + scales.n_effects * axes_per_effect
        cdef double log_shared = scales.log_shared + scales.shared_step * normal(self.state.rng)
        cdef double old_precision, new_precision, squared_stretch
        cdef double log_ratio = log_prior(&scales.shared, log_shared) - log_prior(&scales.shared, scales.log_shared)
        cdef bint accepted = False
        if fabs(log_shared) < MOST_LOG_SHARED:
            for effect in range(scales.n_effects):
                old_precision = scales.precision(scales.log_shared + scales.log_local[effect])
                new_precision = scales.precision(log_shared + scales.log_local[effect])
                for k in range(first + effect * axes_per_effect, first + (effect + 1) * axes_per_effect):
                    squared_stretch = (self.curvature[k] + old_precision) / (self.curvature[k] + new_precision)
                    self.step[k] = self.position[k] * (sqrt(squared_stretch) - 1)
                    # This adds the log Jacobian and the change of the axis's log prior density.
                    log_ratio += (
                        log(squared_stretch * new_precision / old_precision)
                        - (squared_stretch * new_precision - old_precision) * self.position[k] ** 2
                    ) / 2
            accepted = self.decide(likelihood, first, stop, log_ratio + self.propose(likelihood, first, stop, False))
        if scales.shared_moves.count(accepted):
            scales.log_shared, scales.shared.value = log_shared, exp(log_shared)
        if self.state.warming_up:
            scales.shared_step = adapted_step(&SHARED_ADAPTATION, scales.shared_step, accepted, self.state.iteration)
        return 0

    cdef double propose(self, Likelihood likelihood, Py_ssize_t first, Py_ssize_t stop, bint gradient) except? -1 nogil:
        """Return the gain in log-likelihood from adding `step` to the axes from `first` up to `stop`.

        With `gradient`, and unless the quadratic is in use, `likelihood.gradient` gets the derivatives in the rows' log
        risks at the proposal.
        """
        cdef double* term = &self.terms[1 - self.term_index, 0]
        cdef const double* step = &self.step[first]
        cdef Py_ssize_t n = stop - first
        if self.approximate:
            vector.combine(&self.dense_curvature[first, 0], self.n_axes, step, n, &self.fall[0], self.n_axes)
            return vector.dot(step, &self.score[first], n) - vector.dot(step, &self.fall[first], n) / 2
        memcpy(term, &self.terms[self.term_index, 0], self.n_rows * sizeof(double))
        self.design.add_term(&self.step[0], first, stop, term)
        memcpy(likelihood.proposal, term, self.n_rows * sizeof(double))
        self.proposed_log_likelihood = likelihood.at_proposal(gradient)
        return self.proposed_log_likelihood - self.log_likelihood + vector.dot(&self.event_sums[first], step, n)

    cdef bint decide(self, Likelihood likelihood, Py_ssize_t first, Py_ssize_t stop, double log_ratio) noexcept nogil:
        """Accept or reject the last proposed step by the Metropolis test, and return whether it was added to x."""
        cdef Py_ssize_t k
        if not accept(self.state.rng, log_ratio):
            return False
        if self.approximate:
            add_multiple(-1, &self.fall[0], &self.score[0], self.n_axes)
        else:
            likelihood.conclude(True)
        for k in range(first, stop):
            self.position[k] += self.step[k]
        self.log_likelihood = self.proposed_log_likelihood
        self.term_index = 1 - self.term_index
        return True

    cdef double weigh_candidates(
        self, Py_ssize_t first, Py_ssize_t stop, bint proposed, Py_ssize_t n_candidates
    ) noexcept nogil:
        """Set `slopes` and the candidates' probabilities, and return the log of the constant Z of `move_effect`.

        The slopes match the gradient at the proposed position if `proposed`, and otherwise at the present one.
        """
        cdef Py_ssize_t k, index
        cdef Py_ssize_t gradient_index = 1 - self.gradient_index if proposed else self.gradient_index
        cdef double top = -INFINITY, total = 0, value
        if not self.approximate:
            self.design.project(&self.gradients[gradient_index, 0], first, stop, &self.slopes[0])
        for k in range(first, stop):
            value = self.position[k] + self.step[k] if proposed else self.position[k]
            if self.approximate:
                self.slopes[k] = self.score[k] - self.fall[k] if proposed else self.score[k]
            else:
                self.slopes[k] += self.event_sums[k]
            self.slopes[k] += self.curvature[k] * value
        for index in range(n_candidates):
            self.weights[index] = self.log_factors[index]
            for k in range(first, stop):
                self.weights[index] += self.slopes[k] ** 2 / (self.curvature[k] + self.precisions[index]) / 2
            top = max(top, self.weights[index])
        for index in range(n_candidates):
            self.weights[index] = exp(self.weights[index] - top)
            total += self.weights[index]
        for index in range(n_candidates):
            self.weights[index] /= total
        return top + log(total)
