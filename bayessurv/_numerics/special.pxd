# Special functions that threads may call.

cdef extern from "<math.h>" nogil:
    double lgamma_r(double x, int* sign)


cdef inline double log_gamma_function(double x) noexcept nogil:
    """log Gamma(x), for x > 0."""
    cdef int sign  # plain lgamma writes it to a global, for which threads would contend
    return lgamma_r(x, &sign)
