"""Coefficients that change over time: in piece k one is coef + w[k] - mean(w), for a Gaussian random walk w."""

from dataclasses import dataclass, replace

import numpy as np

from ..._input.rows import Rows
from ..._numerics.vector import matrix_product
from ..._posterior.parameters import Dimension, Parameter
from ..._risk_sets.episodes import piece_of
from ...priors import Gamma
from ..linear.prior import LinearPrior
from ..linear.term import centred
from ..terms import Term, TermDraws
from .family import Family
from .scale_prior import ScalePrior


@dataclass(frozen=True)
class TimeVaryingTerm(Term):
    """Its mean over the pieces is zero: the linear term has the rest."""

    columns: np.ndarray
    cuts: np.ndarray
    deviations: np.ndarray  # (draws, columns, pieces): of each coefficient from its mean
    centre: np.ndarray  # as in `LinearTerm`
    stratum_offsets: np.ndarray | None

    def log_risk(self, rows: Rows, draws: slice) -> np.ndarray:
        return np.zeros((len(rows), draws.stop - draws.start))

    def mean_log_risk(self, rows: Rows) -> np.ndarray:
        return np.zeros(len(rows))

    def at_mean(self) -> "TimeVaryingTerm":
        return replace(self, deviations=self.deviations.mean(axis=0, keepdims=True))

    def log_factors(self, rows: Rows, draws: slice) -> np.ndarray:
        """On the risk: an array (rows, pieces, draws)."""
        logs = self._times_columns(rows, self.deviations[draws].transpose(1, 2, 0).reshape(len(self.columns), -1))
        return logs.reshape(len(rows), len(self.cuts) + 1, draws.stop - draws.start)

    def log_factors_at(self, rows: Rows, times: np.ndarray, draws: slice) -> np.ndarray:
        """For each row at a time of its own: an array (rows, draws)."""
        out, pieces = np.empty((len(rows), draws.stop - draws.start)), piece_of(times, self.cuts)
        for piece in np.unique(pieces):
            out[pieces == piece] = self._times_columns(rows[pieces == piece], self.deviations[draws, :, piece].T)
        return out

    def _times_columns(self, rows: Rows, deviations: np.ndarray) -> np.ndarray:
        design = centred(rows, self.centre, self.stratum_offsets).take(self.columns, axis=1)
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

    def design(self, rows: Rows) -> np.ndarray:
        return self.linear.design(rows)[:, self.columns] * self.units

    def collect(self, effects: np.ndarray, shared: np.ndarray, own: np.ndarray, earlier: TermDraws) -> TermDraws:
        deviations = np.einsum("dcs,sp->dcp", effects, self.paths) * self.units[:, None]
        term = TimeVaryingTerm(self.columns, self.cuts, deviations, self.linear.centre, self.linear.stratum_offsets)
        by_time = earlier.effects[0].draws[:, self.columns, None] + deviations
        dims = Dimension.of_columns("varying_feature", self.columns), Dimension("time_piece", [*range(self.size + 1)])
        scales = []
        if isinstance(self.scales.shared, Gamma) or self.scales.own is not None:
            scales = [Parameter("time_scale", self.scales.scales(shared, own) * self.units, dims[:1], checked=True)]
        return TermDraws((term,), [Parameter("coef_by_time", by_time, dims, in_summary=False)], scales)
