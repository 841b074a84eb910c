# The Laplace exponent of the generalised gamma process, for compiled code. levy.py has the Python version.
#
# The process H has the mean F, the precision c and the index sigma. For a relative risk g and x = g / c, the exponent
# is -log E exp(-g H) divided by c F.

from libc.math cimport expm1, log1p

from ..._numerics cimport vector


cdef inline double laplace_exponent(double x, double sigma) noexcept nogil:
    """Return ((1 + x)^sigma - 1) / sigma, or log(1 + x) if sigma is zero."""
    return expm1(sigma * log1p(x)) / sigma if sigma else log1p(x)


cdef inline void laplace_exponents(
    const double* x, double scale, double sigma, double* out, Py_ssize_t n
) noexcept nogil:
    """Write the `laplace_exponent` at scale * x[i] to out[i], for i < n. `x` and `out` may be the same array."""
    cdef Py_ssize_t index
    cdef double inverse = 1 / sigma if sigma else 1
    vector.log1p(x, scale, out, n)
    if sigma:
        for index in range(n):
            out[index] *= sigma
        vector.expm1(out, out, n)
        for index in range(n):
            out[index] *= inverse
