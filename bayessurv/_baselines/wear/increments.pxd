# The process within one cell, where nobody fails and rows of total risk R survive. Its Levy density there is the
# prior's times exp(-R s). An increment is drawn first, and spread over the cell only where a time is asked for.

from libc.stdint cimport uint64_t
from numpy.random cimport bitgen_t


cdef struct Cell:
    double shape  # c dF > 0
    double c, rate  # the second is c + R
    double most_risk  # for which an approximate path must still be accurate


cdef struct CellDraws:
    # One cell in each of n draws. Here a shape may be zero.
    const double* shape
    const double* c
    const double* rate
    const double* most_risk
    Py_ssize_t n


cdef class Increments:
    # Each from the `Stream` with that counter, which it advances.
    cdef void draw_across(self, CellDraws cell, uint64_t* counters, double* increments) noexcept nogil

    # The part of each of those increments in the first `place` of its shape, given the counters that they started from.
    # For one seed it is one monotone function.
    cdef void reached_across(
        self, CellDraws cell, const uint64_t* counters, const double* increments, const uint64_t* seeds,
        const double* places, double* out,
    ) noexcept nogil


cdef class ScalarIncrements(Increments):
    cdef double shape, total

    # The same in one draw. The second is of the increment that was drawn last.
    cdef double draw(self, bitgen_t* rng, Cell cell) noexcept nogil
    cdef double reached(self, uint64_t seed, double place) noexcept nogil


cdef Increments increments_for(double sigma, bint vectorised)
