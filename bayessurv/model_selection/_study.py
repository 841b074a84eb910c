"""The data on which models are compared, read once so that all models and folds get the same rows."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._input.causes import MOST_CAUSES, CauseOutcome, check_causes, find_censored
from .._input.frames import count_rows
from .._input.outcome import Outcome, read_outcome
from .._input.pairing import pair_by_position
from .._input.weights import read_weights
from .._wrappers import parts_of
from ..models._competing import CompetingRisks


@dataclass(frozen=True)
class Study:
    """A table of covariates with its outcome, and with any groups and weights of its rows."""

    X: Any
    # The outcome in the form in which the models get it.
    y: Any
    # The outcome as it was read. With competing risks, a failure from any cause is an event here.
    outcome: Outcome
    # The competing causes, or an empty list if there is one kind of event.
    causes: list
    # The value that marks censoring among the causes in `y`, or None if there is none.
    censored: Any
    # The index in `causes` of each row's cause, or a negative number for a censored row.
    cause_of_row: np.ndarray
    groups: np.ndarray | None
    # The checked weights, or None if the user gave none.
    weights: np.ndarray | None

    @classmethod
    def read(cls, X: Any, y: Any, models: Any, groups: Any = None, sample_weight: Any = None) -> "Study":
        """Check the user's arguments.

        `y` is read as competing risks if one of the `models` is a `CompetingRisks`. If there are no models, it is read
        so if its event column has more than two values.
        """
        check_models(models)
        y, groups, sample_weight = pair_by_position(X, y=y, groups=groups, sample_weight=sample_weight)
        parts = [part for model in models.values() for part in parts_of(model)]
        marks = [part.censored for part in parts if isinstance(part, CompetingRisks)]
        causes, censored = [], None
        if marks or (not models and _has_several_causes(y)):
            endings = CauseOutcome.read(y)
            values = endings.values_in(read_weights(sample_weight, len(endings.codes)) > 0)
            mark = find_censored(marks[0] if marks else "auto", values)
            causes, censored = [value for value in values if value != mark], mark if mark in values else None
            check_causes(causes, endings.name)
            outcome, cause_of_row = endings.outcome(censored, sample_weight), endings.indices(causes)
        else:
            outcome = read_outcome(y, sample_weight)
            y, cause_of_row = outcome.structured(), np.where(outcome.event, 0, -1)
        X = np.empty((len(outcome), 0)) if X is None else X
        if count_rows(X) != len(outcome):
            raise ValueError(f"X has {count_rows(X)} rows, but y has {len(outcome)}. Their lengths must be equal.")
        groups = None if groups is None else np.asarray(groups)
        weights = None if sample_weight is None else outcome.weights
        return cls(X, y, outcome, causes, censored, cause_of_row, groups, weights)

    def failed(self) -> dict[Any, np.ndarray]:
        """Return a mask of the rows that failed from each cause. With one kind of event, the single key is None."""
        return {cause: self.cause_of_row == index for index, cause in enumerate(self.causes or [None])}


def check_models(models: Any, argument: str = "models") -> None:
    if not isinstance(models, Mapping):
        raise ValueError(f"{argument} must be a dict from names to estimators, such as {{'jump': JumpHazard()}}.")


def _has_several_causes(y: Any) -> bool:
    """Return whether `y` has a column of causes with more values than an event flag has."""
    with suppress(ValueError):
        return 2 < len(CauseOutcome.read(y).values) <= MOST_CAUSES + 1
    return False
