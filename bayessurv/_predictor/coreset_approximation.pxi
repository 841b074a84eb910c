"""The approximation that steers a block's trajectories when the true gradient is not worth its cost.

The higher terms are the sum over the coreset's rows of -e (exp(u) - 1 - u - u^2 / 2), with u = x . (position - mode).
"""

cdef double LEAST_CHANCE_TO_ANCHOR = 0.6


cdef class CoresetApproximation(GaussianApproximation):
    def __init__(self, axes, coreset):
        GaussianApproximation.__init__(self, axes)
        self.design, self.expected_events, self.mode = coreset.design, coreset.expected_events, axes.mode
        self.by_row, self.by_axis = aligned(3, len(coreset.expected_events)), aligned(3, self.n_axes)

    cdef void anchor(self, const double* gradient) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.n_axes):
            self.gradient_at_zero[k] = gradient[k] + self.curvature[k] * self.mode[k]

    cdef void note_chance(self, double log_ratio) noexcept nogil:
        self.n_proposals += 1
        self.sum_of_chances += acceptance_chance(log_ratio)

    cdef bint passes(self, double target, bint may_anchor) noexcept nogil:
        cdef double chance = self.sum_of_chances / self.n_proposals
        self.n_proposals = self.sum_of_chances = 0
        if chance < target and may_anchor and not self.anchored:
            self.anchored = chance > LEAST_CHANCE_TO_ANCHOR
            return self.anchored
        return chance >= target

    cdef void higher_gradient(self, const double* position, double* gradient) noexcept nogil:
        cdef Py_ssize_t k, row, n = self.design.shape[1]
        cdef const double* expected = &self.expected_events[0]
        cdef double* offset = &self.by_axis[0, 0]
        cdef double* u = &self.by_row[0, 0]
        cdef double* rise = &self.by_row[1, 0]
        cdef double* slope = &self.by_row[2, 0]
        for k in range(self.n_axes):
            offset[k] = position[k] - self.mode[k]
        vector.combine(&self.design[0, 0], n, offset, self.n_axes, u, n)
        vector.expm1(u, rise, n)
        for row in range(n):
            slope[row] = expected[row] * (u[row] - rise[row])
        vector.project(&self.design[0, 0], n, slope, self.n_axes, gradient, n)

    cdef void write_gradient(self, Point* point) noexcept nogil:
        cdef Py_ssize_t k
        self.higher_gradient(point.position, point.gradient)
        for k in range(self.n_axes):
            point.gradient[k] += self.gradient_at_zero[k] - self.curvature[k] * point.position[k]

    cdef Point without_higher_terms(self, const Point* point, double* gradient) noexcept nogil:
        cdef Py_ssize_t k, row
        cdef double u, value = point.log_likelihood
        self.higher_gradient(point.position, gradient)
        for k in range(self.n_axes):
            gradient[k] = point.gradient[k] - gradient[k]
        for row in range(self.design.shape[1]):
            u = self.by_row[0, row]
            value += self.expected_events[row] * (self.by_row[1, row] - u - u * u / 2)
        return Point(point.position, gradient, value)

    cdef double residual(self, const Point* point) noexcept nogil:
        cdef Point rest = self.without_higher_terms(point, &self.by_axis[1, 0])
        return GaussianApproximation.residual(self, &rest)

    cdef void observe(self, const Point* point, const Point* previous) noexcept nogil:
        cdef Point earlier, rest = self.without_higher_terms(point, &self.by_axis[1, 0])
        if previous != NULL:
            earlier = self.without_higher_terms(previous, &self.by_axis[2, 0])
        GaussianApproximation.observe(self, &rest, &earlier if previous != NULL else NULL)
