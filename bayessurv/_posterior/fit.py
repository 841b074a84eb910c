"""What `fit` stores. It is all that `inspection`, `plotting`, `metrics` and `simulate` know of a model."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from .._input.arguments import refuse
from .._input.design import Design
from .._input.outcome import Outcome, read_outcome
from .._input.pairing import pair_by_position
from .._input.recording.units import Recording
from .._input.rows import Rows
from .._input.time_axis import TimeAxis
from .._risk_sets.training import TrainingData
from .averages import Population, average_draws
from .curves import Curves
from .model_prior import ModelPrior
from .parameters import Parameter, as_hazard_ratios, named_scalars
from .subjects import Progress
from .summary import summary_table


class Fitted(ABC):
    """What a `Fit` of one hazard and a `CompetingFit` of several causes both offer. `X` has passed any pipeline."""

    axis: TimeAxis
    rows_and_subjects: tuple[int, int] | None  # their numbers, if the training rows continue one another
    has_cumulative_hazard: ClassVar[bool]  # whether `average` takes that kind, and not only "survival"

    @property
    @abstractmethod
    def n_draws(self) -> int: ...

    @abstractmethod
    def with_names(self, names: list[str] | None) -> Self:
        """Return the same fit with a pipeline's names for its columns."""

    @abstractmethod
    def single(self, who: str, advice: str) -> "Fit":
        """Return the fit of the one hazard, or refuse several causes with this advice."""

    @abstractmethod
    def read_subjects(self, X: Any, given: Any) -> tuple[Rows, np.ndarray]:
        """Return the checked rows, and the time at which each is known to be alive."""

    @abstractmethod
    def by_cause(self, make_table: Callable[["Fit"], pd.DataFrame]) -> pd.DataFrame:
        """Return the table of each cause's fit, under one more level of the index if there are several."""

    @abstractmethod
    def by_cause_on(self, X: Any, y: Any, sample_weight: Any, make_table: Callable[..., pd.DataFrame]) -> pd.DataFrame:
        """As `by_cause`, for a table that is made from a fit, its `X` and its `Outcome`."""

    @abstractmethod
    def check_curve(self, kind: str, cause: Any) -> None:
        """Refuse a kind of curve, or a cause, that the model lacks."""

    @abstractmethod
    def average(self, people: Population, times: np.ndarray, kind: str, cause: Any, progress: Progress) -> np.ndarray:
        """Return the draws (times, draws) of a population's curve, at distinct times in order."""


@dataclass(frozen=True)
class Fit(Fitted):
    design: Design
    curves: Curves
    axis: TimeAxis
    parameters: tuple[Parameter, ...]
    prior: ModelPrior  # resolved
    rows_and_subjects: tuple[int, int] | None = None

    has_cumulative_hazard = True

    @property
    def name(self) -> str:
        return self.design.owner

    @property
    def n_chains(self) -> int:
        return len(self.parameters[0].draws)

    @property
    def n_draws(self) -> int:
        return self.curves.n_draws

    @property
    def has_hazard_rate(self) -> bool:
        return self.prior.traits.has_hazard_rate

    @property
    def posterior(self) -> dict[str, np.ndarray]:
        return {each.name: each.draws for each in self.parameters}

    @property
    def resolution_of_scores(self) -> float:
        baselines = [baseline.unsplit for baseline in self.curves.core.baselines]
        return baselines[0].resolution_of_scores(self.axis, baselines)

    def with_names(self, names: list[str] | None) -> Self:
        return replace(self, design=replace(self.design, encoded_names=names))

    def single(self, who: str, advice: str) -> "Fit":
        return self

    def read_subjects(self, X: Any, given: Any) -> tuple[Rows, np.ndarray]:
        """Without covariates, X=None stands for as many rows as `given` has times."""
        pair_by_position(X, given=given)
        rows = self.design.read(X)
        if X is None and np.ndim(given) == 1:
            rows = rows[np.zeros(max(len(given), 1), np.intp)]
        return rows, self.axis.read_given(given, rows.strata)

    def read_study(self, X: Any, y: Any, sample_weight: Any) -> tuple[Rows, Outcome, np.ndarray]:
        """Return the rows that weigh something, their outcomes as they were recorded, and which rows those are."""
        outcome = read_outcome(*pair_by_position(X, y=y, sample_weight=sample_weight))
        self.prior.traits.check_form(outcome, self.name)
        kept = outcome.weights > 0
        return self.design.read(X, outcome), outcome[kept].on(self.axis), kept

    def read_for_scores(self, X: Any, y: Any, sample_weight: Any = None) -> tuple[Rows, Outcome, np.ndarray]:
        """As `read_study`, with each recorded event as the interval by which it is scored."""
        rows, outcome, kept = self.read_study(X, y, sample_weight)
        return rows, outcome.as_scored(self.axis, self.resolution_of_scores, rows.strata), kept

    def read_as_fitted(self, X: Any, y: Any, sample_weight: Any) -> tuple[Rows, Outcome]:
        """Read the training data again: only weights that `fit` takes, and events at time zero where it put them."""
        rows, outcome, _ = self.read_study(X, y, sample_weight)
        self.prior.traits.check_weights(outcome, self.name)
        return rows, outcome.with_events_at_zero_moved(self.axis.time_of_event_at_zero)

    def read_training_data(self, X: Any, y: Any, sample_weight: Any) -> TrainingData:
        recording = Recording(self.axis.resolution, self.axis.mixed if self.has_hazard_rate else None)
        return TrainingData.from_rows(self.design, *self.read_as_fitted(X, y, sample_weight), recording)

    def by_cause(self, make_table: Callable[["Fit"], pd.DataFrame]) -> pd.DataFrame:
        return make_table(self)

    def by_cause_on(self, X: Any, y: Any, sample_weight: Any, make_table: Callable[..., pd.DataFrame]) -> pd.DataFrame:
        return make_table(self, X, read_outcome(y, sample_weight))

    def check_curve(self, kind: str, cause: Any) -> None:
        if cause is not None:
            raise refuse("cause", f"None for {self.name}, since only CompetingRisks has causes", cause)
        if kind == "hazard" and not self.has_hazard_rate:
            raise ValueError(
                f"{self.name} is a gamma process, which has no hazard rate, only jumps. Use kind='cumulative_hazard'."
            )

    def average(self, people: Population, times: np.ndarray, kind: str, cause: Any, progress: Progress) -> np.ndarray:
        return average_draws(self.curves, people, times, kind, self.axis, progress)

    def summary(self, prob: float, hazard_ratios: bool) -> pd.DataFrame:
        shown = self.parameters
        if hazard_ratios:
            if not any(each.log_ratios for each in shown):
                raise ValueError("An additive model has no hazard ratios. Use its `effects` method.")
            shown = tuple(replace(p, draws=as_hazard_ratios(p.draws)) if p.log_ratios else p for p in shown)
        return summary_table(named_scalars(shown, self.design.names), prob)

    def prior_curves(self, n_draws: int) -> Iterator[Curves]:
        """Yield one draw from the prior at a time, and the same ones in every call."""
        rows, rng = self.design.rows_at(self.design.centre), np.random.default_rng(0)
        censored = Outcome.exact(np.zeros(len(rows), bool), np.full(len(rows), self.axis.last_time))
        stand_in = TrainingData.from_rows(self.design, rows, censored)
        return (self.curves.around(self.prior.draw(stand_in, rng).curves) for _ in range(n_draws))


def stored_fit(estimator: Any) -> Any:
    """Return the `Fit` or `CompetingFit` of one of our fitted estimators, and None for anything else."""
    fit, names = getattr(estimator, "_fitted", None), getattr(estimator, "feature_names_in_", None)
    if isinstance(fit, Fit) and hasattr(estimator, "n_features_in_") and names is not fit.design.feature_names:
        return replace(fit, design=replace(fit.design, feature_names=names))  # a user may have set that attribute
    return fit if isinstance(fit, Fitted) else None
