"""The sampler for a background hazard and a cured fraction, which wraps the baseline samplers of all strata.

The chain sees it as a single baseline. The coefficients and frailties move on the likelihood in which nothing is
imputed (likelihood.pxi). An update then makes these moves, of which the first two are made only as often as warm-up
finds useful:

1. the sizes of the hazards' parts (size_moves.pxi);
2. the cured fraction against the hazard (cure_trade.pxi);
3. the parameters of cure (cure_moves.pxi);
4. for each stratum, who is cured and what caused each event, and then its baseline sampler (allocation.pxi).
"""

# In warm-up, each update takes the running means of the subjects' chances this share of the way to their present
# values.
cdef double CHANCE_LEARNING_RATE = 0.05
# Warm-up adapts once in this many rounds, since that takes a pass over the subjects.
cdef Py_ssize_t ADAPTATION_INTERVAL = 2
# The sizes move in every update if this share of the information about the hazard is imputed. With less, their chance
# to move falls with the power SIZE_CHANCE_POWER of the share. These and the next two constants suit the cases of
# benchmarks/lifetimes.py.
cdef double MUCH_IMPUTED = 0.6
cdef double SIZE_CHANCE_POWER = 4
# The cured fraction is traded in every update if the trade's step is this multiple of the step that the parameters of
# cure can take alone. With a shorter step, it is traded much less often.
cdef double USEFUL_TRADE = 4
# An update that trades makes this many trades.
cdef Py_ssize_t N_TRADES = 3
# Each of the two moves is made in at least this share of the updates.
cdef double LEAST_CHANCE = 0.02
# Imputed events also hold the hazard's jumps in place. So if more than this share is imputed and the subjects are few,
# so that it costs little, an update after warm-up repeats its last two moves for several rounds.
cdef double IMPUTED_FOR_ROUNDS = 0.4
cdef Py_ssize_t FEW_SUBJECTS = 1000
cdef Py_ssize_t ROUNDS_IF_SMALL = 3
# With fractional weights the baseline samplers cannot run, so an update moves the sizes this many times.
cdef Py_ssize_t SIZE_MOVES_IF_FRACTIONAL = 2


@cython.final
cdef class LifetimeSampler(BaselineSampler):
    """Updates the baselines of all strata, and any parameters of cure.

    The level of a stratum's hazard, a factor s on all of it, is correlated with the coefficients but cannot be
    integrated out. So, as in ../interval_sampler.pxi, a move of the risks also changes s to keep s W fixed. Here the
    total rate W is the rate parameter of the gamma prior of s, plus the *informative* events: the sum of the
    subjects' cumulative hazards, each with a weight. That weight is the product of the row's weight, its chance of
    being uncured, and the model's share of its total hazard. Warm-up learns the weights, and any give a valid move.
    """

    cdef ObjectList baselines, allocations
    cdef LifetimeLikelihood likelihood
    cdef SizeMoves size_moves
    # Both are None without a cured fraction.
    cdef CureMoves cure
    cdef CureTrade trade
    cdef bint has_fractional_weights, repeats_rounds
    # The chance that an update moves the sizes, and that it trades the cured fraction. One or more means always.
    cdef double size_chance, trade_chance
    cdef Py_ssize_t n_rounds
    # An array (terms, subjects) of weights on the subjects' terms, whose weighted sum is the informative events.
    cdef double[:, ::1] informative
    # For each subject: the background's cumulative hazard while it was at risk, roughly, and its events that are
    # imputed in wide intervals.
    cdef const double[::1] background_hazards, loose_events
    # The running mean of the share of the information about the hazard that is imputed.
    cdef double imputed_share
    # For each episode: its informative events at a risk of one, and its risk multiplied by its stratum's s.
    cdef double[::1] exposure, scaled_risks
    cdef const double[::1] ones  # A dot product with these is the quickest way to add up an array over the episodes.
    # For each stratum: the shape and the rate of the prior of s, W at the present risks, and W at the proposed risks.
    # The present W is zero if the baseline has moved since it was computed.
    cdef double[::1] level_shapes, level_rates, present_totals, proposed_totals

    def __init__(self, ChainState state, makers, strata, cure, bint is_monotone):
        """Start a chain. `makers` and `strata` have each stratum's function that makes a sampler, and its subjects.

        `cure` is a `CureAxes`, or None. `is_monotone` says whether the hazards may only rise or only fall.
        """
        cdef Py_ssize_t stratum
        cdef HazardRateSampler baseline
        self.state = state
        self.baselines = ObjectList([make(state) for make in makers], HazardRateSampler)
        edges, hazards = zip(*[(baseline.sets.edges, baseline.hazard) for baseline in self.baselines.objects])
        layout = lay_out(strata, edges)
        self.likelihood = likelihood = LifetimeLikelihood(hazards, layout, cure is not None)
        self.allocations = ObjectList([
            Allocation(state, likelihood, baseline, stratum, layout.events[stratum])
            for stratum, baseline in enumerate(self.baselines.objects)
        ], Allocation)
        # The whole log-likelihood is in `log_likelihood`, with no part that is linear in the log risks left out.
        self.event_weights = np.zeros(self.likelihood.n_episodes)
        self.has_fractional_weights = layout.has_fractional_weights
        self.background_hazards, self.loose_events = layout.background_hazards, layout.loose_events
        self.informative = np.outer([0, 1, 0], layout.weights)
        self.exposure, self.scaled_risks = np.zeros((2, self.likelihood.n_episodes))
        self.ones = np.ones(self.likelihood.n_episodes)
        self.level_shapes, self.level_rates, self.present_totals, self.proposed_totals = np.zeros((4, len(strata)))
        sizes = Sizes(likelihood)
        self.size_moves = SizeMoves(state, sizes, self.informative, is_monotone)
        if cure is not None:
            self.cure = CureMoves(state, likelihood, cure)
            self.trade = CureTrade(state, sizes, self.cure)
        self.size_chance = self.trade_chance = 1
        # The first allocation needs a hazard of the right order, whatever the unit of time.
        self.likelihood.integrate()
        for stratum, baseline in enumerate(self.baselines.objects):
            total = self.likelihood.cumulative[self.likelihood.first_edge[stratum + 1] - 1]
            if total > 0:
                baseline.hazard.scale(strata[stratum].rough_rate * baseline.sets.edges.max() / total)

    def draws(self):
        """Return each stratum's arrays under names such as "0/rates", and those of cure under such as "cure/scale"."""
        parts = dict(enumerate(self.baselines.objects)) | ({} if self.cure is None else {"cure": self.cure})
        return {f"{key}/{name}": draws for key, part in parts.items() for name, draws in part.draws().items()}

    cdef int update(self, Risks risks) except -1 nogil:
        if risks.changed:
            self.take_risks(risks.values)
        self.present_totals[:] = 0
        if self.has_fractional_weights:
            for _ in range(SIZE_MOVES_IF_FRACTIONAL):
                self.size_moves.run()
        elif uniform(self.state.rng) < self.size_chance:
            self.size_moves.run()
        if self.cure is not None and uniform(self.state.rng) < self.trade_chance:
            self.trade.run(N_TRADES)
        for _ in range(ROUNDS_IF_SMALL if self.repeats_rounds and not self.state.warming_up else 1):
            self.run_round()
        return 0

    cdef int run_round(self) except -1 nogil:
        """Move the parameters of cure, and then allocate and run each stratum's baseline sampler."""
        cdef Py_ssize_t stratum
        self.likelihood.integrate()
        self.likelihood.find_terms(&self.likelihood.risks[0])
        if self.cure is None:
            self.likelihood.at_odds(&self.likelihood.odds[0])
        else:
            self.cure.run()
        if self.state.warming_up and self.n_rounds % ADAPTATION_INTERVAL == 0:
            self.adapt()
        self.n_rounds += 1
        if not self.has_fractional_weights:
            for stratum in range(self.likelihood.n_strata):
                (<Allocation>self.allocations.items[stratum]).run()
        return 0

    cdef int take_risks(self, const double* risks) except -1 nogil:
        """Store new relative risks, and multiply each stratum's hazard by the s that keeps s W fixed."""
        cdef Py_ssize_t stratum, episode
        cdef double factor
        cdef double* present = &self.likelihood.risks[0]
        for episode in range(self.likelihood.n_episodes):
            present[episode] = min(risks[episode], LARGEST_RISK)
        for stratum in range(self.likelihood.n_strata):
            factor = self.present_totals[stratum] / self.total_rate(stratum, present)
            if 0 < factor < INFINITY:
                (<HazardPath>self.likelihood.hazards.items[stratum]).scale(factor)
        return 0

    cdef void adapt(self) noexcept nogil:
        """Learn from the present state which events are informative, and how often to make the costly moves."""
        cdef Py_ssize_t subject, stratum
        cdef double weight, uncured, attributed, hazard, share, unseen, events = 0, imputed = 0
        cdef double rate = max(CHANCE_LEARNING_RATE, 1.0 / (1 + self.n_rounds // ADAPTATION_INTERVAL))
        for subject in range(self.likelihood.n_subjects):
            weight, hazard = self.likelihood.weights[subject], self.likelihood.terms[SURVIVED, subject]
            uncured, attributed = self.likelihood.uncured[subject], self.likelihood.attributed[subject]
            if not uncured >= 0:
                continue
            share = uncured * hazard / (hazard + self.background_hazards[subject]) if hazard > 0 else uncured
            self.informative[SURVIVED, subject] += rate * (weight * share - self.informative[SURVIVED, subject])
            # This is (1 - S) / S, the expected number of subjects who failed before they could enter (allocation.pxi).
            unseen = -expm1(-self.likelihood.terms[BEFORE, subject]) / (
                self.likelihood.odds[subject] + 1 / self.likelihood.entry_factor[subject]
            )
            events += weight * (attributed + unseen)
            # A cause that is drawn with the chance q carries the information q (1 - q).
            imputed += weight * (attributed * (1 - attributed) + unseen) + attributed * self.loose_events[subject]
        self.imputed_share += rate * (min(imputed / (events + 1), 1) - self.imputed_share)
        self.size_chance = max((self.imputed_share / MUCH_IMPUTED) ** SIZE_CHANCE_POWER, LEAST_CHANCE)
        self.repeats_rounds = self.imputed_share > IMPUTED_FOR_ROUNDS and self.likelihood.n_subjects < FEW_SUBJECTS
        self.settles_soon = self.size_chance < 1 and not self.has_fractional_weights
        if self.cure is not None:
            # The log odds of cure alone can take steps of 1 / sqrt(masses[0]).
            self.trade_chance = max((self.trade.step_size / USEFUL_TRADE) ** 2 * self.cure.masses[0], LEAST_CHANCE)
            self.settles_soon &= self.trade_chance < 1
        for stratum in range(self.likelihood.n_strata):
            self.settles_soon &= (<BaselineSampler>self.baselines.items[stratum]).settles_soon

    cdef int prepare_likelihood(self) except -1 nogil:
        """Bring the integrals and W up to date with the baselines. Return True, since `log_likelihood` has changed."""
        cdef Py_ssize_t stratum, episode
        cdef LevelPrior prior
        cdef const double* shares = &self.informative[SURVIVED, 0]
        cdef const double* survived = &self.likelihood.unit_terms[SURVIVED, 0]
        self.likelihood.integrate()
        for episode in range(self.likelihood.n_episodes):
            self.exposure[episode] = shares[self.likelihood.subject[episode]] * survived[episode]
        for stratum in range(self.likelihood.n_strata):
            (<HazardPath>self.likelihood.hazards.items[stratum]).write_level_prior(&prior)
            self.level_shapes[stratum], self.level_rates[stratum] = prior.shape, prior.rate
            self.present_totals[stratum] = self.total_rate(stratum, &self.likelihood.risks[0])
        return True

    cdef double total_rate(self, Py_ssize_t stratum, const double* risks) noexcept nogil:
        """Return a stratum's W, at these relative risks of all episodes."""
        cdef Py_ssize_t first = self.likelihood.first_episode[stratum]
        cdef Py_ssize_t n = self.likelihood.first_episode[stratum + 1] - first
        return self.level_rates[stratum] + vector.dot(risks + first, &self.exposure[first], n)

    cdef double log_likelihood(self, const double* risk, double* gradient) except? -1 nogil:
        """Return the log-likelihood plus the log prior of each log s, at the s that keeps s W fixed under these risks.

        The present hazards have s = 1. Unless `gradient` is NULL, it receives the derivative in each log risk.
        """
        cdef Py_ssize_t stratum, episode, first, stop
        cdef double* risks = &self.scaled_risks[0]
        cdef const double* exposure = &self.exposure[0]
        cdef double s, slope_in_log_s, total = 0
        for episode in range(self.likelihood.n_episodes):
            risks[episode] = min(risk[episode], LARGEST_RISK)
        for stratum in range(self.likelihood.n_strata):
            self.proposed_totals[stratum] = self.total_rate(stratum, risks)
            s = self.present_totals[stratum] / self.proposed_totals[stratum]
            if not 0 < s < INFINITY:
                return NAN
            total += self.level_shapes[stratum] * log(s) - self.level_rates[stratum] * s
            for episode in range(self.likelihood.first_episode[stratum], self.likelihood.first_episode[stratum + 1]):
                risks[episode] *= s
        self.likelihood.find_terms(risks)
        total += self.likelihood.at_odds(&self.likelihood.odds[0])
        if gradient == NULL:
            return total

        # Each risk g also acts through s, and the derivative of log s in log g is -g exposure / W.
        self.likelihood.write_risk_gradient(risks, gradient)
        for stratum in range(self.likelihood.n_strata):
            first, stop = self.likelihood.first_episode[stratum], self.likelihood.first_episode[stratum + 1]
            s = self.present_totals[stratum] / self.proposed_totals[stratum]
            slope_in_log_s = self.level_shapes[stratum] - self.level_rates[stratum] * s
            slope_in_log_s += vector.dot(gradient + first, &self.ones[0], stop - first)
            vector.add_product(
                -slope_in_log_s / self.present_totals[stratum], risks + first, exposure + first, gradient + first,
                stop - first,
            )
        return total

    cdef int record(self) except -1 nogil:
        cdef Py_ssize_t stratum
        for stratum in range(self.likelihood.n_strata):
            (<BaselineSampler>self.baselines.items[stratum]).record()
        return 0 if self.cure is None else self.cure.record()
