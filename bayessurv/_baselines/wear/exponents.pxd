# `laplace_exponent` of levy.py, for the kernels: ((1 + x)^sigma - 1) / sigma, or log(1 + x) if sigma is zero.

from libc.math cimport expm1, log1p

from ..._numerics cimport vector


cdef inline double laplace_exponent(double x, double sigma) noexcept nogil:
    return expm1(sigma * log1p(x)) / sigma if sigma else log1p(x)


cdef inline void laplace_exponents(
    const double* x, double scale, double sigma, double* out, Py_ssize_t n
) noexcept nogil:
    """At scale x. The two arrays may be the same."""
    cdef Py_ssize_t index
    cdef double inverse = 1 / sigma if sigma else 1
    vector.log1p(x, scale, out, n)
    if sigma:
        for index in range(n):
            out[index] *= sigma
        vector.expm1(out, out, n)
        for index in range(n):
            out[index] *= inverse
