"""The prior of the predictor, which is a row's log relative risk.

`PredictorPrior` holds the estimator's arguments that describe the columns' effects. It checks them, replaces "auto" by
values that suit the training data, and makes a prior for each term of the log risk. A piece is a stretch of time
between two cuts, on which a time-varying coefficient is constant.
"""

import math
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import _automatic as auto
from .._checks.overruled import warn_if_overruled
from .._input.arguments import (
    are_numbers,
    argument_error,
    as_array_of_length,
    check_positive,
    is_auto,
    is_number,
    or_auto,
)
from .._input.hyperparameters import prior_mean
from .._input.sizes import check_flexible_covariates
from .._risk_sets.cut_arguments import asks_for_quantile_cuts, check_cuts, place_cuts
from .._risk_sets.cuts import even_cuts
from .._risk_sets.training import TrainingData
from .._warnings import warn
from ..priors import Gamma
from .column_arguments import (
    EACH_COEFFICIENT,
    flexible_covariates,
    is_by_column,
    listed_numbers,
    number_for_each_column,
)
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
from .suited import IF_SUITED, suited_effects
from .terms import TermPrior
from .trees.bins import Bins
from .trees.prior import forest_priors
from .trees.size import check_trees, count_trees
from .wide import can_whiten, is_wide

# The number of pieces is limited, because the sampler holds a row for each subject in each piece.
_MOST_TIME_PIECES = 200
# `coef_mean` is refused if one column's part of some row's log risk would lie beyond plus or minus this.
_OVERFLOWING_LOG_RISK = 300
# For that check, each coefficient is taken this many prior standard deviations nearer zero than its prior mean.
_MOST_PRIOR_SDS = 30


@dataclass(frozen=True)
class EffectsBasis:
    """The units, offsets, curves and labels that the predictor's prior takes from the training rows."""

    # About one over each column's standard deviation, and zero for a constant column. A coefficient is measured in this
    # unit under coef_scale="learned" or "sparse", and so are its steps over time under time_scale="auto".
    units: np.ndarray
    # Each stratum's mean covariates less a robust mean of the whole table, as an array (strata, columns). A stratum's
    # baseline is the hazard of a row with the covariates `PredictorPrior.center` + offsets[stratum]. None stands for
    # offsets of zero.
    offsets: np.ndarray | None
    # The fixed curves whose weighted sums are the smooth effects, or None without smooth effects.
    smooth: SmoothBasis | None
    # Like `offsets`, but for the values of the curves in `smooth`: an array (strata, curves of all smooth columns).
    smooth_offsets: np.ndarray | None
    # The indices among the covariates of the columns whose coefficients change over time.
    varying: list[int]
    # The labels of the frailty groups.
    groups: list
    # The thresholds at which trees may split the covariates, or None without trees.
    bins: Bins | None = None
    # The number of distinct training rows, which says whether the table is wide. A model saved in format 2 lacks it.
    n_rows: float = math.inf


@dataclass(frozen=True)
class PredictorPrior:
    """The prior of the log risk. Each field but `basis` is the estimator's argument of the same name.

    `coef_mean` and `coef_scale` set the coefficients' normal priors. `smooth` and `time_varying` name the columns whose
    effects may bend, or change over time. The changes come at `time_cuts`, and `time_scale` sets their size. `center`
    is the row whose hazard is the baseline, and `frailty_scale` the frailties' standard deviation. `trees` is
    the number of regression trees.

    The prior as the user wrote it has no `basis`. `resolved` returns a second prior, which has an `EffectsBasis` there.
    In `check`, in `resolved` and in each method with an argument `resolved`, `self` is the user's prior. In the other
    public methods it is the resolved prior. The whole model's prior, `ModelPrior`, follows the same convention.
    """

    coef_mean: Any
    coef_scale: Any
    smooth: Any
    time_varying: Any
    time_cuts: Any
    time_scale: Any
    center: Any
    frailty_scale: Any
    trees: Any = 0
    basis: Any = None

    def check(self) -> None:
        """Raise a ValueError that names an invalid argument, as far as that can be told without the data."""
        if not is_number(self.coef_mean) and listed_numbers(self.coef_mean) is None:
            raise argument_error(
                "coef_mean", "a number, a list with one for each column, or a dict by column", self.coef_mean
            )
        if (scales := listed_numbers(self.coef_scale, allow_auto=True)) is not None:
            if (scales < 0).any():
                raise argument_error(
                    "coef_scale", "positive, or zero to fix a column's coefficient at its mean", self.coef_scale
                )
        elif is_number(self.coef_scale) or isinstance(self.coef_scale, Gamma):
            check_positive(self, "coef_scale", auto=True, learnable=True)
        elif not isinstance(self.coef_scale, str) or self.coef_scale not in ("auto", "learned", "sparse"):
            wanted = "'auto', 'learned', 'sparse', a positive number, a Gamma prior, or a list or dict of numbers"
            raise argument_error("coef_scale", wanted, self.coef_scale)
        check_cuts("time_cuts", self.time_cuts, _MOST_TIME_PIECES)
        if np.size(self.time_cuts) >= _MOST_TIME_PIECES:
            raise argument_error("time_cuts", f"fewer than {_MOST_TIME_PIECES} cuts", np.size(self.time_cuts))
        check_positive(self, "time_scale", auto=True, learnable=True)
        if not (isinstance(self.center, bool | np.bool_) or are_numbers(self.center)):
            raise argument_error("center", "True, False, or a list with a number for each column", self.center)
        check_positive(self, "frailty_scale", auto=True, learnable=True)
        if self.trees is not IF_SUITED:
            check_trees(self.trees)

    def resolved(
        self, data: TrainingData, rough_fit: Callable[[], AutomaticScale], level_is_automatic: bool, by_stratum: bool
    ) -> "PredictorPrior":
        """Return the prior for these training data, with the columns looked up and "auto" worked out.

        `rough_fit` returns the standard deviations, or widths, of coef_scale="auto". It costs a Cox fit, so it is
        called only if needed. `level_is_automatic` says whether "auto" sets the overall size of the baseline hazard.
        A baseline is the hazard of a reference row, whose covariates are `center`. With `by_stratum`, each stratum's
        entry of `EffectsBasis.offsets` is added to them, so that under center=True its reference row has its mean
        covariates.
        """
        zeros = np.zeros(data.covariates.shape[1])
        scale = self.coef_scale
        keys = data.design.keys
        if is_auto(scale):
            scale = rough_fit().widths
        elif listed_numbers(scale, allow_auto=True) is not None:
            defaults = rough_fit().widths if is_by_column(scale) else zeros
            scale = number_for_each_column("coef_scale", scale, defaults, data)
        mean = number_for_each_column("coef_mean", self.coef_mean, zeros, data)
        smooth, varying = self.flexible_covariates(data)
        centre = self._centre(data, level_is_automatic)
        smooth_basis = SmoothBasis.of(data, np.array(smooth), centre) if smooth else None
        offsets = stratum_offsets(data, np.asarray) if by_stratum else None
        smooth_offsets = stratum_offsets(data, smooth_basis.design) if smooth_basis and by_stratum else None
        n_trees = count_trees(suited_effects(self.smooth, self.time_varying, self.trees, data)[2], data)
        resolved = PredictorPrior(
            coef_mean=mean,
            coef_scale=scale,
            smooth=[keys[index] for index in smooth],
            time_varying=[keys[index] for index in varying],
            time_cuts=self._time_cuts(data),
            time_scale=self.time_scale,
            center=centre,
            frailty_scale=or_auto(self.frailty_scale, Gamma(*auto.FRAILTY_SCALE)),
            trees=n_trees,
            basis=EffectsBasis(
                ordinary_widths(data.columns),
                offsets,
                smooth_basis,
                smooth_offsets,
                varying,
                data.design.groups.coordinates,
                Bins.of(data, self._open_to_change(data)) if n_trees else None,
                len(data.with_external_rows.y),
            ),
        )
        _refuse_overflowing_means(resolved.coefficients.prior, data)
        return resolved

    def flexible_covariates(self, data: TrainingData) -> tuple[list[int], list[int]]:
        """Return the indices of the covariates that the user's prior makes smooth, and of the time-varying ones."""
        smooth, time_varying, _ = suited_effects(self.smooth, self.time_varying, self.trees, data)
        smoothed, varying = flexible_covariates(smooth, time_varying, data)
        is_open = self._open_to_change(data)
        if self.smooth is IF_SUITED:
            smoothed = [index for index in smoothed if is_open[index]]
        if self.time_varying is IF_SUITED:
            varying = [index for index in varying if is_open[index]]
        check_flexible_covariates("smooth", len(smoothed))
        check_flexible_covariates("time_varying", len(varying))
        return smoothed, varying

    def arguments_for(self, resolved: "PredictorPrior") -> dict[str, Any]:
        """Return the predictor's entries of `priors_`: the arguments that were used, with their resolved values."""
        names = ["coef_mean", "coef_scale"]
        if self.smooth is not None:
            names += ["smooth"]
        if self.time_varying is not None:
            names += ["time_varying", "time_cuts", "time_scale"]
        if self.trees:
            names += ["trees"]
        names += ["center", "frailty_scale"] if resolved.basis.groups else ["center"]
        return {name: copy(getattr(resolved, name)) for name in names}

    def arguments_needing_data(self, resolved: "PredictorPrior") -> list[str]:
        """Return the names of the arguments that rule out drawing from the prior, because they need the outcome.

        A learned `coef_scale` is not listed, since its prior depends only on X and on the table's size. Nor is a dict:
        without an outcome, the columns that it leaves at "auto" get the standard deviations in `basis.units`, which a
        fit might widen.
        """
        names = []
        if is_auto(self.coef_scale) and len(resolved.center):
            names.append("coef_scale")
        if self.time_varying is not None and (is_auto(self.time_cuts) or asks_for_quantile_cuts(self.time_cuts)):
            names.append("time_cuts")
        names += [name for name in ("smooth", "time_varying", "trees") if getattr(self, name) is IF_SUITED]
        return names

    def warn_if_shrinkage_is_lost(self, data: TrainingData) -> None:
        """Warn if a dict for `coef_scale` leaves a weak prior on columns that have few events each."""
        if is_by_column(self.coef_scale) and share_of_widening(data) < 1:
            unset = np.full(data.covariates.shape[1], np.nan)
            if np.isnan(number_for_each_column("coef_scale", self.coef_scale, unset, data)).any():
                warn(
                    "A dict for coef_scale turns off the learned shrinkage: the columns that it leaves out get a weak "
                    "prior. With so few events for each column, the predictions may be much worse than with "
                    "coef_scale='learned'."
                )

    def warn_of_effects(self, resolved: "PredictorPrior", link: ProportionalLink, data: TrainingData) -> None:
        """Warn if a default prior has overruled what the data say about the coefficients, whose draws are in `link`.

        A column whose scale the user gave as a number or a `Gamma` is not checked, since that prior is meant to pull.
        Nor is a model with trees, which can make up for any coefficient.
        """
        scale = self.coef_scale
        is_learned = isinstance(resolved.coef_scale, str)
        units = resolved.basis.units
        if link.has_trees or not (isinstance(scale, str) or is_by_column(scale)):
            return
        checked = units > 0
        if is_by_column(scale):
            # The columns to which the dict gives no number keep the default of NaN.
            checked &= np.isnan(number_for_each_column("coef_scale", scale, np.full(len(checked), np.nan), data))
        coef = (link.linear.coef - resolved.coef_mean)[:, checked]
        widths = (units if is_learned else resolved.coef_scale)[checked]
        # A learned prior is meant to shrink the coefficients. So is "auto" if there are few events for each column.
        # Where a rough Cox fit asks for a prior f times as wide as usual, "auto" widens it by f ** share_of_widening,
        # and with few events that power is below one.
        shrinks = is_learned or share_of_widening(data) < 1
        warn_if_overruled(link, data, np.flatnonzero(checked), coef, widths, shrinks)

    @property
    def is_centred(self) -> bool:
        """Whether the user's `center` is anything but False."""
        return are_numbers(self.center) or bool(self.center)

    @property
    def cuts(self) -> np.ndarray:
        """The times at which the time-varying coefficients change. There are none without such coefficients."""
        return np.array(self.time_cuts if self.basis.varying else [], float)

    @property
    def coefficients(self) -> Coefficients:
        """The prior of the linear term's coefficients, together with the prior of any learned scales."""
        sd = self.coef_scale
        scales = ScalePrior()
        if isinstance(sd, str):
            n_columns = max(int(np.count_nonzero(self.basis.units)), 1)
            learned = auto.WIDE_LEARNED_SCALE if is_wide(self.basis.n_rows, n_columns) else auto.LEARNED_SCALE
            scales = ScalePrior.automatic(auto.SPARSE_SCALE if sd == "sparse" else learned, n_columns)
            sd = self.basis.units
        elif isinstance(sd, Gamma):
            scales = ScalePrior(sd)
            sd = 1.0
        sd = np.full_like(self.center, sd)
        return Coefficients(LinearPrior(self.center, self.coef_mean, sd, scales.shared, self.basis.offsets), scales)

    def terms(self, time_varying_by_stratum: bool, trees_may_split_on_time: bool) -> list[TermPrior]:
        """Return a prior for each block of the sampler: one for the columns' effects, then any frailty and trees.

        A block moves the parameters of one prior. With `time_varying_by_stratum`, the time-varying effects centre the
        columns as the linear term does, which may be on each stratum's mean. Otherwise they centre them on `center`.
        """
        basis = self.basis
        coefficients = self.coefficients
        others = list[Family]()
        if basis.smooth:
            scales = ScalePrior.automatic(auto.SMOOTH_SCALE, len(basis.smooth.columns))
            others.append(SmoothFunctions(basis.smooth, scales, basis.smooth_offsets))
        if basis.varying:
            linear = (
                coefficients.prior if time_varying_by_stratum else replace(coefficients.prior, stratum_offsets=None)
            )
            others.append(RandomWalks(linear, np.array(basis.varying), self.cuts, *self._step_scales()))
        # Without other effects or a separate scale for each coefficient, the quicker block of `LinearPrior` will do,
        # unless the table is too large for it.
        needs_effects_block = bool(others) or coefficients.scales.local is not None
        needs_effects_block |= not can_whiten(basis.n_rows, coefficients.n_effects)
        effects = EffectsPrior(coefficients, others) if needs_effects_block else coefficients.prior
        terms: list[TermPrior] = [effects]
        if basis.groups:
            terms.append(FrailtyPrior(basis.groups, self.frailty_scale))
        if basis.bins:
            terms += forest_priors(basis.bins, self.trees, self.cuts if trees_may_split_on_time else np.empty(0))
        return terms

    def _open_to_change(self, data: TrainingData) -> np.ndarray:
        """Return a mask of the covariates on which trees may split, and to which "auto" may give further effects.

        A zero in `coef_scale` fixes a covariate's whole effect, as for a column that only serves to impute others. But
        if it fixes all the coefficients, the user must want the other effects alone.
        """
        varies = data.columns.spread > 0
        if listed_numbers(self.coef_scale, allow_auto=True) is None:
            return varies
        is_free = varies & (number_for_each_column("coef_scale", self.coef_scale, np.ones(len(varies)), data) > 0)
        return is_free if is_free.any() else varies

    def _centre(self, data: TrainingData, level_is_automatic: bool) -> np.ndarray:
        """Return the covariates of the row whose hazard is the baseline.

        With center=True those are the columns' means. If `level_is_automatic`, the means leave out extreme outliers.
        """
        if are_numbers(self.center):
            return as_array_of_length("center", self.center, data.covariates.shape[1], EACH_COEFFICIENT)
        if not self.center:
            return np.zeros(data.covariates.shape[1])
        return data.columns.centre.copy() if level_is_automatic else np.average(data.covariates, 0, data.y.weights)

    def _time_cuts(self, data: TrainingData) -> list[float]:
        """Return the cuts between the pieces of time.

        Under "auto", the number of pieces grows as the fifth root of the number of events, up to a limit.
        """
        if self.time_varying is None:
            return []
        n_pieces = min(math.ceil(auto.TIME_PIECES_FOR_FIFTH_ROOT * data.y.n_events**0.2), auto.MOST_TIME_PIECES)
        return place_cuts(even_cuts(data, n_pieces) if is_auto(self.time_cuts) else self.time_cuts, data).tolist()

    def _step_scales(self) -> tuple[np.ndarray, ScalePrior]:
        """Return a unit for each time-varying coefficient, and the prior of the scale of its steps in that unit.

        A step is the coefficient's change at a cut, and its scale is its prior standard deviation.
        """
        scale = self.time_scale
        units = self.basis.units[self.basis.varying]
        if is_auto(scale):
            return units, ScalePrior.automatic(auto.TIME_SCALE, len(units), n_steps=max(len(self.time_cuts), 1))
        # The unit is the prior mean of `time_scale`, so a gamma prior is rescaled to a mean of one.
        local = Gamma(scale.shape, scale.shape) if isinstance(scale, Gamma) else None
        return np.full(len(units), float(prior_mean(scale))), ScalePrior(local=local)


def _refuse_overflowing_means(linear: LinearPrior, data: TrainingData) -> None:
    """Raise a ValueError if the risks overflow for every value of a coefficient that its prior allows.

    No sampler could start from there.
    """
    if linear.mean.any():
        smallest_coef = (abs(linear.mean) - _MOST_PRIOR_SDS * linear.sd * prior_mean(linear.scale)).clip(min=0)
        reach = abs(linear.design(data.rows)).max(axis=0)
        for index in np.flatnonzero(smallest_coef * reach > _OVERFLOWING_LOG_RISK):
            column = data.design.keys[index]
            raise ValueError(
                f"coef_mean={linear.mean[index]:g} for {column!r} makes the risks overflow: it is a log hazard ratio "
                f"for one unit, and the column reaches {reach[index]:g} from its centre. Check the units, and the "
                "column for wild values, or widen coef_scale."
            )
