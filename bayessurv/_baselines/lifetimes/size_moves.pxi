"""A move of the sizes of all the hazards' parts, on the likelihood in which nothing is imputed.

Imputed causes and imputed events follow the hazard, and the hazard then follows them. So if much is imputed, as when
the background causes most events, the baseline samplers take only small steps. With fractional weights they cannot run
at all. sizes.pxi explains parts and sizes.

A part's mass in the trajectory should be about its information: the curvature of its prior plus its expected events.
The expected events are proportional to the size, but a trajectory is reversible only if its masses are fixed. So the
log mass is an auxiliary variable, drawn from a normal distribution around the log of the information, and its
density is part of the move's target.
"""

# The standard deviation of a log mass around the log of the information. A smaller value gives better masses, but
# holds the sizes more tightly in place.
cdef double MASS_SPREAD = 0.5
# The prior's curvature is taken to be at least this, so that a trajectory changes a log size by a few units at most.
cdef double LEAST_PRIOR_CURVATURE = 0.3


@cython.final
cdef class SizeMoves(Trajectory):
    """Moves the log sizes along a trajectory. An axis is the log of a factor on one part.

    If `by_stratum`, an axis is instead the log of a factor on a stratum's whole hazard. That suits a monotone hazard,
    which separate factors would nearly always put out of order.
    """

    cdef LifetimeLikelihood likelihood
    cdef Sizes sizes
    cdef bint by_stratum
    # Weights on the subjects' terms, whose weighted sum is the number of events that inform the hazard.
    cdef double[:, ::1] informative
    # For each axis: the curvature of its prior, and its expected number of informative events at the move's start.
    cdef double[::1] prior_curvatures, expected

    def __init__(self, ChainState state, Sizes sizes, informative, bint by_stratum):
        Trajectory.__init__(self, state, "hazard sizes")
        self.likelihood, self.sizes = sizes.likelihood, sizes
        self.informative, self.by_stratum = informative, by_stratum
        self.make_room(1)

    cdef int make_room(self, Py_ssize_t n_axes) except -1:
        self.prior_curvatures, self.expected = np.zeros((2, n_axes))
        return Trajectory.make_room(self, n_axes)

    cdef int run(self) except -1 nogil:
        """Draw the masses, and make one move. This leaves the likelihood's arrays out of date."""
        cdef Py_ssize_t stratum, part, axis
        cdef double curvature
        self.sizes.save()
        self.n_axes = self.likelihood.n_strata if self.by_stratum else self.sizes.n_parts
        if self.n_axes > self.position.shape[0]:
            with gil:
                self.make_room(2 * self.n_axes)
        self.sizes.find_derivatives(self.informative)
        self.position[:], self.expected[:], self.prior_curvatures[:] = 0, 0, 0
        for stratum in range(self.likelihood.n_strata):
            curvature = (<HazardPath>self.likelihood.hazards.items[stratum]).prior_curvature()
            for part in range(self.sizes.first_part[stratum], self.sizes.first_part[stratum + 1]):
                axis = stratum if self.by_stratum else part
                self.prior_curvatures[axis] += max(curvature, LEAST_PRIOR_CURVATURE)
                self.expected[axis] += max(self.sizes.sums[part], 0)
        for axis in range(self.n_axes):
            self.masses[axis] = (self.prior_curvatures[axis] + self.expected[axis]) * exp(
                MASS_SPREAD * normal(self.state.rng)
            )
        if not self.follow(self.log_density()):
            self.sizes.restore()
        return 0

    cdef double log_density(self) except? -1 nogil:
        """Return the log posterior density of the log sizes plus that of the log masses given the sizes."""
        cdef Py_ssize_t stratum, part, axis
        cdef double expected, information, surprise
        for stratum in range(self.likelihood.n_strata):
            for part in range(self.sizes.first_part[stratum], self.sizes.first_part[stratum + 1]):
                self.sizes.log_factors[part] = self.position[stratum if self.by_stratum else part]
        self.sizes.apply_factors()
        cdef double total = self.likelihood.at_present() + self.sizes.log_prior()
        self.sizes.find_derivatives(self.likelihood.slopes)
        for axis in range(self.n_axes):
            expected = self.expected[axis] * exp(self.position[axis])
            information = self.prior_curvatures[axis] + expected
            surprise = log(self.masses[axis] / information) / MASS_SPREAD
            total -= surprise**2 / 2
            self.gradient[axis] = surprise / MASS_SPREAD * expected / information
        for stratum in range(self.likelihood.n_strata):
            for part in range(self.sizes.first_part[stratum], self.sizes.first_part[stratum + 1]):
                axis = stratum if self.by_stratum else part
                self.gradient[axis] += self.sizes.sums[part] + self.sizes.prior_gradient[part]
        return total
