"""The prior of a proportional-hazards model: the exponential of a sum of terms, times each stratum's baseline."""

from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np

from .._checks.matched_sets import warn_of_matched_sets, warn_of_small_strata
from .._input.arguments import is_auto
from .._mcmc.runner import Arrays, MakeBaseline, Runner
from .._numerics.kernels import child_seeds
from .._posterior.factorised import FactorisedCurves
from .._posterior.model_prior import Draws, ModelPrior, Traits
from .._posterior.parameters import Dimension, Parameter
from .._posterior.split_baseline import SplitBaseline
from .._predictor.linear.automatic_scale import automatic_scale
from .._predictor.pilot import Pilot
from .._predictor.prior import PredictorPrior
from .._predictor.proportional_link import ProportionalLink
from .._predictor.strata import MOST_LOG_RISK, with_risks
from .._predictor.terms import TermDraws, TermPrior
from .._risk_sets.training import TrainingData
from .kernels import IntervalSampler
from .prior import BaselineDraws, BaselinePrior

_FIRST_SEED_INDEX = 2**60  # beyond those of a path's own streams, and of unseen groups


@dataclass(frozen=True)
class ProportionalPrior(ModelPrior):
    baselines: tuple[BaselinePrior, ...]  # the user's one, or after resolving one for each stratum
    predictor: PredictorPrior

    @property
    def traits(self) -> Traits:
        return self.baselines[0].traits

    def check(self) -> None:
        self.predictor.check()
        self.baselines[0].check()

    def resolved(self, data: TrainingData) -> "ProportionalPrior":
        (baseline,), rough_fit = self.baselines, cache(partial(automatic_scale, data))
        automatic = baseline.level_is_automatic
        # A number that the user gave is meant for the table's centre, and "auto" for each stratum's own mean row.
        all_automatic = automatic and all(is_auto(getattr(baseline, name)) for name in baseline.level_arguments)
        by_stratum = all_automatic and len(data.strata) > 1
        predictor = self.predictor.resolved(data, rough_fit, automatic, by_stratum)
        coef = rough_fit().allowed_by(predictor.coef_mean, predictor.coef_scale) if automatic else np.zeros(0)
        baseline = baseline.shared(with_risks(data, coef, within_strata=bool(data.design.strata)))
        data = with_risks(data, coef, by_stratum)
        of_table = cache(partial(baseline.resolved, data))
        each = [of_table() if _sets_no_scale(rows) else baseline.resolved(rows) for rows in data.strata]
        return ProportionalPrior(tuple(each), predictor)

    def arguments_for(self, resolved: "ProportionalPrior") -> dict[str, Any]:
        arguments = self.baselines[0].arguments_for(resolved.baselines)
        if resolved._is_by_stratum:  # passed back in, a number would describe the table's centre
            arguments |= dict.fromkeys(self.baselines[0].level_arguments, "auto")
        return arguments | self.predictor.arguments_for(resolved.predictor)

    def needing_data(self, resolved: "ProportionalPrior") -> list[str]:
        return self.baselines[0].needing_data(resolved.baselines[0]) + self.predictor.needing_data(resolved.predictor)

    def advice_for_misfit(self, resolved: "ProportionalPrior") -> list[str]:
        return self.baselines[0].advice_for_misfit(resolved.baselines[0])

    def warn_of_design(self, data: TrainingData) -> None:
        if data.design.groups:
            warn_of_matched_sets(data.rows.groups, data.y, "frailty")
        # A user who sets the level may have made its prior vague enough to match conditional logistic regression.
        if data.design.strata and self.baselines[0].level_is_automatic and data.columns.spread.any():
            warn_of_small_strata(data.rows.strata, data.y)

    def warn_of_effects(self, resolved: "ProportionalPrior", curves: FactorisedCurves, data: TrainingData) -> None:
        self.predictor.warn_of_effects(resolved.predictor, _link_of(curves), data)

    def sample(self, data: TrainingData, runner: Runner) -> tuple[Draws, Arrays]:
        strata, term_priors = [rows.episodes(self.predictor.cuts) for rows in data.strata], self._term_priors()
        makers = list(map(_sampler_maker, self.baselines, strata))
        pilot = Pilot.of(runner, makers, strata, data.columns)
        pilot = replace(pilot, offset=self.predictor.coefficients.prior.offset(pilot.rows))
        blocks, linear_fit = [], None
        for prior in term_priors:
            block, linear_fit = prior.block_maker(pilot, linear_fit)
            blocks.append(block)
        samples, seeds = runner.run(makers, blocks, pilot.offset), runner.draw_seeds
        collected = [prior.collect(raw, seeds) for prior, raw in zip(term_priors, samples.blocks, strict=True)]
        link = ProportionalLink((terms := TermDraws.of_all(collected)).terms)
        # Each stratum gets other seeds, so that the baselines go on independently past the data.
        all_seeds = [seeds, *child_seeds(seeds, np.arange(len(strata) - 1, dtype=np.uint64) + _FIRST_SEED_INDEX)]
        parts = zip(self.baselines, samples.baselines, strata, all_seeds, strict=True)
        baselines = [prior.collect(raw, rows, link, stratum_seeds) for prior, raw, rows, stratum_seeds in parts]
        return self._joined(terms, link, baselines, data), samples.acceptance

    def draw(self, data: TrainingData, rng: np.random.Generator) -> Draws:
        terms = TermDraws.of_all([prior.draw(rng) for prior in self._term_priors()])
        baselines = [prior.draw(data, rng) for prior in self.baselines]
        return self._joined(terms, ProportionalLink(terms.terms), baselines, data)

    def checked_effects(self, curves: FactorisedCurves, data: TrainingData) -> Arrays:
        """The change of each time-varying coefficient from its first piece to its last."""
        if not (term := _link_of(curves).time_varying):
            return {}
        names, changes = data.design.names, term.deviations[:, :, -1] - term.deviations[:, :, 0]
        return {f"change over time[{names[at]}]": draws for at, draws in zip(term.columns, changes.T, strict=True)}

    @property
    def fixed_change_times(self) -> np.ndarray:
        return np.r_[self.predictor.cuts, self.baselines[0].fixed_change_times]

    def attributes(self, curves: FactorisedCurves) -> dict[str, Any]:
        return self.baselines[0].attributes() | {"coef_": _link_of(curves).linear.coef.mean(axis=0)}

    @property
    def _is_by_stratum(self) -> bool:
        """Whether each baseline is the hazard of its stratum's mean row, and not of the row at the centre."""
        return self.predictor.basis.offsets is not None

    def _term_priors(self) -> list[TermPrior]:
        """Levels convert to the centre by one constant risk, so then time-varying coefficients get no offsets."""
        return self.predictor.terms(paths_by_stratum=not self.baselines[0].reports_levels)

    def _joined(
        self, terms: TermDraws, link: ProportionalLink, parts: list[BaselineDraws], data: TrainingData
    ) -> Draws:
        baselines = tuple(SplitBaseline(each, link.cuts) if len(link.cuts) else each for _, each in parts)
        parameters = parts[0].parameters
        if data.design.strata:
            strata = Dimension("stratum", data.design.strata.coordinates)
            parameters = [
                replace(same[0], draws=np.stack([each.draws for each in same], axis=1), dims=(strata, *same[0].dims))
                for same in zip(*(part.parameters for part in parts), strict=True)
            ]
        if self._is_by_stratum:  # `posterior_` describes the row at the centre in every stratum
            rows, draws = data.design.rows_at(self.predictor.center), slice(0, baselines[0].n_draws)
            log_risks = np.sum([term.log_risk(rows, draws) for term in link.terms], axis=0)
            parameters = [_times_risks(each, log_risks) if each.risk_power else each for each in parameters]
        return Draws(terms.effects + parameters + terms.hyperparameters, FactorisedCurves(baselines, link))


def _link_of(curves: FactorisedCurves) -> ProportionalLink:
    assert isinstance(curves.link, ProportionalLink)
    return curves.link


def _sets_no_scale(stratum: TrainingData) -> bool:
    """A stratum with one subject or no event gets the prior of the whole table."""
    return stratum.y.weights.sum() <= 1 or not stratum.y.event.any()


def _sampler_maker(prior: BaselinePrior, data: TrainingData) -> MakeBaseline:
    make = prior.sampler_maker(data)
    return make if data.sets.intervals is None else lambda state: IntervalSampler(state, make(state))


def _times_risks(parameter: Parameter, log_risks: np.ndarray) -> Parameter:
    """`log_risks` is an array (strata, draws)."""
    factors = np.exp(log_risks.clip(-MOST_LOG_RISK, MOST_LOG_RISK)) ** parameter.risk_power
    return replace(parameter, draws=np.ascontiguousarray((parameter.draws.T * factors).T))
