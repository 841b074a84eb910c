"""The interface of a whole model's prior. The fitting code that all estimators share uses a model only through it.

A prior holds an estimator's arguments, and knows how to sample the posterior. Some arguments may be "auto". To
*resolve* a prior is to replace each "auto" with a value chosen from the training data. A *draw* is one sample from the
posterior or from the prior. `Arrays` is a dict of arrays by name, and `FactorisedCurves` hold the draws of any row's
hazard.
"""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple, Self

import numpy as np

from .._input.outcome import Outcome, refuse_bounds
from .._input.weights import ADVICE_FOR_SAMPLING_WEIGHTS, are_fractional
from .._mcmc.runner import Arrays, Plan, Runner, Samples
from .._risk_sets.training import TrainingData
from .curves import Curves
from .factorised import FactorisedCurves
from .parameters import Parameter


class Draws(NamedTuple):
    """The draws of a model: its named parameters, and the hazard curves that predictions are made from."""

    parameters: list[Parameter]
    # The curves have any cured fraction, but no background hazard.
    curves: Curves


class Traits(NamedTuple):
    """What a kind of model can do, whatever its arguments are."""

    # False for the gamma-process models, whose cumulative hazard rises only by jumps. A model with a hazard rate takes
    # censoring intervals, and has the argument `resolution` for the unit to which times were rounded.
    has_hazard_rate: bool = True
    # Whether `sample_weight` may hold numbers that are not whole.
    fits_fractional_weights: bool = False
    # Whether the times at which the hazard changes are sampled, so that they have a posterior.
    learns_change_points: bool = False
    # Whether the estimator has the argument `tail`, which says what the hazard does after the follow-up.
    has_tail: bool = False
    # The estimator that a warning suggests when this model does not fit the data.
    flexible_alternative: str = "JumpHazard"

    def check_form(self, y: Outcome, model_name: str) -> None:
        """Raise a ValueError if `y` was given as censoring intervals and the model cannot take them."""
        if not self.has_hazard_rate:
            advice = "its likelihood needs to know which events are tied. Use PiecewiseExponentialPH or JumpHazard."
            refuse_bounds(y, model_name, advice)

    def check_weights(self, y: Outcome, model_name: str) -> None:
        """Raise a ValueError if `y` has fractional weights and the model needs whole numbers."""
        if are_fractional(y.weights) and not self.fits_fractional_weights:
            row = abs(y.weights - y.weights.round()).argmax()
            raise ValueError(
                f"{model_name} needs whole numbers in sample_weight, which counts identical subjects, but row {row} "
                f"has {y.weights[row]:.12g}. PiecewiseExponentialPH fits fractional counts. "
                f"{ADVICE_FOR_SAMPLING_WEIGHTS}"
            )


class ModelPrior(ABC):
    """A frozen dataclass of an estimator's arguments, either as the user wrote them or resolved.

    In `check`, `resolved`, `warn_of_design`, `by_follow_up` and `flexible_covariates`, and in each method with an
    argument `resolved`, `self` is the prior as the user wrote it. In the other methods, such as `plan` and `draw`,
    `self` is the resolved prior, which is saved with the fitted model.
    """

    @property
    @abstractmethod
    def traits(self) -> Traits: ...

    @abstractmethod
    def check(self) -> None:
        """Raise a ValueError that names the argument, if any argument is out of range."""

    @abstractmethod
    def resolved(self, data: TrainingData) -> Self:
        """Return a copy of the prior in which every "auto" has been replaced by a value chosen from the data."""

    @abstractmethod
    def arguments_for(self, resolved: Self) -> dict[str, Any]:
        """Return the estimator's attribute `priors_`, which has the values of the arguments that the fit used.

        Passing these values back to the estimator must give the same model on the same data.
        """

    @abstractmethod
    def arguments_needing_data(self, resolved: Self) -> list[str]:
        """Return the names of the arguments whose values depend on data, and so prevent a draw from the prior alone."""

    @abstractmethod
    def advice_for_misfit(self, resolved: Self) -> list[str]:
        """Return the changes of argument to suggest if the fitted hazard misfits the data, the most promising first."""

    def warn_of_design(self, data: TrainingData) -> None:  # noqa: B027
        """Warn, before the chains run, if the study's design does not suit the model, as when strata are very small."""

    def warn_of_effects(self, resolved: Self, curves: FactorisedCurves, data: TrainingData) -> None:  # noqa: B027
        """Warn, after the chains have run, if the prior has forced covariate effects that the data oppose."""

    def describes_hazard(self, data: TrainingData) -> bool:
        """Return whether the fitted hazard is meant to follow the events in time, so that its fit can be checked."""
        return True

    def by_follow_up(self, data: TrainingData) -> TrainingData:
        """Return the data, with strata only if each stratum's curves start and end with the stratum's follow-up."""
        return data

    def thin_ends(self, curves: FactorisedCurves, data: TrainingData) -> tuple[float, ...]:
        """Return the field `thin_ends` of the fit's `TimeAxis`, which is empty unless the tail follows a trend."""
        return ()

    @abstractmethod
    def flexible_covariates(self, data: TrainingData) -> tuple[list[int], list[int]]:
        """Return the indices of the covariates whose log hazard ratios may bend, and of those that vary in time.

        The imputation of missing values allows for both.
        """

    @abstractmethod
    def plan(self, data: TrainingData, runner: Runner) -> Plan:
        """Return what the `runner` needs to make a chain that samples the posterior."""

    @abstractmethod
    def collect(self, samples: Samples, data: TrainingData, seeds: np.ndarray) -> Draws:
        """Turn what the chains recorded into parameters and curves. `seeds` has a seed for each draw."""

    @abstractmethod
    def draw(self, data: TrainingData, rng: np.random.Generator) -> Draws:
        """Return one draw from the prior. It uses only the data's strata and the end of their follow-up."""

    @abstractmethod
    def checked_effects(self, curves: FactorisedCurves, data: TrainingData) -> Arrays:
        """Return, by name, the draws of covariate effects that are not parameters but whose convergence is checked.

        An example is the change in a time-varying coefficient from the start to the end of the follow-up.
        """

    @property
    def fixed_change_times(self) -> np.ndarray:
        """The times at which the model lets the hazard jump in every draw, such as a piecewise constant hazard's cuts.

        The event and censoring times of the training data need not be listed, since the caller adds those.
        """
        return np.empty(0)

    def assumed_after(self, last_time: float) -> str:
        """Return the sentences that say what the hazard does after the follow-up, and how to change that."""
        return (
            "There the hazard follows this model's prior, which ignores any trend in the data. For a forecast, use "
            "JumpHazard(tail='trend')."
        )

    def attributes(self, curves: FactorisedCurves) -> dict[str, Any]:
        """Return the estimator's public attributes that only some models have."""
        return {}
