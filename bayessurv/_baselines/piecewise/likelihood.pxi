"""The likelihood of rates that are constant between fixed cuts."""

cdef Py_ssize_t ROWS_IN_CACHE = 1024


cdef class PiecewiseLikelihood:
    """A piece's count is its events, and its exposure the sum of width R over its cells."""

    def __init__(self, ChainState state, RiskSums sums, sets, cuts, widths, rate_prior):
        self.sums, self.rate_prior = sums, state.hyperparameter(rate_prior)
        first_cell = np.r_[0, np.searchsorted(sets.edges, cuts).clip(max=sums.n_cells), sums.n_cells]
        self.first_cell, self.n_pieces = first_cell.astype(np.intp), len(cuts) + 1
        self.counts = np.diff(np.r_[0.0, self.counted(sets.n_events).cumsum()][first_cell])
        self.widths = np.array(widths)
        self.at_risk, self.cell_gradient = np.zeros((2, sums.n_cells))
        self.exposures = np.zeros(self.n_pieces)

    def counted(self, n_events):
        return n_events

    cdef void sum_risks(self, const double* risk) noexcept nogil:
        self.sums.at_risk(risk, &self.at_risk[0], NULL)
        self.find_exposures(&self.at_risk[0], 1)

    cdef void find_exposures(self, const double* values, double factor) noexcept nogil:
        cdef Py_ssize_t piece, first
        for piece in range(self.n_pieces):
            first = self.first_cell[piece]
            self.exposures[piece] = factor * vector.dot(
                &self.widths[0] + first, values + first, self.first_cell[piece + 1] - first
            )

    cdef double log_rates_integrated(self) noexcept nogil:
        cdef Py_ssize_t piece
        cdef double total = 0
        if not self.rate_prior.learned:
            return -self.rate_prior.value * self.exposures[0]
        for piece in range(self.n_pieces):
            total -= (self.rate_prior.shape + self.counts[piece]) * log(
                self.rate_prior.rate + self.exposures[piece]
            )
        return total

    cdef double mean_rate(self, Py_ssize_t piece) noexcept nogil:
        if not self.rate_prior.learned:
            return self.rate_prior.value
        return (self.rate_prior.shape + self.counts[piece]) / (self.rate_prior.rate + self.exposures[piece])

    cdef void find_cell_gradient(self) noexcept nogil:
        cdef Py_ssize_t piece, cell
        cdef double mean
        cdef double* gradient = &self.cell_gradient[0]
        cdef const double* widths = &self.widths[0]
        for piece in range(self.n_pieces):
            mean = self.mean_rate(piece)
            for cell in range(self.first_cell[piece], self.first_cell[piece + 1]):
                gradient[cell] = -mean * widths[cell]

    cdef double evaluate(self, const double* risk, double* gradient) noexcept nogil:
        cdef Py_ssize_t row
        self.sum_risks(risk)
        if gradient == NULL:
            return self.log_rates_integrated()
        self.find_cell_gradient()
        self.sums.spread(&self.cell_gradient[0], gradient)
        for row in range(self.sums.n_rows):
            gradient[row] *= risk[row]
        return self.log_rates_integrated()


cdef class UndelayedLikelihood(PiecewiseLikelihood):
    """The same without delayed entry. Then rows need no running sums: each has passed the earlier pieces whole."""

    def __init__(self, ChainState state, RiskSums sums, sets, cuts, widths, rate_prior):
        PiecewiseLikelihood.__init__(self, state, sums, sets, cuts, widths, rate_prior)
        edges, first_row = sets.edges[self.first_cell], sets.first_row[self.first_cell]
        first_row[0] = 0
        self.first_row, self.lengths = first_row, np.diff(edges)
        starts = np.repeat(edges[:self.n_pieces], np.diff(first_row))
        self.time_in_piece = sets.weights * (sets.edges[sets.stop] - starts)

    cdef void sum_risks(self, const double* risk) noexcept nogil:
        cdef Py_ssize_t piece, first, n
        cdef double later = 0
        for piece in range(self.n_pieces - 1, -1, -1):
            first, self.exposures[piece] = self.first_row[piece], later * self.lengths[piece]
            while first < self.first_row[piece + 1]:
                n = min(self.first_row[piece + 1] - first, ROWS_IN_CACHE)
                self.exposures[piece] += vector.dot(risk + first, &self.time_in_piece[first], n)
                later += vector.dot(risk + first, &self.sums.weights[first if self.sums.weighted else 0], n)
                first += n

    cdef double evaluate(self, const double* risk, double* gradient) noexcept nogil:
        cdef Py_ssize_t piece, row
        cdef double mean, before = 0
        cdef const double* time_in_piece = &self.time_in_piece[0]
        cdef const double* weights = &self.sums.weights[0]
        self.sum_risks(risk)
        for piece in range(self.n_pieces if gradient != NULL else 0):
            mean = self.mean_rate(piece)
            for row in range(self.first_row[piece], self.first_row[piece + 1]):
                gradient[row] = risk[row] * (-before * weights[row] - mean * time_in_piece[row])
            before += mean * self.lengths[piece]
        return self.log_rates_integrated()
