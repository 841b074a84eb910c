"""Scorers for ``scoring=``, on scikit-survival's metrics, that are safe on any fold.

They take bayessurv's and scikit-survival's estimators, and pipelines and searches over them.
"""

from typing import Any

import numpy as np
from sksurv.metrics import brier_score, concordance_index_censored

from ._input.outcome import Outcome, read_outcome, refuse_for_cox
from ._input.pairing import pair_by_position
from ._input.precision import SAME_TIME, snap
from ._posterior.fit import stored_fit
from ._wrappers import unwrap
from .models._competing import refuse_competing_risks

__all__ = ["concordance_scorer", "neg_integrated_brier_scorer"]


def concordance_scorer(estimator: Any, X: Any, y: Any) -> float:
    """Harrell's concordance of the estimator's risk scores.

    Parameters
    ----------
    estimator : fitted estimator, pipeline or search
    X : array-like
    y : array-like
        An event and a time, in any form that the estimators take. Not intervals, nor delayed entry.

    Returns
    -------
    float
        NaN if no pair of rows is comparable, as in a fold without events.

    Examples
    --------
    >>> from bayessurv import PiecewiseExponentialPH
    >>> from bayessurv.datasets import load_rossi
    >>> from bayessurv.metrics import concordance_scorer
    >>> X, y = load_rossi()
    >>> model = PiecewiseExponentialPH(random_state=0).fit(X, y)
    >>> round(concordance_scorer(model, X, y), 2)
    0.64
    """
    estimator, X, outcome = _read(estimator, X, y, "concordance_scorer")
    first_event = outcome.time[outcome.event].min(initial=np.inf)
    if not ((outcome.time > first_event) | (~outcome.event & (outcome.time == first_event))).any():
        return np.nan
    risk = np.zeros(len(outcome)) + estimator.predict(X)
    if not getattr(estimator, "_predict_risk_score", True):  # scikit-survival's mark on models that predict times
        risk = -risk
    return float(concordance_index_censored(outcome.event, outcome.time, risk)[0])


def neg_integrated_brier_scorer(estimator: Any, X: Any, y: Any) -> float:
    """Minus the integrated Brier score, so that higher is better.

    It is integrated over 50 equally spaced times between the 10% and 90% quantiles of the times in `y`, kept
    below the last, with censoring weights from `y`. If that range is a single time, it is the score at that
    time. A curve is held at its last value past its domain.

    Parameters
    ----------
    estimator : fitted estimator, pipeline or search
        It must have ``predict_survival_function``.
    X : array-like
    y : array-like
        An event and a time, in any form that the estimators take. Not intervals, nor delayed entry.

    Returns
    -------
    float

    Examples
    --------
    >>> from bayessurv import PiecewiseExponentialPH
    >>> from bayessurv.datasets import load_rossi
    >>> from bayessurv.metrics import neg_integrated_brier_scorer
    >>> X, y = load_rossi()
    >>> model = PiecewiseExponentialPH(random_state=0).fit(X, y)
    >>> round(neg_integrated_brier_scorer(model, X, y), 2)
    -0.14
    """
    estimator, X, outcome = _read(estimator, X, y, "neg_integrated_brier_scorer")
    # Far enough below the last time not to count as that time up to rounding.
    first, last = np.quantile(outcome.time, [0.1, 0.9]).clip(max=outcome.time.max() * (1 - 10 * outcome.tolerance))
    times = np.unique(np.linspace(first, last, 50))
    survival = np.broadcast_to(_survival(estimator, X, times, outcome.tolerance), (len(outcome), len(times)))
    if not outcome.time.min() <= last < outcome.time.max():  # nobody has left yet, so no weights are needed
        return -float(np.mean((1 - survival) ** 2))
    # Scikit-survival refuses a fold without events. One at the last time changes no score before that time.
    event = outcome.event if outcome.event.any() else outcome.time == outcome.time.max()
    fold = Outcome.exact(event, outcome.time).structured()
    scores = brier_score(fold, fold, survival, times)[1]
    return -float(np.trapezoid(scores, times) / (last - first) if last > first else scores[0])


def _read(estimator: Any, X: Any, y: Any, scorer: str) -> tuple[Any, Any, Outcome]:
    refuse_competing_risks(estimator, scorer)
    outcome = read_outcome(*pair_by_position(X, y=y))
    refuse_for_cox(outcome, scorer)
    return *unwrap(estimator, X), outcome


def _survival(estimator: Any, X: Any, times: np.ndarray, tolerance: float) -> np.ndarray:
    if fit := stored_fit(estimator):
        return estimator.predict_survival_function(X, return_array=True, times=times.clip(max=fit.axis.limit))
    curves = estimator.predict_survival_function(X)
    if tolerance > SAME_TIME:  # another package's curves step at the times as float32 rounded them
        times = snap(times, np.asarray(curves[0].x, float), tolerance)
    return np.array([np.atleast_1d(curve(times.clip(*curve.domain))) for curve in curves])
