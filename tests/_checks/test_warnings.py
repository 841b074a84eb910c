"""When MisfitWarning, OutlierWarning and ExtrapolationWarning are given, and what they say.

Any warning that a test does not ask for is an error, so a bare call checks that there is no warning. A *wild* value is
a covariate value that a wide gap separates from the rest of its column.
"""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv.util import Surv

import bayessurv as bs
from bayessurv._input.columns import ColumnSummaries
from bayessurv.exceptions import ExtrapolationWarning, MisfitWarning, OutlierWarning
from tests.support import tables
from tests.support.hard_shapes import simulate
from tests.support.helpers import (
    every_estimator,
    ignore_convergence_warning,
    make_data,
    quick,
    unconstrained,
    with_entry,
)

pytestmark = ignore_convergence_warning
X, y = make_data()


@pytest.mark.parametrize(
    ("model", "shape", "advice"),
    [
        (bs.JumpHazard(mu=0.0004, alpha=100), "steep fall", "Try jump_times='events', or else 'auto' for mu"),
        (bs.MonotoneAalen(d=0.0004, a=100), "steep fall", "Try jump_times='events'"),
        (bs.JumpHazard(trend="increasing"), "bathtub", "Try trend=None"),
        (bs.PiecewiseExponentialPH(intervals=1), "two waves", "Try 'auto' for intervals"),
        (bs.GammaWearPH(alpha0=1e4, alpha1=1e4, c=1e9), "rare events", "Try 'auto' for .*alpha0, alpha1"),
        (bs.GammaProcessPH(), "two waves", r"^GammaProcessPH does not fit.*Try JumpHazard\(\)"),
        (bs.JumpHazard(jump_times=[500, 600]), "two waves", "Try jump_times='events', or else Piecewise"),
        (bs.JumpHazard(jump_times="events", alpha=1e4, mu=0.01), "two waves", "Try 'auto' for mu, alpha, or else"),
    ],
    ids=repr,
)
def test_a_misfit_warning_names_the_arguments_that_the_data_oppose(model, shape, advice):
    with pytest.warns(MisfitWarning, match=advice) as caught:
        model.set_params(n_draws=200, random_state=0).fit(*simulate(shape, 600))
    assert caught.pop(MisfitWarning).filename == __file__


def test_a_misfit_says_when_and_by_how_many_events():
    """The true hazard is constant, except for a peak between the times 2 and 2.2."""
    cumulative_hazard = np.random.default_rng(0).exponential(size=2000)
    time = np.interp(cumulative_hazard, [0, 0.2, 0.6, 1.38], [0, 2, 2.2, 10])
    with pytest.warns(MisfitWarning) as caught:
        quick(bs.PiecewiseExponentialPH, intervals=1).fit(None, Surv.from_arrays(time < 10, time))
    start, end, observed, expected = map(float, re.findall(r"\d+\.?\d*", str(caught.pop(MisfitWarning).message))[:4])
    assert (start, end) == pytest.approx((2, 2.2), abs=0.05)
    assert observed == pytest.approx(((time > start) & (time <= end)).sum(), abs=5)
    assert expected == pytest.approx((time < 10).sum() / time.sum() * (time.clip(start, end) - start).sum(), rel=0.1)


def test_a_baseline_that_biases_the_effects_is_a_misfit_though_the_average_curve_is_close():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(4000, 1))
    time = (rng.exponential(size=4000) * np.exp(-1.5 * x[:, 0])) ** (1 / 1.1)
    with pytest.warns(MisfitWarning):
        model = quick(bs.PiecewiseExponentialPH, intervals=1).fit(x, Surv.from_arrays(np.ones(4000, bool), time))
    assert model.coef_[0] < 1.4


def test_a_negligible_entry_time_does_not_change_the_misfit_warning_for_biased_effects():
    """The hazard rises so little that only the bias of the effects shows the misfit.

    One negligible entry time makes the sums over risk sets take the code for delayed entry, which must agree.
    """
    model, warned = quick(bs.PiecewiseExponentialPH, intervals=1), np.zeros((2, 10), bool)
    for seed in range(10):
        rng = np.random.default_rng(seed)
        x = rng.normal(size=(4000, 1))
        time = (rng.exponential(size=4000) * np.exp(-1.5 * x[:, 0])) ** (1 / 1.05)
        for late in (0, 1):
            with warnings.catch_warnings(record=True, action="always") as caught:
                model.fit(x, with_entry(np.ones(4000), time, late * 1e-12 * (np.arange(4000) == 0)))
            warned[late, seed] = any(warning.category is MisfitWarning for warning in caught)
    assert warned[0].any() and warned[1].tolist() == warned[0].tolist()


@pytest.mark.parametrize("cls", [bs.JumpHazard, bs.PiecewiseExponentialPH])
def test_times_too_coarse_to_take_as_exact_are_a_misfit(cls):
    with pytest.warns(MisfitWarning, match="Try resolution='auto'"):
        quick(cls, resolution=0).fit(*make_data(1000, decimals=0))
    quick(cls).fit(*make_data(1000, decimals=0))


@every_estimator
@pytest.mark.parametrize("n_rows", [10, 100, 10_000])
def test_a_correct_model_does_not_warn_when_high_risk_rows_enter_late(cls, n_rows):
    """The true hazard is both additive and proportional, so every estimator is correct."""
    rng = np.random.default_rng(0)
    exposed = np.arange(n_rows) % 2
    entry = exposed * rng.uniform(0, 1, n_rows)
    time = entry + rng.exponential(1 / (0.3 + 1.2 * exposed))
    unconstrained(cls, n_chains=1, n_draws=100, n_warmup=150).fit(
        exposed[:, None], with_entry(time < 3, time.clip(max=3), entry)
    )


@pytest.mark.study
def test_a_correct_model_seldom_gets_a_misfit_warning():
    model = quick(bs.PiecewiseExponentialPH, intervals=1, n_chains=1)
    with warnings.catch_warnings(record=True, action="always") as caught:
        for seed in range(200):
            model.fit(*make_data([30, 300][seed % 2], seed=seed))
    # With a false alarm rate of 1%, this test would fail about once in 200 runs.
    assert sum(warning.category is MisfitWarning for warning in caught) <= 6


@pytest.mark.parametrize("name", tables.NAMES)
def test_no_public_table_has_wild_values(name):
    assert not ColumnSummaries.of(tables.load(name)[0].to_numpy()).wild_values


@pytest.mark.parametrize("n_rows", [30, 3000])
def test_skewed_columns_without_errors_seldom_have_wild_values(n_rows):
    rng, size = np.random.default_rng(0), (n_rows, 100)
    rare, counts = rng.uniform(size=size) < 0.03, rng.negative_binomial(0.3, 0.003, size)
    columns = np.c_[rng.lognormal(0, 2, size), rng.pareto(1.5, size), counts, rare, rare * rng.lognormal(size=size)]
    assert len(ColumnSummaries.of(columns).wild_values) <= 5


@pytest.mark.parametrize(
    ("name", "code", "n_coded"),
    [("age", 9999, 1), ("age", -999, 3), ("age", 999, 40), ("prio", 9999, 1), ("fin", 99, 1), ("mar", -999, 10)],
)
@pytest.mark.parametrize(("unit", "offset"), [(1, 0), (1e-4, 7)])
def test_a_code_for_missing_is_found_wild_whatever_the_columns_scale(name, code, n_coded, unit, offset):
    column = bs.datasets.load_rossi()[0][[name]].to_numpy(float, copy=True)
    column[:n_coded] = code
    assert ColumnSummaries.of(column * unit + offset).wild_values[0].tolist() == list(
        column[:n_coded, 0] * unit + offset
    )


@every_estimator
def test_unscaled_rows_in_the_last_step_of_a_pipeline_are_pointed_out(cls):
    table = pd.DataFrame({"age": 50 + 10 * X[:, 0], "dose": X[:, 1]})
    pipeline = make_pipeline(StandardScaler().set_output(transform="pandas"), quick(cls)).fit(table, y)
    # One far row draws no warning, and neither do rows a little outside the training range.
    pipeline.predict(table.assign(age=np.r_[9999, table["age"][1:] + 10]))
    for predict in (pipeline[-1].predict, pipeline[-1].predict_survival_function):
        with pytest.warns(OutlierWarning, match=r"range: 'age' has [^;]*\. Check the units.*pipeline") as caught:
            predict(table)
        assert caught[0].filename == __file__


@every_estimator
def test_medians_and_restricted_means_past_the_follow_up_warn_but_curves_do_not(cls):
    _, outcome = bs.datasets.load_rossi()
    model = quick(cls).fit(None, outcome)
    model.predict_interval(None, [5000])
    model.predict_rmst(None, 52)
    with pytest.warns(ExtrapolationWarning, match="median of 1 of 1 rows.*follow-up at 52.*predict_rmst"):
        assert model.predict_median(None) > 52
    with pytest.warns(ExtrapolationWarning, match="horizon=53.*at most 52"):
        model.predict_rmst(None, 53)


def test_one_very_early_entry_warns_and_suggests_a_later_time_to_condition_on():
    entry = np.r_[1, np.linspace(60, 60.2, 59)]
    with pytest.warns(ExtrapolationWarning, match=r"between times 1 and 60.0\d*.*given=60.0"):
        quick(bs.JumpHazard).fit(X, with_entry(y["event"], 60.2 + y["time"], entry))
    quick(bs.JumpHazard).fit(X[1:], with_entry(y["event"], 60.2 + y["time"], entry)[1:])


@pytest.mark.parametrize("seed", range(3))
def test_a_weibull_curve_through_censored_log_normal_times_is_a_misfit(seed):
    rng = np.random.default_rng(seed)
    time, censoring = rng.lognormal(0, 0.7, 1000), rng.uniform(0, 3, 1000)
    with pytest.warns(MisfitWarning, match="GammaProcessPH does not fit"):
        bs.GammaProcessPH(random_state=0).fit(None, Surv.from_arrays(time < censoring, np.minimum(time, censoring)))
