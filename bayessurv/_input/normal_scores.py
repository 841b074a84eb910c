"""The form in which one column of ``X`` helps to predict a missing value in another.

A column of numbers is replaced by its *normal scores*: the quantiles of the normal distribution at its values' ranks.
Skew, outliers and the column's unit then do no harm. A *nominal* column, whose values are unordered labels, is replaced
by indicators of its commonest values. Either way the results are called the column's *scores*, and have a mean of zero.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

# A nominal column gets at most this many indicators. Its rarer values are predicted by their frequency alone.
_MOST_INDICATORS = 10
# A column is predicted from at most this many scores of other columns.
_MOST_PREDICTORS = 30


@dataclass(frozen=True)
class Scores:
    """The scores of one column's sorted distinct `values`, in a `table` (values, scores)."""

    values: np.ndarray
    table: np.ndarray
    nominal: bool

    @classmethod
    def of(cls, sample: np.ndarray, weights: np.ndarray, nominal: bool) -> "Scores":
        """Return the scores for a weighted sample of a column, which has no missing values."""
        values, index = np.unique(sample, return_inverse=True)
        shares = np.bincount(index, weights) / weights.sum()
        if nominal:
            # The commonest value needs no indicator, since the others imply it.
            with_indicator = np.argsort(-shares, kind="stable")[1 : _MOST_INDICATORS + 1]
            table = (np.arange(len(values))[:, None] == with_indicator).astype(float)
        else:
            table = ndtri((shares.cumsum() - shares / 2).clip(1e-12, 1 - 1e-12))[:, None]
        return cls(values, table - np.einsum("v,vs->s", shares, table), nominal)

    def __call__(self, column: np.ndarray) -> np.ndarray:
        """Return an array (rows, scores). A nominal value that the sample lacked gets the mean, which is zero."""
        if not self.nominal:
            return np.interp(column, self.values, self.table[:, 0])[:, None]
        index = np.searchsorted(self.values, column).clip(max=len(self.values) - 1)
        return self.table[index] * (self.values[index] == column)[:, None]


def standardised(scores: np.ndarray, like: np.ndarray | None = None) -> np.ndarray:
    """Return an array's columns less their means and divided by their standard deviations, or zeros if constant.

    The means and standard deviations are those of the array `like`, if that is given.
    """
    like = scores if like is None else like
    centred, spread = scores - like.mean(axis=0), like.std(axis=0)
    return np.divide(centred, spread, out=np.zeros_like(centred), where=spread > 1e-9)


def best_predictors(target: np.ndarray, candidates: np.ndarray) -> np.ndarray:
    """Return the indices of the columns of `candidates` to predict the columns of `target` from.

    These are all of them if they are few, and otherwise those with the strongest correlation with a column of `target`.
    """
    if candidates.shape[1] <= _MOST_PREDICTORS:
        return np.arange(candidates.shape[1])
    strength = abs(standardised(target).T @ standardised(candidates)).max(axis=0, initial=0)
    return np.sort(np.argsort(-strength, kind="stable")[:_MOST_PREDICTORS])
