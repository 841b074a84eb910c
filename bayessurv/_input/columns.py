"""Each column's centre and spread, which a few wild values cannot move, and the warnings about such values."""

from dataclasses import dataclass

import numpy as np

from .._numerics.weighted import WeightedSample
from .._warnings import warn
from ..exceptions import OutlierWarning

_ROUNDING = 1e-12  # relative difference within which values are equal
_FENCE = 5  # times the distance from the median that holds nine tenths of the other values; 8 sd if normal

# Wild values lie so many times further from the median than all the rest. A column of few values has no tail to judge
# by, and needs more. A long tail raises the bar, but no tail excuses the last of these.
_LEAST_RATIO, _LEAST_RATIO_IF_DISCRETE, _CERTAIN_RATIO = 10, 30, 300
_CHANCE_IF_HONEST = 0.001
_MOST_WILD_ROWS, _MOST_WILD_VALUES = 0.25, 0.05  # as shares of the rows; a code is one value in many rows

_FAR_OUTSIDE = 2  # in widths of the training range
_MOST_NAMED = 10


@dataclass(frozen=True)
class Columns:
    """The mean and standard deviation of each column, without its wild values and with far ones pulled in."""

    centre: np.ndarray
    spread: np.ndarray
    wild_values: dict[int, np.ndarray]  # for each column that has any
    median: np.ndarray
    usual_distance: np.ndarray  # the median distance from the median, among the tame values that differ from it

    @classmethod
    def of(cls, X: np.ndarray, weights: np.ndarray | None = None) -> "Columns":
        weights = np.ones(len(X)) if weights is None else weights
        centre, spread, wild_values = np.average(X, axis=0, weights=weights), column_spread(X, weights), {}
        counts = np.ceil(weights)  # a value was seen at least once, however small its weight
        medians, usual_distance = centre.copy(), np.zeros_like(spread)
        for index in np.flatnonzero(spread).tolist():
            sample = WeightedSample(X[:, index], counts)
            values, median = sample.values, sample[sample.size // 2]
            # The median sets no scale, or a rare 1 would be wild among zeros. Nor does the mean, an imputer's filling.
            blur = _ROUNDING * max(abs(median), abs(centre[index]))
            apart = (abs(values - median) > blur) & (abs(values - centre[index]) > blur)
            distances = WeightedSample(abs(values[apart] - median), sample.weights[apart])
            medians[index] = median
            if not apart.any():
                continue
            has_tail = distances.values[-1] > _FENCE * distances[(distances.size - 1) * 3 // 4]
            last = distances.size - 1 - (_count_wild(distances, sample.size) if has_tail else 0)
            usual_distance[index] = distances[last // 2]
            if not has_tail:
                continue
            wild, fence = abs(X[:, index] - median) > distances[last], _FENCE * distances[last * 9 // 10]
            if wild.any():
                wild_values[index] = X[wild, index]
            if wild.any() or distances[last] > fence:
                rest, own = X[~wild, index].clip(median - fence, median + fence), weights[~wild]
                centre[index], spread[index] = np.average(rest, weights=own), column_spread(rest[:, None], own)[0]
        return cls(centre, spread, wild_values, medians, usual_distance)

    def tame(self, X: np.ndarray) -> np.ndarray:
        """A copy of training rows, with the centre in place of each wild value."""
        X = X.copy()
        for index, wild in self.wild_values.items():
            X[np.isin(X[:, index], wild), index] = self.centre[index]
        return X


def column_spread(X: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each column's standard deviation, and exactly zero where it is constant up to rounding."""
    size = abs(X).max(axis=0).clip(min=np.finfo(float).tiny)
    unit = X / size  # squares of the raw values could overflow
    unit -= np.average(unit, axis=0, weights=weights)
    return np.where(np.ptp(unit, axis=0) > _ROUNDING, size * np.sqrt(np.average(unit**2, axis=0, weights=weights)), 0.0)


def _count_wild(distances: WeightedSample, n_subjects: float) -> float:
    """How many of the positive distances from the median lie beyond a gap that no honest tail explains.

    In a tail as heavy as Pareto's, k times the log ratio across the kth gap from the top is exponential. Hill's
    estimate of its mean, from the next m distances, makes the ratio of the two F(2, 2m).
    """
    logs, counts = np.log(distances.values[::-1]), distances.weights[::-1].cumsum()
    gaps = -np.diff(logs) * (counts[:-1] <= max(_MOST_WILD_ROWS * n_subjects, 1))
    for gap in np.flatnonzero(gaps > np.log(_LEAST_RATIO))[::-1].tolist():
        count, n_wild_values = counts[gap], len(np.unique(logs[: gap + 1]))
        n_others, n_other_values = distances.size - count, 1 + int((np.diff(logs[gap + 1 :]) < -1e-9).sum())
        if n_wild_values > min(n_other_values, max(_MOST_WILD_VALUES * n_subjects, 2)):
            continue
        m, by_chance = min(max(n_others // 4, 2), 20), np.inf
        if m < n_others:
            tail = np.log(distances[n_others - 1 - np.arange(m + 1)])
            by_chance = np.mean(tail[:-1] - tail[-1]) * m * (_CHANCE_IF_HONEST ** (-1 / m) - 1) / count
        least = np.log(_LEAST_RATIO if n_other_values > 4 else _LEAST_RATIO_IF_DISCRETE)
        if gaps[gap] > np.clip(by_chance, least, np.log(_CERTAIN_RATIO)):
            return count
    return 0


def warn_of_wild_values(X: np.ndarray, weights: np.ndarray, columns: Columns, names: list[str]) -> None:
    found = []
    for index, wild in columns.wild_values.items():
        rows = np.isin(X[:, index], wild)
        rest = X[~rows, index]
        found.append(
            f"{names[index]!r} has {np.ceil(weights[rows]).sum():.0f} such as {wild[abs(wild - rest[0]).argmax()]:g}, "
            f"while the rest lie from {rest.min():g} to {rest.max():g}"
        )
    if found:
        warn(
            f"A few values lie wildly far from the rest of their column: {_listed(found)}. They can decide its effect "
            "alone. If they are slips or codes for missing, correct or impute them; if real, take the column's log.",
            OutlierWarning,
        )


def warn_if_far_outside(X: np.ndarray, ranges: np.ndarray, names: list[str]) -> None:
    """`ranges` has each column's lowest and highest training value, or infinities where it is not to be judged."""
    lowest, highest = ranges
    with np.errstate(over="ignore"):
        margin = _FAR_OUTSIDE * (highest - lowest)
        far = (lowest - margin > X) | (highest + margin < X)
    if len(columns := np.flatnonzero(far.mean(axis=0) > 0.5)):
        found = [
            f"{names[index]!r} has values such as {X[far[:, index].argmax(), index]:g}, but was from "
            f"{lowest[index]:g} to {highest[index]:g}"
            for index in columns
        ]
        warn(
            f"Most rows lie far outside the training range: {_listed(found)}. Check the units. If the model is the "
            "last step of a pipeline, use `inspection.Posterior(pipeline)`, which runs the earlier steps first.",
            OutlierWarning,
        )


def _listed(findings: list[str]) -> str:
    others = len(findings) - _MOST_NAMED
    return "; ".join(findings[:_MOST_NAMED]) + f"; and so for {others} more columns" * (others > 0)
