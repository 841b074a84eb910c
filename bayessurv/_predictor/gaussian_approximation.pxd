# A Gaussian with independent axes that is near the posterior of a block's parameters x. It only ever proposes.
#
# On each axis the log-likelihood is taken as  gradient_at_zero x - curvature x^2 / 2,  and the prior is exactly
# N(0, scale^2 / prior_precision).

cdef struct Point:
    double* position
    double* gradient  # of the true log-likelihood
    double log_likelihood


cdef class GaussianApproximation:
    cdef Py_ssize_t n_axes, n_observed
    cdef const double[::1] prior_precision
    cdef double[::1] curvature, gradient_at_zero
    cdef double[::1] precision, mean, sd  # of likelihood times prior, as of the last `set_scale`
    cdef double[::1] sum_position, sum_gradient, sum_squared_step, sum_step_times_change

    # Set `precision`, `mean` and `sd` for this scale of the prior.
    cdef void set_scale(self, double scale) noexcept nogil

    # r(x): the true log-likelihood at the point, less its approximation.
    cdef double residual(self, const Point* point) noexcept nogil

    # Between x and z = (x - mean) / sd.
    cdef void standardise(self, const double* position, double* z) noexcept nogil
    cdef void unstandardise(self, const double* z, double* position) noexcept nogil

    # Turn a step in z into `factor` times the step in x.
    cdef void scale_step(self, double* step, double factor) noexcept nogil

    # Add `step` times dr/dz to the momentum, at a point and its z.
    cdef void kick(self, const Point* point, const double* z, double step, double* momentum) noexcept nogil

    # In warm-up only: note a state of the chain, with the one it has just moved from, or NULL if it stayed.
    cdef void observe(self, const Point* point, const Point* previous) noexcept nogil

    # In warm-up only: fit the likelihood's part to the gradients observed. Call `set_scale` afterwards.
    cdef void refit(self) noexcept nogil
