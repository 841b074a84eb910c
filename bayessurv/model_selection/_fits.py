"""One fit of one model, as a task that may run in another process and that never raises an error.

However one model fails, the results of the other models are still wanted. So a task returns its error and its warnings.
"""

import re
import time
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

from .._input.frames import take_rows
from .._validation.calibration import calibration_times
from .._validation.censoring import has_censoring_weights
from .._validation.scored_rows import ScoredRows
from .._validation.scores import concordance, integrated_brier_score
from .._warnings import Recorded, recorded_warnings
from .._wrappers import fit_in_fold
from ..exceptions import ExtrapolationWarning, MisfitWarning, OutlierWarning
from ._seeding import seed_model
from ._study import Study

# This is any number, except one that names a cause, a stratum or a column, or is part of a name.
_ANY_FIGURE = re.compile(r"(?<!Cause )(?<!stratum )(?<!column )(?<![\w'])\d[\d.,e+-]*")
_DECIMAL = re.compile(r"-?\d+\.\d+(e[-+]\d+)?")


class FitResult(NamedTuple):
    """What a `FitTask` gives. A field is None if the task did not ask for it, or failed."""

    warnings: tuple[Recorded, ...] = ()
    error: str | None = None
    # Whether the failure may not recur, as with a lack of memory. `select` does not store such a result.
    is_transient: bool = False
    # The scores on the test rows by name, and "fit_seconds".
    scores: dict[str, float] | None = None
    # The test rows' predictions for a calibration, as `ScoredRows.curves` returns them.
    curves: dict[Any, np.ndarray] | None = None
    model: Any = None


@dataclass(frozen=True)
class FitTask:
    """Fits a clone of the model to the `train` rows, and scores it on the `test` rows or else returns it."""

    model: Any
    # The study, with the table of covariates that this model gets.
    study: Study
    # The seed for each part of the model that has none.
    seed: int | None
    train: np.ndarray
    test: np.ndarray | None = None
    # If this has two times, the test rows' curves between them are predicted too.
    period: tuple[float, float] | None = None

    def __call__(self) -> FitResult:
        with recorded_warnings() as caught:
            try:
                result = self._run()
            except Exception as error:
                result = FitResult(
                    error=describe_error(error), is_transient=not isinstance(error, ValueError | TypeError)
                )
        return result._replace(warnings=tuple(caught))

    def _run(self) -> FitResult:
        model = seed_model(clone(self.model), self.seed)
        X, y, groups, weights = self._rows(self.train)
        started = time.perf_counter()
        fit_in_fold(model, X, y, groups, weights)
        seconds = time.perf_counter() - started
        if self.test is None:
            return FitResult(model=model)
        X, y, _, weights = self._rows(self.test)
        rows = ScoredRows.read(model, X, y, weights, "compare")
        # The whole study decides which scores are defined, since a fold may happen to lack the late entries.
        outcome, scores = self.study.outcome, {"fit_seconds": seconds}
        if not outcome.in_interval.any():
            scores["concordance"] = concordance(rows)
        if has_censoring_weights(outcome) and (rows.causes or hasattr(rows.estimator, "predict_survival_function")):
            scores["integrated_brier"] = integrated_brier_score(rows)
        if hasattr(rows.estimator, "log_predictive"):
            scores["log_score"] = rows.estimator.score(rows.X, y, weights)
        if self.period is None or scores.keys() <= {"fit_seconds", "concordance"}:
            return FitResult(scores=scores)
        start, end = self.period
        return FitResult(scores=scores, curves=rows.curves(calibration_times(outcome, start, end), start))

    def _rows(self, indices: np.ndarray) -> list[Any]:
        """Return these rows' covariates, outcomes, groups and weights."""
        study = self.study
        return [take_rows(values, indices) for values in (study.X, study.y, study.groups, study.weights)]


def describe_error(error: BaseException) -> str:
    """Return an error's class and message on one line, without any traceback that a search has put in the message."""
    return f"{type(error).__name__}: {_without_traceback(str(error))}"


def message_for_user(error: Exception) -> str:
    """Return a ValueError's message, which was written for the user. Any other error also gets its class's name."""
    return str(error) if isinstance(error, ValueError) else describe_error(error)


def first_error(results: Iterable[FitResult]) -> str | None:
    """Return the message of the first fit that failed, or None if none did."""
    return next((result.error for result in results if result.error), None)


def distinct_warnings(results: Iterable[FitResult]) -> list[Recorded]:
    """Return the first warning of each kind, so that one which every fold gives with other figures appears once."""
    by_kind: dict[str, Recorded] = {}
    for message, category in (warning for result in results for warning in result.warnings):
        message = _without_traceback(message)
        if issubclass(category, ConvergenceWarning):
            # Each fit lists other parameters that have not converged.
            kind = message.partition("converged")[0]
        elif issubclass(category, MisfitWarning | ExtrapolationWarning | OutlierWarning):
            kind = _ANY_FIGURE.sub("", message)
        else:
            # In other warnings a whole number may name a column, so only decimals count as figures.
            kind = _DECIMAL.sub("", message)
        by_kind.setdefault(kind, Recorded(message, category))
    return list(by_kind.values())


def _without_traceback(message: str) -> str:
    """Return the message on one line. Of a traceback in it, only the error that ends the traceback is kept."""
    return " ".join(re.sub(r"Traceback \(most recent call last\):\n( +.*\n)*|-{20,}", "", message).split())
