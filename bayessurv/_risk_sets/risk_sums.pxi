"""Sums over risk sets. Only this type knows how rows map to cells of time."""


cdef inline void accumulate(const double* x, double* sums, Py_ssize_t n, Py_ssize_t way) noexcept nogil:
    """sums[i + 1] = x[0] + ... + x[i], with indices running up (way = 1) or down (way = -1).

    Four terms are added among themselves first, so that only one addition in four waits for the last.
    """
    cdef Py_ssize_t i = 0
    cdef double total = 0, one, two, three, four
    sums[0] = 0
    while i + 4 <= n:
        one = x[way * i]
        two = one + x[way * (i + 1)]
        three = two + x[way * (i + 2)]
        four = three + x[way * (i + 3)]
        sums[way * (i + 1)] = total + one
        sums[way * (i + 2)] = total + two
        sums[way * (i + 3)] = total + three
        total += four
        sums[way * (i + 4)] = total
        i += 4
    while i < n:
        total += x[way * i]
        i += 1
        sums[way * i] = total


cdef class RiskSums:
    """The two linear maps of a `RiskSets`: from rows to cells and back."""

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
        """From an array (rows, ...) of non-negative values to its sums over the rows at risk, (cells, ...)."""
        cdef const double[:, ::1] columns = np.ascontiguousarray(values.reshape(self.n_rows, -1).T)
        cdef double[:, ::1] totals = np.empty((columns.shape[0], self.n_cells))
        cdef Py_ssize_t column
        for column in range(columns.shape[0]):
            self.at_risk(&columns[column, 0], &totals[column, 0], NULL)
        return np.asarray(totals).T.reshape(self.n_cells, *values.shape[1:])

    cdef void at_risk(self, const double* risk, double* total, double* survivors) noexcept nogil:
        cdef Py_ssize_t cell, row, waiting = self.n_rows - 1, present = 0
        cdef double[2] exact = [0, 0]
        cdef double* later = &self.running[0]
        cdef const int* first = &self.first_row[0]
        if self.weighted:
            for row in range(self.n_rows):
                self.weighted_risk[row] = self.weights[row] * risk[row]
            risk = &self.weighted_risk[0]
        if not self.delayed_entry:
            accumulate(risk + self.n_rows - 1, later + self.n_rows, self.n_rows, -1)
            for cell in range(self.n_cells):
                total[cell] = later[first[cell]]
            if survivors != NULL:
                for cell in range(self.n_cells):
                    survivors[cell] = later[first[cell] + self.n_failing[cell]]
            return
        for cell in range(self.n_cells - 1, -1, -1):
            while waiting >= 0 and self.start[self.by_entry[waiting]] > cell:
                add_compensated(exact, -risk[self.by_entry[waiting]])
                waiting -= 1
                present -= 1
            if present == 0:
                exact[0] = exact[1] = 0
            for row in range(first[cell] + self.n_failing[cell], first[cell + 1]):
                add_compensated(exact, risk[row])
            if survivors != NULL:
                survivors[cell] = max(exact[0] + exact[1], 0)
            for row in range(first[cell], first[cell] + self.n_failing[cell]):
                add_compensated(exact, risk[row])
            total[cell] = max(exact[0] + exact[1], 0)
            present += first[cell + 1] - first[cell]

    cdef int at_risk_by_draw(self, const double[:, ::1] risk, double[:, ::1] total, double[:, ::1] survivors) except -1:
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
        cdef double* later = &running[0]
        for cell in range(self.n_cells - 1, -1, -1):
            for row in range(self.first_row[cell] + self.n_failing[cell], self.first_row[cell + 1]):
                add_multiple(self.weights[row], &risk[row, 0], later, n)
            memcpy(&survivors[cell, 0], later, n * sizeof(double))
            for row in range(self.first_row[cell], self.first_row[cell] + self.n_failing[cell]):
                add_multiple(self.weights[row], &risk[row, 0], later, n)
            memcpy(&total[cell, 0], later, n * sizeof(double))
        return 0

    cdef void spread(self, const double* increments, double* exposure) noexcept nogil:
        cdef Py_ssize_t row
        cdef double* cumulative = &self.running[0]
        cdef const int* stop = &self.stop[0]
        accumulate(increments, cumulative, self.n_cells, 1)
        for row in range(self.n_rows):
            exposure[row] = cumulative[stop[row]]
        if self.delayed_entry:
            for row in range(self.n_rows):
                exposure[row] -= cumulative[self.start[row]]
        for row in range(self.n_rows if self.weighted else 0):
            exposure[row] *= self.weights[row]

    cdef void remaining_exposure(self, const double* total, double* remaining) noexcept nogil:
        """Summed from the end, where it is small, to keep its digits."""
        cdef Py_ssize_t cell
        cdef double* within = &self.running[0]
        cdef const double* edges = &self.edges[0]
        for cell in range(self.n_cells):
            within[cell] = total[cell] * (edges[cell + 1] - edges[cell])
        accumulate(within + self.n_cells - 1, remaining + self.n_cells, self.n_cells, -1)
