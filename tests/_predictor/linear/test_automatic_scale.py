"""The default prior on coefficients is weak however the columns are built, or else `fit` says that it is not."""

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
from tests.support.helpers import STANDARD_ERRORS, assert_same_mean, curves, every_proportional, quick, short_chains


def outcome(log_risk, rng, end=3.0):
    time, censoring = rng.exponential(size=len(log_risk)) / np.exp(log_risk), rng.uniform(0, end, len(log_risk))
    return Surv.from_arrays(time < censoring, np.minimum(time, censoring))


def cox(table, y):
    """Coefficients and standard errors from the definition of the partial likelihood. A column "site" has strata."""
    site, X = (
        np.asarray(table.get("site", np.zeros(len(y)))),
        table.drop(columns="site", errors="ignore").to_numpy(float),
    )
    X, event = X - pd.DataFrame(X).groupby(site).transform("mean").to_numpy(), y["event"]
    Z, to_columns = np.linalg.qr(X)
    at_risk, coef = (y["time"] >= y["time"][event, None]) & (site == site[event, None]), np.zeros(X.shape[1])
    for _ in range(20):
        weights = at_risk * np.exp(Z @ coef)
        weights /= weights.sum(axis=1, keepdims=True)
        means = weights @ Z
        covariance = np.linalg.inv((Z.T * weights.sum(axis=0)) @ Z - means.T @ means)
        step = covariance @ (Z[event] - means).sum(axis=0)
        coef += step / max(abs(Z @ step).max(), 1)
    back = np.linalg.inv(to_columns)
    return back @ coef, np.sqrt(np.diag(back @ covariance @ back.T))


def study(kind, n=600):
    rng = np.random.default_rng(0)
    z, other, treated = rng.normal(size=n), rng.normal(size=n), rng.integers(2, size=n)
    year, bmi, site = 1988 + 3 * z, 27 + 4 * z, np.arange(n) % 4
    columns, log_risk = {
        "product": ({"treated": treated, "year": year, "both": treated * year}, 0.5 * treated * z),
        "square": ({"bmi": bmi, "square": bmi**2}, 0.02 * (bmi - 27) ** 2),
        "near copy": ({"a": other, "b": other + 0.001 * z}, 0.5 * z),
        "strata": ({"x": 30 * site + z, "site": site}, 0.5 * z),
        "a stratum without events": ({"x": 30 * site + z, "site": site}, 0.5 * z - 50 * (site == 3)),
        "rare and strong": ({"rare": z > 1.7}, 3.0 * (z > 1.7)),
    }[kind]
    return pd.DataFrame(columns), outcome(log_risk, rng)


def for_table(cls, table, **params):
    return cls(strata="site" if "site" in table else None, random_state=0, **params)


def assert_agrees(model, estimates, errors):
    draws = np.concatenate(model.posterior_["coef"])
    assert (abs(draws.mean(axis=0) - estimates) < 0.5 * errors).all()
    assert (draws.std(axis=0) > 0.85 * errors).all()


@every_proportional
@pytest.mark.parametrize(
    "kind", ["product", "square", "near copy", "strata", "a stratum without events", "rare and strong"]
)
def test_coefficients_agree_with_cox(cls, kind):
    table, y = study(kind)
    assert_agrees(for_table(cls, table).fit(table, y), *cox(table, y))


def test_an_exact_copy_of_a_column_does_not_hide_its_product():
    table, y = study("product")
    estimates, errors = cox(table, y)
    model = bs.JumpHazard(random_state=0).fit(table.assign(untreated=1 - table["treated"]), y)
    assert model.coef_[2] == pytest.approx(estimates[2], abs=0.5 * errors[2])


@pytest.mark.study
@pytest.mark.filterwarnings("ignore:GammaProcessPH does not fit the data in stratum")  # its Weibull curve is too stiff
@every_proportional
def test_age_within_strata_of_age_in_flchain(cls):
    X, y = load_flchain()
    table = pd.DataFrame({"age": X["age"], "site": X["age"] // 5})
    assert_agrees(for_table(cls, table).fit(table, y), 0.116, 0.015)  # by R's coxph


def test_two_indicators_of_one_censored_row_leave_a_new_patients_survival():
    X, y = load_whas500()
    first_row = np.arange(500) == 0
    model = bs.JumpHazard(random_state=0).fit(X[["age", "hr", "bmi"]].assign(a=first_row, b=first_row), y)
    patients = pd.DataFrame({"age": 50, "hr": 75, "bmi": 28, "a": [0, 1], "b": 0})
    assert_allclose(curves(model, patients, [365]), 0.95, atol=0.02)


@short_chains
def test_a_column_that_is_zero_in_nearly_all_rows_gets_the_width_of_a_category():
    table, y = study("square")
    dose = np.r_[[40, 50, 60], np.zeros(597)]
    y["event"][:3] = False
    assert quick(bs.JumpHazard).fit(table.assign(dose=dose), y).priors_["coef_scale"][2] == 2 / 50


@pytest.mark.study
@every_proportional
def test_a_coefficient_of_three_is_unbiased_and_covered(cls):
    means, covered = [], 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        x = rng.normal(size=300)
        draws = cls(random_state=seed).fit(x[:, None], outcome(3 * x, rng)).posterior_["coef"]
        means.append(draws.mean())
        covered += np.quantile(draws, 0.025) < 3 < np.quantile(draws, 0.975)
    assert abs(np.mean(means) - 3) < STANDARD_ERRORS * np.std(means) / 40**0.5
    assert covered >= 32  # true 95% intervals miss more often than this once in 7,000 runs


@pytest.mark.parametrize("cls", [bs.PiecewiseExponentialPH, bs.GammaWearPH])
def test_strong_effects_get_the_pieces_that_a_steep_hazard_needs(cls):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"x": rng.normal(size=300)})
    y = outcome(3 * table["x"], rng, end=1e9)
    y["time"] **= 1 / 3
    assert_agrees(cls(random_state=0).fit(table, y), *cox(table, y))


@pytest.mark.parametrize("cls", [bs.PiecewiseExponentialPH, bs.GammaWearPH])
@pytest.mark.parametrize("effects", [{}, {"smooth": "x"}, {"time_varying": "x", "time_cuts": 2}])
@short_chains
def test_rates_stay_those_of_the_one_row_at_the_centre(cls, effects):
    table, y = study("strata")
    table["x"] -= 29 * table["site"]
    model = quick(cls, strata="site", intervals=1, n_draws=500, **effects).fit(table, y)
    rows = pd.DataFrame({"x": model.priors_["center"][0], "site": range(4)})
    cumulative = model.predict_draws(rows, [1], "cumulative_hazard").reshape(2, 500, 4)
    assert_allclose(cumulative.mean(axis=(0, 1)), model.posterior_["rates"].mean(axis=(0, 1, 3)), rtol=0.02)


@pytest.mark.parametrize(("cls", "name"), [(bs.GammaWearPH, "c"), (bs.GammaProcessPH, "lam")])
def test_the_precision_stays_that_of_the_one_row_at_the_centre(cls, name):
    """With the coefficient fixed, the ties decide the precision under any vague prior."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"x": np.repeat([-2.0, 2.0], 300) + rng.normal(size=600), "site": np.repeat([0, 1], 300)})
    time = np.concatenate(
        [bs.simulate.wear_times(np.exp(x), 20, random_state=rng) for x in np.split(table["x"].values, 2)]
    )
    model = cls(strata="site", coef_mean=1, coef_scale=[0], random_state=0).fit(table, Surv.from_arrays(time > 0, time))
    assert (abs(np.log(np.median(model.posterior_[name], axis=(0, 1)) / 20)) < 1).all()  # unconverted it is off by 2


@short_chains
@every_proportional
@pytest.mark.parametrize("kind", ["product", "strata"])
def test_the_widened_priors_round_trip(cls, kind):
    table, y = study(kind)
    model = for_table(cls, table, n_draws=50).fit(table, y)
    assert_array_equal(
        clone(model).set_params(**model.priors_).fit(table, y).posterior_["coef"], model.posterior_["coef"]
    )


def test_shifting_and_scaling_the_columns_changes_no_widened_prior():
    table, y = study("product")
    moved = table * [1e-3, 1e6, -7] + [5, 0, 1e3]
    own, other = (bs.PiecewiseExponentialPH(random_state=0).fit(each, y) for each in (table, moved))
    assert_allclose(other.priors_["coef_scale"] * [1e-3, 1e6, 7], own.priors_["coef_scale"], rtol=1e-3)
    assert_same_mean(other.posterior_["coef"] * [1e-3, 1e6, -7], own.posterior_["coef"])


@pytest.mark.parametrize("kind", ["product", "near copy", "strata"])
@pytest.mark.parametrize("scale", ["learned", "sparse"])
def test_a_shrinking_prior_that_overrules_the_data_warns_and_the_advice_works(kind, scale):
    table, y = study(kind)
    model = for_table(bs.PiecewiseExponentialPH, table, coef_scale=scale)
    with pytest.warns(UserWarning, match="The prior overrules the data on the effect of '") as caught:
        model.fit(table, y)
    advised = ast.literal_eval(re.search(r"coef_scale=(\{.*\})", str(caught[0].message))[1])
    assert_agrees(model.set_params(coef_scale=advised).fit(table, y), *cox(table, y))


def test_with_few_events_the_default_warns_and_centring_works():
    table, y = study("product", n=30)
    assert y["event"].sum() < 8 * 3
    with pytest.warns(UserWarning, match="overrules the data on the effect of 'treated', 'both'.*Centre the columns"):
        bs.JumpHazard(random_state=0).fit(table, y)
    table["both"] = table["treated"] * (table["year"] - 1988)
    estimates, errors = cox(table, y)
    assert abs(bs.JumpHazard(random_state=0).fit(table, y).coef_ - estimates)[2] < errors[2]


def test_a_prior_in_numbers_may_overrule_the_data():
    table, y = study("product")
    for scale in (1.0, {"both": 0.001}):
        bs.PiecewiseExponentialPH(coef_scale=scale, random_state=0).fit(table, y)


@short_chains
@pytest.mark.parametrize("scale", ["auto", "learned", "sparse"])
def test_ordinary_shrinkage_of_correlated_and_rare_columns_does_not_warn(scale):
    for seed in range(8):
        rng = np.random.default_rng(seed)
        X = np.c_[rng.normal(size=(150, 20)) + rng.normal(size=(150, 1)), rng.uniform(size=(150, 10)) < 0.02]
        quick(bs.PiecewiseExponentialPH, coef_scale=scale).fit(X, outcome(X[:, 0] - 0.5 * X[:, 1], rng))


@short_chains
@pytest.mark.parametrize("cls", [bs.JumpHazard, bs.PiecewiseExponentialPH])
def test_a_coefficient_fixed_at_zero_leaves_the_baseline_the_priors_of_no_covariates(cls):
    rng = np.random.default_rng(0)
    x = rng.normal(size=300)
    y = outcome(3 * x, rng)
    fixed, without = quick(cls, coef_scale=[0]).fit(x[:, None], y).priors_, quick(cls).fit(None, y).priors_
    assert all(fixed[name] == without[name] for name in without.keys() - {"center", "coef_mean", "coef_scale"})


@short_chains
def test_many_strata_with_few_events_warn_and_the_advice_works():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"x": rng.normal(size=600), "litter": np.arange(600) // 6})
    y = outcome(table["x"] - 2.3, rng)
    with pytest.warns(UserWarning, match="100 strata have only .* events.*`frailty`"):
        quick(bs.PiecewiseExponentialPH, strata="litter").fit(table, y)
    draws = bs.PiecewiseExponentialPH(frailty="litter", random_state=0).fit(table, y).posterior_["coef"]
    assert abs(draws.mean() - 1) < 2 * draws.std()
