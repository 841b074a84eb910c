"""The training rows, and the scales that "auto" priors take from them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .at_risk import RiskSets
from .columns import Columns
from .outcome import Outcome


@dataclass(frozen=True)
class TrainingData:
    """Rows with some time at risk, ordered by time, with events ahead of rows censored at the same time."""

    X: np.ndarray
    y: Outcome
    time_of_event_at_zero: float

    @classmethod
    def from_rows(cls, X: np.ndarray, y: Outcome) -> "TrainingData":
        if not y.time.any():
            raise ValueError("All times in y are zero, so nobody was at risk. Some time must be positive.")
        early = float(y.time[y.time > 0].min() / 2)
        y = y.with_events_at_zero_moved(early)
        order = np.lexsort((~y.event, y.time))
        order = order[y.time[order] > 0]
        return cls(X[order], y[order], early)

    @cached_property
    def columns(self) -> Columns:
        return Columns.of(self.X)

    @cached_property
    def sets(self) -> RiskSets:
        return RiskSets.from_outcome(self.y)

    @property
    def origin(self) -> float:
        """The earliest entry. The data say nothing of the hazard before it."""
        return float(self.y.entry.min())

    @property
    def last_time(self) -> float:
        """T, the end of the follow-up."""
        return float(self.y.time[-1])

    @property
    def crude_rate(self) -> float:
        """r = (events + 1/2) / time at risk, positive even without events."""
        return float((self.y.event.sum() + 0.5) / (self.y.time - self.y.entry).sum())

    def exposures(self, edges: np.ndarray) -> np.ndarray:
        """The rows' total time at risk between each of these ordered times and the next."""
        return np.diff(np.interp(edges, self.sets.edges, np.r_[0, self.sets.exposure.cumsum()]))

    def early_rate(self, n_events: float) -> float:
        """The crude rate up to the time of so many events, or r if there are fewer."""
        events = self.event_times
        if len(events) < n_events:
            return self.crude_rate
        end = events[int(np.ceil(n_events)) - 1]
        return float((events <= end).sum() / self.exposures(np.array([0, end]))[0])

    def first_level(self, shape: float) -> float:
        """r_0, the "auto" mean of a first level whose prior has this shape. A firmer prior rests on more events."""
        return self.early_rate(3 * max(shape, 1))

    @property
    def event_times(self) -> np.ndarray:
        """The time of each event, in order."""
        return self.y.time[self.y.event]

    @property
    def spike_power(self) -> int:
        """How strongly ties reward a hazard that spikes just before them. Zero up to three events a time.

        With m jumps of size 1 / alpha, a spike before d events multiplies the marginal likelihood of a step
        hazard by alpha^-(m (d - 1) - m (m + 1) / 2 - 1). This is that power at its best m, summed over ties.
        """
        ties = self.sets.ties
        return int(((ties - 1) * (ties - 2) // 2 - 1).clip(min=0).sum())
