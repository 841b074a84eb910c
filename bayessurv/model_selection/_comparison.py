"""The fits that a comparison of models needs, and the table that is made from their results.

`compare` runs the fits at once. `select` runs those of many comparisons together, and stores each result.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import check_cv

from .._input.arguments import Seed, is_integer, make_generator
from ._fits import FitResult, FitTask, distinct_warnings, first_error
from ._references import Contestant, cox_reference, reference_without_covariates
from ._seeding import seed_splitter
from ._splitter import EventStratifiedKFold
from ._study import Study

_SCORES = ("concordance", "integrated_brier", "log_score")
# The columns of the table, in the order in which releases added them.
COLUMNS = [
    *(score + ending for score in _SCORES for ending in ("", "_se")),
    "fit_seconds",
    "error",
    *(score + ending for score in _SCORES for ending in ("_vs_cox", "_vs_cox_se")),
    "warnings",
]
# Several warnings in one cell of the table are joined by this.
BETWEEN_WARNINGS = " | "

# Each model's result in each fold, by the model's name.
ResultsByModel = dict[str, list[FitResult]]


@dataclass(frozen=True)
class Comparison:
    """The user's models and the two reference models, with the folds on which all are to be scored."""

    study: Study
    candidates: list[Contestant]
    cox: Contestant
    without_covariates: Contestant
    # The indices of each fold's training rows and test rows.
    folds: list[tuple[np.ndarray, np.ndarray]]
    # The seed for each part of a model that has none.
    seed: int | None

    @classmethod
    def plan(cls, models: Mapping[str, Any], study: Study, cv: Any, cox: Any, random_state: Seed) -> "Comparison":
        """Check the arguments of `compare`, and return the comparison that they ask for."""
        references = cox_reference(study, models.values(), cox), reference_without_covariates(study)
        if taken := [reference.name for reference in references if reference.name in models]:
            raise ValueError(
                f"The names {taken} are reserved for the reference models. Give your models other names, or pass your "
                "Cox model to `compare` as `cox`."
            )
        candidates = [Contestant(name, model, study.X) for name, model in models.items()]
        return cls(study, candidates, *references, *_folds_and_seed(cv, study, random_state))

    @property
    def contestants(self) -> list[Contestant]:
        return [*self.candidates, self.cox, self.without_covariates]

    def tasks(self, period: tuple[float, float] | None = None) -> list[FitTask]:
        """Return a task for each model in each fold. With a `period`, they also predict the test rows' risks in it."""
        return [
            FitTask(model, replace(self.study, X=X), self.seed, train, test, period)
            for _, model, X, _ in self.contestants
            for train, test in self.folds
        ]

    def by_model(self, results: list[FitResult]) -> ResultsByModel:
        """Sort out results that are in the order of `tasks`."""
        n = len(self.folds)
        return {model.name: results[index * n : (index + 1) * n] for index, model in enumerate(self.contestants)}

    def table(self, by_model: ResultsByModel) -> pd.DataFrame:
        """Return the table of `compare`."""
        cox_scores = scores_by_fold(by_model[self.cox.name])
        rows = []
        for results in by_model.values():
            scores = scores_by_fold(results)
            messages = BETWEEN_WARNINGS.join(warning.message for warning in distinct_warnings(results))
            row = {
                "fit_seconds": scores["fit_seconds"].mean(),
                "error": first_error(results),
                "warnings": messages or None,
            }
            for score in _SCORES:
                for name, by_fold in {
                    score: scores[score],
                    f"{score}_vs_cox": scores[score] - cox_scores[score],
                }.items():
                    row |= {name: by_fold.mean(), f"{name}_se": by_fold.sem()}
            rows.append(row)
        return pd.DataFrame(rows, index=list(by_model), columns=COLUMNS)


def scores_by_fold(results: list[FitResult]) -> pd.DataFrame:
    """Return a table of the scores and the time taken, with a row for each fold, or with no rows if any fit failed."""
    rows = [] if first_error(results) else [result.scores for result in results if result.scores]
    return pd.DataFrame(rows, columns=[*_SCORES, "fit_seconds"], dtype=float)


def _folds_and_seed(cv: Any, study: Study, random_state: Seed) -> tuple[list, int | None]:
    """Return each fold's (train, test) indices, and the seed to give to models that have none.

    Rows of weight zero are in no fold. The seed is None if `random_state` is None.
    """

    def draw_seed() -> int | None:
        return None if random_state is None else int(make_generator(random_state).integers(2**31))

    data = study.X, study.y, study.groups
    if is_integer(cv):
        folds = list(EventStratifiedKFold(cv, shuffle=True, random_state=random_state).split(*data))
        seed = draw_seed()
    else:
        seed = draw_seed()
        folds = list(seed_splitter(check_cv(cv), seed).split(*data))
    if not folds:
        raise ValueError("cv gives no folds. If it is a generator that was used up, pass a list of the folds.")
    weights, positions = study.outcome.weights, np.arange(len(study.outcome))
    return [tuple(positions[rows][weights[rows] > 0] for rows in fold) for fold in folds], seed
