"""Tests of each function of `inspection`, against the same quantity worked out from `predict_draws`.

`quick` makes a seeded estimator with short chains. A curve's origin is the time at which it starts by default: the
earliest training entry in the row's stratum.
"""

import pickle
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy.special import logsumexp, softmax
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv.util import Surv

import bayessurv as bs
from bayessurv.exceptions import ExtrapolationWarning
from bayessurv.inspection import (
    Posterior,
    along_path,
    average,
    change_points,
    check_proportional_hazards,
    contrast,
    hazard_ratios,
    quantiles,
    residuals,
)
from tests.support.helpers import (
    ESTIMATORS,
    EVERY_FEATURE,
    GAMMA_PROCESSES,
    PROPORTIONAL,
    before_given,
    far_rows,
    ignore_convergence_warning,
    in_a_search,
    make_data,
    make_study,
    make_visits,
    past_the_data,
    quick,
)

pytestmark = ignore_convergence_warning
values, y = make_data()
# The columns are far from standardised, so any result is badly wrong if a pipeline's scaler is skipped.
X = pd.DataFrame(100 + values * [30, 0.1], columns=["dose", "age"])
# A table with strata and frailty groups, and its outcome with delayed entry.
STUDY, LATE = make_study()
TIMES = np.array([0.9, 0.05, 0.4, 1.3, 0.4])
CASES = [(cls, False) for cls in ESTIMATORS] + [(cls, True) for cls in PROPORTIONAL]


def name_of_case(case):
    cls, with_features = case
    return f"{cls.__name__} with all features" if with_features else cls.__name__


@pytest.fixture(scope="module", params=CASES, ids=name_of_case)
def case(request):
    """Return a fitted model with its data, and helpers for working out its results by hand.

    The model is either a search over a pipeline with a scaler, or a bare estimator with strata, frailty, smooth and
    time-varying effects and delayed entry. `final` is its last estimator, and `encode` applies any scaler. `start` is
    the latest of the strata's earliest entries. It is positive only in the second kind, so tests tell them apart by it.
    """
    cls, with_features = request.param
    if with_features:
        model = final = quick(cls, **EVERY_FEATURE).fit(STUDY, LATE)
        rows, outcome, encode, start = STUDY, LATE, lambda rows: rows, LATE["entry"][1]
    else:
        (model, final, encode), rows, outcome, start = in_a_search(quick(cls), X, y), X, y, 0.0

    def draws(rows, times, kind="survival", given=start):
        return final.predict_draws(encode(rows), times, kind, given=given)

    kinds = ["survival", "cumulative_hazard"]
    if cls not in GAMMA_PROCESSES:
        kinds.append("hazard")
    return SimpleNamespace(
        cls=cls, model=model, final=final, encode=encode, X=rows, y=outcome, start=start, draws=draws, kinds=kinds
    )


@pytest.fixture(scope="module")
def plain():
    return quick(bs.JumpHazard).fit(X, y)


def averaged(case, rows, times, kind, **given):
    """Return each draw's curve for the average of these rows, as an array (draws, times)."""
    survival = case.draws(rows, times, **given)
    if kind == "hazard":
        return (survival * case.draws(rows, times, "hazard", **given)).sum(axis=1) / survival.sum(axis=1)
    return survival.mean(axis=1) if kind == "survival" else -np.log(survival.mean(axis=1))


def band(draws, prob=0.95, centre=np.mean):
    """Return an array (times, 3) with the centre and the equal-tailed interval of an array (draws, times)."""
    return np.c_[centre(draws, axis=0), np.quantile(draws, [(1 - prob) / 2, (1 + prob) / 2], axis=0).T]


def test_the_posterior_wrapper_passes_rows_through_the_pipeline_and_knows_the_column_names(case):
    view, final, rows = Posterior(case.model), case.final, case.encode(case.X)
    assert_array_equal(view.predict_draws(case.X, TIMES, given=0.5), final.predict_draws(rows, TIMES, given=0.5))
    assert_array_equal(view.predict_interval(times=TIMES, X=case.X), final.predict_interval(rows, TIMES))
    assert view.score(case.X, case.y) == final.score(rows, case.y) and view.priors_ is final.priors_
    assert all(any(name in label for label in view.summary().index) for name in ("dose", "age"))
    assert set(dir(view)) - {"model", "net", "thinned", "waning"} == {
        name for name in dir(final) if not name.startswith("_")
    } - {"fit"}
    assert not hasattr(view, "fit") and hasattr(view, "loo") == hasattr(final, "loo")
    assert not hasattr(final, "_encoded_names"), "looking must not change the estimator"
    assert_frame_equal(average(pickle.loads(pickle.dumps(view)), case.X, TIMES), average(case.model, case.X, TIMES))


def test_hazard_ratios_are_those_between_rows_one_unit_apart(case):
    if case.cls is bs.MonotoneAalen:
        assert list(Posterior(case.model).effects([1]).index.get_level_values(0)) == ["intercept", "dose", "age"]
        with pytest.raises(ValueError, match="hazard_ratios cannot handle MonotoneAalen.*`effects`"):
            hazard_ratios(case.model)
        return
    table, pair = hazard_ratios(case.model, prob=0.8), case.X.iloc[[0, 0]].copy()
    pair["dose"] += [0, 1 if case.start else X["dose"].std(ddof=0)]
    edges = np.r_[case.start, getattr(case.final, "time_cuts_", []), 9]
    by_piece = np.diff(case.draws(pair, edges, "cumulative_hazard"), axis=2)
    ratios = np.exp(np.log(by_piece[:, 1] / by_piece[:, 0]).mean(axis=1))
    assert list(table.index) == ["dose", "age"] and table.loc["age"].isna().tolist() == [case.start > 0] * 4
    expected = [*band(ratios[:, None], 0.8, np.median)[0], np.mean(ratios < 1)]
    assert_allclose(table.loc["dose", ["hazard_ratio", "lower", "upper", "prob_below_one"]], expected)


def test_averages_are_of_each_draws_mean_survival(case):
    for kind in case.kinds:
        for given in ({}, {"given": 0.5}, {"given": np.linspace(0.3, 1, len(case.X))}):
            table = average(case.model, case.X, TIMES, kind, prob=0.9, **given)
            assert list(table) == ["estimate", "lower", "upper"] and list(table.index) == list(TIMES)
            assert_allclose(table, band(averaged(case, case.X, TIMES, kind, **given), 0.9), atol=1e-12)


@pytest.mark.parametrize("given", [0, 0.4])
@before_given
def test_averages_of_many_rows_keep_their_digits_far_into_the_tail(given):
    """Many rows are summed by a series in their relative risk, until too few survive for it to be accurate."""
    rows, outcome = make_data(300)
    model, times = quick(bs.JumpHazard).fit(rows, outcome), np.r_[0, np.geomspace(1e-3, 200, 25)]
    rows = rows * np.geomspace(0.01, 3, 300)[:, None]
    cumulative, hazard = (
        model.predict_draws(rows, times, kind, given=given) for kind in ("cumulative_hazard", "hazard")
    )
    expected = np.log(300) - logsumexp(-cumulative, axis=1)
    assert expected.max() > 20
    assert_allclose(average(model, rows, times, "cumulative_hazard", given=given), band(expected), 1e-8, 1e-12)
    rates = (softmax(-cumulative, axis=1) * hazard).sum(axis=1)
    assert_allclose(average(model, rows, times, "hazard", given=given), band(rates), 1e-8)
    among_all = average(model, rows, times, given=given).iloc[9:10]
    assert_array_equal(average(model, rows, times[9], given=given), among_all)


def test_contrasts_are_taken_within_each_draw(case):
    """The first row alone would have an earlier origin than the others."""
    first, others = case.X[:1], case.X[1:8]
    for kind in case.kinds:
        target, reference = (averaged(case, rows, [1.3, 0.7], kind) for rows in (first, others))
        for scale, expected in [
            ("difference", band(target - reference)),
            ("ratio", band(target / reference, centre=np.median)),
        ]:
            table = contrast(case.model, first, others, [1.3, 0.7], kind, scale)
            assert list(table) == ["estimate", "lower", "upper", "prob_greater"]
            assert_allclose(table, np.c_[expected, (target > reference).mean(axis=0)], atol=1e-12)


def test_restricted_means_are_areas_under_the_averaged_curves(case):
    """The tolerance allows half a step for the grid used here, and the 0.1% that the package promises."""
    grid, tolerance = np.linspace(case.start, 1.2, 3001), 2e-4 + 1e-3
    area, reference = (np.trapezoid(averaged(case, rows, grid, "survival"), grid) for rows in (case.X[:3], case.X[3:5]))
    table = average(case.model, case.X[:3], [1.2, case.start], "rmst")
    assert_allclose(table, band(np.c_[area, 0 * area]), atol=tolerance)
    table = contrast(case.model, case.X[:3], case.X[3:5], 1.2, "rmst")
    assert_allclose(table.iloc[:, :3], band((area - reference)[:, None]), atol=tolerance)


@past_the_data
@pytest.mark.parametrize("given", [None, [0.35, 0.6]])
def test_quantiles_are_where_each_draws_survival_crosses_the_threshold(case, given):
    """The tolerance allows 0.3% for the steps of the grid used here, and the 0.2% that the package promises."""
    grid = np.geomspace(0.01, 50, 2850)
    survival = case.draws(case.X[:2], grid, given=given)
    crossings = np.where(survival[:, :, -1] <= 0.7, grid[(survival <= 0.7).argmax(axis=2)], 1e9)
    result = quantiles(case.model, case.X[:2], 0.3, prob=0.8, given=given)
    assert_allclose(np.transpose(result), band(crossings, 0.8, np.median), rtol=0.005)


@before_given
@pytest.mark.parametrize("given", [None, 0.7])
def test_along_path_adds_up_each_rows_hazard_over_the_time_in_which_that_row_applies(case, given):
    rows, starts, grid = case.X[:3], [0, 0.5, 0.8], np.union1d(np.linspace(0, 1.2, 3001), [0.5, 0.8])
    first_rows_entry = case.y["entry"][0] if case.start else 0
    origin = first_rows_entry if given is None else given
    cumulative = 0
    for row, (start, end) in enumerate(zip(starts, [0.5, 0.8, 9], strict=True)):
        cumulative += case.draws(rows[row : row + 1], grid.clip(max=end), "cumulative_hazard", max(start, origin))[:, 0]
    probes = [2900, 0, 1500, 700]
    for kind, expected in [("survival", np.exp(-cumulative)), ("cumulative_hazard", cumulative)]:
        table = along_path(case.model, rows, starts, grid[probes], kind, given=given)
        assert_allclose(table, band(expected[:, probes]), atol=1e-12)
    area = np.trapezoid(np.exp(-cumulative), grid) - origin
    assert_allclose(along_path(case.model, rows, starts, 1.2, "rmst", given=given), band(area[:, None]), atol=1.4e-3)
    if "hazard" in case.kinds:
        hazards = case.draws(rows, [0.4, 0.75, 0.8], "hazard", origin).diagonal(axis1=1, axis2=2)
        assert_allclose(along_path(case.model, rows, starts, [0.4, 0.75, 0.8], "hazard", given=given), band(hazards))


def test_residuals_come_from_the_hazard_between_entry_and_time(case):
    event, time = case.y["event"], case.y["time"]
    draws = case.draws(case.X, time, "cumulative_hazard", case.y["entry"] if case.start else 0)
    expected = draws.mean(axis=0).diagonal()
    martingale = event - expected
    assert_allclose(residuals(case.model, case.X, case.y), martingale, atol=1e-10)
    assert_allclose(residuals(case.model, case.X, case.y, "cox_snell"), expected, atol=1e-10)
    deviance = np.sign(martingale) * np.sqrt(-2 * (martingale + event * np.log(expected)))
    assert_allclose(residuals(case.model, case.X, case.y, "deviance"), deviance, atol=1e-8)


def test_the_trend_test_is_a_score_test_on_each_draws_risks(case):
    """The trend test uses every draw if there are at most 256, as here, so it can be matched exactly.

    If `dose` is time-varying, it has a coefficient for each piece of time, and its ranks are centred within each piece.
    """
    if case.cls is bs.MonotoneAalen:
        with pytest.raises(ValueError, match="check_proportional_hazards cannot handle MonotoneAalen.*`effects`"):
            check_proportional_hazards(case.model, case.X, case.y)
        return
    time, entry = case.y["time"], case.y["entry"] if case.start else 0
    columns, stratum = case.X[["dose", "age"]].to_numpy(), np.asarray(case.X.get("site", np.zeros(len(time))))
    cuts, events = getattr(case.final, "time_cuts_", []), np.flatnonzero(case.y["event"])
    risks = np.diff(case.draws(case.X, np.r_[case.start, cuts, 9], "cumulative_hazard"), axis=2)
    rank, piece = time[events].argsort().argsort(), np.searchsorted(cuts, time[events])
    at_risk = (entry < time[events, None]) & (time >= time[events, None]) & (stratum == stratum[events, None])
    shares = risks[:, :, piece].transpose(0, 2, 1) * at_risk
    shares /= shares.sum(axis=2, keepdims=True)
    schoenfeld, variance = columns[events] - shares @ columns, shares @ columns**2 - (shares @ columns) ** 2
    expected = []
    for column, groups in enumerate([piece, 0 * piece]):
        together, weights = groups[:, None] == groups, variance[:, :, column]
        centred = rank - (weights * rank) @ together / (weights @ together)
        score = (centred * schoenfeld[:, :, column]).sum(axis=1)
        expected.append(score.mean() ** 2 / ((centred**2 * weights).sum(axis=1).mean() - score.var()))
    table = check_proportional_hazards(case.model, case.X, case.y)
    assert list(table) == ["statistic", "p_value"] and list(table.index) == ["dose", "age"]
    # A smooth `age` is left out here. test_checks.py has the test of a whole smooth term.
    linear = slice(1 if case.final.smooth else 2)
    assert_allclose(table["statistic"][linear], expected[linear], rtol=1e-5)


def test_change_points_are_where_the_hazard_of_the_central_row_changes(case):
    edges = [0.35, 0.6, 0.7, 1.5]
    if case.cls is not bs.JumpHazard:
        with pytest.raises(ValueError, match=f"change_points cannot handle {case.cls.__name__}.*JumpHazard"):
            change_points(case.model, edges)
        return
    table = change_points(case.model, edges)
    for index, site in enumerate(["north", "south"] if case.start else [None]):
        row = case.X[index : index + 1]
        if site:
            # At its stratum's mean dose, a row's relative risk does not change over time.
            row = row.assign(dose=case.X["dose"][case.X["site"] == site].mean())
        hazard = case.draws(row, edges, "hazard")[:, 0]
        site_table = table.loc[site] if site else table
        ratios = hazard[:, 1:] / hazard[:, :-1]
        assert list(site_table) == ["probability", "ratio"]
        assert list(site_table.index) == list(pd.IntervalIndex.from_breaks(edges))
        assert_allclose(site_table, np.c_[(abs(ratios - 1) > 1e-9).mean(axis=0), np.median(ratios, axis=0)])


def test_change_points_finds_a_fivefold_rise_in_the_hazard():
    # The hazard is 0.2 until time 2, and 1 afterwards.
    cumulative = np.random.default_rng(0).exponential(size=1000)
    time = np.where(cumulative < 0.4, cumulative / 0.2, 2 + (cumulative - 0.4))
    model = bs.JumpHazard(random_state=0).fit(None, Surv.from_arrays(time < 4, time.clip(max=4)))
    table = change_points(model, [0.9, 1.1, 1.9, 2.1, 2.9, 3.1])
    assert table.loc[2.0, "probability"] > 0.95 and table.loc[[1.0, 3.0], "probability"].max() < 0.5
    # The tolerance is about four standard errors.
    assert abs(np.log(table.loc[2.0, "ratio"] / 5)) < 0.5


def test_weights_give_the_same_averages_and_trend_tests_as_repeated_rows(plain):
    counts = np.arange(len(X)) % 3
    repeated = np.repeat(np.arange(len(X)), counts)
    for kind in ("survival", "hazard", "rmst"):
        assert_allclose(
            average(plain, X, TIMES, kind, sample_weight=counts), average(plain, X.iloc[repeated], TIMES, kind)
        )
    weighted = check_proportional_hazards(plain, X, y, sample_weight=counts)
    assert_allclose(weighted, check_proportional_hazards(plain, X.iloc[repeated], y[repeated]))


@far_rows
def test_survival_that_underflows_leaves_no_nan():
    # Under this prior, dose raises the hazard in every draw.
    plain = quick(bs.PiecewiseExponentialPH, coef_mean=[0.05, 0], coef_scale=[0.005, 0.01]).fit(X, y)
    doomed = pd.DataFrame({"dose": [1500, 1501], "age": 100.1})
    cumulative, hazard = (plain.predict_draws(doomed[:1], [1], kind)[:, 0] for kind in ("cumulative_hazard", "hazard"))
    assert cumulative.min() > 800
    assert_allclose(average(plain, doomed, 1, "cumulative_hazard"), band(cumulative + np.log(2)), rtol=1e-4)
    assert_allclose(average(plain, doomed, 1, "hazard"), band(hazard), rtol=1e-4)
    assert_array_equal(contrast(plain, doomed[:1], doomed[1:], 1, scale="ratio")["prob_greater"], 1)
    assert_array_equal(contrast(plain, X, doomed, 0, "cumulative_hazard", "ratio"), [[1, 1, 1, 0]])


def test_times_outside_the_follow_up_warn_and_an_unreached_quantile_is_infinite(plain):
    with pytest.warns(ExtrapolationWarning, match="horizon=9 lies past"):
        contrast(plain, X[:1], X[1:2], [1, 9], "rmst")
    with pytest.warns(ExtrapolationWarning, match="last interval"):
        change_points(plain, [1, 8, 9])
    with pytest.warns(UserWarning, match="horizon=0.05 is before the earliest entry"):
        average(quick(bs.JumpHazard).fit(None, LATE), None, 0.05, "rmst")
    rare = quick(bs.PiecewiseExponentialPH).fit(None, Surv.from_arrays(np.arange(5000) < 5, np.linspace(1, 2, 5000)))
    with pytest.warns(ExtrapolationWarning, match="0.99 quantile of 1 of 1 rows"):
        assert np.isposinf(quantiles(rare, None, 0.99, prob=0.1)).all()
    average(plain, X, [9])


def test_a_quantile_does_not_depend_on_the_other_rows():
    model = quick(bs.ShotNoiseHazard).fit(X, y)
    with pytest.warns(ExtrapolationWarning):
        together = np.array(quantiles(model, X, 0.9))
    row = together[2].argmin()
    assert_array_equal(quantiles(model, X[row : row + 1], 0.9), together[:, [row]])


def test_many_rows_take_little_memory_and_show_progress_when_asked(plain, capsys):
    """Holding all draws of these rows at these times would take 1.3 GB."""
    rows = pd.DataFrame(np.random.default_rng(0).uniform(X.min(), X.max(), (100_000, 2)), columns=X.columns)
    tracemalloc.start()
    table = average(plain, rows, np.linspace(0.1, 2, 12))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6 and not capsys.readouterr().err
    assert_allclose(table["estimate"].iloc[-1], plain.predict_survival_function(rows, True, times=[2]).mean())
    for kind in ("hazard", "rmst"):
        contrast(plain, X, X[:5], TIMES, kind, verbose=True)
        assert "100%" in capsys.readouterr().err.split("\r")[-1]


class Halve(BaseEstimator):
    """A pipeline step that halves X, and has neither fitted attributes nor column names."""

    def fit(self, X, y=None):
        return self

    def transform(self, X):
        return X / 2


def test_rows_pass_through_every_step_of_nested_pipelines_and_searches():
    inner = GridSearchCV(make_pipeline(StandardScaler(), quick(bs.JumpHazard)), {"jumphazard__thin": [1]}, cv=2)
    model = Pipeline([("halve", Halve()), ("skip", "passthrough"), ("inner", inner)]).fit(X, y)
    expected = inner.best_estimator_.predict_survival_function(X / 2, return_array=True, times=TIMES).mean(axis=0)
    assert_allclose(average(model, X, TIMES)["estimate"], expected)
    assert list(hazard_ratios(model).index) == list(Posterior(model).coef_names_) == ["dose", "age"]
    assert list(Posterior(model).to_arviz().posterior["feature"]) == ["dose", "age"]


@pytest.mark.parametrize("scaler_outside", [False, True])
def test_inspection_of_competing_risks_gives_results_for_each_cause(scaler_outside):
    outcome = pd.DataFrame({"cause": y["event"] * (1 + np.arange(len(y)) % 2), "time": y["time"]})
    if scaler_outside:
        model = make_pipeline(StandardScaler(), bs.CompetingRisks(quick(bs.JumpHazard))).fit(X, outcome)
    else:
        model = bs.CompetingRisks(make_pipeline(StandardScaler(), quick(bs.JumpHazard))).fit(X, outcome)
    view, rows = Posterior(model), model[0].transform(X) if scaler_outside else X
    for cause in (None, 2):
        draws = view.predict_draws(X, TIMES, cause)
        assert_allclose(average(model, X, TIMES, cause=cause), band(draws.mean(axis=1)))
        difference = contrast(model, X[:1], X[1:], TIMES, cause=cause).iloc[:, :3]
        assert_allclose(difference, band(draws[:, 0] - draws[:, 1:].mean(axis=1)))
    second, y_second = view.estimators_[1], Surv.from_arrays(outcome["cause"] == 2, y["time"])
    assert list(hazard_ratios(model).index) == [(1, "dose"), (1, "age"), (2, "dose"), (2, "age")]
    assert (2, "dose") in view.summary().index
    assert_allclose(hazard_ratios(model).loc[2], hazard_ratios(second))
    assert_allclose(change_points(model, [0, 1]).loc[2], change_points(second, [0, 1]))
    expected = check_proportional_hazards(second, rows, y_second)
    assert_allclose(check_proportional_hazards(model, X, outcome).loc[2], expected)
    for function, arguments in [(quantiles, [X]), (residuals, [X, outcome]), (along_path, [X[:1], [0], 1])]:
        with pytest.raises(ValueError, match=f"{function.__name__} is for one hazard, and CompetingRisks"):
            function(model, *arguments)
    with pytest.raises(ValueError, match="CompetingRisks has no kind='hazard'"):
        average(model, X, 1, "hazard")


def test_unsuitable_models_and_outcomes_are_refused_by_name():
    wear, (rows, visits) = quick(bs.GammaWearPH).fit(X, y), make_visits()
    for call in (lambda: average(wear, X, 1, "hazard"), lambda: along_path(wear, X[:1], [0], 1, "hazard")):
        with pytest.raises(ValueError, match="GammaWearPH.*no hazard rate.*cumulative_hazard"):
            call()
    model = quick(bs.JumpHazard).fit(rows, visits)
    for function in (residuals, check_proportional_hazards):
        with pytest.raises(ValueError, match=f"{function.__name__} cannot handle a y of intervals.*plot_"):
            function(model, rows, visits)
    with pytest.raises(ValueError, match="got Ridge"):
        hazard_ratios(Ridge().fit(X, y["time"]))
    with pytest.raises(ValueError, match="refit=True"):
        Posterior(GridSearchCV(quick(bs.JumpHazard), {"thin": [1]}, cv=2, refit=False).fit(X, y))
    for unfitted in (bs.JumpHazard(), make_pipeline(StandardScaler(), bs.JumpHazard()), GridSearchCV(wear, {})):
        with pytest.raises(NotFittedError):
            average(unfitted, X, 1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: average(model, X, 1, "median"), "kind must be one of.*rmst"),
        (lambda model: average(model, X, 1, prob=95), "prob must be"),
        (lambda model: average(model, X, -1), "times must not be negative"),
        (lambda model: average(model, X, 1, cause=1), "only CompetingRisks"),
        (lambda model: average(model, X, 1, sample_weight=[1, 2]), "X has 60 rows"),
        (lambda model: average(model, X[:0], 1), "0 sample"),
        (lambda model: contrast(model, X, X, 1, scale="odds"), "scale must be one of"),
        (lambda model: quantiles(model, X, 50), "q must be"),
        (lambda model: quantiles(model, X, [0.25, 0.5]), "q must be one number"),
        (lambda model: along_path(model, X[:2], [0], 1), "each of the 2 rows"),
        (lambda model: along_path(model, X[:2], [0, 0], 1), "increasing"),
        (lambda model: along_path(model, X[:2], [0.5, 1], 1), "pass given=0.5"),
        (lambda model: along_path(model, X[:2], [0, 1], 1, given=[0, 1]), "one time"),
        (lambda model: residuals(model, X, y, "schoenfeld"), "kind must be one of"),
        (lambda model: residuals(model, X, y[:5]), "inconsistent numbers"),
        (lambda model: check_proportional_hazards(model, X[~y["event"]], y[~y["event"]]), "needs events"),
        (lambda model: change_points(model, 5), "two or more increasing"),
        (lambda model: change_points(model, [1, 0.5]), "two or more increasing"),
    ],
)
def test_inspection_names_a_bad_argument_in_its_error(plain, call, message):
    with pytest.raises(ValueError, match=message):
        call(plain)
