"""A study small enough for importance sampling from the prior, and the comparison of a fit with that posterior."""

import numpy as np

from tests.support import oracles
from tests.support.helpers import (
    assert_mean,
    by_chain,
    with_entry,
)

X_SMALL = np.array([[0.2, 1], [1.5, 0], [0.9, 1], [0.1, 0], [1.2, 1], [0.5, 0], [0.0, 0.3]])
# The outcome has a tie of three events, censoring and delayed entry. The follow-up ends at the time 2.
Y_SMALL = with_entry([1, 1, 1, 0, 1, 1, 0], [0.3, 0.3, 0.3, 0.9, 1.1, 1.6, 2.0], [0, 0, 0.1, 0, 0.5, 0, 0.3])
# These arguments give long chains, whose Monte Carlo error is small.
LONG = {"n_draws": 10_000}


def assert_like_the_oracle(model, oracle, X, y, counts=1):
    """Assert that a model fitted to X and y agrees with importance sampling, within Monte Carlo error.

    `oracle` is the function of oracles.py that draws from the model's prior, and `counts` has the rows' weights. The
    comparison covers two moments of each parameter, and one row's survival at three times.
    """
    parameters, hazards = oracle(np.random.default_rng(1), model.get_params(), 2.0, 2)
    weights = oracles.weights(hazards, X, y, counts)
    for name, draws in model.posterior_.items():
        for power in (1, 2):
            expected = oracles.weighted_mean_and_error(weights, parameters[name] ** power)
            assert_mean(draws**power, *expected, f"{name}^{power}")
    for time in (0.25, 1.0, 1.9):
        expected = oracles.weighted_mean_and_error(weights, np.exp(-hazards(X_SMALL[2], time)[1]))
        assert_mean(by_chain(model, X_SMALL[2:3], [time]), *expected, f"S({time})")
