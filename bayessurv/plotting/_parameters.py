"""Plots of effects and traces."""

from typing import Any

import numpy as np

from .._baselines.additive.effects import effects_table
from .._data.covariates import column_names
from .._posterior.export import named_scalars, with_hazard_ratios
from .._wrappers import encoded_names
from ..models._aalen import MonotoneAalen
from ._canvas import AS_TYPED, draw_band, draw_intervals, draw_legend, fitted_estimator, panels

_MOST_TRACES = 40


def plot_effects(model: Any, ax: Any = None) -> Any:
    """A forest plot of hazard ratios or, for `MonotoneAalen`, the cumulative effects over time.

    Points are posterior medians, curves posterior means, and both have equal-tailed 95% intervals.

    Parameters
    ----------
    model : fitted estimator, pipeline or search
    ax : matplotlib.axes.Axes or array of them, optional
        The additive model takes one for each term, or a single one for all.

    Returns
    -------
    matplotlib.axes.Axes, or an array of them for the additive model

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
    estimator, _ = fitted_estimator(model)
    names = _names(model, estimator)
    if isinstance(estimator, MonotoneAalen):
        return _plot_additive_effects(estimator, ["intercept", *names], ax)
    if not names:
        raise ValueError("This model has no covariates, and so no effects. Try plot_survival or plot_hazard.")
    ratios = np.quantile(with_hazard_ratios(estimator.posterior_)["coef"], [0.5, 0.025, 0.975], axis=(0, 1))
    ax = panels(ax, 1, 1, (5.2, 0.6 + 0.3 * len(names)))
    from matplotlib import ticker

    ax.axvline(1, color="0.6", linewidth=0.8)
    draw_intervals(ax, names, *ratios)
    ax.set(xscale="log", xlabel="Hazard ratio for one unit, with 95% interval")
    decades = np.ptp(np.log10(ax.get_xlim()))
    locator = ticker.MaxNLocator(6) if decades < 0.7 else ticker.LogLocator(subs=(1, 2, 5) if decades < 3 else (1,))
    ax.xaxis.set(major_locator=locator, major_formatter="{x:g}", minor_locator=ticker.NullLocator())
    return ax


def plot_trace(model: Any, ax: Any = None) -> Any:
    """Each chain's draws in order, for the parameters of ``summary``; past forty, for the last forty.

    Parameters
    ----------
    model : fitted estimator, pipeline or search
    ax : matplotlib.axes.Axes or array of them, optional
        One for each parameter, or a single one on which the traces are scaled and stacked.

    Returns
    -------
    array of matplotlib.axes.Axes, or the axes given

    Examples
    --------
    >>> from bayessurv import PiecewiseExponentialPH
    >>> from bayessurv.datasets import load_rossi
    >>> from bayessurv.plotting import plot_trace
    >>> X, y = load_rossi()
    >>> model = PiecewiseExponentialPH(random_state=0).fit(X, y)
    >>> plot_trace(model)[0].get_title()
    'fin'
    """
    estimator, _ = fitted_estimator(model)
    labels = estimator._labels() | {"coef": [("feature", _names(model, estimator))]}
    traces = dict(list(named_scalars(estimator.posterior_, labels).items())[-_MOST_TRACES:])
    if not traces:
        raise ValueError("This model has no covariates and learns no hyperparameter, so it has nothing to trace.")
    ax = panels(ax, len(traces), 2, (3.8, 1.4))
    stacked = np.size(ax) < len(traces)
    for index, (name, draws) in enumerate(traces.items()):
        panel = np.ravel(ax)[0 if stacked else index]
        shown = -index + 0.85 * ((draws - draws.min()) / (np.ptp(draws) or 1) - 0.5) if stacked else draws
        for chain, values in enumerate(shown):
            panel.plot(values, color=f"C{chain}", linewidth=0.5, alpha=0.7)
        panel.margins(x=0)
        if not stacked:
            panel.set_title(name, fontsize="medium", **AS_TYPED)
        if stacked or index >= len(traces) - 2:
            panel.set_xlabel("Draw")
    if stacked:
        panel.set_yticks(-np.arange(len(traces)), list(traces), **AS_TYPED)
    return ax


def _plot_additive_effects(estimator: MonotoneAalen, names: list[str], ax: Any) -> Any:
    start = estimator._axis.origin
    times = np.linspace(start, estimator._axis.last_time, 121)
    effects = effects_table(estimator._hazards.baseline, estimator._contrasts, names, times, True, 0.95, since=start)
    table = effects[["mean", "lower", "upper"]].to_numpy().reshape(len(names), len(times), 3)
    ax = panels(ax, len(names), 3, (2.9, 2.1))
    overlaid, lines = np.size(ax) < len(names), []
    for index, (name, band) in enumerate(zip(names, table, strict=True)):
        panel = np.ravel(ax)[0 if overlaid else index]
        lines.append(draw_band(panel, times, band.T, name))
        panel.axhline(0, color="0.6", linewidth=0.8, zorder=0)
        if not overlaid:
            panel.set_title(name, fontsize="medium", **AS_TYPED)
        if index % 3 == 0:
            panel.set_ylabel("Cumulative effect" + f" since {start:g}" * (start > 0))
    if overlaid:
        draw_legend(panel, lines)
    return ax


def _names(model: Any, estimator: Any) -> list[str]:
    """A step such as StandardScaler hands on an array, but the pipeline still knows the names."""
    known = None if hasattr(estimator, "feature_names_in_") else encoded_names(model)
    return estimator._label_columns.without(known) if known else column_names(estimator)
