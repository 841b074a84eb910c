"""Competing risks: a model of each cause's hazard, and the cumulative incidences that they give together."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, MetaEstimatorMixin, clone
from sklearn.utils import Tags

from .._checks.continued_rows import count_subjects, warn_if_rows_go_on_after_events
from .._checks.leakage import parts_of_outcome, warn_of_outcome_in_columns
from .._input.arguments import make_generator, refuse
from .._input.causes import CauseOutcome, check_causes, find_censored
from .._input.covariates import check_same_length
from .._input.frames import count_rows, take_rows
from .._input.outcome import Outcome
from .._input.pairing import pair_by_position
from .._input.recording.resolution import typical_gap
from .._input.recording.units import Recording, warn_if_ambiguous
from .._input.time_axis import TimeAxis
from .._input.weights import read_weights
from .._persistence.states import load_estimator, save_estimator
from .._posterior.competing_fit import CompetingFit
from .._posterior.fit import Fit, stored_fit
from .._risk_sets.actuarial import censor_other_causes, warn_if_too_coarse
from .._warnings import warnings_about
from .._wrappers import as_last_step_sees, encoded_names, fit_weighted, last_step, parts_of, unwrap
from ..results import Interval
from ._base import SurvivalModel
from ._common import checked_fit, curves_of, with_survival_tags


class CompetingRisks(MetaEstimatorMixin, BaseEstimator):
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
        if not isinstance(final, SurvivalModel):
            raise refuse("estimator", "one of bayessurv's six estimators, or a pipeline that ends in one", final)
        y, sample_weight = pair_by_position(X, y=y, sample_weight=sample_weight)
        ends = CauseOutcome.read(y)
        seen = ends.seen(read_weights(sample_weight, len(ends.codes)) > 0)
        censored = find_censored(self.censored, seen)
        causes, outcome = [value for value in seen if value != censored], ends.outcome(censored, sample_weight)
        check_causes(causes, ends.name)
        check_same_length(len(outcome) if X is None else count_rows(X), outcome)
        model, positive = final._specification(), outcome.weights > 0
        model.prior.traits.check_weights(outcome, model.name)
        kept, strata = outcome[positive], np.zeros(len(outcome), np.intp)
        if model.strata is not None:  # each stratum has its own unit of time, which the clones must agree on
            _, rows = model.design(as_last_step_sees(self.estimator, X, outcome.structured()), outcome)
            strata[positive] = rows.strata
        recording = model.recording(kept, strata[positive])
        resolutions = np.broadcast_to(recording.resolutions(outcome, strata), len(outcome))
        if model.prior.traits.has_hazard_rate:
            warn_if_ambiguous(recording, takes_intervals=False)
        if resolutions.any() and len(causes) > 1:
            warn_if_too_coarse(kept, resolutions[positive])

        fitted = _with_censoring_rounded(outcome, recording, strata) if recording.rounds_censoring else outcome
        estimators, cause_of_row = [], ends.indices(causes)
        for index, seed in enumerate(make_generator(final.random_state).integers(2**32, size=len(causes)).tolist()):
            estimators.append(clone(self.estimator).set_params(**{f"{prefix}random_state": seed}))
            with warnings_about(f"Cause {causes[index]!r}"):
                _fit_cause(estimators[-1], X, fitted, cause_of_row == index, recording, resolutions, sample_weight)

        fits, codes = [stored_fit(last_step(each)[1]) for each in estimators], ends.indices(seen)[positive]
        design = fits[0].with_names(encoded_names(estimators[0])).design
        first_rows = design.read(unwrap(estimators[0], X)[1], outcome)
        if len(causes) > 1:  # a clone sees its own cause's flag alone, and rounded times after some have been moved
            parts = (parts_of_outcome(kept) if resolutions.any() else {"event flag": kept.event}) | {"cause": codes}
            warn_of_outcome_in_columns(first_rows.covariates, design.names, parts, kept.entry)
        warn_if_rows_go_on_after_events(first_rows, kept, codes)
        axis = _common_axis(fits, kept, recording)
        self._fitted = CompetingFit(estimators, causes, censored, axis, count_subjects(first_rows, kept))
        self.unique_times_ = np.setdiff1d(kept.with_events_at_zero_moved(axis.time_of_event_at_zero).time, 0.0)
        self.estimators_ = estimators
        return self

    @property
    def causes_(self) -> np.ndarray:
        causes = checked_fit(self).causes
        return np.array(causes, dtype=None if all(isinstance(cause, int) for cause in causes) else object)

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
        fit = checked_fit(self)
        return fit.curves.predictive(*fit.read_subjects(X, given), fit.axis.read(times), "incidence")

    def predict_survival_function(
        self, X: Any, return_array: bool = False, *, times: Any = None, given: Any = None
    ) -> np.ndarray:
        """The posterior mean of the survival free of all causes, with the arguments and results of the estimators'."""
        return curves_of(self, X, return_array, times, given, "survival")

    def predict_draws(self, X: Any, times: Any, cause: Any = None, *, given: Any = None) -> np.ndarray:
        """Every draw of that cause's cumulative incidence or, without one, of the survival free of all causes.

        Returns
        -------
        ndarray of shape (n_chains * n_draws, n_samples, n_times)
        """
        fit = checked_fit(self)
        return fit.curves.draws(*fit.read_subjects(X, given), fit.axis.read(times), fit.index_of(cause))

    def predict_interval(
        self, X: Any, times: Any, cause: Any = None, prob: float = 0.95, *, given: Any = None
    ) -> Interval:
        """The mean of `predict_draws` with an equal-tailed pointwise band.

        Returns
        -------
        estimate, lower, upper : ndarray of shape (n_samples, n_times)
            As a named tuple.
        """
        fit = checked_fit(self)
        return fit.curves.intervals(*fit.read_subjects(X, given), fit.axis.read(times), fit.index_of(cause), prob)

    def log_predictive(self, X: Any, y: Any) -> np.ndarray:
        """Each row's log posterior predictive likelihood, of its time and its cause, on the estimators' scale."""
        return checked_fit(self).log_predictive(X, y, None)[0]

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """The mean of `log_predictive`, under any weights."""
        terms, weights = checked_fit(self).log_predictive(X, y, sample_weight)
        return float(np.average(terms, weights=weights))

    def summary(self, prob: float = 0.95, hazard_ratios: bool = False) -> pd.DataFrame:
        """The summaries of ``estimators_``, indexed by (cause, parameter)."""
        table = checked_fit(self).by_cause(lambda fit: fit.summary(prob, hazard_ratios))
        return table.rename_axis(["cause", "parameter"])

    def __sklearn_tags__(self) -> Tags:
        return with_survival_tags(super().__sklearn_tags__())

    def __getstate__(self) -> dict[str, Any]:
        return save_estimator(super().__getstate__())

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(load_estimator(state, type(self).__name__))


def _fit_cause(
    model: Any, X: Any, y: Outcome, failed: np.ndarray, recording: Recording, resolutions: np.ndarray, weights: Any
) -> None:
    """Fit a clone to the cause of the rows that `failed` marks, with the other causes as censoring."""
    (rows, outcome), (_, final) = censor_other_causes(X, y, failed, resolutions), last_step(model)
    has_hazard_rate, units = final._specification().prior.traits.has_hazard_rate, resolutions[rows]
    # No argument says that rows differ in their units, so the clone then gets each event as an interval.
    if as_intervals := has_hazard_rate and recording.mixed is not None:
        outcome = outcome.with_events_at_zero_moved(units).rounded(units, np.unique(outcome.time))
    if has_hazard_rate:
        final.set_params(resolution=0.0 if as_intervals else recording.resolution)
    table = X if len(rows) == len(y) else take_rows(X, rows)
    fit_weighted(model, table, outcome.structured(), None if weights is None else outcome.weights)
    if as_intervals:  # it must still score times as they were recorded
        axis = replace(final._fitted.axis, resolution=recording.resolution, mixed=recording.mixed)
        final._fitted = replace(final._fitted, axis=axis)


def _with_censoring_rounded(y: Outcome, recording: Recording, strata: np.ndarray) -> Outcome:
    ends_at = recording.with_intervals(y, strata).time
    dropped = ~y.event & (ends_at <= y.entry)  # as censored at zero, such a row adds nothing
    return replace(y, entry=y.entry * ~dropped).ending_at(np.where(y.event, y.time, ends_at * ~dropped))


def _common_axis(fits: list[Fit], y: Outcome, recording: Recording) -> TimeAxis:
    axes, resolution, mixed = [fit.axis for fit in fits], recording.resolution, recording.mixed
    if not fits[0].has_hazard_rate:  # such a model always scores an event by an interval
        resolution = mixed.finest_gap if mixed else typical_gap(y.time, y.event * y.weights, y.weights)
    last_time, at_zero = min(axis.last_time for axis in axes), min(axis.time_of_event_at_zero for axis in axes)
    known = np.unique(np.concatenate([axis.known for axis in axes]))
    return TimeAxis(last_time, known, at_zero, resolution=resolution, tolerance=y.tolerance, mixed=mixed)


def refuse_competing_risks(model: Any, who: str) -> None:
    """For what rests on scikit-survival's metrics and Cox model."""
    if any(isinstance(part, CompetingRisks) for part in parts_of(model)):
        raise ValueError(
            f"{who} cannot handle CompetingRisks: scikit-survival's metrics and Cox model know one kind of event. Use "
            "its own `score`, as cross_val_score and GridSearchCV do by default."
        )
