# Special functions that need no GIL, and that several threads may call at once.

from libc.math cimport M_LN2, expm1
from libc.stdint cimport int64_t
from libc.string cimport memcpy


cdef extern from "<math.h>" nogil:
    double lgamma_r(double x, int* sign)


cdef inline double log_gamma_function(double x) noexcept nogil:
    """Return the log of the gamma function at x > 0."""
    # Plain lgamma writes the sign to a global variable, for which threads would contend.
    cdef int sign
    return lgamma_r(x, &sign)


cdef inline int64_t bits_of(double x) noexcept nogil:
    """Return the bits of x, read as an integer.

    For x > 0 that integer is 2^52 (1023 + log2 x) at the powers of two, and is linear in x between them.
    """
    cdef int64_t bits
    memcpy(&bits, &x, sizeof(double))
    return bits


cdef inline double rough_log(double x) noexcept nogil:
    """Return a quick approximation of log x, which may serve in an MCMC proposal but never in a target density.

    The error is within 0.006 for a positive x that is finite and not subnormal. The result is finite for any x.
    """
    # With x = 2^k (1 + fraction), the low 52 bits hold the fraction and the high bits hold k + 1023. The quadratic
    # approximates log2(1 + fraction), and is exact at 0 and 1.
    cdef double fraction = (bits_of(x) & 0xFFFFFFFFFFFFFLL) / 4503599627370496.0
    return M_LN2 * ((bits_of(x) >> 52) - 1023 + fraction * (1.3466 - 0.3466 * fraction))


cdef inline double faded_length(double decay, double length) noexcept nogil:
    """Return the integral of exp(-decay t) over t in (0, length], for decay >= 0."""
    return -expm1(-decay * length) / decay if decay > 0 else length
