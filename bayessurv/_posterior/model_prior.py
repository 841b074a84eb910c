"""The prior of a whole model, which is all that `fit` knows of it."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple, Self

import numpy as np

from .._input.outcome import Outcome, refuse_bounds
from .._input.weights import NO_VALID_INTERVALS, are_fractional
from .._mcmc.runner import Arrays, Runner
from .._risk_sets.training import TrainingData
from .factorised import FactorisedCurves
from .parameters import Parameter


class Draws(NamedTuple):
    parameters: list[Parameter]
    curves: FactorisedCurves


class Traits(NamedTuple):
    """What a model can do, whatever its arguments."""

    has_hazard_rate: bool = True  # then it has the argument `resolution`, and takes censoring intervals
    fits_fractional_weights: bool = False
    learns_change_points: bool = False
    flexible_alternative: str = "JumpHazard"  # the estimator that a misfit warning suggests

    def check_form(self, y: Outcome, who: str) -> None:
        if not self.has_hazard_rate:
            advice = "its likelihood needs to know which events are tied. Use PiecewiseExponentialPH or JumpHazard."
            refuse_bounds(y, who, advice)

    def check_weights(self, y: Outcome, who: str) -> None:
        if are_fractional(y.weights) and not self.fits_fractional_weights:
            row = abs(y.weights - y.weights.round()).argmax()
            raise ValueError(
                f"{who} needs whole numbers in sample_weight, which counts identical subjects, but row {row} has "
                f"{y.weights[row]:.12g}. PiecewiseExponentialPH fits fractional counts. {NO_VALID_INTERVALS}"
            )


class ModelPrior(ABC):
    """A frozen dataclass of an estimator's arguments. `resolved` gives another, in which nothing is "auto".

    In `check`, in `resolved`, and in each method with an argument `resolved`, `self` is the prior as the user wrote it.
    In the others, such as `sample` and `draw`, `self` is the resolved prior, which users save.
    """

    @property
    @abstractmethod
    def traits(self) -> Traits: ...

    @abstractmethod
    def check(self) -> None:
        """Raise a ValueError that names the argument out of range."""

    @abstractmethod
    def resolved(self, data: TrainingData) -> Self: ...

    @abstractmethod
    def arguments_for(self, resolved: Self) -> dict[str, Any]:
        """Return `priors_`: the arguments that were used, with values that give the same model on the same data."""

    @abstractmethod
    def needing_data(self, resolved: Self) -> list[str]:
        """Return the arguments that make it impossible to draw from the prior."""

    @abstractmethod
    def advice_for_misfit(self, resolved: Self) -> list[str]:
        """Return the changes of argument to try, the likeliest first, when the hazard cannot follow the data."""

    def warn_of_design(self, data: TrainingData) -> None:  # noqa: B027
        """Warn, before the chains run, if the study does not suit the arguments as the user wrote them."""

    def warn_of_effects(self, resolved: Self, curves: FactorisedCurves, data: TrainingData) -> None:  # noqa: B027
        """Warn, after the chains have run, if the data oppose the effects that they found."""

    @abstractmethod
    def sample(self, data: TrainingData, runner: Runner) -> tuple[Draws, Arrays]:
        """Run the chains, and return their draws and their acceptance rates."""

    @abstractmethod
    def draw(self, data: TrainingData, rng: np.random.Generator) -> Draws:
        """Return one draw from the prior. Of the data, only the strata and the end of the follow-up count."""

    @abstractmethod
    def checked_effects(self, curves: FactorisedCurves, data: TrainingData) -> Arrays:
        """Return, by name, draws of the effects that are no parameters but must converge too."""

    @property
    def fixed_change_times(self) -> np.ndarray:
        """The times, besides the training times, at which the hazard may jump in every draw."""
        return np.empty(0)

    def attributes(self, curves: FactorisedCurves) -> dict[str, Any]:
        """Return the estimator's public attributes that only some models have."""
        return {}
