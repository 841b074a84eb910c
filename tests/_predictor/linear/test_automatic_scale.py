"""The default prior on the coefficients is weak however the columns are built, or else `fit` warns that it is not."""

import ast
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sksurv.datasets import load_flchain, load_whas500
from sksurv.util import Surv

import bayessurv as bs
from tests.support.helpers import (
    STANDARD_ERRORS,
    assert_same_mean,
    curves,
    every_proportional,
    ignore_convergence_warning,
    quick,
)


def simulate_outcome(log_risk, rng, end=3.0):
    """Return exponential survival times with these log relative risks, censored uniformly between zero and `end`."""
    time, censoring = rng.exponential(size=len(log_risk)) / np.exp(log_risk), rng.uniform(0, end, len(log_risk))
    return Surv.from_arrays(time < censoring, np.minimum(time, censoring))


def cox_fit(table, y):
    """Return Cox's estimates and standard errors, computed from the definition of the partial likelihood.

    A column named "site" gives the strata.
    """
    site = np.asarray(table.get("site", np.zeros(len(y))))
    X = table.drop(columns="site", errors="ignore").to_numpy(float)
    X = X - pd.DataFrame(X).groupby(site).transform("mean").to_numpy()
    event = y["event"]
    Z, to_columns = np.linalg.qr(X)
    at_risk = (y["time"] >= y["time"][event, None]) & (site == site[event, None])
    coef = np.zeros(X.shape[1])
    for _ in range(20):
        weights = at_risk * np.exp(Z @ coef)
        weights /= weights.sum(axis=1, keepdims=True)
        means = weights @ Z
        covariance = np.linalg.inv((Z.T * weights.sum(axis=0)) @ Z - means.T @ means)
        step = covariance @ (Z[event] - means).sum(axis=0)
        coef += step / max(abs(Z @ step).max(), 1)
    back = np.linalg.inv(to_columns)
    return back @ coef, np.sqrt(np.diag(back @ covariance @ back.T))


def simulate_study(kind, n=600):
    """Return a table and an outcome of the named kind, in which some coefficient needs an unusually wide prior."""
    rng = np.random.default_rng(0)
    z, rescaled, treated = rng.normal(size=n), rng.normal(size=n), rng.integers(2, size=n)
    year, bmi, site = 1988 + 3 * z, 27 + 4 * z, np.arange(n) % 4
    columns, log_risk = {
        "product": ({"treated": treated, "year": year, "both": treated * year}, 0.5 * treated * z),
        "square": ({"bmi": bmi, "square": bmi**2}, 0.02 * (bmi - 27) ** 2),
        "near copy": ({"a": rescaled, "b": rescaled + 0.001 * z}, 0.5 * z),
        "strata": ({"x": 30 * site + z, "site": site}, 0.5 * z),
        "a stratum without events": ({"x": 30 * site + z, "site": site}, 0.5 * z - 50 * (site == 3)),
        "rare and strong": ({"rare": z > 1.7}, 3.0 * (z > 1.7)),
    }[kind]
    return pd.DataFrame(columns), simulate_outcome(log_risk, rng)


def estimator_for(cls, table, **params):
    """Return an estimator that is stratified by the column "site", if the table has one."""
    return cls(strata="site" if "site" in table else None, random_state=0, **params)


def assert_agrees_with_cox(model, estimates, errors):
    """Assert that the posterior is within half a standard error of Cox's estimates, and not much narrower."""
    draws = np.concatenate(model.posterior_["coef"])
    assert (abs(draws.mean(axis=0) - estimates) < 0.5 * errors).all()
    assert (draws.std(axis=0) > 0.85 * errors).all()


@every_proportional
@pytest.mark.parametrize(
    "kind", ["product", "square", "near copy", "strata", "a stratum without events", "rare and strong"]
)
def test_coefficients_agree_with_cox(cls, kind):
    table, y = simulate_study(kind)
    assert_agrees_with_cox(estimator_for(cls, table).fit(table, y), *cox_fit(table, y))


def test_a_products_coefficient_agrees_with_cox_despite_an_exactly_collinear_column():
    table, y = simulate_study("product")
    estimates, errors = cox_fit(table, y)
    model = bs.JumpHazard(random_state=0).fit(table.assign(untreated=1 - table["treated"]), y)
    assert model.coef_[2] == pytest.approx(estimates[2], abs=0.5 * errors[2])


@pytest.mark.study
# The Weibull curve on which GammaProcessPH is centred is too stiff for these data.
@pytest.mark.filterwarnings("ignore:GammaProcessPH does not fit the data in stratum")
@every_proportional
def test_the_effect_of_age_within_strata_of_age_agrees_with_cox_in_flchain(cls):
    X, y = load_flchain()
    table = pd.DataFrame({"age": X["age"], "site": X["age"] // 5})
    # The estimate and its standard error are from R's coxph.
    assert_agrees_with_cox(estimator_for(cls, table).fit(table, y), 0.116, 0.015)


def test_two_indicators_of_one_censored_row_do_not_distort_a_new_patients_survival():
    X, y = load_whas500()
    first_row = np.arange(500) == 0
    model = bs.JumpHazard(random_state=0).fit(X[["age", "hr", "bmi"]].assign(a=first_row, b=first_row), y)
    patients = pd.DataFrame({"age": 50, "hr": 75, "bmi": 28, "a": [0, 1], "b": 0})
    assert_allclose(curves(model, patients, [365]), 0.95, atol=0.02)


@ignore_convergence_warning
def test_a_column_that_is_zero_in_nearly_all_rows_gets_the_prior_width_of_an_indicator():
    table, y = simulate_study("square")
    dose = np.r_[[40, 50, 60], np.zeros(597)]
    y["event"][:3] = False
    assert quick(bs.JumpHazard).fit(table.assign(dose=dose), y).priors_["coef_scale"][2] == 2 / 50


@pytest.mark.study
@every_proportional
def test_a_coefficient_of_three_is_estimated_without_bias_and_covered_by_its_credible_interval(cls):
    means, covered = [], 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        x = rng.normal(size=300)
        draws = cls(random_state=seed).fit(x[:, None], simulate_outcome(3 * x, rng)).posterior_["coef"]
        means.append(draws.mean())
        covered += np.quantile(draws, 0.025) < 3 < np.quantile(draws, 0.975)
    assert abs(np.mean(means) - 3) < STANDARD_ERRORS * np.std(means) / 40**0.5
    # True 95% credible intervals would fail this check once in 7,000 runs.
    assert covered >= 32


@pytest.mark.parametrize("cls", [bs.PiecewiseExponentialPH, bs.GammaWearPH])
def test_strong_effects_get_the_pieces_that_a_steep_hazard_needs(cls):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"x": rng.normal(size=300)})
    y = simulate_outcome(3 * table["x"], rng, end=1e9)
    y["time"] **= 1 / 3
    assert_agrees_with_cox(cls(random_state=0).fit(table, y), *cox_fit(table, y))


@pytest.mark.parametrize("cls", [bs.PiecewiseExponentialPH, bs.GammaWearPH])
@pytest.mark.parametrize("effects", [{}, {"smooth": "x"}, {"time_varying": "x", "time_cuts": 2}])
@ignore_convergence_warning
def test_reported_rates_describe_the_row_at_the_centre_in_every_stratum(cls, effects):
    table, y = simulate_study("strata")
    table["x"] -= 29 * table["site"]
    model = quick(cls, strata="site", intervals=1, n_draws=500, **effects).fit(table, y)
    rows = pd.DataFrame({"x": model.priors_["center"][0], "site": range(4)})
    cumulative = model.predict_draws(rows, [1], "cumulative_hazard").reshape(2, 500, 4)
    assert_allclose(cumulative.mean(axis=(0, 1)), model.posterior_["rates"].mean(axis=(0, 1, 3)), rtol=0.02)


@pytest.mark.parametrize(("cls", "name"), [(bs.GammaWearPH, "c"), (bs.GammaProcessPH, "lam")])
def test_the_reported_precision_of_a_gamma_process_describes_the_row_at_the_centre_in_every_stratum(cls, name):
    """With the coefficient fixed, the ties decide the precision under any vague prior."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"x": np.repeat([-2.0, 2.0], 300) + rng.normal(size=600), "site": np.repeat([0, 1], 300)})
    time = np.concatenate(
        [bs.simulate.wear_times(np.exp(x), 20, random_state=rng) for x in np.split(table["x"].values, 2)]
    )
    model = cls(strata="site", coef_mean=1, coef_scale=[0], random_state=0).fit(table, Surv.from_arrays(time > 0, time))
    # If the precision were not converted from the stratum's mean row to the centre, its log would be off by 2.
    assert (abs(np.log(np.median(model.posterior_[name], axis=(0, 1)) / 20)) < 1).all()


@ignore_convergence_warning
@every_proportional
@pytest.mark.parametrize("kind", ["product", "strata"])
def test_refitting_with_the_resolved_widened_priors_gives_the_same_draws(cls, kind):
    table, y = simulate_study(kind)
    model = estimator_for(cls, table, n_draws=50).fit(table, y)
    assert_array_equal(
        clone(model).set_params(**model.priors_).fit(table, y).posterior_["coef"], model.posterior_["coef"]
    )


def test_shifting_and_scaling_the_columns_changes_no_widened_prior():
    table, y = simulate_study("product")
    moved = table * [1e-3, 1e6, -7] + [5, 0, 1e3]
    original, rescaled = (bs.PiecewiseExponentialPH(random_state=0).fit(columns, y) for columns in (table, moved))
    assert_allclose(rescaled.priors_["coef_scale"] * [1e-3, 1e6, 7], original.priors_["coef_scale"], rtol=1e-3)
    assert_same_mean(rescaled.posterior_["coef"] * [1e-3, 1e6, -7], original.posterior_["coef"])


@pytest.mark.parametrize("kind", ["product", "near copy", "strata"])
@pytest.mark.parametrize("scale", ["learned", "sparse"])
def test_a_shrinking_prior_that_overrules_the_data_warns_and_the_advice_works(kind, scale):
    table, y = simulate_study(kind)
    model = estimator_for(bs.PiecewiseExponentialPH, table, coef_scale=scale)
    with pytest.warns(UserWarning, match="The prior overrules the data on the effect of '") as caught:
        model.fit(table, y)
    advised = ast.literal_eval(re.search(r"coef_scale=(\{.*\})", str(caught[0].message))[1])
    assert_agrees_with_cox(model.set_params(coef_scale=advised).fit(table, y), *cox_fit(table, y))


def test_with_few_events_the_default_prior_warns_of_an_uncentred_product_and_centring_works():
    table, y = simulate_study("product", n=30)
    assert y["event"].sum() < 8 * 3
    with pytest.warns(UserWarning, match="overrules the data on the effect of 'treated', 'both'.*Centre the columns"):
        bs.JumpHazard(random_state=0).fit(table, y)
    table["both"] = table["treated"] * (table["year"] - 1988)
    estimates, errors = cox_fit(table, y)
    assert abs(bs.JumpHazard(random_state=0).fit(table, y).coef_ - estimates)[2] < errors[2]


def test_a_prior_given_in_numbers_may_overrule_the_data_without_a_warning():
    table, y = simulate_study("product")
    for scale in (1.0, {"both": 0.001}):
        bs.PiecewiseExponentialPH(coef_scale=scale, random_state=0).fit(table, y)


@ignore_convergence_warning
@pytest.mark.parametrize("scale", ["auto", "learned", "sparse"])
def test_ordinary_shrinkage_of_correlated_and_rare_columns_does_not_warn(scale):
    for seed in range(8):
        rng = np.random.default_rng(seed)
        X = np.c_[rng.normal(size=(150, 20)) + rng.normal(size=(150, 1)), rng.uniform(size=(150, 10)) < 0.02]
        quick(bs.PiecewiseExponentialPH, coef_scale=scale).fit(X, simulate_outcome(X[:, 0] - 0.5 * X[:, 1], rng))


@ignore_convergence_warning
@pytest.mark.parametrize("cls", [bs.JumpHazard, bs.PiecewiseExponentialPH])
def test_a_coefficient_fixed_at_zero_gives_the_same_baseline_priors_as_no_covariates(cls):
    rng = np.random.default_rng(0)
    x = rng.normal(size=300)
    y = simulate_outcome(3 * x, rng)
    fixed, without = quick(cls, coef_scale=[0]).fit(x[:, None], y).priors_, quick(cls).fit(None, y).priors_
    assert all(fixed[name] == without[name] for name in without.keys() - {"center", "coef_mean", "coef_scale"})


@ignore_convergence_warning
def test_many_strata_with_few_events_warn_and_the_advice_works():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"x": rng.normal(size=600), "litter": np.arange(600) // 6})
    y = simulate_outcome(table["x"] - 2.3, rng)
    with pytest.warns(UserWarning, match="100 strata have only .* events.*`frailty`"):
        quick(bs.JumpHazard, strata="litter").fit(table, y)
    for argument in "frailty", "strata":
        draws = bs.PiecewiseExponentialPH(**{argument: "litter"}, random_state=0).fit(table, y).posterior_["coef"]
        assert abs(draws.mean() - 1) < 2 * draws.std()
