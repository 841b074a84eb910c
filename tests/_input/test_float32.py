"""Times that were stored as float32 must give the results that they would have given as float64."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sksurv.linear_model import CoxPHSurvivalAnalysis
from sksurv.util import Surv

import bayessurv as bs
from bayessurv._input.outcome import read_outcome
from bayessurv.metrics import neg_integrated_brier_scorer
from tests.support.helpers import (
    curves,
    every_estimator,
    ignore_convergence_warning,
    ignore_misfit_warning,
    make_data,
    quick,
)

pytestmark = [ignore_convergence_warning, ignore_misfit_warning]
X, y = make_data(80)


def outcome(time, dtype, **others):
    """Return the outcome as a table whose times have the type `dtype`. `others` adds or replaces columns."""
    return pd.DataFrame({"event": y["event"], "time": time} | others).astype({"time": dtype})


@every_estimator
@pytest.mark.parametrize("parts", [10, 12, 365.25])
def test_times_on_a_grid_give_identical_results_in_float32_and_float64(cls, parts):
    time = np.ceil(y["time"] * parts) / parts
    single, double = (quick(cls).fit(X, outcome(time, dtype)) for dtype in ("f4", "f8"))
    expected = curves(double, X[:3], time)
    for model, asked in ((single, time), (single, time.astype("f4").tolist()), (double, time.astype("f4"))):
        assert_array_equal(curves(model, X[:3], asked), expected)
    assert double.score(X, outcome(time, "f4")) == double.score(X, outcome(time, "f8"))


@pytest.mark.parametrize(
    "form",
    [
        lambda time: Surv.from_arrays([True] * 3, np.float32(time)),  # This converts the times back to float64.
        lambda time: np.c_[[1, 1, 1], np.float32(time)],
        lambda time: pd.DataFrame({"e": True, "t": pd.array(time, "Float32")}),
        lambda time: pd.DataFrame({"e": True, "t": np.float16(time)}),
        lambda time: pd.DataFrame({"e": True, "t": pd.arrays.SparseArray(np.float32(time))}),
        lambda time: pd.DataFrame({"lower": time, "upper": time}, dtype="f4"),
    ],
)
def test_float32_times_are_restored_from_every_kind_of_table(form):
    assert read_outcome(form([0.1, 0.3, 0.6])).time.tolist() == [0.1, 0.3, 0.6]


def test_curves_jump_exactly_at_float32_event_times_that_lie_on_no_grid():
    model = pickle.loads(pickle.dumps(quick(bs.GammaWearPH, c=1).fit(X, outcome(y["time"], "f4"))))
    jumps = y["time"][y["event"]]
    at_jumps = curves(model, X[:1], jumps)
    assert_array_equal(at_jumps, curves(model, X[:1], jumps.astype("f4")))
    assert (at_jumps < 0.999 * curves(model, X[:1], jumps * (1 - 1e-6))).all()
    assert model.predict_survival_function(X[:1])[0](jumps[0]) == at_jumps[0, 0]


def test_times_that_differ_by_float32_rounding_are_read_as_equal():
    one, three, four, seven = np.float32([0.1, 0.3, 0.4, 0.7])
    # With the first list all the times lie on a grid, and with the second they do not.
    for others in ([0.5], y["time"]):
        times = np.float32([three, seven - four, one * 9, 0.9, *others])
        assert read_outcome(np.c_[np.ones(len(times), bool), times]).time[:4].tolist() == [0.3, 0.3, 0.9, 0.9]


@pytest.mark.parametrize(
    "times", [np.float32([1e7, 1e7 + 1, 2]), [1, 1 + 1e-7, 2.5], [1023 / 1024, 0.5, 7], [4000000.5, 4000001, 2]]
)
def test_restoring_float32_times_leaves_exactly_stored_times_unchanged(times):
    assert_array_equal(read_outcome(pd.DataFrame({"event": True, "time": times})).time, times)


def test_float32_entries_cuts_and_resolutions_give_the_incidences_of_float64():
    time, entry = np.ceil(y["time"] * 12 + 6) / 12, np.arange(80) % 6 / 12
    results = []
    for dtype in ("f4", "f8"):
        model = quick(bs.PiecewiseExponentialPH, intervals=np.array([8 / 12, 1.1], dtype))
        model.set_params(resolution=np.dtype(dtype).type(1 / 12))
        causes = outcome(time, dtype, entry=entry.astype(dtype), event=y["event"] * (1 + np.arange(80) % 2))
        fitted = bs.CompetingRisks(model).fit(X, causes)
        results.append(fitted.predict_cumulative_incidence(X[:2], time.astype(dtype), given=np.array(7 / 12, dtype)))
    assert_array_equal(*results)


def test_the_brier_score_of_scikit_survivals_cox_model_is_equal_in_float32_and_float64():
    time = np.ceil(y["time"] * 10).clip(3, 12) / 10
    # This makes the first time that is scored a jump of the curves, but not their first jump.
    time[:2] = 0.1
    single, double = (outcome(time, dtype).to_records(index=False) for dtype in ("f4", "f8"))
    scores = [
        neg_integrated_brier_scorer(CoxPHSurvivalAnalysis().fit(X, y_of_type), X, y_of_type)
        for y_of_type in (single, double)
    ]
    assert_allclose(*scores, rtol=1e-5)
