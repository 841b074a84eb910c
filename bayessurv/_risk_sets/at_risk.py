"""The risk sets: which rows are at risk when, and which have events.

The edges are time zero, the distinct times of entry and exit, the bounds of censoring intervals, and any extra times
that a model asks for. A cell is the stretch of time between two consecutive edges, so the rows at risk do not change
within it. A row stands for as many identical subjects as its weight says.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._input.outcome import Outcome
from .._input.weights import totals

# A risk set with fewer subjects than this says next to nothing about the hazard.
FEW_AT_RISK = 5


class Intervals(NamedTuple):
    """The censoring intervals of the events whose exact times are unknown.

    Interval k belongs to the row `rows[k]`, which has the weight `weights[k]`. `lower` and `upper` are indices of
    edges, so the interval holds the cells lower[k] <= j < upper[k].
    """

    rows: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    weights: np.ndarray

    @property
    def one_cell_each(self) -> bool:
        """Whether every censoring interval is a single cell."""
        return bool((self.upper == self.lower + 1).all())

    def sums_by_cell(self, n_cells: int, values: np.ndarray | int = 1) -> np.ndarray:
        """Return, for each cell, the sum of weight times value over the censoring intervals that hold the cell."""
        return sum_over_spans(self.lower, self.upper, self.weights * values, n_cells)


class Segments(NamedTuple):
    """The parts into which time-varying effects cut the censoring intervals.

    The effects are constant on each piece of time, and a subject has a separate row for each piece. Segment k is the
    part of the censoring interval `intervals[k]` that lies in the piece `pieces[k]`. The row `rows[k]` has the
    subject's relative risk there.
    """

    intervals: np.ndarray
    rows: np.ndarray
    pieces: np.ndarray
    # The indices of the edges that bound the pieces: the first edge, those at the cuts, and the last.
    piece_edges: np.ndarray


def sum_over_spans(start: np.ndarray, stop: np.ndarray, values: np.ndarray, n_cells: int) -> np.ndarray:
    """Return, for each cell j, the sum of the non-negative `values[i]` with start[i] <= j < stop[i].

    A cell that lies in no span gets exactly zero, whatever rounding error the running sum has left.
    """
    sums, counts = (
        (totals(start, terms, n_cells + 1) - totals(stop, terms, n_cells + 1)).cumsum()[:-1]
        for terms in (values, np.ones(len(values), np.intp))
    )
    return sums.clip(min=0) * (counts > 0)


@dataclass(frozen=True)
class RiskSets:
    """The rows at risk and the events in each cell j, which is the stretch of time (edges[j], edges[j + 1]].

    Row i stands for weights[i] subjects, who are at risk in the cells start[i] <= j < stop[i]. At the end of the last
    of those cells, either all of them fail or none does, so event_counts[i] is weights[i] or zero. The rows must be
    sorted as by `Outcome.order`, so that the rows that leave at the end of a cell are adjacent, and those with events
    come first.

    `intervals` has the censoring intervals, or is None if there are none. A row whose event lies in one counts as
    censored at the interval's lower bound. If that bound is its entry, the row is at risk nowhere, and both its start
    and its stop are zero.

    With time-varying effects, a subject has a row for each piece of time, and a censoring interval may reach over
    several of those rows. `segments` then has the intervals' parts in each piece. It is None if each lies in one piece.
    """

    edges: np.ndarray
    start: np.ndarray
    stop: np.ndarray
    event_counts: np.ndarray
    weights: np.ndarray
    intervals: Intervals | None = None
    segments: Segments | None = None

    @classmethod
    def from_outcome(cls, y: Outcome, extra_edges: ArrayLike = ()) -> "RiskSets":
        """Return the risk sets of `y`, which must be sorted by `y.order()`, with edges at `extra_edges` too."""
        rows = np.flatnonzero(y.in_interval)
        edges = np.unique(np.r_[0.0, y.entry, y.time, y.lower[rows], extra_edges])
        stop = np.searchsorted(edges, y.survived_to)
        lower, upper = np.searchsorted(edges, [y.lower[rows], y.time[rows]])
        intervals = Intervals(rows, lower, upper, y.weights[rows]) if len(rows) else None
        start = np.minimum(np.searchsorted(edges, y.entry), stop)
        return cls(edges, start, stop, y.exact_event * y.weights, y.weights, intervals)

    @cached_property
    def first_row(self) -> np.ndarray:
        """For each cell, and for one past the last, the first row that leaves at the cell's end or later."""
        return np.searchsorted(self.stop, np.arange(len(self.edges)), side="right")

    @cached_property
    def n_at_risk(self) -> np.ndarray:
        """For each cell, the number of subjects at risk in it."""
        return sum_over_spans(self.start, self.stop, self.weights, len(self.edges) - 1)

    @cached_property
    def exposure(self) -> np.ndarray:
        """For each cell, the total time at risk of its subjects, without regard to their relative risks."""
        return self.n_at_risk * np.diff(self.edges)

    @property
    def exit_times(self) -> np.ndarray:
        """The time at which each row leaves the risk sets."""
        return self.edges[self.stop]

    @cached_property
    def event_rows(self) -> np.ndarray:
        """The indices of the rows with exactly timed events, in order."""
        return np.flatnonzero(self.event_counts)

    @cached_property
    def event_times(self) -> np.ndarray:
        """The event time of each of the `event_rows`."""
        return self.edges[self.stop[self.event_rows]]

    @cached_property
    def n_events(self) -> np.ndarray:
        """For each cell, the number of events at its end."""
        return totals(self.stop, self.event_counts, len(self.edges))[1:]

    @property
    def distinct_event_times(self) -> np.ndarray:
        return self.edges[1:][self.n_events > 0]

    @property
    def ties(self) -> np.ndarray:
        """For each of the distinct event times, the number of events at that time."""
        return self.n_events[self.n_events > 0]

    @cached_property
    def events_before_cell(self) -> np.ndarray:
        """For each cell, and for one past the last, the number of events up to the start of the cell."""
        return np.r_[0, self.n_events.cumsum()]
