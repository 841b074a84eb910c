"""Tests of predictions and checks for rows with missing values."""

import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bayessurv as bs
from bayessurv import inspection, plotting
from tests.support.helpers import (
    ESTIMATORS,
    EVERY_FEATURE,
    WITH_HAZARD,
    assert_valid_curves,
    curves,
    ignore_convergence_warning,
    make_study,
    past_the_data,
    quick,
)
from tests.support.missing_values import make_incomplete_study

pytestmark = ignore_convergence_warning
X, FULL, y = make_incomplete_study("number", seed=1, n=1000)


@cache
def fitted():
    """Return a model in which z predicts x: given z, x is normal with the mean z / 2 and the variance 3 / 4."""
    return quick(bs.PiecewiseExponentialPH, formula="x + z", missing="impute", n_draws=305).fit(X, y)


def drawn_x(model, rows):
    """Return the value of x that each draw gives each row, as an array (draws, rows)."""
    hazards = [model.predict_draws(table, [1], "cumulative_hazard")[:, :, 0] for table in (rows, rows.assign(x=0))]
    return np.log(hazards[0] / hazards[1]) / model.posterior_["coef"][:, :, :1].reshape(-1, 1)


def test_each_draw_takes_a_missing_value_from_its_distribution_given_the_other_columns():
    x = drawn_x(fitted(), pd.DataFrame({"x": np.nan, "z": [-1.5, 0, 1.5]}))
    # These tolerances are three standard errors of a regression on the 667 complete rows.
    assert_allclose(x.mean(axis=0), [-0.75, 0, 0.75], atol=0.18)
    assert_allclose(x.std(axis=0), np.sqrt(0.75), atol=0.09)
    assert np.mean(abs(np.diff(x, axis=0)) > 1e-6) > 0.95


def test_a_rows_draws_do_not_depend_on_the_other_rows_or_on_saving():
    rows = X[:200].assign(z=X["z"].mask(X.index == 3))
    model, together = pickle.loads(pickle.dumps(fitted())), fitted().predict_draws(rows, [1])
    assert rows["x"].isna().any()
    for row in range(12):
        assert_array_equal(model.predict_draws(rows[row : row + 1], [1]), together[:, row : row + 1])
    (curve,) = pickle.loads(pickle.dumps(model.predict_survival_function(rows[3:4])))
    assert_allclose(curve(1), together[:, 3].mean())


def test_identical_rows_are_imputed_independently_in_an_average():
    row = pd.DataFrame({"x": [np.nan], "z": 0})
    one, many = (inspection.average(fitted(), row.iloc[[0] * n], [1]).iloc[0] for n in (1, 400))
    assert many["estimate"] == pytest.approx(one["estimate"], abs=0.005)
    assert_allclose(inspection.average(fitted(), row, [1], sample_weight=[400]).iloc[0], many)
    assert many["upper"] - many["lower"] < (one["upper"] - one["lower"]) / 5


def test_a_contrast_and_a_path_keep_a_subjects_imputed_values_fixed():
    """Imputing x from the changed z would add half the effect of x to that of z."""
    model, row = fitted(), pd.DataFrame({"x": [np.nan], "z": 0})
    found = inspection.contrast(model, row.assign(z=1), row, [1], kind="hazard", scale="ratio")
    expected = inspection.hazard_ratios(model).loc["z"].iloc[:3]
    assert_allclose(found.iloc[0, :3], expected)
    assert_allclose(inspection.subgroup_effects(model, X[:40], ("z", 1, 0), ["arm"]).iloc[0, :3], expected, rtol=1e-4)
    path = inspection.along_path(model, pd.concat([row, row.assign(z=1)]), [0, 5], [1])
    assert_allclose(path, inspection.along_path(model, pd.concat([row, row.assign(z=2)]), [0, 5], [1]))


def test_a_contrast_imputes_from_the_observed_table_and_warns_of_rows_that_are_out_of_line():
    model, high = fitted(), X[X["z"] > 1].assign(x=np.nan)
    ratio = inspection.contrast(model, high, high.assign(z=0), [0.2], scale="ratio", observed=high)["estimate"].item()
    complete = FULL[X["z"] > 1]
    expected = inspection.contrast(model, complete, complete.assign(z=0), [0.2], scale="ratio")["estimate"].item()
    without = inspection.contrast(model, high, high.assign(z=0), [0.2], scale="ratio")["estimate"].item()
    assert abs(ratio - expected) < abs(without - expected) / 3
    with pytest.warns(UserWarning, match="not row for row"):
        inspection.contrast(model, X[:50].assign(z=1), X[:50].assign(z=0)[::-1], [1])
    inspection.contrast(model, X[:50], X[50:90].reset_index(drop=True), [1])
    with pytest.raises(ValueError, match="observed must have the same rows"):
        inspection.contrast(model, high, high.assign(z=0), [1], observed=X)


def test_a_subject_keeps_an_imputed_value_although_another_column_is_missing_in_only_one_table():
    model = quick(bs.PiecewiseExponentialPH, formula="x + z", missing="impute", coef_scale={"z": 0}).fit(X, y)
    rows = pd.DataFrame({"x": np.nan, "z": [np.nan, 1]})
    assert not inspection.contrast(model, rows, rows.assign(z=0), [1]).to_numpy().any()


@pytest.mark.parametrize("n_causes", [1, pytest.param(2, marks=pytest.mark.study)])
def test_an_average_of_the_studys_own_rows_needs_their_outcomes_if_those_decide_what_is_missing(n_causes):
    rng, n = np.random.default_rng(0), 1500
    x = rng.normal(size=n)
    time = rng.exponential(size=n) / np.exp(1.5 * x - 1)
    outcome = pd.DataFrame({"time": time.clip(max=1), "event": (time < 1) * rng.integers(1, n_causes + 1, n)})
    table = pd.DataFrame({"x": np.where(rng.random(n) < np.where(time < 1, 0.6, 0.05), np.nan, x)})
    model = quick(bs.PiecewiseExponentialPH, missing="impute")
    model = (model if n_causes == 1 else bs.CompetingRisks(model)).fit(table, outcome)
    with pytest.warns(UserWarning, match="pass their outcomes as y"):
        assert inspection.average(model, table, [1])["lower"].item() > np.mean(time > 1)
    # The estimate and the observed share come from the same rows, so they differ by well under a standard error.
    as_observed = pytest.approx(np.mean(time > 1), abs=0.5 / np.sqrt(n))
    assert inspection.average(model, table, [1], y=outcome)["estimate"].item() == as_observed
    if n_causes == 1:
        assert plotting.plot_survival(model, table, outcome, times=[0, 1]).lines[0].get_ydata()[1] == as_observed
    else:
        lines = plotting.plot_incidence(model, table, outcome, times=[0, 1]).lines
        assert 1 - lines[0].get_ydata()[1] - lines[1].get_ydata()[1] == as_observed


def test_the_checks_do_not_blame_the_model_for_the_noise_of_imputed_values():
    model = fitted()
    assert (inspection.check_proportional_hazards(model, X, y)["p_value"] > 0.001).all()
    # Martingale residuals have a mean of zero and, at most, the variance of the event flag's mean.
    residuals = inspection.residuals(model, X, y)
    assert abs(residuals.mean()) < 0.02 and residuals.var() < y["event"].mean()


@pytest.mark.study
def test_dic_and_loo_count_only_the_models_parameters():
    model = bs.PiecewiseExponentialPH(formula="x + z", missing="impute", intervals=12, random_state=0).fit(X, y)
    assert 11 < model.dic(X, y).p_d < 17
    assert 11 < model.log_predictive(X, y).sum() - model.loo(X, y).elpd < 17


@pytest.mark.study
def test_without_ties_the_imputed_gamma_wear_model_gives_the_bands_of_the_piecewise_model():
    rows = FULL[:3]
    wear, piecewise = (
        cls(formula="x + z", missing="impute", random_state=0).fit(X, y).predict_interval(rows, [0.5])
        for cls in (bs.GammaWearPH, bs.PiecewiseExponentialPH)
    )
    assert_allclose(wear, piecewise, atol=0.015)


@pytest.mark.study
@past_the_data
@pytest.mark.filterwarnings("ignore:Pareto k")
@pytest.mark.parametrize("cls", ESTIMATORS)
def test_every_method_plot_and_check_takes_missing_values_beside_every_feature(cls):
    table, outcome = make_study()
    rng = np.random.default_rng(0)
    table["grade"] = rng.choice(np.array(["a", "b", "c", None]), len(table))
    table[["dose", "age"]] = table[["dose", "age"]].mask(rng.random((len(table), 2)) < 0.2)
    features = {} if cls is bs.MonotoneAalen else EVERY_FEATURE
    model = quick(cls, formula="dose * grade + age", missing="impute", **features).fit(table, outcome)
    assert_valid_curves(curves(model, table, [0.5, 1, 2]))
    results = [
        model.predict(table),
        model.predict_median(table[:5]),
        model.predict_rmst(table[:5], 2),
        model.predict_interval(table, [1], given=0.5),
        model.score(table, outcome),
        model.dic(table, outcome),
        inspection.quantiles(model, table[:5], 0.2),
        inspection.contrast(model, table.assign(dose=1), table.assign(dose=0), [1], kind="rmst"),
        inspection.residuals(model, table, outcome),
    ]
    results.append(
        model.loo(table, outcome).elpd if cls in WITH_HAZARD else inspection.check_ties(model, table, outcome)[2]
    )
    if features:
        results += [inspection.check_proportional_hazards(model, table, outcome), inspection.check_terms(model)]
    assert all(np.isfinite(np.array(result, float)).all() for result in results)
    plotting.plot_survival(model, table, outcome, by="grade", mark_censored=True)
    plotting.plot_survival(model, table[:2], prior=True)
    plotting.plot_effects(model)
    causes = pd.DataFrame(outcome).assign(event=outcome["event"] * rng.integers(1, 3, len(table)))
    competing = bs.CompetingRisks(model).fit(table, causes)
    incidences = competing.predict_cumulative_incidence(table[:9], [1.5]).sum(axis=1)
    assert_allclose(incidences + curves(competing, table[:9], [1.5]), 1)
    assert np.isfinite(competing.score(table, causes))
