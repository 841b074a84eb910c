"""Scores of predictions at chosen times, and scorers to pass as ``scoring=`` in cross-validation.

All take bayessurv's and scikit-survival's estimators, and pipelines and searches over them. For one kind of event and
no weights, they give the values of scikit-survival's metrics. :doc:`/reference/scores` has the definitions.

The scorers do not fail on an awkward fold, such as one without events. A search passes them its ``sample_weight``, with
or without metadata routing. Under routing, ``scorer.set_score_request(sample_weight=False)`` returns a scorer that
takes none.
"""

from typing import Any

import numpy as np

from ._validation import scores
from ._validation.censoring import refuse_intervals, refuse_intervals_or_entry
from ._validation.scored_rows import ScoredRows
from ._validation.scorer import Scorer

__all__ = ["auc", "brier_score", "concordance_scorer", "neg_integrated_brier_scorer"]


def brier_score(model: Any, X: Any, y: Any, times: Any, *, cause: Any = None, sample_weight: Any = None) -> np.ndarray:
    """Return the mean squared error of the predicted risk of failing by each time. Lower is better.

    Rows that were censored before a time are made up for by weighting the others, with the Kaplan-Meier estimate of
    the censoring in `y`. Training rows flatter the model, so prefer rows that were held out.

    Parameters
    ----------
    model : fitted estimator, pipeline or search
    X : array-like, or None for a covariate-free model
    y : array-like
        In any form that the model takes, but without delayed entry or censoring intervals.
    times : array-like of shape (n_times,)
        Within the follow-up of `y`, in any order.
    cause : optional
        With :class:`~bayessurv.CompetingRisks`, the cause whose cumulative incidence is judged. A row that failed from
        another cause counts as not having failed. Without a cause, the risk is that of failing from any cause.
    sample_weight : array-like of shape (n_samples,), optional
        The number of subjects that each row stands for.

    Returns
    -------
    ndarray of shape (n_times,)

    Examples
    --------
    >>> from bayessurv import PiecewiseExponentialPH
    >>> from bayessurv.datasets import load_rossi
    >>> from bayessurv.metrics import brier_score
    >>> X, y = load_rossi()
    >>> model = PiecewiseExponentialPH(random_state=0).fit(X[::2], y[::2])
    >>> brier_score(model, X[1::2], y[1::2], [26, 52]).round(1)
    array([0.1, 0.2])
    """
    rows = ScoredRows.read(model, X, y, sample_weight, "brier_score")
    refuse_intervals_or_entry(rows.y, "brier_score")
    times = rows.read_times(times)
    return scores.brier_scores(rows.y, rows.failed(cause), rows.risks(times, cause), times)


def auc(model: Any, X: Any, y: Any, times: Any, *, cause: Any = None, sample_weight: Any = None) -> np.ndarray:
    """Return the area under the ROC curve at each time. A half is no better than chance, and one is perfect.

    That is the chance that a row which has failed by the time had a higher predicted risk, for that time, than a row
    which has not. It is also known as the cumulative/dynamic AUC.

    Parameters
    ----------
    model, X, y, times, cause, sample_weight
        As in `brier_score`. By each time, some rows must have failed, and some not.

    Returns
    -------
    ndarray of shape (n_times,)

    Examples
    --------
    >>> from bayessurv import PiecewiseExponentialPH
    >>> from bayessurv.datasets import load_rossi
    >>> from bayessurv.metrics import auc
    >>> X, y = load_rossi()
    >>> model = PiecewiseExponentialPH(random_state=0).fit(X, y)
    >>> auc(model, X, y, [52]).round(1)
    array([0.7])
    """
    rows = ScoredRows.read(model, X, y, sample_weight, "auc")
    refuse_intervals_or_entry(rows.y, "auc")
    times, failed = rows.read_times(times), rows.failed(cause)
    areas = scores.areas_under_curve(rows.y, failed, rows.risks(times, cause, to_rank=True), times)
    if np.isnan(areas).any():
        time, kind = times[np.isnan(areas)][0], "" if cause is None else f" from cause {cause!r}"
        if (failed & (rows.y.time <= time)).any():
            raise ValueError(f"auc has no rows to compare at time {time:g}, when all have failed. Use an earlier time.")
        advice = f"The first does at {rows.y.time[failed].min():g}." if failed.any() else "None ever does."
        raise ValueError(f"auc has no rows to compare at time {time:g}, by which no row of y fails{kind}. {advice}")
    return areas


@Scorer
def concordance_scorer(estimator: Any, X: Any, y: Any, *, sample_weight: Any = None) -> float:
    """Return Harrell's concordance: the share of pairs in which the row that failed first had the higher risk score.

    The risk score is the estimator's ``predict``. A model with strata, time-varying effects, a cured fraction or a
    life table has no score that orders all rows at all times, so its rows are ordered by their predicted risk
    at the median event time in `y`.

    For :class:`~bayessurv.CompetingRisks` the result is the mean over the causes. Rows are then ordered by the cause's
    cumulative incidence at its median event time, and a row that failed from another cause counts as never failing.

    Parameters
    ----------
    estimator : fitted estimator, pipeline or search
    X : array-like
    y : array-like
        In any form that the estimator takes, but without censoring intervals. With delayed entry, a failure is compared
        only with the rows that had entered by then.
    sample_weight : array-like of shape (n_samples,), optional
        The number of subjects that each row stands for.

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
    rows = ScoredRows.read(estimator, X, y, sample_weight, "concordance_scorer")
    refuse_intervals(rows.y, "concordance_scorer")
    return scores.concordance(rows)


@Scorer
def neg_integrated_brier_scorer(estimator: Any, X: Any, y: Any, *, sample_weight: Any = None) -> float:
    """Return minus the integrated Brier score, so that higher is better.

    `brier_score` is averaged over 50 equally spaced times, from the 10% to the 90% quantile of the times in `y`. A
    quantile that equals the last time in `y` is moved just below it. If the two quantiles are equal, the result is the
    score at that one time. For :class:`~bayessurv.CompetingRisks` the result is the mean over the causes.

    Parameters
    ----------
    estimator : fitted estimator, pipeline or search
        It must predict survival curves. A curve that ends before one of the times is continued at its last value.
    X, y, sample_weight
        As in `brier_score`.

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
    rows = ScoredRows.read(estimator, X, y, sample_weight, "neg_integrated_brier_scorer")
    refuse_intervals_or_entry(rows.y, "neg_integrated_brier_scorer")
    return -scores.integrated_brier_score(rows)
