"""The forms of X and y that are accepted, the errors for unusable tables, and fits to unusual tables."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning
from sksurv.util import Surv

import bayessurv as bs
from bayessurv._input.outcome import read_outcome
from bayessurv._input.precision import merge_near_equal
from bayessurv.exceptions import ExtrapolationWarning, MisfitWarning, OutlierWarning
from bayessurv.priors import Gamma
from tests.support.helpers import (
    assert_valid_curves,
    curves,
    every_estimator,
    exact_times,
    far_rows,
    ignore_convergence_warning,
    ignore_misfit_warning,
    make_data,
    outcome_in_X,
    quick,
    with_entry,
)

pytestmark = ignore_convergence_warning
X, y = make_data(30, decimals=1)
EVENT = np.array([True, False, True, True])
TIME = np.array([2.0, 1.0, 0.5, 7.0])


@pytest.mark.parametrize(
    "form",
    [
        np.rec.fromarrays([TIME, EVENT], names="futime,dead"),
        np.rec.fromarrays([EVENT.astype("i1"), TIME.astype("f4")], names="a,b"),
        np.c_[EVENT, TIME],
        np.c_[TIME, EVENT],
        list(zip(EVENT.tolist(), TIME.tolist(), strict=True)),
        pd.DataFrame({"t": TIME, "e": EVENT}, index=[9, 3, 3, 0]),
        pd.DataFrame({"t": TIME, "e": EVENT}).to_numpy(),
        pd.DataFrame({"time": EVENT, "event": TIME}),
        pd.DataFrame({"e": pd.array(EVENT, "boolean"), "t": pd.array(TIME, "Float64")}),
        pd.DataFrame({"e": pd.array(EVENT, "Int8"), "t": pd.to_timedelta(TIME * 24, unit="h")}),
        pd.DataFrame({"e": pd.Categorical(EVENT), "t": TIME, "ENTRY": 0}),
        np.rec.fromarrays([EVENT, (TIME * 86400).astype("m8[s]")], names="e,t"),
    ],
)
def test_every_accepted_form_of_y_gives_the_same_outcome(form):
    outcome = read_outcome(form)
    assert_array_equal(outcome.event, EVENT)
    assert_array_equal(outcome.time, TIME)
    assert not outcome.entry.any()


def test_two_binary_columns_are_told_apart_by_type_or_name():
    for table in ({"a": [1.0, 1.0], "b": [False, True]}, {"time": [1, 1], "status": [0, 1]}):
        assert read_outcome(pd.DataFrame(table)).event.tolist() == [False, True]


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (np.c_[EVENT, [1, -2, 3, -4]], "2 rows with a negative time; the first is row 1"),
        (np.c_[EVENT, [1, 2, np.nan, 4]], "1 row with a missing time.*row 2"),
        (np.c_[EVENT, [1, 2, 3, np.inf]], "infinite time.*row 3"),
        (pd.DataFrame({"e": pd.array([1, None], "Int8"), "t": [3, 4]}), "missing event.*row 1"),
        (pd.DataFrame({"e": [1, 0], "t": pd.to_timedelta([3, None], unit="D")}), "missing time.*row 1"),
        (with_entry(EVENT, TIME, [0, 1, 0.6, 0]), "2 rows with an entry that is not before.*row 1"),
        (with_entry(EVENT, TIME, [0, -1, 0, 0]), "negative entry"),
        (with_entry(EVENT, TIME, [np.nan, 0, 0, 0]), "missing entry"),
        (np.c_[EVENT + 1, TIME], "1/2.*status == 2"),
        (np.c_[TIME, [0, 1, 2, 1]], "values such as 0, 1, 2"),
        (pd.DataFrame({"e": ["dead", "alive"], "t": [3, 4]}), "not numbers.*'dead'"),
        (np.c_[[0, 1], [1, 1]], "ambiguous.*boolean"),
        (TIME, "one column"),
        (TIME[:, None], "1 column"),
        (np.c_[EVENT, TIME, TIME], "named 'entry'"),
        (pd.DataFrame({"e": [1, 0], "t": pd.to_datetime(["2020-01-01"] * 2)}), "dates.*Subtract"),
    ],
)
def test_a_bad_y_is_refused_with_a_message_that_names_the_fault(bad, message):
    with pytest.raises(ValueError, match=message):
        bs.JumpHazard().fit(None, bad)


def _read_only(array):
    array.flags.writeable = False
    return array


@every_estimator
def test_every_accepted_form_of_X_gives_the_same_curves(cls):
    flags = (X > 1).astype(float)
    expected = curves(quick(cls).fit(flags, y), flags, [1])
    for form in (
        flags.astype("f4"),
        flags.astype(int),
        flags.astype(bool),
        np.asfortranarray(flags),
        _read_only(flags.copy()),
        flags.tolist(),
        sparse.csr_matrix(flags),
        pd.DataFrame(flags.astype(int)),
        pd.DataFrame({"a": pd.array(flags[:, 0], "Int64"), "b": pd.array(flags[:, 1] > 0, "boolean")}),
    ):
        assert_array_equal(curves(quick(cls).fit(form, _read_only(y.copy())), form, [1]), expected)


@pytest.mark.parametrize(
    ("column", "message"),
    [
        ([1, np.nan, 2, 3], "missing.*'odd'.*missing='impute'"),
        (pd.array([1, None, 2, 3], "Int64"), "missing.*'odd'.*missing='impute'"),
        ([1, np.inf, 2, 3], "infinite.*'odd'"),
        (pd.date_range("2020", periods=4), "dates.*'odd'"),
    ],
)
def test_a_bad_column_of_X_is_refused_by_name(column, message):
    with pytest.raises(ValueError, match=message):
        bs.JumpHazard().fit(pd.DataFrame({"fine": TIME, "odd": column}), np.c_[EVENT, TIME])


def test_bad_rows_and_times_are_refused_at_prediction():
    table = pd.DataFrame(X, columns=["a", "b"])
    model = quick(bs.JumpHazard).fit(table, y)
    for rows, times, message in [
        (table[["b", "a"]], [1], "same order"),
        (table[["a"]], [1], "missing:\n- b"),
        (None, [1], "fitted with 2 features"),
        (table, [-1], "negative"),
        (table, [np.nan], "missing"),
        (table, [None], "missing"),
        (table, [1e9], "100 times the last training time"),
        (table, [[1, 2]], "flat list"),
    ]:
        with pytest.raises(ValueError, match=message):
            curves(model, rows, times)
    with pytest.raises(ValueError, match="30 rows in X and 29 in y"):
        model.score(table, y[1:])
    assert_array_equal(curves(model, table, pd.to_timedelta([12], unit="h")), curves(model, table, 0.5))
    assert curves(model, table, []).shape == (30, 0)


@every_estimator
def test_times_that_differ_by_floating_point_error_count_as_equal(cls):
    clean, noisy = (Surv.from_arrays([True] * 4, [0.3, second, 0.5, 1.0]) for second in (0.3, 0.1 + 0.2))
    expected = curves(quick(cls).fit(None, clean), None, [0.3] * 3)
    assert_array_equal(curves(quick(cls).fit(None, noisy), None, [0.3, 0.1 + 0.2, 0.7 - 0.4]), expected)


def test_a_long_run_of_nearly_equal_times_is_not_merged_into_one():
    times = 1e9 + np.arange(1000.0)
    assert abs(merge_near_equal(times) - times).max() <= 10


@every_estimator
def test_at_time_zero_a_censored_row_is_ignored_and_an_event_is_moved_to_half_the_first_time(cls):
    rows = np.r_[X, [[9, 9], [1, 1]]]
    zeros = Surv.from_arrays(np.r_[y["event"], False, True], np.r_[y["time"], 0, 0])
    meant = Surv.from_arrays(np.r_[y["event"], True], np.r_[y["time"], y["time"].min() / 2])
    model = exact_times(quick(cls)).fit(rows, zeros)
    expected = exact_times(quick(cls)).fit(np.r_[X, [[1, 1]]], meant)
    assert_array_equal(curves(model, X, [0, 1]), curves(expected, X, [0, 1]))
    if hasattr(model, "loo"):
        first_event = expected.log_predictive([[1, 1]], meant[-1:])[0]
    else:
        # A gamma process scores the event by the interval from zero to the typical gap between event times.
        first_event = pytest.approx(np.log((1 - curves(model, [[1, 1]], [0.1])[0, 0]) / 0.1))
    assert model.log_predictive(rows, zeros)[-2:].tolist() == [0, first_event]


def _odd_tables():
    """Return X and y for each of several valid but extreme tables, by name."""
    rng, flag = np.random.default_rng(0), (X[:, 0] > 1).astype(float)
    wide, wide_y = make_data(100, 300)
    return {
        "collinear": (np.c_[X, X[:, 0], X.sum(axis=1), flag, 1 - flag, np.zeros(30), np.ones(30)], y),
        "separating": (np.c_[X, y["event"], -y["time"]], y),
        "one non-zero": (np.c_[X, np.eye(30)[3]], y),
        "outliers": (np.r_[[[30, 1], [1, -30]], X[2:]], y),
        "huge values": (X * [1e200, 1e-200], y),
        "wide": (wide, Surv.from_arrays(wide_y["event"], rng.exponential(size=100))),
        "two rows": (X[:2], Surv.from_arrays([True, False], [1, 2])),
        "one row": (X[:1], Surv.from_arrays([True], [3])),
        "one event": (X, Surv.from_arrays(np.arange(30) == 4, y["time"])),
        "all times equal": (X, Surv.from_arrays(y["event"], np.full(30, 5))),
        "all fail at once": (X, Surv.from_arrays(np.ones(30, bool), np.full(30, 5))),
        "times of all sizes": (X, Surv.from_arrays(y["event"], np.geomspace(1e-9, 1e6, 30))),
        "nobody at risk for a while": (X, with_entry(y["event"], y["time"] + 9 * flag, 9 * flag)),
    }


def assert_usable(model, rows, outcome):
    """Check that the curves are valid and all answers finite, also for rows and times far outside the data."""
    times = model.unique_times_[-1] * np.array([0, 1e-6, 0.2, 0.5, 1, 3, 100])
    far = rows.mean(axis=0) + 50 * np.ptp(rows, axis=0) * np.array([[1], [-1]])
    assert_valid_curves(curves(model, np.r_[rows[:5], far], times))
    assert np.isfinite(model.predict_cumulative_hazard_function(far, True, times=times)).all()
    assert np.isfinite([*model.predict(far), model.score(rows, outcome), *model.dic(rows, outcome)]).all()
    if hasattr(model, "predict_hazard_function"):
        assert np.isfinite(model.predict_hazard_function(far, True, times=times)).all()


# Each of these tables may draw the warning that is listed for it.
_MAY_WARN = {
    "outliers": OutlierWarning,
    "all times equal": MisfitWarning,
    "all fail at once": MisfitWarning,
    "times of all sizes": MisfitWarning,
    "nobody at risk for a while": ExtrapolationWarning,
}


@far_rows
@every_estimator
@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[outcome_in_X] if name == "separating" else []) for name in _odd_tables()]
)
def test_extreme_tables_give_usable_fits(cls, name):
    rows, outcome = _odd_tables()[name]
    with warnings.catch_warnings(action="ignore", category=_MAY_WARN.get(name, ConvergenceWarning)):
        # Under separation the coefficients have far to go, and a chain that has not arrived would draw a misfit
        # warning.
        n = 100 if name == "separating" else 10
        model = quick(cls, n_draws=n, n_warmup=30 + n).fit(rows, outcome)
    assert_usable(model, rows, outcome)


@far_rows
@every_estimator
def test_no_events_warns_and_fits(cls):
    censored = Surv.from_arrays(np.zeros(30, bool), y["time"])
    with pytest.warns(UserWarning, match="no events.*rests on the prior"):
        model = quick(cls).fit(X, censored)
    assert_usable(model, X, censored)
    assert curves(model, X.mean(axis=0, keepdims=True), [1]) > 0.9


def _sizes(low=-3, high=3):
    """Return a strategy for positive numbers from 10**low to 10**high."""
    return st.floats(low, high).map(lambda power: 10.0**power)


def _hyperparameters(low=-3, high=3):
    """Return a strategy for "auto", a fixed number, or a Gamma prior, with a value or mean from 10**low to 10**high."""
    learned = st.builds(lambda shape, mean: Gamma(shape, shape / mean), _sizes(-2, 2), _sizes(low, high))
    return st.one_of(st.just("auto"), _sizes(low, high), learned)


_RATES = _hyperparameters(high=0.7)
_JUMP_TIMES = st.sampled_from(["events", "uniform", [0, 1e-9, 1], [0.2, 0.3], [5, 6]])
_PRIORS = {
    bs.JumpHazard: {
        "jump_times": _JUMP_TIMES,
        "mu": _RATES,
        "alpha": _hyperparameters(),
        "nu": _hyperparameters(),
        "alpha0": _sizes(),
        "beta0": _sizes(),
        "trend": st.sampled_from([None, "increasing", "decreasing"]),
    },
    bs.ShotNoiseHazard: {
        "a": _RATES,
        "p": _sizes(high=0.7),
        "q": _sizes(),
        "b": st.sampled_from([1, 1.001, 2, 8]),
    },
    bs.MonotoneAalen: {"a0": _sizes(), "b0": _sizes(), "a": _hyperparameters(), "c": _sizes(), "d": _RATES},
    bs.PiecewiseExponentialPH: {"intervals": st.integers(1, 30), "alpha0": _sizes(), "alpha1": _sizes()},
    bs.GammaWearPH: {"c": _hyperparameters(-4, 12), "intervals": st.just([0.5, 50.0]), "alpha0": _sizes()},
    bs.GammaProcessPH: {
        "theta": _hyperparameters(),
        "lam": _hyperparameters(),
        "shape": _hyperparameters(-1, 1),
    },
}


@ignore_misfit_warning
@pytest.mark.filterwarnings("ignore::bayessurv.exceptions.OutlierWarning", "ignore:Fewer than 5 rows")
@every_estimator
@settings(max_examples=30, derandomize=True, deadline=None, database=None)
@given(data=st.data())
def test_any_small_table_under_any_prior_gives_a_usable_fit_or_is_refused_for_too_many_jumps(cls, data):
    n, n_columns = data.draw(st.integers(1, 12)), data.draw(st.integers(0, 3))
    cells = st.sampled_from([0, 1, -1, 1e-3, 40, 2000])
    rows = np.reshape(data.draw(st.lists(cells, min_size=n * n_columns, max_size=n * n_columns)), (n, n_columns))
    time = np.array(data.draw(st.lists(st.sampled_from([1e-4, 0.3, 0.1 + 0.2, 1, 2.5]), min_size=n, max_size=n)))
    event = [True, *data.draw(st.lists(st.booleans(), min_size=n - 1, max_size=n - 1))]
    entry = time * data.draw(st.lists(st.sampled_from([0, 0, 0.9]), min_size=n, max_size=n))
    priors = _PRIORS[cls] | (
        {} if cls is bs.MonotoneAalen else {"coef_scale": _hyperparameters(), "center": st.booleans()}
    )
    model = quick(cls, n_draws=10, n_warmup=30, **data.draw(st.fixed_dictionaries({}, optional=priors)))
    outcome = with_entry(event, time, entry)
    try:
        model.fit(rows, outcome)
    except ValueError as error:
        assert "gives ten jumps" in str(error)
    else:
        assert_usable(model, rows, outcome)


@far_rows
def test_a_relative_risk_that_overflows_at_the_posterior_mode_still_gives_curves():
    """The one event's risk would be e^2000 at the mode."""
    rows, outcome = np.array([[0, 2000.0], [0, 0]]), with_entry([True, False], [1e-4, 1e-4], [9e-5, 0])
    assert_usable(quick(bs.GammaWearPH, c=0.1, center=False, coef_scale=1.0).fit(rows, outcome), rows, outcome)
