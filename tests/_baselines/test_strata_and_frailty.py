"""Tests of the posteriors of models with strata and a frailty, against importance sampling and separate fits.

An oracle (tests/support/oracles.py) draws from a model's prior without calling the package, so that importance sampling
gives the posterior of a tiny data set. Every tolerance on a posterior mean is Monte Carlo error.
"""

import numpy as np
import pytest
from scipy import stats

import bayessurv as bs
from tests.support import oracles
from tests.support.helpers import (
    PROPORTIONAL,
    assert_mean,
    assert_same_mean,
    assert_same_parameters,
    by_chain,
    given_priors,
    with_bounds,
)
from tests.support.small_design import DESIGN, EXACT, GROUP, prior_terms

# The columns are a covariate that varies within frailty groups, a covariate that does not, the group, and the stratum.
X = np.c_[[0.2, 1.5, 0.9, 0.1, 1.2, 0.5, 0, 1, 0.3, 0.6], np.take([2, -1, 0.5], GROUP), GROUP, np.arange(10) % 2]
# This outcome has censoring intervals, whereas EXACT has exact times.
BOUNDS = with_bounds([0, 0.1, 0, 2, 0.6, 1.6, 1.2, 0.2, 0, 0.4], [0.4, 0.1, 0.3, np.inf, 1.4, 1.6, np.inf, 1, 0.9, 0.4])
# The second of these rows is from a group that the training data lack.
NEW_ROWS = np.array([[0.5, 2, 0, 1], [1, 0, 77, 0]])


def stack_strata(parameters):
    """Turn a dict of draws for each stratum into one dict, whose arrays have the strata along their second axis."""
    return {name: np.stack([draws[name] for draws in parameters], axis=1) for name in parameters[0]}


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
def test_models_with_a_hazard_rate_match_importance_sampling(cls, oracle, y):
    model = given_priors(cls, **DESIGN).fit(X, y)
    rng = np.random.default_rng(1)
    terms, risk = prior_terms(rng)
    parameters, baselines = zip(*(oracle(rng, model.get_params(), 2.0, 0) for _ in range(2)), strict=True)

    def hazards(x, t):
        """Return each prior draw's hazard and cumulative hazard for the row x at time t."""
        return risk(x) * baselines[int(x[3])](x[:0], t)

    weights = oracles.weights(hazards, X, y)
    assert_same_parameters(model, stack_strata(parameters) | terms, weights)
    for row in NEW_ROWS:
        expected = oracles.weighted_mean_and_error(weights, np.exp(-hazards(row, 0.8)[1]))
        assert_mean(by_chain(model, row[None], [0.8]), *expected, f"S of {row}")
    assert model.acceptance_.loc["frailty shift"].between(0.5, 0.99).all()


def test_a_gamma_process_model_matches_importance_sampling():
    model = given_priors(bs.GammaWearPH, intervals=1, **DESIGN).fit(X, EXACT)
    rng = np.random.default_rng(1)
    terms, risk = prior_terms(rng)
    parameters = [{"c": oracles.draw(rng, model.c), "rates": rng.gamma(2, 1 / 3, oracles.N)} for _ in range(2)]
    likelihood = 1.0
    for stratum, draws in enumerate(parameters):
        rows = X[:, 3] == stratum
        # The gamma process's shape grows linearly in time. The oracle takes that function of time, and its derivative.
        shape = draws["c"] * draws["rates"]
        risks = np.array([risk(x) for x in X[rows]])
        likelihood *= oracles.wear_likelihood(risks, EXACT[rows], draws["c"], shape.__mul__, lambda t, s=shape: s)
    assert_same_parameters(model, stack_strata(parameters) | terms, likelihood / likelihood.sum())


@pytest.mark.parametrize("cls", PROPORTIONAL)
def test_without_covariates_each_stratum_matches_a_separate_fit(cls):
    y = EXACT.copy()
    # This makes the follow-up of both strata end at the same time.
    y["time"][0], y["event"][0] = 2, False
    together = given_priors(cls, strata=0, n_draws=3000).fit(X[:, 3:], y)
    for stratum in (0, 1):
        alone = given_priors(cls, n_draws=3000, random_state=1).fit(None, y[X[:, 3] == stratum])
        assert_same_mean(by_chain(together, [[stratum]], [0.35, 1.5, 4]), by_chain(alone, None, [0.35, 1.5, 4]))
    # Past the data the strata must continue independently. The bound assumes that a quarter of the draws are effective.
    late = together.predict_draws([[0], [1]], [30, 40], "cumulative_hazard")
    assert abs(stats.spearmanr(np.diff(late)[:, :, 0])[0]) < 4.5 / np.sqrt(12_000 / 4)
