"""Finding the resolution of recorded times, and scoring all models' predictions on one scale.

The *resolution* is the unit to which times were rounded up. The *typical gap* is the step of the grid that the event
times lie on, or else their median distance. test_posteriors.py checks the samplers on rounded times.
"""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sksurv.util import Surv

import bayessurv as bs
from bayessurv._input.outcome import Outcome
from bayessurv._input.recording.resolution import automatic_resolution
from bayessurv.priors import Gamma
from bayessurv.simulate import from_prior
from tests.support.hard_shapes import curve_error
from tests.support.helpers import (
    GAMMA_PROCESSES,
    PROPORTIONAL,
    assert_mean,
    curves,
    every_estimator,
    every_hazard_rate,
    given_priors,
    ignore_convergence_warning,
    ignore_misfit_warning,
    make_data,
    quick,
    unconstrained,
    with_bounds,
    with_entry,
)

X, y = make_data(decimals=1)
TIMES = np.random.default_rng(0).exponential(size=300)


def resolution_of(times):
    """Return what resolution="auto" finds for a table with an event at each of the times."""
    return automatic_resolution(Outcome.exact(np.ones(len(times), bool), np.array(times, float)))


def weibull(n, shape, step, seed=0):
    """Return X and y from a Weibull model, with the event and censoring times both rounded up to `step`."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, 2))
    time = np.ceil((rng.exponential(size=n) / np.exp(X @ [0.6, -0.4])) ** (1 / shape) / step) * step
    end = np.ceil(rng.uniform(0.5, 3, n) / step) * step
    return X, Surv.from_arrays(time <= end, np.minimum(time, end))


@pytest.mark.parametrize("unit", [1, 1e-7, 365.25])
@pytest.mark.parametrize(
    ("times", "step"),
    [
        (np.ceil(3 * TIMES), 1),
        (np.floor(3 * TIMES), 1),
        (np.ceil(3 * TIMES) - 0.5, 1),  # mid-years
        (np.ceil(3 * TIMES) + 60, 1),  # ages
        (np.ceil(20 * TIMES) / 12, 1 / 12),
        (np.round(np.ceil(20 * TIMES) / 12, 2), 0.08),
        (np.round(np.ceil(12 * TIMES) * 30.4375), 30),  # months as days
        (np.r_[np.ceil(2000 * TIMES[:60]), [30] * 4], 1),  # days, most of them without an event
        (np.repeat([7, 14, 28, 56], 9), 7),
        ([2, 2, 2, 2, 5, 9, 14], 1),
        ([5, 5, 5, 5], 5),
        (np.r_[TIMES, [1] * 4], np.median(np.diff(np.unique(np.r_[TIMES, 1])))),
    ],
)
def test_the_typical_gap_is_the_grids_step_whatever_one_close_pair_does(times, step, unit):
    times = unit * np.array(times)
    assert resolution_of(times) == pytest.approx(unit * step, rel=0.02)
    for close in (np.median(times) + 1e-4 * unit * step, times.max() * (1 + 1e-6)):
        assert resolution_of(np.r_[times, close]) == pytest.approx(unit * step, rel=0.02)


def test_the_automatic_resolution_is_zero_unless_four_events_share_a_time():
    assert resolution_of([1, 1, 1, 2, 2, 2, 3]) == 0 and resolution_of([1, 1, 1, 1, 2, 3]) == 1
    assert automatic_resolution(Outcome.exact(np.arange(9) > 3, np.repeat([1.0, 2, 3], [5, 2, 2]))) == 0
    assert resolution_of(np.ceil(20 * TIMES) / 10) == 0.1


@ignore_convergence_warning
@every_hazard_rate
def test_the_reported_resolution_reproduces_the_fit_and_equals_giving_the_censoring_intervals(cls):
    entry = np.where(np.arange(60) % 3, 0, y["time"] - 0.04)
    late = with_entry(y["event"], y["time"], entry)
    model = quick(cls).fit(X, late)
    assert model.priors_["resolution"] == 0.1 and quick(cls).fit(*make_data()).priors_["resolution"] == 0
    assert_array_equal(model.unique_times_, np.unique(y["time"]))
    assert_array_equal(curves(clone(model).set_params(**model.priors_).fit(X, late), X, [1]), curves(model, X, [1]))
    lower = np.where(y["event"], np.maximum((y["time"] - 0.1).round(1), entry), y["time"])
    bounds = with_bounds(lower, np.where(y["event"], y["time"], np.inf), entry)
    same = clone(model).set_params(**model.priors_).fit(X, bounds)
    assert_allclose(curves(same, X, [0.35, 1]), curves(model, X, [0.35, 1]))
    per_unit = np.log(0.1) * y["event"]
    assert_allclose(model.log_predictive(X, late), same.log_predictive(X, bounds) - per_unit)
    assert model.dic(X, late).dic == pytest.approx(same.dic(X, bounds).dic + 2 * per_unit.sum())


@ignore_convergence_warning
@pytest.mark.parametrize("step", [pd.Timedelta(hours=6), np.timedelta64(6, "h"), np.float32(0.25)])
def test_a_resolution_may_be_a_timedelta(step):
    assert quick(bs.JumpHazard, resolution=step).fit(X, y).priors_["resolution"] == 0.25


@every_hazard_rate
@pytest.mark.parametrize("bad", [-1, np.nan, np.inf, "month", None, True, Gamma(1, 1), [1]])
def test_a_bad_resolution_is_refused(cls, bad):
    with pytest.raises(ValueError, match="resolution must be 'auto', a positive number"):
        cls(resolution=bad).fit(X, y)


@ignore_convergence_warning
@ignore_misfit_warning
@pytest.mark.parametrize("cls", [bs.JumpHazard, bs.ShotNoiseHazard])
def test_ties_narrow_the_default_priors_only_if_they_are_taken_as_exact(cls):
    name, (_, tied) = "mu" if cls is bs.JumpHazard else "a", make_data(300, decimals=1)
    shapes = [quick(cls).fit(None, outcome).priors_[name].shape for outcome in (make_data(300)[1], tied)]
    exact = quick(cls, resolution=0, n_draws=2, n_warmup=2).fit(None, tied).priors_[name].shape
    assert shapes[0] == shapes[1] < exact


@pytest.mark.parametrize("cls", [bs.JumpHazard, bs.PiecewiseExponentialPH])
@pytest.mark.parametrize(("shape", "step"), [(1, 1), (0.5, 0.5), (4, 0.25)])
def test_the_defaults_follow_kaplan_meier_on_coarse_times(cls, shape, step):
    X, y = weibull(800, shape, step)
    model = cls(random_state=0).fit(X, y)
    assert curve_error(model, X, y) < 1
    assert (abs(model.coef_ - [0.6, -0.4]) < 3 * model.posterior_["coef"].std(axis=(0, 1))).all()


@pytest.mark.parametrize("cls", [bs.JumpHazard, bs.PiecewiseExponentialPH])
def test_survival_stays_at_one_until_the_first_events_censoring_interval(cls):
    time = 20 + np.ceil(2 * TIMES)
    # After so steep a rise of the hazard, `mu` has an effective sample size of only about 90 without thinning.
    model = cls(thin=8, random_state=0)
    model.fit(None, Surv.from_arrays(np.ones(300, bool), time))
    assert_allclose(curves(model, None, [19, 20, 21])[0], [1, 1, np.mean(time > 21)], atol=0.03)


@ignore_convergence_warning
@every_hazard_rate
def test_an_event_at_zero_is_in_the_first_unit(cls):
    at_zero = Surv.from_arrays(y["event"], np.where(np.arange(60) == y["time"].argmin(), 0, y["time"]))
    model, expected = (quick(cls).fit(X, outcome) for outcome in (at_zero, y))
    assert y["time"].min() == 0.1 and at_zero["event"][y["time"].argmin()]
    assert_array_equal(model.log_predictive(X, at_zero), expected.log_predictive(X, y))


@ignore_convergence_warning
@every_estimator
@pytest.mark.parametrize(("n_events", "n_at_zero", "warns"), [(40, 4, True), (41, 4, False), (10, 3, False)])
def test_many_events_at_zero_warn_that_the_times_may_have_been_rounded_down(cls, n_events, n_at_zero, warns, recwarn):
    time = np.where(np.arange(n_events) < n_at_zero, 0, 1 + np.arange(n_events) % 5)
    quick(cls).fit(None, Surv.from_arrays(np.ones(n_events, bool), time))
    assert (
        any("completed units" in str(warning.message) and "add one unit" in str(warning.message) for warning in recwarn)
        == warns
    )


@ignore_convergence_warning
@every_estimator
def test_a_rounded_event_is_scored_by_its_chance_for_a_unit_of_time(cls):
    model = quick(cls).fit(X, y)
    new = with_entry([1, 1, 0, 1], [0.3, 0.1, 1.5, 0.3], [0, 0, 0.4, 0.25])
    for row, (event, time, entry) in enumerate(new):
        entered, before, after = model.predict_draws(X[[row]], [entry, max(time - 0.1, entry), time])[:, 0].T
        expected = np.mean(((before - after) / 0.1 if event else after) / entered)
        assert model.log_predictive(X[:4], new)[row] == pytest.approx(np.log(expected))


@every_hazard_rate
def test_loo_is_on_the_scale_of_the_score(cls):
    model = unconstrained(cls).fit(X, y)
    loss = model.log_predictive(X, y) - model.loo(X, y).pointwise
    assert (loss > 0).all() and loss.mean() < 0.15


@pytest.mark.study
def test_models_with_similar_curves_get_similar_scores():
    X, y = weibull(2500, 1.5, 0.1)
    assert len(np.unique(y["time"])) in range(25, 31)
    scores = [cls(random_state=0).fit(X[:1500], y[:1500]).score(X[1500:], y[1500:]) for cls in PROPORTIONAL]
    assert np.ptp(scores) < 0.03


@ignore_convergence_warning
@every_estimator
@pytest.mark.parametrize("decimals", [1, None])
def test_one_close_pair_of_times_does_not_move_a_score(cls, decimals):
    X, y = make_data(400, decimals=decimals)
    close = y[:300].copy()
    first, second = np.flatnonzero(close["event"])[:2]
    close["time"][first] = close["time"][second] * (1 + 1e-6)
    scores = [quick(cls, n_draws=150).fit(X[:300], outcome).score(X[300:], y[300:]) for outcome in (y[:300], close)]
    assert np.ptp(scores) < 0.03


@ignore_convergence_warning
@pytest.mark.parametrize("cls", GAMMA_PROCESSES)
@pytest.mark.parametrize("time", [[0, 0, 1, 2], [3, 3, 3, 3]])
@pytest.mark.filterwarnings("ignore:y has no events")
def test_a_gamma_process_has_a_typical_gap_without_two_event_times(cls, time):
    for event in ([1, 1, 0, 0], [0, 0, 0, 0]):
        outcome = pd.DataFrame({"event": np.array(event, bool), "time": time})
        model = quick(cls).fit(None, outcome)
        assert model._fitted.resolution_of_scores == (1 if time[0] == 0 else 3)


@every_hazard_rate
@pytest.mark.parametrize(("horizon", "last"), [(0.6, 0.6), (0.75, 0.6)])
def test_the_prior_draws_times_at_its_resolution(cls, horizon, last):
    rows = np.tile(X[:2], (2000, 1))
    exact, _ = from_prior(given_priors(cls), rows, last, random_state=0)
    rounded, truth = from_prior(given_priors(cls, resolution=0.2), rows, horizon, random_state=0)
    assert len(np.unique(exact["time"])) > 50
    assert_allclose(np.unique(rounded["time"]), [0.2, 0.4, 0.6])
    assert_array_equal(rounded["event"], exact["event"])
    assert_mean((rounded["time"][::2] > 0.3).reshape(4, -1), truth.survival(rows[:1], [0.2])[0, 0])
    with pytest.raises(ValueError, match="horizon must be at least the resolution"):
        from_prior(given_priors(cls, resolution=1), rows, horizon)
