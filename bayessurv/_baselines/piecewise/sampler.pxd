# The sampler of a baseline hazard that is constant on each piece of time, with a gamma prior on each piece's rate.
#
# The gamma-process models' sampler is a subclass, with another likelihood of the rates. It does not call this class's
# `__init__`, and passes its likelihood to `set_likelihood`.


cdef class PiecewiseSampler(HazardRateSampler):
    cdef PiecewiseLikelihood pieces  # Holds each piece's count of events, and its risk-weighted time at risk.
    cdef PiecewisePath path  # Holds the present rates, which only rounded and interval-censored times need.
    # The moves of the rates when there are both censoring intervals and fractional weights, and otherwise None.
    cdef MarginalRates marginal_rates
    cdef DrawBuffer rates  # The recorded draws.
    # For each rate, the state of the chain of gamma variables (`antithetic_gamma`) that makes its successive draws
    # negatively correlated.
    cdef double[::1] antithetic_states

    # Use `pieces` as the likelihood.
    cdef int set_likelihood(self, PiecewiseLikelihood pieces) except -1

    # Draw a piece's rate from its full conditional. Under the prior Ga(a, b), that is Ga(a + events, b + risk-weighted
    # time at risk).
    cdef double draw_rate(self, Py_ssize_t piece) noexcept nogil
