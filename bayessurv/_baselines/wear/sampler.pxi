"""The baseline sampler of GammaWearPH and GammaProcessPH. The process is integrated out, but for its jumps at ties."""

cdef double WIDTH_LEARNING_RATE = 0.05, WIDTH_IN_STEPS = 4  # a slice's width follows the mean step
# A move of c costs as much as several of the coefficients, and many rows hold c too firmly for it to matter. So
# after the first iterations, large data skip some.
cdef Py_ssize_t FIRST_ITERATIONS = 20, ROWS_A_SKIP = 15_000, MOST_SKIPS = 3
# The ties' latent jumps say next to nothing about the coefficients. Under a fixed c they are drawn only this often.
cdef Py_ssize_t TIES_PERIOD = 8


cdef double conditional_of_c(double log_c, void* sampler) noexcept nogil:
    (<WearSampler>sampler).wear.c = exp(log_c)
    return log_prior(&(<WearSampler>sampler).c, log_c) + (<WearSampler>sampler).wear.value()


cdef double conditional_of_power(double log_power, void* sampler) noexcept nogil:
    return log_prior(&(<WearSampler>sampler).power, log_power) + (<WearSampler>sampler).try_power(exp(log_power))


cdef class WearSampler(PiecewiseSampler):
    """F is each piece's rate times a clock, whose readings at the edges of `sets` are given.

    A `power` other than 1 is applied to those readings, and may be learned.
    """

    cdef WearLikelihood wear
    cdef Hyperparameter c, power
    cdef double c_width, power_width, log_clock_at_events
    cdef bint changed  # the likelihood, by the last update
    cdef const double[::1] log_clock
    cdef double[::1] powered
    cdef DrawBuffer cs, powers

    def __init__(self, ChainState state, sets, *, cuts, rate, c, rates_times_c, clock, power=1.0, sigma=0.0):
        BaselineSampler.__init__(self, state, sets)
        self.c, self.power = state.hyperparameter(c), state.hyperparameter(power)
        self.c_width = self.power_width = 1
        self.settles_soon = not (self.c.learned or self.power.learned)
        if self.power.learned:
            self.power.value = min(self.power.value, 2)  # a high power of a long time would overflow
            self.log_clock = np.log(clock[1:])
            self.log_clock_at_events = np.log(clock[1:][sets.n_events > 0]).sum()
            self.powered = np.zeros(self.sums.n_cells + 1)
        widths = np.diff(clock**self.power.value)
        self.wear = WearLikelihood(state, self.sums, sets, cuts, widths, rate, self.c.value, sigma, rates_times_c)
        self.set_likelihood(self.wear)
        self.event_weights[:] = 0  # an event's factor is not linear in its risk here
        self.cs, self.powers = DrawBuffer(), DrawBuffer()

    def draws(self):
        return PiecewiseSampler.draws(self) | {"c": self.cs.array(), "power": self.powers.array()}

    cdef int update(self, Risks risks) except -1 nogil:
        cdef Py_ssize_t iteration = self.state.iteration, skips = min(self.sums.n_rows // ROWS_A_SKIP, MOST_SKIPS)
        PiecewiseSampler.update(self, risks)
        if self.c.learned and (iteration < FIRST_ITERATIONS or iteration % (1 + skips) == 0):
            self.move(&self.c, conditional_of_c, &self.c_width)
        if self.power.learned:
            self.move(&self.power, conditional_of_power, &self.power_width)
        self.changed = self.c.learned or self.power.learned
        if self.c.learned or iteration < FIRST_ITERATIONS or iteration % TIES_PERIOD == 0:
            self.wear.draw_latent_jumps(self.state.rng)
            self.changed |= self.wear.n_tied_rows > 0
        return 0

    cdef int prepare_likelihood(self) except -1 nogil:
        return self.changed

    cdef void move(self, Hyperparameter* parameter, LogDensity density, double* width) noexcept nogil:
        """A slice move on the prior times the likelihood, with the rates integrated out."""
        cdef double old = parameter.value
        parameter.value = slice_positive(self.state.rng, density, <void*>self, old, width[0])
        if parameter.value == old:  # otherwise the slice's last try left the likelihood at the new value
            density(log(old), <void*>self)
        if self.state.warming_up:
            width[0] += WIDTH_LEARNING_RATE * (WIDTH_IN_STEPS * fabs(log(parameter.value / old)) - width[0])

    cdef double try_power(self, double power) noexcept nogil:
        """The terms of the log-likelihood that hold the power: the exposure, and F' at the event times."""
        cdef Py_ssize_t cell, n_cells = self.sums.n_cells
        cdef double* powered = &self.powered[0]
        cdef double* widths = &self.wear.widths[0]
        vector.combine(&self.log_clock[0], 0, &power, 1, powered + 1, n_cells)
        vector.exp(powered + 1, powered + 1, n_cells)
        for cell in range(n_cells):
            widths[cell] = powered[cell + 1] - powered[cell]
        self.wear.find_exposures(&self.wear.laplace_exponent[0], self.wear.c if self.wear.rates_times_c else 1)
        return self.wear.log_rates_integrated() + self.wear.n_times * log(power) + power * self.log_clock_at_events

    cdef int record(self) except -1 nogil:
        self.cs.append(self.c.value)
        self.powers.append(self.power.value)
        return PiecewiseSampler.record(self)
