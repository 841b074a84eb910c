"""Tests of the posterior of GammaWearPH with coupled strata, and of the coupled simulators, against exact results.

The oracle weighs draws from the prior by the closed likelihood. It gets a curve from that likelihood too: the chance
that new subjects survive is the likelihood with those subjects added as censored rows, over the likelihood without.
"""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from bayessurv import GammaWearPH
from bayessurv._input.design import Design
from bayessurv._input.outcome import read_outcome
from bayessurv._mcmc.kernels import ChainState, Likelihood
from bayessurv._risk_sets.training import TrainingData
from bayessurv.inspection import check_ties
from bayessurv.priors import Gamma
from bayessurv.simulate import from_prior, tie_probability, wear_times
from tests.support import oracles
from tests.support.helpers import (
    UNIT_RATE,
    assert_gradient_is_derivative,
    assert_mean,
    assert_same_mean,
    assert_same_parameters,
    by_chain,
    given_priors,
    ignore_convergence_warning,
    ignore_misfit_warning,
    past_the_data,
    quick,
    with_entry,
)
from tests.support.oracles import psi
from tests.support.sites import coupled_sites

pytestmark = [ignore_misfit_warning, past_the_data]

# The study has untied events, a tie within each site, one tie across sites, late entries and weights.
STUDY = pd.DataFrame(
    [
        (0.3, 0, 0.00, 0.231, 1, 1), (-0.8, 0, 0.00, 0.231, 1, 1), (1.1, 0, 0.00, 0.617, 1, 1),
        (0.2, 0, 0.31, 1.283, 1, 1), (-0.4, 0, 0.00, 1.741, 0, 2), (0.9, 1, 0.00, 0.443, 1, 1),
        (-1.2, 1, 0.00, 0.617, 1, 1), (0.5, 1, 0.06, 0.952, 1, 2), (0.1, 1, 0.00, 0.952, 1, 1),
        (-0.6, 1, 0.00, 1.523, 0, 1), (0.7, 2, 0.52, 1.109, 1, 2), (-0.2, 2, 0.00, 0.804, 0, 1),
    ],
    columns=["x", "site", "entry", "time", "event", "weight"],
)  # fmt: skip
X, WEIGHTS = STUDY[["x", "site"]], STUDY["weight"]
Y = with_entry(STUDY["event"], STUDY["time"], STUDY["entry"])
NEW = pd.DataFrame({"x": [0.4, -0.3], "site": [0, 1]})
TIMES = [0.231, 0.5, 1.0, 2.5]


def likelihood(parameters, sigma, added=()):
    """Return each draw's likelihood of the study, with rows (x, site, time) `added` that are censored."""
    table = STUDY.loc[STUDY.index.repeat(WEIGHTS)]
    extra = [pd.DataFrame({"x": [x], "site": site, "entry": 0.0, "time": time, "event": 0}) for x, site, time in added]
    table = pd.concat([table, *extra])
    (early, late), c = parameters["rates"].T, parameters["c"]
    return oracles.wear_likelihood(
        np.exp(table[["x"]].to_numpy() @ parameters["coef"].T),
        with_entry(table["event"], table["time"], table["entry"]),
        c,
        lambda t: c * (early * min(t, 0.7) + late * max(t - 0.7, 0)),
        lambda t: c * (early if t <= 0.7 else late),
        sigma,
        table["site"].to_numpy(),
        parameters["coupling"],
    )


def draws_of(model):
    """Return the model's draws of all parameters along one axis, with the values of those that are fixed."""
    n = model.n_chains * model.n_draws
    fixed = {name: np.full(n, getattr(model, name)) for name in ("c", "coupling") if name not in model.posterior_}
    return fixed | {name: draws.reshape(n, *draws.shape[2:]) for name, draws in model.posterior_.items()}


@pytest.mark.parametrize(
    ("c", "sigma", "coupling"),
    [
        (Gamma(3, 1), 0, "learned"),
        pytest.param(1.0, 0, "learned", marks=pytest.mark.study),
        pytest.param(Gamma(3, 0.3), -2, 0.6, marks=pytest.mark.study),
        pytest.param(Gamma(2, 2), 0.6, "learned", marks=pytest.mark.study),
    ],
)
def test_parameters_and_curves_match_the_weighted_prior(c, sigma, coupling):
    model = given_priors(GammaWearPH, c=c, sigma=sigma, strata="site", coupling=coupling, n_draws=8000)
    model.fit(X, Y, WEIGHTS)
    rng, n = np.random.default_rng(0), oracles.N
    prior = {"coef": rng.normal(0, 0.6, (n, 1)), "rates": rng.gamma(2, 1 / 3, (n, 2)), "c": oracles.draw(rng, c)}
    prior["coupling"] = rng.uniform(size=n) if coupling == "learned" else coupling
    of_study = likelihood(prior, sigma)
    weights = of_study / of_study.sum()
    assert_same_parameters(model, prior, weights)
    survival = by_chain(model, NEW, TIMES)
    for index, time in enumerate(TIMES):
        first, second = ((*row, time) for row in NEW.to_numpy())
        # The chance that both survive shows whether the two sites have the same common jumps in a draw.
        for draws, added in (
            (survival[:, :, 0, index], [first]),
            (survival[:, :, 1, index], [second]),
            (survival[..., index].prod(axis=2), [first, second]),
        ):
            exact = oracles.weighted_mean_and_error(weights, likelihood(prior, sigma, added) / of_study)
            assert_mean(draws, *exact, what=str(added))


@pytest.mark.study
def test_without_covariates_and_with_a_fixed_c_the_coupling_still_matches_the_weighted_prior():
    """No block then evaluates the likelihood, so the sampler itself must follow each new jump at a tie."""
    model = given_priors(GammaWearPH, c=0.01, strata="site", coupling="learned", n_draws=40_000)
    model.fit(X[["site"]], Y, WEIGHTS)
    rng, n = np.random.default_rng(0), oracles.N
    prior = {"coef": np.zeros((n, 1)), "rates": rng.gamma(2, 1 / 3, (n, 2)), "c": 0.01, "coupling": rng.uniform(size=n)}
    weights = likelihood(prior, 0)
    exact = oracles.weighted_mean_and_error(weights / weights.sum(), prior["coupling"])
    assert_mean(model.posterior_["coupling"], *exact)


@pytest.mark.study
def test_c_is_right_when_local_ties_leave_their_sites_empty():
    """Such a jump can be huge, and a common one cannot, so the two parts need very different latent jumps."""
    table, y = pd.DataFrame({"site": [0, 1, 2, 3]}), with_entry([1, 1, 1, 0], [0.31, 0.47, 0.92, 1.0], np.zeros(4))
    model = GammaWearPH(c=Gamma(1, 2), strata="site", coupling=0.5, n_draws=10_000, random_state=0, **UNIT_RATE)
    model.fit(table, y, [3] * 4)
    c = oracles.draw(np.random.default_rng(0), model.c)
    weights = oracles.wear_likelihood(
        np.ones((12, 1)), y.repeat(3), c, lambda t: c * t, lambda t: c, 0, np.arange(4).repeat(3), 0.5
    )
    assert_mean(model.posterior_["c"], *oracles.weighted_mean_and_error(weights / weights.sum(), c))


@pytest.mark.parametrize(("sigma", "coupling"), [(0, "learned"), (-3, 0.3), (0.7, 0.8), (0, 1)])
def test_the_gradient_matches_finite_differences(sigma, coupling):
    data = TrainingData.from_rows(*Design.learn("A test", X, strata="site"), read_outcome(Y, WEIGHTS))
    prior = given_priors(GammaWearPH, sigma=sigma, strata="site", coupling=coupling)._specification().prior
    _, (make_sampler,) = prior.resolved(data)._sampler_makers(data)
    assert_gradient_is_derivative(Likelihood([make_sampler(ChainState(0, 0))]))


@ignore_convergence_warning
@pytest.mark.parametrize(("sigma", "coupling"), [(0, "learned"), (-1, 0.3), (0.5, 1)])
def test_the_dic_has_the_closed_likelihood(sigma, coupling):
    model = given_priors(GammaWearPH, c=2.0, sigma=sigma, strata="site", coupling=coupling, n_draws=50)
    draws = draws_of(model.fit(X, Y, WEIGHTS))
    mean = np.log(likelihood(draws, sigma)).mean()
    at_mean = np.log(likelihood({name: value.mean(axis=0, keepdims=True) for name, value in draws.items()}, sigma))[0]
    assert_allclose(model.dic(X, Y, WEIGHTS), [2 * at_mean - 4 * mean, 2 * (at_mean - mean)], rtol=1e-7)


@pytest.mark.parametrize("time", [0.952, 1.5])
@pytest.mark.study
def test_the_score_of_an_event_is_the_fall_of_the_exact_curve(time):
    """At the first time, only the other site had events. Just before the second, no site had any."""
    scores, exact = [], []
    for seed in range(12):
        model = given_priors(GammaWearPH, strata="site", coupling="learned", random_state=seed).fit(X, Y, WEIGHTS)
        draws, width = draws_of(model), model._fitted.resolution_of_scores
        before, after = (likelihood(draws, 0, [(0.4, 0, end)]) for end in (time - width, time))
        exact.append(((before - after) / likelihood(draws, 0)).mean() / width)
        scores.append(np.exp(model.score(NEW[:1], with_entry([1], [time], [0.0]))))
    assert_mean(np.subtract(scores, exact)[None], 0)


@pytest.mark.parametrize("params", [{}, {"sigma": -1, "formula": "x0 + C(site)", "time_varying": ["x0"]}])
@pytest.mark.study
def test_a_coupling_of_one_is_the_model_without_strata(params):
    table, y = coupled_sites(150, 3, c=5, coupling=0.5)
    params = {"formula": "x0", "n_draws": 2000} | params
    coupled = GammaWearPH(strata="site", coupling=1, random_state=0, **params).fit(table, y)
    plain = GammaWearPH(random_state=1, **params).fit(table, y)
    assert repr(coupled.priors_) == repr(plain.priors_ | {"coupling": 1})
    assert coupled.posterior_.keys() == plain.posterior_.keys()
    for name, draws in coupled.posterior_.items():
        assert_same_mean(draws, plain.posterior_[name], name)
    assert_same_mean(*(by_chain(model, table[:3], [0.3, 1]) for model in (coupled, plain)))


@ignore_convergence_warning
def test_a_coupling_of_one_allows_a_tie_that_a_common_jump_makes_all_but_impossible():
    """All 2,000 subjects of one site fail at once, and those of the other survive. That chance underflows a float."""
    table, y, weights = pd.DataFrame({"site": [0, 1]}), with_entry([1, 0], [1.0, 2.0], [0.0, 0.0]), [2000, 2000]
    coupled = given_priors(GammaWearPH, strata="site", coupling=1).fit(table, y, weights)
    plain = given_priors(GammaWearPH, random_state=1).fit(None, y, weights)
    assert_same_mean(coupled.posterior_["c"], plain.posterior_["c"])


@ignore_convergence_warning
@pytest.mark.filterwarnings("ignore:y has no events")
@pytest.mark.parametrize("sigma", [0, -1])
def test_the_coupling_is_the_correlation_of_two_sites_wear_past_the_data(sigma):
    """The sites have the same data, so their local parts would be equal if they shared their random numbers."""
    table = pd.DataFrame({"site": [0, 1]})
    model = GammaWearPH(c=3, sigma=sigma, strata="site", coupling=0.3, random_state=0, **UNIT_RATE)
    model.fit(table, with_entry([0, 0], [1.0, 1.0], [0.0, 0.0]))
    wear = model.predict_draws(table, [4], "cumulative_hazard", given=1)[None, ..., 0]
    assert_mean((wear - 3).prod(axis=2), 0.3 * (1 - sigma))
    assert_mean((wear - 3) ** 2, 1 - sigma)


def by_wear_times(risks, c, sigma, coupling, rng):
    return wear_times(risks, c, random_state=rng, sigma=sigma, groups=["b", "a", "b"], coupling=coupling)


def by_from_prior(risks, c, sigma, coupling, rng):
    model = GammaWearPH(c=c, sigma=sigma, strata=1, coupling=coupling, coef_mean=1, coef_scale=[0], **UNIT_RATE)
    return from_prior(model, np.c_[np.log(risks), [1, 0, 1]], 1000, rng)[0]["time"]


@pytest.mark.parametrize(
    ("simulate", "c", "sigma", "coupling", "n"),
    [
        (by_wear_times, 0.3, 0, 0.6, 4000),
        pytest.param(by_wear_times, 4, -2, 0.3, 30_000, marks=pytest.mark.study),
        pytest.param(by_wear_times, 0.1, 0.6, 0.8, 30_000, marks=pytest.mark.study),
        pytest.param(by_from_prior, 1, -1, 0.6, 300, marks=pytest.mark.study),
    ],
)
def test_simulated_ties_and_survival_match_their_closed_forms(simulate, c, sigma, coupling, n):
    """The first and the last subject share a site."""
    rng, risks = np.random.default_rng(0), np.array([1, 3, 0.5])
    times = np.array([simulate(risks, c, sigma, coupling, rng) for _ in range(n)])
    apart = psi(risks[:2], c, sigma).sum()
    either_fails = coupling * psi(risks[:2].sum(), c, sigma) + (1 - coupling) * apart
    assert tie_probability(*risks[:2], c, sigma=sigma, coupling=coupling) == pytest.approx(apart / either_fails - 1)
    assert_mean((times[:, 0] == times[:, 1])[None], apart / either_fails - 1)
    assert_mean((times[:, 0] == times[:, 2])[None], tie_probability(1, 0.5, c, sigma=sigma))
    assert_mean((times > 0.6)[None], np.exp(-0.6 * psi(risks, c, sigma)))
    assert_mean((times[:, :2].min(axis=1) > 0.6)[None], np.exp(-0.6 * either_fails))


@ignore_convergence_warning
def test_check_ties_simulates_ties_across_sites_while_both_subjects_are_at_risk():
    """The first site's subject is followed without end, and the second site's is at risk in (0.5, 2]."""
    table, y = coupled_sites(40, 2, c=1, coupling=0.6)
    model = quick(GammaWearPH, c=1, strata="site", coupling=0.6, **UNIT_RATE).fit(table[["site"]], y)
    pair, outcome = pd.DataFrame({"site": [1, 0]}), with_entry([0, 1], [2, 0.7], [0.5, 0])
    predicted = np.array([check_ties(model, pair, outcome, seed).predicted for seed in range(8)])
    either_fails = 0.6 * psi(2, 1, 0) + 0.4 * 2 * psi(1, 1, 0)
    both = np.exp(-0.5 * psi(1, 1, 0)) * -np.expm1(-1.5 * either_fails)
    assert_mean(predicted / 2, both * tie_probability(1, 1, 1, coupling=0.6))
    assert check_ties(model, pair, with_entry([1, 1], [1, 1], [0, 0]), 0).observed == 2
