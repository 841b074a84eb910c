"""A grid search by the deviance information criterion (DIC), which needs one fit for each candidate and no folds."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.model_selection import ParameterGrid

from .._input.pairing import pair_by_position
from .._posterior.fit import Fit, stored_fit
from .._warnings import warn
from .._wrappers import fit_weighted, last_step, unwrap
from ._workers import run_tasks


@dataclass
class DicSearch:
    """The result of `dic_search`. Its ``predict`` and ``score`` are those of the best estimator.

    Attributes
    ----------
    best_params_ : dict
        The arguments of the candidate with the lowest DIC.
    best_index_ : int
        The position of the best candidate in ``cv_results_``.
    best_estimator_ : estimator or pipeline
        The best candidate, fitted to all the data.
    cv_results_ : dict
        ``params``, ``dic`` and ``p_d`` (the effective number of parameters), with an entry for each candidate.
    """

    best_params_: dict[str, Any]
    best_index_: int
    best_estimator_: Any = field(repr=False)
    cv_results_: dict[str, Any] = field(repr=False)

    def predict(self, X: Any) -> np.ndarray:
        return self.best_estimator_.predict(X)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        y, sample_weight = pair_by_position(X, y=y, sample_weight=sample_weight)
        final, encoded = unwrap(self.best_estimator_, X)
        return final.score(encoded, y, **_weight_keyword(sample_weight))


def dic_search(
    estimator: Any, param_grid: Any, X: Any, y: Any, n_jobs: int | None = None, *, sample_weight: Any = None
) -> DicSearch:
    """Fit each candidate in a grid to all the data, and choose the one with the lowest deviance information criterion.

    A candidate is one combination of the values in `param_grid`. The criterion, DIC, is a Bayesian analogue of AIC. See
    :meth:`~bayessurv.JumpHazard.dic`.

    Parameters
    ----------
    estimator : estimator or pipeline
    param_grid : dict or list of dict
        As for `sklearn.model_selection.GridSearchCV`.
    X, y : array-like
    n_jobs : int or None, default=None
        The number of candidates to fit in parallel.
    sample_weight : array-like of shape (n_samples,), optional
        The weights for each fit and for its DIC. In a pipeline they go to the last step.

    Returns
    -------
    DicSearch

    Examples
    --------
    >>> from bayessurv import GammaWearPH
    >>> from bayessurv.datasets import load_rossi
    >>> from bayessurv.model_selection import dic_search
    >>> X, y = load_rossi()
    >>> dic_search(GammaWearPH(random_state=0), {"c": [1, 100]}, X, y).best_params_
    {'c': 100}
    """
    candidates = list(ParameterGrid(param_grid))
    if not candidates:
        raise ValueError("param_grid has no candidates. Give a dict from argument names to lists of values.")
    y, sample_weight = pair_by_position(X, y=y, sample_weight=sample_weight)
    tasks = [partial(_fit_with_dic, estimator, params, X, y, sample_weight) for params in candidates]
    by_index = dict(run_tasks(tasks, n_jobs, [X, y, sample_weight]))
    fits = [by_index[index] for index in range(len(tasks))]
    dic, p_d = np.array([criterion for _, criterion in fits]).T
    _warn_if_scales_differ([model for model, _ in fits])
    best = int(np.argmin(dic))
    return DicSearch(candidates[best], best, fits[best][0], {"params": candidates, "dic": dic, "p_d": p_d})


def _warn_if_scales_differ(models: list[Any]) -> None:
    """Warn if the likelihoods of some gamma-process models count different numbers of event times.

    Such a likelihood has a density in time for each distinct event time of each independent stratum. So the difference
    between two models' DICs depends on the unit of time, unless they have equally many of those densities.
    """
    fits = [stored_fit(last_step(model)[1]) for model in models]
    counts = {len(fit.curves.jump_times) for fit in fits if isinstance(fit, Fit) and not fit.has_hazard_rate}
    if len(counts) > 1:
        warn(
            "Some candidates' DICs cannot be compared, so the best one would depend on the unit of time. Several "
            "strata share some event times, and independent strata count such a time once each, where coupled strata "
            "or no strata count it once in all. Keep independent strata (coupling=None) and the other candidates in "
            "separate searches, or compare them by cross-validation."
        )


def _weight_keyword(sample_weight: Any) -> dict[str, Any]:
    """Return `sample_weight` as a keyword argument, or no keyword if it is None: a user's subclass may not take it."""
    return {} if sample_weight is None else {"sample_weight": sample_weight}


def _fit_with_dic(
    estimator: Any, params: dict[str, Any], X: Any, y: Any, sample_weight: Any
) -> tuple[Any, tuple[float, float]]:
    """Fit a clone of the estimator with these arguments, and return the fitted model and its (dic, p_d)."""
    model = fit_weighted(clone(estimator).set_params(**clone(params, safe=False)), X, y, sample_weight)
    final, encoded = unwrap(model, X)
    if not hasattr(final, "dic"):
        raise ValueError(f"dic_search needs a bayessurv estimator, but {type(final).__name__} has no `dic` method.")
    return model, final.dic(encoded, y, **_weight_keyword(sample_weight))
