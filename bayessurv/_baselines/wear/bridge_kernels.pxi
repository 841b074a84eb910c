"""Reading paths of a gamma process at times inside their cells.

A path is one draw of the baseline cumulative hazard H, also called the wear. H has the mean F and the precision c, and
c F is its shape function. A cell is the stretch of time between two consecutive edges, in which the training rows at
risk do not change. Given its values at both ends of a cell, the path between them is called a bridge. increments.pxi
has the classes that draw bridges.
"""


cdef inline double share_of(double part, double whole) noexcept nogil:
    """Return part / whole, clipped to [0, 1], or zero if the whole is zero."""
    return (part / whole if part < whole else 1) if part > 0 and whole > 0 else 0


cdef class Bridges:
    """The paths of a block of draws, in the cells where they have been rebuilt.

    `states` is a `CellStates` of paths.py. For each of its `cells` and each draw, it has H at the cell's `start`, the
    `increment` of H in the cell, and what is needed to generate that increment again. `c` and `seeds` have a value for
    each draw.

    `sigma` is the index of a generalised gamma process, and is zero for the ordinary one. `vectorised` says whether the
    random numbers were generated for many draws at once. Together they choose the class that draws the bridges.
    """

    cdef Increments increments
    cdef double sigma
    cdef const double[:, :] start, increment, rate
    cdef const uint64_t[:, :] counters
    cdef const Py_ssize_t[::1] cells
    cdef const double[::1] c, most_risk
    cdef const uint64_t[::1] seeds

    def __init__(self, states, double sigma, bint vectorised, c, seeds):
        self.increments = increments_for(sigma, vectorised)
        self.sigma, self.c, self.seeds = sigma, c, seeds
        self.cells, self.start, self.increment, self.rate, self.counters, self.most_risk = states

    def wear_at(
        self, const Py_ssize_t[::1] slots, const double[:, ::1] shape_function, const Py_ssize_t[:, ::1] time_index
    ):
        """Return H at some times, as an array (times, draws).

        `slots` has the position of each time's cell among the rebuilt cells. `shape_function` has values of c F, with a
        column for each draw. For the kth time, `time_index[:, k]` picks three of its rows: those for the cell's left
        edge, for the time itself and for the cell's right edge.
        """
        cdef Py_ssize_t draw, time, slot, cell, n = self.c.shape[0]
        cdef double[:, ::1] out = np.empty((slots.shape[0], n))
        cdef double[::1] shapes = np.empty(n), fractions = np.empty(n)
        cdef uint64_t[::1] seeds = np.empty(n, np.uint64)
        cdef const uint64_t* draw_seeds = &self.seeds[0]
        cdef const double* left
        cdef const double* middle
        cdef const double* right
        with nogil:
            for time in range(slots.shape[0]):
                slot, cell = slots[time], self.cells[slots[time]]
                left = &shape_function[time_index[0, time], 0]
                middle = &shape_function[time_index[1, time], 0]
                right = &shape_function[time_index[2, time], 0]
                for draw in range(n):
                    shapes[draw] = max(right[draw] - left[draw], 0)
                    fractions[draw] = share_of(middle[draw] - left[draw], shapes[draw])
                # The bridge's seed depends only on the draw and the cell, so all times lie on the same path.
                for draw in range(n):
                    seeds[draw] = child_seed(draw_seeds[draw], cell)
                self.increments.partial_increments(
                    CellDraws(&shapes[0], &self.c[0], &self.rate[slot, 0], &self.most_risk[0], n),
                    &self.counters[slot, 0], &self.increment[slot, 0], &seeds[0], &fractions[0], &out[time, 0],
                )
                add_multiple(1, &self.start[slot, 0], &out[time, 0], n)
        return np.asarray(out)
