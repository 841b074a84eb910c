# The process within one cell, where nobody fails and rows of total risk R survive. Its Levy density there is the
# prior's times exp(-R s). An increment is drawn first, and spread over the cell only where a time is asked for.

from libc.stdint cimport uint64_t
from numpy.random cimport bitgen_t


cdef struct Cell:
    double shape  # c dF > 0
    double c, rate  # the second is c + R
    double most_risk  # for which an approximate path must still be accurate


cdef class Increments:
    cdef double shape, total

    cdef double draw(self, bitgen_t* rng, Cell cell) noexcept nogil

    # The part of the last increment in the first `place` of its shape. For one seed it is one monotone function.
    cdef double reached(self, uint64_t seed, double place) noexcept nogil


cdef Increments increments_for(double sigma)
