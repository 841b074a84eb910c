"""Tests of credible intervals, medians, restricted means, summaries, the convergence warning and leave-one-out."""

import warnings
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats
from sklearn.exceptions import ConvergenceWarning

import bayessurv as bs
from bayessurv._baselines.wear import curves as wear_curves
from bayessurv._checks.convergence import warn_if_unconverged
from bayessurv.exceptions import MisfitWarning
from bayessurv.simulate import from_prior
from tests.support import tables
from tests.support.helpers import (
    ESTIMATORS,
    GAMMA_PROCESSES,
    STANDARD_ERRORS,
    assert_mean,
    by_chain,
    curves,
    every_estimator,
    far_rows,
    given_priors,
    ignore_convergence_warning,
    make_data,
    mean_and_error,
    past_the_data,
    quick,
    unconstrained,
    with_entry,
)

X, y = make_data(decimals=1)
TIMES = np.array([1.5, 0, 0.25, 0.8, 5])


@ignore_convergence_warning
@every_estimator
@pytest.mark.parametrize("kind", ["survival", "cumulative_hazard"])
def test_intervals_are_the_quantiles_of_the_draws(cls, kind):
    model = quick(cls).fit(X, y)
    draws = model.predict_draws(X[:3], TIMES, kind)
    expected = [draws.mean(axis=0), *np.quantile(draws, [0.1, 0.9], axis=0)]
    assert_allclose(model.predict_interval(X[:3], TIMES, kind, prob=0.8), expected, rtol=1e-12)


def test_a_simultaneous_band_is_the_narrowest_that_holds_the_draws():
    model = bs.JumpHazard(random_state=0).fit(X, y)
    band = model.predict_interval(X[:3], TIMES, prob=0.9, simultaneous=True)
    for row, draws in enumerate(model.predict_draws(X[:3], TIMES).transpose(1, 0, 2)):
        ordered = np.sort(draws, axis=0)
        holds = [((draws >= ordered[k]) & (draws <= ordered[-1 - k])).all(axis=1).mean() >= 0.9 for k in range(200)]
        deepest = holds.index(False) - 1
        assert_allclose([band.lower[row], band.upper[row]], [ordered[deepest], ordered[-1 - deepest]])


@ignore_convergence_warning
@pytest.mark.study
def test_bands_hold_the_true_curve_on_data_from_the_prior():
    """Coverage is pooled over the estimators, which share the code for bands. The calibration tests judge each one."""
    rng, times, held = np.random.default_rng(0), np.array([0.3, 0.7, 1.2, 1.9]), []
    for cls in list(ESTIMATORS) * 30:
        model = given_priors(cls, n_chains=1, n_draws=400, n_warmup=100, random_state=rng)
        outcome, truth = from_prior(model, X[:20], 2, rng)
        with warnings.catch_warnings():
            # Data drawn from the prior do sometimes set off these warnings.
            warnings.filterwarnings("ignore", "y has no events|The data oppose")
            model.fit(X[:20], outcome)
        true = truth.survival(X[:1], times)
        pointwise, whole = (model.predict_interval(X[:1], times, simultaneous=flag) for flag in (False, True))
        held.append(
            [
                ((pointwise.lower <= true) & (true <= pointwise.upper))[0, 1],
                ((whole.lower <= true) & (true <= whole.upper)).all(),
            ]
        )
    assert (abs(np.mean(held, axis=0) - 0.95) < STANDARD_ERRORS * np.sqrt(0.95 * 0.05 / len(held))).all()


@past_the_data
def test_median_and_restricted_mean_of_an_exponential_model_match_closed_forms():
    model = bs.PiecewiseExponentialPH(intervals=1, alpha0=2, alpha1=3, resolution=0, random_state=0).fit(None, y)
    rates = model.posterior_["rates"].ravel()
    median = optimize.brentq(lambda t: np.exp(-rates * t).mean() - 0.5, 0, 9, xtol=1e-14)
    assert model.predict_median(None) == pytest.approx([median], rel=1e-9)
    shape, rate = 2 + y["event"].sum(), 3 + y["time"].sum()
    assert_mean(by_chain(model, None, [rate * (2 ** (1 / shape) - 1)]), 0.5)
    for horizon in (0.7, 20):
        areas = -np.expm1(-rates * horizon) / rates
        assert_allclose(
            np.ravel(model.predict_rmst(None, horizon)), [areas.mean(), *np.quantile(areas, [0.025, 0.975])]
        )
    assert not np.any(model.predict_rmst(None, 0))


@ignore_convergence_warning
@past_the_data
@every_estimator
def test_restricted_means_match_integration_on_a_fine_grid(cls):
    model, rows = quick(cls, n_draws=20).fit(X, y), np.array([[0, 0], [1, 1], [4, 4.0], [1, 20]])
    for horizon in (1.23, 12):
        grid = np.r_[0, np.geomspace(1e-18, horizon, 60_000)]
        areas = np.trapezoid(model.predict_draws(rows, grid), grid)
        expected = [areas.mean(axis=0), *np.quantile(areas, [0.025, 0.975], axis=0)]
        assert_allclose(model.predict_rmst(rows, horizon), expected, rtol=1e-3)


@ignore_convergence_warning
@pytest.mark.parametrize("cls", GAMMA_PROCESSES)
@pytest.mark.parametrize("given", [None, 50.7])
def test_restricted_means_after_a_very_late_entry_match_integration_on_a_fine_grid(cls, given):
    model, rows = quick(cls, n_draws=20).fit(X, with_entry(y["event"], y["time"] + 50, np.full(len(y), 50))), X[:3]
    grid = np.linspace(given or 50, 52, 30_000)
    areas = np.trapezoid(model.predict_draws(rows, grid, given=given), grid)
    expected = [areas.mean(axis=0), *np.quantile(areas, [0.025, 0.975], axis=0)]
    assert_allclose(model.predict_rmst(rows, 52, given=given), expected, rtol=1e-3)
    mixed = model.predict_rmst(rows, 52, given=[given or 50, 0, 51])
    assert mixed.estimate[0] == model.predict_rmst(rows, 52, given=given).estimate[0]


@ignore_convergence_warning
@past_the_data
@pytest.mark.parametrize("cls", GAMMA_PROCESSES)
@pytest.mark.parametrize("kept_cells", [0, 8])
def test_medians_do_not_depend_on_how_much_of_a_gamma_process_is_cached(cls, kept_cells, monkeypatch):
    model, rows = quick(cls, time_varying=[0], time_cuts=2).fit(X, y), X[:3]
    medians = model.predict_median(rows, given=0.1)
    for factor, above in ((1 - 3e-6, True), (1 + 3e-6, False)):
        survival = model.predict_survival_function(rows, True, times=factor * medians, given=0.1).diagonal()
        assert ((survival > 0.5) == above).all()
    monkeypatch.setattr(wear_curves, "_MOST_CELLS_TIMES_DRAWS", kept_cells * model.n_chains * model.n_draws)
    assert_array_equal(model.predict_median(rows, given=0.1), medians)


@ignore_convergence_warning
@past_the_data
@every_estimator
def test_the_curve_reaches_one_half_at_the_median(cls):
    model, rows = quick(cls).fit(X, y), np.r_[X[:4], [[-1.5, -1.5]]]
    medians = model.predict_median(rows)
    for row, median in zip(rows, medians, strict=True):
        ends = np.minimum(median * np.array([1 - 3e-6, 1 + 3e-6]), 100 * y["time"].max())
        before, after = curves(model, [row], ends)[0]
        assert before > 0.5 and (after <= 0.5) == np.isfinite(median)
    assert model.predict_median(rows[2:3]) == medians[2]


@ignore_convergence_warning
@past_the_data
@far_rows
def test_a_median_past_the_limit_of_prediction_is_infinite():
    assert quick(bs.JumpHazard).fit(X, y).predict_median([[-40, -40], [1, 1]]).tolist()[0] == np.inf


def test_summary_and_loo_agree_with_arviz():
    import arviz

    table = pd.DataFrame(X, columns=["dose", "mu"])
    # Pareto smoothed importance sampling (PSIS) smooths the largest 3 sqrt(draws) weights. Versions of ArviZ round that
    # count differently, so the number of draws is chosen to make it whole.
    model = bs.JumpHazard(resolution=0, n_draws=900, random_state=0).fit(table, y)
    ours, data = model.summary(prob=0.9), model.to_arviz()
    assert list(ours.index) == ["dose", "mu", "n_jumps", "mu (model)", "alpha"]
    assert list(data.posterior["coef"].coords["feature"]) == ["dose", "mu"]
    for column, function, options in [
        ("r_hat", arviz.rhat, {}),
        ("ess_bulk", arviz.ess, {}),
        ("ess_tail", arviz.ess, {"method": "tail", "prob": (0.05, 0.95)}),
        ("mcse", arviz.mcse, {}),
    ]:
        assert_allclose(ours[column][:2], function(data, **options)["coef"], rtol=1e-6)
    assert_allclose(ours[["hdi_lower", "hdi_upper"]][:2], arviz.hdi(data, 0.9)["coef"])
    ratios = model.summary(hazard_ratios=True)
    assert_allclose(ratios["mean"][:2], np.exp(model.posterior_["coef"]).mean(axis=(0, 1)))

    # From version 1 on, ArviZ uses the same PSIS code as bayessurv, so only older versions give an independent check.
    if hasattr(arviz, "psislw"):
        diagonal = np.arange(60)
        terms = -model.predict_draws(table, y["time"], "cumulative_hazard")[:, diagonal, diagonal]
        terms += y["event"] * np.log(model.predict_draws(table, y["time"], "hazard")[:, diagonal, diagonal])
        log_weights, pareto_k = arviz.psislw(-terms.T)
        loo = model.loo(table, y)
        assert_allclose(loo.pointwise, np.log(np.exp(log_weights + terms.T).sum(axis=1)), rtol=1e-6)
        assert_allclose(loo.pareto_k, pareto_k, atol=1e-6)


def test_loo_agrees_with_refitting_without_each_row():
    rows, outcome = make_data(25)
    model = given_priors(bs.PiecewiseExponentialPH, n_draws=5000)
    loo = model.fit(rows, outcome).loo(rows, outcome)
    in_sample = model.log_predictive(rows, outcome)
    assert (loo.elpd, loo.se) == pytest.approx((loo.pointwise.sum(), 5 * loo.pointwise.std()))
    for row, (event, time) in enumerate(outcome):
        model.set_params(n_draws=1000, random_state=row).fit(np.delete(rows, row, 0), np.delete(outcome, row))
        draws = by_chain(model, rows[row : row + 1], [time])
        assert_mean(
            draws * (by_chain(model, rows[row : row + 1], [time], "hazard") if event else 1),
            np.exp(loo.pointwise[row]),
            mean_and_error(draws)[1] / 2,
        )
    assert (loo.pointwise < in_sample).all()


def test_loo_warns_of_a_row_that_sways_the_posterior():
    rows = np.c_[X, np.eye(60)[y["event"].argmax()]]
    with pytest.warns(UserWarning, match=f"Pareto k.*row {y['event'].argmax()}"):
        bs.PiecewiseExponentialPH(resolution=0, coef_scale=10, random_state=0).fit(rows, y).loo(rows, y)


def test_summary_is_finite_for_one_chain_and_for_constant_draws():
    table = bs.JumpHazard(mu=1e-9, n_chains=1, random_state=0).fit(np.c_[X, np.ones(60)], y).summary()
    assert list(table.columns) == [
        "mean",
        "sd",
        "hdi_lower",
        "hdi_upper",
        "mcse",
        "ess_bulk",
        "ess_tail",
        "r_hat",
    ]
    assert np.isfinite(table.to_numpy()).all()
    assert table.loc["x2"].tolist() == table.loc["n_jumps"].tolist() == [0, 0, 0, 0, 0, 1000, 1000, 1]


@pytest.mark.parametrize("name", ["gbsg2", "rossi", "whas500", "veterans"])
@pytest.mark.study
def test_the_defaults_converge_on_real_data(name):
    """Any warning fails the test, except the misfit of two models that cannot follow one study's first days each."""
    misfits = [("gbsg2", bs.MonotoneAalen), ("whas500", bs.ShotNoiseHazard)]
    rows, outcome = tables.load(name)
    for cls in ESTIMATORS:
        with pytest.warns(MisfitWarning, match="between times 0 and") if (name, cls) in misfits else nullcontext():
            model = unconstrained(cls, n_jobs=2).fit(rows, outcome)
        times = np.quantile(outcome["time"], [0.25, 0.5, 0.75])
        draws = by_chain(model, rows.mean().to_frame().T, times)
        assert (draws.var(axis=(0, 1)) / mean_and_error(draws)[1] ** 2 > 200).all()


def _autoregression(rng, correlation):
    """Return four chains of 1000 standard normal draws, with this correlation between successive draws."""
    draws = rng.normal(size=(4, 1000))
    for index in range(1, 1000):
        draws[:, index] = correlation * draws[:, index - 1] + np.sqrt(1 - correlation**2) * draws[:, index]
    return draws


@pytest.mark.parametrize(
    ("spoil", "complaint"),
    [
        (lambda draws, rng: draws + np.array([[0], [0], [0], [1.5]]), "has R-hat"),
        (lambda draws, rng: draws * np.array([[1], [1], [1], [4]]), "has R-hat"),
        (lambda draws, rng: draws * np.array([[1], [1], [1], [0]]), "never moved"),
        (lambda draws, rng: 0 * draws + 3, "never moved"),
        (lambda draws, rng: draws[:1] + np.linspace(0, 3, 1000), "has R-hat"),
        (lambda draws, rng: _autoregression(rng, 0.98), "has "),
        (
            lambda draws, rng: stats.cauchy.rvs(size=(4, 1000), random_state=rng) + [[0], [0], [0], [9]],
            "has R-hat",
        ),
    ],
)
def test_the_convergence_warning_names_the_quantity_with_faulty_chains(spoil, complaint):
    rng = np.random.default_rng(0)
    spoiled = spoil(rng.normal(size=(4, 1000)), rng)
    with pytest.warns(ConvergenceWarning, match=f"converged: bad {complaint}.*n_warmup"):
        warn_if_unconverged({"good": rng.normal(size=spoiled.shape), "bad": spoiled})


def test_fit_warns_when_chains_have_not_met():
    rows, outcome = make_data(50)
    with pytest.warns(ConvergenceWarning, match="mu|alpha") as caught:
        bs.JumpHazard(mu=bs.priors.Gamma(1, 0.01), n_warmup=0, n_draws=16, random_state=0).fit(rows, outcome)
    assert caught[0].filename == __file__
