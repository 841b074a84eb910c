"""The MCMC moves of a learned decay a, the rate at which the shocks of a shot-noise hazard fade.

A new decay alone would move the hazard away from where the data hold it, so each move changes the shocks' sizes too.
When events are few, the data determine only the hazard's overall height. When they are many, the data determine its
height between each two shocks. So there are two kinds of move: one keeps the overall height, and one keeps each height.

A shock is a sudden rise in the hazard, and a path is a whole hazard, held as an array of shocks. A shock is fixed if
its time is preset (time zero, or a time that the user gave), and is otherwise random. Below, J is the size of a shock's
rise, and "shape" is the shape of the gamma prior of J. B is the shock's `posterior_rate`: the rate of that prior, plus
the events expected from a unit of size. A prime marks a proposed value. `Shock` and `ShockPrior` are in
shock_prior.pxi, and `ShockPath` is in path.pxi.
"""

# A step is the standard deviation of a proposed change in log a. Each kind of move starts with this step.
cdef double FIRST_STEP = 0.3
# Tuning never takes a step above this value.
cdef double LARGEST_STEP = 5
# Warm-up tunes each kind's step toward an acceptance rate of 40%. The nth tuning changes the log of the step by gain *
# (accepted - target) / (n + delay)^decay. This `decay` has nothing to do with a.
cdef StepAdaptation ADAPTATION = StepAdaptation(target=0.4, gain=1, delay=5, decay=0.6)


cdef class DecayMoves:
    """Metropolis-Hastings moves of the decay of one path, together with the sizes of its shocks."""

    cdef ChainState state
    cdef ShockPrior prior
    # A proposal is built in `proposed`, and swapped into `path` if it is accepted.
    cdef ShockPath path, proposed
    # The gamma prior of the decay. The value stored with it is not used, since the present decay is `path.a`.
    cdef Hyperparameter decay_prior
    cdef Acceptance counts
    # The prior is truncated to decays above `least_a` under which at most `most_shocks` random shocks are expected.
    cdef double least_a, most_shocks
    # Each kind of move has a step in log a, and a count of its tunings. Entry 0 is for the kind that keeps the overall
    # height, and entry 1 for the kind that keeps each height.
    cdef double[2] steps, n_adapted
    cdef double[::1] work

    def __init__(self, ChainState state, ShockPrior prior, ShockPath path, ShockPath spare, a, least_a, most_shocks):
        """Set up the moves. `a` is the decay's `Gamma` prior, and `spare` is a second path, to hold the proposals."""
        self.state, self.prior, self.path, self.proposed = state, prior, path, spare
        self.decay_prior = Hyperparameter(path.a, True, a.shape, a.rate)
        self.least_a, self.most_shocks = least_a, most_shocks
        self.counts = state.acceptance("decay")
        self.steps = [FIRST_STEP] * 2
        self.work = np.zeros(path.sums.n_cells)

    cdef int run(self) except -1 nogil:
        """Make one move of the decay and the sizes. It needs the path's B to be up to date, and leaves B up to date.

        Proposal: log a' = log a + step N(0, 1), with the sizes from `keep_overall_height` or from `keep_each_height`.
        The kind with the longer step is picked more often, with a probability of up to 0.9.

        Ratio: the product of five factors.

        - prior(log a') / prior(log a);
        - exp(-(the change in the prior's expected number of random shocks));
        - the product over the random shocks of nu' / nu, where nu is the prior rate of shocks at the shock's time,
          multiplied by the rate of the exponential prior of J (`ShockPrior.levy_density`);
        - the product over the events of hazard' / hazard;
        - a factor for the change of the sizes, whose log `keep_overall_height` or `keep_each_height` returns.
        """
        cdef bint each_height = uniform(self.state.rng) < 0.1 + 0.8 / (1 + (self.steps[0] / self.steps[1]) ** 4)
        cdef Py_ssize_t kind = 1 if each_height else 0
        cdef double new_a = self.path.a * exp(self.steps[kind] * normal(self.state.rng))
        # The decay is also kept between 1e-100 and 1e100, far from the limits of a float.
        cdef bint accepted = self.counts.count(
            max(self.least_a, 1e-100) < new_a < 1e100 and accept(self.state.rng, self.propose(new_a, each_height))
        )
        if accepted:
            self.path.swap(self.proposed)
            # Events known only by a censoring interval are placed anew before or after the shocks near them.
            self.path.redraw_imputed()
        if self.state.warming_up:
            self.n_adapted[kind] += 1
            self.steps[kind] = adapted_step(&ADAPTATION, self.steps[kind], accepted, self.n_adapted[kind])
            self.steps[kind] = min(self.steps[kind], LARGEST_STEP)
        return 0

    cdef double propose(self, double new_a, bint each_height) except? -1 nogil:
        """Build the path with the decay `new_a` in `proposed`, and return the log of the acceptance ratio in `run`."""
        cdef Py_ssize_t index
        cdef double old_a = self.path.a
        # The entry after the last shock marks the end of the follow-up.
        cdef double end = self.path.shocks[self.path.n_shocks].time
        cdef double product = 1
        cdef double n_new = self.prior.expected(new_a, end), n_old = self.prior.expected(old_a, end)
        cdef double log_ratio = (
            log_prior(&self.decay_prior, log(new_a)) - log_prior(&self.decay_prior, log(old_a)) - n_new + n_old
        )
        # Reject a decay that expects more than `most_shocks` shocks, unless the present decay expects at least as many.
        # A chain that starts beyond the limit can then move toward it.
        if n_new > max(self.most_shocks, n_old):
            return -INFINITY
        self.proposed.copy_shocks(self.path)
        for index in range(1, self.path.n_shocks):
            if not self.path.shocks[index].fixed:
                # The first call also sets the rate of the prior of the proposed shock's size, for the new decay.
                product *= (
                    self.prior.levy_density(self.proposed.shocks + index, new_a)
                    / self.prior.levy_density(self.path.shocks + index, old_a)
                )
                # Multiplying spares a logarithm for each shock. The log is taken before the product can overflow or
                # underflow.
                if not 1e-100 < product < 1e100:
                    log_ratio += log(product)
                    product = 1
        self.proposed.set_decay(new_a)
        self.proposed.find_exposures()
        log_ratio += log(product) + (self.keep_each_height() if each_height else self.keep_overall_height())
        if not log_ratio > -INFINITY:
            return -INFINITY
        self.proposed.find_levels()
        cdef double* work = &self.work[0]
        return log_ratio + self.proposed.log_hazard_at_events(work) - self.path.log_hazard_at_events(work)

    cdef double keep_overall_height(self) noexcept nogil:
        """Set the proposed sizes so that the sum of J B over all shocks stays as it is.

        That sum is the expected number of events plus a term from the sizes' priors, so it measures the overall height.
        The sizes of the k random shocks are all multiplied by one factor f. If k = 0, the sizes of the fixed shocks are
        multiplied instead.

        Return the log of this change's factor in the acceptance ratio. That factor is f^(k - 1) W / W', where W and W'
        are the sums of J B and of J B' over the random shocks. If k = 0, it is f^(the sum of the fixed shocks' shapes).
        """
        cdef Py_ssize_t index, n_random = self.path.n_shocks - self.path.n_fixed
        cdef const Shock* old = self.path.shocks
        cdef Shock* new = self.proposed.shocks
        # The two weights are the sums of J B and of J B' over the shocks that are scaled. `unscaled_loss` is the sum of
        # J (B - B') over the other shocks, which the scaled shocks must make up.
        cdef double old_weight = 0, new_weight = 0, unscaled_loss = 0
        for index in range(self.path.n_shocks):
            if n_random and old[index].fixed:
                unscaled_loss += old[index].size * (old[index].posterior_rate - new[index].posterior_rate)
            else:
                old_weight += old[index].size * old[index].posterior_rate
                new_weight += old[index].size * new[index].posterior_rate
        if self.path.n_shocks == 1 and self.prior.first_shape > 0:
            # With a lone shock, f = J B / (J B') = B / B'. Leaving J out keeps f right even if J has underflowed.
            old_weight, new_weight = old[0].posterior_rate, new[0].posterior_rate
        cdef double factor = (old_weight + unscaled_loss) / new_weight if new_weight or n_random else 1
        if not factor > 0:
            return -INFINITY
        for index in range(self.path.n_shocks):
            if not (n_random and old[index].fixed):
                new[index].size *= factor
        if n_random:
            return (n_random - 1) * log(factor) + log(old_weight / new_weight)
        return self.path.fixed_shape * log(factor)

    cdef double keep_each_height(self) noexcept nogil:
        """Set the proposed sizes so that the hazard stays as it is at one time m between each shock and the next.

        The time m is about the median of the data's distinct times between the two shocks. The hazard just after a
        shock at time t is then multiplied by f = exp((a' - a) (m - t)), and the sizes follow from those hazards.

        Return the log of this change's factor in the acceptance ratio. That factor is the product over the shocks of
        f (J' / J)^(shape - 1) exp(J B - J' B').
        """
        cdef Py_ssize_t index
        cdef const Shock* old
        cdef Shock* new
        cdef double change = self.proposed.a - self.path.a, total = 0, middle = 0, factor_before, factor
        for index in range(self.path.n_shocks):
            old, new = self.path.shocks + index, self.proposed.shocks + index
            # The previous shock's m sets the factor on the hazard just before this shock.
            factor_before = exp(change * (middle - old.time))
            middle = min(max(self.path.sums.edges[(old.cell + old[1].cell + 1) // 2], old.time), old[1].time)
            # A shape of zero means that the prior has no shock at time zero, so that size stays zero.
            if not old.shape > 0:
                continue
            factor = exp(change * (middle - old.time))
            new.size = old.size * factor + self.path.hazard_before(index) * (factor - factor_before)
            if not new.size > 0:
                return -INFINITY
            total += change * (middle - old.time) + old.size * old.posterior_rate - new.size * new.posterior_rate
            if old.shape != 1:
                total += (old.shape - 1) * log(new.size / old.size)
        return total
