"""The chain of ShotNoiseHazard."""

import numpy as np

from libc.math cimport INFINITY, exp, log

from .birth_times cimport BirthTimes
from .chain cimport Hyperparameter, Tape, log_prior
from .proportional cimport LevelLikelihood, ProportionalChain
from .random cimport accept, gamma, normal, uniform
from .shock_moves cimport move_shocks, move_sizes, redraw_given_allocation
from .shock_path cimport ShockPath
from .shock_prior cimport Shock, ShockPrior


cdef class ShotChain(ProportionalChain):
    cdef ShockPrior prior
    cdef ShockPath path, trial  # the trial holds a proposed decay
    cdef BirthTimes births
    cdef LevelLikelihood level_likelihood
    cdef Hyperparameter a
    cdef double least_a, a_step, typical_shocks
    cdef Py_ssize_t n_events
    cdef double[::1] at_risk, increments
    cdef Tape times, sizes, n_jumps, decays

    def __init__(self, seed, sets, *, ShockPrior prior, a, double least_a, opening_time):
        """A learned `a` stays above `least_a`. If the shock at zero is absent, another must come before the
        first event: `opening_time` is a time at which the prior allows it."""
        cdef Shock opening
        ProportionalChain.__init__(self, seed, sets)
        self.prior, self.a, self.least_a, self.a_step = prior, self.hyperparameter(a), least_a, 0.3
        if self.a.learned and self.a.value < 1.5 * least_a:
            self.a.value = least_a * (1.5 + uniform(self.rng))
        self.births = BirthTimes(sets.edges.max())
        self.n_events = sets.n_events.sum()
        self.at_risk, self.increments = np.zeros((2, self.sums.n_cells))
        self.path = ShockPath(self.sums, sets, prior.first_rate)
        self.trial = ShockPath(self.sums, sets, prior.first_rate)
        self.path.at_risk = self.trial.at_risk = &self.at_risk[0]
        self.path.a = self.a.value
        self.path.shocks[0].size = prior.first_shape > 0
        if opening_time is not None:
            opening = Shock(opening_time, log(opening_time), 1, 0, 0, 0, 0, 0, 0)
            prior.describe(&opening, self.a.value)
            self.path.locate(&opening)
            self.path.insert(1, opening)
        self.path.set_decay(self.a.value)
        self.typical_shocks = prior.expected(self.a.value, sets.edges.max())
        self.likelihood = self.level_likelihood = LevelLikelihood(self.sums.n_rows)
        self.times, self.sizes, self.n_jumps, self.decays = Tape(), Tape(), Tape(), Tape()

    def draws(self):
        return ProportionalChain.draws(self) | {
            "times": self.times.array(),
            "sizes": self.sizes.array(),
            "n_jumps": self.n_jumps.array().astype(int),
            "a": self.decays.array(),
        }

    cdef int update_baseline(self, const double* risk, bint risk_changed) except -1 nogil:
        cdef Py_ssize_t index
        if risk_changed:
            self.sums.at_risk(risk, &self.at_risk[0], NULL)
            self.path.weigh_cells()
        self.draw_overall_level()
        if self.warming_up:
            self.typical_shocks += 0.02 * (self.path.n_shocks - 1 - self.typical_shocks)
            for index in range(1, self.path.n_shocks):
                self.births.observe(self.path.shocks[index].time, 1)
            self.births.finish_round()
        # A local move costs O(log n) and the others O(n), so larger data afford more of them.
        cdef double n_local = (4 + self.typical_shocks / 2) * min(1 + self.sums.n_rows / 3000.0, 15)
        # A learned decay and the number of shocks hold each other tightly, and move only in many small turns.
        # Each turn costs O(n), and on the largest data no affordable number of them would do.
        for index in range(8 if self.a.learned and self.sums.n_rows < 30000 else 4):
            if index % 4 == 0:
                redraw_given_allocation(self.rng, self.path, self.prior)
                move_sizes(self.rng, self.path, self.prior)
            move_shocks(self.rng, self.path, self.prior, self.births, <Py_ssize_t>n_local)
            if self.a.learned:
                self.move_decay()
        return 0

    # A factor s on all sizes has the density s^(level_shape - 1) exp(-s sum of size cost).

    cdef double level_shape(self) noexcept nogil:
        return self.prior.first_shape + self.path.n_shocks - 1 + self.n_events

    cdef void forget_overall_level(self) noexcept nogil:
        """A lone shock at zero may have underflowed, and its size is all the level there is."""
        if self.path.n_shocks == 1:
            self.path.shocks[0].size = self.prior.first_shape > 0

    cdef void draw_overall_level(self) noexcept nogil:
        cdef Py_ssize_t index
        cdef double total = 0, factor
        cdef Shock* shocks = self.path.shocks
        self.forget_overall_level()
        for index in range(self.path.n_shocks):
            total += shocks[index].size * shocks[index].cost
        if total > 0:
            factor = gamma(self.rng, self.level_shape()) / total
            for index in range(self.path.n_shocks):
                shocks[index].size *= factor
        self.path.find_levels()

    cdef int move_decay(self) except -1 nogil:
        """Propose another a, with the shocks after zero rescaled so that the hazard keeps its height."""
        cdef double step = self.a_step * normal(self.rng), old = self.a.value, new = old * exp(step)
        cdef bint moved = max(self.least_a, 1e-100) < new < 1e100 and accept(self.rng, self.try_decay(old, new))
        if moved:
            self.a.value = new
            self.path.swap(self.trial)
        if self.warming_up:
            self.a_step *= exp((moved - 0.4) / (5.0 + self.iteration) ** 0.6)
        return 0

    cdef double try_decay(self, double old, double new) except? -1 nogil:
        cdef Py_ssize_t index
        cdef double end = self.path.shocks[self.path.n_shocks].time, factor
        cdef double log_ratio = (
            log_prior(&self.a, log(new)) - log_prior(&self.a, log(old))
            - self.prior.expected(new, end) + self.prior.expected(old, end)
        )
        self.trial.copy_shocks(self.path)
        for index in range(1, self.path.n_shocks):
            log_ratio += log(
                self.prior.describe(self.trial.shocks + index, new)
                / self.prior.describe(self.path.shocks + index, old)
            )
        self.trial.set_decay(new)
        self.trial.weigh_cells()
        # The later shocks share one factor that keeps the sum of size times cost. A lone first takes it itself.
        cdef Py_ssize_t first = self.path.n_shocks > 1
        cdef const Shock* before = self.path.shocks
        cdef Shock* after = self.trial.shocks
        cdef double old_weight = 0, new_weight = 0
        if not first:
            factor = before[0].cost / after[0].cost if self.prior.first_shape > 0 else 1
            log_ratio += self.prior.first_shape * log(factor)
        else:
            for index in range(1, self.path.n_shocks):
                old_weight += before[index].size * before[index].cost
                new_weight += before[index].size * after[index].cost
            factor = (old_weight + before[0].size * (before[0].cost - after[0].cost)) / new_weight
            if not factor > 0:
                return -INFINITY
            log_ratio += (self.path.n_shocks - 2) * log(factor) + log(old_weight / new_weight)
        for index in range(first, self.path.n_shocks):
            after[index].size *= factor
        self.trial.find_levels()
        return log_ratio + self.trial.log_hazard_at_events() - self.path.log_hazard_at_events()

    cdef int prepare_likelihood(self) except -1 nogil:
        cdef Py_ssize_t index
        cdef double rate = 0
        self.forget_overall_level()
        for index in range(self.path.n_shocks):
            rate += self.path.shocks[index].size * self.path.shocks[index].size_rate
        self.path.write_increments(&self.increments[0])
        self.sums.spread(&self.increments[0], &self.level_likelihood.exposure[0])
        # With no shock at all the shape is zero, and any rate gives the constant likelihood.
        self.level_likelihood.shape, self.level_likelihood.rate = self.level_shape(), rate if rate > 0 else 1
        self.likelihood.changed = True
        return 0

    cdef int record_baseline(self) except -1 nogil:
        cdef Py_ssize_t index
        for index in range(self.path.n_shocks):
            self.times.write(self.path.shocks[index].time)
            self.sizes.write(self.path.shocks[index].size)
        self.n_jumps.write(self.path.n_shocks - 1)
        return self.decays.write(self.a.value)
