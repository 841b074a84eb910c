# Special functions that threads may call.

from libc.math cimport expm1


cdef extern from "<math.h>" nogil:
    double lgamma_r(double x, int* sign)


cdef inline double log_gamma_function(double x) noexcept nogil:
    """log Gamma(x), for x > 0."""
    cdef int sign  # plain lgamma writes it to a global, for which threads would contend
    return lgamma_r(x, &sign)


cdef inline double faded_length(double decay, double length) noexcept nogil:
    """The integral of exp(-decay t) over (0, length], for decay >= 0."""
    return -expm1(-decay * length) / decay if decay > 0 else length
