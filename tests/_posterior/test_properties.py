"""Seeded property-based tests of what every predicted curve must obey, even for extreme rows and times."""

from functools import cache

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal

from tests.support.helpers import (
    WITH_HAZARD,
    assert_valid_curves,
    curves,
    every_estimator,
    far_rows,
    ignore_convergence_warning,
    make_data,
    past_the_data,
    quick,
    with_entry,
)
from tests.support.strategies import seeded

pytestmark = [ignore_convergence_warning, far_rows, past_the_data]
X, y = make_data(40, decimals=1)
LAST_TIME = y["time"].max()
ROWS = arrays(float, st.tuples(st.integers(1, 4), st.just(2)), elements=st.floats(-3, 5) | st.floats(-1e8, 1e8))
TIMES = arrays(
    float,
    st.integers(1, 6),
    elements=st.floats(0, LAST_TIME) | st.floats(0, 100 * LAST_TIME) | st.sampled_from(list(y["time"])),
)


@cache
def fitted(cls, late):
    """Return an estimator of this class fitted with short chains. If `late`, rows enter at a third of their times."""
    return quick(cls, n_draws=15).fit(X, with_entry(y["event"], y["time"], y["time"] / 3 if late else np.zeros(len(y))))


@every_estimator
@seeded(40)
@given(rows=ROWS, times=TIMES, late=st.booleans())
def test_curves_are_valid_and_agree_with_their_draws_and_bands(cls, rows, times, late):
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
def test_a_value_does_not_depend_on_the_other_rows_and_times_requested(cls, rows, times, late, data):
    model = fitted(cls, late)
    row, time = data.draw(st.integers(0, len(rows) - 1)), data.draw(st.integers(0, len(times) - 1))
    alone = rows[[row]], times[[time]]
    assert_array_equal(model.predict_draws(*alone)[:, 0, 0], model.predict_draws(rows, times)[:, row, time])
    assert curves(model, *alone) == curves(model, rows, times)[row, time]
    assert curves(model, *alone) == model.predict_survival_function(rows)[row](times[time])


@every_estimator
@seeded(15)
@given(rows=ROWS, horizon=st.floats(0, 2 * LAST_TIME), late=st.booleans())
def test_the_median_and_the_restricted_mean_agree_with_the_survival_curve(cls, rows, horizon, late):
    model, grid = fitted(cls, late), np.linspace(0, horizon, 201)
    survival = model.predict_survival_function(rows, True, times=grid, given=0)
    area = model.predict_rmst(rows, horizon, given=0).estimate
    # A falling curve's area lies between its two step sums, and the method promises 0.1%.
    assert (survival[:, 1:].mean(axis=1) * horizon * 0.999 <= area).all()
    assert (area <= survival[:, :-1].mean(axis=1) * horizon * 1.001).all()
    for row, median in zip(rows[:, None], model.predict_median(rows), strict=True):
        # A median may underflow, so the earlier time is also lowered by the smallest normal float.
        around = np.array([0.999 * median - np.finfo(float).tiny, 1.001 * median])
        before, after = curves(model, row, around.clip(0, 100 * LAST_TIME))[0]
        # For an extreme row, survival may fall to zero at once in half of the draws. The mean curve then stays at one
        # half, up to rounding, for a stretch of time.
        assert before > 0.5 - 1e-14 and (after < 0.5 + 1e-14 or np.isinf(median))
