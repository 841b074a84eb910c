"""Cox's model, Kaplan-Meier and Aalen-Johansen, as estimators that `compare` can cross-validate on any table."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
from scipy.optimize import minimize
from scipy.special import exprel
from sklearn.base import BaseEstimator, clone
from sksurv.functions import StepFunction
from sksurv.linear_model import CoxPHSurvivalAnalysis

from .._input.causes import CauseOutcome
from .._input.frames import count_rows, take_rows
from .._input.outcome import Outcome, read_outcome
from .._numerics.blas import single_threaded_blas
from .._posterior.blocks import memory_blocks
from .._risk_sets.observed import aalen_johansen, kaplan_meier
from .._validation.scored_rows import survival_at
from .._warnings import recorded_warnings, warn
from .._wrappers import fit_in_fold, unwrap

# These ridge penalties are tried in turn. Without a penalty, scikit-survival's Cox model raises an error on collinear
# columns, and diverges on a column that separates the events from the other rows.
_RIDGES = (0.01, 0.1, 1, 10, 100)
# A fit counts as diverged if the training rows' highest and lowest log relative risks differ by at least this much. Its
# baseline hazard is then lost to rounding, and its survival curves can exceed one.
_WIDEST_LOG_RISKS = 25
_TINY = 1e-300


class RidgeCox(BaseEstimator):
    """Cox's model with the smallest penalty in `_RIDGES` that keeps the fit from diverging, or else the largest."""

    def fit(self, X: np.ndarray, y: np.ndarray, sample_weight: np.ndarray | None = None) -> Self:
        for ridge in _RIDGES:
            # NumPy's warnings are silenced, because a divergence is caught just below.
            with np.errstate(all="ignore"), single_threaded_blas(), recorded_warnings() as caught:
                if sample_weight is None:
                    self.model_ = CoxPHSurvivalAnalysis(alpha=ridge).fit(X, y)
                else:
                    self.model_ = _WeightedCox(X, read_outcome(y, sample_weight), ridge)
            if np.ptp(self.predict(X)) < _WIDEST_LOG_RISKS:
                break
        # Only the warnings of the fit that is kept concern the user.
        for warning in caught:
            warn(*warning)
        return self

    def predict(self, X: np.ndarray) -> np.ndarray:
        with single_threaded_blas():
            return self.model_.predict(X)

    def predict_survival_function(self, X: np.ndarray) -> Any:
        with single_threaded_blas():
            return self.model_.predict_survival_function(X)


class _WeightedCox:
    """Scikit-survival's Cox model for rows with weights, which that package does not take.

    It has Breslow's rule for ties and Breslow's baseline. With whole weights it gives the fit to the repeated rows.
    """

    def __init__(self, X: np.ndarray, y: Outcome, ridge: float) -> None:
        self._times, index = np.unique(y.time, return_inverse=True)
        event_weights = y.weights * y.event
        events = np.bincount(index, event_weights)

        def at_risk(risks: np.ndarray) -> np.ndarray:
            return np.bincount(index, y.weights * risks)[::-1].cumsum()[::-1].clip(min=_TINY)

        def loss(coef: np.ndarray) -> tuple[float, np.ndarray]:
            """Return minus the penalised log partial likelihood for each subject, and its gradient."""
            log_risks = X @ coef
            log_risks -= log_risks.max()
            totals = at_risk(risks := np.exp(log_risks))
            expected = y.weights * risks * (events / totals).cumsum()[index]
            value = events @ np.log(totals) - event_weights @ log_risks + ridge * coef @ coef / 2
            return value / y.weights.sum(), (X.T @ (expected - event_weights) + ridge * coef) / y.weights.sum()

        options = {"ftol": 1e-14, "gtol": 1e-9}
        self._coef = minimize(loss, np.zeros(X.shape[1]), jac=True, method="L-BFGS-B", options=options).x
        self._baseline = (events / at_risk(np.exp(self.predict(X)))).cumsum()

    def predict(self, X: np.ndarray) -> np.ndarray:
        return X @ self._coef

    def predict_survival_function(self, X: np.ndarray) -> list[StepFunction]:
        return [StepFunction(self._times, np.exp(-risk * self._baseline)) for risk in np.exp(self.predict(X))]


class KaplanMeier(BaseEstimator):
    """An estimator that ignores `X`: every row gets the Kaplan-Meier curve, and the same risk score."""

    def fit(self, X: Any, y: np.ndarray, sample_weight: np.ndarray | None = None) -> Self:
        self.curve_ = StepFunction(*kaplan_meier(read_outcome(y, sample_weight), 0.0))
        return self

    def predict(self, X: Any) -> np.ndarray:
        return np.zeros(count_rows(X))

    def predict_survival_function(self, X: Any) -> list[StepFunction]:
        return [self.curve_] * count_rows(X)


class AalenJohansen(BaseEstimator):
    """An estimator for competing risks that ignores `X`. `censored` is the value in `y` that marks censoring."""

    def __init__(self, censored: Any) -> None:
        self.censored = censored

    def fit(self, X: Any, y: Any, sample_weight: np.ndarray | None = None) -> Self:
        self.causes_, outcome, failed = _read_causes(y, self.censored, sample_weight)
        self.times_, self.incidences_ = aalen_johansen(outcome, failed, 0.0)
        return self

    def predict_cumulative_incidence(self, X: Any, times: np.ndarray, *, given: Any = None) -> np.ndarray:
        """Return the incidences as an array (1, causes, times). `given` is ignored, as all rows enter at time zero."""
        return self.incidences_[None, :, np.searchsorted(self.times_, times, side="right") - 1]


class CauseSpecificCox(BaseEstimator):
    """A clone of the model `cox` for each competing cause. `censored` is the value in `y` that marks censoring."""

    def __init__(self, cox: Any, censored: Any) -> None:
        self.cox, self.censored = cox, censored

    def fit(self, X: Any, y: Any, sample_weight: np.ndarray | None = None) -> Self:
        self.causes_, outcome, failed = _read_causes(y, self.censored, sample_weight)
        self.event_times_ = np.unique(outcome.time[outcome.event])
        outcomes = [replace(outcome, event=event).structured() for event in failed]
        self.models_ = [fit_in_fold(clone(self.cox), X, y_of_cause, None, sample_weight) for y_of_cause in outcomes]
        return self

    def predict_cumulative_incidence(self, X: Any, times: np.ndarray, *, given: Any = None) -> np.ndarray:
        """Return the incidences as an array (rows, causes, times), for rows that are event-free at the time `given`.

        The failures at each training event time are divided between the causes in proportion to their hazards.
        """
        steps = self.event_times_[self.event_times_ > given] if given else self.event_times_
        parts = []
        for block in memory_blocks(count_rows(X), len(self.models_) * len(steps)):
            rows = take_rows(X, np.arange(block.start, block.stop))
            survival = [survival_at(*unwrap(model, rows), steps, given=given) for model in self.models_]
            rises = np.diff(-np.log(np.stack(survival, axis=1).clip(min=_TINY)), prepend=0)
            total = rises.sum(axis=1, keepdims=True)
            failing = np.exp(total - total.cumsum(axis=2)) * exprel(-total) * rises
            incidences = np.pad(failing.cumsum(axis=2), ((0, 0), (0, 0), (1, 0)))
            parts.append(incidences[:, :, np.searchsorted(steps, times, side="right")])
        return np.concatenate(parts)


def _read_causes(y: Any, censored: Any, sample_weight: Any) -> tuple[list, Outcome, list[np.ndarray]]:
    """Return the causes in `y`, the outcome in which any of them is an event, and a mask of each cause's rows."""
    endings = CauseOutcome.read(y)
    outcome = endings.outcome(censored, sample_weight)
    causes = endings.values_in(outcome.event)
    return causes, outcome, [endings.indices(causes) == index for index in range(len(causes))]
