"""Priors by column, learned scales, and smooth and time-varying effects, checked against answers found another way.

Most tests use importance sampling: N draws from the prior are weighted by their likelihoods, with the helpers in
tests/support/oracles.py. Every tolerance is Monte Carlo error.

The sampler has exact moves, which use the true likelihood. It also has surrogate transitions, which make many moves
under a quadratic approximation and then accept or reject them together. `exact_period` is the number of iterations for
each round of exact moves, and a period of one means that there are no surrogate transitions.
"""

from functools import cache

import numpy as np
import pytest
from scipy import stats
from scipy.special import softmax

import bayessurv as bs
from bayessurv import _automatic as auto
from bayessurv._predictor.effects import kernels as effects_block
from bayessurv._predictor.effects import pilot as effects_pilot
from bayessurv._predictor.effects.scale_prior import ScalePrior
from bayessurv.priors import Gamma
from tests.support import oracles
from tests.support.helpers import (
    assert_mean,
    assert_same_mean,
    assert_same_parameters,
    by_chain,
    fractional_weights,
    given_priors,
    ignore_misfit_warning,
    make_data,
    with_bounds,
    with_entry,
)

N = oracles.N
X = np.c_[[0.2, 1.5, 0.9, 0.1, 1.2, 0.5, 0, 1, 0.3, 1.9], [2, -1, 0.5, 0, 1, -2, 1.5, -1, 0.7, 0]]
# This outcome has exact or right-censored times, and the last two rows enter late.
EXACT = with_entry(
    [1, 1, 1, 0, 1, 1, 0, 1, 1, 1], [0.3, 0.1, 0.3, 2, 1.1, 1.6, 1.2, 0.7, 0.7, 0.4], [0] * 8 + [0.5, 0.2]
)
# This outcome also has censoring intervals.
BOUNDS = with_bounds(
    [0, 0.1, 0, 2, 0.2, 1.6, 1.2, 0.2, 0.5, 0.4],
    [0.4, 0.1, 1.5, np.inf, 1.4, 1.6, np.inf, 1, 0.9, 0.4],
    [0] * 8 + [0.5, 0.2],
)
# The time-varying coefficients change at these times.
CUTS = [0.3, 0.8]
# The prior of the standard deviation of their steps.
STEP_PRIOR = Gamma(4, 5)
# The prior means of the coefficients.
MEAN = np.array([0.5, -0.3])
EDGES = np.r_[0, CUTS, np.inf]
VARYING = {"coef_mean": MEAN, "time_varying": [1, 0], "time_cuts": CUTS, "time_scale": STEP_PRIOR, "n_draws": 10_000}


def prior_paths(rng):
    """Return prior draws of the entries of `posterior_`, and of the coefficients as an array (draws, columns, pieces).

    The time-varying entries have their columns in the order of `VARYING["time_varying"]`, which is reversed.
    """
    coef, scale = MEAN + 0.6 * rng.standard_normal((N, 2)), rng.gamma(STEP_PRIOR.shape, 1 / STEP_PRIOR.rate, (N, 2))
    walk = (scale[:, :, None] * rng.standard_normal((N, 2, 3)) * [0, 1, 1]).cumsum(axis=2)
    paths = coef[:, :, None] + walk - walk.mean(axis=2, keepdims=True)
    return {"coef": coef, "coef_by_time": paths[:, ::-1], "time_scale": scale[:, ::-1]}, paths


def hazards_along_paths(paths, baseline, frailty=lambda x: 0):
    """Return a function of a row x and a time t that gives each draw's hazard and cumulative hazard.

    `paths` has the coefficients (draws, columns, pieces). `baseline(x, t)` gives the baseline's hazard and cumulative
    hazard, and `frailty(x)` the row's frailty.
    """

    @cache
    def risks(x):
        return np.exp(np.einsum("dcp,c->pd", paths, x[:2]) + frailty(x))

    def hazards(x, t):
        risk = risks(tuple(x))
        cumulative_at_edges = [baseline(x, min(edge, t))[1] if edge else np.zeros(N) for edge in EDGES]
        return risk[np.searchsorted(CUTS, t)] * baseline(x, t)[0], (risk * np.diff(cumulative_at_edges, axis=0)).sum(
            axis=0
        )

    return hazards


@pytest.mark.parametrize(
    ("cls", "oracle", "y", "counts"),
    [
        (bs.JumpHazard, oracles.jump, EXACT, 1),
        (bs.JumpHazard, oracles.jump, BOUNDS, 1),
        (bs.ShotNoiseHazard, oracles.shot_noise, BOUNDS, 1),
        (bs.PiecewiseExponentialPH, oracles.piecewise, BOUNDS, [1, 1, 40, 1, 2, 1, 1, 3, 1, 1]),
        (bs.PiecewiseExponentialPH, oracles.piecewise, BOUNDS, [0.5, 1, 2.5, 1, 1.5, 1, 0.3, 2.2, 1, 1]),
    ],
    ids=["jump", "jump with intervals", "shot noise with intervals", "piecewise with counts", "with fractions"],
)
@fractional_weights
@pytest.mark.study
def test_time_varying_effects_match_importance_sampling(cls, oracle, y, counts):
    model, rng = given_priors(cls, **VARYING).fit(X, y, np.broadcast_to(counts, 10)), np.random.default_rng(1)
    terms, paths = prior_paths(rng)
    parameters, baseline = oracle(rng, model.get_params(), 2.0, 0)
    hazards = hazards_along_paths(paths, lambda x, t: baseline(x[:0], t))
    weights = oracles.weights(hazards, X, y, counts)
    assert_same_parameters(model, parameters | terms, weights)
    for time in (0.25, 0.6, 1.5):
        expected = oracles.weighted_mean_and_error(weights, np.exp(-hazards(X[2], time)[1]))
        assert_mean(by_chain(model, X[2:3], [time]), *expected, f"S({time})")


@ignore_misfit_warning
def test_the_posterior_with_many_censoring_intervals_across_a_cut_matches_quadrature():
    """Many censoring intervals over both pieces of time fix the total cumulative hazard, but not each piece's share.

    The move that passes hazard between the pieces must allow for the different relative risks in the two.
    """
    bounds, counts = np.array([[0, 1], [0, 1], [0, 0.3], [0.3, 0.8], [0.6, 1], [1, np.inf]]), [150, 1, 1, 1, 1, 100]
    x = np.array([1, 0, 1, 0, 1, 1])
    model = given_priors(bs.PiecewiseExponentialPH, intervals=[0.5], coef_scale=[0], n_draws=10_000)
    model.set_params(time_varying=[0], time_cuts=[0.5], time_scale=2).fit(x[:, None], with_bounds(*bounds.T), counts)
    grid = np.meshgrid(*[np.linspace(-6, 2, 130)] * 2, np.linspace(-9, 9, 91))
    *log_rates, step = np.reshape(grid, (3, -1))
    rates = np.exp(log_rates)

    def survival(x, t):
        return np.exp(-np.dot([min(t, 0.5), max(t - 0.5, 0)], rates * np.exp(np.outer([-0.5, 0.5], x * step))))

    log_density = (2 * np.log(rates) - 3 * rates).sum(axis=0) - step**2 / 8
    for value, (lower, upper), count in zip(x, bounds, counts, strict=True):
        log_density += count * np.log((survival(value, lower) - survival(value, upper)).clip(min=1e-300))
    weights, drawn = softmax(log_density), by_chain(model, [[1]], [1])
    assert_mean(model.posterior_["rates"], rates @ weights)
    assert_mean(drawn, expected := weights @ survival(1, 1))
    assert_mean((drawn - expected) ** 2, weights @ (survival(1, 1) - expected) ** 2)


def test_time_varying_effects_with_strata_and_frailty_match_importance_sampling():
    rows, rng = np.c_[X, np.arange(10) // 4, np.arange(10) % 2], np.random.default_rng(1)
    model = given_priors(bs.PiecewiseExponentialPH, frailty=2, frailty_scale=0.7, strata=3, **VARYING).fit(rows, BOUNDS)
    (terms, paths), frailty = prior_paths(rng), 0.7 * rng.standard_normal((N, 3))
    parameters, baselines = zip(*(oracles.piecewise(rng, model.get_params(), 2.0, 0) for _ in range(2)), strict=True)
    hazards = hazards_along_paths(paths, lambda x, t: baselines[int(x[3])](x[:0], t), lambda x: frailty[:, int(x[2])])
    terms |= {"frailty": frailty, "rates": np.stack([stratum["rates"] for stratum in parameters], axis=1)}
    assert_same_parameters(model, terms, oracles.weights(hazards, rows, BOUNDS))
    assert model.acceptance_.loc["frailty shift"].between(0.5, 0.995).all()


def test_a_time_varying_effect_under_a_gamma_process_matches_a_fit_to_split_rows():
    """The rows are split by hand at the cut, with one column for the mean coefficient and one for the step.

    The two pieces' coefficients are then the mean less half the step, and the mean plus half the step.
    """
    late, varying = EXACT["time"] > 0.7, {"time_varying": [0], "time_cuts": [0.7], "time_scale": 1.5}
    first = with_entry(EXACT["event"] & ~late, EXACT["time"].clip(max=0.7), EXACT["entry"])
    second = with_entry(EXACT["event"], EXACT["time"], np.full(10, 0.7))[late]
    x = np.r_[X[:, 1], X[late, 1]]
    columns = np.c_[x, x * np.repeat([-0.5, 0.5], [10, late.sum()])]
    model = given_priors(bs.GammaWearPH, n_draws=4000, **varying).fit(X[:, 1:], EXACT)
    split = given_priors(bs.GammaWearPH, n_draws=4000, coef_scale=[0.6, 1.5], random_state=1)
    split.fit(columns, np.r_[first, second])
    for power in (1, 2):
        by_time = split.posterior_["coef"] @ [[1, 1], [-0.5, 0.5]]
        assert_same_mean(model.posterior_["coef_by_time"][:, :, 0] ** power, by_time**power)
    early = split.predict_draws([[1, -0.5]], [0.7], given=0)
    whole = early * split.predict_draws([[1, 0.5]], [1.3], given=0.7)
    assert_same_mean(by_chain(model, [[1]], [0.7, 1.3]), np.c_[early[:, 0], whole[:, 0]].reshape(4, -1, 1, 2))


def prior_scales(rng, prior, n_effects):
    """Return prior draws of the factor that all the effects' scales share, and of the scales as (draws, effects)."""
    shared = oracles.draw(rng, prior.shared)
    (numerator_df, denominator_df) = prior.local
    local = np.sqrt(
        rng.chisquare(numerator_df, (N, n_effects))
        / numerator_df
        / (rng.chisquare(denominator_df, (N, n_effects)) / denominator_df)
    )
    return shared, ((shared[:, None] * local) ** -2 + prior.largest**-2) ** -0.5


@pytest.mark.parametrize(("coef_scale", "period"), [("learned", 1), ("sparse", 1), ("learned", 10**9), ("sparse", 3)])
@pytest.mark.study
def test_learned_scales_and_smooth_terms_match_importance_sampling(coef_scale, period, monkeypatch):
    """The `period` chooses the exact moves alone (1), surrogate transitions alone (10**9), or both (3)."""
    monkeypatch.setattr(effects_block, "exact_period", lambda *_: period)
    rows, y = make_data(24, seed=3)
    y = with_entry(y["event"], y["time"] * np.exp(1.5 * (rows[:, 1] - 1)) ** -1, np.zeros(24))
    model = given_priors(bs.PiecewiseExponentialPH, coef_scale=coef_scale, smooth=[0], center=[1, 1], n_draws=10_000)
    basis, rng = model.fit(rows, y)._fitted.curves.link.smooth.basis, np.random.default_rng(1)
    shared, scales = prior_scales(rng, ScalePrior.automatic(getattr(auto, f"{coef_scale.upper()}_SCALE"), 2), 2)
    coef = scales * rng.standard_normal((N, 2)) / rows.std(axis=0)
    smooth_scale = prior_scales(rng, ScalePrior.automatic(auto.SMOOTH_SCALE, 1), 1)[1]
    curves = smooth_scale * rng.standard_normal((N, basis.curves.shape[2]))
    parameters, baseline = oracles.piecewise(rng, model.get_params() | {"coef_scale": 1}, 3.0, 0)

    def hazards(x, t):
        bend = curves @ [np.interp(x[0], basis.knots[0], curve) for curve in basis.curves[0].T]
        return np.exp(coef @ (x - 1) + bend) * baseline(x[:0], t)

    weights = oracles.weights(hazards, rows, y)
    assert_same_parameters(
        model, parameters | {"coef": coef, "coef_scale": shared, "smooth_scale": smooth_scale}, weights
    )
    for row in rows[:3]:
        expected = oracles.weighted_mean_and_error(weights, np.exp(-hazards(row, 0.5)[1]))
        assert_mean(by_chain(model, row[None], [0.5]), *expected)


@ignore_misfit_warning
@pytest.mark.parametrize("events", [(2000, 2040), (25, 0)], ids=["next to no effect", "a one-sided likelihood"])
@pytest.mark.parametrize("by_surrogate", [False, True])
def test_the_move_of_one_effect_with_its_scale_matches_importance_sampling(events, by_surrogate, monkeypatch):
    """The joint move of all the effects would hide this move's faults, so it is switched off or made rare."""
    if by_surrogate:
        monkeypatch.setattr(effects_block, "exact_period", lambda *_: 3)
    else:
        monkeypatch.setattr(effects_pilot.Proposals, "joint_move_period", 10**9)
    model, counts = given_priors(bs.PiecewiseExponentialPH, intervals=1, resolution=0), np.maximum(events, 25)
    model.set_params(coef_scale="sparse", n_draws=30_000)
    model.fit([[-1], [1]], with_entry(np.array(events) > 0, np.ones(2), np.zeros(2)), counts)
    rng = np.random.default_rng(1)
    shared, scales = prior_scales(rng, ScalePrior.automatic(auto.SPARSE_SCALE, 1), 1)
    coef = scales[:, 0] * rng.standard_normal(N)
    at_risk = np.exp(np.outer(coef, [-1, 1])) @ counts
    weights = softmax(coef * (events[1] - events[0]) - (2 + sum(events)) * np.log(3 + at_risk))
    for name, values in {"coef": coef, "coef_scale": shared}.items():
        for moment in (np.abs, lambda draws: np.log(abs(draws))):
            assert_mean(moment(model.posterior_[name]), *oracles.weighted_mean_and_error(weights, moment(values)), name)


def test_a_shared_scale_keeps_its_prior_when_many_columns_carry_no_information():
    """Given so many effects the shared factor can hardly move, so this tests the move that stretches them with it."""
    model = given_priors(bs.PiecewiseExponentialPH, coef_scale="sparse", n_draws=4000)
    with pytest.warns(UserWarning, match="rests on the prior"):
        model.fit(make_data(4, 30)[0], with_entry(np.zeros(4), np.full(4, 1e-200**0.25), np.zeros(4)))
    prior = ScalePrior.automatic(auto.SPARSE_SCALE, 30).shared
    log_scale, exact = np.log(model.posterior_["coef_scale"]), stats.loggamma(prior.shape, -np.log(prior.rate))
    assert_mean(log_scale, exact.mean())
    assert_mean((log_scale - exact.mean()) ** 2, exact.var())


@pytest.mark.parametrize("few_dense_axes", [False, True])
def test_the_effects_block_and_the_linear_block_give_the_coefficients_the_same_posterior(few_dense_axes, monkeypatch):
    """With one piece of time no coefficient can vary, but `time_varying` has `EffectsBlock` sample the coefficients.

    `few_dense_axes` imitates a wide table, in which the joint move is rarer and ignores most correlations.
    """
    if few_dense_axes:
        monkeypatch.setattr(effects_pilot, "_MOST_DENSE_AXES", 2)
        monkeypatch.setattr(effects_pilot.Proposals, "joint_move_period", 3)
    rows, y = make_data(40, 4)
    priors = {"coef_mean": [0, 0.5, 0, -1], "coef_scale": Gamma(3, 4), "n_draws": 8000}
    alone = given_priors(bs.PiecewiseExponentialPH, **priors, random_state=1).fit(rows - 1, y)
    among = given_priors(bs.PiecewiseExponentialPH, **priors, time_varying="all", time_cuts=1).fit(rows - 1, y)
    for name, draws in alone.posterior_.items():
        for power in (1, 2):
            assert_same_mean(among.posterior_[name] ** power, draws**power, name)
