"""The scales of one family of effects in a chain, under a `ScalePrior`. Effect j has the `size` axes from
first_axis + j size on, and the log scale log_shared + log_own[j].
"""

cdef double MOST_LOG_OWN = 100, SLICE_WIDTH = 2
cdef double SPACING = 0.8, WIDEST_SPACING = 6, FIRST_SHARED_STEP = 0.5, DISPERSION = 0.5


cdef double conditional_of_own(double log_own, void* context) noexcept nogil:
    return (<EffectScales>context).log_prior_of_own(log_own) + (<EffectScales>context).log_density_of_axes(
        (<EffectScales>context).effect, (<EffectScales>context).log_shared + log_own
    )


cdef double conditional_of_shared(double log_shared, void* context) noexcept nogil:
    """Learned own factors make up for its change, so that the scales stay as they are."""
    cdef Py_ssize_t effect
    cdef double total = log_prior(&(<EffectScales>context).shared, log_shared)
    cdef double change = log_shared - (<EffectScales>context).log_shared
    for effect in range((<EffectScales>context).n_effects):
        if (<EffectScales>context).own_learned:
            total += (<EffectScales>context).log_prior_of_own((<EffectScales>context).log_own[effect] - change)
        else:
            total += (<EffectScales>context).log_density_of_axes(effect, log_shared)
    return total


@cython.final
cdef class EffectScales:
    cdef bitgen_t* rng
    cdef Py_ssize_t first_axis, n_effects, size, effect
    cdef Hyperparameter shared
    cdef bint own_learned, heavy_tails
    cdef double a, b  # of the own factors' prior: a gamma's shape and rate, or half the degrees of freedom of an F
    cdef double log_shared, least_precision
    cdef double spacing, shared_step  # of proposals, in log scale
    cdef double[::1] log_own, squared_lengths, saved_own
    cdef double saved_shared, saved_log_shared
    cdef Acceptance effect_moves, shared_moves
    cdef DrawBuffer shared_draws, own_draws

    def __init__(self, ChainState state, family, Py_ssize_t first_axis, start):
        """`start` has the shared factor and the own ones near which to begin."""
        prior = family.scales
        self.rng, self.first_axis, self.n_effects, self.size = state.rng, first_axis, family.n_effects, family.size
        self.shared, self.least_precision = state.hyperparameter(prior.shared), prior.largest**-2.0
        self.own_learned, self.heavy_tails = prior.own is not None, isinstance(prior.own, HeavyTails)
        self.spacing, self.shared_step = SPACING, FIRST_SHARED_STEP
        if self.heavy_tails:
            self.a, self.b = prior.own.near_zero / 2, prior.own.far_out / 2
        elif isinstance(prior.own, Gamma):
            self.a, self.b = prior.own.shape, prior.own.rate
            self.spacing = min(SPACING / self.a**0.5, WIDEST_SPACING)
        shared, own = start
        noise = self.own_learned * min(self.spacing, 1) * DISPERSION * np.array([normal(self.rng) for _ in own])
        self.log_own = (np.log(own) + noise).clip(1 - MOST_LOG_OWN, MOST_LOG_OWN - 1)
        if self.shared.learned:
            self.shared.value = shared * exp(DISPERSION * normal(self.rng) / max(self.shared.shape, 1) ** 0.5)
        self.log_shared, self.squared_lengths = log(self.shared.value), np.zeros(self.n_effects)
        self.saved_own = np.zeros(self.n_effects)
        self.effect_moves, self.shared_moves = [state.acceptance(move) for move in family.moves]
        self.shared_draws, self.own_draws = DrawBuffer(), DrawBuffer()

    def draws(self):
        return self.shared_draws.array(), self.own_draws.array().reshape(self.shared_draws.size, self.n_effects)

    # The density of the log of an own factor, up to a constant.
    cdef double log_prior_of_own(self, double log_own) noexcept nogil:
        if not fabs(log_own) < MOST_LOG_OWN:
            return -INFINITY
        if self.heavy_tails:
            return 2 * self.a * log_own - (self.a + self.b) * log1p(self.a / self.b * exp(2 * log_own))
        return self.a * log_own - self.b * exp(log_own)

    # Slice moves of each own factor, and of the shared one, given the position. They need no likelihood.
    cdef void move_given(self, const double* position) noexcept nogil:
        cdef Py_ssize_t effect
        cdef const double* axes
        for effect in range(self.n_effects):
            self.effect, axes = effect, position + self.first_axis + effect * self.size
            self.squared_lengths[effect] = vector.dot(axes, axes, self.size)
            if self.own_learned:
                self.log_own[effect] = slice_move(
                    self.rng, conditional_of_own, <void*>self, self.log_own[effect], SLICE_WIDTH * self.spacing,
                    -MOST_LOG_OWN, MOST_LOG_OWN,
                )
        if not self.shared.learned:
            return
        self.shared.value = slice_positive(self.rng, conditional_of_shared, <void*>self, self.shared.value, 1)
        for effect in range(self.n_effects if self.own_learned else 0):
            self.log_own[effect] -= log(self.shared.value) - self.log_shared
        self.log_shared = log(self.shared.value)

    # The log density of an effect's axes, were this its log scale.
    cdef double log_density_of_axes(self, Py_ssize_t effect, double log_scale) noexcept nogil:
        cdef double precision = self.precision(log_scale)
        return (self.size * log(precision) - precision * self.squared_lengths[effect]) / 2

    # Note all factors, for `restore` to go back to.
    cdef void save(self) noexcept nogil:
        cdef Py_ssize_t effect
        self.saved_shared, self.saved_log_shared = self.shared.value, self.log_shared
        for effect in range(self.n_effects):
            self.saved_own[effect] = self.log_own[effect]

    cdef void restore(self) noexcept nogil:
        cdef Py_ssize_t effect
        self.shared.value, self.log_shared = self.saved_shared, self.saved_log_shared
        for effect in range(self.n_effects):
            self.log_own[effect] = self.saved_own[effect]

    # Write the prior precision of each of its axes.
    cdef void write_precisions(self, double* precisions) noexcept nogil:
        cdef Py_ssize_t effect, axis
        cdef double precision
        for effect in range(self.n_effects):
            precision = self.precision(self.log_shared + self.log_own[effect])
            for axis in range(self.size):
                precisions[self.first_axis + effect * self.size + axis] = precision

    cdef int record(self) except -1 nogil:
        cdef Py_ssize_t effect
        for effect in range(self.n_effects):
            self.own_draws.append(exp(self.log_own[effect]))
        return self.shared_draws.append(self.shared.value)

    cdef inline double precision(self, double log_scale) noexcept nogil:
        return exp(-2 * log_scale) + self.least_precision
