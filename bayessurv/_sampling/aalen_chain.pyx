"""The chain of MonotoneAalen.

Each event is allocated to one term of the hazard; given that, every term is a path as in JumpHazard.
Allocation alone moves level between correlated terms slowly, so terms also trade it directly.
"""

import numpy as np

from libc.math cimport exp, fabs, log, log1p

from . cimport vector
from .chain cimport Chain
from .random cimport pick, slice_move, uniform
from .risk_sums cimport RiskSums
from .step_family cimport StepFamily
from .step_path cimport StepPath
from .step_prior cimport StepPrior

cdef double MOST_LOG_ODDS = 20  # beyond, a trade's factors lose their digits


cdef struct Trade:
    # Two terms keep their total weight, and the first one's share moves from `share`.
    const double* slope  # the relative change of each event's hazard for a unit of share
    Py_ssize_t n_events
    double share, first_shape


cdef double density_of_trade(double log_odds, void* context) noexcept nogil:
    cdef Trade* trade = <Trade*>context
    cdef double odds = exp(log_odds)
    return trade.first_shape * (log_odds - 2 * log1p(odds)) + vector.sum_log_line(
        trade.slope, odds / (1 + odds) - trade.share, trade.n_events
    )


cdef class AalenChain(Chain):
    cdef StepFamily family
    cdef Py_ssize_t n_terms, n_events
    cdef const double[:, ::1] loadings  # z of each term at each event
    cdef const double[::1] event_times
    cdef const Py_ssize_t[::1] events_before_cell
    cdef double[:, ::1] parts  # each term's part of the hazard at each event, before `factors`
    cdef double[::1] hazard, work, chosen, factors, weights

    def __init__(self, seed, sets, const double[:, ::1] loadings, *, double a0, b0, a, double c, d):
        """`loadings` holds z, a term a row; `b0` has one rate for each term."""
        cdef StepPath path
        Chain.__init__(self, seed)
        sums, prior = RiskSums(sets), StepPrior(self, d, c, a, 0, a0, sets.edges.max())
        event_times = np.repeat(sets.edges[1:], sets.n_events)
        self.n_terms, self.n_events = len(b0), len(event_times)
        paths = []
        for term in range(self.n_terms):
            path = StepPath(self, prior, sums, b0[term], event_times)
            path.set_risks(&loadings[term, 0])
            path.scale_from(0, log(a0 / b0[term]) + 3 * (uniform(self.rng) - 0.5))
            paths.append(path)
        self.family = StepFamily(self, prior, paths)
        # One spare place in each array keeps its first address valid when there are no events.
        self.event_times = np.r_[event_times, 0.0]
        self.loadings = np.ascontiguousarray(np.asarray(loadings)[:, np.r_[sets.event_rows, 0]])
        self.events_before_cell = np.r_[0, sets.n_events.cumsum()].astype(np.intp)
        self.parts = np.zeros((self.n_terms, self.n_events + 1))
        self.hazard, self.work, self.chosen = np.zeros((3, self.n_events + 1))
        self.factors, self.weights = np.zeros((2, self.n_terms))

    def draws(self):
        return self.family.draws()

    cdef int step(self) except -1 nogil:
        cdef Py_ssize_t term
        for term in range(self.n_terms):
            self.write_parts(<StepPath>self.family.paths[term], term)
        self.add_up_hazard()
        if self.n_terms > 1 and self.n_events:
            for term in range(self.n_terms):
                self.trade(term, (term + 1 + pick(self.rng, self.n_terms - 1)) % self.n_terms)
            self.add_up_hazard()
        self.allocate()
        for term in range(self.n_terms):
            (<StepPath>self.family.paths[term]).scale_from(0, log(self.factors[term]))
            (<StepPath>self.family.paths[term]).recount_events()
            (<StepPath>self.family.paths[term]).draw_overall_level()
        return self.family.update(self.warming_up, 2 + 16 // self.n_terms, 0.5)

    cdef int record(self) except -1 nogil:
        return self.family.record()

    cdef void write_parts(self, StepPath path, Py_ssize_t term) noexcept nogil:
        cdef Py_ssize_t index, event
        cdef double level
        cdef double* parts = &self.parts[term, 0]
        cdef const double* loadings = &self.loadings[term, 0]
        for index in range(path.n_pieces):
            level = path.pieces[index].level
            for event in range(
                self.events_before_cell[path.pieces[index].cell],
                self.events_before_cell[path.pieces[index + 1].cell],
            ):
                parts[event] = level * loadings[event]
        self.factors[term] = 1
        self.weights[term] = path.level_rate() + path.expected_from(0, 0)

    cdef void add_up_hazard(self) noexcept nogil:
        vector.combine(
            &self.parts[0, 0], self.n_events + 1, &self.factors[0], self.n_terms, &self.hazard[0], self.n_events
        )

    cdef void trade(self, Py_ssize_t first, Py_ssize_t second) noexcept nogil:
        """Scale one term up and another down, keeping their weight: expected events plus the prior's rate."""
        cdef Py_ssize_t event
        cdef double total = self.weights[first] + self.weights[second]
        cdef double log_odds = log(self.weights[first] / self.weights[second])
        if not fabs(log_odds) < MOST_LOG_ODDS:
            return
        cdef double* slope = &self.work[0]
        cdef double* hazard = &self.hazard[0]
        cdef double[2] per_share = [
            self.factors[first] * total / self.weights[first],
            -self.factors[second] * total / self.weights[second],
        ]
        vector.combine(
            &self.parts[first, 0], (second - first) * (self.n_events + 1), per_share, 2, slope, self.n_events
        )
        for event in range(self.n_events):
            slope[event] /= hazard[event]
        cdef Trade trade = Trade(slope, self.n_events, self.weights[first] / total, self.family.prior.first_shape)
        log_odds = slice_move(self.rng, density_of_trade, &trade, log_odds, 3, -MOST_LOG_ODDS, MOST_LOG_ODDS)
        cdef double share = 1 / (1 + exp(-log_odds)), rest = 1 / (1 + exp(log_odds))
        for event in range(self.n_events):
            hazard[event] *= 1 + (share - trade.share) * slope[event]
        self.factors[first], self.factors[second] = share * per_share[0], -rest * per_share[1]
        self.weights[first], self.weights[second] = share * total, rest * total

    cdef void allocate(self) noexcept nogil:
        """Give each event to a term in proportion to that term's part of its hazard."""
        cdef Py_ssize_t term, event
        cdef double factor
        cdef double* left = &self.work[0]
        cdef double* chosen = &self.chosen[0]
        cdef const double* parts
        for event in range(self.n_events):
            left[event] = uniform(self.rng) * self.hazard[event]
            chosen[event] = 0
        for term in range(self.n_terms - 1):
            factor, parts = self.factors[term], &self.parts[term, 0]
            for event in range(self.n_events):
                left[event] -= factor * parts[event]
                chosen[event] += 1.0 if left[event] > 0 else 0.0
        for term in range(self.n_terms):
            (<StepPath>self.family.paths[term]).n_events = 0
        for event in range(self.n_events):
            give(<StepPath>self.family.paths[<Py_ssize_t>chosen[event]], self.event_times[event])


cdef inline void give(StepPath path, double time) noexcept nogil:
    path.event_times[path.n_events] = time
    path.n_events += 1
