# A subclass with another likelihood of the same rates calls `set_likelihood` in place of `__init__`.


cdef class PiecewiseSampler(HazardRateSampler):
    cdef PiecewiseLikelihood pieces
    cdef PiecewisePath path
    cdef MarginalRates marginal_rates  # or None
    cdef DrawBuffer rates
    cdef double[::1] roots  # the state of each rate's `antithetic_gamma`

    cdef int set_likelihood(self, PiecewiseLikelihood pieces) except -1

    # Gibbs: a piece's rate is Ga(shape + count, rate + exposure).
    cdef double draw_rate(self, Py_ssize_t piece) noexcept nogil
