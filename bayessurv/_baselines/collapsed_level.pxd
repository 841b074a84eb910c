# For a baseline whose overall level has a gamma conditional. The predictor's moves integrate that level out, since
# it and the coefficients would otherwise hold each other in place.

from .._mcmc.baseline_sampler cimport BaselineSampler


cdef class CollapsedLevelSampler(BaselineSampler):
    cdef double[::1] increments  # the integral of the hazard over each cell
    cdef double[::1] exposure  # and over each row's time at risk
    cdef double shape, rate

    # For `prepare_likelihood` to call once it has written `increments`. A factor s on the baseline must have the
    # density s^(shape - 1) exp(-s (rate + the sum of g exposure)).
    cdef void collapse_level(self, double shape, double rate) noexcept nogil
