"""Plots of the covariates' effects: a forest of hazard ratios, and curves for the effects that are not one number.

A smooth column has a non-linear effect. A time-varying column has a coefficient for each piece of time, and those
coefficients make up its path. A model's link holds the posterior draws of the effects. In the additive model,
`MonotoneAalen`, effects add to the hazard in place of multiplying it, and each is a function of time.
"""

import math
import textwrap
from typing import Any, NamedTuple

import numpy as np

from .._baselines.additive.effects import effects_table
from .._input.arguments import argument_error, check_choice, is_integer
from .._posterior.fit import Fit
from .._posterior.intervals import interval_of, median_and_interval
from .._posterior.parameters import as_hazard_ratios
from .._predictor.proportional_link import ProportionalLink
from ..inspection._reading import ADVICE_FOR_ONE_HAZARD, single_fit
from ._canvas import (
    AS_TYPED,
    LONGEST_LINE,
    draw_band,
    draw_intervals,
    draw_legend,
    draw_rug,
    make_panels,
    set_ratio_axis,
    wrapped,
)
from ._effect_curves import EffectCurve, Effects
from ._effect_sizes import additive_sizes, largest_first, proportional_sizes

# The width and the height of one curve's panel, in inches.
_PANEL_SIZE = (2.9, 2.1)
# The figure of a proportional-hazards model is at least this many inches wide.
_LEAST_WIDTH = 5.2
# An additive model's effects are drawn on a grid of this many time points.
_N_ADDITIVE_TIMES = 121
# More effects than this could not be read, and thousands would make a figure too large to save.
_MOST_EFFECTS = 300
_ZERO_LINE = {"color": "0.6", "linewidth": 0.8, "zorder": 0}


class _BandOptions(NamedTuple):
    """The arguments `estimate` and `simultaneous` of `plot_effects`, which say how a curve's draws are summarised."""

    estimate: str
    simultaneous: bool

    def summarise(self, draws: np.ndarray) -> np.ndarray:
        """Return an array (3, points) with the estimate and the 95% band's two edges, from an array (points, draws)."""
        mean, lower, upper = np.array(interval_of(draws[None], 0.95, self.simultaneous))[:, 0]
        return np.array([mean if self.estimate == "mean" else np.median(draws, axis=1), lower, upper])


def plot_effects(
    model: Any,
    ax: Any = None,
    *,
    estimate: str = "mean",
    simultaneous: bool = False,
    sort: bool = False,
    top: int | None = None,
) -> Any:
    """Draw a forest plot of hazard ratios or, for `MonotoneAalen`, the cumulative effects over time.

    Each column in ``smooth`` gets a panel with its non-linear effect, in place of a hazard ratio. The curve compares
    each value with the column's mean, and a rug of ticks shows where the training values lie. A column in a formula's
    spline or polynomial gets such a panel too, against its median. If the column is in an interaction, the curve is for
    rows in which the other column is zero or at its reference level, and the spline's interactions are not drawn. Each
    column in ``time_varying`` gets a panel with its coefficient over time. Such a column also appears in the forest, or
    in its smooth panel, with its coefficient averaged over the pieces of time. For a paper's forest plot, see
    `plot_forest`.

    With ``trees``, a column's effect depends on the other columns. The plot then includes the trees, with
    each log hazard ratio averaged over 200 training rows. Effects that are opposite in two subgroups cancel in that
    average, and `subgroup_effects` shows them.

    In a pipeline, effects are for one unit of each column as the last step sees it. The hazard ratios are posterior
    medians. Ratios and curves have equal-tailed 95% credible intervals.

    Parameters
    ----------
    model : fitted estimator, pipeline or search
    ax : matplotlib.axes.Axes or array of them, optional
        One for each panel, or a single one. On a single Axes, the curves of `MonotoneAalen` are all drawn together. For
        the other models, the space of that Axes is divided among the panels.
    estimate : {"mean", "median"}, default="mean"
        Whether each curve shows the posterior mean or the posterior median.
    simultaneous : bool, default=False
        Whether each band holds the whole curve with probability 95%, rather than each point separately.
    sort : bool, default=False
        Whether the largest effects come first, within the forest and among the panels. An effect's size is how much its
        posterior mean varies over the column's values, so it does not depend on the column's unit.
    top : int, optional
        Show only this many of the largest effects, sorted. A model with more than 300 coefficients needs this.

    Returns
    -------
    matplotlib.axes.Axes, or an array of them if there are several panels

    Examples
    --------
    >>> from bayessurv import PiecewiseExponentialPH
    >>> from bayessurv.datasets import load_rossi
    >>> from bayessurv.plotting import plot_effects
    >>> X, y = load_rossi()
    >>> model = PiecewiseExponentialPH(random_state=0).fit(X, y)
    >>> plot_effects(model).get_yticklabels()[0].get_text()
    'fin'
    """
    fit = single_fit(model, "plot_effects", f"hazard_ratios has a table for all causes. {ADVICE_FOR_ONE_HAZARD}")
    check_choice("estimate", estimate, ("mean", "median"))
    if not (top is None or (is_integer(top) and top > 0)):
        raise argument_error("top", "None or a positive whole number", top)
    names = fit.design.names
    if (len(names) if top is None else min(top, len(names))) > _MOST_EFFECTS:
        raise ValueError(f"This model has {len(names):,} effects, too many to draw. Show the largest, with top=20.")
    link = fit.curves.core.link
    options = _BandOptions(estimate, simultaneous)
    n_largest = top or (len(names) if sort else None)
    if not isinstance(link, ProportionalLink):
        return _plot_additive_effects(fit, options, n_largest, ax)
    if not names:
        raise ValueError("This model has no covariates, and so no effects. Try plot_survival or plot_hazard.")
    return _plot_proportional_effects(fit, link, options, n_largest, ax)


def _plot_proportional_effects(
    fit: Fit, link: ProportionalLink, options: _BandOptions, n_largest: int | None, ax: Any
) -> Any:
    """Draw all the effects in their order or else the `n_largest`, and return the axes."""
    names, effects = fit.design.names, Effects(fit.design, link)
    curves = effects.curves()
    in_curves = [index for curve in curves for index in curve.covariates]
    # A spline's interactions have no ratios that mean anything one by one.
    in_splines = [index for term in fit.design.terms if term.is_basis for index in term.covariates]
    in_forest = np.setdiff1d(np.arange(len(names)), in_curves + in_splines).astype(np.intp)
    log_ratios = effects.log_ratios(in_forest)
    paths = {column: effects.path(column) for column in link.varying_columns}
    if not (len(in_forest) or curves or paths):
        raise ValueError("This model has only interactions of splines. Compare chosen rows with inspection.contrast.")
    if n_largest:
        rank = largest_first(proportional_sizes(fit, in_forest, log_ratios, curves, paths), n_largest)
        order = [int(np.searchsorted(in_forest, index)) for index in rank if index in in_forest]
        in_forest, log_ratios = in_forest[order], log_ratios[:, order]
        curves = [curve for index in rank for curve in curves if curve.covariates[0] == index]
        paths = {index: paths[index] for index in rank if index in paths}
    ax = _arrange_panels(ax, len(in_forest), len(curves) + len(paths))
    free_panels = iter(np.ravel(ax))
    averaged = ",\naveraged over the rows" if link.has_trees else ""
    if len(in_forest):
        label = f"{fit.name_of_ratio} for one unit, with 95% interval{averaged}"
        if link.has_trees and len(link.cuts):
            label += " and over time"
        _draw_forest(next(free_panels), [names[index] for index in in_forest], log_ratios, label)
    for curve in curves:
        _draw_curve(panel := next(free_panels), curve, options, effects.is_in_interaction(curve))
        panel.set_ylabel("Log hazard ratio" + averaged)
    for column, path in paths.items():
        _draw_path(panel := next(free_panels), fit, path, names[column], options)
        # The coefficient of a smooth column is only the linear part of its effect.
        panel.set_ylabel(("Linear term alone" if column in link.smooth_columns else "Coefficient") + averaged)
    return ax


def _arrange_panels(ax: Any, n_ratios: int, n_curves: int) -> Any:
    """Return the axes for a forest of `n_ratios` hazard ratios, if there are any, and then for `n_curves` curves.

    Several axes from the user are returned as they are. Otherwise the user's single Axes, or a new figure, is divided
    so that the forest takes the whole width above a grid of the curves.
    """
    n_panels = n_curves + 1 if n_ratios else n_curves
    if np.size(ax) > 1:
        return make_panels(ax, n_panels, 1, _PANEL_SIZE)
    n_columns = min(n_curves, 3 if n_curves < 10 else 4)
    n_curve_rows = math.ceil(n_curves / max(n_columns, 1))
    # The heights of the rows of panels are in inches, from the top down. The forest grows with its number of ratios.
    heights = [_PANEL_SIZE[1]] * n_curve_rows
    if n_ratios:
        heights.insert(0, 0.6 + 0.3 * n_ratios)
    ax = make_panels(ax, 1, 1, (max(_LEAST_WIDTH, _PANEL_SIZE[0] * n_columns), sum(heights)))
    if n_panels == 1:
        return ax
    undivided = np.ravel(ax)[0]
    if undivided.get_subplotspec() is None:
        raise ValueError(f"This plot has {n_panels} panels. Pass as many axes, or a subplot that it can divide.")
    figure, free_area = undivided.figure, undivided.get_subplotspec()
    undivided.remove()
    areas = []
    if n_ratios:
        # The forest is kept out of the curves' grid, so that its long names do not push the curves aside.
        forest_area, free_area = free_area.subgridspec(2, 1, height_ratios=[heights[0], sum(heights[1:])])
        areas.append(forest_area)
    areas += list(free_area.subgridspec(n_curve_rows, n_columns))[:n_curves]
    axes = np.array([figure.add_subplot(area) for area in areas])
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
    return axes


def _draw_forest(ax: Any, names: list[str], coef: np.ndarray, label: str) -> None:
    """Draw the hazard ratios of some coefficients, from their draws (draws, coefficients), on a log scale."""
    draw_intervals(ax, [wrapped(name) for name in names], *median_and_interval(as_hazard_ratios(coef.T), 0.95))
    ax.update_datalim([(1, 0)])
    ax.set(xscale="log", xlabel=label)
    set_ratio_axis(ax)


def _draw_curve(ax: Any, curve: EffectCurve, options: _BandOptions, in_interaction: bool) -> None:
    """Draw a non-linear effect, with a rug where the column's training values lie."""
    draw_band(ax, curve.values, options.summarise(curve.draws), curve.name)
    ax.axhline(0, **_ZERO_LINE)
    draw_rug(ax, curve.rug)
    title = wrapped(curve.name) + (",\nwithout its interactions" if in_interaction else "")
    ax.set_title(title, fontsize="medium", **AS_TYPED)
    label = f"Compared with {curve.name} = {curve.reference:.4g}"
    ax.set_xlabel(textwrap.fill(label, LONGEST_LINE), **AS_TYPED)


def _draw_path(ax: Any, fit: Fit, path: np.ndarray, name: str, options: _BandOptions) -> None:
    """Draw a time-varying coefficient as a step function, from the earliest entry to the end of the follow-up.

    `path` has its draws, as an array (pieces, draws).
    """
    start, end = fit.axis.origin, fit.axis.last_time
    bounds = np.r_[start, fit.curves.core.link.cuts.clip(start, end), end]
    # A piece outside the follow-up has been clipped to no length, and is left out.
    pieces = np.flatnonzero(np.diff(bounds))
    # Each piece's value is drawn at both of its ends, which makes the steps.
    times = np.c_[bounds[pieces], bounds[pieces + 1]].ravel()
    draw_band(ax, times, np.repeat(options.summarise(path[pieces]), 2, axis=1), name)
    ax.axhline(0, **_ZERO_LINE)
    ax.set_title(wrapped(name), fontsize="medium", **AS_TYPED)


def _plot_additive_effects(fit: Fit, options: _BandOptions, n_largest: int | None, ax: Any) -> Any:
    """Draw an additive model's intercept and each column's effect on the cumulative hazard, and return the axes.

    All curves count from the earliest entry. With `n_largest`, only so many columns follow the intercept.
    """
    names = ["intercept", *fit.design.names]
    start = fit.axis.origin
    times = np.linspace(start, fit.axis.last_time, _N_ADDITIVE_TIMES)
    effects = effects_table(fit, times, True, 0.95, options.simultaneous, since=start)
    bands = effects[[options.estimate, "lower", "upper"]].to_numpy().reshape(len(names), len(times), 3)
    if n_largest:
        shown = [0, *(index + 1 for index in largest_first(additive_sizes(fit, bands[1:, :, 0]), n_largest))]
        names, bands = [names[index] for index in shown], bands[shown]
    n_columns = 3
    ax = make_panels(ax, len(names), n_columns, _PANEL_SIZE)
    overlaid = np.size(ax) < len(names)
    lines = []
    for index, (name, band) in enumerate(zip(names, bands, strict=True)):
        panel = np.ravel(ax)[0 if overlaid else index]
        lines.append(draw_band(panel, times, band.T, name))
        panel.axhline(0, **_ZERO_LINE)
        if not overlaid:
            panel.set_title(wrapped(name), fontsize="medium", **AS_TYPED)
        if index % n_columns == 0:
            panel.set_ylabel(f"Cumulative effect since {start:g}" if start > 0 else "Cumulative effect")
    if overlaid:
        draw_legend(panel, lines)
    return ax
