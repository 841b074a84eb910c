"""Tests of the basic plots: survival, hazard, effects, traces and comparisons.

`quick` makes a seeded estimator with short chains, and `curves` returns a model's survival as an array (rows, times).
"""

import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import bayessurv as bs
from bayessurv.model_selection import compare
from bayessurv.plotting import plot_comparison, plot_effects, plot_hazard, plot_survival, plot_trace
from tests.support.helpers import (
    curves,
    every_estimator,
    ignore_convergence_warning,
    make_data,
    make_study,
    quick,
    with_bounds,
    with_entry,
)

pytestmark = ignore_convergence_warning
# If Matplotlib read the first name as a formula, it could not draw it at all.
NAMES = [r"_cost in $\bad{ or $", "a_b"]
values, y = make_data(decimals=1)
X = pd.DataFrame(values, columns=NAMES)


def drawn_text(axes):
    """Render the figure of these axes, and return the set of all its texts."""
    figure = np.ravel(axes)[0].figure
    figure.canvas.draw()
    return {text.get_text() for text in figure.findobj(plt.Text)}


@every_estimator
def test_plots_of_a_search_over_a_pipeline_show_names_verbatim_and_use_the_given_axes(cls):
    pipeline = make_pipeline(StandardScaler(), quick(cls))
    search = GridSearchCV(pipeline, {f"{cls.__name__.lower()}__thin": [1]}, cv=2).fit(X, y)
    rows = X[:2].set_axis(NAMES)
    ax = plot_survival(search, rows, y)
    assert {*NAMES, "Kaplan-Meier", "Time"} <= drawn_text(ax)
    times, survival = ax.lines[1].get_data()
    assert_allclose(survival, curves(search.best_estimator_, rows, times)[1])
    assert set(NAMES) <= drawn_text(plot_effects(search))
    for plot in (plot_survival, plot_effects, plot_trace):
        _, given = plt.subplots()
        before = plt.get_fignums()
        assert plot(search, ax=given) is given and given.has_data() and plt.get_fignums() == before
        assert drawn_text(given)


def test_intervals_get_turnbulls_estimate_in_place_of_kaplan_meier():
    bounds = with_bounds([0, 0, 1, 0, 2], [1, 1, 2, 2, np.inf])
    model = quick(bs.JumpHazard).fit(None, bounds)
    for given, expected in [(None, [[0, 1, 2], [1, 7 / 15, 0.2]]), (1, [[1, 2], [1, 3 / 7]])]:
        ax = plot_survival(model, y=bounds, given=given)
        assert drawn_text(ax) & {"Turnbull", "Kaplan-Meier"} == {"Turnbull"}
        assert_allclose(ax.lines[-1].get_data(), expected, rtol=1e-5)


def test_a_plot_of_many_rows_shows_their_average_curve():
    model = quick(bs.JumpHazard).fit(X, y)
    times, survival = plot_survival(model, X, y).lines[0].get_data()
    assert_allclose(survival, curves(model, X, times).mean(axis=0))
    times, hazard = plot_hazard(model, X[:1]).lines[0].get_data()
    assert_allclose(hazard, model.predict_interval(X[:1], times, "hazard").estimate[0])
    assert [ax.get_title() for ax in plot_trace(model)] == list(model.summary().index)


@pytest.mark.parametrize(
    ("given", "start", "survival"), [(None, 1, [2 / 3, 4 / 9, 2 / 9]), (2.5, 2.5, [1, 2 / 3, 1 / 3])]
)
def test_curves_and_kaplan_meier_start_at_given(given, start, survival):
    """The row that enters at time 2 is not yet at risk for the event at time 2."""
    late = with_entry([1, 1, 1, 0], [2, 3, 4, 5], [1, 1, 2, 1.5])
    model = quick(bs.JumpHazard).fit(None, late)
    ax = plot_survival(model, y=late, given=given)
    (times, ours), (steps, estimate) = (line.get_data() for line in ax.lines)
    assert times[0] == steps[0] == plot_hazard(model, given=given).lines[0].get_xdata()[0] == start
    assert_allclose(ours, model.predict_survival_function(None, True, times=times, given=start)[0])
    assert_allclose(estimate[np.searchsorted(steps, [2.6, 3.5, 4.5]) - 1], survival)
    assert ax.get_ylabel().endswith(f"given alive at {start}")


def test_a_comparison_keeps_the_row_of_a_failed_model():
    table = compare({NAMES[0]: quick(bs.JumpHazard), "broken": bs.JumpHazard(mu=-1)}, X, y, cv=2)
    assert set(table.index) <= drawn_text(plot_comparison(table))


def test_a_comparison_shows_the_paired_differences():
    table = compare({"ours": quick(bs.PiecewiseExponentialPH)}, X, y, cv=3, random_state=0)
    axes = plot_comparison(table)
    for panel, score in zip(axes, ("concordance", "integrated_brier"), strict=False):
        difference, error = table.loc["ours", [f"{score}_vs_cox", f"{score}_vs_cox_se"]]
        (cox_line,), bar = panel.lines, panel.collections[-1].get_segments()[0][:, 0]
        assert_allclose(bar - cox_line.get_xdata()[0], [difference - error, difference + error])
        printed = [float(part) for part in panel.texts[0].get_text().replace("−", "-").split("±")]
        assert_allclose(printed, [difference, error], atol=5e-4)
    assert len(axes) == 3 and not axes[2].texts
    # Release 0.1 returned the table without the paired columns.
    assert not plot_comparison(table.loc[:, :"error"])[0].texts
    assert plot_comparison(table.drop("Cox"))[0].texts


def test_a_plot_that_the_model_cannot_give_is_refused_with_the_reason():
    with pytest.raises(ValueError, match="no hazard rate"):
        plot_hazard(quick(bs.GammaWearPH).fit(X, y))
    with pytest.raises(ValueError, match="no covariates"):
        plot_effects(quick(bs.JumpHazard).fit(None, y))
    with pytest.raises(NotFittedError):
        plot_survival(bs.JumpHazard())


@pytest.mark.study
def test_without_the_extras_the_package_works_and_says_what_to_install():
    code = """
import sys
sys.modules.update(matplotlib=None, arviz=None, polars=None, pyarrow=None, dask=None, distributed=None)
import bayessurv as bs
model = bs.PiecewiseExponentialPH(random_state=0).fit(*bs.datasets.load_rossi())
for call in (lambda: bs.plotting.plot_effects(model), model.to_arviz):
    try:
        call()
    except ImportError as error:
        print(error)
"""
    output = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "bayessurv[plot]" in output and "bayessurv[arviz]" in output


def test_effects_can_show_the_median_in_a_simultaneous_band():
    additive = quick(bs.MonotoneAalen, monotonic_cst=0, n_draws=300).fit(X, y)
    panel = plot_effects(additive, estimate="median", simultaneous=True)[1]
    times, drawn = panel.get_lines()[0].get_data()
    table = additive.effects(times, simultaneous=True).loc[NAMES[0]]
    assert_allclose(drawn, table["median"])
    assert_allclose(np.unique(panel.collections[0].get_paths()[0].vertices[:, 1]), np.unique(table[["lower", "upper"]]))
    assert_allclose(plot_effects(additive)[1].get_lines()[0].get_ydata(), table["mean"])

    bent = quick(bs.PiecewiseExponentialPH, smooth=[NAMES[0]], time_varying=[NAMES[1]], time_cuts=4).fit(X, y)
    plain, wide = plot_effects(bent)[1:], plot_effects(bent, estimate="median", simultaneous=True)[1:]
    for one, other in zip(plain, wide, strict=True):
        assert one.dataLim.height < other.dataLim.height
    assert_allclose(wide[1].get_lines()[0].get_ydata()[::2], np.median(bent.posterior_["coef_by_time"], (0, 1))[0])
    with pytest.raises(ValueError, match="estimate must be one of"):
        plot_effects(bent, estimate="mode")


def shaded_from(ax):
    """Return the left edges of a plot's shaded spans of time."""
    return [patch.get_x() for patch in ax.patches if patch.get_width() > 0]


def test_plots_shade_the_time_past_the_follow_up_of_each_stratum():
    table, outcome = make_study(90)
    ends = pd.Series(outcome["time"]).groupby(table["site"]).max().sort_values().tolist()
    model, times = quick(bs.JumpHazard, strata="site").fit(table, outcome), np.linspace(0.5, 9, 20)
    causes = pd.DataFrame({"cause": outcome["event"] * (1 + np.arange(90) % 3 // 2), "time": outcome["time"]})
    competing = bs.CompetingRisks(quick(bs.JumpHazard, strata="site")).fit(table, causes)
    for ax in (
        plot_survival(model, times=times),
        plot_hazard(model, table, by="site", times=times),
        bs.plotting.plot_incidence(competing, table, by="site", times=times),
    ):
        assert shaded_from(ax) == ends and ax.get_xlim() == (0.5, 9)
        assert [text.get_text() for text in ax.texts] == ["Past the follow-up"]
    assert shaded_from(plot_survival(model)) == ends[:1]
    assert not plot_survival(model, times=[0.5, 1]).patches


def test_the_tail_of_a_short_stratum_does_not_dwarf_the_hazards_within_the_follow_up():
    rng = np.random.default_rng(0)
    stratum = np.arange(200) % 2
    outcome = pd.DataFrame({"event": True, "time": np.where(stratum, rng.weibull(3, 200), rng.exponential(9, 200))})
    model, end = quick(bs.JumpHazard, strata=0).fit(stratum[:, None], outcome), outcome["time"][stratum == 1].max()
    highest = model.predict_interval([[1]], np.linspace(0, end, 99), "hazard").upper.max()
    assert highest < plot_hazard(model).get_ylim()[1] <= 2.2 * highest
