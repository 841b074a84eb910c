"""`select`, which chooses a model for each of many data sets, and can go on after it was killed."""

from collections.abc import Mapping
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
from sklearn.model_selection import check_cv

from .._input.arguments import Seed, argument_error, is_integer
from .._warnings import warn
from ._batch import results_table, run_batch, urgent_problems
from ._candidates import default_candidates
from ._selection import DataSet
from ._study import Study, check_models


def select(
    datasets: Mapping[str, tuple[Any, Any]],
    candidates: Any = None,
    *,
    out: str | PathLike,
    cv: Any = 5,
    n_jobs: int | None = None,
    random_state: Seed = 0,
    verbose: int = 0,
) -> pd.DataFrame:
    """Cross-validate candidate models on each data set as `compare` does, choose one, and write a report.

    Candidates are ranked by the integrated Brier score or, with delayed entry or censoring intervals, by the log score.
    Among this package's models, the chosen one is the first that is within one paired standard error of the best. So
    list simple candidates before complex ones. A model of another package is chosen only if no candidate is ours.

    Each finished fit is stored in `out`. If the run is killed and started again, it redoes only unfinished fits, and
    ends with the same results. One data set that fails does not stop the others. See :doc:`/guide/batch`.

    Parameters
    ----------
    datasets : dict
        From names to pairs ``(X, y)``.
    candidates : dict or callable, optional
        From names to estimators, pipelines or searches, or a function of ``(X, y)`` that returns such a dict. By
        default they are the six estimators with their default priors, starting with :class:`~bayessurv.JumpHazard`, and
        then searches over its ``mu`` and ``alpha`` and over the ``c`` of :class:`~bayessurv.GammaWearPH`. These impute
        missing values. They are wrapped in :class:`~bayessurv.CompetingRisks` if `y` has several causes.
    out : str or path
        The folder for ``results.csv``, ``report.html``, each ``<data set>_best.joblib``, and the stored fits. The
        saved model is fitted to all rows. Of a search, it is the ``best_estimator_``.
    cv, n_jobs, verbose
        As in `compare`. The fits run on joblib's active backend, which may be Dask.
    random_state : int, numpy.random.RandomState, numpy.random.Generator or None, default=0
        As in `compare`. With None, a seed is drawn once and kept in `out`.

    Returns
    -------
    DataFrame
        The tables of `compare`, indexed by (dataset, model), with a last column ``chosen``. A data set on which nothing
        could be tried has one row, for the model "(none)", with the reason in ``error``.

    Warns
    -----
    UserWarning
        If a data set ends without a model, or if some candidates failed. The chosen models' warnings are issued too.
        Each message names its data set.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from bayessurv import PiecewiseExponentialPH
    >>> from bayessurv.datasets import load_rossi
    >>> from bayessurv.model_selection import select
    >>> with TemporaryDirectory() as folder:
    ...     table = select({"rossi": load_rossi()}, {"piecewise": PiecewiseExponentialPH()}, out=folder, cv=3)
    >>> table["chosen"]
    dataset  model
    rossi    piecewise        True
             Cox             False
             Kaplan-Meier    False
    Name: chosen, dtype: bool
    """
    if not (isinstance(datasets, Mapping) and datasets):
        raise ValueError("datasets must be a dict from names to pairs (X, y), such as {'rossi': load_rossi()}.")
    for name, pair in datasets.items():
        if not (isinstance(pair, tuple | list) and len(pair) == 2):
            raise ValueError(f"datasets[{name!r}] must be a pair (X, y), got a {type(pair).__name__}.")
    if not (candidates is None or callable(candidates)):
        check_models(candidates, "candidates")
    if is_integer(cv) and cv < 2:
        raise argument_error("cv", "at least 2, or a splitter", cv)
    # This call refuses anything that is no splitter, and stores an iterable's folds, so that every data set gets them.
    cv = cv if is_integer(cv) else check_cv(cv)
    tables = [DataSet(name, X, y) for name, (X, y) in datasets.items()]
    selections = run_batch(
        tables, partial(_study_and_candidates, candidates), Path(out), cv, n_jobs, random_state, bool(verbose)
    )
    for selection in selections:
        for problem in urgent_problems(selection):
            warn(*problem)
    return results_table(selections)


def _study_and_candidates(candidates: Any, dataset: DataSet) -> tuple[Study, Mapping[str, Any]]:
    """Return a data set as a `Study`, with its candidates. `candidates` is the argument of `select`."""
    X, y = dataset.X, dataset.y
    if candidates is None:
        study = Study.read(X, y, {})
        return study, default_candidates(study)
    models = candidates(X, y) if callable(candidates) else candidates
    if not models:
        raise ValueError("There are no candidates. Pass some, or candidates=None for the default ones.")
    return Study.read(X, y, models), models
