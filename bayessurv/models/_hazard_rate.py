"""Two methods that need a hazard rate. An estimator that has one takes them by name, in its class body."""

from typing import Any

import numpy as np

from .._posterior import scores
from ..results import Loo
from ._base import BayesianSurvivalModel


def predict_hazard_function(
    self: BayesianSurvivalModel, X: Any, return_array: bool = False, *, times: Any = None, given: Any = None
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
    return self._curves(X, return_array, times, given, "hazard")


def loo(self: BayesianSurvivalModel, X: Any, y: Any, sample_weight: Any = None) -> Loo:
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
    return scores.loo(self._hazards, *self._read_for_scores(X, y, sample_weight))
