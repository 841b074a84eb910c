"""Seeded property-based tests: of the readers of X and y, and of what every curve must obey."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from helpers import (
    WITH_HAZARD,
    assert_valid_curves,
    curves,
    every_estimator,
    far_rows,
    make_data,
    past_the_data,
    quick,
    short_chains,
    with_entry,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import bayessurv as bs
from bayessurv._data.at_risk import RiskSets
from bayessurv._data.covariates import read_covariates
from bayessurv._data.outcome import read_outcome
from bayessurv._data.training import TrainingData

pytestmark = [short_chains, far_rows, past_the_data]


def seeded(max_examples):
    return settings(max_examples=max_examples, derandomize=True, deadline=None, database=None)


JUNK = st.sampled_from([None, np.nan, np.inf, -np.inf, pd.NA, pd.NaT, "a", "", b"1", 1j, pd.Timestamp(0), [1], {}])
NUMBERS = st.one_of(st.booleans(), st.integers(-3, 3), st.floats(-1e6, 1e6))


@st.composite
def outcomes(draw):
    """Times in quarters, which every form below holds exactly. The last is above one, so it is no event flag."""
    n = draw(st.integers(1, 10))
    time = np.r_[draw(arrays(int, n - 1, elements=st.integers(0, 40))), draw(st.integers(5, 40))]
    entry = (time * draw(arrays(float, n, elements=st.sampled_from([0, 0, 0.5, 0.9])))).astype(int)
    return draw(arrays(bool, n)), time / 4, entry / 4


@seeded(200)
@given(outcomes(), st.data())
def test_every_form_of_y_reads_the_same(outcome, data):
    event, time, entry = outcome
    flags = pd.Series(event).astype(data.draw(st.sampled_from([bool, "boolean", "i1", "Int64", "f4", object])))
    clock = data.draw(st.sampled_from([np.float32, np.float64, lambda days: pd.to_timedelta(days, unit="D")]))
    names = data.draw(st.sampled_from([("event", "time"), ("time", "event"), ("a", "b"), ("died", "weeks")]))
    table = pd.DataFrame({names[0]: flags, names[1]: clock(time), "Entry": clock(entry)})
    table = table[data.draw(st.permutations(list(table)))].set_axis(np.arange(len(time))[::-1] // 2)
    y = table if data.draw(st.booleans()) else table.to_records(index=False)
    read = read_outcome(y)
    assert_array_equal([read.event, read.time, read.entry], outcome)
    again = read_outcome(read.structured())
    assert_array_equal([again.event, again.time, again.entry], outcome)


@seeded(200)
@given(outcomes(), st.data())
def test_one_bad_cell_in_y_is_refused(outcome, data):
    table = pd.DataFrame(dict(zip(["event", "time", "entry"], outcome, strict=True))).astype(object)
    bad = data.draw(JUNK | st.floats(max_value=-1e-300))
    table.iat[data.draw(st.integers(0, len(table) - 1)), data.draw(st.integers(0, 2))] = bad
    with pytest.raises(ValueError, match=r"\by\b"):
        read_outcome(table)


@seeded(300)
@given(arrays(object, st.tuples(st.integers(0, 3), st.integers(1, 4)), elements=NUMBERS | NUMBERS | JUNK))
def test_any_y_is_read_as_a_valid_outcome_or_refused(cells):
    try:
        y = read_outcome(pd.DataFrame(cells, columns=["a", "b", "entry", "d"][: cells.shape[1]]))
    except ValueError as error:
        assert "y" in str(error).replace("'", " ").split()
    else:
        assert y.event.dtype == bool and np.isfinite(y.time).all() and len(y) == len(cells)
        assert ((y.entry == 0) & (y.time >= 0) | (y.entry > 0) & (y.entry < y.time)).all()


@seeded(200)
@given(outcomes())
def test_risk_sets_hold_each_rows_time_at_risk_and_its_event(outcome):
    data = TrainingData.from_rows(np.empty((len(outcome[0]), 0)), read_outcome(with_entry(*outcome)))
    sets = RiskSets.from_outcome(data.y)
    assert_array_equal([sets.edges[sets.start], sets.edges[sets.stop]], [data.y.entry, data.y.time])
    times = np.repeat(data.events.values, data.events.weights)
    assert_array_equal(np.repeat(sets.event_times, sets.weights[sets.event_rows]), times)
    assert_array_equal(sets.n_events, [(times == edge).sum() for edge in sets.edges[1:]])
    assert sets.n_events.sum() == outcome[0].sum()


TABLES = arrays(float, st.tuples(st.integers(1, 6), st.integers(1, 4)), elements=st.floats(-1e6, 1e6, width=32))
FORMS_OF_X = [
    np.ndarray.tolist,
    np.asfortranarray,
    lambda X: X.astype("f4"),
    lambda X: X.astype(">f8"),
    lambda X: X.astype(object),
    lambda X: np.repeat(X, 2, axis=1)[:, ::2],
    sparse.csr_matrix,
    sparse.coo_array,
    pd.DataFrame,
    lambda X: pd.DataFrame(X).add_prefix("x").convert_dtypes(),
    lambda X: pd.DataFrame(X).astype(object),
]


@seeded(200)
@given(TABLES, st.sampled_from(FORMS_OF_X))
def test_every_form_of_X_reads_the_same(X, form):
    model = bs.JumpHazard()
    for reset in (True, False):
        read = read_covariates(model, form(X), reset=reset)
        assert read.dtype == np.float64 and read.flags.c_contiguous
        assert_array_equal(read, X)
    assert model.n_features_in_ == X.shape[1]


@seeded(200)
@given(TABLES, JUNK, st.data())
def test_one_bad_cell_in_X_is_refused_with_its_column(X, bad, data):
    table = pd.DataFrame(X).add_prefix("x").astype(object)
    row, column = (data.draw(st.integers(0, n - 1)) for n in X.shape)
    table.iat[row, column] = bad
    with pytest.raises((ValueError, TypeError), match=f"column 'x{column}'"):
        read_covariates(bs.JumpHazard(), table, reset=True)


X, y = make_data(40, decimals=1)
LAST = y["time"].max()
ROWS = arrays(float, st.tuples(st.integers(1, 4), st.just(2)), elements=st.floats(-3, 5) | st.floats(-1e8, 1e8))
TIMES = arrays(
    float, st.integers(1, 6), elements=st.floats(0, LAST) | st.floats(0, 100 * LAST) | st.sampled_from(list(y["time"]))
)


@cache
def fitted(cls, late):
    return quick(cls, n_draws=15).fit(X, with_entry(y["event"], y["time"], late * y["time"] / 3))


@every_estimator
@seeded(40)
@given(rows=ROWS, times=TIMES, late=st.booleans())
def test_what_every_curve_obeys(cls, rows, times, late):
    model, times = fitted(cls, late), np.sort(np.r_[0, times])
    survival, draws = curves(model, rows, times), model.predict_draws(rows, times)
    assert_valid_curves(survival)
    assert_valid_curves(draws)
    assert (draws[:, :, 0] == 1).all()
    assert_allclose(survival, draws.mean(axis=0), rtol=1e-11, atol=1e-300)
    cumulative = model.predict_cumulative_hazard_function(rows, True, times=times)
    assert np.isfinite(cumulative).all()
    assert_allclose(np.exp(-cumulative), survival, rtol=1e-11, atol=1e-300)
    band = model.predict_interval(rows, times)
    assert ((draws.min(axis=0) <= band.lower) & (band.lower <= band.upper) & (band.upper <= draws.max(axis=0))).all()
    if cls in WITH_HAZARD:
        hazard = model.predict_hazard_function(rows, True, times=times)
        assert (np.isfinite(hazard) & (hazard >= 0)).all()


@every_estimator
@seeded(40)
@given(rows=ROWS, times=TIMES, late=st.booleans(), data=st.data())
def test_a_value_is_the_same_whatever_else_is_asked(cls, rows, times, late, data):
    model = fitted(cls, late)
    row, time = data.draw(st.integers(0, len(rows) - 1)), data.draw(st.integers(0, len(times) - 1))
    alone = rows[[row]], times[[time]]
    assert_array_equal(model.predict_draws(*alone)[:, 0, 0], model.predict_draws(rows, times)[:, row, time])
    assert curves(model, *alone) == curves(model, rows, times)[row, time]
    assert curves(model, *alone) == model.predict_survival_function(rows)[row](times[time])


@every_estimator
@seeded(15)
@given(rows=ROWS, horizon=st.floats(0, 2 * LAST), late=st.booleans())
def test_the_median_and_the_restricted_mean_belong_to_the_curve(cls, rows, horizon, late):
    model, grid = fitted(cls, late), np.linspace(0, horizon, 201)
    survival = model.predict_survival_function(rows, True, times=grid, given=0)
    area = model.predict_rmst(rows, horizon, given=0).estimate
    # A falling curve's area lies between its two step sums, and the method promises 0.1%.
    assert (survival[:, 1:].mean(axis=1) * horizon * 0.999 <= area).all()
    assert (area <= survival[:, :-1].mean(axis=1) * horizon * 1.001).all()
    for row, median in zip(rows[:, None], model.predict_median(rows), strict=True):
        around = np.array([0.999 * median - np.finfo(float).tiny, 1.001 * median])  # a median may underflow
        before, after = curves(model, row, around.clip(0, 100 * LAST))[0]
        # A wild row can kill half the draws at once, which leaves a stretch at one half up to rounding.
        assert before > 0.5 - 1e-14 and (after < 0.5 + 1e-14 or np.isinf(median))
