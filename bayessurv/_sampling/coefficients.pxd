from numpy.random cimport bitgen_t

from .chain cimport Hyperparameter


cdef class Likelihood:
    cdef bint changed  # set by its chain when it is no longer the same function of the risks
    cdef bint at_current  # whether its last evaluation was at the current risks

    cdef double evaluate(self, const double* risk, double* slope) noexcept nogil


cdef struct Point:
    double* position
    double* gradient
    double* risk
    double log_likelihood


cdef class CoefficientMove:
    cdef Py_ssize_t n_rows, n_axes  # n_rows counts the padding
    cdef bitgen_t* rng
    cdef Likelihood likelihood
    cdef Hyperparameter scale
    cdef const double[:, ::1] design
    cdef const double[::1] linear, prior_precision
    cdef double[::1] curvature, pull, precision, mean, spread, offset, momentum, slope
    cdef double[:, ::1] vectors, risks, sums
    cdef Point current, trial
    cdef double step_size, squared_length, passes_without_kicks
    cdef bint coasting  # rotating with no kicks, and so with no gradients
    cdef Py_ssize_t n_observed, n_adapted

    cdef void start_apart(self) noexcept nogil
    cdef bint update(self, Py_ssize_t iteration, Py_ssize_t n_warmup) noexcept nogil
    cdef void set_reference(self, double scale) noexcept nogil
    cdef void place(self, Point* point) noexcept nogil
    cdef void evaluate(self, Point* point) noexcept nogil
    cdef double remainder(self, const Point* point) noexcept nogil
    cdef void kick(self, const Point* point, double size) noexcept nogil
    cdef double energy(self, const Point* point) noexcept nogil
    cdef bint decide(self, double log_ratio) noexcept nogil
    cdef double propose(self) noexcept nogil
    cdef bint move_scale(self) noexcept nogil
    cdef void adapt(self, double log_ratio, bint moved, Py_ssize_t iteration, Py_ssize_t total) noexcept nogil
