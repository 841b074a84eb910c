"""The arguments that describe the columns' effects on the log hazard, and the terms that they ask for."""

import math
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import _automatic as auto
from .._checks.overruled import warn_if_overruled
from .._input.arguments import are_numbers, check_positive, is_auto, is_number, one_each, or_auto, refuse
from .._input.hyperparameters import prior_mean
from .._risk_sets.cut_arguments import at_quantiles, check_cuts, place_cuts
from .._risk_sets.cuts import even_cuts
from .._risk_sets.training import TrainingData
from ..priors import Gamma
from .column_arguments import EACH_COEFFICIENT, chosen_columns, is_by_column, numbers_in, one_for_each
from .effects.coefficients import Coefficients
from .effects.family import Family
from .effects.prior import EffectsPrior
from .effects.scale_prior import ScalePrior
from .effects.smooth import SmoothFunctions
from .effects.smooth_basis import SmoothBasis
from .effects.time_varying import RandomWalks
from .frailty.prior import FrailtyPrior
from .linear.automatic_scale import AutomaticScale, ordinary_widths, share_of_widening
from .linear.prior import LinearPrior
from .proportional_link import ProportionalLink
from .strata import stratum_offsets
from .terms import TermPrior

_MOST_TIME_PIECES = 200  # a subject costs a row in each
_LEAST_VALUES_TO_SMOOTH, _LEAST_VALUES_FOR_ALL = 3, 5
_OVERFLOWING_LOG_RISK = 300


@dataclass(frozen=True)
class EffectsBasis:
    """What the priors of the effects take from the training rows."""

    units: np.ndarray  # of the coefficients and their steps, where their scales are learned
    offsets: np.ndarray | None  # of each stratum, if its baseline is that of its own mean row
    smooth: SmoothBasis | None
    smooth_offsets: np.ndarray | None
    varying: list[int]  # places among the covariates
    groups: list  # the labels of the frailty groups


@dataclass(frozen=True)
class PredictorPrior:
    """The prior of the log risk. Its methods mean what those of `ModelPrior` do. Only a resolved one has a `basis`."""

    coef_mean: Any
    coef_scale: Any
    smooth: Any
    time_varying: Any
    time_cuts: Any
    time_scale: Any
    center: Any
    frailty_scale: Any
    basis: Any = None

    def check(self) -> None:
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
        if not (isinstance(self.center, bool | np.bool_) or are_numbers(self.center)):
            raise refuse("center", "True, False, or a list with a number for each column", self.center)
        check_positive(self, "frailty_scale", auto=True, learnable=True)

    def resolved(
        self, data: TrainingData, rough_fit: Callable[[], AutomaticScale], level_is_automatic: bool, by_stratum: bool
    ) -> "PredictorPrior":
        """With `by_stratum`, each baseline is that of its stratum's mean row. `rough_fit` costs a Cox fit."""
        zeros, scale, keys = np.zeros(data.covariates.shape[1]), self.coef_scale, data.design.keys
        if is_auto(scale):
            scale = rough_fit().widths
        elif numbers_in(scale, auto=True) is not None:
            scale = one_for_each("coef_scale", scale, rough_fit().widths if is_by_column(scale) else zeros, data)
        mean = one_for_each("coef_mean", self.coef_mean, zeros, data)
        smooth = chosen_columns("smooth", self.smooth, data, _LEAST_VALUES_TO_SMOOTH, _LEAST_VALUES_FOR_ALL)
        varying = chosen_columns("time_varying", self.time_varying, data)
        centre = self._centre(data, level_is_automatic)
        curves = SmoothBasis.of(data, np.array(smooth), centre) if smooth else None
        offsets = stratum_offsets(data, np.asarray) if by_stratum else None
        of_curves = stratum_offsets(data, curves.design) if curves and by_stratum else None
        resolved = PredictorPrior(
            mean, scale, [keys[at] for at in smooth], [keys[at] for at in varying], self._time_cuts(data),
            self.time_scale, centre, or_auto(self.frailty_scale, Gamma(*auto.FRAILTY_SCALE)),
            EffectsBasis(ordinary_widths(data), offsets, curves, of_curves, varying, data.design.groups.coordinates),
        )  # fmt: skip
        _check_means(resolved.coefficients.prior, data)
        return resolved

    def arguments_for(self, resolved: "PredictorPrior") -> dict[str, Any]:
        names = ["coef_mean", "coef_scale"]
        if self.smooth is not None:
            names += ["smooth"]
        if self.time_varying is not None:
            names += ["time_varying", "time_cuts", "time_scale"]
        names += ["center", "frailty_scale"] if resolved.basis.groups else ["center"]
        return {name: copy(getattr(resolved, name)) for name in names}

    def needing_data(self, resolved: "PredictorPrior") -> list[str]:
        """A scale that is learned rests on the columns alone, and so needs no outcome."""
        needs = {
            "coef_scale": is_auto(self.coef_scale) and len(resolved.center),
            "time_cuts": self.time_varying is not None and (is_auto(self.time_cuts) or at_quantiles(self.time_cuts)),
        }
        return [name for name, needs_data in needs.items() if needs_data]

    def warn_of_effects(self, resolved: "PredictorPrior", link: ProportionalLink, data: TrainingData) -> None:
        """A prior that the user gave in numbers is meant to pull, so its columns are not checked."""
        scale, is_learned, units = self.coef_scale, isinstance(resolved.coef_scale, str), resolved.basis.units
        if not (isinstance(scale, str) or is_by_column(scale)):
            return
        checked = units > 0
        if is_by_column(scale):
            checked &= np.isnan(one_for_each("coef_scale", scale, np.full(len(checked), np.nan), data))
        coef = (link.linear.coef - resolved.coef_mean)[:, checked]
        widths = (units if is_learned else resolved.coef_scale)[checked]
        shrinks = is_learned or share_of_widening(data) < 1
        warn_if_overruled(link, data, np.flatnonzero(checked), coef, widths, shrinks)

    @property
    def cuts(self) -> np.ndarray:
        """The times at which the risks change."""
        return np.array(self.time_cuts if self.basis.varying else [], float)

    @property
    def coefficients(self) -> Coefficients:
        sd, scales = self.coef_scale, ScalePrior()
        if isinstance(sd, str):
            settings = auto.SPARSE_SCALE if sd == "sparse" else auto.LEARNED_SCALE
            sd = self.basis.units
            scales = ScalePrior.automatic(settings, max(int(np.count_nonzero(sd)), 1))
        elif isinstance(sd, Gamma):
            sd, scales = 1.0, ScalePrior(sd)
        sd = np.full_like(self.center, sd)
        return Coefficients(LinearPrior(self.center, self.coef_mean, sd, scales.shared, self.basis.offsets), scales)

    def terms(self, paths_by_stratum: bool) -> list[TermPrior]:
        """Return a prior for each term of the log risk. With `paths_by_stratum`, paths get the strata's offsets too."""
        basis, coefficients, others = self.basis, self.coefficients, list[Family]()
        if basis.smooth:
            scales = ScalePrior.automatic(auto.SMOOTH_SCALE, len(basis.smooth.columns))
            others.append(SmoothFunctions(basis.smooth, scales, basis.smooth_offsets))
        if basis.varying:
            linear = coefficients.prior if paths_by_stratum else replace(coefficients.prior, stratum_offsets=None)
            others.append(RandomWalks(linear, np.array(basis.varying), self.cuts, *self._step_scales()))
        effects = EffectsPrior(coefficients, others) if others or coefficients.scales.own else coefficients.prior
        return [effects, FrailtyPrior(basis.groups, self.frailty_scale)] if basis.groups else [effects]

    def _centre(self, data: TrainingData, level_is_automatic: bool) -> np.ndarray:
        if are_numbers(self.center):
            return one_each("center", self.center, data.covariates.shape[1], EACH_COEFFICIENT)
        if not self.center:
            return np.zeros(data.covariates.shape[1])
        return data.columns.centre.copy() if level_is_automatic else np.average(data.covariates, 0, data.y.weights)

    def _time_cuts(self, data: TrainingData) -> list[float]:
        if self.time_varying is None:
            return []
        n_pieces = min(math.ceil(auto.TIME_PIECES_FOR_FIFTH_ROOT * data.y.n_events**0.2), auto.MOST_TIME_PIECES)
        return place_cuts(even_cuts(data, n_pieces) if is_auto(self.time_cuts) else self.time_cuts, data).tolist()

    def _step_scales(self) -> tuple[np.ndarray, ScalePrior]:
        """Return the unit of each path's steps, and the prior of their scales in those units."""
        scale, units = self.time_scale, self.basis.units[self.basis.varying]
        if is_auto(scale):
            return units, ScalePrior.automatic(auto.TIME_SCALE, len(units), n_steps=max(len(self.time_cuts), 1))
        own = Gamma(scale.shape, scale.shape) if isinstance(scale, Gamma) else None
        return np.full(len(units), float(prior_mean(scale))), ScalePrior(own=own)


def _check_means(linear: LinearPrior, data: TrainingData) -> None:
    """No sampler can start from risks that overflow for every coefficient that the prior allows."""
    if linear.mean.any():
        least = (abs(linear.mean) - 30 * linear.sd * prior_mean(linear.scale)).clip(min=0)
        reach = abs(linear.design(data.rows)).max(axis=0)
        for place in np.flatnonzero(least * reach > _OVERFLOWING_LOG_RISK):
            column = data.design.keys[place]
            raise ValueError(
                f"coef_mean={linear.mean[place]:g} for {column!r} makes the risks overflow: it is a log hazard ratio "
                f"for one unit, and the column reaches {reach[place]:g} from its centre. Check the units, and the "
                "column for wild values, or widen coef_scale."
            )
