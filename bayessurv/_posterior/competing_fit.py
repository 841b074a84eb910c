"""The object that `CompetingRisks.fit` stores: one fitted model for each cause of failure.

A *draw* is one sample from the posterior, and `given` is the time at which a row is known to be free of all causes. A
`Fit` is what an estimator of a single hazard stores, and here each cause has one.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from .._input.arguments import argument_error
from .._input.causes import CauseOutcome
from .._input.covariates import check_same_length
from .._input.design import Design
from .._input.donors import Counterpart
from .._input.labels import listed
from .._input.outcome import Outcome
from .._input.pairing import pair_by_position
from .._input.rows import Rows
from .._input.time_axis import TimeAxis
from .._wrappers import encoded_names, unwrap
from .averages import Population, no_progress
from .competing import CauseRows, CompetingCurves
from .curves import Curves
from .fit import Fit, Fitted, stored_fit
from .incomplete import conditioned_on_outcomes
from .quadrature import integration_rule
from .subjects import Progress

# When an area is integrated, time is cut at up to this many of the times from which the rows' curves start.
_MOST_CORNERS = 40


@dataclass(frozen=True)
class CompetingFit(Fitted):
    """A fitted competing-risks model. The names of its fields are stored when a model is pickled.

    - `models` has each cause's fitted estimator, or a pipeline that ends in that estimator.
    - `causes` has the values that stand for the causes in y, in the order of `models`.
    - `censored` is the value that marks a censored row in y.
    - `axis` describes the times at which the model can predict.
    - `rows_and_subjects` has the numbers of training rows and of subjects, if the data seem to be in start-stop form,
      with several rows for one subject. Otherwise it is None.
    - `names` has the names of the columns of X, if a pipeline around the whole model knew them but passed on a plain
      array. Otherwise it is None.
    """

    models: list[Any]
    causes: list
    censored: Any
    axis: TimeAxis
    rows_and_subjects: tuple[int, int] | None = None
    names: list[str] | None = None

    # `average` cannot give a cumulative hazard, only the survival or a cumulative incidence, and their areas.
    has_cumulative_hazard = False

    @property
    def fits(self) -> list[Fit]:
        """The `Fit` of each cause's estimator."""
        return [stored_fit(unwrap(model)[0]) for model in self.models]

    @property
    def curves(self) -> CompetingCurves:
        return CompetingCurves(tuple(fit.curves for fit in self.fits), self.axis)

    @property
    def n_draws(self) -> int:
        return self.curves.n_draws

    @property
    def assumed_past_follow_up(self) -> str:
        return self.fits[0].assumed_past_follow_up

    @property
    def first_design(self) -> Design:
        return self.fits[0].design

    def by_hazard(self, rows: Rows) -> list[tuple[Curves, Rows]]:
        assert isinstance(rows, CauseRows)
        return list(zip(self.curves.causes, rows.by_cause, strict=True))

    def with_names(self, names: list[str] | None) -> Self:
        return replace(self, names=names)

    def single(self, caller: str, advice: str) -> Fit:
        """Raise a ValueError, because the function named `caller` needs a model of a single hazard."""
        raise ValueError(f"{caller} is for one hazard, and CompetingRisks has several. {advice}")

    def index_of(self, cause: Any) -> int | None:
        """Return the index of `cause` in `causes`, or None if `cause` is None. Raise a ValueError if it is unknown."""
        if cause is not None and not (np.isscalar(cause) and cause in self.causes):
            if isinstance(cause, str) and cause == "rmst":
                raise ValueError("For a restricted mean of CompetingRisks, use inspection.average(..., kind='rmst').")
            raise argument_error("cause", f"None or one of {listed(self.causes)}", cause)
        return None if cause is None else self.causes.index(cause)

    def read_subjects(self, X: Any, given: Any, counterpart: Counterpart | None = None) -> tuple[CauseRows, np.ndarray]:
        """Return the rows of `X` as each cause's model reads them, and the time at which each is known to be alive."""
        (given,) = pair_by_position(X, given=given)
        by_cause = []
        for model, (fit, table) in zip(self.models, self._fits_with_tables(X), strict=True):
            encoded = counterpart and counterpart._replace(table=unwrap(model, counterpart.table)[1])
            by_cause.append(fit.read_subjects(table, given, encoded))
        rows, starts = zip(*by_cause, strict=True)
        # Without `given`, each cause's model starts a row's curve at the earliest entry time among the training rows
        # of the row's stratum. If the causes' starts differ, the earliest is used.
        alive_at = np.min(starts, axis=0) if given is None else self.axis.read_given(given, rows[0].strata)
        return CauseRows.of(list(rows)), alive_at

    def read_causes(self, y: Any, sample_weight: Any) -> tuple[Outcome, np.ndarray]:
        """Return the outcome in which a failure of any cause is an event, and each row's index in `causes`.

        The index of a censored row is negative.
        """
        cause_outcome = CauseOutcome.read(y)
        outcome = cause_outcome.outcome(self.censored, sample_weight)
        if unseen := [
            value
            for value in cause_outcome.values_in(outcome.weights > 0)
            if value not in (*self.causes, self.censored)
        ]:
            raise ValueError(
                f"y has causes that `fit` did not see: {listed(unseen)}. It saw {listed(self.causes)}. In "
                "cross-validation, use EventStratifiedKFold, which spreads each cause over the folds."
            )
        return outcome, cause_outcome.indices(self.causes)

    @property
    def shift_without_outcomes(self) -> float:
        return max(fit.shift_without_outcomes for fit in self.fits)

    def with_outcomes(self, rows: Rows, y: Any) -> CauseRows:
        assert isinstance(rows, CauseRows)
        outcome, causes = self.read_causes(y, None)
        check_same_length(len(rows), outcome)
        if not rows.completions:
            return rows
        outcome = outcome.read_by_axis(self.axis)
        by_cause = []
        for index, (fit, part) in enumerate(zip(self.fits, rows.by_cause, strict=True)):
            scored = replace(outcome, event=causes == index).as_scored(self.axis, self.axis.resolution, part.strata)
            by_cause.append((fit.curves, part, scored))
        return CauseRows.of(conditioned_on_outcomes(by_cause))

    def by_cause(self, make_table: Callable[[Fit], pd.DataFrame]) -> pd.DataFrame:
        """Return the DataFrames that `make_table` makes from each cause's fit, stacked under an index level "cause"."""
        return pd.concat([make_table(fit) for fit in self._named_fits()], keys=self.causes, names=["cause"])

    def by_cause_with_tables(self, tables: list[Any], make_table: Callable[..., pd.DataFrame]) -> pd.DataFrame:
        """Return the DataFrames `make_table(fit, *tables)` of all causes, after each cause's pipeline has run."""
        pairs = zip(self._named_fits(), self.models, strict=True)
        results = [make_table(fit, *(unwrap(model, X)[1] for X in tables)) for fit, model in pairs]
        return pd.concat(results, keys=self.causes, names=["cause"])

    def by_cause_with_data(
        self, X: Any, y: Any, sample_weight: Any, make_table: Callable[..., pd.DataFrame]
    ) -> pd.DataFrame:
        """Return the DataFrames `make_table(fit, X, outcome)` of all causes, stacked under an index level "cause".

        Each cause gets `X` as its pipeline transforms it, and an outcome in which the other causes count as censored.
        """
        outcome, causes = self.read_causes(y, sample_weight)
        pairs = zip(self._named_fits(), self.models, strict=True)
        tables = [
            make_table(fit, unwrap(model, X)[1], replace(outcome, event=causes == index))
            for index, (fit, model) in enumerate(pairs)
        ]
        return pd.concat(tables, keys=self.causes, names=["cause"])

    def check_curve(self, kind: str, cause: Any) -> None:
        """Raise a ValueError if `cause` is unknown, or if the `kind` of curve is neither "survival" nor "rmst"."""
        self.index_of(cause)
        if kind not in ("survival", "rmst"):
            raise ValueError(
                f"CompetingRisks has no kind={kind!r}. Use the default for the survival free of all causes, or cause= "
                "for a cumulative incidence. kind='rmst' gives the area under either."
            )

    def average(
        self, population: Population, times: np.ndarray, kind: str, cause: Any, progress: Progress, discount: float
    ) -> np.ndarray:
        """Return the draws (times, draws) of the cumulative incidence of `cause`, averaged over the population's rows.

        If `cause` is None, average the survival free of all causes instead. For the `kind` "rmst", each time is a
        horizon, and the result is the area under that curve: the time lost to the cause, or spent free of all causes.
        """
        if kind == "rmst":
            return np.array([self._area(population, horizon, cause, progress, discount) for horizon in times.tolist()])
        averages = self.average_of_all(population, times, cause is not None, progress)
        index = self.index_of(cause)
        return averages[0 if index is None else index]

    def average_of_all(
        self, population: Population, times: np.ndarray, by_cause: bool, progress: Progress = no_progress
    ) -> np.ndarray:
        """Return the draws of the population's weighted average curves, at distinct sorted times.

        With `by_cause` these are the cumulative incidences (causes, times, draws). Otherwise they are the survival free
        of all causes (1, times, draws). `progress` is called with the amount of work done, for a progress bar.
        """
        total = np.zeros((len(self.causes) if by_cause else 1, len(times), self.n_draws))
        blocks = self.curves.blocks(population.rows, population.given, times, by_cause)
        for positions, time_block, draws, values in blocks:
            total[:, time_block, draws] += np.einsum("r,rctd->ctd", population.weights[positions], values)
            progress(values[:, 0].size)
        return (total / population.weights.sum()).clip(max=1)

    def log_predictive(self, X: Any, y: Any, sample_weight: Any) -> tuple[np.ndarray, np.ndarray]:
        """Return the log posterior predictive likelihood of each row of positive weight, and those rows' weights."""
        y, sample_weight = pair_by_position(X, y=y, sample_weight=sample_weight)
        tables = self._fits_with_tables(X)
        outcome, causes = self.read_causes(y, sample_weight)
        rows = CauseRows.of([fit.require_curves().design.read(table, outcome) for fit, table in tables])
        kept = outcome.weights > 0
        # An event at a rounded time is treated as an event in the censoring interval that rounds to that time.
        scored = outcome[kept].read_by_axis(self.axis).as_scored(self.axis, self.axis.resolution, rows.strata)
        return self.curves.log_predictive(rows, scored, causes[kept]), scored.weights

    def _area(
        self, population: Population, horizon: float, cause: Any, progress: Progress, discount: float
    ) -> np.ndarray:
        """Return the draws of the mean discounted area under the rows' curves, from their `given` to the horizon."""
        index, given = self.index_of(cause), population.given
        if np.isinf(horizon) and index is not None and not discount:
            raise ValueError("The time lost to a cause grows without end, so give a finite horizon, or a discount.")
        horizon = min(horizon, self.axis.limit)
        area = np.zeros(self.n_draws)
        if horizon <= (start := given.min()):
            return area
        # The average curve has a corner at each row's `given`. If those are many, each corner is slight.
        corners = np.quantile(given, np.linspace(0, 1, _MOST_CORNERS), method="nearest")
        breaks = np.concatenate([corners, self.axis.last_times, *(curves.jump_times for curves in self.curves.causes)])
        times, time_weights = integration_rule(start, horizon, breaks, self.axis.last_time)
        for positions, block, draws, values in self.curves.blocks(population.rows, given, times, index is not None):
            elapsed = times[block] - given[positions, None]
            # A row's survival is one until its `given`, but that time is no part of its restricted mean.
            weights = time_weights[block] * (elapsed > 0) * np.exp(-discount * elapsed.clip(min=0))
            # Without a cause, `values` has the survival as its only curve.
            area[draws] += np.einsum("rt,rtd->d", population.weights[positions, None] * weights, values[:, index or 0])
        progress(len(given) * self.n_draws)
        return area / population.weights.sum()

    def _fits_with_tables(self, X: Any) -> list[tuple[Fit, Any]]:
        """Return each cause's `Fit`, paired with `X` as that cause's pipeline transforms it."""
        return [(stored_fit(final), table) for final, table in (unwrap(model, X) for model in self.models)]

    def _named_fits(self) -> list[Fit]:
        """Return each cause's `Fit`, with the column names that the cause's pipeline produces."""
        pairs = zip(self.fits, self.models, strict=True)
        return [fit.with_names(encoded_names(model, self.names)) for fit, model in pairs]
