"""Imputing events that are known only by their intervals. The .pxd has the mathematics."""

import numpy as np

cimport cython

from .._numerics cimport vector
from .._numerics.arrays cimport count_up_to
from .._numerics.compensated cimport add_compensated
from .._numerics.random cimport uniform


@cython.final
cdef class Imputation:
    def __init__(self, intervals, Py_ssize_t n_cells, Py_ssize_t n_terms):
        self.n_events, self.n_cells, self.n_terms = len(intervals.rows), n_cells, n_terms
        self.rows, self.lower, self.upper = [indices.astype(np.intc) for indices in intervals]
        self.one_cell_each = intervals.one_cell_each
        self.loadings, self.cumulative = np.ones((self.n_events, n_terms)), np.zeros((n_cells + 1, n_terms))
        self.cells = intervals.lower.astype(np.intc)
        self.shares, self.work = np.zeros((2, self.n_events))
        self.changes = np.zeros((n_cells + 1, 2))

    def cells_at(self, quantiles, loadings, cumulative):
        """Each event's cell, were it at that quantile of its interval. The arrays are shaped as in the .pxd."""
        self.shares, self.loadings, self.cumulative = [
            np.array(each, float, order="C") for each in (quantiles, loadings, cumulative)
        ]
        self.invert()
        return np.array(self.cells, np.intp)

    cdef void set_increments(self, Py_ssize_t term, const double* increments) noexcept nogil:
        cdef Py_ssize_t cell, stride = self.n_terms
        cdef double* cumulative = &self.cumulative[1, term]
        cdef double total = 0
        for cell in range(self.n_cells):
            total += increments[cell]
            cumulative[cell * stride] = total

    cdef void draw(self, bitgen_t* rng) noexcept nogil:
        cdef Py_ssize_t event
        for event in range(self.n_events):
            self.shares[event] = uniform(rng)
        self.invert()

    cdef void invert(self) noexcept nogil:
        """The hazard that a row lives through after L is Exp(1), cut off at that of its whole interval."""
        cdef Py_ssize_t event, cell, n, half
        cdef double* lived = &self.work[0]
        cdef double* shares = &self.shares[0]
        cdef const double* cumulative = &self.cumulative[0, 0]
        cdef double chance, share
        for event in range(self.n_events):
            lived[event] = -self.hazard_between(event, self.lower[event], self.upper[event])
        vector.expm1(lived, lived, self.n_events)
        for event in range(self.n_events):
            chance = -shares[event] * lived[event]
            lived[event] = chance / (1 - chance)
        vector.log1p(lived, 1, lived, self.n_events)
        for event in range(0 if self.one_cell_each else self.n_events):
            cell, n = self.lower[event], self.upper[event] - self.lower[event]
            if self.n_terms == 1:
                cell += count_up_to(
                    cumulative + cell + 1, n - 1, cumulative[cell] + lived[event] / self.loadings[event, 0]
                )
            else:
                while n > 1:
                    half = n >> 1
                    cell += half * (self.hazard_between(event, self.lower[event], cell + half) <= lived[event])
                    n -= half
            self.cells[event] = cell
            lived[event] -= self.hazard_between(event, self.lower[event], cell)
        for event in range(self.n_events):
            share = lived[event] / self.hazard_between(event, self.cells[event], self.cells[event] + 1)
            shares[event] = min(share, 1) if share > 0 else 0  # also if a chain starts without hazard here

    cdef void at_risk(self, Py_ssize_t term, const double* observed, double* total) noexcept nogil:
        cdef Py_ssize_t event, cell
        cdef double loading
        cdef double[2] running = [0, 0]
        cdef double* changes = &self.changes[0, 0]
        for cell in range(self.n_cells):
            total[cell] = observed[cell]
        for event in range(self.n_events):
            cell, loading = self.cells[event], self.loadings[event, term]
            total[cell] += self.shares[event] * loading
            if cell > self.lower[event]:
                add_compensated(changes + 2 * self.lower[event], loading)
                add_compensated(changes + 2 * cell, -loading)
        for cell in range(0 if self.one_cell_each else self.n_cells):
            add_compensated(running, changes[2 * cell])
            running[1] += changes[2 * cell + 1]
            changes[2 * cell] = changes[2 * cell + 1] = 0
            total[cell] += max(running[0] + running[1], 0)
