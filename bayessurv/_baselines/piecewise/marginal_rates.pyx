"""The rates of the pieces under intervals with fractional weights. The contract is in the .pxd."""

import numpy as np

cimport cython
from libc.math cimport exp, log

from ..._mcmc.slice_sampler cimport slice_move
from ..._mcmc.state cimport ChainState
from ..._numerics cimport vector

cdef double LEAST_LOG_RATE = -700, MOST_LOG_RATE = 230, LARGEST = 1e200
cdef double SLICE_WIDTH = 2.5, NARROWEST = 0.3, WIDEST = 20  # in standard deviations; and its bounds, in log rate


cdef double density_of_rate(double log_rate, void* moves) noexcept nogil:
    return (<MarginalRates>moves).log_density(log_rate)


@cython.final
cdef class MarginalRates:
    def __init__(self, ChainState state, PiecewisePath path, sets):
        self.rng, self.path = state.rng, path
        intervals, first_cell = sets.intervals, np.asarray(path.pieces.first_cell)
        owners, lengths = [], []
        for first, stop in zip(first_cell, first_cell[1:]):
            inside = sets.edges[intervals.upper.clip(first, stop)] - sets.edges[intervals.lower.clip(first, stop)]
            owners.append(np.flatnonzero(inside))
            lengths.append(inside[inside > 0])
        self.first_overlap = np.cumsum([0, *map(len, owners)], dtype=np.intp)
        self.owners, self.lengths = np.concatenate(owners), np.concatenate(lengths)
        self.weights = np.r_[intervals.weights[np.asarray(self.owners)], 0]
        density = intervals.weights / (sets.edges[intervals.upper] - sets.edges[intervals.lower])
        events = np.add(path.exact_counts, [(density[own] * inside).sum() for own, inside in zip(owners, lengths)])
        self.slice_widths = (SLICE_WIDTH / np.sqrt(path.pieces.rate_prior.shape + events)).clip(NARROWEST, WIDEST)
        self.hazards, self.rest, self.slopes, self.work = np.zeros((4, len(intervals.rows)))

    cdef void run(self, Imputation intervals) noexcept nogil:
        """A slice move of each log rate. An interval's hazard is  rest + slope rate."""
        cdef Py_ssize_t piece, index, owner, first, n
        cdef double rate
        self.hazards[:] = 0
        for piece in range(self.path.pieces.n_pieces):
            for index in range(self.first_overlap[piece], self.first_overlap[piece + 1]):
                self.hazards[self.owners[index]] += self.lengths[index] * self.path.rates[piece]
        for piece in range(self.path.pieces.n_pieces):
            first, n = self.first_overlap[piece], self.first_overlap[piece + 1] - self.first_overlap[piece]
            self.piece, rate = piece, self.path.rates[piece]
            for index in range(n):
                owner = self.owners[first + index]
                self.hazards[owner] = max(self.hazards[owner] - self.lengths[first + index] * rate, 0)
                self.rest[index] = intervals.loadings[owner, 0] * self.hazards[owner]
                self.slopes[index] = intervals.loadings[owner, 0] * self.lengths[first + index]
            rate = self.path.rates[piece] = exp(slice_move(
                self.rng, density_of_rate, <void*>self, max(log(rate), LEAST_LOG_RATE), self.slice_widths[piece],
                LEAST_LOG_RATE, MOST_LOG_RATE,
            ))
            for index in range(first, first + n):
                self.hazards[self.owners[index]] += self.lengths[index] * rate

    cdef double log_density(self, double log_rate) noexcept nogil:
        cdef Py_ssize_t index, first = self.first_overlap[self.piece], n = self.first_overlap[self.piece + 1] - first
        cdef double rate = exp(log_rate)
        cdef double* work = &self.work[0]
        for index in range(n):
            work[index] = min(self.rest[index] + self.slopes[index] * rate, LARGEST)
        return (
            (self.path.pieces.rate_prior.shape + self.path.exact_counts[self.piece]) * log_rate
            - (self.path.pieces.rate_prior.rate + self.path.pieces.exposures[self.piece]) * rate
            + vector.sum_log_failure(work, &self.weights[first], 1, work, n)
        )
