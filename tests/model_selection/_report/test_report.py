"""Tests of what `report.html` says."""

import base64
import html
import re
from xml.etree import ElementTree

import joblib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from sksurv.ensemble import RandomSurvivalForest
from sksurv.util import Surv

import bayessurv as bs
from bayessurv.inspection import hazard_ratios
from bayessurv.model_selection import select
from tests.support.causes import make_causes
from tests.support.helpers import ignore_convergence_warning, make_data, make_study, make_visits, quick

pytestmark = ignore_convergence_warning
X, y = make_data(300)
MODEL = quick(bs.PiecewiseExponentialPH)


def report(folder, data, models, name="study"):
    """Run `select`, and return the page, its text, and the text of each of its figures."""
    select({name: data}, models, out=folder, cv=3)
    page = (folder / "report.html").read_text(encoding="utf-8")
    images = [ElementTree.fromstring(base64.b64decode(code)) for code in re.findall(r'base64,([^"]+)', page)]
    text = html.unescape(" ".join(re.sub("<[^>]+>", " ", page.partition("<body>")[2]).split()))
    return page, text, [" ".join(image.itertext()) for image in images]


def test_the_page_has_the_counts_the_ranking_the_ratios_and_two_figures(tmp_path):
    page, text, figures = report(tmp_path, (X, y), {"ours": MODEL})
    assert f"Rows 300 Events {y['event'].sum()}" in text
    assert "ours beats Kaplan-Meier." in text and "No model beats Cox." in text
    row = pd.read_csv(tmp_path / "results.csv").iloc[0]
    assert f"{abs(row['integrated_brier_vs_cox']):.4f} ± {row['integrated_brier_vs_cox_se']:.4f}" in text
    ratio = hazard_ratios(joblib.load(tmp_path / "study_best.joblib")).iloc[0]
    assert "x0 {:.2f} ({:.2f} to {:.2f})".format(*ratio) in text
    assert "Number at risk" in figures[0] and "Predicted risk" in figures[1]
    assert not re.search(r"<script|<link|https?:", page) and not plt.get_fignums()


@pytest.mark.study
def test_noise_beats_nothing_and_its_held_out_calibration_shows_it(tmp_path):
    noise = np.random.default_rng(0).normal(size=(300, 30))
    _, text, _ = report(tmp_path, (noise, y), {"ours": quick(bs.PiecewiseExponentialPH, coef_scale=10)})
    assert "No model beats Kaplan-Meier." in text and "Kaplan-Meier predicts better than the chosen model" in text
    # On its own training rows, this model would have a slope of one.
    assert float(re.search(r"the slope is (-?\d\.\d\d)", text)[1]) < 0.4


@pytest.mark.study
def test_a_curved_effect_beats_cox_and_a_better_model_of_another_package_is_named(tmp_path):
    time = np.random.default_rng(1).exponential(np.exp(-4 * (X[:, 0] - 1) ** 2))
    data = X, Surv.from_arrays(np.ones(300, bool), time)
    assert "ours beats Cox." in report(tmp_path, data, {"ours": quick(bs.PiecewiseExponentialPH, smooth=[0])})[1]
    models = {"forest": RandomSurvivalForest(20, min_samples_leaf=15), "ours": MODEL}
    assert (
        "ours does not beat Cox. " in (text := report(tmp_path, data, models)[1]) and "These beat it: forest." in text
    )


@pytest.mark.study
def test_an_additive_winner_borrows_its_hazard_ratios(tmp_path):
    models = {"additive": quick(bs.MonotoneAalen), "flat": quick(bs.PiecewiseExponentialPH, coef_scale=0.01)}
    text = report(tmp_path, (X, y), models)[1]
    assert "The chosen model: additive" in text and "These are from flat" in text and "x1 1.0" in text


def test_names_from_the_data_stay_text(tmp_path):
    attack = "<script>alert(1)</script>{{ 7 * 7 }} $x^{ 漢"
    rows, outcome, _ = make_causes(200)
    table = pd.DataFrame({attack: np.where(rows[:, 0] > 0, attack, "plain")})
    outcome["cause"] = np.array(["censored", attack, "other"])[outcome["cause"]]
    page, text, figures = report(tmp_path, (table, outcome), {attack: bs.CompetingRisks(MODEL)}, attack)
    assert "<script" not in page and text.count(attack) > 6 and "could not be made" not in text
    assert len(figures) == 3 and attack in figures[0] and "Aalen-Johansen" in figures[0]


@pytest.mark.study
@pytest.mark.parametrize(("data", "estimate"), [(make_study(200), "Kaplan-Meier"), (make_visits(200), "Turnbull")])
def test_entry_and_intervals_are_ranked_by_the_log_score(tmp_path, data, estimate):
    _, text, figures = report(tmp_path, data, {"ours": MODEL})
    assert "A higher log score is better" in text and "Difference from Piecewise Cox" in text
    assert [estimate in figure for figure in figures] == [True, True] and "could not be made" not in text


def test_every_warning_and_failure_is_listed(tmp_path):
    models = {"leaky": quick(bs.JumpHazard, formula="x2"), "broken": bs.JumpHazard(formula="x9")}
    with pytest.warns(UserWarning, match="Data set 'study'"):
        text = report(tmp_path, (np.c_[X, y["event"]], y), models)[1]
    assert "leaky: X holds the outcome itself" in text and "broken: Failed with ValueError" in text


@pytest.mark.parametrize(("n_rows", "source"), [(300, "plain"), (9, None)])
@pytest.mark.filterwarnings("ignore")
def test_the_ratios_come_from_another_model_only_if_the_chosen_one_has_trees(tmp_path, n_rows, source):
    """FlexibleHazard leaves out its trees in the smaller table. The plain model is kept from winning."""
    plain = quick(bs.JumpHazard, coef_mean=-3, coef_scale=0.01)
    text = report(tmp_path, (X[:n_rows], y[:n_rows]), {"flexible": quick(bs.FlexibleHazard), "plain": plain})[1]
    assert ("flexible has no single hazard ratio for a column. These are from plain" in text) == bool(source)
    assert "No single ratio" not in text
