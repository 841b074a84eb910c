"""The outcome of one cause among competing risks, with the actuarial rule for rounded times.

To fit one cause, the rows that ended by another cause are censored. If times were rounded to a unit, called the
resolution, such a row was at risk for an unknown part of its last unit. The actuarial rule censors half of those
subjects at the end of the unit, and half at its start.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from .._input.frames import as_dataframe, take_rows
from .._input.labels import ranks
from .._input.outcome import Outcome
from .._input.precision import SAME_TIME
from .._input.weights import are_fractional
from .._warnings import warn
from ..exceptions import MisfitWarning
from .at_risk import FEW_AT_RISK, RiskSets

# `warn_if_too_coarse` ignores a risk set that has less than this share of all subjects. So few subjects cannot move a
# cumulative incidence much, however they fail.
_LEAST_SHARE_AT_RISK = 0.1


def censor_other_causes(
    X: Any, y: Outcome, of_cause: np.ndarray, resolutions: np.ndarray
) -> tuple[np.ndarray, Outcome]:
    """Return indices of rows of X, and an outcome for those rows in which the other causes count as censoring.

    `of_cause` marks the rows that ended by the cause to be fitted, and `resolutions` has each row's unit of time, or
    zero for an exact time. A weighted row may appear twice, with its weight shared between the start and the end of its
    last unit.

    The two ends are used because, if all these subjects were censored at the midpoint, a flexible model would move the
    hazard into the second half of each unit.
    """
    rows = np.arange(len(y))
    others = np.flatnonzero(y.event & ~of_cause & (resolutions > 0))
    if not len(others):
        return rows, replace(y, event=of_cause)
    # For each of the `others`, its last unit runs from `bounds.lower` to `bounds.time`.
    bounds = y[others].with_events_at_zero_moved(resolutions[others]).rounded(resolutions[others], np.unique(y.time))
    early_weights = _weights_leaving_early(X, others, bounds)
    time, weights = y.time.copy(), y.weights.copy()
    all_early = early_weights == bounds.weights
    partly_early = (early_weights > 0) & (early_weights < bounds.weights)
    time[others] = np.where(all_early, bounds.lower, bounds.time)
    weights[others[partly_early]] -= early_weights[partly_early]
    rows, time = np.r_[rows, others[partly_early]], np.r_[time, bounds.lower[partly_early]]
    entry = y.entry[rows]
    # A row that now leaves at its entry was never at risk. It is censored at zero, where it adds nothing but its
    # labels, such as its stratum.
    emptied = (time <= entry) & ~of_cause[rows]
    outcome = Outcome.exact(of_cause[rows], time * ~emptied, entry * ~emptied)
    return rows, replace(outcome, weights=np.r_[weights, early_weights[partly_early]])


def _weights_leaving_early(X: Any, rows: np.ndarray, y: Outcome) -> np.ndarray:
    """Return how much of each row's weight is censored at the start of its last unit of time.

    `y` is the outcome of the `rows` of X. Fractional weights are halved. With whole weights, every second subject
    leaves early, counting back from the last. The subjects are first sorted by time, entry and covariates, so the order
    of the rows in X does not matter.
    """
    if are_fractional(y.weights):
        return y.weights / 2
    keys = [ranks(values) for _, values in as_dataframe(take_rows(X, rows)).infer_objects().items()]
    order = np.lexsort([*keys[::-1], y.entry, y.time])[::-1]
    half = np.empty_like(y.weights)
    half[order] = np.diff(y.weights[order].cumsum() // 2, prepend=0)
    return half


def warn_if_too_coarse(y: Outcome, resolutions: np.ndarray) -> None:
    """Warn if more than half of the subjects at risk fail, by any cause, within one resolution.

    The actuarial rule is accurate only to first order in the share that fails.
    """
    y = y.with_events_at_zero_moved(resolutions)
    sets = RiskSets.from_outcome(y[y.order()])
    n_subjects = y.weights.sum()
    # Each distinct event time ends a window, which is as wide as the largest resolution of the events at that time.
    # `starts` and `ends` index `sets.edges`, the distinct entry and exit times. `SAME_TIME` allows for rounding error.
    ends = np.flatnonzero(sets.n_events) + 1
    widths = np.zeros(len(sets.edges))
    np.maximum.at(widths, np.searchsorted(sets.edges, y.time[y.event]), resolutions[y.event])
    starts = np.searchsorted(sets.edges[1:], sets.edges[ends] * (1 + 2 * SAME_TIME) - widths[ends], side="right")
    starts = np.minimum(starts, ends - 1)
    failed = sets.events_before_cell[ends] - sets.events_before_cell[starts]
    # With delayed entry, more subjects may fail in a window or survive it than were at risk at its start.
    at_risk = np.maximum(sets.n_at_risk[starts], failed + (sets.n_at_risk - sets.n_events)[ends - 1])
    # Late risk sets are many and small, so one may lose over half by chance. If under half of all subjects are at risk,
    # the failures must therefore exceed half of the risk set by the square root of its size.
    margin = np.sqrt(at_risk) * (at_risk < n_subjects / 2)
    coarse = (failed > at_risk / 2 + margin) & (failed >= FEW_AT_RISK)
    coarse_windows = np.flatnonzero(coarse & (at_risk >= _LEAST_SHARE_AT_RISK * n_subjects))
    if len(coarse_windows):
        first = coarse_windows[0]
        warn(
            f"{failed[first]:.0f} of the {at_risk[first]:.0f} at risk fail within one resolution of "
            f"{widths[ends[first]]:g}, up to time {sets.edges[ends[first]]:g}. CompetingRisks only approximates who "
            "was at risk within it, so the incidences may be off by 0.01 or more. Use finer times, if they were "
            "recorded.",
            MisfitWarning,
        )
