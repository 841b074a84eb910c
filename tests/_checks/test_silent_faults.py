"""Ordinary inputs that could give a wrong answer, wrong advice or a crash without any explanation.

Any warning that a test does not ask for is an error, so a bare call checks that there is no warning.
"""

import io
import os
import pickle
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv.functions import StepFunction
from sksurv.util import Surv

import bayessurv as bs
from bayessurv._checks.coded_bounds import warn_of_coded_upper_bound
from bayessurv._input.outcome import read_outcome
from bayessurv.exceptions import ExtrapolationWarning
from bayessurv.inspection import along_path, average, change_points, contrast, hazard_ratios, quantiles
from bayessurv.model_selection import EventStratifiedKFold, compare
from tests.support.helpers import (
    assert_same_mean,
    curves,
    every_estimator,
    every_proportional,
    ignore_convergence_warning,
    make_data,
    make_visits,
    quick,
    with_bounds,
)
from tests.support.weighted_studies import matched_study

X, y = make_data(90)
TABLE = pd.DataFrame({"event": y["event"] * 1.0, "time": y["time"]})


def outcome_with_causes(codes):
    """Return a competing-risks outcome whose status cycles through `codes`."""
    return pd.DataFrame({"status": np.resize(codes, 90), "time": y["time"]})


@ignore_convergence_warning
@pytest.mark.parametrize(("codes", "alive"), [([1, 2, 3], 2), ([1, 2, 9], 9), ([-1, 1], -1)])
def test_causes_without_a_censored_row_warn_and_the_advice_works(codes, alive):
    model = bs.CompetingRisks(quick(bs.JumpHazard))
    with pytest.warns(UserWarning, match="no row is taken as censored.*pass it as `censored`.*censored=None"):
        model.fit(X, outcome_with_causes(codes))
    assert model.set_params(censored=None).fit(X, outcome_with_causes(codes)).causes_.tolist() == codes
    assert model.set_params(censored=alive).fit(X, outcome_with_causes(codes)).causes_.tolist() == sorted(
        {*codes} - {alive}
    )


@ignore_convergence_warning
@every_proportional
def test_summaries_past_the_follow_up_of_the_rows_stratum_warn_of_extrapolation(cls):
    time = np.random.default_rng(0).exponential(6, 200)
    table = pd.DataFrame({"site": np.resize(["long", "short"], 200)})
    end = np.where(table["site"] == "long", 10, 2)
    model = quick(cls, strata="site").fit(table, Surv.from_arrays(time < end, np.minimum(time, end)))
    long, short = table[:1], table[1:2]
    calls = [
        lambda rows: model.predict_rmst(rows, 9),
        lambda rows: model.predict_median(rows),
        lambda rows: quantiles(model, rows),
        lambda rows: average(model, rows, [9], "rmst"),
        lambda rows: contrast(model, long, rows, [9], "rmst"),
        lambda rows: along_path(model, pd.concat([long, rows]), [0, 1], [9], "rmst"),
    ]
    for call in calls:
        call(long)
        with pytest.warns(ExtrapolationWarning, match="follow-up at 2 in stratum 'short'"):
            call(short)
    model.predict_rmst(table, 2)
    along_path(model, pd.concat([short, long]), [0, 1], [9], "rmst")
    if cls is bs.JumpHazard:
        with pytest.warns(ExtrapolationWarning, match="stratum 'short'"):
            change_points(model, [0, 3, 6])


@pytest.mark.parametrize("name", ["alive", "still-alive", "Alive?", "is_alive", "stillAlive", "survived", "event_free"])
def test_a_flag_named_for_survival_warns_and_the_advice_works(name):
    outcome = pd.DataFrame({name: 1 - TABLE["event"], "time": TABLE["time"]})
    with pytest.warns(UserWarning, match="rows are alive.*turn it round"):
        read_outcome(outcome)
    assert_array_equal(read_outcome(outcome[["time"]].assign(event=outcome[name] == 0)).event, y["event"])


@pytest.mark.parametrize("name", ["not_alive", "dead_alive", "status (0=alive)", "survival_status", "delivery"])
def test_event_flags_that_mention_survival_do_not_warn(name):
    assert_array_equal(read_outcome(TABLE.rename(columns={"event": name})).event, y["event"])


def test_ties_at_the_end_of_a_short_stratum_give_nu_the_posterior_of_a_separate_fit():
    rng = np.random.default_rng(0)
    early, late = np.r_[rng.uniform(0, 2, 30), [2] * 6], rng.uniform(0, 9, 60)
    model = bs.JumpHazard(trend="increasing", resolution=0, random_state=0)
    alone = model.fit(None, Surv.from_arrays(early > 0, early)).posterior_["nu"]
    time = np.r_[early, late]
    model.set_params(strata=0).fit(np.c_[np.arange(96) >= 36], Surv.from_arrays(time > 0, time))
    assert_same_mean(np.log(model.posterior_["nu"][:, :, 0]), np.log(alone))


@ignore_convergence_warning
def test_errors_for_competing_risks_never_advise_using_the_model_of_one_cause():
    outcome = outcome_with_causes([0, 1, 2])
    model = bs.CompetingRisks(quick(bs.JumpHazard)).fit(X, outcome)
    for call in (
        lambda: bs.plotting.plot_survival(model, X),
        lambda: quantiles(model, X),
        lambda: along_path(model, X[:1], [0], [1]),
    ):
        with pytest.raises(ValueError, match="plot_incidence|cause=") as error:
            call()
        assert "estimators_" not in str(error.value)


def test_fractional_weights_are_said_to_give_no_valid_intervals():
    weights = np.linspace(0.5, 20, 90)
    with pytest.raises(ValueError, match="PiecewiseExponentialPH.*Sampling or propensity weights give no valid"):
        bs.JumpHazard().fit(X, y, weights)
    with pytest.warns(UserWarning, match="Sampling or propensity weights give no valid intervals.*robust=True"):
        bs.PiecewiseExponentialPH(resolution=0, random_state=0).fit(X, y, weights)


@ignore_convergence_warning
def test_the_error_for_too_many_strata_mentions_matched_sets_and_pairs_in_a_cohort_do_not_warn():
    with pytest.raises(ValueError, match="frailty.*Matched case-control sets are the exception.*Piecewise"):
        bs.JumpHazard(strata="set").fit(*matched_study(300, 2))
    half_fail = Surv.from_arrays(y["time"] < 0.6, y["time"].clip(max=0.6))
    quick(bs.JumpHazard, frailty=2).fit(np.c_[X, np.arange(90) // 2], half_fail)


@ignore_convergence_warning
def test_the_tiny_number_that_stands_for_zero_in_a_sas_transport_file_is_read_as_zero():
    def from_sas(values):
        return values.astype(float).replace(0, 5.397605346934028e-79)

    outcome, weights = TABLE.assign(entry=np.resize([0, 1e-4], 90)), pd.Series(np.resize([0, 1, 2], 90))
    table = pd.DataFrame({"x": X[:, 0], "site": np.resize([0, 1], 90)})
    model = quick(bs.JumpHazard, strata="site")
    expected = curves(model.fit(table, outcome, weights), table, [1])
    assert_array_equal(curves(model.fit(from_sas(table), from_sas(outcome), from_sas(weights)), table, [1]), expected)
    assert bs.CompetingRisks(quick(bs.JumpHazard)).fit(
        X, from_sas(outcome_with_causes([0, 1, 2]))
    ).causes_.tolist() == [1, 2]


def test_the_columns_of_statas_stset_are_an_outcome():
    file = io.BytesIO()
    pd.DataFrame({"_t0": y["time"] / 2, "_t": y["time"], "_d": y["event"].astype("int8")}).to_stata(file)
    outcome = read_outcome(pd.read_stata(io.BytesIO(file.getvalue()))[["_t0", "_t", "_d"]])
    assert_array_equal([outcome.entry, outcome.time, outcome.event], [y["time"] / 2, y["time"], y["event"]])
    assert read_outcome(pd.DataFrame({"_t": [1, 1], "_d": [0, 1]})).event.tolist() == [False, True]


@pytest.mark.parametrize(("unit", "code"), [(1, 999), (1, 99), (300, 999), (300, 99999), (1, 50)])
def test_a_code_for_censoring_among_the_upper_bounds_is_named(unit, code):
    visits = make_visits(200)[1][["lower", "upper"]] * unit
    warn_of_coded_upper_bound(read_outcome(visits))
    with pytest.warns(UserWarning, match=f"upper bound {code} in .*inf or NaN"):
        warn_of_coded_upper_bound(read_outcome(visits.fillna(np.inf).replace(np.inf, code)))


def test_fit_warns_of_a_coded_upper_bound_but_not_of_a_late_last_visit(recwarn):
    quick(bs.JumpHazard).fit(None, with_bounds([0, 1, 6, 99] * 9, [1, 6, 99, np.inf] * 9))
    assert not any("upper bound" in str(warning.message) for warning in recwarn)
    quick(bs.JumpHazard).fit(None, with_bounds([0, 1, 1, 6] * 9, [1, 6, 999, 999] * 9))
    assert any("upper bound 999" in str(warning.message) for warning in recwarn)


@pytest.mark.parametrize("in_search", [False, True])
def test_a_warning_from_inside_a_pipeline_points_at_the_users_line(in_search):
    model = make_pipeline(StandardScaler(), quick(bs.JumpHazard))
    model = GridSearchCV(model, {"jumphazard__alpha": [5]}, cv=2) if in_search else model
    with warnings.catch_warnings(record=True, action="always") as caught:
        model.fit(X, TABLE.rename(columns={"event": "alive"}))
    assert {warning.filename for warning in caught} == {__file__}


@pytest.mark.study
def test_model_selection_runs_where_joblib_has_no_processes():
    code = """
import bayessurv as bs
X, y = bs.datasets.load_rossi()
model = bs.PiecewiseExponentialPH(n_draws=200, random_state=0)
assert bs.model_selection.compare({"ours": model}, X, y, cv=2, n_jobs=2)["error"].isna().all()
bs.model_selection.dic_search(model, {"intervals": [1, 2]}, X, y, n_jobs=2)
"""
    subprocess.run([sys.executable, "-c", code], env=os.environ | {"JOBLIB_MULTIPROCESSING": "0"}, check=True)


@ignore_convergence_warning
def test_inspection_and_compare_accept_a_frozen_estimator():
    pipeline = make_pipeline(StandardScaler(), quick(bs.JumpHazard)).fit(X, y)
    for frozen in (FrozenEstimator(pipeline), make_pipeline(*map(FrozenEstimator, pipeline))):
        assert hazard_ratios(frozen).equals(hazard_ratios(pipeline))
        assert average(frozen, X, [1]).equals(average(pipeline, X, [1]))
        assert compare({"frozen": frozen}, X, y, cv=2, random_state=0)["error"].isna().all()


@ignore_convergence_warning
def test_a_predicted_curve_whose_y_is_edited_acts_as_a_step_function_of_the_new_values():
    assigned, edited, untouched = quick(bs.JumpHazard).fit(X, y).predict_survival_function(X[[0, 0, 0]])
    times = [0, untouched.x[3], 1.0]
    exact, expected = untouched(times), StepFunction(untouched.x, untouched.y / 2)(times)
    assigned.y = assigned.y / 2
    edited.y[:] /= 2
    for curve in (assigned, edited, pickle.loads(pickle.dumps(edited))):
        assert_array_equal(curve(times), expected)
    assert_array_equal(untouched(times), exact)


@ignore_convergence_warning
@every_estimator
@pytest.mark.parametrize("as_frame", [False, True])
def test_big_endian_numbers_give_the_same_fit(cls, as_frame):
    def fit(order):
        table = np.c_[X, np.arange(90) % 2, np.arange(90) % 5].astype(f"{order}f8")
        table = pd.DataFrame(dict(enumerate(table.T)), copy=False) if as_frame else table
        outcome = np.rec.fromarrays(
            [np.arange(90) % 3, y["time"]], dtype=[("status", f"{order}i4"), ("time", f"{order}f8")]
        )
        groups, weights = np.arange(90).astype(f"{order}i8"), np.ones(90, f"{order}i2")
        assert len(list(EventStratifiedKFold(2).split(table, outcome, groups))) == 2
        labels = {} if cls is bs.MonotoneAalen else {"strata": 2, "frailty": 3}
        model = bs.CompetingRisks(quick(cls, **labels)).fit(table, outcome, weights)
        return model.predict_cumulative_incidence(table[:2], np.ones(1, f"{order}f8"))

    assert_array_equal(fit(">"), fit("<"))


@ignore_convergence_warning
@pytest.mark.parametrize("n_draws", [25, 29])
def test_loo_has_a_pareto_k_from_25_draws_on(n_draws, recwarn):
    model = bs.PiecewiseExponentialPH(intervals=1, random_state=0)
    expected = model.fit(None, y).loo(None, y)
    few = model.set_params(n_draws=n_draws, n_chains=1).fit(None, y).loo(None, y)
    assert np.isfinite(few.pareto_k).all()
    # The tolerance is about the size of the penalty for the model's one parameter.
    assert_allclose(few.elpd, expected.elpd, atol=1)
