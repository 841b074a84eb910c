# Loops over arrays of n >= 0 contiguous numbers, in the widest SIMD instructions that the processor has. The formulas
# below apply to each element, and sums run over the n elements. Unless it says otherwise, an elementwise function may
# be given the same array as `x` and as `out`. No result depends on how the arrays are aligned. The C code is in
# vector_loops.h and vector_gamma.h.
#
# These loops also replace BLAS, whose threads would make the rounding depend on the number of cores available.

from libc.stdint cimport uint64_t


# A Product stands for the vector whose elements are weight * x[i] * y[i].
cdef struct Product:
    double weight
    const double* x
    const double* y


# The arrays that `mix_cured` reads, and then those that it writes. _baselines/lifetimes/likelihood.pxi explains them.
cdef struct Mixture:
    const double* odds
    const double* entry_factor
    const double* survival
    const double* background
    const double* failure
    const double* failure_slope
    const double* weights
    double* likelihood
    double* uncured
    double* attributed
    double* by_before
    double* by_survived
    double* by_event


# Set out = exp(x), to a few units in the last place. The result is 0 below about -708.7 and infinite above about 709.4.
cdef void exp(const double* x, double* out, Py_ssize_t n) noexcept nogil

# Set out = exp(x) - 1, for x below 709.
cdef void expm1(const double* x, double* out, Py_ssize_t n) noexcept nogil

# Set out = log(1 + scale * x), for scale * x >= 0.
cdef void log1p(const double* x, double scale, double* out, Py_ssize_t n) noexcept nogil

# Set out = x / y.
cdef void divide(const double* x, const double* y, double* out, Py_ssize_t n) noexcept nogil

# Add weight * x * y to out.
cdef void add_product(double weight, const double* x, const double* y, double* out, Py_ssize_t n) noexcept nogil

# Set each subject's likelihood under a cured fraction, with the chances and the weighted derivatives that go with it.
# With o = odds * entry_factor, it is (o * background + survival * (background + failure)) / (1 + o).
cdef void mix_cured(const Mixture* mixture, Py_ssize_t n) noexcept nogil

# Return the sum of x * y.
cdef double dot(const double* x, const double* y, Py_ssize_t n) noexcept nogil

# Set out[j] to the dot product of x with vector j, for each j below m. Vector j is the n numbers that start at
# vectors[j * stride].
cdef void project(
    const double* vectors, Py_ssize_t stride, const double* x, Py_ssize_t m, double* out, Py_ssize_t n
) noexcept nogil

# Set out to the sum over j below m of weights[j] times vector j, which is the n numbers that start at vectors[j *
# stride]. `out` must overlap none of the vectors.
cdef void combine(
    const double* vectors, Py_ssize_t stride, const double* weights, Py_ssize_t m, double* out, Py_ssize_t n
) noexcept nogil

# Set out to the exponential of the weighted sum of vectors that `combine` computes from the same arguments.
cdef void exp_combine(
    const double* vectors, Py_ssize_t stride, const double* weights, Py_ssize_t m, double* out, Py_ssize_t n
) noexcept nogil

# Return the sum of log(x). The log of zero, of a subnormal or of a negative number counts as minus infinity, and the
# log of NaN may count as plus infinity.
cdef double sum_log(const double* x, Py_ssize_t n) noexcept nogil

# Return the sum of log(1 + step * slope). The factors 1 + step * slope are multiplied eight at a time before any
# logarithm is taken, so a product of eight must neither overflow nor underflow. Positive factors up to 1e38 are safe.
# Eight of them cannot underflow, because a product of two doubles has at most 106 bits, so 1 + step * slope cannot lie
# between 0 and 1e-32. A zero factor gives minus infinity, and an overflow gives plus infinity. The caller must rule out
# negative factors, since two of them have a positive product.
cdef double sum_log_line(const double* slope, double step, Py_ssize_t n) noexcept nogil

# Return the sum of weights * log(1 - exp(-scale * x)), for scale * x > 0. That is the weighted log probability of
# failing under the cumulative hazards scale * x. Set `slope` to each term's derivative with respect to log x.
cdef double sum_log_failure(
    const double* x, const double* weights, double scale, double* slope, Py_ssize_t n
) noexcept nogil

# Return the sum of log(1 - exp(-h)), where h = x + step * slope, and a negative h counts as zero. The factors are
# multiplied four at a time before any logarithm is taken, so the result may be minus infinity if some 1 - exp(-h) is
# below 1e-77. `work` is scratch space for n numbers.
cdef double sum_log_failure_line(
    const double* x, const double* slope, double step, double* work, Py_ssize_t n
) noexcept nogil

# Return the sum of the survival probabilities exp(-risk * cumulative), where `risk` holds relative risks and
# `cumulative` holds cumulative baseline hazards. Each product must be >= 0. An infinite or NaN product adds nothing.
cdef double sum_survival(const double* risk, const double* cumulative, Py_ssize_t n) noexcept nogil

# Add weight * exp(-risk * cumulative) to out, for risk * cumulative >= 0. An infinite or NaN product adds nothing.
cdef void add_survival(
    double weight, const double* risk, const double* cumulative, double* out, Py_ssize_t n
) noexcept nogil

# Return the integral of the survival curve exp(-H) over n consecutive steps of time with these widths, to a relative
# error of 1e-13. `baseline` holds the cumulative baseline hazard at the n + 1 ends of the steps, and `start` is its
# value at the time from which survival is measured. At end i, H is risk * (baseline[i] - start), clipped to be finite
# and >= 0, except that H is zero at end 0. H is linear within each step. `work` is scratch space for 2 (n + 1) numbers.
cdef double area_under_survival(
    double risk, const double* baseline, double start, const double* widths, double* work, Py_ssize_t n
) noexcept nogil

# Set out to the sum of coefficients[k] * x^k over k below m, for m >= 1. `out` must not overlap x.
cdef void polynomial(
    const double* coefficients, Py_ssize_t m, const double* x, double* out, Py_ssize_t n
) noexcept nogil

# Draw one standard exponential and one uniform number from each of n random streams. `counters` holds the state of each
# stream, as in the `Stream` of random.pxd, and is advanced.
cdef void exponentials_and_uniforms(
    uint64_t* counters, double* exponentials, double* uniforms, Py_ssize_t n
) noexcept nogil

# Draw out[i] from the gamma distribution with shapes[i] >= 0 and rate one. The draw uses the random stream whose state
# is counters[i], and advances that counter.
cdef void gamma_variates(uint64_t* counters, const double* shapes, double* out, Py_ssize_t n) noexcept nogil

# Set out[i] to G(places[i]) / G(1), where G is a gamma process on [0, 1], and G(t) has the shape t * shapes[i]. That
# ratio is called a gamma bridge. seeds[i] determines the whole bridge, so calls with the same seed and shape evaluate
# the same non-decreasing function, whatever their places.
cdef void gamma_bridges(
    const uint64_t* seeds, const double* shapes, const double* places, double* out, Py_ssize_t n
) noexcept nogil

# Set out to the sum of the vectors that the m Products stand for, divided elementwise by `divisors` unless that is
# NULL. The length n must be a multiple of 32, as `padded` in vector.pyx makes it.
cdef void sum_products(
    const Product* products, Py_ssize_t m, const double* divisors, double* out, Py_ssize_t n
) noexcept nogil

# For each i, form the m cumulative sums of element i of the Products, and replace x[i] by how many of those sums are
# below x[i]. For example, elements 2, 3, 4 have the sums 2, 5, 9, so x[i] = 6 becomes 2. If x[i] is uniform up to the
# last sum, the result is the index of a Product, drawn with a chance in proportion to its element i. The length n must
# be a multiple of 32.
cdef void count_products(const Product* products, Py_ssize_t m, double* x, Py_ssize_t n) noexcept nogil
