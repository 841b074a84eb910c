from cpython.object cimport PyObject
from numpy.random cimport bitgen_t

from .chain cimport Tape
from .step_prior cimport StepPrior


cdef class StepFamily:
    cdef bitgen_t* rng
    cdef StepPrior prior
    cdef list owned
    cdef PyObject** paths  # borrowed from `owned`, to be reached without the GIL
    cdef Py_ssize_t n_paths
    cdef double[::1] efforts  # for each path, the mean number of turns in a round
    cdef double typical_jumps, sum_of_steps, sum_of_ratios
    cdef Tape starts, log_levels, n_jumps, jump_rates, calms

    cdef int update(self, bint warming_up, double least_moves, double moves_a_jump) except -1 nogil
    cdef void adapt(self) noexcept nogil
    cdef void move_calm(self) noexcept nogil
    cdef void stretch(self) noexcept nogil
    cdef int record(self) except -1 nogil
    cdef dict draws(self)
