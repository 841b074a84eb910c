"""Order statistics of values that each count several times, without repeating them."""

import numpy as np
from numpy.typing import ArrayLike


class WeightedSample:
    """Under whole weights, every result is that of the repeated values. The weights must be positive."""

    def __init__(self, values: np.ndarray, weights: np.ndarray) -> None:
        if (weights == weights[:1]).all():  # a sort takes a fifth of the time
            self.values, self.weights = np.sort(values), weights
        else:
            order = np.argsort(values)
            self.values, self.weights = values[order], weights[order]
        self._before = np.r_[0, self.weights.cumsum()]
        self.size = self._before[-1]

    def __getitem__(self, ranks: ArrayLike) -> np.ndarray:
        """The values at these places in order, counted from zero. Past the end it is the last."""
        return self.values[np.searchsorted(self._before[1:-1], ranks, side="right")]

    def count_up_to(self, limits: ArrayLike) -> np.ndarray:
        return self._before[np.searchsorted(self.values, limits, side="right")]

    def quantile(self, shares: ArrayLike, *, lower: bool = False) -> np.ndarray:
        """As NumPy's, or its method "lower". Weights that average less than one are first scaled up."""
        unit = min(self.size / len(self.values), 1)
        ranks, beyond = np.divmod(np.multiply(shares, self.size / unit - 1), 1)
        below = self[ranks * unit]
        return below if lower else below + beyond * (self[(ranks + 1) * unit] - below)
