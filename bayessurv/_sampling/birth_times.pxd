from numpy.random cimport bitgen_t

cdef enum:
    N_SLOTS = 32


cdef class BirthTimes:
    cdef double[N_SLOTS + 1] edges
    cdef double[::1] bins, counts
    cdef Py_ssize_t n_rounds

    cdef double draw(self, bitgen_t* rng, double* spacing) noexcept nogil
    cdef double spacing(self, double time) noexcept nogil
    cdef void observe(self, double time, double weight) noexcept nogil
    cdef void finish_round(self) noexcept nogil
    cdef void refit(self) noexcept nogil
