"""The prior of the linear term: a normal one on each coefficient."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..._input.hyperparameters import draw, prior_mean
from ..._input.rows import Rows
from ..._mcmc.runner import Arrays, MakeBlock
from ..._posterior.parameters import Dimension, Parameter, if_learned
from ...priors import Gamma
from ..pilot import LinearFit, Pilot
from ..terms import TermDraws, TermPrior
from .coreset import find_coreset
from .kernels import LinearBlock
from .term import LinearTerm, centred
from .whitening import Whitening, whiten


@dataclass(frozen=True)
class LinearPrior(TermPrior):
    """coef[j] ~ N(mean[j], (scale sd[j])^2), where a zero in `sd` fixes a coefficient at its mean."""

    centre: np.ndarray
    mean: np.ndarray
    sd: np.ndarray
    scale: float | Gamma = 1.0
    stratum_offsets: np.ndarray | None = None

    def design(self, rows: Rows) -> np.ndarray:
        return centred(rows, self.centre, self.stratum_offsets)

    def offset(self, rows: Rows) -> np.ndarray | None:
        """Return the rows' log risks at the prior mean, or None if that mean is zero."""
        return np.einsum("rc,c->r", self.design(rows), self.mean) if self.mean.any() else None

    def whiten(self, pilot: Pilot) -> Whitening:
        rows, tame = pilot.rows, None
        if pilot.columns.wild_values:
            tame = self.design(replace(rows, covariates=pilot.columns.tame(rows.covariates)))
        return whiten(pilot.likelihood, self.design(rows), self.mean, self.sd, self.scale, tame)

    def block_maker(self, pilot: Pilot, earlier: LinearFit | None) -> tuple[MakeBlock, LinearFit]:
        axes, rows = self.whiten(pilot), slice(0, len(pilot.rows))
        log_risk = np.einsum("a,ar->r", axes.mode, axes.design[:, rows])
        if pilot.offset is not None:
            log_risk += pilot.offset
        coreset = find_coreset(axes.design[:, rows], (pilot.events - pilot.score(log_risk)).clip(min=0))
        precision = axes.prior_precision / prior_mean(self.scale) ** 2
        fit = LinearFit(axes.design, rows, precision, log_risk, len(precision))
        return partial(LinearBlock, whitening=axes, coreset=coreset), fit

    def collect(self, draws: Arrays, seeds: np.ndarray) -> TermDraws:
        term = LinearTerm(self.centre, self.mean + draws["coef"], self.stratum_offsets)
        columns = Dimension.of_columns("feature", range(len(self.sd)))
        coef = Parameter("coef", term.coef, (columns,), checked=self.sd != 0, log_ratios=True)
        return TermDraws((term,), [coef], if_learned("coef_scale", self.scale, draws["scale"]))

    def draw(self, rng: np.random.Generator) -> TermDraws:
        scale = draw(self.scale, rng)
        coef = scale * self.sd * rng.standard_normal((1, len(self.sd)))
        return self.collect({"coef": coef, "scale": np.array([scale])}, seeds=np.empty(0))
