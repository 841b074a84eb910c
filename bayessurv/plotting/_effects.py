"""Plots of the columns' effects."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._baselines.additive.effects import effects_table
from .._input.arguments import check_choice
from .._posterior.fit import Fit
from .._posterior.intervals import interval_of
from .._predictor.proportional_link import ProportionalLink
from ..inspection import hazard_ratios
from ..inspection._reading import ADVICE_FOR_ONE_HAZARD, single_fit
from ._canvas import AS_TYPED, draw_band, draw_intervals, draw_legend, panels

_PANEL = (2.9, 2.1)  # its width and height
_ZERO_LINE = {"color": "0.6", "linewidth": 0.8, "zorder": 0}


class _Band(NamedTuple):
    """How a curve's draws are shown."""

    estimate: str
    simultaneous: bool

    def of(self, draws: np.ndarray) -> np.ndarray:
        """From an array (points, draws): the estimate, and the lower and upper bound."""
        mean, lower, upper = np.array(interval_of(draws[None], 0.95, self.simultaneous))[:, 0]
        return np.array([mean if self.estimate == "mean" else np.median(draws, axis=1), lower, upper])


def plot_effects(model: Any, ax: Any = None, *, estimate: str = "mean", simultaneous: bool = False) -> Any:
    """A forest plot of hazard ratios or, for `MonotoneAalen`, the cumulative effects over time.

    Each smooth column gets a panel with its whole effect in place of a hazard ratio, and each time-varying one a panel
    with its coefficient's path. Elsewhere such a coefficient is at its mean over the pieces. Units are those that the
    last step of a pipeline sees. Points are posterior medians. Points and curves have equal-tailed 95% intervals.

    Parameters
    ----------
    model : fitted estimator, pipeline or search
    ax : matplotlib.axes.Axes or array of them, optional
        One for each panel, or a single one. The additive model draws all its terms on that, and the others divide its
        place among their panels.
    estimate : {"mean", "median"}, default="mean"
        Which of the posterior each curve shows.
    simultaneous : bool, default=False
        Whether each curve's band holds 95% of its draws from end to end, rather than at each point.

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
    fit = single_fit(model, "plot_effects", f"hazard_ratios has a table of all. {ADVICE_FOR_ONE_HAZARD}")
    check_choice("estimate", estimate, ("mean", "median"))
    names, link, band = fit.design.names, fit.curves.core.link, _Band(estimate, simultaneous)
    if not isinstance(link, ProportionalLink):
        return _plot_additive_effects(fit, ["intercept", *names], band, ax)
    if not names:
        raise ValueError("This model has no covariates, and so no effects. Try plot_survival or plot_hazard.")
    smooth, varying = link.smooth_columns, link.varying_columns
    ratios = hazard_ratios(model).dropna()
    ax = _arrange(ax, len(ratios), len(smooth) + len(varying))
    free = iter(np.ravel(ax))
    if len(ratios):
        _draw_forest(next(free), ratios)
    for index, column in enumerate(smooth):
        _draw_smooth(next(free), fit, link, index, names[column], band)
    for index, column in enumerate(varying):
        _draw_path(next(free), fit, index, names[column], band, column in smooth)
    return ax


def _arrange(ax: Any, n_ratios: int, n_curves: int) -> Any:
    """The forest, if there is one, takes the whole width above a grid of the curves."""
    n_panels, n_columns = bool(n_ratios) + n_curves, min(n_curves, 3 if n_curves < 10 else 4)
    if np.size(ax) > 1:
        return panels(ax, n_panels, 1, _PANEL)
    heights = [0.6 + 0.3 * n_ratios] * bool(n_ratios) + [_PANEL[1]] * -(-n_curves // max(n_columns, 1))
    ax = panels(ax, 1, 1, (max(5.2, _PANEL[0] * n_columns), sum(heights)))
    if n_panels == 1:
        return ax
    whole = np.ravel(ax)[0]
    if whole.get_subplotspec() is None:
        raise ValueError(f"This plot has {n_panels} panels. Pass as many axes, or a subplot that it can divide.")
    figure, spec = whole.figure, whole.get_subplotspec()
    whole.remove()
    places = []
    if n_ratios:  # in a grid of its own, so that long names do not push the curves aside
        forest, spec = spec.subgridspec(2, 1, height_ratios=[heights[0], sum(heights[1:])])
        places.append(forest)
    places += list(spec.subgridspec(len(heights) - bool(n_ratios), n_columns))[:n_curves]
    axes = np.array([figure.add_subplot(place) for place in places])
    for each in axes:
        each.spines[["top", "right"]].set_visible(False)
    return axes


def _draw_forest(ax: Any, ratios: pd.DataFrame) -> None:
    from matplotlib import ticker

    ax.axvline(1, color="0.6", linewidth=0.8)
    draw_intervals(ax, list(ratios.index), *ratios[["hazard_ratio", "lower", "upper"]].to_numpy().T)
    ax.set(xscale="log", xlabel="Hazard ratio for one unit, with 95% interval")
    decades = np.ptp(np.log10(ax.get_xlim()))
    locator = ticker.MaxNLocator(6) if decades < 0.7 else ticker.LogLocator(subs=(1, 2, 5) if decades < 3 else (1,))
    ax.xaxis.set(major_locator=locator, major_formatter="{x:g}", minor_locator=ticker.NullLocator())


def _draw_smooth(ax: Any, fit: Fit, link: ProportionalLink, index: int, name: str, band: _Band) -> None:
    """Against the column's typical value, over its training range."""
    term = link.smooth
    assert term is not None
    column, knots = term.basis.columns[index], term.basis.knots[index]
    reference = fit.design.centre[column]
    values = np.union1d(knots, reference)
    curves = term.basis.of_column(index, values) - term.basis.of_column(index, np.array([reference]))
    line = np.outer(values - reference, fit.posterior["coef"][:, :, column].ravel())
    draw_band(ax, values, band.of(line + np.einsum("vc,dc->vd", curves, term.weights[:, index])), name)
    ax.axhline(0, **_ZERO_LINE)
    ax.set_title(name, fontsize="medium", **AS_TYPED)
    ax.set(xlabel=f"Value, against {reference:.4g}", ylabel="Log hazard ratio")


def _draw_path(ax: Any, fit: Fit, index: int, name: str, band: _Band, smooth: bool) -> None:
    start, end, cuts = fit.axis.origin, fit.axis.last_time, fit.curves.core.link.cuts
    edges = np.r_[start, cuts.clip(start, end), end]
    seen = np.flatnonzero(np.diff(edges))
    draws = fit.posterior["coef_by_time"][:, :, index, seen].reshape(-1, len(seen))
    draw_band(ax, np.c_[edges[seen], edges[seen + 1]].ravel(), np.repeat(band.of(draws.T), 2, axis=1), name)
    ax.axhline(0, **_ZERO_LINE)
    ax.set_title(name, fontsize="medium", **AS_TYPED)
    ax.set_ylabel("Linear term alone" if smooth else "Coefficient")


def _plot_additive_effects(fit: Fit, names: list[str], band: _Band, ax: Any) -> Any:
    start = fit.axis.origin
    times = np.linspace(start, fit.axis.last_time, 121)
    effects = effects_table(fit, times, True, 0.95, band.simultaneous, since=start)
    table = effects[[band.estimate, "lower", "upper"]].to_numpy().reshape(len(names), len(times), 3)
    ax = panels(ax, len(names), 3, _PANEL)
    overlaid, lines = np.size(ax) < len(names), []
    for index, (name, curves) in enumerate(zip(names, table, strict=True)):
        panel = np.ravel(ax)[0 if overlaid else index]
        lines.append(draw_band(panel, times, curves.T, name))
        panel.axhline(0, **_ZERO_LINE)
        if not overlaid:
            panel.set_title(name, fontsize="medium", **AS_TYPED)
        if index % 3 == 0:
            panel.set_ylabel("Cumulative effect" + f" since {start:g}" * (start > 0))
    if overlaid:
        draw_legend(panel, lines)
    return ax
