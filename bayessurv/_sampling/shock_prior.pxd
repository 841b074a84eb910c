from numpy.random cimport bitgen_t


cdef struct Shock:
    double time
    double log_time  # orders the shocks, since a Weibull centring has times that underflow
    double size
    double size_rate  # beta(time)
    # The rest serves the chain alone.
    double level  # the hazard just after the shock
    double fade  # the share of that level left at the next shock
    double cost  # size_rate + the events expected from a unit of size
    Py_ssize_t cell, events_before


cdef class ShockPrior:
    cdef readonly double log_start, first_shape, first_rate

    cdef double expected(self, double a, double until) noexcept nogil
    cdef double describe(self, Shock* shock, double a) noexcept nogil
    cdef bint advance(self, bitgen_t* rng, Shock* shock, double a, double until) noexcept nogil
