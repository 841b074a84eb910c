"""The frame of a proportional-hazards chain: move the coefficients, then the baseline."""

import numpy as np

from libc.math cimport NAN, log

from . cimport vector
from .chain cimport draw_from_prior


cdef class LevelLikelihood(Likelihood):
    """For a path whose overall level is integrated out: (rate + sum of g exposure)^-shape.

    A row's exposure is its cumulative baseline hazard at level one.
    """

    def __init__(self, Py_ssize_t n_rows):
        self.exposure = np.zeros(n_rows)

    cdef double evaluate(self, const double* risk, double* slope) noexcept nogil:
        cdef Py_ssize_t row, n = self.exposure.shape[0]
        cdef const double* exposure = &self.exposure[0]
        cdef double total = self.rate + vector.dot(risk, exposure, n), level = self.shape / total
        for row in range(n if slope != NULL else 0):
            slope[row] = -level * risk[row] * exposure[row]
        return -self.shape * log(total) if total > 0 else NAN


cdef class ProportionalChain(Chain):
    """A subclass sets `likelihood` and gives the three cdef methods at the end."""

    def __init__(self, seed, sets):
        Chain.__init__(self, seed)
        self.sums = RiskSums(sets)
        self.positions, self.scales = Tape(), Tape()
        # Each event's own factor g, which most likelihoods leave out as linear in log g.
        self.event_weights = np.bincount(sets.event_rows, minlength=self.sums.n_rows).astype(float)

    def settle(self, const double[::1] risk):
        """Let the baseline adjust to these risks, ahead of `log_likelihood`."""
        with nogil:
            self.likelihood.at_current = False
            for _ in range(5):
                self.update_baseline(&risk[0], True)
            self.prepare_likelihood()

    def log_likelihood(self, const double[::1] log_risk):
        """As the coefficient move sees it: the value without its linear term, and the slope in each row."""
        cdef double[::1] risk = np.empty(self.sums.n_rows), slope = np.empty(self.sums.n_rows)
        vector.exp(&log_risk[0], &risk[0], self.sums.n_rows)
        return self.likelihood.evaluate(&risk[0], &slope[0]), np.asarray(slope)

    def use(self, whitening):
        """Set the axes on which the coefficients move. The chain cannot run without."""
        self.coefficients = CoefficientMove(self, self.likelihood, whitening)

    def draws(self):
        return {"position": self.positions.array(), "coef_scale": self.scales.array()}

    cdef int step(self) except -1 nogil:
        cdef bint moved = self.iteration == 0
        if moved:
            self.update_baseline(self.coefficients.current.risk, True)
        if self.coefficients.n_axes:
            self.prepare_likelihood()
            if moved:
                self.coefficients.start_apart()
            moved |= self.coefficients.update(self.iteration, self.n_warmup)
        elif self.coefficients.scale.learned:
            self.coefficients.scale.value = draw_from_prior(self.rng, &self.coefficients.scale)
        return self.update_baseline(self.coefficients.current.risk, moved)

    cdef int record(self) except -1 nogil:
        cdef Py_ssize_t k
        for k in range(self.coefficients.n_axes):
            self.positions.write(self.coefficients.current.position[k])
        self.scales.write(self.coefficients.scale.value)
        return self.record_baseline()

    cdef int update_baseline(self, const double* risk, bint risk_changed) except -1 nogil:
        """Move the baseline given the risks. What `likelihood` integrates out must be drawn before use."""
        return 0

    cdef int prepare_likelihood(self) except -1 nogil:
        """Bring `likelihood` up to date with the baseline."""
        return 0

    cdef int record_baseline(self) except -1 nogil:
        return 0
