"""Means, order statistics and samples of values that each count several times, without repeating the values."""

import numpy as np
from numpy.typing import ArrayLike


class WeightedSample:
    """Values in ascending order, with positive weights whose total is `size`.

    If the weights are whole numbers, every result equals that of a sample in which each value is repeated as often as
    its weight says.
    """

    def __init__(self, values: np.ndarray, weights: np.ndarray) -> None:
        # Equal weights need no reordering, and np.sort takes a fifth of the time of np.argsort.
        if (weights == weights[:1]).all():
            self.values, self.weights = np.sort(values), weights
        else:
            order = np.argsort(values)
            self.values, self.weights = values[order], weights[order]
        self._weight_before = np.r_[0, self.weights.cumsum()]
        self.size = self._weight_before[-1]

    def __getitem__(self, ranks: ArrayLike) -> np.ndarray:
        """Return the order statistics of these ranks, counted from zero. A rank past the end gives the largest."""
        return self.values[np.searchsorted(self._weight_before[1:-1], ranks, side="right")]

    def count_up_to(self, limits: ArrayLike) -> np.ndarray:
        """Return, for each limit, the total weight of the values that are at most that limit."""
        return self._weight_before[np.searchsorted(self.values, limits, side="right")]

    def quantile(self, shares: ArrayLike, *, lower: bool = False) -> np.ndarray:
        """Return the quantiles at the probabilities `shares`, interpolated linearly as by np.quantile.

        With `lower`, use NumPy's method "lower". Weights that average less than one are first scaled to average one.
        """
        # `unit` is the weight that counts as one observation.
        unit = min(self.size / len(self.values), 1)
        ranks, fractions = np.divmod(np.multiply(shares, self.size / unit - 1), 1)
        below = self[ranks * unit]
        return below if lower else below + fractions * (self[(ranks + 1) * unit] - below)


def systematic_sample(weights: np.ndarray, n: int) -> np.ndarray:
    """Return `n` indices, in order, each of which occurs about as often as its weight calls for.

    The indices lie at evenly spaced quantiles of the weights, and so represent them better than a random sample would.
    """
    cumulative = weights.cumsum()
    return np.searchsorted(cumulative, (np.arange(n) + 0.5) / n * cumulative[-1])


def random_choices(log_weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return a random index into each row of an array, with probabilities in proportion to exp(`log_weights`)."""
    cumulative = np.exp(log_weights - log_weights.max(axis=1, keepdims=True)).cumsum(axis=1)
    return (cumulative[:, :-1] < rng.random((len(cumulative), 1)) * cumulative[:, -1:]).sum(axis=1)


def means_within_strata(values: np.ndarray, strata: np.ndarray, weights: np.ndarray, n_strata: int) -> np.ndarray:
    """Return the weighted means (strata, columns) of `values` (rows, columns). A stratum without rows gets zeros."""
    sums = np.zeros((n_strata, values.shape[1]))
    np.add.at(sums, strata, values * weights[:, None])
    return sums / np.bincount(strata, weights, n_strata).clip(min=np.finfo(float).tiny)[:, None]
