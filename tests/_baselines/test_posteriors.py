"""The samplers against answers found another way. Every tolerance is Monte Carlo error."""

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

# At zero, at a tie, between times, and past the data.
KNOWN = {1.3: Gamma(0.4, 1), 0.3: Gamma(3, 4), 0: Gamma(2, 9), 2.5: Gamma(2, 1)}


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
        (bs.ShotNoiseHazard, oracles.shot_noise, {"a": Gamma(1, 2), "p": 2, "q": 1}),  # often one shock alone
        (bs.ShotNoiseHazard, oracles.shot_noise, {"b": 1.4, "p": 1, "q": 1.5}),
        (bs.ShotNoiseHazard, oracles.shot_noise, {"known_shocks": KNOWN, "p": 1}),
        (bs.ShotNoiseHazard, oracles.shot_noise, {"known_shocks": KNOWN, "a": Gamma(2, 2), "p": 0.05}),  # few others
        (bs.MonotoneAalen, oracles.aalen, {"shift": False}),
        (bs.MonotoneAalen, oracles.aalen, {"shift": False, "a0": 0.4, "b0": 1, "a": 1, "d": 1}),
        (bs.MonotoneAalen, oracles.aalen, {"shift": False, "a": 1, "c": 0, "jump_times": [0.2, 0.4, 1.5, 3.0]}),
    ],
)
def test_path_models_against_importance_sampling(cls, oracle, params):
    assert_like_the_oracle(given_priors(cls, **params, **LONG).fit(X_SMALL, Y_SMALL), oracle, X_SMALL, Y_SMALL)


# Left-, right- and interval-censored rows, exact events, late entries, and a risk that makes its event all but certain.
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
        (bs.ShotNoiseHazard, oracles.shot_noise, {"b": 1.4, "p": 0.2, "known_shocks": KNOWN | {1: Gamma(6, 9)}}),
        (bs.MonotoneAalen, oracles.aalen, {"shift": False, "a0": 0.7, "b0": 2, "a": 1}),
        (bs.PiecewiseExponentialPH, oracles.piecewise, {"intervals": [0.5, 1, 1.3, 3], "alpha0": 0.6, "alpha1": 1}),
    ],
)
@pytest.mark.study
def test_rounded_and_interval_times_against_importance_sampling(cls, oracle, params, rounded):
    model = given_priors(cls, **params, **LONG).fit(X_MIXED, Y_ROUNDED if rounded else Y_MIXED)
    assert model.priors_["resolution"] == rounded
    event, time, entry = (Y_ROUNDED[name] for name in Y_ROUNDED.dtype.names)
    meant = with_bounds(np.maximum(time - event, entry), np.where(event, time, np.inf), entry)
    assert_like_the_oracle(model, oracle, X_MIXED, meant if rounded else Y_MIXED)


# So few cells that the heavier rows are dealt to them, and not imputed one subject at a time.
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
def test_weights_against_importance_sampling(cls, oracle, params, counts):
    model = given_priors(cls, resolution=0, **params, **LONG).fit(X_SMALL[:6], Y_COUNTED, counts)
    assert_like_the_oracle(model, oracle, X_SMALL[:6], Y_COUNTED, counts)


@pytest.mark.parametrize("n", [200, 5000])
def test_a_life_table_against_quadrature(n):
    """Most die within the year, so what counts is when in it. Past some hundred deaths that is drawn another way."""
    deaths, spared = 4 * n // 5, n // 5
    model = bs.PiecewiseExponentialPH(intervals=1, alpha0=2, alpha1=3, resolution=1, random_state=0, **LONG)
    rates = model.fit(None, [(True, 1), (False, 1)], [deaths, spared]).posterior_["rates"]
    grid = np.linspace(0.5, 3, 5001)
    weights = softmax(np.log(grid) - (3 + spared) * grid + deaths * np.log(-np.expm1(-grid)))
    assert_mean(rates, weights @ grid)
    assert_mean((rates - weights @ grid) ** 2, weights @ (grid - weights @ grid) ** 2)


ONCE, COUNTED = [1] * 7, [2, 1, 1, 3, 3, 1, 2]


@pytest.mark.parametrize(
    ("cls", "counts", "params"),
    [(cls, counts, {}) for cls in (bs.GammaWearPH, bs.GammaProcessPH) for counts in (ONCE, COUNTED)]
    + [(bs.GammaWearPH, ONCE, {"sigma": -3}), (bs.GammaWearPH, COUNTED, {"sigma": 0.7, "c": Gamma(3, 3)})],
)
def test_gamma_processes_against_importance_sampling(cls, counts, params):
    model, rng = given_priors(cls, **params, **LONG).fit(X_SMALL, Y_SMALL, counts), np.random.default_rng(1)
    subjects = np.repeat(Y_SMALL, counts)
    prior = {"coef": 0.6 * rng.standard_normal((oracles.N, 2))}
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
    # A new subject's survival is the likelihood with it added as censored, over the likelihood without.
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
def test_without_jumps_the_hazard_is_conjugate(model):
    _, y = make_data()
    exact = stats.gamma(2 + y["event"].sum(), scale=1 / (3 + y["time"].sum()))
    draws = by_chain(model.set_params(random_state=0).fit(None, y), None, [0.5], "hazard")
    assert_mean(draws, exact.mean())
    assert_mean((draws - exact.mean()) ** 2, exact.var())


@every_estimator
def test_the_prior_comes_back_when_the_data_say_nothing(cls):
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
def test_a_skewed_coefficient_against_quadrature(scale):
    """One flagged row, censored: the likelihood is a wall on one side and flat on the other."""
    x, (_, y) = np.eye(30)[:, :1], make_data(30)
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
def test_units_and_row_order_do_not_matter(cls, unit, scale, offset):
    X, y = make_data(80, decimals=2)
    other_X, order = X * [scale, 1] + [offset, 0], np.random.default_rng(0).permutation(80)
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


def test_exact_events_among_wide_intervals_against_quadrature():
    """The knots pin the one jump. Exact events then hold both levels firmly, and the imputed ones must respect that."""
    rng = np.random.default_rng(0)
    wear, visit = rng.exponential(size=600), rng.uniform(0, 1.2, 600)
    time = np.where(wear < 0.2, wear / 0.4, 0.5 + (wear - 0.2) / 3)
    exact, failed = np.arange(600) < 200, time <= visit
    lower, upper = (
        np.where(exact, time, np.where(failed, 0, visit)),
        np.where(exact, time, np.where(failed, visit, np.inf)),
    )
    model = bs.JumpHazard(mu=1e-7, alpha=1, alpha0=2, beta0=3, jump_times=[0.5, 0.5 + 1e-9], random_state=0)
    model.fit(None, with_bounds(lower, upper))
    assert np.mean(model.posterior_["n_jumps"] == 1) > 0.999
    levels = np.stack(np.meshgrid(np.geomspace(0.15, 1, 150), np.geomspace(1.5, 6, 150)), axis=-1).reshape(-1, 2)
    survived, reached = (levels @ [t.clip(max=0.5), (t - 0.5).clip(min=0)] for t in (lower, visit[failed & ~exact]))
    first, ratio = levels[:, 0], levels[:, 1] / levels[:, 0]
    log_density = (
        2 * np.log(first) - 3 * first + np.log(ratio) - ratio + np.log(levels) @ np.bincount(time[exact] > 0.5)
    )
    weights = softmax(log_density - survived.sum(axis=1) + np.log(-np.expm1(-reached)).sum(axis=1))
    assert_mean(by_chain(model, None, [0.2, 0.8], "hazard")[:, :, 0], weights @ levels)


def test_current_status_with_a_column_far_from_its_centre_against_quadrature():
    """The coefficient can then move only if the baseline's level goes with it."""
    X, y = make_visits(100, n_visits=1)
    x, failed = X[:, 0] + 3, np.isfinite(y["upper"]).to_numpy()
    model = given_priors(bs.PiecewiseExponentialPH, intervals=1, alpha0=0.5, **LONG).fit(x[:, None], y)
    grid = np.stack(np.meshgrid(np.linspace(-1.5, 3, 200), np.linspace(-13, 4, 400)), axis=-1).reshape(-1, 2)
    hazards = np.exp(grid @ [x, np.ones(100)]) * np.where(failed, y["upper"], y["lower"])
    log_prior = -((grid[:, 0] / 0.6) ** 2) / 2 + 0.5 * grid[:, 1] - 3 * np.exp(grid[:, 1])
    weights = softmax(log_prior + np.where(failed, np.log(-np.expm1(-hazards)), -hazards).sum(axis=1))
    draws = np.concatenate([model.posterior_["coef"], np.log(model.posterior_["rates"])], axis=-1)
    for moment in (lambda each: each, np.square, lambda each: (each @ [4, 1]) ** 2):
        assert_mean(moment(draws), weights @ moment(grid))
