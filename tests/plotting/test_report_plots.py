"""Tests of the plots for a report: groups, numbers at risk, the prior's band, calibration and incidence.

`quick` makes a seeded estimator with short chains, and `curves` returns a model's survival as an array (rows, times).
"""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Annotation
from numpy.testing import assert_allclose, assert_array_equal
from sksurv.nonparametric import cumulative_incidence_competing_risks, kaplan_meier_estimator

import bayessurv as bs
from bayessurv._baselines.proportional import ProportionalPrior
from bayessurv.inspection import average
from bayessurv.plotting import plot_calibration, plot_hazard, plot_incidence, plot_survival
from tests.support.helpers import (
    EVERY_FEATURE,
    GAMMA_PROCESSES,
    STANDARD_ERRORS,
    curves,
    every_estimator,
    every_proportional,
    given_priors,
    ignore_convergence_warning,
    ignore_misfit_warning,
    in_a_search,
    make_data,
    make_study,
    make_visits,
    quick,
    with_bounds,
    with_entry,
)

pytestmark = ignore_convergence_warning
# If Matplotlib read this column name as a formula, it could not draw it at all.
ARM = r"_cost in $\bad{ or $"
values, y = make_data(80, decimals=1)
X = pd.DataFrame({"age": 50 + 10 * values[:, 0], ARM: (values[:, 1] > 1) * 1})
# A table with strata and frailty groups, and its outcome with delayed entry.
STUDY, LATE = make_study()
TIMES = [0.5, 1.0, 2.0]


@pytest.fixture(scope="module")
def model():
    return quick(bs.JumpHazard).fit(X, y)


def legend_of(ax):
    ax.figure.canvas.draw()
    return [text.get_text() for text in ax.get_legend().get_texts()]


def table_of(ax):
    """Return the texts of the table of numbers at risk, in the order in which they were written."""
    return [text.get_text() for text in ax.texts if isinstance(text, Annotation)]


def edges_of(fill, times):
    """Return the lower and the upper edge of a shaded band at these times, as an array (2, times)."""
    x, height = fill.get_paths()[0].vertices.T
    return np.array([[pick(height[x == time]) for time in times] for pick in (min, max)])


def step_at(line, times):
    """Return the height of a drawn step function at these times."""
    x, height = line.get_data()
    return height[np.searchsorted(x, times, side="right") - 1]


@every_estimator
def test_each_group_has_its_average_over_its_kaplan_meier(cls):
    search, _, _ = in_a_search(quick(cls), X, y)
    ax = plot_survival(search, X, y, by=ARM, times=TIMES)
    assert legend_of(ax) == [f"{ARM} = 0", f"{ARM} = 1", "Kaplan-Meier"]
    for arm in (0, 1):
        rows = (X[ARM] == arm).to_numpy()
        expected = average(search, X[rows], TIMES)
        assert_allclose(ax.lines[arm].get_data(), [TIMES, expected["estimate"]])
        assert_allclose(edges_of(ax.collections[arm], TIMES).T, expected[["lower", "upper"]])
        times, survival = kaplan_meier_estimator(y["event"][rows], y["time"][rows])
        assert_allclose(step_at(ax.lines[2 + arm], times), survival)
        assert ax.lines[2 + arm].get_color() == ax.lines[arm].get_color()
    if cls not in GAMMA_PROCESSES:
        hazard = plot_hazard(search, X, by=1, times=TIMES).lines[1].get_ydata()
        assert_allclose(hazard, average(search, X[rows], TIMES, "hazard")["estimate"])


def test_groups_keep_the_order_of_categories_and_the_missing_come_last(model):
    grade = pd.Categorical(["low", "high", None, "low"] * 20, ["low", "unused", "high"])
    ax = plot_survival(model, X, by=pd.Series(grade, name=ARM))
    assert legend_of(ax) == ["low", "high", "Missing"] and ax.get_legend().get_title().get_text() == ARM


@pytest.mark.study
def test_curves_plotted_by_stratum_all_start_when_the_last_stratum_is_first_at_risk():
    model, start = quick(bs.JumpHazard, **EVERY_FEATURE).fit(STUDY, LATE), LATE["entry"][1]
    ax = plot_survival(model, STUDY, LATE, by="site", at_risk=True, prior=True)
    assert legend_of(ax) == ["north", "south", "Prior", "Kaplan-Meier"]
    assert [line.get_xdata()[0] for line in ax.lines] == [start] * 4 and f"{start:g}" in ax.get_ylabel()
    times, survival = plot_survival(model, STUDY, by="site").lines[0].get_data()
    assert_allclose(survival, average(model, STUDY[::2], times, given=start)["estimate"])


def test_numbers_at_risk_heed_entry_weights_and_intervals():
    late = with_entry([1, 1, 0, 1, 0], [2, 3, 4, 5, 2], [1, 1, 2, 1.5, 1])
    model, rows = quick(bs.JumpHazard).fit(np.zeros((5, 1)), late), np.zeros((5, 1))
    ax = plot_survival(model, rows, late, by=list("aabba"), at_risk=[1, 2, 3, 5], sample_weight=[1, 10, 100, 1000, 0])
    assert table_of(ax) == ["Number at risk", "a", "11", "11", "10", "0", "b", "0", "1000", "1100", "1000"]
    assert list(ax.get_xticks()) == [1, 2, 3, 5]
    bounds = with_bounds([0, 1, 2, 3], [1, 3, 2, np.inf])
    ax = plot_survival(model, y=bounds, given=0, at_risk=[0, 2, 3])
    assert table_of(ax) == ["Known to be at risk", "", "4", "2", "1"]


@pytest.mark.parametrize("label", ["g{}", r"_a very long label of $\bad{{ or $, which goes on and on, number {}"])
@pytest.mark.parametrize("users_axes", [False, True])
def test_eight_groups_and_their_table_fit_the_figure_without_overlap(model, label, users_axes):
    labels = [label.format(row % 8) for row in range(len(X))]
    ax = plot_survival(model, X, y, plt.subplots(figsize=(8, 7))[1] if users_axes else None, by=labels, at_risk=True)
    assert legend_of(ax)[:8] == labels[:8] and set(labels) <= set(table_of(ax))
    boxes = [part.get_window_extent() for part in (*ax.texts, ax.xaxis.label, ax.get_legend())]
    assert all(ax.figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
    assert all(box.count_overlaps(boxes) == 1 for box in boxes) and ax.bbox.width > 4 * ax.figure.dpi


def assert_band_of(fill, draws):
    """Assert that the shaded band is a 95% band for these draws, which are an array (draws, times).

    At most 2.5% of the draws may lie beyond each edge, up to the sampling error of these draws and of the plot's 400.
    The draws must also reach both edges.
    """
    error = np.sqrt(0.025 * 0.975 * (1 / 400 + 1 / len(draws)))
    lower, upper = edges_of(fill, TIMES)
    assert (np.r_[(draws < lower).mean(axis=0), (draws > upper).mean(axis=0)] < 0.025 + STANDARD_ERRORS * error).all()
    assert (draws.min(axis=0) <= np.maximum(lower, 1e-3)).all() and (
        draws.max(axis=0) >= np.minimum(upper, 0.999)
    ).all()


@pytest.mark.study
@ignore_misfit_warning
@every_estimator
def test_the_prior_band_matches_simulations_from_the_prior(cls):
    prior = given_priors(cls, n_draws=20, n_warmup=20, n_chains=1)
    ax = plot_survival(prior.fit(values, y), values[:1], times=TIMES, prior=True)
    assert legend_of(ax) == ["Row 0", "Prior"] and ax.collections[1].zorder < ax.collections[0].zorder
    truths = [
        bs.simulate.from_prior(prior, values[:1] if cls is not bs.MonotoneAalen else values, 3, seed)[1]
        for seed in range(300)
    ]
    assert_band_of(ax.collections[1], np.array([truth.survival(values[:1], TIMES)[0] for truth in truths]))


@every_proportional
def test_a_saved_model_draws_from_the_same_resolved_prior_that_it_was_fitted_under(cls, monkeypatch):
    """An "auto" prior depends on the data and differs between strata, but a saved model has no training rows."""
    model = quick(cls, coef_scale="learned", **EVERY_FEATURE)
    original_plan, captured = ProportionalPrior.plan, []

    def capturing_plan(prior, data, runner):
        captured.extend([prior, data])
        return original_plan(prior, data, runner)

    monkeypatch.setattr(ProportionalPrior, "plan", capturing_plan)
    fit = pickle.loads(pickle.dumps(model.fit(STUDY, LATE)))._fitted
    prior, data = captured
    both = prior.draw(data, np.random.default_rng(0)).curves, next(fit.prior_curves(1))
    rows = fit.design.read(STUDY)
    assert_array_equal(
        *(curves.cumulative_hazard(rows, np.unique(TIMES).astype(float), slice(0, 1)) for curves in both)
    )


def test_plotting_the_prior_band_at_most_doubles_the_hazard_axis(model):
    with_prior, without = (plot_hazard(model, X, by=ARM, times=TIMES, prior=prior) for prior in (True, False))
    assert legend_of(with_prior)[-1] == "Prior" and with_prior.get_ylim()[1] <= 2 * without.get_ylim()[1]


def test_calibration_sets_each_groups_mean_prediction_against_kaplan_meier():
    rows, outcome = make_data(600)
    search, _, _ = in_a_search(quick(bs.JumpHazard), rows, outcome)
    ax = plot_calibration(search, rows, outcome, 1.0)
    risk = 1 - curves(search.best_estimator_, rows, [1.0])[:, 0]
    points = zip(*ax.lines[0].get_data(), ax.collections[0].get_segments(), np.split(risk.argsort(), 10), strict=True)
    for predicted, observed, bar, group in points:
        times, survival, band = kaplan_meier_estimator(
            outcome["event"][group], outcome["time"][group], conf_type="log-log"
        )
        place = np.searchsorted(times, 1.0) - 1
        assert_allclose([predicted, observed], [risk[group].mean(), 1 - survival[place]])
        assert_allclose(bar[:, 1], 1 - band[::-1, place], rtol=1e-5)


def test_calibration_takes_weights_intervals_and_late_entry(model):
    counts = np.arange(len(X)) % 3
    repeated = np.repeat(np.arange(len(X)), counts)
    weighted = plot_calibration(model, X, y, 0.5, sample_weight=counts).lines[0].get_data()
    assert_allclose(weighted, plot_calibration(model, X.iloc[repeated], y[repeated], 0.5).lines[0].get_data())
    rows, visits = make_visits(1000)
    ax = plot_calibration(quick(bs.PiecewiseExponentialPH).fit(rows, visits), rows, visits, 0.7)
    assert ax.get_ylabel().endswith("Turnbull") and np.corrcoef(*ax.lines[0].get_data())[0, 1] > 0.8
    late = quick(bs.JumpHazard, **EVERY_FEATURE).fit(STUDY, LATE)
    assert plot_calibration(late, STUDY, LATE, 1, given=0.6).get_xlabel().endswith("by time 1, given alive at 0.6")


def test_a_group_that_was_not_followed_so_long_is_left_out_with_a_warning(model):
    cut_short = with_entry(y["event"] & (X[ARM] == 0), np.where(X[ARM], 0.1, y["time"]), np.zeros(len(y)))
    with pytest.warns(UserWarning, match="1 of 2 groups are left out"):
        assert len(plot_calibration(model, X.assign(age=60), cut_short, 1).lines[0].get_xdata()) == 1


def test_incidences_are_drawn_over_aalen_and_johansens():
    codes = y["event"] * (1 + np.arange(len(y)) % 2)
    outcome = pd.DataFrame({"cause": np.array(["censored", ARM, "relapse"])[codes], "time": y["time"]})
    search, _, _ = in_a_search(bs.CompetingRisks(quick(bs.JumpHazard)), X, outcome)
    ax = plot_incidence(search, X, outcome)
    assert legend_of(ax) == [ARM, "relapse", "Aalen-Johansen"]
    times, classical = cumulative_incidence_competing_risks(codes, y["time"])
    for index, cause in enumerate([ARM, "relapse"]):
        grid, incidence = ax.lines[index].get_data()
        assert_allclose(incidence, average(search, X, grid, cause=cause)["estimate"])
        assert_allclose(step_at(ax.lines[2 + index], times), classical[1 + index])
    given = plot_incidence(search, X[:1], outcome, given=0.5, sample_weight=np.full(len(y), 2))
    free = 1 - classical[0, times == 0.5]
    assert_allclose(step_at(given.lines[1 + 2], times[-1]), (classical[2, -1] - classical[2, times == 0.5]) / free)
    with pytest.raises(ValueError, match="plot_survival is for one hazard.*plot_incidence"):
        plot_survival(search, X)


@pytest.mark.parametrize("late", [False, True])
def test_incidences_by_group_are_those_of_each_group_alone(late):
    outcome = pd.DataFrame({"cause": y["event"] * (1 + np.arange(len(y)) // 2 % 2), "time": y["time"]})
    outcome["entry"] = late * y["time"] / 3 * (np.arange(len(y)) % 3 == 0)
    model = bs.CompetingRisks(quick(bs.PiecewiseExponentialPH)).fit(X, outcome)
    ax = plot_incidence(model, X, outcome, by=ARM, at_risk=[0, 1])
    labels = [f"Cause {cause}, {ARM} = {arm}" for arm in (0, 1) for cause in (1, 2)]
    assert legend_of(ax) == [*labels, "Aalen-Johansen"]
    assert len({(line.get_color(), line.get_linestyle()) for line in ax.lines[:4]}) == 4
    texts = [text.get_text() for text in ax.texts]
    for arm in (0, 1):
        rows = X[ARM].to_numpy() == arm
        alone = plot_incidence(model, X[rows], outcome[rows])
        for drawn, expected in zip([0, 1, 4, 5], alone.lines, strict=True):
            assert_allclose(ax.lines[drawn + 2 * arm].get_xydata(), expected.get_xydata())
        n_at_one = (rows & (y["time"] >= 1) & (outcome["entry"] < 1)).sum()
        assert texts[texts.index(f"{ARM} = {arm}") + 2] == str(n_at_one)
    ax.figure.canvas.draw()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: plot_survival(model, X, y, by="arm"), "by must name a column.*age"),
        (lambda model: plot_survival(model, X, y, by="age"), "80 groups.*qcut"),
        (lambda model: plot_survival(model, X, y, by=["age", ARM]), "one column of X"),
        (lambda model: plot_survival(model, X, y[:9], by=ARM), "each of the 80 rows"),
        (lambda model: plot_survival(model, by=ARM), "X, which is missing"),
        (lambda model: plot_survival(model, X, at_risk=True), "y, which is missing"),
        (lambda model: plot_survival(model, X, y, at_risk="yes"), "at_risk must be"),
        (lambda model: plot_survival(model, X, y, at_risk=[0, 50]), "at_risk must lie within"),
        (lambda model: plot_hazard(model, X, sample_weight=[1, 2]), "X has 80 rows"),
        (lambda model: plot_hazard(model, times=3), "two or more times"),
        (lambda model: plot_calibration(model, X, y, 50), "within the follow-up"),
        (lambda model: plot_calibration(model, X, y, TIMES), "single time"),
        (lambda model: plot_incidence(model, X), "needs CompetingRisks.*plot_survival"),
    ],
)
def test_bad_arguments_are_refused_with_the_reason_and_leave_no_figure(model, call, message):
    with pytest.raises(ValueError, match=message):
        call(model)
    assert not plt.get_fignums()
