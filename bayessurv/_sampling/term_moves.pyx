"""Moves between the terms of an additive hazard, on the likelihood with the events unallocated."""

import numpy as np

from .vector import padded

from libc.math cimport exp, fabs, log
from libc.string cimport memset

from . cimport vector
from .random cimport accept, slice_move, uniform
from .step_prior cimport Piece

cdef double MOST_LOG_ODDS = 20  # beyond, a trade's factors lose their digits


cdef struct Trade:
    # Two sides keep their total weight, and ours moves away from having `share` of it.
    const double* slope  # the relative change of each event's hazard for a unit of share, padded with zeros
    Py_ssize_t length
    double share, our_shape, their_shape


cdef double density_of_trade(double log_odds, void* context) noexcept nogil:
    cdef Trade* trade = <Trade*>context
    cdef double odds = exp(log_odds)
    return (
        trade.our_shape * log_odds - (trade.our_shape + trade.their_shape) * log(1 + odds)
        + vector.sum_log_line(trade.slope, odds / (1 + odds) - trade.share, trade.length)
    )


cdef inline void give(StepPath path, double time) noexcept nogil:
    path.event_times[path.n_events] = time
    path.n_events += 1


cdef class TermMoves:
    """Call `take_stock`, then any swaps and trades, then `allocate`.

    In between, a term's hazard is its path times its entry in `scales`. A factor s on that has the prior and
    survival term exp(-s weight).
    """

    def __init__(self, StepFamily family, sets, loadings):
        cdef StepPath path
        self.family, self.n_terms, self.n_events = family, family.n_paths, len(sets.event_times)
        # One spare place in each array keeps its first address valid when there are no events.
        self.event_times = np.r_[sets.event_times, 0.0]
        self.loadings = padded(np.c_[loadings[:, sets.event_rows], np.zeros(self.n_terms)])
        self.events_before_cell = sets.events_before_cell
        self.levels = padded(np.zeros((self.n_terms, self.n_events + 1)))
        self.hazard, self.work, self.chosen = padded(np.zeros((3, self.n_events + 1)))
        self.sizes = np.array([path.remaining[0] + path.first_rate for path in family.owned])
        self.scales, self.weights, self.factors = np.ones((3, self.n_terms))

    cdef void take_stock(self) noexcept nogil:
        cdef Py_ssize_t term
        self.clear(&self.hazard[0])
        for term in range(self.n_terms):
            self.read_levels(term)
            self.scales[term] = 1
            self.weights[term] = (<StepPath>self.path(term)).level_rate()
            self.weights[term] += (<StepPath>self.path(term)).expected_from(0, 0)
            self.add_part(1, term, term, &self.hazard[0])

    cdef void read_levels(self, Py_ssize_t term) noexcept nogil:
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

    cdef void clear(self, double* out) noexcept nogil:
        memset(out, 0, self.levels.shape[1] * sizeof(double))

    cdef void add_part(self, double factor, Py_ssize_t owner, Py_ssize_t term, double* out) noexcept nogil:
        """Add, at each event, `factor` times the owner's levels times the term's z."""
        vector.add_product(
            factor * self.scales[owner], &self.levels[owner, 0], &self.loadings[term, 0], out, self.levels.shape[1]
        )

    cdef void rescale(self, Py_ssize_t term, double factor) noexcept nogil:
        self.scales[term] *= factor
        self.weights[term] *= factor

    cdef void swap(self, Py_ssize_t first, Py_ssize_t second, const int* sides, double pull) noexcept nogil:
        """Exchange two terms' paths, rescaled to each other's exposure.

        When the hazard changes sharply, the few terms that have the jumps for it take most of the level. No
        small step leads from one choice of those terms to another. The other terms on a side follow its
        leader's change of weight, to the power `pull`, as dummies of one factor must. A common factor then
        restores the total weight, which the data hold firmly. Done twice, all this undoes itself.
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
            if not sides[term]:
                continue
            n_moved += 1
            old_total += self.weights[term]
            if term != first and term != second:
                log_follow = pull * log(
                    new_weight[sides[term] < 0] / self.weights[second if sides[term] < 0 else first]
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
            elif sides[term]:
                self.add_part(common * factors[term] - 1, term, term, change)
        vector.divide(change, &self.hazard[0], change, self.n_events)
        cdef double log_prior_ratio = self.family.prior.first_shape * (log_factors + n_moved * log(common))
        if not accept(self.family.rng, log_prior_ratio + vector.sum_log_line(change, 1, self.work.shape[0])):
            return
        (<StepPath>one).swap(<StepPath>other)
        self.scales[first], self.scales[second] = self.scales[second], self.scales[first]
        for term in range(self.n_terms):
            if sides[term]:
                self.rescale(term, common * factors[term])
        self.weights[first], self.weights[second] = common * new_weight[0], common * new_weight[1]
        self.read_levels(first)
        self.read_levels(second)
        vector.add_product(1, change, &self.hazard[0], &self.hazard[0], self.n_events)

    cdef void trade(self, const int* sides) noexcept nogil:
        """Scale the terms of side 1 up and those of side -1 down, or the reverse, keeping their total weight."""
        cdef Py_ssize_t term
        cdef double[2] weight = [0, 0]
        cdef double[2] shape = [0, 0]
        for term in range(self.n_terms):
            if sides[term]:
                weight[sides[term] < 0] += self.weights[term]
                shape[sides[term] < 0] += self.family.prior.first_shape
        cdef double total = weight[0] + weight[1], log_odds = log(weight[0] / weight[1])
        if not fabs(log_odds) < MOST_LOG_ODDS:
            return
        cdef double* slope = &self.work[0]
        self.clear(slope)
        for term in range(self.n_terms):
            if sides[term]:
                self.add_part(sides[term] * total / weight[sides[term] < 0], term, term, slope)
        vector.divide(slope, &self.hazard[0], slope, self.n_events)
        cdef Trade trade = Trade(slope, self.work.shape[0], weight[0] / total, shape[0], shape[1])
        cdef double odds = exp(
            slice_move(self.family.rng, density_of_trade, &trade, log_odds, 2, -MOST_LOG_ODDS, MOST_LOG_ODDS)
        )
        cdef double[2] share = [odds / (1 + odds), 1 / (1 + odds)]
        for term in range(self.n_terms):
            if sides[term]:
                self.rescale(term, share[sides[term] < 0] * total / weight[sides[term] < 0])
        vector.add_product(share[0] - trade.share, slope, &self.hazard[0], &self.hazard[0], self.n_events)

    cdef void allocate(self) noexcept nogil:
        """Give each event to a term in proportion to its part of the hazard, and redraw the overall levels."""
        cdef Py_ssize_t term, event
        cdef double* left = &self.work[0]
        cdef double* chosen = &self.chosen[0]
        for event in range(self.n_events):
            left[event] = uniform(self.family.rng) * self.hazard[event]
            chosen[event] = 0
        for term in range(self.n_terms - 1):
            self.add_part(-1, term, term, left)
            for event in range(self.n_events):
                chosen[event] += 1.0 if left[event] > 0 else 0.0
        for term in range(self.n_terms):
            (<StepPath>self.path(term)).n_events = 0
        for event in range(self.n_events):
            give(<StepPath>self.path(<Py_ssize_t>chosen[event]), self.event_times[event])
        for term in range(self.n_terms):
            (<StepPath>self.path(term)).recount_events()
            (<StepPath>self.path(term)).draw_overall_level()
