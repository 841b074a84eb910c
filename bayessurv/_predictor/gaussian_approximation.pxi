"""The Gaussian about which a block's moves are built, and its refitting in warm-up."""

cdef double PRIOR_STEPS = 10  # the steps that the old curvature counts for in a refit
cdef double MOST_FLATTENING = 20  # the factor by which one refit may lower a curvature


cdef class GaussianApproximation:
    def __init__(self, axes):
        self.n_axes, self.prior_precision = len(axes.mode), axes.prior_precision
        self.curvature, self.gradient_at_zero = axes.curvature.copy(), axes.gradient_at_zero.copy()
        self.precision, self.mean, self.sd = np.zeros((3, self.n_axes))
        self.sum_position, self.sum_gradient = np.zeros((2, self.n_axes))
        self.sum_squared_step, self.sum_step_times_change = np.zeros((2, self.n_axes))

    cdef void set_scale(self, double scale) noexcept nogil:
        cdef Py_ssize_t k
        cdef double factor = 1 / (scale * scale)
        for k in range(self.n_axes):
            self.precision[k] = self.curvature[k] + self.prior_precision[k] * factor
        for k in range(self.n_axes):
            self.sd[k] = 1 / sqrt(self.precision[k])
        for k in range(self.n_axes):
            self.mean[k] = self.gradient_at_zero[k] * self.sd[k] * self.sd[k]

    cdef double residual(self, const Point* point) noexcept nogil:
        cdef Py_ssize_t k
        cdef double total = point.log_likelihood
        for k in range(self.n_axes):
            total -= point.position[k] * (self.gradient_at_zero[k] - self.curvature[k] * point.position[k] / 2)
        return total

    cdef void standardise(self, const double* position, double* z) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.n_axes):
            z[k] = (position[k] - self.mean[k]) / self.sd[k]

    cdef void unstandardise(self, const double* z, double* position) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.n_axes):
            position[k] = self.mean[k] + self.sd[k] * z[k]

    cdef void scale_step(self, double* step, double factor) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.n_axes):
            step[k] *= factor * self.sd[k]

    cdef void kick(self, const Point* point, const double* z, double step, double* momentum) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.n_axes):
            momentum[k] += step * self.sd[k] * (
                point.gradient[k] - self.gradient_at_zero[k] + self.curvature[k] * point.position[k]
            )

    cdef void observe(self, const Point* point, const Point* previous) noexcept nogil:
        cdef Py_ssize_t k
        cdef double step
        self.n_observed += 1
        for k in range(self.n_axes):
            self.sum_position[k] += point.position[k]
            self.sum_gradient[k] += point.gradient[k]
            if previous != NULL:
                step = point.position[k] - previous.position[k]
                self.sum_squared_step[k] += step * step
                self.sum_step_times_change[k] -= step * (point.gradient[k] - previous.gradient[k])

    cdef void refit(self) noexcept nogil:
        """The curvature is the regression of the gradient's fall on the step. The mean gradient fixes the rest."""
        cdef Py_ssize_t k
        cdef double weight
        for k in range(self.n_axes):
            weight = 2 * PRIOR_STEPS / self.precision[k]  # a squared step is twice the variance
            self.curvature[k] = max(
                (weight * self.curvature[k] + self.sum_step_times_change[k]) / (weight + self.sum_squared_step[k]),
                self.curvature[k] / MOST_FLATTENING,
            )
            self.gradient_at_zero[k] = (
                self.sum_gradient[k] + self.curvature[k] * self.sum_position[k]
            ) / self.n_observed
