from libc.math cimport exp
from numpy.random cimport bitgen_t

from .random cimport gamma


cdef struct Hyperparameter:
    double value
    bint learned
    double shape  # of its gamma prior, if learned
    double rate


cdef inline double log_prior(const Hyperparameter* parameter, double log_value) noexcept nogil:
    """The gamma prior as a density of the log, up to a constant."""
    return parameter.shape * log_value - parameter.rate * exp(log_value)


cdef inline double draw_from_prior(bitgen_t* rng, const Hyperparameter* parameter) noexcept nogil:
    return gamma(rng, parameter.shape) / parameter.rate


cdef class Tape:
    cdef double* data
    cdef Py_ssize_t size, capacity

    cdef int write(self, double value) except -1 nogil
    cdef object array(self)


cdef class Chain:
    cdef object generator
    cdef bitgen_t* rng
    cdef Py_ssize_t n_warmup, thin
    cdef readonly Py_ssize_t iteration
    cdef bint warming_up

    cdef Hyperparameter hyperparameter(self, prior) except *
    cdef int step(self) except -1 nogil
    cdef int record(self) except -1 nogil
