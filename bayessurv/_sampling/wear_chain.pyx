"""The chain of GammaWearPH and GammaProcessPH and, without the process, of PiecewiseExponentialPH."""

import numpy as np

from libc.math cimport exp, fabs, log

from . cimport vector
from .chain cimport Hyperparameter, Tape, log_prior
from .piecewise_likelihood cimport PiecewiseLikelihood, UndelayedLikelihood
from .proportional cimport ProportionalChain
from .random cimport LogDensity, gamma, slice_positive
from .wear_likelihood cimport WearLikelihood


cdef class PiecewiseChain(ProportionalChain):
    """`cuts` must be among the edges of `sets`, or past them."""

    cdef PiecewiseLikelihood pieces
    cdef Tape rates

    def __init__(self, seed, sets, *, cuts, rate):
        ProportionalChain.__init__(self, seed, sets)
        likelihood = PiecewiseLikelihood if self.sums.delayed_entry else UndelayedLikelihood
        self.likelihood = self.pieces = likelihood(self, self.sums, sets, cuts, np.diff(sets.edges), rate)
        self.rates = Tape()

    def draws(self):
        return ProportionalChain.draws(self) | {"rates": self.rates.array().reshape(-1, self.pieces.n_pieces)}

    cdef int update_baseline(self, const double* risk, bint risk_changed) except -1 nogil:
        if not self.pieces.at_current:
            self.pieces.sum_risks(risk)
            self.pieces.at_current = True
        return 0

    cdef int record_baseline(self) except -1 nogil:
        """No move needs the rates, so they are drawn only to be kept."""
        cdef Py_ssize_t piece
        cdef const Hyperparameter* prior = &self.pieces.rate_prior
        if not prior.learned:
            return self.rates.write(prior.value)
        for piece in range(self.pieces.n_pieces):
            self.rates.write(
                gamma(self.rng, prior.shape + self.pieces.counts[piece])
                / (prior.rate + self.pieces.exposures[piece])
            )
        return 0


cdef double conditional_of_c(double log_c, void* chain) noexcept nogil:
    (<WearChain>chain).wear.c = exp(log_c)
    return log_prior(&(<WearChain>chain).c, log_c) + (<WearChain>chain).wear.value()


cdef double conditional_of_power(double log_power, void* chain) noexcept nogil:
    return log_prior(&(<WearChain>chain).power, log_power) + (<WearChain>chain).try_power(exp(log_power))


cdef class WearChain(PiecewiseChain):
    """F is each piece's rate times a clock, whose readings at the edges of `sets` are given.

    A `power` other than 1 is applied to those readings, and may be learned.
    """

    cdef WearLikelihood wear
    cdef Hyperparameter c, power
    cdef double c_width, power_width, log_clock_at_events
    cdef const double[::1] log_clock
    cdef double[::1] powered
    cdef Tape cs, powers

    def __init__(self, seed, sets, *, cuts, rate, c, rates_times_c, clock, power=1.0):
        ProportionalChain.__init__(self, seed, sets)
        self.c, self.power = self.hyperparameter(c), self.hyperparameter(power)
        self.c_width = self.power_width = 1
        if self.power.learned:
            self.power.value = min(self.power.value, 2)  # a high power of a long time would overflow
            self.log_clock = np.log(clock[1:])
            self.log_clock_at_events = np.log(clock[1:][sets.n_events > 0]).sum()
            self.powered = np.zeros(self.sums.n_cells + 1)
        widths = np.diff(clock**self.power.value)
        self.wear = WearLikelihood(self, self.sums, sets, cuts, widths, rate, self.c.value, rates_times_c)
        self.likelihood = self.pieces = self.wear
        self.event_weights[:] = 0
        self.rates, self.cs, self.powers = Tape(), Tape(), Tape()

    def draws(self):
        return PiecewiseChain.draws(self) | {"c": self.cs.array(), "power": self.powers.array()}

    cdef int update_baseline(self, const double* risk, bint risk_changed) except -1 nogil:
        PiecewiseChain.update_baseline(self, risk, risk_changed)
        # A move of c costs as much as several of the coefficients, and many rows hold it too firmly to matter.
        if self.c.learned and (self.iteration < 20 or self.iteration % min(1 + self.sums.n_rows // 15000, 4) == 0):
            self.move(&self.c, conditional_of_c, &self.c_width)
        if self.power.learned:
            self.move(&self.power, conditional_of_power, &self.power_width)
        self.wear.draw_latent_jumps(self.rng)
        self.wear.changed = self.c.learned or self.power.learned or self.wear.n_tied_rows > 0
        return 0

    cdef void move(self, Hyperparameter* parameter, LogDensity density, double* width) noexcept nogil:
        cdef double old = parameter.value
        parameter.value = slice_positive(self.rng, density, <void*>self, old, width[0])
        if parameter.value == old:  # otherwise the slice's last try left the likelihood at the new value
            density(log(old), <void*>self)
        if self.warming_up:
            width[0] += 0.05 * (4 * fabs(log(parameter.value / old)) - width[0])

    cdef double try_power(self, double power) noexcept nogil:
        """The terms of the log-likelihood that hold the power: the exposure, and F' at the event times."""
        cdef Py_ssize_t cell, n_cells = self.sums.n_cells
        cdef double* powered = &self.powered[0]
        cdef double* widths = &self.wear.widths[0]
        vector.combine(&self.log_clock[0], 0, &power, 1, powered + 1, n_cells)
        vector.exp(powered + 1, powered + 1, n_cells)
        for cell in range(n_cells):
            widths[cell] = powered[cell + 1] - powered[cell]
        self.wear.find_exposures(&self.wear.load[0], self.wear.c if self.wear.rates_times_c else 1)
        return self.wear.log_rates_integrated() + self.wear.n_times * log(power) + power * self.log_clock_at_events

    cdef int record_baseline(self) except -1 nogil:
        self.cs.write(self.c.value)
        self.powers.write(self.power.value)
        return PiecewiseChain.record_baseline(self)
