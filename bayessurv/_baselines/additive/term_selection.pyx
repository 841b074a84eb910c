"""Selecting terms for the moves between them, by differences of past states as in differential evolution."""

import numpy as np

from ..._numerics.random cimport pick, uniform
from ..step.path cimport StepPath

cdef Py_ssize_t ARCHIVE_SIZE = 256
cdef double SMOOTHING_RATE = 0.3  # of the archive, so that slow changes stand out
cdef double SHARE_LEARNING_RATE = 0.01
cdef double LEAST_VISITS = 0.3, SHARED_VISITS = 0.7, MOST_VISITS = 8  # a term with few events is close to its prior
cdef double ARCHIVE_CHANCE = 0.95  # else two terms are picked uniformly, so that every pair can occur
cdef double GROUP_THRESHOLD = 0.2  # the share of its leader's change that puts a term in the group


cdef class TermSelection:
    def __init__(self, Py_ssize_t n_terms):
        self.n_terms = n_terms
        self.archive = np.zeros((ARCHIVE_SIZE, n_terms))
        self.mean_share = np.full(n_terms, 1.0 / n_terms)
        self.groups = np.zeros(n_terms, np.intc)

    cdef void observe(self, StepSweep sweep) noexcept nogil:
        cdef Py_ssize_t term
        cdef const double* last = &self.archive[(self.n_observed + ARCHIVE_SIZE - 1) % ARCHIVE_SIZE, 0]
        cdef double* expected = &self.archive[self.n_observed % ARCHIVE_SIZE, 0]
        cdef double total = 0, present
        for term in range(self.n_terms):
            present = (<StepPath>sweep.paths.items[term]).expected_from(0, 0)
            expected[term] = last[term] + SMOOTHING_RATE * (present - last[term])
            total += expected[term] + 1
        for term in range(self.n_terms):
            self.mean_share[term] += SHARE_LEARNING_RATE * ((expected[term] + 1) / total - self.mean_share[term])
            sweep.mean_visits[term] = min(
                LEAST_VISITS + SHARED_VISITS * self.n_terms * self.mean_share[term], MOST_VISITS
            )
        self.n_observed += 1

    cdef void choose(self, bitgen_t* rng) noexcept nogil:
        """Mostly the terms that rose and fell most between two states of the warm-up."""
        cdef Py_ssize_t term, n_stored = min(self.n_observed, ARCHIVE_SIZE)
        cdef const double* one
        cdef const double* other
        cdef double change, rise = 0, fall = 0
        self.first = pick(rng, self.n_terms)
        self.second = (self.first + 1 + pick(rng, self.n_terms - 1)) % self.n_terms
        self.groups[:] = 0
        if n_stored and uniform(rng) < ARCHIVE_CHANCE:
            one, other = &self.archive[pick(rng, n_stored), 0], &self.archive[pick(rng, n_stored), 0]
            for term in range(self.n_terms):
                rise, fall = max(rise, one[term] - other[term]), min(fall, one[term] - other[term])
        if rise > 0 > fall:
            for term in range(self.n_terms):
                change = one[term] - other[term]
                self.groups[term] = (change > GROUP_THRESHOLD * rise) - (change < GROUP_THRESHOLD * fall)
                if change == rise:
                    self.first = term
                if change == fall:
                    self.second = term
        self.groups[self.first], self.groups[self.second] = 1, -1
