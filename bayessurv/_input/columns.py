"""A robust centre and spread for each covariate, and the warnings about outlying covariate values.

A value is *wild* if a wide gap separates it from the rest of its column, as with a typing error or a code such as 9999
for "missing". Wild values are left out of the centre and the spread. The other values are called *tame*. A value's
*distance* is its absolute difference from the column's median.
"""

from dataclasses import dataclass

import numpy as np

from .._numerics.weighted import WeightedSample
from .._warnings import warn
from ..exceptions import OutlierWarning

# Values within this relative difference count as equal.
_ROUNDING = 1e-12
# For the centre and the spread, tame values are clipped at a *fence* on each side of the median. The fence lies at this
# multiple of the 90th percentile of the tame values' positive distances. In a normal column that is about 8 standard
# deviations from the median.
_FENCE_FACTOR = 5

# Wild values lie more than this many times as far from the median as any tame value.
_LEAST_RATIO = 10
# In a discrete column, which has no tail to judge a gap by, this larger ratio replaces _LEAST_RATIO.
_LEAST_RATIO_IF_DISCRETE = 30
# The heavier a column's tail, the larger the ratio that makes a value wild. No column needs more than this ratio.
_CERTAIN_RATIO = 300
# A column counts as discrete if its tame values lie at no more than this many different distances from the median.
_MOST_DISCRETE_DISTANCES = 4
# The significance level of the test that a gap is too wide for the column's tail.
_GAP_SIGNIFICANCE = 0.001
# The test estimates how heavy the tail is from at most this many distances.
_MOST_TAIL_DISTANCES = 20
# At most this share of the rows can be wild. It is large, because one code for "missing" may fill many rows.
_MOST_SHARE_OF_WILD_ROWS = 0.25
# The number of distinct wild values is at most this share of the number of rows, though two are always allowed.
_MOST_SHARE_OF_WILD_VALUES = 0.05

# A new value is far outside the training range if it lies beyond that range by more than this multiple of the range's
# length.
FAR_OUTSIDE_WIDTHS = 2
_MOST_NAMED_COLUMNS = 10
_TICKS_OF_A_RUG = 301


@dataclass(frozen=True)
class ColumnSummaries:
    """Robust summaries of the covariates. Each array has one entry for each column.

    `centre` and `spread` are the mean and the standard deviation, without the wild values and with the tame values
    clipped at the fences.
    """

    centre: np.ndarray
    spread: np.ndarray
    # The wild values of each column that has any, keyed by the column's index.
    wild_values: dict[int, np.ndarray]
    median: np.ndarray
    # The median distance of the tame values. Values that equal the column's median or mean are left out.
    usual_distance: np.ndarray

    @classmethod
    def of(cls, X: np.ndarray, weights: np.ndarray | None = None) -> "ColumnSummaries":
        """Summarise the columns of `X`. `weights` has the number of subjects that each row stands for."""
        weights = np.ones(len(X)) if weights is None else weights
        centre, spread = np.average(X, axis=0, weights=weights), column_spread(X, weights)
        wild_values = {}
        # Weights are rounded up, because a value was seen at least once, however small its weight.
        counts = np.ceil(weights)
        medians = centre.copy()
        usual_distance = np.zeros_like(spread)
        for index in np.flatnonzero(spread).tolist():
            # Indexing a `WeightedSample` by k gives its kth smallest value, counting each value as often as its weight.
            sample = WeightedSample(X[:, index], counts)
            values, median = sample.values, sample[sample.size // 2]
            # Values at the median are left out of the distances, or a rare 1 would be wild among zeros. Values at the
            # mean are left out too, because an imputer may have filled them in.
            tolerance = _ROUNDING * max(abs(median), abs(centre[index]))
            off_centre = (abs(values - median) > tolerance) & (abs(values - centre[index]) > tolerance)
            distances = WeightedSample(abs(values[off_centre] - median), sample.weights[off_centre])
            medians[index] = median
            if not off_centre.any():
                continue
            # Outliers are sought only if the largest distance is far beyond the upper quartile of the distances.
            has_tail = distances.values[-1] > _FENCE_FACTOR * distances[(distances.size - 1) * 3 // 4]
            last_tame = distances.size - 1 - (_count_wild(distances, sample.size) if has_tail else 0)
            usual_distance[index] = distances[last_tame // 2]
            if not has_tail:
                continue
            wild = abs(X[:, index] - median) > distances[last_tame]
            fence = _FENCE_FACTOR * distances[last_tame * 9 // 10]
            if wild.any():
                wild_values[index] = X[wild, index]
            if wild.any() or distances[last_tame] > fence:
                clipped = X[~wild, index].clip(median - fence, median + fence)
                tame_weights = weights[~wild]
                centre[index] = np.average(clipped, weights=tame_weights)
                spread[index] = column_spread(clipped[:, None], tame_weights)[0]
        return cls(centre, spread, wild_values, medians, usual_distance)

    def tame(self, X: np.ndarray) -> np.ndarray:
        """Return a copy of the training rows `X`, with the column's centre in place of each wild value."""
        X = X.copy()
        for index, wild in self.wild_values.items():
            X[np.isin(X[:, index], wild), index] = self.centre[index]
        return X


def column_spread(X: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return each column's weighted standard deviation, or exactly zero if the column is constant up to rounding."""
    size = abs(X).max(axis=0).clip(min=np.finfo(float).tiny)
    # The columns are scaled first, because squares of the raw values could overflow.
    scaled = X / size
    scaled -= np.average(scaled, axis=0, weights=weights)
    return np.where(
        np.ptp(scaled, axis=0) > _ROUNDING, size * np.sqrt(np.average(scaled**2, axis=0, weights=weights)), 0.0
    )


def rug(column: np.ndarray) -> np.ndarray:
    """Return a fixed number of a column's values, in order, from which a plot can show where all its values lie.

    They are the first values at or above evenly spaced points, so any value that is left out is close to one of them.
    """
    values = np.unique(column[~np.isnan(column)])
    return values[
        np.searchsorted(values, np.linspace(values[0], values[-1], _TICKS_OF_A_RUG)).clip(max=len(values) - 1)
    ]


def _count_wild(distances: WeightedSample, n_subjects: float) -> float:
    """Return how many of the largest distances from the median lie beyond a gap that even a heavy tail cannot explain.

    `distances` has a column's positive distances from its median, and `n_subjects` is the column's total count.

    Let d_k be the kth largest distance. In a Pareto tail, the statistic k log(d_k / d_(k+1)) is exponentially
    distributed. Hill's estimator gives the mean of that distribution from the m distances below the gap. The statistic
    divided by that estimate then follows the F(2, 2m) distribution.
    """
    # These arrays run from the largest distance downwards. `gaps[i]` is the drop from `logs[i]` to the next log, and
    # `counts[i]` is the number of subjects beyond that gap. A gap with too many subjects beyond it is set to zero.
    logs = np.log(distances.values[::-1])
    counts = distances.weights[::-1].cumsum()
    gaps = -np.diff(logs) * (counts[:-1] <= max(_MOST_SHARE_OF_WILD_ROWS * n_subjects, 1))
    # The gap nearest to the median is tried first, so that all the wild values beyond it are found together.
    for gap in np.flatnonzero(gaps > np.log(_LEAST_RATIO))[::-1].tolist():
        count = counts[gap]
        n_wild_values = len(np.unique(logs[: gap + 1]))
        n_tame = distances.size - count
        n_tame_values = 1 + int((np.diff(logs[gap + 1 :]) < -1e-9).sum())
        if n_wild_values > min(n_tame_values, max(_MOST_SHARE_OF_WILD_VALUES * n_subjects, 2)):
            continue
        m = min(max(n_tame // 4, 2), _MOST_TAIL_DISTANCES)
        critical_gap = np.inf
        if m < n_tame:
            tail = np.log(distances[n_tame - 1 - np.arange(m + 1)])
            # The critical log ratio is Hill's estimate multiplied by the upper quantile of F(2, 2m), and divided by k,
            # which is `count`.
            critical_gap = np.mean(tail[:-1] - tail[-1]) * m * (_GAP_SIGNIFICANCE ** (-1 / m) - 1) / count
        least_gap = np.log(_LEAST_RATIO if n_tame_values > _MOST_DISCRETE_DISTANCES else _LEAST_RATIO_IF_DISCRETE)
        if gaps[gap] > np.clip(critical_gap, least_gap, np.log(_CERTAIN_RATIO)):
            return count
    return 0


def warn_of_wild_values(X: np.ndarray, weights: np.ndarray, columns: ColumnSummaries, names: dict[int, str]) -> None:
    """Warn of wild values in the training covariates `X`. `names` has the columns to judge, by their indices.

    `columns` is the summary of `X`.
    """
    findings = []
    for index, wild in columns.wild_values.items():
        if index not in names:
            continue
        rows = np.isin(X[:, index], wild)
        rest = X[~rows, index]
        findings.append(
            f"{names[index]!r} has {np.ceil(weights[rows]).sum():.0f} such as {wild[abs(wild - rest[0]).argmax()]:g}, "
            f"while the rest lie from {rest.min():g} to {rest.max():g}"
        )
    if findings:
        warn(
            f"A few values lie wildly far from the rest of their column: {_join_findings(findings)}. They can decide "
            "its effect alone. If they are errors or codes for missing, correct them or make them NaN; if real, take "
            "the column's log.",
            OutlierWarning,
        )


def warn_if_far_outside(X: np.ndarray, ranges: np.ndarray, names: list[str]) -> None:
    """Warn of each column in which most rows of a new table `X` lie far outside the training range.

    `ranges` is an array (2, columns) of the lowest and highest training values. A column with infinite limits is not
    checked.
    """
    lowest, highest = ranges
    with np.errstate(over="ignore"):
        margin = FAR_OUTSIDE_WIDTHS * (highest - lowest)
        far = (lowest - margin > X) | (highest + margin < X)
    if len(columns := np.flatnonzero(far.mean(axis=0) > 0.5)):
        findings = [
            f"{names[index]!r} has values such as {X[far[:, index].argmax(), index]:g}, but was from "
            f"{lowest[index]:g} to {highest[index]:g}"
            for index in columns
        ]
        warn(
            f"Most rows lie far outside the training range: {_join_findings(findings)}. Check the units. If the model "
            "is the last step of a pipeline, use `inspection.Posterior(pipeline)`, which runs the earlier steps first.",
            OutlierWarning,
        )


def _join_findings(findings: list[str]) -> str:
    """Join the findings about the first few columns into one phrase, and count the rest."""
    n_others = len(findings) - _MOST_NAMED_COLUMNS
    ending = f"; and likewise in {n_others} more columns" if n_others > 0 else ""
    return "; ".join(findings[:_MOST_NAMED_COLUMNS]) + ending
