"""The block of a frailty term: a normal term for each group, all of which move at once."""

cdef Py_ssize_t SCALE_MOVES = 2
cdef double FIRST_SCALE_STEP = 0.3, MOST_LOG_SCALE = 230
cdef StepAdaptation SCALE_ADAPTATION = StepAdaptation(target=0.44, gain=1, delay=5, decay=0.6)


@cython.final
cdef class FrailtyBlock(HamiltonianBlock):
    cdef const int[::1] groups  # of each row
    cdef double scale_step
    cdef ShiftMoves shifts
    cdef HamiltonianBlock linear

    def __init__(self, ChainState state, Py_ssize_t n_rows, groups, axes, shifts):
        HamiltonianBlock.__init__(self, state, n_rows, axes, "frailties", "frailty_scale")
        self.groups, self.scale_step, self.moves_others = groups, FIRST_SCALE_STEP, True
        self.shifts = ShiftMoves(state, shifts)

    def meet(self, blocks):
        [self.linear] = [block for block in blocks if block is not self]

    cdef int term_at(self, const double* position, double* log_risk) except -1 nogil:
        cdef Py_ssize_t row, n = self.groups.shape[0]
        cdef const int* groups = &self.groups[0]
        for row in range(n):
            log_risk[row] = position[groups[row]]
        memset(log_risk + n, 0, (self.n_rows - n) * sizeof(double))
        return 0

    cdef int project(self, const double* rows, double* axes) except -1 nogil:
        cdef Py_ssize_t row
        cdef const int* groups = &self.groups[0]
        memset(axes, 0, self.n_axes * sizeof(double))
        for row in range(self.groups.shape[0]):
            axes[groups[row]] += rows[row]
        return 0

    cdef int update(self, Likelihood likelihood) except -1 nogil:
        HamiltonianBlock.update(self, likelihood)
        return self.shifts.run(likelihood, self, self.linear)

    cdef int move_scale(self, Likelihood likelihood) except -1 nogil:
        """Non-centred for small groups, and nearly centred for large ones, which their own events hold in place.

        Proposal: log s' = log s + scale_step N(0, 1), and the x' that has under s' the z that x has under s. Over
        thousands of groups the residuals add up, so the approximate marginal alone would propose badly.
        Ratio: exp(approximate_marginal(s') - approximate_marginal(s) + r(x') - r(x)).
        """
        cdef double log_scale = log(self.scale.value), marginal = self.approximate_marginal(log_scale), new, at_new
        cdef bint accepted
        self.gaussian.standardise(self.current.position, &self.z[0])
        for _ in range(SCALE_MOVES):
            new, accepted = log_scale + self.scale_step * normal(self.state.rng), False
            if fabs(new) < MOST_LOG_SCALE:
                at_new = self.approximate_marginal(new)
                self.gaussian.unstandardise(&self.z[0], self.proposed.position)
                self.evaluate_value(likelihood, &self.proposed)  # the next update starts afresh
                accepted = self.decide(likelihood, at_new - marginal + self.residual_gain())
            if self.scale_moves.count(accepted):
                log_scale, marginal, self.scale.value = new, at_new, exp(new)
            if self.state.warming_up:
                self.scale_step = adapted_step(&SCALE_ADAPTATION, self.scale_step, accepted, self.state.iteration)
        return 0
