"""A Gaussian approximation to the posterior of the parameters x of one term of the log relative risk.

It only shapes the sampler's proposals, and is refitted in warm-up. An axis is one entry of x. On each axis the
log-likelihood is approximated by gradient_at_zero x - curvature x^2 / 2, and the prior is
N(0, scale^2 / prior_precision). The Gaussian is the product of the two, and z = (x - mean) / sd is the position x
standardised by it. The residual r(x) is the true log-likelihood less its approximation. The fields, and the struct
`Point` with a position, its log-likelihood and its gradient, are declared in gaussian_approximation.pxd.
"""

# `refit` averages the old curvature with a new estimate. The old one counts as this many observed steps of the chain.
cdef double STEPS_FOR_OLD_CURVATURE = 10
# One refit may lower a curvature by at most this factor.
cdef double MOST_FLATTENING = 20


cdef class GaussianApproximation:
    """A Gaussian with independent axes, which takes its prior and first quadratic from an `Axes` (axes.py)."""

    def __init__(self, axes):
        self.n_axes = len(axes.mode)
        self.prior_precision = axes.prior_precision
        self.curvature, self.gradient_at_zero = axes.curvature.copy(), axes.gradient_at_zero.copy()
        self.precision, self.mean, self.sd = np.zeros((3, self.n_axes))
        self.sum_position, self.sum_gradient = np.zeros((2, self.n_axes))
        self.sum_squared_step, self.sum_step_times_fall = np.zeros((2, self.n_axes))

    cdef void set_scale(self, double scale) noexcept nogil:
        """Set the Gaussian's `precision`, `mean` and `sd` for this scale of the prior."""
        cdef Py_ssize_t k
        cdef double factor = 1 / (scale * scale)
        for k in range(self.n_axes):
            self.precision[k] = self.curvature[k] + self.prior_precision[k] * factor
        for k in range(self.n_axes):
            self.sd[k] = 1 / sqrt(self.precision[k])
        for k in range(self.n_axes):
            self.mean[k] = self.gradient_at_zero[k] * self.sd[k] * self.sd[k]

    cdef double residual(self, const Point* point) noexcept nogil:
        """Return r(x) at the point."""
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
        """Turn a step in z, in place, into `factor` times the matching step in x."""
        cdef Py_ssize_t k
        for k in range(self.n_axes):
            step[k] *= factor * self.sd[k]

    cdef void kick(self, const Point* point, const double* z, double step, double* momentum) noexcept nogil:
        """Add `step` times dr/dz at the point to the momentum of a Hamiltonian trajectory."""
        cdef Py_ssize_t k
        for k in range(self.n_axes):
            momentum[k] += step * self.sd[k] * (
                point.gradient[k] - self.gradient_at_zero[k] + self.curvature[k] * point.position[k]
            )

    cdef void observe(self, const Point* point, const Point* previous) noexcept nogil:
        """Add a state of the chain to the sums for `refit`.

        `previous` is the state that the chain has just left, or NULL if the chain did not move.
        """
        cdef Py_ssize_t k
        cdef double step
        self.n_observed += 1
        for k in range(self.n_axes):
            self.sum_position[k] += point.position[k]
            self.sum_gradient[k] += point.gradient[k]
            if previous != NULL:
                step = point.position[k] - previous.position[k]
                self.sum_squared_step[k] += step * step
                self.sum_step_times_fall[k] -= step * (point.gradient[k] - previous.gradient[k])

    cdef void refit(self) noexcept nogil:
        """Fit the approximate log-likelihood to the states observed.

        On each axis, the decrease of the gradient between successive states is regressed on the change of x. The slope,
        shrunk toward the old curvature, is the new curvature. `gradient_at_zero` is then set so that the approximate
        and the true gradient have the same mean over the observed states.
        """
        cdef Py_ssize_t k
        cdef double weight
        for k in range(self.n_axes):
            # The expected square of a step between independent draws is twice the variance.
            weight = 2 * STEPS_FOR_OLD_CURVATURE / self.precision[k]
            self.curvature[k] = max(
                (weight * self.curvature[k] + self.sum_step_times_fall[k]) / (weight + self.sum_squared_step[k]),
                self.curvature[k] / MOST_FLATTENING,
            )
            self.gradient_at_zero[k] = (
                self.sum_gradient[k] + self.curvature[k] * self.sum_position[k]
            ) / self.n_observed
