"""The arguments that describe the columns' effects on the log hazard, and the terms that they ask for."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from .._data.covariates import column_names
from .._data.training import TrainingData
from .._mcmc.hyperparameters import prior_mean
from .._mcmc.runner import Arrays
from .._posterior.export import Labels, named_scalars
from .._predictor.automatic_scale import AutomaticScale, share_of_widening
from .._predictor.effects import EffectsPrior
from .._predictor.family import Family
from .._predictor.linear import Coefficients, LinearPrior
from .._predictor.overruled import warn_if_overruled
from .._predictor.proportional_link import ProportionalLink
from .._predictor.scale_prior import ScalePrior
from .._predictor.smooth import SmoothFunctions
from .._predictor.terms import TermPrior
from .._predictor.time_varying import RandomWalks
from ..priors import Gamma
from . import _automatic_effects as automatic
from ._arguments import Learnable, Numbers, check_positive, is_auto, is_number, refuse
from ._base import BayesianSurvivalModel
from ._columns import Column, chosen_columns, is_by_column, numbers_in, one_for_each
from ._constructor import with_arguments
from ._cuts import Cuts, at_quantiles, check_cuts, place_cuts
from ._effects_basis import EffectsBasis
from ._model import Priors

Columns = Column | list[Column] | None

_MOST_TIME_PIECES = 200  # a subject costs a row in each
_LEAST_VALUES_TO_SMOOTH, _LEAST_VALUES_FOR_ALL = 3, 5
_MOST_LOG_RISK = 300


@with_arguments
class EffectsModel(BayesianSurvivalModel):
    coef_mean: float | Numbers | dict[Column, float] = 0.0
    coef_scale: Learnable | Numbers | dict[Column, float] | Literal["learned", "sparse"] = "auto"
    smooth: Columns = None
    time_varying: Columns = None
    time_cuts: Cuts = "auto"
    time_scale: Learnable = "auto"

    if TYPE_CHECKING:  # at run time an annotation would make an argument
        _units: np.ndarray
        _powers_of_risk: dict[str, int]

    # The baseline's entries of `posterior_` that describe the row at the centre, and the power of a row's risk that
    # turns each into that row's own.
    _powers_of_risk = {}

    @property
    def coef_names_(self) -> np.ndarray:
        return np.array(column_names(self), dtype=object)

    @property
    def time_cuts_(self) -> np.ndarray:
        if "time_cuts" not in self.priors_:
            raise AttributeError("Only a model that was fitted with `time_varying` has time_cuts_.")
        return np.array(self.priors_["time_cuts"], float)

    @property
    def _link(self) -> ProportionalLink:
        assert isinstance(self._hazards.link, ProportionalLink)
        return self._hazards.link

    def _check_arguments(self) -> None:
        if not is_number(self.coef_mean) and numbers_in(self.coef_mean) is None:
            raise refuse("coef_mean", "a number, a list with one for each column, or a dict by column", self.coef_mean)
        if (scales := numbers_in(self.coef_scale, auto=True)) is not None:
            if (scales < 0).any():
                raise refuse("coef_scale", "positive, or for a column zero to fix it at its mean", self.coef_scale)
        elif is_number(self.coef_scale) or isinstance(self.coef_scale, Gamma):
            check_positive(self, "coef_scale", auto=True, learnable=True)
        elif not isinstance(self.coef_scale, str) or self.coef_scale not in ("auto", "learned", "sparse"):
            wanted = "'auto', 'learned', 'sparse', a positive number, a Gamma prior, or a list or dict of numbers"
            raise refuse("coef_scale", wanted, self.coef_scale)
        check_cuts("time_cuts", self.time_cuts, _MOST_TIME_PIECES)
        if np.size(self.time_cuts) >= _MOST_TIME_PIECES:
            raise refuse("time_cuts", f"fewer than {_MOST_TIME_PIECES} cuts", np.size(self.time_cuts))
        check_positive(self, "time_scale", auto=True, learnable=True)

    def _resolve_effects(self, data: TrainingData, automatic_scale: Callable[[], AutomaticScale]) -> Priors:
        """Return the priors of the effects. `automatic_scale` is a function, since it costs a Cox fit."""
        zeros, scale = np.zeros(data.covariates.shape[1]), self.coef_scale
        if is_auto(scale):
            scale = automatic_scale().widths
        elif numbers_in(scale, auto=True) is not None:
            scale = one_for_each("coef_scale", scale, automatic_scale().widths if is_by_column(scale) else zeros, data)
        priors: Priors = {"coef_mean": one_for_each("coef_mean", self.coef_mean, zeros, data), "coef_scale": scale}
        keys = data.labels.covariate_keys()
        if self.smooth is not None:
            priors["smooth"] = [keys[place] for place in self._smooth_columns(data)]
        if self.time_varying is not None:
            cuts = place_cuts(automatic.time_cuts(data) if is_auto(self.time_cuts) else self.time_cuts, data)
            priors["time_varying"] = [keys[place] for place in self._varying_columns(data)]
            priors |= {"time_cuts": cuts.tolist(), "time_scale": self.time_scale}
        return priors

    def _warn_of_effects(self, data: TrainingData) -> None:
        """A prior that the user gave in numbers is meant to pull, so its columns are not checked."""
        scale, is_learned = self.coef_scale, isinstance(self.priors_["coef_scale"], str)
        if not (isinstance(scale, str) or is_by_column(scale)):
            return
        checked = self._units > 0
        if is_by_column(scale):
            checked &= np.isnan(one_for_each("coef_scale", scale, np.full(len(checked), np.nan), data))
        draws = (np.concatenate(self.posterior_["coef"]) - self.priors_["coef_mean"])[:, checked]
        widths = (self._units if is_learned else self.priors_["coef_scale"])[checked]
        shrinks = is_learned or share_of_widening(data) < 1
        warn_if_overruled(self._link, data, np.flatnonzero(checked), draws, widths, shrinks)

    def _smooth_columns(self, data: TrainingData) -> list[int]:
        return chosen_columns("smooth", self.smooth, data, _LEAST_VALUES_TO_SMOOTH, _LEAST_VALUES_FOR_ALL)

    def _varying_columns(self, data: TrainingData) -> list[int]:
        return chosen_columns("time_varying", self.time_varying, data)

    def _effects_basis(self, data: TrainingData, priors: Priors, offsets_strata: bool) -> EffectsBasis:
        columns = self._smooth_columns(data), self._varying_columns(data)
        basis = EffectsBasis.of_rows(data, priors["center"].copy(), *columns, offsets_strata)
        _check_means(_coefficients(basis, priors).prior, data)
        return basis

    def _effects_prior(self, basis: EffectsBasis, priors: Priors) -> TermPrior:
        coefficients, others = _coefficients(basis, priors), list[Family]()
        if basis.smooth:
            scales = automatic.smooth_scales(len(basis.smooth.columns))
            others.append(SmoothFunctions(basis.smooth, scales, basis.smooth_offsets))
        if columns := basis.varying:
            cuts = _time_cuts(priors)
            units, of_steps = _step_scales(priors["time_scale"], basis.units[columns], len(cuts))
            # `at_centre` needs one constant risk for each stratum to convert rates, so then the paths get no offsets.
            linear = replace(coefficients.prior, stratum_offsets=None) if self._powers_of_risk else coefficients.prior
            others.append(RandomWalks(linear, np.array(columns), cuts, units, of_steps))
        return EffectsPrior(coefficients, others) if others or coefficients.scales.own else coefficients.prior

    def _episodes(self, data: TrainingData, priors: Priors) -> TrainingData:
        return data.episodes(_time_cuts(priors))

    def _risk_scores(self, X: np.ndarray) -> np.ndarray:
        return self._link.mean_log_risk(X)

    def _arguments_that_need_data(self, priors: Priors, n_columns: int) -> list[str]:
        """A scale that is learned rests on the columns alone."""
        names = super()._arguments_that_need_data(priors, n_columns)
        names += ["time_cuts"] * ("time_cuts" in priors and at_quantiles(self.time_cuts))
        return [name for name in names if name != "time_scale" and (n_columns or name != "coef_scale")]

    def _fixed_jump_times(self) -> np.ndarray:
        return self._link.cuts

    def _labels(self) -> Labels:
        names = column_names(self)
        labels: Labels = {"coef": [("feature", names)]}
        if smooth := self._link.smooth:
            labels["smooth_scale"] = [("smooth_feature", [names[at] for at in smooth.basis.columns])]
        if varying := self._link.time_varying:
            labels["time_scale"] = [("varying_feature", [names[at] for at in varying.columns])]
            labels["coef_by_time"] = [*labels["time_scale"], ("time_piece", list(range(len(varying.cuts) + 1)))]
        return labels

    def _monitored_keys(self) -> list[str]:
        return [key for key in ("coef", "smooth_scale") if key in self.posterior_] + super()._monitored_keys()

    def _monitored(self, data: TrainingData) -> Arrays:
        """Also the ends of each path, but no coefficient that its prior fixes."""
        quantities, names = super()._monitored(data), column_names(self)
        sd = np.broadcast_to(_coefficient_scales(self.priors_["coef_scale"], self._units)[0], len(names))
        for place in np.flatnonzero(sd == 0):
            quantities.pop(names[place], None)
        if varying := self._link.time_varying:
            change = varying.deviations[:, :, -1] - varying.deviations[:, :, 0]
            draws = {"change over time": change.reshape(self.n_chains, self.n_draws, -1)}
            changes = named_scalars(draws, {"change over time": self._labels()["time_scale"]})
            quantities |= changes if len(varying.cuts) else {}
        return quantities


def _check_means(linear: LinearPrior, data: TrainingData) -> None:
    """No sampler can start from risks that overflow for every coefficient that the prior allows."""
    if linear.mean.any():
        least = (abs(linear.mean) - 30 * linear.sd * prior_mean(linear.scale)).clip(min=0)
        reach = abs(linear.design(data.X)).max(axis=0)
        for place in np.flatnonzero(least * reach > _MOST_LOG_RISK):
            column = data.labels.covariate_keys()[place]
            raise ValueError(
                f"coef_mean={linear.mean[place]:g} for {column!r} makes the risks overflow: it is a log hazard ratio "
                f"for one unit, and the column reaches {reach[place]:g} from its centre. Check the units, and the "
                "column for wild values, or widen coef_scale."
            )


def _time_cuts(priors: Priors) -> np.ndarray:
    return np.array(priors["time_cuts"] if priors.get("time_varying") else [], float)


def _coefficients(basis: EffectsBasis, priors: Priors) -> Coefficients:
    sd, scales = _coefficient_scales(priors["coef_scale"], basis.units)
    sd = np.full_like(basis.centre, sd)
    return Coefficients(
        LinearPrior(basis.centre, priors["coef_mean"], sd, scales.shared, basis.columns, basis.offsets), scales
    )


def _coefficient_scales(scale: Any, units: np.ndarray) -> tuple[Any, ScalePrior]:
    """Each coefficient's unit, and the prior of its scale in that unit."""
    if isinstance(scale, str):
        return units, automatic.coefficient_scales(scale, max(int(np.count_nonzero(units)), 1))
    return (1.0, ScalePrior(scale)) if isinstance(scale, Gamma) else (scale, ScalePrior())


def _step_scales(scale: Any, units: np.ndarray, n_cuts: int) -> tuple[np.ndarray, ScalePrior]:
    """The same for the steps of each path."""
    if is_auto(scale):
        return units, automatic.time_scales(len(units), n_cuts)
    own = Gamma(scale.shape, scale.shape) if isinstance(scale, Gamma) else None
    return np.full(len(units), float(prior_mean(scale))), ScalePrior(own=own)
