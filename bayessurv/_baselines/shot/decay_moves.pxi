"""Moves of a learned decay a, with the shocks' sizes changed to keep the hazard where the data hold it.

Few events hold only the hazard's overall height, and many hold it between all shocks.
"""

cdef double FIRST_STEP = 0.3, MOST_STEP = 5
cdef StepAdaptation ADAPTATION = StepAdaptation(target=0.4, gain=1, delay=5, decay=0.6)


cdef class DecayMoves:
    cdef ChainState state
    cdef ShockPrior prior
    cdef ShockPath path, proposed
    cdef Hyperparameter a  # its prior; the path has its value
    cdef Acceptance counts
    cdef double least_a, most_shocks
    cdef double[2] steps, n_adapted  # of the two kinds, in log a
    cdef double[::1] work

    def __init__(self, ChainState state, ShockPrior prior, ShockPath path, ShockPath spare, a, least_a, most_shocks):
        self.state, self.prior, self.path, self.proposed = state, prior, path, spare
        self.a, self.least_a, self.most_shocks = Hyperparameter(path.a, True, a.shape, a.rate), least_a, most_shocks
        self.counts, self.steps, self.work = state.acceptance("decay"), [FIRST_STEP] * 2, np.zeros(path.sums.n_cells)

    # One move. It needs the path's exposures, fades and levels up to date, and leaves them so.
    cdef int run(self) except -1 nogil:
        """Proposal: log a' = log a + step N(0, 1), with sizes of either kind, more often of that with the longer step.

        Ratio: prior(log a') / prior(log a) * exp(-change in the expected shocks) * prod(nu' / nu) over the random
        shocks * prod(hazard' / hazard) over the events * the kind's own part.
        """
        cdef bint each = uniform(self.state.rng) < 0.1 + 0.8 / (1 + (self.steps[0] / self.steps[1]) ** 4)
        cdef double new = self.path.a * exp(self.steps[each] * normal(self.state.rng))
        cdef bint accepted = self.counts.count(
            max(self.least_a, 1e-100) < new < 1e100 and accept(self.state.rng, self.log_ratio(new, each))
        )
        if accepted:
            self.path.swap(self.proposed)
            self.path.redraw_imputed()
        if self.state.warming_up:
            self.n_adapted[each] += 1
            self.steps[each] = adapted_step(&ADAPTATION, self.steps[each], accepted, self.n_adapted[each])
            self.steps[each] = min(self.steps[each], MOST_STEP)
        return 0

    # It leaves the new path in `proposed`.
    cdef double log_ratio(self, double new, bint each) except? -1 nogil:
        cdef Py_ssize_t index
        cdef double old = self.path.a, end = self.path.shocks[self.path.n_shocks].time, product = 1
        cdef double n_new = self.prior.expected(new, end), n_old = self.prior.expected(old, end)
        cdef double log_ratio = log_prior(&self.a, log(new)) - log_prior(&self.a, log(old)) - n_new + n_old
        if n_new > max(self.most_shocks, n_old):  # a chain may start beyond the bound
            return -INFINITY
        self.proposed.copy_shocks(self.path)
        for index in range(1, self.path.n_shocks):
            if not self.path.shocks[index].fixed:
                product *= (
                    self.prior.levy_density(self.proposed.shocks + index, new)
                    / self.prior.levy_density(self.path.shocks + index, old)
                )
                if not 1e-100 < product < 1e100:
                    log_ratio, product = log_ratio + log(product), 1
        self.proposed.set_decay(new)
        self.proposed.find_exposures()
        log_ratio += log(product) + (self.keep_each_height() if each else self.keep_height())
        if not log_ratio > -INFINITY:
            return -INFINITY
        self.proposed.find_levels()
        cdef double* work = &self.work[0]
        return log_ratio + self.proposed.log_hazard_at_events(work) - self.path.log_hazard_at_events(work)

    # This and `keep_each_height` set the proposed sizes, and return the log of that change's part of the ratio.
    cdef double keep_height(self) noexcept nogil:
        """The k random shocks share one factor f that keeps the sum over all shocks of size times B, the
        `posterior_rate`. Its part is f^(k - 1) W / W', with W the sum of old size times B over the k. If k = 0 the
        fixed shocks take the factor, and its part is f^(the sum of their shapes).
        """
        cdef Py_ssize_t index, n_random = self.path.n_shocks - self.path.n_fixed
        cdef const Shock* before = self.path.shocks
        cdef Shock* after = self.proposed.shocks
        cdef double old_weight = 0, new_weight = 0, of_others = 0
        for index in range(self.path.n_shocks):
            if n_random and before[index].fixed:
                of_others += before[index].size * (before[index].posterior_rate - after[index].posterior_rate)
            else:
                old_weight += before[index].size * before[index].posterior_rate
                new_weight += before[index].size * after[index].posterior_rate
        if self.path.n_shocks == 1 and self.prior.first_shape > 0:  # its size cancels, even if it has underflowed
            old_weight, new_weight = before[0].posterior_rate, after[0].posterior_rate
        cdef double factor = (old_weight + of_others) / new_weight if new_weight or n_random else 1
        if not factor > 0:
            return -INFINITY
        for index in range(self.path.n_shocks):
            if not (n_random and before[index].fixed):
                after[index].size *= factor
        if n_random:
            return (n_random - 1) * log(factor) + log(old_weight / new_weight)
        return self.path.fixed_shape * log(factor)

    cdef double keep_each_height(self) noexcept nogil:
        """The hazard stays as it is at one time m between each shock and the next, amid the data there. So the level
        after a shock at t takes the factor f = exp((a' - a) (m - t)), and the sizes J follow from the levels.

        Its part is the product over the shocks of f (J' / J)^(shape - 1) exp(J B - J' B').
        """
        cdef Py_ssize_t index
        cdef const Shock* old
        cdef Shock* new
        cdef double change = self.proposed.a - self.path.a, total = 0, middle = 0, inherited, factor
        for index in range(self.path.n_shocks):
            old, new = self.path.shocks + index, self.proposed.shocks + index
            inherited = exp(change * (middle - old.time))  # the factor on the hazard just before the shock
            middle = min(max(self.path.sums.edges[(old.cell + old[1].cell + 1) // 2], old.time), old[1].time)
            if not old.shape > 0:
                continue
            factor = exp(change * (middle - old.time))
            new.size = old.size * factor + self.path.hazard_before(index) * (factor - inherited)
            if not new.size > 0:
                return -INFINITY
            total += change * (middle - old.time) + old.size * old.posterior_rate - new.size * new.posterior_rate
            if old.shape != 1:
                total += (old.shape - 1) * log(new.size / old.size)
        return total
