"""The moves of the intercept and the coefficients of cure, on the likelihood in which nobody's state is imputed.

They work on the axes of a `CureAxes`, which cure.py explains.
"""

# In warm-up, each move takes the estimate of an axis's curvature this share of the way to the newest squared gradient.
cdef double CURVATURE_LEARNING_RATE = 0.03
# A squared gradient counts for at most this multiple of the axis's mass, since a chain may start far from the mode.
cdef double MOST_GRADIENT_SURPRISE = 10
# The curvature along axis 0 is taken to be at least this, which is about that of the logistic prior.
cdef double LEAST_INTERCEPT_CURVATURE = 0.3


cdef inline double log_logistic(double x) noexcept nogil:
    """Return the log density of the standard logistic distribution."""
    return -abs(x) - 2 * log1p(exp(-abs(x)))


cdef double conditional_of_cure_scale(double log_scale, void* moves) noexcept nogil:
    """Return the log density of the log scale given the coefficients, up to a constant, for the slice sampler."""
    return (
        log_prior(&(<CureMoves>moves).scale, log_scale) - ((<CureMoves>moves).n_axes - 1) * log_scale
        - (<CureMoves>moves).squared_length() * exp(-2 * log_scale) / 2
    )


@cython.final
cdef class CureMoves(Trajectory):
    """Holds the parameters of cure, in `position`, and keeps the likelihood's `odds` in step with them."""

    cdef LifetimeLikelihood likelihood
    # These are the fields of the `CureAxes`.
    cdef const double[:, ::1] design
    cdef const double[::1] intercept_by_axis
    cdef object basis
    cdef Hyperparameter scale
    # The posterior's curvature along each axis, without that of the normal prior.
    cdef double[::1] curvatures
    cdef double[::1] saved_position
    cdef DrawBuffer positions, scales

    def __init__(self, ChainState state, LifetimeLikelihood likelihood, axes):
        cdef Py_ssize_t axis
        Trajectory.__init__(self, state, "cure")
        self.likelihood, self.design, self.intercept_by_axis = likelihood, axes.design, axes.intercept_by_axis
        self.basis = axes.basis
        self.scale = state.hyperparameter(axes.scale)
        self.n_axes = len(axes.design)
        self.make_room(self.n_axes)
        self.curvatures, self.saved_position = np.array(axes.curvatures), np.zeros(self.n_axes)
        self.positions, self.scales = DrawBuffer(), DrawBuffer()
        # The chains start apart, by about two posterior standard deviations.
        self.set_masses()
        for axis in range(self.n_axes):
            self.position[axis] = 2 * normal(state.rng) / sqrt(self.masses[axis] + 1)
        self.position[0] += axes.rough_log_odds
        self.set_odds()

    def draws(self):
        """Return the kept draws of the intercept, of the coefficients (draws, covariates), and of the scale."""
        positions = self.positions.array().reshape(-1, self.n_axes)
        # einsum avoids BLAS, whose rounding depends on the number of threads.
        intercepts = np.einsum("da,a->d", positions, self.intercept_by_axis)
        coef = np.einsum("da,ac->dc", positions, self.basis)
        return {"intercept": intercepts, "coef": coef, "scale": self.scales.array()}

    cdef int run(self) except -1 nogil:
        """Move all axes along one trajectory, and then a learned scale.

        The likelihood's `terms` must be those of the present state, and it is left evaluated at the new state.
        """
        cdef double density = self.log_density()
        if self.state.warming_up:
            self.learn_curvatures()
        self.set_masses()
        memcpy(&self.saved_position[0], &self.position[0], self.n_axes * sizeof(double))
        if not self.follow(density):
            memcpy(&self.position[0], &self.saved_position[0], self.n_axes * sizeof(double))
            self.log_density()
        if self.scale.learned:
            self.scale.value = slice_positive(
                self.state.rng, conditional_of_cure_scale, <void*>self, self.scale.value, 1
            )
        return 0

    cdef double log_density(self) except? -1 nogil:
        cdef Py_ssize_t axis, n = self.likelihood.n_subjects
        cdef double intercept = self.intercept(), precision = 1 / self.scale.value**2
        cdef double prior_slope = 2 / (1 + exp(intercept)) - 1
        self.set_odds()
        cdef double total = self.likelihood.at_odds(&self.likelihood.odds[0])
        vector.project(&self.design[0, 0], n, &self.likelihood.slopes[BEFORE, 0], self.n_axes, &self.gradient[0], n)
        for axis in range(self.n_axes):
            self.gradient[axis] += prior_slope * self.intercept_by_axis[axis]
            self.gradient[axis] -= precision * self.position[axis] if axis else 0
        return total + log_logistic(intercept) - precision * self.squared_length() / 2

    cdef void set_odds(self) noexcept nogil:
        """Set the likelihood's odds of cure from `position`."""
        cdef Py_ssize_t n = self.likelihood.n_subjects
        vector.exp_combine(&self.design[0, 0], n, &self.position[0], self.n_axes, &self.likelihood.odds[0], n)

    cdef double intercept(self) noexcept nogil:
        return vector.dot(&self.intercept_by_axis[0], &self.position[0], self.n_axes)

    cdef double squared_length(self) noexcept nogil:
        """Return the sum of the squares of the axes that have the normal prior."""
        return vector.dot(&self.position[0] + 1, &self.position[0] + 1, self.n_axes - 1)

    cdef double prior_precision(self, Py_ssize_t axis) noexcept nogil:
        return 1 / self.scale.value**2 if axis else LEAST_INTERCEPT_CURVATURE

    cdef void set_masses(self) noexcept nogil:
        cdef Py_ssize_t axis
        for axis in range(self.n_axes):
            self.masses[axis] = max(self.curvatures[axis], 0) + self.prior_precision(axis)

    cdef void learn_curvatures(self) noexcept nogil:
        """Update the `curvatures`. Under the posterior, the mean square of the gradient equals the mean curvature."""
        cdef Py_ssize_t axis
        cdef double square
        for axis in range(self.n_axes):
            square = self.gradient[axis] ** 2
            if not square < MOST_GRADIENT_SURPRISE * self.masses[axis]:
                square = MOST_GRADIENT_SURPRISE * self.masses[axis]
            self.curvatures[axis] += CURVATURE_LEARNING_RATE * (
                square - self.prior_precision(axis) - self.curvatures[axis]
            )

    cdef int record(self) except -1 nogil:
        cdef Py_ssize_t axis
        for axis in range(self.n_axes):
            self.positions.append(self.position[axis])
        return self.scales.append(self.scale.value)
