from .chain cimport Hyperparameter
from .coefficients cimport Likelihood
from .risk_sums cimport RiskSums


cdef class PiecewiseLikelihood(Likelihood):
    cdef RiskSums sums
    cdef Hyperparameter rate_prior
    cdef Py_ssize_t n_pieces
    cdef const Py_ssize_t[::1] first_cell
    cdef double[::1] counts, widths, at_risk, exposures, cell_slope

    cdef void sum_risks(self, const double* risk) noexcept nogil
    cdef void find_exposures(self, const double* load, double factor) noexcept nogil
    cdef double log_rates_integrated(self) noexcept nogil
    cdef double mean_rate(self, Py_ssize_t piece) noexcept nogil
    cdef void slope_of_exposures(self) noexcept nogil


cdef class UndelayedLikelihood(PiecewiseLikelihood):
    cdef const Py_ssize_t[::1] first_row  # for each piece, of those that end in it
    cdef const double[::1] lengths, ones, time_in_piece
