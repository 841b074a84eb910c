"""Scorers to pass as ``scoring=`` in cross-validation, built on scikit-survival's metrics.

They do not fail on an awkward fold, such as one without events. They take bayessurv's and scikit-survival's estimators,
and pipelines and searches over them.
"""

from typing import Any

import numpy as np
from sksurv.metrics import brier_score, concordance_index_censored

from ._input.outcome import Outcome, read_outcome, refuse_bounds_or_entry
from ._input.pairing import pair_by_position
from ._input.precision import SAME_TIME, snap
from ._posterior.fit import stored_fit
from ._wrappers import unwrap
from .models._competing import refuse_competing_risks

__all__ = ["concordance_scorer", "neg_integrated_brier_scorer"]

# The Brier score is integrated between these quantiles of the times in y.
_BRIER_QUANTILES = (0.1, 0.9)
# The Brier score is evaluated at this many equally spaced times.
_N_BRIER_TIMES = 50


def concordance_scorer(estimator: Any, X: Any, y: Any) -> float:
    """Return Harrell's concordance of the estimator's risk scores.

    Parameters
    ----------
    estimator : fitted estimator, pipeline or search
    X : array-like
    y : array-like
        An event flag and a time, in any form that the estimators take. Interval censoring and delayed entry are
        refused.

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
    estimator, X, outcome = _read_arguments(estimator, X, y, "concordance_scorer")
    first_event = outcome.time[outcome.event].min(initial=np.inf)
    # A pair is comparable only if one row is known to have outlived the other's event.
    outlives_first_event = (outcome.time > first_event) | (~outcome.event & (outcome.time == first_event))
    if not outlives_first_event.any():
        return np.nan
    # A model without covariates takes X=None, and then gives a single score. Adding zeros repeats it for every row.
    risk = np.zeros(len(outcome)) + estimator.predict(X)
    # Scikit-survival sets this attribute to False on models that predict times, for which higher means later.
    if not getattr(estimator, "_predict_risk_score", True):
        risk = -risk
    return float(concordance_index_censored(outcome.event, outcome.time, risk)[0])


def neg_integrated_brier_scorer(estimator: Any, X: Any, y: Any) -> float:
    """Return minus the integrated Brier score, so that higher is better.

    The Brier score is averaged over 50 equally spaced times, from the 10% to the 90% quantile of the times in `y`. A
    quantile that equals the last time in `y` is moved just below it. If the two quantiles are equal, the result is the
    score at that one time. The censoring weights are estimated from `y`. A predicted survival curve that ends before
    one of the times is continued at its last value.

    Parameters
    ----------
    estimator : fitted estimator, pipeline or search
        It must have ``predict_survival_function``.
    X : array-like
    y : array-like
        An event flag and a time, in any form that the estimators take. Interval censoring and delayed entry are
        refused.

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
    estimator, X, outcome = _read_arguments(estimator, X, y, "neg_integrated_brier_scorer")
    # Scikit-survival scores only times before the last time in y. Times within a relative `tolerance` count as equal,
    # so the range ends ten tolerances below that time.
    latest = outcome.time.max() * (1 - 10 * outcome.tolerance)
    first, last = np.quantile(outcome.time, _BRIER_QUANTILES).clip(max=latest)
    times = np.unique(np.linspace(first, last, _N_BRIER_TIMES))
    survival = np.broadcast_to(_survival_at(estimator, X, times, outcome.tolerance), (len(outcome), len(times)))
    if not outcome.time.min() <= last < outcome.time.max():
        # Nobody has failed or been censored by these times, so no censoring weights are needed.
        return -float(np.mean((1 - survival) ** 2))
    # Scikit-survival refuses a fold without events, so the last time of such a fold is marked as an event. That changes
    # no score at an earlier time.
    event = outcome.event if outcome.event.any() else outcome.time == outcome.time.max()
    fold = Outcome.exact(event, outcome.time).structured()
    scores = brier_score(fold, fold, survival, times)[1]
    return -float(np.trapezoid(scores, times) / (last - first) if last > first else scores[0])


def _read_arguments(estimator: Any, X: Any, y: Any, scorer: str) -> tuple[Any, Any, Outcome]:
    """Return the final estimator of any pipeline or search, `X` as that estimator sees it, and the checked outcome.

    Data that scikit-survival's metrics cannot handle are refused, in a message that names the `scorer`.
    """
    refuse_competing_risks(estimator, scorer)
    outcome = read_outcome(*pair_by_position(X, y=y))
    refuse_bounds_or_entry(outcome, scorer)
    return *unwrap(estimator, X), outcome


def _survival_at(estimator: Any, X: Any, times: np.ndarray, tolerance: float) -> np.ndarray:
    """Return the predicted survival as an array (rows, times), from an estimator of this package or of another.

    `tolerance` is the relative difference within which two times count as equal. It exceeds the default, `SAME_TIME`,
    if the times came in a coarse type such as float32.
    """
    if fit := stored_fit(estimator):
        return estimator.predict_survival_function(X, return_array=True, times=times.clip(max=fit.axis.limit))
    curves = estimator.predict_survival_function(X)
    if tolerance > SAME_TIME:
        # The steps of another package's curve lie at the training times, which float32 has shifted slightly. A
        # requested time within `tolerance` of a step is moved onto it, so that the shift cannot decide on which side of
        # the step it falls.
        times = snap(times, np.asarray(curves[0].x, float), tolerance)
    return np.array([np.atleast_1d(curve(times.clip(*curve.domain))) for curve in curves])
