"""The base class of the proportional-hazards estimators, with the arguments for covariates, strata and frailty.

`_docstrings.py` describes those arguments, and the fitted attributes that are properties here. The predictor is the
part of the model that gives a row's log relative risk.
"""

from abc import abstractmethod
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from .._baselines.lifetimes.cure import CurePrior
from .._baselines.prior import BaselinePrior
from .._baselines.proportional import ProportionalPrior
from .._input.arguments import Learnable, Numbers
from .._input.cure import is_cure_model
from .._input.life_table import LifeTable
from .._posterior.fit import stored_fit
from .._predictor.column_arguments import Column
from .._predictor.prior import PredictorPrior
from .._risk_sets.cut_arguments import Cuts
from ._base import SurvivalModel
from ._constructor import with_arguments
from ._specification import Specification

# The forms of an argument that names columns of X: one label or position, a list of them, or None.
Columns = Column | list[Column] | None
CoefScale = Learnable | Numbers | dict[Column, float] | Literal["learned", "sparse"]
# The values of the argument `tail`, which only some of the subclasses have.
Tail = Literal["auto", "trend", "prior"]
# The forms of the arguments `background`, `cure` and `cure_scale`, which only the subclasses with a hazard rate have.
BackgroundArgument = LifeTable | Column | None
Cure = bool | str | list[Column]
CureScale = Learnable | Numbers | dict[Column, float]
# The forms of the argument `trees`, which the same subclasses have.
Trees = int | Literal["auto"]


@with_arguments
class ProportionalModel(SurvivalModel):
    """A model in which a row's hazard is its relative risk times a baseline hazard.

    A subclass declares the arguments of its baseline, and builds a prior from them in `_baseline_prior`.
    """

    center: bool | Numbers = True
    strata: Columns = None
    frailty: Column | None = None
    frailty_scale: Learnable = "auto"
    coef_mean: float | Numbers | dict[Column, float] = 0.0
    coef_scale: CoefScale = "auto"
    smooth: Columns = None
    time_varying: Columns = None
    time_cuts: Cuts = "auto"
    time_scale: Learnable = "auto"

    @abstractmethod
    def _baseline_prior(self) -> BaselinePrior:
        """Return the prior of the baseline hazard, with the arguments as the user gave them."""

    def _predictor_prior(self) -> PredictorPrior:
        """Return the prior of the log risk, with the arguments as the user gave them."""
        return PredictorPrior(
            self.coef_mean, self.coef_scale, self.smooth, self.time_varying, self.time_cuts, self.time_scale,
            self.center, self.frailty_scale, getattr(self, "trees", 0),
        )  # fmt: skip

    def _specification(self) -> Specification:
        predictor, baseline = self._predictor_prior(), self._baseline_prior()
        tail = self.tail if baseline.traits.has_tail else "prior"
        specification = Specification(
            type(self).__name__, ProportionalPrior((baseline,), predictor, tail), "auto", self.strata, self.frailty,
            self.formula, self.missing,
        )  # fmt: skip
        # `GammaWearPH` and `GammaProcessPH` have no hazard rate, and lack the arguments below. `resolution` is the unit
        # to which event times were rounded.
        if not baseline.traits.has_hazard_rate:
            return specification
        CurePrior(self.cure_scale).check()
        cure = CurePrior(self.cure_scale) if is_cure_model(self.cure) else None
        return replace(
            specification, prior=ProportionalPrior((baseline,), predictor, tail, cure), resolution=self.resolution,
            background=self.background, cure=self.cure, external=self.external,
        )  # fmt: skip

    @property
    def time_cuts_(self) -> np.ndarray:
        if "time_cuts" not in self.priors_:
            raise AttributeError("Only a model that was fitted with `time_varying` has time_cuts_.")
        return np.array(self.priors_["time_cuts"], float)

    @property
    def strata_(self) -> pd.Index:
        if not ((fit := stored_fit(self)) and fit.design.strata):
            raise AttributeError("Only a model that was fitted with `strata` has strata_.")
        return fit.design.strata.index()

    @property
    def frailty_groups_(self) -> pd.Index:
        if not ((fit := stored_fit(self)) and fit.design.groups):
            raise AttributeError("Only a model that was fitted with `frailty` has frailty_groups_.")
        return fit.design.groups.index()
