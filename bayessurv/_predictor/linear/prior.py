"""The prior of the linear term of the log relative risk, which is a normal prior on each coefficient.

The prior also prepares its block, which is the part of the sampler that moves the coefficients. For that it uses a
`Pilot`: the training rows with a copy of the likelihood, on which proposals are worked out before any chain starts.
"""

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
from ..wide import is_wide
from .coreset import find_coreset
from .kernels import LinearBlock
from .row_space import whiten_in_row_space
from .term import LinearTerm, centred
from .whitening import Whitening, carried_over, whiten

# Convergence is checked on at most this many coefficients. Among thousands, some would fail the check by chance.
_MOST_CHECKED = 300


@dataclass(frozen=True)
class LinearPrior(TermPrior):
    """The prior coef[j] ~ N(mean[j], (scale sd[j])^2), where a zero in `sd` fixes a coefficient at its mean.

    If `scale` is a `Gamma`, the scale is learned under that prior. The term is (x - centre) . coef. With
    `stratum_offsets`, an array (strata, columns), each stratum's offset is subtracted from its rows' covariates x as
    well.
    """

    centre: np.ndarray
    mean: np.ndarray
    sd: np.ndarray
    scale: float | Gamma = 1.0
    stratum_offsets: np.ndarray | None = None

    def design(self, rows: Rows) -> np.ndarray:
        """Return the centred covariates that the coefficients multiply, as an array (rows, columns)."""
        return centred(rows, self.centre, self.stratum_offsets)

    def offset(self, rows: Rows) -> np.ndarray | None:
        """Return the rows' log risks with the coefficients at their prior mean, or None if that mean is zero."""
        return np.einsum("rc,c->r", self.design(rows), self.mean) if self.mean.any() else None

    def whiten(self, pilot: Pilot, in_row_space: bool = False) -> Whitening:
        """Return the linear change of coordinates that makes the coefficients' posterior nearly a standard Gaussian.

        With `in_row_space`, there are only as many coordinates as rows (row_space.py).
        """
        rows = pilot.rows
        tame = None
        if pilot.columns.wild_values:
            # The search for the mode starts from a design in which extreme outliers are replaced by their columns'
            # robust means.
            tame = self.design(replace(rows, covariates=pilot.columns.tame(rows.covariates)))
        method = whiten_in_row_space if in_row_space else whiten
        return method(pilot.likelihood, self.design(rows), self.mean, self.sd, self.scale, tame)

    def block_maker(self, pilot: Pilot, earlier: LinearFit | None) -> tuple[MakeBlock, LinearFit]:
        """Return a function that makes one chain's `LinearBlock`, and the `LinearFit` that a frailty term needs.

        The fit has the block's design, its prior precisions and the rows' log risks at the posterior's mode.
        """
        in_row_space = is_wide(pilot.n_subjects, int(np.count_nonzero(self.sd)))
        # Each imputation of a wide table has a different row space, so those cannot share a whitening.
        shared = {} if pilot.runner.shared_tuning is None or in_row_space else pilot.runner.shared_tuning
        carried = carried_over(shared["whitening"], pilot, self.design(pilot.rows)) if shared else None
        whitening = carried or self.whiten(pilot, in_row_space)
        rows = slice(0, len(pilot.rows))
        log_risk = pilot.with_offset(np.einsum("a,ar->r", whitening.mode, whitening.design[:, rows]))
        if not carried:
            expected_events = (pilot.events - pilot.score(log_risk)).clip(min=0)
            # A coreset is a few weighted rows that give the proposals a cheap approximation of the gradient.
            shared.update(whitening=whitening, coreset=find_coreset(whitening.design[:, rows], expected_events))
        precision = whitening.prior_precision / prior_mean(self.scale) ** 2
        fit = LinearFit(whitening.design, rows, precision, log_risk, len(precision))
        return partial(LinearBlock, whitening=whitening, coreset=shared["coreset"]), fit

    def collect(self, draws: Arrays, seeds: np.ndarray) -> TermDraws:
        """Return the term, and its entries of the fitted estimator's `posterior_`.

        `draws["coef"]` has the coefficients less their prior mean.
        """
        term = LinearTerm(self.centre, self.mean + draws["coef"], self.stratum_offsets)
        columns = Dimension.of_columns("feature", range(len(self.sd)))
        coef = Parameter("coef", term.coef, (columns,), checked=self._checked(draws["coef"]), log_ratios=True)
        return TermDraws((term,), [coef], if_learned("coef_scale", self.scale, draws["scale"]))

    def draw(self, rng: np.random.Generator) -> TermDraws:
        """Return one draw of the scale and the coefficients from the prior."""
        scale = draw(self.scale, rng)
        coef = scale * self.sd * rng.standard_normal((1, len(self.sd)))
        return self.collect({"coef": coef, "scale": np.array([scale])}, seeds=np.empty(0))

    def _checked(self, deviations: np.ndarray) -> np.ndarray:
        """Return a mask of the coefficients whose convergence is checked: the free ones, or the largest of those."""
        checked = self.sd != 0
        if checked.sum() > _MOST_CHECKED:
            sizes = np.einsum("dc,dc->c", deviations, deviations) / np.where(checked, self.sd**2, np.inf)
            checked[np.argsort(sizes)[:-_MOST_CHECKED]] = False
        return checked
