# A quadratic plus the higher terms of a `Coreset`. Its gradient is near the log-likelihood's, and needs no pass over
# the rows. `residual` and `observe` heed those terms, so `refit` fits the quadratic to what they leave.

from .gaussian_approximation cimport GaussianApproximation, Point


cdef class CoresetApproximation(GaussianApproximation):
    cdef const double[:, ::1] design
    cdef const double[::1] expected_events, mode
    cdef double[:, ::1] by_row, by_axis  # work space

    # Set the point's gradient to that of the approximation.
    cdef void write_gradient(self, Point* point) noexcept nogil

    # Its own:

    # The gradient of the higher terms. It leaves each row's u and exp(u) - 1 in `by_row`.
    cdef void higher_gradient(self, const double* position, double* gradient) noexcept nogil

    # The point with the higher terms taken out of its log-likelihood, and out of a copy of its gradient.
    cdef Point without_higher_terms(self, const Point* point, double* gradient) noexcept nogil
