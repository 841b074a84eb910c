"""The prior of PiecewiseExponentialPH when a chain moves the coefficients on a profile likelihood.

With the partial likelihood and up to 200 strata, each stratum's rates are drawn given the coefficients, and do not act
back on them. With more strata no rate is stored.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self

import numpy as np

from ..._checks.matched_sets import (
    Groups,
    warn_of_large_ties,
    warn_of_matched_groups,
    warn_of_matching_columns,
)
from ..._input.outcome import Outcome
from ..._mcmc.kernels import ChainState
from ..._mcmc.runner import Arrays, MakeBaseline, Samples
from ..._posterior.model_prior import Draws
from ..._posterior.no_baselines import CurvesWithoutBaselines
from ..._predictor.proportional_link import ProportionalLink
from ..._risk_sets.training import TrainingData
from ..._warnings import warn
from ..lifetimes.plan import split_draws
from ..piecewise.prior import PiecewisePrior
from ..proportional import ProportionalPrior
from .kernels import PiecewiseProfileLikelihood, ProfileLikelihood, ProfileSampler, StratifiedPartialLikelihood
from .layout import PartialLayout, PiecewiseLayout

# A function of this type makes a profile likelihood for one thread.
MakeProfile = Callable[[], ProfileLikelihood]


@dataclass(frozen=True)
class ProfiledPrior(ProportionalPrior):
    """A `ProportionalPrior` with piecewise constant baselines. `StrataMethod` in method.py explains the two fields."""

    is_partial: bool = field(default=False, kw_only=True)
    is_conditional: bool = field(default=False, kw_only=True)

    def resolved(self, data: TrainingData) -> Self:
        if self.is_partial and not data.design.has_baselines:
            # No rate is used, so no cuts need to be placed.
            return ProportionalPrior.resolved(replace(self, baselines=(PiecewisePrior(1, "auto", "auto"),)), data)
        return super().resolved(data)

    def arguments_for(self, resolved: ProportionalPrior) -> dict[str, Any]:
        """Return `priors_`. The baseline's arguments stay "auto" if they must, to select the partial likelihood."""
        automatic = dict.fromkeys(PiecewisePrior.automatic, "auto") if self.is_partial else {}
        return super().arguments_for(resolved) | automatic

    def warn_of_design(self, data: TrainingData) -> None:
        if not self.is_partial:
            super().warn_of_design(data)
            return
        warn_of_matching_columns(data)
        if data.design.groups:
            warn_of_matched_groups(data.rows.groups, data.y, "frailty")

    def describes_hazard(self, data: TrainingData) -> bool:
        """Return False without stored baselines, and for matched sets, whose times mean nothing."""
        return data.design.has_baselines and not (
            self.is_partial and Groups.of(data.rows.strata, data.y).are_exact_sets
        )

    def likelihood_maker(self, y: Outcome, strata: np.ndarray) -> MakeProfile:
        """Return a function that makes the profile likelihood of these outcomes and strata."""
        if self.is_partial:
            return partial(StratifiedPartialLikelihood, PartialLayout.of(y, strata, self.is_conditional))
        priors = [prior for prior in self.baselines if isinstance(prior, PiecewisePrior)]
        # Without stored baselines, all strata have one prior.
        rate_priors = np.broadcast_to([(prior.alpha0, prior.alpha1) for prior in priors], (strata.max() + 1, 2))
        layout = PiecewiseLayout.of(y, strata, priors[0].cuts, rate_priors.astype(float))
        return partial(PiecewiseProfileLikelihood, layout)

    def warn_of_ties(self, y: Outcome, strata: np.ndarray) -> None:
        """Warn if the partial likelihood can only approximate the ties, and that matters."""
        if self.is_partial and not self.is_conditional:
            warn_of_large_ties(y, strata)
        elif self.is_conditional and (n_sets := PartialLayout.of(y, strata, wants_exact=True).n_approximated):
            warn(
                f"In {n_sets:,} of the strata, several cases share a time, and the set is very large or has unequal "
                "weights. Such a set gets Efron's approximation in place of the exact conditional likelihood, which "
                "pulls the odds ratios toward one. Divide a large set into smaller ones at random."
            )

    def collect(self, samples: Samples, data: TrainingData, seeds: np.ndarray) -> Draws:
        if data.design.has_baselines:
            return super().collect(samples, data, seeds)
        terms = self._term_draws(samples, seeds)
        curves = CurvesWithoutBaselines((), ProportionalLink(terms.terms), len(seeds))
        return Draws(terms.effects + terms.hyperparameters, curves)

    def _sampler_makers(self, data: TrainingData) -> tuple[list[TrainingData], list[MakeBaseline]]:
        parts, rate_samplers = (
            super()._sampler_makers(data) if data.design.has_baselines else (self._episodes(data), [])
        )
        y = Outcome.joined(*(part.y for part in parts))
        strata = np.concatenate([part.rows.strata for part in parts])
        if is_rounded := bool(y.in_interval.any()):
            # An episode that ends inside a rounded event's interval has no event, and is censored at its end.
            y = y.ending_at(y.time)
        make_likelihood = self.likelihood_maker(y, strata)

        def make_sampler(state: ChainState) -> ProfileSampler:
            return ProfileSampler(state, make_likelihood(), len(y), [make(state) for make in rate_samplers], is_rounded)

        return parts, [make_sampler]

    def _draws_by_stratum(self, samples: Samples, data: TrainingData) -> tuple[list[Arrays], Arrays]:
        return split_draws(samples.baselines[0], len(data.strata))
