"""The baseline sampler of PiecewiseExponentialPH. Its rates are integrated out, and drawn only to be kept."""

import numpy as np

from ..._mcmc.baseline_sampler cimport Risks
from ..._mcmc.state cimport Hyperparameter
from ..._numerics.random cimport gamma
from .likelihood cimport UndelayedLikelihood


cdef class PiecewiseSampler(BaselineSampler):
    """`cuts` must be among the edges of `sets`, or past them."""

    def __cinit__(self):
        self.rates = DrawBuffer()

    def __init__(self, state, sets, *, cuts, rate):
        BaselineSampler.__init__(self, state, sets)
        likelihood = PiecewiseLikelihood if self.sums.delayed_entry else UndelayedLikelihood
        self.pieces = likelihood(state, self.sums, sets, cuts, np.diff(sets.edges), rate)

    def draws(self):
        return {"rates": self.rates.array().reshape(-1, self.pieces.n_pieces)}

    cdef int update(self, Risks risks) except -1 nogil:
        if not risks.evaluated:
            self.pieces.sum_risks(risks.values)
        return 0

    cdef int prepare_likelihood(self) except -1 nogil:
        return False

    cdef double log_likelihood(self, const double* risk, double* gradient) except? -1 nogil:
        return self.pieces.evaluate(risk, gradient)

    cdef int record(self) except -1 nogil:
        """Gibbs: a piece's rate is Ga(shape + count, rate + exposure)."""
        cdef Py_ssize_t piece
        cdef const Hyperparameter* prior = &self.pieces.rate_prior
        if not prior.learned:
            return self.rates.append(prior.value)
        for piece in range(self.pieces.n_pieces):
            self.rates.append(
                gamma(self.state.rng, prior.shape + self.pieces.counts[piece])
                / (prior.rate + self.pieces.exposures[piece])
            )
        return 0
