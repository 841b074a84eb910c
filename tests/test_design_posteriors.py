"""Strata and frailty against answers found another way. Every tolerance is Monte Carlo error."""

import numpy as np
import oracles
import pytest
from helpers import (
    PROPORTIONAL,
    assert_mean,
    assert_same_mean,
    assert_same_parameters,
    by_chain,
    given_priors,
    with_bounds,
    with_entry,
)
from scipy import stats
from scipy.special import softmax

import bayessurv as bs
from bayessurv.exceptions import MisfitWarning
from bayessurv.priors import Gamma

# A column that varies within groups, one that does not, the group, and the stratum.
GROUP = np.array([0, 0, 0, 1, 1, 1, 2, 2, 2, 2])
X = np.c_[[0.2, 1.5, 0.9, 0.1, 1.2, 0.5, 0, 1, 0.3, 0.6], np.take([2, -1, 0.5], GROUP), GROUP, np.arange(10) % 2]
EXACT = with_entry([1, 1, 1, 0, 1, 1, 0, 1, 1, 1], [0.3, 0.1, 0.3, 2, 1.1, 1.6, 1.2, 0.7, 0.7, 0.4], [0] * 9 + [0.2])
BOUNDS = with_bounds([0, 0.1, 0, 2, 0.6, 1.6, 1.2, 0.2, 0, 0.4], [0.4, 0.1, 0.3, np.inf, 1.4, 1.6, np.inf, 1, 0.9, 0.4])
SCALE = Gamma(4, 4)
DESIGN = {"frailty": 2, "frailty_scale": SCALE, "strata": 3, "n_draws": 15_000}
NEW_ROWS = np.array([[0.5, 2, 0, 1], [1, 0, 77, 0]])  # the second is from an unseen group


def prior_terms(rng):
    """The terms' parameters, and each draw's risk of a row."""
    scale, coef = oracles.draw(rng, SCALE), 0.6 * rng.standard_normal((oracles.N, 2))
    frailty = scale[:, None] * rng.standard_normal((oracles.N, 4))
    parameters = {"coef": coef, "frailty": frailty[:, :3], "frailty_scale": scale}
    return parameters, lambda x: np.exp(coef @ x[:2] + frailty[:, min(int(x[2]), 3)])


def by_stratum(parameters):
    return {name: np.stack([own[name] for own in parameters], axis=1) for name in parameters[0]}


@pytest.mark.parametrize(
    ("cls", "oracle", "y"),
    [
        (bs.JumpHazard, oracles.jump, EXACT),
        (bs.ShotNoiseHazard, oracles.shot_noise, BOUNDS),
        (bs.PiecewiseExponentialPH, oracles.piecewise, EXACT),
        (bs.PiecewiseExponentialPH, oracles.piecewise, BOUNDS),
    ],
    ids=["jump", "shot noise with intervals", "piecewise", "piecewise with intervals"],
)
@pytest.mark.study
def test_models_with_a_hazard_rate_against_importance_sampling(cls, oracle, y):
    model, rng = given_priors(cls, **DESIGN).fit(X, y), np.random.default_rng(1)
    terms, risk = prior_terms(rng)
    parameters, baselines = zip(*(oracle(rng, model.get_params(), 2.0, 0) for _ in range(2)), strict=True)

    def hazards(x, t):
        return risk(x) * baselines[int(x[3])](x[:0], t)

    weights = oracles.weights(hazards, X, y)
    assert_same_parameters(model, by_stratum(parameters) | terms, weights)
    for row in NEW_ROWS:
        expected = oracles.weighted_mean_and_error(weights, np.exp(-hazards(row, 0.8)[1]))
        assert_mean(by_chain(model, row[None], [0.8]), *expected, f"S of {row}")
    assert model.acceptance_.loc["frailty shift"].between(0.5, 0.99).all()


def test_frailties_alone_against_importance_sampling():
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


def test_the_frailties_see_what_the_shifts_did_to_the_likelihood():
    """With no other block and no move of the baseline, nothing else has it evaluated afresh.

    A stale value hardly shows in the means, but rejects at random, and warm-up cannot reach its target of 0.88.
    """
    model = given_priors(bs.PiecewiseExponentialPH, intervals=1, alpha0=8, alpha1=8, frailty=0, frailty_scale=5)
    time = np.random.default_rng(0).exponential(size=400)
    model.set_params(n_chains=16).fit(np.arange(400)[:, None] % 4, with_entry(np.ones(400), time, 0 * time))
    assert model.acceptance_.loc["frailties"].mean() > 0.85


def test_the_scale_keeps_its_prior_when_many_groups_say_nothing():
    """Given so many frailties the scale can hardly move, so this is the non-centred move's work alone."""
    model = given_priors(bs.PiecewiseExponentialPH, frailty=0, frailty_scale=Gamma(8, 16), n_draws=20_000)
    with pytest.warns(UserWarning, match="rests on the prior"):
        model.fit(np.arange(60)[:, None], with_entry(np.zeros(60), np.full(60, 1e-12), np.zeros(60)))
    log_scale, exact = np.log(model.posterior_["frailty_scale"]), stats.loggamma(8, -np.log(16))
    assert_mean(log_scale, exact.mean())
    assert_mean((log_scale - exact.mean()) ** 2, exact.var())


def test_a_gamma_process_against_importance_sampling():
    model, rng = given_priors(bs.GammaWearPH, intervals=1, **DESIGN).fit(X, EXACT), np.random.default_rng(1)
    terms, risk = prior_terms(rng)
    parameters = [{"c": oracles.draw(rng, model.c), "rates": rng.gamma(2, 1 / 3, oracles.N)} for _ in range(2)]
    likelihood = 1.0
    for stratum, own in enumerate(parameters):
        rows, shape = X[:, 3] == stratum, own["c"] * own["rates"]
        risks = np.array([risk(x) for x in X[rows]])
        likelihood *= oracles.wear_likelihood(risks, EXACT[rows], own["c"], shape.__mul__, lambda t, s=shape: s)
    assert_same_parameters(model, by_stratum(parameters) | terms, likelihood / likelihood.sum())


@pytest.mark.parametrize("with_column", [False, True])
def test_large_groups_against_quadrature(with_column):
    """Their events fix each group's hazard, and only shifts can then share it between level, column and frailty."""
    events, exposure, x = np.array([900, 4000, 1500, 700]), 2000, np.array([1.0, 1, 0, 0]) * with_column
    model = given_priors(bs.PiecewiseExponentialPH, intervals=1, frailty=-1, frailty_scale=SCALE, resolution=0)
    rows = np.c_[x, np.arange(4)][:, int(not with_column) :]
    with pytest.warns(MisfitWarning):  # all of a group fail at one time
        model.set_params(n_draws=5000).fit(rows, with_entry(np.ones(4), exposure / events, np.zeros(4)), events)
    # Given these three, a group's log hazard is normal a priori, and its likelihood is that to 1 / events.
    grid = np.stack(np.meshgrid(np.linspace(-4, 2, 90), np.linspace(-3, 3, 61), np.linspace(0.02, 5, 150)), -1)
    level, coef, scale = grid.reshape(-1, 3).T
    exact = stats.loggamma(events, -np.log(exposure))
    spread = np.sqrt(scale[:, None] ** 2 + exact.var())
    log_density = stats.norm.logpdf(exact.mean(), level[:, None] + coef[:, None] * x, spread).sum(axis=1)
    weights = softmax(
        log_density + 2 * level - 3 * np.exp(level) - (coef / 0.6) ** 2 / 2 + 3 * np.log(scale) - 4 * scale
    )
    pairs = [(np.log(model.posterior_["rates"]), level), (model.posterior_["frailty_scale"], scale)]
    for draws, values in pairs + [(model.posterior_["coef"], coef)] * with_column:
        assert_mean(draws, weights @ values)
        assert_mean(draws**2, weights @ values**2)


@pytest.mark.parametrize("cls", PROPORTIONAL)
def test_without_covariates_each_stratum_is_a_fit_of_its_own(cls):
    y = EXACT.copy()
    y["time"][0], y["event"][0] = 2, False  # so that both end at the same time
    together = given_priors(cls, strata=0, n_draws=3000).fit(X[:, 3:], y)
    for stratum in (0, 1):
        alone = given_priors(cls, n_draws=3000, random_state=1).fit(None, y[X[:, 3] == stratum])
        assert_same_mean(by_chain(together, [[stratum]], [0.35, 1.5, 4]), by_chain(alone, None, [0.35, 1.5, 4]))
    late = together.predict_draws([[0], [1]], [30, 40], "cumulative_hazard")
    assert abs(stats.spearmanr(np.diff(late)[:, :, 0])[0]) < 4.5 / np.sqrt(12_000 / 4)  # for an ESS of a quarter
