"""A Gaussian approximation whose first axes are correlated, for priors that change too freely to whiten once."""

cdef double LEAST_PIVOT = 1e-10  # as a share of the curvature: collinear columns leave only rounding


@cython.final
cdef class DenseApproximation(GaussianApproximation):
    """Its precision is L L', and z = L' (x - mean). Past the axes of `dense_curvature`, L is diagonal.

    `set_scale` takes up whatever the owner has written to the prior's precision since. The scale must be one.
    """

    cdef Py_ssize_t n_dense
    cdef const double[:, ::1] dense_curvature
    cdef double[:, ::1] lower  # L. `sd` has the reciprocals of its diagonal.
    cdef double[::1] work

    def __init__(self, axes, dense_curvature):
        GaussianApproximation.__init__(self, axes)
        self.n_dense, self.dense_curvature = len(dense_curvature), dense_curvature
        self.lower, self.work = np.zeros_like(dense_curvature), np.zeros(self.n_axes)

    cdef void set_scale(self, double scale) noexcept nogil:
        """Cholesky's factorisation, a column at a time. LAPACK's would round differently with more threads."""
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
        cdef Py_ssize_t k
        for k in range(self.n_axes):
            if k < self.n_dense:
                values[k] -= vector.dot(&self.lower[k, 0], values, k)
            values[k] *= self.sd[k]

    cdef void solve_upper(self, double* values) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.n_axes - 1, -1, -1):
            values[k] *= self.sd[k]
            self.add_row(k, -values[k], values)

    cdef inline void add_row(self, Py_ssize_t row, double weight, double* values) noexcept nogil:
        """Of L, without its diagonal."""
        if row < self.n_dense:
            add_multiple(weight, &self.lower[row, 0], values, row)

    cdef double residual(self, const Point* point) noexcept nogil:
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
        cdef Py_ssize_t k
        self.solve_upper(step)
        for k in range(self.n_axes):
            step[k] *= factor

    cdef void kick(self, const Point* point, const double* z, double step, double* momentum) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.n_axes):
            self.work[k] = point.gradient[k] - self.prior_precision[k] * point.position[k]
        self.solve_lower(&self.work[0])
        for k in range(self.n_axes):
            momentum[k] += step * (self.work[k] + z[k])

    cdef void observe(self, const Point* point, const Point* previous) noexcept nogil:
        """Nothing, so it is never refitted: it comes from a pilot chain."""
