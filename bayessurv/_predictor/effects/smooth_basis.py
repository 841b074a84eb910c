"""The curves of which a column's smooth function is a sum."""

from dataclasses import dataclass

import numpy as np
from scipy.special import eval_legendre

from ..._risk_sets.training import TrainingData

_N_CURVES, _N_KNOTS = 6, 65
_DECAY = 1.5  # the kth curve has the root mean square k^-decay
_RANK_WEIGHT = 0.7  # in a value's place, against the value itself. By rank alone the tails could not bend.
_MOST_SPREADS = 4  # from the centre, beyond which a value counts by its rank alone
_RANK_LINE, _RANK_LINE_POWER = 7, 0.8


@dataclass(frozen=True)
class SmoothBasis:
    """For each of some columns, curves that are straight between its knots, and flat outside them."""

    columns: np.ndarray
    knots: np.ndarray  # (columns, knots), from the lowest training value to the highest
    curves: np.ndarray  # (columns, knots, curves)

    @classmethod
    def of(cls, data: TrainingData, columns: np.ndarray, centre: np.ndarray) -> "SmoothBasis":
        """All curves are zero at the `centre`, so that the baseline stays the hazard of that row."""
        reach = _MOST_SPREADS * data.columns.spread
        fences = np.c_[data.columns.centre - reach, data.columns.centre + reach]
        each = [_of_column(data.covariates[:, at], data.y.weights, fences[at], centre[at]) for at in columns]
        return cls(columns, *map(np.array, zip(*each, strict=True)))

    def of_column(self, index: int, values: np.ndarray) -> np.ndarray:
        """An array (values, curves)."""
        return _interpolate(values, self.knots[index], self.curves[index])

    def with_line(self, index: int, X: np.ndarray) -> np.ndarray:
        """Return one column of the rows and then its curves, which together make up that column's whole effect."""
        values = X[:, self.columns[index]]
        return np.c_[values, self.of_column(index, values)]

    def design(self, X: np.ndarray) -> np.ndarray:
        """An array (rows, all the columns' curves)."""
        return np.hstack([self.of_column(index, X[:, column]) for index, column in enumerate(self.columns)])


def _of_column(x: np.ndarray, weights: np.ndarray, fences: np.ndarray, centre: float) -> tuple[np.ndarray, np.ndarray]:
    """The knots, and the curves at them.

    The first is the rank. The less it is like the column itself, the larger it is, so that for a skewed column it can
    take the linear term's place, as a logarithm would. The others are Legendre's polynomials of degree two and up, in
    a blend of rank and value, and without their trend in the value.
    """
    values, own = np.unique(x, return_inverse=True)
    counts = np.bincount(own, weights)
    ranks = _from_0_to_1(counts.cumsum() - counts / 2)
    places = _RANK_WEIGHT * ranks + (1 - _RANK_WEIGHT) * _from_0_to_1(values.clip(*fences))
    grid, degrees = np.linspace(0, 1, _N_KNOTS), np.arange(2, _N_CURVES + 1)
    knots = np.interp(grid, _from_0_to_1(places), values)

    line = _from_0_to_1(knots.clip(*fences))
    bends = eval_legendre(degrees, 2 * grid[:, None] - 1) * np.sqrt(2 * degrees + 1) / degrees**_DECAY
    with_line = _covariances(_interpolate(values, knots, np.c_[line, bends]), counts)[0]
    bends -= np.outer(line, with_line[1:] / (with_line[0] or 1))

    (of_ranks, between), (_, of_values) = _covariances(np.c_[ranks, _from_0_to_1(values)], counts)
    unlike = max(1 - between**2 / of_ranks / of_values, 0)
    curves = np.c_[np.interp(knots, values, ranks) * _RANK_LINE * unlike**_RANK_LINE_POWER / np.sqrt(of_ranks), bends]
    return knots, curves - _interpolate(np.array([centre]), knots, curves)


def _covariances(columns: np.ndarray, counts: np.ndarray) -> np.ndarray:
    centred = columns - np.average(columns, axis=0, weights=counts)
    return np.einsum("v,va,vb->ab", counts / counts.sum(), centred, centred)  # avoids BLAS


def _from_0_to_1(ordered: np.ndarray) -> np.ndarray:
    return (ordered - ordered[0]) / (ordered[-1] - ordered[0] or 1)


def _interpolate(values: np.ndarray, knots: np.ndarray, curves: np.ndarray) -> np.ndarray:
    place = np.interp(values, knots, np.arange(len(knots)))
    before = place.astype(np.intp).clip(max=len(knots) - 2)
    return curves[before] + (place - before)[:, None] * (curves[before + 1] - curves[before])
