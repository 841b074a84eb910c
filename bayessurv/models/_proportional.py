"""What the five proportional-hazards models share: the terms of the log risk, and their priors."""

from abc import abstractmethod
from typing import Any

import numpy as np

from .._baselines.interval_sampler import IntervalSampler
from .._data.covariates import column_names
from .._data.training import TrainingData
from .._mcmc.runner import Arrays, MakeBaseline, Runner
from .._posterior.baseline import Baseline
from .._posterior.export import Labels
from .._posterior.hazard_draws import Hazards
from .._posterior.link import Link
from .._predictor.linear import LinearPrior
from .._predictor.proportional_link import ProportionalLink
from .._predictor.terms import TermDraws, TermPrior
from ..priors import Gamma
from ._arguments import Learnable, Numbers, are_numbers, check_positive, is_auto, one_each, refuse
from ._base import BayesianSurvivalModel
from ._constructor import with_arguments
from ._model import Draws, Priors

BaselineDraws = tuple[Arrays, Baseline]  # its entries of `posterior_`, and its curves


@with_arguments
class ProportionalModel(BayesianSurvivalModel):
    """The hazard is exp(a sum of terms) times a baseline, which the six abstract methods describe."""

    coef_scale: Learnable | Numbers = "auto"
    center: bool | Numbers = True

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

    def _check_arguments(self) -> None:
        if not are_numbers(self.coef_scale):
            check_positive(self, "coef_scale", auto=True, learnable=True)
        elif (np.array(self.coef_scale) < 0).any():
            raise refuse("coef_scale", "positive, or in a list zero to leave a column out", self.coef_scale)
        if not (isinstance(self.center, bool | np.bool_) or are_numbers(self.center)):
            raise refuse("center", "True, False, or a list with a number for each column", self.center)
        self._check_baseline_arguments()

    def _resolve_priors(self, data: TrainingData) -> Priors:
        scale: Any = self.coef_scale
        if is_auto(scale):
            spread = data.columns.spread
            scale = np.divide(1, spread, out=np.zeros_like(spread), where=spread > 1e-300)
        elif are_numbers(scale):
            scale = one_each("coef_scale", scale, data.X.shape[1], "column of X")
        return self._resolve_baseline_priors(data) | {"coef_scale": scale, "center": self._resolve_centre(data)}

    def _resolve_centre(self, data: TrainingData) -> np.ndarray:
        if are_numbers(self.center):
            return one_each("center", self.center, data.X.shape[1], "column of X")
        if not self.center:
            return np.zeros(data.X.shape[1])
        return (
            data.columns.centre.copy()
            if self._level_is_automatic()
            else np.average(data.X, axis=0, weights=data.y.weights)
        )

    def _term_priors(self, data: TrainingData, priors: Priors) -> list[TermPrior]:
        """One for each term of the log risk."""
        centre, columns = priors["center"].copy(), data.columns
        if isinstance(priors["coef_scale"], Gamma):
            return [LinearPrior(centre, np.ones_like(centre), priors["coef_scale"], columns)]
        return [LinearPrior(centre, np.full_like(centre, priors["coef_scale"]), 1.0, columns)]

    def _sample(self, data: TrainingData, priors: Priors, runner: Runner) -> tuple[Draws, Arrays]:
        make, term_priors = self._baseline_maker(data, priors), self._term_priors(data, priors)
        makers = [make if data.sets.intervals is None else lambda state: IntervalSampler(state, make(state))]
        pilot = runner.pilot(makers)
        samples = runner.run(makers, [prior.block_maker(data.X, pilot) for prior in term_priors])
        terms = [prior.collect(draws) for prior, draws in zip(term_priors, samples.blocks, strict=True)]
        baseline = self._collect_baseline(samples.baselines[0], data, priors, _link(terms), runner.draw_seeds)
        draws = _combine(terms, *baseline)
        self.coef_ = draws.parameters["coef"].mean(axis=0)
        return draws, samples.acceptance

    def _draw_from_prior(self, data: TrainingData, priors: Priors, rng: np.random.Generator) -> Draws:
        terms = [prior.draw(rng) for prior in self._term_priors(data, priors)]
        return _combine(terms, *self._draw_baseline(data, priors, rng))

    def _risk_scores(self, X: np.ndarray) -> np.ndarray:
        assert isinstance(self._hazards.link, ProportionalLink)
        return self._hazards.link.mean_log_risk(X)

    def _arguments_that_need_data(self, priors: Priors, n_columns: int) -> list[str]:
        names = super()._arguments_that_need_data(priors, n_columns)
        return [name for name in names if n_columns or name != "coef_scale"]

    def _labels(self) -> Labels:
        return {"coef": ("feature", column_names(self))}

    def _monitored_keys(self) -> list[str]:
        return ["coef", *super()._monitored_keys()]


def _link(terms: list[TermDraws]) -> ProportionalLink:
    return ProportionalLink(tuple(each.term for each in terms))


def _combine(terms: list[TermDraws], parameters: Arrays, baseline: Baseline) -> Draws:
    effects = {key: draws for each in terms for key, draws in each.effects.items()}
    hyperparameters = {key: draws for each in terms for key, draws in each.hyperparameters.items()}
    return Draws(effects | parameters | hyperparameters, Hazards(baseline, _link(terms)))
