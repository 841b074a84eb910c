"""Predicted risks against the risks observed in groups of rows with similar predictions.

A risk is the probability of failing between the times `start` and `end`, for a subject who is alive at `start`. The
mask `failed` marks the rows that fail from the cause of interest.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from .._input.outcome import Outcome
from .._numerics.weighted import WeightedSample
from .._posterior.results import Calibration
from .._risk_sets.observed import incidence_at
from .._risk_sets.turnbull import turnbull_curve
from .._warnings import warn
from .censoring import cases_and_controls, has_censoring_weights

# Rows are cut into at most this many groups.
_MOST_GROUPS = 10
# Within that limit, the number of groups is sqrt(number of events / this constant), and at least two.
_EVENTS_FOR_SQUARED_GROUPS = 3
# This normal quantile gives a two-sided 95% confidence interval.
_Z_95 = 1.959964
# The chance that a two-sided 95% confidence interval leaves on each side.
_TAIL = 0.025
# For the slope, risks are kept this far from 0 and 1, where the complementary log-log scale ends.
_LEAST_RISK = 1e-10
# There is no slope if the predictions span less than this on that scale.
_LEAST_SPREAD = 1e-6


class _Observed(NamedTuple):
    """An observed risk, with its 95% confidence interval."""

    risk: float
    lower: float
    upper: float


def calibrate(risks: np.ndarray, y: Outcome, failed: np.ndarray, start: float, end: float) -> Calibration:
    """Return the calibration of the rows' predicted `risks`, and warn of groups that were not followed until `end`."""
    # Only rows whose follow-up overlaps the time from `start` to `end` say anything about the risk in that time.
    overlaps = ((y.time > start) | (start == 0)) & (y.entry < end)
    risks, y, failed = risks[overlaps], y[overlaps], failed[overlaps]
    groups = _groups_by_risk(risks, y.weights, y.weights[failed & (y.time <= end)].sum())
    records = {
        number: (np.average(risks[members], weights=y.weights[members]), *observed, y.weights[members].sum())
        for number, members in enumerate(groups, 1)
        if (observed := _observed_risk(y[members], failed[members], start, end))
    }
    if not records:
        raise ValueError(f"No row of y was followed up to time {end:g}, so no risk was observed. Use another time.")
    if len(records) < len(groups):
        warn(
            f"{len(groups) - len(records)} of {len(groups)} groups are left out, since nobody in them was followed up "
            f"to time {end:g}. Use an earlier time."
        )
    columns = ["predicted", "observed", "lower", "upper", "n"]
    table = pd.DataFrame(list(records.values()), pd.Index(list(records), name="group"), columns)
    # If all rows are followed from the start, each counts for itself. Otherwise the groups stand in for their rows.
    followed = replace(y, entry=np.where(y.entry > start, y.entry, 0.0))
    if has_censoring_weights(followed) and (overall := _observed_risk(y, failed, start, end)):
        ((cases, controls),) = cases_and_controls(followed, failed, np.array([end]))
        n_observed, n_expected = overall.risk * y.weights.sum(), (risks * y.weights).sum()
    else:
        risks, sizes = table["predicted"].to_numpy(), table["n"].to_numpy()
        cases = sizes * table["observed"].to_numpy()
        controls = sizes - cases
        n_observed, n_expected = cases.sum(), (risks * sizes).sum()
    return Calibration(table, _slope(risks, cases, controls), float(n_observed / n_expected) if n_expected else np.nan)


def _groups_by_risk(risks: np.ndarray, weights: np.ndarray, n_events: float) -> list[np.ndarray]:
    """Cut the rows at quantiles of their predicted risk, and return the indices of each group's rows.

    The fewer events there are, the fewer the groups. Rows with equal predictions stay together.
    """
    n_groups = int(np.clip(np.sqrt(n_events / _EVENTS_FOR_SQUARED_GROUPS), 2, _MOST_GROUPS))
    distinct, codes = np.unique(risks, return_inverse=True)
    if len(distinct) > n_groups:
        cuts = WeightedSample(risks, weights).quantile(np.arange(1, n_groups) / n_groups, lower=True)
        codes = np.searchsorted(cuts, risks)
    return [np.flatnonzero(codes == code) for code in np.unique(codes)]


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

    def deviance(parameters: np.ndarray) -> tuple[float, np.ndarray]:
        """Return minus the mean log likelihood of an intercept and a slope for one `spread`, and its gradient."""
        hazard = np.exp((parameters[0] + parameters[1] * centred / spread).clip(-300, 300))
        failing = -np.expm1(-hazard)
        derivatives = hazard * (controls - cases * np.exp(-hazard) / failing) / total
        value = (controls * hazard - cases * np.log(failing)).sum() / total
        return value, np.array([derivatives.sum(), (derivatives * centred).sum() / spread])

    without_slope = [np.log(-np.log(controls.sum() / total)), 0.0]
    return float(minimize(deviance, without_slope, jac=True, options={"gtol": 1e-9}).x[1] / spread)
