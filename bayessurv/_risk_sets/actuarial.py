"""The outcome of one cause among several, with the actuarial rule for rounded times."""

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

_LEAST_SHARE_AT_RISK = 0.1  # of the subjects. Fewer cannot move an incidence much, however they fail.


def censor_other_causes(X: Any, y: Outcome, own: np.ndarray, resolutions: np.ndarray) -> tuple[np.ndarray, Outcome]:
    """The outcome of one cause, with each row's index in X: a row with a weight may become two.

    `resolutions` gives each row's unit of time.

    The actuarial rule: who ended by another cause was at risk for an unknown part of the last resolution, so half of
    them leave at its end and half at its start. At the midpoint, a flexible hazard would move into the second half.
    """
    rows, others = np.arange(len(y)), np.flatnonzero(y.event & ~own & (resolutions > 0))
    if not len(others):
        return rows, replace(y, event=own)
    bounds = y[others].with_events_at_zero_moved(resolutions[others]).rounded(resolutions[others], np.unique(y.time))
    early, time, weights = _half_of(X, others, bounds), y.time.copy(), y.weights.copy()
    whole, shared = early == bounds.weights, (early > 0) & (early < bounds.weights)
    time[others] = np.where(whole, bounds.lower, bounds.time)
    weights[others[shared]] -= early[shared]
    rows, time = np.r_[rows, others[shared]], np.r_[time, bounds.lower[shared]]
    entry = y.entry[rows]
    emptied = (time <= entry) & ~own[rows]  # as censored at zero, a row adds nothing but its labels
    outcome = Outcome.exact(own[rows], time * ~emptied, entry * ~emptied)
    return rows, replace(outcome, weights=np.r_[weights, early[shared]])


def _half_of(X: Any, rows: np.ndarray, y: Outcome) -> np.ndarray:
    """Of each row's weight. Every second subject is taken, from the last, in an order that X's own cannot change."""
    if are_fractional(y.weights):
        return y.weights / 2
    keys = [ranks(values) for _, values in as_dataframe(take_rows(X, rows)).infer_objects().items()]
    order = np.lexsort([*keys[::-1], y.entry, y.time])[::-1]
    half = np.empty_like(y.weights)
    half[order] = np.diff(y.weights[order].cumsum() // 2, prepend=0)
    return half


def warn_if_too_coarse(y: Outcome, resolutions: np.ndarray) -> None:
    """For an event of any cause. The actuarial rule is good to first order in the share that fails."""
    y = y.with_events_at_zero_moved(resolutions)
    sets, n_subjects = RiskSets.from_outcome(y[y.order()]), y.weights.sum()
    ends = np.flatnonzero(sets.n_events) + 1
    widest = np.zeros(len(sets.edges))
    np.maximum.at(widest, np.searchsorted(sets.edges, y.time[y.event]), resolutions[y.event])
    starts = np.searchsorted(sets.edges[1:], sets.edges[ends] * (1 + 2 * SAME_TIME) - widest[ends], side="right")
    starts = np.minimum(starts, ends - 1)
    failed = sets.events_before_cell[ends] - sets.events_before_cell[starts]
    at_risk = np.maximum(sets.n_at_risk[starts], failed + (sets.n_at_risk - sets.n_events)[ends - 1])
    by_chance = np.sqrt(at_risk) * (at_risk < n_subjects / 2)  # later risk sets are many, and small
    coarse = (failed > at_risk / 2 + by_chance) & (failed >= FEW_AT_RISK)
    if len(found := np.flatnonzero(coarse & (at_risk >= _LEAST_SHARE_AT_RISK * n_subjects))):
        first = found[0]
        warn(
            f"{failed[first]:.0f} of the {at_risk[first]:.0f} at risk fail within one resolution of "
            f"{widest[ends[first]]:g}, up to time {sets.edges[ends[first]]:g}. CompetingRisks only approximates who "
            "was at risk within it, so the incidences may be off by 0.01 or more. Use finer times, if they were "
            "recorded.",
            MisfitWarning,
        )
