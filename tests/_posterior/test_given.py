"""Tests of the argument `given`, which conditions a prediction on a row being alive at some time."""

import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import bayessurv as bs
from tests.support.helpers import (
    WITH_HAZARD,
    every_estimator,
    ignore_convergence_warning,
    make_data,
    past_the_data,
    quick,
    with_entry,
)

pytestmark = [ignore_convergence_warning, past_the_data]
X, y = make_data(decimals=1)
# In these outcomes every row enters late, at time 2 or after.
LATE = with_entry(y["event"], y["time"] + 2, 2 + np.arange(60) % 2 * y["time"] / 4)
ROWS = X[:4]
# The time at which each of `ROWS` is known to be alive.
GIVEN = np.array([2.5, 0, 2.13, 3.3])
# The times of prediction are unsorted, and lie before, at and after those in `GIVEN`.
TIMES = np.array([3.5, 0, 2.5, 2.2, 9])


@cache
def fitted(cls):
    """Return an estimator of this class, fitted with short chains to the outcomes with late entry."""
    return quick(cls).fit(X, LATE)


@every_estimator
def test_a_conditional_curve_divides_each_draw_by_its_survival_at_the_given_time(cls):
    model, diagonal = fitted(cls), np.arange(4)
    at_given = model.predict_draws(ROWS, GIVEN, "cumulative_hazard", given=0)[:, diagonal, diagonal, None]
    cumulative = (model.predict_draws(ROWS, TIMES, "cumulative_hazard", given=0) - at_given).clip(min=0)
    draws = model.predict_draws(ROWS, TIMES, given=GIVEN)
    assert_allclose(draws, np.exp(-cumulative), rtol=1e-9)
    assert (draws[:, GIVEN[:, None] >= TIMES] == 1).all()
    assert_allclose(model.predict_survival_function(ROWS, True, times=TIMES, given=GIVEN), draws.mean(axis=0))
    minus_log = model.predict_cumulative_hazard_function(ROWS, True, times=TIMES, given=GIVEN)
    assert_allclose(np.exp(-minus_log), draws.mean(axis=0))
    band = model.predict_interval(ROWS, TIMES, given=GIVEN)
    assert_allclose(band, [draws.mean(axis=0), *np.quantile(draws, [0.025, 0.975], axis=0)])


@pytest.mark.parametrize("cls", WITH_HAZARD)
def test_the_hazard_is_the_slope_of_the_conditional_curve(cls):
    model, times = fitted(cls), np.array([2.03, 2.77, 4.01])
    ends = [model.predict_cumulative_hazard_function(ROWS, True, times=times + h, given=GIVEN) for h in (-1e-7, 1e-7)]
    hazard = model.predict_hazard_function(ROWS, True, times=times, given=GIVEN)
    assert_allclose(hazard, (ends[1] - ends[0]) / 2e-7, rtol=1e-5)
    assert_array_equal(model.predict_draws(ROWS, times, "hazard", given=GIVEN).any(axis=0), hazard > 0)


@every_estimator
def test_given_defaults_to_the_earliest_entry(cls):
    model = fitted(cls)
    assert_array_equal(model.predict_draws(ROWS, TIMES), model.predict_draws(ROWS, TIMES, given=2))
    assert_array_equal(model.predict_median(ROWS), model.predict_median(ROWS, given=2))
    assert_array_equal(model.predict_rmst(ROWS, 3), model.predict_rmst(ROWS, 3, given=2))
    assert model.predict_survival_function(ROWS)[0](2) == 1


@every_estimator
def test_a_row_gets_the_same_bits_alone_and_in_a_saved_curve(cls):
    model, given = fitted(cls), GIVEN.copy()
    together = model.predict_survival_function(ROWS, True, times=TIMES, given=given)
    functions = model.predict_survival_function(ROWS, given=given)
    # The curves must not follow a later change to the caller's array.
    given[:] = 0
    for row, function in enumerate(pickle.loads(pickle.dumps(functions))):
        alone = model.predict_survival_function(ROWS[[row]], True, times=TIMES, given=GIVEN[row])
        assert_array_equal([alone[0], function(TIMES)], [together[row]] * 2)


def test_splitting_many_rows_with_distinct_given_times_into_blocks_changes_no_value():
    model, given = fitted(bs.MonotoneAalen), np.linspace(2, 3, 30_000)
    rows = np.resize(X, (len(given), 2))
    every = model.predict_survival_function(rows, True, times=[3], given=given)
    assert_array_equal(
        every[::7001], model.predict_survival_function(rows[::7001], True, times=[3], given=given[::7001])
    )


@every_estimator
def test_the_median_counts_from_time_zero_and_the_restricted_mean_from_given(cls):
    model = fitted(cls)
    medians, areas = model.predict_median(ROWS, given=GIVEN), model.predict_rmst(ROWS, 3.2, given=GIVEN).estimate
    for row, start, median, area in zip(ROWS[:, None], GIVEN, medians, areas, strict=True):
        around = median * np.array([1 - 3e-6, 1 + 3e-6])
        before, after = model.predict_survival_function(row, True, times=around, given=start)[0]
        assert median > start and before > 0.5 >= after
        grid = np.linspace(start, max(start, 3.2), 10_000)
        survival = model.predict_survival_function(row, True, times=grid, given=start)[0]
        assert area == pytest.approx(np.trapezoid(survival, grid), rel=1e-3)


def test_a_conditional_curve_is_right_where_survival_from_zero_has_underflowed():
    outcome = with_entry(y["event"], 30 + y["time"], np.full(60, 30))
    model = bs.PiecewiseExponentialPH(intervals=1, random_state=0).fit(None, outcome)
    assert not model.predict_draws(None, [3000], given=0).any()
    assert_allclose(model.predict_draws(None, [3001], given=3000), model.predict_draws(None, [1], given=0))


def test_given_may_be_a_list_a_series_or_timedeltas_and_passes_through_a_pipeline():
    model = quick(bs.JumpHazard).fit(None, y)
    expected = model.predict_median(np.empty((2, 0)), given=[0.5, 1])
    for given in ([0.5, 1], pd.Series([0.5, 1], index=[7, 0]), pd.to_timedelta([12, 24], unit="h")):
        assert_array_equal(model.predict_median(None, given=given), expected)
    pipeline = make_pipeline(StandardScaler(), quick(bs.JumpHazard)).fit(X, y)
    assert (pipeline.predict_survival_function(ROWS, return_array=True, times=[1], given=1) == 1).all()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([1, 2], "given has 2 times, but X has 4 rows"),
        (-1, "given.*negative"),
        (np.nan, "given.*missing"),
        (1e9, "100 times"),
    ],
)
def test_an_invalid_given_is_refused(given, message):
    with pytest.raises(ValueError, match=message):
        fitted(bs.JumpHazard).predict_draws(ROWS, TIMES, given=given)


def test_a_horizon_before_the_earliest_entry_warns_and_gives_a_zero_area():
    with pytest.warns(UserWarning, match="horizon=1 is before the earliest entry at 2"):
        assert not fitted(bs.JumpHazard).predict_rmst(ROWS, 1).estimate.any()
