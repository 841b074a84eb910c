"""Moves between the terms of an additive hazard, on the likelihood with the events unallocated."""

import numpy as np

from .vector import padded

from libc.math cimport exp, fabs, log
from libc.string cimport memset

from . cimport vector
from .random cimport accept, slice_move, uniform

cdef double MOST_LOG_ODDS = 20  # beyond, a trade's factors lose their digits


cdef struct Trade:
    # Two sides keep their total weight, and ours moves away from having `share` of it.
    const double* slope  # the relative change of each event's hazard for a unit of share
    Py_ssize_t n_events
    double share, our_shape, their_shape


cdef double density_of_trade(double log_odds, void* context) noexcept nogil:
    cdef Trade* trade = <Trade*>context
    cdef double odds = exp(log_odds)
    return (
        trade.our_shape * log_odds - (trade.our_shape + trade.their_shape) * log(1 + odds)
        + vector.sum_log_line(trade.slope, odds / (1 + odds) - trade.share, trade.n_events)
    )


cdef inline double weight_of(StepPath path) noexcept nogil:
    """A factor s on all its levels has the prior and survival term exp(-s weight)."""
    return path.level_rate() + path.expected_from(0, 0)


cdef inline void give(StepPath path, double time) noexcept nogil:
    path.event_times[path.n_events] = time
    path.n_events += 1


cdef class TermMoves:
    """Call `take_stock`, then any swaps and trades, then `allocate`."""

    def __init__(self, StepFamily family, sets, loadings):
        cdef StepPath path
        self.family, self.n_terms, self.n_events = family, family.n_paths, len(sets.event_times)
        # One spare place in each array keeps its first address valid when there are no events.
        self.event_times = np.r_[sets.event_times, 0.0]
        self.loadings = padded(loadings[:, np.r_[sets.event_rows, 0]])
        self.events_before_cell = sets.events_before_cell
        self.parts = padded(np.zeros((self.n_terms, self.n_events + 1)))
        self.hazard, self.work, self.chosen = padded(np.zeros((3, self.n_events + 1)))
        self.sizes = np.array([path.remaining[0] + path.first_rate for path in family.owned])
        self.ones, self.weights, self.factors = np.ones((3, self.n_terms))

    cdef void take_stock(self) noexcept nogil:
        cdef Py_ssize_t term
        for term in range(self.n_terms):
            self.take_stock_of(term)
        self.add_up(&self.ones[0], &self.hazard[0])

    cdef void take_stock_of(self, Py_ssize_t term) noexcept nogil:
        memset(&self.parts[term, 0], 0, self.n_events * sizeof(double))
        self.add_parts(<StepPath>self.path(term), 1, term, &self.parts[term, 0])
        self.weights[term] = weight_of(<StepPath>self.path(term))

    cdef void add_parts(self, StepPath path, double factor, Py_ssize_t term, double* out) noexcept nogil:
        """Add the path's levels times `factor`, times the term's z, at each event."""
        cdef Py_ssize_t index, event
        cdef double level
        cdef const double* loadings = &self.loadings[term, 0]
        for index in range(path.n_pieces):
            level = factor * path.pieces[index].level
            for event in range(self.first_event(path, index), self.first_event(path, index + 1)):
                out[event] += level * loadings[event]

    cdef void add_up(self, const double* factors, double* out) noexcept nogil:
        vector.combine(&self.parts[0, 0], self.parts.shape[1], factors, self.n_terms, out, self.parts.shape[1])

    cdef void rescale(self, Py_ssize_t term, double factor) noexcept nogil:
        (<StepPath>self.path(term)).scale_from(0, log(factor))
        self.weights[term] *= factor
        vector.combine(&self.parts[term, 0], 0, &factor, 1, &self.parts[term, 0], self.parts.shape[1])

    cdef void swap(self, Py_ssize_t first, Py_ssize_t second, const int* sides, double pull) noexcept nogil:
        """Exchange two terms' paths, rescaled to each other's exposure.

        When the hazard changes sharply, the few terms that have the jumps for it take most of the level. No
        small step leads from one choice of those terms to another. The other terms on a side follow its
        leader's change of weight, to the power `pull`, as dummies of one factor must.
        """
        cdef Py_ssize_t term
        cdef PyObject* one = self.path(first)
        cdef PyObject* other = self.path(second)
        cdef double factor = self.sizes[second] / self.sizes[first], log_ratio = 0, log_follow
        cdef double[2] new_weight = [
            (<StepPath>one).weight_with(<StepPath>other) * factor,
            (<StepPath>other).weight_with(<StepPath>one) / factor,
        ]
        cdef double* ratio = &self.work[0]
        cdef double* factors = &self.factors[0]
        for term in range(self.n_terms):
            factors[term] = 1
            if term == first or term == second:
                factors[term] = 0
                log_ratio += self.weights[term] - new_weight[term == second]
            elif sides[term] and pull:
                log_follow = pull * log(
                    new_weight[sides[term] < 0] / self.weights[second if sides[term] < 0 else first]
                )
                factors[term] = exp(log_follow)
                log_ratio += self.family.prior.first_shape * log_follow - (factors[term] - 1) * self.weights[term]
        self.add_up(factors, ratio)
        self.add_parts(<StepPath>other, factor, first, ratio)
        self.add_parts(<StepPath>one, 1 / factor, second, ratio)
        vector.divide(ratio, &self.hazard[0], ratio, self.n_events)
        if not accept(self.family.rng, log_ratio + vector.sum_log(ratio, self.n_events)):
            return
        (<StepPath>one).swap(<StepPath>other)
        (<StepPath>one).scale_from(0, log(factor))
        (<StepPath>other).scale_from(0, -log(factor))
        for term in range(self.n_terms):
            if term == first or term == second:
                self.take_stock_of(term)
            elif factors[term] != 1:
                self.rescale(term, factors[term])
        self.add_up(&self.ones[0], &self.hazard[0])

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
        for term in range(self.n_terms):
            self.factors[term] = sides[term] * total / weight[sides[term] < 0]
        cdef Trade trade = Trade(&self.work[0], self.n_events, weight[0] / total, shape[0], shape[1])
        self.add_up(&self.factors[0], &self.work[0])
        vector.divide(&self.work[0], &self.hazard[0], &self.work[0], self.n_events)
        log_odds = slice_move(
            self.family.rng, density_of_trade, &trade, log_odds, 2, -MOST_LOG_ODDS, MOST_LOG_ODDS
        )
        for term in range(self.n_terms):
            if sides[term]:
                self.rescale(term, fabs(self.factors[term]) / (1 + exp(-sides[term] * log_odds)))
        self.add_up(&self.ones[0], &self.hazard[0])

    cdef void allocate(self) noexcept nogil:
        """Give each event to a term in proportion to its part of the hazard, and redraw the overall levels."""
        cdef Py_ssize_t term, event
        cdef double* left = &self.work[0]
        cdef double* chosen = &self.chosen[0]
        cdef const double* parts
        for event in range(self.n_events):
            left[event] = uniform(self.family.rng) * self.hazard[event]
            chosen[event] = 0
        for term in range(self.n_terms - 1):
            parts = &self.parts[term, 0]
            for event in range(self.n_events):
                left[event] -= parts[event]
                chosen[event] += 1.0 if left[event] > 0 else 0.0
        for term in range(self.n_terms):
            (<StepPath>self.path(term)).n_events = 0
        for event in range(self.n_events):
            give(<StepPath>self.path(<Py_ssize_t>chosen[event]), self.event_times[event])
        for term in range(self.n_terms):
            (<StepPath>self.path(term)).recount_events()
            (<StepPath>self.path(term)).draw_overall_level()
