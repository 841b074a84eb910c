# Sums over the risk sets of a `RiskSets`. A `RiskSums` has work space, so each thread needs one of its own.
#
# A risk is that of one subject. Both maps count a row as often as its weight says.


cdef class RiskSums:
    cdef Py_ssize_t n_rows, n_cells
    cdef bint delayed_entry, weighted
    cdef double n_subjects
    cdef const double[::1] edges, weights
    cdef const int[::1] start, stop, first_row, by_entry
    cdef const int[::1] n_failing  # for each cell, the rows with events at its end
    cdef GuideTable inner_edges
    cdef double[::1] running, weighted_risk

    # From n_rows >= 1 risks: each cell's total risk R and, unless `survivors` is NULL, R' = R less that of the rows
    # that fail at its end.
    cdef void at_risk(self, const double* risk, double* total, double* survivors) noexcept nogil

    # The same for arrays (rows, draws) and (cells, draws).
    cdef int at_risk_by_draw(self, const double[:, ::1] risk, double[:, ::1] total, double[:, ::1] survivors) except -1

    # The transpose: for each row, its weight times the sum of the increments of the cells in which it is at risk.
    cdef void spread(self, const double* increments, double* exposure) noexcept nogil

    # From each cell's R: the integral of R from each of the n_cells + 1 edges on.
    cdef void remaining_exposure(self, const double* total, double* remaining) noexcept nogil

    cdef inline Py_ssize_t cell_of(self, double time) noexcept nogil:
        """The j with edges[j] <= time < edges[j + 1], or the last cell."""
        return self.inner_edges.rank_of(time)
