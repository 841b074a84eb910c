"""The MCMC sampler of ShotNoiseHazard's baseline hazard, which schedules the moves and records the draws.

The hazard is a sum of shocks: sudden rises that fade at the rate a, the decay. A shock is random, or else its time is
fixed, as for the shock at time zero and for the known shocks, whose times the user gave. The path is the chain's
present hazard, a `ShockPath` (path.pxi). The overall level is a common factor on the sizes of all its shocks.

Each iteration of the chain updates the hazard once. An update has one or more sweeps, and a sweep has several rounds. A
round has some local moves, which split, merge or shift shocks (moves.pxi), and then one move of the decay if that is
learned (decay_moves.pxi).

A cell is a stretch of time in which the rows at risk do not change. An event known only by a censoring interval is
imputed: the sampler draws the cell in which it happened.
"""

# If all shocks' sizes are below this number, `rescue_underflowed_sizes` divides them by it.
cdef double NEARLY_UNDERFLOWED = 1e-200
# In warm-up, each update moves the running mean `typical_shocks` this share of the way to the present number of shocks.
cdef double SHOCKS_LEARNING_RATE = 0.02
# A round has at least this many local moves.
cdef double LEAST_MOVES = 4
# On top of LEAST_MOVES, a round has this many local moves for each shock that the path had on average in warm-up.
cdef double MOVES_PER_SHOCK = 0.5
# With n rows a local move costs O(log n) and the other moves O(n), so larger data can afford more local moves. Their
# number is multiplied by 1 + subjects / SUBJECTS_TO_DOUBLE_MOVES, where a row of weight w counts as w subjects.
cdef double SUBJECTS_TO_DOUBLE_MOVES = 3000
# The multiplier 1 + subjects / SUBJECTS_TO_DOUBLE_MOVES is capped at this value.
cdef double MOST_MOVES_FACTOR = 15
# With a fixed decay, a sweep has this many rounds. With any decay, all sizes are drawn anew once in this many rounds.
cdef Py_ssize_t ROUNDS = 4
# With a learned decay a sweep has this many rounds. The decay and the number of shocks are strongly correlated, so they
# move far only by many small steps in turn.
cdef Py_ssize_t ROUNDS_WITH_DECAY = 8
# With at least this many rows, a sweep has only ROUNDS rounds even if the decay is learned, since each move of the
# decay costs O(n). The many local moves in each round make up for the fewer rounds.
cdef Py_ssize_t MOST_ROWS_FOR_MORE_ROUNDS = 30_000


cdef class ShotSampler(CollapsedLevelSampler):
    """Samples one shot-noise baseline hazard, given the rows' relative risks.

    The overall level has a gamma conditional, so the base class can integrate it out of the likelihood on which the
    regression coefficients move.
    """

    cdef ShockPrior prior
    # `path` is the present hazard, and `proposed` holds the hazard under a proposed decay.
    cdef ShockPath path, proposed
    cdef ShockMoves moves
    # None if the decay is not learned.
    cdef DecayMoves decay_moves
    # An update has this many rounds.
    cdef Py_ssize_t n_rounds
    # A running mean of the number of shocks after the one at time zero. It changes only in warm-up.
    cdef double typical_shocks
    # The total relative risk of the rows at risk in each cell.
    cdef double[::1] at_risk
    # The gamma priors of the known shocks' sizes, in order of time.
    cdef const double[::1] known_shapes, known_rates
    # The recorded draws, one after another.
    cdef DrawBuffer times, sizes, known_sizes, n_jumps, decays

    def __init__(
        self, ChainState state, sets, *, ShockPrior prior, a, double least_a, most_shocks, known, initial_shock_time,
        n_sweeps,
    ):
        """Start a chain on the risk sets `sets`, with `n_sweeps` sweeps in each update.

        `known` has the known shocks' times, and the shapes and rates of their sizes' gamma priors. `a` is the decay, or
        its `Gamma` prior. A learned decay stays above `least_a`, and among the values under which the prior expects at
        most `most_shocks` shocks.

        The first event needs a shock before it. If no fixed shock comes that early, the chain starts with a random
        shock at `initial_shock_time`. That argument is None if no such shock is needed.
        """
        cdef Shock initial_shock
        CollapsedLevelSampler.__init__(self, state, sets)
        cdef Hyperparameter decay = state.hyperparameter(a)
        if decay.learned and decay.value < 1.5 * least_a:
            # A starting decay near or below its bound is moved well above it, to between 1.5 and 2.5 times `least_a`.
            decay.value = least_a * (1.5 + uniform(self.state.rng))
        self.prior = prior
        self.moves = ShockMoves(state, sets.edges.max())
        # The fitted model's table `acceptance_` lists the decay's move even if the decay is not learned.
        state.acceptance("decay")
        self.n_rounds = n_sweeps * (
            ROUNDS_WITH_DECAY if decay.learned and self.sums.n_rows < MOST_ROWS_FOR_MORE_ROUNDS else ROUNDS
        )
        self.at_risk = np.zeros(self.sums.n_cells)
        self.hazard = self.path = ShockPath(self.sums, sets, prior.first_shape, prior.first_rate)
        self.proposed = ShockPath(self.sums, sets, prior.first_shape, prior.first_rate)
        self.path.at_risk = self.proposed.at_risk = &self.at_risk[0]
        self.path.imputed = self.proposed.imputed = self.imputed
        self.path.a = decay.value
        # The shock at time zero starts with a size of one, unless the prior has no such shock.
        self.path.shocks[0].size = 1 if prior.first_shape > 0 else 0
        self.known_shapes, self.known_rates = known.shapes, known.rates
        for time, shape, rate in zip(*known):
            if time < sets.edges.max():
                self.path.add_known(time, shape, rate)
        if initial_shock_time is not None:
            initial_shock = make_shock(initial_shock_time, log(initial_shock_time), 1, 0)
            # This call is made only to set `size_rate`, the rate of the exponential prior of the shock's size.
            prior.levy_density(&initial_shock, decay.value)
            self.path.locate(&initial_shock)
            self.path.insert(1, initial_shock)
        self.path.set_decay(decay.value)
        self.path.find_levels()
        self.typical_shocks = prior.expected(decay.value, sets.edges.max())
        if decay.learned:
            self.decay_moves = DecayMoves(state, prior, self.path, self.proposed, a, least_a, most_shocks)
        self.times, self.sizes, self.known_sizes, self.n_jumps, self.decays = [DrawBuffer() for _ in range(5)]

    def draws(self):
        """Return the recorded draws as flat arrays, one draw after another.

        In "times" and "sizes" a draw has the shock at time zero, and then its "n_jumps" random shocks.
        """
        return {
            "times": self.times.array(),
            "sizes": self.sizes.array(),
            "known_sizes": self.known_sizes.array(),
            "n_jumps": self.n_jumps.array().astype(int),
            "a": self.decays.array(),
        }

    cdef int update(self, Risks risks) except -1 nogil:
        """Move the hazard given the rows' relative risks, when all event times are exact."""
        if risks.changed:
            self.sums.at_risk(risks.values, &self.at_risk[0], NULL)
            self.path.find_exposures()
        return self.move_path()

    cdef int update_given_imputed(self, const double* at_risk) except -1 nogil:
        """Move the hazard given each cell's total relative risk, after events were imputed in censoring intervals."""
        self.path.at_risk = self.proposed.at_risk = at_risk
        self.path.find_exposures()
        self.path.redraw_imputed()
        return self.move_path()

    cdef int set_exact_events(self, const Py_ssize_t[::1] before_cell) except -1 nogil:
        cdef Py_ssize_t cell
        cdef double sum_of_times = 0
        for cell in range(self.sums.n_cells):
            sum_of_times += (before_cell[cell + 1] - before_cell[cell]) * self.sums.edges[cell + 1]
        self.path.events_before_cell = self.proposed.events_before_cell = before_cell
        self.path.sum_of_event_times = self.proposed.sum_of_event_times = sum_of_times
        return 0

    cdef int move_path(self) except -1 nogil:
        """Draw the overall level, and then run all the rounds of one update."""
        cdef Py_ssize_t index
        self.draw_overall_level()
        if self.state.warming_up:
            self.adapt()
        cdef double n_local_moves = LEAST_MOVES + MOVES_PER_SHOCK * self.typical_shocks
        n_local_moves *= min(1 + self.sums.n_subjects / SUBJECTS_TO_DOUBLE_MOVES, MOST_MOVES_FACTOR)
        for index in range(self.n_rounds):
            if index % ROUNDS == 0:
                redraw_given_allocation(self.state.rng, self.path, self.prior)
                move_sizes(self.state.rng, self.path)
            self.path.redraw_imputed()
            self.moves.run(self.path, self.prior, <Py_ssize_t>n_local_moves)
            if self.decay_moves is not None:
                self.decay_moves.run()
        return 0

    cdef void adapt(self) noexcept nogil:
        """Learn in warm-up how many shocks the path typically has, and at which times to propose new shocks."""
        cdef Py_ssize_t index
        self.typical_shocks += SHOCKS_LEARNING_RATE * (self.path.n_shocks - 1 - self.typical_shocks)
        # With few subjects and few shocks, this call allows the chain to shorten its warm-up.
        self.decide_settles_soon(self.typical_shocks)
        for index in range(1, self.path.n_shocks):
            if not self.path.shocks[index].fixed:
                self.moves.birth_times.observe(self.path.shocks[index].time, 1)
        self.moves.birth_times.finish_round()

    cdef Py_ssize_t n_events(self) noexcept nogil:
        """Return the number of all events, which is kept in the entry that marks the end of the path."""
        return self.path.shocks[self.path.n_shocks].events_before

    cdef void rescue_underflowed_sizes(self) noexcept nogil:
        """Scale all sizes up if all are close to underflow, as can happen to fixed shocks with vague priors.

        This is valid only when the overall level is about to be drawn anew or integrated out. If the shock at time zero
        is the only shock, its size is the overall level, and is simply reset to one (or to zero, if the prior has no
        such shock).
        """
        cdef Py_ssize_t index
        cdef double largest = 0
        for index in range(self.path.n_shocks):
            largest = max(largest, self.path.shocks[index].size)
        if self.path.n_shocks == 1:
            self.path.shocks[0].size = 1 if self.prior.first_shape > 0 else 0
        elif largest < NEARLY_UNDERFLOWED:
            self.path.scale(1 / NEARLY_UNDERFLOWED)

    cdef int draw_overall_level(self) except -1 nogil:
        """Multiply all sizes by one factor, drawn from its gamma conditional.

        The shape is the sum of the shapes of the sizes' priors, plus the number of events. The rate is the sum over the
        shocks of size * `posterior_rate`. A shock's `posterior_rate` is the rate of its size's prior, plus the number
        of events that it would be expected to cause if its size were one.
        """
        cdef Py_ssize_t index
        cdef double total = 0
        cdef Shock* shocks = self.path.shocks
        self.rescue_underflowed_sizes()
        for index in range(self.path.n_shocks):
            total += shocks[index].size * shocks[index].posterior_rate
        cdef double shape = self.path.level_shape() + self.n_events()
        return self.path.scale(gamma(self.state.rng, shape) / total if total > 0 else 1)

    cdef int prepare_likelihood(self) except -1 nogil:
        """Set up the likelihood of the relative risks under the present hazard, and return True.

        The overall level is integrated out of this likelihood, and the sizes may be rescaled. The result tells the
        caller that the likelihood has changed since the last call.
        """
        self.rescue_underflowed_sizes()
        self.collapse_level(self.n_events())
        return True

    cdef int record(self) except -1 nogil:
        """Keep the present shocks and decay as a draw."""
        cdef Py_ssize_t index
        for index in range(self.path.n_shocks):
            if index and self.path.shocks[index].fixed:
                self.known_sizes.append(self.path.shocks[index].size)
            else:
                self.times.append(self.path.shocks[index].time)
                self.sizes.append(self.path.shocks[index].size)
        # Known shocks past the follow-up are not in the path. The data say nothing of them, so their sizes are drawn
        # from the prior.
        for index in range(self.path.n_fixed - 1, self.known_shapes.shape[0]):
            self.known_sizes.append(gamma(self.state.rng, self.known_shapes[index]) / self.known_rates[index])
        self.n_jumps.append(self.path.n_shocks - self.path.n_fixed)
        return self.decays.append(self.path.a)
