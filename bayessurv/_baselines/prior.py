"""What a proportional-hazards model must say about its baseline."""

from abc import ABC, abstractmethod
from copy import copy
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from .._input.arguments import advice_for_auto, is_auto
from .._mcmc.runner import Arrays, MakeBaseline
from .._posterior.baseline import Baseline
from .._posterior.link import Link
from .._posterior.model_prior import Traits
from .._posterior.parameters import Parameter
from .._risk_sets.training import TrainingData


class BaselineDraws(NamedTuple):
    parameters: list[Parameter]
    baseline: Baseline


class BaselinePrior(ABC):
    """A frozen dataclass whose fields are named after the estimator's arguments.

    `shared` is called once with the whole table, and then `resolved` with each stratum. In those two, in `check`, and
    in each method with an argument `resolved`, `self` is the prior as the user wrote it. In the others it is resolved.
    """

    traits: ClassVar[Traits] = Traits()
    automatic: ClassVar[tuple[str, ...]]  # the arguments whose size "auto" sets by default
    # The argument that sets the level of the hazard, and then any other whose value depends on the row at the centre.
    level_arguments: ClassVar[tuple[str, ...]]
    reports_levels: ClassVar[bool] = False  # whether some of its parameters have a `risk_power`

    @abstractmethod
    def check(self) -> None:
        """Raise a ValueError that names the argument out of range."""

    @abstractmethod
    def resolved(self, data: TrainingData) -> Self:
        """Return the prior with each "auto" scaled to one stratum's rows."""

    @abstractmethod
    def used(self) -> list[str]:
        """Return the arguments that this model uses, as `nu` only with a trend, in their order."""

    @abstractmethod
    def sampler_maker(self, data: TrainingData) -> MakeBaseline:
        """Return a function from a chain's state to a new baseline sampler."""

    @abstractmethod
    def collect(self, draws: Arrays, data: TrainingData, link: Link, seeds: np.ndarray) -> BaselineDraws:
        """Read the samplers' draws. One seed for each draw generates the part of the path that was not sampled."""

    @abstractmethod
    def draw(self, data: TrainingData, rng: np.random.Generator) -> BaselineDraws:
        """Return one draw from the prior. Of the data, only the end of the follow-up counts."""

    def shared(self, data: TrainingData) -> Self:
        """Return the prior with whatever all strata must share resolved, such as cuts."""
        return self

    @property
    def level_is_automatic(self) -> bool:
        return is_auto(getattr(self, self.level_arguments[0]))

    def arguments_for(self, resolved: tuple[Self, ...]) -> dict[str, Any]:
        """Return the values that all strata's priors agree on, and the user's own where they differ."""
        arguments = {}
        for name in resolved[0].used():
            values = [getattr(prior, name) for prior in resolved]
            arguments[name] = copy(values[0]) if values.count(values[0]) == len(values) else getattr(self, name)
        return arguments

    # These mean what the members of `ModelPrior` with the same names do.

    def needing_data(self, resolved: Self) -> list[str]:
        return [name for name in resolved.used() if is_auto(getattr(self, name))]

    def advice_for_misfit(self, resolved: Self) -> list[str]:
        return advice_for_auto(self, [name for name in self.automatic if name in resolved.used()])

    @property
    def fixed_change_times(self) -> np.ndarray:
        return np.empty(0)

    def attributes(self) -> dict[str, Any]:
        return {}
