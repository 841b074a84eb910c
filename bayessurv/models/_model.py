"""What a model must supply, and the fit that is the same for all."""

import copy
import warnings
from abc import ABC, abstractmethod
from typing import Any, NamedTuple, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._data.covariates import column_names, column_spread, read_covariates
from .._data.outcome import Outcome, read_outcome
from .._data.times import TimeAxis
from .._data.training import TrainingData
from .._persistence.states import load_estimator, save_estimator
from .._posterior.diagnostics import warn_if_unconverged
from .._posterior.export import Labels, named_scalars
from .._posterior.hazards import Hazards
from .._sampling.runner import Runner
from ._arguments import Seed, check_at_least, draw_seeds, is_auto, is_integer, make_generator, refuse
from ._docstrings import fill_docstring


class Draws(NamedTuple):
    """Parameters by their keys in `posterior_`, with draws along the first axis, and the hazards they give."""

    parameters: dict[str, np.ndarray]
    hazards: Hazards


class Model(BaseEstimator, ABC):
    """The inside of an estimator: its arguments, its fitted state, and the hooks that a model fills in."""

    posterior_: dict[str, np.ndarray]
    priors_: dict[str, Any]
    _hazards: Hazards
    _axis: TimeAxis
    _typical_row: np.ndarray
    _covariate_free: bool

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        cls.__doc__ = fill_docstring(cls.__doc__)

    def __init__(
        self,
        n_draws: int,
        n_warmup: int,
        n_chains: int,
        thin: int,
        n_jobs: int | None,
        random_state: Seed,
        verbose: int,
    ) -> None:
        self.n_draws, self.n_warmup, self.n_chains, self.thin = n_draws, n_warmup, n_chains, thin
        self.n_jobs, self.random_state, self.verbose = n_jobs, random_state, verbose

    @abstractmethod
    def _check_arguments(self) -> None:
        """Raise a ValueError that names the argument out of range."""

    @abstractmethod
    def _resolve_priors(self, data: TrainingData) -> dict[str, Any]:
        """Each argument that the model uses, with "auto" scaled to the data. It becomes `priors_`."""

    @abstractmethod
    def _sample(self, data: TrainingData, priors: dict[str, Any], runner: Runner) -> Draws:
        """Run the chains."""

    @abstractmethod
    def _draw_from_prior(self, data: TrainingData, priors: dict[str, Any], rng: np.random.Generator) -> Draws:
        """One draw, for the covariates and the follow-up of `data`."""

    @abstractmethod
    def _risk_scores(self, X: np.ndarray) -> np.ndarray:
        """Higher means an earlier event."""

    def _arguments_that_need_data(self, priors: dict[str, Any], n_columns: int) -> list[str]:
        """Those that make it impossible to draw from the prior."""
        return [name for name in priors if is_auto(getattr(self, name)) and (name != "coef_scale" or n_columns)]

    def _labels(self) -> Labels:
        """Names for the entries of each vector in `posterior_`."""
        labels = {"coef": ("feature", column_names(self))}
        if hasattr(self, "cuts_"):
            labels["rates"] = ("piece", [str(piece) for piece in range(len(self.cuts_) + 1)])
        return labels

    def _watched(self, data: TrainingData, times: np.ndarray) -> dict[str, np.ndarray]:
        """What the convergence warning judges: arrays (chains, draws) that move in a healthy chain."""
        moving = {key: draws for key, draws in self.posterior_.items() if key not in ("n_jumps", "rates")}
        z = self._hazards.link.load(self._typical_row, slice(0, 1)).z[0]
        curves = np.einsum("m,tmd->td", z, self._hazards.baseline.watched(times))
        quantities = named_scalars(moving, self._labels()) | {
            f"the baseline at time {time:.4g}": curve.reshape(self.n_chains, -1)
            for time, curve in zip(times, curves, strict=True)
            if curve.min() > 1e-100  # without events a vague baseline underflows, and then shows nothing
        }
        return {name: draws for name, draws in quantities.items() if draws.any()}

    def _fit(self, X: Any, y: Any) -> Self:
        """Work on a copy and take over its state in one step, so that a failed fit changes nothing."""
        runner = self._make_runner()
        self._check_arguments()
        new = copy.copy(self)
        outcome = read_outcome(y)
        data = TrainingData.from_rows(read_covariates(new, X, reset=True, y=outcome), outcome)
        new.priors_ = new._resolve_priors(data)
        if not data.y.event.any():
            warnings.warn("y has no events (all rows are censored), so the result rests on the prior.", stacklevel=3)
        parameters, new._hazards = new._sample(data, new.priors_, runner)
        new.posterior_ = {
            key: draws.reshape(self.n_chains, self.n_draws, *draws.shape[1:]).copy()
            for key, draws in parameters.items()
        }
        new.unique_times_ = np.unique(data.y.time)
        known = np.union1d(new.unique_times_, getattr(new, "cuts_", []))
        new._axis = TimeAxis(data.last_time, known, data.time_of_event_at_zero)
        new._typical_row = data.X.mean(axis=0, keepdims=True)
        new._covariate_free = not column_spread(data.X).any()
        ends = data.event_times if data.y.event.sum() > 3 else data.y.time
        warn_if_unconverged(new._watched(data, np.unique(np.quantile(ends, [0.25, 0.5, 0.9]))))
        self.__dict__ = new.__dict__
        return self

    def _make_runner(self) -> Runner:
        for name, least in (("n_draws", 1), ("n_warmup", 0), ("n_chains", 1), ("thin", 1)):
            check_at_least(self, name, least, integer=True)
        if not isinstance(self.verbose, bool):
            check_at_least(self, "verbose", 0, integer=True)
        if self.n_jobs is not None and (not is_integer(self.n_jobs) or self.n_jobs == 0):
            raise refuse("n_jobs", "None, a positive integer, or -1 for all cores", self.n_jobs)
        rng = make_generator(self.random_state)
        n_chains, n_draws = int(self.n_chains), int(self.n_draws)
        if n_chains * n_draws > 2**40:
            raise MemoryError(f"No memory for {n_chains} chains of {n_draws} draws. Lower n_draws.")
        pilot, *seeds = draw_seeds(rng, n_chains + 1).tolist()
        return Runner(
            seeds, pilot, draw_seeds(rng, n_chains * n_draws), int(self.n_warmup), n_draws, int(self.thin),
            self.n_jobs, bool(self.verbose),
        )  # fmt: skip

    def _read_rows(self, X: Any, y: Outcome | None = None) -> np.ndarray:
        check_is_fitted(self)
        if X is None and self._covariate_free:
            return np.repeat(self._typical_row, 1 if y is None else len(y), axis=0)
        return read_covariates(self, X, reset=False, y=y)

    def _read_rows_and_outcome(self, X: Any, y: Any) -> tuple[np.ndarray, Outcome]:
        check_is_fitted(self)
        outcome = read_outcome(y).with_events_at_zero_moved(self._axis.time_of_event_at_zero)
        time, entry = self._axis.read(outcome.time, "The times in y"), self._axis.read(outcome.entry)
        return self._read_rows(X, outcome), Outcome(outcome.event, time, entry)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.input_tags.sparse = True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        return save_estimator(super().__getstate__())

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(load_estimator(state, type(self).__name__))
