"""The thresholds at which the trees may split each covariate. The values between two thresholds form a *bin*."""

from dataclasses import dataclass

import numpy as np

from ..._numerics.weighted import WeightedSample, systematic_sample
from ..._risk_sets.training import TrainingData
from .kernels import BIN_LIMIT, bin_indices

_ROWS_IN_SAMPLE = 200


@dataclass(frozen=True)
class Bins:
    """The bins of the covariates that the trees may split, each of which varies in the training rows."""

    # The indices of those covariates.
    covariates: np.ndarray
    # Their thresholds in ascending order, as an array (those covariates, thresholds) that is filled up with infinity.
    thresholds: np.ndarray
    # The prior chance that a split is on each of them. A factor's indicators share the chance of one column.
    shares: np.ndarray
    # The bins of a few training rows that stand for all, as an array (those covariates, rows).
    sample: np.ndarray

    @classmethod
    def of(cls, data: TrainingData, is_used: np.ndarray) -> "Bins":
        """Return the bins of the covariates that the mask `is_used` marks. No threshold depends on the outcome."""
        covariates = np.flatnonzero(is_used)
        thresholds = np.full((len(covariates), BIN_LIMIT - 1), np.inf)
        for row, covariate in zip(thresholds, covariates, strict=True):
            found = _thresholds(WeightedSample(data.covariates[:, covariate], data.y.weights))
            row[: len(found)] = found
        shares = np.zeros(len(is_used))
        for term in data.design.terms:
            shares[term.covariates] = 1 / max(is_used[term.covariates].sum(), 1)
        sample = data.covariates[np.ix_(systematic_sample(data.y.weights, _ROWS_IN_SAMPLE), covariates)]
        return cls(covariates, thresholds, shares[is_used] / shares[is_used].sum(), bin_indices(sample, thresholds))

    @property
    def n_bins(self) -> np.ndarray:
        """The number of bins of each of the `covariates`."""
        return np.isfinite(self.thresholds).sum(axis=1) + 1

    def indices(self, covariates: np.ndarray) -> np.ndarray:
        """Return each row's bins as an array (binned covariates, rows), from an array (rows, all covariates)."""
        return bin_indices(covariates[:, self.covariates], self.thresholds)


def _thresholds(sample: WeightedSample) -> np.ndarray:
    """Return a threshold in each gap between a column's values or, if those are too many, in the gaps at its quantiles.

    A threshold lies in the middle of its gap, so that no rounding of a shifted or scaled value changes that value's
    bin.
    """
    distinct = np.unique(sample.values)
    gaps = np.arange(len(distinct) - 1)
    if len(distinct) > BIN_LIMIT:
        quantiles = sample[np.arange(1, BIN_LIMIT) * sample.size / BIN_LIMIT]
        gaps = np.unique(np.searchsorted(distinct, quantiles).clip(max=gaps[-1]))
    return distinct[gaps] / 2 + distinct[gaps + 1] / 2
