"""An approximation of the log-likelihood that steers Hamiltonian trajectories when the true gradient costs too much.

The position is the vector of parameters, and an axis is one of its entries. The approximation is the quadratic of
`GaussianApproximation` plus higher terms, of third order and above. Those come from a coreset: a few weighted rows that
stand in for all the training rows. A coreset row with covariates x and e expected events adds
-e (exp(u) - 1 - u - u^2 / 2), with u = x . (position - mode).

To anchor the approximation is to add a constant to its gradient, so that the gradient is exact at the posterior's mode.
The fields are declared in coreset_approximation.pxd.
"""

# If too few proposals are accepted, the approximation gets a second try with anchoring, provided that their mean chance
# of acceptance is above this.
cdef double LEAST_CHANCE_TO_ANCHOR = 0.6


cdef class CoresetApproximation(GaussianApproximation):
    """A quadratic plus a coreset's higher terms, with a tally of its proposals' chances of acceptance.

    Once `anchored` is set, the sampler calls `anchor` whenever the baseline hazards or the other terms of the log
    relative risk have moved.
    """

    def __init__(self, axes, coreset):
        GaussianApproximation.__init__(self, axes)
        self.design = coreset.design
        self.expected_events = coreset.expected_events
        self.mode = axes.mode
        self.by_row, self.by_axis = aligned(3, len(coreset.expected_events)), aligned(3, self.n_axes)

    cdef void anchor(self, const double* gradient) noexcept nogil:
        """Shift the approximation's gradient by a constant, so that it equals `gradient` at the mode."""
        cdef Py_ssize_t k
        for k in range(self.n_axes):
            self.gradient_at_zero[k] = gradient[k] + self.curvature[k] * self.mode[k]

    cdef void note_chance(self, double log_ratio) noexcept nogil:
        """Add the chance of acceptance of a proposal with this log ratio to the tally."""
        self.n_proposals += 1
        self.sum_of_chances += acceptance_chance(log_ratio)

    cdef bint passes(self, double target, bint may_anchor) noexcept nogil:
        """Return whether the approximation is good enough to steer, and reset the tally.

        It passes if the mean chance of acceptance reaches `target`. With `may_anchor`, an approximation that is not yet
        `anchored` also passes if that mean lies between LEAST_CHANCE_TO_ANCHOR and `target`, and becomes `anchored`.
        """
        cdef double chance = self.sum_of_chances / self.n_proposals
        self.n_proposals = self.sum_of_chances = 0
        if chance < target and may_anchor and not self.anchored:
            self.anchored = chance > LEAST_CHANCE_TO_ANCHOR
            return self.anchored
        return chance >= target

    cdef void higher_gradient(self, const double* position, double* gradient) noexcept nogil:
        """Write the gradient of the higher terms at the position, and leave each row's u and exp(u) - 1 in `by_row`."""
        cdef Py_ssize_t k, row, n = self.design.shape[1]
        cdef const double* expected = &self.expected_events[0]
        cdef double* from_mode = &self.by_axis[0, 0]
        cdef double* u = &self.by_row[0, 0]
        cdef double* expm1_u = &self.by_row[1, 0]
        cdef double* slope = &self.by_row[2, 0]
        for k in range(self.n_axes):
            from_mode[k] = position[k] - self.mode[k]
        vector.combine(&self.design[0, 0], n, from_mode, self.n_axes, u, n)
        vector.expm1(u, expm1_u, n)
        for row in range(n):
            slope[row] = expected[row] * (u[row] - expm1_u[row])
        vector.project(&self.design[0, 0], n, slope, self.n_axes, gradient, n)

    cdef void write_gradient(self, Point* point) noexcept nogil:
        """Set the point's gradient to that of the whole approximation."""
        cdef Py_ssize_t k
        self.higher_gradient(point.position, point.gradient)
        for k in range(self.n_axes):
            point.gradient[k] += self.gradient_at_zero[k] - self.curvature[k] * point.position[k]

    cdef Point without_higher_terms(self, const Point* point, double* gradient) noexcept nogil:
        """Return the point with the higher terms subtracted from its log-likelihood and its gradient.

        The new gradient is written to `gradient`, and the original point is unchanged.
        """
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
        """Return the true log-likelihood at the point, less the quadratic and the higher terms."""
        cdef Point rest = self.without_higher_terms(point, &self.by_axis[1, 0])
        return GaussianApproximation.residual(self, &rest)

    cdef void observe(self, const Point* point, const Point* previous) noexcept nogil:
        """Record a state of the chain for `refit`, which fits the quadratic to the log-likelihood less higher terms."""
        cdef Point earlier, rest = self.without_higher_terms(point, &self.by_axis[1, 0])
        if previous != NULL:
            earlier = self.without_higher_terms(previous, &self.by_axis[2, 0])
        GaussianApproximation.observe(self, &rest, &earlier if previous != NULL else NULL)
