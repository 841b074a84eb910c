# The sampler of a baseline hazard that is constant on each piece of time, with a gamma prior on each piece's rate.
#
# A subclass with another likelihood of the same rates calls `set_likelihood` in place of this class's `__init__`.


cdef class PiecewiseSampler(HazardRateSampler):
    cdef PiecewiseLikelihood pieces  # This holds each piece's count of events, and its risk-weighted time at risk.
    cdef PiecewisePath path  # This holds the present rates, which only rounded and interval-censored times need.
    # These moves serve censoring intervals with fractional weights. For any other data this is None.
    cdef MarginalRates marginal_rates
    cdef DrawBuffer rates  # These are the recorded draws.
    # This is the state of each rate's `antithetic_gamma`, which makes successive draws negatively correlated.
    cdef double[::1] antithetic_states

    # Use `pieces` as the likelihood.
    cdef int set_likelihood(self, PiecewiseLikelihood pieces) except -1

    # Draw a piece's rate from its full conditional, Ga(prior shape + events, prior rate + risk-weighted time at risk).
    cdef double draw_rate(self, Py_ssize_t piece) noexcept nogil
