"""The additive model's own moves, against answers found another way."""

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
    make_data,
    unsuited_prior,
    with_entry,
)
from tests.support.small_study import LONG, X_SMALL, Y_SMALL, assert_like_the_oracle


@pytest.mark.parametrize(
    ("params", "counts"),
    [({}, [2, 1, 1, 1, 3, 2, 1]), ({"a": 1, "c": 0, "d": 2, "jump_times": [0.2, 0.4, 1.5, 3.0]}, [1] * 7)],
)
@pytest.mark.study
def test_the_additive_surrogate_against_importance_sampling(params, counts, monkeypatch):
    """With so few events its quadratic is far off, so only the test on the true likelihood keeps it right."""
    monkeypatch.setattr(additive_kernels, "LEAST_EVENTS_FOR_SURROGATE", 1)
    model = given_priors(bs.MonotoneAalen, shift=False, resolution=0, **params, **LONG).fit(X_SMALL, Y_SMALL, counts)
    assert model.acceptance_.loc["all terms"].between(0.2, 0.95).all()
    assert_like_the_oracle(model, oracles.aalen, X_SMALL, Y_SMALL, counts)


def test_the_additive_surrogate_places_a_sharp_jump(monkeypatch):
    """Long exposure without events comes before many, so only the exposure keeps the jump from early times."""
    monkeypatch.setattr(additive_kernels, "LEAST_EVENTS_FOR_SURROGATE", 1)
    y, counts = with_entry([0, 1, 1, 1, 0], [1, 1.5, 1.7, 1.9, 2], np.zeros(5)), [30, 2, 2, 2, 1]
    model = given_priors(bs.MonotoneAalen, shift=False, resolution=0, a=0.5, d=1, c=0, **LONG)
    assert_like_the_oracle(model.fit(X_SMALL[:5], y, counts), oracles.aalen, X_SMALL[:5], y, counts)


def test_swaps_with_followers_against_importance_sampling(monkeypatch):
    """Any slopes are valid. These are steeper than warm-up would find on so few rows."""
    monkeypatch.setattr(
        additive_kernels, "follower_slopes", lambda _, first, second: np.outer(first - second, [1, 1, 1])
    )
    model = given_priors(bs.MonotoneAalen, shift=False, **LONG).fit(X_SMALL, Y_SMALL)
    assert_like_the_oracle(model, oracles.aalen, X_SMALL, Y_SMALL)


@pytest.mark.study
def test_the_additive_surrogate_leaves_the_posterior_of_many_events_unchanged(monkeypatch):
    X, y = make_data(8000)
    model = bs.MonotoneAalen(monotonic_cst=0, random_state=0)
    draws = by_chain(model.fit(X, y), X[:3], [0.1, 0.5, 1.5])
    assert model.acceptance_.loc["all terms"].min() > 0.3
    monkeypatch.setattr(additive_kernels, "LEAST_EVENTS_FOR_SURROGATE", np.inf)
    other = by_chain(model.set_params(random_state=1, thin=2).fit(X, y), X[:3], [0.1, 0.5, 1.5])
    assert_same_mean(draws, other)
    assert_same_mean(*((each - other.mean(axis=(0, 1))) ** 2 for each in (draws, other)))


def test_aalen_without_covariates_is_jump_hazard():
    _, y = make_data()
    additive = bs.MonotoneAalen(a0=2, b0=3, a=3, d=2, n_draws=4000, random_state=0).fit(None, y)
    jump = bs.JumpHazard(alpha0=2, beta0=3, alpha=3, mu=2, n_draws=4000, random_state=1).fit(None, y)
    assert_same_mean(additive.posterior_["n_jumps"][..., 0], jump.posterior_["n_jumps"])
    assert_same_mean(by_chain(additive, None, [0.2, 1, 5]), by_chain(jump, None, [0.2, 1, 5]))


@pytest.mark.parametrize("count", [1, pytest.param(2, marks=unsuited_prior)])
@pytest.mark.study
def test_aalens_moves_between_terms_against_importance_sampling(count):
    """With many events and nearly collinear terms, allocation hardly moves and these moves decide."""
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
