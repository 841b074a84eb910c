from numpy.random cimport bitgen_t

from .step_family cimport StepFamily


cdef class Pairing:
    cdef Py_ssize_t n_terms, n_observed, first, second
    cdef double[:, ::1] archive
    cdef double[::1] mean, recent
    cdef int[::1] sides

    cdef void observe(self, StepFamily family) noexcept nogil
    cdef void choose(self, bitgen_t* rng) noexcept nogil
