"""The prior scales of one family of effects in one chain, such as all the coefficients or all the smooth functions.

Each effect belongs to one column. Its parameters, called axes, are independent N(0, scale^2), with
    1 / scale^2 = 1 / (shared * local)^2 + least_precision.
The family has one shared factor, and each effect has a local factor. `least_precision` softly caps the scale.
`ScalePrior`, in scale_prior.py, holds the factors' priors. The position is the vector of all families' axes, in which
effect j of this family starts at first_axis + j * axes_per_effect.

The move of one effect, in moves.pxi, chooses its log local factor from an even grid. The family's `spacing` is the step
of that grid, and serves here as a rough measure of the log local factors' spread.
"""

# The log of a local factor stays within plus or minus this.
cdef double MOST_LOG_LOCAL = 100
# The slice sampler of a log local factor steps out by this multiple of the family's `spacing`.
cdef double SLICE_WIDTH = 2
# The usual `spacing`. If the local factors have a gamma prior, it is divided by the square root of that prior's shape.
cdef double SPACING = 0.8
# A gamma prior of small shape widens the `spacing` to at most this.
cdef double WIDEST_SPACING = 6
# The random walk of the log shared factor starts with steps of this standard deviation.
cdef double FIRST_SHARED_STEP = 0.5
# The chains' starting log factors scatter with at most this standard deviation.
cdef double DISPERSION = 0.5


cdef double conditional_of_local(double log_local, void* context) noexcept nogil:
    """Return the log density of a log local factor given the axes and the shared factor, up to a constant.

    `context` is the `EffectScales`, whose `effect` says which local factor is meant.
    """
    return (<EffectScales>context).log_prior_of_local(log_local) + (<EffectScales>context).log_density_of_axes(
        (<EffectScales>context).effect, (<EffectScales>context).log_shared + log_local
    )


cdef double conditional_of_shared(double log_shared, void* context) noexcept nogil:
    """Return the log density of the log shared factor in its slice move, up to a constant.

    If the local factors are learned, the move divides them by whatever multiplies the shared factor. The scales then
    stay as they are, and only the factors' priors count. If the local factors are fixed, the density is conditional on
    the axes.
    """
    cdef Py_ssize_t effect
    cdef double total = log_prior(&(<EffectScales>context).shared, log_shared)
    cdef double change = log_shared - (<EffectScales>context).log_shared
    for effect in range((<EffectScales>context).n_effects):
        if (<EffectScales>context).local_learned:
            total += (<EffectScales>context).log_prior_of_local((<EffectScales>context).log_local[effect] - change)
        else:
            total += (<EffectScales>context).log_density_of_axes(effect, log_shared)
    return total


@cython.final
cdef class EffectScales:
    """The present factors of one family, with their moves given the axes and their kept draws."""

    cdef bitgen_t* rng
    cdef Py_ssize_t first_axis, n_effects, axes_per_effect
    # The effect whose local factor the slice sampler is moving.
    cdef Py_ssize_t effect
    cdef Hyperparameter shared
    # `local_learned` says whether the local factors are learned. If they are, `heavy_tails` says that their squares
    # have an F prior. Otherwise the factors themselves have a gamma prior.
    cdef bint local_learned, heavy_tails
    # A call of `move_given_position` moves only every `local_period`th local factor, from a random one on.
    cdef Py_ssize_t local_period
    # The shape and rate of the local factors' gamma prior, or half of each degree of freedom of their F prior.
    cdef double a, b
    cdef double log_shared, least_precision
    # The step of the grid of log local factors.
    cdef double spacing
    # The standard deviation of a step of the log shared factor's random walk, in moves.pxi.
    cdef double shared_step
    cdef double[::1] log_local
    # The sum of the squares of each effect's axes, as of the last `move_given_position`.
    cdef double[::1] squared_lengths
    # The copies that `save` makes.
    cdef double[::1] saved_log_local
    cdef double saved_shared, saved_log_shared
    cdef Acceptance effect_moves, shared_moves
    cdef DrawBuffer shared_draws, local_draws

    def __init__(self, ChainState state, family, Py_ssize_t first_axis, start):
        """Start the learned factors at random, near the shared factor and the local factors in the pair `start`."""
        prior = family.scales
        self.rng = state.rng
        self.first_axis = first_axis
        self.n_effects = family.n_effects
        self.axes_per_effect = family.axes_per_effect
        self.shared = state.hyperparameter(prior.shared)
        self.least_precision = prior.largest**-2.0
        self.local_learned = prior.local is not None
        self.heavy_tails = isinstance(prior.local, HeavyTails)
        self.local_period = 1
        self.spacing = SPACING
        self.shared_step = FIRST_SHARED_STEP
        if self.heavy_tails:
            self.a, self.b = prior.local.near_zero / 2, prior.local.far_out / 2
        elif isinstance(prior.local, Gamma):
            self.a, self.b = prior.local.shape, prior.local.rate
            self.spacing = min(SPACING / self.a**0.5, WIDEST_SPACING)
        shared, local = start
        scatter = min(self.spacing, 1) * DISPERSION if self.local_learned else 0.0
        noise = scatter * np.array([normal(self.rng) for _ in local])
        self.log_local = (np.log(local) + noise).clip(1 - MOST_LOG_LOCAL, MOST_LOG_LOCAL - 1)
        if self.shared.learned:
            self.shared.value = shared * exp(DISPERSION * normal(self.rng) / max(self.shared.shape, 1) ** 0.5)
        self.log_shared = log(self.shared.value)
        self.squared_lengths = np.zeros(self.n_effects)
        self.saved_log_local = np.zeros(self.n_effects)
        self.effect_moves, self.shared_moves = [state.acceptance(move) for move in family.move_names]
        self.shared_draws, self.local_draws = DrawBuffer(), DrawBuffer()

    def draws(self):
        """Return the kept draws of the shared factor, and of the local factors as an array (draws, effects)."""
        return self.shared_draws.array(), self.local_draws.array().reshape(self.shared_draws.size, self.n_effects)

    cdef double log_prior_of_local(self, double log_local) noexcept nogil:
        """Return the log prior density of the log of a local factor, up to a constant."""
        if not fabs(log_local) < MOST_LOG_LOCAL:
            return -INFINITY
        if self.heavy_tails:
            return 2 * self.a * log_local - (self.a + self.b) * log1p(self.a / self.b * exp(2 * log_local))
        return self.a * log_local - self.b * exp(log_local)

    cdef void move_given_position(self, const double* position) noexcept nogil:
        """Move each learned local factor and then a learned shared factor by slice sampling, given the position.

        These moves need no likelihood.
        """
        cdef Py_ssize_t effect
        cdef const double* axes
        cdef Py_ssize_t turn = pick(self.rng, self.local_period) if self.local_period > 1 else 0
        for effect in range(self.n_effects):
            self.effect = effect
            axes = position + self.first_axis + effect * self.axes_per_effect
            self.squared_lengths[effect] = vector.dot(axes, axes, self.axes_per_effect)
            if self.local_learned and effect % self.local_period == turn:
                self.log_local[effect] = slice_move(
                    self.rng, conditional_of_local, <void*>self, self.log_local[effect], SLICE_WIDTH * self.spacing,
                    -MOST_LOG_LOCAL, MOST_LOG_LOCAL,
                )
        if not self.shared.learned:
            return
        self.shared.value = slice_positive(self.rng, conditional_of_shared, <void*>self, self.shared.value, 1)
        if self.local_learned:
            # The local factors make up for the shared factor's change, as `conditional_of_shared` assumed.
            for effect in range(self.n_effects):
                self.log_local[effect] -= log(self.shared.value) - self.log_shared
        self.log_shared = log(self.shared.value)

    cdef double log_density_of_axes(self, Py_ssize_t effect, double log_scale) noexcept nogil:
        """Return the log prior density of an effect's axes up to a constant, for log_scale = log(shared * local)."""
        cdef double precision = self.precision(log_scale)
        return (self.axes_per_effect * log(precision) - precision * self.squared_lengths[effect]) / 2

    cdef void save(self) noexcept nogil:
        """Copy all the factors, so that `restore` can go back to them."""
        cdef Py_ssize_t effect
        self.saved_shared, self.saved_log_shared = self.shared.value, self.log_shared
        for effect in range(self.n_effects):
            self.saved_log_local[effect] = self.log_local[effect]

    cdef void restore(self) noexcept nogil:
        """Set all the factors back to their values at the last `save`."""
        cdef Py_ssize_t effect
        self.shared.value, self.log_shared = self.saved_shared, self.saved_log_shared
        for effect in range(self.n_effects):
            self.log_local[effect] = self.saved_log_local[effect]

    cdef void write_precisions(self, double* precisions) noexcept nogil:
        """Write the prior precision of each of this family's axes into an array that covers the whole position."""
        cdef Py_ssize_t effect, axis
        cdef double precision
        for effect in range(self.n_effects):
            precision = self.precision(self.log_shared + self.log_local[effect])
            for axis in range(self.axes_per_effect):
                precisions[self.first_axis + effect * self.axes_per_effect + axis] = precision

    cdef int record(self) except -1 nogil:
        """Keep the present factors as a draw."""
        cdef Py_ssize_t effect
        for effect in range(self.n_effects):
            self.local_draws.append(exp(self.log_local[effect]))
        return self.shared_draws.append(self.shared.value)

    cdef inline double precision(self, double log_scale) noexcept nogil:
        """Return the prior precision of an effect's axes, for log_scale = log(shared * local)."""
        return exp(-2 * log_scale) + self.least_precision
