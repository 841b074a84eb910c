"""The prior of all effects that move in one `EffectsBlock`."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._mcmc.runner import Arrays, MakeBlock
from ..pilot import LinearFit, Pilot
from ..terms import TermDraws, TermPrior
from .coefficients import Coefficients
from .family import Family
from .kernels import EffectsBlock
from .pilot import find_proposals


@dataclass(frozen=True)
class EffectsPrior(TermPrior):
    coefficients: Coefficients
    others: list[Family]  # any that changes over time comes last

    @property
    def families(self) -> list[Family]:
        return [self.coefficients, *self.others]

    def block_maker(self, pilot: Pilot, earlier: LinearFit | None) -> tuple[MakeBlock, LinearFit]:
        linear, free = self.coefficients.prior.whiten(pilot), self.coefficients.free
        start = np.einsum("ca,a->c", linear.basis[free], linear.mode) / self.coefficients.prior.sd[free]
        proposals, fit = find_proposals(pilot, self.families, start)
        return partial(EffectsBlock, proposals=proposals), fit

    def collect(self, draws: Arrays, seeds: np.ndarray) -> TermDraws:
        so_far = TermDraws((), [], [])
        for index, family in enumerate(self.families):
            effects, shared, own = (draws[f"{name} {index}"] for name in ("effects", "shared", "own"))
            so_far = TermDraws.of_all([so_far, family.collect(effects, shared, own, so_far)])
        return so_far

    def draw(self, rng: np.random.Generator) -> TermDraws:
        draws: Arrays = {}
        for index, family in enumerate(self.families):
            shared, own = family.scales.draw(rng, family.n_effects)
            effects = family.scales.scales(shared, own)[:, :, None] * rng.standard_normal((len(own.T), family.size))
            draws |= {f"effects {index}": effects, f"shared {index}": shared, f"own {index}": own}
        return self.collect(draws, seeds=np.empty(0))
