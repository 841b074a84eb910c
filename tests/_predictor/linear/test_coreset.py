"""The coreset: a few weighted rows that give the proposals of the coefficients a cheap approximate gradient."""

import numpy as np
import pytest

from bayessurv._predictor.linear.coreset import find_coreset


@pytest.mark.parametrize("expected_events", [[0, 0, 0], [1, np.inf, 1], [1e-300, 1, 1e300]])
def test_a_coreset_stays_finite_with_huge_covariates_and_extreme_expected_events(expected_events):
    coreset = find_coreset(np.array([[1e200, 0, -1], [1, 2, 3]]), np.array(expected_events, float))
    assert np.isfinite(coreset.design).all() and np.isfinite(coreset.expected_events).all()
