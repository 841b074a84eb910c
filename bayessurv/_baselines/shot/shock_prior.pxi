"""The Poisson process of the shocks' times and sizes. A subclass gives all three hooks; each takes the decay a > 0.

Shocks after exp(log_start) come at a rate, with sizes Exp(beta); both may depend on the decay a. The shock
at zero is Ga(first_shape, first_rate), and absent if that shape is zero. These objects never change.
"""


cdef struct Shock:
    double time
    double log_time  # orders the shocks, since a Weibull centring has times that underflow
    double size
    double size_rate  # beta(time)
    # The rest serves the chain alone.
    double shape  # the size's prior is Ga(shape, size_rate)
    bint fixed  # whether its time is: the shock at zero, and the known ones
    double level  # the hazard just after the shock
    double fade  # the share of that level left at the next shock
    double posterior_rate  # size_rate + the events expected from a unit of size
    Py_ssize_t cell, events_before
    Py_ssize_t imputed_before  # those of the events that are imputed


cdef inline Shock make_shock(double time, double log_time, double size, double size_rate) noexcept nogil:
    """A random one, not yet located."""
    return Shock(time, log_time, size, size_rate, 1, False, 0, 0, 0, 0, 0, 0)


cdef class ShockPrior:
    cdef readonly double log_start, first_shape, first_rate

    def expected_shocks(self, double a, double until):
        return self.expected(a, until)

    # The expected number of shocks in (0, until].
    cdef double expected(self, double a, double until) except? -1 nogil:
        return missing_hook(self, "expected")

    # Set the shock's `size_rate`, and return the rate of shocks times that, per unit of log time: the Levy density
    # at a size of zero. It is zero where no shock can come.
    cdef double levy_density(self, Shock* shock, double a) except? -1 nogil:
        return missing_hook(self, "levy_density")

    # Draw the next shock's time and set its `size_rate`, or return False if none comes before `until`. What is drawn
    # for a shock before `until` does not depend on `until`.
    cdef int advance(self, bitgen_t* rng, Shock* shock, double a, double until) except -1 nogil:
        return missing_hook(self, "advance")


cdef class WeibullPrior(ShockPrior):
    """Rate p ((b - 1) / t + a), and beta = (q / b) t^(1 - b)."""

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
        # Whichever comes first of two processes, one uniform in log time and one in time.
        cdef double by_log = shock.log_time + exponential(rng) / (self.p * (self.b - 1))
        shock.log_time = min(by_log, log(exp(shock.log_time) + exponential(rng) / (self.p * a)))
        shock.time = exp(shock.log_time)
        self.levy_density(shock, a)
        return shock.time < until


cdef class TablePrior(ShockPrior):
    """From the mean m and variance v on a grid: beta = (a m + m') / (a v + v' / 2), rate (a m + m') beta.

    Both are constant within a cell, from the average and the slope of m and v across it.
    """

    cdef const double[::1] grid, mean, mean_slope, variance, variance_slope

    def __init__(self, grid, mean, variance):
        last = len(grid) - 1
        self.grid, self.log_start = grid, -INFINITY
        self.mean, self.variance = (mean[1:] + mean[:last]) / 2, (variance[1:] + variance[:last]) / 2
        self.mean_slope = (mean[1:] - mean[:last]) / (grid[1:] - grid[:last])
        self.variance_slope = (variance[1:] - variance[:last]) / (grid[1:] - grid[:last])
        if mean[0] > 0:
            self.first_rate = mean[0] / variance[0]
            self.first_shape = mean[0] * self.first_rate

    cdef inline double rate(self, Py_ssize_t cell, double a, double* size_rate) noexcept nogil:
        cdef double inflow = a * self.mean[cell] + self.mean_slope[cell]
        cdef double spread = a * self.variance[cell] + self.variance_slope[cell] / 2
        size_rate[0] = inflow / spread
        return inflow * size_rate[0] if inflow > 0 and spread > 0 else 0

    cdef inline Py_ssize_t cell_of(self, double time) noexcept nogil:
        return count_up_to(&self.grid[1], self.mean.shape[0] - 1, time)

    cdef double expected(self, double a, double until) except? -1 nogil:
        cdef Py_ssize_t cell
        cdef double total = 0, size_rate
        for cell in range(self.cell_of(until) + 1):
            total += self.rate(cell, a, &size_rate) * (min(self.grid[cell + 1], until) - self.grid[cell])
        return total

    cdef double levy_density(self, Shock* shock, double a) except? -1 nogil:
        cdef double rate = self.rate(self.cell_of(shock.time), a, &shock.size_rate)
        return rate * shock.size_rate * shock.time if rate > 0 else 0

    cdef int advance(self, bitgen_t* rng, Shock* shock, double a, double until) except -1 nogil:
        cdef Py_ssize_t cell
        cdef double wait = exponential(rng), rate, within
        for cell in range(self.cell_of(shock.time), self.mean.shape[0]):
            rate = self.rate(cell, a, &shock.size_rate)
            within = rate * (self.grid[cell + 1] - shock.time)
            if wait < within:
                shock.time += wait / rate
                shock.log_time = log(shock.time)
                return shock.time < until
            wait -= within
            shock.time = self.grid[cell + 1]
            if shock.time >= until:
                break
        return False
