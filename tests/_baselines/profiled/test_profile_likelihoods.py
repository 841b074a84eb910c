"""The profile likelihoods, and the posteriors that chains draw from them, against plain loops and quadrature."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import bayessurv as bs
from bayessurv._baselines.profiled import kernels
from bayessurv._baselines.profiled.layout import PartialLayout, PiecewiseLayout
from bayessurv._input.outcome import read_outcome
from bayessurv._mcmc.kernels import ChainState, Likelihood
from tests.support.helpers import assert_mean
from tests.support.oracles import log_partial_likelihood
from tests.support.weighted_studies import matched_study, stratified_cohort

N = 36
rng = np.random.default_rng(0)
STRATA, LOG_RISKS, FRACTIONS = rng.permutation(N) % 4, rng.normal(size=N), rng.uniform(0.2, 3, N)
TIED = pd.DataFrame({"event": rng.random(N) < 0.6, "time": rng.integers(2, 6, N), "entry": rng.integers(0, 2, N)})


def assert_same_function(profile, oracle):
    """Assert that a likelihood equals the oracle up to a constant, and that it has the oracle's gradient."""
    likelihood = Likelihood([kernels.ProfileSampler(ChainState(0, 0), profile, N)])

    def value(log_risks):
        return likelihood.value_and_gradient(log_risks)[0] + likelihood.event_weights @ log_risks

    assert value(LOG_RISKS) - value(-LOG_RISKS) == pytest.approx(oracle(LOG_RISKS) - oracle(-LOG_RISKS), abs=1e-5)
    gradient = likelihood.value_and_gradient(LOG_RISKS)[1] + likelihood.event_weights
    for direction in np.random.default_rng(1).normal(size=(3, N)):
        slope = (oracle(LOG_RISKS + 1e-3 * direction) - oracle(LOG_RISKS - 1e-3 * direction)) / 2e-3
        assert gradient @ direction == pytest.approx(slope, abs=3e-3)


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("weights", ["none", "counts", "fractions"])
def test_the_partial_likelihood_matches_plain_loops(weights, exact):
    by_row = {"none": np.ones(N), "counts": 1 + (np.arange(N) % 9 == 0), "fractions": FRACTIONS}[weights]
    by_row = FRACTIONS[STRATA] if weights == "fractions" and exact else by_row
    layout = PartialLayout.of(read_outcome(TIED, by_row), STRATA, exact)
    rows = np.repeat(np.arange(N), by_row if weights == "counts" else 1)
    oracle_weights = by_row if weights == "fractions" else None

    def oracle(log_risks):
        return log_partial_likelihood(log_risks[rows], TIED.iloc[rows], STRATA[rows], oracle_weights, exact)

    assert (len(layout.exact_sets.cells) > 3) == exact and not layout.n_approximated
    assert_same_function(kernels.StratifiedPartialLikelihood(layout), oracle)


@pytest.mark.parametrize("width", [0, 0.05, 1.5])
def test_the_piecewise_likelihood_is_at_its_best_rates(width):
    rng, cuts, priors = np.random.default_rng(2), np.array([0.8, 1.5, 2.5]), np.c_[[0.3, 1, 0.1, 2], [1, 2, 0.5, 0.1]]
    entry = rng.uniform(-1, 1.7, N).clip(min=0)
    time, event = entry + rng.uniform(0.1, 2.5, N), rng.random(N) < 0.7
    lower = np.maximum(time - width * event * (np.arange(N) % 5 > 0), entry)
    y = replace(read_outcome(pd.DataFrame({"event": event, "time": time, "entry": entry}), FRACTIONS), lower=lower)

    def time_in_pieces(start, end):
        return np.diff(np.r_[0, cuts, np.inf].clip(start[:, None], end[:, None]))

    def loss(log_rates, log_risks):
        log_rates = log_rates.reshape(4, 4)
        hazards = np.exp(log_rates[STRATA] + log_risks[:, None])
        terms = -(hazards * time_in_pieces(entry, lower)).sum(axis=1)
        terms[y.exact_event] += np.log(hazards[np.arange(N), np.searchsorted(cuts, time)])[y.exact_event]
        terms[y.in_interval] += np.log(-np.expm1(-(hazards * time_in_pieces(lower, time)).sum(axis=1)[y.in_interval]))
        return -FRACTIONS @ terms - (priors[:, :1] * log_rates - priors[:, 1:] * np.exp(log_rates)).sum()

    assert_same_function(
        kernels.PiecewiseProfileLikelihood(PiecewiseLayout.of(y, STRATA, cuts, priors)),
        lambda log_risks: -minimize(loss, np.zeros(16), args=(log_risks,), tol=1e-7).fun,
    )


def test_a_huge_risk_in_one_stratum_leaves_the_gradient_of_the_others_alone():
    layout = PartialLayout.of(read_outcome(TIED), STRATA, wants_exact=False)
    likelihood = Likelihood([kernels.ProfileSampler(ChainState(0, 0), kernels.StratifiedPartialLikelihood(layout), N)])
    shifted = likelihood.value_and_gradient(LOG_RISKS + np.array([-200, 200, 0, -100])[STRATA])[1]
    assert_allclose(shifted, likelihood.value_and_gradient(LOG_RISKS)[1], atol=1e-9)


def posterior_on_grid(log_likelihood, scale):
    """Return a grid of coefficients, and their posterior probabilities under a normal prior about zero."""
    grid = np.linspace(-2, 4, 121)
    log_density = np.array([log_likelihood(coef) for coef in grid]) - (grid / scale) ** 2 / 2
    return grid, (density := np.exp(log_density - log_density.max())) / density.sum()


def assert_moments(draws, grid, probabilities):
    assert_mean(draws, mean := grid @ probabilities)
    assert_mean((draws - mean) ** 2, (grid - mean) ** 2 @ probabilities)


@pytest.mark.parametrize(
    ("n_sets", "size", "n_cases", "design"),
    [(8, 4, 1, "one time"), (40, 2, 1, "controls later"), (30, 3, 1, "nested"), (16, 6, 3, "one time")]
    + [pytest.param(210, 4, 2, "one time", marks=pytest.mark.study)],
)
def test_the_defaults_give_the_conditional_likelihood_of_matched_sets(n_sets, size, n_cases, design):
    X, y = matched_study(n_sets, size, n_cases, design)
    model = bs.PiecewiseExponentialPH(strata="set", coef_scale=1.0, random_state=0).fit(X, y)
    exact = posterior_on_grid(lambda coef: log_partial_likelihood(coef * X["x"].to_numpy(), y, X["set"], exact=True), 1)
    assert_moments(model.posterior_["coef"][..., 0], *exact)


@pytest.mark.parametrize("resolution", [0, 0.3])
def test_small_strata_get_stratified_cox_and_rates_that_follow_the_coefficient(resolution):
    X, y = stratified_cohort(20, 4)
    y["time"] = np.ceil(y["time"] / resolution) * resolution if resolution else y["time"]
    x = X["x"].to_numpy()
    model = bs.PiecewiseExponentialPH(strata="stratum", coef_scale=1.0, resolution=resolution, random_state=0).fit(X, y)
    grid, probabilities = posterior_on_grid(lambda coef: log_partial_likelihood(coef * x, y, X["stratum"]), 1)
    assert_moments(model.posterior_["coef"][..., 0], grid, probabilities)

    # The first rate of the first stratum, at that stratum's mean row, is integrated on a grid given each coefficient.
    prior, cut, time, event = model._fitted.prior.baselines[0], model.cuts_[0], y["time"][:4], y["event"][:4]
    failed = (event & (time <= cut)).to_numpy()
    survived = (time - resolution * event).clip(0, cut).to_numpy()
    rates, risks = np.geomspace(1e-60, 1e3, 6000)[:, None, None], np.exp(np.outer(grid, x[:4] - x[:4].mean()))
    by_failure = -np.expm1(-rates * risks * resolution) if resolution else rates * risks
    density = (np.exp(-rates * risks * survived) * by_failure**failed).prod(axis=2, keepdims=True)
    density = (density * rates**prior.alpha0 * np.exp(-prior.alpha1 * rates))[..., 0]
    expected = (np.exp(-rates[..., 0] * cut) * density).sum(axis=0) / density.sum(axis=0) @ probabilities
    survival = model.predict_draws(pd.DataFrame({"x": [x[:4].mean()], "stratum": 0}), [cut])
    assert_mean(survival.reshape(4, -1), expected)


def test_past_200_strata_the_rates_are_integrated_out_under_the_users_prior():
    X, y = stratified_cohort(210, 2)
    priors = {"intervals": [0.5], "alpha0": 2.0, "alpha1": 3.0, "center": False, "coef_scale": 1.0}
    model = bs.PiecewiseExponentialPH(strata="stratum", **priors, random_state=0).fit(X, y)
    x, time, event = (column.to_numpy().reshape(210, 2, 1) for column in (X["x"], y["time"], y["event"]))
    spent, counts = (
        np.dstack([time.clip(max=0.5), (time - 0.5).clip(min=0)]),
        event * np.dstack([time <= 0.5, time > 0.5]),
    )

    def log_likelihood(coef):
        exposures = (np.exp(coef * x) * spent).sum(axis=1)
        return coef * (x * event).sum() - ((2 + counts.sum(axis=1)) * np.log(3 + exposures)).sum()

    assert set(model.posterior_) == {"coef"}
    assert_moments(model.posterior_["coef"][..., 0], *posterior_on_grid(log_likelihood, 1))
