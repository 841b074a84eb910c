# A quadratic plus the higher terms of a `Coreset`. Its gradient is near the log-likelihood's, and needs no pass over
# the rows. `residual` and `observe` heed those terms, so `refit` fits the quadratic to what they leave.


cdef class CoresetApproximation(GaussianApproximation):
    cdef const double[:, ::1] design
    cdef const double[::1] expected_events, mode
    cdef double[:, ::1] by_row, by_axis  # work space
    cdef bint anchored  # whether it needs an `anchor` whenever the baselines or other blocks have moved
    cdef double n_proposals, sum_of_chances

    # Give it this gradient at the mode.
    cdef void anchor(self, const double* gradient) noexcept nogil

    # In warm-up only: note the ratio of a proposal that it led or might have led. Then judge those noted, and forget
    # them. It passes if their mean chance reaches the target, or once if being `anchored` from now on may get it there.
    cdef void note_chance(self, double log_ratio) noexcept nogil
    cdef bint passes(self, double target, bint may_anchor) noexcept nogil

    # Set the point's gradient to that of the approximation.
    cdef void write_gradient(self, Point* point) noexcept nogil

    # Its own:

    # The gradient of the higher terms. It leaves each row's u and exp(u) - 1 in `by_row`.
    cdef void higher_gradient(self, const double* position, double* gradient) noexcept nogil

    # The point with the higher terms taken out of its log-likelihood, and out of a copy of its gradient.
    cdef Point without_higher_terms(self, const Point* point, double* gradient) noexcept nogil
