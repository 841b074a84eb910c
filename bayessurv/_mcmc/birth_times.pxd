# The proposal density q(t) of a new jump's time. It learns in warm-up and is fixed afterwards.

from numpy.random cimport bitgen_t

cdef enum:
    N_SLOTS = 32


cdef class BirthTimes:
    cdef double[N_SLOTS + 1] edges
    cdef double[::1] bins, counts
    cdef Py_ssize_t n_rounds

    # A time t in (0, end) from q. `spacing` receives 1 / q(t).
    cdef double draw(self, bitgen_t* rng, double* spacing) noexcept nogil

    # 1 / q(time), for a time in (0, end).
    cdef double spacing(self, double time) noexcept nogil

    # In warm-up only: observe each present jump, and then finish the round.
    cdef void observe(self, double time, double weight) noexcept nogil
    cdef void finish_round(self) noexcept nogil

    # Put the slots at the quantiles of the times observed, mixed with the starting density.
    cdef void refit(self) noexcept nogil
