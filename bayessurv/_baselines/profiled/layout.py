"""The arrays from which the compiled profile likelihoods are made. Each layout sorts the rows in its own `order`.

`y` has the rows' outcomes and weights, and `strata` the index of each row's stratum. A row that was never at risk is
left out.
"""

from typing import NamedTuple

import numpy as np

from ..._checks.matched_sets import allow_exact_likelihood
from ..._input.outcome import Outcome
from ..._input.weights import are_fractional
from ..._numerics.ranges import joined_ranges
from ..._risk_sets.at_risk import RiskSets
from ..._risk_sets.episodes import piece_of
from ..._risk_sets.stacked import efron_steps, stacked_sets

# The piecewise likelihood has a rate for each piece in each stratum, and at most this many rates in all.
_MOST_SLOTS = 10_000_000


class Steps(NamedTuple):
    """The steps of Efron's rule: each one's cell, its share of the tie's events, and the share still at risk."""

    cells: np.ndarray
    shares: np.ndarray
    shares_left: np.ndarray


class ExactSets(NamedTuple):
    """The ties that get the exact conditional likelihood, each with its cell and its number of cases.

    The rows at risk in set k are members[first_member[k]:first_member[k + 1]], with a row repeated for each subject.
    """

    cells: np.ndarray
    n_cases: np.ndarray
    first_member: np.ndarray
    members: np.ndarray


class PartialLayout(NamedTuple):
    """The data of Cox's stratified partial likelihood.

    A *tie* is the events of one stratum at one time, even if there is only one. A *cell* is the stretch of time that
    ends with the tie, in the risk sets `sets`, which give every row a weight of one. By Efron's rule a tie's events
    leave the risk set one after another, in *steps*.
    """

    order: np.ndarray
    weights: np.ndarray
    exact_events: np.ndarray
    sets: RiskSets
    steps: Steps
    exact_sets: ExactSets
    # The number of ties of several events that were meant to be exact sets, but follow Efron's rule.
    n_approximated: int

    @classmethod
    def of(cls, y: Outcome, strata: np.ndarray, wants_exact: bool) -> "PartialLayout":
        """Return the layout. With `wants_exact`, each tie of several events becomes an exact set if it can."""
        order, sets = stacked_sets(y, strata)
        weights = sets.weights
        # Whole weights count subjects. Under any other weights, each row is one subject.
        counts = np.ones(len(order), np.intp) if are_fractional(weights) else weights
        events = sets.event_counts > 0
        by_subject = RiskSets(sets.edges, sets.start, sets.stop, counts * events, counts)
        n_events = by_subject.n_events
        candidates = (n_events > 1) & wants_exact
        is_small = allow_exact_likelihood(n_events, by_subject.n_at_risk)
        exact_sets = _exact_sets(by_subject, np.flatnonzero(candidates & is_small), weights / counts)
        cells = np.setdiff1d(np.flatnonzero(n_events), exact_sets.cells)
        ties, shares, shares_gone = efron_steps(n_events[cells])
        by_row = RiskSets(sets.edges, sets.start, sets.stop, events * 1, np.ones(len(order), np.intp))
        n_approximated = int(candidates.sum()) - len(exact_sets.cells)
        steps = Steps(cells[ties], shares, 1 - shares_gone)
        return cls(order, weights, events, by_row, steps, exact_sets, n_approximated)


def _exact_sets(sets: RiskSets, cells: np.ndarray, subject_weights: np.ndarray) -> ExactSets:
    """Return the exact sets of those `cells` in which all the rows at risk have equal `subject_weights`."""
    first = np.searchsorted(cells, sets.start)
    rows, set_of_row = joined_ranges(first, np.searchsorted(cells, sets.stop) - first)
    lowest, highest = np.full(len(cells), np.inf), np.zeros(len(cells))
    np.minimum.at(lowest, set_of_row, subject_weights[rows])
    np.maximum.at(highest, set_of_row, subject_weights[rows])
    is_even = lowest == highest
    by_set = np.argsort(set_of_row, kind="stable")
    rows, cells = rows[by_set[is_even[set_of_row[by_set]]]], cells[is_even]
    first_member = np.r_[0, sets.n_at_risk[cells].cumsum()]
    return ExactSets(cells, sets.n_events[cells], first_member, np.repeat(rows, sets.weights[rows]))


class IntervalLayout(NamedTuple):
    """The censoring intervals, of which number k belongs to the row rows[k].

    The interval's *overlaps*, from first_overlap[k] up to first_overlap[k + 1], are its parts in consecutive slots.
    """

    rows: np.ndarray
    first_overlap: np.ndarray
    slots: np.ndarray
    lengths: np.ndarray


class Runs(NamedTuple):
    """Runs of consecutive rows whose time free of the event starts in one slot, and ends in one slot."""

    # Each run's first row, and then the number of rows.
    first_row: np.ndarray
    first_slot: np.ndarray
    last_slot: np.ndarray
    # Each row's time in those two slots. If they are the same slot, all the time counts as in the last.
    time_in_first: np.ndarray
    time_in_last: np.ndarray


class Slots(NamedTuple):
    """Each slot's length, and the shape and the rate of its gamma prior."""

    lengths: np.ndarray
    prior_shapes: np.ndarray
    prior_rates: np.ndarray


class PiecewiseLayout(NamedTuple):
    """The data of the piecewise exponential likelihood, in which a *slot* is one piece of time in one stratum."""

    order: np.ndarray
    weights: np.ndarray
    exact_events: np.ndarray
    runs: Runs
    slots: Slots
    intervals: IntervalLayout

    @classmethod
    def of(cls, y: Outcome, strata: np.ndarray, cuts: np.ndarray, rate_priors: np.ndarray) -> "PiecewiseLayout":
        """Return the layout. `rate_priors` has the shape and the rate of each stratum's prior, as (strata, 2)."""
        n_pieces, bounds = len(cuts) + 1, np.r_[0, cuts, np.inf]
        if len(rate_priors) * n_pieces > _MOST_SLOTS:
            raise ValueError(
                f"{len(rate_priors):,} strata with {n_pieces:,} pieces each are more than {_MOST_SLOTS:,} rates. Lower "
                "`intervals`, or leave it at 'auto', like alpha0 and alpha1."
            )
        first = np.searchsorted(cuts, y.entry, side="right")
        last = np.maximum(piece_of(y.lower, cuts), first)
        order = np.lexsort([last, first, strata])
        order = order[y.time[order] > y.entry[order]]
        y, first, last, slot_zero = y[order], first[order], last[order], strata[order] * n_pieces
        run_starts = np.flatnonzero(np.diff([slot_zero + first, last], prepend=-1).any(axis=0))
        runs = Runs(
            np.r_[run_starts, len(order)], (slot_zero + first)[run_starts], (slot_zero + last)[run_starts],
            np.where(first < last, bounds[first + 1] - y.entry, 0), y.lower - np.maximum(bounds[last], y.entry),
        )  # fmt: skip
        slots = Slots(np.tile(np.diff(bounds), len(rate_priors)), *np.repeat(rate_priors.T, n_pieces, axis=1))

        rows = np.flatnonzero(y.in_interval)
        first = np.searchsorted(cuts, y.lower[rows], side="right")
        n_overlaps = piece_of(y.time[rows], cuts) - first + 1
        intervals, pieces = joined_ranges(first, n_overlaps)
        owners = rows[intervals]
        lengths = np.minimum(y.time[owners], bounds[pieces + 1]) - np.maximum(y.lower[owners], bounds[pieces])
        overlaps = IntervalLayout(rows, np.r_[0, n_overlaps.cumsum()], slot_zero[owners] + pieces, lengths)
        return cls(order, y.weights, y.exact_event, runs, slots, overlaps)
