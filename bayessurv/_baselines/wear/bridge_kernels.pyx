"""Reading paths of a gamma process within their cells. `measure` is the process's shape function c F."""

import numpy as np

from ..._numerics.arrays cimport add_multiple
from ..._numerics.random cimport child_seed
from .increments cimport CellDraws, increments_for


cdef class Bridges:
    def __init__(self, states, double sigma, bint vectorised, c, seeds):
        self.increments, self.sigma, self.c, self.seeds = increments_for(sigma, vectorised), sigma, c, seeds
        self.cells, self.start, self.increment, self.rate, self.counters, self.most_risk = states

    def within(self, const Py_ssize_t[::1] columns, const double[:, ::1] measure, const Py_ssize_t[:, ::1] rows):
        """H (times, draws). The measure's rows[:, time] are at the cell's left edge, the time, and its right."""
        cdef Py_ssize_t draw, time, column, n = self.c.shape[0]
        cdef double[:, ::1] out = np.empty((columns.shape[0], n))
        cdef double[::1] shapes = np.empty(n), places = np.empty(n)
        cdef uint64_t[::1] seeds = np.empty(n, np.uint64)
        cdef double left
        with nogil:
            for time in range(columns.shape[0]):
                column = columns[time]
                for draw in range(n):
                    left = measure[rows[0, time], draw]
                    shapes[draw] = max(measure[rows[2, time], draw] - left, 0)
                    places[draw] = share_of(measure[rows[1, time], draw] - left, shapes[draw])
                    seeds[draw] = child_seed(self.seeds[draw], self.cells[column])
                self.increments.reached_across(
                    CellDraws(&shapes[0], &self.c[0], &self.rate[column, 0], &self.most_risk[0], n),
                    &self.counters[column, 0], &self.increment[column, 0], &seeds[0], &places[0], &out[time, 0],
                )
                add_multiple(1, &self.start[column, 0], &out[time, 0], n)
        return np.asarray(out)
