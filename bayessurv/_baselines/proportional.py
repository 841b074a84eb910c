"""The prior of a whole proportional-hazards model, and the code that samples its posterior.

A row's hazard is its stratum's baseline hazard multiplied by its relative risk. The log of that risk, the predictor, is
a sum of terms, such as x'beta and a frailty. The centre is the row of covariates (the argument `center`) whose hazard
is reported as the baseline, and the level is that hazard's overall size. A stratum's mean row is the mean of its rows'
covariates. To resolve a prior is to replace each argument that is "auto" by a value that suits the data.
"""

from copy import copy
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, Self

import numpy as np

from .._checks.matched_sets import warn_of_matched_groups, warn_of_strata
from .._checks.thin_end import find_thin_ends
from .._input.arguments import check_choice, is_auto, or_auto
from .._mcmc.runner import Arrays, MakeBaseline, Plan, Runner, Samples
from .._numerics.kernels import child_seeds
from .._posterior.factorised import FactorisedCurves
from .._posterior.model_prior import Draws, ModelPrior, Traits
from .._posterior.parameters import Dimension, Parameter
from .._posterior.split_baseline import split_at_cuts
from .._predictor.linear.automatic_scale import automatic_scale
from .._predictor.pilot import Pilot
from .._predictor.prior import PredictorPrior
from .._predictor.proportional_link import ProportionalLink
from .._predictor.strata import MOST_LOG_RISK, with_rough_risks
from .._predictor.terms import TermDraws, TermPrior
from .._risk_sets.excess import rough_excess
from .._risk_sets.training import TrainingData
from .kernels import IntervalSampler
from .lifetimes.cure import CurePrior
from .lifetimes.plan import lifetime_sampler_maker, split_draws
from .prior import BaselineDraws, BaselinePrior
from .tail.trend import with_trend_tail

# Each posterior draw has a seed, from which further seeds are derived by number. The strata after the first take the
# numbers from here on. Lower numbers generate a baseline past the data, and the frailties of groups not in the data.
_FIRST_SEED_INDEX = 2**60


@dataclass(frozen=True)
class ProportionalPrior(ModelPrior):
    """The priors of the baseline hazards and of the predictor.

    `baselines` holds the single prior that the user wrote or, once resolved, a prior for each stratum, unless the
    strata are coupled (wear/coupled_prior.py). In a method with an argument named `resolved`, `self` is the prior as
    the user wrote it, and the argument is its resolved form.
    """

    baselines: tuple[BaselinePrior, ...]
    predictor: PredictorPrior
    # What the baselines do after the follow-up: "trend", "prior" or, until the prior is resolved, "auto".
    tail: str = "prior"
    # The prior of the cured fraction, or None if nobody is cured.
    cure: CurePrior | None = None

    @property
    def traits(self) -> Traits:
        return self.baselines[0].traits

    def check(self) -> None:
        self.predictor.check()
        self.baselines[0].check()
        check_choice("tail", self.tail, ("auto", "trend", "prior"))

    def resolved(self, data: TrainingData) -> Self:
        """Return the prior with every "auto" replaced, and with a baseline prior for each stratum."""
        (baseline,) = self.baselines
        tail = or_auto(self.tail, "trend" if baseline.is_automatic else "prior")
        # With a background or a cured fraction, "auto" goes by the events and the subjects of the model's own hazard.
        # The covariates' centres and scales describe the whole `study`, cured or not.
        study, data = data, rough_excess(data)
        # This makes a rough Cox fit, at most once and only if it is needed.
        rough_fit = cache(partial(automatic_scale, data))
        automatic = baseline.level_is_automatic
        # If the user set the level's prior, it applies to the hazard at the centre. If there are several strata and all
        # the level's arguments are "auto", each stratum's prior applies to the hazard of its mean row.
        all_automatic = automatic and all(is_auto(getattr(baseline, name)) for name in baseline.level_arguments)
        by_stratum = all_automatic and len(data.design.strata) > 1
        predictor = self.predictor.resolved(study, rough_fit, automatic, by_stratum)
        cure = self.cure and self.cure.resolved(study, predictor.center, self.predictor.is_centred)
        # "auto" sets the level from events / time at risk. If the rough fit finds strong effects, `with_rough_risks`
        # weights each row's time at risk by its relative risk under that fit.
        coef = (
            rough_fit().rough_coef_if_allowed(predictor.coef_mean, predictor.coef_scale) if automatic else np.zeros(0)
        )
        baseline = baseline.shared(with_rough_risks(data, coef, within_strata=bool(data.design.strata)))
        data = with_rough_risks(data, coef, by_stratum)
        pooled_prior = cache(partial(baseline.resolved, data))
        stratum_priors = [
            pooled_prior() if _is_too_sparse_for_auto(stratum) else baseline.resolved(stratum)
            for stratum in data.strata
        ]
        return replace(self, baselines=tuple(stratum_priors), predictor=predictor, tail=tail, cure=cure)

    def arguments_for(self, resolved: "ProportionalPrior") -> dict[str, Any]:
        """Return the fitted model's `priors_`: values of the arguments that give the same model on the same data."""
        arguments = self.baselines[0].arguments_for(resolved.baselines)
        # The resolved level applies to each stratum's mean row. As an argument of a new fit, that number would apply to
        # the centre, so "auto" is reported.
        if resolved._is_by_stratum:
            arguments |= dict.fromkeys(self.baselines[0].level_arguments, "auto")
        if self.traits.has_tail:
            arguments["tail"] = resolved.tail
        arguments |= self.predictor.arguments_for(resolved.predictor)
        if resolved.cure and len(resolved.cure.centre):
            arguments["cure_scale"] = copy(resolved.cure.cure_scale)
            # A list of zeros as `center` would not reach the covariates that only the cured fraction has.
            if not self.predictor.is_centred:
                arguments["center"] = False
        return arguments

    def arguments_needing_data(self, resolved: "ProportionalPrior") -> list[str]:
        """Return the names of the arguments that depend on data, and so make it impossible to draw from the prior."""
        return self.baselines[0].arguments_needing_data(resolved.baselines[0]) + self.predictor.arguments_needing_data(
            resolved.predictor
        )

    def advice_for_misfit(self, resolved: "ProportionalPrior") -> list[str]:
        """Return the changes of argument to suggest when the fitted hazard cannot follow the data."""
        return self.baselines[0].advice_for_misfit(resolved.baselines[0])

    def warn_of_design(self, data: TrainingData) -> None:
        """Warn, before sampling, if the frailty groups or the strata look like matched sets or are very small."""
        if data.design.groups:
            warn_of_matched_groups(data.rows.groups, data.y, "frailty")
        if data.design.strata and data.columns.spread.any():
            is_conditional = self.baselines[0].conditions_on_one_case and not data.resolution
            warn_of_strata(data, is_conditional, self._small_strata_bias_effects)

    def warn_of_effects(self, resolved: "ProportionalPrior", curves: FactorisedCurves, data: TrainingData) -> None:
        """Warn, after sampling, if a default prior of the coefficients has overruled the data."""
        self.predictor.warn_of_effects(resolved.predictor, _link_of(curves), data)

    def thin_ends(self, curves: FactorisedCurves, data: TrainingData) -> tuple[float, ...]:
        return find_thin_ends(curves, data) if self.tail == "trend" else ()

    def flexible_covariates(self, data: TrainingData) -> tuple[list[int], list[int]]:
        return self.predictor.flexible_covariates(data)

    def plan(self, data: TrainingData, runner: Runner) -> Plan:
        """Return the makers of a chain's samplers, with their proposals tuned to the data."""
        strata, sampler_makers = self._sampler_makers(data)
        # The pilot holds the rows and a spare likelihood, on which the terms tune their proposals before any chain
        # starts. Its offset is each row's log risk at the prior mean of the coefficients.
        pilot = Pilot.of(runner, sampler_makers, strata, data.columns)
        pilot = replace(pilot, offset=self.predictor.coefficients.prior.offset(pilot.rows))
        # A block is the sampler of one term. `linear_fit` passes the first term's design matrix and approximate mode to
        # the later blocks, such as the frailty's, whose moves change the coefficients too.
        block_makers = []
        linear_fit = None
        for prior in self._term_priors():
            block_maker, linear_fit = prior.block_maker(pilot, linear_fit)
            block_makers.append(block_maker)
        return Plan(sampler_makers, block_makers, pilot.offset)

    def collect(self, samples: Samples, data: TrainingData, seeds: np.ndarray) -> Draws:
        """Return the posterior draws, from the arrays that the chains recorded."""
        strata = self._episodes(data)
        terms = self._term_draws(samples, seeds)
        link = ProportionalLink(terms.terms)
        # Each stratum gets separate seeds, so that the strata's hazards are extrapolated independently past the data.
        all_seeds = seeds_of_strata(seeds, len(strata))
        by_stratum, cure = self._draws_by_stratum(samples, data)
        parts = zip(self.baselines, by_stratum, strata, all_seeds, strict=True)
        baselines = [prior.collect(raw, rows, link, stratum_seeds) for prior, raw, rows, stratum_seeds in parts]
        return self._with_cure(self._combine_draws(terms, link, baselines, data), cure)

    def draw(self, data: TrainingData, rng: np.random.Generator) -> Draws:
        """Return one draw from the prior."""
        terms = TermDraws.joined([prior.draw(rng) for prior in self._term_priors()])
        baselines = [prior.draw(data, rng) for prior in self.baselines]
        draws = self._combine_draws(terms, ProportionalLink(terms.terms), baselines, data)
        return self._with_cure(draws, self.cure.draw(rng) if self.cure else {})

    def checked_effects(self, curves: FactorisedCurves, data: TrainingData) -> Arrays:
        """Return draws of each time-varying coefficient's change from its first value in time to its last.

        The changes are not parameters, but their convergence is checked too.
        """
        if not (term := _link_of(curves).time_varying):
            return {}
        names = data.design.names
        changes = term.deviations[:, :, -1] - term.deviations[:, :, 0]
        return {
            f"change over time[{names[column]}]": draws for column, draws in zip(term.columns, changes.T, strict=True)
        }

    @property
    def fixed_change_times(self) -> np.ndarray:
        """The times at which the priors let the hazard jump in every draw, such as where an effect changes."""
        return np.r_[self.predictor.cuts, self.baselines[0].fixed_change_times]

    def assumed_after(self, last_time: float) -> str:
        if not self.traits.has_tail:
            return super().assumed_after(last_time)
        if self.tail == "trend":
            return (
                "There the hazard is assumed to continue its late trend, with an uncertain slope. To see how much that "
                "matters, refit with tail='prior'."
            )
        is_constant = self.baselines[0].is_constant_after(last_time)
        assumed = "stay at its last level" if is_constant else "jump at random, as in its prior"
        return (
            f"There the hazard is assumed to {assumed}, so the interval allows for no trend. To allow for one, refit "
            "with tail='trend'."
        )

    def attributes(self, curves: FactorisedCurves) -> dict[str, Any]:
        """Return the fitted estimator's public attributes that depend on the model, by name."""
        return self.baselines[0].attributes() | {"coef_": _link_of(curves).linear.coef.mean(axis=0)}

    @property
    def _small_strata_bias_effects(self) -> bool:
        """Whether each stratum has a baseline of its own, whose "auto" prior would matter in a small stratum."""
        return self.baselines[0].level_is_automatic

    @property
    def _is_by_stratum(self) -> bool:
        """Whether the chains sample each baseline as the hazard of its stratum's mean row, and not of the centre."""
        return self.predictor.basis.offsets is not None

    def _episodes(self, data: TrainingData) -> list[TrainingData]:
        """Return each stratum's data. With time-varying effects, a row is split into episodes of constant risk."""
        return [stratum.episodes(self.predictor.cuts) for stratum in data.strata]

    def _sampler_makers(self, data: TrainingData) -> tuple[list[TrainingData], list[MakeBaseline]]:
        """Return each stratum's episodes, in the order in which the baseline samplers take them, and the makers."""
        if data.design.has_background_or_cure:
            strata, sampler_maker = lifetime_sampler_maker(self.baselines, self.cure, data, self.predictor.cuts)
            return strata, [sampler_maker]
        strata = self._episodes(data)
        return strata, list(map(_sampler_maker, self.baselines, strata))

    def _draws_by_stratum(self, samples: Samples, data: TrainingData) -> tuple[list[Arrays], Arrays]:
        """Return what the baseline samplers recorded for each stratum, and for any cured fraction."""
        if data.design.has_background_or_cure:
            return split_draws(samples.baselines[0], len(data.strata))
        return samples.baselines, {}

    def _term_draws(self, samples: Samples, seeds: np.ndarray) -> TermDraws:
        """Return the draws of the predictor's terms, from the arrays that the blocks recorded."""
        blocks = zip(self._term_priors(), samples.blocks, strict=True)
        return TermDraws.joined([prior.collect(raw, seeds) for prior, raw in blocks])

    def _term_priors(self) -> list[TermPrior]:
        """Return the prior of each term of the predictor.

        Some baselines report parameters that scale with the hazard (`reports_levels`), such as the rates of a piecewise
        exponential model. These are converted from the stratum's mean row to the centre by one relative risk, which
        must be constant over time. For such baselines, the time-varying part of a coefficient therefore multiplies the
        covariate's distance from the centre, and not from the stratum's mean row.
        """
        baseline = self.baselines[0]
        # Trees that split on time could undo a monotone baseline's trend.
        return self.predictor.terms(not baseline.reports_levels, trees_may_split_on_time=not baseline.monotone_sign)

    def _combine_draws(
        self, terms: TermDraws, link: ProportionalLink, stratum_draws: list[BaselineDraws], data: TrainingData
    ) -> Draws:
        """Combine the draws of the predictor's terms and of each stratum's baseline into those of the whole model."""
        baselines = tuple(baseline for _, baseline in stratum_draws)
        if self.tail == "trend":
            baselines = tuple(
                with_trend_tail(baseline, stratum, prior.monotone_sign, link.terms_in_pieces)
                for baseline, stratum, prior in zip(baselines, rough_excess(data).strata, self.baselines, strict=True)
            )
        baselines = split_at_cuts(baselines, link.cuts)
        parameters = stratum_draws[0].parameters
        if data.design.strata:
            # Each parameter has a version in every stratum. The versions are stacked along a new axis.
            strata = Dimension("stratum", data.design.strata.coordinates)
            parameters = [
                replace(
                    versions[0],
                    draws=np.stack([version.draws for version in versions], axis=1),
                    dims=(strata, *versions[0].dims),
                )
                for versions in zip(*(stratum.parameters for stratum in stratum_draws), strict=True)
            ]
        # The chains sampled the hazard of each stratum's mean row, but `posterior_` describes the row at the centre.
        # A sum of trees is not zero at the centre, and needs the same conversion.
        if (self._is_by_stratum or link.has_trees) and any(parameter.risk_power for parameter in parameters):
            rows = data.design.rows_at(self.predictor.center)
            log_risks = link.log_risks_over_pieces(rows, slice(0, baselines[0].n_draws))
            log_risks = log_risks if data.design.strata else log_risks[0]
            parameters = [
                _scaled_by_risks(parameter, log_risks) if parameter.risk_power else parameter
                for parameter in parameters
            ]
        return Draws(terms.effects + parameters + terms.hyperparameters, FactorisedCurves(baselines, link))

    def _with_cure(self, of_uncured: Draws, cure_draws: Arrays) -> Draws:
        """Return the draws of the whole population, if it has a cured fraction. Its parameters follow `coef`."""
        if self.cure is None:
            return of_uncured
        parameters, curves = self.cure.collect(cure_draws, of_uncured.curves.core)
        coef, *others = of_uncured.parameters
        return Draws([coef, *parameters, *others], curves)


def seeds_of_strata(seeds: np.ndarray, n_strata: int) -> list[np.ndarray]:
    """Return independent seeds for each of `n_strata` baselines. Like `seeds`, each array has one for each draw."""
    return [seeds, *child_seeds(seeds, np.arange(n_strata - 1, dtype=np.uint64) + _FIRST_SEED_INDEX)]


def _link_of(curves: FactorisedCurves) -> ProportionalLink:
    """Return the curves' link, which computes the rows' relative risks, with its type narrowed for the type checker."""
    assert isinstance(curves.link, ProportionalLink)
    return curves.link


def _is_too_sparse_for_auto(stratum: TrainingData) -> bool:
    """Return whether a stratum has at most one subject or no event. It then gets the prior resolved on all the data."""
    return stratum.y.weights.sum() <= 1 or not stratum.y.event.any()


def _sampler_maker(prior: BaselinePrior, data: TrainingData) -> MakeBaseline:
    """Return a function that makes a stratum's baseline sampler, wrapped if any event is rounded or in an interval."""
    make = prior.sampler_maker(data)
    return make if data.sets.intervals is None else lambda state: IntervalSampler(state, make(state))


def _scaled_by_risks(parameter: Parameter, log_risks: np.ndarray) -> Parameter:
    """Return a parameter of the baseline as it applies to rows with other relative risks.

    Each draw is multiplied by risk ** `parameter.risk_power`. `log_risks` has the axes (strata, draws), or
    only the draws if there are no strata.
    """
    factors = np.exp(log_risks.clip(-MOST_LOG_RISK, MOST_LOG_RISK)) ** parameter.risk_power
    return replace(parameter, draws=np.ascontiguousarray((parameter.draws.T * factors).T))
