"""The block of the frailty term: the part of the sampler that moves all the groups' frailties at once.

The position x has one entry, called an axis, for each group. That entry is added to the log relative risk of the
group's rows, and has the prior N(0, scale^2). `HamiltonianBlock`, in ../hamiltonian_block.pxi, supplies the
trajectories.
"""

# The scale is moved together with the frailties this many times in an iteration.
cdef Py_ssize_t SCALE_MOVES = 2
# The random walk of the log scale starts with steps of this standard deviation.
cdef double FIRST_SCALE_STEP = 0.3
# A log scale beyond this size is rejected, which keeps the scale between about 1e-100 and 1e100.
cdef double MOST_LOG_SCALE = 230
# Warm-up steers the walk's step toward the target rate of acceptance, by the rule of _mcmc/metropolis.pxd.
cdef StepAdaptation SCALE_ADAPTATION = StepAdaptation(target=0.44, gain=1, delay=5, decay=0.6)


@cython.final
cdef class FrailtyBlock(HamiltonianBlock):
    """The moves of the frailties and of their scale."""

    # The index of each row's group.
    cdef const int[::1] groups
    # The standard deviation of a step of the log scale's random walk.
    cdef double scale_step
    # The shifts: moves in which a change of the frailties cancels a change of the coefficients or of the baseline
    # hazard's overall size.
    cdef ShiftMoves shifts
    # The block of the coefficients, which the shifts also move.
    cdef HamiltonianBlock linear

    def __init__(self, ChainState state, Py_ssize_t n_rows, groups, axes, shifts):
        HamiltonianBlock.__init__(self, state, n_rows, axes, "frailties", "frailty_scale")
        self.groups = groups
        self.scale_step = FIRST_SCALE_STEP
        self.moves_others = True
        self.shifts = ShiftMoves(state, shifts)

    def meet(self, blocks):
        """Find the block of the coefficients, which is the first of the chain's blocks."""
        self.linear = blocks[0]

    cdef int term_at(self, const double* position, double* log_risk) except -1 nogil:
        """Write each row's frailty at this position, and then zeros up to `n_rows`, a multiple of 32."""
        cdef Py_ssize_t row, n = self.groups.shape[0]
        cdef const int* groups = &self.groups[0]
        for row in range(n):
            log_risk[row] = position[groups[row]]
        memset(log_risk + n, 0, (self.n_rows - n) * sizeof(double))
        return 0

    cdef int project(self, const double* rows, double* axes) except -1 nogil:
        """Write to `axes` the sum of the rows' values in each group."""
        cdef Py_ssize_t row
        cdef const int* groups = &self.groups[0]
        memset(axes, 0, self.n_axes * sizeof(double))
        for row in range(self.groups.shape[0]):
            axes[groups[row]] += rows[row]
        return 0

    cdef int update(self, Likelihood likelihood) except -1 nogil:
        """Move the frailties and any learned scale, and then make the shifts."""
        HamiltonianBlock.update(self, likelihood)
        return self.shifts.run(likelihood, self, self.linear)

    cdef int move_scale(self, Likelihood likelihood) except -1 nogil:
        """Move the scale s together with the frailties x, since given many frailties the scale can hardly move.

        The frailties of small groups stretch with the scale, as in a non-centred move. Those of large groups hardly
        change, since their events hold them in place. Under each scale, a Gaussian approximates the posterior of x.
        Write z for x standardised by that Gaussian, r(x) for the true log-likelihood less the approximate one, and m(s)
        for `approximate_marginal`: the log density that the log scale would have if r were zero.

        Proposal: log s' = log s + scale_step N(0, 1), and the x' that has the same z under s' as x has under s. The
        step is a random walk and not a draw from m, because over thousands of groups r adds up and m is a poor guide.
        Ratio: exp(m(s') - m(s) + r(x') - r(x)).
        """
        cdef double log_scale = log(self.scale.value)
        cdef double marginal = self.approximate_marginal(log_scale)
        cdef double new_log_scale, new_marginal
        cdef bint accepted
        # Each call of `approximate_marginal` also sets the Gaussian to its scale, for the conversions between x and z.
        self.gaussian.standardise(self.current.position, &self.z[0])
        for _ in range(SCALE_MOVES):
            new_log_scale = log_scale + self.scale_step * normal(self.state.rng)
            accepted = False
            if fabs(new_log_scale) < MOST_LOG_SCALE:
                new_marginal = self.approximate_marginal(new_log_scale)
                self.gaussian.unstandardise(&self.z[0], self.proposed.position)
                # No gradient is needed, since the next update evaluates the likelihood afresh.
                self.evaluate_value(likelihood, &self.proposed)
                accepted = self.decide(likelihood, new_marginal - marginal + self.residual_gain())
            if self.scale_moves.count(accepted):
                log_scale = new_log_scale
                marginal = new_marginal
                self.scale.value = exp(new_log_scale)
            if self.state.warming_up:
                self.scale_step = adapted_step(&SCALE_ADAPTATION, self.scale_step, accepted, self.state.iteration)
        return 0
