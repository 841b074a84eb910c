"""Who is at risk when, and who has events."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._input.outcome import Outcome
from .._input.weights import totals

FEW_AT_RISK = 5  # fewer subjects say next to nothing about the hazard


class Intervals(NamedTuple):
    """The events that are known only by their intervals: each one's row, the edges that bound it, its weight."""

    rows: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    weights: np.ndarray

    @property
    def one_cell_each(self) -> bool:
        return bool((self.upper == self.lower + 1).all())

    def covering(self, n_cells: int, values: np.ndarray | int = 1) -> np.ndarray:
        """For each cell, the weighted sum of the values of the intervals that hold it."""
        return within_spans(self.lower, self.upper, self.weights * values, n_cells)


class Segments(NamedTuple):
    """The parts of the `Intervals` in each piece of time: each one's interval, the row that has its risk, its piece."""

    intervals: np.ndarray
    rows: np.ndarray
    pieces: np.ndarray
    piece_edges: np.ndarray  # the first edge, those at the cuts, and the last


def within_spans(start: np.ndarray, stop: np.ndarray, values: np.ndarray, n_cells: int) -> np.ndarray:
    """For each cell, the sum of the non-negative values whose spans hold it. Where none does, it is exactly zero."""
    sums, counts = (
        (totals(start, each, n_cells + 1) - totals(stop, each, n_cells + 1)).cumsum()[:-1]
        for each in (values, np.ones(len(values), np.intp))
    )
    return sums.clip(min=0) * (counts > 0)


@dataclass(frozen=True)
class RiskSets:
    """Time cut into cells (edges[j], edges[j + 1]], in each of which the rows at risk stay the same.

    Row i stands for weights[i] subjects, who are at risk in the cells start[i] <= j < stop[i]. They have
    event_counts[i] events at the end of the last: none, or one each. Rows come in the order of `TrainingData`, so those
    that leave at the end of a cell are adjacent, with the ones that have events first.

    A row whose event lies in one of the `intervals` counts as censored at its lower bound. If that is its entry, it is
    at risk nowhere, and both its start and its stop are zero.
    """

    edges: np.ndarray
    start: np.ndarray
    stop: np.ndarray
    event_counts: np.ndarray
    weights: np.ndarray
    intervals: Intervals | None = None
    segments: Segments | None = None  # only if some interval reaches over several rows, which are one subject's

    @classmethod
    def from_outcome(cls, y: Outcome, extra_edges: ArrayLike = ()) -> "RiskSets":
        rows = np.flatnonzero(y.in_interval)
        edges = np.unique(np.r_[0.0, y.entry, y.time, y.lower[rows], extra_edges])
        stop = np.searchsorted(edges, y.survived_to)
        lower, upper = np.searchsorted(edges, [y.lower[rows], y.time[rows]])
        intervals = Intervals(rows, lower, upper, y.weights[rows]) if len(rows) else None
        start = np.minimum(np.searchsorted(edges, y.entry), stop)
        return cls(edges, start, stop, y.exact_event * y.weights, y.weights, intervals)

    @cached_property
    def first_row(self) -> np.ndarray:
        """For each cell, and one past the last: the first row that has not left before it."""
        return np.searchsorted(self.stop, np.arange(len(self.edges)), side="right")

    @cached_property
    def n_at_risk(self) -> np.ndarray:
        """For each cell, the subjects at risk in it."""
        return within_spans(self.start, self.stop, self.weights, len(self.edges) - 1)

    @cached_property
    def exposure(self) -> np.ndarray:
        """For each cell, their total time at risk in it."""
        return self.n_at_risk * np.diff(self.edges)

    @cached_property
    def event_rows(self) -> np.ndarray:
        """The rows with events, in order."""
        return np.flatnonzero(self.event_counts)

    @cached_property
    def event_times(self) -> np.ndarray:
        """The time of each of those."""
        return self.edges[self.stop[self.event_rows]]

    @cached_property
    def n_events(self) -> np.ndarray:
        """For each cell, the events at its end."""
        return totals(self.stop, self.event_counts, len(self.edges))[1:]

    @property
    def distinct_event_times(self) -> np.ndarray:
        return self.edges[1:][self.n_events > 0]

    @property
    def ties(self) -> np.ndarray:
        """For each of the distinct event times, the events at it."""
        return self.n_events[self.n_events > 0]

    @cached_property
    def events_before_cell(self) -> np.ndarray:
        """For each cell, and one past the last: how many events have come before it."""
        return np.r_[0, self.n_events.cumsum()]
