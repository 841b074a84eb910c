# The likelihood of the rows' risks under rates that are constant between fixed cuts. A piece's rate has the likelihood
# rate^count exp(-rate exposure). It is integrated out if learned; a fixed one needs a single piece.


cdef class PiecewiseLikelihood:
    cdef RiskSums sums
    cdef Hyperparameter rate_prior
    cdef Py_ssize_t n_pieces
    cdef const Py_ssize_t[::1] first_cell
    cdef double[::1] counts, exposures  # for each piece
    cdef double[::1] widths, at_risk, cell_gradient  # for each cell

    # As `BaselineSampler.log_likelihood`. It includes `sum_risks`.
    cdef double evaluate(self, const double* risk, double* gradient) noexcept nogil

    # Bring `exposures`, and all else that follows from the risks, up to date.
    cdef void sum_risks(self, const double* risk) noexcept nogil

    # Set each piece's exposure to factor times the sum of width times value over its cells.
    cdef void find_exposures(self, const double* values, double factor) noexcept nogil

    # At the present exposures: the log-likelihood, and the conditional mean of a piece's rate.
    cdef double log_rates_integrated(self) noexcept nogil
    cdef double mean_rate(self, Py_ssize_t piece) noexcept nogil

    # Set `cell_gradient` to the derivative of that log-likelihood in each cell's value, for a factor of one.
    cdef void find_cell_gradient(self) noexcept nogil


cdef class UndelayedLikelihood(PiecewiseLikelihood):
    cdef const Py_ssize_t[::1] first_row  # for each piece, of those that end in it
    cdef const double[::1] lengths
    cdef const double[::1] time_in_piece  # of each row in its last piece, times its weight
