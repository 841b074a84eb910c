"""The calibration plot, of predicted against observed risk. Here a risk is the probability of an event by some time."""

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
from ._canvas import make_panels, name_of_estimate
from ._frame import label_with_start

# Rows are cut into at most this many groups.
_MOST_GROUPS = 10
# Within that limit, the number of groups is sqrt(number of events / this constant), and at least two.
_EVENTS_FOR_SQUARED_GROUPS = 3
# This normal quantile gives a two-sided 95% confidence interval.
_Z_95 = 1.959964
# The axes end at this multiple of the largest value drawn, or at one if that is less.
_AXIS_MARGIN = 1.08


def plot_calibration(
    model: Any, X: Any, y: Any, time: Any, ax: Any = None, *, given: Any = None, sample_weight: Any = None
) -> Any:
    """Plot the predicted risk of an event by `time` against the risk observed in groups with similar predictions.

    Rows are cut at quantiles of their predicted risk into up to ten groups, and into fewer if events are few. The
    observed risk is one minus the Kaplan-Meier estimate, with Greenwood's 95% confidence interval on the log-log scale.
    For interval-censored data it is one minus Turnbull's estimate. The points of a calibrated model lie on the
    diagonal. Training rows flatter the model, so prefer rows that were held out.

    Parameters
    ----------
    model : fitted estimator, pipeline or search
    X, y : array-like
        Of the same length.
    time : float
    ax : matplotlib.axes.Axes, optional
    given : float, optional
        The risks are for subjects who are alive at this time. The default is as in `plot_survival`: the earliest entry
        in the training data.
    sample_weight : array-like of shape (n_samples,), optional
        Each row's weight, in both the predicted and the observed risk.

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
    # This call warns if the pandas indexes of the arguments have the rows in different orders.
    pair_by_position(X, y=y, sample_weight=sample_weight)
    fit = single_fit(model, "plot_calibration", "Use plot_incidence.")
    outcome = read_outcome(y, sample_weight)
    rows = fit.design.read(unwrap(model, X)[1], outcome)
    axis = fit.axis
    outcome = outcome[outcome.weights > 0].read_by_axis(axis)
    if np.size(time) != 1 or np.ndim(given):
        raise ValueError(f"time and given must each be a single time, got {time!r} and {given!r}. Call once for each.")
    start = float(axis.read_given(given, rows.strata).max())
    (end,) = axis.read(time, "time")
    if not start < end <= outcome.time.max():
        raise ValueError(
            f"time must lie after {start:g} and within the follow-up of y, which ends at {outcome.time.max():g}, got "
            f"{end:g}. Nothing was observed at that time."
        )
    # Only rows whose follow-up overlaps the time from `start` to `end` say anything about the risk in that time.
    overlaps = (outcome.time >= start) & (outcome.entry < end)
    rows, outcome = rows[overlaps], outcome[overlaps]
    risk = 1 - fit.curves.predictive(rows, np.full(len(rows), start), np.array([end]), "survival")[:, 0]
    groups = _groups_by_risk(risk, outcome, end)
    points = [
        (np.average(risk[members], weights=outcome.weights[members]), *observed)
        for members in groups
        if (observed := _observed_risk(outcome[members], start, end))
    ]
    if not points:
        raise ValueError(f"No row of y was followed up to time {end:g}, so no risk was observed. Use another time.")
    if len(points) < len(groups):
        warn(
            f"{len(groups) - len(points)} of {len(groups)} groups are left out, since nobody in them was followed up "
            f"to time {end:g}. Use an earlier time."
        )
    predicted, estimate, lower, upper = np.transpose(points)
    panel = np.ravel(make_panels(ax, 1, 1, (3.9, 3.9)))[0]
    (dots,) = panel.plot(predicted, estimate, "o", markersize=5, clip_on=False)
    panel.vlines(predicted, lower, upper, color=dots.get_color(), linewidth=1)
    # If every value is zero, the axes run to one.
    limits = 0, min(_AXIS_MARGIN * np.max(points), 1) or 1
    panel.plot([0, 1], [0, 1], color="0.6", linewidth=0.8, zorder=0)
    panel.set(xlim=limits, ylim=limits, aspect="equal", ylabel=f"Observed risk, by {name_of_estimate(outcome)}")
    panel.set_xlabel(label_with_start(f"Predicted risk by time {end:g}", start))
    return panel if ax is None else ax


def _groups_by_risk(risk: np.ndarray, y: Outcome, end: float) -> list[np.ndarray]:
    """Cut the rows at quantiles of their predicted risk, and return the indices of each group's rows.

    The fewer events there are by the time `end`, the fewer the groups. Rows with equal predictions stay together.
    """
    n_groups = int(np.clip(np.sqrt(y[y.time <= end].n_events / _EVENTS_FOR_SQUARED_GROUPS), 2, _MOST_GROUPS))
    distinct, codes = np.unique(risk, return_inverse=True)
    if len(distinct) > n_groups:
        cuts = WeightedSample(risk, y.weights).quantile(np.arange(1, n_groups) / n_groups, lower=True)
        codes = np.searchsorted(cuts, risk)
    return [np.flatnonzero(codes == code) for code in np.unique(codes)]


def _observed_risk(y: Outcome, start: float, end: float) -> tuple[float, float, float] | None:
    """Return the observed risk between `start` and `end`, and the lower and upper end of its 95% confidence interval.

    Return None if the follow-up ends before `end` with some rows still alive. Turnbull's estimate, for
    interval-censored data, comes without a variance, so both ends then equal the estimate.
    """
    if y.given_as_bounds:
        times, survival = turnbull_curve(y, start)
        alive, variance = np.interp(end, times, survival), 0.0
    else:
        times, survival, variances = kaplan_meier(y, start)
        last_step = np.searchsorted(times, end, side="right") - 1
        alive, variance = survival[last_step], variances[last_step]
    if times[-1] < end and alive > 0:
        return None
    # `variance` is Greenwood's estimate for log S, where S is `alive`. An interval that is symmetric in log(-log S)
    # runs from S**power to S**(1 / power).
    power = np.exp(_Z_95 * np.sqrt(variance) / -np.log(alive)) if 0 < alive < 1 else 1.0
    return 1 - alive, 1 - alive ** (1 / power), 1 - alive**power
