"""Helpers that `CompetingRisks` shares with the other estimators, and the two methods that need a hazard rate.

Those methods are `predict_hazard_function` and `loo`. They are plain functions here, and not part of the estimators'
base class, because `GammaWearPH` and `GammaProcessPH` lack them: a cumulative hazard that rises only by jumps has no
hazard rate.
"""

from typing import Any

import numpy as np
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._input.rows import Rows
from .._posterior import scores
from .._posterior.curve_family import CurveFamily
from .._posterior.extrapolation import read_times
from .._posterior.fit import Fitted, stored_fit
from ..results import Curve, Loo


def checked_fit(estimator: Any) -> Any:
    """Return the object that holds the estimator's posterior draws, or raise NotFittedError if `fit` has not run."""
    check_is_fitted(estimator, "_fitted")
    return stored_fit(estimator)


def with_survival_tags(tags: Tags) -> Tags:
    """Set and return scikit-learn's tags, to say that `fit` needs a `y` and takes a sparse `X`."""
    tags.target_tags.required = tags.input_tags.sparse = True
    return tags


def read_request(fit: Fitted, X: Any, given: Any, times: Any) -> tuple[Rows, np.ndarray, np.ndarray]:
    """Return the rows of `X`, the time at which each is known to be alive, and the checked times of a prediction."""
    rows, alive_at = fit.read_subjects(X, given)
    return rows, alive_at, read_times(fit.axis, times, fit.limiting_strata(rows), alive_at, given is not None)


def predictive_curves(estimator: Any, X: Any, return_array: bool, times: Any, given: Any, kind: str) -> np.ndarray:
    """Return the rows' posterior predictive curves: an array (rows, times) with `return_array`, else step functions.

    `kind` is "survival", "cumulative_hazard" or "hazard". `given` is the time at which the rows are known to be alive.
    If `times` is None, the distinct training times are used.
    """
    fit = checked_fit(estimator)
    if times is None:
        (rows, alive_at), grid = fit.read_subjects(X, given), estimator.unique_times_
    else:
        rows, alive_at, grid = read_request(fit, X, given, times)
    if return_array:
        return fit.curves.predictive(rows, alive_at, grid, kind)
    # The rows are copied, since the caller may change X before a curve is evaluated.
    copied = rows[np.arange(len(rows))]
    return Curve._of_family(CurveFamily(fit.curves, copied, alive_at, kind, fit.axis, np.unique(grid)))


# An estimator with a hazard rate makes the next two functions its methods, by assigning them in its class body.


def predict_hazard_function(
    self: Any, X: Any, return_array: bool = False, *, times: Any = None, given: Any = None
) -> np.ndarray:
    """Return each row's hazard: the density of its event time divided by its survival, both as posterior means.

    This is the hazard that belongs to `predict_survival_function`, and the arguments are the same.

    Examples
    --------
    >>> from bayessurv import PiecewiseExponentialPH
    >>> from bayessurv.datasets import load_rossi
    >>> X, y = load_rossi()
    >>> model = PiecewiseExponentialPH(random_state=0).fit(X, y)
    >>> model.predict_hazard_function(X[:1], return_array=True, times=[26]).round(2)
    array([[0.01]])
    """
    return predictive_curves(self, X, return_array, times, given, "hazard")


def loo(self: Any, X: Any, y: Any, sample_weight: Any = None) -> Loo:
    """Estimate leave-one-out cross-validation without refitting, by Pareto-smoothed importance sampling.

    Pass the training data. Each row gets a score, which estimates the log predictive likelihood (`log_predictive`) that
    the row would have if it had been left out of the fit. A row of weight w stands for w subjects: only one of them is
    left out, and the row's score counts w times in the total. A row of weight zero gets zero for its score and its
    Pareto k.

    Returns
    -------
    elpd, se, pointwise, pareto_k
        A named tuple with the total of the scores (higher is better), its standard error, each row's score, and each
        row's Pareto k. A k above about 0.7 means that the row sways the fit too much for its score to be trusted, and
        gives a warning.

    Examples
    --------
    >>> from bayessurv import PiecewiseExponentialPH
    >>> from bayessurv.datasets import load_rossi
    >>> X, y = load_rossi()
    >>> model = PiecewiseExponentialPH(random_state=0).fit(X, y)
    >>> bool(model.loo(X, y).elpd < model.log_predictive(X, y).sum())
    True
    """
    fit = checked_fit(self).require_posterior("loo")
    return scores.loo(fit.curves, *fit.read_for_scores(X, y, sample_weight))
