"""Tests of `compare` with competing risks, delayed entry, intervals, weights and warnings."""

import warnings

import joblib
import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sksurv.linear_model import CoxPHSurvivalAnalysis

import bayessurv as bs
from bayessurv.metrics import concordance_scorer, neg_integrated_brier_scorer
from bayessurv.model_selection import compare
from bayessurv.model_selection._classical import AalenJohansen, CauseSpecificCox
from bayessurv.plotting import plot_comparison
from tests.support.causes import cause_rates, make_causes
from tests.support.helpers import ignore_convergence_warning, make_data, make_study, make_visits, quick

pytestmark = ignore_convergence_warning
X, y = make_data(120, decimals=2)
COUNTS = np.arange(120) % 4
SCORES = ["concordance", "integrated_brier", "log_score"]
HALVES = [(np.arange(60), np.arange(60, 120))]


def test_competing_risks_are_compared_with_a_cox_model_for_each_cause():
    rows, outcome, _ = make_causes(300)
    labelled = outcome.assign(cause=np.array(["alive", "relapse", "death"])[outcome["cause"]])
    model = bs.CompetingRisks(quick(bs.PiecewiseExponentialPH), censored="alive")
    train, test = np.arange(150), np.arange(150, 300)
    table = compare({"ours": model}, rows, labelled, cv=[(train, test)])
    assert list(table.index) == ["ours", "Cox", "Aalen-Johansen"] and table["error"].isna().all()
    data = model.fit(rows[train], labelled[:150]), rows[test], labelled[150:]
    expected = [concordance_scorer(*data), -neg_integrated_brier_scorer(*data), model.score(*data[1:])]
    assert_allclose(table.loc["ours", SCORES].astype(float), expected)
    gains = table["integrated_brier_vs_cox"]
    assert abs(gains["ours"]) < gains["Aalen-Johansen"] / 5 and table.loc["Aalen-Johansen", "concordance"] == 0.5
    assert list(compare({}, rows, outcome, cv=2, cox=CoxPHSurvivalAnalysis())["error"].dropna()) == []


def test_the_cox_models_of_the_causes_give_the_true_incidences():
    rows, outcome, _ = make_causes(1500)
    times, rates = np.array([0, 0.3, 1]), cause_rates(np.array([[0.5, -0.5]]))[0]
    predicted = CauseSpecificCox(CoxPHSurvivalAnalysis(), 0).fit(rows, outcome).predict_cumulative_incidence
    # An incidence from 1,500 rows has a standard error of about 0.02.
    truth = np.outer(rates / rates.sum(), -np.expm1(-rates.sum() * times))
    assert_allclose(predicted(np.array([[0.5, -0.5]]), times)[0], truth, atol=0.06)
    flat = CauseSpecificCox(CoxPHSurvivalAnalysis(alpha=1e12), 0).fit(rows, outcome)
    expected = AalenJohansen(0).fit(None, outcome).predict_cumulative_incidence(None, times)
    assert_allclose(flat.predict_cumulative_incidence(rows[:1], times), expected, atol=2e-3)


@pytest.mark.study
def test_entry_and_intervals_are_compared_with_a_piecewise_cox_model():
    table, late = make_study(150)
    with_causes = pd.DataFrame(late).assign(event=late["event"] * (1 + np.arange(150) % 2))
    model = quick(bs.JumpHazard)
    cases = [(model, table, late), (model, *make_visits(150)), (bs.CompetingRisks(model), table, with_causes)]
    for (estimator, rows, outcome), has_concordance in zip(cases, [True, False, True], strict=True):
        result = compare({"ours": estimator}, rows, outcome, cv=2, random_state=0)
        assert list(result.index) == ["ours", "Piecewise Cox", "No covariates"] and result["error"].isna().all()
        assert result[SCORES].notna().all().tolist() == [has_concordance, False, True]
        assert result["integrated_brier"].isna().all()
        assert_allclose(result["log_score_vs_cox"], result["log_score"] - result.loc["Piecewise Cox", "log_score"])
        assert result.loc["No covariates", "log_score_vs_cox"] < 0
    assert len(plot_comparison(result)) == 2


@pytest.mark.parametrize("competing", [False, True])
def test_weights_give_the_scores_of_repeated_rows(competing):
    outcome = make_causes(120, decimals=2)[1].to_records(index=False) if competing else y
    model = quick(bs.PiecewiseExponentialPH)
    models = {"ours": bs.CompetingRisks(model) if competing else model}
    weighted = compare(models, X, outcome, cv=HALVES, sample_weight=COUNTS)
    repeated = np.repeat(np.arange(120), COUNTS)
    folds = [tuple(np.flatnonzero(np.isin(repeated, rows)) for rows in HALVES[0])]
    plain = compare(models, X[repeated], outcome[repeated], cv=folds)
    # Under competing risks, our model halves the weight of a rounded row where it would otherwise take every other row.
    rows = slice(1 if competing else 0, None)
    assert_allclose(weighted[SCORES][rows], plain[SCORES][rows], rtol=1e-4)
    assert weighted["error"].isna().all()


@pytest.mark.parametrize("routing", [False, True])
def test_weights_reach_the_fits_of_pipelines_and_searches_or_the_model_fails(routing):
    model = quick(bs.PiecewiseExponentialPH)
    pipeline = make_pipeline(StandardScaler(with_mean=False, with_std=False), model)
    models = {
        "bare": model,
        "pipeline": pipeline,
        "search": GridSearchCV(model, {}, cv=2),
        "search of a pipeline": GridSearchCV(pipeline, {}, cv=KFold(2), scoring=neg_integrated_brier_scorer),
        "no weights": GridSearchCV(make_pipeline(StandardScaler(), CoxPHSurvivalAnalysis()), {}, cv=2),
    }
    with sklearn.config_context(enable_metadata_routing=routing):
        table = compare(models, X, y, cv=HALVES, sample_weight=COUNTS, groups=np.arange(120))
    train, test = HALVES[0]
    assert_allclose(
        table["log_score"][:4], model.fit(X[train], y[train], COUNTS[train]).score(X[test], y[test], COUNTS[test])
    )
    assert "CoxPHSurvivalAnalysis takes no sample_weight" in table.loc["no weights", "error"]


@pytest.mark.parametrize("backend", ["sequential", "threading"])
def test_a_warning_is_kept_in_its_models_row_and_issued_once_with_the_name(backend):
    table = pd.DataFrame(X, columns=["dose", "age"]).assign(leak=y["time"])
    models = {"leaky": quick(bs.JumpHazard, formula="leak"), "sound": quick(bs.JumpHazard, formula="dose")}
    with warnings.catch_warnings(record=True) as caught, joblib.parallel_config(backend=backend):
        warnings.simplefilter("always")
        result = compare(models, table, y, cv=3, n_jobs=2, random_state=0)
    (message,) = [str(warning.message) for warning in caught if "holds the outcome" in str(warning.message)]
    assert message.endswith("(In the model 'leaky'.)")
    assert result["warnings"].fillna("").str.count("holds the outcome").tolist() == [1, 0, 0, 0]


def test_a_warning_that_is_made_an_error_fails_only_its_model():
    models = {"leaky": quick(bs.JumpHazard, formula="x2"), "sound": quick(bs.JumpHazard, formula="x0")}
    errors = compare(models, np.c_[X, y["time"]], y, cv=2, random_state=0)["error"].dropna()
    assert list(errors.index) == ["leaky"] and "holds the outcome" in errors["leaky"]


def test_cox_is_not_handicapped_by_many_small_frailty_groups():
    families = np.c_[X, np.arange(120) // 2]
    with_groups = compare({"ours": quick(bs.JumpHazard, frailty=2)}, families, y, cv=2, random_state=0)
    without = compare({}, X, y, cv=2, random_state=0)
    assert_allclose(with_groups.loc["Cox", "integrated_brier"], without.loc["Cox", "integrated_brier"])


class OddWarning(UserWarning):
    def __init__(self, column, reason):
        super().__init__(f"Column {column} is {reason}")


def warn_oddly(X):
    for column in (3, 7):
        warnings.warn(OddWarning(column, "constant"), stacklevel=1)
    return X


def test_another_packages_warnings_are_all_kept_whatever_their_class():
    model = make_pipeline(FunctionTransformer(warn_oddly), CoxPHSurvivalAnalysis())
    with pytest.warns(UserWarning, match="Column [37] is constant"):
        table = compare({"odd": model}, X, y, cv=2)
    assert table.loc["odd", "warnings"] == "Column 3 is constant | Column 7 is constant"
