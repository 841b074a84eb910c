"""Tests of each baseline sampler's gradient in the rows' log relative risks, against finite differences."""

import numpy as np
import pytest

from bayessurv import GammaWearPH
from bayessurv._baselines.kernels import IntervalSampler
from bayessurv._mcmc.kernels import ChainState, Likelihood
from tests.support.helpers import (
    PROPORTIONAL,
    WITH_HAZARD,
    assert_gradient_is_derivative,
    baseline_prior,
    given_priors,
    make_data,
    make_visits,
    training_data,
    with_entry,
)

# These are sample weights: the number of identical subjects that each row stands for.
COUNTS = 1 + np.arange(30) % 4


@pytest.mark.parametrize(
    ("cls", "params"), [(cls, {}) for cls in PROPORTIONAL] + [(GammaWearPH, {"sigma": sigma}) for sigma in (-3, 0.7)]
)
@pytest.mark.parametrize(("entry_share", "weights"), [(0, None), (0.5, None), (0, COUNTS), (0.5, COUNTS)])
def test_gradients_with_exact_times_match_finite_differences(cls, params, entry_share, weights):
    """Each row enters at `entry_share` times its exit time."""
    X, y = make_data(30, decimals=1)
    data = training_data(X, with_entry(y["event"], y["time"], entry_share * y["time"]), weights)
    model = given_priors(cls, **params)
    baseline = baseline_prior(model, data).sampler_maker(data)(ChainState(0, 0))
    assert_gradient_is_derivative(Likelihood([baseline]))


@pytest.mark.parametrize("cls", [cls for cls in PROPORTIONAL if cls in WITH_HAZARD])
@pytest.mark.parametrize(("entry_share", "weights"), [(0, None), (0.5, COUNTS), (1, None)])
def test_gradients_with_censoring_intervals_match_finite_differences(cls, entry_share, weights):
    """Each row with a finite interval enters at `entry_share` times its lower bound. Six events are exact."""
    X, y = make_visits(30)
    y.loc[:5, "lower"] = y.loc[:5, "upper"] = 1.0
    y["entry"] = entry_share * y["lower"] * (y["lower"] < y["upper"]) * np.isfinite(y["upper"])
    data = training_data(X, y, weights)
    model = given_priors(cls)
    state = ChainState(0, 0)
    baseline = baseline_prior(model, data).sampler_maker(data)(state)
    assert_gradient_is_derivative(Likelihood([IntervalSampler(state, baseline)]))
