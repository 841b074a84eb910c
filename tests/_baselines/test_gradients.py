"""Each baseline's gradient, against finite differences."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from bayessurv import GammaWearPH
from bayessurv._baselines.kernels import IntervalSampler
from bayessurv._mcmc.kernels import ChainState, Likelihood
from tests.support.helpers import (
    PROPORTIONAL,
    WITH_HAZARD,
    baseline_prior,
    given_priors,
    make_data,
    make_visits,
    training_data,
    with_entry,
)

COUNTS = 1 + np.arange(30) % 4


@pytest.mark.parametrize(
    ("cls", "params"), [(cls, {}) for cls in PROPORTIONAL] + [(GammaWearPH, {"sigma": sigma}) for sigma in (-3, 0.7)]
)
@pytest.mark.parametrize(("late", "weights"), [(0, None), (0.5, None), (0, COUNTS), (0.5, COUNTS)])
def test_gradients_are_the_likelihoods_derivatives(cls, params, late, weights):
    X, y = make_data(30, decimals=1)
    data = training_data(X, with_entry(y["event"], y["time"], late * y["time"]), weights)
    model = given_priors(cls, **params)
    baseline = baseline_prior(model, data).sampler_maker(data)(ChainState(0, 0))
    assert_gradient_is_derivative(Likelihood([baseline]))


@pytest.mark.parametrize("cls", [cls for cls in PROPORTIONAL if cls in WITH_HAZARD])
@pytest.mark.parametrize(("late", "weights"), [(0, None), (0.5, COUNTS), (1, None)])
def test_gradients_of_the_likelihood_of_intervals(cls, late, weights):
    X, y = make_visits(30)
    y.loc[:5, "lower"] = y.loc[:5, "upper"] = 1.0
    y["entry"] = late * y["lower"] * (y["lower"] < y["upper"]) * np.isfinite(y["upper"])
    data, model, state = training_data(X, y, weights), given_priors(cls), ChainState(0, 0)
    baseline = baseline_prior(model, data).sampler_maker(data)(state)
    assert_gradient_is_derivative(Likelihood([IntervalSampler(state, baseline)]))


def assert_gradient_is_derivative(likelihood):
    log_risk, other = np.random.default_rng(0).normal(size=(2, 30))
    likelihood.adapt_baselines(np.exp(other))
    ends = [[likelihood.value_and_gradient(log_risk + step * row)[0] for row in np.eye(30)] for step in (-1e-5, 1e-5)]
    assert_allclose(likelihood.value_and_gradient(log_risk)[1], np.diff(ends, axis=0)[0] / 2e-5, atol=1e-7)
