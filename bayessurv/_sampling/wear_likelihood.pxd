from numpy.random cimport bitgen_t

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
    cdef void slope_of_exposures(self) noexcept nogil


cdef class WearLikelihood(PiecewiseLikelihood):
    cdef double c, of_events
    cdef bint rates_times_c
    cdef Py_ssize_t n_times, n_untied, n_tied_rows
    cdef const Py_ssize_t[::1] cells, first_row, first_tied
    cdef double[::1] survivors, load  # for each cell
    cdef double[::1] failing, rate, strength, latent, jumps, own_slope  # for each event time
    cdef double[::1] tied_risk, tied_wear, tied_slope  # for each row in a tie

    cdef double value(self) noexcept nogil
    cdef void draw_latent_jumps(self, bitgen_t* rng) noexcept nogil
