# The likelihood of the rows' risks under a generalised gamma process, given a latent jump at each tie.

from numpy.random cimport bitgen_t

from ..piecewise.likelihood cimport PiecewiseLikelihood


cdef class WearLikelihood(PiecewiseLikelihood):
    cdef double c, sigma, last_value
    cdef double[:, ::1] work
    cdef bint rates_times_c
    cdef Py_ssize_t n_times, n_untied, n_tied_rows
    cdef double[::1] survivors, laplace_exponent  # for each cell
    # For each event time:
    cdef const Py_ssize_t[::1] cells, first_row, first_tied
    cdef double[::1] failing, rate, levy_mass, latent, jumps, own_gradient
    # For each row that fails in a tie:
    cdef const Py_ssize_t[::1] tied_row
    cdef const double[::1] tied_weight
    cdef double[::1] tied_risk, tied_wear, tied_gradient

    # The log-likelihood at the risks last summed and the present c. It brings all that depends on c up to date.
    cdef double value(self) noexcept nogil

    # Gibbs: each tie's jump from its conditional. The last `value` must have been at the present risks and c.
    cdef void draw_latent_jumps(self, bitgen_t* rng) noexcept nogil
