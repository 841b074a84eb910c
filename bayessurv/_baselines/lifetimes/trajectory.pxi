"""Hamiltonian Monte Carlo with a diagonal mass matrix, on a number of axes that may change between moves.

The coefficients' blocks (_predictor/hamiltonian_block.pxi) need a fixed number of axes with normal priors. Neither the
sizes of a hazard's parts nor the intercept of cure has such a prior.
"""

# A trajectory's duration is uniform between these two values. If the masses are the posterior's precisions, that is
# about a quarter of a period, which gives a nearly independent draw.
cdef double LEAST_DURATION = 0.4 * M_PI
cdef double MOST_DURATION = 0.7 * M_PI
# A trajectory that would need more leapfrog steps than this ends early.
cdef Py_ssize_t MOST_STEPS = 12
# Warm-up starts from this step size, and keeps it between the next two.
cdef double FIRST_STEP_SIZE = 0.5
cdef double LEAST_STEP_SIZE = 1e-4
cdef double MOST_STEP_SIZE = 1.2
# Warm-up steers the step size toward the target rate of acceptance, by the rule of _mcmc/metropolis.pxd.
cdef StepAdaptation STEP_ADAPTATION = StepAdaptation(target=0.8, gain=2, delay=5, decay=0.7)


cdef class Trajectory:
    """The base class of the moves along a trajectory. A subclass gives `log_density`."""

    cdef ChainState state
    cdef Acceptance counts
    cdef Py_ssize_t n_axes, n_adapted
    cdef double step_size
    # Each has an entry for each axis, and perhaps spare room.
    cdef double[::1] position, gradient, masses, momentum

    def __init__(self, ChainState state, str move):
        """`move` is the name under which the estimator's `acceptance_` reports the move."""
        self.state, self.counts, self.step_size = state, state.acceptance(move), FIRST_STEP_SIZE

    cdef int make_room(self, Py_ssize_t n_axes) except -1:
        """Replace the arrays over the axes by zeros for this many axes."""
        self.position, self.gradient, self.masses, self.momentum = np.zeros((4, n_axes))
        return 0

    cdef double log_density(self) except? -1 nogil:
        """Return the log posterior density at `position`, up to a constant, and write its `gradient`."""
        return missing_hook(self, "log_density")

    cdef int follow(self, double first_density) except -1 nogil:
        """Move `position` along a trajectory, and return whether its end is accepted. If not, the caller moves back.

        `first_density` and `gradient` must be those at the start.
        Proposal: leapfrog steps, from a momentum p[k] ~ N(0, masses[k]).
        Ratio: exp(E - E'), for the energy E = sum of p^2 / (2 masses) - log density at the start, and E' at the end.
        """
        cdef Py_ssize_t axis
        cdef double duration = LEAST_DURATION + (MOST_DURATION - LEAST_DURATION) * uniform(self.state.rng)
        cdef Py_ssize_t n_steps = <Py_ssize_t>min(duration / self.step_size + uniform(self.state.rng), MOST_STEPS)
        # The step varies a little, so that a trajectory of few steps does not always turn by the same angle.
        cdef double step = self.step_size * (0.8 + 0.4 * uniform(self.state.rng))
        cdef double density = first_density
        for axis in range(self.n_axes):
            self.momentum[axis] = normal(self.state.rng) * sqrt(self.masses[axis])
        cdef double first_energy = self.kinetic_energy() - first_density
        for _ in range(max(n_steps, 1)):
            for axis in range(self.n_axes):
                self.momentum[axis] += step / 2 * self.gradient[axis]
                self.position[axis] += step * self.momentum[axis] / self.masses[axis]
            density = self.log_density()
            if not isfinite(density):
                break
            for axis in range(self.n_axes):
                self.momentum[axis] += step / 2 * self.gradient[axis]
        cdef double log_ratio = first_energy - (self.kinetic_energy() - density)
        if self.state.warming_up:
            self.n_adapted += 1
            step = adapted_step(&STEP_ADAPTATION, self.step_size, acceptance_chance(log_ratio), self.n_adapted)
            self.step_size = min(max(step, LEAST_STEP_SIZE), MOST_STEP_SIZE)
        return self.counts.count(accept(self.state.rng, log_ratio))

    cdef double kinetic_energy(self) noexcept nogil:
        cdef Py_ssize_t axis
        cdef double total = 0
        for axis in range(self.n_axes):
            total += self.momentum[axis] ** 2 / self.masses[axis] / 2
        return total
