"""The plot of predicted against observed risk."""

from typing import Any

import numpy as np

from .._input.outcome import Outcome, read_outcome
from .._input.pairing import pair_by_position
from .._numerics.weighted import WeightedSample
from .._risk_sets.observed import kaplan_meier
from .._risk_sets.turnbull import turnbull_curve
from .._warnings import warn
from .._wrappers import unwrap
from ..inspection._reading import single_fit
from ._canvas import name_of_estimate, panels
from ._frame import since

_MOST_GROUPS = 10
_Z = 1.959964  # of a 95% interval


def plot_calibration(
    model: Any, X: Any, y: Any, time: Any, ax: Any = None, *, given: Any = None, sample_weight: Any = None
) -> Any:
    """The predicted risk of an event by some time, against the risk observed in groups of like predictions.

    Rows are cut at quantiles of their prediction into up to ten groups, and fewer if events are few. The observed risk
    is one less Kaplan-Meier, with Greenwood's 95% interval on the log-log scale, or for intervals one less Turnbull's
    estimate. A calibrated model lies on the diagonal. Training rows flatter it, so prefer rows that were held out.

    Parameters
    ----------
    model : fitted estimator, pipeline or search
    X, y : array-like
        Of the same length.
    time : float
    ax, given, sample_weight
        As in `plot_survival`.

    Returns
    -------
    matplotlib.axes.Axes

    Warns
    -----
    UserWarning
        If a group is left out, since nobody in it was followed up to `time`.

    Examples
    --------
    >>> from bayessurv import PiecewiseExponentialPH
    >>> from bayessurv.datasets import load_rossi
    >>> from bayessurv.plotting import plot_calibration
    >>> X, y = load_rossi()
    >>> model = PiecewiseExponentialPH(random_state=0).fit(X[::2], y[::2])
    >>> plot_calibration(model, X[1::2], y[1::2], time=52).get_xlabel()
    'Predicted risk by time 52'
    """
    pair_by_position(X, y=y, sample_weight=sample_weight)
    fit, outcome = single_fit(model, "plot_calibration", "Use plot_incidence."), read_outcome(y, sample_weight)
    rows, axis = fit.design.read(unwrap(model, X)[1], outcome), fit.axis
    outcome = outcome[outcome.weights > 0].on(axis)
    if np.size(time) != 1 or np.ndim(given):
        raise ValueError(f"time and given must each be a single time, got {time!r} and {given!r}. Call once for each.")
    start, (end,) = float(axis.read_given(given, rows.strata).max()), axis.read(time, "time")
    if not start < end <= outcome.time.max():
        raise ValueError(
            f"time must lie after {start:g} and within the follow-up of y, which ends at {outcome.time.max():g}, got "
            f"{end:g}. Nothing was observed at that time."
        )
    at_stake = (outcome.time >= start) & (outcome.entry < end)
    rows, outcome = rows[at_stake], outcome[at_stake]
    risk = 1 - fit.curves.predictive(rows, np.full(len(rows), start), np.array([end]), "survival")[:, 0]
    groups = _groups(risk, outcome, end)
    points = [
        (np.average(risk[own], weights=outcome.weights[own]), *observed)
        for own in groups
        if (observed := _observed_risk(outcome[own], start, end))
    ]
    if not points:
        raise ValueError(f"No row of y was followed up to time {end:g}, so no risk was observed. Use another time.")
    if len(points) < len(groups):
        warn(
            f"{len(groups) - len(points)} of {len(groups)} groups are left out, since nobody in them was followed up "
            f"to time {end:g}. Use an earlier time."
        )
    predicted, estimate, lower, upper = np.transpose(points)
    panel = np.ravel(panels(ax, 1, 1, (3.9, 3.9)))[0]
    (dots,) = panel.plot(predicted, estimate, "o", markersize=5, clip_on=False)
    panel.vlines(predicted, lower, upper, color=dots.get_color(), linewidth=1)
    limits = 0, min(1.08 * np.max(points), 1) or 1
    panel.plot([0, 1], [0, 1], color="0.6", linewidth=0.8, zorder=0)
    panel.set(xlim=limits, ylim=limits, aspect="equal", ylabel=f"Observed risk, by {name_of_estimate(outcome)}")
    panel.set_xlabel(since(f"Predicted risk by time {end:g}", start))
    return panel if ax is None else ax


def _groups(risk: np.ndarray, y: Outcome, end: float) -> list[np.ndarray]:
    """The fewer the events, the fewer the groups. Rows with equal predictions stay together."""
    n_groups = int(np.clip(np.sqrt(y[y.time <= end].n_events / 3), 2, _MOST_GROUPS))
    distinct, codes = np.unique(risk, return_inverse=True)
    if len(distinct) > n_groups:
        cuts = WeightedSample(risk, y.weights).quantile(np.arange(1, n_groups) / n_groups, lower=True)
        codes = np.searchsorted(cuts, risk)
    return [np.flatnonzero(codes == code) for code in np.unique(codes)]


def _observed_risk(y: Outcome, start: float, end: float) -> tuple[float, float, float] | None:
    """With its interval, or None if the follow-up ends too soon."""
    if y.given_as_bounds:
        times, survival = turnbull_curve(y, start)
        alive, variance = np.interp(end, times, survival), 0.0
    else:
        times, survival, variances = kaplan_meier(y, start)
        place = np.searchsorted(times, end, side="right") - 1
        alive, variance = survival[place], variances[place]
    if times[-1] < end and alive > 0:
        return None
    stretch = np.exp(_Z * np.sqrt(variance) / -np.log(alive)) if 0 < alive < 1 else 1.0
    return 1 - alive, 1 - alive ** (1 / stretch), 1 - alive**stretch
