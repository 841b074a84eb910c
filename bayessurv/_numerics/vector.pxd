# Loops over n >= 0 contiguous numbers, in the widest instructions the processor has. The elementwise ones may be
# given the same array as x and as out. No result depends on how the arrays are aligned.
#
# They stand in for BLAS too: its threads would make the bits depend on the number of cores a worker gets.

from libc.stdint cimport uint64_t


cdef struct Product:
    double weight
    const double* x
    const double* y


# out = exp(x), to a few units in the last place. It is 0 below about -708.7 and infinite above about 709.4.
cdef void exp(const double* x, double* out, Py_ssize_t n) noexcept nogil

# out = exp(x) - 1, for x below 709
cdef void expm1(const double* x, double* out, Py_ssize_t n) noexcept nogil

# out = log(1 + scale x), for scale x >= 0
cdef void log1p(const double* x, double scale, double* out, Py_ssize_t n) noexcept nogil

# out = x / y
cdef void divide(const double* x, const double* y, double* out, Py_ssize_t n) noexcept nogil

# out += weight x y
cdef void add_product(double weight, const double* x, const double* y, double* out, Py_ssize_t n) noexcept nogil

# The sum of x y
cdef double dot(const double* x, const double* y, Py_ssize_t n) noexcept nogil

# out[j] = the dot product of x with the jth of m vectors of length n that start `stride` apart
cdef void project(
    const double* vectors, Py_ssize_t stride, const double* x, Py_ssize_t m, double* out, Py_ssize_t n
) noexcept nogil

# out = the weighted sum of m vectors of length n that start `stride` apart. It must overlap none of them.
cdef void combine(
    const double* vectors, Py_ssize_t stride, const double* weights, Py_ssize_t m, double* out, Py_ssize_t n
) noexcept nogil

# out = the exponential of that
cdef void exp_combine(
    const double* vectors, Py_ssize_t stride, const double* weights, Py_ssize_t m, double* out, Py_ssize_t n
) noexcept nogil

# The sum of log(x). Zero, a subnormal and a negative number all count as minus infinity, and NaN may count as plus.
cdef double sum_log(const double* x, Py_ssize_t n) noexcept nogil

# The sum of log(1 + step slope). Eight factors are multiplied for each logarithm, so their product must be a normal
# float, which is certain for all positive factors up to 1e38. A zero factor gives minus infinity, and an overflow
# plus infinity. The caller must rule out negative factors, since two of them can cancel.
cdef double sum_log_line(const double* slope, double step, Py_ssize_t n) noexcept nogil

# The sum of weight log(1 - exp(-scale x)), for scale x > 0. `slope` receives each term's derivative in log x.
cdef double sum_log_failure(
    const double* x, const double* weights, double scale, double* slope, Py_ssize_t n
) noexcept nogil

# The sum of log(1 - exp(-(x + step slope))), where a negative sum counts as zero. Four factors are multiplied for each
# logarithm, so it may give minus infinity if one is below 1e-77. `work` has room for n numbers.
cdef double sum_log_failure_line(
    const double* x, const double* slope, double step, double* work, Py_ssize_t n
) noexcept nogil

# The sum of exp(-risk cumulative), for products >= 0. One that is infinite or NaN adds nothing.
cdef double sum_survival(const double* risk, const double* cumulative, Py_ssize_t n) noexcept nogil

# out += weight exp(-risk cumulative), for the same.
cdef void add_survival(
    double weight, const double* risk, const double* cumulative, double* out, Py_ssize_t n
) noexcept nogil

# The integral of exp(-H) over n steps of these widths, to 1e-13 of it. H is linear between n + 1 values: zero, and then
# those of risk (baseline - start), kept finite and >= 0. `work` has room for 2 (n + 1) numbers.
cdef double area_under_survival(
    double risk, const double* baseline, double start, const double* widths, double* work, Py_ssize_t n
) noexcept nogil

# out = the sum of coefficients[k] x^k over k < m, for m >= 1. It must not overlap x.
cdef void polynomial(
    const double* coefficients, Py_ssize_t m, const double* x, double* out, Py_ssize_t n
) noexcept nogil

# One Exp(1) and one uniform number from the `Stream` of each counter, which it advances.
cdef void exponentials_and_uniforms(
    uint64_t* counters, double* exponentials, double* uniforms, Py_ssize_t n
) noexcept nogil

# out ~ Ga(shape, 1) for shapes >= 0, each from the `Stream` with that counter, which it advances.
cdef void gamma_variates(uint64_t* counters, const double* shapes, double* out, Py_ssize_t n) noexcept nogil

# out = the share of a gamma process's increment that falls in the first `place` of its shape, for places in [0, 1].
# For one seed and shape that is one monotone function.
cdef void gamma_bridges(
    const uint64_t* seeds, const double* shapes, const double* places, double* out, Py_ssize_t n
) noexcept nogil

# For m products of two vectors, whose length n is `padded`: out = their sum, over the divisors unless those are NULL.
cdef void sum_products(
    const Product* products, Py_ssize_t m, const double* divisors, double* out, Py_ssize_t n
) noexcept nogil

# For the same: x becomes the number of their running sums that are below x.
cdef void count_products(const Product* products, Py_ssize_t m, double* x, Py_ssize_t n) noexcept nogil
