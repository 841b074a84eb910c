# The likelihood of the rows' relative risks under a baseline hazard that is constant on each piece of time.
#
# A piece's hazard rate has the likelihood  rate^count exp(-rate exposure).  Its count is its number of events, and its
# exposure is the time at risk in it, summed over the rows with their weights and relative risks. Rates with a gamma
# prior are integrated out. A fixed rate is allowed only with a single piece.
#
# A piece is made of cells, the stretches of time in which the rows at risk do not change.


cdef class PiecewiseLikelihood:
    cdef RiskSums sums  # Computes sums over the risk sets.
    cdef Hyperparameter rate_prior  # The gamma prior of every rate, or the fixed rate.
    cdef Py_ssize_t n_pieces
    cdef const Py_ssize_t[::1] first_cell  # Each piece's first cell. A last entry holds the number of cells.
    cdef double[::1] counts, exposures  # These have an entry for each piece.
    # For each cell: its length, the weighted sum of the relative risks of its rows at risk (its total risk), and the
    # derivative that `find_cell_gradient` computes.
    cdef double[::1] widths, at_risk, cell_gradient

    # Return the log-likelihood at the relative risks in `risk`, up to a constant and without the sum of the events' log
    # risks. This also brings `exposures` up to date. Unless `gradient` is NULL, it receives the derivative in each
    # row's log risk.
    cdef double evaluate(self, const double* risk, double* gradient) noexcept nogil

    # Compute `exposures` from the rows' relative risks, along with any sums by cell that the gradient needs.
    cdef void sum_risks(self, const double* risk) noexcept nogil

    # Set each piece's exposure to  factor * the sum over its cells of widths[cell] * values[cell].  In the piecewise
    # exponential model `values` is the cells' total risks, and `factor` is one. The gamma-process models pass others.
    cdef void find_exposures(self, const double* values, double factor) noexcept nogil

    # Return the log-likelihood at the present exposures, with the rates integrated out.
    cdef double log_marginal_likelihood(self) noexcept nogil

    # Return the conditional mean of a piece's rate at the present exposures.
    cdef double mean_rate(self, Py_ssize_t piece) noexcept nogil

    # Set `cell_gradient` to the derivative of `log_marginal_likelihood` with respect to each entry of the `values`
    # given to `find_exposures`, taking `factor` to be one.
    cdef void find_cell_gradient(self) noexcept nogil


# A faster form for data without delayed entry. Its rows are in order of exit time.
cdef class UndelayedLikelihood(PiecewiseLikelihood):
    # The first row that exits in each piece. A last entry holds the number of rows.
    cdef const Py_ssize_t[::1] first_row
    cdef const double[::1] lengths  # The lengths of the pieces.
    cdef const double[::1] time_in_piece  # Each row's time at risk in its last piece, multiplied by its weight.
