"""The selection of a model for one data set: what is known at each stage, and the rule by which the model is chosen."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._validation.censoring import excess_weight, has_censoring_weights
from .._warnings import Recorded, recorded_warnings, warn
from .._wrappers import parts_of
from ..models._aalen import MonotoneAalen
from ..models._base import SurvivalModel
from ..models._proportional import ProportionalModel
from ._comparison import BETWEEN_WARNINGS, COLUMNS, Comparison, ResultsByModel, scores_by_fold
from ._fits import FitResult, FitTask, distinct_warnings, first_error, message_for_user
from ._study import Study

# With delayed entry, the report's curves start when this share of the rows has entered. Before that, so few are at risk
# that Kaplan-Meier is erratic.
_SHARE_ENTERED = 0.1
# A warning is given if the Brier score overweights the events by more than this share.
_MOST_EXCESS_WEIGHT = 0.1
# In the table, a data set on which no model could be tried has one row, with this in place of a model's name.
_NO_MODEL = "(none)"


@dataclass(frozen=True)
class DataSet:
    """A table and its outcome, with what the report should say about the file that they came from."""

    name: str
    X: Any = None
    y: Any = None
    # A code for each row's subject, whose rows are kept in one fold, or None if each row is a subject.
    subjects: np.ndarray | None = None
    # Why the file could not be read, or None if it could.
    error: str | None = None
    # Sentences on how the file was read, such as which columns were left out.
    notes: list[str] = field(default_factory=list)
    # Sentences on what may be wrong with the file.
    warnings: list[str] = field(default_factory=list)
    time_label: str = "Time"


# A function that returns a data set as a `Study`, with the candidates for it by name.
Planner = Callable[[DataSet], tuple[Study, Mapping[str, Any]]]


class Gain(NamedTuple):
    """How much better one model scored than another: the mean over the folds, and its paired standard error."""

    mean: float
    standard_error: float


class Selection:
    """The comparison of the candidates on one data set. It is planned when it is made, and gets its results later."""

    # These two are set unless there is a `setup_error`. `period` is what `_reported_period` returns.
    comparison: Comparison
    period: tuple[float, float]

    def __init__(self, dataset: DataSet, planner: Planner, cv: Any, seed: int) -> None:
        self.dataset = dataset
        # Why no model could be tried, or None.
        self.setup_error = dataset.error
        # Each model's result in each fold.
        self.results: ResultsByModel = {}
        # The result of the fit to all rows, for the models that were fitted so.
        self.final_fits: dict[str, FitResult] = {}
        with recorded_warnings() as caught:
            try:
                if not self.setup_error:
                    study, candidates = planner(dataset)
                    self.period = _reported_period(study)
                    self.comparison = Comparison.plan(candidates, study, cv, None, seed)
                    _warn_if_times_are_coarse(study)
            except Exception as error:
                # However one data set fails, the results of the others are still wanted.
                self.setup_error = message_for_user(error)
        # The warnings that concern no one model, apart from those about the data set's file.
        self.warnings = caught

    def fold_tasks(self) -> list[FitTask]:
        return [] if self.setup_error else self.comparison.tasks(self.period)

    def final_tasks(self) -> dict[str, FitTask]:
        """Return the fits to all rows that are still needed, by the models' names."""
        if (chosen := self.chosen) is None:
            return {}
        study, seed = self.comparison.study, self.comparison.seed
        needed = {chosen, self.source_of_ratios} - self.final_fits.keys()
        return {
            name: FitTask(model, study, seed, np.arange(len(study.outcome)))
            for name, model, *_ in self.comparison.candidates
            if name in needed
        }

    @property
    def ranks_by_brier(self) -> bool:
        """Whether the candidates are ranked by the Brier score, for which lower is better, and not by the log score."""
        return has_censoring_weights(self.comparison.study.outcome)

    @property
    def score_name(self) -> str:
        return "integrated_brier" if self.ranks_by_brier else "log_score"

    def signed_scores(self, name: str) -> pd.Series:
        """Return a model's score in each fold, signed so that higher is better. It is empty if the model failed."""
        scores = scores_by_fold(self.all_results(name))[self.score_name].dropna()
        return -scores if self.ranks_by_brier else scores

    def gain(self, name: str, other: str) -> Gain:
        """Return how much better the model `name` scored than the model `other`. It is NaN if either has no score."""
        differences = self.signed_scores(name) - self.signed_scores(other)
        return Gain(differences.mean(), differences.sem())

    def all_results(self, name: str) -> list[FitResult]:
        """Return the result of any fit of a model to all rows, and then those of its folds."""
        return [*([self.final_fits[name]] if name in self.final_fits else []), *self.results[name]]

    @property
    def eligible(self) -> list[str]:
        """The candidates that have a score and may be chosen: this package's, or all if none is this package's."""
        candidates = [] if self.setup_error else self.comparison.candidates
        ours = [name for name, model, *_ in candidates if _contains(model, SurvivalModel)]
        return [name for name in ours or [name for name, *_ in candidates] if len(self.signed_scores(name))]

    @property
    def best(self) -> str | None:
        return max(self.eligible, key=lambda name: self.signed_scores(name).mean(), default=None)

    @property
    def chosen(self) -> str | None:
        """The first eligible candidate that is within one paired standard error of the best."""
        if (best := self.best) is None:
            return None
        gaps = {name: self.gain(best, name) for name in self.eligible}
        # With a single fold the standard error is NaN, and only the best qualifies.
        return next(name for name, gap in gaps.items() if name == best or gap.mean <= gap.standard_error)

    @property
    def source_of_ratios(self) -> str | None:
        """The chosen model or, if that may have no hazard ratios to report, the best model that has some."""
        models = {name: model for name, model, *_ in self.comparison.candidates}
        if (chosen := self.chosen) is None or not (
            _contains(models[chosen], MonotoneAalen) or _has_trees(models[chosen])
        ):
            return chosen
        proportional = [
            name
            for name in self.eligible
            if _contains(models[name], ProportionalModel) and not _has_trees(models[name])
        ]
        return max(proportional, key=lambda name: self.signed_scores(name).mean(), default=None)

    @property
    def failure(self) -> str | None:
        """Why the data set ends without a model, or None if it has one."""
        if self.setup_error or self.chosen is not None:
            return self.setup_error
        for name, *_ in self.comparison.candidates:
            if error := first_error(self.all_results(name)):
                return f"No candidate could be fitted and scored. {name} failed with {error}"
        return f"No candidate gives the score {self.score_name}, by which they are ranked."

    def problems(self) -> list[tuple[str | None, Recorded]]:
        """Return each failure and warning, with the name of its model, or with None if it concerns the data set."""
        problems: list[tuple[str | None, Recorded]] = [(None, warning) for warning in self._general_warnings()]
        for name in self.results:
            if error := first_error(results := self.all_results(name)):
                problems.append((name, Recorded(f"Failed with {error}", UserWarning)))
            problems += [(name, warning) for warning in distinct_warnings(results)]
        return problems

    def table(self) -> pd.DataFrame:
        """Return the table of `compare`, with the data set's warnings in every row, and the column `chosen`."""
        if self.setup_error:
            table = pd.DataFrame({"error": self.setup_error}, index=[_NO_MODEL]).reindex(columns=COLUMNS)
        else:
            table = self.comparison.table({name: self.all_results(name) for name in self.results})
        general = [warning.message for warning in self._general_warnings()]
        messages = [BETWEEN_WARNINGS.join([*general, *([] if pd.isna(own) else [own])]) for own in table["warnings"]]
        chosen = self.chosen
        return table.assign(
            warnings=[text or None for text in messages], chosen=[name == chosen for name in table.index]
        )

    def _general_warnings(self) -> list[Recorded]:
        return [*(Recorded(message, UserWarning) for message in self.dataset.warnings), *self.warnings]


def _warn_if_times_are_coarse(study: Study) -> None:
    """Warn if so many rows are censored at the very times of failures that the Brier score is clearly biased."""
    y = study.outcome
    if has_censoring_weights(y) and len(study.causes) < 2 and (excess := excess_weight(y)) > _MOST_EXCESS_WEIGHT:
        warn(
            "The times are so coarse that many events share theirs with censored rows. The Brier score, computed as in "
            f"scikit-survival, then gives the events {excess:.0%} too much weight, and favours models that predict too "
            "many. Check the ranking against the column log_score in results.csv."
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


def _has_trees(model: Any) -> bool:
    return any(isinstance(part, ProportionalModel) and getattr(part, "trees", 0) for part in parts_of(model))
