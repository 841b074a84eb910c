"""The joint prior of the coefficients, the smooth functions and the time-varying coefficients.

Each of those kinds is a family of effects, with one effect for each of some columns. An effect's prior standard
deviation, or scale, is the product of a factor that its family shares and a local factor for that effect alone. Some
families also keep each scale below a largest value. One part of the sampler, an `EffectsBlock`, moves them all.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._mcmc.runner import Arrays, MakeBlock
from ..pilot import LinearFit, Pilot
from ..terms import TermDraws, TermPrior
from ..wide import has_cheap_matrix
from .coefficients import Coefficients
from .family import Family
from .kernels import EffectsBlock
from .pilot import find_proposals


@dataclass(frozen=True)
class EffectsPrior(TermPrior):
    """The prior of the coefficients together with any other families of effects."""

    coefficients: Coefficients
    # A family that changes over time must come last.
    others: list[Family]

    @property
    def families(self) -> list[Family]:
        return [self.coefficients, *self.others]

    def block_maker(self, pilot: Pilot, earlier: LinearFit | None) -> tuple[MakeBlock, LinearFit]:
        """Return a function that makes one chain's `EffectsBlock`, and the `LinearFit` that a frailty term needs.

        The returned fit has the design and prior precisions of the effects that are constant over time, and the rows'
        fitted log relative risks. `pilot` has the training rows and a copy of the likelihood. `earlier` would be such a
        fit from a term before this one, and is unused because this term comes first.
        """
        if not has_cheap_matrix(pilot.n_subjects, self.coefficients.n_effects):
            proposals, fit = find_proposals(pilot, self.families, None)
            return partial(EffectsBlock, proposals=proposals), fit
        whitening = self.coefficients.prior.whiten(pilot)
        free = self.coefficients.free
        # The search for the posterior's centre starts from the coefficients' mode in a model without the other
        # families. `whitening` has that mode in other coordinates, and `start` is the mode less the prior mean, divided
        # by `prior.sd`.
        start = np.einsum("ca,a->c", whitening.basis[free], whitening.mode) / self.coefficients.prior.sd[free]
        proposals, fit = find_proposals(pilot, self.families, start)
        return partial(EffectsBlock, proposals=proposals), fit

    def collect(self, draws: Arrays, seeds: np.ndarray) -> TermDraws:
        """Return all the families' terms of the log relative risk, and their entries of `posterior_`.

        For the family with index i, `draws` has the effects' parameters under "effects i", the shared factor under
        "shared i", and the local factors under "local i".
        """
        so_far = TermDraws((), [], [])
        for index, family in enumerate(self.families):
            effects, shared, local = (draws[f"{name} {index}"] for name in ("effects", "shared", "local"))
            so_far = TermDraws.joined([so_far, family.collect(effects, shared, local, so_far)])
        return so_far

    def draw(self, rng: np.random.Generator) -> TermDraws:
        """Return one draw of each family's scales and effects from the prior."""
        draws: Arrays = {}
        for index, family in enumerate(self.families):
            shared, local = family.scales.draw(rng, family.n_effects)
            # An effect has `axes_per_effect` parameters, which are independent normals given its scale.
            noise = rng.standard_normal((family.n_effects, family.axes_per_effect))
            effects = family.scales.scales(shared, local)[:, :, None] * noise
            draws |= {f"effects {index}": effects, f"shared {index}": shared, f"local {index}": local}
        return self.collect(draws, seeds=np.empty(0))
