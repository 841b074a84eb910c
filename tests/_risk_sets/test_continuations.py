"""Joining continued rows leaves the likelihood as it is."""

import numpy as np
import pytest

from bayessurv._risk_sets.continuations import with_continuations_joined
from tests.support.helpers import training_data, with_entry


def log_likelihood(rows, y):
    """Return the log-likelihood under a mixture, whose survival does not factorise over time."""
    x = rows.covariates[:, 0]

    def log_survival(t):
        return np.log(0.3 + 0.7 * np.exp(-(1 + x) * t))

    return y.weights @ (log_survival(y.time) - log_survival(y.entry) + y.event * np.sin(y.time + x))


@pytest.mark.parametrize("seed", range(10))
def test_joined_rows_have_the_same_likelihood_and_fewer_late_entrants(seed):
    rng = np.random.default_rng(seed)
    entry = rng.integers(4, size=60).astype(float)
    y = with_entry(rng.uniform(size=60) < 0.3, entry + rng.integers(1, 3, 60), entry)
    data = training_data(rng.integers(3, size=(60, 1)).astype(float), y, rng.integers(1, 5, 60))
    rows, joined = with_continuations_joined(data.rows, data.y)
    assert log_likelihood(rows, joined) == pytest.approx(log_likelihood(data.rows, data.y))
    assert (joined.entry < joined.time).all()
    assert joined.weights @ (joined.entry > 0) < data.y.weights @ (data.y.entry > 0)
