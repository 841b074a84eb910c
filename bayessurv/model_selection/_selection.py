"""The selection of a model for one data set: what is known at each stage, and the rule by which the model is chosen."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._validation.censoring import has_censoring_weights
from .._warnings import Recorded, recorded_warnings
from .._wrappers import parts_of
from ..models._aalen import MonotoneAalen
from ..models._base import SurvivalModel
from ..models._proportional import ProportionalModel
from ._comparison import BETWEEN_WARNINGS, COLUMNS, Comparison, ResultsByModel, scores_by_fold
from ._fits import FitResult, FitTask, describe_error, distinct_warnings, first_error
from ._study import Study

# With delayed entry, the report's curves start when this share of the rows has entered. Before that, so few are at risk
# that Kaplan-Meier is erratic.
_SHARE_ENTERED = 0.1
# In the table, a data set on which no model could be tried has one row, with this in place of a model's name.
_NO_MODEL = "(none)"

# A function that reads a data set's X and y, and returns them as a `Study` with the candidates for it, by name.
Planner = Callable[[Any, Any], tuple[Study, Mapping[str, Any]]]


@dataclass(frozen=True)
class DataSet:
    """A table and its outcome, with what the report should say about the file that they came from."""

    name: str
    X: Any = None
    y: Any = None
    # Why the file could not be read, or None if it could.
    error: str | None = None
    # Sentences on how the file was read, such as which columns were left out.
    notes: list[str] = field(default_factory=list)
    # Sentences on what may be wrong with the file.
    warnings: list[str] = field(default_factory=list)
    time_label: str = "Time"


class Gain(NamedTuple):
    """How much better one model scored than another: the mean over the folds, and its paired standard error."""

    mean: float
    error: float


class Selection:
    """The comparison of the candidates on one data set. It is planned when it is made, and gets its results later."""

    def __init__(self, dataset: DataSet, planner: Planner, cv: Any, seed: int) -> None:
        self.dataset = dataset
        # Why no model could be tried, or None.
        self.error = dataset.error
        # Each model's result in each fold.
        self.results: ResultsByModel = {}
        # The result of the fit to all rows, for the models that were fitted so.
        self.final_fits: dict[str, FitResult] = {}
        with recorded_warnings() as caught:
            try:
                if not self.error:
                    study, candidates = planner(dataset.X, dataset.y)
                    self.period = _reported_period(study)
                    self.comparison = Comparison.plan(candidates, study, cv, None, seed)
            except Exception as error:
                # However one data set fails, the results of the others are still wanted.
                self.error = str(error) if isinstance(error, ValueError) else describe_error(error)
        # The warnings that concern the data set, and no one model.
        self.warnings = [*(Recorded(message, UserWarning) for message in dataset.warnings), *caught]

    def fold_tasks(self) -> list[FitTask]:
        return [] if self.error else self.comparison.tasks(self.period)

    def final_tasks(self) -> dict[str, FitTask]:
        """Return the fits to all rows that are still needed, by the models' names."""
        if (chosen := self.chosen) is None:
            return {}
        study, seed = self.comparison.study, self.comparison.seed
        return {
            name: FitTask(model, study, seed, np.arange(len(study.outcome)))
            for name, model, _ in self.comparison.candidates
            if name in (chosen, self.source_of_ratios) and name not in self.final_fits
        }

    @property
    def score(self) -> str:
        """The score by which the candidates are ranked."""
        return "integrated_brier" if has_censoring_weights(self.comparison.study.outcome) else "log_score"

    def merits(self, name: str) -> pd.Series:
        """Return a model's `score` in each fold, signed so that higher is better. It is empty if the model failed."""
        scores = scores_by_fold(self.all_results(name))[self.score].dropna()
        return -scores if self.score == "integrated_brier" else scores

    def gain(self, name: str, other: str) -> Gain:
        """Return how much better the model `name` scored than the model `other`. It is NaN if either has no score."""
        differences = self.merits(name) - self.merits(other)
        return Gain(differences.mean(), differences.sem())

    def all_results(self, name: str) -> list[FitResult]:
        """Return the result of any fit of a model to all rows, and then those of its folds."""
        return [*([self.final_fits[name]] if name in self.final_fits else []), *self.results[name]]

    @property
    def eligible(self) -> list[str]:
        """The candidates that have a score and may be chosen: this package's, or all if none is this package's."""
        candidates = [] if self.error else self.comparison.candidates
        ours = [name for name, model, _ in candidates if _contains(model, SurvivalModel)]
        return [name for name in ours or [name for name, _, _ in candidates] if len(self.merits(name))]

    @property
    def best(self) -> str | None:
        return max(self.eligible, key=lambda name: self.merits(name).mean(), default=None)

    @property
    def chosen(self) -> str | None:
        """The first eligible candidate that is within one paired standard error of the best."""
        if (best := self.best) is None:
            return None
        # With a single fold the standard error is NaN, and only the best qualifies.
        return next(name for name in self.eligible if name == best or np.less_equal(*self.gain(best, name)))

    @property
    def source_of_ratios(self) -> str | None:
        """The model whose hazard ratios are reported: the chosen one or, if that is additive, the best that has any."""
        models = {name: model for name, model, _ in self.comparison.candidates}
        if (chosen := self.chosen) is None or not _contains(models[chosen], MonotoneAalen):
            return chosen
        proportional = [name for name in self.eligible if _contains(models[name], ProportionalModel)]
        return max(proportional, key=lambda name: self.merits(name).mean(), default=None)

    @property
    def failure(self) -> str | None:
        """Why the data set ends without a model, or None if it has one."""
        if self.error or self.chosen is not None:
            return self.error
        for name, _, _ in self.comparison.candidates:
            if error := first_error(self.all_results(name)):
                return f"No candidate could be fitted and scored. {name} failed with {error}"
        return f"No candidate gives the score {self.score}, by which they are ranked."

    def problems(self) -> list[tuple[str | None, Recorded]]:
        """Return each failure and warning, with the name of its model, or with None if it concerns the data set."""
        problems: list[tuple[str | None, Recorded]] = [(None, warning) for warning in self.warnings]
        for name in self.results:
            if error := first_error(results := self.all_results(name)):
                problems.append((name, Recorded(f"Failed with {error}", UserWarning)))
            problems += [(name, warning) for warning in distinct_warnings(results)]
        return problems

    def table(self) -> pd.DataFrame:
        """Return the table of `compare`, with the data set's warnings in every row, and the column `chosen`."""
        if self.error:
            table = pd.DataFrame({"error": self.error}, index=[_NO_MODEL]).reindex(columns=COLUMNS)
        else:
            table = self.comparison.table({name: self.all_results(name) for name in self.results})
        general = [warning.message for warning in self.warnings]
        messages = [BETWEEN_WARNINGS.join([*general, *([] if pd.isna(own) else [own])]) for own in table["warnings"]]
        chosen = self.chosen
        return table.assign(
            warnings=[text or None for text in messages], chosen=[name == chosen for name in table.index]
        )


def _contains(model: Any, cls: type) -> bool:
    return any(isinstance(part, cls) for part in parts_of(model))


def _reported_period(study: Study) -> tuple[float, float]:
    """Return the time at which the report's curves start, and the later time at which it shows the calibration.

    The latter is the median of the event times after the start.
    """
    y = study.outcome
    start = float(np.quantile(y.entry, _SHARE_ENTERED, method="lower"))
    if not (later := y.event & (y.time > start)).any():
        raise ValueError(f"No row has an event after time {start:g}, so there is nothing to predict.")
    return start, float(np.quantile(y.time[later], 0.5, method="lower"))
