"""Calibration: whether predicted risks agree with observed ones. A risk is the probability of failing by some time."""

from typing import Any

import numpy as np

from .._validation.calibration import calibrate, calibration_times
from .._validation.scored_rows import ScoredRows
from ..results import Calibration


def calibration(
    model: Any, X: Any, y: Any, time: Any, *, cause: Any = None, given: Any = None, sample_weight: Any = None
) -> Calibration:
    """Compare the predicted risk of failing by `time` with the risk observed in groups with similar predictions.

    Rows are cut at quantiles of their predicted risk into up to ten groups, and into fewer if events are few. The
    observed risk is one minus the Kaplan-Meier estimate, or the Aalen-Johansen estimate for a `cause`, with a 95%
    confidence interval on the log-log scale. For interval-censored data it is one minus Turnbull's estimate, which has
    no confidence interval. Training rows flatter the model, so prefer rows that were held out.

    With delayed entry or start-stop rows, the observed risk rests at each time on the rows that are then at risk. So
    a group's predicted risk is built likewise, from the predicted hazards of the rows at risk.

    Parameters
    ----------
    model : fitted estimator, pipeline or search
        It may be one of scikit-survival's.
    X, y : array-like
        Of the same length.
    time : float
    cause : optional
        With :class:`~bayessurv.CompetingRisks`, the cause whose cumulative incidence is judged. Without a cause, the
        risk is that of failing from any cause.
    given : float, optional
        The risks are for subjects who are alive at this time. The default is as in `average`: the earliest entry in the
        training data.
    sample_weight : array-like of shape (n_samples,), optional
        The number of subjects that each row stands for.

    Returns
    -------
    table, slope, ratio
        A named tuple, which :class:`~bayessurv.results.Calibration` describes.

    Warns
    -----
    UserWarning
        If a group is left out, since nobody in it was followed up to `time`.

    Examples
    --------
    >>> from bayessurv import PiecewiseExponentialPH
    >>> from bayessurv.datasets import load_rossi
    >>> from bayessurv.inspection import calibration
    >>> X, y = load_rossi()
    >>> model = PiecewiseExponentialPH(random_state=0).fit(X, y)
    >>> table, slope, ratio = calibration(model, X, y, time=52)
    >>> list(table.columns), round(ratio, 1)
    (['predicted', 'observed', 'lower', 'upper', 'n'], 1.0)
    """
    rows = ScoredRows.read(model, X, y, sample_weight, "calibration")
    return calibration_between(rows, cause, *read_period(rows, time, given))


def read_period(rows: ScoredRows, time: Any, given: Any) -> tuple[float, float]:
    """Return the start and the end of the period for which risks are predicted, from the user's arguments."""
    if np.size(time) != 1 or np.ndim(given):
        raise ValueError(f"time and given must each be a single time, got {time!r} and {given!r}. Call once for each.")
    start = float((rows.origins() if given is None else rows.read_times(given, "given")).max())
    (end,) = rows.read_times(time, "time").tolist()
    if end <= start:
        raise ValueError(f"time must lie after {start:g}, when the curves start, got {end:g}.")
    return start, end


def calibration_between(rows: ScoredRows, cause: Any, start: float, end: float) -> Calibration:
    """Return the calibration of the risks of failing from `cause` by the time `end`, for subjects alive at `start`."""
    failed, times = rows.failed(cause), calibration_times(rows.y, start, end)
    return calibrate(rows.curves(times, start), cause, rows.y, failed, start, times, rows.has_sampling_weights)
