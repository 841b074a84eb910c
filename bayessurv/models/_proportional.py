"""What the five proportional-hazards models share: the coefficients and their prior."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from .._data.covariates import column_spread
from .._data.training import TrainingData
from .._posterior.baseline import Baseline
from .._posterior.hazards import Hazards
from .._posterior.links import ProportionalLink
from .._sampling.proportional import ProportionalChain
from .._sampling.runner import Runner
from ..priors import Gamma
from ._arguments import Learnable, check_flag, check_positive, draw, is_auto, only_learned
from ._base import BayesianSurvivalModel
from ._model import Draws

Priors = dict[str, Any]
Arrays = dict[str, np.ndarray]


class ProportionalModel(BayesianSurvivalModel):
    """The hazard is exp((x - centre) . coef) times a baseline, which the four abstract methods describe."""

    coef_scale: Learnable
    center: bool

    @abstractmethod
    def _resolve_baseline_priors(self, data: TrainingData) -> Priors:
        """Each argument of the baseline that is used, with "auto" scaled to the data."""

    @abstractmethod
    def _chain_maker(self, data: TrainingData, priors: Priors) -> Callable[[int], ProportionalChain]:
        """A function from a seed to a new chain."""

    @abstractmethod
    def _collect(self, draws: Arrays, data: TrainingData, priors: Priors, seeds: np.ndarray) -> tuple[Arrays, Baseline]:
        """From the chains' draws, the baseline's entries of `posterior_` and the baseline. X is centred."""

    @abstractmethod
    def _draw_baseline(self, data: TrainingData, priors: Priors, rng: np.random.Generator) -> tuple[Arrays, Baseline]:
        """The same for one draw from the prior."""

    def _check_arguments(self) -> None:
        check_positive(self, "coef_scale", auto=True, learnable=True)
        check_flag(self, "center")

    def _resolve_priors(self, data: TrainingData) -> Priors:
        scale: Any = self.coef_scale
        if is_auto(scale):
            spread = column_spread(data.X)
            scale = np.divide(1, spread, out=np.zeros_like(spread), where=spread > 1e-300)
        return self._resolve_baseline_priors(data) | {"coef_scale": scale}

    def _sample(self, data: TrainingData, priors: Priors, runner: Runner) -> Draws:
        centre, scale = self._centre(data), priors["coef_scale"]
        centred = TrainingData(data.X - centre, data.y, data.time_of_event_at_zero)
        if not isinstance(scale, Gamma):
            scale = np.broadcast_to(np.asarray(scale, float), centre.shape)
        draws = runner.run_proportional(self._chain_maker(data, priors), centred.X, scale)
        parameters, baseline = self._collect(draws, centred, priors, runner.draw_seeds)
        self.coef_ = draws["coef"].mean(axis=0)
        return Draws(
            {"coef": draws["coef"], **parameters, **only_learned(priors, coef_scale=draws["coef_scale"])},
            Hazards(baseline, ProportionalLink(centre, draws["coef"])),
        )

    def _draw_from_prior(self, data: TrainingData, priors: Priors, rng: np.random.Generator) -> Draws:
        n_columns = data.X.shape[1]
        scale = draw(priors["coef_scale"], rng) if not is_auto(self.coef_scale) else 0.0
        coef = scale * rng.standard_normal((1, n_columns))
        parameters, baseline = self._draw_baseline(data, priors, rng)
        return Draws(
            {"coef": coef, **parameters, **only_learned(priors, coef_scale=np.array([scale]))},
            Hazards(baseline, ProportionalLink(self._centre(data), coef)),
        )

    def _risk_scores(self, X: np.ndarray) -> np.ndarray:
        assert isinstance(self._hazards.link, ProportionalLink)
        return ((X - self._hazards.link.centre) * self.coef_).sum(axis=1)  # BLAS would round rows differently

    def _centre(self, data: TrainingData) -> np.ndarray:
        return data.X.mean(axis=0) if self.center else np.zeros(data.X.shape[1])
