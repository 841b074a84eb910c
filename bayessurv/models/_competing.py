"""Competing risks: a model of each cause's hazard, and the cumulative incidences that they give together."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import MetaEstimatorMixin, clone
from sklearn.utils.validation import check_is_fitted

from .._data.actuarial import censor_other_causes, warn_if_too_coarse
from .._data.causes import CauseOutcome, check_causes, find_censored
from .._data.continued_rows import count_subjects, warn_if_rows_go_on_after_events
from .._data.covariates import check_same_length, column_names, read_covariates
from .._data.frames import count_rows, take_rows
from .._data.labels import listed
from .._data.leakage import parts_of_outcome, warn_of_outcome_in_columns
from .._data.outcome import Outcome
from .._data.pairing import pair_by_position
from .._data.recording import Recording, warn_if_ambiguous
from .._data.resolution import typical_gap
from .._data.time_axis import TimeAxis
from .._data.weights import read_weights
from .._posterior.competing import CompetingHazards
from .._posterior.curve_family import lazy_curves
from .._warnings import warnings_about
from .._wrappers import as_last_step_sees, fit_weighted, last_step, parts_of, unwrap, with_encoded_names
from ..results import Interval
from ._arguments import make_generator, refuse
from ._base import BayesianSurvivalModel
from ._saved import SavedEstimator


class CompetingRisks(MetaEstimatorMixin, SavedEstimator):
    """Several causes of failure, of which the first to strike ends the follow-up.

    A clone of the estimator is fitted to each cause, with the other causes as censoring, so its coefficients are log
    ratios of cause-specific hazards. Together they give each cause's cumulative incidence: the chance of having failed
    from it by some time. With rounded times, who was at risk within the last unit is approximated. See :doc:`/designs`.

    Parameters
    ----------
    estimator : any of the six estimators, or a pipeline that ends in one
    censored : value of y, None or "auto", default="auto"
        The value that marks censoring, or None if no row is censored. Each other value is a cause, up to 50. "auto" is
        0 for numbers, and for labels the one that starts with "censor" in any letter case.

    Attributes
    ----------
    causes_ : ndarray
        The causes, sorted.
    estimators_ : list
        The fitted clone of each.
    unique_times_ : ndarray
        The distinct training times.

    Examples
    --------
    >>> from sksurv.datasets import load_bmt
    >>> from bayessurv import CompetingRisks, JumpHazard
    >>> _, y = load_bmt()
    >>> model = CompetingRisks(JumpHazard(random_state=0)).fit(None, y)
    >>> model.causes_
    array([1, 2])
    >>> model.predict_cumulative_incidence(None, [24]).round(1)
    array([[[0.3],
            [0.4]]])
    """

    _rows_and_subjects: tuple[int, int] | None = None  # their numbers, if the training rows continue one another

    def __init__(self, estimator: Any, *, censored: Any = "auto") -> None:
        self.estimator, self.censored = estimator, censored

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit each cause.

        Parameters
        ----------
        X : array-like or None
            As the estimator takes it.
        y : structured array or DataFrame
            A time, optionally an entry, and a field ``event``, ``status`` or ``cause`` of whole numbers, text or
            categories. Not intervals.
        sample_weight : array-like of shape (n_samples,), optional
            As the estimator takes it. In a pipeline it goes to the last step.

        Returns
        -------
        self

        Warns
        -----
        MisfitWarning
            If over half of those at risk fail within one resolution. The clones' own warnings name their cause.
        UserWarning
            If ``censored="auto"`` finds no censored row, or if rows go on after an event, as in an illness-death table.
        """
        prefix, final = last_step(self.estimator)
        if not isinstance(final, BayesianSurvivalModel):
            raise refuse("estimator", "one of bayessurv's six estimators, or a pipeline that ends in one", final)
        y, sample_weight = pair_by_position(X, y=y, sample_weight=sample_weight)
        ends = CauseOutcome.read(y)
        seen = ends.seen(read_weights(sample_weight, len(ends.codes)) > 0)
        censored = find_censored(self.censored, seen)
        causes, outcome = [value for value in seen if value != censored], ends.outcome(censored, sample_weight)
        check_causes(causes, ends.name)
        check_same_length(len(outcome) if X is None else count_rows(X), outcome)
        final._check_weights(outcome)
        kept = outcome[outcome.weights > 0]
        strata = _strata_of(self.estimator, X, outcome)
        recording = final._resolve_recording(kept, strata[outcome.weights > 0])
        resolutions = np.broadcast_to(recording.resolutions(outcome, strata), len(outcome))
        if final._has_hazard_rate:
            warn_if_ambiguous(recording, takes_intervals=False)
        if resolutions.any() and len(causes) > 1:
            warn_if_too_coarse(kept, resolutions[outcome.weights > 0])
        fitted = outcome
        if recording.rounds_censoring:
            ends_at = recording.with_intervals(outcome, strata).time
            dropped = ~outcome.event & (ends_at <= outcome.entry)  # as censored at zero, such a row adds nothing
            fitted = replace(outcome, entry=outcome.entry * ~dropped).ending_at(
                np.where(outcome.event, outcome.time, ends_at * ~dropped)
            )
        # No argument says that rows differ in their units, so a clone then gets each event as an interval.
        as_intervals = final._has_hazard_rate and recording.mixed is not None
        resolution = 0.0 if as_intervals else recording.resolution
        settings = {f"{prefix}resolution": resolution} if final._has_hazard_rate else {}
        estimators, cause_of_row = [], ends.indices(causes)
        for index, seed in enumerate(make_generator(final.random_state).integers(2**32, size=len(causes)).tolist()):
            rows, own = censor_other_causes(X, fitted, cause_of_row == index, resolutions)
            if as_intervals:
                own = own.with_events_at_zero_moved(resolutions[rows]).rounded(resolutions[rows], np.unique(own.time))
            model = clone(self.estimator).set_params(**settings, **{f"{prefix}random_state": seed})
            table, weights = X if len(rows) == len(outcome) else take_rows(X, rows), own.weights
            with warnings_about(f"Cause {causes[index]!r}"):
                estimators.append(
                    fit_weighted(model, table, own.structured(), None if sample_weight is None else weights)
                )
        first = with_encoded_names(estimators[0])
        rows, codes = first._read_rows(unwrap(estimators[0], X)[1], outcome), ends.indices(seen)[outcome.weights > 0]
        if len(causes) > 1:
            _warn_of_outcome_that_clones_miss(rows, column_names(first), kept, codes, bool(resolutions.any()))
        warn_if_rows_go_on_after_events(rows, kept, codes)
        self._keep(estimators, kept, recording)
        self._rows_and_subjects = count_subjects(rows, kept)
        self._causes, self._censored = causes, censored
        return self

    def _keep(self, estimators: list[Any], y: Outcome, recording: Recording) -> None:
        finals, resolution, mixed = [last_step(model)[1] for model in estimators], recording.resolution, recording.mixed
        if not finals[0]._has_hazard_rate:  # such a model always scores an event by an interval
            resolution = mixed.finest_gap if mixed else typical_gap(y.time, y.event * y.weights, y.weights)
        elif mixed:  # so that each clone scores recorded times, though it was fitted to their intervals
            for final in finals:
                final._axis = replace(final._axis, resolution=resolution, mixed=mixed)
        axes = [final._axis for final in finals]
        at_zero = min(axis.time_of_event_at_zero for axis in axes)
        known = np.unique(np.concatenate([axis.known for axis in axes]))
        last_time = min(axis.last_time for axis in axes)
        self._axis = TimeAxis(last_time, known, at_zero, resolution=resolution, tolerance=y.tolerance, mixed=mixed)
        self.unique_times_ = np.setdiff1d(y.with_events_at_zero_moved(at_zero).time, 0.0)
        self.estimators_ = estimators

    @property
    def causes_(self) -> np.ndarray:
        numbers = all(isinstance(cause, int) for cause in self._causes)
        return np.array(self._causes, dtype=None if numbers else object)

    @property
    def n_features_in_(self) -> int:
        return self.estimators_[0].n_features_in_

    @property
    def feature_names_in_(self) -> np.ndarray:
        return self.estimators_[0].feature_names_in_

    def predict_cumulative_incidence(self, X: Any, times: Any, *, given: Any = None) -> np.ndarray:
        """The posterior mean of each row's chance of having failed from each cause.

        Parameters
        ----------
        X : array-like or None
        times : array-like of shape (n_times,)
        given : float or array-like of shape (n_samples,), optional
            A time at which the rows are known to be free of all causes. The default is the earliest training entry.

        Returns
        -------
        ndarray of shape (n_samples, n_causes, n_times)
            With `predict_survival_function` it sums to one.
        """
        hazards, rows, alive_at = self._read_subjects(X, given)
        return hazards.mean(rows, alive_at, self._axis.read(times), by_cause=True)

    def predict_survival_function(
        self, X: Any, return_array: bool = False, *, times: Any = None, given: Any = None
    ) -> np.ndarray:
        """The posterior mean of the survival free of all causes, with the arguments and results of the estimators'."""
        hazards, rows, alive_at = self._read_subjects(X, given)
        grid = self.unique_times_ if times is None else self._axis.read(times)
        if return_array:
            return hazards.mean(rows, alive_at, grid, by_cause=False)[:, 0]
        return lazy_curves(hazards, rows, alive_at, "survival", self._axis, np.unique(grid))

    def predict_draws(self, X: Any, times: Any, cause: Any = None, *, given: Any = None) -> np.ndarray:
        """Every draw of that cause's cumulative incidence or, without one, of the survival free of all causes.

        Returns
        -------
        ndarray of shape (n_chains * n_draws, n_samples, n_times)
        """
        hazards, rows, alive_at = self._read_subjects(X, given)
        return hazards.draws(rows, alive_at, self._axis.read(times), self._index_of(cause))

    def predict_interval(
        self, X: Any, times: Any, cause: Any = None, prob: float = 0.95, *, given: Any = None
    ) -> Interval:
        """The mean of `predict_draws` with an equal-tailed pointwise band.

        Returns
        -------
        estimate, lower, upper : ndarray of shape (n_samples, n_times)
            As a named tuple.
        """
        hazards, rows, alive_at = self._read_subjects(X, given)
        return hazards.intervals(rows, alive_at, self._axis.read(times), self._index_of(cause), prob)

    def log_predictive(self, X: Any, y: Any) -> np.ndarray:
        """Each row's log posterior predictive likelihood, of its time and its cause, on the estimators' scale."""
        return self._log_predictive(X, y, None)[0]

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """The mean of `log_predictive`, under any weights."""
        terms, weights = self._log_predictive(X, y, sample_weight)
        return float(np.average(terms, weights=weights))

    def summary(self, prob: float = 0.95, hazard_ratios: bool = False) -> pd.DataFrame:
        """The summaries of ``estimators_``, indexed by (cause, parameter)."""
        check_is_fitted(self)
        tables = [final.summary(prob, hazard_ratios) for final in self._named_finals()]
        return pd.concat(tables, keys=self._causes, names=["cause", "parameter"])

    def _index_of(self, cause: Any) -> int | None:
        if cause is not None and not (np.isscalar(cause) and cause in self._causes):
            raise refuse("cause", f"None or one of {listed(self._causes)}", cause)
        return None if cause is None else self._causes.index(cause)

    def _named_finals(self) -> list[BayesianSurvivalModel]:
        return [with_encoded_names(model, getattr(self, "_encoded_names", None)) for model in self.estimators_]

    def _finals(self, X: Any) -> list[tuple[BayesianSurvivalModel, Any]]:
        check_is_fitted(self)
        return [unwrap(model, X) for model in self.estimators_]

    def _join(self, tables: list[np.ndarray]) -> tuple[CompetingHazards, np.ndarray]:
        causes = tuple(last_step(model)[1]._hazards for model in self.estimators_)
        first_column = np.cumsum([0, *(table.shape[1] for table in tables[:-1])])
        return CompetingHazards(causes, first_column, self._axis.last_time), np.hstack(tables)

    def _read_subjects(self, X: Any, given: Any) -> tuple[CompetingHazards, np.ndarray, np.ndarray]:
        (given,) = pair_by_position(X, given=given)
        tables, starts = zip(*(final._read_rows_and_given(own, given) for final, own in self._finals(X)), strict=True)
        alive_at = np.min(starts, axis=0) if given is None else self._axis.read_given(given, tables[0])
        return *self._join(list(tables)), alive_at

    def _read_causes(self, y: Any, sample_weight: Any) -> tuple[Outcome, np.ndarray]:
        """With an event of any cause, and each row's place among the causes."""
        ends = CauseOutcome.read(y)
        outcome = ends.outcome(self._censored, sample_weight)
        seen = ends.seen(outcome.weights > 0)
        if unseen := [value for value in seen if value not in (*self._causes, self._censored)]:
            raise ValueError(
                f"y has causes that `fit` did not see: {listed(unseen)}. It saw {listed(self._causes)}. In "
                "cross-validation, use EventStratifiedKFold, which spreads each cause over the folds."
            )
        return outcome, ends.indices(self._causes)

    def _log_predictive(self, X: Any, y: Any, sample_weight: Any) -> tuple[np.ndarray, np.ndarray]:
        """Of the rows that weigh something, with their weights."""
        y, sample_weight = pair_by_position(X, y=y, sample_weight=sample_weight)
        finals, (outcome, causes) = self._finals(X), self._read_causes(y, sample_weight)
        kept = outcome.weights > 0
        tables = [final._read_rows(own, outcome) for final, own in finals]
        (hazards, rows), strata = self._join(tables), finals[0][0]._axis.strata_of(tables[0])
        scored = outcome[kept].on(self._axis).as_scored(self._axis, self._axis.resolution, strata)
        terms = hazards.log_predictive(rows, scored, causes[kept], finals[0][0]._has_hazard_rate)
        return terms, scored.weights


def _strata_of(estimator: Any, X: Any, y: Outcome) -> np.ndarray:
    """Return the code of each row's stratum before any clone is fitted, since each stratum has its own unit of time."""
    strata, final = np.zeros(len(y), np.intp), clone(last_step(estimator)[1])
    if getattr(final, "strata", None) is not None:
        rows = read_covariates(final, as_last_step_sees(estimator, X, y.structured()), reset=True, y=y)
        strata[y.weights > 0] = final._label_columns.strata_of(rows)
    return strata


def _warn_of_outcome_that_clones_miss(
    rows: np.ndarray, names: list[str], y: Outcome, causes: np.ndarray, rounded: bool
) -> None:
    """A clone sees the flag of its own cause alone, and rounded times after the actuarial rule has moved some."""
    parts = (parts_of_outcome(y) if rounded else {"event flag": y.event}) | {"cause": causes}
    warn_of_outcome_in_columns(rows[:, : len(names)], names, parts, y.entry)


def refuse_competing_risks(model: Any, who: str) -> None:
    """For what rests on scikit-survival's metrics and Cox model."""
    if any(isinstance(part, CompetingRisks) for part in parts_of(model)):
        raise ValueError(
            f"{who} cannot handle CompetingRisks: scikit-survival's metrics and Cox model know one kind of event. Use "
            "its own `score`, as cross_val_score and GridSearchCV do by default."
        )
