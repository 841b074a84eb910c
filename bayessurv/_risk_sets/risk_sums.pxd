# Sums over the risk sets that a `RiskSets` of at_risk.py describes. risk_sums.pxi has the code.
#
# A cell is the stretch of time between two consecutive edges (entry or exit times), in which the rows at risk do not
# change. Rows are sorted by their exit. A row stands for as many identical subjects as its weight says, and its risk is
# the relative risk of each. R is the total risk of the subjects at risk in a cell. R' is R without those who fail at
# the cell's end.
#
# A `RiskSums` holds work space, so each thread needs a separate one.


cdef class RiskSums:
    cdef Py_ssize_t n_rows, n_cells
    cdef bint delayed_entry  # whether any row enters after time zero
    cdef bint weighted  # whether any weight is not one
    cdef double n_subjects  # the sum of the weights
    cdef const double[::1] edges, weights
    cdef const int[::1] start, stop  # row i is at risk in the cells start[i] <= j < stop[i]
    cdef const int[::1] first_row  # rows first_row[j] <= i < first_row[j + 1] leave at the end of cell j
    cdef const int[::1] by_entry  # the rows in order of their entry
    cdef const int[::1] n_failing  # for each cell, the number of rows with events at its end
    cdef GuideTable inner_edges  # a table for fast searches among the edges, without the first and the last
    cdef double[::1] running, weighted_risk  # work space

    # Given each row's `risk`, write each cell's R to `total` and its R' to `survivors`. Pass NULL as `survivors` if R'
    # is not needed. There must be at least one row.
    cdef void at_risk(self, const double* risk, double* total, double* survivors) noexcept nogil

    # Write R and R' for many draws at once. `risk` is (rows, draws), and `total` and `survivors` are (cells, draws).
    cdef int at_risk_by_draw(self, const double[:, ::1] risk, double[:, ::1] total, double[:, ::1] survivors) except -1

    # For each row, write to `exposure` its weight times the sum of `increments` over the cells in which it is at risk.
    # As a linear map, this is the transpose of `at_risk`.
    cdef void sum_by_row(self, const double* increments, double* exposure) noexcept nogil

    # Given each cell's R in `total`, write to `remaining` the integral of R over time from each of the n_cells + 1
    # edges to the end.
    cdef void remaining_exposure(self, const double* total, double* remaining) noexcept nogil

    cdef inline Py_ssize_t cell_of(self, double time) noexcept nogil:
        """Return the cell j with edges[j] <= time < edges[j + 1], or the last cell for any later time."""
        return self.inner_edges.rank_of(time)
