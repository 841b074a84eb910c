"""Predicted risks against the risks observed in groups of rows with similar predictions.

A risk is the probability of failing between the times `start` and `end`, for a subject who is alive at `start`. The
mask `failed` marks the rows that fail from the cause of interest.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import exprel

from .._input.outcome import Outcome
from .._input.weights import effective_number
from .._numerics.weighted import WeightedSample
from .._posterior.results import Calibration
from .._risk_sets.observed import incidence_at
from .._risk_sets.turnbull import turnbull_curve
from .._warnings import warn
from .censoring import cases_and_controls

# Rows are cut into at most this many groups.
_MOST_GROUPS = 10
# Within that limit, k groups need k² times this many events, so that more events give both more groups and larger ones.
_EVENTS_FOR_ONE_GROUP = 3
# This normal quantile gives a two-sided 95% confidence interval.
_Z_95 = 1.959964
# The chance that a two-sided 95% confidence interval leaves on each side.
_TAIL = 0.025
# For the slope, risks are kept this far from 0 and 1, where the complementary log-log scale ends.
_LEAST_RISK = 1e-10
# There is no slope if the predictions span less than this on that scale.
_LEAST_SPREAD = 1e-6
# With late entry, the rows' hazards are averaged within this many stretches of time.
_N_STRETCHES = 25
_TINY = 1e-300


class _Observed(NamedTuple):
    """An observed risk, with its 95% confidence interval."""

    risk: float
    lower: float
    upper: float


def calibration_times(y: Outcome, start: float, end: float) -> np.ndarray:
    """Return the times at which `calibrate` needs the curves: just `end`, or a grid up to it with late entry."""
    return np.linspace(start, end, _N_STRETCHES + 1)[1:] if (y.entry > start).any() else np.array([end])


def calibrate(
    curves: dict[Any, np.ndarray],
    cause: Any,
    y: Outcome,
    failed: np.ndarray,
    start: float,
    times: np.ndarray,
    is_sampled: bool = False,
) -> Calibration:
    """Return the calibration at the last of the `times`, and warn of groups that were not followed until then.

    `curves` is what `ScoredRows.curves` returns for the `times`, which come from `calibration_times`.
    `is_sampled` says that the weights are sampling weights, so that each row is one person.
    """
    end = float(times[-1])
    # Only rows whose follow-up overlaps the time from `start` to `end` say anything about the risk in that time.
    overlaps = ((y.time > start) | (start == 0)) & (y.entry < end)
    y, failed, survival = y[overlaps], failed[overlaps], curves[None][overlaps]
    incidence = 1 - survival if cause is None else curves[cause][overlaps]
    risks, has_late_entry = incidence[:, -1], (y.entry > start).any()

    def predicted(members: np.ndarray) -> float:
        if has_late_entry:
            return _risk_of_rows_at_risk(survival[members], incidence[members], y[members], np.r_[start, times])
        return float(np.average(risks[members], weights=y.weights[members]))

    cases = failed & (y.time <= end)
    n_events = effective_number(y.weights[cases]) if is_sampled and cases.any() else y.weights[cases].sum()
    groups = _groups_by_risk(risks, y.weights / y.weights.min() if is_sampled else y.weights, n_events)
    records, sizes = {}, []
    for number, members in enumerate(groups, 1):
        counted = _as_counts(y[members], cases[members]) if is_sampled else y[members]
        if observed := _observed_risk(counted, failed[members], start, end):
            sizes.append(y.weights[members].sum())
            records[number] = predicted(members), *observed, len(members) if is_sampled else sizes[-1]
    if not records:
        raise ValueError(f"No row of y was followed up to time {end:g}, so no risk was observed. Use another time.")
    if len(records) < len(groups):
        warn(
            f"{len(groups) - len(records)} of {len(groups)} groups are left out, since nobody in them was followed up "
            f"to time {end:g}. Use an earlier time."
        )
    columns = ["predicted", "observed", "lower", "upper", "n"]
    table = pd.DataFrame(list(records.values()), pd.Index(list(records), name="group"), columns)
    # The slope is a regression on the rows, with censoring weights. Late entry and intervals have no such weights, and
    # the regression is then on the groups.
    if not (has_late_entry or y.in_interval.any()) and (overall := _observed_risk(y, failed, start, end)):
        ((cases, controls),) = cases_and_controls(y, failed, np.array([end]))
        slope = _slope(risks, cases, controls)
        n_observed, n_expected = overall.risk * y.weights.sum(), (risks * y.weights).sum()
    else:
        (group_risks, observed_risks), totals = table[["predicted", "observed"]].to_numpy().T, np.array(sizes)
        slope = _slope(group_risks, totals * observed_risks, totals * (1 - observed_risks))
        n_observed, n_expected = (totals * observed_risks).sum(), (totals * group_risks).sum()
    return Calibration(table, slope, float(n_observed / n_expected) if n_expected else np.nan)


def _risk_of_rows_at_risk(survival: np.ndarray, incidence: np.ndarray, y: Outcome, edges: np.ndarray) -> float:
    """Return the risk that Kaplan-Meier or Aalen-Johansen should find in rows that enter at different times.

    Time is cut into stretches at the `edges`. In each, the rows' predicted hazards are averaged by their time at risk.
    `survival` and `incidence` are arrays (rows, stretches) of the predictions at the ends of the stretches.
    """
    hazards = np.diff(-np.log(survival.clip(min=_TINY)), prepend=0)
    # The cause's share of the hazard is its share of the failures. If a row's survival is too near zero to show any
    # failures, its share over the whole time serves instead.
    failures, of_cause = -np.diff(survival, prepend=1), np.diff(incidence, prepend=0)
    overall = incidence[:, -1:] / (1 - survival[:, -1:]).clip(min=_TINY)
    shares = np.where(failures > _LEAST_RISK, of_cause / failures.clip(min=_TINY), overall)
    # This is the part of each stretch for which each row is at risk. An event counts as in the middle of its interval.
    exits = (y.lower + y.time)[:, None] / 2
    at_risk = (np.minimum(exits, edges[1:]) - np.maximum(y.entry[:, None], edges[:-1])).clip(min=0) / np.diff(edges)
    exposure = y.weights[:, None] * at_risk
    # While nobody is at risk, the classical estimates stay flat.
    exposure *= at_risk.sum(axis=0).clip(max=1) / exposure.sum(axis=0).clip(min=_TINY)
    total, from_cause = (exposure * hazards).sum(axis=0), (exposure * hazards * shares).sum(axis=0)
    return float((np.exp(total - total.cumsum()) * exprel(-total) * from_cause).sum())


def _groups_by_risk(risks: np.ndarray, weights: np.ndarray, n_events: float) -> list[np.ndarray]:
    """Cut the rows at quantiles of their predicted risk, and return the indices of each group's rows.

    The fewer events there are, the fewer the groups. Rows with equal predictions stay together.
    """
    n_groups = int(np.clip(np.sqrt(n_events / _EVENTS_FOR_ONE_GROUP), 2, _MOST_GROUPS))
    distinct, codes = np.unique(risks, return_inverse=True)
    if len(distinct) > n_groups:
        cuts = WeightedSample(risks, weights).quantile(np.arange(1, n_groups) / n_groups, lower=True)
        codes = np.searchsorted(cuts, risks)
    return [np.flatnonzero(codes == code) for code in np.unique(codes)]


def _as_counts(y: Outcome, cases: np.ndarray) -> Outcome:
    """Return `y` with its sampling weights scaled to counts under which the share of `cases` is just as precise."""
    shares, size = y.weights / y.weights.sum(), effective_number(y.weights)
    if cases.any() and not cases.all():
        risk = shares[cases].sum()
        size = risk * shares[~cases].sum() / ((shares * (cases - risk)) ** 2).sum()
    return replace(y, weights=shares * size)


def _observed_risk(y: Outcome, failed: np.ndarray, start: float, end: float) -> _Observed | None:
    """Return the risk by Kaplan-Meier, Aalen-Johansen or Turnbull, or None if the follow-up ends too early for it.

    Turnbull's estimate, for interval-censored data, comes without a variance, so the ends of its interval are NaN.
    """
    if y.given_as_bounds:
        times, survival = turnbull_curve(y, start)
        alive = float(np.interp(end, times, survival))
        return None if times[-1] < end and alive > 0 else _Observed(1 - alive, np.nan, np.nan)
    risk, variance, alive = incidence_at(y, failed, start, end)
    if y.time.max() < end and alive > 0:
        return None
    if not (variance > 0 and 0 < risk < 1):
        # If no row or every row has failed, the interval is the binomial one for the rows whose state is known.
        n_known = y.weights[y.event | (y.time >= end)].sum()
        margin = 1 - _TAIL ** (1 / n_known)
        return _Observed(risk, max(risk - margin, 0.0), min(risk + margin, 1.0))
    # With S = 1 - risk, an interval that is symmetric in log(-log S) runs from S**power to S**(1 / power).
    spared = 1 - risk
    power = np.exp(_Z_95 * np.sqrt(variance) / spared / -np.log(spared))
    return _Observed(risk, 1 - spared ** (1 / power), 1 - spared**power)


def _slope(risks: np.ndarray, cases: np.ndarray, controls: np.ndarray) -> float:
    """Return the slope of a binomial regression of the outcomes on the risks, both on the complementary log-log scale.

    `cases` and `controls` have the weights with which each risk was, and was not, followed by a failure. The slope is
    NaN if it has no finite value, which is so unless the cases' risks and the controls' risks overlap.
    """
    predicted = np.log(-np.log1p(-risks.clip(_LEAST_RISK, 1 - _LEAST_RISK)))
    of_cases, of_controls = predicted[cases > 0], predicted[controls > 0]
    if not (len(of_cases) and len(of_controls)):
        return np.nan
    if min(of_cases.max() - of_controls.min(), of_controls.max() - of_cases.min()) < _LEAST_SPREAD:
        return np.nan
    shares = (cases + controls) / (total := (cases + controls).sum())
    centred = predicted - (shares * predicted).sum()
    spread = np.sqrt((shares * centred**2).sum())

    def minus_log_likelihood(parameters: np.ndarray) -> tuple[float, np.ndarray]:
        """Return minus the mean log likelihood of an intercept and a slope for one `spread`, and its gradient."""
        hazard = np.exp((parameters[0] + parameters[1] * centred / spread).clip(-300, 300))
        failing = -np.expm1(-hazard)
        derivatives = hazard * (controls - cases * np.exp(-hazard) / failing) / total
        value = (controls * hazard - cases * np.log(failing)).sum() / total
        return value, np.array([derivatives.sum(), (derivatives * centred).sum() / spread])

    without_slope = [np.log(-np.log(controls.sum() / total)), 0.0]
    return float(minimize(minus_log_likelihood, without_slope, jac=True, options={"gtol": 1e-9}).x[1] / spread)
