"""The training rows, and the scales that "auto" priors take from them."""

from dataclasses import dataclass

import numpy as np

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

    @property
    def last_time(self) -> float:
        """T, the end of the follow-up."""
        return float(self.y.time[-1])

    @property
    def crude_rate(self) -> float:
        """r = (events + 1/2) / time at risk, positive even without events."""
        return float((self.y.event.sum() + 0.5) / (self.y.time - self.y.entry).sum())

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
        ties = np.unique(self.event_times, return_counts=True)[1]
        return int(((ties - 1) * (ties - 2) // 2 - 1).clip(min=0).sum())
