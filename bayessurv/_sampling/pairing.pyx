"""Which terms of an additive hazard deserve the sampler's time, and which should trade with which.

Learned in warm-up from the terms' expected events and then frozen, so no choice depends on the chain's state.
"""

import numpy as np

from .random cimport pick, uniform
from .step_path cimport StepPath


cdef class Pairing:
    def __init__(self, Py_ssize_t n_terms):
        self.n_terms = n_terms
        self.archive = np.zeros((256, n_terms))
        self.mean = np.full(n_terms, 1.0 / n_terms)
        self.recent = np.zeros(n_terms)
        self.sides = np.zeros(n_terms, np.intc)

    cdef void observe(self, StepFamily family) noexcept nogil:
        """Note the terms' expected events, and share out the effort: a term with few is close to its prior."""
        cdef Py_ssize_t term
        cdef double* expected = &self.archive[self.n_observed % self.archive.shape[0], 0]
        cdef double total = 0
        for term in range(self.n_terms):
            self.recent[term] += 0.3 * ((<StepPath>family.paths[term]).expected_from(0, 0) - self.recent[term])
            expected[term] = self.recent[term]  # smoothed, so that the slow changes stand out
            total += expected[term] + 1
        for term in range(self.n_terms):
            self.mean[term] += 0.01 * ((expected[term] + 1) / total - self.mean[term])
            family.efforts[term] = min(0.3 + 0.7 * self.n_terms * self.mean[term], 8)
        self.n_observed += 1

    cdef void choose(self, bitgen_t* rng) noexcept nogil:
        """Set two different terms, `first` and `second`, and `sides`: 1 with the first, -1 with the second.

        Mostly these are the terms that rose and fell most between two states of the warm-up.
        """
        cdef Py_ssize_t term, n_stored = min(self.n_observed, self.archive.shape[0])
        cdef const double* one
        cdef const double* other
        cdef double change, rise = 0, fall = 0
        self.first = pick(rng, self.n_terms)
        self.second = (self.first + 1 + pick(rng, self.n_terms - 1)) % self.n_terms
        self.sides[:] = 0
        if n_stored and uniform(rng) < 0.95:
            one, other = &self.archive[pick(rng, n_stored), 0], &self.archive[pick(rng, n_stored), 0]
            for term in range(self.n_terms):
                rise, fall = max(rise, one[term] - other[term]), min(fall, one[term] - other[term])
        if rise > 0 > fall:
            for term in range(self.n_terms):
                change = one[term] - other[term]
                self.sides[term] = (change > 0.2 * rise) - (change < 0.2 * fall)
                if change == rise:
                    self.first = term
                if change == fall:
                    self.second = term
        self.sides[self.first], self.sides[self.second] = 1, -1
