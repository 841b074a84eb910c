"""Sums over risk sets, which are the rows at risk in each cell of time.

A cell is the stretch of time between two consecutive edges, in which the rows at risk do not change. A row's risk is
its relative risk, and every sum counts a row as often as its weight says. The rows are sorted by the cell in which they
leave, and within a cell those with events come first. risk_sums.pxd explains the fields.
"""


cdef inline void cumulative_sums(const double* x, double* sums, Py_ssize_t n, Py_ssize_t direction) noexcept nogil:
    """With direction = 1, set sums[0] = 0 and sums[i + 1] = x[0] + ... + x[i], for i < n.

    With direction = -1 every index is negated, so both arrays are walked backward from the pointers. Four terms are
    added among themselves first, so that only one addition in four has to wait for the running total.
    """
    cdef Py_ssize_t i = 0
    cdef double total = 0, sum_of_1, sum_of_2, sum_of_3, sum_of_4
    sums[0] = 0
    while i + 4 <= n:
        sum_of_1 = x[direction * i]
        sum_of_2 = sum_of_1 + x[direction * (i + 1)]
        sum_of_3 = sum_of_2 + x[direction * (i + 2)]
        sum_of_4 = sum_of_3 + x[direction * (i + 3)]
        sums[direction * (i + 1)] = total + sum_of_1
        sums[direction * (i + 2)] = total + sum_of_2
        sums[direction * (i + 3)] = total + sum_of_3
        total += sum_of_4
        sums[direction * (i + 4)] = total
        i += 4
    while i < n:
        total += x[direction * i]
        i += 1
        sums[direction * i] = total


cdef class RiskSums:
    """Sums over the rows at risk in each cell, and over the cells in which each row is at risk, for a `RiskSets`."""

    def __init__(self, sets):
        self.n_rows, self.n_cells = len(sets.stop), sets.edges.size - 1
        self.delayed_entry = sets.start.any()
        self.edges, self.weights = sets.edges, sets.weights.astype(float)
        self.inner_edges = GuideTable(sets.edges[1:self.n_cells])
        self.weighted, self.n_subjects = (sets.weights != 1).any(), sets.weights.sum()
        self.start = sets.start.astype(np.intc)
        self.stop = sets.stop.astype(np.intc)
        self.first_row = sets.first_row.astype(np.intc)
        self.n_failing = np.bincount(sets.stop[sets.event_counts > 0] - 1, minlength=self.n_cells).astype(np.intc)
        self.by_entry = np.argsort(sets.start, kind="stable").astype(np.intc)
        self.running = np.empty(max(self.n_rows, self.n_cells) + 1)
        self.weighted_risk = np.empty(self.n_rows if self.weighted else 0)

    def totals_at_risk(self, values):
        """Return the sums (cells, ...) of non-negative `values` (rows, ...) over the rows at risk in each cell."""
        cdef const double[:, ::1] columns = np.ascontiguousarray(values.reshape(self.n_rows, -1).T)
        cdef double[:, ::1] totals = np.empty((columns.shape[0], self.n_cells))
        cdef Py_ssize_t column
        for column in range(columns.shape[0]):
            self.at_risk(&columns[column, 0], &totals[column, 0], NULL)
        return np.asarray(totals).T.reshape(self.n_cells, *values.shape[1:])

    cdef void at_risk(self, const double* risk, double* total, double* survivors) noexcept nogil:
        """Write each cell's total risk to `total`.

        Unless `survivors` is NULL, it receives the total without the rows that fail at the cell's end.
        """
        cdef Py_ssize_t cell, row, next_to_remove = self.n_rows - 1, n_present = 0
        cdef double[2] running_total = [0, 0]
        cdef double* sum_from_row = &self.running[0]
        cdef const int* first = &self.first_row[0]
        if self.weighted:
            for row in range(self.n_rows):
                self.weighted_risk[row] = self.weights[row] * risk[row]
            risk = &self.weighted_risk[0]
        # Without delayed entry, the rows at risk in a cell are all rows from `first[cell]` on.
        if not self.delayed_entry:
            cumulative_sums(risk + self.n_rows - 1, sum_from_row + self.n_rows, self.n_rows, -1)
            for cell in range(self.n_cells):
                total[cell] = sum_from_row[first[cell]]
            if survivors != NULL:
                for cell in range(self.n_cells):
                    survivors[cell] = sum_from_row[first[cell] + self.n_failing[cell]]
            return
        # Going back in time, a row is added at its exit and subtracted at its entry. The total is kept as two doubles,
        # a sum and its rounding error, so that subtracting a huge risk does not wipe out the small ones.
        for cell in range(self.n_cells - 1, -1, -1):
            while next_to_remove >= 0 and self.start[self.by_entry[next_to_remove]] > cell:
                add_compensated(running_total, -risk[self.by_entry[next_to_remove]])
                next_to_remove -= 1
                n_present -= 1
            # An empty risk set clears any rounding error that is left.
            if n_present == 0:
                running_total[0] = running_total[1] = 0
            for row in range(first[cell] + self.n_failing[cell], first[cell + 1]):
                add_compensated(running_total, risk[row])
            if survivors != NULL:
                survivors[cell] = max(running_total[0] + running_total[1], 0)
            for row in range(first[cell], first[cell] + self.n_failing[cell]):
                add_compensated(running_total, risk[row])
            total[cell] = max(running_total[0] + running_total[1], 0)
            n_present += first[cell + 1] - first[cell]

    cdef int at_risk_by_draw(self, const double[:, ::1] risk, double[:, ::1] total, double[:, ::1] survivors) except -1:
        """Write each cell's total risk in many posterior draws to `total`, an array (cells, draws).

        `risk` is (rows, draws). `survivors` receives the totals without the rows that fail at the cell's end.
        """
        cdef Py_ssize_t cell, row, draw, n = risk.shape[1]
        cdef const double[:, ::1] by_draw
        cdef double[:, :, ::1] sums
        if self.delayed_entry:
            by_draw, sums = np.ascontiguousarray(risk.T), np.empty((2, n, self.n_cells))
            for draw in range(n):
                self.at_risk(&by_draw[draw, 0], &sums[0, draw, 0], &sums[1, draw, 0])
            np.asarray(total)[:], np.asarray(survivors)[:] = np.transpose(sums, (0, 2, 1))
            return 0
        cdef double[::1] running = np.zeros(n)
        cdef double* running_totals = &running[0]
        for cell in range(self.n_cells - 1, -1, -1):
            for row in range(self.first_row[cell] + self.n_failing[cell], self.first_row[cell + 1]):
                add_multiple(self.weights[row], &risk[row, 0], running_totals, n)
            memcpy(&survivors[cell, 0], running_totals, n * sizeof(double))
            for row in range(self.first_row[cell], self.first_row[cell] + self.n_failing[cell]):
                add_multiple(self.weights[row], &risk[row, 0], running_totals, n)
            memcpy(&total[cell, 0], running_totals, n * sizeof(double))
        return 0

    cdef void sum_by_row(self, const double* increments, double* exposure) noexcept nogil:
        """Write to `exposure` each row's weight times the sum of `increments` over the cells in which it is at risk."""
        cdef Py_ssize_t row
        cdef double* cumulative = &self.running[0]
        cdef const int* stop = &self.stop[0]
        cumulative_sums(increments, cumulative, self.n_cells, 1)
        for row in range(self.n_rows):
            exposure[row] = cumulative[stop[row]]
        if self.delayed_entry:
            for row in range(self.n_rows):
                exposure[row] -= cumulative[self.start[row]]
        if self.weighted:
            for row in range(self.n_rows):
                exposure[row] *= self.weights[row]

    cdef void remaining_exposure(self, const double* total, double* remaining) noexcept nogil:
        """Write to `remaining` the integral of the cells' `total` risk over time, from each edge to the end.

        The sum starts at the end, where it is small, so that the late values keep their digits.
        """
        cdef Py_ssize_t cell
        cdef double* cell_exposure = &self.running[0]
        cdef const double* edges = &self.edges[0]
        for cell in range(self.n_cells):
            cell_exposure[cell] = total[cell] * (edges[cell + 1] - edges[cell])
        cumulative_sums(cell_exposure + self.n_cells - 1, remaining + self.n_cells, self.n_cells, -1)
