"""The worked analyses on real data reach the conclusions that their text states."""

import runpy
from pathlib import Path

import numpy as np
import pytest

from bayessurv.exceptions import ExtrapolationWarning

EXAMPLES = Path(__file__).parents[1] / "examples"
pytestmark = pytest.mark.study


def run(name, monkeypatch):
    """Run an example without showing its figures, and return its variables."""
    monkeypatch.setattr("matplotlib.pyplot.show", lambda: None)
    return runpy.run_path(str(EXAMPLES / f"{name}.py"))


def test_the_multi_centre_trial_agrees_with_coxme(monkeypatch):
    """R's coxme gives a log hazard ratio of -0.382 (standard error 0.131), and a frailty scale of 0.393."""
    analysis = run("multi_centre", monkeypatch)
    summary = analysis["model"].summary()
    assert (len(analysis["y"]), analysis["y"]["infected"].sum()) == (641, 241)
    assert summary.loc["trt", ["mean", "sd"]].tolist() == pytest.approx([-0.382, 0.131], abs=0.131 / 10)
    assert summary.loc["frailty_scale", "mean"] == pytest.approx(0.393, abs=summary.loc["frailty_scale", "sd"] / 3)
    widths = analysis["chances"]["upper"] - analysis["chances"]["lower"]
    assert widths["A new centre"] > widths["Centre 20"]


def test_the_fleets_intervals_hold_the_truth(monkeypatch):
    analysis = run("fleet", monkeypatch)
    assert analysis["b10"][1] < analysis["truth"].ppf(0.1) < analysis["b10"][2] < analysis["y"]["days"].max()
    assert analysis["remaining"][1] < analysis["true_remaining"] < analysis["remaining"][2]
    assert analysis["forecast"].eval("lower <= happened <= upper").all()


def test_the_coupled_sites_give_back_their_coupling_in_both_ways(monkeypatch):
    analysis = run("coupled_sites", monkeypatch)
    lower, upper = np.quantile(analysis["model"].posterior_["coupling"], [0.025, 0.975])
    assert lower < analysis["true_coupling"] < upper and lower < analysis["search"].best_params_["coupling"] < upper
    assert analysis["ties"].p_value > 0.05
    widths = analysis["differences"].eval("upper - lower").droplevel(1)
    assert widths["coupled"] < widths["independent"]


def test_the_interim_look_foresees_the_date_of_the_300th_death(monkeypatch):
    analysis = run("interim_look", monkeypatch)
    assert analysis["forecast"][1] < analysis["real_dates"][299] < analysis["forecast"][2]
    assert analysis["soon"].eval("lower <= happened <= upper").all()


def test_a_search_without_a_scorer_picks_cox_although_flexible_effects_predict_better(monkeypatch):
    analysis = run("against_cox", monkeypatch)
    assert analysis["mixed_scores"].idxmax() == "Cox" and analysis["brier_scores"].idxmax() == "Flexible"
    assert analysis["gain"] > analysis["error"]
    assert abs(analysis["table"].loc["Plain", "integrated_brier_vs_cox"]) < analysis["gain"] / 10


def test_the_messy_table_agrees_with_coxph_and_shows_no_firm_interaction(monkeypatch):
    """On the complete rows, R's coxph gives fluorouracil a hazard ratio of 0.671 (0.528 to 0.852)."""
    analysis = run("messy_table", monkeypatch)
    assert analysis["d"][["nodes", "grade"]].isna().any(axis=1).sum() == 41
    assert analysis["ratio"].iloc[:3].tolist() == pytest.approx([0.671, 0.528, 0.852], abs=0.03)
    assert analysis["interactions"]["p_value"].min() > 0.05 / 4
    assert analysis["subgroups"].loc["sex", "hazard_ratio"].idxmin() == "Male"


def test_the_appraisal_halves_the_gain_once_patients_can_die_of_old_age(monkeypatch):
    with pytest.warns(ExtrapolationWarning, match="no clear plateau"):
        gains = run("appraisal", monkeypatch)["gains"]
    alone, population, registry, waning, cure = gains["estimate"]
    assert population == pytest.approx(alone / 2, rel=0.15) and registry == pytest.approx(population, rel=0.1)
    assert waning < 2.2 and cure > 3 and (gains["lower"] > 0).all()
    assert gains["treated, alive at 40"].iloc[0] > 0.15 > 0.1 > gains["treated, alive at 40"].iloc[1:].max()


def test_both_adjustments_find_a_gain_that_the_unadjusted_comparison_misses(monkeypatch):
    analysis = run("observational_effect", monkeypatch)
    gains, balance = analysis["years_gained"], analysis["balance"].abs().max()
    assert (gains["lower"] > 0).tolist() == [False, True, True] and gains["estimate"].is_monotonic_increasing
    assert gains.eval("upper - lower").idxmax() == "propensity weights"
    assert balance["after"] < 0.2 < 0.5 < balance["before"]


def test_the_prediction_model_beats_straight_effects_and_is_less_sure_without_the_nodes(monkeypatch):
    analysis = run("prediction", monkeypatch)
    flexible, plain = analysis["scores"]["FlexibleHazard"], analysis["scores"]["JumpHazard"]
    assert flexible["Brier score"] < plain["Brier score"] and flexible["concordance"] > plain["concordance"]
    assert analysis["importance"].index[0] == "nodes"
    nodes, survival = analysis["axes"][0].lines[0].get_data()
    assert survival[0] - np.interp(5, nodes, survival) > 2 * -np.diff(np.interp([10, 15], nodes, survival))[0]
    known, unknown = (upper - lower for _, lower, upper in analysis["chances"].values())
    assert unknown > 1.5 * known
