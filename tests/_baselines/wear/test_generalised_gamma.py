"""GammaWearPH and the simulators under a generalised gamma process, whose index sigma is not zero.

The process is the baseline cumulative hazard, also called the wear, and a path is one draw of it. It has the precision
c, and `UNIT_RATE` fixes its mean at time t to be t. `psi(g, c, sigma)` is its Laplace exponent, so a subject of
relative risk g survives to t with the chance exp(-t psi).
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sksurv.util import Surv

from bayessurv import GammaWearPH
from bayessurv._baselines.wear.levy import gamma_components
from bayessurv.model_selection import dic_search
from bayessurv.simulate import from_prior, tie_probability, wear_times
from tests.support.helpers import (
    EVERY_FEATURE,
    UNIT_RATE,
    assert_mean,
    assert_valid_curves,
    by_chain,
    curves,
    ignore_convergence_warning,
    ignore_misfit_warning,
    make_data,
    make_study,
    quick,
    with_entry,
)
from tests.support.oracles import psi

SIGMAS = [-2, -0.01, 0.3, 0.5, 0.8]


def assert_closed_forms(times, risks, c, sigma):
    """Check simulated `times` (studies, subjects) against the exact chances of a tie and of survival."""
    chance = (psi(risks[0], c, sigma) + psi(risks[1], c, sigma)) / psi(risks[:2].sum(), c, sigma) - 1
    assert tie_probability(*risks[:2], c, sigma=sigma) == pytest.approx(chance)
    assert_mean((times[:, 0] == times[:, 1])[None], chance)
    assert_mean((times > 0.6)[None], np.exp(-0.6 * psi(risks, c, sigma)))
    assert_mean((times.min(axis=1) > 0.3)[None], np.exp(-0.3 * psi(risks.sum(), c, sigma)))


@pytest.mark.parametrize("sigma", SIGMAS)
def test_wear_times_match_the_closed_forms_of_ties_and_survival(sigma):
    rng, risks = np.random.default_rng(0), np.array([1, 3, 0.5])
    times = np.array([wear_times(risks, 0.7, random_state=rng, sigma=sigma) for _ in range(5000)])
    assert_closed_forms(times, risks, 0.7, sigma)


@pytest.mark.study
@pytest.mark.parametrize("sigma", SIGMAS)
def test_data_from_the_prior_match_the_closed_forms_of_ties_and_survival(sigma):
    rng, model = np.random.default_rng(0), GammaWearPH(c=0.5, sigma=sigma, **UNIT_RATE, coef_scale=1)
    times = np.array([from_prior(model, np.empty((3, 0)), 300, rng)[0]["time"] for _ in range(200)])
    assert_closed_forms(times, np.ones(3), 0.5, sigma)


def test_tie_probability_reaches_its_limits_for_huge_and_tiny_c():
    sigma = np.array([-10, -1e-9, 0, 0.5, 0.9])
    assert_allclose(tie_probability(1, 3, 1e14, sigma=sigma), (1 - sigma) * 0.75e-14, rtol=1e-9)
    # This limit is at the end of Section 3 of Sinha, Chi and Chen (2015).
    assert_allclose(tie_probability(1, 3, 1e-90, sigma=sigma[3:]), (1 + 3 ** sigma[3:]) / 4 ** sigma[3:] - 1)
    assert tie_probability(1, 3, 1e-90, sigma=-2) == pytest.approx(1)
    assert isinstance(tie_probability(1, 3, 2, sigma=0.5), float)


def fit_one_survivor(c, sigma, n_draws=2500):
    """Return a model fitted to one row that is censored at time 1.

    Before then the process is conditioned on the survival of a total risk of one. Afterwards it follows its prior.
    """
    with pytest.warns(UserWarning, match="rests on the prior"):
        model = GammaWearPH(c=c, sigma=sigma, **UNIT_RATE, n_draws=n_draws, n_warmup=0, random_state=0)
        return model.fit(None, Surv.from_arrays([False], [1]))


@ignore_convergence_warning
@pytest.mark.parametrize(
    ("c", "sigma"),
    [(0.7, sigma) for sigma in SIGMAS] + [(300, -10), (20, -1e-13), (1e13, -2), (1e-3, 0.9), (1e4, 0.5), (2, 1e-9)],
)
def test_a_path_has_the_laplace_transform_of_its_process_and_independent_increments(c, sigma):
    wear = by_chain(fit_one_survivor(c, sigma), None, [0.1, 0.37, 0.9, 1.2, 1.9], "cumulative_hazard")[:, :, 0]
    increments = np.diff(wear)[..., [0, 1, 3]]
    widths, at_risk = np.array([0.27, 0.53, 0.7]), np.array([1, 1, 0])
    for risk in (0.3, 2, 12 if c > 10 else 20):
        exponents = widths * (psi(at_risk + risk, c, sigma) - psi(at_risk, c, sigma))
        # A larger c leaves next to no spread, except that from the prior of the rate.
        if c < 1e10:
            assert_mean(np.exp(-risk * increments), np.exp(-exponents))
            assert_mean(np.exp(-risk * increments[..., :2].sum(axis=-1)), np.exp(-exponents[:2].sum()))
    if c > 100:
        tilt = 1 + at_risk / c
        variance_from_rate = widths**2 / UNIT_RATE["alpha0"]
        variance = widths * (1 - sigma) / c * tilt ** (sigma - 2) + variance_from_rate
        assert_mean((increments - widths * tilt ** (sigma - 1)) ** 2, variance)


@ignore_convergence_warning
def test_increments_are_inverse_gaussian_when_sigma_is_one_half():
    increments = np.diff(fit_one_survivor(3, 0.5).predict_draws(None, [1.2, 1.9], "cumulative_hazard")[:, 0])[:, 0]
    shape = 2 * 3 * 0.7**2
    assert stats.kstest(increments, stats.invgauss(0.7 / shape, scale=shape).cdf).pvalue > 1e-5


@pytest.mark.parametrize("sigma", [1e-20, 0.01, 0.1, 0.3, 0.5, 0.7, 0.8, 0.9])
def test_the_approximating_gamma_processes_match_the_laplace_exponent_as_the_manual_states(sigma):
    scales, shares, rest_scales, rest_shares = gamma_components(sigma)
    for most_risk in np.geomspace(1e-4, 1e120, 700):
        last, x = np.argmax(scales * most_risk < 0.1), most_risk * np.geomspace(1e-6, 1, 30)[:, None]
        w, p = np.r_[scales[:last], rest_scales[last]], np.r_[shares[:last], rest_shares[last]]
        assert_allclose([p.sum(), p @ w], [1, 1 - sigma])
        assert abs(np.log1p(x * w) @ (p / w) / psi(x[:, 0], 1, sigma) - 1).max() < 5e-4


@ignore_convergence_warning
@pytest.mark.parametrize("sigma", [-10, -0.01, 0.6])
def test_a_draw_of_the_wear_never_falls_and_does_not_depend_on_the_other_times_requested(sigma):
    model, times = fit_one_survivor(4, sigma, n_draws=10), np.random.default_rng(0).uniform(0, 9, 500)
    wear = model.predict_draws(None, times, "cumulative_hazard")[:, 0]
    assert (np.diff(wear[:, np.argsort(times)]) >= 0).all()
    assert_array_equal(model.predict_draws(None, times[:3], "cumulative_hazard")[:, 0], wear[:, :3])


@ignore_misfit_warning
@pytest.mark.parametrize(
    ("n_tied", "n_survivors", "c", "sigma"),
    [(1, 0, 0.01, 0.9), (1, 1, 0.5, -4), (2, 50, 5, 0.8), (2, 90, 5, -3), (3, 0, 1e-3, -10), (300, 0, 1e-3, 0.9)],
)
def test_the_jump_at_an_event_time_has_the_moments_found_by_quadrature(n_tied, n_survivors, c, sigma):
    event = np.arange(n_tied + n_survivors) < n_tied
    model = GammaWearPH(c=c, sigma=sigma, **UNIT_RATE, n_draws=2500, random_state=0)
    wear = by_chain(model.fit(None, Surv.from_arrays(event, event * 0 + 1)), None, [1 - 1e-7, 1], "cumulative_hazard")
    # The grid is in log s. It starts so low because a single event's jump s has the left tail exp((1 - sigma) log s).
    grid = np.linspace(-300, 14, 100_001)
    log_density = n_tied * np.log(-np.expm1(-np.exp(grid))) - (c + n_survivors) * np.exp(grid) - sigma * grid
    density = np.exp(log_density - log_density.max())
    for moment in (lambda s: 1 / (1 + s), lambda s: np.log(s + 1e-3), lambda s: np.log(s + 1e-3) ** 2):
        assert_mean(moment(np.diff(wear)), integrate.trapezoid(moment(np.exp(grid)) * density) / density.sum())


@ignore_misfit_warning
@pytest.mark.parametrize("sigma", [-2, 0.7])
def test_an_event_away_from_the_training_jumps_is_scored_by_its_exact_chance(sigma):
    y = Surv.from_arrays([True, True, True, False, False], [0.5, 0.5, 1.25, 1.6, 2])
    model = GammaWearPH(c=0.4, sigma=sigma, **UNIT_RATE, random_state=0).fit(None, y)
    chance = 0.25 * np.exp(model.log_predictive(None, with_entry([1], [1.75], [1.5])))
    exponent = [0.1, 0.15] @ (psi(np.array([3, 2]), 0.4, sigma) - psi(np.array([2, 1]), 0.4, sigma))
    assert chance == pytest.approx(-np.expm1(-exponent))


@ignore_convergence_warning
@ignore_misfit_warning
@pytest.mark.parametrize("sigma", [-10, 0.9])
def test_an_extreme_sigma_works_together_with_every_other_feature(sigma):
    X, y = make_study()
    y["time"] = np.ceil(y["time"] * 10) / 10
    weights = np.arange(len(y)) % 3
    model = quick(GammaWearPH, sigma=sigma, **EVERY_FEATURE).fit(X, y, weights)
    assert_valid_curves(curves(model, X, np.linspace(0, 20, 30)))
    assert np.isfinite([*model.dic(X, y, weights), model.score(X, y)]).all()
    grid = np.linspace(0.5, 1.5, 4001)
    area = integrate.trapezoid(model.predict_survival_function(X[:1], True, times=grid, given=0.5)[0], grid)
    assert model.predict_rmst(X[:1], 1.5, given=0.5).estimate[0] == pytest.approx(area, rel=1e-3)
    assert model.priors_["sigma"] == sigma
    refitted = clone(model).set_params(**model.priors_).fit(X, y, weights)
    assert_array_equal(refitted.posterior_["coef"], model.posterior_["coef"])


@ignore_convergence_warning
@ignore_misfit_warning
@pytest.mark.parametrize(("sigma", "c"), [(-3, 100), (0, 1), (0.6, 1)])
def test_dic_chooses_the_sigma_that_generated_the_data(sigma, c):
    """DIC must find the true sigma, with a positive effective number of parameters p_d for every candidate.

    With a small c and a positive sigma, plugging in arithmetic means of c and the rates would make p_d hugely negative.
    """
    time = wear_times(np.ones(1500), c, random_state=0, sigma=sigma)
    y = Surv.from_arrays(time < 3, time.clip(max=3))
    search = dic_search(quick(GammaWearPH, intervals=1), {"sigma": [-3, 0, 0.6, 0.75]}, None, y)
    assert search.best_params_ == {"sigma": sigma}
    assert (np.array(search.cv_results_["p_d"]) > 0).all()


@ignore_convergence_warning
def test_a_grid_search_tries_each_sigma():
    search = GridSearchCV(quick(GammaWearPH), {"sigma": np.arange(-0.6, 0.91, 0.3)}, cv=2, error_score="raise")
    scores = search.fit(*make_data(decimals=1)).cv_results_["mean_test_score"]
    assert np.isfinite(scores).all() and len(set(scores)) == 6


@pytest.mark.parametrize("sigma", [-10.5, 0.95, 1, np.nan, np.inf, "auto", None, True])
def test_sigma_out_of_range_is_refused_by_name(sigma):
    for call in (
        lambda: GammaWearPH(sigma=sigma).fit(*make_data()),
        lambda: wear_times([1, 2], 1, sigma=sigma),
        lambda: tie_probability(1, 2, 1, sigma=sigma),
        lambda: tie_probability(1, 2, 1, sigma=[0, sigma]),
    ):
        with pytest.raises(ValueError, match="sigma must be a fixed number from -10 to 0.9"):
            call()
