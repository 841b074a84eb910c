"""The likelihood of the rows' relative risks under a baseline hazard that is constant on each piece of time.

The cuts are the fixed times between the pieces. A piece is made of cells, the stretches of time in which the rows at
risk do not change. Its exposure is the time at risk in it, summed over the rows with their weights and relative risks.
"""

# Rows are summed in chunks of this size, so that a second pass over a chunk finds it in the processor's cache.
cdef Py_ssize_t ROWS_IN_CACHE = 1024


cdef class PiecewiseLikelihood:
    """The product over the pieces of  rate^count exp(-rate exposure),  with the hazard rates integrated out.

    A piece's count is its number of events. Its exposure is the sum over its cells of width * total risk. The width is
    the cell's length, and the total risk is the weighted sum of the relative risks of the rows at risk. `rate_prior` is
    the `Gamma` prior of every rate or, with a single piece, may be a fixed rate. `learned` is false for a fixed rate.
    """

    def __init__(self, ChainState state, RiskSums sums, sets, cuts, widths, rate_prior):
        self.sums = sums
        self.rate_prior = state.hyperparameter(rate_prior)
        first_cell = np.r_[0, np.searchsorted(sets.edges, cuts).clip(max=sums.n_cells), sums.n_cells]
        self.first_cell = first_cell.astype(np.intp)
        self.n_pieces = len(cuts) + 1
        self.counts = np.diff(np.r_[0.0, self.counted(sets.n_events).cumsum()][first_cell])
        self.widths = np.array(widths)
        self.at_risk, self.cell_gradient = np.zeros((2, sums.n_cells))
        self.exposures = np.zeros(self.n_pieces)

    def counted(self, n_events):
        """Return what each cell adds to its piece's count: its events, unless a subclass counts a tie only once."""
        return n_events

    cdef void sum_risks(self, const double* risk) noexcept nogil:
        """Compute each cell's total risk and each piece's exposure from the rows' relative risks."""
        self.sums.at_risk(risk, &self.at_risk[0], NULL)
        self.find_exposures(&self.at_risk[0], 1)

    cdef void find_exposures(self, const double* values, double factor) noexcept nogil:
        """Set each piece's exposure to  factor * the sum over its cells of widths[cell] * values[cell]."""
        cdef Py_ssize_t piece, first
        for piece in range(self.n_pieces):
            first = self.first_cell[piece]
            self.exposures[piece] = factor * vector.dot(
                &self.widths[0] + first, values + first, self.first_cell[piece + 1] - first
            )

    cdef double log_marginal_likelihood(self) noexcept nogil:
        """Return the log-likelihood at the present exposures, up to a constant, with the rates integrated out."""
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
        """Return the conditional mean of a piece's rate at the present exposures."""
        if not self.rate_prior.learned:
            return self.rate_prior.value
        return (self.rate_prior.shape + self.counts[piece]) / (self.rate_prior.rate + self.exposures[piece])

    cdef void find_cell_gradient(self) noexcept nogil:
        """Set `cell_gradient` to the derivative of the log-likelihood in each cell's total risk."""
        cdef Py_ssize_t piece, cell
        cdef double mean
        cdef double* gradient = &self.cell_gradient[0]
        cdef const double* widths = &self.widths[0]
        for piece in range(self.n_pieces):
            mean = self.mean_rate(piece)
            for cell in range(self.first_cell[piece], self.first_cell[piece + 1]):
                gradient[cell] = -mean * widths[cell]

    cdef double evaluate(self, const double* risk, double* gradient) noexcept nogil:
        """Return the log-likelihood at these relative risks, without the sum of the events' log risks.

        This also updates `exposures`. Unless `gradient` is NULL, it receives the derivative in each row's log risk.
        """
        cdef Py_ssize_t row
        self.sum_risks(risk)
        if gradient == NULL:
            return self.log_marginal_likelihood()
        self.find_cell_gradient()
        # Each row gets the sum of `cell_gradient` over the cells in which it is at risk, multiplied by its weight.
        self.sums.sum_by_row(&self.cell_gradient[0], gradient)
        for row in range(self.sums.n_rows):
            gradient[row] *= risk[row]
        return self.log_marginal_likelihood()


cdef class UndelayedLikelihood(PiecewiseLikelihood):
    """A faster `PiecewiseLikelihood` for data without delayed entry.

    Each row is then at risk throughout all pieces before the one in which it exits, so no sums by cell are needed. The
    rows are in order of exit time, and `first_row` gives the first that exits in each piece.
    """

    def __init__(self, ChainState state, RiskSums sums, sets, cuts, widths, rate_prior):
        PiecewiseLikelihood.__init__(self, state, sums, sets, cuts, widths, rate_prior)
        piece_bounds = sets.edges[self.first_cell]
        first_row = sets.first_row[self.first_cell]
        # The first piece also takes the rows that are at risk in no cell.
        first_row[0] = 0
        self.first_row = first_row
        self.lengths = np.diff(piece_bounds)
        # For each row, this is the start of the piece in which it exits.
        starts = np.repeat(piece_bounds[:self.n_pieces], np.diff(first_row))
        self.time_in_piece = sets.weights * (sets.exit_times - starts)

    cdef void sum_risks(self, const double* risk) noexcept nogil:
        """Compute each piece's exposure from the rows' relative risks, from the last piece to the first."""
        cdef Py_ssize_t piece, first, n
        cdef double risk_exiting_later = 0
        for piece in range(self.n_pieces - 1, -1, -1):
            self.exposures[piece] = risk_exiting_later * self.lengths[piece]
            first = self.first_row[piece]
            while first < self.first_row[piece + 1]:
                n = min(self.first_row[piece + 1] - first, ROWS_IN_CACHE)
                self.exposures[piece] += vector.dot(risk + first, &self.time_in_piece[first], n)
                # If all weights are one, every chunk reads them from the start of the array, which stays in the cache.
                risk_exiting_later += vector.dot(
                    risk + first, &self.sums.weights[first if self.sums.weighted else 0], n
                )
                first += n

    cdef double evaluate(self, const double* risk, double* gradient) noexcept nogil:
        """Return the base class's log-likelihood, computed piece by piece and not cell by cell.

        Unless `gradient` is NULL, it receives the derivative in each row's log risk.
        """
        cdef Py_ssize_t piece, row
        # `hazard_before` is the cumulative hazard up to the piece's start, with each rate at its conditional mean.
        cdef double mean, hazard_before = 0
        cdef const double* time_in_piece = &self.time_in_piece[0]
        cdef const double* weights = &self.sums.weights[0]
        self.sum_risks(risk)
        if gradient != NULL:
            for piece in range(self.n_pieces):
                mean = self.mean_rate(piece)
                for row in range(self.first_row[piece], self.first_row[piece + 1]):
                    gradient[row] = risk[row] * (-hazard_before * weights[row] - mean * time_in_piece[row])
                hazard_before += mean * self.lengths[piece]
        return self.log_marginal_likelihood()
