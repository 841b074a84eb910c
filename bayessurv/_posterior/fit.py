"""The object that an estimator's `fit` method stores.

The modules `inspection`, `plotting`, `metrics` and `simulate` use a model only through this object. A *draw* is one
sample from the posterior. `Rows` are the validated rows of X, and an `Outcome` is the validated y with its weights.
`given` is the time at which a row is known to be alive, on which a prediction is conditioned.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from .._input.arguments import argument_error
from .._input.covariates import check_same_length
from .._input.design import Design
from .._input.donors import Counterpart
from .._input.outcome import Outcome, read_outcome
from .._input.pairing import pair_by_position
from .._input.recording.units import Recording
from .._input.rows import Rows
from .._input.time_axis import TimeAxis
from .._input.weights import are_fractional
from .._risk_sets.training import TrainingData
from .._warnings import warn
from .averages import Population, average_draws
from .curves import Curves
from .incomplete import conditioned_on_outcomes
from .model_prior import ModelPrior
from .no_baselines import refuse_curves
from .parameters import Parameter, as_hazard_ratios, named_scalars
from .subjects import Progress
from .summary import pooled_summary_table, summary_table


class Fitted(ABC):
    """The interface that a `Fit` of one hazard shares with a `CompetingFit` of several causes.

    An argument `X` has already been transformed by any pipeline around the estimator.
    """

    # The times at which the model can predict.
    axis: TimeAxis
    # The numbers of rows and of subjects in the training table, if it seems to be in start-stop form, with several rows
    # for one subject. For any other table this is None.
    rows_and_subjects: tuple[int, int] | None
    # Whether `average` accepts kind="cumulative_hazard".
    has_cumulative_hazard: ClassVar[bool]

    @property
    @abstractmethod
    def n_draws(self) -> int: ...

    @property
    @abstractmethod
    def assumed_past_follow_up(self) -> str:
        """The sentences by which a warning says what the hazard does after the follow-up, and how to change that."""

    @property
    @abstractmethod
    def first_design(self) -> Design:
        """The design of the only hazard, or of the first cause. All causes read their weights in the same way."""

    def require_curves(self) -> Self:
        """Return the fit if it has stored its baseline hazards, and otherwise raise a ValueError."""
        return self if self.first_design.has_baselines else refuse_curves()

    def has_sampling_weights(self, y: Outcome) -> bool:
        """Return whether the weights of `y` are not counts of people: the fit is robust, or they have fractions."""
        return self.first_design.is_robust or are_fractional(y.weights)

    @abstractmethod
    def by_hazard(self, rows: Rows) -> list[tuple[Curves, Rows]]:
        """Return the curves of each cause, or of the only hazard, with the rows as those curves read them."""

    def cumulative_hazards(self, rows: Rows, given: np.ndarray, ends: np.ndarray) -> Iterator[np.ndarray]:
        """Yield the cumulative hazard of all causes (rows, draws), from `given` to each of the `ends` (ends, rows)."""
        groups = [group for curves, part in self.by_hazard(rows) for group in curves.by_stratum(part, given)]
        for row_ends in ends:
            total = np.zeros((len(rows), self.n_draws))
            for subjects in groups:
                total[subjects.places] += subjects.draws_at_row_times(row_ends[subjects.places])
            yield total

    def limiting_strata(self, rows: Rows) -> np.ndarray:
        """Return, for each row, the code of the stratum after whose follow-up the row's curve is a forecast."""
        curves, cause_rows = self.by_hazard(rows)[0]
        return curves.limiting_strata(cause_rows, self.axis)

    def follow_up(self, rows: Rows) -> np.ndarray:
        """Return the time after which each row's curve is a forecast."""
        return self.axis.follow_up(self.limiting_strata(rows))

    @abstractmethod
    def with_names(self, names: list[str] | None) -> Self:
        """Return a copy of the fit that knows the names which a pipeline gives to the columns of X."""

    @abstractmethod
    def single(self, caller: str, advice: str) -> "Fit":
        """Return the fit if it has a single hazard, and raise a ValueError if it has several causes.

        The message names the function `caller`, and ends with `advice` on what to do instead.
        """

    @abstractmethod
    def read_subjects(self, X: Any, given: Any, counterpart: Counterpart | None = None) -> tuple[Rows, np.ndarray]:
        """Return the validated rows of `X`, and the time at which each row is known to be alive.

        Missing values are imputed alike in `X` and in any `counterpart`.
        """

    @property
    @abstractmethod
    def shift_without_outcomes(self) -> float:
        """How far, at most, imputing the training rows without their outcomes would move their mean log risk."""

    @abstractmethod
    def with_outcomes(self, rows: Rows, y: Any) -> Rows:
        """Return the rows with any missing values imputed in the light of their outcomes, the user's `y`."""

    @abstractmethod
    def by_cause(self, make_table: Callable[["Fit"], pd.DataFrame]) -> pd.DataFrame:
        """Return the table that `make_table` makes from the `Fit` of one hazard.

        With several causes, make a table from each cause's fit, and stack the tables under an index level "cause".
        """

    @abstractmethod
    def by_cause_with_tables(self, tables: list[Any], make_table: Callable[..., pd.DataFrame]) -> pd.DataFrame:
        """Return the table that `make_table` makes from the `Fit` of one hazard and each of these tables of covariates.

        With several causes, stack the causes' tables as `by_cause` does.
        """

    @abstractmethod
    def by_cause_with_data(
        self, X: Any, y: Any, sample_weight: Any, make_table: Callable[..., pd.DataFrame]
    ) -> pd.DataFrame:
        """Return the table that `make_table` makes from the `Fit` of one hazard, `X` and the `Outcome` read from `y`.

        With several causes, stack the causes' tables as `by_cause` does. In each cause's outcome, a failure from
        another cause counts as censored.
        """

    @abstractmethod
    def check_curve(self, kind: str, cause: Any) -> None:
        """Raise a ValueError if the model lacks this kind of curve, such as "hazard", or lacks this cause."""

    @abstractmethod
    def average(
        self, population: Population, times: np.ndarray, kind: str, cause: Any, progress: Progress, discount: float
    ) -> np.ndarray:
        """Return the draws of a curve averaged over the population's rows, as an array (times, draws).

        The times must be distinct and sorted. A `cause` other than None asks for that cause's cumulative incidence.
        `progress` is called with the amount of work done, for a progress bar. `discount` applies to the kind "rmst".
        """


@dataclass(frozen=True)
class Fit(Fitted):
    """A fitted model of one hazard. The names of its fields are stored when a model is pickled.

    - `design` reads a user's X into `Rows`, and knows the names of the columns.
    - `curves` gives the draws of any row's hazard and cumulative hazard.
    - `parameters` has the entries of the estimator's `posterior_`.
    - `prior` is the resolved prior, in which every "auto" has been replaced by a value.
    - `axis` and `rows_and_subjects` are described in `Fitted`.
    - `imputation_bounds` is None unless training values were missing. The draws from imputation_bounds[k] up to
      imputation_bounds[k + 1] then belong to imputation k.
    """

    design: Design
    curves: Curves
    axis: TimeAxis
    parameters: tuple[Parameter, ...]
    prior: ModelPrior
    rows_and_subjects: tuple[int, int] | None = None
    imputation_bounds: np.ndarray | None = None

    has_cumulative_hazard = True

    @property
    def name(self) -> str:
        """The name of the estimator's class, for messages."""
        return self.design.owner

    @property
    def n_chains(self) -> int:
        return len(self.parameters[0].draws)

    @property
    def n_draws(self) -> int:
        return self.curves.n_draws

    @property
    def has_hazard_rate(self) -> bool:
        """False for the gamma-process models, whose cumulative hazard rises only by jumps."""
        return self.prior.traits.has_hazard_rate

    @property
    def predict_orders_all_rows(self) -> bool:
        """Whether the estimator's `predict` can rank any rows.

        That method ignores strata, when an effect acts, a cured fraction and a life table.
        """
        curves = self.curves
        return not (self.design.strata or len(curves.core.link.cuts) or curves.cure or curves.adds_background)

    @property
    def predicts_net(self) -> bool:
        """Whether the model has a background hazard that its predictions leave out."""
        return self.design.background is not None and not self.curves.adds_background

    def for_outcomes(self) -> Self:
        """Return the fit whose curves can be compared with outcomes. Warn if they need a column of background rates."""
        if self.curves.all_causes is self.curves:
            return self
        warn(
            "The background is a column, which has each row's rate only at its own time of event or censoring. To "
            "compare curves with outcomes, that rate is held constant, so the model looks too poor if the rates change "
            "much with age. Give background as a LifeTable, or use `score` or `loo` to compare models "
            "that share this column."
        )
        return replace(self, curves=self.curves.all_causes)

    @property
    def name_of_hazard(self) -> str:
        """What the baseline and the coefficients describe, such as "hazard" or "excess hazard of the uncured"."""
        return ("excess hazard" if self.design.background else "hazard") + (
            " of the uncured" if self.design.cure else ""
        )

    @property
    def name_of_ratio(self) -> str:
        """What the exponential of a coefficient is called at the start of a label, such as "Excess hazard ratio"."""
        return self.name_of_hazard.replace("hazard", "hazard ratio").capitalize()

    @property
    def posterior(self) -> dict[str, np.ndarray]:
        """The draws of each parameter by name, with chains and draws as the first two axes."""
        return {parameter.name: parameter.draws for parameter in self.parameters}

    @property
    def resolution_of_scores(self) -> float:
        """The width w for which a predictive likelihood treats an event recorded at t as an event in (t - w, t].

        Zero means that the time is treated as exact. If the training times mix units, such as days early on and months
        later, w serves for the finest unit. Where the unit was coarser, `read_for_scores` uses that unit in place of w.
        """
        baselines = [baseline.unsplit for baseline in self.curves.core.baselines]
        return baselines[0].resolution_of_scores(self.axis, baselines)

    @property
    def assumed_past_follow_up(self) -> str:
        return self.prior.assumed_after(self.axis.last_time).replace("the hazard", f"the {self.name_of_hazard}", 1)

    @property
    def first_design(self) -> Design:
        return self.design

    def by_hazard(self, rows: Rows) -> list[tuple[Curves, Rows]]:
        return [(self.curves, rows)]

    def require_posterior(self, caller: str) -> Self:
        """Return the fit unless it is robust. `caller` names a method that needs draws from a true posterior."""
        if self.design.is_robust:
            raise ValueError(
                f"{caller} needs the draws of a posterior, and those of robust=True or `cluster` come from a "
                "bootstrap. Compare such models by cross-validation, as with `compare`. Give it any sample_weight, and "
                "any clusters as `groups`."
            )
        return self

    def with_names(self, names: list[str] | None) -> Self:
        return replace(self, design=self.design.with_names(names))

    def thinned(self, n_draws: int) -> Self:
        """Return a fit with only `n_draws` draws, evenly spaced over all chains.

        They count as a single chain unless they divide evenly among the chains.
        """
        index = (2 * np.arange(n_draws) + 1) * self.n_draws // (2 * n_draws)
        n_chains = 1 if n_draws % self.n_chains else self.n_chains
        parameters = tuple(parameter.of_draws(index).by_chain(n_chains) for parameter in self.parameters)
        bounds = None if self.imputation_bounds is None else np.unique(np.searchsorted(index, self.imputation_bounds))
        return replace(self, curves=self.curves.of_draws(index), parameters=parameters, imputation_bounds=bounds)

    def single(self, caller: str, advice: str) -> "Fit":
        return self

    def read_subjects(self, X: Any, given: Any, counterpart: Counterpart | None = None) -> tuple[Rows, np.ndarray]:
        """Return the validated rows of `X`, and the time at which each row is known to be alive.

        For a model without covariates, `X` may be None. There is then one row for each time in `given`.
        """
        pair_by_position(X, given=given)
        rows = self.require_curves().design.read(X, counterpart=counterpart)
        if X is None and np.ndim(given) == 1:
            rows = rows[np.zeros(max(len(given), 1), np.intp)]
        return rows, self.axis.read_given(given, rows.strata)

    def read_rows_and_outcomes(self, X: Any, y: Any, sample_weight: Any) -> tuple[Rows, Outcome, np.ndarray]:
        """Return the rows of positive weight, their outcomes as recorded, and a mask of those rows in `X`."""
        outcome = read_outcome(*pair_by_position(X, y=y, sample_weight=sample_weight))
        self.require_curves().prior.traits.check_form(outcome, self.name)
        kept = outcome.weights > 0
        return self.design.read(X, outcome), outcome[kept].read_by_axis(self.axis), kept

    def read_for_scores(self, X: Any, y: Any, sample_weight: Any = None) -> tuple[Rows, Outcome, np.ndarray]:
        """Return what a predictive likelihood needs: the rows of positive weight, their outcomes, and their mask in X.

        Unlike in `read_rows_and_outcomes`, an event recorded at a rounded time becomes an event in the censoring
        interval that rounds to that time.
        """
        rows, outcome, kept = self.read_rows_and_outcomes(X, y, sample_weight)
        return rows, outcome.as_scored(self.axis, self.resolution_of_scores, rows.strata), kept

    def read_as_fitted(self, X: Any, y: Any, sample_weight: Any) -> tuple[Rows, Outcome]:
        """Return the training rows and their outcomes, read again as the estimator's `fit` read them.

        Weights that `fit` would refuse raise an error, and events at time zero are moved to the small positive time
        that `fit` gave them.
        """
        rows, outcome, _ = self.read_rows_and_outcomes(X, y, sample_weight)
        self.prior.traits.check_weights(outcome, self.name)
        return rows, outcome.with_events_at_zero_moved(self.axis.time_of_event_at_zero)

    def given_outcomes(self, rows: Rows, y: Outcome) -> Rows:
        """Return the rows with any missing values imputed in the light of their outcomes `y`, as `fit` imputed them.

        A check of the model needs this, since values that were imputed without the outcome would seem to fit badly.
        """
        if rows.completions is None:
            return rows
        scored = y.as_scored(self.axis, self.resolution_of_scores, rows.strata)
        return conditioned_on_outcomes([(self.curves.all_causes, rows, scored)])[0]

    @property
    def shift_without_outcomes(self) -> float:
        return abs(self.design.donors.shift_of_log_risk) if self.design.donors else 0.0

    def with_outcomes(self, rows: Rows, y: Any) -> Rows:
        check_same_length(len(rows), outcome := read_outcome(y))
        return self.given_outcomes(rows, outcome.read_by_axis(self.axis)) if rows.completions else rows

    def read_training_data(self, X: Any, y: Any, sample_weight: Any) -> TrainingData:
        """Return the training table in the form that the samplers got, with times rounded as they were in the fit."""
        recording = Recording(self.axis.resolution, self.axis.mixed if self.has_hazard_rate else None)
        rows, outcome = self.read_as_fitted(X, y, sample_weight)
        # A model with a hazard rate averages a row's likelihood over its missing values. The likelihood of a gamma
        # process is no product over the rows, and needs completed tables.
        rows = rows if self.has_hazard_rate else self.given_outcomes(rows, outcome)
        return TrainingData.from_rows(self.design, rows, outcome, recording)

    def by_cause(self, make_table: Callable[["Fit"], pd.DataFrame]) -> pd.DataFrame:
        return make_table(self)

    def by_cause_with_tables(self, tables: list[Any], make_table: Callable[..., pd.DataFrame]) -> pd.DataFrame:
        return make_table(self, *tables)

    def by_cause_with_data(
        self, X: Any, y: Any, sample_weight: Any, make_table: Callable[..., pd.DataFrame]
    ) -> pd.DataFrame:
        return make_table(self, X, read_outcome(y, sample_weight))

    def check_curve(self, kind: str, cause: Any) -> None:
        if cause is not None:
            raise argument_error("cause", f"None for {self.name}, since only CompetingRisks has causes", cause)
        if kind == "hazard" and not self.has_hazard_rate:
            raise ValueError(
                f"{self.name} is a gamma process, which has no hazard rate, only jumps. Use kind='cumulative_hazard'."
            )

    def average(
        self, population: Population, times: np.ndarray, kind: str, cause: Any, progress: Progress, discount: float
    ) -> np.ndarray:
        return average_draws(self.curves, population, times, kind, self.axis, progress, discount)

    def summary(self, prob: float, hazard_ratios: bool) -> pd.DataFrame:
        """Return the table of the estimator's `summary`. With `hazard_ratios`, exponentiate the coefficients first."""
        shown = self.parameters
        if hazard_ratios:
            if not any(parameter.log_ratios for parameter in shown):
                raise ValueError("An additive model has no hazard ratios. Use its `effects` method.")
            shown = tuple(
                replace(parameter, draws=as_hazard_ratios(parameter.draws)) if parameter.log_ratios else parameter
                for parameter in shown
            )
        scalars = named_scalars(shown, self.design.names)
        if self.design.donors is None:
            table = summary_table(scalars, prob)
        else:
            table = pooled_summary_table(scalars, prob, self.imputation_bounds)
        if hazard_ratios and self.curves.core.link.has_trees:
            # The coefficients have the first rows.
            table.iloc[: len(self.design.names)] = np.nan
        return table

    def prior_curves(self, n_draws: int) -> Iterator[Curves]:
        """Return an iterator over `n_draws` `Curves`, each with one draw from the prior. The seed is fixed."""
        rng = np.random.default_rng(0)
        # A draw from the prior needs only the strata and the end of the follow-up, so one censored row in each stratum
        # stands in for the training data.
        rows = self.design.rows_at(self.design.centre)
        censored = Outcome.exact(np.zeros(len(rows), bool), np.full(len(rows), self.axis.last_time))
        stand_in = TrainingData.from_rows(self.design, rows, censored)
        return (self.curves.around(self.prior.draw(stand_in, rng).curves) for _ in range(n_draws))


def stored_fit(estimator: Any) -> Any:
    """Return the `Fit` or `CompetingFit` of a fitted bayessurv estimator, and None for any other object."""
    fit = getattr(estimator, "_fitted", None)
    names = getattr(estimator, "feature_names_in_", None)
    if isinstance(fit, Fit) and hasattr(estimator, "n_features_in_") and names is not fit.design.feature_names:
        # A user may have changed `feature_names_in_` since the fit.
        return replace(fit, design=replace(fit.design, feature_names=names))
    return fit if isinstance(fit, Fitted) else None


def copy_with_fit(estimator: Any, fit: Fitted, **attributes: Any) -> Any:
    """Return a shallow copy of the estimator with another fit, and with these other `attributes`."""
    # The copy is made by hand, because `copy.copy` would convert the estimator to its saved format and back.
    copied = object.__new__(type(estimator))
    vars(copied).update(vars(estimator), _fitted=fit, **attributes)
    return copied
