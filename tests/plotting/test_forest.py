"""Tests of `plot_forest`, of the curves of non-linear effects, and of the marks of censoring."""

import io
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sksurv.nonparametric import kaplan_meier_estimator

import bayessurv as bs
from bayessurv.inspection import contrast, hazard_ratios, subgroup_effects
from bayessurv.plotting import plot_effects, plot_forest, plot_survival
from tests.support.helpers import ignore_convergence_warning, quick
from tests.support.tables import make_raw_table

pytestmark = ignore_convergence_warning
TABLE, y = make_raw_table()


def fit(formula, **arguments):
    return quick(bs.PiecewiseExponentialPH, formula=formula, **arguments).fit(TABLE, y)


def labels(ax):
    return [label.get_text().strip() for label in ax.get_yticklabels()]


def test_levels_stand_under_their_factor_beside_the_reference_with_the_estimates_printed():
    table = hazard_ratios(fit("age + C(stage, contr.treatment(2)) + bili", smooth=["bili"]), per={"age": 10}, prob=0.9)
    ax = plot_forest(table)
    assert labels(ax) == ["age, per 10", "stage", "2", "1", "3", "bili"]
    printed = ["{:.2f} ({:.2f} to {:.2f})".format(*row) for row in table.to_numpy()[:3]]
    expected = ["Hazard ratio (90% interval)", printed[0], "Reference", *printed[1:], "No single ratio"]
    assert [text.get_text() for text in ax.texts] == expected and ax.get_xscale() == "log"
    assert_allclose(ax.collections[1].get_offsets(), np.c_[table["hazard_ratio"][:3], ax.get_yticks()[[0, 3, 4]]])
    assert labels(plot_forest(table.iloc[[2, 0]].round(2))) == ["stage", "2", "3", "age, per 10"]
    assert labels(plot_forest(pd.read_csv(io.StringIO(table.to_csv()), index_col=0))) == list(table.index)


def test_a_spline_gets_one_row_without_a_ratio_and_its_curve_says_if_it_leaves_out_interactions():
    assert labels(plot_forest(hazard_ratios(fit("bs(age, df=4) + bili")))) == ["bs(age, df=4)", "bili"]
    assert plot_effects(fit("sex * bs(age, df=3)"))[1].get_title() == "age,\nwithout its interactions"


def test_long_names_leave_room_for_the_effects_and_keep_their_levels():
    table = TABLE[["stage"]].astype("category").set_axis(["The stage of the tumour " * 5], axis=1)
    ax = plot_effects(quick(bs.PiecewiseExponentialPH).fit(table, y))
    ax.figure.canvas.draw()
    assert ax.get_position().width > 0.4 and [label[-5:] for label in labels(ax)] == ["[T.2]", "[T.3]"]


def test_a_step_in_a_log_is_shown_as_a_multiple():
    table = hazard_ratios(fit("np.log(bili)"), per={"np.log(bili)": np.log(2)})
    assert labels(plot_forest(table)) == ["bili, per 2-fold rise"]


def test_subgroups_stand_under_their_column_with_their_sizes():
    by = [(TABLE["age"] > 60).rename("$old$"), "stage"]
    ax = plot_forest(subgroup_effects(fit("arm * age"), TABLE, ("arm", "drug", "placebo"), by))
    assert labels(ax) == ["$old$", "False", "True", "stage", "1", "2", "3"]
    assert ax.texts[2].get_text() == str(by[0].sum()) and "arm: drug against placebo" in ax.get_xlabel()
    assert not any(text.get_parse_math() for text in [*ax.texts, *ax.get_yticklabels()])


def test_forty_rows_with_long_labels_neither_overlap_nor_leave_the_figure():
    names = [f"Covariate {row} " + "with a very long label " * (row % 5) for row in range(40)]
    table = pd.DataFrame({"hazard_ratio": 1.0, "lower": np.geomspace(1e-9, 0.9999, 40), "upper": 1.0002}, names)
    ax = plot_forest(table)
    ax.figure.canvas.draw()
    boxes = [label.get_window_extent() for label in ax.get_yticklabels()]
    assert all(upper.y0 >= lower.y1 for upper, lower in pairwise(boxes))
    assert min(box.x0 for box in boxes) >= 0 and max(box.x1 for box in boxes) < ax.get_window_extent().x0
    assert max(text.get_window_extent().x1 for text in ax.texts) <= ax.figure.bbox.x1
    assert ax.get_xlim()[0] > 0.01 and ax.texts[-1].get_text() == "1.0000 (0.9999 to 1.0002)"


@pytest.mark.parametrize(
    "table", [pd.DataFrame({"a": [1]}), bs.JumpHazard(), pd.DataFrame(columns=["hazard_ratio", "lower", "upper"])]
)
def test_anything_but_a_table_of_ratios_is_refused(table):
    with pytest.raises(ValueError, match="table"):
        plot_forest(table)


@pytest.mark.parametrize(
    "arguments", [{"formula": "age", "smooth": ["age"]}, {"formula": "bs(age, df=4) + I(age ** 4)"}]
)
def test_a_curved_effect_has_a_rug_and_says_what_it_is_compared_with(arguments):
    model = fit(**arguments)
    ax = plot_effects(model, estimate="median")
    rug = np.array([segment[0, 0] for segment in ax.collections[-1].get_segments()])
    distances = abs(TABLE[["age"]].to_numpy() - rug)
    assert not distances.min(axis=0).any() and distances.min(axis=1).max() < np.ptp(rug) / 300
    reference = float(ax.get_xlabel().removeprefix("Compared with age = "))
    oldest, log_ratio = ax.lines[0].get_xydata()[-1]
    ratio = contrast(model, TABLE[:1].assign(age=oldest), TABLE[:1].assign(age=reference), [1], "hazard", "ratio")
    assert log_ratio == pytest.approx(np.log(ratio["estimate"].item()), abs=0.005)


def test_censoring_is_marked_on_each_groups_kaplan_meier_curve():
    ax = plot_survival(fit("sex"), TABLE, y, by="sex", mark_censored=True)
    marks = [line for line in ax.lines if line.get_marker() == "|"]
    for line, (_, group) in zip(marks, TABLE.groupby("sex"), strict=True):
        times, survival = kaplan_meier_estimator(group["died"], group["time"])
        censored = np.isin(times, group["time"][~group["died"]])
        assert_allclose(line.get_xydata(), np.c_[times, survival][censored])
    with pytest.raises(ValueError, match="mark_censored.*y"):
        plot_survival(fit("sex"), mark_censored=True)


def test_the_end_of_a_start_stop_row_that_goes_on_is_not_marked():
    halves = y.assign(entry=0, time=y["time"] / 2, died=False), y.assign(entry=y["time"] / 2)
    split = pd.concat(halves, ignore_index=True)
    ax = plot_survival(quick(bs.PiecewiseExponentialPH).fit(None, split), None, split, mark_censored=True)
    assert_allclose(ax.lines[-1].get_xdata(), np.sort(y["time"][~y["died"]]))
