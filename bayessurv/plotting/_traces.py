"""The trace plot, which shows each chain's draws in the order in which they were made."""

from typing import Any

import numpy as np

from .._posterior.parameters import named_scalars
from ..inspection._reading import single_fit
from ._canvas import AS_TYPED, make_panels

# At most this many parameters are drawn.
_MOST_TRACES = 40
# Traces that are stacked on one Axes lie one unit apart, and each is scaled to this height.
_STACKED_HEIGHT = 0.85


def plot_trace(model: Any, ax: Any = None) -> Any:
    """Plot the sampler's draws from the posterior in the order made, for the parameters that ``summary`` lists.

    The sampler makes several independent runs, called chains, and each gets a colour. In a good fit the chains overlap,
    and look like noise without a trend. If there are more than forty parameters, only the last forty are drawn.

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
    # Each parameter's draws are an array (chains, draws).
    traces = dict(list(named_scalars(fit.parameters, fit.design.names).items())[-_MOST_TRACES:])
    if not traces:
        raise ValueError("This model has no covariates and learns no hyperparameter, so it has nothing to trace.")
    n_columns = 2
    ax = make_panels(ax, len(traces), n_columns, (3.8, 1.4))
    stacked = np.size(ax) < len(traces)
    for index, (name, draws) in enumerate(traces.items()):
        panel = np.ravel(ax)[0 if stacked else index]
        heights = draws
        if stacked:
            # The draws are scaled to run from 0 to 1, unless they are constant, and then centred at the height -index.
            scaled = (draws - draws.min()) / (np.ptp(draws) or 1)
            heights = -index + _STACKED_HEIGHT * (scaled - 0.5)
        for chain, values in enumerate(heights):
            panel.plot(values, color=f"C{chain}", linewidth=0.5, alpha=0.7)
        panel.margins(x=0)
        if not stacked:
            panel.set_title(name, fontsize="medium", **AS_TYPED)
        # Only the lowest panel of each column gets the label.
        if stacked or index >= len(traces) - n_columns:
            panel.set_xlabel("Draw")
    if stacked:
        panel.set_yticks(-np.arange(len(traces)), list(traces), **AS_TYPED)
    return ax
