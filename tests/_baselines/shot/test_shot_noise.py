"""Tests that are particular to ShotNoiseHazard, whose hazard is a sum of random shocks that fade at the rate `a`.

A centring is a choice of the hazard's prior mean and variance: a constant, a Weibull hazard, or the user's functions.
The paper is Nieto-Barajas and Walker (2004). Some tests fit a single subject who is at risk for only an instant, so
that the chain samples the prior.
"""

import numpy as np
import pytest
from sksurv.util import Surv

from bayessurv import ShotNoiseHazard
from bayessurv.datasets import load_gastric
from bayessurv.priors import Gamma
from tests.support.helpers import assert_mean, assert_same_mean, by_chain, make_data, with_entry


def hump(t):
    return 0.5 + t * np.exp(-t)


@pytest.mark.parametrize(
    ("params", "mean", "variance"),
    [
        ({"p": 2, "q": 3}, lambda t: 2 / 3, lambda t: 2 / 9),
        ({"p": 2, "q": 3, "b": 1.5}, lambda t: t**0.5, lambda t: t / 2),
        ({"p": 2, "q": 3, "b": 1.002}, lambda t: 0.668 * t**0.002, lambda t: 0.668**2 / 2 * t**0.004),
        ({"prior_mean": hump, "prior_var": lambda t: hump(t) / 4}, hump, lambda t: hump(t) / 4),
        ({"prior_mean": lambda t: t, "prior_var": lambda t: t / 3}, lambda t: t, lambda t: t / 3),
    ],
)
def test_the_prior_hazard_has_the_mean_and_variance_of_its_centring(params, mean, variance):
    """The chain samples the hazard at the first two times. Past the follow-up, each draw's seed generates it."""
    with pytest.warns(UserWarning, match="rests on the prior"):
        model = ShotNoiseHazard(a=Gamma(8, 5), n_draws=3000, random_state=0, **params)
        model.fit(None, with_entry([0], [2], [2 - 1e-7]))
    times = np.array([0.3, 1.5, 5])
    hazard = by_chain(model, None, times, "hazard")
    assert_mean(hazard, mean(times))
    assert_mean((hazard - mean(times)) ** 2, variance(times))


def test_constant_mean_and_variance_functions_give_the_posterior_of_the_constant_centring():
    X, y = make_data()
    shared = {"a": Gamma(4, 3), "n_draws": 3000}
    constant = ShotNoiseHazard(p=2, q=4, random_state=0, **shared).fit(X, y)
    functions = ShotNoiseHazard(prior_mean=lambda t: 0.5, prior_var=lambda t: 0 * t + 0.125, random_state=1, **shared)
    for name, draws in functions.fit(X, y).posterior_.items():
        assert_same_mean(draws, constant.posterior_[name], name)
    assert_same_mean(by_chain(constant, X[:1], [0.5, 6]), by_chain(functions, X[:1], [0.5, 6]))


def test_a_falling_prior_mean_refuses_a_slow_fixed_decay_and_truncates_a_learned_one():
    """By condition (13) of the paper, shocks must fade at least as fast as the prior mean falls."""
    _, y = make_data()
    model = ShotNoiseHazard(prior_mean=lambda t: np.exp(-t / 2), prior_var=lambda t: np.exp(-t) / 2, random_state=0)
    with pytest.raises(ValueError, match=r"smallest a that would do is 0\.5\."):
        model.set_params(a=0.4).fit(None, y)
    assert model.set_params(a=0.5).fit(None, y).score(None, y) > -2
    assert model.set_params(a=Gamma(2, 4)).fit(None, y).posterior_["a"].min() > 0.4999


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"b": 0.9}, "b must"),
        ({"prior_mean": hump}, "together"),
        ({"prior_mean": lambda t: -t, "prior_var": hump}, "prior_mean must be non-negative"),
        ({"prior_mean": hump, "prior_var": lambda t: 0}, "prior_var must be positive"),
        ({"prior_mean": lambda t: np.exp(9 * t), "prior_var": hump}, "prior_mean must be finite"),
    ],
)
def test_bad_centrings_are_refused(params, message):
    with pytest.raises(ValueError, match=message):
        ShotNoiseHazard(**params).fit(*make_data())


def test_example_2_of_the_paper_matches_the_exact_posterior():
    model = ShotNoiseHazard(p=0.0005, q=0.1, a=Gamma(1, 2), n_draws=5000, random_state=0).fit(*load_gastric())
    # The exact posterior mean is known to three digits. The paper reports 0.0019 instead.
    assert_mean(model.posterior_["a"], 0.00120, error_of_expected=0.000003)
    assert model.posterior_["n_jumps"].mean() < 0.1


@pytest.mark.parametrize(
    "hazard",
    [
        lambda t: 0.1 + 1.5 * t**2,
        lambda t: 0.1 + 3 * np.exp(-4 * t),
        lambda t: 0.2 + 2 * np.exp(-20 * (t - 0.7) ** 2),
    ],
)
def test_the_defaults_follow_a_hazard_that_rises_falls_or_has_a_hump(hazard):
    grid = np.linspace(0, 1.5, 1501)
    cumulative = np.cumsum(hazard(grid)) / 1000
    time = np.interp(np.random.default_rng(0).exponential(size=1000), cumulative, grid) + 1e-4
    model = ShotNoiseHazard(random_state=0).fit(None, Surv.from_arrays(time < 1.5, time))
    fitted = model.predict_hazard_function(None, True, times=grid[20:1400])[0]
    assert np.corrcoef(fitted, hazard(grid[20:1400]))[0, 1] > 0.9


def test_shocks_that_fade_far_between_their_neighbours_keep_their_prior():
    """With a fast decay, shifting a shock in time changes its size greatly, so the Jacobian of that move matters."""
    with pytest.warns(UserWarning, match="rests on the prior"):
        model = ShotNoiseHazard(a=4, p=0.3, q=0.6, n_draws=20_000, random_state=0)
        model.fit(None, with_entry([0], [2], [2 - 1e-7]))
    times = np.array([0.3, 1, 2])
    assert_mean(by_chain(model, None, times, "cumulative_hazard"), 0.5 * times)
