"""Posterior draws of the wear of coupled strata. The wear is the cumulative baseline hazard of GammaWearPH.

A stratum's wear is the sum of two parts. The common part is the same function in all strata, and has the share
`coupling` of the jumps. The local part belongs to the one stratum, and has the rest. The chain has drawn which part
made the jump at each event time. Given that, the parts are independent gamma processes, so each is a `WearBaseline`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..._checks.shared_times import refuse_ties_across_strata
from ..._input.outcome import Outcome
from ..._input.rows import Rows
from ..._input.time_axis import TimeAxis
from ..._posterior.baseline import Baseline, Interpolant, Use
from ..._posterior.blocks import VALUES_PER_BLOCK
from ..._posterior.factorised import FactorisedCurves
from ..._posterior.link import Loading
from ..._posterior.split_baseline import split_at_cuts
from ..._posterior.subjects import Subjects
from ..._risk_sets.training import TrainingData
from .kernels import add_interpolants
from .marginal_likelihood import mean_coupled_log_likelihood
from .mean_wear import MeanWear

# During one prediction, the strata share at most this many stored values of the common part.
_MOST_SHARED_VALUES = 2 * VALUES_PER_BLOCK


@dataclass(frozen=True)
class CoupledWear(Baseline):
    """One stratum's wear: the sum of the `common` part and of the stratum's `local` part.

    `Baseline` documents the methods.
    """

    common: Baseline
    local: Baseline
    # Rebuilding the common part costs a pass over the rows of all strata. So during one prediction the strata share
    # its values in this dict, by the times and the draws. A fitted model has None here.
    shared_values: dict[tuple[bytes, int, int], np.ndarray] | None = None

    @property
    def n_draws(self) -> int:
        return self.common.n_draws

    @property
    def has_hazard_rate(self) -> bool:
        return False

    @property
    def jump_times(self) -> np.ndarray:
        """The event times of all strata, since the jump at any of them may have been common."""
        return self.common.jump_times

    @property
    def largest_tie(self) -> int:
        return self.common.largest_tie

    def evaluate(self, times: np.ndarray, draws: slice, hazard: bool = False) -> np.ndarray:
        local = self.local.evaluate(times, draws, hazard)
        shared = {} if self.shared_values is None else self.shared_values
        key = times.tobytes(), draws.start, draws.stop
        if (common := shared.get(key)) is None:
            common = self.common.evaluate(times, draws)
            if sum(values.size for values in shared.values()) + common.size <= _MOST_SHARED_VALUES:
                shared[key] = common
        return common + local

    def after_and_before(self, times: np.ndarray, draws: slice) -> tuple[np.ndarray, np.ndarray]:
        return _add_pairs(self.common.after_and_before(times, draws), self.local.after_and_before(times, draws))

    def before_and_within(self, loading: Loading, y: Outcome, draws: slice) -> tuple[np.ndarray, np.ndarray]:
        common, local = (part.before_and_within(loading, y, draws) for part in (self.common, self.local))
        return _add_pairs(common, local)

    def interpolants(self, horizon: float, draws: slice, use: Use = "any") -> Iterator[Interpolant]:
        common, local = (part.interpolants(horizon, draws, use) for part in (self.common, self.local))
        return map(add_interpolants, common, local)

    def ordinary_rows(self, rows: Rows, given: np.ndarray) -> np.ndarray:
        return self.common.ordinary_rows(rows, given) & self.local.ordinary_rows(rows, given)

    def monitored(self, times: np.ndarray) -> np.ndarray:
        return self.common.monitored(times) + self.local.monitored(times)

    def narrowed(self, lower: np.ndarray, upper: np.ndarray) -> Baseline:
        return CoupledWear(self.common.narrowed(lower, upper), self.local.narrowed(lower, upper))

    def of_draws(self, index: np.ndarray) -> Baseline:
        return CoupledWear(self.common.of_draws(index), self.local.of_draws(index))

    def resolution_of_scores(self, axis: TimeAxis, stratum_baselines: list[Any]) -> float:
        # The common part has the training times of all strata.
        return self.common.resolution_of_scores(axis, [self.common])


@dataclass(frozen=True)
class CoupledCurves(FactorisedCurves):
    """The curves of coupled strata. Each baseline is a `CoupledWear`, which is split if effects vary over time.

    `mean_wear` has the draws of the mean and the precision of any stratum's whole wear. `coupling` has a value for each
    draw, even if it is fixed.
    """

    mean_wear: MeanWear
    coupling: np.ndarray

    @property
    def jump_times(self) -> np.ndarray:
        return self._wears[0].jump_times

    def by_stratum(self, rows: Rows, given: np.ndarray | None = None) -> Iterator[Subjects]:
        """Yield the rows as `Subjects`, a stratum at a time. The strata share what they compute of the common part."""
        shared_values: dict = {}
        sharing = self._with_wears([replace(wear, shared_values=shared_values) for wear in self._wears])
        return FactorisedCurves.by_stratum(sharing, rows, given)

    def of_draws(self, index: np.ndarray) -> Self:
        """Return the curves with only these draws. The strata still have one common part, which is saved once."""
        common = self._wears[0].common.of_draws(index)
        curves = self._with_wears([CoupledWear(common, wear.local.of_draws(index)) for wear in self._wears])
        mean_wear = self.mean_wear.of_draws(index)
        return replace(curves, link=self.link.of_draws(index), mean_wear=mean_wear, coupling=self.coupling[index])

    @property
    def _wears(self) -> list[Any]:
        """Each stratum's `CoupledWear`."""
        return [baseline.unsplit for baseline in self.baselines]

    def _with_wears(self, wears: list[CoupledWear]) -> Self:
        """Return the curves with these wears in place of the strata's."""
        return replace(self, baselines=split_at_cuts(wears, self.link.cuts))

    def _with_process_integrated_out(self, episodes: TrainingData) -> tuple[float, float]:
        # The user may pass other rows than those that `fit` checked.
        if (self.coupling == 0).all():
            refuse_ties_across_strata(episodes)
        at_mean = self.mean_wear.at_mean(), self.coupling.mean(keepdims=True), self.link.at_mean()
        return (
            mean_coupled_log_likelihood(self.mean_wear, self.coupling, self.link, episodes),
            mean_coupled_log_likelihood(*at_mean, episodes),
        )


def _add_pairs(first: tuple[np.ndarray, ...], second: tuple[np.ndarray, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Return the elementwise sums of two pairs of arrays."""
    return first[0] + second[0], first[1] + second[1]
