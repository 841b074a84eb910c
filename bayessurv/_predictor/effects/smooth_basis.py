"""The fixed curves that make up a column's smooth effect. The effect is their sum, with a coefficient for each.

Each curve is stored by its values at knots, which are values of the column between which the curve is straight. All of
a column's coefficients have the same prior, so the size of a curve sets how much it is shrunk.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import eval_legendre

from ..._input.columns import rug
from ..._risk_sets.training import TrainingData

# Each column has this many curves: one that follows its ranks, and polynomials of degree two up to this number.
_N_CURVES = 6
# Each column has this many knots.
_N_KNOTS = 65
# Before its linear trend is removed, the polynomial of degree k has the root mean square k^-_DECAY, so that the more
# wiggly curves are shrunk more.
_DECAY = 1.5
# The polynomials are functions of a blend of a value's rank and the value itself, both rescaled to run from zero to
# one. The rank has this share of the blend. By rank alone the tails could not bend.
_RANK_WEIGHT = 0.7
# In the blend, values are clipped at the fences, which lie this many standard deviations either side of the column's
# mean. The mean and the standard deviation leave out extreme outliers.
_MOST_SPREADS = 4
# The curve that follows the ranks has the standard deviation _RANK_CURVE_SIZE (1 - R^2)^_RANK_CURVE_POWER, where R is
# the correlation between the column's ranks and its values.
_RANK_CURVE_SIZE = 7
_RANK_CURVE_POWER = 0.8


@dataclass(frozen=True)
class SmoothBasis:
    """For each smooth column, curves that are straight between the column's knots, and flat outside them.

    In the methods, `index` counts the smooth columns only, and X has all the covariates.
    """

    # The indices of the smooth columns among the covariates.
    columns: np.ndarray
    # An array (columns, knots), which runs from each column's lowest training value to its highest.
    knots: np.ndarray
    # The curves' values at the knots, as an array (columns, knots, curves).
    curves: np.ndarray
    # Each column's training values at evenly spaced ranks, for the rug of a plot, as an array (columns, values). A
    # model that was saved in format 2 has None.
    rugs: np.ndarray | None = None

    @classmethod
    def of(cls, data: TrainingData, columns: np.ndarray, centre: np.ndarray) -> "SmoothBasis":
        """Return the basis for these columns of the training data.

        All curves are zero at the covariates `centre`, so that the baseline stays the hazard of that row.
        """
        reach = _MOST_SPREADS * data.columns.spread
        fences = np.c_[data.columns.centre - reach, data.columns.centre + reach]
        by_column = [
            _knots_and_curves(data.covariates[:, column], data.y.weights, fences[column], centre[column])
            for column in columns
        ]
        knots, curves = map(np.array, zip(*by_column, strict=True))
        return cls(columns, knots, curves, np.array([rug(data.covariates[:, column]) for column in columns]))

    def curves_at(self, index: int, values: np.ndarray) -> np.ndarray:
        """Return one smooth column's curves at these values of the column, as an array (values, curves)."""
        return _interpolate(values, self.knots[index], self.curves[index])

    def column_and_curves(self, index: int, X: np.ndarray) -> np.ndarray:
        """Return one smooth column of X, for its linear effect, and then its curves, as (rows, 1 + curves)."""
        values = X[:, self.columns[index]]
        return np.c_[values, self.curves_at(index, values)]

    def design(self, X: np.ndarray) -> np.ndarray:
        """Return the curves of all the smooth columns side by side, as an array (rows, all the columns' curves)."""
        return np.hstack([self.curves_at(index, X[:, column]) for index, column in enumerate(self.columns)])


def _knots_and_curves(
    x: np.ndarray, weights: np.ndarray, fences: np.ndarray, centre: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the knots for one column x, and the curves at them as (knots, curves). `weights` are the rows' weights.

    The first curve is the rank. The less the rank is like the column itself, the larger that curve is. So for a skewed
    column it can take the linear term's place, as a logarithm would. The other curves are Legendre's polynomials of
    degree two and up, in a blend of rank and value, and without their linear trend in the value.

    In the blend and the trend, values are clipped to the two `fences`. All curves are zero at the value `centre`.
    """
    values, value_index = np.unique(x, return_inverse=True)
    counts = np.bincount(value_index, weights)
    ranks = _from_0_to_1(counts.cumsum() - counts / 2)
    blend = _RANK_WEIGHT * ranks + (1 - _RANK_WEIGHT) * _from_0_to_1(values.clip(*fences))
    grid = np.linspace(0, 1, _N_KNOTS)
    degrees = np.arange(2, _N_CURVES + 1)
    # The knots are evenly spaced in the blend.
    knots = np.interp(grid, _from_0_to_1(blend), values)

    line = _from_0_to_1(knots.clip(*fences))
    polynomials = eval_legendre(degrees, 2 * grid[:, None] - 1) * np.sqrt(2 * degrees + 1) / degrees**_DECAY
    # Regress each polynomial on the clipped value, `line`, over the training rows, and keep the residual.
    line_covariances = _covariances(_interpolate(values, knots, np.c_[line, polynomials]), counts)[0]
    polynomials -= np.outer(line, line_covariances[1:] / (line_covariances[0] or 1))

    (rank_variance, covariance), (_, value_variance) = _covariances(np.c_[ranks, _from_0_to_1(values)], counts)
    unexplained_share = max(1 - covariance**2 / rank_variance / value_variance, 0)
    rank_curve = (
        np.interp(knots, values, ranks)
        * _RANK_CURVE_SIZE
        * unexplained_share**_RANK_CURVE_POWER
        / np.sqrt(rank_variance)
    )
    curves = np.c_[rank_curve, polynomials]
    return knots, curves - _interpolate(np.array([centre]), knots, curves)


def _covariances(columns: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Return the covariance matrix of the columns of an array, whose rows are weighted by `counts`."""
    centred = columns - np.average(columns, axis=0, weights=counts)
    # einsum avoids BLAS, whose rounding depends on the number of threads.
    return np.einsum("v,va,vb->ab", counts / counts.sum(), centred, centred)


def _from_0_to_1(ordered: np.ndarray) -> np.ndarray:
    """Return sorted values rescaled to run from zero to one, or zeros if they are all equal."""
    return (ordered - ordered[0]) / (ordered[-1] - ordered[0] or 1)


def _interpolate(values: np.ndarray, knots: np.ndarray, curves: np.ndarray) -> np.ndarray:
    """Return curves (knots, curves) interpolated linearly at the values, as an array (values, curves)."""
    # A value's place is the index of the knot before it, plus the share of the way to the next knot.
    place = np.interp(values, knots, np.arange(len(knots)))
    before = place.astype(np.intp).clip(max=len(knots) - 2)
    return curves[before] + (place - before)[:, None] * (curves[before + 1] - curves[before])
