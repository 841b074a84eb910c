"""Reading paths of a gamma process within their cells, from the `CellStates` of a block of draws.

A column is a place among those cells. `measure` is the process's shape function c F.
"""


cdef inline double share_of(double part, double whole) noexcept nogil:
    """Within [0, 1], and zero if the whole is."""
    return (part / whole if part < whole else 1) if part > 0 and whole > 0 else 0


cdef class Bridges:
    cdef Increments increments
    cdef double sigma
    cdef const double[:, :] start, increment, rate
    cdef const uint64_t[:, :] counters
    cdef const Py_ssize_t[::1] cells
    cdef const double[::1] c, most_risk
    cdef const uint64_t[::1] seeds

    def __init__(self, states, double sigma, bint vectorised, c, seeds):
        self.increments, self.sigma, self.c, self.seeds = increments_for(sigma, vectorised), sigma, c, seeds
        self.cells, self.start, self.increment, self.rate, self.counters, self.most_risk = states

    def within(self, const Py_ssize_t[::1] columns, const double[:, ::1] measure, const Py_ssize_t[:, ::1] rows):
        """H (times, draws). The measure's rows[:, time] are at the cell's left edge, the time, and its right."""
        cdef Py_ssize_t draw, time, column, cell, n = self.c.shape[0]
        cdef double[:, ::1] out = np.empty((columns.shape[0], n))
        cdef double[::1] shapes = np.empty(n), places = np.empty(n)
        cdef uint64_t[::1] seeds = np.empty(n, np.uint64)
        cdef const uint64_t* parents = &self.seeds[0]
        cdef const double* left
        cdef const double* middle
        cdef const double* right
        with nogil:
            for time in range(columns.shape[0]):
                column, cell = columns[time], self.cells[columns[time]]
                left, middle, right = &measure[rows[0, time], 0], &measure[rows[1, time], 0], &measure[rows[2, time], 0]
                for draw in range(n):
                    shapes[draw] = max(right[draw] - left[draw], 0)
                    places[draw] = share_of(middle[draw] - left[draw], shapes[draw])
                for draw in range(n):
                    seeds[draw] = child_seed(parents[draw], cell)
                self.increments.reached_across(
                    CellDraws(&shapes[0], &self.c[0], &self.rate[column, 0], &self.most_risk[0], n),
                    &self.counters[column, 0], &self.increment[column, 0], &seeds[0], &places[0], &out[time, 0],
                )
                add_multiple(1, &self.start[column, 0], &out[time, 0], n)
        return np.asarray(out)
