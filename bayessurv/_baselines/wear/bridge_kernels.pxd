# The `CellStates` of some cells, for a block of draws. A column is a place among those cells.

from libc.stdint cimport uint64_t

from .increments cimport Increments


cdef class Bridges:
    cdef Increments increments
    cdef double sigma
    cdef const double[:, :] start, increment, rate
    cdef const uint64_t[:, :] counters
    cdef const Py_ssize_t[::1] cells
    cdef const double[::1] c, most_risk
    cdef const uint64_t[::1] seeds


cdef inline double share_of(double part, double whole) noexcept nogil:
    """Within [0, 1], and zero if the whole is."""
    return (part / whole if part < whole else 1) if part > 0 and whole > 0 else 0
