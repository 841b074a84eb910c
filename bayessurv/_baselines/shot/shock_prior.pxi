"""The prior of the shocks that make up a shot-noise hazard (Nieto-Barajas and Walker, 2004).

A shock raises the hazard by its size, and then fades as exp(-a * elapsed time), where a > 0 is the decay. The times of
the random shocks are a Poisson process, and a shock at time t has an exponential size with the rate beta(t). Both the
process and beta may depend on the decay. They are chosen to give the hazard a desired prior mean and variance.
"""


# One shock. The prior needs only the first four fields, and the others serve the MCMC sampler. Ga(shape, rate) is the
# gamma distribution.
cdef struct Shock:
    double time
    # Shocks are ordered by their log times, since the earliest times under a `WeibullPrior` can underflow to zero.
    double log_time
    double size
    # The size has the prior Ga(shape, size_rate). For a random shock the shape is one, and the rate is beta(time).
    double size_rate
    double shape
    # The time is fixed for the shock at time zero, and for the known shocks, whose times the user gave.
    bint fixed
    # `level` is the whole hazard just after the shock, and `fade` is the share of the level left at the next shock.
    double level
    double fade
    # `size_rate` plus the number of events that the shock would be expected to cause if its size were one.
    double posterior_rate
    # The index of the shock's cell. A cell is a stretch of time in which the rows at risk do not change.
    Py_ssize_t cell
    # `events_before` counts the events up to the shock. `imputed_before` counts those of them that are known only by a
    # censoring interval, and that the sampler has at present placed before the shock.
    Py_ssize_t events_before
    Py_ssize_t imputed_before


cdef inline Shock make_shock(double time, double log_time, double size, double size_rate) noexcept nogil:
    """Return a random shock, with zeros in the fields that depend on the data or on the other shocks."""
    return Shock(time, log_time, size, size_rate, 1, False, 0, 0, 0, 0, 0, 0)


cdef class ShockPrior:
    """The base class of priors for the shocks. An instance never changes, so its methods take the decay as an argument.

    Random shocks come only after the time exp(log_start). The shock at time zero has the size
    Ga(first_shape, first_rate), and is absent if that shape is zero. A subclass defines all three cdef methods.
    """

    cdef readonly double log_start, first_shape, first_rate

    def expected_shocks(self, double a, double until):
        return self.expected(a, until)

    cdef double expected(self, double a, double until) except? -1 nogil:
        """Return the expected number of random shocks in (0, until]."""
        return missing_hook(self, "expected")

    cdef double levy_density(self, Shock* shock, double a) except? -1 nogil:
        """Set the shock's `size_rate` to beta(t), and return beta(t) * (the rate of shocks per unit of log time).

        Here t is the shock's time. The joint intensity of the shocks' log times and sizes J, called the Levy density,
        is the result multiplied by exp(-beta(t) J). The result is zero where no shock can come.
        """
        return missing_hook(self, "levy_density")

    cdef int advance(self, bitgen_t* rng, Shock* shock, double a, double until) except -1 nogil:
        """Draw the time of the first shock after `shock`, and write it into `shock` with its `size_rate`, but no size.

        Return whether the next shock comes before `until`. If it does, its time does not depend on `until`.
        """
        return missing_hook(self, "advance")


cdef class WeibullPrior(ShockPrior):
    """The prior whose mean is the Weibull hazard (p / q) b t^(b - 1), for b > 1. It has no shock at time zero.

    Shocks come at the rate p ((b - 1) / t + a), and beta(t) = (q / b) t^(1 - b).
    """

    cdef double p, q, b

    def __init__(self, double p, double q, double b, double log_start):
        self.p, self.q, self.b, self.log_start = p, q, b, log_start

    cdef double expected(self, double a, double until) except? -1 nogil:
        return self.p * ((self.b - 1) * (log(until) - self.log_start) + a * (until - exp(self.log_start)))

    cdef double levy_density(self, Shock* shock, double a) except? -1 nogil:
        shock.size_rate = self.q / self.b * exp((1 - self.b) * shock.log_time)
        if shock.log_time < self.log_start:
            return 0
        return self.p * (self.b - 1 + a * shock.time) * shock.size_rate

    cdef int advance(self, bitgen_t* rng, Shock* shock, double a, double until) except -1 nogil:
        # The shocks are the union of two Poisson processes: one of rate p (b - 1) / t, which is uniform in log time,
        # and one of rate p a. The next shock is the earlier of their next points.
        cdef double next_in_log_time = shock.log_time + exponential(rng) / (self.p * (self.b - 1))
        shock.log_time = min(next_in_log_time, log(exp(shock.log_time) + exponential(rng) / (self.p * a)))
        shock.time = exp(shock.log_time)
        self.levy_density(shock, a)
        return shock.time < until


cdef class TablePrior(ShockPrior):
    """The prior under which the hazard has the mean m and the variance v that are tabulated on a grid of times.

    Shocks come at the rate (a m + m') beta, where beta = (a m + m') / (a v + v' / 2) and a prime marks a derivative in
    time. A step is the stretch between two consecutive times of the grid. Within a step, beta and the rate are held
    constant, at the values given by the averages and the slopes of m and v across the step. The size of the shock at
    time zero has the mean m(0) and the variance v(0).
    """

    cdef const double[::1] grid
    # The averages and the slopes of m and v across each step of the grid.
    cdef const double[::1] mean, mean_slope, variance, variance_slope

    def __init__(self, grid, mean, variance):
        last = len(grid) - 1
        self.grid = grid
        self.log_start = -INFINITY
        self.mean, self.variance = (mean[1:] + mean[:last]) / 2, (variance[1:] + variance[:last]) / 2
        self.mean_slope = (mean[1:] - mean[:last]) / (grid[1:] - grid[:last])
        self.variance_slope = (variance[1:] - variance[:last]) / (grid[1:] - grid[:last])
        if mean[0] > 0:
            self.first_rate = mean[0] / variance[0]
            self.first_shape = mean[0] * self.first_rate

    cdef inline double shock_rate(self, Py_ssize_t step, double a, double* size_rate) noexcept nogil:
        """Return the rate at which shocks come in a step of the grid, and write that step's beta to `size_rate`."""
        # The inflows are what new shocks must add, in a unit of time, to the hazard's mean and to half its variance.
        cdef double mean_inflow = a * self.mean[step] + self.mean_slope[step]
        cdef double half_variance_inflow = a * self.variance[step] + self.variance_slope[step] / 2
        size_rate[0] = mean_inflow / half_variance_inflow
        return mean_inflow * size_rate[0] if mean_inflow > 0 and half_variance_inflow > 0 else 0

    cdef inline Py_ssize_t step_of(self, double time) noexcept nogil:
        """Return the index of the grid's step that holds the time, or of the last step for a time past the grid."""
        return count_up_to(&self.grid[1], self.mean.shape[0] - 1, time)

    cdef double expected(self, double a, double until) except? -1 nogil:
        cdef Py_ssize_t step
        cdef double total = 0, size_rate
        for step in range(self.step_of(until) + 1):
            total += self.shock_rate(step, a, &size_rate) * (min(self.grid[step + 1], until) - self.grid[step])
        return total

    cdef double levy_density(self, Shock* shock, double a) except? -1 nogil:
        cdef double rate = self.shock_rate(self.step_of(shock.time), a, &shock.size_rate)
        return rate * shock.size_rate * shock.time if rate > 0 else 0

    cdef int advance(self, bitgen_t* rng, Shock* shock, double a, double until) except -1 nogil:
        cdef Py_ssize_t step
        # The next shock comes when the integral of the rate reaches an Exp(1) variate. `wait` is the amount that the
        # integral still has to gain.
        cdef double wait = exponential(rng), rate, expected_in_step
        for step in range(self.step_of(shock.time), self.mean.shape[0]):
            rate = self.shock_rate(step, a, &shock.size_rate)
            expected_in_step = rate * (self.grid[step + 1] - shock.time)
            if wait < expected_in_step:
                shock.time += wait / rate
                shock.log_time = log(shock.time)
                return shock.time < until
            wait -= expected_in_step
            shock.time = self.grid[step + 1]
            if shock.time >= until:
                break
        return False
