"""Coefficients that change over time: in piece k one is coef + w[k] - mean(w), for a Gaussian random walk w."""

from dataclasses import dataclass, replace

import numpy as np

from .._data.episodes import piece_of
from .._numerics.vector import matrix_product
from ..priors import Gamma
from .family import Family
from .linear import LinearPrior, centred
from .scale_prior import ScalePrior
from .terms import Term, TermDraws


@dataclass(frozen=True)
class TimeVaryingTerm(Term):
    """Its mean over the pieces is zero: the linear term has the rest."""

    columns: np.ndarray
    cuts: np.ndarray
    deviations: np.ndarray  # (draws, columns, pieces): of each coefficient from its mean
    centre: np.ndarray  # as in `LinearTerm`
    stratum_offsets: np.ndarray | None

    def log_risk(self, X: np.ndarray, draws: slice) -> np.ndarray:
        return np.zeros((len(X), draws.stop - draws.start))

    def mean_log_risk(self, X: np.ndarray) -> np.ndarray:
        return np.zeros(len(X))

    def at_mean(self) -> "TimeVaryingTerm":
        return replace(self, deviations=self.deviations.mean(axis=0, keepdims=True))

    def log_factors(self, X: np.ndarray, draws: slice) -> np.ndarray:
        """On the risk: an array (rows, pieces, draws)."""
        logs = self._times_columns(X, self.deviations[draws].transpose(1, 2, 0).reshape(len(self.columns), -1))
        return logs.reshape(len(X), len(self.cuts) + 1, draws.stop - draws.start)

    def log_factors_at(self, X: np.ndarray, times: np.ndarray, draws: slice) -> np.ndarray:
        """For each row at a time of its own: an array (rows, draws)."""
        out, pieces = np.empty((len(X), draws.stop - draws.start)), piece_of(times, self.cuts)
        for piece in np.unique(pieces):
            out[pieces == piece] = self._times_columns(X[pieces == piece], self.deviations[draws, :, piece].T)
        return out

    def _times_columns(self, X: np.ndarray, deviations: np.ndarray) -> np.ndarray:
        design = centred(X, self.centre, self.stratum_offsets).take(self.columns, axis=1)
        return matrix_product(design, np.ascontiguousarray(deviations))


@dataclass(frozen=True)
class RandomWalks(Family):
    """An effect's axes are its steps, in multiples of its `unit`."""

    linear: LinearPrior
    columns: np.ndarray
    cuts: np.ndarray
    units: np.ndarray
    scales: ScalePrior

    moves = "one path", "shared time scale"

    @property
    def n_effects(self) -> int:
        return len(self.columns)

    @property
    def size(self) -> int:
        return len(self.cuts)

    @property
    def paths(self) -> np.ndarray:
        after_step = np.triu(np.ones((self.size, self.size + 1)), 1)
        return after_step - after_step.mean(axis=1, keepdims=True)

    def design(self, X: np.ndarray) -> np.ndarray:
        return self.linear.design(X)[:, self.columns] * self.units

    def collect(self, effects: np.ndarray, shared: np.ndarray, own: np.ndarray, earlier: TermDraws) -> TermDraws:
        deviations = np.einsum("dcs,sp->dcp", effects, self.paths) * self.units[:, None]
        term = TimeVaryingTerm(self.columns, self.cuts, deviations, self.linear.centre, self.linear.stratum_offsets)
        by_time = earlier.effects["coef"][:, self.columns, None] + deviations
        learned = isinstance(self.scales.shared, Gamma) or self.scales.own is not None
        scales = {"time_scale": self.scales.scales(shared, own) * self.units} if learned else {}
        return TermDraws((term,), {"coef_by_time": by_time}, scales)
