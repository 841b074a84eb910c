"""Tests of the order statistics of weighted values."""

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from bayessurv._numerics.weighted import WeightedSample


def test_weighted_order_statistics_are_those_of_the_repeated_values():
    rng = np.random.default_rng(0)
    shares = np.linspace(0, 1, 23)
    values, counts = rng.exponential(size=40).round(1), rng.integers(1, 4, 40)
    sample, repeated = WeightedSample(values, counts), np.repeat(values, counts)
    assert_allclose(sample.quantile(shares), np.quantile(repeated, shares))
    assert_array_equal(sample[np.arange(sample.size)], np.sort(repeated))
