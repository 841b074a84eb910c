# A Gaussian that is near the posterior of the parameters x of one term of the log relative risk. It only shapes
# proposals, so its errors cannot change the posterior. An axis is one entry of x, and the axes are independent.
#
# On each axis the log-likelihood is approximated by  gradient_at_zero x - curvature x^2 / 2,  and the prior is exactly
# N(0, scale^2 / prior_precision). The Gaussian is the product of the two, with the `mean` and `sd` below. The residual
# r(x) is the true log-likelihood less its approximation, and z = (x - mean) / sd is the standardised position.

# A value of x, with the true log-likelihood there and its gradient in x.
cdef struct Point:
    double* position
    double* gradient
    double log_likelihood


cdef class GaussianApproximation:
    cdef Py_ssize_t n_axes
    # The number of calls of `observe` so far.
    cdef Py_ssize_t n_observed
    cdef const double[::1] prior_precision
    cdef double[::1] curvature, gradient_at_zero
    # The Gaussian's precision, mean and standard deviation on each axis, as of the last `set_scale`.
    cdef double[::1] precision, mean, sd
    # For each axis, the sums over the observed states of x, of the gradient g, of dx^2 and of -dx dg. Here dx and dg
    # are the changes of x and g from the previous state.
    cdef double[::1] sum_position, sum_gradient, sum_squared_step, sum_step_times_fall

    # Set `precision`, `mean` and `sd` for this scale of the prior.
    cdef void set_scale(self, double scale) noexcept nogil

    # Return r(x) at the point.
    cdef double residual(self, const Point* point) noexcept nogil

    # Write the z that belongs to the position x.
    cdef void standardise(self, const double* position, double* z) noexcept nogil

    # Write the position x that belongs to z.
    cdef void unstandardise(self, const double* z, double* position) noexcept nogil

    # Turn a step in z, in place, into `factor` times the matching step in x.
    cdef void scale_step(self, double* step, double factor) noexcept nogil

    # Add `step` times dr/dz to the momentum of a Hamiltonian trajectory. `z` must be the point's standardised position.
    cdef void kick(self, const Point* point, const double* z, double step, double* momentum) noexcept nogil

    # Add a state of the chain to the sums for `refit`. `previous` is the state that the chain has just left, or NULL if
    # the chain did not move. Call it only in warm-up.
    cdef void observe(self, const Point* point, const Point* previous) noexcept nogil

    # Fit `curvature` and `gradient_at_zero` to the gradients observed. Call it only in warm-up, and call `set_scale`
    # afterwards.
    cdef void refit(self) noexcept nogil
