"""The plot of a column's partial effect: the average survival, were every row to have one value in that column."""

from typing import Any

import numpy as np
import pandas as pd

from .._input.columns import rug
from .._input.frames import as_dataframe, column_labels
from .._input.grouping import format_label
from .._input.labels import find_column
from ..inspection import partial_effect
from ..inspection._reading import fit_of
from ._canvas import AS_TYPED, draw_band, draw_intervals, draw_rug, make_panels, name_of_cause, wrapped

# Numbers are joined by a curve if there are at least this many. Fewer may well be codes, with nothing between them.
_LEAST_VALUES_FOR_CURVE = 3
# The width and the height of the panel, in inches.
_SIZE = (4.2, 2.8)


def plot_partial_effect(
    model: Any,
    X: Any,
    column: Any,
    time: float,
    values: Any = None,
    ax: Any = None,
    *,
    prob: float = 0.95,
    given: Any = None,
    cause: Any = None,
    sample_weight: Any = None,
) -> Any:
    """Plot the table of :func:`~bayessurv.inspection.partial_effect`, with its credible intervals.

    Numbers get a curve, with a rug of ticks where the values in `X` lie. A factor, or a column with two values, gets a
    row for each value.

    Parameters
    ----------
    model, X, column, time, values, prob, given, cause, sample_weight
        As in :func:`~bayessurv.inspection.partial_effect`.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from bayessurv import PiecewiseExponentialPH
    >>> from bayessurv.datasets import load_rossi
    >>> from bayessurv.plotting import plot_partial_effect
    >>> X, y = load_rossi()
    >>> model = PiecewiseExponentialPH(random_state=0).fit(X, y)
    >>> plot_partial_effect(model, X, "age", 52).get_ylabel()
    'Average survival at time 52'
    """
    table = partial_effect(
        model, X, column, time, values, prob=prob, given=given, cause=cause, sample_weight=sample_weight
    )
    frame = as_dataframe(X)
    observed = frame.iloc[:, find_column("column", column, column_labels(X), frame.shape[1])].dropna().infer_objects()
    name = wrapped(str(table.index.name))
    axis = fit_of(model, "plot_partial_effect").axis
    (time,) = axis.read(time)
    quantity = f"Average survival at time {time:g}"
    if cause is not None:
        quantity = f"{name_of_cause(cause)}: average incidence by time {time:g}"
    if given is not None:
        quantity += ",\nif alive at " + ("the given times" if np.ndim(given) else f"time {axis.read(given)[0]:g}")
    if pd.api.types.is_numeric_dtype(observed) and table.index.nunique() >= _LEAST_VALUES_FOR_CURVE:
        panel = np.ravel(make_panels(ax, 1, 1, _SIZE))[0]
        table = table.sort_index()
        draw_band(panel, table.index.to_numpy(float), table.to_numpy().T, name)
        if len(observed):
            draw_rug(panel, rug(observed.to_numpy(float)))
        panel.set_xlabel(name, **AS_TYPED)
        panel.set_ylabel(quantity, **AS_TYPED)
    else:
        panel = np.ravel(make_panels(ax, 1, 1, (_SIZE[0], 0.6 + 0.3 * len(table))))[0]
        draw_intervals(panel, [wrapped(format_label(value)) for value in table.index], *table.to_numpy().T)
        panel.set_xlabel(quantity, **AS_TYPED)
        panel.set_ylabel(name, **AS_TYPED)
    return panel if ax is None else ax
