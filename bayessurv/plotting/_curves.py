"""Plots of survival curves and hazards. `GroupCurves` draws the model's curves, and this file adds the data's."""

from typing import Any

import numpy as np

from .._input.outcome import Outcome, read_outcome
from .._input.pairing import pair_by_position
from .._risk_sets.observed import kaplan_meier
from .._risk_sets.turnbull import turnbull_curve
from ..inspection._reading import single_fit
from ._bands import GroupCurves
from ._canvas import CLASSICAL_STYLE, name_of_estimate, remark_on_weights
from ._frame import label_with_start, legend_entry
from ._groups import weights_of_rows
from ._risk_table import draw_risk_table, times_of_risk_table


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
    mark_censored: bool = False,
) -> Any:
    """Plot survival curves with 95% pointwise credible bands, on top of the Kaplan-Meier estimate.

    Parameters
    ----------
    model : fitted estimator, pipeline or search
    X : array-like, optional
        Up to ten rows get a curve each, labelled by a DataFrame's index. More rows get their average curve, which is
        what Kaplan-Meier estimates. The default is one curve for each stratum, at the training mean of the covariates.
        With frailty, that curve is for a group that was not in the training data.
    y : array-like, optional
        An outcome, of any length, whose Kaplan-Meier estimate is drawn underneath. Interval-censored data get
        Turnbull's estimate, drawn as a straight line wherever it says how far the curve falls but not when. If `y` has
        entry times and is as long as `X`, an average curve uses, at each time, only the rows that are then at risk: it
        falls by their mean predicted chance of failing. So it can be compared with Kaplan-Meier under delayed entry,
        and a subject with several start-stop rows counts once. If `y` is as long as `X`, an average curve also
        imputes any missing values in the light of `y`. If the model's ``background`` is a column, passing `y` adds
        each row's rate to its hazard, so that the curves are for all causes, as Kaplan-Meier's is.
    ax : matplotlib.axes.Axes, optional
    by : column of X, or array-like of shape (n_samples,), optional
        Splits the rows into up to ten groups. Each group gets the average curve of its rows, drawn on top of the
        group's Kaplan-Meier estimate. Name the column as it is in the `X` that you pass, before any encoding. `y` must
        then be as long as `X`.
    times : array-like, optional
        The times at which to draw the curves. The default is a fine grid to the end of the follow-up. If they go on
        past it, or past that of a curve's stratum, a dotted line marks the end and the later time is shaded.
    prior : bool, default=False
        Whether to add the prior's 95% band behind each curve, which shows what the model allowed before it saw the
        data.
    at_risk : bool or array-like, default=False
        True puts a table under the axis, with the number of subjects in `y` who are at risk at each tick. A list of
        times gives the table at those times. For interval-censored data, the numbers count those known to be free of
        the event. If the weights are not counts, because the fit is robust or they have fractions, each row counts
        once.
    given : float, optional
        All curves start at this time, and are for subjects who are alive then. The default is the earliest entry in the
        training data. With strata, each stratum in `X` has an earliest entry, and the default is the latest of these.
    sample_weight : array-like, optional
        Weights for the rows of `y`, and so for Kaplan-Meier. They also weight the average over the rows of `X`, if `y`
        is absent or is as long as `X`.
    mark_censored : bool, default=False
        Whether to put a tick on the Kaplan-Meier curve at each time when a subject in `y` is censored. The end of a row
        that another start-stop row continues gets no tick.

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
    fit = single_fit(model, "plot_survival", "Use plot_incidence.").require_curves()
    y, sample_weight = pair_by_position(None if by is None else X, y=y, sample_weight=sample_weight)
    outcome = None if y is None else read_outcome(y, sample_weight)
    fit = fit if outcome is None else fit.for_outcomes()
    if mark_censored and outcome is None:
        raise ValueError("mark_censored marks the rows of y, which is missing. Call plot_survival(model, X, y, ...).")
    curves = GroupCurves.read(model, fit, X, by, times, given, weights_of_rows(X, y, sample_weight), outcome)
    if curves.at_risk_data and by is None:
        # Averaging over the rows at risk pairs each row of X with a row of y. `pair_by_position` warns if their pandas
        # indexes are in different orders, and its call above left X out.
        pair_by_position(X, y=y)
    table_times = times_of_risk_table(at_risk, outcome, fit.axis, curves.times)
    outcomes = [] if outcome is None else curves.split_outcome(outcome, grouped=by is not None)
    table_labels = None
    if table_times is not None:
        table_labels = [""] if by is None else curves.groups.labels
    for_all_causes = ", all causes" if fit.predicts_net else ""
    remark = for_all_causes + remark_on_weights(fit, sample_weight)
    classical_labels = [name_of_estimate(outcomes[0]) + remark] if outcomes else []
    frame, lines = curves.draw("survival", prior, ax, classical_labels, table_labels)
    colors = [CLASSICAL_STYLE["color"] if by is None else line.get_color() for line in lines[: len(outcomes)]]
    classical_lines = [
        _draw_classical_estimate(frame.ax, group_outcome, color, curves.start)
        for group_outcome, color in zip(outcomes, colors, strict=True)
    ]
    if mark_censored and outcome is not None:
        continued = _times_of_continued_rows(outcome) if fit.rows_and_subjects else np.empty(0)
        for group_outcome, line in zip(outcomes, classical_lines, strict=True):
            _mark_censored(line, np.setdiff1d(group_outcome.time[~group_outcome.event], continued))
    if by is not None and outcomes:
        # One grey entry in the legend stands for the estimates of all groups.
        classical_lines = [legend_entry(classical_labels[0], **CLASSICAL_STYLE)]
    elif outcomes:
        classical_lines[0].set_label(classical_labels[0])
    name = "Net survival probability" if fit.predicts_net else "Survival probability"
    frame.ax.set(ylim=(0, 1.02), ylabel=label_with_start(name, curves.start))
    curves.mark_follow_up(frame, lines)
    frame.draw_legend(lines + classical_lines)
    if table_times is not None:
        draw_risk_table(frame, fit, table_times, outcomes, curves.start, colors)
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
    """Plot the posterior mean hazard with its 95% pointwise credible band.

    :class:`~bayessurv.GammaWearPH` and :class:`~bayessurv.GammaProcessPH` have no hazard rate to plot.

    Parameters
    ----------
    model, X, ax, by, times, prior, given, sample_weight
        As in `plot_survival`, with `sample_weight` for the rows of `X`. Where rows are averaged, the hazard is that of
        their average survival curve, which is the hazard among the rows still alive.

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
    fit = single_fit(model, "plot_hazard").require_curves()
    if not fit.has_hazard_rate:
        raise ValueError(
            f"plot_hazard cannot handle {fit.name}: a gamma process has no hazard rate, only jumps. Use plot_survival."
        )
    curves = GroupCurves.read(model, fit, X, by, times, given, sample_weight)
    frame, lines = curves.draw("hazard", prior, ax, [], None)
    # A single row's hazard does not depend on the time at which the row is known to be alive. The hazard of an average
    # does, so only then does the axis label name that time.
    is_average = any(len(population.rows) > 1 for population in curves.populations)
    name = "Excess hazard" if fit.predicts_net else "Hazard"
    frame.ax.set_ylabel(label_with_start(name, curves.start) if is_average else name)
    frame.ax.set_ylim(bottom=0, auto=None)
    curves.mark_follow_up(frame, lines)
    frame.draw_legend(lines)
    return frame.ax if ax is None else ax


def _draw_classical_estimate(ax: Any, y: Outcome, color: Any, start: float) -> Any:
    """Draw the Kaplan-Meier curve from `start` on, or Turnbull's for interval-censored data, and return the line."""
    style = CLASSICAL_STYLE | {"color": color}
    if y.given_as_bounds:
        return ax.plot(*turnbull_curve(y, start), **style)[0]
    return ax.step(*kaplan_meier(y, start), where="post", **style)[0]


def _times_of_continued_rows(y: Outcome) -> np.ndarray:
    """Return the times at which every row that ends without an event can be continued by a row that enters."""
    times, n_ending = np.unique(y.time[~y.event], return_counts=True)
    entries = np.sort(y.entry)
    return times[np.searchsorted(entries, times, side="right") - np.searchsorted(entries, times) >= n_ending]


def _mark_censored(line: Any, times: np.ndarray) -> None:
    """Put a tick on the line of a classical estimate at each of the times that it reaches."""
    x, survival = line.get_data()
    times = times[times >= x[0]]
    is_steps = line.get_drawstyle() != "default"
    heights = survival[np.searchsorted(x, times, side="right") - 1] if is_steps else np.interp(times, x, survival)
    line.axes.plot(times, heights, "|", color=line.get_color(), markersize=6, markeredgewidth=0.8, zorder=line.zorder)
