# The jump s of a gamma process at a time when the n rows with risks g fail, and rows of total risk R' do
# not. With rate = c + R', its log has the concave log-density  -rate s + sum of log(1 - exp(-g s)).
# `work` is room for n numbers.

from numpy.random cimport bitgen_t


# An exact draw of s, for n >= 1 positive risks and a positive rate
cdef double draw_jump(bitgen_t* rng, const double* risk, Py_ssize_t n, double rate, double* work) noexcept nogil

# The log of that density's integral, to about ten digits
cdef double log_integral(const double* risk, Py_ssize_t n, double rate, double* work) noexcept nogil
