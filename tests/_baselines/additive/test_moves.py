"""Tests of the MCMC moves that only MonotoneAalen has, against posteriors that are computed another way.

That model's hazard is a sum of terms, each a step function weighted by a covariate. Its surrogate moves are proposed
under a quadratic approximation of the likelihood, and are normally used only with thousands of events. An oracle is an
independent computation of the posterior by importance sampling.
"""

import numpy as np
import pytest

import bayessurv as bs
from bayessurv._baselines.additive import kernels as additive_kernels
from tests.support import oracles
from tests.support.helpers import (
    assert_mean,
    assert_same_mean,
    by_chain,
    given_priors,
    ignore_misfit_warning,
    make_data,
    with_entry,
)
from tests.support.small_study import LONG, X_SMALL, Y_SMALL, assert_like_the_oracle


@pytest.mark.parametrize(
    ("params", "counts"),
    [({}, [2, 1, 1, 1, 3, 2, 1]), ({"a": 1, "c": 0, "d": 2, "jump_times": [0.2, 0.4, 1.5, 3.0]}, [1] * 7)],
)
@pytest.mark.study
def test_the_surrogate_moves_match_importance_sampling(params, counts, monkeypatch):
    """With so few events the approximation is far off, so only acceptance by the true likelihood corrects the chain."""
    monkeypatch.setattr(additive_kernels, "LEAST_EVENTS_FOR_SURROGATE", 1)
    model = given_priors(bs.MonotoneAalen, shift=False, resolution=0, **params, **LONG).fit(X_SMALL, Y_SMALL, counts)
    assert model.acceptance_.loc["all terms"].between(0.2, 0.95).all()
    assert_like_the_oracle(model, oracles.aalen, X_SMALL, Y_SMALL, counts)


def test_the_surrogate_moves_place_a_sharp_jump_correctly(monkeypatch):
    """A long stretch without events precedes the events, so only its time at risk keeps the jump from moving early."""
    monkeypatch.setattr(additive_kernels, "LEAST_EVENTS_FOR_SURROGATE", 1)
    y, counts = with_entry([0, 1, 1, 1, 0], [1, 1.5, 1.7, 1.9, 2], np.zeros(5)), [30, 2, 2, 2, 1]
    model = given_priors(bs.MonotoneAalen, shift=False, resolution=0, a=0.5, d=1, c=0, **LONG)
    assert_like_the_oracle(model.fit(X_SMALL[:5], y, counts), oracles.aalen, X_SMALL[:5], y, counts)


def test_swaps_that_also_rescale_other_terms_match_importance_sampling(monkeypatch):
    """When two terms swap step functions, other terms follow by being rescaled according to slopes learned in warm-up.

    The move is valid for any slopes. Those set here are steeper than warm-up would find on so few rows.
    """
    monkeypatch.setattr(
        additive_kernels, "follower_slopes", lambda _, first, second: np.outer(first - second, [1, 1, 1])
    )
    model = given_priors(bs.MonotoneAalen, shift=False, **LONG).fit(X_SMALL, Y_SMALL)
    assert_like_the_oracle(model, oracles.aalen, X_SMALL, Y_SMALL)


@pytest.mark.study
def test_the_surrogate_moves_leave_the_posterior_of_many_events_unchanged(monkeypatch):
    X, y = make_data(8000)
    model = bs.MonotoneAalen(monotonic_cst=0, random_state=0)
    draws = by_chain(model.fit(X, y), X[:3], [0.1, 0.5, 1.5])
    assert model.acceptance_.loc["all terms"].min() > 0.3
    monkeypatch.setattr(additive_kernels, "LEAST_EVENTS_FOR_SURROGATE", np.inf)
    without_surrogate = by_chain(model.set_params(random_state=1, thin=2).fit(X, y), X[:3], [0.1, 0.5, 1.5])
    assert_same_mean(draws, without_surrogate)
    assert_same_mean(*((sample - without_surrogate.mean(axis=(0, 1))) ** 2 for sample in (draws, without_surrogate)))


def test_monotone_aalen_without_covariates_has_the_posterior_of_jump_hazard():
    _, y = make_data()
    additive = bs.MonotoneAalen(a0=2, b0=3, a=3, d=2, n_draws=4000, random_state=0).fit(None, y)
    jump = bs.JumpHazard(alpha0=2, beta0=3, alpha=3, mu=2, n_draws=4000, random_state=1).fit(None, y)
    assert_same_mean(additive.posterior_["n_jumps"][..., 0], jump.posterior_["n_jumps"])
    assert_same_mean(by_chain(additive, None, [0.2, 1, 5]), by_chain(jump, None, [0.2, 1, 5]))


@pytest.mark.parametrize("count", [1, pytest.param(2, marks=ignore_misfit_warning)])
@pytest.mark.study
def test_the_moves_between_terms_match_importance_sampling(count):
    """With many events and nearly collinear terms, the chain mixes only by the moves that pass hazard between terms.

    The tiny d rules out jumps, so each term is one level, and the prior's levels can be weighted by their likelihood.
    """
    rng, (X, y) = np.random.default_rng(1), make_data(150 // count, 4)
    z = np.c_[np.ones(len(X)), (X + 3) * [0.1, 0.2, 0.4, 0.4]]
    model = bs.MonotoneAalen(a0=3, b0=20, d=1e-9, shift=False, random_state=0, **LONG).fit(z[:, 1:], y, count)
    levels = rng.gamma(3, 1 / 20, (oracles.N, 5))
    log_weights = count * (sum(np.log(levels @ row) for row in z[y["event"]]) - levels @ (y["time"] @ z))
    weights = np.exp(log_weights - log_weights.max())
    rows = np.r_[np.zeros((1, 4)), np.eye(4)]
    for power in (1, 2):
        expected = oracles.weighted_mean_and_error(
            weights / weights.sum(), (levels @ np.c_[np.ones(5), rows].T) ** power
        )
        assert_mean(by_chain(model, rows, [1], "hazard")[..., 0] ** power, *expected)
