"""Who is at risk when."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .outcome import Outcome


@dataclass(frozen=True)
class RiskSets:
    """Time cut into cells (edges[j], edges[j + 1]], in each of which the rows at risk stay the same.

    Row i is at risk in the cells start[i] <= j < stop[i]. Rows come in the order of `TrainingData`, so the
    rows that leave at the end of a cell are adjacent, and its `n_events` events come first among them.
    """

    edges: np.ndarray
    start: np.ndarray
    stop: np.ndarray
    n_events: np.ndarray

    @classmethod
    def from_outcome(cls, y: Outcome, extra_edges: ArrayLike = ()) -> "RiskSets":
        edges = np.unique(np.r_[0.0, y.entry, y.time, extra_edges])
        stop = np.searchsorted(edges, y.time)
        n_events = np.bincount(stop[y.event] - 1, minlength=len(edges) - 1)
        return cls(edges, np.searchsorted(edges, y.entry), stop, n_events)

    @property
    def first_row(self) -> np.ndarray:
        """For each cell, and one past the last: the first row that has not left before it."""
        return np.searchsorted(self.stop, np.arange(len(self.edges)), side="right")

    @property
    def event_times(self) -> np.ndarray:
        """The time of each event, in order."""
        return np.repeat(self.edges[1:], self.n_events)

    @property
    def events_before_cell(self) -> np.ndarray:
        """For each cell, and one past the last: how many events have come before it."""
        return np.r_[0, self.n_events.cumsum()]

    @property
    def event_rows(self) -> np.ndarray:
        """The rows that end in an event."""
        cell = self.stop - 1
        return np.flatnonzero(np.arange(len(cell)) - self.first_row[cell] < self.n_events[cell])
