"""Moves that change scales together with the effects under them. Given its effect a small scale can hardly move, nor
the effect given so small a scale: alone, each would crawl down the neck of that funnel.
"""


cdef enum:
    N_CANDIDATES = 12

cdef double MOST_LOG_SHARED = 230
cdef StepAdaptation SHARED_ADAPTATION = StepAdaptation(target=0.44, gain=1, delay=5, decay=0.6)


cdef inline double log_precision_ratio(const double* curvature, Py_ssize_t n, double prior_precision) noexcept nogil:
    """Of the posterior to the prior, summed over n axes. One logarithm serves all, unless their product is huge."""
    cdef Py_ssize_t k
    cdef double total = 0, product = 1, variance = 1 / prior_precision
    for k in range(n):
        product *= 1 + curvature[k] * variance
        if product > 1e20:
            total, product = total + log(product), 1
    return total + log(product)


@cython.final
cdef class EffectMoves:
    cdef ChainState state
    cdef EffectsDesign design
    cdef Py_ssize_t n_axes, n_rows
    cdef const double[::1] curvature, event_sums  # for each axis
    cdef double* position  # the block's
    cdef double log_likelihood, proposed_log_likelihood  # without its linear term
    cdef double[:, ::1] terms, gradients  # at present and as proposed; the gradients as `EffectsDesign.spread` has them
    cdef double[::1] step, slopes
    cdef Py_ssize_t term, gradient  # which of the two is the present one
    cdef double[N_CANDIDATES] precisions, log_factors, weights

    # For moves under the quadratic b x - x' C x / 2 in place of the log-likelihood:
    cdef bint approximate
    cdef const double[:, ::1] dense_curvature  # C
    cdef double[::1] score, fall  # b - C x, and C times `step`

    def __init__(self, ChainState state, EffectsDesign design, axes, dense_curvature, Py_ssize_t n_rows):
        self.state, self.design, self.n_axes, self.n_rows = state, design, len(axes.mode), n_rows
        self.curvature, self.event_sums = np.r_[axes.curvature, 0], np.r_[axes.event_sums, 0]  # never empty
        self.terms, self.gradients = aligned(2, n_rows), aligned(2, design.by_piece.size)
        self.step, self.slopes, self.score, self.fall = np.zeros((4, self.n_axes + 1))
        self.dense_curvature = dense_curvature

    # Take up a position, which the moves then change on the likelihood itself.
    cdef int begin(self, Likelihood likelihood, double* position) except -1 nogil:
        self.position, self.log_likelihood, self.approximate = position, likelihood.at_present(True), False
        self.design.spread(likelihood.gradient, &self.gradients[self.gradient, 0])
        memset(&self.terms[self.term, 0], 0, self.n_rows * sizeof(double))
        self.design.add_term(position, 0, self.n_axes, &self.terms[self.term, 0])
        return 0

    # Take up a position, which the moves then change on the quadratic that has this gradient at zero.
    cdef void begin_approximate(self, const double* gradient_at_zero, double* position) noexcept nogil:
        cdef Py_ssize_t k, n = self.n_axes
        self.position, self.approximate = position, True
        vector.combine(&self.dense_curvature[0, 0], n, position, n, &self.fall[0], n)
        for k in range(n):
            self.score[k] = gradient_at_zero[k] - self.fall[k]

    # One effect with its own factor. On the likelihood, all these must come before any `move_shared`.
    cdef int move_effect(self, Likelihood likelihood, EffectScales scales, Py_ssize_t effect) except -1 nogil:
        """Near the present x, the log-likelihood is taken as Q(x') = b x' - curvature x'^2 / 2, with the true gradient.

        Proposal: the own factor from evenly spaced logs, among which the present one has a random place, and x' with
        it, both exactly from the prior times exp(Q). Z is the sum of that density's integrals over the candidates.
        Ratio: the likelihoods' times (exp(Q'(x)) / Z') / (exp(Q(x')) / Z), where Q' and Z' are those near x'.
        """
        cdef Py_ssize_t k, index, chosen = 0, n = N_CANDIDATES if scales.own_learned else 1
        cdef Py_ssize_t first = scales.first_axis + effect * scales.size, stop = first + scales.size
        cdef double lowest = scales.log_own[effect] - pick(self.state.rng, n) * scales.spacing, log_own, precision, new
        for index in range(n):
            log_own = lowest + index * scales.spacing
            self.precisions[index] = scales.precision(scales.log_shared + log_own)
            self.log_factors[index] = scales.log_prior_of_own(log_own) - log_precision_ratio(
                &self.curvature[first], scales.size, self.precisions[index]
            ) / 2
        cdef double log_ratio = self.weigh(first, stop, False, n), share = uniform(self.state.rng) - self.weights[0]
        while share > 0 and chosen < n - 1:
            chosen += 1
            share -= self.weights[chosen]
        for k in range(first, stop):
            precision = self.curvature[k] + self.precisions[chosen]
            new = self.slopes[k] / precision + normal(self.state.rng) / sqrt(precision)
            self.step[k] = new - self.position[k]
            log_ratio -= new * (self.slopes[k] - self.curvature[k] * new / 2)
        log_ratio += self.propose(likelihood, first, stop, True)
        if not self.approximate:
            self.design.spread(likelihood.gradient, &self.gradients[1 - self.gradient, 0])
        log_ratio -= self.weigh(first, stop, True, n)
        for k in range(first, stop):
            log_ratio += self.position[k] * (self.slopes[k] - self.curvature[k] * self.position[k] / 2)
        cdef bint accepted = self.decide(likelihood, first, stop, log_ratio)
        if not self.approximate:
            scales.effect_moves.count(accepted)
        if accepted:
            scales.log_own[effect], self.gradient = lowest + chosen * scales.spacing, 1 - self.gradient
        return 0

    # The shared factor with all its effects.
    cdef int move_shared(self, Likelihood likelihood, EffectScales scales) except -1 nogil:
        """Proposal: a random walk of the log factor. Each axis is stretched as its conditional standard deviation is:
        fully where the prior sets that, and hardly where the data do.

        Ratio: the posteriors' times the product of the stretches.
        """
        cdef Py_ssize_t effect, k, first = scales.first_axis, stop = first + scales.n_effects * scales.size
        cdef double log_shared = scales.log_shared + scales.shared_step * normal(self.state.rng), old, new, stretch
        cdef double log_ratio = log_prior(&scales.shared, log_shared) - log_prior(&scales.shared, scales.log_shared)
        cdef bint accepted = False
        if fabs(log_shared) < MOST_LOG_SHARED:
            for effect in range(scales.n_effects):
                old = scales.precision(scales.log_shared + scales.log_own[effect])
                new = scales.precision(log_shared + scales.log_own[effect])
                for k in range(first + effect * scales.size, first + (effect + 1) * scales.size):
                    stretch = (self.curvature[k] + old) / (self.curvature[k] + new)  # squared
                    self.step[k] = self.position[k] * (sqrt(stretch) - 1)
                    log_ratio += (log(stretch * new / old) - (stretch * new - old) * self.position[k] ** 2) / 2
            accepted = self.decide(likelihood, first, stop, log_ratio + self.propose(likelihood, first, stop, False))
        if scales.shared_moves.count(accepted):
            scales.log_shared, scales.shared.value = log_shared, exp(log_shared)
        if self.state.warming_up:
            scales.shared_step = adapted_step(&SHARED_ADAPTATION, scales.shared_step, accepted, self.state.iteration)
        return 0

    # The log-likelihood's gain were `step` added to these axes.
    cdef double propose(self, Likelihood likelihood, Py_ssize_t first, Py_ssize_t stop, bint gradient) except? -1 nogil:
        cdef double* term = &self.terms[1 - self.term, 0]
        cdef const double* step = &self.step[first]
        cdef Py_ssize_t n = stop - first
        if self.approximate:
            vector.combine(&self.dense_curvature[first, 0], self.n_axes, step, n, &self.fall[0], self.n_axes)
            return vector.dot(step, &self.score[first], n) - vector.dot(step, &self.fall[first], n) / 2
        memcpy(term, &self.terms[self.term, 0], self.n_rows * sizeof(double))
        self.design.add_term(&self.step[0], first, stop, term)
        memcpy(likelihood.proposal, term, self.n_rows * sizeof(double))
        self.proposed_log_likelihood = likelihood.at_proposal(gradient)
        return self.proposed_log_likelihood - self.log_likelihood + vector.dot(&self.event_sums[first], step, n)

    cdef bint decide(self, Likelihood likelihood, Py_ssize_t first, Py_ssize_t stop, double log_ratio) noexcept nogil:
        cdef Py_ssize_t k
        if not accept(self.state.rng, log_ratio):
            return False
        if self.approximate:
            add_multiple(-1, &self.fall[0], &self.score[0], self.n_axes)
        else:
            likelihood.conclude(True)
        for k in range(first, stop):
            self.position[k] += self.step[k]
        self.log_likelihood, self.term = self.proposed_log_likelihood, 1 - self.term
        return True

    # Set `slopes` to b at the present position, or at the proposed one, and `weights`. Returns log Z.
    cdef double weigh(self, Py_ssize_t first, Py_ssize_t stop, bint proposed, Py_ssize_t n_candidates) noexcept nogil:
        cdef Py_ssize_t k, index
        cdef double top = -INFINITY, total = 0, at
        if not self.approximate:
            self.design.project(&self.gradients[self.gradient ^ proposed, 0], first, stop, &self.slopes[0])
        for k in range(first, stop):
            at = self.position[k] + self.step[k] if proposed else self.position[k]
            if self.approximate:
                self.slopes[k] = self.score[k] - self.fall[k] if proposed else self.score[k]
            else:
                self.slopes[k] += self.event_sums[k]
            self.slopes[k] += self.curvature[k] * at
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
