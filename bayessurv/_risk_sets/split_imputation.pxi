"""Imputing events in censoring intervals within which a subject's relative risk changes.

Time-varying effects are constant on each piece of time. A cell is the stretch between two consecutive edges, and a
piece is a run of cells. The base class `Imputation`, in imputation.pxi, draws each event's cell under a hazard that is
a sum of terms, each a baseline hazard times a factor for the row, called its loading.
"""


@cython.final
cdef class SplitImputation(Imputation):
    """An `Imputation` for one baseline hazard, which is split into a term for each piece of time.

    A term equals the baseline hazard inside its piece, and is zero outside. Its loading is the subject's relative risk
    in that piece. `piece_edges` has the indices of the edges that bound the pieces. The methods act on all terms at
    once, and ignore their argument `term`.
    """

    cdef const Py_ssize_t[::1] piece_edges
    cdef double[::1] piece_at_risk  # work space, with an entry for each cell

    def __init__(self, intervals, piece_edges):
        Imputation.__init__(self, intervals, piece_edges.max(), len(piece_edges) - 1)
        self.piece_edges = piece_edges
        self.piece_at_risk = np.zeros(self.n_cells)
        # All terms are parts of one baseline hazard, which the sampler updates as a whole.
        self.n_paths = 1

    cdef inline Py_ssize_t clip_to_piece(self, Py_ssize_t piece, Py_ssize_t edge) noexcept nogil:
        """Return the index of the edge, moved to the nearer end of the piece if it lies outside."""
        return min(max(edge, self.piece_edges[piece]), self.piece_edges[piece + 1])

    cdef void set_increments(self, Py_ssize_t term, const double* increments) noexcept nogil:
        """Set every term's cumulative hazard, from the integral of the baseline hazard over each cell."""
        cdef Py_ssize_t piece, cell
        cdef double total
        for piece in range(self.n_terms):
            total = 0
            for cell in range(self.piece_edges[piece], self.n_cells):
                if cell < self.piece_edges[piece + 1]:
                    total += increments[cell]
                self.cumulative[cell + 1, piece] = total

    cdef void at_risk(self, Py_ssize_t term, const double* observed, double* total) noexcept nogil:
        """Write to `total` each cell's total relative risk of the subjects at risk, with the risks of the cell's piece.

        `observed` has that total with each row at risk only up to the lower bound of its censoring interval. This
        method adds the subjects from that bound to their imputed events.
        """
        cdef Py_ssize_t piece, cell
        for piece in range(self.n_terms):
            Imputation.at_risk(self, piece, observed, &self.piece_at_risk[0])
            for cell in range(self.piece_edges[piece], self.piece_edges[piece + 1]):
                total[cell] = self.piece_at_risk[cell]

    cdef bint reaches_longer_intervals(self, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
        """Return whether a piece starts strictly between the edges `first` and `stop`.

        A move may shift baseline hazard among the cells between those edges, and keep its total. Only if a piece starts
        there can that alter a subject's cumulative hazard over a censoring interval that holds all those cells.
        """
        cdef Py_ssize_t piece
        for piece in range(1, self.n_terms):
            if first < self.piece_edges[piece] < stop:
                return True
        return False

    cdef double slope_along(self, Py_ssize_t index, Py_ssize_t term, const double* change) noexcept nogil:
        """Return what a `change` of the cumulative baseline at each edge adds to the hazard of interval `index`."""
        cdef Py_ssize_t piece
        cdef double total = 0
        for piece in range(self.n_terms):
            total += self.loadings[index, piece] * (
                change[self.clip_to_piece(piece, self.upper[index])]
                - change[self.clip_to_piece(piece, self.lower[index])]
            )
        return total

    cdef void apply_change(
        self, Py_ssize_t term, const double* change, double step, Py_ssize_t first, Py_ssize_t stop
    ) noexcept nogil:
        """Add `step` times `change` to the cumulative baseline hazard, by updating the terms of the pieces it touches.

        `change` has a value for each edge, and is zero except strictly between the edges `first` and `stop`.
        """
        cdef Py_ssize_t piece, edge, start
        for piece in range(self.n_terms):
            start = self.piece_edges[piece]
            if start < stop and self.piece_edges[piece + 1] > first:
                for edge in range(max(start, first) + 1, self.n_cells + 1):
                    self.cumulative[edge, piece] += step * (change[self.clip_to_piece(piece, edge)] - change[start])
