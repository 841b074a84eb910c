"""Curves in which the effect of some columns, such as a treatment, wanes over a window of time.

Each row comes with its *reference row*, which is the same row with other values in those columns. The row keeps its
log hazard until the window starts, has that of its reference row after the window ends, and moves linearly from one to
the other in between. The *weight* is how far it has moved, from zero to one.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from .._input.rows import Rows
from .._input.time_axis import TimeAxis
from .baseline import STAGES
from .curves import Curves, WrappedCurves
from .subjects import Subjects

# To integrate the hazard, the window is cut into this many equal steps, and also at up to this many training times. The
# weight is constant in each step, which gives the cumulative hazard to about 0.02%.
_N_STEPS = 32


@dataclass(frozen=True)
class WaningCurves(WrappedCurves):
    """The `inner` curves, with each row's hazard waning to that of its reference row.

    `knots` has the ends of the window's steps, from the start of the window to its end.
    """

    knots: np.ndarray

    @classmethod
    def between(cls, inner: Curves, start: float, end: float, axis: TimeAxis) -> Self:
        """Return curves that wane from the time `start` to the time `end`."""
        # The hazard may change fastest where the training times are dense.
        known = axis.known[(axis.known > start) & (axis.known < end)]
        return cls(inner, np.union1d(np.linspace(start, end, _N_STEPS + 1), known[:: len(known) // _N_STEPS + 1]))

    @property
    def start(self) -> float:
        return float(self.knots[0])

    @property
    def end(self) -> float:
        return float(self.knots[-1])

    @property
    def n_terms(self) -> int:
        # Every evaluation holds a value for each step, so blocks of work must leave room for those.
        return self.inner.n_terms + len(self.knots)

    @property
    def corners(self) -> np.ndarray:
        return np.r_[self.inner.corners, self.start, self.end]

    def hazard(self, rows: Rows, times: np.ndarray, draws: slice) -> np.ndarray:
        own, reference = (self.inner.hazard(version, times, draws) for version in (rows, self.reference_of(rows)))
        return _geometric_mean(own, reference, self._weights(times)[..., None])

    def cumulative_hazard(self, rows: Rows, times: np.ndarray, draws: slice) -> np.ndarray:
        # The time before the window is a step with the weight zero, and the time after it a step with the weight one.
        starts = np.union1d(0.0, self.knots)
        weights = np.append(self._weights((starts[:-1] + starts[1:]) / 2), 1.0)
        steps = np.searchsorted(starts, times, side="right") - 1
        starts = starts[: steps.max(initial=0) + 1]
        # This index takes an array (rows, steps, draws) to the steps in which the times lie.
        in_steps = np.arange(len(rows))[:, None], steps
        whole_rises, last_rises = [], []
        for version in (rows, self.reference_of(rows)):
            at_starts = self.inner.cumulative_hazard(version, starts, draws)
            whole_rises.append(np.diff(at_starts, axis=1))
            last_rises.append(self.inner.cumulative_hazard(version, times, draws) - at_starts[in_steps])
        totals = np.zeros((len(rows), len(starts), draws.stop - draws.start))
        # This loop is several times as fast as a cumulative sum along the middle axis.
        for step, weight in enumerate(weights[: len(starts) - 1]):
            rise = _geometric_mean(whole_rises[0][:, step], whole_rises[1][:, step], weight)
            totals[:, step + 1] = totals[:, step] + rise
        return totals[in_steps] + _geometric_mean(last_rises[0], last_rises[1], weights[steps][..., None])

    def subjects(self, rows: Rows, given: np.ndarray, places: np.ndarray) -> "_WaningSubjects":
        return _WaningSubjects(self, rows, given, places)

    def limiting_strata(self, rows: Rows, axis: TimeAxis) -> np.ndarray:
        # A row needs the data of its stratum until the window ends, and those of its reference's once that starts.
        reference_strata = self.reference_of(rows).strata
        own_ends, reference_ends = axis.follow_up(rows.strata), axis.follow_up(reference_strata).clip(min=self.start)
        return np.where(own_ends < np.minimum(self.end, reference_ends), rows.strata, reference_strata)

    def reference_of(self, rows: Rows) -> Rows:
        """Return the rows' reference rows, or raise a ValueError if their hazards cannot be mixed with the rows'."""
        if rows.reference is None:
            raise ValueError("With waning, pass X: the rows whose effect is to wane, such as one for each arm.")
        has_hazard_rate = self.core.baselines[0].has_hazard_rate
        if not has_hazard_rate and self.start < self.end and (rows.strata != rows.reference.strata).any():
            raise ValueError(
                "waning cannot move gradually between two strata of a gamma process, which jump at different times. "
                "Let start equal end, or fit JumpHazard."
            )
        return rows.reference

    def _weights(self, times: np.ndarray) -> np.ndarray:
        """Return the weight of the reference row's log hazard at these times."""
        if self.start == self.end:
            return (times > self.start).astype(float)
        return ((times - self.start) / (self.end - self.start)).clip(0, 1)


@dataclass(frozen=True)
class _WaningSubjects(Subjects):
    """Rows whose areas and passage times come from the faster inner curves, except within the window."""

    curves: WaningCurves

    # Every stage of a search would integrate the window again, so the search goes to the limit of prediction at once.
    stages = STAGES[-1:]

    def areas(self, horizon: float, axis: TimeAxis, discount: float) -> np.ndarray:
        curves = self.curves
        out = self._unchanged().areas(min(horizon, curves.start), axis, discount)
        if curves.start < min(horizon, curves.end):
            out += self.areas_on_knots(self._knots_in_window(horizon, axis), discount)
        if horizon > curves.end:
            for waned, cumulative in self._after_window():
                elapsed = (waned.given - self.given[waned.places])[:, None]
                out[waned.places] += np.exp(-cumulative - discount * elapsed) * waned.areas(horizon, axis, discount)
        return out

    def first_passages(self, thresholds: np.ndarray, horizon: float, axis: TimeAxis) -> np.ndarray:
        curves = self.curves
        out = self._unchanged().first_passages(thresholds, min(horizon, curves.start), axis)
        if curves.start < min(horizon, curves.end):
            out = np.minimum(out, self.first_passages_on_knots(self._knots_in_window(horizon, axis), thresholds))
        if horizon > curves.end:
            for waned, cumulative in self._after_window():
                remaining = thresholds[waned.places] - cumulative
                later = waned.first_passages(np.where(remaining > 0, remaining, np.inf), horizon, axis)
                out[waned.places] = np.minimum(out[waned.places], later)
        return out

    def _unchanged(self) -> Subjects:
        """Return the rows under the inner curves, which are right until the window starts."""
        return self.curves.inner.subjects(self.rows, self.given, self.places)

    def _knots_in_window(self, horizon: float, axis: TimeAxis) -> np.ndarray:
        """Return times from the window's start to its end or the horizon, between which H is nearly straight."""
        curves, end = self.curves, min(horizon, self.curves.end)
        knots = np.union1d(curves.knots, axis.knots(end, curves.jump_times))
        return knots[(knots >= curves.start) & (knots <= end)]

    def _after_window(self) -> Iterator[tuple[Subjects, np.ndarray]]:
        """Yield the reference rows, a stratum at a time, as alive at the window's end or at a later `given`.

        Each comes with the cumulative hazard (rows, draws) that the rows accrue from `given` until then.
        """
        since = np.maximum(self.given, self.curves.end)
        for waned in self.curves.inner.by_stratum(self.curves.reference_of(self.rows), since):
            yield waned, self[waned.places].draws_at_row_times(waned.given)


def _geometric_mean(own: np.ndarray, reference: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the weighted geometric mean of two hazards, in which `reference` has these weights."""
    return own.clip(min=0) ** (1 - weights) * reference.clip(min=0) ** weights
