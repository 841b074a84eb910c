"""The posteriors with a background, a cured fraction and external counts agree with importance sampling."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, softmax

import bayessurv as bs
from bayessurv.priors import Gamma
from tests.support import oracles
from tests.support.helpers import (
    assert_mean,
    assert_same_parameters,
    by_chain,
    fractional_weights,
    given_priors,
    ignore_misfit_warning,
    with_bounds,
)

# So few rows never show a plateau.
pytestmark = [pytest.mark.filterwarnings("ignore:The follow-up shows no clear plateau"), ignore_misfit_warning]

ORACLES = {
    bs.JumpHazard: oracles.jump,
    bs.ShotNoiseHazard: oracles.shot_noise,
    bs.PiecewiseExponentialPH: oracles.piecewise,
}
END = 2.0
X = pd.DataFrame(
    {
        "x": [0.9, -1.2, 0.3, 1.4, -0.5, 0.1, -0.8, 0.6],
        "z": [1.0, 0.0, 2.0, -1.0, 1.0, -2.0, 0.5, 1.5],
        "age": [60.2, 59.5, 60.9, 58.0, 61.5, 60.0, 60.4, 59.1],
    }
)
TIME = np.array([0.15, 0.4, 0.55, 0.8, 1.1, 1.3, 1.7, END])
EVENT = np.array([1, 1, 0, 1, 1, 0, 1, 0], bool)
EXACT = with_bounds(TIME, np.where(EVENT, TIME, np.inf))
LATE = EXACT.assign(entry=TIME * [0, 0.5, 0, 0.7, 0.3, 0.6, 0.8, 0.5])
VISITS = with_bounds([0, 0.1, 0.55, 0.8, 0.6, 1.3, 0.9, END], [0.4, 0.9, np.inf, 0.8, 1.2, np.inf, 1.9, np.inf])
LATE_VISITS = VISITS.assign(entry=[0, 0.1, 0, 0.5, 0, 0, 0.6, 0])
# The population's rate is YOUNG before the age of 61, and OLD from then on.
YOUNG, OLD = 0.15, 0.6
TABLE = bs.LifeTable(pd.DataFrame({"age": [0, 61], "rate": [YOUNG, OLD]}))
COUNTS = pd.DataFrame(
    {"start": [0.3, 1.2], "stop": [1.2, END], "at_risk": [4, 3], "survivors": [2, 2], "x": 0.5, "z": 1.0, "age": 60.0}
)
BACKGROUND = {"background": TABLE}
CURE = {"cure": ["x", "z"], "cure_scale": Gamma(4, 4)}
WHOLE, FRACTIONAL = np.array([2, 1, 3, 1, 2, 1, 1, 2]), np.array([1.5, 0.5, 2.2, 1, 0.7, 1, 1.3, 0.4])
# Each case has the estimator's arguments, the outcome and the weights.
CASES = {
    "background": (BACKGROUND, EXACT, None),
    "background, late visits": (BACKGROUND, LATE_VISITS, WHOLE),
    "cure": (CURE, EXACT, None),
    "cure, entry": (CURE, LATE, WHOLE),
    "all, late visits": (BACKGROUND | CURE | {"external": COUNTS}, LATE_VISITS, None),
    "both, weights": (BACKGROUND | CURE, EXACT, WHOLE),
    "both, fractions": (BACKGROUND | CURE, LATE, FRACTIONAL),
}


class Oracle:
    """Draws from a model's prior, with the survival and the density for all causes under each."""

    def __init__(self, model):
        rng, params = np.random.default_rng(1), model.get_params()
        self.parameters, self.hazards = ORACLES[type(model)](rng, params, END, 1)
        self.has_background, self.has_cure = model.background is not None, bool(model.cure)
        if self.has_cure:
            scale = oracles.draw(rng, model.cure_scale)
            coef = scale[:, None] * rng.standard_normal((oracles.N, 2))
            self.parameters |= {"cure_intercept": rng.logistic(size=oracles.N), "cure_coef": coef, "cure_scale": scale}

    def survival_and_density(self, row, t):
        cured = 0.0
        if self.has_cure:
            cured = expit(self.parameters["cure_intercept"] + self.parameters["cure_coef"] @ [row.x, row.z])
        hazard, cumulative = self.hazards([row.x], t) if t else (0, 0)
        while_old = np.clip(row.age + t - 61, 0, t)
        spared = np.exp(-self.has_background * (YOUNG * (t - while_old) + OLD * while_old))
        uncured = spared * (1 - cured) * np.exp(-cumulative)
        survival = spared * cured + uncured
        return survival, uncured * hazard + survival * self.has_background * (OLD if while_old else YOUNG)

    def survival(self, row, t):
        return self.survival_and_density(row, t)[0] if t < np.inf else 0

    def weights(self, y, counts, external):
        total = np.ones(oracles.N)
        for row, (lower, upper, entry), count in zip(X.itertuples(), y.to_numpy(), counts, strict=True):
            survival, density = self.survival_and_density(row, lower)
            seen = density if upper == lower else survival - self.survival(row, upper)
            total *= (seen / self.survival(row, entry)) ** count
        for row in [] if external is None else external.itertuples():
            share = self.survival(row, row.stop) / self.survival(row, row.start)
            total *= share**row.survivors * (1 - share) ** (row.at_risk - row.survivors)
        # Under a few draws, survival to an entry is too small for a float.
        total = np.nan_to_num(total)
        return total / total.sum()


def assert_agrees(cls, case, **params):
    arguments, y, weights = CASES[case]
    model = given_priors(cls, formula="x", resolution=0, n_draws=4000, **arguments, **params).fit(X, y, weights)
    oracle = Oracle(model)
    with np.errstate(invalid="ignore", divide="ignore"):
        importance = oracle.weights(y, np.ones(len(y)) if weights is None else weights, model.external)
    assert_same_parameters(model, oracle.parameters, importance)
    times, first_row = [0.3, 1.0, 1.9], next(X.itertuples())
    expected = np.column_stack([oracle.survival(first_row, t) for t in times])
    assert_mean(by_chain(model, X[:1], times)[:, :, 0], *oracles.weighted_mean_and_error(importance, expected), "curve")


@pytest.mark.study
@pytest.mark.parametrize("case", [case for case in CASES if case != "both, fractions"])
@pytest.mark.parametrize("cls", ORACLES)
def test_the_posterior_is_the_oracles(cls, case):
    assert_agrees(cls, case)


@fractional_weights
def test_fractional_weights_are_powers_of_the_whole_likelihood():
    assert_agrees(bs.PiecewiseExponentialPH, "both, fractions")


@pytest.mark.parametrize("trend", ["increasing", "decreasing"])
def test_a_monotone_hazard_has_the_oracles_posterior(trend):
    assert_agrees(bs.JumpHazard, "all, late visits", trend=trend, nu=Gamma(4, 1), alpha="auto")


def test_shocks_about_a_weibull_curve_and_known_shocks_have_the_oracles_posterior():
    assert_agrees(bs.ShotNoiseHazard, "all, late visits", b=2.5, p=0.7, known_shocks={0.7: Gamma(2, 3)})


def test_the_chain_moves_along_the_ridge_on_which_only_the_share_that_failed_is_known():
    """With so many subjects the other moves take tiny steps, so the posterior rests on the trade of cure and hazard."""
    n_failed, n_spared = 6000, 14000
    model = given_priors(bs.PiecewiseExponentialPH, intervals=1, cure=True, n_draws=4000)
    model.fit(None, with_bounds([0, 1], [1, np.inf]), [n_failed, n_spared])
    cured, rate = np.meshgrid((np.arange(2000) + 0.5) / 2000, np.linspace(0.2, 8, 4000))
    failing = (1 - cured) * -np.expm1(-rate)
    log_density = n_failed * np.log(failing) + n_spared * np.log1p(-failing) + np.log(rate) - 3 * rate
    density = softmax(log_density)
    assert_mean(expit(model.posterior_["cure_intercept"]), (density * cured).sum(), what="cured fraction")
    assert_mean(model.posterior_["rates"], (density * rate).sum(), what="rate")


@fractional_weights
def test_a_rate_that_only_the_moves_of_the_sizes_update_has_its_exact_posterior():
    """With few events, a size's mass depends most on the size itself."""
    weights, known = np.array([1.5, 0.7]), 0.3
    model = given_priors(bs.PiecewiseExponentialPH, intervals=1, alpha0=0.5, alpha1=0.2, background=0, n_draws=20_000)
    model.fit(np.full((2, 1), known), [[1, 0.8], [0, 2.0]], weights)
    log_rate = np.linspace(-60, 5, 20_000)
    rate = np.exp(log_rate)
    density = softmax(weights[0] * np.log(known + rate) - (weights @ [0.8, 2.0] + 0.2) * rate + 0.5 * log_rate)
    assert_mean(np.log(model.posterior_["rates"]), density @ log_rate, what="log rate")
    assert_mean(model.posterior_["rates"], density @ rate, what="rate")
