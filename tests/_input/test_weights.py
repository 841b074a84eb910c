"""`sample_weight` counts the identical subjects that each row stands for.

test_posteriors.py compares the weighted samplers with exact answers.
"""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import config_context
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer

import bayessurv as bs
from bayessurv.model_selection import dic_search
from tests.support.helpers import (
    ESTIMATORS,
    WITH_HAZARD,
    curves,
    every_estimator,
    every_hazard_rate,
    fractional_weights,
    ignore_convergence_warning,
    make_data,
    make_visits,
    quick,
    unconstrained,
)

X, y = make_data(40, decimals=1)
COUNTS = np.random.default_rng(0).integers(0, 4, 40)
COPIES = np.random.default_rng(0).permutation(np.repeat(np.arange(40), COUNTS))


def assert_same_fit(model, other):
    assert repr(model.priors_) == repr(other.priors_)
    assert_array_equal(model.predict_draws(X[:3], [0.35, 9]), other.predict_draws(X[:3], [0.35, 9]))


@ignore_convergence_warning
@every_estimator
def test_whole_weights_are_repeated_rows_in_every_method(cls):
    counted, repeated = quick(cls).fit(X, y, COUNTS.astype(float)), quick(cls).fit(X[COPIES], y[COPIES])
    assert_same_fit(counted, repeated)
    assert counted.score(X, y, COUNTS) == pytest.approx(counted.score(X[COPIES], y[COPIES]), rel=1e-12)
    assert counted.dic(X, y, COUNTS) == counted.dic(X[COPIES], y[COPIES])


@ignore_convergence_warning
@every_hazard_rate
def test_whole_weights_on_censoring_intervals_act_as_repeated_rows(cls):
    rows, visits = make_visits(40)
    assert_same_fit(quick(cls).fit(rows, visits, COUNTS), quick(cls).fit(rows[COPIES], visits.iloc[COPIES]))


def test_loo_leaves_out_one_subject_of_a_weighted_row():
    model = bs.PiecewiseExponentialPH(intervals=2, random_state=0).fit(X, y, COUNTS)
    counted, repeated = model.loo(X, y, COUNTS), model.loo(X[COPIES], y[COPIES])
    assert counted[:2] == pytest.approx(repeated[:2], rel=1e-9)
    assert_allclose(counted.pointwise[COPIES], repeated.pointwise, rtol=1e-9)
    assert counted.pointwise.shape == (40,) and not counted.pointwise[COUNTS == 0].any()


@ignore_convergence_warning
@every_estimator
def test_a_row_of_weight_zero_is_ignored(cls):
    rows, outcome = X.copy(), y.copy()
    rows[:3], outcome["time"][:3] = [[1e9, 0], [np.nan, 0], [0, -1e9]], [1e7, 1e-9, 3]
    model = quick(cls).fit(rows, outcome, np.arange(40) >= 3)
    assert_same_fit(model, quick(cls).fit(X[3:], y[3:]))
    assert model.score(rows, outcome, np.arange(40) >= 3) == pytest.approx(model.score(X[3:], y[3:]))


def life_table(n_people):
    """Return a life table of two arms, each with 49 years of deaths and a row of survivors.

    The results are X, y, the number of people in each row, and the true survival as an array (arms, years).
    """
    years = np.arange(50.0)
    survival = np.exp(-np.outer([1, 1.5], 0.004 * years + 0.0003 * years**2))
    counts = (n_people / 2 * -np.diff(survival, append=0)).round().ravel()
    outcome = pd.DataFrame({"event": np.tile(years < 49, 2), "time": np.tile(np.minimum(years + 1, 49), 2)})
    return np.repeat([[0.0], [1.0]], 50, axis=0), outcome, counts, survival


@every_estimator
@pytest.mark.study
def test_a_large_life_table_takes_little_memory_and_its_survival_is_recovered(cls):
    """ShotNoiseHazard gets fewer people, because with a million its chains disagree on `a`, and `fit` warns."""
    arms, outcome, counts, survival = life_table(1e4 if cls is bs.ShotNoiseHazard else 1e6)
    tracemalloc.start()
    model = unconstrained(cls, n_chains=2, **{"monotonic_cst": 1} if cls is bs.MonotoneAalen else {})
    model.fit(arms, outcome, counts)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    # A row for each of a million people would need 8 MB in each of dozens of arrays.
    assert peak < 20e6
    assert_allclose(curves(model, [[0], [1]], [10, 30, 49]), survival[:, [10, 30, 49]], atol=0.003)


@ignore_convergence_warning
@pytest.mark.parametrize("cls", [cls for cls in ESTIMATORS if cls is not bs.PiecewiseExponentialPH])
def test_most_estimators_refuse_fractional_weights_in_a_fit_but_not_in_a_score(cls):
    with pytest.raises(ValueError, match="whole numbers.*PiecewiseExponentialPH"):
        quick(cls).fit(X, y, COUNTS / 2)
    model = quick(cls).fit(X, y)
    assert model.score(X, y, COUNTS / 7) == pytest.approx(np.average(model.log_predictive(X, y), weights=COUNTS))


@fractional_weights
@pytest.mark.parametrize("resolution", [0, 0.1])
@pytest.mark.parametrize("size", [1e-9, 1e-2, 3.3])
def test_fractional_weights_of_any_size_give_finite_curves(size, resolution):
    model = bs.PiecewiseExponentialPH(resolution=resolution, random_state=0).fit(X, y, size * COUNTS)
    assert np.isfinite(curves(model, X, [0.5, 2])).all() and np.isfinite(model.dic(X, y, size * COUNTS)).all()


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        (np.r_[-1, np.ones(39)], "negative in 1 of 40 rows; the first is row 0"),
        (np.r_[np.ones(39), np.nan], "missing"),
        (pd.array([1] * 39 + [None], "Int64"), "missing"),
        (np.r_[np.ones(39), np.inf], "infinite"),
        (np.zeros(40), "zero in all rows"),
        (np.ones(39), r"shape \(39,\), but y has 40 rows"),
        (np.ones((40, 2)), "one weight a row"),
        (["1"] * 40, "not real numbers"),
        (np.full(40, 1e300), "at most 1e\\+12"),
    ],
)
def test_bad_weights_are_refused(weights, message):
    with pytest.raises(ValueError, match=f"sample_weight.*{message}"):
        bs.PiecewiseExponentialPH().fit(X, y, weights)


@ignore_convergence_warning
@pytest.mark.parametrize("routing", [False, True])
def test_weights_pass_through_pipelines_and_searches(routing):
    model, folds = quick(bs.PiecewiseExponentialPH), list(KFold(2).split(X))
    direct = quick(bs.PiecewiseExponentialPH).fit(X, y, COUNTS)
    with config_context(enable_metadata_routing=routing):
        if routing:
            model.set_fit_request(sample_weight=True).set_score_request(sample_weight=True)
        pipeline = Pipeline([("copy", FunctionTransformer()), ("model", model)])
        weights = {"sample_weight" if routing else "model__sample_weight": COUNTS}
        search = GridSearchCV(pipeline, {"model__thin": [1]}, cv=folds, error_score="raise").fit(X, y, **weights)
        bare = GridSearchCV(model, {"thin": [1]}, cv=folds, error_score="raise").fit(X, y, sample_weight=COUNTS)
        by_dic = dic_search(pipeline, {"model__thin": [1]}, X, y, sample_weight=COUNTS)
    for fitted in (search.best_estimator_[-1], bare.best_estimator_, by_dic.best_estimator_[-1]):
        assert_same_fit(fitted, direct)
    assert by_dic.cv_results_["dic"][0] == direct.dic(X, y, COUNTS).dic
    if routing:
        train, test = folds[0]
        expected = direct.fit(X[train], y[train], COUNTS[train]).score(X[test], y[test], COUNTS[test])
        assert search.cv_results_["split0_test_score"] == bare.cv_results_["split0_test_score"] == expected


@ignore_convergence_warning
@pytest.mark.parametrize("cls", WITH_HAZARD)
def test_weighted_events_count_as_ties_for_the_automatic_resolution(cls):
    rows, untied = make_data(40)
    assert quick(cls).fit(rows, untied, np.full(40, 4)).priors_["resolution"] > 0
