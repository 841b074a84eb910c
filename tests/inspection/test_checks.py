"""Tests of residuals and of the test of proportional hazards, against classical results and on simulated studies.

`quick` makes a seeded estimator with short chains. A statistical assertion allows an error of `STANDARD_ERRORS`.
"""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sksurv.linear_model import CoxPHSurvivalAnalysis
from sksurv.util import Surv

import bayessurv as bs
from bayessurv.inspection import check_proportional_hazards, hazard_ratios, residuals
from tests.support import tables, trend_p_values
from tests.support.helpers import (
    STANDARD_ERRORS,
    every_estimator,
    every_proportional,
    ignore_convergence_warning,
    ignore_misfit_warning,
    make_data,
    quick,
)

# On the veterans' data: coefficients and standard errors of lifelines 0.30's CoxPHFitter, in the order of the columns.
COX = np.array([-0.00871, -0.79478, -0.33452, -1.19607, -0.03282, 0.00008, 0.07159, 0.29460])
ERRORS = np.array([0.00930, 0.30288, 0.27598, 0.30092, 0.00551, 0.00914, 0.23231, 0.20755])
# On the veterans' data: the martingale residuals of lifelines' CoxPHFitter for rows 0, 7, 14 and so on.
MARTINGALE = [0.748, 0.786, 0.969, -0.818, 0.628, -2.08, 0.032, -0.072, -1.094, -0.452, 0.664, -2.77, 0.99, 0.092]
# The chi-squares of R's cox.zph(transform = "rank", terms = FALSE).
ZPH = np.array([1.770, 5.476, 4.103, 3.587, 13.532, 0.008, 2.231, 0.276])


@every_proportional
def test_hazard_ratios_residuals_and_trend_tests_on_the_veterans_agree_with_lifelines_and_r(cls):
    X, y = tables.load("veterans")
    model = cls(random_state=0).fit(X, y)
    ratios = np.log(hazard_ratios(model).iloc[:, :3])
    assert (abs(ratios["hazard_ratio"] - COX) < 0.6 * ERRORS).all()
    assert_allclose(ratios["upper"] - ratios["lower"], 2 * 1.96 * ERRORS, rtol=0.15)

    cox = CoxPHSurvivalAnalysis(ties="efron").fit(X, y).predict_cumulative_hazard_function(X)
    classical = y["event"] - np.array([curve(time) for curve, time in zip(cox, y["time"], strict=True)])
    # Scikit-survival matches lifelines on these rows, so it can stand in for lifelines on all rows.
    assert_allclose(classical[::7][: len(MARTINGALE)], MARTINGALE, atol=1e-3)
    ours = residuals(model, X, y)
    assert np.corrcoef(ours, classical)[0, 1] > 0.99 and abs(ours - classical).mean() < 0.08

    table = check_proportional_hazards(model, X, y)
    assert table.loc["Karnofsky_score", "p_value"] < 0.001 and table.loc["Treatment=test", "p_value"] > 0.3
    assert_allclose(np.sqrt(table["statistic"]), np.sqrt(ZPH), atol=0.5)


def test_a_time_varying_effect_removes_the_trend():
    X, y = tables.load("veterans")
    model = bs.JumpHazard(time_varying=["Karnofsky_score"], random_state=0).fit(X, y)
    assert check_proportional_hazards(model, X, y).loc["Karnofsky_score", "p_value"] > 0.05


@ignore_convergence_warning
def test_tied_events_leave_the_risk_set_by_efrons_rule():
    """The coefficient is fixed at zero, so all relative risks are one.

    At time 1, the mean of x among those at risk is 3/6 for the first tied event and 2/5 for the second. At time 2 it is
    1/2.
    """
    X, y = [[1], [1], [0], [0], [1], [0]], Surv.from_arrays([1, 1, 0, 0, 0, 1], [1, 1, 1, 1, 2, 2])
    model = quick(bs.JumpHazard, coef_scale=[0]).fit(X, y)
    residuals_at, variances = np.array([2 - 3 / 6 - 2 / 5, -1 / 2]), np.array([1 / 4 + 6 / 25, 1 / 4])
    ranks = np.array([0, 1]) - variances[1] / variances.sum()
    expected = (ranks @ residuals_at) ** 2 / (ranks**2 @ variances)
    assert_allclose(check_proportional_hazards(model, X, y), [[expected, stats.chi2.sf(expected, 1)]])


@ignore_convergence_warning
def test_the_proportional_hazards_test_handles_a_constant_column_one_event_and_no_columns():
    X, y = make_data()
    X = np.c_[X, np.full(len(X), 0.1)]
    model = quick(bs.JumpHazard).fit(X, y)
    assert check_proportional_hazards(model, X, y).loc["x2"].tolist() == [0, 1]
    one_event = Surv.from_arrays(np.arange(len(y)) == 3, y["time"])
    assert check_proportional_hazards(model, X, one_event)["p_value"].tolist() == [1, 1, 1]
    model.fit(None, y)
    assert check_proportional_hazards(model, None, y).empty and hazard_ratios(model).empty
    assert residuals(model, None, y).shape == y.shape


@ignore_convergence_warning
def test_splitting_rows_in_time_changes_neither_trend_tests_nor_summed_residuals():
    X, y = make_data()
    model, half = quick(bs.JumpHazard).fit(X, y), y["time"] / 2
    split = pd.DataFrame(
        {"event": np.r_[0 * half, y["event"]], "time": np.r_[half, y["time"]], "entry": np.r_[0 * half, half]}
    )
    assert_allclose(check_proportional_hazards(model, np.r_[X, X], split), check_proportional_hazards(model, X, y))
    assert_allclose(residuals(model, np.r_[X, X], split).reshape(2, -1).sum(axis=0), residuals(model, X, y))


@ignore_convergence_warning
@ignore_misfit_warning
@every_estimator
def test_residuals_of_coarse_times_sum_to_zero(cls):
    """Counting the hazard up to the end of each event's unit of time would give about a quarter too much."""
    time = np.ceil(2 * np.random.default_rng(0).exponential(size=400))
    y = Surv.from_arrays(time <= 4, time.clip(max=4))
    assert abs(residuals(quick(cls).fit(None, y), None, y).sum()) < np.sqrt(y["event"].sum())


@pytest.mark.study
@ignore_convergence_warning
@ignore_misfit_warning
@pytest.mark.parametrize(
    "design", ["plain", "coarse times", "delayed entry", "frailty in pairs", "smooth", "time-varying"]
)
def test_p_values_are_uniform_under_proportional_hazards(design):
    p_values = np.array([trend_p_values.p_values(design, replicate) for replicate in range(150)])
    assert stats.kstest(p_values, "uniform").pvalue.min() > 2 * stats.norm.sf(STANDARD_ERRORS)
    assert (abs(stats.chi2.isf(p_values, 1).mean(axis=0) - 1) < STANDARD_ERRORS * np.sqrt(2 / len(p_values))).all()


@pytest.mark.parametrize("varying", [None, "x"])
@pytest.mark.parametrize("cls", [bs.JumpHazard, bs.GammaWearPH])
@pytest.mark.study
def test_a_u_shape_that_vanishes_over_time_fails_the_test(cls, varying):
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"x": rng.uniform(-2, 2, 800), "other": rng.normal(size=800)})
    early = rng.exponential(size=800) / np.exp(0.6 * X["x"] ** 2 - 1)
    time = np.where(early < 0.5, early, 0.5 + rng.exponential(size=800))
    y = Surv.from_arrays(time < 3, time.clip(max=3))
    model = cls(smooth="all", time_varying=varying, random_state=0).fit(X, y)
    table = check_proportional_hazards(model, X, y)
    assert table.loc["x", "p_value"] < 1e-6 and table.loc["other", "p_value"] > 0.001
    assert_allclose(stats.chi2.sf(table["statistic"], 1), table["p_value"])
