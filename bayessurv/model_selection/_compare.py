"""Cross-validating models beside Cox and Kaplan-Meier."""

import time
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.model_selection import check_cv
from sklearn.pipeline import Pipeline
from sklearn.utils.parallel import Parallel, delayed

from .._data.frames import take_rows
from .._data.labels import find_column, listed_columns
from .._data.outcome import read_outcome, refuse_for_cox
from .._mcmc.progress import progress_bar
from .._wrappers import parts_of, unwrap
from ..metrics import concordance_scorer, neg_integrated_brier_scorer
from ..models._arguments import Seed, is_integer, make_generator
from ..models._competing import refuse_competing_risks
from ..models._proportional import ProportionalModel
from ._baselines import KaplanMeier, fair_cox, plain_table
from ._splitter import EventStratifiedKFold

_SCORES = ("concordance", "integrated_brier", "log_score")


def compare(
    models: Mapping[str, Any],
    X: Any,
    y: Any,
    *,
    cv: Any = 5,
    groups: Any = None,
    n_jobs: int | None = None,
    random_state: Seed = None,
    verbose: int = 0,
) -> pd.DataFrame:
    """Cross-validate models beside Cox and Kaplan-Meier, all on the same folds.

    Cox gets categories one-hot encoded, missing values at the median, standardised columns and a ridge of 0.01,
    raised tenfold at a time if the fit still diverges. A model's strata and frailty groups count as categories.

    Parameters
    ----------
    models : dict
        From names to estimators, pipelines or searches. A search is tuned inside each training fold.
    X : array-like or None
    y : array-like
        An event and a time, in any form that the estimators take. Not intervals, delayed entry or several causes.
    cv : int, splitter or iterable of (train, test), default=5
        An integer means a shuffled `EventStratifiedKFold`.
    groups : array-like, optional
        Rows with the same value stay in one fold.
    n_jobs : int or None, default=None
        Fits in parallel, over models and folds.
    random_state : int, numpy.random.RandomState, numpy.random.Generator or None, default=None
        Seeds the folds, and each model that has no seed of its own.
    verbose : int, default=0
        1 shows a progress bar.

    Returns
    -------
    DataFrame
        A row for each model, then "Cox" and "Kaplan-Meier". ``concordance`` (Harrell's), ``integrated_brier``
        and ``log_score`` are means over the folds that have one, each with its standard error in a twin ending
        in ``_se``; a score that a model cannot give is NaN. ``fit_seconds`` is the mean for a fold. A model that
        fails has its message in ``error``, which is missing otherwise.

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
    baselines = {"Cox": fair_cox(), "Kaplan-Meier": KaplanMeier()}
    if not isinstance(models, Mapping):
        raise ValueError("models must be a dict from names to estimators, such as {'jump': JumpHazard()}.")
    if taken := sorted(baselines.keys() & models.keys()):
        raise ValueError(f"The names {taken} are those of the baselines. Give your models other names.")
    for model in models.values():
        refuse_competing_risks(model, "compare")
    outcome = read_outcome(y)
    refuse_for_cox(outcome, "compare")
    y = outcome.structured()
    X = np.empty((len(y), 0)) if X is None else X
    if np.shape(X)[0] != len(y):
        raise ValueError(f"X has {np.shape(X)[0]} rows, but y has {len(y)}. Their lengths must be equal.")
    splitter = EventStratifiedKFold(cv, shuffle=True, random_state=random_state) if is_integer(cv) else check_cv(cv)
    folds = list(splitter.split(X, y, groups))
    seed = None if random_state is None else int(make_generator(random_state).integers(2**31))

    table = plain_table(X, _label_columns(models, X))
    everyone = {**models, **baselines}
    tasks = [
        delayed(_run_fold)(model, table if name in baselines else X, y, groups, *fold, seed)
        for name, model in everyone.items()
        for fold in folds
    ]
    results = []
    with progress_bar(len(tasks), "Fitting", bool(verbose)) as bar:
        for result in Parallel(n_jobs=n_jobs, return_as="generator" if verbose else "list")(tasks):
            results.append(result)
            bar.update()
    rows = [_summarise(results[start : start + len(folds)]) for start in range(0, len(results), len(folds))]
    return pd.DataFrame(rows, index=list(everyone))


def _run_fold(
    model: Any, X: Any, y: np.ndarray, groups: Any, train: np.ndarray, test: np.ndarray, seed: int | None
) -> dict[str, Any]:
    try:
        model = clone(model)
        unseeded = [
            name for name, value in model.get_params().items() if value is None and name.endswith("random_state")
        ]
        model.set_params(**dict.fromkeys(unseeded, seed))
        # A search with a splitter of its own needs the groups too, or its inner folds would leak.
        inner = (
            {"groups": np.asarray(groups)[train]}
            if groups is not None and hasattr(getattr(model, "cv", None), "split")
            else {}
        )
        started = time.perf_counter()
        model.fit(take_rows(X, train), y[train], **inner)
        seconds = time.perf_counter() - started
        final, X_test = unwrap(model, take_rows(X, test))
        has_curves = hasattr(final, "predict_survival_function")
        return {
            "concordance": concordance_scorer(final, X_test, y[test]),
            "integrated_brier": -neg_integrated_brier_scorer(final, X_test, y[test]) if has_curves else np.nan,
            "log_score": final.score(X_test, y[test]) if hasattr(final, "log_predictive") else np.nan,
            "fit_seconds": seconds,
        }
    except Exception as error:  # whatever one model does, the other rows stand
        return {"error": f"{type(error).__name__}: {error}"}


def _label_columns(models: Mapping[str, Any], X: Any) -> set[int]:
    """The positions in X of the models' strata and frailty groups, which are categories even if they are numbers."""
    names, found = list(getattr(X, "columns", [])), set()
    for model in models.values():
        parts = parts_of(model)
        moved = any(isinstance(part, Pipeline) and len(part) > 1 for part in parts)
        for part in (part for part in parts if isinstance(part, ProportionalModel)):
            for column in [*listed_columns(part.strata, names), *listed_columns(part.frailty, names)]:
                if isinstance(column, str):  # a ColumnTransformer puts its step's name first
                    found |= {at for at, name in enumerate(names) if name in (column, column.rpartition("__")[2])}
                elif not moved:
                    with suppress(ValueError):  # the model's own row will say so
                        found.add(find_column("strata", column, names, np.shape(X)[1]))
    return found


def _summarise(folds: list[dict[str, Any]]) -> dict[str, Any]:
    error = next((fold["error"] for fold in folds if "error" in fold), None)
    table = pd.DataFrame([] if error else folds, columns=[*_SCORES, "fit_seconds"], dtype=float)
    row: dict[str, Any] = {}
    for score in _SCORES:
        row[score], row[f"{score}_se"] = table[score].mean(), table[score].sem()
    return row | {"fit_seconds": table["fit_seconds"].mean(), "error": error}
