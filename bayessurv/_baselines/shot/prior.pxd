# The Poisson process of the shocks' times and sizes. A subclass gives all three hooks; each takes the decay a > 0.

from numpy.random cimport bitgen_t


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

    # The expected number of shocks in (0, until].
    cdef double expected(self, double a, double until) except? -1 nogil

    # Set the shock's `size_rate`, and return the rate of shocks times that, per unit of log time: the Levy density
    # at a size of zero. It is zero where no shock can come.
    cdef double levy_density(self, Shock* shock, double a) except? -1 nogil

    # Draw the next shock's time and set its `size_rate`, or return False if none comes before `until`. What is drawn
    # for a shock before `until` does not depend on `until`.
    cdef int advance(self, bitgen_t* rng, Shock* shock, double a, double until) except -1 nogil
