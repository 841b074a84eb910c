"""Tests that imputing missing covariates gives the right coefficients and the right intervals."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import binom

import bayessurv as bs
from bayessurv._imputation.column_model import ColumnModel
from bayessurv._imputation.gibbs import Imputer
from bayessurv._predictor.linear.prior import LinearPrior
from tests.support.coarse_times import seen_at
from tests.support.helpers import STANDARD_ERRORS, ignore_convergence_warning, quick
from tests.support.missing_values import STUDIES, estimates_and_intervals, make_incomplete_study

X, FULL, y = make_incomplete_study("number", seed=0, n=150)


def imputing(cls=bs.PiecewiseExponentialPH, **arguments):
    return quick(cls, **{"missing": "impute", "formula": "x + z"} | arguments)


@pytest.fixture
def imputations(monkeypatch):
    """Return a list that each fit fills with its imputations, as arrays (rows, variables)."""
    made, original = [], Imputer.imputations

    def recording(self, n_imputations):
        made[:] = original(self, n_imputations)
        return made

    monkeypatch.setattr(Imputer, "imputations", recording)
    return made


@pytest.mark.study
@pytest.mark.parametrize("kind", STUDIES)
def test_coefficients_are_unbiased_and_their_intervals_cover_and_beat_those_of_the_complete_rows(kind):
    formula, truth = STUDIES[kind]
    truth, results = np.array(list(truth.values())), []
    for seed in range(60):
        table, full, outcome = make_incomplete_study(kind, seed)
        complete = table["x"].notna()
        model = bs.PiecewiseExponentialPH(formula=formula, missing="impute", random_state=seed)
        ways = (table, outcome), (full, outcome), (table[complete], outcome[complete])
        results.append([estimates_and_intervals(model.fit(*data)) for data in ways])
    imputed, without_loss, of_complete_rows = np.array(results).transpose(1, 2, 0, 3)
    # The fit before any value was lost has much the same sampling error, so the difference from it is more precise.
    errors = imputed[0] - without_loss[0]
    assert (abs(errors.mean(axis=0)) < STANDARD_ERRORS * errors.std(axis=0) / np.sqrt(60)).all()
    assert ((imputed[1] < truth) & (truth < imputed[2])).sum(axis=0).min() >= binom.ppf(1e-4, 60, 0.95)
    widths = [(fits[2] - fits[1]).mean(axis=0) for fits in (without_loss, imputed, of_complete_rows)]
    assert (np.diff(widths, axis=0) > 0).all()


def design_with_feature(feature, rng, n=1500):
    """Return a table, an outcome and the estimator's arguments, for a study in which `feature` matters greatly."""
    z = rng.normal(size=n)
    x, group = 0.5 * z + np.sqrt(0.75) * rng.normal(size=n), np.arange(n) // 10
    log_risk = 0.5 * z + {
        "strata": x + 3 * (group % 2),
        "frailty": x + 1.5 * rng.normal(size=n)[group],
        "smooth": x**2,
    }.get(feature, x)
    time = rng.exponential(size=n) / np.exp(log_risk)
    table = pd.DataFrame({"x": x, "z": z, "site": group % 2, "group": group})
    outcome = pd.DataFrame({"time": time.clip(max=2), "event": time < 2})
    if feature == "entry":
        outcome["entry"] = rng.uniform(0, 10, n)
        outcome["time"] += outcome["entry"]
    if feature == "visits":
        outcome = seen_at(time, rng.uniform(0, 2, (n, 1)))
    arguments = {"strata": {"strata": "site"}, "frailty": {"frailty": "group"}, "smooth": {"smooth": ["x"]}}
    return table, outcome, arguments.get(feature, {})


@pytest.mark.study
@pytest.mark.parametrize("feature", ["strata", "frailty", "entry", "visits", "smooth"])
def test_imputation_allows_for_each_feature_of_the_model(feature):
    """An imputation that ignored the feature would weaken the effect of x."""
    rng, errors = np.random.default_rng(0), []
    for _ in range(8):
        table, outcome, arguments = design_with_feature(feature, rng)
        incomplete = table.assign(x=table["x"].mask(rng.random(len(table)) < 0.4))
        model = bs.PiecewiseExponentialPH(formula="x + z", missing="impute", random_state=0, **arguments)
        pair = table[:2].assign(x=[0, 1.5], z=0, site=0, group=0)
        errors.append(np.diff(model.fit(incomplete, outcome).predict(pair) - model.fit(table, outcome).predict(pair)))
    assert abs(np.mean(errors)) < STANDARD_ERRORS * np.std(errors, ddof=1) / np.sqrt(8) < 0.2


@pytest.mark.study
@pytest.mark.parametrize(
    ("source", "arguments"),
    [
        ("centre", {"formula": "x", "frailty": "centre"}),
        ("centre", {"formula": "x", "strata": "centre"}),
        ("centre", {"formula": "x + C(centre)"}),
        ("square", {"formula": "x + z + I(z ** 2)"}),
        ("product", {"formula": "x + z * arm"}),
    ],
)
def test_centres_and_the_formulas_other_terms_help_to_impute(source, arguments):
    """Here the `source` nearly determines x. An imputation that ignored it would more than halve the effect of x."""
    rng, n = np.random.default_rng(0), 2000
    table = pd.DataFrame({"centre": rng.integers(25, size=n), "z": rng.normal(size=n), "arm": rng.integers(2, size=n)})
    means = {
        "centre": 1.5 * rng.normal(size=25)[table["centre"]],
        "square": table["z"] ** 2 - 1,
        "product": 1.5 * table["z"] * (2 * table["arm"] - 1),
    }[source]
    table["x"] = means + 0.5 * rng.normal(size=n)
    time = rng.exponential(size=n) / np.exp(0.7 * table["x"])
    outcome = pd.DataFrame({"time": time.clip(upper=2), "event": time < 2})
    incomplete = table.assign(x=table["x"].mask(rng.random(n) < 0.3))
    model = bs.PiecewiseExponentialPH(missing="impute", random_state=0, **arguments)
    without_loss = model.fit(table, outcome).summary().loc["x"]
    found = model.fit(incomplete, outcome).summary().loc["x"]
    assert abs(found["mean"] - without_loss["mean"]) < 3 * found["sd"] * np.sqrt(found["missing_share"])
    # Predictions use the source too: what is left of their error is the noise in x, whose standard deviation is 0.5.
    errors = (model.predict(incomplete) - model.predict(table))[incomplete["x"].isna()] / model.coef_[0]
    assert errors.std() < 0.6


@pytest.mark.study
@pytest.mark.parametrize("shape", ["long tail", "uneven spread"])
def test_awkward_relations_between_columns_leave_no_bias(shape):
    rng, n, errors = np.random.default_rng(0), 1000, []
    for _ in range(12):
        x = np.exp(rng.normal(size=n)) if shape == "long tail" else rng.integers(2, size=n)
        z = x + 0.5 * rng.normal(size=n) if shape == "long tail" else (0.4 + 1.2 * x) * rng.normal(size=n)
        time, censoring = rng.exponential(size=n) / np.exp(0.8 * z - 0.5 * x), rng.uniform(0, 2, n)
        outcome = pd.DataFrame({"time": np.minimum(time, censoring), "event": time < censoring})
        lost = np.where(rng.random(n) < np.where(outcome["event"], 0.55, 0.2), np.nan, z)
        model = bs.PiecewiseExponentialPH(missing="impute", random_state=0)
        errors.append(model.fit(np.c_[x, lost], outcome).coef_ - model.fit(np.c_[x, z], outcome).coef_)
    allowed = STANDARD_ERRORS * np.std(errors, axis=0, ddof=1) / np.sqrt(12)
    assert (abs(np.mean(errors, axis=0)) < allowed).all() and allowed.max() < 0.12


@pytest.mark.study
def test_a_missing_factor_with_many_levels_is_imputed_from_the_other_columns(imputations):
    rng = np.random.default_rng(0)
    centre = rng.integers(25, size=1000)
    table = pd.DataFrame(
        {"centre": np.where(rng.random(1000) < 0.3, np.nan, centre), "x": centre + rng.normal(size=1000)}
    )
    outcome = pd.DataFrame({"time": rng.exponential(size=1000), "event": True})
    bs.PiecewiseExponentialPH(formula="C(centre) + x", missing="impute", random_state=0).fit(table, outcome)
    # Two independent draws given x differ by about sqrt(2), and two unrelated centres by about ten.
    assert (imputations[-1][:, 0] - centre)[table["centre"].isna()].std() < 2


@pytest.mark.study
def test_failures_from_other_causes_inform_the_imputation():
    """Here x raises only the second cause's hazard, and is missing mostly in those who fail from that cause."""
    rng, n = np.random.default_rng(0), 3000
    x = rng.normal(size=n)
    times = np.c_[np.full(n, 2.0), rng.exponential(size=n), rng.exponential(size=n) / np.exp(1.5 * x)]
    outcome = pd.DataFrame({"time": times.min(axis=1), "cause": times.argmin(axis=1)})
    table = pd.DataFrame({"x": np.where(rng.random(n) < np.where(outcome["cause"] == 2, 0.7, 0.1), np.nan, x)})
    model = bs.CompetingRisks(bs.PiecewiseExponentialPH(missing="impute", random_state=0)).fit(table, outcome)
    found = model.summary().xs("x", level="parameter")
    assert (abs(found["mean"] - [0, 1.5]) < 3 * found["sd"]).all()


def test_the_column_models_information_is_the_derivative_of_its_expected_statistics():
    rng = np.random.default_rng(0)
    column, predictors, weights = rng.integers(4, size=50) * 1.0, rng.normal(size=(50, 2)), rng.uniform(1, 2, 50)
    model = ColumnModel(column, np.eye(4)[column.astype(int), 1:], nominal=True, n_predictors=2)

    def moments(parameters):
        odds = np.exp(model._logits(parameters, predictors))
        return model._moments(odds / odds.sum(axis=0), predictors, weights)

    at = rng.normal(size=10)
    by_differences = [(moments(at + step)[0] - moments(at - step)[0]) / 2e-6 for step in 1e-6 * np.eye(10)]
    assert_allclose(moments(at)[1], by_differences, atol=1e-6)


@ignore_convergence_warning
def test_a_complete_table_gives_the_bits_of_a_fit_that_does_not_impute():
    model = imputing(formula=None).fit(FULL, y)
    assert_array_equal(model.posterior_["coef"], quick(bs.PiecewiseExponentialPH).fit(FULL, y).posterior_["coef"])
    assert (model.summary()["missing_share"] == 0).all() and np.isfinite(model.predict(X)).all()


@ignore_convergence_warning
@pytest.mark.parametrize(("n_chains", "n_draws"), [(1, 1), (3, 11), (25, 2)])
def test_the_posterior_keeps_its_shape_and_its_bits_for_any_n_jobs(n_chains, n_draws):
    one, two = (imputing(n_chains=n_chains, n_draws=n_draws, n_jobs=n_jobs).fit(X, y) for n_jobs in (1, 2))
    assert one.posterior_["coef"].shape == (n_chains, n_draws, 2) and one.acceptance_.shape[1] == n_chains
    assert_array_equal(one.posterior_["coef"], two.posterior_["coef"])


def test_the_summary_finds_the_variance_that_is_due_to_missing_values_and_judges_the_chains_within_imputations():
    table, full, outcome = make_incomplete_study("number", seed=0, share_missing=0.6)
    model = bs.PiecewiseExponentialPH(missing="impute", n_chains=60, n_draws=200, random_state=0)
    found, without_loss = (model.fit(rows, outcome).summary().loc["x"] for rows in (table, full))
    # The variance between 60 imputations has a relative error of sqrt(2 / 59), and the share a quarter of that at most.
    assert found["missing_share"] == pytest.approx(1 - (without_loss["sd"] / found["sd"]) ** 2, abs=3 * 0.046)
    assert found["missing_share"] > 0.3 and found["r_hat"] < 1.01 and found["mcse"] > 5 * without_loss["mcse"]


@pytest.mark.parametrize(
    ("fault", "message"), [("drift", "not converged: x has R-hat"), ("modes", "within one imputation")]
)
def test_chains_that_drift_or_settle_in_different_places_draw_the_convergence_warning(fault, message, monkeypatch):
    original = LinearPrior.collect

    def faulty(self, draws, seeds):
        n_draws = len(draws["coef"])
        # Each chain has 200 draws.
        error = np.sin(np.arange(n_draws) / 50) if fault == "drift" else np.arange(n_draws) // 200 % 2
        return original(self, draws | {"coef": draws["coef"] + 0.6 * error[:, None]}, seeds)

    monkeypatch.setattr(LinearPrior, "collect", faulty)
    with pytest.warns() as caught:
        bs.PiecewiseExponentialPH(formula="x + z", missing="impute", random_state=0).fit(X, y)
    assert any(message in str(warning.message) for warning in caught)


@ignore_convergence_warning
def test_a_rare_value_that_is_constant_in_a_few_groups_by_chance_is_not_copied(imputations):
    rare = np.r_[np.zeros(10), np.tile([0, np.nan], 60), np.tile([1, np.nan], 10)]
    imputing(formula="rare", frailty="pair").fit(pd.DataFrame({"rare": rare, "pair": np.arange(150) // 2}), y)
    assert np.ptp(np.reshape(imputations, (20, 75, 2)), axis=2).any()


@ignore_convergence_warning
def test_a_gamma_process_rebuilds_each_draws_path_from_that_draws_imputation(imputations):
    fit = imputing(bs.GammaWearPH).fit(X, y)._fitted
    (baseline,), linear = fit.curves.baselines, fit.curves.link.linear
    risks = baseline.link.risks_at(baseline.rows, np.ones(150), slice(0, fit.n_draws))
    for draw in range(fit.n_draws):
        # The 140 draws are shared equally among the 20 imputations.
        expected = (imputations[draw // 7] - linear.centre) @ linear.coef[draw]
        assert_allclose(np.sort(np.log(risks[:, draw])), np.sort(expected), atol=1e-9)


@ignore_convergence_warning
def test_only_observed_values_are_imputed_and_the_formula_stays_finite(imputations):
    table = FULL.assign(low=FULL["x"] - np.exp(FULL["z"]), x=X["x"])
    imputing(formula="np.log(x - low)").fit(table, y)
    x, low = np.transpose(imputations)
    assert np.isin(x, X["x"]).all() and (x > low).mean() > 0.99
    assert (np.ptp(x, axis=1) > 0).tolist() == X["x"].isna().tolist()


@ignore_convergence_warning
def test_the_subjects_of_a_weighted_row_are_imputed_separately_and_a_frailty_group_shares_its_value(imputations):
    imputing().fit(X, y, np.full(150, 3))
    assert len(imputations[0]) == 150 + 2 * X["x"].isna().sum()
    group = np.arange(150) // 3
    constant = FULL["x"].to_numpy()[group]
    table = X.assign(group=group, x=np.where((group < 10) | (np.arange(150) % 3 == 0), np.nan, constant))
    imputing(frailty="group").fit(table, y)
    x = np.array(imputations)[:, :, 0].reshape(20, 50, 3)
    assert not np.ptp(x, axis=2).any() and np.ptp(x[:, :10], axis=0).all()
    assert_array_equal(x[0, 10:].ravel(), constant[30:])


@ignore_convergence_warning
@pytest.mark.parametrize("column", [[1.0] + [np.nan] * 149, ["yes"] * 100 + [""] * 50])
def test_a_column_that_is_ticked_or_blank_draws_a_warning(column):
    table = X.assign(odd=column)
    with pytest.warns(UserWarning, match="'odd' has only one observed value"):
        assert np.isfinite(imputing(formula=None).fit(table, y).predict(table)).all()


@ignore_convergence_warning
@pytest.mark.parametrize("column", [[0, 1] + [np.nan] * 148, ["a", "b", None] * 50])
def test_columns_with_next_to_nothing_observed_can_be_imputed(column):
    table = X.assign(odd=column)
    assert np.isfinite(imputing(formula=None).fit(table, y).predict(table)).all()


@pytest.mark.parametrize(
    ("table", "arguments", "message"),
    [
        (X.assign(z=np.nan), {}, "only missing values.*'z'"),
        (X.assign(z=np.inf), {}, "infinite.*'z'"),
        (X.assign(site=[None] + ["a"] * 149), {"strata": "site"}, "missing value in the label column 'site'"),
        (X, {"missing": "drop"}, "missing must be one of"),
        (X.assign(z=X["z"].mask(X["x"].notna())), {"formula": "I(x + z)"}, "No row has all the columns"),
    ],
)
def test_what_cannot_be_imputed_is_refused(table, arguments, message):
    with pytest.raises(ValueError, match=message):
        imputing(**arguments).fit(table, y)
