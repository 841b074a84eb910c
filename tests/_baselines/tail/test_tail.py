"""The hazard after the follow-up, under the argument `tail`."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import cumulative_trapezoid
from scipy.stats import binom
from sklearn.base import clone

import bayessurv as bs
from bayessurv.exceptions import ExtrapolationWarning
from bayessurv.inspection import change_points, expected_events, quantiles, sample_times
from bayessurv.priors import Gamma
from bayessurv.simulate import from_prior
from tests.support.fleets import SHAPES, judge_fleet, make_fleet
from tests.support.helpers import (
    EVERY_FEATURE,
    assert_valid_curves,
    given_priors,
    ignore_convergence_warning,
    ignore_misfit_warning,
    make_data,
    make_study,
    make_visits,
    past_the_data,
    quick,
    with_entry,
)

pytestmark = [ignore_convergence_warning]
with_tail = pytest.mark.parametrize("cls", [bs.JumpHazard, bs.PiecewiseExponentialPH])
X, y = make_data(120)
END = y["time"].max()


def young_fleet():
    """Return 3,000 units of ages up to 1,100 days, whose hazard is 3 t^2 / 2000^3. None fails in the last 80 days."""
    rng = np.random.default_rng(0)
    age, lifetime = rng.uniform(30, 1100, 3000), 2000 * rng.weibull(3, 3000)
    return pd.DataFrame({"event": lifetime <= age, "time": np.minimum(lifetime, age)})


def log_hazards(model, times, rows=None):
    """Return the draws (draws, times) of the first row's log hazard."""
    return np.log(model.predict_draws(rows, times, "hazard")[:, 0])


@with_tail
def test_a_young_fleet_gets_a_band_that_holds_its_true_survival_and_hazard(cls):
    trend, frozen = (cls(tail=tail, random_state=0).fit(None, young_fleet()) for tail in ("auto", "prior"))
    estimate, lower, upper = np.ravel(trend.predict_interval(None, [2000]))
    assert lower < np.exp(-1) < upper and abs(estimate - np.exp(-1)) < 0.1
    assert frozen.predict_interval(None, [2000]).lower > np.exp(-1)
    times = np.array([1101, 2000, 4000])
    _, lower, upper = trend.predict_interval(None, times, "hazard")
    assert ((lower < 3 * times**2 / 2000**3) & (3 * times**2 / 2000**3 < upper)).all()
    assert (np.diff(upper / lower) > 0).all()


@with_tail
def test_the_tail_starts_at_the_end_of_each_stratums_follow_up_and_changes_nothing_before(cls):
    table, outcome = make_study(120)
    is_cut = (table["site"] == "north") & (outcome["time"] > 1)
    outcome = with_entry(outcome["event"] & ~is_cut, np.where(is_cut, 1, outcome["time"]), outcome["entry"])
    trend, frozen = (quick(cls, tail=tail, **EVERY_FEATURE).fit(table, outcome) for tail in ("trend", "prior"))
    for name, draws in trend.posterior_.items():
        assert_array_equal(draws, frozen.posterior_[name])
    assert trend.score(table, outcome) == frozen.score(table, outcome)
    for row, end in ((table[:1], 1), (table[1:2], outcome["time"].max())):
        for kind in ("survival", "hazard"):
            ours, theirs = (model.predict_draws(row, [0.6, end, end * 1.01], kind) for model in (trend, frozen))
            assert_array_equal(ours[..., :2], theirs[..., :2])
            assert (ours[..., 2] != theirs[..., 2]).all()


@pytest.mark.parametrize(
    ("model", "tail"),
    [
        (bs.JumpHazard(), "trend"),
        (bs.JumpHazard(trend="increasing", coef_scale=1), "trend"),
        (bs.JumpHazard(jump_times="events"), "trend"),
        (bs.JumpHazard(jump_times="uniform"), "prior"),
        (bs.JumpHazard(jump_times=np.array([0, 1, 9])), "prior"),
        (bs.JumpHazard(mu=2), "prior"),
        (bs.JumpHazard(alpha=Gamma(5, 1)), "prior"),
        (bs.JumpHazard(mu=2, tail="trend"), "trend"),
        (bs.PiecewiseExponentialPH(), "trend"),
        (bs.PiecewiseExponentialPH(intervals=1), "prior"),
        (bs.PiecewiseExponentialPH(alpha0=1), "prior"),
    ],
    ids=str,
)
def test_auto_is_the_trend_only_under_automatic_priors_and_round_trips(model, tail):
    model = clone(model).set_params(n_draws=20, n_warmup=20, random_state=0).fit(X, y)
    assert model.priors_["tail"] == tail
    again = clone(model).set_params(**model.priors_).fit(X, y)
    assert_allclose(again.predict_draws(X[:2], [5 * END]), model.predict_draws(X[:2], [5 * END]))


@with_tail
def test_an_unknown_tail_is_refused_and_the_other_models_lack_the_argument(cls):
    with pytest.raises(ValueError, match="tail must be one of"):
        cls(tail=None).fit(X, y)
    assert "tail" not in bs.GammaWearPH().get_params() | quick(bs.GammaWearPH).fit(X, y).priors_


@with_tail
@ignore_misfit_warning
@pytest.mark.parametrize("stragglers", [[1300, 1350, 1400], [2000, 2500, 3000, 3300]])
def test_a_few_rows_without_an_event_at_the_very_end_do_not_pull_the_tail_down(cls, stragglers):
    fleet = young_fleet()
    longer = pd.concat([fleet, pd.DataFrame({"event": False, "time": stragglers})], ignore_index=True)
    with warnings.catch_warnings(action="ignore", category=ExtrapolationWarning):
        plain, ours = (log_hazards(cls(random_state=0).fit(None, table), [3400]) for table in (fleet, longer))
    assert abs(ours.mean() - plain.mean()) < plain.std() / 2


@with_tail
@pytest.mark.parametrize("stragglers", [[2000], [2000, 2500, 3300]])
def test_late_rows_that_put_off_the_tail_give_a_warning_whose_advice_restores_the_forecast(cls, stragglers):
    longer = pd.concat([young_fleet(), pd.DataFrame({"event": False, "time": stragglers})], ignore_index=True)
    model = cls(random_state=0).fit(None, longer)
    model.predict_interval(None, [1000])
    for predict in (
        lambda: model.predict_rmst(None, 1900),
        lambda: quantiles(model, None, 0.2),
        lambda: expected_events(model, None, 365, given=[900, 1000]),
        lambda: sample_times(model, None),
        lambda: model.predict_interval(None, [1900]),
    ):
        with pytest.warns(ExtrapolationWarning, match="Only a few rows were at risk") as caught:
            predict()
    cut = float(re.search(r"censor them at (\S+)", str(caught.pop(ExtrapolationWarning).message))[1])
    censored = pd.DataFrame(
        {"event": longer["event"] & (longer["time"] <= cut), "time": longer["time"].clip(upper=cut)}
    )
    _, lower, upper = cls(random_state=0).fit(None, censored).predict_interval(None, [2000])
    assert lower < np.exp(-1) < upper


@with_tail
def test_many_rows_without_an_event_at_the_end_give_a_plateau(cls):
    rng = np.random.default_rng(0)
    time = np.where(rng.uniform(size=600) < 0.4, np.inf, rng.exponential(size=600))
    model = cls(random_state=0).fit(None, pd.DataFrame({"event": time < 15, "time": np.minimum(time, 15)}))
    at_end, later = model.predict_survival_function(None, True, times=[15, 40])[0]
    assert at_end - later < 0.01


@ignore_misfit_warning
@pytest.mark.parametrize(("trend", "sign"), [("increasing", 1), ("decreasing", -1)])
@pytest.mark.parametrize("shape", [0.6, 2.5])
def test_a_monotone_hazard_stays_monotone_in_every_draw(trend, sign, shape):
    outcome = make_fleet(shape, 500, 0)[2]
    times = outcome["time"].max() * np.array([0.5, 1, 1.0001, 2, 100])
    steps = sign * np.diff(log_hazards(quick(bs.JumpHazard, trend=trend).fit(None, outcome), times))
    assert steps.min() > -1e-12 and steps[:, -1].max() > 0


@with_tail
@past_the_data
def test_the_hazard_survival_quantiles_and_restricted_means_of_the_tail_agree(cls):
    model = quick(cls).fit(X, y)
    grid = np.linspace(1.001 * END, 5 * END, 4001)
    hazard, cumulative = (
        model.predict_draws(X[:2], grid, kind, given=grid[0]) for kind in ("hazard", "cumulative_hazard")
    )
    assert_allclose(cumulative_trapezoid(hazard, grid), cumulative[..., 1:], rtol=1e-5)
    areas = model.predict_draws(X[:2], [5 * END], "rmst", given=grid[0])[..., 0]
    assert_allclose(areas, np.trapezoid(np.exp(-cumulative), grid), rtol=1e-3)
    passages = np.where(cumulative[..., -1] > np.log(2), grid[(cumulative > np.log(2)).argmax(axis=2)], 1e9)
    assert_allclose(quantiles(model, X[:2], given=grid[0]).estimate, np.median(passages, axis=0), rtol=1e-3)
    assert_array_equal(model.predict_draws(X[:2], grid[77], "cumulative_hazard", given=grid[0]), cumulative[..., 77:78])


@with_tail
def test_the_tail_does_not_depend_on_the_unit_of_time(cls):
    days, years = (quick(cls).fit(X, with_entry(y["event"], y["time"] * unit, 0 * y["time"])) for unit in (365, 1))
    assert_allclose(days.predict_draws(X[:2], [365 * 3 * END]), years.predict_draws(X[:2], [3 * END]), rtol=1e-6)


@ignore_misfit_warning
def test_with_a_time_varying_effect_the_tail_does_not_depend_on_the_centre():
    rng = np.random.default_rng(0)
    x = rng.uniform(3, 5, (3000, 1))
    time = rng.weibull(np.exp(0.5 * (x[:, 0] - 4)))
    outcome = pd.DataFrame({"event": time < 1, "time": np.minimum(time, 1)})
    settings = {"time_varying": [0], "time_cuts": [0.1, 0.4], "intervals": [0.1, 0.4], "alpha0": 1e-3, "alpha1": 1e-9}
    centred, uncentred = (
        log_hazards(
            quick(bs.PiecewiseExponentialPH, center=center, tail="trend", **settings).fit(x, outcome), [9], [[4]]
        )
        for center in (True, False)
    )
    assert abs(centred.mean() - uncentred.mean()) < centred.std() / 10


@with_tail
def test_on_an_age_scale_the_tail_continues_a_gompertz_hazard(cls):
    rng = np.random.default_rng(0)
    entry = rng.uniform(60, 75, 3000)
    # The hazard is 0.01 exp(0.1 (age - 60)).
    age = 60 + 10 * np.log(np.exp((entry - 60) / 10) + 10 * rng.exponential(size=3000))
    model = cls(random_state=0).fit(None, with_entry(age < entry + 10, np.minimum(age, entry + 10), entry))
    at_end, later = np.quantile(model.predict_draws(None, [85.1, 95], "hazard")[:, 0], [0.025, 0.5, 0.975], axis=0).T
    assert later[0] < 0.01 * np.exp(3.5) < later[2] and later[1] > 1.5 * at_end[1]


@with_tail
@ignore_misfit_warning
@pytest.mark.filterwarnings("ignore:y has no events", "ignore:Fewer than 5 rows are at risk", "ignore:Only a few rows")
@pytest.mark.parametrize(
    "outcome",
    [
        with_entry([True], [2.0], [0.0]),
        with_entry([False] * 3, [1.0, 2, 3], [0.0] * 3),
        with_entry([True] * 30, [1.0] * 30, [0.0] * 30),
        with_entry(y["event"], y["time"] * 1e-60, 0 * y["time"]),
        with_entry(y["event"], y["time"] + 2000, np.full(120, 2000)),
        with_entry(y["event"], np.exp(20 * y["time"]), 0 * y["time"]),
        with_entry([True] * 40, np.r_[np.linspace(0.5, 1, 9), np.linspace(500.1, 501, 31)], [0.0] * 9 + [500] * 31),
        make_visits()[1],
    ],
    ids=["one row", "no events", "one tie", "tiny", "late", "skewed", "gap", "intervals"],
)
def test_awkward_outcomes_give_valid_tails(cls, outcome):
    model = quick(cls).fit(None, outcome)
    times = model.unique_times_[-1] * np.geomspace(1, 100, 9)
    assert_valid_curves(model.predict_draws(None, times))
    assert np.isfinite(model.predict_hazard_function(None, True, times=times)).all()
    with pytest.warns(ExtrapolationWarning):
        assert np.isfinite(model.predict_rmst(None, np.inf)).all()


@with_tail
def test_a_draw_from_the_prior_has_the_tail_too(cls):
    (y_trend, trend), (y_prior, prior) = (
        from_prior(given_priors(cls, tail=tail), X, 2, random_state=0) for tail in ("trend", "auto")
    )
    assert_array_equal(y_trend, y_prior)
    assert trend.survival(X[:1], [3]) != prior.survival(X[:1], [3])


def test_change_points_finds_no_jumps_in_the_tail_but_reports_its_trend():
    with pytest.warns(ExtrapolationWarning):
        table = change_points(quick(bs.JumpHazard).fit(None, young_fleet()), [1200, 2400])
    assert table["probability"].item() == 0 and table["ratio"].item() > 2


@pytest.mark.parametrize(
    ("model", "assumed", "change"),
    [
        (quick(bs.JumpHazard), "continue its late trend.*tail='prior'", {"tail": "prior"}),
        (quick(bs.JumpHazard, mu=2), "jump at random.*tail='trend'", {"tail": "trend"}),
        (quick(bs.JumpHazard, jump_times=[0, 1, 9]), "jump at random.*tail='trend'", {"tail": "trend"}),
        (quick(bs.PiecewiseExponentialPH, intervals=2), "stay at its last level.*tail='trend'", {"tail": "trend"}),
        (quick(bs.ShotNoiseHazard), "follows this model's prior.*JumpHazard", None),
    ],
)
def test_the_warning_says_what_is_assumed_and_its_advice_changes_that(model, assumed, change):
    with pytest.warns(ExtrapolationWarning, match=assumed):
        before = clone(model).fit(X, y).predict_rmst(X[:1], 3 * END, given=END).estimate
    changed = clone(model).set_params(**change) if change else quick(bs.JumpHazard, tail="trend")
    with pytest.warns(ExtrapolationWarning) as caught:
        assert changed.fit(X, y).predict_rmst(X[:1], 3 * END, given=END).estimate != before
    assert assumed.partition(".*")[0] not in str(caught[0].message)


@pytest.mark.study
@past_the_data
@ignore_misfit_warning
@pytest.mark.parametrize("shape", SHAPES)
def test_bands_hold_the_true_survival_and_the_true_counts_of_weibull_fleets(shape):
    n_fleets = 60
    held = np.sum([judge_fleet(shape, 1000, seed, bool(seed % 2))[:3] for seed in range(n_fleets)], axis=0)
    # With a true coverage of 95%, a count falls below this bound once in ten thousand runs.
    assert (held >= binom.ppf(1e-4, n_fleets, 0.95)).all()
