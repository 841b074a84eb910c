"""Tests of the default priors on awkward data, against Kaplan-Meier and Cox. Any warning not asked for is an error.

`SHAPES` names hazards that are hard to fit; "cure" is one with a cured fraction. The `FLEXIBLE` estimators must follow
every shape, while the `RIGID` ones may warn instead. The error from `fit_and_judge` or `curve_error` is the gap to the
classical estimate, scaled so that a right fit has at most one. A wild value is an extreme one, such as the code 9999.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sksurv import datasets
from sksurv.linear_model import CoxPHSurvivalAnalysis
from sksurv.util import Surv

import bayessurv as bs
from bayessurv.exceptions import OutlierWarning
from bayessurv.priors import Gamma
from tests.support import band_coverage, tables
from tests.support.hard_shapes import FLEXIBLE, RIGID, SHAPES, curve_error, fit_and_judge, simulate
from tests.support.helpers import (
    ESTIMATORS,
    PROPORTIONAL,
    STANDARD_ERRORS,
    assert_mean,
    curves,
    ignore_convergence_warning,
    make_data,
    quick,
    with_entry,
)

every_flexible = pytest.mark.parametrize("cls", FLEXIBLE)


@every_flexible
@pytest.mark.parametrize(
    ("shape", "n_rows"), [(shape, 100) for shape in SHAPES] + [(shape, 3000) for shape in list(SHAPES)[:3]]
)
@pytest.mark.study
def test_flexible_models_fit_hazards_that_are_far_from_flat_without_a_warning(cls, shape, n_rows):
    error, warned = fit_and_judge(cls, *simulate(shape, n_rows))
    assert error <= 1 and not warned


@pytest.mark.parametrize("cls", RIGID)
@pytest.mark.parametrize("shape", ["bathtub", "two waves", "cure"])
@pytest.mark.study
def test_rigid_models_either_fit_hazards_that_are_far_from_flat_or_warn(cls, shape):
    error, warned = fit_and_judge(cls, *simulate(shape, 600))
    assert error > 0.5 if "MisfitWarning" in warned else error <= 1


@every_flexible
@pytest.mark.parametrize("name", ["aids", "bmt", "breast_cancer", "cgvhd", "gbsg2", "veterans_lung_cancer", "whas500"])
def test_default_fits_to_public_studies_follow_kaplan_meier(cls, name):
    y = getattr(datasets, f"load_{name}")()[1]
    event, time = y.dtype.names
    error, warned = fit_and_judge(cls, None, Surv.from_arrays(y[event] > 0, y[time]))
    assert error <= 1 and not warned


@pytest.mark.parametrize("cls", [bs.JumpHazard, bs.PiecewiseExponentialPH])
def test_the_median_age_at_death_in_flchain_is_right_under_delayed_entry(cls):
    X, y = tables.load("flchain", ["age"])
    age, years = X["age"].to_numpy(), y["time"].clip(min=0.5) / 365.25
    model = cls(random_state=0).fit(None, with_entry(y["event"], age + years, age))
    assert model.predict_median(None) == pytest.approx([83.6], abs=0.5)


def test_a_steeply_falling_hazard_does_not_inflate_the_coefficient():
    X, y = simulate("steep fall", 600)
    model = bs.PiecewiseExponentialPH(random_state=0).fit(X, y)
    # The tolerance is half a standard error.
    assert model.coef_ == pytest.approx(CoxPHSurvivalAnalysis().fit(X, y).coef_, abs=0.025)
    assert model.coef_ == pytest.approx([0.7], abs=0.15)


def test_the_fit_follows_kaplan_meier_when_event_times_span_over_16_orders_of_magnitude():
    exponentials = np.random.default_rng(0).exponential(size=400)
    y = Surv.from_arrays(exponentials < 2, exponentials.clip(max=2) ** 10)
    # This hazard needs some 50 jumps, which mix slowly, so the chains are thinned.
    assert curve_error(bs.JumpHazard(thin=3, random_state=0).fit(None, y), None, y) <= 1


@every_flexible
def test_survival_levels_off_at_the_cured_fraction_when_the_events_end(cls):
    X, y = simulate("cure", 600, coef=0)
    # Nobody is censored by time 100, so the share alive is simply counted.
    alive = np.mean(y["time"] > 100)
    assert alive == pytest.approx(0.59, abs=0.04)
    assert_allclose(curves(cls(random_state=0).fit(X, y), X, [100, 3000]).mean(axis=0), alive, atol=0.02)


def test_one_wild_time_leaves_the_effect_of_marriage_unchanged():
    X, y = bs.datasets.load_rossi()
    y["week"][y["arrest"].argmin()] = 99_999
    model = bs.PiecewiseExponentialPH(random_state=0).fit(X, y)
    assert model.summary().loc["mar", "mean"] == pytest.approx(-0.43, abs=0.1)


@every_flexible
@pytest.mark.parametrize(("event", "time"), [(False, 99_999), (False, 1e7), (True, 99_999)])
def test_one_wild_time_leaves_every_effect_close_to_cox(cls, event, time):
    X, y = bs.datasets.load_rossi()
    y["week"][(y["arrest"] == event).argmax()] = time
    table = cls(random_state=0).fit(X, y).summary().loc[X.columns]
    assert (abs(table["mean"] - CoxPHSurvivalAnalysis(ties="efron").fit(X, y).coef_) < 0.75 * table["sd"]).all()


@pytest.mark.parametrize("cls", PROPORTIONAL)
@pytest.mark.parametrize("code", [9999, 1e9])
def test_one_wild_value_that_does_not_affect_cox_leaves_the_effect_unchanged(cls, code):
    X, y = bs.datasets.load_rossi()
    age = X[["age"]].astype(float)
    age.iloc[y["arrest"].argmin()] = code
    with pytest.warns(OutlierWarning, match="'age' has 1 such as .* from 17 to 44"):
        assert cls(random_state=0).fit(age, y).coef_ == pytest.approx([-0.073], abs=0.006)


@ignore_convergence_warning
def test_the_automatic_centre_and_scale_suit_rare_skewed_and_wild_columns():
    rng, (_, y) = np.random.default_rng(0), make_data(400)
    rare, skewed, plain = np.arange(400) < 3, rng.lognormal(size=400), rng.normal(50, 10, 400)
    X = np.c_[rare, skewed, np.r_[[9999] * 5, plain[5:]], np.r_[999, rare[1:]]]
    with pytest.warns(OutlierWarning, match="'x2' has 5 such as 9999.*'x3' has 1 such as 999, while the rest.*0 to 1"):
        automatic, given = quick(bs.JumpHazard).fit(X, y).priors_, quick(bs.JumpHazard, beta0=1).fit(X, y).priors_
    tame = [rare, skewed, plain[5:], rare[1:]]
    assert_allclose(automatic["center"], [column.mean() for column in tame], rtol=0.1)
    # The spread of a 0/1 column is taken as half its range.
    assert_allclose(1 / automatic["coef_scale"], [0.5, skewed.std(), plain.std(), 0.5], rtol=0.25)
    # A prior that the user gave for the baseline's level is meant for the mean row, wild values included.
    assert_allclose(given["center"], X.mean(axis=0))


@pytest.mark.parametrize("cls", ESTIMATORS)
def test_almost_nobody_in_gbsg2_lives_another_hundred_years(cls):
    _, y = tables.load("gbsg2")
    assert curves(cls(random_state=0).fit(None, y), None, [36_525]) < 0.03


@ignore_convergence_warning
@pytest.mark.parametrize(
    ("model", "uniform"),
    [
        (bs.JumpHazard(), False),
        (bs.JumpHazard(mu=2), True),
        (bs.JumpHazard(mu=Gamma(2, 1)), True),
        (bs.JumpHazard(mu=2, jump_times="events"), False),
        (bs.JumpHazard(jump_times="uniform"), True),
        (bs.MonotoneAalen(), False),
        (bs.MonotoneAalen(d=2), True),
        (bs.MonotoneAalen(c=0.1), True),
    ],
    ids=repr,
)
def test_jump_times_default_to_uniform_if_the_user_sets_the_rate_of_jumps(model, uniform):
    resolved = model.set_params(n_draws=10, random_state=0).fit(*make_data()).priors_["jump_times"]
    assert resolved == "uniform" if uniform else resolved[0] == 0 and (np.diff(resolved) > 0).all()


def test_jumps_fall_equally_between_knots_and_never_outside_even_past_the_data():
    model = bs.JumpHazard(mu=3, alpha=2, beta0=1, jump_times=[0.5, 0.6, 1.5, 8], n_draws=4000, random_state=0)
    with pytest.warns(UserWarning, match="rests on the prior"):
        model.fit(None, with_entry([0], [1], [1 - 1e-7]))
    hazard = model.predict_draws(None, [0.01, 0.5, 0.6, 1.5, 8, 100], "hazard", given=0)[:, 0]
    unchanged = np.diff(hazard) == 0
    assert_array_equal(unchanged[:, [0, 4]], True)
    # Between each two knots mu T / 3 = 1 jump is expected, so the chance of none is exp(-1).
    assert_mean(unchanged[:, 1:4].reshape(4, -1, 3).astype(float), np.exp(-1))


@pytest.mark.parametrize("shape", band_coverage.SHAPES)
@pytest.mark.study
def test_the_default_band_covers_a_weibull_curve(shape):
    """A short run of benchmarks/band_coverage.py."""
    share = np.mean([band_coverage.covered(shape, replicate) for replicate in range(50)], axis=0)
    assert (share > 0.95 - STANDARD_ERRORS * np.sqrt(0.95 * 0.05 / 50)).all()
