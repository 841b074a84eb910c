from numpy.random cimport bitgen_t

from .piecewise_likelihood cimport PiecewiseLikelihood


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
