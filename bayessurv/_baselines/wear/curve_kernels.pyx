"""Rebuilding a gamma process, given the data and one draw of the parameters, from that draw's seed.

`measure` is the process's shape function c F. Given the data, the process has a jump at each event time, and within a
cell `Increments`.
"""

import numpy as np

from libc.math cimport log1p
from libc.stdint cimport uint64_t
from numpy.random cimport bitgen_t

from ..._data.risk_sums cimport RiskSums
from ..._numerics cimport vector
from ..._numerics.random cimport Stream, child_seed, open_stream
from .exponents cimport laplace_exponents
from .increments cimport Cell, Increments, increments_for
from .ties cimport Tie, draw_jump, log_integral, make_tie

# An approximate path serves risks up to this many times the highest training risk; or, with no rows, up to the second.
cdef double BEYOND_TRAINING_RISKS = 100, MOST_RISK_OF_PRIOR = 1e9


cdef class WearRebuilder:
    """Its methods take the training rows' risks as an array (draws, rows)."""

    cdef RiskSums sums
    cdef double sigma
    cdef Increments increments
    cdef const Py_ssize_t[::1] event_rows, first_event
    cdef const double[::1] event_weights
    cdef double[::1] event_risk, work, at_risk, survivors

    def __init__(self, sets, double sigma):
        self.sigma, self.increments = sigma, increments_for(sigma)
        self.sums, self.event_rows = RiskSums(sets), sets.event_rows
        self.first_event = np.searchsorted(sets.event_rows, sets.first_row)
        self.event_weights = sets.weights[sets.event_rows].astype(float)
        self.event_risk, self.work = np.ones((2, len(self.event_rows)))
        self.at_risk, self.survivors = np.zeros((2, self.sums.n_cells))

    cdef void sum_risks(self, const double[:, ::1] risk, Py_ssize_t draw) noexcept nogil:
        cdef Py_ssize_t event
        if self.sums.n_rows:
            self.sums.at_risk(&risk[draw, 0], &self.at_risk[0], &self.survivors[0])
        for event in range(self.event_rows.shape[0]):
            self.event_risk[event] = risk[draw, self.event_rows[event]]

    cdef inline Tie tie_at(self, Py_ssize_t cell, double c) noexcept nogil:
        cdef Py_ssize_t first = self.first_event[cell]
        return make_tie(
            &self.event_risk[first], &self.event_weights[first], self.sums.n_failing[cell], c + self.survivors[cell],
            self.sigma, &self.work[0],
        )

    cdef double most_risk(self, const double[:, ::1] risk, Py_ssize_t draw) noexcept nogil:
        cdef Py_ssize_t row
        cdef double highest = 0
        for row in range(self.sums.n_rows):
            highest = max(highest, risk[draw, row])
        return BEYOND_TRAINING_RISKS * highest if self.sums.n_rows else MOST_RISK_OF_PRIOR

    def evaluate(
        self,
        const double[::1] times,
        const double[:, ::1] measure_at_times,
        const double[:, ::1] measure_at_edges,
        const double[:, ::1] risk,
        const double[::1] c,
        const uint64_t[::1] seeds,
        double[:, :, :] out,
    ):
        """For ordered times, fill out[:, time, draw] with H(t), H just before t, and c + R there."""
        cdef Py_ssize_t draw, cell, time, n = times.shape[0]
        cdef double wear, start, shape, rate, increment, jump, place, most_risk
        cdef Stream stream
        cdef bitgen_t* rng
        with nogil:
            for draw in range(c.shape[0]):
                self.sum_risks(risk, draw)
                rng = open_stream(&stream, seeds[draw])
                wear, time, most_risk = 0, 0, self.most_risk(risk, draw) if self.sigma > 0 else 0
                for cell in range(measure_at_edges.shape[1] - 1):
                    start, rate = measure_at_edges[draw, cell], c[draw] + self.at_risk[cell]
                    shape = measure_at_edges[draw, cell + 1] - start
                    increment = self.increments.draw(rng, Cell(shape, c[draw], rate, most_risk)) if shape > 0 else 0
                    while time < n and times[time] < self.sums.edges[cell + 1]:
                        place = min((measure_at_times[draw, time] - start) / shape, 1) if increment else 0
                        out[0, time, draw] = out[1, time, draw] = wear + (
                            self.increments.reached(child_seed(seeds[draw], cell), place) if place > 0 else 0
                        )
                        out[2, time, draw] = rate
                        time += 1
                    wear += increment
                    jump = draw_jump(rng, self.tie_at(cell, c[draw])) if self.sums.n_failing[cell] else 0
                    while time < n and times[time] == self.sums.edges[cell + 1]:
                        out[0, time, draw], out[1, time, draw], out[2, time, draw] = wear + jump, wear, rate
                        time += 1
                    wear += jump

    def log_likelihoods(self, const double[:, ::1] shapes, const double[:, ::1] risk, const double[::1] c):
        """With the jumps integrated out, but without each event time's factor c F'. `shapes` is c dF by cell."""
        cdef Py_ssize_t draw, cell
        cdef double[::1] out = np.zeros(c.shape[0])
        with nogil:
            for draw in range(c.shape[0]):
                self.sum_risks(risk, draw)
                laplace_exponents(&self.at_risk[0], 1 / c[draw], self.sigma, &self.at_risk[0], self.sums.n_cells)
                out[draw] = -vector.dot(&shapes[draw, 0], &self.at_risk[0], self.sums.n_cells)
                for cell in range(self.sums.n_cells):
                    if self.sums.n_failing[cell]:
                        out[draw] += log_integral(self.tie_at(cell, c[draw]))
                        if self.sigma:
                            out[draw] += self.sigma * log1p(self.survivors[cell] / c[draw])
        return np.asarray(out)
