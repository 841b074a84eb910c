"""Plots of survival and hazard."""

from typing import Any

import numpy as np

from .._input.arguments import refuse
from .._input.outcome import Outcome, read_outcome
from .._input.pairing import pair_by_position
from .._risk_sets.observed import kaplan_meier, numbers_at_risk
from .._risk_sets.turnbull import turnbull_curve
from ..inspection._reading import single_fit
from ._bands import GroupCurves
from ._canvas import UNDERNEATH, name_of_estimate
from ._frame import key, since
from ._groups import weights_of_rows


def plot_survival(
    model: Any,
    X: Any = None,
    y: Any = None,
    ax: Any = None,
    *,
    by: Any = None,
    times: Any = None,
    prior: bool = False,
    at_risk: Any = False,
    given: float | None = None,
    sample_weight: Any = None,
) -> Any:
    """Survival curves with 95% pointwise bands, over Kaplan-Meier.

    Parameters
    ----------
    model : fitted estimator, pipeline or search
    X : array-like, optional
        Up to ten rows get a curve each, labelled by a DataFrame's index. More rows get their average curve,
        which is what Kaplan-Meier estimates. The default is the training mean of the covariates, in each stratum and
        in a new frailty group.
    y : array-like, optional
        An outcome, of any length, whose Kaplan-Meier estimate is drawn underneath. Intervals get Turnbull's
        estimate, as a straight line wherever it says only how far the curve falls. If `y` has entries and is as long
        as `X`, an average gives way to the curve that the model expects of those at risk at each time. So a subject
        with several start-stop rows counts once.
    ax : matplotlib.axes.Axes, optional
    by : column of X, or array-like of shape (n_samples,), optional
        Each of its groups, up to ten, gets the average curve of its rows, over its own Kaplan-Meier. The column is one
        of `X` as you pass it, before any encoding. `y` must then be as long.
    times : array-like, optional
        At which to draw the curves. The default is a fine grid to the end of the follow-up.
    prior : bool, default=False
        Whether to shade, behind, where 95% of the same curves lay before the data were seen.
    at_risk : bool or array-like, default=False
        Whether to put the numbers at risk in `y` under the axis, or the times at which to count them. Of intervals, it
        counts those known to be free of the event.
    given : float, optional
        All curves are of those alive at this time, and start there. The default is the earliest training entry,
        or the latest of those of the rows' strata.
    sample_weight : array-like, optional
        For the rows of `y`, and for those of `X` if they are averaged and are as many.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from bayessurv import PiecewiseExponentialPH
    >>> from bayessurv.datasets import load_rossi
    >>> from bayessurv.plotting import plot_survival
    >>> X, y = load_rossi()
    >>> model = PiecewiseExponentialPH(random_state=0).fit(X, y)
    >>> plot_survival(model, X, y, by="fin", at_risk=True).get_ylabel()
    'Survival probability'
    """
    fit = single_fit(model, "plot_survival", "Use plot_incidence.")
    y, sample_weight = pair_by_position(None if by is None else X, y=y, sample_weight=sample_weight)
    outcome = None if y is None else read_outcome(y, sample_weight)
    curves = GroupCurves.read(model, fit, X, by, times, given, weights_of_rows(X, y, sample_weight), outcome)
    if curves.followed and by is None:
        pair_by_position(X, y=y)
    table_times = _read_at_risk(curves, at_risk, outcome)
    samples = [] if outcome is None else curves.samples(outcome, grouped=by is not None)
    table = None if table_times is None else [""] if by is None else curves.groups.labels
    frame, lines = curves.draw("survival", prior, ax, [name_of_estimate(own) for own in samples[:1]], table)
    colors = [UNDERNEATH["color"] if by is None else line.get_color() for line in lines[: len(samples)]]
    observed = [_draw_estimate(frame.ax, *own, curves.start) for own in zip(samples, colors, strict=True)]
    if by is not None and samples:  # one entry stands for all colours
        observed = [key(name_of_estimate(samples[0]), **UNDERNEATH)]
    elif samples:
        observed[0].set_label(name_of_estimate(samples[0]))
    frame.ax.set(ylim=(0, 1.02), ylabel=since("Survival probability", curves.start))
    frame.draw_legend(lines + observed)
    if table_times is not None:
        ticks = table_times if len(table_times) else frame.ticks()
        header = "Known to be at risk" if samples[0].given_as_bounds else "Number at risk"
        frame.draw_table(header, ticks, [numbers_at_risk(own, ticks, curves.start) for own in samples], colors)
    return frame.ax if ax is None else ax


def plot_hazard(
    model: Any,
    X: Any = None,
    ax: Any = None,
    *,
    by: Any = None,
    times: Any = None,
    prior: bool = False,
    given: float | None = None,
    sample_weight: Any = None,
) -> Any:
    """The posterior mean hazard with its 95% pointwise band. The gamma-process models have none.

    Parameters
    ----------
    model, X, ax, by, times, prior, given, sample_weight
        As in `plot_survival`. The hazard of several rows is that of their average survival: of those still alive.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from bayessurv import PiecewiseExponentialPH
    >>> from bayessurv.datasets import load_rossi
    >>> from bayessurv.plotting import plot_hazard
    >>> X, y = load_rossi()
    >>> model = PiecewiseExponentialPH(random_state=0).fit(X, y)
    >>> plot_hazard(model).get_ylabel()
    'Hazard'
    """
    fit = single_fit(model, "plot_hazard")
    if not fit.has_hazard_rate:
        raise ValueError(
            f"plot_hazard cannot handle {fit.name}: a gamma process has no hazard rate, only jumps. Use plot_survival."
        )
    curves = GroupCurves.read(model, fit, X, by, times, given, sample_weight)
    frame, lines = curves.draw("hazard", prior, ax, [], None)
    frame.ax.set_ylabel(since("Hazard", curves.start * any(len(people.rows) > 1 for people in curves.populations)))
    frame.ax.set_ylim(bottom=0, auto=None)
    frame.draw_legend(lines)
    return frame.ax if ax is None else ax


def _draw_estimate(ax: Any, y: Outcome, color: Any, start: float) -> Any:
    style = UNDERNEATH | {"color": color}
    if y.given_as_bounds:
        return ax.plot(*turnbull_curve(y, start), **style)[0]
    return ax.step(*kaplan_meier(y, start)[:2], where="post", **style)[0]


def _read_at_risk(curves: GroupCurves, at_risk: Any, y: Outcome | None) -> np.ndarray | None:
    """The table's times, which are none if they are left to the axis. None if there is no table."""
    is_flag = at_risk is None or isinstance(at_risk, bool | np.bool_)
    if is_flag and not at_risk:
        return None
    if not is_flag and np.ndim(at_risk) != 1:
        raise refuse("at_risk", "True, False or a list of times", at_risk)
    if y is None:
        raise ValueError("at_risk counts the rows of y, which is missing. Call plot_survival(model, X, y, ...).")
    times = np.unique(curves.fit.axis.read([] if is_flag else at_risk, "at_risk"))
    if (times < curves.times[0]).any() or (times > curves.times[-1]).any():
        raise ValueError(
            f"at_risk must lie within the plot's times, from {curves.times[0]:g} to {curves.times[-1]:g}, got "
            f"{at_risk!r}. Leave the others out, or widen the plot with `times`."
        )
    return times
