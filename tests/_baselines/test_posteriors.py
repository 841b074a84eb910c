"""Tests of the samplers' posteriors against answers found without MCMC, and against each other.

An oracle (tests/support/oracles.py) draws from a model's prior without calling the package, so that importance sampling
gives the posterior of a tiny data set. `given_priors` makes a model with fixed priors that need no data, and `LONG`
asks for long chains. `assert_mean` allows a few Monte Carlo standard errors, and no other tolerance.
"""

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.special import softmax
from sksurv.linear_model import CoxPHSurvivalAnalysis
from sksurv.util import Surv

import bayessurv as bs
from bayessurv.priors import Gamma
from tests.support import oracles, tables
from tests.support.helpers import (
    PROPORTIONAL,
    assert_mean,
    assert_same_mean,
    by_chain,
    every_estimator,
    exact_times,
    fractional_weights,
    given_priors,
    make_data,
    make_visits,
    with_bounds,
    with_entry,
)
from tests.support.small_study import LONG, X_SMALL, Y_SMALL, assert_like_the_oracle

# These are the times of known shocks (sudden rises of a shot-noise hazard), with the priors of their sizes. One lies
# between event times, one at a tie, one at zero, and one past the data.
KNOWN_SHOCKS = {1.3: Gamma(0.4, 1), 0.3: Gamma(3, 4), 0: Gamma(2, 9), 2.5: Gamma(2, 1)}


@pytest.mark.parametrize(
    ("cls", "oracle", "params"),
    [
        (bs.JumpHazard, oracles.jump, {"coef_scale": Gamma(5, 8)}),
        (bs.JumpHazard, oracles.jump, {"alpha": 0.4, "mu": 1, "alpha0": 0.7}),
        (bs.JumpHazard, oracles.jump, {"trend": "increasing", "nu": Gamma(4, 1)}),
        (bs.JumpHazard, oracles.jump, {"trend": "decreasing", "nu": Gamma(4, 2)}),
        (bs.JumpHazard, oracles.jump, {"jump_times": [0.1, 0.2, 0.35, 1.2], "alpha": 1}),
        (bs.JumpHazard, oracles.jump, {"jump_times": [0.0, 0.4, 1.0, 6.0], "trend": "decreasing", "nu": 2}),
        (bs.ShotNoiseHazard, oracles.shot_noise, {}),
        (bs.ShotNoiseHazard, oracles.shot_noise, {"p": 0.3, "q": 0.6}),
        # Under this prior the hazard often has a single shock.
        (bs.ShotNoiseHazard, oracles.shot_noise, {"a": Gamma(1, 2), "p": 2, "q": 1}),
        (bs.ShotNoiseHazard, oracles.shot_noise, {"b": 1.4, "p": 1, "q": 1.5}),
        (bs.ShotNoiseHazard, oracles.shot_noise, {"known_shocks": KNOWN_SHOCKS, "p": 1}),
        # Under this prior there are few shocks besides the known ones.
        (bs.ShotNoiseHazard, oracles.shot_noise, {"known_shocks": KNOWN_SHOCKS, "a": Gamma(2, 2), "p": 0.05}),
        (bs.MonotoneAalen, oracles.aalen, {"shift": False}),
        (bs.MonotoneAalen, oracles.aalen, {"shift": False, "a0": 0.4, "b0": 1, "a": 1, "d": 1}),
        (bs.MonotoneAalen, oracles.aalen, {"shift": False, "a": 1, "c": 0, "jump_times": [0.2, 0.4, 1.5, 3.0]}),
    ],
)
def test_step_and_shot_noise_hazards_match_importance_sampling(cls, oracle, params):
    assert_like_the_oracle(given_priors(cls, **params, **LONG).fit(X_SMALL, Y_SMALL), oracle, X_SMALL, Y_SMALL)


# These data have left-, right- and interval-censored rows, exact events, and delayed entries. The row [9, 9] can have
# so high a risk that its event is all but certain.
X_MIXED = np.r_[X_SMALL, [[9, 9], [1, 0], [0.3, 0.3], [0.6, 1]]]
Y_MIXED = with_bounds(
    [0, 0.3, 0.1, 0.9, 0.6, 1.6, 2.0, 0, 0.2, 0, 1.2],
    [0.8, 0.3, 1.9, np.inf, 1.4, 1.6, np.inf, 1.7, 1.1, 1.5, 1.8],
    [0, 0, 0.1, 0, 0.5, 0, 0.3, 0, 0, 0, 0.4],
)
Y_ROUNDED = with_entry([1, 1, 1, 0, 1, 1, 0, 1, 1, 1, 1], [1, 1, 1, 1, 2, 2, 2, 1, 1, 2, 2], [0] * 9 + [1, 1.3])


@pytest.mark.parametrize("rounded", [False, True], ids=["intervals", "rounded"])
@pytest.mark.parametrize(
    ("cls", "oracle", "params"),
    [
        (bs.JumpHazard, oracles.jump, {"alpha": Gamma(6, 5)}),
        (bs.JumpHazard, oracles.jump, {"trend": "increasing", "nu": Gamma(4, 1), "jump_times": [0.1, 0.5, 1.7]}),
        (bs.JumpHazard, oracles.jump, {"trend": "decreasing", "nu": 2, "coef_scale": Gamma(5, 8)}),
        (bs.ShotNoiseHazard, oracles.shot_noise, {"a": Gamma(4, 2), "p": 0.8, "q": 1}),
        (bs.ShotNoiseHazard, oracles.shot_noise, {"b": 1.4, "p": 1, "q": 1.5}),
        (bs.ShotNoiseHazard, oracles.shot_noise, {"b": 1.4, "p": 0.2, "known_shocks": KNOWN_SHOCKS | {1: Gamma(6, 9)}}),
        (bs.MonotoneAalen, oracles.aalen, {"shift": False, "a0": 0.7, "b0": 2, "a": 1}),
        (bs.PiecewiseExponentialPH, oracles.piecewise, {"intervals": [0.5, 1, 1.3, 3], "alpha0": 0.6, "alpha1": 1}),
    ],
)
@pytest.mark.study
def test_rounded_and_interval_times_match_importance_sampling(cls, oracle, params, rounded):
    model = given_priors(cls, **params, **LONG).fit(X_MIXED, Y_ROUNDED if rounded else Y_MIXED)
    assert model.priors_["resolution"] == rounded
    event, time, entry = (Y_ROUNDED[name] for name in Y_ROUNDED.dtype.names)
    # An event at a rounded time lies in the unit of time before it, and after the row's entry.
    as_intervals = with_bounds(np.maximum(time - event, entry), np.where(event, time, np.inf), entry)
    assert_like_the_oracle(model, oracle, X_MIXED, as_intervals if rounded else Y_MIXED)


# These intervals have very few distinct bounds. The sampler then divides a heavy row's subjects among the stretches
# between the bounds all at once, and does not impute them one at a time.
Y_COUNTED = with_bounds([0, 0.8, 0, 0.8, 2.0, 0.8], [0.8, 2.0, 2.0, 0.8, np.inf, np.inf])


@pytest.mark.parametrize(
    ("cls", "oracle", "params", "counts"),
    [
        (bs.JumpHazard, oracles.jump, {}, [5, 3, 9, 2, 4, 2]),
        (bs.ShotNoiseHazard, oracles.shot_noise, {}, [2, 6, 9, 3, 4, 1]),
        (bs.MonotoneAalen, oracles.aalen, {"shift": False, "a0": 0.7, "b0": 2}, [5, 3, 9, 4, 4, 2]),
        (bs.PiecewiseExponentialPH, oracles.piecewise, {"intervals": [0.8]}, [5, 6, 11, 2, 4, 2]),
        (bs.PiecewiseExponentialPH, oracles.piecewise, {"alpha0": 0.6}, [2.5, 0.3, 4.7, 1.5, 1.2, 0.6]),
    ],
)
@fractional_weights
@pytest.mark.study
def test_weighted_censoring_intervals_match_importance_sampling(cls, oracle, params, counts):
    model = given_priors(cls, resolution=0, **params, **LONG).fit(X_SMALL[:6], Y_COUNTED, counts)
    assert_like_the_oracle(model, oracle, X_SMALL[:6], Y_COUNTED, counts)


@pytest.mark.parametrize("n", [200, 5000])
def test_the_rate_from_a_one_year_life_table_matches_quadrature(n):
    """Most subjects die within the year, so their imputed time at risk within it matters.

    Beyond some hundred deaths the sampler draws that time by another method, so there are two sample sizes.
    """
    deaths, survivors = 4 * n // 5, n // 5
    model = bs.PiecewiseExponentialPH(intervals=1, alpha0=2, alpha1=3, resolution=1, random_state=0, **LONG)
    rates = model.fit(None, [(True, 1), (False, 1)], [deaths, survivors]).posterior_["rates"]
    grid = np.linspace(0.5, 3, 5001)
    weights = softmax(np.log(grid) - (3 + survivors) * grid + deaths * np.log(-np.expm1(-grid)))
    assert_mean(rates, weights @ grid)
    assert_mean((rates - weights @ grid) ** 2, weights @ (grid - weights @ grid) ** 2)


# These are sample weights for the seven rows of the small study.
UNIT_WEIGHTS = [1] * 7
COUNT_WEIGHTS = [2, 1, 1, 3, 3, 1, 2]


@pytest.mark.parametrize(
    ("cls", "counts", "params"),
    [(cls, counts, {}) for cls in (bs.GammaWearPH, bs.GammaProcessPH) for counts in (UNIT_WEIGHTS, COUNT_WEIGHTS)]
    + [
        (bs.GammaWearPH, UNIT_WEIGHTS, {"sigma": -3}),
        (bs.GammaWearPH, COUNT_WEIGHTS, {"sigma": 0.7, "c": Gamma(3, 3)}),
    ],
)
def test_gamma_processes_match_importance_sampling(cls, counts, params):
    model = given_priors(cls, **params, **LONG).fit(X_SMALL, Y_SMALL, counts)
    rng = np.random.default_rng(1)
    subjects = np.repeat(Y_SMALL, counts)
    prior = {"coef": 0.6 * rng.standard_normal((oracles.N, 2))}
    # The cumulative baseline hazard is a gamma process with mean F(t) and precision c. `process` holds c, the function
    # c F(t), its derivative, and any index sigma of a generalised gamma process.
    if cls is bs.GammaWearPH:
        c, rates = prior["c"], prior["rates"] = (
            oracles.draw(rng, model.c),
            rng.gamma(2, 1 / 3, (oracles.N, 2)),
        )
        process = (
            c,
            lambda t: c * (rates @ [min(t, 0.7), max(t - 0.7, 0)]),
            lambda t: c * rates[:, int(t > 0.7)],
            model.sigma,
        )
    else:
        prior |= {name: oracles.draw(rng, getattr(model, name)) for name in ("theta", "lam", "shape")}
        theta, power = prior["theta"], prior["shape"]
        process = prior["lam"], lambda t: theta * t**power, lambda t: theta * power * t ** (power - 1)
    risks = np.exp(np.repeat(X_SMALL, counts, axis=0) @ prior["coef"].T)
    likelihood = oracles.wear_likelihood(risks, subjects, *process)
    weights = likelihood / likelihood.sum()
    for name, draws in model.posterior_.items():
        assert_mean(draws, *oracles.weighted_mean_and_error(weights, prior[name]), name)
    # A new subject's survival is the likelihood with that subject added as censored, over the likelihood without it.
    for time in (0.2, 0.3, 1.3, 3.0):
        y = with_entry(np.r_[subjects.event, 0], np.r_[subjects.time, time], np.r_[subjects.entry, 0])
        joint = oracles.wear_likelihood(np.r_[risks, np.exp(X_SMALL[2:3] @ prior["coef"].T)], y, *process)
        survival = np.divide(joint, likelihood, out=np.zeros_like(joint), where=likelihood > 0)
        assert_mean(by_chain(model, X_SMALL[2:3], [time]), *oracles.weighted_mean_and_error(weights, survival), time)


@pytest.mark.parametrize(
    "model",
    [
        bs.JumpHazard(mu=1e-9, alpha=3, alpha0=2, beta0=3),
        bs.JumpHazard(mu=1e-9, trend="increasing", nu=1, alpha0=2, beta0=3),
        bs.ShotNoiseHazard(a=1e-9, p=2, q=3),
        bs.MonotoneAalen(d=1e-9, a0=2, b0=3),
        bs.PiecewiseExponentialPH(intervals=1, alpha0=2, alpha1=3),
    ],
    ids=repr,
)
def test_without_jumps_the_hazard_has_the_conjugate_gamma_posterior(model):
    _, y = make_data()
    exact = stats.gamma(2 + y["event"].sum(), scale=1 / (3 + y["time"].sum()))
    draws = by_chain(model.set_params(random_state=0).fit(None, y), None, [0.5], "hazard")
    assert_mean(draws, exact.mean())
    assert_mean((draws - exact.mean()) ** 2, exact.var())


@every_estimator
def test_the_posterior_is_the_prior_when_there_is_almost_no_time_at_risk(cls):
    model = given_priors(cls, n_draws=5000, **({} if cls is bs.MonotoneAalen else {"coef_scale": Gamma(6, 10)}))
    with pytest.warns(UserWarning, match="rests on the prior"):
        model.fit([[0.0], [1.0]], with_entry([0, 0], [1, 1], [1 - 1e-7] * 2))
    learned = {name: prior for name, prior in model.priors_.items() if isinstance(prior, Gamma)}
    assert learned.keys() == model.posterior_.keys() & model.priors_.keys()
    for name, prior in learned.items():
        assert_mean(model.posterior_[name], prior.shape / prior.rate, what=name)
        assert_mean(model.posterior_[name] ** 2, prior.shape * (prior.shape + 1) / prior.rate**2, what=name)
    if "coef" in model.posterior_:
        assert_mean(model.posterior_["coef"] ** 2, 6 * 7 / 100)


@pytest.mark.parametrize("scale", [5, Gamma(3, 0.6)])
def test_a_skewed_posterior_of_a_coefficient_matches_quadrature(scale):
    """Only one row has x = 1, and it is censored.

    So the likelihood falls steeply for a large coefficient, and is flat for a very negative one.
    """
    x = np.eye(30)[:, :1]
    _, y = make_data(30)
    y["event"][0] = False
    model = bs.PiecewiseExponentialPH(intervals=1, alpha0=1, alpha1=1, coef_scale=scale, center=False, random_state=0)
    draws = model.set_params(**LONG).fit(x, y).posterior_["coef"]
    grid, scales = np.linspace(-150, 10, 8001), np.array([5.0])
    if isinstance(scale, Gamma):
        scales = stats.gamma.ppf((np.arange(2000) + 0.5) / 2000, scale.shape) / scale.rate
    density = stats.norm.pdf(grid, scale=scales[:, None]).mean(axis=0)
    density *= (1 + np.exp(grid * x).T @ y["time"]) ** -(1.0 + y["event"].sum())
    for moment in (lambda coef: coef, np.square, np.exp):
        assert_mean(moment(draws), integrate.trapezoid(moment(grid) * density) / integrate.trapezoid(density))


@every_estimator
def test_splitting_rows_leaves_the_posterior_unchanged(cls):
    X, y = make_data(40, decimals=1)
    cut = y["time"] * np.random.default_rng(0).uniform(0.1, 0.9, 40)
    halves = with_entry(np.r_[np.zeros(40), y["event"]], np.r_[cut, y["time"]], np.r_[np.zeros(40), cut])
    whole = exact_times(given_priors(cls, n_draws=3000)).fit(X, y)
    split = exact_times(given_priors(cls, n_draws=3000, random_state=1)).fit(np.r_[X, X], halves)
    for name, draws in whole.posterior_.items():
        assert_same_mean(draws, split.posterior_[name], name)
    assert_same_mean(by_chain(whole, X[:2], [0.3, 1.5]), by_chain(split, X[:2], [0.3, 1.5]))
    assert whole.dic(np.r_[X, X], halves).dic == pytest.approx(whole.dic(X, y).dic, rel=1e-9)


@every_estimator
@pytest.mark.parametrize(("unit", "scale", "offset"), [(1 / 365.25, 1000, 0), (1e-6, 1e6, 0), (1e9, 1, 2000)])
def test_units_and_row_order_leave_the_posterior_curves_unchanged(cls, unit, scale, offset):
    X, y = make_data(80, decimals=2)
    other_X = X * [scale, 1] + [offset, 0]
    order = np.random.default_rng(0).permutation(80)
    plain = cls(random_state=0).fit(X, y)
    other = cls(random_state=1).fit(other_X[order], Surv.from_arrays(y["event"], y["time"] * unit)[order])
    times = np.array([0.3, 1, 4])
    assert_same_mean(by_chain(plain, X[:2], times), by_chain(other, other_X[:2], times * unit))


@pytest.mark.parametrize("cls", PROPORTIONAL)
def test_coefficients_agree_with_cox_and_mix_on_gbsg2(cls):
    X, y = tables.load("gbsg2")
    table = cls(random_state=0).fit(X, y).summary().loc[X.columns]
    assert (abs(table["mean"] - CoxPHSurvivalAnalysis().fit(X, y).coef_) < table["sd"] / 2).all()
    assert (table["r_hat"] < 1.01).all()
    assert (table["ess_bulk"] > 400).all()


def test_exact_events_among_wide_censoring_intervals_match_quadrature():
    """`jump_times` pins the hazard's one jump at 0.5, so only its two levels are unknown.

    The exact events determine both levels firmly, and the events imputed within the intervals must respect that.
    """
    rng = np.random.default_rng(0)
    cumulative_at_event, visit = rng.exponential(size=600), rng.uniform(0, 1.2, 600)
    # The true hazard is 0.4 up to time 0.5, and 3 afterwards. All but 200 rows are seen at a single visit.
    time = np.where(cumulative_at_event < 0.2, cumulative_at_event / 0.4, 0.5 + (cumulative_at_event - 0.2) / 3)
    exact, failed = np.arange(600) < 200, time <= visit
    lower, upper = (
        np.where(exact, time, np.where(failed, 0, visit)),
        np.where(exact, time, np.where(failed, visit, np.inf)),
    )
    model = bs.JumpHazard(mu=1e-7, alpha=1, alpha0=2, beta0=3, jump_times=[0.5, 0.5 + 1e-9], random_state=0)
    model.fit(None, with_bounds(lower, upper))
    assert np.mean(model.posterior_["n_jumps"] == 1) > 0.999
    levels = np.stack(np.meshgrid(np.geomspace(0.15, 1, 150), np.geomspace(1.5, 6, 150)), axis=-1).reshape(-1, 2)
    # These are the cumulative hazards up to each row's lower bound, and up to each left-censored row's visit.
    survived, reached = (levels @ [t.clip(max=0.5), (t - 0.5).clip(min=0)] for t in (lower, visit[failed & ~exact]))
    first, ratio = levels[:, 0], levels[:, 1] / levels[:, 0]
    log_density = (
        2 * np.log(first) - 3 * first + np.log(ratio) - ratio + np.log(levels) @ np.bincount(time[exact] > 0.5)
    )
    weights = softmax(log_density - survived.sum(axis=1) + np.log(-np.expm1(-reached)).sum(axis=1))
    assert_mean(by_chain(model, None, [0.2, 0.8], "hazard")[:, :, 0], weights @ levels)


def test_current_status_data_with_an_uncentred_covariate_match_quadrature():
    """With a covariate far from zero, the coefficient can move only if the baseline's level moves with it."""
    X, y = make_visits(100, n_visits=1)
    x = X[:, 0] + 3
    failed = np.isfinite(y["upper"]).to_numpy()
    model = given_priors(bs.PiecewiseExponentialPH, intervals=1, alpha0=0.5, **LONG).fit(x[:, None], y)
    grid = np.stack(np.meshgrid(np.linspace(-1.5, 3, 200), np.linspace(-13, 4, 400)), axis=-1).reshape(-1, 2)
    hazards = np.exp(grid @ [x, np.ones(100)]) * np.where(failed, y["upper"], y["lower"])
    log_prior = -((grid[:, 0] / 0.6) ** 2) / 2 + 0.5 * grid[:, 1] - 3 * np.exp(grid[:, 1])
    weights = softmax(log_prior + np.where(failed, np.log(-np.expm1(-hazards)), -hazards).sum(axis=1))
    draws = np.concatenate([model.posterior_["coef"], np.log(model.posterior_["rates"])], axis=-1)
    # A point is (coefficient, log rate). The last moment is the squared log hazard at x = 4, near the mean of x.
    for moment in (lambda point: point, np.square, lambda point: (point @ [4, 1]) ** 2):
        assert_mean(moment(draws), weights @ moment(grid))
