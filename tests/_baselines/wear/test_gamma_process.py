"""GammaWearPH and GammaProcessPH, and the simulator of their event times.

In both models the baseline cumulative hazard is a gamma process, called the wear. Its precision is `c` in the first
model and `lam` in the second. A path is one draw of that process.
"""

import numpy as np
import pytest
from scipy import integrate, stats
from sksurv.util import Surv

import bayessurv as bs
from bayessurv.priors import Gamma
from bayessurv.simulate import from_prior, tie_probability, wear_times
from tests.support import oracles
from tests.support.helpers import (
    STANDARD_ERRORS,
    assert_mean,
    assert_same_mean,
    assert_valid_curves,
    by_chain,
    curves,
    ignore_convergence_warning,
    ignore_misfit_warning,
    make_data,
    quick,
    with_entry,
)


@ignore_convergence_warning
@pytest.mark.parametrize(
    ("c", "sigma"),
    [(0.01, 0), (3, 0), (50, 0), (0.01, 0.9), (50, 0.4), (3, -1e-12), (1, -0.7), (30, -10)],
)
def test_dic_matches_the_likelihood_by_inclusion_exclusion(c, sigma):
    X = np.random.default_rng(0).normal(size=(10, 2))
    y = with_entry([1, 1, 1, 0, 1, 1, 1, 1, 1, 1], [1, 1, 1, 1, 2, 3, 3, 4, 4, 4.0], [0] * 8 + [0.5, 3])
    model = quick(bs.GammaWearPH, c=c, sigma=sigma, intervals=1, center=False, coef_scale=0.5).fit(X, y)

    def deviance(coef, rate):
        process = c, lambda t: c * rate * t, lambda t: c * rate, sigma
        likelihood = oracles.wear_likelihood(np.exp(X @ coef.T), y, *process)
        return -2 * np.log(likelihood).mean()

    coef, rate = model.posterior_["coef"].reshape(-1, 2), model.posterior_["rates"].ravel()
    plug_in = deviance(coef.mean(axis=0, keepdims=True), rate.mean())
    p_d = deviance(coef, rate) - plug_in
    assert model.dic(X, y) == pytest.approx((plug_in + 2 * p_d, p_d), abs=1e-7)


@pytest.mark.parametrize(
    ("n_tied", "n_survivors", "c"), [(1, 0, 0.01), (1, 3, 1), (2, 50, 5), (5, 1, 2), (400, 600, 20), (300, 0, 1e-3)]
)
def test_the_jump_at_an_event_time_has_the_moments_found_by_quadrature(n_tied, n_survivors, c):
    event = np.arange(n_tied + n_survivors) < n_tied
    model = bs.GammaProcessPH(theta=1, lam=c, shape=1, n_draws=5000, random_state=0)
    wear = by_chain(
        model.fit(None, Surv.from_arrays(event, np.ones(len(event)))),
        None,
        [1 - 1e-7, 1],
        "cumulative_hazard",
    )
    grid = np.linspace(-12, 12, 24001)
    log_density = n_tied * np.log(-np.expm1(-np.exp(grid))) - (c + n_survivors) * np.exp(grid)
    density = np.exp(log_density - log_density.max())
    for power in (1, 2):
        expected = integrate.trapezoid(grid**power * density) / integrate.trapezoid(density)
        assert_mean(np.log(np.diff(wear)) ** power, expected)


@ignore_misfit_warning
@pytest.mark.parametrize("theta", [0.3, 5, 3000])
def test_the_path_between_events_is_a_gamma_process(theta):
    model = bs.GammaProcessPH(theta=theta, lam=2, shape=1, random_state=0).fit(None, Surv.from_arrays([True], [1]))
    increments = np.diff(model.predict_draws(None, [0.1, 0.37, 0.9], "cumulative_hazard")[:, 0])
    for increment, width in zip(increments.T, (0.27, 0.53), strict=True):
        # Jumps below 1e-10 of the whole increment are spread evenly, so test the distribution only above that.
        share = stats.gamma.cdf(increment, theta * width, scale=1 / 3)
        floor = stats.gamma.cdf(1e-8, theta * width, scale=1 / 3)
        assert stats.kstest((share[share > floor] - floor) / (1 - floor), "uniform").pvalue > 1e-5
    assert abs(stats.spearmanr(increments > np.quantile(increments, 0.7, axis=0))[0]) < STANDARD_ERRORS / np.sqrt(4000)


def test_a_very_large_c_gives_the_piecewise_exponential_posterior():
    X, y = make_data(100)
    wear = bs.GammaWearPH(c=1e10, intervals=3, random_state=0).fit(X, y)
    piecewise = bs.PiecewiseExponentialPH(intervals=3, random_state=1).fit(X, y)
    for name in ("coef", "rates"):
        assert_same_mean(wear.posterior_[name], piecewise.posterior_[name], name)
    assert_same_mean(by_chain(wear, X[:2], [0.4, 5]), by_chain(piecewise, X[:2], [0.4, 5]))


def test_untied_data_drive_c_far_above_the_number_of_rows():
    X, y = make_data(200)
    assert np.quantile(bs.GammaWearPH(random_state=0).fit(X, y).posterior_["c"], 0.05) > 20 * 200


def test_gamma_wear_and_gamma_process_models_agree_where_their_priors_coincide():
    X, y = make_data(decimals=1)
    wear = bs.GammaWearPH(c=4, intervals=1, alpha0=2, alpha1=3, random_state=0).fit(X, y)
    for shape in (1, lambda t: t):
        process = bs.GammaProcessPH(lam=4, theta=Gamma(2, 3 / 4), shape=shape, random_state=1).fit(X, y)
        assert_same_mean(4 * wear.posterior_["rates"][..., 0], process.posterior_["theta"])
        assert_same_mean(by_chain(wear, X[:2], [0.4, 5]), by_chain(process, X[:2], [0.4, 5]))


@ignore_convergence_warning
def test_a_callable_shape_scores_like_the_same_power_given_as_a_number():
    X, y = make_data(decimals=1)
    power, function = (quick(bs.GammaProcessPH, theta=3, shape=shape).fit(X, y) for shape in (1.5, lambda t: t**1.5))
    assert function.dic(X, y) == pytest.approx(power.dic(X, y))
    assert function.score(X, y) == pytest.approx(power.score(X, y))


@pytest.mark.parametrize(
    ("shape", "message"),
    [
        (lambda t: t + 1, "zero at time zero"),
        (lambda t: t * np.exp(-t), "falls"),
        (np.floor, "flat"),
        (float, "array"),
    ],
)
def test_an_invalid_callable_shape_is_refused_with_the_reason(shape, message):
    with pytest.raises(ValueError, match=f"shape.*{message}"):
        bs.GammaProcessPH(shape=shape).fit(*make_data())


@pytest.mark.parametrize("lam", [3, 1e-4])
def test_an_event_is_scored_by_its_chance_within_the_typical_gap(lam):
    """An event is scored by its chance in an interval as long as the typical gap between training times, here 0.25.

    In an interval without a training event, hardly any draw of a process with a small `lam` grows at all, yet the
    chance must be exact.
    """
    y = Surv.from_arrays([True, True, True, False, False], [0.5, 0.5, 1.25, 1.6, 2])
    model = bs.GammaProcessPH(theta=2 * lam / 3, lam=lam, shape=1, random_state=0).fit(None, y)
    new = with_entry([1, 1, 1], [0.5, 1.25, 1.75], [0, 0, 1.5])
    chances = 0.25 * np.exp(model.log_predictive(None, new))
    assert chances[:2] == pytest.approx(-np.diff(curves(model, None, [0.25, 0.5, 1, 1.25])[0])[::2])
    exponent = 2 * lam / 3 * (0.1 * np.log1p(1 / (lam + 2)) + 0.15 * np.log1p(1 / (lam + 1)))
    assert chances[2] == pytest.approx(-np.expm1(-exponent))


@ignore_convergence_warning
@ignore_misfit_warning
def test_a_fitted_model_pickles_small_because_it_stores_no_jumps():
    import pickle

    X, y = make_data(2000, decimals=3)
    model = quick(bs.GammaWearPH, n_draws=250, c=1e4).fit(X, y)
    assert len(pickle.dumps(model)) < 8 * 500 * 2000 / 20
    assert_valid_curves(curves(model, X[:2], model.unique_times_))


def _simulated_by_thresholds(risks, c, rng):
    """Return event times from `wear_times`, for subjects with these relative risks."""
    return wear_times(risks, c, random_state=rng)


def _simulated_from_the_prior(risks, c, rng):
    """Return event times from `from_prior`, for as many subjects as there are `risks`. Each has the risk one."""
    model = bs.GammaProcessPH(theta=c, lam=c, shape=1)
    return from_prior(model, np.empty((len(risks), 0)), 1000, rng)[0]["time"]


@pytest.mark.parametrize(
    ("simulate", "risks", "c", "n"),
    [
        (_simulated_by_thresholds, [1, 3, 0.5], 0.2, 10_000),
        (_simulated_by_thresholds, [2, 0.7, 1], 5, 10_000),
        (_simulated_from_the_prior, [1, 1, 1], 0.5, 150),
    ],
)
@pytest.mark.study
def test_simulated_ties_and_survival_match_their_closed_forms(simulate, risks, c, n):
    rng, risks = np.random.default_rng(0), np.array(risks)
    times = np.array([simulate(risks, c, rng) for _ in range(n)])
    a, b = risks[:2] / c
    # This is Corollary 3 of Sinha, Chi and Chen (2015).
    chance_of_tie = (np.log1p(a) + np.log1p(b)) / np.log1p(a + b) - 1
    assert tie_probability(*risks[:2], c) == pytest.approx(chance_of_tie)
    assert_mean((times[:, 0] == times[:, 1])[None], chance_of_tie)
    assert_mean((times > 0.6)[None], (1 + risks / c) ** (-c * 0.6))
    assert_mean((times.min(axis=1) > 0.3)[None], (1 + risks.sum() / c) ** (-c * 0.3))


def test_wear_times_handles_many_rows_an_inverse_mean_a_huge_c_and_bad_arguments():
    risks = np.random.default_rng(0).lognormal(size=100_000)
    times = wear_times(risks, 10, random_state=0)
    assert np.isfinite(times).all() and (times > 0).all()
    assert np.array_equal(wear_times(risks, 10, np.sqrt, random_state=0), np.sqrt(times))
    assert len(np.unique(wear_times(risks[:500], 1e12, random_state=0))) == 500
    assert tie_probability(1, 1, 1e12) == pytest.approx(0.5e-12)
    for bad, message in (({"risk": [1, 0], "c": 1}, "risk"), ({"risk": [1], "c": 0}, "c must")):
        with pytest.raises(ValueError, match=message):
            wear_times(**bad)


@ignore_convergence_warning
@pytest.mark.parametrize("horizon", [5e-324, 1e-320, 1e-300])
def test_a_restricted_mean_equals_a_horizon_that_nearly_underflows(horizon):
    model = quick(bs.GammaWearPH).fit(None, make_data()[1])
    assert model.predict_rmst(None, horizon).estimate[0] == pytest.approx(horizon, rel=1e-3, abs=0)
