"""The rows on which a model is judged, with their outcomes and the model's predictions for them.

A row's *risk* is its predicted probability of failing by some time. With competing risks, that is the cumulative
incidence of one cause or, if `cause` is None, the probability of failing from any cause.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._input.arguments import argument_error
from .._input.causes import CauseOutcome
from .._input.covariates import check_same_length
from .._input.frames import count_rows, take_rows
from .._input.labels import listed
from .._input.outcome import Outcome, read_outcome
from .._input.pairing import pair_by_position
from .._input.precision import SAME_TIME, snap
from .._input.time_axis import TimeAxis
from .._input.weights import are_fractional
from .._numerics.weighted import WeightedSample
from .._posterior.competing_fit import CompetingFit
from .._posterior.fit import Fit, copy_with_fit, stored_fit
from .._wrappers import final_fitted_estimator, unwrap


@dataclass(frozen=True)
class ScoredRows:
    """A fitted estimator, and the rows of positive weight on which it is judged."""

    estimator: Any
    # The covariates, after any earlier steps of a pipeline. None stands for a model without covariates.
    X: Any
    # With competing risks, a failure from any cause is an event in this outcome.
    y: Outcome
    # The causes that the estimator predicts. The list is empty for a model of one hazard.
    causes: list
    # The index in `causes` of each row's cause, or a negative number for a censored row.
    cause_of_row: np.ndarray

    @classmethod
    def read(cls, model: Any, X: Any, y: Any, sample_weight: Any, caller: str) -> "ScoredRows":
        """Check the arguments of the public function named `caller`."""
        estimator = final_fitted_estimator(model, caller)
        y, sample_weight = pair_by_position(X, y=y, sample_weight=sample_weight)
        if isinstance(fit := stored_fit(estimator), CompetingFit):
            causes, (outcome, cause_of_row) = fit.causes, fit.read_causes(y, sample_weight)
        elif hasattr(estimator, "predict_cumulative_incidence"):
            # This is one of the reference models that `compare` fits to competing risks.
            causes, endings = list(estimator.causes_), CauseOutcome.read(y)
            outcome, cause_of_row = endings.outcome(estimator.censored, sample_weight), endings.indices(causes)
        else:
            causes, outcome = [], read_outcome(y, sample_weight)
            cause_of_row = np.where(outcome.event, 0, -1)
        check_same_length(len(outcome) if X is None else count_rows(X), outcome)
        X, kept = unwrap(model, X)[1], np.flatnonzero(outcome.weights)
        X = X if len(kept) == len(outcome) else take_rows(X, kept)
        return cls(estimator, X, outcome[kept], causes, cause_of_row[kept])

    @property
    def has_sampling_weights(self) -> bool:
        """Whether the weights are not counts of people."""
        fit = stored_fit(self.estimator)
        return fit.has_sampling_weights(self.y) if fit else are_fractional(self.y.weights)

    def failed(self, cause: Any) -> np.ndarray:
        """Return a mask of the rows that failed from `cause`, or from any cause if `cause` is None."""
        return self.y.event if cause is None else self.cause_of_row == self._index_of(cause)

    def read_times(self, times: Any, what: str = "times") -> np.ndarray:
        """Return checked times, none of them past the follow-up. `what` names the argument in error messages."""
        last = self.y.time.max()
        axis = TimeAxis(np.inf, np.unique(self.y.time), 0.0, tolerance=self.y.tolerance)
        if (values := axis.read(times, what)).max(initial=0) > last:
            raise ValueError(
                f"{what} must lie within the follow-up of y, which ends at {last:g}, got {values.max():g}. Nothing was "
                "observed at that time."
            )
        return values

    def origins(self) -> np.ndarray:
        """Return the times at which the rows' curves start by default: the earliest training entry of their strata."""
        fit = stored_fit(self.estimator)
        return fit.read_subjects(self.X, None)[1] if fit else np.zeros(1)

    @cached_property
    def _for_all_causes(self) -> Any:
        """The estimator, with any column of background rates added to its predictions."""
        fit = stored_fit(self.estimator)
        return copy_with_fit(self.estimator, fit.for_outcomes()) if isinstance(fit, Fit) else self.estimator

    def risks(self, times: np.ndarray, cause: Any, given: float | None = None, to_rank: bool = False) -> np.ndarray:
        """Return the risks as an array (rows, times), for subjects who are alive at the time `given`.

        Risks that serve `to_rank` the rows leave out a column of background rates, which betrays each row's outcome.
        """
        if cause is None:
            estimator = self.estimator if to_rank else self._for_all_causes
            risks = 1 - survival_at(estimator, self.X, times, self.y.tolerance, given)
        else:
            index = self._index_of(cause)
            risks = self.incidences(times, given)[:, index]
        # With X=None a model gives a single curve, which holds for every row.
        return np.broadcast_to(risks, (len(self.y), len(times)))

    def risks_by_cause(self, times: np.ndarray, given: float | None = None) -> dict[Any, np.ndarray]:
        """Return each cause's risks as an array (rows, times). A model of one hazard has the single key None."""
        if not self.causes:
            return {None: self.risks(times, None, given)}
        incidences = np.broadcast_to(self.incidences(times, given), (len(self.y), len(self.causes), len(times)))
        return {cause: incidences[:, index] for index, cause in enumerate(self.causes)}

    def curves(self, times: np.ndarray, given: float) -> dict[Any, np.ndarray]:
        """Return arrays (rows, times): the survival under the key None, and each cause's incidence under that cause."""
        incidences = self.risks_by_cause(times, given) if self.causes else {}
        if incidences and not hasattr(self.estimator, "predict_survival_function"):
            return {None: 1 - np.sum(list(incidences.values()), axis=0)} | incidences
        survival = survival_at(self._for_all_causes, self.X, times, self.y.tolerance, given)
        return {None: np.broadcast_to(survival, (len(self.y), len(times)))} | incidences

    def incidences(self, times: np.ndarray, given: float | None = None) -> np.ndarray:
        """Return the predicted cumulative incidences as an array (rows, causes, times)."""
        if fit := stored_fit(self.estimator):
            times = times.clip(max=fit.axis.limit)
        return self.estimator.predict_cumulative_incidence(self.X, times, given=given)

    def risk_scores(self, cause: Any) -> np.ndarray:
        """Return a number for each row that is higher if the row is predicted to fail from `cause` sooner.

        That is the estimator's `predict` if it orders the rows alike at all times. Otherwise the rows are ordered by
        their risk at the median time of the failures, of which there must be at least one.
        """
        fit = stored_fit(self.estimator)
        if not self.causes and (fit is None or fit.predict_orders_all_rows):
            scores = np.zeros(len(self.y)) + self.estimator.predict(self.X)
            # Scikit-survival sets this attribute to False on models that predict times, for which higher means later.
            return scores if getattr(self.estimator, "_predict_risk_score", True) else -scores
        failed = self.failed(cause)
        time = WeightedSample(self.y.time[failed], self.y.weights[failed]).quantile([0.5])
        if fit:
            time = time.clip(fit.axis.time_of_event_at_zero, fit.axis.limit)
        # The strata's curves may start at different times, but their risks can be compared only from a common start.
        origins = self.origins()
        start = origins[origins < time].max(initial=0.0)
        if isinstance(fit, Fit):
            # The cumulative hazard orders the rows as the risk does, and still tells apart risks that round to one.
            return self.estimator.predict_cumulative_hazard_function(self.X, True, times=time, given=start)[:, 0]
        return self.risks(time, cause, start, to_rank=True)[:, 0]

    def _index_of(self, cause: Any) -> int:
        if not self.causes:
            name = type(self.estimator).__name__
            raise argument_error("cause", f"None for {name}, since only CompetingRisks has causes", cause)
        if not (np.isscalar(cause) and cause in self.causes):
            raise argument_error("cause", f"None or one of {listed(self.causes)}", cause)
        return self.causes.index(cause)


def survival_at(
    estimator: Any, X: Any, times: np.ndarray, tolerance: float = SAME_TIME, given: float | None = None
) -> np.ndarray:
    """Return the predicted survival as an array (rows, times), from an estimator of this package or of another.

    A curve that ends before one of the times is continued at its last value. `tolerance` is the relative difference
    within which two times count as equal. It exceeds the default if the times came in a coarse type such as float32.
    """
    if fit := stored_fit(estimator):
        times = times.clip(max=fit.axis.limit)
        return estimator.predict_survival_function(X, return_array=True, times=times, given=given)
    if not hasattr(estimator, "predict_survival_function"):
        raise ValueError(f"{type(estimator).__name__} predicts no survival curves. Judge it by concordance_scorer.")
    curves = estimator.predict_survival_function(X)
    if tolerance > SAME_TIME:
        # The steps of another package's curve lie at the training times, which float32 has shifted slightly. A
        # requested time within `tolerance` of a step is moved onto it, so that the shift cannot decide on which side of
        # the step it falls.
        times = snap(times, np.asarray(curves[0].x, float), tolerance)

    def evaluate(when: np.ndarray) -> np.ndarray:
        return np.array([np.atleast_1d(curve(when.clip(*curve.domain))) for curve in curves])

    return evaluate(times) / evaluate(np.array([given])).clip(min=1e-300) if given else evaluate(times)
