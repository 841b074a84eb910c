"""Tests of the Brier score, the AUC and concordance, against scikit-survival, hand counts and uncensored data."""

import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV, KFold, cross_validate
from sksurv import metrics as sksurv
from sksurv.linear_model import CoxPHSurvivalAnalysis
from sksurv.util import Surv

import bayessurv as bs
from bayessurv.metrics import auc, brier_score, concordance_scorer, neg_integrated_brier_scorer
from tests.support.causes import make_causes
from tests.support.helpers import (
    curves,
    ignore_convergence_warning,
    ignore_misfit_warning,
    make_data,
    make_visits,
    quick,
    with_entry,
)

pytestmark = ignore_convergence_warning
# The times are rounded, so that failures and censorings share times.
X, y = make_data(200, decimals=1)
COUNTS = np.arange(200) % 4
SCORERS = (concordance_scorer, neg_integrated_brier_scorer)


@pytest.fixture(scope="module")
def model():
    return quick(bs.JumpHazard).fit(X, y)


@pytest.fixture(scope="module")
def competing():
    rows, outcome, _ = make_causes(400)
    return bs.CompetingRisks(quick(bs.PiecewiseExponentialPH, n_draws=20)).fit(rows, outcome)


def test_for_one_cause_the_scores_are_scikit_survivals(model):
    times = np.array([0.1, 0.45, 1.0, 2.0])
    cox = CoxPHSurvivalAnalysis().fit(X, y)
    of_cox = np.array([curve(times) for curve in cox.predict_survival_function(X)])
    for estimator, survival in ((model, curves(model, X, times)), (cox, of_cox)):
        assert_allclose(brier_score(estimator, X, y, times), sksurv.brier_score(y, y, survival, times)[1])
        assert_allclose(auc(estimator, X, y, times), sksurv.cumulative_dynamic_auc(y, y, 1 - survival, times)[0])
    assert_allclose(auc(model, X, y, [2, 0.1, 2]), auc(model, X, y, times)[[3, 0, 3]])


@pytest.mark.study
@pytest.mark.parametrize("decimals", [None, 1])
def test_with_competing_risks_the_scores_are_those_before_censoring(competing, decimals):
    """Each of 20 samples gives a difference from the uncensored score, and the mean difference must be chance."""
    times, differences = np.array([0.3, 0.8]), []
    for seed in range(1, 21):
        rows, outcome, truth = make_causes(1500, seed, decimals)
        risks = competing.predict_cumulative_incidence(rows, times)[:, 1]
        is_case = (truth["cause"] == 2).to_numpy()[:, None] & (truth["time"].to_numpy()[:, None] <= times + 1e-9)
        areas = [sklearn.metrics.roc_auc_score(*pair) for pair in zip(is_case.T, risks.T, strict=True)]
        scores = [score(competing, rows, outcome, times, cause=2) for score in (brier_score, auc)]
        differences.append(np.ravel(scores) - np.r_[((is_case - risks) ** 2).mean(axis=0), areas])
    assert (outcome["cause"] == 0).mean() > 0.3
    assert (abs(np.mean(differences, axis=0)) < 4 * np.std(differences, axis=0, ddof=1) / np.sqrt(20)).all()


def test_the_scorers_average_over_the_causes(competing):
    rows, outcome, _ = make_causes(80, 1)
    time, cause = outcome["time"].to_numpy(), outcome["cause"].to_numpy()
    times = np.linspace(*np.quantile(time, [0.1, 0.9]), 50)
    by_cause = [brier_score(competing, rows, outcome, times, cause=code) for code in (1, 2)]
    expected = np.trapezoid(np.mean(by_cause, axis=0), times) / np.ptp(times)
    assert_allclose(neg_integrated_brier_scorer(competing, rows, outcome), -expected)
    shares = []
    for code in (1, 2):
        risk = competing.predict_cumulative_incidence(rows, [np.median(time[cause == code])])[:, code - 1, 0]
        comparable = (cause == code)[:, None] & ((time[:, None] < time) | (cause == 3 - code))
        shares.append((risk[:, None] > risk)[comparable].mean())
    assert_allclose(concordance_scorer(competing, rows, outcome), np.mean(shares))
    any_cause = Surv.from_arrays(cause > 0, time)
    expected = sksurv.brier_score(any_cause, any_cause, curves(competing, rows, times), times)[1]
    assert_allclose(brier_score(competing, rows, outcome, times), expected)


def test_weights_count_as_repeated_rows(model, competing):
    repeated = np.repeat(np.arange(200), COUNTS)
    rows, outcome, _ = make_causes(200, 1)
    cases = [(model, X, y, None), (competing, rows, outcome.to_records(index=False), 1)]
    for estimator, table, ends, cause in cases:
        for score in (brier_score, auc):
            weighted = score(estimator, table, ends, [0.5, 1], cause=cause, sample_weight=COUNTS)
            assert_allclose(weighted, score(estimator, table[repeated], ends[repeated], [0.5, 1], cause=cause))
        for scorer in SCORERS:
            expected = scorer(estimator, table[repeated], ends[repeated])
            assert_allclose(scorer(estimator, table, ends, sample_weight=COUNTS), expected)
    assert_allclose(auc(model, X, y, 1, sample_weight=COUNTS / 77), auc(model, X, y, 1, sample_weight=COUNTS))


@pytest.mark.parametrize("routing", [False, True])
def test_a_search_passes_its_weights_to_the_scorers(routing):
    estimator, folds = quick(bs.PiecewiseExponentialPH), list(KFold(2).split(X))
    with sklearn.config_context(enable_metadata_routing=routing):
        if routing:
            estimator.set_fit_request(sample_weight=True)
        both = GridSearchCV(estimator, {}, cv=folds, scoring=dict(zip("ab", SCORERS, strict=True)), refit=False)
        one = GridSearchCV(estimator, {}, cv=folds, scoring=SCORERS[1], refit=False)
        both, one = (search.fit(X, y, sample_weight=COUNTS).cv_results_ for search in (both, one))
    train, test = folds[0]
    estimator.fit(X[train], y[train], COUNTS[train])
    expected = [scorer(estimator, X[test], y[test], sample_weight=COUNTS[test]) for scorer in SCORERS]
    assert np.r_[both["split0_test_a"], both["split0_test_b"], one["split0_test_score"]].tolist() == [
        *expected,
        expected[1],
    ]


def test_a_scorer_can_decline_weights_and_is_saved_by_its_public_name():
    declining = pickle.loads(pickle.dumps(concordance_scorer.set_score_request(sample_weight=False)))
    assert pickle.loads(pickle.dumps(concordance_scorer)) is concordance_scorer
    assert b"_validation" not in pickle.dumps(declining)
    with sklearn.config_context(enable_metadata_routing=True):
        estimator = quick(bs.PiecewiseExponentialPH).set_fit_request(sample_weight=True)
        scoring = {"without": declining, "with": concordance_scorer}
        params = {"sample_weight": COUNTS}
        result = cross_validate(estimator, X, y, cv=2, scoring=scoring, params=params, return_estimator=True)
    assert result["test_without"][0] == concordance_scorer(result["estimator"][0], X[:100], y[:100])
    assert result["test_without"][0] != result["test_with"][0]


def test_concordance_compares_a_failure_only_with_rows_that_had_entered(model):
    rows = np.array([[2, 2], [0, 0], [1, 1], [1.5, 1.5]])
    # The first row fails at 1 before the last two enter. The second has the lowest risk, and yet fails next.
    outcome = with_entry([True, True, False, False], [1, 2, 3, 3], [0, 0, 1, 1.5])
    assert concordance_scorer(model, rows, outcome) == pytest.approx(1 / 3)


@ignore_misfit_warning
def test_cutting_rows_at_other_times_leaves_the_concordance_unchanged(model):
    late = y["time"] > 0.55
    pieces = with_entry(
        np.r_[y["event"] & ~late, y["event"][late]],
        np.r_[y["time"].clip(max=0.55), y["time"][late]],
        np.r_[np.zeros(200), np.full(late.sum(), 0.55)],
    )
    assert_allclose(concordance_scorer(model, np.vstack([X, X[late]]), pieces), concordance_scorer(model, X, y))


@pytest.mark.parametrize("arguments", [{"strata": "site"}, {"time_varying": ["site"], "time_cuts": 2}])
def test_strata_and_changing_effects_are_ranked_by_the_risk_at_the_median_event_time(arguments):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"site": np.arange(300) % 2, "noise": rng.normal(size=300)})
    outcome = Surv.from_arrays(np.ones(300, bool), rng.exponential(size=300) / (1 + 9 * table["site"]))
    fitted = quick(bs.PiecewiseExponentialPH, **arguments).fit(table, outcome)
    risk = 1 - curves(fitted, table, [np.median(outcome["time"])])[:, 0]
    expected = sksurv.concordance_index_censored(outcome["event"], outcome["time"], risk)[0]
    assert concordance_scorer(fitted, table, outcome) == pytest.approx(expected) and expected > 0.65


def test_the_end_of_a_study_can_be_scored():
    rows, outcome = bs.datasets.load_rossi()
    fitted = quick(bs.PiecewiseExponentialPH).fit(rows, outcome)
    errors = outcome["arrest"] - (1 - curves(fitted, rows, [52])[:, 0])
    assert_allclose(brier_score(fitted, rows, outcome, 52), np.mean(errors**2))


def test_scores_that_are_not_defined_are_refused_by_name(model, competing):
    late = with_entry(y["event"], y["time"], y["time"] / 2)
    rows, outcome, _ = make_causes(50)
    calls = {
        "brier_score cannot handle the `entry`": lambda: brier_score(model, X, late, [1]),
        "neg_integrated_brier_scorer cannot handle the `entry`": lambda: neg_integrated_brier_scorer(model, X, late),
        "auc cannot handle a y of intervals": lambda: auc(model, *make_visits(), [1]),
        "within the follow-up of y": lambda: brier_score(model, X, y, [1, 50]),
        "must not be negative": lambda: auc(model, X, y, [-1]),
        "no row of y fails. The first does at 0.1": lambda: auc(model, X, y, [0.05]),
        "all have failed": lambda: auc(model, X[:2], Surv.from_arrays([True, True], [1, 2]), [2]),
        "cause must be None for JumpHazard": lambda: auc(model, X, y, [1], cause=1),
        "cause must be None or one of 1, 2": lambda: auc(competing, rows, outcome, [0.5], cause=0),
        "9 rows in X": lambda: brier_score(model, X[:9], y, [1]),
    }
    for message, call in calls.items():
        with pytest.raises(ValueError, match=message):
            call()
