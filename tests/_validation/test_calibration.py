"""Tests of calibration, with predictions whose faults are known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sksurv.linear_model import CoxPHSurvivalAnalysis
from sksurv.nonparametric import cumulative_incidence_competing_risks

import bayessurv as bs
from bayessurv._input.outcome import read_outcome
from bayessurv._validation.calibration import calibrate, calibration_times
from bayessurv.inspection import calibration
from bayessurv.plotting import plot_calibration
from tests.support.causes import cause_rates, make_causes
from tests.support.coarse_times import seen_at
from tests.support.helpers import ignore_convergence_warning, make_data, quick, with_entry

pytestmark = ignore_convergence_warning


def calibrate_rates(rates, y, failed, end, shares=None):
    """Return the calibration of constant hazards. `shares` has the share of each that is due to the cause."""
    times = calibration_times(y, 0, end)
    curves = {None: np.exp(-np.outer(rates, times))}
    if shares is not None:
        curves["cause"] = shares[:, None] * (1 - curves[None])
    return calibrate(curves, None if shares is None else "cause", y, failed, 0, times)


def assert_near(values, expected):
    """Assert that the mean over independent samples is within four standard errors of what is expected."""
    assert abs(np.mean(values) - expected) < 4 * np.std(values, ddof=1) / np.sqrt(len(values))


@pytest.mark.parametrize("design", ["censored", "coarse", "late"])
def test_the_slope_and_the_ratio_measure_known_faults(design):
    """Doubling the log hazard ratios halves the slope, and halving the risks doubles the ratio."""
    slopes, extreme_slopes, ratios = [], [], []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        log_rate = rng.normal(-0.7, 0.7, 3000)
        time, censoring = rng.exponential(np.exp(-log_rate)), rng.exponential(2, 3000)
        if design == "coarse":
            time, censoring = np.ceil(2 * time) / 2, np.ceil(2 * censoring) / 2
        entry = rng.uniform(-0.5, 0.8, 3000).clip(min=0) * (design == "late")
        seen = np.minimum(time, censoring) > entry
        y = read_outcome(with_entry(time <= censoring, np.minimum(time, censoring), entry)[seen])
        rates = np.exp(log_rate[seen])
        slopes.append(calibrate_rates(rates, y, y.event, 1).slope)
        extreme_slopes.append(calibrate_rates(rates**2, y, y.event, 1).slope)
        ratios.append(calibrate_rates(rates, y, y.event, 1, np.full(len(y), 0.5)).ratio)
    assert_near(slopes, 1)
    assert_near(extreme_slopes, 0.5)
    assert_near(ratios, 2)


def test_the_true_model_is_calibrated_on_start_stop_rows_whose_risks_drift():
    """Each subject has a row for each of five years. The mean of the rows' own risks would give a ratio near 1.2."""
    ratios = []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        rates = 0.005 * np.exp(2 * (rng.normal(size=(1000, 1)) + rng.normal(0.1, 0.5, (1000, 5)).cumsum(axis=1)))
        waits = rng.exponential(1 / rates)
        is_alive = (waits < 1).cumsum(axis=1) - (waits < 1) == 0
        years = np.nonzero(is_alive)[1].astype(float)
        y = read_outcome(with_entry(waits[is_alive] < 1, years + waits[is_alive].clip(max=1), years))
        ratios.append(calibrate_rates(rates[is_alive], y, y.event, 5).ratio)
    assert_near(ratios, 1)


def test_the_intervals_for_a_cause_cover_its_true_incidence():
    covered, slopes = [], []
    for seed in range(60):
        X, outcome, _ = make_causes(1000, seed)
        total = cause_rates(X).sum(axis=1)
        y = read_outcome(outcome.assign(cause=outcome["cause"] > 0))
        failed = (outcome["cause"] == 1).to_numpy()
        table, slope, _ = calibrate_rates(total, y, failed, 0.7, cause_rates(X)[:, 0] / total)
        covered += table["predicted"].between(table["lower"], table["upper"]).tolist()
        slopes.append(slope)
    assert abs(np.mean(covered) - 0.95) < 4 * np.sqrt(0.05 * 0.95 / len(covered))
    assert_near(slopes, 1)


def test_a_cause_is_set_against_aalen_johansen_in_the_table_and_the_plot():
    X, y, _ = make_causes(300)
    model = bs.CompetingRisks(quick(bs.PiecewiseExponentialPH)).fit(X, y)
    table, _, ratio = calibration(model, X, y, 0.6, cause=2)
    risks = model.predict_cumulative_incidence(X, [0.6])[:, 1, 0]

    def observed(rows):
        times, incidences = cumulative_incidence_competing_risks(
            y["cause"].to_numpy()[rows], y["time"].to_numpy()[rows]
        )
        return incidences[2, times <= 0.6][-1]

    highest = np.argsort(risks)[-table["n"].iloc[-1] :]
    assert list(table.columns) == ["predicted", "observed", "lower", "upper", "n"] and table["n"].sum() == 300
    assert_allclose(table.iloc[-1, :2], [risks[highest].mean(), observed(highest)])
    assert_allclose(ratio, observed(slice(None)) / risks.mean())
    ax = plot_calibration(model, X, y, 0.6, cause=2)
    assert_allclose(ax.lines[0].get_xydata(), table[["predicted", "observed"]])
    assert (ax.get_title(), ax.get_ylabel()) == ("Cause 2", "Observed risk, by Aalen-Johansen")


def test_other_packages_models_equal_predictions_and_visits_are_taken():
    X, y = make_data(300)
    assert calibration(CoxPHSurvivalAnalysis().fit(X, y), X, y, 1).ratio == pytest.approx(1, abs=0.02)
    table, slope, _ = calibration(quick(bs.JumpHazard).fit(None, y), None, y, 1)
    assert len(table) == 1 and np.isnan(slope)
    visits = seen_at(y["time"], np.random.default_rng(0).uniform(0, 2.5, (300, 3)))
    table, slope, _ = calibration(quick(bs.JumpHazard).fit(X, visits), X, visits, 0.7)
    assert table[["lower", "upper"]].isna().all(axis=None) and slope > 0


def test_a_group_without_failures_gets_a_binomial_interval():
    y = read_outcome(with_entry(np.zeros(10), np.full(10, 2.0), np.zeros(10)))
    table = calibrate_rates(np.full(10, 0.1), y, y.event, 1).table
    assert_allclose(table[["observed", "lower", "upper"]], [[0, 0, 0.3085]], atol=1e-4)
