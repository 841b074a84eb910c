"""What the five proportional-hazards models share: the terms of the log risk, and their priors."""

from abc import abstractmethod
from functools import cache, partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._baselines.interval_sampler import IntervalSampler
from .._data.matched_sets import warn_of_matched_sets, warn_of_small_strata
from .._data.training import TrainingData
from .._mcmc.runner import Arrays, MakeBaseline, Runner
from .._posterior.baseline import Baseline
from .._posterior.export import Labels
from .._posterior.hazard_draws import AnyHazards, Hazards, StratifiedHazards
from .._posterior.link import Link
from .._posterior.split_baseline import SplitBaseline
from .._predictor.automatic_scale import automatic_scale
from .._predictor.frailty import FrailtyPrior
from .._predictor.pilot import Pilot
from .._predictor.proportional_link import ProportionalLink
from .._predictor.terms import TermDraws, TermPrior
from ..priors import Gamma
from ._arguments import Learnable, Numbers, are_numbers, check_positive, is_auto, one_each, or_auto, refuse
from ._columns import EACH_COEFFICIENT, Column
from ._constructor import with_arguments
from ._effects import EffectsModel
from ._effects_basis import EffectsBasis
from ._model import Draws, Priors
from ._strata import ByStratum, at_centre, each_stratum, resolve_by_stratum, seeds_by_stratum, stack_strata, with_risks

BaselineDraws = tuple[Arrays, Baseline]  # its entries of `posterior_`, and its curves

_AUTOMATIC_FRAILTY_SCALE = Gamma(1, 1)  # a scale on the log hazard has no unit
_MOST_MONITORED_GROUPS = 30


@with_arguments
class ProportionalModel(EffectsModel):
    """The hazard is exp(a sum of terms) times a baseline, which the six abstract methods describe."""

    center: bool | Numbers = True
    strata: Column | list[Column] | None = None
    frailty: Column | None = None
    frailty_scale: Learnable = "auto"

    if TYPE_CHECKING:  # at run time an annotation would make an argument
        _level_arguments: tuple[str, ...]

    _level_arguments = ()  # if all of these are "auto", each stratum's prior is for that stratum's own mean row
    _of_predictor = (
        "coef", "coef_scale", "smooth_scale", "coef_by_time", "time_cuts", "time_scale", "frailty", "frailty_scale",
    )  # fmt: skip

    @property
    def strata_(self) -> pd.Index:
        if not self._label_columns.strata:
            raise AttributeError("Only a model that was fitted with `strata` has strata_.")
        return self._label_columns.strata_index()

    @property
    def frailty_groups_(self) -> pd.Index:
        if not self._label_columns.groups:
            raise AttributeError("Only a model that was fitted with `frailty` has frailty_groups_.")
        return self._label_columns.groups_index()

    @abstractmethod
    def _check_baseline_arguments(self) -> None:
        """Raise a ValueError that names the argument out of range."""

    @abstractmethod
    def _resolve_baseline_priors(self, data: TrainingData) -> Priors:
        """Each argument of the baseline that is used, with "auto" scaled to the data."""

    @abstractmethod
    def _level_is_automatic(self) -> bool:
        """Whether "auto" sets the baseline's level. One that the user gave is meant for the mean row."""

    @abstractmethod
    def _baseline_maker(self, data: TrainingData, priors: Priors) -> MakeBaseline:
        """A function from a chain's state to a new baseline sampler."""

    @abstractmethod
    def _collect_baseline(
        self, draws: Arrays, data: TrainingData, priors: Priors, link: Link, seeds: np.ndarray
    ) -> BaselineDraws:
        """From the samplers' draws. `link` gives any row's risk in each, and each has a seed for what it left open."""

    @abstractmethod
    def _draw_baseline(self, data: TrainingData, priors: Priors, rng: np.random.Generator) -> BaselineDraws:
        """One draw from the prior."""

    def _resolve_common_priors(self, data: TrainingData) -> Priors:
        """Those of the baseline that all strata share. They are resolved first, from the whole table."""
        return {}

    def _baseline_labels(self) -> Labels:
        """Names for the entries of each vector that one baseline has in `posterior_`."""
        return {}

    def _check_arguments(self) -> None:
        super()._check_arguments()
        if not (isinstance(self.center, bool | np.bool_) or are_numbers(self.center)):
            raise refuse("center", "True, False, or a list with a number for each column", self.center)
        check_positive(self, "frailty_scale", auto=True, learnable=True)
        self._check_baseline_arguments()

    def _warn_of_design(self, data: TrainingData) -> None:
        if data.labels.groups:
            warn_of_matched_sets(data.X[:, -data.labels.n_codes], data.y, "frailty")
        # A user who sets the level may have made its prior vague enough to match conditional logistic regression.
        if data.labels.strata and self._level_is_automatic() and data.columns.spread.any():
            warn_of_small_strata(data.X[:, -1], data.y)

    def _resolve_priors(self, data: TrainingData) -> Priors:
        rough_fit = cache(partial(automatic_scale, data))
        effects = self._resolve_effects(data, rough_fit) | {"center": self._resolve_centre(data)}
        coef = np.zeros(0)
        if self._level_is_automatic():
            coef = rough_fit().allowed_by(effects["coef_mean"], effects["coef_scale"])
        priors = self._resolve_common_priors(with_risks(data, coef, within_strata=bool(data.labels.strata)))
        priors |= resolve_by_stratum(self._resolve_baseline_priors, with_risks(data, coef, self._offsets_strata))
        priors |= effects
        if data.labels.groups:
            priors["frailty_scale"] = or_auto(self.frailty_scale, _AUTOMATIC_FRAILTY_SCALE)
        return priors

    def _as_arguments(self, priors: Priors) -> Priors:
        as_given = [name for name, value in priors.items() if isinstance(value, ByStratum)]
        if self._offsets_strata:  # passed back in, a number would describe the table's centre and not a stratum's row
            as_given += self._level_arguments
        return priors | {name: getattr(self, name) for name in as_given}

    @property
    def _offsets_strata(self) -> bool:
        """Whether each stratum's prior is for its own mean row. A level, `c` or `lam` given is for the centre."""
        automatic = self._level_is_automatic() and all(is_auto(getattr(self, name)) for name in self._level_arguments)
        return automatic and bool(self._level_arguments) and len(self._label_columns.strata) > 1

    def _resolve_centre(self, data: TrainingData) -> np.ndarray:
        X = data.covariates
        if are_numbers(self.center):
            return one_each("center", self.center, X.shape[1], EACH_COEFFICIENT)
        if not self.center:
            return np.zeros(X.shape[1])
        return data.columns.centre.copy() if self._level_is_automatic() else np.average(X, 0, data.y.weights)

    def _term_priors(self, basis: EffectsBasis, priors: Priors) -> list[TermPrior]:
        """One for each term of the log risk."""
        terms = [self._effects_prior(basis, priors)]
        if groups := self._label_columns.groups:
            terms.append(FrailtyPrior(len(basis.centre), len(groups), priors["frailty_scale"]))
        return terms

    def _sampler_maker(self, data: TrainingData, priors: Priors) -> MakeBaseline:
        make = self._baseline_maker(data, priors)
        return make if data.sets.intervals is None else lambda state: IntervalSampler(state, make(state))

    def _sample(self, data: TrainingData, priors: Priors, runner: Runner) -> tuple[Draws, Arrays]:
        strata = [(self._episodes(rows, priors), own) for rows, own in each_stratum(data, priors)]
        makers = [self._sampler_maker(*stratum) for stratum in strata]
        basis = self._effects_basis(data, priors, self._offsets_strata)
        term_priors = self._term_priors(basis, priors)
        pilot = Pilot.of(runner, makers, [rows for rows, _ in strata])
        blocks = [prior.block_maker(pilot) for prior in term_priors]
        samples = runner.run(makers, blocks, pilot.offset)
        terms = [prior.collect(own, runner.draw_seeds) for prior, own in zip(term_priors, samples.blocks, strict=True)]
        link, seeds = _link_of(terms), seeds_by_stratum(runner.draw_seeds, len(strata))
        baselines = [
            self._collect_baseline(own, *stratum, link, own_seeds)
            for own, stratum, own_seeds in zip(samples.baselines, strata, seeds, strict=True)
        ]
        draws = _combine(terms, link, baselines, data)
        if self._offsets_strata:
            draws.parameters.update(at_centre(draws.parameters, self._powers_of_risk, link, basis.centre, data.labels))
        self.coef_ = draws.parameters["coef"].mean(axis=0)
        self._units, self._priors_by_stratum = basis.units, tuple(own for _, own in strata)
        return draws, samples.acceptance

    def _draw_from_prior(self, data: TrainingData, priors: Priors, rng: np.random.Generator) -> Draws:
        basis = self._effects_basis(data, priors, self._offsets_strata)
        return self._draw_all(self._term_priors(basis, priors), each_stratum(data, priors), rng)

    def _draw_from_fitted_prior(self, stand_in: TrainingData, rng: np.random.Generator) -> AnyHazards:
        term_priors = self._term_priors(EffectsBasis.of_fit(self._link, self._units), self._priors_by_stratum[0])
        return self._draw_all(term_priors, [(stand_in, own) for own in self._priors_by_stratum], rng).hazards

    def _draw_all(
        self, term_priors: list[TermPrior], strata: list[tuple[TrainingData, Priors]], rng: np.random.Generator
    ) -> Draws:
        terms = [prior.draw(rng) for prior in term_priors]
        baselines = [self._draw_baseline(*stratum, rng) for stratum in strata]
        return _combine(terms, _link_of(terms), baselines, strata[0][0])

    def _arguments_that_need_data(self, priors: Priors, n_columns: int) -> list[str]:
        return [name for name in super()._arguments_that_need_data(priors, n_columns) if name != "frailty_scale"]

    def _labels(self) -> Labels:
        columns, labels, of_terms = self._label_columns, self._baseline_labels(), super()._labels()
        if columns.groups:
            of_terms["frailty"] = [("group", columns.group_names())]
        if columns.strata:
            keys = [key for key in self.posterior_ if key not in self._of_predictor]
            labels = {key: [("stratum", columns.stratum_names()), *labels.get(key, [])] for key in keys}
        return of_terms | labels

    def _monitored(self, data: TrainingData) -> Arrays:
        """Some frailties stand for all."""
        groups = list(enumerate(data.labels.groups))[:: len(data.labels.groups) // _MOST_MONITORED_GROUPS + 1]
        frailties = {f"frailty[{label}]": self.posterior_["frailty"][:, :, code] for code, (label,) in groups}
        return super()._monitored(data) | frailties


def _link_of(terms: list[TermDraws]) -> ProportionalLink:
    return ProportionalLink(TermDraws.of_all(terms).terms)


def _combine(terms: list[TermDraws], link: Link, baselines: list[BaselineDraws], data: TrainingData) -> Draws:
    (_, effects, hyperparameters), (parameters, curves) = TermDraws.of_all(terms), zip(*baselines, strict=True)
    if len(link.cuts):
        curves = tuple(SplitBaseline(whole, link.cuts) for whole in curves)
    if data.labels.strata:
        return Draws(effects | stack_strata(list(parameters)) | hyperparameters, StratifiedHazards(curves, link))
    return Draws(effects | parameters[0] | hyperparameters, Hazards(curves[0], link))
