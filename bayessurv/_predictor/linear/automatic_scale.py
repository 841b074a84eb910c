"""The widths that coef_scale="auto" gives to the coefficients' priors.

One over a column's spread is weak for an ordinary column. It is far too narrow for a very strong effect, or for a
column that the others or the strata nearly determine, such as the product of a treatment and a calendar year. So a
rough Cox fit gives the order of magnitude of each coefficient that the data determine. No prior is centred on that fit.
"""

from numbers import Real
from typing import NamedTuple

import numpy as np

from ... import _automatic as auto
from ..._numerics.blas import single_threaded_blas
from ..._risk_sets.partial_likelihood import PartialLikelihood, weak_widths
from ..._risk_sets.training import TrainingData


class AutomaticScale(NamedTuple):
    widths: np.ndarray  # zero for a constant column
    rough_coef: np.ndarray  # Cox's posterior mode under those widths, or zeros if events are few

    def allowed_by(self, means: np.ndarray, scales: object) -> np.ndarray:
        """Return `rough_coef`, or zeros if the user's priors rule it out. A scale that is learned allows anything."""
        if (
            isinstance(scales, np.ndarray | Real)
            and (abs(self.rough_coef - means) > 3 * np.asarray(scales))[self.widths > 0].any()
        ):
            return np.zeros_like(self.rough_coef)
        return self.rough_coef


def ordinary_widths(data: TrainingData) -> np.ndarray:
    """Return one over each column's spread, and zero for a constant column.

    A category has no larger effect for being rare. So the spread is at least half of the usual distance from the
    median among the rows that differ from it, which for a two-valued column is half its range.
    """
    spread = np.maximum(data.columns.spread, data.columns.usual_distance / 2)
    return np.divide(1, spread, out=np.zeros_like(spread), where=data.columns.spread > 1e-300)


def share_of_widening(data: TrainingData) -> float:
    """Return zero if there are too few events for each column to widen any prior, and one if there are enough."""
    events_a_column = data.y.n_events / max(int(np.count_nonzero(data.columns.spread)), 1)
    return float(np.interp(events_a_column, [auto.FEW_EVENTS_A_COLUMN, auto.MANY_EVENTS_A_COLUMN], [0, 1]))


def automatic_scale(data: TrainingData) -> AutomaticScale:
    widths = ordinary_widths(data)
    columns, rough_coef = np.flatnonzero(widths), np.zeros_like(widths)
    if not (len(columns) and (share := share_of_widening(data))):
        return AutomaticScale(widths, rough_coef)
    with single_threaded_blas():
        likelihood = PartialLikelihood(data, columns)
        basis = likelihood.basis / widths[columns, None]  # in ordinary widths, whose squares cannot overflow
        rough = likelihood.vague_mode()
        determined = rough.determines(basis) & _have_events_off_median(data, columns)
        seen = basis[determined]
        factors = np.ones(len(columns))
        factors[determined] = weak_widths(seen @ rough.position, seen @ rough.covariance @ seen.T)
        factors = factors.clip(min=1) ** share
        rough_coef[columns] = likelihood.basis @ likelihood.mode((basis.T / factors**2) @ basis, start=rough).position
    widths[columns] *= factors
    return AutomaticScale(widths, rough_coef)


def _have_events_off_median(data: TrainingData, columns: np.ndarray) -> np.ndarray:
    off_median = data.covariates[data.y.event][:, columns] != data.columns.median[columns]
    return data.y.weights[data.y.event] @ off_median >= auto.LEAST_EVENTS_OFF_MEDIAN
