"""A Gaussian approximation with correlated parameters, for the posterior of effects whose prior scales are learned.

The scales change too freely for one fixed change of coordinates to remove the correlations, so the precision matrix is
factorised anew whenever they have changed. The position x is the vector of parameters, and an axis is one of its
entries. The base class, which has independent axes, and the struct `Point` are in ../gaussian_approximation.pxd.
"""

# A pivot is the square of a diagonal entry of the Cholesky factor. It is the axis's prior precision, plus the part of
# its curvature that the earlier axes do not explain. That part is raised to at least this share of the curvature, since
# with collinear columns only rounding error would be left.
cdef double LEAST_PIVOT = 1e-10


@cython.final
cdef class DenseApproximation(GaussianApproximation):
    """A Gaussian whose precision L L' is the likelihood's curvature plus the prior's diagonal precision.

    L is lower triangular, and the standardised position is z = L' (x - mean). The likelihood's curvature is minus the
    Hessian of its log. The matrix `dense_curvature` has it for the first `n_dense` axes, and beyond those L is
    diagonal.

    The sampler changes the prior by writing to the array `prior_precision` and then calling `set_scale`. The argument
    `scale` must be 1, because `prior_precision` already includes the scales.
    """

    cdef Py_ssize_t n_dense
    cdef const double[:, ::1] dense_curvature
    # The entries of L below its diagonal. The inherited `sd` has the reciprocals of the diagonal.
    cdef double[:, ::1] lower
    cdef double[::1] work

    def __init__(self, axes, dense_curvature):
        GaussianApproximation.__init__(self, axes)
        self.n_dense, self.dense_curvature = len(dense_curvature), dense_curvature
        self.lower = np.zeros_like(dense_curvature)
        self.work = np.zeros(self.n_axes)

    cdef void set_scale(self, double scale) noexcept nogil:
        """Compute L and the mean for the present `prior_precision`.

        This is Cholesky's factorisation, a column at a time. LAPACK's would round differently with more threads.
        """
        cdef Py_ssize_t row, column, n = self.n_dense
        cdef double* products = &self.work[0]
        GaussianApproximation.set_scale(self, scale)
        for column in range(n):
            vector.project(&self.lower[column, 0], n, &self.lower[column, 0], n - column, products + column, column)
            self.sd[column] = 1 / sqrt(self.prior_precision[column] + max(
                self.dense_curvature[column, column] - products[column],
                LEAST_PIVOT * self.dense_curvature[column, column],
            ))
            for row in range(column + 1, n):
                self.lower[row, column] = (self.dense_curvature[column, row] - products[row]) * self.sd[column]
        self.mean[:] = self.gradient_at_zero
        self.solve_lower(&self.mean[0])
        self.solve_upper(&self.mean[0])

    cdef void solve_lower(self, double* values) noexcept nogil:
        """Replace the values v by the solution y of L y = v."""
        cdef Py_ssize_t k
        for k in range(self.n_axes):
            if k < self.n_dense:
                values[k] -= vector.dot(&self.lower[k, 0], values, k)
            values[k] *= self.sd[k]

    cdef void solve_upper(self, double* values) noexcept nogil:
        """Replace the values v by the solution y of L' y = v."""
        cdef Py_ssize_t k
        for k in range(self.n_axes - 1, -1, -1):
            values[k] *= self.sd[k]
            self.add_row(k, -values[k], values)

    cdef inline void add_row(self, Py_ssize_t row, double weight, double* values) noexcept nogil:
        """Add `weight` times one row of L, without its diagonal entry, to the values."""
        if row < self.n_dense:
            add_multiple(weight, &self.lower[row, 0], values, row)

    cdef double residual(self, const Point* point) noexcept nogil:
        """Return r(x): the true log posterior at the point less the Gaussian's log density, up to a constant."""
        cdef Py_ssize_t k
        cdef double total = point.log_likelihood
        self.standardise(point.position, &self.work[0])
        for k in range(self.n_axes):
            total += (self.work[k] ** 2 - self.prior_precision[k] * point.position[k] ** 2) / 2
        return total

    cdef void standardise(self, const double* position, double* z) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.n_axes):
            z[k] = (position[k] - self.mean[k]) / self.sd[k]
            self.add_row(k, position[k] - self.mean[k], z)

    cdef void unstandardise(self, const double* z, double* position) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.n_axes):
            position[k] = z[k]
        self.solve_upper(position)
        for k in range(self.n_axes):
            position[k] += self.mean[k]

    cdef void scale_step(self, double* step, double factor) noexcept nogil:
        """Turn a step in z, in place, into `factor` times the matching step in x."""
        cdef Py_ssize_t k
        self.solve_upper(step)
        for k in range(self.n_axes):
            step[k] *= factor

    cdef void kick(self, const Point* point, const double* z, double step, double* momentum) noexcept nogil:
        """Add `step` times dr/dz, the gradient of the `residual`, to the momentum of a Hamiltonian trajectory."""
        cdef Py_ssize_t k
        for k in range(self.n_axes):
            self.work[k] = point.gradient[k] - self.prior_precision[k] * point.position[k]
        self.solve_lower(&self.work[0])
        for k in range(self.n_axes):
            momentum[k] += step * (self.work[k] + z[k])

    cdef void observe(self, const Point* point, const Point* previous) noexcept nogil:
        """Do nothing. The base class records the chain's states here for a refit, but this Gaussian is never refitted.

        Its centre and curvature come from a short chain that ran before the real ones.
        """
