"""What `CompetingRisks` has in common with the other estimators, and the two methods that need a hazard rate."""

from typing import Any

import numpy as np
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._posterior import scores
from .._posterior.curve_family import CurveFamily
from .._posterior.fit import stored_fit
from ..results import Curve, Loo


def checked_fit(estimator: Any) -> Any:
    """Return the estimator's `Fit` or `CompetingFit`, or raise scikit-learn's error if it has none."""
    check_is_fitted(estimator, "_fitted")
    return stored_fit(estimator)


def with_survival_tags(tags: Tags) -> Tags:
    tags.target_tags.required = tags.input_tags.sparse = True
    return tags


def curves_of(estimator: Any, X: Any, return_array: bool, times: Any, given: Any, kind: str) -> np.ndarray:
    """Return the rows' predictive curves, as values or as step functions."""
    fit = checked_fit(estimator)
    rows, alive_at = fit.read_subjects(X, given)
    grid = estimator.unique_times_ if times is None else fit.axis.read(times)
    if return_array:
        return fit.curves.predictive(rows, alive_at, grid, kind)
    copied = rows[np.arange(len(rows))]  # since the caller may change X before a curve is called
    return Curve._of_family(CurveFamily(fit.curves, copied, alive_at, kind, fit.axis, np.unique(grid)))


# An estimator with a hazard rate takes the next two by name, in its class body.


def predict_hazard_function(
    self: Any, X: Any, return_array: bool = False, *, times: Any = None, given: Any = None
) -> np.ndarray:
    """Predictive density over predictive survival, with the arguments of `predict_survival_function`.

    Examples
    --------
    >>> from bayessurv import PiecewiseExponentialPH
    >>> from bayessurv.datasets import load_rossi
    >>> X, y = load_rossi()
    >>> model = PiecewiseExponentialPH(random_state=0).fit(X, y)
    >>> model.predict_hazard_function(X[:1], return_array=True, times=[26]).round(2)
    array([[0.01]])
    """
    return curves_of(self, X, return_array, times, given, "hazard")


def loo(self: Any, X: Any, y: Any, sample_weight: Any = None) -> Loo:
    """Leave-one-row-out cross-validation by Pareto-smoothed importance sampling, given the training data.

    Its terms are on the scale of `log_predictive`. With weights, a row's term is that of one of its subjects, and the
    sum counts it for each. A row that weighs zero has zeros.

    Returns
    -------
    elpd, se, pointwise, pareto_k
        The summed log predictive likelihood, its standard error, and each row's term and Pareto k, as a
        named tuple. It warns when a k is too high for its term to be trusted.

    Examples
    --------
    >>> from bayessurv import PiecewiseExponentialPH
    >>> from bayessurv.datasets import load_rossi
    >>> X, y = load_rossi()
    >>> model = PiecewiseExponentialPH(random_state=0).fit(X, y)
    >>> bool(model.loo(X, y).elpd < model.log_predictive(X, y).sum())
    True
    """
    fit = checked_fit(self)
    return scores.loo(fit.curves, *fit.read_for_scores(X, y, sample_weight))
