"""Plots of the chains."""

from typing import Any

import numpy as np

from .._posterior.parameters import named_scalars
from ..inspection._reading import single_fit
from ._canvas import AS_TYPED, panels

_MOST_TRACES = 40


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
    fit = single_fit(model, "plot_trace")
    traces = dict(list(named_scalars(fit.parameters, fit.design.names).items())[-_MOST_TRACES:])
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
