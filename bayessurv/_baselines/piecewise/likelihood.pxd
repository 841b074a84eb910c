# The likelihood of the rows' relative risks under a baseline hazard that is constant on each piece of time.
#
# A piece's hazard rate has the likelihood  rate^count exp(-rate exposure).  Its count is its number of events, and its
# exposure is the time at risk in it, summed over the rows with their weights and relative risks. Rates with a gamma
# prior are integrated out. A fixed rate is allowed only with a single piece.
#
# A piece is made of cells, the stretches of time in which the rows at risk do not change.


cdef class PiecewiseLikelihood:
    cdef RiskSums sums  # This computes sums over the risk sets.
    cdef Hyperparameter rate_prior  # This is the gamma prior of every rate, or the fixed rate.
    cdef Py_ssize_t n_pieces
    cdef const Py_ssize_t[::1] first_cell  # This has each piece's first cell, and then the number of cells.
    cdef double[::1] counts, exposures  # These have an entry for each piece.
    # For each cell: its length, the total risk of its rows at risk, and the result of `find_cell_gradient`.
    cdef double[::1] widths, at_risk, cell_gradient

    # Call `sum_risks`, and return the log-likelihood without the events' log risks, up to a constant. Unless `gradient`
    # is NULL, it receives the derivative in each row's log risk.
    cdef double evaluate(self, const double* risk, double* gradient) noexcept nogil

    # Bring `exposures`, and all else that follows from the risks, up to date.
    cdef void sum_risks(self, const double* risk) noexcept nogil

    # Set each piece's exposure to `factor` times the sum over its cells of width times value. In the piecewise
    # exponential model a cell's value is its total risk, and the factor is one.
    cdef void find_exposures(self, const double* values, double factor) noexcept nogil

    # Return the log-likelihood at the present exposures, with the rates integrated out.
    cdef double log_marginal_likelihood(self) noexcept nogil

    # Return the conditional mean of a piece's rate at the present exposures.
    cdef double mean_rate(self, Py_ssize_t piece) noexcept nogil

    # Set `cell_gradient` to the derivative of `log_marginal_likelihood` in each cell's value, for a factor of one.
    cdef void find_cell_gradient(self) noexcept nogil


# A faster form for data without delayed entry. Its rows are in order of exit time.
cdef class UndelayedLikelihood(PiecewiseLikelihood):
    # This has the first row that exits in each piece, and then the number of rows.
    cdef const Py_ssize_t[::1] first_row
    cdef const double[::1] lengths  # These are the lengths of the pieces.
    cdef const double[::1] time_in_piece  # This is each row's time at risk in its last piece, times its weight.
