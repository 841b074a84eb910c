"""Tables that can be fitted as they are, but probably contain a mistake of the user's.

Each mistake must draw exactly one warning, and a similar table without the mistake must draw none. Any warning that a
test does not ask for is an error.
"""

import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.compose import make_column_transformer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, PowerTransformer, StandardScaler
from sksurv import datasets
from sksurv.linear_model import CoxPHSurvivalAnalysis

import bayessurv as bs
from bayessurv._input.outcome import read_outcome
from bayessurv._input.pairing import pair_by_position
from bayessurv.inspection import (
    Posterior,
    along_path,
    average,
    check_proportional_hazards,
    check_ties,
    quantiles,
    residuals,
)
from bayessurv.metrics import concordance_scorer, neg_integrated_brier_scorer
from bayessurv.model_selection import EventStratifiedKFold, compare, dic_search
from bayessurv.plotting import plot_calibration, plot_hazard, plot_survival
from tests.support.helpers import (
    every_estimator,
    ignore_convergence_warning,
    ignore_misfit_warning,
    make_data,
    make_visits,
    quick,
    with_entry,
)

pytestmark = ignore_convergence_warning
_values, _outcome = make_data(60)
X = pd.DataFrame(_values, columns=["dose", "age"])
y = pd.DataFrame({"status": 1 * _outcome["event"], "time": _outcome["time"]})
CAUSES = y.assign(status=y["status"] * (1 + y.index % 2))
COUNTS = pd.Series(1 + np.arange(60) % 3)
ARM = pd.Series(np.arange(60) % 2)
ORDER = np.random.default_rng(0).permutation(60)


def quick_model():
    return quick(bs.PiecewiseExponentialPH)


def with_shuffled_index(values):
    """Return the rows in their present order, but with their index labels shuffled."""
    return values.set_axis(ORDER)


def assert_one_warning(call, match):
    """Check that `call` gives exactly one plain UserWarning, and a warning that matches. Return the call's result."""
    with pytest.warns(UserWarning, match=match) as record:
        result = call()
    assert len([warning for warning in record if warning.category is UserWarning]) == 1
    return result


@every_estimator
def test_a_y_in_another_index_order_than_X_warns_and_is_paired_by_position(cls):
    by_time = y.sort_values("time")
    with warnings.catch_warnings(action="ignore", category=bs.exceptions.MisfitWarning):
        model = assert_one_warning(
            lambda: quick(cls).fit(X, by_time), r"y has the index labels of X.*y\.loc\[X\.index\]"
        )
        assert_array_equal(model.predict(X), quick(cls).fit(X, by_time.to_numpy()).predict(X))


@pytest.fixture(scope="module")
def models():
    """Return fitted models by name. In the pipelines, the scaler drops the index of X before the model sees it."""
    return {
        "bare": quick_model().fit(X, y),
        "scaled": make_pipeline(StandardScaler(), quick_model()).fit(X, y),
        "competing": bs.CompetingRisks(make_pipeline(StandardScaler(), quick_model())).fit(X, CAUSES),
    }


CALLS_WITH_Y = [
    concordance_scorer,
    neg_integrated_brier_scorer,
    residuals,
    check_proportional_hazards,
    lambda model, X, y: Posterior(model).score(X, y),
    lambda model, X, y: Posterior(model).dic(X, y=y),
    lambda model, X, y: Posterior(model).to_arviz(X, y),
    lambda model, X, y: plot_calibration(model, X, y, 1),
    lambda model, X, y: plot_survival(model, X, y, by=ARM, times=[0, 1]),
    lambda model, X, y: dic_search(model, {}, X, y).score(X, y.set_axis(X.index)),
    lambda model, X, y: compare({"ours": model}, X, y, cv=2, random_state=0),
    lambda model, X, y: list(EventStratifiedKFold(2).split(X, y)),
]


@pytest.mark.parametrize("kind", ["bare", "scaled"])
@pytest.mark.parametrize("call", CALLS_WITH_Y)
def test_every_function_of_X_and_y_warns_once_of_a_shuffled_index(models, kind, call):
    assert_one_warning(lambda: call(models[kind], X, with_shuffled_index(y)), "y has the index labels of X")


@pytest.mark.parametrize("scaler", [None, StandardScaler()])
def test_check_ties_warns_once_of_a_shuffled_index(scaler):
    model = make_pipeline(scaler, quick(bs.GammaWearPH)).fit(X, y)
    assert_one_warning(lambda: check_ties(model, X, with_shuffled_index(y), 0), "y has the index labels of X")
    assert_one_warning(
        lambda: check_ties(model, X, y, 0, sample_weight=with_shuffled_index(COUNTS)), "sample_weight has"
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda models, shuffled: quick_model().fit(X, y, shuffled), "sample_weight has the index labels of X"),
        (lambda models, shuffled: quick_model().fit(None, y, shuffled), "sample_weight has the index labels of y"),
        (lambda models, shuffled: models["bare"].score(X, y, shuffled), "sample_weight has"),
        (lambda models, shuffled: average(models["scaled"], X, [1], sample_weight=shuffled), "sample_weight has"),
        (
            lambda models, shuffled: plot_survival(models["scaled"], None, y, sample_weight=shuffled),
            "sample_weight has",
        ),
        (lambda models, shuffled: plot_hazard(models["scaled"], X, by=shuffled, times=[0, 1]), "by has"),
        (lambda models, shuffled: models["bare"].predict_draws(X, [1], given=shuffled / 9), "given has"),
        (lambda models, shuffled: quantiles(models["scaled"], X, 0.01, given=shuffled / 9), "given has"),
        (lambda models, shuffled: along_path(models["scaled"], X[:2], pd.Series([0, 1], [1, 0]), [2]), "starts has"),
        (lambda models, shuffled: compare({}, X, y, cv=2, groups=shuffled), "groups has"),
        (lambda models, shuffled: list(EventStratifiedKFold(2).split(X, y, shuffled)), "groups has"),
        (lambda models, shuffled: bs.CompetingRisks(quick_model()).fit(X, with_shuffled_index(CAUSES)), "y has"),
        (lambda models, shuffled: models["competing"].score(X, CAUSES, shuffled), "sample_weight has"),
        (lambda models, shuffled: models["competing"].predict_draws(X, [1], given=shuffled / 9), "given has"),
    ],
)
def test_row_wise_arguments_besides_y_warn_once_of_a_shuffled_index(models, call, message):
    assert_one_warning(lambda: call(models, with_shuffled_index(COUNTS)), message)


@pytest.mark.parametrize(
    ("first", "second", "warns"),
    [
        ([3, 1, 2], [3, 1, 2], False),
        ([7, 1, 2], [0, 1, 2], False),
        (list("abc"), [0, 1, 2], False),
        ([1, 1, 2], [1, 2, 2], False),
        ([0, 1, 2], [0, 1], False),
        ([0, 1, 2], [0.0, 1.0, 2.0], False),
        ([1, 1, 2], [1, 2, 1], True),
        (["a", 1, None], [None, "a", 1], True),
        (pd.CategoricalIndex(list("abc")), list("cba"), True),
        (pd.date_range("2020", periods=3), pd.date_range("2020", periods=3)[::-1], True),
        ([("a", 1), ("a", 2)], [("a", 2), ("a", 1)], True),
    ],
)
def test_two_indexes_warn_only_if_they_have_the_same_labels_in_another_order(first, second, warns):
    with warnings.catch_warnings(record=True, action="always") as record:
        pair_by_position(pd.Series(0, pd.Index(first)), y=pd.Series(0, pd.Index(second)))
    assert len(record) == warns


@pytest.mark.parametrize("name", ["censored", "is_censored", "CNSR", "Censored", "isCensored", "OS_CNSR", "censored?"])
def test_a_flag_named_for_censoring_warns_and_is_still_the_event(name):
    outcome = assert_one_warning(
        lambda: read_outcome(y.rename(columns={"status": name})), f"'{name[:4]}.*turn it round.*== 0"
    )
    assert_array_equal(outcome.event, y["status"])


def test_every_reader_of_y_warns_of_a_flag_named_for_censoring(models):
    named = y.rename(columns={"status": "CNSR"})
    assert_one_warning(lambda: quick_model().fit(X, named.to_records(index=False)), "CNSR")
    for call in (concordance_scorer, residuals, lambda model, X, y: compare({"ours": model}, X, y, cv=2)):
        assert_one_warning(partial(call, models["bare"], X, named), "CNSR")
    with pytest.raises(ValueError, match="reasons for censoring.*== 0"):
        read_outcome(CAUSES.rename(columns={"status": "CNSR"}))


def test_event_flags_whose_names_only_resemble_censored_do_not_warn():
    for name in ("cens", "censor", "uncensored", "not_censored", "NonCensored", "status (0 = censored, 1 = dead)"):
        assert_array_equal(read_outcome(y.rename(columns={"status": name})).event, y["status"])
    for load in (datasets.load_gbsg2, datasets.load_aids):
        assert read_outcome(load()[1]).event.any()


@ignore_misfit_warning
@every_estimator
def test_the_whole_table_as_X_is_fitted_with_a_warning(cls):
    message = "'status' equals y's event flag and 'time' equals y's time.*Drop them"
    model = assert_one_warning(lambda: quick(cls, n_draws=10).fit(X.join(y), y), message)
    assert model.n_features_in_ == 4


@ignore_misfit_warning
@pytest.mark.parametrize("scaler", ["passthrough", StandardScaler(), MinMaxScaler(), PowerTransformer()])
@pytest.mark.parametrize(
    ("column", "part"),
    [
        (y["status"] + 1, "event flag"),
        (1 - y["status"], "event flag"),
        (y["time"] * 365.25, "time"),
        (-y["time"].astype("f4"), "time"),
    ],
)
def test_no_scaling_or_recoding_hides_a_copy_of_the_outcome_in_X(scaler, column, part):
    table = X.assign(odd=column)
    assert_one_warning(
        lambda: make_pipeline(scaler, quick_model()).fit(table, y), f"'(odd|x2)' equals y's {part},.*Drop it"
    )


@ignore_misfit_warning
def test_the_entry_time_may_be_a_covariate_but_the_time_since_entry_warns():
    entry = X["dose"].round(1)
    quick_model().fit(X.assign(at_entry=entry), with_entry(y["status"], entry + y["time"], entry))
    # Here the column has the order of the time too, but a copy of the entry is still allowed.
    quick_model().fit(X.assign(period=entry), with_entry(y["status"], entry + 0.5, entry))
    late = with_entry(y["status"], entry + y["time"], entry)
    assert_one_warning(
        lambda: quick_model().fit(X.assign(futime=y["time"]), late), "'futime' equals y's time since entry"
    )


@ignore_misfit_warning
def test_a_copy_of_the_outcome_is_found_with_bounds_causes_and_zero_weights():
    rows, visits = make_visits()
    assert_one_warning(lambda: quick_model().fit(np.c_[rows, visits["lower"]], visits), "'x2' equals y's lower bound")
    assert_one_warning(
        lambda: bs.CompetingRisks(quick_model()).fit(X.join(CAUSES["status"]), CAUSES), "'status' equals y's cause"
    )
    rounded = CAUSES.assign(time=np.ceil(y["time"] * 5))
    assert_one_warning(
        lambda: bs.CompetingRisks(quick_model()).fit(X.join(rounded["time"]), rounded), "'time' equals y's time"
    )
    but_one = X.assign(status=np.r_[0.5, y["status"][1:]])
    assert_one_warning(lambda: quick_model().fit(but_one, y, np.arange(60) > 0), "event flag")


@ignore_misfit_warning
def test_strong_predictors_and_tiny_tables_are_not_taken_for_a_copy_of_the_outcome():
    all_but_one = np.r_[1 - y["status"][0], y["status"][1:]]
    table = X.assign(a=all_but_one, b=y["time"] + X["age"] / 9, c=y["time"] > 1, d=y["status"] + X["age"] / 9, e=1.0)
    quick_model().fit(table, y)
    quick_model().fit([[0, 1], [1, 2], [1, 3], [0, 4]], [(False, 1), (True, 2), (True, 3), (False, 4)])


def test_compare_warns_of_faulty_columns_that_only_its_cox_model_would_see():
    pipeline = make_pipeline(make_column_transformer(("passthrough", ["dose"])), CoxPHSurvivalAnalysis())
    table = X.assign(vital=np.where(y["status"], "dead", "alive"))
    assert_one_warning(lambda: compare({"pipeline": pipeline}, table, y, cv=2), "'vital' equals y's event flag")
    assert compare({}, table, y, cv=2, cox=pipeline)["error"].isna().all()
    commas = X.assign(age=[f"{age:.2f}".replace(".", ",") for age in X["age"]])
    assert_one_warning(
        lambda: compare({"pipeline": pipeline}, commas, y, cv=2), "each value of 'age' as a category.*decimal=','"
    )


def test_a_column_of_row_numbers_from_a_csv_file_warns():
    assert_one_warning(lambda: quick_model().fit(X.reset_index(names="Unnamed: 0"), y), "'Unnamed: 0'.*index_col=0")


def test_the_warning_that_X_holds_the_outcome_precedes_the_warning_about_constraints():
    X, y = make_data()
    with pytest.warns(UserWarning) as caught:
        quick(bs.MonotoneAalen, monotonic_cst=1).fit(np.c_[X, y["time"]], y)
    assert [str(warning.message)[:12] for warning in caught[:2]] == ["X holds the ", "The data opp"]
