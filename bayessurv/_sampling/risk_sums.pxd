from .arrays cimport count_up_to


cdef class RiskSums:
    cdef Py_ssize_t n_rows, n_cells
    cdef bint delayed_entry
    cdef const double[::1] edges
    cdef const int[::1] start, stop, first_row, n_events, by_entry
    cdef double[::1] running

    cdef void at_risk(self, const double* risk, double* total, double* survivors) noexcept nogil
    cdef void spread(self, const double* increments, double* exposure) noexcept nogil
    cdef void remaining_exposure(self, const double* total, double* remaining) noexcept nogil

    cdef inline Py_ssize_t cell_of(self, double time) noexcept nogil:
        """The j with edges[j] <= time < edges[j + 1], or the last cell."""
        return count_up_to(&self.edges[1], self.n_cells - 1, time)
