"""The new `Posterior` objects that `waning` and `thinned` return."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import cumulative_trapezoid
from sklearn.compose import make_column_transformer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

import bayessurv as bs
from bayessurv import inspection, metrics, plotting
from bayessurv.inspection import Posterior, average, contrast, quantiles
from tests.support.helpers import (
    ESTIMATORS,
    EVERY_FEATURE,
    WITH_HAZARD,
    assert_valid_curves,
    ignore_convergence_warning,
    ignore_misfit_warning,
    in_a_search,
    make_study,
    past_the_data,
    quick,
)

pytestmark = [ignore_convergence_warning, ignore_misfit_warning, past_the_data]
STUDY, LATE = make_study(90)
NUMBERS, Y = STUDY[["dose", "age"]], pd.DataFrame(LATE).drop(columns="entry")
CAUSES = Y.assign(event=Y["event"] * (1 + np.arange(90) % 3 // 2))
INCOMPLETE = NUMBERS.assign(age=NUMBERS["age"].where(np.arange(90) % 3 > 0))
START, END, GIVEN = 0.8, 2.0, 0.4


def encoder():
    one_hot = make_pipeline(OneHotEncoder(handle_unknown="ignore"))
    return make_column_transformer((StandardScaler(), ["dose", "age"]), (one_hot, ["site"]))


@pytest.fixture(scope="module", params=[*ESTIMATORS, "every feature", "pipeline", "formula"], ids=str)
def case(request):
    """Return a `Posterior`, its training table, and reference values for that table."""
    if request.param == "every feature":
        model = quick(bs.JumpHazard, **EVERY_FEATURE).fit(STUDY, LATE)
    elif request.param == "pipeline":
        model = make_pipeline(encoder(), quick(bs.JumpHazard)).fit(STUDY, Y)
    elif request.param == "formula":
        model = quick(bs.JumpHazard, formula="site * dose + age").fit(STUDY, Y)
    else:
        return Posterior(in_a_search(quick(request.param), NUMBERS, Y)[0]), NUMBERS, {"dose": 0.1}
    return Posterior(model), STUDY, {"site": "south", "dose": 0.1}


@pytest.mark.parametrize("case", [*WITH_HAZARD, "every feature", "pipeline", "formula"], indirect=True, ids=str)
def test_the_log_hazard_moves_linearly_to_the_reference_and_the_survival_follows(case):
    model, table, reference = case
    rows, grid = table[:3], np.linspace(GIVEN, 3, 10401)
    own, control = (model.predict_draws(version, grid, "hazard") for version in (rows, rows.assign(**reference)))
    weights = ((grid - START) / (END - START)).clip(0, 1)
    hazard = own ** (1 - weights) * control**weights
    waning = model.waning(reference, START, END)
    assert_allclose(waning.predict_draws(rows, grid[::50], "hazard"), hazard[..., ::50])
    # At each jump of the hazard, the trapezoid rule errs by up to half a step times the jump.
    step = grid[1] - grid[0]
    survival = np.exp(-cumulative_trapezoid(hazard, grid, initial=0))[..., ::50]
    assert_allclose(waning.predict_draws(rows, grid[::50], given=GIVEN).mean(axis=0), survival.mean(axis=0), atol=step)


@pytest.mark.parametrize(("start", "end"), [(START, END), (1, 1), (0, 1)])
def test_waning_changes_only_the_window_and_its_summaries_match_a_fine_grid(case, start, end):
    model, table, reference = case
    rows, waning = table[:3], model.waning(reference, start, end)
    control = rows.assign(**reference)
    assert_allclose(waning.predict_draws(rows, start, given=0), model.predict_draws(rows, start, given=0))
    assert_allclose(waning.predict_draws(rows, 3, given=end), model.predict_draws(control, 3, given=end))
    assert_allclose(waning.predict_draws(control, [1.3, 3]), model.predict_draws(control, [1.3, 3]))
    given, grid = np.array([0.5, 1.25, 2.25]), np.linspace(0, 5, 2001)
    survival = waning.predict_draws(rows, grid, given=given)
    assert_valid_curves(survival.round(12))
    areas = np.trapezoid(survival * np.exp(-0.3 * (grid - given[:, None]).clip(min=0)), grid) - given
    assert_allclose(waning.predict_rmst(rows, 5, given=given, discount=0.3).estimate, areas.mean(axis=0), rtol=3e-3)
    passages = np.where(survival[..., -1] <= 0.6, grid[(survival <= 0.6).argmax(axis=2)], 9)
    assert_allclose(quantiles(waning, rows, 0.4, given=given).estimate, np.median(passages, axis=0), rtol=4e-3)


def test_a_thinned_posterior_keeps_evenly_spaced_draws(case):
    model, table, reference = case
    for whole in (model, model.waning(reference, START, END)):
        small = whole.thinned(20)
        assert_allclose(small.predict_draws(table[:4], [1, 9]), whole.predict_draws(table[:4], [1, 9])[3::7], 1e-12)
    for name, draws in small.posterior_.items():
        assert_array_equal(draws, model.posterior_[name][:, 3::7])
    assert list(small.summary().index) == list(model.summary().index)
    assert [model.thinned(n).predict_draws(table[:1], [1]).shape[0] for n in (1, 7, 140)] == [1, 7, 140]


def test_snapshots_can_be_saved_and_name_nothing_private(case):
    model, table, reference = case
    for snapshot in (model.thinned(10), model.waning(reference, START, END), model.thinned(9).waning(reference, 1, 1)):
        saved = pickle.dumps(snapshot)
        assert b"bayessurv._" not in saved and b"bayessurv.inspection._" not in saved
        assert_array_equal(pickle.loads(saved).predict_draws(table, [3]), snapshot.predict_draws(table, [3]))
        curve = snapshot.predict_survival_function(table[:2])[1]
        assert pickle.loads(pickle.dumps(curve))(3) == curve(3)


def test_a_thinned_file_is_small():
    model = bs.JumpHazard(random_state=0).fit(NUMBERS, Y)
    small = Posterior(model).thinned(100)
    assert len(pickle.dumps(small)) < len(pickle.dumps(model)) / 25
    assert_allclose(small.coef_, small.posterior_["coef"].mean(axis=(0, 1)))


@pytest.mark.parametrize("outcome", [Y, CAUSES], ids=["one hazard", "causes"])
def test_snapshots_do_not_follow_a_refit(outcome):
    final = quick(bs.JumpHazard) if outcome is Y else bs.CompetingRisks(quick(bs.JumpHazard))
    pipeline = make_pipeline(StandardScaler(), final).fit(NUMBERS, outcome)
    reference = {"dose": 0}
    snapshots = Posterior(pipeline).thinned(10), Posterior(pipeline).waning(reference, START, END)
    before = [snapshot.predict_draws(NUMBERS, [3]) for snapshot in snapshots]
    pipeline.fit(NUMBERS[:50] * 2, outcome[:50])
    reference["dose"] = 1
    for snapshot, expected in zip(snapshots, before, strict=True):
        assert_array_equal(snapshot.predict_draws(NUMBERS, [3]), expected)


def test_every_cause_wanes_through_both_pipelines():
    causes = bs.CompetingRisks(make_pipeline(StandardScaler(), quick(bs.JumpHazard)))
    model = Posterior(make_pipeline(encoder(), causes).fit(STUDY, CAUSES))
    waning, rows = model.waning({"dose": 0.1}, START, END).thinned(140), STUDY[:2]
    assert_allclose(
        waning.predict_cumulative_incidence(rows, [START]), model.predict_cumulative_incidence(rows, [START]), atol=1e-3
    )
    expected = model.predict_cumulative_incidence(rows.assign(dose=0.1), [3], given=END)
    assert_allclose(waning.predict_cumulative_incidence(rows, [3], given=END), expected, atol=1e-3)
    assert list(waning.summary().index) == list(model.summary().index)


def test_a_row_and_its_reference_get_the_same_imputed_values():
    model = Posterior(quick(bs.JumpHazard, missing="impute").fit(INCOMPLETE, Y))
    waning, rows = model.waning({"dose": 0.1}, START, END), INCOMPLETE[:6]
    ratios = waning.predict_draws(rows, [3], "hazard") / model.predict_draws(rows, [3], "hazard")
    log_ratios = np.outer(model.posterior_["coef"][..., 0], 0.1 - rows["dose"])
    assert_allclose(np.log(ratios[..., 0]), log_ratios)
    treated, untreated = INCOMPLETE.assign(dose=1.9), INCOMPLETE.assign(dose=0.1)
    assert_allclose(contrast(waning, treated, untreated, [3], given=END).iloc[:, :3], 0, atol=1e-12)
    at_once = model.waning({"dose": 0.1}, 0, 0)
    assert_allclose(average(at_once, untreated, [3], y=Y), average(model, untreated, [3], y=Y))
    assert model.thinned(8).summary().loc["dose", "mean"] == pytest.approx(model.thinned(8).coef_[0])
    # Here the reference rows are complete, so after the window nothing depends on what was imputed.
    after_window = average(model.waning({"age": 1}, START, END), INCOMPLETE, [3], given=END, y=Y)
    assert_allclose(after_window, average(model, INCOMPLETE.assign(age=1), [3], given=END))


def test_columns_without_labels_are_named_by_position():
    model = Posterior(make_pipeline(StandardScaler(), quick(bs.JumpHazard)).fit(NUMBERS.to_numpy(), Y))
    ours = model.waning({0: 0.5}, 0, 0).predict_draws([[2, 1]], [1])
    assert_allclose(ours, model.predict_draws([[0.5, 1]], [1]))


@pytest.mark.parametrize("change", [lambda view: view.thinned(140), lambda view: view.waning({"dose": 0}, 50, 60)])
def test_inspection_plots_and_metrics_take_a_snapshot(change):
    """Neither snapshot changes anything within the follow-up, so each answer must be the model's."""
    model = Posterior(make_pipeline(StandardScaler(), quick(bs.JumpHazard)).fit(NUMBERS, Y))

    def answers(view):
        plots = [
            plotting.plot_survival(view, NUMBERS, Y),
            plotting.plot_hazard(view, NUMBERS[:2]),
            plotting.plot_calibration(view, NUMBERS, Y, 1),
        ]
        plotting.plot_effects(view)
        return [
            *(ax.lines[0].get_ydata() for ax in plots),
            inspection.hazard_ratios(view).loc["dose"],
            inspection.check_terms(view),
            inspection.residuals(view, NUMBERS, Y),
            inspection.check_proportional_hazards(view, NUMBERS, Y),
            inspection.change_points(view, [0, 1, 2]),
            inspection.calibration(view, NUMBERS, Y, 1).table,
            inspection.along_path(view, NUMBERS[:2], [0, 1], [2], "rmst"),
            inspection.subgroup_effects(view, NUMBERS, ("dose", 1, 0), [STUDY["site"]]),
            metrics.brier_score(view, NUMBERS, Y, [1]),
            metrics.auc(view, NUMBERS, Y, [1]),
            metrics.concordance_scorer(view, NUMBERS, Y),
            metrics.neg_integrated_brier_scorer(view, NUMBERS, Y),
            [view.score(NUMBERS, Y), *view.dic(NUMBERS, Y), *view.predict_median(NUMBERS[:2])],
        ]

    for ours, expected in zip(answers(change(model)), answers(model), strict=True):
        assert_allclose(np.asarray(ours, float), np.asarray(expected, float), rtol=1e-7)


def test_plots_scores_and_residuals_use_the_waned_hazard():
    model = Posterior(quick(bs.JumpHazard).fit(NUMBERS, Y))
    waned_at_once, control = model.waning({"dose": 0.1}, 0, 0), NUMBERS.assign(dose=0.1)
    assert repr(waned_at_once) == f"{model!r}.waning({{'dose': 0.1}}, start=0, end=0)"
    for answer in (
        lambda view, rows: plotting.plot_survival(view, rows).lines[0].get_ydata(),
        lambda view, rows: metrics.brier_score(view, rows, Y, [1]),
        lambda view, rows: inspection.residuals(view, rows, Y),
        lambda view, rows: inspection.calibration(view, rows, Y, 1).ratio,
        lambda view, rows: view.score(rows, Y),
    ):
        assert_allclose(answer(waned_at_once, NUMBERS), answer(model, control))


def test_a_row_that_wanes_to_another_stratum_rests_on_that_stratums_follow_up():
    is_cut = (STUDY["site"] == "south") & (Y["time"] > 1)
    outcome = pd.DataFrame({"event": Y["event"] & ~is_cut, "time": Y["time"].mask(is_cut, 1)})
    model, north, south = Posterior(quick(bs.JumpHazard, strata="site").fit(STUDY, outcome)), STUDY[:1], STUDY[1:2]
    to_south, to_north = (model.waning({"site": site}, 0.4, 0.6) for site in ("south", "north"))
    with pytest.warns(bs.exceptions.ExtrapolationWarning, match="at 1 in stratum 'south'"):
        to_south.predict_rmst(north, 2)
    assert plotting.plot_survival(to_south, north).patches[0].get_x() == 1
    with warnings.catch_warnings(action="error"):
        to_north.predict_rmst(south, 2)


def test_a_numeric_reference_that_the_data_lack_is_noticed():
    table = STUDY.assign(trt=1 + np.arange(90) % 2)
    with pytest.warns(UserWarning, match="training values run from 1 to 2"):
        Posterior(quick(bs.JumpHazard, formula="trt").fit(table, Y)).waning({"trt": 0}, 1, 2)
    with pytest.raises(ValueError, match="one of the levels of 'trt'"):
        Posterior(quick(bs.JumpHazard, formula="C(trt)").fit(table, Y)).waning({"trt": 0}, 1, 2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (({"site": "South"}, 1, 2), "one of the levels of 'site'"),
        (({"dose": "low"}, 1, 2), "a number for 'dose'"),
        (({"arm": 0}, 1, 2), "must name a column"),
        (({"family": 0}, 1, 2), "does not use"),
        (({}, 1, 2), "a dict with one value"),
        (("site", 1, 2), "a dict with one value"),
        (({"dose": np.nan}, 1, 2), "a dict with one value"),
        (({"dose": np.inf}, 1, 2), "a dict with one value"),
        (({"dose": [0, 1]}, 1, 2), "a dict with one value"),
        (({"dose": 0}, 2, 1), "no later than end"),
        (({"dose": 0}, 1, np.inf), "two finite times"),
        (({"dose": 0}, -1, 1), "negative"),
    ],
)
@pytest.mark.parametrize("case", ["formula"], indirect=True)
def test_a_bad_waning_is_refused_at_once(case, arguments, message):
    with pytest.raises(ValueError, match=message):
        case[0].waning(*arguments)


@pytest.mark.parametrize("case", ["pipeline", "every feature"], indirect=True)
def test_other_mistakes_are_refused_by_name(case):
    model, _, reference = case
    with pytest.raises(ValueError, match="one of the levels of 'site'"):
        model.waning({"site": "South"}, 1, 2)
    with pytest.raises(ValueError, match="wanes already"):
        model.waning(reference, 1, 2).waning(reference, 2, 3)
    with pytest.raises(ValueError, match="With waning, pass X"):
        plotting.plot_survival(model.waning(reference, 1, 2))
    for n_draws in (0, 141, 0.5, True):
        with pytest.raises(ValueError, match="from 1 to 140"):
            model.thinned(n_draws)


def test_the_strata_of_a_gamma_process_can_wane_only_at_once():
    model, rows = Posterior(quick(bs.GammaWearPH, strata="site").fit(STUDY, Y)), STUDY[:1]
    with pytest.raises(ValueError, match="Let start equal end"):
        model.waning({"site": "south"}, 1, 2).predict_draws(rows, [3])
    expected = model.predict_draws(rows, [1]) * model.predict_draws(rows.assign(site="south"), [2], given=1)
    assert_allclose(model.waning({"site": "south"}, 1, 1).predict_draws(rows, [2]), expected)
