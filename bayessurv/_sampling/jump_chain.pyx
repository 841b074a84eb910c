"""The chain of JumpHazard."""

import numpy as np

from .proportional cimport LevelLikelihood, ProportionalChain
from .step_family cimport StepFamily
from .step_path cimport StepPath
from .step_prior cimport StepPrior


cdef class JumpChain(ProportionalChain):
    cdef StepPath path
    cdef StepFamily family
    cdef LevelLikelihood level_likelihood
    cdef double[::1] increments

    def __init__(self, seed, sets, *, mu, calm, int trend, double alpha0, double beta0):
        ProportionalChain.__init__(self, seed, sets)
        prior = StepPrior(self, mu, 0, calm, trend, alpha0, sets.edges.max())
        self.path = StepPath(self, prior, self.sums, beta0, sets.event_times)
        self.family = StepFamily(self, prior, [self.path])
        self.likelihood = self.level_likelihood = LevelLikelihood(self.sums.n_rows)
        self.increments = np.zeros(self.sums.n_cells)

    def draws(self):
        return ProportionalChain.draws(self) | self.family.draws()

    cdef int update_baseline(self, const double* risk, bint risk_changed) except -1 nogil:
        if risk_changed:
            self.path.set_risks(risk)
        self.path.draw_overall_level()
        # A path move costs O(log n) and a coefficient move O(n), so larger data afford more rounds.
        for _ in range(min(2 + self.sums.n_rows // 1000, 30)):
            self.family.update(self.warming_up, 16, 2)
        return 0

    cdef int prepare_likelihood(self) except -1 nogil:
        self.path.scale_from(0, -self.path.pieces[0].log_level)  # it may have underflowed, and is redrawn
        self.path.write_increments(&self.increments[0])
        self.sums.spread(&self.increments[0], &self.level_likelihood.exposure[0])
        self.level_likelihood.shape, self.level_likelihood.rate = self.path.level_shape(), self.path.level_rate()
        self.likelihood.changed = True
        return 0

    cdef int record_baseline(self) except -1 nogil:
        return self.family.record()
