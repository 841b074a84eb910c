from libc.math cimport INFINITY, expm1, log1p

from .birth_times cimport BirthTimes
from .chain cimport Hyperparameter


cdef extern from "<math.h>" nogil:
    double lgamma_r(double x, int* sign)


cdef inline double log_gamma_function(double x) noexcept nogil:
    cdef int sign  # plain lgamma writes it to a global, for which threads would contend
    return lgamma_r(x, &sign)


cdef inline double unit_jumps(double decay, double length) noexcept nogil:
    """The expected number of jumps in (0, length] at the rate exp(-decay t)."""
    return -expm1(-decay * length) / decay if decay > 0 else length


cdef inline double length_for_jumps(double decay, double jumps) noexcept nogil:
    """The inverse of `unit_jumps`."""
    if decay == 0:
        return jumps
    return -log1p(-decay * jumps) / decay if decay * jumps < 1 else INFINITY


cdef struct Piece:
    double start  # the piece is (start, next start]
    double log_level
    double level  # may underflow; log_level is the state
    double remaining  # exposure from start on
    Py_ssize_t cell  # that holds start
    Py_ssize_t events_before  # up to start


cdef class StepPrior:
    cdef int trend
    cdef double first_shape, decay, end, unit_jumps, log_normaliser
    cdef Hyperparameter jump_rate, calm
    cdef Py_ssize_t n_paths, n_jumps
    cdef BirthTimes birth_times

    cdef void set_calm(self, double value) noexcept nogil
    cdef double log_step(self, const Piece* before, const Piece* after) noexcept nogil
    cdef double intensity(self, double time, Py_ssize_t n_jumps) noexcept nogil
