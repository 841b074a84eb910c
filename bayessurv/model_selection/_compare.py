"""`compare`, which cross-validates the user's models beside two reference models, such as Cox and Kaplan-Meier."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from .._input.arguments import Seed
from .._input.labels import listed
from .._mcmc.progress import progress_bar
from .._warnings import warn
from .._wrappers import parts_of
from ..models._base import SurvivalModel
from ._comparison import Comparison
from ._fits import FitResult, describe_error, distinct_warnings
from ._study import Study
from ._workers import run_tasks


def compare(
    models: Mapping[str, Any],
    X: Any,
    y: Any,
    *,
    cv: Any = 5,
    groups: Any = None,
    cox: Any = None,
    n_jobs: int | None = None,
    random_state: Seed = None,
    verbose: int = 0,
    sample_weight: Any = None,
) -> pd.DataFrame:
    """Cross-validate models beside Cox and Kaplan-Meier, all on the same folds.

    By default Cox's model gets every column of `X`. Categories are one-hot encoded, dates become days, missing values
    are replaced by the median, and all columns are standardised. It has a ridge penalty of 0.01, which is raised
    tenfold at a time if the fit diverges. Columns that a model uses as strata or frailty groups count as categories,
    except that Cox does not get over 20 groups that have under five events each on average. Nor does it get a
    model's ``cluster``, whose labels you should pass as `groups`.

    The two reference rows depend on the outcome. With competing risks they are "Cox", which fits a model to each cause,
    and "Aalen-Johansen". With delayed entry or censoring intervals, which scikit-survival's Cox cannot fit, they are
    "Piecewise Cox" and "No covariates": :class:`~bayessurv.PiecewiseExponentialPH` with and without the columns.

    If all of this package's estimators among the `models` have a ``formula``, Cox gets the terms of those formulas in
    place of the columns. `X` may then hold other columns, such as the outcome. The terms are computed from `X` itself,
    so if a pipeline changes the columns before the formula sees them, pass a matching pipeline as `cox`.

    Parameters
    ----------
    models : dict
        From names to estimators, pipelines or searches. A search is tuned inside each training fold.
    X : array-like or None
    y : array-like
        In any form that the models take. It is read as competing risks if a model is a
        :class:`~bayessurv.CompetingRisks`.
    cv : int, splitter or iterable of (train, test), default=5
        An integer means a shuffled `EventStratifiedKFold`.
    groups : array-like, optional
        Rows with the same value stay in one fold. They also do so in the inner folds of a search, if its ``cv`` is a
        splitter that uses groups.
    cox : estimator, pipeline or search, optional
        A model to use for the row "Cox" in place of the default, such as one whose ridge penalty is tuned. It gets `X`
        as the other models do. With competing risks it is fitted to each cause.
    n_jobs : int or None, default=None
        The number of fits to run in parallel, over models and folds.
    random_state : int, numpy.random.RandomState, numpy.random.Generator or None, default=None
        Seeds the folds, and each model and splitter whose ``random_state`` is None.
    verbose : int, default=0
        1 shows a progress bar.
    sample_weight : array-like of shape (n_samples,), optional
        The number of subjects that each row stands for, in all fits and scores. A row stays whole in one fold.
        Sampling weights need models with ``robust=True``.

    Returns
    -------
    DataFrame
        A row for each model, then the two reference rows.

        ``concordance`` (Harrell's), ``integrated_brier`` and ``log_score`` (the mean log predictive likelihood, from
        the estimator's ``score``) are means over the folds in which they can be computed. A score that a model cannot
        give is NaN. So is the Brier score with delayed entry or intervals, and the concordance with intervals. The
        columns whose names end in ``_vs_cox`` have the means of the model's score minus Cox's score in the same fold.
        Each of these six has its standard error in a column whose name ends in ``_se``. Judge a difference by the
        ``_vs_cox`` columns, since the other standard errors mostly reflect how the folds differ from each other.

        ``fit_seconds`` is the mean time to fit one fold. If a model fails in any fold, all its scores are NaN, and
        ``error`` has the first message. ``warnings`` has the model's warnings, which are also issued once each. Both
        are missing if there is nothing to report.

    Examples
    --------
    >>> from bayessurv import JumpHazard
    >>> from bayessurv.datasets import load_rossi
    >>> from bayessurv.model_selection import compare
    >>> X, y = load_rossi()
    >>> compare({"jump": JumpHazard()}, X, y, cv=3, random_state=0)["concordance"].round(1)
    jump            0.6
    Cox             0.6
    Kaplan-Meier    0.5
    Name: concordance, dtype: float64
    """
    comparison = Comparison.plan(models, Study.read(X, y, models, groups, sample_weight), cv, cox, random_state)
    if sample_weight is not None:
        _warn_if_weights_differ_in_meaning(models)
    tasks = comparison.tasks()
    results = {}
    with progress_bar(len(tasks), "Fitting", bool(verbose)) as bar:
        for index, result in run_tasks(tasks, n_jobs, [X, y, groups]):
            results[index] = result
            bar.update()
    by_model = comparison.by_model([results[index] for index in range(len(tasks))])
    for name, model_results in by_model.items():
        _show_warnings(name, model_results)
    return comparison.table(by_model)


def _warn_if_weights_differ_in_meaning(models: Mapping[str, Any]) -> None:
    """Warn if some of this package's models take the weights as sampling weights, and others as counts."""
    is_robust = {
        name: getattr(part, "robust", False) or getattr(part, "cluster", None) is not None
        for name, model in models.items()
        for part in parts_of(model)
        if isinstance(part, SurvivalModel)
    }
    if any(is_robust.values()) and (counting := [name for name, robust in is_robust.items() if not robust]):
        warn(
            f"The robust models take sample_weight as sampling weights, but {listed(counting)} as counts of subjects. "
            "If they are sampling weights, compare only models with robust=True."
        )


def _show_warnings(name: str, results: list[FitResult]) -> None:
    """Issue a model's warnings with its name. One that the user's filters make an error fails only that model."""
    try:
        for message, category in distinct_warnings(results):
            warn(f"{message} (In the model {name!r}.)", category)
    except Warning as error:
        results[0] = results[0]._replace(error=results[0].error or describe_error(error))
