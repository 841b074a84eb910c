"""What a model must supply, and the fit that is the same for all."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._data.coded_bounds import warn_of_coded_upper_bound
from .._data.columns import warn_if_far_outside, warn_of_wild_values
from .._data.continued_rows import count_subjects
from .._data.covariates import column_names, read_covariates
from .._data.durations import as_numbers
from .._data.labels import LabelColumns
from .._data.leakage import parts_of_outcome, warn_of_outcome_in_columns, warn_of_saved_index
from .._data.outcome import Outcome, read_outcome, refuse_bounds
from .._data.pairing import pair_by_position
from .._data.precision import restore_recorded
from .._data.recording import Recording, find_recording, warn_if_ambiguous, warn_if_strata_differ
from .._data.resolution import automatic_resolution, warn_of_completed_units
from .._data.thin_start import warn_if_thin_start
from .._data.time_axis import TimeAxis
from .._data.training import TrainingData
from .._data.weights import NO_VALID_INTERVALS, are_fractional, warn_of_fractions
from .._mcmc.runner import Arrays, Runner
from .._posterior.diagnostics import acceptance_table, warn_if_unconverged
from .._posterior.export import Labels, named_scalars
from .._posterior.hazard_draws import AnyHazards
from .._posterior.misfit import warn_if_misfit
from .._warnings import warn
from ._arguments import is_auto, is_number, needs_data, refuse
from ._docstrings import fill_docstring
from ._sampled import SampledEstimator

Priors = dict[str, Any]


class Draws(NamedTuple):
    """Parameters by their keys in `posterior_`, with draws along the first axis, and the hazards they give."""

    parameters: Arrays
    hazards: AnyHazards


class Model(SampledEstimator):
    """The fit, the state that it leaves, and the hooks that a model fills in."""

    posterior_: Arrays
    priors_: Priors
    acceptance_: pd.DataFrame
    _hazards: AnyHazards
    _axis: TimeAxis
    _typical_row: np.ndarray  # one for each stratum
    _covariate_free: bool
    _ranges: np.ndarray
    _label_columns = LabelColumns()
    _rows_and_subjects: tuple[int, int] | None = None  # their numbers, if the training rows continue one another
    _flexible_alternative = "JumpHazard"
    _fits_fractional_weights = False
    _of_predictor: tuple[str, ...] = ()  # the arguments, and entries of `posterior_`, that are not the baseline's

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        cls.__doc__ = fill_docstring(cls.__doc__)

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Sample the posterior.

        Parameters
        ----------
        X : array-like, data frame or sparse matrix of shape (n_samples, n_features), or None
            Numeric covariates, and any columns that `strata` or `frailty` name. None, no columns or constant columns
            give the covariate-free model.
        y : structured array, data frame or array of shape (n_samples, 2)
            An event flag and a time, in either order. The models with a hazard rate also take two fields ``lower``
            and ``upper``, for an event in (lower, upper]. A further field named ``entry`` gives delayed entry.
            A row censored at time zero adds nothing. An event there lies in (0, resolution], or with exact times
            counts at half the smallest positive time. See :doc:`/data`.
        sample_weight : array-like of shape (n_samples,), optional
            The number of identical subjects that each row stands for; zero drops it. Only `PiecewiseExponentialPH`
            takes fractions. See :doc:`/designs`.

        Returns
        -------
        self
            A fit that fails or is interrupted leaves the estimator as it was.

        Warns
        -----
        ConvergenceWarning
            If chains disagree or stick.
        MisfitWarning
            If the events observed over time are not those that the model expects.
        OutlierWarning
            If a few values of a column lie wildly far from the rest.
        ExtrapolationWarning
            If, with delayed entry, fewer than five rows are at risk over a long first stretch.
        UserWarning
            If the table seems to have a slip or an ambiguity that :doc:`/data` lists, if the weights or the groups need
            another method (:doc:`/designs`), or if a default prior overrules the data (:doc:`/diagnostics`).

        Examples
        --------
        >>> from bayessurv import JumpHazard
        >>> from bayessurv.datasets import load_rossi
        >>> X, y = load_rossi()
        >>> JumpHazard(random_state=0).fit(X, y).posterior_["coef"].shape
        (4, 1000, 7)
        """
        runner = self._make_runner()
        self._check_arguments()
        new = object.__new__(type(self))  # its state is taken over in one step, so that a failed fit changes nothing
        new.__dict__.update(self.__dict__)
        outcome = read_outcome(*pair_by_position(X, y=y, sample_weight=sample_weight))
        new._check_weights(outcome)
        rows, outcome = read_covariates(new, X, reset=True, y=outcome), outcome[outcome.weights > 0]
        strata = new._label_columns.strata_of(rows)
        recording = new._resolve_recording(outcome, strata)
        data = TrainingData.from_rows(rows, outcome, recording if new._has_hazard_rate else None, new._label_columns)
        priors = new._resolve_priors(data)
        new.priors_ = dict(new._as_arguments(priors))
        if new._has_hazard_rate:
            new.priors_["resolution"] = recording.argument
            warn_if_ambiguous(recording)
        else:
            warn_if_strata_differ(recording, outcome, strata, type(new).__name__)
        warn_of_completed_units(outcome)
        warn_of_coded_upper_bound(outcome)
        warn_of_fractions(outcome.weights)
        new._warn_of_design(data)
        if not data.y.event.any():
            warn("y has no events (all rows are censored), so the result rests on the prior.")
        names = column_names(new)
        warn_of_outcome_in_columns(rows[:, : len(names)], names, parts_of_outcome(outcome), outcome.entry)
        warn_of_saved_index(names)
        warn_of_wild_values(data.covariates, data.y.weights, data.columns, names)
        warn_if_thin_start(data)
        new._keep(data, recording, *new._sample(data, priors, runner))
        new._rows_and_subjects = count_subjects(rows, outcome)
        warn_if_unconverged(new._monitored(data))
        warn_if_misfit(new._hazards, data, type(new).__name__, new._cures_for_misfit(), new._cure_for_ties(outcome))
        new._warn_of_effects(data)
        self.__dict__ = new.__dict__
        return self

    @property
    def _has_hazard_rate(self) -> bool:
        """Such a model has the argument `resolution`, and takes intervals."""
        return hasattr(self, "predict_hazard_function")

    def _resolve_recording(self, y: Outcome, strata: np.ndarray) -> Recording:
        """A model without a hazard rate fits the times as they stand, and needs their units only for its scores."""
        self._check_form(y)
        resolution: Any = getattr(self, "resolution", "auto")
        if is_auto(resolution):
            return find_recording(y, strata)
        if isinstance(resolution, timedelta | np.timedelta64):
            resolution = as_numbers(pd.Series([resolution]), "resolution")[0]
        if not is_number(resolution) or resolution < 0:
            raise refuse("resolution", "'auto', a positive number in the unit of the times, or 0", resolution)
        return Recording(float(restore_recorded(np.array([resolution], float), np.asarray(resolution).dtype)[0][0]))

    def _check_form(self, y: Outcome) -> None:
        if not self._has_hazard_rate:
            cure = "its likelihood needs to know which events are tied. Use PiecewiseExponentialPH or JumpHazard."
            refuse_bounds(y, type(self).__name__, cure)

    def _check_weights(self, y: Outcome) -> None:
        if are_fractional(y.weights) and not self._fits_fractional_weights:
            row = abs(y.weights - y.weights.round()).argmax()
            raise ValueError(
                f"{type(self).__name__} needs whole numbers in sample_weight, which counts identical subjects, but row "
                f"{row} has {y.weights[row]:.12g}. PiecewiseExponentialPH fits fractional counts. "
                f"{NO_VALID_INTERVALS}"
            )

    def _cure_for_ties(self, y: Outcome) -> list[str]:
        """For a misfit where many fail at one time."""
        chosen = self._has_hazard_rate and not is_auto(getattr(self, "resolution", "auto"))
        differs = chosen and self.priors_["resolution"] != automatic_resolution(y)  # CompetingRisks passes that value
        return ["resolution='auto', which takes tied times as rounded"] * bool(differs)

    def _keep(self, data: TrainingData, recording: Recording, draws: Draws, acceptance: Arrays) -> None:
        self._hazards, self.acceptance_ = draws.hazards, acceptance_table(acceptance, self.n_chains)
        self.posterior_ = {
            key: values.reshape(self.n_chains, self.n_draws, *values.shape[1:]).copy()
            for key, values in draws.parameters.items()
        }
        self.unique_times_ = data.times.copy()
        known = np.union1d(self.unique_times_, self._fixed_jump_times())
        strata = data.strata if data.labels.strata else []
        self._axis = TimeAxis(
            data.last_time,
            known,
            data.time_of_event_at_zero,
            data.origin,
            data.resolution,
            origins=tuple(rows.origin for rows in strata),
            tolerance=data.y.tolerance,
            last_times=tuple(float(rows.y.time.max()) for rows in strata),
            in_stratum=tuple(data.labels.in_stratum(code) for code in range(len(strata))),
            mixed=recording.mixed,
        )
        self._typical_row, varies, X = data.typical_rows, data.columns.spread > 0, data.covariates
        self._covariate_free = not (varies.any() or data.labels.names)
        self._ranges = np.where(varies, [X.min(axis=0), X.max(axis=0)], [[-np.inf], [np.inf]])

    # A model must give these five hooks.

    @abstractmethod
    def _check_arguments(self) -> None:
        """Raise a ValueError that names the argument out of range."""

    @abstractmethod
    def _resolve_priors(self, data: TrainingData) -> Priors:
        """Each argument that the model uses, with "auto" scaled to the data."""

    @abstractmethod
    def _sample(self, data: TrainingData, priors: Priors, runner: Runner) -> tuple[Draws, Arrays]:
        """Run the chains. Their acceptance rates come back beside the draws."""

    @abstractmethod
    def _draw_from_prior(self, data: TrainingData, priors: Priors, rng: np.random.Generator) -> Draws:
        """One draw, for the covariates and the follow-up of `data`."""

    @abstractmethod
    def _risk_scores(self, X: np.ndarray) -> np.ndarray:
        """Higher means an earlier event."""

    # It may extend these.

    def _as_arguments(self, priors: Priors) -> Priors:
        """`priors_`: arguments that would give the same model on the same data."""
        return priors

    def _warn_of_design(self, data: TrainingData) -> None:
        """Warn if the study's design does not suit the model's arguments."""

    def _warn_of_effects(self, data: TrainingData) -> None:
        """Warn, after the fit, if the data oppose the effects that it found."""

    def _draw_from_fitted_prior(self, stand_in: TrainingData, rng: np.random.Generator) -> AnyHazards:
        """One draw of the prior that `fit` used. `stand_in` has the follow-up and the labels, but not the rows."""
        priors = self.get_params() | self.priors_  # those of format 1 lack the later arguments
        return replace(self._draw_from_prior(stand_in, priors, rng).hazards, link=self._hazards.link)

    def _cures_for_misfit(self) -> list[str]:
        """What to try, the likeliest first, when the hazard cannot follow the data."""
        used = self.priors_.keys() - {"jump_times", "resolution", *self._of_predictor}
        automatic = [name for name, _, default in self._arguments if is_auto(default) and name in used]
        chosen = [name for name in automatic if not is_auto(getattr(self, name))]
        return [f"'auto' for {', '.join(chosen)}"] * bool(chosen) + [
            f"{self._flexible_alternative}(), whose hazard can take any shape"
        ]

    def _arguments_that_need_data(self, priors: Priors, n_columns: int) -> list[str]:
        """Those that make it impossible to draw from the prior."""
        return [name for name in priors if needs_data(name, getattr(self, name))]

    def _fixed_jump_times(self) -> np.ndarray:
        """Where the hazard may jump in every draw, besides the training times."""
        return np.empty(0)

    def _labels(self) -> Labels:
        """Names for the entries of each vector in `posterior_`."""
        return {}

    def _monitored_keys(self) -> list[str]:
        """The entries of `posterior_` that the convergence warning judges."""
        return [key for key in self.posterior_ if key in self.priors_]  # the learned hyperparameters

    def _monitored_times(self, data: TrainingData) -> np.ndarray:
        """At which it judges the baseline of these rows."""
        ends = data.events if data.events.size > 3 else data.ends
        return np.unique(ends.quantile([0.25, 0.5, 0.9]))

    def _monitored(self, data: TrainingData) -> Arrays:
        """All that it judges, by name: arrays (chains, draws) that move in a healthy chain."""
        quantities = named_scalars({key: self.posterior_[key] for key in self._monitored_keys()}, self._labels())
        z = self._hazards.link.load(self._typical_row, slice(0, 1)).z_in(0)[0]
        for code, (hazards, rows) in enumerate(zip(self._hazards.strata, data.strata, strict=True)):
            times = self._monitored_times(rows)
            terms = hazards.baseline.monitored(np.r_[rows.origin, times])
            quantities |= {
                f"the baseline at time {time:.4g}{data.labels.in_stratum(code)}": curve.reshape(self.n_chains, -1)
                for time, curve in zip(times, np.einsum("m,tmd->td", z, terms[1:] - terms[0]), strict=True)
                if curve.min() > 1e-100  # without events a vague baseline underflows, and then shows nothing
            }
        return {name: draws for name, draws in quantities.items() if draws.any()}

    # For the public methods.

    def _prior_hazards(self, n_draws: int) -> Iterator[AnyHazards]:
        """One draw at a time, and the same ones in every call."""
        rows, rng = self._typical_row, np.random.default_rng(0)
        censored = Outcome.exact(np.zeros(len(rows), bool), np.full(len(rows), self._axis.last_time))
        stand_in = TrainingData.from_rows(rows, censored, labels=self._label_columns)
        return (self._draw_from_fitted_prior(stand_in, rng) for _ in range(n_draws))

    def _read_rows(self, X: Any, y: Outcome | None = None) -> np.ndarray:
        check_is_fitted(self)
        if X is None and self._covariate_free:
            return np.repeat(self._typical_row, 1 if y is None else np.count_nonzero(y.weights), axis=0)
        rows = read_covariates(self, X, reset=False, y=y)
        warn_if_far_outside(rows[:, : self._ranges.shape[1]], self._ranges, column_names(self))
        return rows

    def _read_rows_and_given(self, X: Any, given: Any) -> tuple[np.ndarray, np.ndarray]:
        """Without covariates, X=None stands for as many rows as `given` has times."""
        pair_by_position(X, given=given)
        rows = self._read_rows(X)
        if X is None and np.ndim(given) == 1:
            rows = np.repeat(rows, max(len(given), 1), axis=0)
        return rows, self._axis.read_given(given, rows)

    def _read_subjects(self, X: Any, given: Any) -> tuple[AnyHazards, np.ndarray, np.ndarray]:
        """The same after the hazards, as `CompetingRisks` gives them."""
        return self._hazards, *self._read_rows_and_given(X, given)

    def _read_rows_and_outcome(self, X: Any, y: Any, sample_weight: Any) -> tuple[np.ndarray, Outcome, np.ndarray]:
        """The rows that weigh something, with the times as they were recorded, and which rows those are."""
        check_is_fitted(self)
        outcome = read_outcome(*pair_by_position(X, y=y, sample_weight=sample_weight))
        self._check_form(outcome)
        kept = outcome.weights > 0
        return self._read_rows(X, outcome), outcome[kept].on(self._axis), kept

    def _read_for_scores(self, X: Any, y: Any, sample_weight: Any = None) -> tuple[np.ndarray, Outcome, np.ndarray]:
        """The same, with each recorded event as the interval by which it is scored."""
        rows, outcome, kept = self._read_rows_and_outcome(X, y, sample_weight)
        return rows, outcome.as_scored(self._axis, self._resolution_of_scores(), self._axis.strata_of(rows)), kept

    def _read_as_fitted(self, X: Any, y: Any, sample_weight: Any) -> tuple[np.ndarray, Outcome]:
        """The training data again: only weights that `fit` takes, and events at time zero where it put them."""
        rows, outcome, _ = self._read_rows_and_outcome(X, y, sample_weight)
        self._check_weights(outcome)
        return rows, outcome.with_events_at_zero_moved(self._axis.time_of_event_at_zero)

    def _resolution_of_scores(self) -> float:
        baselines = [stratum.baseline for stratum in self._hazards.strata]
        return baselines[0].resolution_of_scores(self._axis, baselines)
