"""The prior of GammaWearPH with coupled strata, which is Example 2 of Sinha, Chi and Chen (2015).

The wear is the cumulative baseline hazard, a gamma process that rises by jumps. The coupling is the share of its jumps
that strike all strata at once. So a stratum's wear is the sum of a common part and of a local part, whose means are
coupling * F and (1 - coupling) * F. Taken alone, each stratum has the model without strata, with the mean wear F.

The strata share every parameter. Priors are therefore resolved, and the chains run, as if there were no strata. Only
the likelihood and the curves tell the strata apart. `ProportionalPrior` documents the methods without a docstring.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from ..._checks.shared_times import refuse_ties_across_strata, warn_of_shared_times
from ..._input.arguments import argument_error, draw_seeds, is_share
from ..._mcmc.runner import MakeBaseline, Samples
from ..._posterior.blocks import memory_blocks
from ..._posterior.factorised import FactorisedCurves
from ..._posterior.model_prior import Draws
from ..._posterior.parameters import Parameter
from ..._predictor.proportional_link import ProportionalLink
from ..._predictor.terms import TermDraws
from ..._risk_sets.training import TrainingData
from ...priors import Gamma
from ..prior import BaselineDraws
from ..proportional import ProportionalPrior, seeds_of_strata
from .coupled_curves import CoupledCurves, CoupledWear
from .curves import WearBaseline, pack_bits, unpack_bits
from .kernels import CoupledSampler
from .mean_wear import MeanWear
from .prior import WearPrior


@dataclass(frozen=True)
class CoupledPrior(ProportionalPrior):
    """A `ProportionalPrior` whose one `WearPrior` serves all strata. `coupling` is a number, or "learned"."""

    coupling: Any = "learned"

    def check(self) -> None:
        super().check()
        if not (self._is_learned or is_share(self.coupling)):
            raise argument_error("coupling", "a number from 0 to 1, 'learned', or None", self.coupling)

    def resolved(self, data: TrainingData) -> Self:
        if not data.design.strata:
            raise ValueError(
                f"coupling={self.coupling!r} needs `strata`, since it is the share of the jumps that strike all strata "
                "at once. Name the column of sites or groups in `strata`, or leave out `coupling`."
            )
        if self.coupling == 0:
            refuse_ties_across_strata(data)
        resolved = super().resolved(data.without_strata())
        return resolved if self._is_learned else replace(resolved, coupling=float(self.coupling))

    def arguments_for(self, resolved: ProportionalPrior) -> dict[str, Any]:
        return super().arguments_for(resolved) | {"coupling": self.coupling}

    def advice_for_misfit(self, resolved: ProportionalPrior) -> list[str]:
        return [
            "naming the strata's column in `formula` too, as in 'x + C(site)', to give each stratum a hazard ratio",
            *super().advice_for_misfit(resolved),
            "coupling=None without that column in `formula`, to give each stratum its own rates",
        ]

    def warn_of_design(self, data: TrainingData) -> None:
        super().warn_of_design(data)
        warn_of_shared_times(data)

    def by_follow_up(self, data: TrainingData) -> TrainingData:
        """Return the data without strata. A stratum's rates and common jumps are known wherever any was followed."""
        return data.without_strata()

    def warn_of_effects(self, resolved: ProportionalPrior, curves: FactorisedCurves, data: TrainingData) -> None:
        super().warn_of_effects(resolved, curves, data.without_strata())

    def collect(self, samples: Samples, data: TrainingData, seeds: np.ndarray) -> Draws:
        terms = self._term_draws(samples, seeds)
        link = ProportionalLink(terms.terms)
        (draws,) = samples.baselines
        parameters, mean_wear = self._wear_prior.parameters_and_mean_wear(draws["rates"], draws["c"])
        common_mean, local_mean = _split_mean_wear(mean_wear, draws["coupling"])
        episodes = data.episodes(self.predictor.cuts)
        common_seeds, *local_seeds = seeds_of_strata(seeds, len(episodes.strata) + 1)
        common = WearBaseline.from_data(episodes, common_mean, link, common_seeds, draws["common_jumps"])
        parts = zip(episodes.strata, local_seeds, _local_jumps(draws["common_jumps"], episodes), strict=True)
        wears = [
            CoupledWear(common, WearBaseline.from_data(stratum, local_mean, link, stratum_seeds, jumps))
            for stratum, stratum_seeds, jumps in parts
        ]
        return self._coupled_draws(terms, parameters, mean_wear, draws["coupling"], wears, data)

    def draw(self, data: TrainingData, rng: np.random.Generator) -> Draws:
        terms = TermDraws.joined([prior.draw(rng) for prior in self._term_priors()])
        parameters, mean_wear = self._wear_prior.draw_mean_wear(rng)
        coupling = np.array([rng.uniform() if self._is_learned else self.coupling])
        common_mean, local_mean = _split_mean_wear(mean_wear, coupling)
        common = WearBaseline.from_prior(data, common_mean, draw_seeds(rng, 1))
        wears = [
            CoupledWear(common, WearBaseline.from_prior(data, local_mean, draw_seeds(rng, 1))) for _ in data.strata
        ]
        return self._coupled_draws(terms, parameters, mean_wear, coupling, wears, data)

    @property
    def _small_strata_bias_effects(self) -> bool:
        return False

    @property
    def _is_learned(self) -> bool:
        return isinstance(self.coupling, str) and self.coupling == "learned"

    @property
    def _wear_prior(self) -> WearPrior:
        (prior,) = self.baselines
        assert isinstance(prior, WearPrior)
        return prior

    def _sampler_makers(self, data: TrainingData) -> tuple[list[TrainingData], list[MakeBaseline]]:
        """Return the episodes of the whole table, and the maker of the one sampler that takes them all."""
        prior, episodes = self._wear_prior, data.episodes(self.predictor.cuts)
        strata = [
            (members, episodes.strata[episodes.rows.strata[members[0]]].sets_cut_at(prior.cuts))
            for members in episodes.rows.by_stratum()
        ]
        sampler_maker = partial(
            CoupledSampler, sets=episodes.sets_cut_at(prior.cuts), strata=strata, cuts=prior.cuts,
            rate=Gamma(prior.alpha0, prior.alpha1), c=prior.c, sigma=prior.sigma, coupling=self.coupling,
        )  # fmt: skip
        return [episodes.without_strata()], [sampler_maker]

    def _coupled_draws(
        self,
        terms: TermDraws,
        parameters: list[Parameter],
        mean_wear: MeanWear,
        coupling: np.ndarray,
        wears: list[CoupledWear],
        data: TrainingData,
    ) -> Draws:
        """Combine the draws of the predictor's terms, of the wear's `parameters` and of each stratum's wear."""
        if self._is_learned:
            parameters = [*parameters, Parameter("coupling", coupling, checked=True)]
        link = ProportionalLink(terms.terms)
        # With the strata left out of the data, the parameters get no axis for them.
        draws = self._combine_draws(
            terms, link, [BaselineDraws(parameters, wear) for wear in wears], data.without_strata()
        )
        return Draws(draws.parameters, CoupledCurves(draws.curves.core.baselines, link, mean_wear, coupling))


def _split_mean_wear(mean_wear: MeanWear, coupling: np.ndarray) -> tuple[MeanWear, MeanWear]:
    """Return the mean wear of the common part, and that of a local part. `coupling` has a value for each draw."""
    share = coupling[:, None]
    return replace(mean_wear, rates=mean_wear.rates * share), replace(mean_wear, rates=mean_wear.rates * (1 - share))


def _local_jumps(common_jumps: np.ndarray, data: TrainingData) -> list[np.ndarray]:
    """Return, for each stratum, the packed bits that say at which of its event times its local part jumps.

    Those are the times whose bits are not set in `common_jumps`, which has a bit for each event time of all strata.
    """
    times = data.sets.distinct_event_times
    places = [np.searchsorted(times, stratum.sets.distinct_event_times) for stratum in data.strata]
    blocks = []
    for draws in memory_blocks(len(common_jumps), len(times)):
        is_local = 1 - unpack_bits(common_jumps[draws])
        blocks.append([pack_bits(is_local.take(stratum_places, axis=1)) for stratum_places in places])
    return [np.concatenate(stratum_blocks) for stratum_blocks in zip(*blocks, strict=True)]
