"""The base class of the priors of a proportional-hazards model's baseline hazard.

An argument of a prior may be "auto". To resolve a prior is to replace each "auto" by a value that suits the data.
"""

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
    """Draws of one stratum's baseline: the parameters that `posterior_` reports, and the hazard functions."""

    parameters: list[Parameter]
    baseline: Baseline


class BaselinePrior(ABC):
    """The prior of a baseline hazard. A subclass is a frozen dataclass, with fields named after the model's arguments.

    A fit calls `shared` once with all the training data, and then calls `resolved` on the result with each stratum's
    data. `check`, `shared`, `level_is_automatic`, `is_automatic`, `conditions_on_one_case`, `arguments_for`,
    `arguments_needing_data` and `advice_for_misfit` are called on the prior as the user wrote it. The other methods are
    called on a resolved prior.
    """

    # What the model can do, such as whether it has a hazard rate or fits fractional weights.
    traits: ClassVar[Traits] = Traits()
    # The names of the arguments that `advice_for_misfit` may suggest setting back to "auto".
    automatic: ClassVar[tuple[str, ...]]
    # The name of the argument that sets the level (the overall size) of the hazard, and then the names of any others
    # whose values depend on where the covariates are centred.
    level_arguments: ClassVar[tuple[str, ...]]
    # Whether `posterior_` has a parameter that scales with the hazard, and so depends on where the covariates are
    # centred. The `risk_power` of that `Parameter` says how it scales.
    reports_levels: ClassVar[bool] = False

    @abstractmethod
    def check(self) -> None:
        """Raise a ValueError that names the argument out of range."""

    @abstractmethod
    def resolved(self, data: TrainingData) -> Self:
        """Return the prior with each "auto" scaled to one stratum's rows."""

    @abstractmethod
    def used(self) -> list[str]:
        """Return the names of the arguments that take effect. JumpHazard's `nu`, say, has none if trend=None."""

    @abstractmethod
    def sampler_maker(self, data: TrainingData) -> MakeBaseline:
        """Return a function from a chain's state to a new baseline sampler."""

    @abstractmethod
    def collect(self, draws: Arrays, data: TrainingData, link: Link, seeds: np.ndarray) -> BaselineDraws:
        """Turn the arrays that the chains' samplers recorded into parameters and hazard functions.

        `link` gives the rows' relative risks in each draw. `seeds` has one seed for each draw, which generates the part
        of the hazard that the chain did not sample, such as the part past the data.
        """

    @abstractmethod
    def draw(self, data: TrainingData, rng: np.random.Generator) -> BaselineDraws:
        """Return one draw from the prior. `data` supplies only the end of the follow-up."""

    def shared(self, data: TrainingData) -> Self:
        """Return the prior after resolving what all strata must share, such as the times at which the hazard steps."""
        return self

    @property
    def level_is_automatic(self) -> bool:
        """Whether the argument that sets the level of the hazard is "auto"."""
        return is_auto(getattr(self, self.level_arguments[0]))

    @property
    def is_automatic(self) -> bool:
        """Whether the user has left the whole prior to "auto"."""
        return all(is_auto(getattr(self, name)) for name in self.automatic if name in self.used())

    @property
    def monotone_sign(self) -> int:
        """One if the hazard may only rise, minus one if it may only fall, and otherwise zero."""
        return 0

    @property
    def conditions_on_one_case(self) -> bool:
        """Whether the prior is so vague that a stratum with one event gives the conditional logistic likelihood."""
        return False

    def is_constant_after(self, last_time: float) -> bool:
        """Return whether the prior keeps the hazard at its last level, in a follow-up that ends at `last_time`."""
        return False

    def arguments_for(self, resolved: tuple[Self, ...]) -> dict[str, Any]:
        """Return the arguments to report in the fitted model's `priors_`, given each stratum's resolved prior.

        An argument has its resolved value if all strata agree on that, and otherwise the value that the user gave.
        """
        arguments = {}
        for name in resolved[0].used():
            values = [getattr(prior, name) for prior in resolved]
            arguments[name] = copy(values[0]) if values.count(values[0]) == len(values) else getattr(self, name)
        return arguments

    def arguments_needing_data(self, resolved: Self) -> list[str]:
        """Return the names of the arguments that depend on data, and so make it impossible to draw from the prior."""
        return [name for name in resolved.used() if is_auto(getattr(self, name))]

    def advice_for_misfit(self, resolved: Self) -> list[str]:
        """Return the changes of argument to suggest, the likeliest first, when the hazard cannot follow the data."""
        return advice_for_auto(self, [name for name in self.automatic if name in resolved.used()])

    @property
    def fixed_change_times(self) -> np.ndarray:
        """The times at which the prior lets the hazard jump in every draw, such as a piecewise exponential's cuts."""
        return np.empty(0)

    def attributes(self) -> dict[str, Any]:
        """Return the fitted estimator's public attributes that only this model has, by name."""
        return {}
