"""The block of effects that have scales of their own: coefficients, smooth functions and paths over time.

They can stand in for each other, so all move at once given their scales. Then each moves with its own.
"""

cdef Py_ssize_t SHARED_MOVES = 2, SURROGATE_SHARED_MOVES = 4, SURROGATE_SWEEPS = 2
# Surrogate transitions are tried early in warm-up. They stick where the posterior's tails are heavier than Gaussian,
# and the moves that get out of there pass over all rows. So those come less often only as far as rejections are rare
# and rows many.
cdef Py_ssize_t TRIAL_ITERATIONS = 40, SETTLED_PERIOD = 8


def exact_period(rejection_rate, n_rows):
    """Iterations for each round of moves on the likelihood itself. With one there are no surrogate transitions."""
    return int(np.clip((0.5 / max(rejection_rate, 0.01)) ** 2, 1, max(min(n_rows / 400, 24), 1)))


@cython.final
cdef class EffectsBlock(HamiltonianBlock):
    cdef object proposals
    cdef EffectsDesign design
    cdef EffectMoves moves
    cdef ObjectList families
    cdef Py_ssize_t period  # iterations for each move of all at once
    cdef Py_ssize_t exact_period  # and for each round of moves on the likelihood itself
    cdef bint has_surrogate
    cdef double rejections
    cdef Acceptance surrogate_moves
    cdef double[::1] precisions, by_piece, term_at_centre
    cdef double[::1] pull  # the event sums, plus the curvature times the centre

    def __init__(self, ChainState state, proposals):
        self.precisions = np.ones(len(proposals.axes.mode) + 1)  # never empty
        axes = replace(proposals.axes, prior_precision=self.precisions)
        HamiltonianBlock.__init__(self, state, proposals.n_rows, axes, "coefficients", "coef_scale")
        self.gaussian, self.empty = DenseApproximation(axes, proposals.dense_curvature), False
        self.proposals, self.design, self.period = proposals, proposals.layout.design(), proposals.period
        self.moves = EffectMoves(state, self.design, axes, proposals.dense_curvature, self.n_rows)
        self.exact_period, self.surrogate_moves = 1, state.acceptance("all effects")
        self.has_surrogate = self.period == 1 and 0 < self.n_axes == len(proposals.dense_curvature)
        self.has_surrogate &= exact_period(0, self.n_rows) > 1
        if self.has_surrogate:
            self.term_at_centre = aligned(self.n_rows)
            self.pull = np.einsum("ab,b->a", proposals.dense_curvature, axes.mode)
            self.term_at(self.current.position, &self.term_at_centre[0])
            add_multiple(1, &self.event_sums[0], &self.pull[0], self.n_axes)
        self.by_piece = aligned(self.design.by_piece.size)
        families = zip(proposals.layout.families, proposals.layout.first_axes, proposals.starts)
        self.families = ObjectList([EffectScales(state, *each) for each in families], EffectScales)
        self.write_precisions()

    def draws(self):
        draws, effects = {}, self.proposals.layout.effects(HamiltonianBlock.draws(self)["position"])
        for index, scales in enumerate(self.families.objects):
            draws[f"effects {index}"] = effects[index]
            draws[f"shared {index}"], draws[f"own {index}"] = scales.draws()
        return draws

    cdef int term_at(self, const double* position, double* log_risk) except -1 nogil:
        memset(log_risk, 0, self.n_rows * sizeof(double))
        self.design.add_term(position, 0, self.n_axes, log_risk)
        return 0

    cdef int project(self, const double* rows, double* axes) except -1 nogil:
        self.design.spread(rows, &self.by_piece[0])
        self.design.project(&self.by_piece[0], 0, self.n_axes, axes)
        return 0

    cdef int disperse(self, Likelihood likelihood) except -1 nogil:
        return HamiltonianBlock.disperse(self, likelihood) if self.n_axes else 0

    cdef int update(self, Likelihood likelihood) except -1 nogil:
        cdef Py_ssize_t index, iteration = self.state.iteration
        cdef bint on_trial = self.has_surrogate and iteration < TRIAL_ITERATIONS and self.state.warming_up
        if on_trial or self.exact_period > 1:
            self.rejections += 1 - self.surrogate_transition(likelihood)
        if on_trial and iteration == TRIAL_ITERATIONS - 1:
            with gil:
                self.exact_period = exact_period(self.rejections / TRIAL_ITERATIONS, self.n_rows)
        if iteration % self.exact_period == 0:
            self.move_on_likelihood(likelihood)
        else:
            for index in range(self.families.size):
                (<EffectScales>self.families.items[index]).move_given(self.current.position)
        self.write_precisions()
        return 0

    cdef bint has_settled(self) noexcept nogil:
        return self.exact_period >= SETTLED_PERIOD

    cdef int move_on_likelihood(self, Likelihood likelihood) except -1 nogil:
        cdef Py_ssize_t index
        if self.n_axes and self.state.iteration // self.exact_period % self.period == 0:
            self.approximate_posterior()
            likelihood.changed = True  # the other moves leave its stored value stale
            HamiltonianBlock.update(self, likelihood)
        self.moves.begin(likelihood, self.current.position)
        for index in range(self.families.size):
            self.move_effects(likelihood, <EffectScales>self.families.items[index])
        for index in range(self.families.size):
            self.move_scales(likelihood, <EffectScales>self.families.items[index])
        return 0

    cdef double surrogate_transition(self, Likelihood likelihood) except -1 nogil:
        """Proposal: the same kinds of move under the quadratic Q, which need no pass over the rows. Each is reversible,
        and so is their sequence, which runs forward or backward at random.

        Ratio: exp(change of (log-likelihood - Q)). It returns the chance of acceptance.
        """
        cdef Py_ssize_t index, family
        cdef bint backward = uniform(self.state.rng) < 0.5
        self.centre_quadratic(likelihood)
        self.evaluate_value(likelihood, &self.current)
        memcpy(self.proposed.position, self.current.position, self.n_axes * sizeof(double))
        cdef double error = self.current.log_likelihood - self.quadratic_at(self.proposed.position)
        for index in range(self.families.size):
            (<EffectScales>self.families.items[index]).save()
        for _ in range(SURROGATE_SWEEPS):
            if backward:
                self.redraw_on_quadratic()
            for index in range(self.families.size):
                family = self.families.size - 1 - index if backward else index
                self.move_on_quadratic(likelihood, <EffectScales>self.families.items[family], backward)
            if not backward:
                self.redraw_on_quadratic()
        self.evaluate_value(likelihood, &self.proposed)
        cdef double log_ratio = self.proposed.log_likelihood - self.quadratic() - error
        if not self.surrogate_moves.count(self.decide(likelihood, log_ratio)):
            for index in range(self.families.size):
                (<EffectScales>self.families.items[index]).restore()
        return acceptance_chance(log_ratio)

    cdef int centre_quadratic(self, Likelihood likelihood) except -1 nogil:
        """Give Q the gradient that the present baselines have at the fixed centre."""
        cdef double* gradient = &self.gaussian.gradient_at_zero[0]
        memcpy(likelihood.proposal, &self.term_at_centre[0], self.n_rows * sizeof(double))
        likelihood.at_proposal(True)
        self.project(likelihood.gradient, gradient)
        add_multiple(1, &self.pull[0], gradient, self.n_axes)
        return 0

    cdef double quadratic_at(self, double* position) noexcept nogil:
        """Q there. The moves go on from that position."""
        self.moves.begin_approximate(&self.gaussian.gradient_at_zero[0], position)
        return self.quadratic()

    cdef double quadratic(self) noexcept nogil:
        """Q where the moves are."""
        cdef double linear = vector.dot(&self.gaussian.gradient_at_zero[0], self.moves.position, self.n_axes)
        return (linear + vector.dot(&self.moves.score[0], self.moves.position, self.n_axes)) / 2

    cdef int move_on_quadratic(self, Likelihood likelihood, EffectScales scales, bint backward) except -1 nogil:
        cdef Py_ssize_t step, effect, n_steps = scales.n_effects + SURROGATE_SHARED_MOVES * scales.shared.learned
        for step in range(n_steps):
            effect = n_steps - 1 - step if backward else step
            if effect < scales.n_effects:
                self.moves.move_effect(likelihood, scales, effect)
            else:
                self.moves.move_shared(likelihood, scales)
        return 0

    cdef void redraw_on_quadratic(self) noexcept nogil:
        """All axes from their Gaussian. The test makes up for what its factorisation does about collinear columns."""
        cdef Py_ssize_t k
        cdef Point new = Point(&self.momentum[0], NULL, 0)
        self.approximate_posterior()
        for k in range(self.n_axes):
            self.z[k] = normal(self.state.rng)
        self.gaussian.unstandardise(&self.z[0], new.position)
        self.proposed.log_likelihood = self.quadratic()
        new.log_likelihood = self.quadratic_at(new.position)
        if accept(self.state.rng, self.gaussian.residual(&new) - self.gaussian.residual(&self.proposed)):
            memcpy(self.proposed.position, new.position, self.n_axes * sizeof(double))
            self.moves.position = self.proposed.position
        else:
            self.quadratic_at(self.proposed.position)

    cdef int move_effects(self, Likelihood likelihood, EffectScales scales) except -1 nogil:
        """Even under a fixed scale, so that one column with a wild value cannot hold up the others."""
        cdef Py_ssize_t effect
        for effect in range(scales.n_effects):
            self.moves.move_effect(likelihood, scales, effect)
        return 0

    cdef int move_scales(self, Likelihood likelihood, EffectScales scales) except -1 nogil:
        for _ in range(SHARED_MOVES if scales.shared.learned else 0):
            self.moves.move_shared(likelihood, scales)
            scales.move_given(self.current.position)
        if not scales.shared.learned:
            scales.move_given(self.current.position)
        return 0

    cdef void approximate_posterior(self) noexcept nogil:
        """Bring the Gaussian up to date with the scales, which any move may have changed."""
        self.write_precisions()
        self.gaussian.set_scale(1)

    cdef void write_precisions(self) noexcept nogil:
        cdef Py_ssize_t index
        for index in range(self.families.size):
            (<EffectScales>self.families.items[index]).write_precisions(&self.precisions[0])

    cdef int record(self) except -1 nogil:
        cdef Py_ssize_t index
        for index in range(self.families.size):
            (<EffectScales>self.families.items[index]).record()
        return HamiltonianBlock.record(self)
