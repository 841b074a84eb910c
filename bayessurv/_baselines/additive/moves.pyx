"""Moves between the terms of an additive hazard, on the likelihood with the events unallocated."""

import numpy as np

from ..._numerics.vector import padded

from libc.math cimport exp, fabs, log
from libc.string cimport memset

from ..._mcmc.metropolis cimport accept
from ..._mcmc.slice_sampler cimport slice_move
from ..._numerics cimport vector
from ..._numerics.random cimport uniform
from ..step.path cimport StepPath
from ..step.prior cimport Piece

cdef double MOST_LOG_ODDS = 20  # beyond, the factors of a share's move lose their digits
cdef double SLICE_WIDTH = 2  # in log odds


cdef struct ShareConditional:
    # Two groups keep their total weight, and ours moves away from having `share` of it.
    const double* slope  # the relative change of each event's hazard for a unit of share, padded with zeros
    Py_ssize_t length
    double share, our_shape, their_shape


cdef double density_of_share(double log_odds, void* context) noexcept nogil:
    cdef ShareConditional* conditional = <ShareConditional*>context
    cdef double odds = exp(log_odds)
    return (
        conditional.our_shape * log_odds - (conditional.our_shape + conditional.their_shape) * log(1 + odds)
        + vector.sum_log_line(conditional.slope, odds / (1 + odds) - conditional.share, conditional.length)
    )


cdef inline void assign_event(StepPath path, double time) noexcept nogil:
    path.event_times[path.n_exact] = time
    path.n_exact += 1


cdef class TermMoves:
    def __init__(self, StepSweep sweep, sets, loadings, Imputation imputation):
        cdef StepPath path
        self.rng, self.sweep, self.imputation = sweep.state.rng, sweep, imputation
        rows = sets.event_rows if imputation is None else np.r_[sets.event_rows, sets.intervals.rows]
        self.n_terms, self.n_exact, self.n_events = sweep.paths.size, len(sets.event_rows), len(rows)
        self.increments = np.zeros(len(sets.edges))
        # One spare place in each array keeps its first address valid when there are no events.
        self.event_times = np.r_[sets.event_times, 0.0]
        self.loadings = padded(np.c_[loadings[:, rows], np.zeros(self.n_terms)])
        self.events_before_cell = sets.events_before_cell
        self.levels = padded(np.zeros((self.n_terms, self.n_events + 1)))
        self.hazard, self.work, self.chosen = padded(np.zeros((3, self.n_events + 1)))
        self.sizes = np.array([path.remaining[0] + path.first_rate for path in sweep.paths.objects])
        self.scales, self.weights, self.factors = np.ones((3, self.n_terms))

    cdef int compute_hazards(self) except -1 nogil:
        cdef Py_ssize_t term
        self.clear(&self.hazard[0])
        for term in range(self.n_terms):
            self.read_levels(term)
            self.scales[term] = 1
            self.weights[term] = (<StepPath>self.path(term)).level_rate()
            self.weights[term] += (<StepPath>self.path(term)).expected_from(0, 0)
            self.add_part(1, term, term, &self.hazard[0])
        return 0

    cdef int read_levels(self, Py_ssize_t term) except -1 nogil:
        cdef Py_ssize_t index, event
        cdef const Piece* pieces = (<StepPath>self.path(term)).pieces
        cdef double* levels = &self.levels[term, 0]
        cdef double level
        for index in range((<StepPath>self.path(term)).n_pieces):
            level = pieces[index].level
            for event in range(
                self.events_before_cell[pieces[index].cell], self.events_before_cell[pieces[index + 1].cell]
            ):
                levels[event] = level
        if self.imputation is not None:
            (<StepPath>self.path(term)).write_increments(&self.increments[0])
            for event in range(self.imputation.n_events):
                levels[self.n_exact + event] = self.increments[self.imputation.cells[event]]
        return 0

    cdef void clear(self, double* out) noexcept nogil:
        memset(out, 0, self.levels.shape[1] * sizeof(double))

    cdef void add_part(self, double factor, Py_ssize_t owner, Py_ssize_t term, double* out) noexcept nogil:
        vector.add_product(
            factor * self.scales[owner], &self.levels[owner, 0], &self.loadings[term, 0], out, self.levels.shape[1]
        )

    cdef void rescale(self, Py_ssize_t term, double factor) noexcept nogil:
        self.scales[term] *= factor
        self.weights[term] *= factor

    cdef int swap(self, Py_ssize_t first, Py_ssize_t second, const int* groups, double exponent) except -1 nogil:
        """When the hazard changes sharply, the few terms that have the jumps for it take most of the level, and no
        small step leads from one choice of those terms to another.

        Proposal: the two terms exchange paths, rescaled to each other's exposure. Each other term j of a group is
        multiplied by f_j = (its leader's change of weight)^exponent, as dummies of one factor must be. A common factor
        C on all m of them then restores their total weight, which the data hold firmly. Done twice, this undoes itself.
        Ratio: (C^m prod f_j)^a0 times the product over events of hazard' / hazard.
        """
        cdef Py_ssize_t term, n_moved = 0
        cdef PyObject* one = self.path(first)
        cdef PyObject* other = self.path(second)
        cdef double* factors = &self.factors[0]  # on the path that each term will have
        cdef double* change = &self.work[0]
        factors[first] = self.sizes[second] / self.sizes[first]
        factors[second] = 1 / factors[first]
        cdef double[2] new_weight = [
            (<StepPath>one).weight_with(<StepPath>other) * self.scales[second] * factors[first],
            (<StepPath>other).weight_with(<StepPath>one) * self.scales[first] * factors[second],
        ]
        cdef double old_total = 0, new_total = new_weight[0] + new_weight[1], log_factors = 0, log_follow
        for term in range(self.n_terms):
            if not groups[term]:
                continue
            n_moved += 1
            old_total += self.weights[term]
            if term != first and term != second:
                log_follow = exponent * log(
                    new_weight[groups[term] < 0] / self.weights[second if groups[term] < 0 else first]
                )
                factors[term] = exp(log_follow)
                log_factors += log_follow
                new_total += factors[term] * self.weights[term]
        cdef double common = old_total / new_total
        self.clear(change)
        for term in range(self.n_terms):
            if term == first or term == second:
                self.add_part(common * factors[term], first + second - term, term, change)
                self.add_part(-1, term, term, change)
            elif groups[term]:
                self.add_part(common * factors[term] - 1, term, term, change)
        vector.divide(change, &self.hazard[0], change, self.n_events)
        cdef double log_prior_ratio = self.sweep.prior.first_shape * (log_factors + n_moved * log(common))
        if not accept(self.rng, log_prior_ratio + vector.sum_log_line(change, 1, self.work.shape[0])):
            return False
        (<StepPath>one).swap(<StepPath>other)
        self.scales[first], self.scales[second] = self.scales[second], self.scales[first]
        for term in range(self.n_terms):
            if term == first or term == second:
                self.scales[term] *= common * factors[term]
                self.weights[term] = common * new_weight[term == second]
            elif groups[term]:
                self.rescale(term, common * factors[term])
        self.read_levels(first)
        self.read_levels(second)
        vector.add_product(1, change, &self.hazard[0], &self.hazard[0], self.n_events)
        return True

    cdef void move_share(self, const int* groups) noexcept nogil:
        """A slice move of group 1's share u of the weight, on the log odds.

        With m and m' terms in the groups, u is Beta(m a0, m' a0) times the product of the events' hazards.
        """
        cdef Py_ssize_t term
        cdef double[2] weight = [0, 0]
        cdef double[2] shape = [0, 0]
        for term in range(self.n_terms):
            if groups[term]:
                weight[groups[term] < 0] += self.weights[term]
                shape[groups[term] < 0] += self.sweep.prior.first_shape
        cdef double total = weight[0] + weight[1], log_odds = log(weight[0] / weight[1])
        if not fabs(log_odds) < MOST_LOG_ODDS:
            return
        cdef double* slope = &self.work[0]
        self.clear(slope)
        for term in range(self.n_terms):
            if groups[term]:
                self.add_part(groups[term] * total / weight[groups[term] < 0], term, term, slope)
        vector.divide(slope, &self.hazard[0], slope, self.n_events)
        cdef ShareConditional conditional = ShareConditional(
            slope, self.work.shape[0], weight[0] / total, shape[0], shape[1]
        )
        cdef double odds = exp(
            slice_move(self.rng, density_of_share, &conditional, log_odds, SLICE_WIDTH, -MOST_LOG_ODDS, MOST_LOG_ODDS)
        )
        cdef double[2] share = [odds / (1 + odds), 1 / (1 + odds)]
        for term in range(self.n_terms):
            if groups[term]:
                self.rescale(term, share[groups[term] < 0] * total / weight[groups[term] < 0])
        vector.add_product(share[0] - conditional.share, slope, &self.hazard[0], &self.hazard[0], self.n_events)

    cdef int allocate(self) except -1 nogil:
        """Gibbs: an event goes to each term with that term's share of its hazard."""
        cdef Py_ssize_t term, event
        cdef double* left = &self.work[0]
        cdef double* chosen = &self.chosen[0]
        for event in range(self.n_events):
            left[event] = uniform(self.rng) * self.hazard[event]
            chosen[event] = 0
        for term in range(self.n_terms - 1):
            self.add_part(-1, term, term, left)
            for event in range(self.n_events):
                chosen[event] += 1.0 if left[event] > 0 else 0.0
        for term in range(self.n_terms):
            (<StepPath>self.path(term)).n_exact = 0
            if self.imputation is not None:
                (<StepPath>self.path(term)).imputed.clear()
        for event in range(self.n_exact):
            assign_event(<StepPath>self.path(<Py_ssize_t>chosen[event]), self.event_times[event])
        for event in range(self.n_exact, self.n_events):
            (<StepPath>self.path(<Py_ssize_t>chosen[event])).imputed.add(self.imputation.cells[event - self.n_exact])
        for term in range(self.n_terms):
            if self.imputation is not None:
                (<StepPath>self.path(term)).imputed.accumulate()
            (<StepPath>self.path(term)).recount_events()
            (<StepPath>self.path(term)).draw_overall_level()
        return 0
