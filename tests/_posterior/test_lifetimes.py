"""Mean lifetimes, discounting, the draws of restricted means, recurrent events, and times that lie before `given`."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bayessurv as bs
from bayessurv.exceptions import ExtrapolationWarning
from bayessurv.inspection import along_path, average, contrast
from bayessurv.plotting import plot_survival
from tests.support.causes import make_causes
from tests.support.helpers import (
    EVERY_FEATURE,
    every_estimator,
    ignore_convergence_warning,
    ignore_misfit_warning,
    make_data,
    make_study,
    past_the_data,
    quick,
)

pytestmark = [ignore_convergence_warning, ignore_misfit_warning]
X, y = make_data(80)


@pytest.fixture(scope="module")
def exponential():
    """Return a model with a constant hazard, and the draws (draws, rows) of that hazard in the first three rows."""
    model = bs.PiecewiseExponentialPH(intervals=1, random_state=0).fit(X, y)
    return model, model.predict_draws(X[:3], [1], "hazard")[..., 0]


@past_the_data
@pytest.mark.parametrize("discount", [0, 0.3])
def test_the_mean_lifetime_under_a_constant_hazard_is_its_inverse_and_is_reported_by_its_median(exponential, discount):
    model, hazards = exponential
    given = np.array([0, 0.5, 7])
    arguments = {"given": given, "discount": discount}

    def areas(horizon, given=given):
        return -np.expm1(-(hazards + discount) * (horizon - given)) / (hazards + discount)

    limit = 100 * y["time"].max()
    lifetimes, from_zero = areas(limit), areas(limit, 0)
    assert_allclose(model.predict_draws(X[:3], [np.inf], "rmst", **arguments)[..., 0], lifetimes)
    assert_allclose(model.predict_rmst(X[:3], np.inf, **arguments), np.quantile(lifetimes, [0.5, 0.025, 0.975], axis=0))
    table = average(model, X[:3], [np.inf, 200], "rmst", **arguments)
    assert_allclose(table["estimate"].loc[[np.inf, 200]], [np.median(lifetimes.mean(axis=1)), areas(200).mean()])
    gain = contrast(model, X[:1], X[1:2], np.inf, "rmst", discount=discount)["estimate"]
    assert_allclose(gain, np.median(from_zero[:, 0] - from_zero[:, 1]))
    if not discount:
        assert_allclose(along_path(model, X[:1], [0], np.inf, "rmst")["estimate"], np.median(lifetimes[:, 0]))


@past_the_data
@every_estimator
def test_discounted_restricted_means_match_a_fine_grid(cls):
    model, given, grid = quick(cls).fit(X, y), np.array([0, 0.5]), np.linspace(0, 4, 4001)
    elapsed = grid - given[:, None]
    curves = model.predict_draws(X[:2], grid, given=given) * np.exp(-0.4 * elapsed.clip(min=0))
    expected = np.trapezoid(curves, grid) - given
    draws = model.predict_draws(X[:2], [4, 1], "rmst", given=given, discount=0.4)
    assert_allclose(draws[..., 0].mean(axis=0), expected.mean(axis=0), rtol=2e-3)
    assert_allclose(model.predict_rmst(X[:2], 1, given=given, discount=0.4).estimate, draws[..., 1].mean(axis=0))


@past_the_data
def test_discounting_works_with_strata_and_time_varying_effects():
    table, outcome = make_study()
    model, grid = quick(bs.JumpHazard, **EVERY_FEATURE).fit(table, outcome), np.linspace(0.4, 6, 8001)
    expected = np.trapezoid(model.predict_draws(table[:4], grid, given=0.4) * np.exp(-0.5 * (grid - 0.4)), grid)
    assert_allclose(model.predict_draws(table[:4], 6, "rmst", given=0.4, discount=0.5)[..., 0], expected, rtol=1e-3)


@past_the_data
def test_competing_risks_give_discounted_areas_and_mean_lifetimes():
    rows, outcome, _ = make_causes(200)
    model = bs.CompetingRisks(quick(bs.PiecewiseExponentialPH, intervals=1)).fit(rows, outcome)
    first, second = (cause.predict_draws(rows[:2], [1], "hazard")[..., 0] for cause in model.estimators_)
    total, arguments = first + second, {"given": [0, 0.7], "discount": 0.5}
    assert_allclose(average(model, rows[:2], np.inf, "rmst")["estimate"], np.median((1 / total).mean(axis=1)), 1e-3)
    free = average(model, rows[:2], np.inf, "rmst", **arguments)["estimate"]
    assert_allclose(free, np.median((1 / (total + 0.5)).mean(axis=1)), 1e-3)
    lost = average(model, rows[:2], np.inf, "rmst", cause=1, **arguments)["estimate"]
    assert_allclose(lost, np.median((first / total * (1 / 0.5 - 1 / (total + 0.5))).mean(axis=1)), 1e-3)
    with pytest.raises(ValueError, match="use inspection.average"):
        model.predict_draws(rows, [1], "rmst")
    with pytest.raises(ValueError, match="grows without end"):
        average(model, rows[:2], np.inf, "rmst", cause=1)


def test_a_mean_lifetime_warns_and_says_how_far_it_counts(exponential):
    with pytest.warns(ExtrapolationWarning, match=f"counts time up to {100 * y['time'].max():g}"):
        exponential[0].predict_rmst(X[:1], np.inf)
    hardly_failing = quick(bs.PiecewiseExponentialPH, intervals=1, alpha0=1e9, alpha1=1e11 * y["time"].max()).fit(
        None, y
    )
    with pytest.warns(ExtrapolationWarning, match="About 37% are still alive then"):
        hardly_failing.predict_rmst(None, np.inf)
    with pytest.warns(ExtrapolationWarning) as caught:
        hardly_failing.predict_rmst(None, np.inf, discount=0.1)
    assert "still alive" not in str(caught[0].message)


def test_bad_discounts_and_horizons_are_refused_and_a_rate_in_the_wrong_unit_warns(exponential):
    model, _ = exponential
    for discount in (-0.03, np.nan, np.inf, "3%", True, [0.03]):
        with pytest.raises(ValueError, match="discount must be a rate"):
            model.predict_rmst(X, 1, discount=discount)
    with pytest.raises(ValueError, match="only to a restricted mean"):
        average(model, X, [1], discount=0.03)
    with pytest.raises(ValueError, match="np.inf to get the mean lifetime"):
        model.predict_rmst(X, 1e9)
    with pytest.raises(ValueError, match="must be at most"):
        model.predict_draws(X, [np.inf])
    with pytest.warns(UserWarning, match="rate for each unit of y's time"):
        model.predict_rmst(X[:1], 1, discount=3.5)
    in_months = quick(bs.JumpHazard).fit(None, pd.DataFrame({"event": y["event"], "time": 24 * y["time"]}))
    with pytest.warns(UserWarning, match="by 12 for months"):
        in_months.predict_rmst(None, 48, discount=np.log(1.035))
    in_months.predict_rmst(None, 48, discount=np.log(1.035) / 12)


def recurrent_events(n_subjects, seed=0):
    """Return start-stop rows up to time one, of subjects whose rates of events are exp(a standard normal number)."""
    rng = np.random.default_rng(seed)
    rows = []
    for subject, rate in enumerate(np.exp(rng.normal(size=n_subjects))):
        times = np.r_[0, np.sort(rng.uniform(size=rng.poisson(rate))), 1]
        rows += [(subject, start, stop, stop < 1) for start, stop in zip(times[:-1], times[1:], strict=True)]
    table = pd.DataFrame(rows, columns=["subject", "entry", "time", "event"])
    return table[["subject"]], table.drop(columns="subject")


def test_recurrent_events_average_over_the_frailty_of_a_new_subject():
    table, outcome = recurrent_events(400)
    model = bs.PiecewiseExponentialPH(frailty="subject", intervals=1, random_state=0).fit(table, outcome)
    new = pd.DataFrame({"subject": ["new"]})
    events = average(model, new, [1], "events")
    draws = (model.posterior_["rates"][..., 0] * np.exp(model.posterior_["frailty_scale"] ** 2 / 2)).ravel()
    assert_allclose(events.loc[1], [draws.mean(), *np.quantile(draws, [0.025, 0.975])])
    assert events.loc[1, "lower"] < outcome["event"].sum() / 400 < events.loc[1, "upper"]
    assert_allclose(along_path(model, new, [0], [1], "events"), events)
    seen, weights = table.drop_duplicates()[:9], np.arange(9)
    expected = np.average(model.predict_draws(seen, [0.8], "cumulative_hazard", given=0.2), axis=1, weights=weights)
    assert_allclose(
        average(model, seen, [0.8], "events", given=0.2, sample_weight=weights)["estimate"], expected.mean()
    )


def test_an_expected_number_of_events_that_a_few_draws_decide_warns():
    rows = np.c_[np.arange(80) % 2]
    model = bs.PiecewiseExponentialPH(frailty=0, frailty_scale=bs.priors.Gamma(1, 0.3), random_state=0).fit(rows, y)
    with pytest.warns(UserWarning, match="vast in a few posterior draws"):
        average(model, [[7]], [1], "events")


@pytest.mark.parametrize(
    "predict",
    [
        lambda model, times, given: model.predict_survival_function(X[:3], True, times=times, given=given),
        lambda model, times, given: model.predict_hazard_function(X[:3], times=times, given=given),
        lambda model, times, given: model.predict_draws(X[:3], times, given=given),
        lambda model, times, given: model.predict_interval(X[:3], times, given=given),
        lambda model, times, given: model.predict_rmst(X[:3], max(times), given=given),
        lambda model, times, given: average(model, X, times, given=given),
        lambda model, times, given: contrast(model, X, X, times, given=given),
        lambda model, times, given: along_path(model, X[:1], [0], times, given=given),
        lambda model, times, given: plot_survival(model, times=times, given=given),
    ],
)
def test_times_that_lie_wholly_before_given_warn(exponential, predict):
    with pytest.warns(UserWarning, match="wholly before given.*does not restart"):
        predict(exponential[0], [0.2, 0.5], 1)
    with warnings.catch_warnings(action="error"):
        predict(exponential[0], np.add(1, [0.2, 0.5]), 1)


def test_with_a_given_for_each_row_the_warning_needs_most_rows(exponential):
    model, _ = exponential
    with pytest.warns(UserWarning, match="in 2 of 3 rows"):
        model.predict_draws(X[:3], [0.5], given=[0, 1, 1])
    assert_array_equal(model.predict_draws(X[:3], [0.5], given=[0, 0, 1])[:, 2], 1)
