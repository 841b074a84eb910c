"""The likelihood of the gamma wear process, which tends to the piecewise exponential one as c grows."""

import numpy as np

from libc.math cimport log

from . cimport vector
from .chain cimport Chain
from .risk_sums cimport RiskSums
from .ties cimport draw_jump


cdef class WearLikelihood(PiecewiseLikelihood):
    """A piece's count is its distinct event times, and its exposure the sum of width log(1 + R / c).

    The gamma process has shape c F if `rates_times_c`, and F otherwise. At an event time, with G the risk
    that fails, rate = c + R' and strength = log(1 + G / rate), a lone event contributes `strength`. A tie
    keeps a latent jump, stored as latent = s G / strength: so scaled it hardly depends on the coefficients
    or on c, and holding it fixed does not slow their moves.

    Event times are ordered with the untied first.
    """

    def __init__(self, Chain chain, RiskSums sums, sets, cuts, widths, rate_prior, c, rates_times_c):
        PiecewiseLikelihood.__init__(self, chain, sums, sets, cuts, widths, rate_prior)
        self.c, self.rates_times_c = c, rates_times_c
        untied, tied = np.flatnonzero(sets.n_events == 1), np.flatnonzero(sets.n_events > 1)
        cells = np.r_[untied, tied]
        self.cells, self.first_row = cells, sets.first_row[cells]
        self.n_times, self.n_untied = len(cells), len(untied)
        self.first_tied = np.r_[np.zeros(len(untied) + 1, np.intp), sets.n_events[tied].cumsum()]
        self.n_tied_rows = self.first_tied[self.n_times]
        self.survivors, self.load = np.zeros((2, sums.n_cells))
        # One spare place in each array keeps its first address valid when there are no events or ties.
        self.failing, self.rate, self.strength, self.jumps, self.own_slope = np.zeros((5, self.n_times + 1))
        self.tied_risk, self.tied_wear, self.tied_slope = np.zeros((3, self.n_tied_rows + 1))
        self.latent = sets.n_events[cells].astype(float)

    def counted(self, n_events):
        return n_events > 0

    cdef void sum_risks(self, const double* risk) noexcept nogil:
        cdef Py_ssize_t time, row, offset
        cdef double total
        self.sums.at_risk(risk, &self.at_risk[0], &self.survivors[0])
        for time in range(self.n_untied):
            self.failing[time] = risk[self.first_row[time]]
        for time in range(self.n_untied, self.n_times):
            total, offset = 0, self.first_row[time] - self.first_tied[time]
            for row in range(self.first_tied[time], self.first_tied[time + 1]):
                self.tied_risk[row] = risk[offset + row]
                total += risk[offset + row]
            self.failing[time] = total
        self.value()

    cdef double value(self) noexcept nogil:
        """The log-likelihood at the last risks summed, for the current c."""
        cdef Py_ssize_t time, row
        cdef double factor = self.c if self.rates_times_c else 1, jump
        vector.log1p(&self.at_risk[0], 1 / self.c, &self.load[0], self.sums.n_cells)
        self.find_exposures(&self.load[0], factor)
        for time in range(self.n_times):
            self.rate[time] = self.c + self.survivors[self.cells[time]]
        for time in range(self.n_times):
            self.strength[time] = self.failing[time] / self.rate[time]
        vector.log1p(&self.strength[0], 1, &self.strength[0], self.n_times)
        self.of_events = self.n_times * log(factor) + vector.sum_log(&self.strength[0], self.n_untied)
        for time in range(self.n_untied, self.n_times):
            jump = self.jumps[time] = self.latent[time] * self.strength[time] / self.failing[time]
            self.of_events -= self.rate[time] * jump
            for row in range(self.first_tied[time], self.first_tied[time + 1]):
                self.tied_wear[row] = self.tied_risk[row] * jump
        self.of_events += vector.sum_log_failure(&self.tied_wear[0], 1, &self.tied_slope[0], self.n_tied_rows)
        return self.of_events + self.log_rates_integrated()

    cdef double evaluate(self, const double* risk, double* slope) noexcept nogil:
        cdef Py_ssize_t cell, time, row, offset
        cdef double factor = self.c if self.rates_times_c else 1, c = self.c, in_log_jump, in_failing, in_rate
        cdef double* cell_slope = &self.cell_slope[0]
        cdef double* own_slope = &self.own_slope[0]
        cdef const double* at_risk = &self.at_risk[0]
        self.sum_risks(risk)
        if slope == NULL:
            return self.of_events + self.log_rates_integrated()
        self.slope_of_exposures()
        for cell in range(self.sums.n_cells):
            cell_slope[cell] *= factor / (c + at_risk[cell])
        # The cell's slope reaches every row at risk, so the rows that fail take back the part due to R'.
        for time in range(self.n_times):
            in_log_jump = 1
            if time >= self.n_untied:
                in_log_jump = -self.rate[time] * self.jumps[time]
                for row in range(self.first_tied[time], self.first_tied[time + 1]):
                    in_log_jump += self.tied_slope[row]
            in_failing = in_log_jump / (
                self.strength[time] * (self.rate[time] + self.failing[time]) * self.rate[time]
            )
            in_rate = -in_failing * self.failing[time] - self.jumps[time]
            cell_slope[self.cells[time]] += in_rate
            own_slope[time] = in_failing * self.rate[time] - in_rate
            if time >= self.n_untied:
                own_slope[time] -= in_log_jump / self.failing[time]
        self.sums.spread(cell_slope, slope)
        for row in range(self.sums.n_rows):
            slope[row] *= risk[row]
        for time in range(self.n_untied):
            slope[self.first_row[time]] += own_slope[time] * self.failing[time]
        for time in range(self.n_untied, self.n_times):
            offset = self.first_row[time] - self.first_tied[time]
            for row in range(self.first_tied[time], self.first_tied[time + 1]):
                slope[offset + row] += own_slope[time] * self.tied_risk[row] + self.tied_slope[row]
        return self.of_events + self.log_rates_integrated()

    cdef void draw_latent_jumps(self, bitgen_t* rng) noexcept nogil:
        cdef Py_ssize_t time, first
        for time in range(self.n_untied, self.n_times):
            first = self.first_tied[time]
            self.latent[time] = self.failing[time] / self.strength[time] * draw_jump(
                rng, &self.tied_risk[first], self.first_tied[time + 1] - first, self.rate[time],
                &self.tied_slope[0],
            )
