"""Seeded property-based tests of the readers of X and y."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_array_equal
from scipy import sparse

from bayessurv._input.design import Design
from bayessurv._input.outcome import read_outcome
from bayessurv._risk_sets.at_risk import RiskSets
from tests.support.helpers import (
    far_rows,
    ignore_convergence_warning,
    past_the_data,
    training_data,
    with_entry,
)
from tests.support.strategies import seeded

pytestmark = [ignore_convergence_warning, far_rows, past_the_data]
JUNK = st.sampled_from([None, np.nan, np.inf, -np.inf, pd.NA, pd.NaT, "a", "", b"1", 1j, pd.Timestamp(0), [1], {}])
NUMBERS = st.one_of(st.booleans(), st.integers(-3, 3), st.floats(-1e6, 1e6))


@st.composite
def outcomes(draw):
    """Draw event flags, times and entries. The times are in quarters, which every type below holds exactly.

    The last time is above one, so that the column of times cannot be taken for an event flag.
    """
    n = draw(st.integers(1, 10))
    time = np.r_[draw(arrays(int, n - 1, elements=st.integers(0, 40))), draw(st.integers(5, 40))]
    entry = (time * draw(arrays(float, n, elements=st.sampled_from([0, 0, 0.5, 0.9])))).astype(int)
    return draw(arrays(bool, n)), time / 4, entry / 4


@seeded(200)
@given(outcomes(), st.data())
def test_every_form_of_y_reads_the_same(outcome, data):
    event, time, entry = outcome
    flags = pd.Series(event).astype(data.draw(st.sampled_from([bool, "boolean", "i1", "Int64", "f4", object])))
    convert_times = data.draw(st.sampled_from([np.float32, np.float64, lambda days: pd.to_timedelta(days, unit="D")]))
    names = data.draw(st.sampled_from([("event", "time"), ("time", "event"), ("a", "b"), ("died", "weeks")]))
    table = pd.DataFrame({names[0]: flags, names[1]: convert_times(time), "Entry": convert_times(entry)})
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
    data = training_data(np.empty((len(outcome[0]), 0)), with_entry(*outcome))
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
    design, rows = Design.learn("JumpHazard", form(X))
    for read in (rows.covariates, design.read(form(X)).covariates):
        assert read.dtype == np.float64 and read.flags.c_contiguous
        assert_array_equal(read, X)
    assert design.n_columns == X.shape[1]


@seeded(200)
@given(TABLES, JUNK, st.data())
def test_one_bad_cell_in_X_is_refused_with_its_column(X, bad, data):
    table = pd.DataFrame(X).add_prefix("x").astype(object)
    row, column = (data.draw(st.integers(0, n - 1)) for n in X.shape)
    design, _ = Design.learn("JumpHazard", table)
    table.iat[row, column] = bad
    with pytest.raises((ValueError, TypeError), match=f"column 'x{column}'"):
        # In `fit`, text would make the column a factor.
        design.read(table) if isinstance(bad, str | bytes) else Design.learn("JumpHazard", table)
