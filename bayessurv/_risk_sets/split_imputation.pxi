"""Imputing events in intervals within which a subject's risk changes."""


@cython.final
cdef class SplitImputation(Imputation):
    """For one hazard, cut at `piece_edges` into a term for each piece of time. The loadings are the risks there.

    Its methods act on all those terms at once, whichever they are told.
    """

    cdef const Py_ssize_t[::1] piece_edges
    cdef double[::1] of_piece

    def __init__(self, intervals, piece_edges):
        Imputation.__init__(self, intervals, piece_edges.max(), len(piece_edges) - 1)
        self.piece_edges, self.of_piece, self.n_paths = piece_edges, np.zeros(self.n_cells), 1

    cdef inline Py_ssize_t within(self, Py_ssize_t piece, Py_ssize_t edge) noexcept nogil:
        return min(max(edge, self.piece_edges[piece]), self.piece_edges[piece + 1])

    cdef void set_increments(self, Py_ssize_t term, const double* increments) noexcept nogil:
        cdef Py_ssize_t piece, cell
        cdef double total
        for piece in range(self.n_terms):
            total = 0
            for cell in range(self.piece_edges[piece], self.n_cells):
                if cell < self.piece_edges[piece + 1]:
                    total += increments[cell]
                self.cumulative[cell + 1, piece] = total

    cdef void at_risk(self, Py_ssize_t term, const double* observed, double* total) noexcept nogil:
        cdef Py_ssize_t piece, cell
        for piece in range(self.n_terms):
            Imputation.at_risk(self, piece, observed, &self.of_piece[0])
            for cell in range(self.piece_edges[piece], self.piece_edges[piece + 1]):
                total[cell] = self.of_piece[cell]

    cdef bint reaches_longer_intervals(self, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
        cdef Py_ssize_t piece
        for piece in range(1, self.n_terms):
            if first < self.piece_edges[piece] < stop:
                return True
        return False

    cdef double slope_along(self, Py_ssize_t index, Py_ssize_t term, const double* change) noexcept nogil:
        cdef Py_ssize_t piece
        cdef double total = 0
        for piece in range(self.n_terms):
            total += self.loadings[index, piece] * (
                change[self.within(piece, self.upper[index])] - change[self.within(piece, self.lower[index])]
            )
        return total

    cdef void apply(
        self, Py_ssize_t term, const double* change, double step, Py_ssize_t first, Py_ssize_t stop
    ) noexcept nogil:
        cdef Py_ssize_t piece, edge, start
        for piece in range(self.n_terms):
            start = self.piece_edges[piece]
            if start < stop and self.piece_edges[piece + 1] > first:
                for edge in range(max(start, first) + 1, self.n_cells + 1):
                    self.cumulative[edge, piece] += step * (change[self.within(piece, edge)] - change[start])
