"""The baseline sampler of JumpHazard."""

# A path's move costs O(log n) and the predictor's O(n), so larger data afford more sweeps.
cdef Py_ssize_t LEAST_SWEEPS = 2, SUBJECTS_A_SWEEP = 1000, MOST_SWEEPS = 30
cdef double LEAST_MOVES = 16, MOVES_A_JUMP = 2


cdef class StepSampler(CollapsedLevelSampler):
    cdef StepPath path
    cdef StepSweep sweep

    def __init__(self, state, sets, *, mu, knots, concentration, int trend, double alpha0, double beta0):
        CollapsedLevelSampler.__init__(self, state, sets)
        prior = StepPrior(state, mu, 0, knots, concentration, trend, alpha0, sets.edges.max())
        self.hazard = self.path = StepPath(state, prior, self.sums, beta0, sets)
        self.path.imputed = self.imputed
        self.sweep = StepSweep(state, prior, [self.path])

    def draws(self):
        return self.sweep.draws()

    cdef int update(self, Risks risks) except -1 nogil:
        if risks.changed:
            self.path.set_risks(risks.values)
        return self.move_path()

    cdef int update_given(self, const double* at_risk) except -1 nogil:
        memcpy(&self.path.at_risk[0], at_risk, self.sums.n_cells * sizeof(double))
        self.path.find_exposures()
        self.path.recount_events()
        return self.move_path()

    cdef int move_path(self) except -1 nogil:
        self.path.draw_overall_level()
        for _ in range(min(LEAST_SWEEPS + <Py_ssize_t>self.sums.n_subjects // SUBJECTS_A_SWEEP, MOST_SWEEPS)):
            self.sweep.run(LEAST_MOVES, MOVES_A_JUMP)
        self.note_jumps(self.sweep.typical_jumps)
        return 0

    cdef int prepare_likelihood(self) except -1 nogil:
        self.path.forget_overall_level()
        self.collapse_level(self.path.n_events)
        return True

    cdef int record(self) except -1 nogil:
        return self.sweep.record()
