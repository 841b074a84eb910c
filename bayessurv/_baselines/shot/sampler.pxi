"""The baseline sampler of ShotNoiseHazard."""

cdef double NEARLY_UNDERFLOWED = 1e-200
cdef double SHOCKS_LEARNING_RATE = 0.02  # of `typical_shocks`
# A local move costs O(log n) and the others O(n), so larger data afford more of them.
cdef double LEAST_MOVES = 4, MOVES_A_SHOCK = 0.5, SUBJECTS_TO_DOUBLE_MOVES = 3000, MOST_MOVES_FACTOR = 15
# A learned decay and the number of shocks hold each other tightly, and move only in many small rounds. Each costs
# O(n), and the largest data make up for fewer of them with many more local moves in each.
cdef Py_ssize_t ROUNDS = 4, ROUNDS_WITH_DECAY = 8, MOST_ROWS_FOR_MORE_ROUNDS = 30_000


cdef class ShotSampler(CollapsedLevelSampler):
    cdef ShockPrior prior
    cdef ShockPath path, proposed  # the second holds a proposed decay
    cdef ShockMoves moves
    cdef DecayMoves decay_moves  # or None
    cdef Py_ssize_t n_rounds
    cdef double typical_shocks
    cdef double[::1] at_risk
    cdef const double[::1] known_shapes, known_rates
    cdef DrawBuffer times, sizes, known_sizes, n_jumps, decays

    def __init__(
        self, ChainState state, sets, *, ShockPrior prior, a, double least_a, most_shocks, known, opening_time, n_sweeps
    ):
        """A learned `a` stays above `least_a`, and expects at most `most_shocks`. If no fixed shock comes before the
        first event, another must: `opening_time` is a time at which the prior allows it."""
        cdef Shock opening
        CollapsedLevelSampler.__init__(self, state, sets)
        cdef Hyperparameter decay = state.hyperparameter(a)
        if decay.learned and decay.value < 1.5 * least_a:
            decay.value = least_a * (1.5 + uniform(self.state.rng))
        self.prior, self.moves = prior, ShockMoves(state, sets.edges.max())
        state.acceptance("decay")  # its row is there for a fixed one too
        self.n_rounds = n_sweeps * (
            ROUNDS_WITH_DECAY if decay.learned and self.sums.n_rows < MOST_ROWS_FOR_MORE_ROUNDS else ROUNDS
        )
        self.at_risk = np.zeros(self.sums.n_cells)
        self.hazard = self.path = ShockPath(self.sums, sets, prior.first_shape, prior.first_rate)
        self.proposed = ShockPath(self.sums, sets, prior.first_shape, prior.first_rate)
        self.path.at_risk = self.proposed.at_risk = &self.at_risk[0]
        self.path.imputed = self.proposed.imputed = self.imputed
        self.path.a = decay.value
        self.path.shocks[0].size = prior.first_shape > 0
        self.known_shapes, self.known_rates = known.shapes, known.rates
        for time, shape, rate in zip(*known):
            if time < sets.edges.max():
                self.path.add_known(time, shape, rate)
        if opening_time is not None:
            opening = make_shock(opening_time, log(opening_time), 1, 0)
            prior.levy_density(&opening, decay.value)
            self.path.locate(&opening)
            self.path.insert(1, opening)
        self.path.set_decay(decay.value)
        self.path.find_levels()
        self.typical_shocks = prior.expected(decay.value, sets.edges.max())
        if decay.learned:
            self.decay_moves = DecayMoves(state, prior, self.path, self.proposed, a, least_a, most_shocks)
        self.times, self.sizes, self.known_sizes, self.n_jumps, self.decays = [DrawBuffer() for _ in range(5)]

    def draws(self):
        return {
            "times": self.times.array(),
            "sizes": self.sizes.array(),
            "known_sizes": self.known_sizes.array(),
            "n_jumps": self.n_jumps.array().astype(int),
            "a": self.decays.array(),
        }

    cdef int update(self, Risks risks) except -1 nogil:
        if risks.changed:
            self.sums.at_risk(risks.values, &self.at_risk[0], NULL)
            self.path.find_exposures()
        return self.move_path()

    cdef int update_given(self, const double* at_risk) except -1 nogil:
        self.path.at_risk = self.proposed.at_risk = at_risk
        self.path.find_exposures()
        self.path.redraw_imputed()
        return self.move_path()

    cdef int move_path(self) except -1 nogil:
        cdef Py_ssize_t index
        self.draw_overall_level()
        if self.state.warming_up:
            self.adapt()
        cdef double n_local = LEAST_MOVES + MOVES_A_SHOCK * self.typical_shocks
        n_local *= min(1 + self.sums.n_subjects / SUBJECTS_TO_DOUBLE_MOVES, MOST_MOVES_FACTOR)
        for index in range(self.n_rounds):
            if index % ROUNDS == 0:
                redraw_given_allocation(self.state.rng, self.path, self.prior)
                move_sizes(self.state.rng, self.path)
            self.path.redraw_imputed()
            self.moves.run(self.path, self.prior, <Py_ssize_t>n_local)
            if self.decay_moves is not None:
                self.decay_moves.run()
        return 0

    cdef void adapt(self) noexcept nogil:
        """Learn how many shocks there are, and where."""
        cdef Py_ssize_t index
        self.typical_shocks += SHOCKS_LEARNING_RATE * (self.path.n_shocks - 1 - self.typical_shocks)
        self.note_jumps(self.typical_shocks)
        for index in range(1, self.path.n_shocks):
            if not self.path.shocks[index].fixed:
                self.moves.birth_times.observe(self.path.shocks[index].time, 1)
        self.moves.birth_times.finish_round()

    cdef Py_ssize_t n_events(self) noexcept nogil:
        return self.path.shocks[self.path.n_shocks].events_before

    cdef void forget_overall_level(self) noexcept nogil:
        """Fixed shocks with vague priors may have underflowed. A lone one's size is all the level there is."""
        cdef Py_ssize_t index
        cdef double largest = 0
        for index in range(self.path.n_shocks):
            largest = max(largest, self.path.shocks[index].size)
        if self.path.n_shocks == 1:
            self.path.shocks[0].size = self.prior.first_shape > 0
        elif largest < NEARLY_UNDERFLOWED:
            self.path.scale(1 / NEARLY_UNDERFLOWED)

    cdef int draw_overall_level(self) except -1 nogil:
        """Gibbs: a factor on all sizes is Ga(level_shape + events, the sum of size posterior_rate)."""
        cdef Py_ssize_t index
        cdef double total = 0
        cdef Shock* shocks = self.path.shocks
        self.forget_overall_level()
        for index in range(self.path.n_shocks):
            total += shocks[index].size * shocks[index].posterior_rate
        cdef double shape = self.path.level_shape() + self.n_events()
        return self.path.scale(gamma(self.state.rng, shape) / total if total > 0 else 1)

    cdef int prepare_likelihood(self) except -1 nogil:
        self.forget_overall_level()
        self.collapse_level(self.n_events())
        return True

    cdef int record(self) except -1 nogil:
        cdef Py_ssize_t index
        for index in range(self.path.n_shocks):
            if index and self.path.shocks[index].fixed:
                self.known_sizes.append(self.path.shocks[index].size)
            else:
                self.times.append(self.path.shocks[index].time)
                self.sizes.append(self.path.shocks[index].size)
        for index in range(self.path.n_fixed - 1, self.known_shapes.shape[0]):  # past the data, they keep their prior
            self.known_sizes.append(gamma(self.state.rng, self.known_shapes[index]) / self.known_rates[index])
        self.n_jumps.append(self.path.n_shocks - self.path.n_fixed)
        return self.decays.append(self.path.a)
