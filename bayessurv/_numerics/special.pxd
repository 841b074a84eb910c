# Special functions that threads may call.

from libc.math cimport M_LN2, expm1
from libc.stdint cimport int64_t
from libc.string cimport memcpy


cdef extern from "<math.h>" nogil:
    double lgamma_r(double x, int* sign)


cdef inline double log_gamma_function(double x) noexcept nogil:
    """log Gamma(x), for x > 0."""
    cdef int sign  # plain lgamma writes it to a global, for which threads would contend
    return lgamma_r(x, &sign)


cdef inline int64_t bits_of(double x) noexcept nogil:
    """For x > 0 it is 2^52 (1023 + log2 x) at the powers of two, and linear between them."""
    cdef int64_t bits
    memcpy(&bits, &x, sizeof(double))
    return bits


cdef inline double rough_log(double x) noexcept nogil:
    """Within 0.006 of log x, for a normal float x > 0, and finite for any other. For proposals only."""
    cdef double fraction = (bits_of(x) & 0xFFFFFFFFFFFFFLL) / 4503599627370496.0
    return M_LN2 * ((bits_of(x) >> 52) - 1023 + fraction * (1.3466 - 0.3466 * fraction))


cdef inline double faded_length(double decay, double length) noexcept nogil:
    """The integral of exp(-decay t) over (0, length], for decay >= 0."""
    return -expm1(-decay * length) / decay if decay > 0 else length
