"""`compare`, which cross-validates the user's models beside two reference models, Cox and Kaplan-Meier."""

import time
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.model_selection import check_cv
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.utils.parallel import delayed

from .._input.arguments import Seed, argument_error, is_integer, make_generator
from .._input.frames import as_dataframe, column_labels, count_rows, take_rows
from .._input.labels import as_column_list, find_column, names_or_positions
from .._input.outcome import read_outcome, refuse_bounds_or_entry
from .._input.pairing import pair_by_position
from .._mcmc.progress import progress_bar
from .._wrappers import fit_grouped, parts_of, unwrap
from ..metrics import concordance_scorer, neg_integrated_brier_scorer
from ..models._competing import refuse_competing_risks
from ..models._proportional import ProportionalModel
from ._baselines import KaplanMeier, default_cox, plain_table, warn_if_unfair_to_cox
from ._formulas import FormulaColumns, joint_formula
from ._seeding import seed_model, seed_splitter
from ._splitter import EventStratifiedKFold
from ._workers import run_in_order

_SCORES = ("concordance", "integrated_brier", "log_score")
# Cox's model gives no log score, so only these scores have a difference from Cox.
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

    By default Cox's model gets every column of `X`. Categories are one-hot encoded, dates become days, missing values
    are replaced by the median, and all columns are standardised. It has a ridge penalty of 0.01, which is raised
    tenfold at a time if the fit diverges. Columns that a model uses as strata or frailty groups count as categories.

    If all of this package's estimators among the `models` have a ``formula``, Cox gets the terms of those formulas in
    place of the columns. `X` may then hold other columns, such as the outcome. The terms are computed from `X` itself,
    so if a pipeline changes the columns before the formula sees them, pass a matching pipeline as `cox`.

    Parameters
    ----------
    models : dict
        From names to estimators, pipelines or searches. A search is tuned inside each training fold.
    X : array-like or None
    y : array-like
        An event flag and a time, in any form that the estimators take. Interval censoring, delayed entry and competing
        risks are refused.
    cv : int, splitter or iterable of (train, test), default=5
        An integer means a shuffled `EventStratifiedKFold`.
    groups : array-like, optional
        Rows with the same value stay in one fold. They also do so in the inner folds of a search, if its ``cv`` is a
        splitter that uses groups.
    cox : estimator, pipeline or search, optional
        A model to use for the row "Cox" in place of the default, such as one whose ridge penalty is tuned. It gets `X`
        as the other models do.
    n_jobs : int or None, default=None
        The number of fits to run in parallel, over models and folds.
    random_state : int, numpy.random.RandomState, numpy.random.Generator or None, default=None
        Seeds the folds, and each model and splitter whose ``random_state`` is None.
    verbose : int, default=0
        1 shows a progress bar.

    Returns
    -------
    DataFrame
        A row for each model, then "Cox" and "Kaplan-Meier".

        ``concordance`` (Harrell's), ``integrated_brier`` and ``log_score`` (the mean log predictive likelihood, from
        the estimator's ``score``) are means over the folds in which they can be computed. A score that a model cannot
        give is NaN. ``concordance_vs_cox`` and ``integrated_brier_vs_cox`` are the means of the model's score minus
        Cox's score in the same fold. Each of these five has its standard error in a column whose name ends in ``_se``.
        Judge a difference by the ``_vs_cox`` columns, since the other standard errors mostly reflect how the folds
        differ from each other.

        ``fit_seconds`` is the mean time to fit one fold. If a model fails in any fold, all its scores are NaN, and
        ``error`` has the first message. For the other models ``error`` is missing.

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
    references = {"Cox": default_cox() if cox is None else cox, "Kaplan-Meier": KaplanMeier()}
    _check_models(models, references)
    y, groups = pair_by_position(X, y=y, groups=groups)
    outcome = read_outcome(y)
    refuse_bounds_or_entry(outcome, "compare")
    y = outcome.structured()
    X = np.empty((len(y), 0)) if X is None else X
    if count_rows(X) != len(y):
        raise ValueError(f"X has {count_rows(X)} rows, but y has {len(y)}. Their lengths must be equal.")
    folds, seed = _folds_and_seed(cv, X, y, groups, random_state)

    all_models = {**models, **references}
    tables = dict.fromkeys(all_models, X) | {"Kaplan-Meier": np.empty((len(y), 0))}
    if cox is None:
        table, names = as_dataframe(X), column_labels(X) or []
        label_columns = _label_columns(models, names, table.shape[1])
        formula_names = names_or_positions(names, table.shape[1])
        if formula := joint_formula(models.values(), formula_names, label_columns):
            encoder = FormulaColumns(formula, formula_names, sorted(label_columns))
            all_models["Cox"], tables["Cox"] = make_pipeline(encoder, references["Cox"]), table
        else:
            warn_if_unfair_to_cox(table, names, label_columns, outcome)
            tables["Cox"] = plain_table(table, label_columns)
    tasks = [
        [delayed(_fit_and_score_fold)(model, tables[name], y, groups, *fold, seed) for fold in folds]
        for name, model in all_models.items()
    ]
    results = []
    n_folds = len(folds)
    with progress_bar(len(all_models) * n_folds, "Fitting", bool(verbose)) as bar:
        for result in run_in_order(tasks, n_jobs, [X, groups], promptly=bool(verbose)):
            results.append(result)
            bar.update()
    by_model = {name: results[index * n_folds : (index + 1) * n_folds] for index, name in enumerate(all_models)}
    summaries = [_summarise(model_results, by_model["Cox"]) for model_results in by_model.values()]
    return pd.DataFrame(summaries, index=list(all_models))


def _check_models(models: Mapping[str, Any], references: dict[str, Any]) -> None:
    """Raise a ValueError if the user's `models`, or the Cox model among the `references`, cannot be compared."""
    if not isinstance(models, Mapping):
        raise ValueError("models must be a dict from names to estimators, such as {'jump': JumpHazard()}.")
    if taken := sorted(references.keys() & models.keys()):
        raise ValueError(
            f"The names {taken} are reserved for the reference models. Give your models other names, or pass your Cox "
            "model as `cox`."
        )
    cox = references["Cox"]
    if not hasattr(cox, "fit") or isinstance(cox, type):
        raise argument_error(
            "cox", "None, or an estimator, a pipeline or a search, such as CoxPHSurvivalAnalysis()", cox
        )
    for model in (*models.values(), cox):
        refuse_competing_risks(model, "compare")


def _folds_and_seed(cv: Any, X: Any, y: np.ndarray, groups: Any, random_state: Seed) -> tuple[list, int | None]:
    """Return each fold's (train, test) indices, and the seed to give to models that have none.

    That seed is None if `random_state` is None.
    """

    def draw_seed() -> int | None:
        return None if random_state is None else int(make_generator(random_state).integers(2**31))

    if is_integer(cv):
        folds = list(EventStratifiedKFold(cv, shuffle=True, random_state=random_state).split(X, y, groups))
        return folds, draw_seed()
    seed = draw_seed()
    return list(seed_splitter(check_cv(cv), seed).split(X, y, groups)), seed


def _fit_and_score_fold(
    model: Any, X: Any, y: np.ndarray, groups: Any, train: np.ndarray, test: np.ndarray, seed: int | None
) -> dict[str, Any]:
    """Fit a clone of the model to the `train` rows, and return its scores on the `test` rows or its error message."""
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
    except Exception as error:
        # However one model fails, the results of the other models are still wanted.
        return {"error": f"{type(error).__name__}: {error}"}


def _label_columns(models: Mapping[str, Any], names: list, n_columns: int) -> set[int]:
    """Return the positions in X of the models' strata and frailty columns, which are categories even if numeric.

    `names` has the column labels of X, and is empty if X has none.
    """
    positions: set[int] = set()
    for model in models.values():
        parts = parts_of(model)
        # A pipeline's earlier steps may reorder the columns. A column that its last step gives by position, and not by
        # name, then cannot be found in X, and is skipped.
        columns_may_move = any(isinstance(part, Pipeline) and len(part) > 1 for part in parts)
        for estimator in (part for part in parts if isinstance(part, ProportionalModel)):
            for column in [*as_column_list(estimator.strata, names), *as_column_list(estimator.frailty, names)]:
                if isinstance(column, str):
                    # A ColumnTransformer puts its step's name before a column's, as in "remainder__site".
                    spellings = (column, column.rpartition("__")[2])
                    positions |= {index for index, name in enumerate(names) if name in spellings}
                elif not columns_may_move:
                    # If there is no such column, the model's fit fails, and its row of the result says why.
                    with suppress(ValueError):
                        positions.add(find_column("strata", column, names, n_columns))
    return positions


def _summarise(results: list[dict[str, Any]], cox_results: list[dict[str, Any]]) -> dict[str, Any]:
    """Return one model's row of the comparison, from its result in each fold and Cox's results in the same folds."""
    scores, cox_scores = _scores_by_fold(results), _scores_by_fold(cox_results)
    row: dict[str, Any] = {}
    for score in _SCORES:
        row |= _mean_and_standard_error(score, scores[score])
    row |= {"fit_seconds": scores["fit_seconds"].mean(), "error": _first_error(results)}
    for score in _SCORES_OF_COX:
        row |= _mean_and_standard_error(f"{score}_vs_cox", scores[score] - cox_scores[score])
    return row


def _first_error(results: list[dict[str, Any]]) -> str | None:
    """Return the message of the first fold that failed, or None if none did."""
    return next((result["error"] for result in results if "error" in result), None)


def _scores_by_fold(results: list[dict[str, Any]]) -> pd.DataFrame:
    """Return a table of the scores and the time taken, with a row for each fold, or with no rows if any fold failed."""
    return pd.DataFrame([] if _first_error(results) else results, columns=[*_SCORES, "fit_seconds"], dtype=float)


def _mean_and_standard_error(name: str, by_fold: pd.Series) -> dict[str, Any]:
    return {name: by_fold.mean(), f"{name}_se": by_fold.sem()}
