"""The baseline sampler of JumpHazard, whose hazard is a step function with jumps at random times.

The path is the chain's present step function. A sweep (sweep.pxi) runs all the moves of its jumps, its levels (its
values between jumps) and its hyperparameters. The overall level is a factor on the whole path. It is integrated out
while the regression coefficients move.
"""

# An iteration makes at least this many sweeps.
cdef Py_ssize_t LEAST_SWEEPS = 2
# An iteration makes n_subjects // SUBJECTS_PER_SWEEP further sweeps. With n rows, a move of the path costs O(log n) and
# a move of the coefficients costs O(n), so larger data afford more sweeps.
cdef Py_ssize_t SUBJECTS_PER_SWEEP = 1000
# An iteration makes at most this many sweeps.
cdef Py_ssize_t MOST_SWEEPS = 30
# A sweep makes at least this many proposals to add, drop or shift a jump.
cdef double LEAST_MOVES = 16
# A sweep makes this many more such proposals for each jump that the path had, on average, in warm-up.
cdef double MOVES_PER_JUMP = 2


cdef class StepSampler(CollapsedLevelSampler):
    """Samples a step-shaped hazard with jumps at the rate `mu`, and a first level with the prior Ga(alpha0, beta0).

    If there are `knots`, each gap between two of these times expects equally many jumps. The larger the
    `concentration`, the smaller are the jumps. `trend` is the sign that every jump must have, or 0 for either sign.
    `StepPrior` (path_prior.pxi) has the details.
    """

    cdef StepPath path
    cdef StepSweep sweep

    def __init__(self, state, sets, *, mu, knots, concentration, int trend, double alpha0, double beta0):
        CollapsedLevelSampler.__init__(self, state, sets)
        # The 0 says that the rate of jumps does not fade over time.
        prior = StepPrior(state, mu, 0, knots, concentration, trend, alpha0, sets.edges.max())
        self.hazard = self.path = StepPath(state, prior, self.sums, beta0, sets)
        self.path.imputed = self.imputed
        self.sweep = StepSweep(state, prior, [self.path])

    def draws(self):
        return self.sweep.draws()

    cdef int update(self, Risks risks) except -1 nogil:
        """Move the path given the rows' relative risks, when all event times are exact."""
        if risks.changed:
            self.path.set_risks(risks.values)
        return self.move_path()

    cdef int update_given_imputed(self, const double* at_risk) except -1 nogil:
        """Move the path given events newly imputed within their censoring intervals.

        `at_risk` is the total relative risk in each cell, a stretch of time in which the rows at risk do not change.
        """
        memcpy(&self.path.at_risk[0], at_risk, self.sums.n_cells * sizeof(double))
        self.path.find_exposures()
        self.path.recount_events()
        return self.move_path()

    cdef int set_exact_events(self, const Py_ssize_t[::1] before_cell) except -1 nogil:
        self.path.events_before_cell = before_cell
        return 0

    cdef int move_path(self) except -1 nogil:
        """Draw the overall level, which was integrated out, and then run the sweeps."""
        self.path.draw_overall_level()
        for _ in range(min(LEAST_SWEEPS + <Py_ssize_t>self.sums.n_subjects // SUBJECTS_PER_SWEEP, MOST_SWEEPS)):
            self.sweep.run(LEAST_MOVES, MOVES_PER_JUMP)
        # With few subjects and few jumps this sampler converges quickly, and lets the chain shorten its warm-up.
        self.decide_settles_soon(self.sweep.typical_jumps)
        return 0

    cdef int prepare_likelihood(self) except -1 nogil:
        """Integrate the overall level out of the present path. Return True, since `log_likelihood` has changed.

        This rescales the path so that its first level is one, until `move_path` draws the overall level again.
        """
        self.path.forget_overall_level()
        self.collapse_level(self.path.n_events)
        return True

    cdef int record(self) except -1 nogil:
        return self.sweep.record()
