"""The prior of rates that are constant between fixed cuts."""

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
from ..._risk_sets.cut_arguments import at_quantiles, check_cuts, place_cuts
from ..._risk_sets.cuts import event_cuts, highest_rate
from ..._risk_sets.training import TrainingData
from ...priors import Gamma
from ..prior import BaselineDraws, BaselinePrior
from .curves import piecewise_baseline
from .kernels import PiecewiseSampler

_MOST_PIECES = 10_000


@dataclass(frozen=True)
class PiecewisePrior(BaselinePrior):
    """`WearPrior` extends it, since the mean of that process has such rates."""

    intervals: Any
    alpha0: Any
    alpha1: Any
    cuts: np.ndarray = field(default_factory=lambda: np.empty(0), kw_only=True)  # where `intervals` puts them

    traits = Traits(fits_fractional_weights=True)
    automatic: ClassVar[tuple[str, ...]] = "intervals", "alpha0", "alpha1"
    level_arguments: ClassVar[tuple[str, ...]] = ("alpha1",)
    reports_levels = True

    def check(self) -> None:
        check_positive(self, "alpha0", "alpha1", auto=True)
        check_cuts("intervals", self.intervals, _MOST_PIECES)

    def shared(self, data: TrainingData) -> Self:
        intervals = event_cuts(data) if is_auto(self.intervals) else self.intervals
        plain = intervals if is_integer(intervals) else [float(cut) for cut in intervals]
        return replace(self, intervals=plain, cuts=place_cuts(intervals, data))

    def resolved(self, data: TrainingData) -> Self:
        alpha0 = or_auto(self.alpha0, _vague_shape(data))
        # A vague prior must be worth next to no time at risk in any piece. A firm one is meant to pull toward r.
        mean = highest_rate(data, self.cuts) if alpha0 < 1 else data.crude_rate
        return replace(self, alpha0=alpha0, alpha1=or_auto(self.alpha1, alpha0 / mean))

    def used(self) -> list[str]:
        return ["intervals", "alpha0", "alpha1"]

    def sampler_maker(self, data: TrainingData) -> MakeBaseline:
        rate = Gamma(self.alpha0, self.alpha1)
        return partial(PiecewiseSampler, sets=data.sets_cut_at(self.cuts), cuts=self.cuts, rate=rate)

    def collect(self, draws: Arrays, data: TrainingData, link: Link, seeds: np.ndarray) -> BaselineDraws:
        return BaselineDraws([self._rates(draws["rates"])], piecewise_baseline(draws["rates"], self.cuts, seeds))

    def draw(self, data: TrainingData, rng: np.random.Generator) -> BaselineDraws:
        rates = self._draw_rates(rng)
        return BaselineDraws([self._rates(rates)], piecewise_baseline(rates, self.cuts, draw_seeds(rng, 1)))

    def needing_data(self, resolved: Self) -> list[str]:
        return super().needing_data(resolved) + (["intervals"] if at_quantiles(self.intervals) else [])

    @property
    def fixed_change_times(self) -> np.ndarray:
        return self.cuts

    def attributes(self) -> dict[str, Any]:
        return {"cuts_": self.cuts.copy()}

    def _draw_rates(self, rng: np.random.Generator) -> np.ndarray:
        return rng.gamma(self.alpha0, size=(1, len(self.cuts) + 1)) / self.alpha1

    def _rates(self, draws: np.ndarray) -> Parameter:
        return Parameter("rates", draws, (Dimension("piece", [*map(str, range(len(self.cuts) + 1))]),), risk_power=1)


def _vague_shape(data: TrainingData) -> float:
    """Return the "auto" alpha0, which is smaller if the rows' risks are very far from one.

    The prior adds alpha0 events to each piece, and gives them to a row of risk one. Beside such rows, those events
    would pull the coefficients toward zero.
    """
    return max(auto.VAGUE_SHAPE / max(data.mean_square_log_risk / auto.ORDINARY_LOG_RISK**2, 1), auto.LEAST_VAGUE_SHAPE)
