"""The calibration plot, of predicted against observed risk. Here a risk is the probability of an event by some time."""

from typing import Any

import numpy as np
import pandas as pd

from .._validation.scored_rows import ScoredRows
from ..inspection._calibration import calibration_between, read_period
from ._canvas import AS_TYPED, make_panels, name_of_cause, name_of_estimate
from ._frame import label_with_start

# The axes end at this multiple of the largest value drawn, or at one if that is less.
_AXIS_MARGIN = 1.08


def plot_calibration(
    model: Any,
    X: Any,
    y: Any,
    time: Any,
    ax: Any = None,
    *,
    given: Any = None,
    sample_weight: Any = None,
    cause: Any = None,
) -> Any:
    """Plot the predicted risk of an event by `time` against the risk observed in groups with similar predictions.

    This draws the table of :func:`~bayessurv.inspection.calibration`, with its 95% confidence intervals. The points of
    a calibrated model lie on the diagonal. Training rows flatter the model, so prefer rows that were held out.

    Parameters
    ----------
    model, X, y, time, given, sample_weight, cause
        As in :func:`~bayessurv.inspection.calibration`.
    ax : matplotlib.axes.Axes, optional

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
    rows = ScoredRows.read(model, X, y, sample_weight, "plot_calibration")
    start, end = read_period(rows, time, given)
    table = calibration_between(rows, cause, start, end).table
    panel = np.ravel(make_panels(ax, 1, 1, (3.9, 3.9)))[0]
    draw_calibration(panel, table, start, end, cause, name_of_estimate(rows.y))
    return panel if ax is None else ax


def draw_calibration(ax: Any, table: pd.DataFrame, start: float, end: float, cause: Any, estimate: str) -> None:
    """Draw the table of a `Calibration`, whose risks run from the time `start` to `end`.

    `estimate` names the estimate of the observed risk of any event. With a `cause` it is Aalen and Johansen's.
    """
    (dots,) = ax.plot(table["predicted"].to_numpy(), table["observed"].to_numpy(), "o", markersize=5, clip_on=False)
    ax.vlines(table["predicted"], table["lower"], table["upper"], color=dots.get_color(), linewidth=1)
    # If every value is zero, the axes run to one.
    limits = 0, min(_AXIS_MARGIN * np.nanmax(table.drop(columns="n")), 1) or 1
    ax.plot([0, 1], [0, 1], color="0.6", linewidth=0.8, zorder=0)
    ax.set(xlim=limits, ylim=limits, aspect="equal")
    ax.set_xlabel(label_with_start(f"Predicted risk by time {end:g}", start))
    ax.set_ylabel(f"Observed risk, by {estimate if cause is None else 'Aalen-Johansen'}")
    if cause is not None:
        ax.set_title(name_of_cause(cause), fontsize="medium", **AS_TYPED)
