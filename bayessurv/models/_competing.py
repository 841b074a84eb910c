"""Competing risks: a model of each cause's hazard, and the cumulative incidences that the causes give together.

A resolution is the unit to which times were rounded. A `Recording` describes that rounding for a whole table, whose
rows may differ in their resolutions. Its field `mixed` is None unless they do. The rounding is found once, from the
events of all causes, so that all causes share it. The gamma-process models, `GammaWearPH` and `GammaProcessPH`, have no
hazard rate and no argument `resolution`.
"""

from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, MetaEstimatorMixin, clone
from sklearn.utils import Tags

from .._baselines.profiled.bootstrap import SharedWeights, sharing
from .._checks.continued_rows import count_subjects, warn_if_rows_go_on_after_events
from .._checks.leakage import parts_of_outcome, warn_of_outcome_in_columns
from .._imputation.table import competing_with
from .._input.arguments import argument_error, make_generator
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
from .._wrappers import encoded_names, fit_transform_earlier_steps, fit_weighted, last_step, unwrap
from ..results import Interval
from ._base import SurvivalModel
from ._common import checked_fit, predictive_curves, read_request, with_survival_tags


class CompetingRisks(MetaEstimatorMixin, BaseEstimator):
    """Several causes of failure, of which the first to strike ends the follow-up.

    A clone of the estimator is fitted to each cause, with the other causes as censoring, so its coefficients are log
    ratios of cause-specific hazards. Together they give each cause's cumulative incidence: the chance of having failed
    from that cause by some time.

    If times were rounded, it is unknown how long a subject who failed from another cause was at risk within their last
    unit of time. Half of those subjects are censored at the start of that unit, and half at its end. See
    :doc:`/guide/competing`.

    Parameters
    ----------
    estimator : any other bayessurv estimator, or a pipeline that ends in one
    censored : value of y, None or "auto", default="auto"
        The value in y's field of causes that marks censoring, or None if no row is censored. Each other value is a
        cause, and there may be up to 50. "auto" is 0 if the values are numbers, and otherwise the label that starts
        with "censor" in any letter case.

    Attributes
    ----------
    causes_ : ndarray
        The causes, sorted.
    estimators_ : list
        The fitted clone of `estimator` for each cause, in the order of ``causes_``.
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
        """Fit a clone of the estimator to each cause.

        Parameters
        ----------
        X : array-like or None
            As the estimator takes it.
        y : structured array or DataFrame
            A time, optionally an entry time, and the field of causes. That field is named ``event``, ``status`` or
            ``cause``, and has whole numbers, text or categories. Interval-censored data are refused.
        sample_weight : array-like of shape (n_samples,), optional
            As the estimator takes it. In a pipeline the weights go to the last step.

        Returns
        -------
        self

        Warns
        -----
        MisfitWarning
            If times are rounded so coarsely that over half of those at risk fail within one unit. Each cause's fit may
            give further warnings, which name that cause.
        UserWarning
            If ``censored="auto"`` finds no censored row, or if a subject seems to have further rows after an event, as
            in an illness-death table.
        """
        prefix, final = last_step(self.estimator)
        if not isinstance(final, SurvivalModel):
            raise argument_error(
                "estimator", "one of bayessurv's six estimators, or a pipeline that ends in one", final
            )
        y, sample_weight = pair_by_position(X, y=y, sample_weight=sample_weight)
        # A row's ending is its value in the field of causes: a cause, or the mark of censoring.
        endings = CauseOutcome.read(y)
        seen_values = endings.values_in(read_weights(sample_weight, len(endings.codes)) > 0)
        censored = find_censored(self.censored, seen_values)
        causes = [value for value in seen_values if value != censored]
        # In this outcome, a failure from any cause is an event.
        outcome = endings.outcome(censored, sample_weight)
        check_causes(causes, endings.name)
        check_same_length(len(outcome) if X is None else count_rows(X), outcome)
        specification = final._specification()
        outcome = specification.weighted(outcome)
        has_weight = outcome.weights > 0
        kept = outcome[has_weight]

        # Strata may differ in their resolutions. So the strata are read here, before any cause is fitted, to find
        # resolutions that all causes share.
        strata = np.zeros(len(outcome), np.intp)
        if specification.strata is not None:
            _, rows = specification.design(
                fit_transform_earlier_steps(self.estimator, X, outcome.structured()), outcome
            )
            strata[has_weight] = rows.strata
        recording = specification.recording(kept, strata[has_weight])
        resolutions = np.broadcast_to(recording.resolutions(outcome, strata), len(outcome))
        if specification.prior.traits.has_hazard_rate:
            warn_if_ambiguous(recording, takes_intervals=False)
        if resolutions.any() and len(causes) > 1:
            warn_if_too_coarse(kept.unweighted if specification.is_robust else kept, resolutions[has_weight])

        to_fit = _with_censoring_rounded(outcome, recording, strata) if recording.rounds_censoring else outcome
        cause_of_row = endings.indices(causes)
        estimators = []
        rng = make_generator(final.random_state)
        seeds = rng.integers(2**32, size=len(causes)).tolist()
        # In a robust fit all causes get the same random weights, since their estimates rest on the same subjects.
        weights_seed = int(rng.integers(2**63)) if specification.is_robust else 0
        has_weights = sample_weight is not None or specification.is_robust
        for index, seed in enumerate(seeds):
            estimators.append(clone(self.estimator).set_params(**{f"{prefix}random_state": seed}))
            with warnings_about(f"Cause {causes[index]!r}"):
                _fit_cause(
                    estimators[-1], X, to_fit, cause_of_row, index, recording, resolutions, has_weights, weights_seed
                )

        fits = [stored_fit(last_step(estimator)[1]) for estimator in estimators]
        ending_codes = endings.indices(seen_values)[has_weight]
        design = fits[0].with_names(encoded_names(estimators[0])).design
        encoded_rows = design.read(unwrap(estimators[0], X)[1], outcome)
        if len(causes) > 1:
            # A column of X that copies part of the outcome gets a warning. Each clone has checked the outcome that it
            # saw. That leaves the cause, the flag for failure from any cause and, if times were rounded, the recorded
            # times, some of which the clones saw moved to the start of their unit.
            unchecked = parts_of_outcome(kept) if resolutions.any() else {"event flag": kept.event}
            unchecked = unchecked | {"cause": ending_codes}
            warn_of_outcome_in_columns(encoded_rows.covariates, design.names, unchecked, kept.entry)
        warn_if_rows_go_on_after_events(encoded_rows, kept, ending_codes)
        axis = _common_axis(fits, kept, recording)
        self._fitted = CompetingFit(estimators, causes, censored, axis, count_subjects(encoded_rows, kept))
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
        """Return the posterior mean of each row's chance of having failed from each cause by each time.

        Parameters
        ----------
        X : array-like or None
        times : array-like of shape (n_times,)
        given : float or array-like of shape (n_samples,), optional
            A time at which the rows are known to be free of all causes. The default is the earliest training entry.

        Returns
        -------
        ndarray of shape (n_samples, n_causes, n_times)
            At each time, a row's incidences and its `predict_survival_function` sum to one.
        """
        fit = checked_fit(self)
        return fit.curves.predictive(*read_request(fit, X, given, times), "incidence")

    def predict_survival_function(
        self, X: Any, return_array: bool = False, *, times: Any = None, given: Any = None
    ) -> np.ndarray:
        """Return the posterior mean of each row's chance of being free of all causes.

        The arguments and the result are as in `JumpHazard.predict_survival_function`.
        """
        return predictive_curves(self, X, return_array, times, given, "survival")

    def predict_draws(self, X: Any, times: Any, cause: Any = None, *, given: Any = None) -> np.ndarray:
        """Return the cumulative incidence of `cause` in every draw from the posterior.

        Without a `cause`, return the draws of the chance of being free of all causes.

        Returns
        -------
        ndarray of shape (n_chains * n_draws, n_samples, n_times)
        """
        fit = checked_fit(self)
        return fit.curves.draws(*read_request(fit, X, given, times), fit.index_of(cause))

    def predict_interval(
        self, X: Any, times: Any, cause: Any = None, prob: float = 0.95, *, given: Any = None
    ) -> Interval:
        """Return the posterior mean of the cumulative incidence of `cause`, with equal-tailed credible intervals.

        Each interval has the probability `prob` at its time. Without a `cause`, the curve is the chance of being free
        of all causes.

        Returns
        -------
        estimate, lower, upper : ndarray of shape (n_samples, n_times)
            As a named tuple.
        """
        fit = checked_fit(self)
        return fit.curves.intervals(*read_request(fit, X, given, times), fit.index_of(cause), prob)

    def log_predictive(self, X: Any, y: Any) -> np.ndarray:
        """Return the log posterior predictive likelihood of each row's time and cause.

        As in `JumpHazard.log_predictive`, a censored row's likelihood is a probability, and a failure's is a density or
        a probability per unit of time.
        """
        return checked_fit(self).log_predictive(X, y, None)[0]

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Return the mean of `log_predictive` over the rows, weighted by `sample_weight`. Higher is better."""
        terms, weights = checked_fit(self).log_predictive(X, y, sample_weight)
        return float(np.average(terms, weights=weights))

    def summary(self, prob: float = 0.95, hazard_ratios: bool = False) -> pd.DataFrame:
        """Return the summaries of ``estimators_`` as one table, indexed by (cause, parameter)."""
        table = checked_fit(self).by_cause(lambda fit: fit.summary(prob, hazard_ratios))
        return table.rename_axis(["cause", "parameter"])

    def __sklearn_tags__(self) -> Tags:
        tags = with_survival_tags(super().__sklearn_tags__())
        tags.input_tags.allow_nan = getattr(self.estimator, "missing", None) == "impute"
        return tags

    def __getstate__(self) -> dict[str, Any]:
        return save_estimator(super().__getstate__())

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(load_estimator(state, type(self).__name__))


def _fit_cause(
    model: Any,
    X: Any,
    y: Outcome,
    causes: np.ndarray,
    cause: int,
    recording: Recording,
    resolutions: np.ndarray,
    has_weights: bool,
    weights_seed: int,
) -> None:
    """Fit `model` to one `cause`, with the others as censoring. `causes` has each row's, or is negative if censored.

    `resolutions` has each row's resolution. The model's argument `resolution`, if it has one, is overwritten. The
    weights of `y` are passed on if `has_weights`. A robust fit makes its random weights from `weights_seed`.
    """
    # `rows` has the position in X of each row of `outcome`. A position may occur twice: a weighted row that failed from
    # another cause may be censored partly at the start of its last unit of time, and partly at the end.
    rows, outcome = censor_other_causes(X, y, causes == cause, resolutions)
    _, final = last_step(model)
    for name in ("background", "external"):
        if getattr(final, name, None) is not None:
            raise ValueError(
                f"CompetingRisks cannot be combined with `{name}`, which counts the deaths from all causes, so that "
                "each cause would count them again. Leave it out, or fit one model to the events of all causes."
            )
    has_hazard_rate = final._specification().prior.traits.has_hazard_rate
    # The argument `resolution` cannot state a unit for each row. So if the rows differ in their units, the model gets
    # each event as a censoring interval.
    as_intervals = has_hazard_rate and recording.mixed is not None
    if as_intervals:
        units = resolutions[rows]
        outcome = outcome.with_events_at_zero_moved(units).rounded(units, np.unique(outcome.time))
    if has_hazard_rate:
        final.set_params(resolution=0.0 if as_intervals else recording.resolution)
    table = X if len(rows) == len(y) else take_rows(X, rows)
    kept = rows[outcome.weights > 0]
    shared = SharedWeights(weights_seed, kept, is_weighted=bool(np.ptp(y.weights[kept])))
    with competing_with(np.where(causes == cause, -1, causes)[kept]), sharing(shared):
        fit_weighted(model, table, outcome.structured(), outcome.weights if has_weights else None)
    if as_intervals:
        # The fitted model must still score times in the units in which they were recorded.
        axis = replace(final._fitted.axis, resolution=recording.resolution, mixed=recording.mixed)
        final._fitted = replace(final._fitted, axis=axis)


def _with_censoring_rounded(y: Outcome, recording: Recording, strata: np.ndarray) -> Outcome:
    """Return `y` with its censoring times rounded to the unit of the event times, where they were recorded more finely.

    `strata` has the index of each row's stratum. The event times stay as they are.
    """
    rounded_times = recording.with_intervals(y, strata).time
    # A row that is rounded back to its entry has no time at risk. Its entry and time become zero, so it adds nothing.
    dropped = ~y.event & (rounded_times <= y.entry)
    return replace(y, entry=y.entry * ~dropped).ending_at(np.where(y.event, y.time, rounded_times * ~dropped))


def _common_axis(fits: list[Fit], y: Outcome, recording: Recording) -> TimeAxis:
    """Return one `TimeAxis` for all causes, merged from those of their fits.

    A `TimeAxis` checks the times at which predictions are asked for. It also has the resolution for scoring events: an
    event recorded at t is scored as one in (t - resolution, t].
    """
    axes = [fit.axis for fit in fits]
    resolution, mixed = recording.resolution, recording.mixed
    if not fits[0].has_hazard_rate:
        # A gamma-process model has no density, so it needs a positive resolution even for exact times. It takes the
        # typical gap between event times. If the rows differ in their units, only the events that were recorded in the
        # finest unit count.
        resolution = mixed.finest_gap if mixed else typical_gap(y.time, y.event * y.weights, y.weights)
    last_time = min(axis.last_time for axis in axes)
    at_zero = min(axis.time_of_event_at_zero for axis in axes)
    jump_times = np.unique(np.concatenate([axis.known for axis in axes]))
    # The causes' fits have the same strata, so what the first knows of their follow-up holds for all.
    thin_ends = tuple(map(min, zip(*(axis.thin_ends for axis in axes), strict=False)))
    return replace(
        axes[0], last_time=last_time, known=jump_times, time_of_event_at_zero=at_zero, resolution=resolution,
        tolerance=y.tolerance, mixed=mixed, thin_ends=thin_ends,
    )  # fmt: skip
