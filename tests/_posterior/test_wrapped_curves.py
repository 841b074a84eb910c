"""Every summary and plot must be right for curves that wrap those of a fitted model.

The wrapper here adds the constant hazard `RATE` to the model's hazard. The right answers then follow from the draws of
the plain model, whose survival is multiplied by exp(-RATE * the time elapsed).
"""

from copy import deepcopy
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import cumulative_trapezoid
from scipy.special import logsumexp

import bayessurv as bs
from bayessurv._posterior.curves import WrappedCurves
from bayessurv.inspection import along_path, average, contrast, quantiles, residuals
from bayessurv.metrics import neg_integrated_brier_scorer
from bayessurv.plotting import plot_calibration, plot_hazard, plot_incidence, plot_survival
from tests.support.helpers import (
    ESTIMATORS,
    EVERY_FEATURE,
    WITH_HAZARD,
    ignore_convergence_warning,
    ignore_misfit_warning,
    make_data,
    make_study,
    past_the_data,
    quick,
    with_bounds,
)

pytestmark = [ignore_convergence_warning, ignore_misfit_warning, past_the_data]
# The constant hazard that the wrapper adds.
RATE = 0.7
# Predictions are conditional on being alive at this time.
GIVEN = 0.4
# Curves are compared at these times, the first of which is before `GIVEN`.
TIMES = np.array([0.2, 0.5, 1.1, 2.0])


@dataclass(frozen=True)
class WithConstantHazard(WrappedCurves):
    """Curves whose hazard is that of the `inner` curves plus a constant `rate`."""

    rate: float

    def cumulative_hazard(self, rows, times, draws):
        return self.inner.cumulative_hazard(rows, times, draws) + self.rate * times[..., None]

    def hazard(self, rows, times, draws):
        return self.inner.hazard(rows, times, draws) + self.rate


def wrapped(model, rate=RATE):
    """Return a copy of a fitted model, with the constant `rate` added to its hazard."""
    model = deepcopy(model)
    model._fitted = replace(model._fitted, curves=WithConstantHazard(model._fitted.curves, rate))
    return model


class Case(NamedTuple):
    """A fitted model `plain`, its copy `toy` with the added hazard, and their training data."""

    plain: object
    toy: object
    X: pd.DataFrame
    y: np.ndarray

    def survival(self, rows, times, given=GIVEN):
        """Return the survival (draws, rows, times) that `toy` should give, computed from the plain model's draws."""
        return self.plain.predict_draws(rows, times, given=given) * np.exp(-RATE * (times - given).clip(min=0))

    def hazard(self, rows, times):
        """Return the hazard (draws, rows, times) that `toy` should give, computed from the plain model's draws."""
        return self.plain.predict_draws(rows, times, "hazard", given=GIVEN) + RATE * (times >= GIVEN)


@pytest.fixture(scope="module", params=[*ESTIMATORS, "every feature"], ids=lambda cls: getattr(cls, "__name__", cls))
def case(request):
    """Return a `Case` for each estimator, and one with strata, frailties, a smooth effect and a time-varying effect."""
    X, y = make_study(60)
    if request.param == "every feature":
        model = quick(bs.JumpHazard, **EVERY_FEATURE).fit(X, y)
    else:
        model = quick(request.param).fit(X := X[["dose", "age"]], y)
    return Case(model, wrapped(model), X, y)


with_hazard_rate = pytest.mark.parametrize("case", [*WITH_HAZARD, "every feature"], indirect=True)


def test_wrapped_curves_and_bands_include_the_added_hazard(case):
    rows, true = case.X[:5], case.survival(case.X[:5], TIMES)
    assert_allclose(case.toy.predict_draws(rows, TIMES, given=GIVEN), true)
    assert_allclose(
        [curve(TIMES) for curve in case.toy.predict_survival_function(rows, given=GIVEN)], true.mean(axis=0)
    )
    assert_allclose(case.toy.predict_interval(rows, TIMES, given=GIVEN).lower, np.quantile(true, 0.025, axis=0))
    far = case.toy.predict_cumulative_hazard_function(rows, True, times=[50], given=GIVEN)
    cumulative = case.plain.predict_draws(rows, [50], "cumulative_hazard", given=GIVEN) + RATE * (50 - GIVEN)
    assert_allclose(far, np.log(len(true)) - logsumexp(-cumulative, axis=0))


@with_hazard_rate
def test_wrapped_hazards_of_rows_and_of_a_population_are_weighted_by_survival(case):
    survival, hazard = case.survival(case.X, TIMES), case.hazard(case.X, TIMES)
    actual = case.toy.predict_hazard_function(case.X, True, times=TIMES, given=GIVEN)
    assert_allclose(actual, (survival * hazard).mean(axis=0) / survival.mean(axis=0))
    actual = average(case.toy, case.X, TIMES, "hazard", given=GIVEN)["estimate"]
    assert_allclose(actual, ((survival * hazard).mean(axis=1) / survival.mean(axis=1)).mean(axis=0))


def test_wrapped_medians_quantiles_and_restricted_means_match_a_fine_grid(case):
    rows, grid = case.X[:3], np.linspace(GIVEN, 2, 4001)
    true, step = case.survival(rows, grid), grid[1] - grid[0]
    assert_allclose(case.toy.predict_median(rows, given=GIVEN), grid[(true.mean(axis=0) <= 0.5).argmax(1)], atol=step)
    passages = grid[(true <= 0.7).argmax(axis=2)]
    assert_allclose(quantiles(case.toy, rows, 0.3, given=GIVEN).estimate, np.median(passages, axis=0), rtol=3e-3)
    areas = np.trapezoid(true, grid)
    expected = [areas.mean(axis=0), *np.quantile(areas, [0.025, 0.975], axis=0)]
    assert_allclose(case.toy.predict_rmst(rows, 2, given=GIVEN), expected, rtol=2e-3)
    assert_allclose(average(case.toy, rows, [2], "rmst", given=GIVEN)["estimate"], areas.mean(), rtol=1e-3)


def test_wrapped_averages_contrasts_and_covariate_paths_include_the_added_hazard(case):
    weights, other = 1 + np.arange(60) % 3, case.X.assign(dose=1.0)
    as_observed, reference = (
        np.average(case.survival(rows, TIMES), axis=1, weights=weights) for rows in (case.X, other)
    )
    assert_allclose(
        average(case.toy, case.X, TIMES, given=GIVEN, sample_weight=weights)["estimate"], as_observed.mean(axis=0)
    )
    actual = contrast(case.toy, case.X, other, TIMES, given=GIVEN, sample_weight=weights)["estimate"]
    assert_allclose(actual, (as_observed - reference).mean(axis=0), atol=1e-12)
    path = case.survival(case.X[:1], np.array([1.0])) * case.survival(case.X[2:3], np.array([2.0]), given=1.0)
    assert_allclose(along_path(case.toy, case.X.iloc[[0, 2]], [0, 1], [2], given=GIVEN)["estimate"], path.mean())


def draws_at_row_times(model, X, times, kind):
    """Return the draws of the curve of each row i at times[i], from time zero, as an array (draws, rows)."""
    return np.diagonal(model.predict_draws(X, times, kind, given=0), axis1=1, axis2=2)


@with_hazard_rate
def test_wrapped_scores_and_residuals_include_the_added_hazard(case):
    plain, toy, X, y = case
    event = y["event"]
    entered, ended = (
        draws_at_row_times(plain, X, y[field], "cumulative_hazard") + RATE * y[field] for field in ("entry", "time")
    )
    hazard = draws_at_row_times(plain, X, y["time"], "hazard") + RATE
    terms = event * np.log(hazard) - (ended - entered)
    assert_allclose(toy.log_predictive(X, y), logsumexp(terms, axis=0) - np.log(len(terms)))
    assert_allclose(toy.to_arviz(X, y).log_likelihood["y"].to_numpy().reshape(terms.shape), terms)
    assert_allclose(residuals(toy, X, y), event - (ended - entered).mean(axis=0))
    criterion, p_d = toy.dic(X, y)
    assert criterion - p_d == pytest.approx(-2 * terms.sum(axis=1).mean())
    assert_allclose(wrapped(plain, 0.0).dic(X, y), plain.dic(X, y))
    survival = case.survival(X, np.array([1.0, 1.5]), given=0.0)
    in_interval = toy.log_predictive(X, with_bounds(np.full(60, 1.0), 1.5))
    assert_allclose(in_interval, np.log((survival[..., 0] - survival[..., 1]).mean(axis=0)))


def test_dic_plugs_the_mean_parameters_into_the_wrapped_hazard():
    X, y = make_data(60)
    model = quick(bs.PiecewiseExponentialPH, intervals=1, center=False).fit(X, y)
    hazard = model.posterior_["rates"].mean() * np.exp(X @ model.coef_) + RATE
    criterion, p_d = wrapped(model).dic(X, y)
    assert criterion - 2 * p_d == pytest.approx(-2 * (y["event"] * np.log(hazard) - hazard * y["time"]).sum())
    with pytest.raises(ValueError, match="integrates a gamma process out"):
        wrapped(quick(bs.GammaWearPH).fit(X, y)).dic(X, y)


def test_wrapped_summaries_resolve_the_jumps_at_heavy_ties_among_many_other_times():
    X, y = make_data(1500)
    y["time"] = np.where(y["event"], np.ceil(4 * y["time"]) / 4, y["time"])
    model = quick(bs.GammaWearPH).fit(X, y)
    same = wrapped(model, 0.0)
    assert_allclose(same.predict_rmst(X[:2], 0.6, given=0.2), model.predict_rmst(X[:2], 0.6, given=0.2), rtol=1e-3)
    assert_allclose(quantiles(same, X[:2], 0.3).estimate, quantiles(model, X[:2], 0.3).estimate, rtol=1e-3)


def test_a_wrapped_cumulative_hazard_may_become_infinite():
    class EndsAtOne(WithConstantHazard):
        def cumulative_hazard(self, rows, times, draws):
            return np.where(times[..., None] > 1, np.inf, self.inner.cumulative_hazard(rows, times, draws))

    X, y = make_data(60)
    toy = deepcopy(plain := quick(bs.JumpHazard).fit(X, y))
    toy._fitted = replace(toy._fitted, curves=EndsAtOne(toy._fitted.curves, 0.0))
    assert (toy.predict_survival_function(X, True, times=[2, 3]) == 0).all()
    assert_allclose(toy.predict_rmst(X[:3], 2).estimate, plain.predict_rmst(X[:3], 1).estimate, rtol=0.02)


def test_the_brier_score_and_the_calibration_plot_include_the_added_hazard():
    X, y = make_data(60)
    plain = quick(bs.PiecewiseExponentialPH).fit(X, y)
    # Without censoring, the Brier score is a plain mean of squared errors.
    y["event"] = True
    times = np.linspace(*np.quantile(y["time"], [0.1, 0.9]), 50)
    survival = plain.predict_survival_function(X, True, times=times) * np.exp(-RATE * times)
    brier = np.trapezoid((((y["time"][:, None] > times) - survival) ** 2).mean(axis=0), times) / np.ptp(times)
    assert neg_integrated_brier_scorer(wrapped(plain), X, y) == pytest.approx(-brier)
    before, after = (plot_calibration(model, X, y, 0.5).lines[0].get_xdata() for model in (plain, wrapped(plain)))
    assert_allclose(1 - after, (1 - before) * np.exp(-RATE * 0.5))


@pytest.mark.study
@pytest.mark.parametrize("with_outcome", [False, True], ids=["average", "those at risk"])
def test_the_survival_plot_and_its_prior_band_include_the_added_hazard(case, with_outcome):
    times, y = np.linspace(0.8, 1.5, 5), case.y if with_outcome else None
    plain, toy = (plot_survival(model, case.X, y, times=times, given=0.8, prior=True) for model in case[:2])
    assert_allclose(toy.lines[0].get_ydata(), plain.lines[0].get_ydata() * np.exp(-RATE * (times - 0.8)))
    for before, after in zip(plain.collections, toy.collections, strict=True):
        when, survival = before.get_paths()[0].vertices.T
        assert_allclose(after.get_paths()[0].vertices[:, 1], survival * np.exp(-RATE * (when - 0.8)), atol=1e-12)


@with_hazard_rate
def test_the_hazard_plot_is_raised_by_the_added_hazard(case):
    plain, toy = (plot_hazard(model, case.X, times=TIMES[1:], given=GIVEN).lines[0].get_ydata() for model in case[:2])
    assert_allclose(toy, plain + RATE)


@pytest.mark.parametrize("resolution", [0, 0.25])
def test_incidences_and_scores_with_one_wrapped_cause_match_numerical_integration(resolution):
    X, y = make_data(60)
    outcome = pd.DataFrame({"cause": y["event"] * (1 + np.arange(60) % 2), "time": y["time"]})
    plain = bs.CompetingRisks(quick(bs.JumpHazard, resolution=resolution)).fit(X, outcome)
    toy, grid = deepcopy(plain), np.linspace(GIVEN, 1.5, 4401)
    toy.estimators_[1]._fitted = wrapped(plain.estimators_[1])._fitted
    survival = plain.predict_draws(X[:2], grid, given=GIVEN) * np.exp(-RATE * (grid - GIVEN))
    added_rates = [0.0, RATE]
    hazards = [
        model.predict_draws(X[:2], grid, "hazard") + rate
        for model, rate in zip(plain.estimators_, added_rates, strict=True)
    ]
    true = cumulative_trapezoid(np.array(hazards) * survival, grid, initial=0).mean(axis=1).transpose(1, 0, 2)
    assert_allclose(toy.predict_cumulative_incidence(X[:2], grid[::400], given=GIVEN), true[..., ::400], atol=2e-4)
    lines = plot_incidence(toy, X[:2], times=grid[::400], given=GIVEN).lines
    assert_allclose([line.get_ydata() for line in lines], true[..., ::400].mean(axis=0), atol=2e-4)
    at_end = pd.DataFrame({"cause": [2, 2], "time": 1.5, "entry": GIVEN})
    density = (true[:, 1, -1] - true[:, 1, -1001]) / 0.25 if resolution else (hazards[1] * survival)[..., -1].mean(0)
    assert_allclose(np.exp(toy.log_predictive(X[:2], at_end)), density, rtol=2e-3)
