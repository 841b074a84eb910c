"""Tests that are particular to MonotoneAalen: its constraints on the signs of effects, and its table of effects."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bayessurv import MonotoneAalen
from bayessurv.datasets import load_rossi
from bayessurv.exceptions import OutlierWarning
from tests.support.helpers import assert_valid_curves, ignore_convergence_warning, make_data, quick

pytestmark = ignore_convergence_warning
X, y = load_rossi()


def test_a_constraint_that_the_data_oppose_gives_a_warning_with_the_column_and_advice():
    with pytest.warns(UserWarning, match=r"'age' clearly lower.*pass -1 or 0") as caught:
        quick(MonotoneAalen, monotonic_cst=1).fit(X, y)
    assert "prio" not in str(caught[0].message) and caught[0].filename == __file__
    with pytest.warns(UserWarning, match=r"'prio' clearly raise.*pass 1 or 0"):
        quick(MonotoneAalen, monotonic_cst={"prio": -1}).fit(X, y)
    # These constraints agree with the data. Any warning would fail the test, since pytest turns warnings into errors.
    quick(MonotoneAalen, monotonic_cst={"age": -1, "prio": 1}).fit(X, y)


def test_columns_of_noise_give_no_warning_about_their_constraints():
    quick(MonotoneAalen, monotonic_cst=1).fit(np.random.default_rng(0).normal(size=(432, 20)), y)


def test_monotonic_cst_as_a_list_or_a_dict_gives_the_same_fit_and_bad_values_are_refused():
    table = X[["age", "fin", "prio"]]
    as_list = quick(MonotoneAalen, monotonic_cst=[-1, 0, 1]).fit(table, y)
    as_dict = quick(MonotoneAalen, monotonic_cst={"prio": 1, "age": -1}).fit(table, y)
    assert_array_equal(as_list.predict(table), as_dict.predict(table))
    assert list(as_dict.summary().index) == [
        f"n_jumps[{t}]" for t in ("intercept", "age -", "fin +", "fin -", "prio +")
    ]
    effects = as_dict.effects([10, 52])
    assert (effects.loc["age", "upper"] < 0).all() and (effects.loc["prio", "lower"] > 0).all()
    for bad, message in (
        ([1, 1], "2 values.*3 columns"),
        ({"sex": 1}, "must name a column.*sex"),
        (2, "monotonic_cst"),
    ):
        with pytest.raises(ValueError, match=message):
            MonotoneAalen(monotonic_cst=bad).fit(table, y)
    with pytest.raises(ValueError, match="no column names"):
        MonotoneAalen(monotonic_cst={"age": 1}).fit(table.to_numpy(), y)


@pytest.mark.parametrize("shift", [True, False])
@pytest.mark.parametrize(("cumulative", "kind"), [(True, "cumulative_hazard"), (False, "hazard")])
def test_effects_add_up_to_the_predictions(shift, cumulative, kind):
    rows, outcome = make_data()
    rows += 1
    model, times = quick(MonotoneAalen, shift=shift).fit(rows, outcome), [2.0, 0.5]
    effects = model.effects(times, cumulative)
    assert list(effects.index) == [(term, time) for term in ("intercept", "x0", "x1") for time in times]
    design = np.c_[np.ones(60), rows - rows.min(axis=0) if shift else rows]
    assert_allclose(
        design @ effects["mean"].to_numpy().reshape(3, 2), model.predict_draws(rows, times, kind).mean(axis=0)
    )


def test_no_survival_curve_rises_for_rows_far_outside_the_data():
    rows = X.iloc[:20] * np.random.default_rng(0).normal(0, 30, (20, 7))
    with pytest.warns(OutlierWarning, match="far outside"):
        assert_valid_curves(quick(MonotoneAalen).fit(X, y).predict_draws(rows, np.arange(100.0)))


def test_without_shift_columns_must_not_be_negative():
    with pytest.raises(ValueError, match="shift=False.*'age'"):
        MonotoneAalen(shift=False).fit(X.assign(age=X["age"] - 20), y)


@pytest.mark.parametrize("cumulative", [True, False])
def test_the_median_and_the_simultaneous_band_of_effects_match_the_draws(cumulative, monkeypatch):
    X, y = make_data()
    model, times = quick(MonotoneAalen, shift=False, n_draws=500).fit(X, y), np.linspace(1.5, 0.1, 30)
    rows = model.predict_draws(np.eye(3)[:, 1:], times, "cumulative_hazard" if cumulative else "hazard")
    # The first row is all zeros, and gives the intercept. Subtracting it from the other two gives the columns' effects.
    draws = rows - rows[:, :1] * [[0], [1], [1]]
    pointwise, band = (model.effects(times, cumulative, 0.9, simultaneous) for simultaneous in (False, True))
    assert list(band) == ["mean", "sd", "lower", "upper", "median"]
    assert_allclose(band["median"], np.median(draws, axis=0).ravel())
    assert_array_equal(band[["mean", "sd", "median"]], pointwise[["mean", "sd", "median"]])

    def share_inside(table):
        """Return, for each effect, the share of draws that lie within the table's bounds at all times."""
        lower, upper = table[["lower", "upper"]].to_numpy().T.reshape(2, 3, 30)
        return ((lower - 1e-12 <= draws) & (draws <= upper + 1e-12)).all(axis=2).mean(axis=0)

    assert (share_inside(pointwise) < 0.85).all()
    assert ((share_inside(band) >= 0.9) & (share_inside(band) < 0.92)).all()
    # The band must not change when a limit on memory splits the work into blocks.
    monkeypatch.setattr("bayessurv._posterior.blocks.VALUES_PER_BLOCK", 5000)
    assert_array_equal(model.effects(times, cumulative, 0.9, simultaneous=True), band)
