# Loops over arrays, in the widest instructions the processor has. Where both are given, x may be out.
#
# They stand in for BLAS too: its threads would make the bits depend on the number of cores a worker gets.

cdef void exp(const double* x, double* out, Py_ssize_t n) noexcept nogil
cdef void expm1(const double* x, double* out, Py_ssize_t n) noexcept nogil

# out = log(1 + scale x)
cdef void log1p(const double* x, double scale, double* out, Py_ssize_t n) noexcept nogil

cdef void divide(const double* x, const double* y, double* out, Py_ssize_t n) noexcept nogil

# out += weight x y
cdef void add_product(double weight, const double* x, const double* y, double* out, Py_ssize_t n) noexcept nogil

cdef double dot(const double* x, const double* y, Py_ssize_t n) noexcept nogil

# out = the dot products of x with m vectors of length n that start `stride` apart
cdef void project(
    const double* vectors, Py_ssize_t stride, const double* x, Py_ssize_t m, double* out, Py_ssize_t n
) noexcept nogil

# out = the weighted sum of m vectors of length n that start `stride` apart
cdef void combine(
    const double* vectors, Py_ssize_t stride, const double* weights, Py_ssize_t m, double* out, Py_ssize_t n
) noexcept nogil

cdef double sum_log(const double* x, Py_ssize_t n) noexcept nogil

# The sum of log(1 + step slope), for factors between 1e-30 and 1e30
cdef double sum_log_line(const double* slope, double step, Py_ssize_t n) noexcept nogil

# The sum of log(1 - exp(-scale x)); slope receives each term's derivative in log x
cdef double sum_log_failure(const double* x, double scale, double* slope, Py_ssize_t n) noexcept nogil

# The sum of exp(-risk cumulative)
cdef double sum_survival(const double* risk, const double* cumulative, Py_ssize_t n) noexcept nogil
