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
from sklearn.utils.parallel import delayed

from .._input.arguments import Seed, is_integer, make_generator, refuse
from .._input.frames import as_dataframe, column_labels, count_rows, take_rows
from .._input.labels import find_column, listed_columns
from .._input.outcome import read_outcome, refuse_for_cox
from .._input.pairing import pair_by_position
from .._mcmc.progress import progress_bar
from .._wrappers import fit_grouped, parts_of, unwrap
from ..metrics import concordance_scorer, neg_integrated_brier_scorer
from ..models._competing import refuse_competing_risks
from ..models._proportional import ProportionalModel
from ._baselines import KaplanMeier, fair_cox, plain_table, warn_if_unfair_to_cox
from ._seeding import seed_model, seed_splitter
from ._splitter import EventStratifiedKFold
from ._workers import run_in_order

_SCORES = ("concordance", "integrated_brier", "log_score")
_SCORES_OF_COX = _SCORES[:2]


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
) -> pd.DataFrame:
    """Cross-validate models beside Cox and Kaplan-Meier, all on the same folds.

    By default Cox gets every column of `X`, with categories one-hot encoded, dates as days, missing values at the
    median, standardised columns and a ridge of 0.01, raised tenfold at a time if the fit still diverges. A model's
    strata and frailty groups count as categories.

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
        Rows with the same value stay in one fold, also in a search that has a splitter for groups.
    cox : estimator, pipeline or search, optional
        Your own model for the row "Cox", such as one whose ridge is tuned. It gets `X` as the models do.
    n_jobs : int or None, default=None
        Fits in parallel, over models and folds.
    random_state : int, numpy.random.RandomState, numpy.random.Generator or None, default=None
        Seeds the folds, and each model and splitter that has no seed of its own.
    verbose : int, default=0
        1 shows a progress bar.

    Returns
    -------
    DataFrame
        A row for each model, then "Cox" and "Kaplan-Meier". ``concordance`` (Harrell's), ``integrated_brier``
        and ``log_score`` are means over the folds that have one, each with its standard error in a twin ending
        in ``_se``; a score that a model cannot give is NaN. ``fit_seconds`` is the mean for a fold. A model that
        fails has its message in ``error``, which is missing otherwise. ``concordance_vs_cox`` and
        ``integrated_brier_vs_cox`` are the means of the model's score less Cox's within each fold, with ``_se`` twins
        too. Judge a difference by these, since the other standard errors are mostly the folds' own spread.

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
    baselines = {"Cox": fair_cox() if cox is None else cox, "Kaplan-Meier": KaplanMeier()}
    _check_models(models, baselines)
    y, groups = pair_by_position(X, y=y, groups=groups)
    outcome = read_outcome(y)
    refuse_for_cox(outcome, "compare")
    y = outcome.structured()
    X = np.empty((len(y), 0)) if X is None else X
    if count_rows(X) != len(y):
        raise ValueError(f"X has {count_rows(X)} rows, but y has {len(y)}. Their lengths must be equal.")
    folds, seed = _folds_and_seed(cv, X, y, groups, random_state)

    everyone = {**models, **baselines}
    tables = dict.fromkeys(everyone, X) | {"Kaplan-Meier": np.empty((len(y), 0))}
    if cox is None:
        table, names = as_dataframe(X), column_labels(X) or []
        labels = _label_columns(models, names, table.shape[1])
        warn_if_unfair_to_cox(table, names, labels, outcome)
        tables["Cox"] = plain_table(table, labels)
    tasks = [
        [delayed(_run_fold)(model, tables[name], y, groups, *fold, seed) for fold in folds]
        for name, model in everyone.items()
    ]
    results = []
    with progress_bar(len(everyone) * len(folds), "Fitting", bool(verbose)) as bar:
        for result in run_in_order(tasks, n_jobs, [X, groups], promptly=bool(verbose)):
            results.append(result)
            bar.update()
    by_model = {name: results[at * len(folds) : (at + 1) * len(folds)] for at, name in enumerate(everyone)}
    return pd.DataFrame([_summarise(own, by_model["Cox"]) for own in by_model.values()], index=list(everyone))


def _check_models(models: Mapping[str, Any], baselines: dict[str, Any]) -> None:
    if not isinstance(models, Mapping):
        raise ValueError("models must be a dict from names to estimators, such as {'jump': JumpHazard()}.")
    if taken := sorted(baselines.keys() & models.keys()):
        raise ValueError(
            f"The names {taken} are those of the baselines. Give your models other names, or pass your own Cox model "
            "as `cox`."
        )
    if not hasattr(cox := baselines["Cox"], "fit") or isinstance(cox, type):
        raise refuse("cox", "None, or an estimator, a pipeline or a search, such as CoxPHSurvivalAnalysis()", cox)
    for model in (*models.values(), cox):
        refuse_competing_risks(model, "compare")


def _folds_and_seed(cv: Any, X: Any, y: np.ndarray, groups: Any, random_state: Seed) -> tuple[list, int | None]:
    def draw_seed() -> int | None:
        return None if random_state is None else int(make_generator(random_state).integers(2**31))

    if is_integer(cv):
        folds = list(EventStratifiedKFold(cv, shuffle=True, random_state=random_state).split(X, y, groups))
        return folds, draw_seed()
    seed = draw_seed()
    return list(seed_splitter(check_cv(cv), seed).split(X, y, groups)), seed


def _run_fold(
    model: Any, X: Any, y: np.ndarray, groups: Any, train: np.ndarray, test: np.ndarray, seed: int | None
) -> dict[str, Any]:
    try:
        model = seed_model(clone(model), seed)
        started = time.perf_counter()
        fit_grouped(model, take_rows(X, train), y[train], None if groups is None else np.asarray(groups)[train])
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


def _label_columns(models: Mapping[str, Any], names: list, n_columns: int) -> set[int]:
    """The positions in X of the models' strata and frailty groups, which are categories even if they are numbers."""
    found: set[int] = set()
    for model in models.values():
        parts = parts_of(model)
        moved = any(isinstance(part, Pipeline) and len(part) > 1 for part in parts)
        for part in (part for part in parts if isinstance(part, ProportionalModel)):
            for column in [*listed_columns(part.strata, names), *listed_columns(part.frailty, names)]:
                if isinstance(column, str):  # a ColumnTransformer puts its step's name first
                    found |= {at for at, name in enumerate(names) if name in (column, column.rpartition("__")[2])}
                elif not moved:
                    with suppress(ValueError):  # the model's own row will say so
                        found.add(find_column("strata", column, names, n_columns))
    return found


def _summarise(folds: list[dict[str, Any]], folds_of_cox: list[dict[str, Any]]) -> dict[str, Any]:
    table, of_cox = _by_fold(folds), _by_fold(folds_of_cox)
    row: dict[str, Any] = {}
    for score in _SCORES:
        row |= _mean_and_error(score, table[score])
    row |= {"fit_seconds": table["fit_seconds"].mean(), "error": _first_error(folds)}
    for score in _SCORES_OF_COX:
        row |= _mean_and_error(f"{score}_vs_cox", table[score] - of_cox[score])
    return row


def _first_error(folds: list[dict[str, Any]]) -> str | None:
    return next((fold["error"] for fold in folds if "error" in fold), None)


def _by_fold(folds: list[dict[str, Any]]) -> pd.DataFrame:
    """Without rows if any fold failed."""
    return pd.DataFrame([] if _first_error(folds) else folds, columns=[*_SCORES, "fit_seconds"], dtype=float)


def _mean_and_error(name: str, by_fold: pd.Series) -> dict[str, Any]:
    return {name: by_fold.mean(), f"{name}_se": by_fold.sem()}
