"""Tests of the scorers, the folds, `compare` and `dic_search`.

`quick` makes a seeded estimator with short chains. The mark `outcome_in_X` ignores a warning that a test expects.
"""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv.datasets import load_veterans_lung_cancer
from sksurv.linear_model import CoxPHSurvivalAnalysis
from sksurv.metrics import concordance_index_censored, integrated_brier_score
from sksurv.nonparametric import kaplan_meier_estimator
from sksurv.preprocessing import OneHotEncoder
from sksurv.svm import FastSurvivalSVM
from sksurv.util import Surv

import bayessurv as bs
from bayessurv.metrics import concordance_scorer, neg_integrated_brier_scorer
from bayessurv.model_selection import EventStratifiedKFold, compare, dic_search
from bayessurv.simulate import wear_times
from tests.support.helpers import (
    ignore_convergence_warning,
    ignore_misfit_warning,
    make_data,
    outcome_in_X,
    quick,
)

pytestmark = ignore_convergence_warning
X, y = make_data(90)


def test_compare_equals_scikit_survivals_metrics_by_hand():
    model = quick(bs.JumpHazard)
    table = compare({"jump": model}, X, y, cv=3, random_state=4)
    assert list(table.index) == ["jump", "Cox", "Kaplan-Meier"]
    scores = ["concordance", "integrated_brier", "log_score"]
    paired = ["concordance_vs_cox", "integrated_brier_vs_cox"]
    first, last = ([name for s in names for name in (s, f"{s}_se")] for names in (scores, paired))
    added = ["log_score_vs_cox", "log_score_vs_cox_se", "warnings"]
    assert list(table.columns) == [*first, "fit_seconds", "error", *last, *added]
    assert table["error"].isna().all()

    folds = []
    for train, test in EventStratifiedKFold(3, shuffle=True, random_state=4).split(X, y):
        times = np.linspace(*np.quantile(y["time"][test], [0.1, 0.9]), 50)
        cox = make_pipeline(StandardScaler(), CoxPHSurvivalAnalysis(alpha=0.01))
        rows = []
        for estimator in (model, cox):
            estimator.fit(X[train], y[train])
            survival = [curve(times) for curve in estimator.predict_survival_function(X[test])]
            concordance = concordance_index_censored(y["event"][test], y["time"][test], estimator.predict(X[test]))[0]
            rows.append([concordance, integrated_brier_score(y[test], y[test], survival, times), np.nan])
        rows[0][2] = model.score(X[test], y[test])
        steps, survival = kaplan_meier_estimator(y["event"][train], y["time"][train])
        survival = np.tile(np.r_[1, survival][np.searchsorted(steps, times, "right")], (len(test), 1))
        folds.append([*rows, [0.5, integrated_brier_score(y[test], y[test], survival, times), np.nan]])
    assert_allclose(table[scores], np.mean(folds, axis=0))
    assert_allclose(table[[f"{s}_se" for s in scores]], np.std(folds, axis=0, ddof=1) / np.sqrt(3))
    differences = (np.array(folds) - np.array(folds)[:, [1]])[:, :, :2]
    assert_allclose(table[paired], differences.mean(axis=0), atol=1e-12)
    assert_allclose(table[[f"{s}_se" for s in paired]], differences.std(axis=0, ddof=1) / np.sqrt(3), atol=1e-12)


def test_compare_takes_a_cox_model_from_the_user():
    table, outcome = load_veterans_lung_cancer()
    users_cox = make_pipeline(OneHotEncoder(), CoxPHSurvivalAnalysis(alpha=300))
    options = {"cv": 3, "random_state": 0}
    as_model = compare({"user": users_cox}, table, outcome, **options)
    as_cox = compare({}, table, outcome, cox=users_cox, **options)
    scores = ["concordance", "integrated_brier"]
    assert as_cox.loc["Cox", scores].tolist() == as_model.loc["user", scores].tolist()
    assert as_cox.loc["Cox", "concordance"] != as_model.loc["Cox", "concordance"]
    assert_allclose(as_cox["concordance_vs_cox"], as_cox["concordance"] - as_cox.loc["Cox", "concordance"])
    failed = compare({}, table, outcome, cox=make_pipeline(StandardScaler(), CoxPHSurvivalAnalysis()), **options)
    assert failed["error"].notna().tolist() == [True, False] and failed.filter(like="_vs_cox").isna().all(axis=None)
    for wrong in (False, "ridge", CoxPHSurvivalAnalysis):
        with pytest.raises(ValueError, match="cox must be"):
            compare({}, table, outcome, cox=wrong)


@pytest.mark.study
def test_a_seed_reaches_every_splitter_and_candidate():
    def search(model, grid):
        return GridSearchCV(model, grid, cv=KFold(2, shuffle=True), scoring=concordance_scorer)

    ridges = search(CoxPHSurvivalAnalysis(), {"alpha": np.geomspace(0.1, 1000, 5)})
    unseeded = quick(bs.PiecewiseExponentialPH, random_state=None)
    models = {
        "inside": make_pipeline(StandardScaler(), ridges),
        "candidates": search(Pipeline([("model", CoxPHSurvivalAnalysis())]), [{"model": [unseeded]}]),
    }
    outer = EventStratifiedKFold(4, shuffle=True)
    first, again, other = (
        compare(models, X, y, cv=outer, cox=ridges, random_state=seed).drop(columns="fit_seconds") for seed in (0, 0, 1)
    )
    assert first["error"].isna().all() and first.equals(again) and not first.equals(other)
    assert outer.random_state is ridges.cv.random_state is unseeded.random_state is None


def test_the_reference_cox_takes_dates_durations_and_decimals_as_numbers():
    days = (X[:, 0] * 1000).round()
    expected = compare({}, days[:, None], y, random_state=0)["integrated_brier"]
    dates = pd.Timestamp("2001-01-01") + pd.to_timedelta(days, unit="D")
    for column in (dates, dates.date, dates - dates[0], [Decimal(day) for day in days]):
        assert_allclose(compare({}, pd.DataFrame({"a": column}), y, random_state=0)["integrated_brier"], expected)


def test_a_class_in_place_of_an_estimator_fails_only_in_its_row():
    errors = compare({"class": bs.JumpHazard}, *make_data(), cv=2, random_state=0)["error"].dropna()
    assert list(errors.index) == ["class"] and "Cannot clone" in errors["class"]


@pytest.mark.study
def test_compare_handles_categories_searches_and_a_failing_model(capsys):
    table, outcome = load_veterans_lung_cancer()
    pipeline = make_pipeline(OneHotEncoder(), quick(bs.JumpHazard, random_state=None))
    models = {
        "search": GridSearchCV(pipeline, {"jumphazard__alpha": [2, 20]}, cv=EventStratifiedKFold(2)),
        "misspelt": bs.JumpHazard(formula="Agee"),
        "times": make_pipeline(OneHotEncoder(), StandardScaler(), FastSurvivalSVM(rank_ratio=0.5, fit_intercept=True)),
    }
    options = {"cv": 2, "groups": np.arange(137) // 2, "random_state": 0}
    result = compare(models, table, outcome, verbose=1, **options)
    assert "10/10" in capsys.readouterr().err
    assert list(result["error"].dropna().index) == ["misspelt"] and "'Agee'" in result["error"]["misspelt"]
    assert (result["concordance"][["search", "times", "Cox"]] > 0.6).all()
    assert result["integrated_brier"].isna().tolist() == [False, True, True, False, False]
    assert result["log_score"].notna().tolist() == [True, False, False, False, False]
    again = compare(models, table, outcome, n_jobs=2, **options)
    pd.testing.assert_frame_equal(again.drop(columns="fit_seconds"), result.drop(columns="fit_seconds"))


@outcome_in_X
def test_the_reference_cox_runs_on_tables_that_break_scikit_survivals_default():
    table = pd.DataFrame(X).assign(
        copy=X[:, 0], flat=1, holes=np.where(X[:, 1] > 1.8, np.nan, X[:, 1]), text=list("abc") * 30
    )
    for rows in (table, None, X.tolist(), np.c_[X, y["time"]]):
        result = compare({}, rows, y, random_state=0)
        assert result["error"].isna().all() and (result["integrated_brier"] < 0.25).all()


@pytest.mark.parametrize("n_events", [6, 3])
def test_compare_scores_a_small_and_heavily_censored_table(n_events):
    outcome = pd.DataFrame({"time": y["time"][:30], "event": np.arange(30) < n_events})
    table = compare({"jump": quick(bs.JumpHazard)}, X[:30], outcome, random_state=0)
    assert table["error"].isna().all() and table[["concordance", "integrated_brier"]].notna().all(axis=None)


@pytest.mark.parametrize("model", [quick(bs.GammaWearPH), CoxPHSurvivalAnalysis()])
@pytest.mark.parametrize(
    ("event", "time"),
    [
        ([0, 0, 0], [1, 2, 3]),
        ([1, 1, 1], [2, 2, 2]),
        ([1, 0, 1], [5, 900, 9000]),
        ([1], [2]),
        ([1] + [0] * 19, [0.5] + [2] * 19),
    ],
)
def test_the_brier_scorer_stays_between_minus_one_and_zero_on_degenerate_folds(model, event, time):
    fold = Surv.from_arrays(np.array(event, bool), time)
    assert -1 <= neg_integrated_brier_scorer(model.fit(X, y), X[: len(time)], fold) <= 0


def test_concordance_without_a_comparable_pair_is_nan():
    model = quick(bs.JumpHazard).fit(X, y)
    for event in ([False, False], [False, True]):
        assert np.isnan(concordance_scorer(model, X[:2], Surv.from_arrays(event, [1, 2])))


@pytest.mark.parametrize("groups", [None, np.random.default_rng(0).choice(list("abcdefghijklmnopqrstuvwxyz"), 90)])
def test_folds_share_out_events_and_keep_groups(groups):
    splitter = EventStratifiedKFold(4, shuffle=True, random_state=0)
    tests = [test for _, test in splitter.split(X, y, groups)]
    assert sorted(np.concatenate(tests)) == list(range(90))
    assert np.ptp([y["event"][test].sum() for test in tests]) <= 1
    if groups is not None:
        assert sum(len(set(groups[test])) for test in tests) == len(set(groups))
    scores = cross_val_score(CoxPHSurvivalAnalysis(), X, y, groups=groups, cv=splitter, scoring=concordance_scorer)
    assert scores.mean() > 0.55


def test_groups_with_several_columns_are_refused():
    with pytest.raises(ValueError, match="one label a row"):
        next(EventStratifiedKFold().split(X, y, X))


@ignore_misfit_warning
def test_the_default_score_tells_a_wiggly_hazard_from_a_constant_one():
    def advantage_of_flexible(time):
        """Return the cross-validated score of a flexible prior minus that of a nearly constant one."""
        outcome = Surv.from_arrays(time < 4, time.clip(max=4))
        grid = [{"mu": [0.1], "alpha": [50]}, {"mu": [4], "alpha": [1]}]
        search = GridSearchCV(quick(bs.JumpHazard, n_draws=200), grid, cv=3, refit=False)
        return np.diff(search.fit(np.empty((len(time), 0)), outcome).cv_results_["mean_test_score"])[0]

    rng, grid = np.random.default_rng(0), np.linspace(0, 4, 401)
    wiggly = np.r_[0, np.where(np.sin(5 * grid[1:]) > 0, 1, 0.1).cumsum() / 100]
    assert advantage_of_flexible(np.interp(rng.exponential(size=400), wiggly, grid)) > 0
    assert np.mean([advantage_of_flexible(rng.exponential(2, 100)) for _ in range(10)]) < 0


@pytest.mark.study
@ignore_misfit_warning
def test_dic_search_finds_the_true_c_in_a_pipeline():
    outcome = Surv.from_arrays(np.ones(90, bool), wear_times(np.exp(X[:, 0]), 10, random_state=0))
    pipeline, grid = (
        make_pipeline(StandardScaler(), quick(bs.GammaWearPH)),
        {"gammawearph__c": [0.05, 4, 500]},
    )
    search = dic_search(pipeline, grid, X, outcome, n_jobs=2)
    assert search.best_params_ == search.cv_results_["params"][1] == {"gammawearph__c": 4}
    best = search.best_estimator_
    assert best[-1].dic(best[0].transform(X), outcome) == (
        search.cv_results_["dic"][1],
        search.cv_results_["p_d"][1],
    )
