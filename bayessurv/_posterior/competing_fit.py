"""What `CompetingRisks.fit` stores."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from .._input.arguments import refuse
from .._input.causes import CauseOutcome
from .._input.labels import listed
from .._input.outcome import Outcome
from .._input.pairing import pair_by_position
from .._input.time_axis import TimeAxis
from .._wrappers import encoded_names, unwrap
from .averages import Population, no_progress
from .competing import CauseRows, CompetingCurves
from .fit import Fit, Fitted, stored_fit
from .subjects import Progress


@dataclass(frozen=True)
class CompetingFit(Fitted):
    models: list[Any]  # each cause's fitted estimator, or a pipeline that ends in it
    causes: list  # their values in y
    censored: Any
    axis: TimeAxis
    rows_and_subjects: tuple[int, int] | None = None
    names: list[str] | None = None  # of X's columns, if an outer pipeline handed over an array

    has_cumulative_hazard = False

    @property
    def fits(self) -> list[Fit]:
        return [stored_fit(unwrap(model)[0]) for model in self.models]

    @property
    def curves(self) -> CompetingCurves:
        return CompetingCurves(tuple(fit.curves for fit in self.fits), self.axis)

    @property
    def n_draws(self) -> int:
        return self.curves.n_draws

    def with_names(self, names: list[str] | None) -> Self:
        return replace(self, names=names)

    def single(self, who: str, advice: str) -> Fit:
        raise ValueError(f"{who} is for one hazard, and CompetingRisks has several. {advice}")

    def index_of(self, cause: Any) -> int | None:
        if cause is not None and not (np.isscalar(cause) and cause in self.causes):
            raise refuse("cause", f"None or one of {listed(self.causes)}", cause)
        return None if cause is None else self.causes.index(cause)

    def read_subjects(self, X: Any, given: Any) -> tuple[CauseRows, np.ndarray]:
        (given,) = pair_by_position(X, given=given)
        rows, starts = zip(*(fit.read_subjects(table, given) for fit, table in self._with_tables(X)), strict=True)
        alive_at = np.min(starts, axis=0) if given is None else self.axis.read_given(given, rows[0].strata)
        return CauseRows.of(list(rows)), alive_at

    def read_causes(self, y: Any, sample_weight: Any) -> tuple[Outcome, np.ndarray]:
        """Return the outcome with an event of any cause, and each row's place among the causes."""
        ends = CauseOutcome.read(y)
        outcome = ends.outcome(self.censored, sample_weight)
        if unseen := [value for value in ends.seen(outcome.weights > 0) if value not in (*self.causes, self.censored)]:
            raise ValueError(
                f"y has causes that `fit` did not see: {listed(unseen)}. It saw {listed(self.causes)}. In "
                "cross-validation, use EventStratifiedKFold, which spreads each cause over the folds."
            )
        return outcome, ends.indices(self.causes)

    def by_cause(self, make_table: Callable[[Fit], pd.DataFrame]) -> pd.DataFrame:
        return pd.concat([make_table(fit) for fit in self._named_fits()], keys=self.causes, names=["cause"])

    def by_cause_on(self, X: Any, y: Any, sample_weight: Any, make_table: Callable[..., pd.DataFrame]) -> pd.DataFrame:
        (outcome, causes), pairs = self.read_causes(y, sample_weight), zip(self._named_fits(), self.models, strict=True)
        tables = [
            make_table(fit, unwrap(model, X)[1], replace(outcome, event=causes == index))
            for index, (fit, model) in enumerate(pairs)
        ]
        return pd.concat(tables, keys=self.causes, names=["cause"])

    def check_curve(self, kind: str, cause: Any) -> None:
        self.index_of(cause)
        if kind != "survival":
            raise ValueError(
                f"CompetingRisks has no kind={kind!r}. Use the default for the survival free of all causes, or cause= "
                "for a cumulative incidence."
            )

    def average(self, people: Population, times: np.ndarray, kind: str, cause: Any, progress: Progress) -> np.ndarray:
        return self.average_of_all(people, times, cause is not None, progress)[self.index_of(cause) or 0]

    def average_of_all(
        self, people: Population, times: np.ndarray, by_cause: bool, progress: Progress = no_progress
    ) -> np.ndarray:
        """Return the incidences (causes, times, draws), or else the survival free of all causes (1, times, draws)."""
        total = np.zeros((len(self.causes) if by_cause else 1, len(times), self.n_draws))
        for places, some_times, draws, values in self.curves.blocks(people.rows, people.given, times, by_cause):
            total[:, some_times, draws] += np.einsum("r,rctd->ctd", people.weights[places], values)
            progress(values[:, 0].size)
        return (total / people.weights.sum()).clip(max=1)

    def log_predictive(self, X: Any, y: Any, sample_weight: Any) -> tuple[np.ndarray, np.ndarray]:
        """Return the log scores of the rows that weigh something, and their weights."""
        y, sample_weight = pair_by_position(X, y=y, sample_weight=sample_weight)
        tables, (outcome, causes) = self._with_tables(X), self.read_causes(y, sample_weight)
        rows, kept = CauseRows.of([fit.design.read(table, outcome) for fit, table in tables]), outcome.weights > 0
        scored = outcome[kept].on(self.axis).as_scored(self.axis, self.axis.resolution, rows.strata)
        return self.curves.log_predictive(rows, scored, causes[kept]), scored.weights

    def _with_tables(self, X: Any) -> list[tuple[Fit, Any]]:
        """Return each cause's fit, with `X` as that fit sees it."""
        return [(stored_fit(final), table) for final, table in (unwrap(model, X) for model in self.models)]

    def _named_fits(self) -> list[Fit]:
        pairs = zip(self.fits, self.models, strict=True)
        return [fit.with_names(encoded_names(model, self.names)) for fit, model in pairs]
