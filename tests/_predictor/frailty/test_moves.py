"""The sampler's moves of the frailties, checked against answers found another way.

A shift is a move that trades the frailties against the coefficients and the baseline hazard's level. Every tolerance is
Monte Carlo error.
"""

import numpy as np
import pytest
from scipy import stats
from scipy.special import softmax

import bayessurv as bs
from bayessurv.exceptions import MisfitWarning
from bayessurv.priors import Gamma
from tests.support import oracles
from tests.support.helpers import (
    assert_mean,
    assert_same_parameters,
    given_priors,
    with_entry,
)
from tests.support.small_design import DESIGN, EXACT, GROUP, SCALE, prior_terms


def test_frailties_without_covariates_match_importance_sampling():
    model, rng = given_priors(bs.PiecewiseExponentialPH, **DESIGN), np.random.default_rng(1)
    model.set_params(frailty=0, strata=None, resolution=0, intervals=[9]).fit(GROUP[:, None], EXACT)
    assert model.acceptance_.loc["frailty shift"].notna().all()
    terms = prior_terms(rng)[0]
    parameters, baseline = oracles.piecewise(rng, model.get_params(), 2.0, 0)
    weights = oracles.weights(
        lambda x, t: np.exp(terms["frailty"][:, x[0]]) * baseline(x[:0], t), GROUP[:, None], EXACT
    )
    del model.posterior_["coef"]
    assert_same_parameters(model, parameters | terms, weights)


def test_the_move_of_the_frailties_uses_no_stale_likelihood_after_the_shifts():
    """The frailties' move must evaluate the likelihood afresh after the shifts.

    Here the model has no coefficients and its baseline needs no move, so nothing else causes that evaluation. A stale
    value hardly shows in the means, but it rejects at random, and warm-up cannot reach its target acceptance of 0.88.
    """
    model = given_priors(bs.PiecewiseExponentialPH, intervals=1, alpha0=8, alpha1=8, frailty=0, frailty_scale=5)
    time = np.random.default_rng(0).exponential(size=400)
    model.set_params(n_chains=16).fit(np.arange(400)[:, None] % 4, with_entry(np.ones(400), time, 0 * time))
    assert model.acceptance_.loc["frailties"].mean() > 0.85


def test_the_frailty_scale_keeps_its_prior_when_many_groups_carry_no_information():
    """Given so many frailties the scale can hardly move, so this tests the move of the scale with the frailties."""
    model = given_priors(bs.PiecewiseExponentialPH, frailty=0, frailty_scale=Gamma(8, 16), n_draws=20_000)
    with pytest.warns(UserWarning, match="rests on the prior"):
        model.fit(np.arange(60)[:, None], with_entry(np.zeros(60), np.full(60, 1e-12), np.zeros(60)))
    log_scale, exact = np.log(model.posterior_["frailty_scale"]), stats.loggamma(8, -np.log(16))
    assert_mean(log_scale, exact.mean())
    assert_mean((log_scale - exact.mean()) ** 2, exact.var())


@pytest.mark.parametrize("with_column", [False, True])
def test_the_posterior_with_large_groups_matches_quadrature(with_column):
    """Many events fix each group's hazard. Only shifts can then share it between level, coefficient and frailty."""
    events, exposure = np.array([900, 4000, 1500, 700]), 2000
    x = np.array([1.0, 1, 0, 0]) if with_column else np.zeros(4)
    model = given_priors(bs.PiecewiseExponentialPH, intervals=1, frailty=-1, frailty_scale=SCALE, resolution=0)
    rows = np.c_[x, np.arange(4)]
    if not with_column:
        rows = rows[:, 1:]
    # The fit warns because all the subjects of a group fail at one time.
    with pytest.warns(MisfitWarning):
        model.set_params(n_draws=5000).fit(rows, with_entry(np.ones(4), exposure / events, np.zeros(4)), events)
    # Given the log level, the coefficient and the scale, a group's log hazard is normal a priori. Its likelihood is
    # normal too, up to an error of order 1 / events.
    grid = np.stack(np.meshgrid(np.linspace(-4, 2, 90), np.linspace(-3, 3, 61), np.linspace(0.02, 5, 150)), -1)
    level, coef, scale = grid.reshape(-1, 3).T
    exact = stats.loggamma(events, -np.log(exposure))
    spread = np.sqrt(scale[:, None] ** 2 + exact.var())
    log_density = stats.norm.logpdf(exact.mean(), level[:, None] + coef[:, None] * x, spread).sum(axis=1)
    weights = softmax(
        log_density + 2 * level - 3 * np.exp(level) - (coef / 0.6) ** 2 / 2 + 3 * np.log(scale) - 4 * scale
    )
    pairs = [(np.log(model.posterior_["rates"]), level), (model.posterior_["frailty_scale"], scale)]
    if with_column:
        pairs.append((model.posterior_["coef"], coef))
    for draws, values in pairs:
        assert_mean(draws, weights @ values)
        assert_mean(draws**2, weights @ values**2)
