# For a baseline whose overall level has a gamma conditional. The predictor's moves integrate that level out, since
# it and the coefficients would otherwise hold each other in place.


cdef class CollapsedLevelSampler(HazardRateSampler):
    cdef double[::1] increments  # the integral of the hazard over each cell
    cdef double[::1] exposure  # and over each row's time at risk
    cdef double shape, rate

    # Set `settles_soon`, for a path that has about so many jumps.
    cdef void note_jumps(self, double typical_jumps) noexcept nogil

    # For `prepare_likelihood` to call. A factor s on the baseline then has the density
    # s^(shape - 1) exp(-s (rate + the sum of g exposure)).
    cdef int collapse_level(self, Py_ssize_t n_events) except -1 nogil
