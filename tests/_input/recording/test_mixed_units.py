"""Tables whose event times were recorded in more than one unit, such as days at first and years later.

An event recorded at t in the unit u lies in the censoring interval (t - u, t]. A *heap* is a time with far more events
than the times around it, as a whole year is among days. Times are in years unless a test converts them.
"""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sksurv.util import Surv

import bayessurv as bs
from bayessurv._input.outcome import Outcome
from bayessurv._input.recording.units import find_recording
from bayessurv.inspection import contrast, residuals
from tests.support.helpers import (
    GAMMA_PROCESSES,
    curves,
    every_hazard_rate,
    ignore_convergence_warning,
    quick,
    unconstrained,
    with_bounds,
)

DAY = 1 / 365.25
MONTH = 1 / 12
END = 8
WITH_STRATA = [bs.JumpHazard, bs.ShotNoiseHazard, bs.PiecewiseExponentialPH]


def recorded(time, unit):
    """Return the outcome with each time rounded up to its row's `unit` (or exact if zero), and censored at END."""
    time = np.where(unit > 0, np.ceil(time / np.where(unit > 0, unit, 1)) * unit, time)
    return Surv.from_arrays(time <= END + 1e-9, time.clip(max=END))


def units_of(kind, time, share):
    """Return the unit in which each true `time` is recorded, under the scheme named `kind`.

    `share` has a uniform random number for each row, which assigns the row to a unit if the scheme mixes units at
    random.
    """
    return {
        "months, then years": np.where(time < 1, MONTH, 1),
        "days, months, then years": np.select([time < 30 * DAY, time < 1], [DAY, MONTH], 1),
        "years, then months": np.where(time < 3, 1, MONTH),
        "heaped among exact times": np.where(share < 0.3, 1, 0),
        "heaped among days": np.where(share < 0.5, 1, DAY),
        "strata in days and years": np.where(share < 0.5, DAY, 1),
        "strata in weeks and months": np.where(share < 0.5, 7 * DAY, MONTH),
        "strata in half years and years": np.where(share < 0.5, 0.5, 1),
        "years": np.ones(len(time)),
        "months": np.full(len(time), MONTH),
        "days": np.full(len(time), DAY),
    }[kind]


@pytest.mark.parametrize("in_days", [False, True])
@pytest.mark.parametrize("n", [600, 5000])
@pytest.mark.parametrize(
    "kind",
    [
        "months, then years",
        "days, months, then years",
        "years, then months",
        "heaped among exact times",
        "heaped among days",
        "strata in days and years",
        "strata in weeks and months",
        "strata in half years and years",
    ],
)
def test_each_event_gets_about_the_unit_that_it_was_recorded_in(kind, n, in_days):
    rng = np.random.default_rng(0)
    time, share = rng.exponential(4, n), rng.uniform(size=n)
    unit = units_of(kind, time, share)
    strata = (share < 0.5).astype(int) if kind.startswith("strata") else np.zeros(n, int)
    y = recorded(time, unit)
    y = Outcome.exact(y["event"], (y["time"] / DAY).round() if in_days else y["time"].round(12))
    recording = find_recording(y, strata)
    estimated_unit = recording.resolutions(y, strata) * (DAY if in_days else 1)
    ratios = (estimated_unit.clip(min=2 * DAY) / unit.clip(min=2 * DAY))[y.event]
    assert np.mean((ratios > 0.6) & (ratios < 1.2)) > 0.97
    assert recording.ambiguous == kind.startswith("heaped")


@pytest.mark.parametrize("power", [0.1, 1, 3])
@pytest.mark.parametrize("kind", ["years", "months", "days"])
def test_a_single_unit_is_never_taken_for_several_whatever_the_hazard_and_the_strata(kind, power):
    for seed, n in enumerate([30, 100, 400, 3000] * 5):
        rng = np.random.default_rng(seed)
        time = 4 * rng.exponential(size=n) ** power
        y = recorded(time, units_of(kind, time, time))
        recording = find_recording(Outcome.exact(y["event"], y["time"]), rng.integers(1 + seed % 3, size=n))
        assert recording.mixed is None and not recording.ambiguous


def test_weights_on_exact_times_are_not_taken_for_coarser_units():
    for seed, most in enumerate([3, 6, 50] * 5):
        rng = np.random.default_rng(seed)
        y = Outcome.exact(np.ones(200, bool), rng.exponential(size=200))
        y.weights[:] = rng.integers(1, most, 200)
        assert find_recording(y, np.zeros(200, int))[1:3] == (None, False)


def test_a_schedule_of_visits_gives_each_event_the_time_since_the_last_and_a_warning():
    y = Surv.from_arrays(np.arange(400) < 300, np.repeat([7, 30, 90, 180, 365, 365], [30, 50, 70, 70, 80, 100]))
    with pytest.warns(UserWarning, match="recorded at 365 is taken to lie in .180, 365"):
        model = bs.PiecewiseExponentialPH(random_state=0).fit(None, y)
    # Survival at day 270 must lie between the observed 0.45 at day 180 and 0.25 at day 365.
    assert 0.27 < curves(model, None, [270])[0, 0] < 0.43


@pytest.mark.parametrize("cls", [bs.JumpHazard, bs.PiecewiseExponentialPH, bs.MonotoneAalen])
@pytest.mark.study
def test_survival_is_recovered_from_deaths_by_day_at_first_and_by_year_later(cls):
    rng = np.random.default_rng(0)
    early = rng.uniform(size=3000) < 0.04
    y = recorded(
        np.where(early, rng.exponential(10 * DAY, 3000), 0.2 + rng.exponential(4, 3000)), np.where(early, DAY, 1)
    )
    model, times = cls(random_state=0, thin=2).fit(None, y), np.array([DAY, 14 * DAY, 1, 3])
    assert model.priors_["resolution"] == "auto"
    expected = (y["time"] > times[:, None] + 1e-9).mean(axis=1)
    assert (abs(curves(model, None, times)[0] - expected) < 2 * np.sqrt(expected * (1 - expected) / 3000)).all()


def two_strata(n=1000):
    """Return X and y for two strata with identical true times, of which one is recorded in days and one in years."""
    time = np.tile(np.random.default_rng(0).exponential(4, n), 2)
    table = pd.DataFrame({"site": np.repeat(["days", "years"], n)})
    return table, recorded(time, np.where(table["site"] == "days", DAY, 1))


@pytest.mark.parametrize("cls", WITH_STRATA)
def test_identical_strata_in_days_and_years_have_the_same_restricted_mean(cls):
    table, y = two_strata()
    model = cls(strata="site", random_state=0).fit(table, y)
    assert abs(contrast(model, table[-1:], table[:1], [5], "rmst")["estimate"].item()) < 0.05
    assert abs(pd.Series(residuals(model, table, y)).groupby(table["site"]).mean()).max() < 0.01


@ignore_convergence_warning
@pytest.mark.parametrize("cls", GAMMA_PROCESSES)
def test_a_gamma_process_warns_of_strata_in_different_units_and_scores_like_other_models(cls, recwarn):
    table, y = two_strata(300)
    model = quick(cls, strata="site").fit(table, y)
    assert any(
        "different units" in str(warning.message) and "resolution" in str(warning.message) for warning in recwarn
    )
    other = quick(bs.JumpHazard, strata="site").fit(table, y)
    assert model.score(table[300:], y[300:]) == pytest.approx(other.score(table[300:], y[300:]), abs=0.03)


@ignore_convergence_warning
@pytest.mark.parametrize("cls", WITH_STRATA)
def test_mixed_units_survive_refitting_and_pickling_and_are_scored_by_their_intervals(cls):
    table, y = two_strata(200)
    model = quick(cls, strata="site").fit(table, y)
    again = clone(model).set_params(**model.priors_).fit(table, y)
    assert_array_equal(curves(again, table, [1.5]), curves(model, table, [1.5]))
    yearly, new = table[-1:], Surv.from_arrays([True], [2.0])
    chance = -np.diff(curves(model, yearly, [1, 2])).item()
    assert pickle.loads(pickle.dumps(model)).score(yearly, new) == pytest.approx(np.log(chance))
    dic, p_d = model.dic(table, y)
    assert dic - 2 * p_d == pytest.approx(-2 * model.log_predictive(table, y).sum(), abs=p_d)


def two_arms(kind):
    """Return a trial's X, y, each row's unit, and the difference in survival at three years by the unrounded times."""
    rng = np.random.default_rng(0)
    arm = np.arange(2000)[:, None] % 2
    time = rng.exponential(size=2000) / np.where(arm[:, 0], 0.3, 0.15)
    unit = units_of(kind, time, rng.uniform(size=2000))
    return arm, recorded(time, unit), unit, np.mean(time[::2] > 3) - np.mean(time[1::2] > 3)


def difference_at_three_years(model):
    return contrast(model, [[0]], [[1]], [3])["estimate"].item()


@every_hazard_rate
@pytest.mark.study
def test_a_survival_difference_is_recovered_from_months_at_first_and_years_later(cls):
    arm, y, _, expected = two_arms("months, then years")
    assert difference_at_three_years(unconstrained(cls).fit(arm, y)) == pytest.approx(expected, abs=0.03)


@pytest.mark.study
@every_hazard_rate
def test_heaps_among_exact_times_warn_and_the_advice_works(cls):
    arm, y, unit, expected = two_arms("heaped among exact times")
    with pytest.warns(UserWarning, match="heaped.*resolution='auto'.*intervals.*resolution=0"):
        model = unconstrained(cls).fit(arm, y)
    bounds = with_bounds(y["time"] - unit * y["event"], np.where(y["event"], y["time"], np.inf))
    advised = unconstrained(cls, resolution=0).fit(arm, bounds)
    assert_allclose([difference_at_three_years(fitted) for fitted in (model, advised)], expected, atol=0.03)
    assert_allclose(curves(model, [[1]], [0.5, 0.99, 1]), curves(advised, [[1]], [0.5, 0.99, 1]), atol=0.01)


@pytest.mark.parametrize("in_pipeline", [False, True])
@pytest.mark.study
def test_competing_risks_give_each_stratum_its_unit(in_pipeline):
    table, y = two_strata()
    outcome = pd.DataFrame({"status": y["event"] * (1 + np.arange(2000) % 2), "time": y["time"]})
    model = bs.PiecewiseExponentialPH(strata="site", random_state=0)
    model = bs.CompetingRisks(make_pipeline(FunctionTransformer(), model) if in_pipeline else model).fit(table, outcome)
    days, years = model.predict_cumulative_incidence(table.iloc[[0, -1]], [0.5, 2, 4.5])
    assert_allclose(years, days, atol=0.02)
    assert np.ptp(pd.Series(model.log_predictive(table, outcome)).groupby(table["site"]).mean()) < 0.03


@ignore_convergence_warning
def test_competing_risks_score_exact_and_heaped_events_together():
    arm, y, unit, _ = two_arms("heaped among exact times")
    outcome = pd.DataFrame({"status": y["event"] * (1 + np.arange(2000) // 2 % 2), "time": y["time"]})
    with pytest.warns(UserWarning, match="heaped") as caught:
        model = bs.CompetingRisks(quick(bs.PiecewiseExponentialPH, intervals=1)).fit(arm, outcome)
    rate, middle = np.where(arm[:, 0], 0.3, 0.15), y["time"] - unit * y["event"] / 2
    assert len(caught) == 1
    assert_allclose(model.log_predictive(arm, outcome), y["event"] * np.log(rate / 2) - rate * middle, atol=0.25)


def test_moving_half_of_a_life_tables_dropouts_a_year_earlier_removes_the_bias():
    """This is the actuarial rule that the manual recommends."""
    rng = np.random.default_rng(0)
    time, dropout = rng.exponential(5, 100_000), rng.exponential(3, 100_000)
    people = pd.DataFrame({"event": time < dropout, "time": np.ceil(np.minimum(time, dropout))})
    # The extra column splits the people into so many rows that most counts are one.
    counts = people.assign(cell=np.arange(100_000) % 9000).value_counts().reset_index()
    withdrawn = counts[~counts["event"]].sort_values("time")
    early = withdrawn.assign(time=withdrawn["time"] - 1, count=np.diff(withdrawn["count"].cumsum() // 2, prepend=0))
    halved = pd.concat([counts.assign(count=counts["count"].sub(early["count"], fill_value=0)), early])
    rounded_up, actuarial = (
        curves(bs.PiecewiseExponentialPH(random_state=0).fit(None, table[["event", "time"]], table["count"]), None, [5])
        for table in (counts, halved)
    )
    assert rounded_up > np.exp(-1) + 0.04 and actuarial == pytest.approx(np.exp(-1), abs=0.01)


@ignore_convergence_warning
def test_a_year_without_training_events_is_scored_as_a_year():
    table, y = two_strata(200)
    kept = (table["site"] == "days") | (y["time"] != 4)
    model = quick(bs.JumpHazard, strata="site").fit(table[kept], y[kept])
    chance = -np.diff(curves(model, table[-1:], [3, 4])).item()
    assert model.score(table[-1:], Surv.from_arrays([True], [4.0])) == pytest.approx(np.log(chance))


def test_months_among_days_are_never_spread_over_more_than_a_month():
    for seed in range(20):
        rng = np.random.default_rng(seed)
        time = np.ceil(rng.exponential(300, 600))
        time = np.where(rng.uniform(size=600) < 0.3, np.ceil(time / 30) * 30, time)
        mixed = find_recording(Outcome.exact(time > 0, time), np.zeros(600, int)).mixed
        assert mixed.widths.max() == 30 and not (mixed.times[mixed.widths > 0] % 30).any()


@pytest.mark.parametrize("competing", [False, True])
@pytest.mark.parametrize("late", [False, True])
@pytest.mark.study
def test_dropouts_by_day_do_not_draw_yearly_deaths_to_the_end_of_the_year(competing, late):
    rng = np.random.default_rng(0)
    # The entries are drawn in both cases, so that the later random numbers are equal.
    late_entry = rng.integers(3, size=3000)
    entry = late_entry if late else np.zeros_like(late_entry)
    time, end = entry + rng.exponential(4, 3000), (entry + rng.exponential(6, 3000)).clip(max=10)
    y = pd.DataFrame({"event": 1 * (time <= end), "time": np.where(time <= end, np.ceil(time), end), "entry": entry})
    model = bs.JumpHazard(random_state=0)
    model = (bs.CompetingRisks(model) if competing else model).fit(None, y)
    times = np.array([0.5, 1, 2.5, 5])
    # If the dropouts were not rounded to whole years too, survival at half a year would come out as 0.99.
    assert_allclose(curves(model, None, times)[0], np.exp(-times / 4), atol=0.03)
    assert competing or model.priors_["resolution"] == "auto"
