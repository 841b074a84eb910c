"""The MCMC sampler for the baseline of GammaWearPH and GammaProcessPH.

The baseline cumulative hazard is a gamma process, also called the wear, with the precision c. The process is integrated
out, except for its jump at each time with tied events. `WearLikelihood` in likelihood.pxi has the likelihood that
remains. A cell is the stretch of time between two consecutive edges, in which the rows at risk do not change.
"""

# During warm-up, each slice sampling move adapts the width of the slice's first bracket. The width goes this share of
# the way toward a target.
cdef double WIDTH_LEARNING_RATE = 0.05
# The target width of a slice's first bracket is this multiple of the step that the move just took, so the width follows
# the mean step.
cdef double WIDTH_IN_STEPS = 4
# The next three constants save time by skipping moves. Nothing is skipped in this many iterations at the start.
cdef Py_ssize_t FIRST_ITERATIONS = 20
# A move of c costs as much as several moves of the coefficients, and a large table determines c too well for the move
# to matter. So after each move of c, the next n_rows // ROWS_A_SKIP are skipped.
cdef Py_ssize_t ROWS_A_SKIP = 15_000
# At most this many moves of c are skipped in succession.
cdef Py_ssize_t MOST_SKIPS = 3
# The jumps at ties say next to nothing about the coefficients. Under a fixed c they are drawn only once in this many
# iterations.
cdef Py_ssize_t TIES_PERIOD = 8


cdef double log_conditional_of_c(double log_c, void* sampler) noexcept nogil:
    """Set c in the sampler's likelihood, and return the log conditional density of log c, up to a constant."""
    (<WearSampler>sampler).wear_likelihood.c = exp(log_c)
    return (
        log_prior(&(<WearSampler>sampler).c, log_c)
        + (<WearSampler>sampler).wear_likelihood.recompute_log_likelihood()
    )


cdef double log_conditional_of_power(double log_power, void* sampler) noexcept nogil:
    """Set the power in the likelihood, and return the log conditional density of the log power, up to a constant."""
    return (
        log_prior(&(<WearSampler>sampler).power, log_power)
        + (<WearSampler>sampler).log_likelihood_of_power(exp(log_power))
    )


cdef class WearSampler(PiecewiseSampler):
    """A sampler of c, of the power to which time is raised, and of the jumps at ties.

    A clock is an increasing transformation of time. `clock` has its readings at the edges of the risk sets `sets`, and
    they are raised to `power`. Against that powered clock, a function F grows at a constant rate on each piece of time
    between the `cuts`. The base class draws those rates. An increment of the process is Ga(c dF, c) if `rates_times_c`,
    and Ga(dF, c) otherwise.

    `rate`, `c` and `power` are each a fixed number or a `Gamma` prior. `rate` applies to every piece. `sigma` is the
    fixed index of a generalised gamma process, and is zero for the ordinary one.
    """

    cdef WearLikelihood wear_likelihood
    cdef Hyperparameter c, power
    # The widths of the slice sampler's first brackets, for log c and for the log power.
    cdef double c_width, power_width
    # The sum of the log of `clock` over the distinct event times.
    cdef double log_clock_at_events
    # Whether the last `update` changed the likelihood as a function of the rows' relative risks.
    cdef bint likelihood_changed
    # A learned power needs the log reading at each edge after zero, and room for the powered readings at all edges.
    cdef const double[::1] log_clock
    cdef double[::1] powered_clock
    cdef DrawBuffer c_draws, power_draws

    def __init__(self, ChainState state, sets, *, cuts, rate, c, rates_times_c, clock, power=1.0, sigma=0.0):
        BaselineSampler.__init__(self, state, sets)
        self.c, self.power = state.hyperparameter(c), state.hyperparameter(power)
        self.c_width = self.power_width = 1
        # With c and the power fixed, the sampler soon forgets its start, so the chain may shorten its warm-up.
        self.settles_soon = not (self.c.learned or self.power.learned)
        if self.power.learned:
            # Start from a low power, since a high power of a long time would overflow.
            self.power.value = min(self.power.value, 2)
            self.log_clock = np.log(clock[1:])
            self.log_clock_at_events = np.log(clock[1:][sets.n_events > 0]).sum()
            self.powered_clock = np.zeros(self.sums.n_cells + 1)
        widths = np.diff(clock**self.power.value)
        self.wear_likelihood = WearLikelihood(
            state, self.sums, sets, cuts, widths, rate, self.c.value, sigma, rates_times_c
        )
        self.set_likelihood(self.wear_likelihood)
        # For other baselines, the chain adds event_weights * log(relative risk) to the log-likelihood. Here an event's
        # factor is not proportional to its relative risk, so `WearLikelihood` has the whole factor, and the chain must
        # add nothing.
        self.event_weights[:] = 0
        self.c_draws, self.power_draws = DrawBuffer(), DrawBuffer()

    def draws(self):
        return PiecewiseSampler.draws(self) | {"c": self.c_draws.array(), "power": self.power_draws.array()}

    cdef int update(self, Risks risks) except -1 nogil:
        """Move c and the power if they are learned, and draw the jumps at ties, given the rows' relative risks."""
        cdef Py_ssize_t iteration = self.state.iteration
        PiecewiseSampler.update(self, risks)
        self.move_hyperparameters()
        if self.c.learned or iteration < FIRST_ITERATIONS or iteration % TIES_PERIOD == 0:
            self.wear_likelihood.draw_latent_jumps(self.state.rng)
            self.likelihood_changed |= self.wear_likelihood.n_tied_rows > 0
        return 0

    cdef void move_hyperparameters(self) noexcept nogil:
        """Move c and the power if they are learned, and set `likelihood_changed` to whether either is."""
        cdef Py_ssize_t iteration = self.state.iteration, skips = min(self.sums.n_rows // ROWS_A_SKIP, MOST_SKIPS)
        if self.c.learned and (iteration < FIRST_ITERATIONS or iteration % (1 + skips) == 0):
            self.move_hyperparameter(&self.c, log_conditional_of_c, &self.c_width)
        if self.power.learned:
            self.move_hyperparameter(&self.power, log_conditional_of_power, &self.power_width)
        self.likelihood_changed = self.c.learned or self.power.learned

    cdef int prepare_likelihood(self) except -1 nogil:
        """Return whether the last `update` changed the likelihood as a function of the rows' relative risks."""
        return self.likelihood_changed

    cdef void move_hyperparameter(self, Hyperparameter* parameter, LogDensity density, double* width) noexcept nogil:
        """Move c or the power by slice sampling of its log, and adapt the slice's `width` during warm-up.

        `density` is the prior times the likelihood with the rates integrated out, on the log scale.
        """
        cdef double old = parameter.value
        parameter.value = slice_positive(self.state.rng, density, <void*>self, old, width[0])
        # Each call of `density` sets the parameter in the likelihood. After a successful move, the last call was at the
        # new value. Otherwise the old value must be put back.
        if parameter.value == old:
            density(log(old), <void*>self)
        if self.state.warming_up:
            width[0] += WIDTH_LEARNING_RATE * (WIDTH_IN_STEPS * fabs(log(parameter.value / old)) - width[0])

    cdef double log_likelihood_of_power(self, double power) noexcept nogil:
        """Set the cells' lengths on the clock with this power, and return the log-likelihood up to a constant.

        Two parts of the log-likelihood depend on the power. One is the part that involves the rates, which are
        integrated out if they are learned. The other is the log of the powered clock's derivative at each distinct
        event time.
        """
        cdef Py_ssize_t cell, n_cells = self.sums.n_cells
        cdef double* powered_clock = &self.powered_clock[0]
        cdef double* widths = &self.wear_likelihood.widths[0]
        # Set the powered clock to exp(power * log_clock), at each edge after zero.
        vector.combine(&self.log_clock[0], 0, &power, 1, powered_clock + 1, n_cells)
        vector.exp(powered_clock + 1, powered_clock + 1, n_cells)
        for cell in range(n_cells):
            widths[cell] = powered_clock[cell + 1] - powered_clock[cell]
        self.wear_likelihood.find_exposures(
            &self.wear_likelihood.laplace_exponent[0],
            self.wear_likelihood.c if self.wear_likelihood.rates_times_c else 1,
        )
        return (
            self.wear_likelihood.log_marginal_likelihood() + self.wear_likelihood.n_times * log(power)
            + power * self.log_clock_at_events
        )

    cdef int record(self) except -1 nogil:
        self.c_draws.append(self.c.value)
        self.power_draws.append(self.power.value)
        return PiecewiseSampler.record(self)
