"""The prior of the piecewise exponential baseline: a hazard rate that is constant on each piece of time.

The cuts are the fixed times between the pieces. To resolve the prior is to replace each argument that is "auto" by a
value that suits the data. `BaselinePrior` has the contract of each method.
"""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np

from ... import _automatic as auto
from ..._input.arguments import (
    check_positive,
    draw_seeds,
    is_auto,
    is_integer,
    or_auto,
)
from ..._mcmc.runner import Arrays, MakeBaseline
from ..._posterior.link import Link
from ..._posterior.model_prior import Traits
from ..._posterior.parameters import Dimension, Parameter
from ..._risk_sets.cut_arguments import asks_for_quantile_cuts, check_cuts, place_cuts
from ..._risk_sets.cuts import automatic_cuts, highest_rate
from ..._risk_sets.training import TrainingData
from ...priors import Gamma
from ..prior import BaselineDraws, BaselinePrior
from .curves import piecewise_baseline
from .kernels import PiecewiseSampler

# A user may ask for at most this number of pieces.
_MOST_PIECES = 10_000
# With one piece and an alpha0 up to this value, integrating out a matched set's rate leaves its conditional likelihood.
_MOST_SHAPE_TO_CONDITION = 0.01


@dataclass(frozen=True)
class PiecewisePrior(BaselinePrior):
    """Independent Ga(alpha0, alpha1) priors on the pieces' hazard rates, which have the mean alpha0 / alpha1.

    `intervals` is the user's argument: "auto", a number of pieces, or a list of cuts. `cuts` holds the resulting times.
    `WearPrior`, the prior of GammaWearPH, extends this class, since the mean of its gamma process also has piecewise
    constant rates.
    """

    intervals: Any
    alpha0: Any
    alpha1: Any
    cuts: np.ndarray = field(default_factory=lambda: np.empty(0), kw_only=True)

    traits = Traits(fits_fractional_weights=True, has_tail=True)
    automatic: ClassVar[tuple[str, ...]] = "intervals", "alpha0", "alpha1"
    level_arguments: ClassVar[tuple[str, ...]] = ("alpha1",)
    reports_levels = True

    def check(self) -> None:
        check_positive(self, "alpha0", "alpha1", auto=True)
        check_cuts("intervals", self.intervals, _MOST_PIECES)

    def shared(self, data: TrainingData) -> Self:
        """Return the prior with its cuts placed from all the data, since the strata share the cuts."""
        intervals = automatic_cuts(data) if is_auto(self.intervals) else self.intervals
        plain_intervals = intervals if is_integer(intervals) else [float(cut) for cut in intervals]
        return replace(self, intervals=plain_intervals, cuts=place_cuts(intervals, data))

    def resolved(self, data: TrainingData) -> Self:
        """Return the prior with an "auto" `alpha0` or `alpha1` scaled to one stratum's data."""
        alpha0 = or_auto(self.alpha0, _vague_shape(data))
        # The prior acts like an extra time at risk of alpha1 = alpha0 / mean in each piece. A vague prior (alpha0 < 1)
        # should add next to nothing to any piece, so its mean is the highest of the pieces' crude rates (events / time
        # at risk). A firmer prior is meant to pull the rates toward the overall crude rate.
        mean = highest_rate(data, self.cuts) if alpha0 < 1 else data.crude_rate
        return replace(self, alpha0=alpha0, alpha1=or_auto(self.alpha1, alpha0 / mean))

    def used(self) -> list[str]:
        """Return the names of the arguments that take effect."""
        return ["intervals", "alpha0", "alpha1"]

    def sampler_maker(self, data: TrainingData) -> MakeBaseline:
        """Return a function that makes a new sampler of the rates from a chain's state."""
        rate = Gamma(self.alpha0, self.alpha1)
        return partial(PiecewiseSampler, sets=data.sets_cut_at(self.cuts), cuts=self.cuts, rate=rate)

    def collect(self, draws: Arrays, data: TrainingData, link: Link, seeds: np.ndarray) -> BaselineDraws:
        """Turn the sampled rates into a reported parameter and hazard functions."""
        return BaselineDraws([self._rates(draws["rates"])], piecewise_baseline(draws["rates"], self.cuts, seeds))

    def draw(self, data: TrainingData, rng: np.random.Generator) -> BaselineDraws:
        """Return one draw from the prior."""
        rates = self._draw_rates(rng)
        return BaselineDraws([self._rates(rates)], piecewise_baseline(rates, self.cuts, draw_seeds(rng, 1)))

    def arguments_needing_data(self, resolved: Self) -> list[str]:
        """Return the names of the arguments that depend on data.

        These include `intervals` if it is a number above one, since the cuts are then quantiles of the event times.
        """
        return super().arguments_needing_data(resolved) + (
            ["intervals"] if asks_for_quantile_cuts(self.intervals) else []
        )

    @property
    def conditions_on_one_case(self) -> bool:
        is_one_piece = self.intervals == 1 if is_integer(self.intervals) else not np.size(self.intervals)
        is_vague = not is_auto(self.alpha0) and self.alpha0 <= _MOST_SHAPE_TO_CONDITION
        return self.traits.has_hazard_rate and is_one_piece and is_vague

    @property
    def fixed_change_times(self) -> np.ndarray:
        return self.cuts

    def is_constant_after(self, last_time: float) -> bool:
        return not (self.cuts >= last_time).any()

    def attributes(self) -> dict[str, Any]:
        return {"cuts_": self.cuts.copy()}

    def _draw_rates(self, rng: np.random.Generator) -> np.ndarray:
        """Return one draw of the rates from the prior, with the shape (1, pieces)."""
        return rng.gamma(self.alpha0, size=(1, len(self.cuts) + 1)) / self.alpha1

    def _rates(self, draws: np.ndarray) -> Parameter:
        """Return draws of the rates as an entry of `posterior_`.

        `risk_power=1` says that a row's rates are these multiplied by its relative risk.
        """
        labels = [str(piece) for piece in range(len(self.cuts) + 1)]
        return Parameter("rates", draws, (Dimension("piece", labels),), risk_power=1)


def _vague_shape(data: TrainingData) -> float:
    """Return the "auto" alpha0, which is smaller if the rows' relative risks are very far from one.

    The prior acts like alpha0 more events in each piece, in a row whose relative risk is one. If the real rows' risks
    are far from one, those events would pull the coefficients toward zero.
    """
    strength_of_effects = max(data.mean_square_log_risk / auto.ORDINARY_LOG_RISK**2, 1)
    shape = max(auto.VAGUE_SHAPE / strength_of_effects, auto.LEAST_VAGUE_SHAPE)
    # A robust fit, and one that stores no baselines, shares the prior's events among the strata. They would otherwise
    # add up, and bias the coefficients.
    design = data.design
    return shape / max(len(design.strata), 1) if design.is_robust or not design.has_baselines else shape
