"""Simulated event times, and the number of events to expect."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import bayessurv as bs
from bayessurv.exceptions import ExtrapolationWarning
from bayessurv.inspection import Posterior, _forecasts, expected_events, sample_times
from tests.support.causes import make_causes
from tests.support.helpers import (
    ESTIMATORS,
    EVERY_FEATURE,
    STANDARD_ERRORS,
    ignore_convergence_warning,
    ignore_misfit_warning,
    in_a_search,
    make_data,
    make_study,
    past_the_data,
    quick,
)

pytestmark = [ignore_convergence_warning, ignore_misfit_warning]
X, y = make_data(80)


@pytest.fixture(scope="module", params=[*ESTIMATORS, "every feature", "waning", "causes"], ids=str)
def case(request):
    """Return a `Posterior`, some rows for it, and a time at which each row is alive."""
    table, outcome = make_study(80)
    if request.param == "causes":
        rows, outcome, _ = make_causes(80)
        model = Posterior(bs.CompetingRisks(quick(bs.JumpHazard)).fit(rows, outcome))
    elif isinstance(request.param, str):
        rows, model = table, Posterior(quick(bs.JumpHazard, **EVERY_FEATURE).fit(table, outcome))
        model = model.waning({"dose": 0, "site": "south"}, 0.8, 1.6) if request.param == "waning" else model
    else:
        rows, model = X, Posterior(in_a_search(quick(request.param), X, y)[0])
    return model, rows, 0.5 * (1 + np.arange(80) % 4)


def test_sampled_times_follow_each_draws_survival_curve(case):
    model, rows, given = case
    times = sample_times(model, rows, given=given, random_state=0)
    assert times.shape == (140, 80) and (times > given).all()
    assert_array_equal(times, sample_times(model, rows, given=given, random_state=0))
    grid = np.array([0.7, 1.2, 2.1, 3, 6])
    survival = model.predict_draws(rows, grid, given=given)
    residuals = (times[..., None] > grid) - survival
    # The second statistic would be far from zero if the times were paired with the wrong draws or rows.
    for weights in (1, survival - survival.mean(axis=0), survival - survival.mean(axis=1, keepdims=True)):
        spread = np.sqrt((weights**2 * survival * (1 - survival)).sum(axis=(0, 1)))
        assert (abs((weights * residuals).sum(axis=(0, 1))) <= STANDARD_ERRORS * spread).all()


@past_the_data
def test_the_expected_count_is_the_exact_posterior_mean(case):
    model, rows, given = case
    table = expected_events(model, rows, [1, 0, 0.25], given=given)
    assert (table.index.name, list(table.index), list(table)) == (
        "within",
        [1, 0, 0.25],
        ["estimate", "lower", "upper"],
    )
    for period in (1, 0.25):
        survival = np.diagonal(model.predict_draws(rows, given + period, given=given), axis1=1, axis2=2)
        assert table.loc[period, "estimate"] == pytest.approx((1 - survival).sum(axis=1).mean())
    assert table.loc[0].tolist() == [0, 0, 0]
    assert_array_equal(expected_events(model, rows, 0.25, given=given), table.iloc[2:])


@pytest.mark.parametrize("prob", [0.95, 0.5])
def test_the_interval_is_that_of_the_mixture_of_binomial_counts(prob):
    model = bs.PiecewiseExponentialPH(intervals=1, random_state=0).fit(None, y)
    chances = -np.expm1(-0.2 * model.posterior_["rates"].ravel())
    _, lower, upper = expected_events(model, None, 0.2, given=np.linspace(0, 1, 300), prob=prob).iloc[0]
    for bound, share in ((lower, (1 - prob) / 2), (upper, (1 + prob) / 2)):
        below, at_most = stats.binom.cdf([[bound - 1], [bound]], 300, chances).mean(axis=1)
        margin = STANDARD_ERRORS * np.sqrt(share * (1 - share) / len(chances))
        assert below - margin < share < at_most + margin


def test_a_time_past_the_limit_of_prediction_is_infinite():
    model = quick(bs.PiecewiseExponentialPH, intervals=1, alpha0=1e9, alpha1=1e11 * y["time"].max()).fit(None, y)
    times = sample_times(model, None, given=np.zeros(100), random_state=0)
    assert_allclose(np.isinf(times).mean(), np.exp(-1), atol=STANDARD_ERRORS * 0.5 / np.sqrt(times.size))


def test_identical_incomplete_rows_are_separate_subjects():
    table = pd.DataFrame({"x": np.where(np.arange(80) % 9, X[:, 0] * 3, np.nan)})
    outcome = pd.DataFrame({"event": True, "time": np.random.default_rng(0).exponential(np.exp(-3 * X[:, 0]))})
    model = quick(bs.PiecewiseExponentialPH, missing="impute", n_draws=300).fit(table, outcome)
    times = sample_times(model, pd.DataFrame({"x": [np.nan] * 20}), random_state=0)
    assert stats.spearmanr(times).statistic[np.triu_indices(20, 1)].mean() < 0.1


def test_a_survivors_missing_value_is_imputed_in_the_light_of_its_survival():
    rng = np.random.default_rng(0)
    x = rng.normal(size=1500)
    time = rng.exponential(np.exp(-x))
    outcome = pd.DataFrame({"event": time < 3, "time": np.minimum(time, 3)})
    model = quick(bs.PiecewiseExponentialPH, missing="impute", n_draws=300).fit(pd.DataFrame({"x": x}), outcome)
    unknown = pd.DataFrame({"x": np.full((time > 1).sum(), np.nan)})
    estimate, lower, upper = expected_events(model, unknown, 1, given=1).iloc[0]
    assert lower < ((time > 1) & (time <= 2)).sum() < upper
    # A subject who joined at time one would fail far more often.
    assert len(unknown) * (1 - model.predict_survival_function(unknown[:1], True, times=[2], given=1)) > upper
    simulated = (sample_times(model, unknown, given=1, random_state=0) <= 2).sum(axis=1)
    assert abs(simulated.mean() - estimate) < STANDARD_ERRORS * simulated.std() / np.sqrt(len(simulated))


def test_rows_without_a_frailty_label_are_separate_groups_and_survivors_of_new_groups_warn():
    table = pd.DataFrame({"family": np.arange(80) // 4})
    model = quick(bs.PiecewiseExponentialPH, frailty="family", frailty_scale=1.5).fit(table, y)
    unlabelled, one_group = (
        np.ptp(expected_events(model, pd.DataFrame({"family": [label] * 300}), 1).iloc[0, 1:]) for label in (None, -1)
    )
    assert unlabelled < one_group / 2
    with pytest.warns(UserWarning, match="survivors in frailty groups that `fit` did not see"):
        expected_events(model, table - 100, 0.5, given=1)
    expected_events(model, table, 0.5, given=1)


def test_a_start_long_before_the_earliest_entry_warns():
    model = quick(bs.JumpHazard).fit(None, pd.DataFrame({"event": y["event"], "time": y["time"] + 5, "entry": 5}))
    with pytest.warns(ExtrapolationWarning, match="In 1 of 2 rows, given is long before"):
        sample_times(model, None, given=[3, 5])


def test_counts_warn_of_extrapolation_and_of_a_single_subject_and_refuse_bad_periods(monkeypatch):
    model = quick(bs.JumpHazard).fit(None, y)
    with pytest.warns(ExtrapolationWarning, match="100% of the failures expected within 1 come past"):
        expected_events(model, None, 1, given=[9, 10])
    with pytest.warns(UserWarning, match="for one subject"):
        one = expected_events(model, None, 1)
    assert_allclose(expected_events(model, None, 1, given=np.zeros(7))["estimate"], 7 * one["estimate"])
    for within, message in ((-1, "negative"), (np.nan, "missing"), (np.inf, "at most"), (200, r"given \+ within")):
        with pytest.raises(ValueError, match=message):
            expected_events(model, None, within, given=[0, 200])
    monkeypatch.setattr(_forecasts, "_MOST_TIMES", 1000)
    with pytest.raises(ValueError, match=r"thinned\(20\)"):
        sample_times(model, None, given=np.zeros(50))
    assert sample_times(Posterior(model).thinned(20), None, given=np.zeros(50)).shape == (20, 50)
