"""Outcomes that are given as censoring intervals, in everything that reads an outcome.

The module's `X` and `y` are subjects who were seen only at visits. tests/_baselines/test_posteriors.py checks the
samplers.
"""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv.nonparametric import kaplan_meier_estimator

import bayessurv as bs
from bayessurv._input.outcome import read_outcome
from bayessurv._risk_sets.turnbull import turnbull_curve
from bayessurv.exceptions import MisfitWarning, OutlierWarning
from bayessurv.metrics import concordance_scorer, neg_integrated_brier_scorer
from bayessurv.model_selection import EventStratifiedKFold, dic_search
from tests.support.coarse_times import seen_at, simulate
from tests.support.helpers import (
    GAMMA_PROCESSES,
    WITH_HAZARD,
    assert_mean,
    assert_same_mean,
    assert_valid_curves,
    by_chain,
    curves,
    every_hazard_rate,
    given_priors,
    ignore_convergence_warning,
    make_data,
    make_visits,
    quick,
    unconstrained,
    with_bounds,
)

X, y = make_visits()
nan, inf = np.nan, np.inf
LOWER, UPPER = np.array([nan, 0, 2, 3, 4, 5]), np.array([2, 1.5, 2, 7, inf, nan])


@pytest.mark.parametrize(
    "form",
    [
        pd.DataFrame({"lower": LOWER, "upper": UPPER}),
        pd.DataFrame({"Right": UPPER, "LEFT": LOWER}, index=list("abcdef")),
        pd.DataFrame({"lower": LOWER, "upper": UPPER, "tstart": 0}).astype("Float64"),
        pd.DataFrame({"lower": [None, 0, 2, 3, 4, 5], "upper": [2, 1.5, 2, 7, None, None]}, dtype=object),
        pd.DataFrame({"left": LOWER, "right": np.where(np.isfinite(UPPER), UPPER, nan)}).apply(
            pd.to_timedelta, unit="D"
        ),
        np.rec.fromarrays([UPPER, LOWER.astype("f4")], names="upper,lower"),
    ],
)
def test_every_form_of_bounds_is_read_as_the_same_intervals(form):
    read = read_outcome(form)
    assert_array_equal(
        [read.event, read.lower, read.time], [np.isfinite(UPPER), [0, 0, 2, 3, 4, 5], [2, 1.5, 2, 7, 4, 5]]
    )


def test_a_missing_lower_bound_is_the_entry():
    assert read_outcome(with_bounds([nan, nan], [3, 4], [1, 0])).lower.tolist() == [1, 0]
    assert read_outcome(pd.DataFrame({"left": [nan, nan], "right": [3, 4]})).lower.tolist() == [0, 0]


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (with_bounds([1, 3, 5], [2, 2, 4]), "2 rows with a lower bound above its upper one; the first is row 1"),
        (with_bounds([1, 1, -1], [2, 2, 4]), "negative bound.*row 2"),
        (with_bounds([nan, 1], [-2, 2]), "negative bound.*row 0"),
        (with_bounds([1, -inf], [2, 2]), "negative bound.*row 1.*0 or NaN"),
        (with_bounds([1, 1], [2, -inf]), "negative bound.*row 1"),
        (with_bounds([1, nan], [2, nan]), "both bounds missing.*row 1"),
        (with_bounds([1, nan], [2, inf]), "both bounds missing.*row 1"),
        (with_bounds([1, inf], [2, inf]), "infinite lower bound.*row 1"),
        (with_bounds([1, 1], [2, 2], [1, 1.5]), "entry after its lower bound.*row 1"),
        (with_bounds([1, nan], [2, 2], [1, 3]), "not before its upper one.*row 1"),
        (with_bounds([2, 1], [2, 2], [2, 0]), "not before its upper one.*row 0"),
        (with_bounds([1, 1], [2, 2], [0, nan]), "missing entry.*row 1"),
        (with_bounds([0, 1], [inf, inf], [0, 1]), "nobody was at risk"),
        (pd.DataFrame({"lower": [1, 2], "upper": pd.to_timedelta([3, 4], unit="D")}), "timedeltas.*same form"),
        (pd.DataFrame({"lower": [1, 2], "upper": [3, 4], "event": [1, 1]}), "3 columns.*'lower' and 'upper'"),
    ],
)
def test_invalid_bounds_are_refused_with_the_reason(bad, message):
    with pytest.raises(ValueError, match=message):
        bs.JumpHazard().fit(None, bad)


@pytest.mark.parametrize("names", [("left", "right"), ("right", "left"), ("lower", "upper"), ("left", "time")])
def test_a_boolean_column_is_an_event_whatever_its_name(names):
    read = read_outcome(pd.DataFrame({names[0]: [True, False], names[1]: [2, 3]}))
    assert not read.given_as_bounds and read.event.tolist() == [True, False] and read.time.tolist() == [2, 3]


def test_zeros_and_ones_are_events_in_a_column_named_left_and_bounds_in_one_named_lower():
    with pytest.warns(UserWarning, match="'left' holds only 0 and 1.*'lower' and 'upper'"):
        assert read_outcome(pd.DataFrame({"left": [1, 0], "right": [2, 3]})).event.tolist() == [True, False]
    assert read_outcome(pd.DataFrame({"left": [1, 0], "tenure": [2, 3]})).event.tolist() == [True, False]
    assert read_outcome(pd.DataFrame({"lower": [1, 0], "upper": [2, 3]})).lower.tolist() == [1, 0]


@pytest.mark.parametrize(
    "names", ["start stop event", "tstart tstop status", "time_enter time event", "Entry_Time exit dead"]
)
def test_start_stop_tables_are_read_as_entry_time_and_event(names):
    read = read_outcome(pd.DataFrame([[0, 1, 0], [1, 5, 1], [0, 3, 1]], columns=names.split()))
    assert_array_equal([read.entry, read.time, read.event], [[0, 1, 0], [1, 5, 3], [0, 1, 1]])


def test_a_column_named_start_is_the_time_if_no_other_column_is():
    table = pd.DataFrame({"event": [True, False], "start": [4, 5], "entry": [1, 2]})
    assert read_outcome(table).time.tolist() == read_outcome(table[["event", "start"]]).time.tolist() == [4, 5]


@ignore_convergence_warning
@every_hazard_rate
@pytest.mark.parametrize("decimals", [1, None])
def test_equal_bounds_give_the_same_fit_as_a_recorded_time(cls, decimals):
    X, y = make_data(decimals=decimals)
    bounds = with_bounds(y["time"], np.where(y["event"], y["time"], nan))
    model, expected = quick(cls).fit(X, bounds), quick(cls).fit(X, y)
    assert_array_equal(curves(model, X, [0.5, 9]), curves(expected, X, [0.5, 9]))
    assert_array_equal(model.log_predictive(X, bounds), expected.log_predictive(X, y))


@ignore_convergence_warning
@every_hazard_rate
def test_curves_scores_dic_and_copies_are_right_after_a_fit_to_intervals(cls):
    with_entries = y.assign(entry=y["lower"] * (np.arange(60) % 3) / 2)
    model = quick(cls, n_draws=200).fit(X, with_entries)
    bounds = y.to_numpy()
    assert_array_equal(model.unique_times_, np.unique(bounds[(bounds > 0) & (bounds < inf)]))
    assert_valid_curves(model.predict_survival_function(X, return_array=True))
    with pytest.raises(ValueError, match="100 times"):
        curves(model, X, [100.1 * model.unique_times_[-1]])
    for copy in (
        clone(model).set_params(**model.priors_, n_jobs=2).fit(X, with_entries),
        pickle.loads(pickle.dumps(model)),
    ):
        assert_array_equal(copy.log_predictive(X, with_entries), model.log_predictive(X, with_entries))

    def likelihoods(survival):
        """Return each row's likelihood (rows, draws), given a function from a row and times to survival draws."""
        chances = [
            survival(row, [entry, lower, min(upper, 9)]) for row, (lower, upper, entry) in with_entries.iterrows()
        ]
        entered, before, after = np.moveaxis(chances, -1, 0)
        return (before - after * (with_entries[["upper"]].to_numpy() < inf)) / entered

    by_hand = likelihoods(lambda row, times: model.predict_draws(X[[row]], times)[:, 0])
    assert_allclose(model.log_predictive(X, with_entries), np.log(by_hand.mean(axis=1)), atol=1e-12)
    dic, p_d = model.dic(X, with_entries)
    assert dic - p_d == pytest.approx(-2 * np.log(by_hand).sum(axis=0).mean()) and 0 < p_d < 8


def test_loo_of_intervals_matches_refitting_without_the_row():
    model = given_priors(bs.PiecewiseExponentialPH, n_draws=4000).fit(X, y)
    terms = model.loo(X, y).pointwise
    for row in np.flatnonzero(y["upper"] < inf)[:3]:
        draws = by_chain(clone(model).fit(np.delete(X, row, 0), y.drop(row)), X[[row]], y.loc[row])
        chance = draws[:, :, 0, 0] - draws[:, :, 0, 1]
        assert_mean(chance, np.exp(terms[row]), error_of_expected=chance.std() / np.sqrt(4000))


@every_hazard_rate
def test_the_unit_of_time_and_the_row_order_do_not_change_a_fit_to_intervals(cls):
    order = np.random.default_rng(0).permutation(60)
    plain, other = unconstrained(cls).fit(X, y), unconstrained(cls, random_state=1).fit(X[order], 1e6 * y.iloc[order])
    assert_same_mean(by_chain(plain, X[:2], [0.3, 1, 4]), by_chain(other, X[:2], [0.3e6, 1e6, 4e6]))


@every_hazard_rate
@pytest.mark.study
def test_the_defaults_recover_the_true_survival_from_current_status_data(cls):
    rng = np.random.default_rng(0)
    X = rng.integers(2, size=(1000, 1))
    time = 2 * (rng.exponential(size=1000) / np.exp(0.7 * X[:, 0])) ** (1 / 1.5)
    model, times = cls(random_state=0).fit(X, seen_at(time, rng.uniform(0, 5, (1000, 1)))), np.array([1, 2, 3])
    draws = model.predict_draws([[0], [1]], times)
    true = np.exp(-np.exp([[0], [0.7]]) * (times / 2) ** 1.5)
    assert (abs(draws.mean(axis=0) - true) < 3 * draws.std(axis=0)).all() and draws.std(axis=0).max() < 0.1


@pytest.mark.study
def test_no_automatic_cut_falls_where_visits_cannot_tell_its_sides_apart():
    """Many events lie before the first visit. A very short piece of time after it would be given half of them."""
    rng = np.random.default_rng(0)
    visits = seen_at(rng.exponential(size=2000), rng.uniform(0.5, 1.5, (2000, 3)).cumsum(axis=1))
    model = bs.PiecewiseExponentialPH(random_state=0).fit(None, visits)
    assert curves(model, None, [0.25, 0.5, 1])[0] == pytest.approx(np.exp([-0.25, -0.5, -1]), abs=0.04)


@pytest.mark.parametrize("cls", [cls for cls in WITH_HAZARD if cls is not bs.MonotoneAalen])
def test_a_left_censored_row_whose_risk_overflows_leaves_the_posterior_unchanged(cls):
    X, y = make_visits(200)
    with_outlier = np.r_[X, [[1e6, 1]]], pd.concat([y, pd.DataFrame({"lower": [0], "upper": [y["lower"].max()]})])
    with pytest.warns(OutlierWarning):
        model = given_priors(cls).fit(*with_outlier)
    plain = given_priors(cls, random_state=1).fit(X, y).posterior_["coef"]
    # The coefficient is positive, so the outlier's event is certain in every draw.
    assert plain[..., 0].min() > 0.01
    assert_same_mean(model.posterior_["coef"], plain)
    assert model.log_predictive(*with_outlier)[-1] == pytest.approx(0, abs=1e-12)


@ignore_convergence_warning
@pytest.mark.parametrize("record", ["rounded", "five visits", "current status"])
def test_a_misfit_is_found_without_any_exact_event(record):
    X, y = simulate("cure", record, 600)
    with pytest.warns(MisfitWarning, match="between times"):
        quick(bs.PiecewiseExponentialPH, intervals=1).fit(X, y)
    quick(bs.PiecewiseExponentialPH).fit(X, y)


@ignore_convergence_warning
@pytest.mark.parametrize("center", [True, False])
@pytest.mark.parametrize("shape", ["heavy tail", "steep fall"])
def test_a_posterior_that_intervals_leave_wide_gives_no_misfit_warning(shape, center):
    X, y = simulate(shape, "five visits", 100)
    bs.JumpHazard(center=center, random_state=0).fit(X + 3, y)


@ignore_convergence_warning
def test_searches_and_folds_take_intervals():
    model = make_pipeline(StandardScaler(), quick(bs.PiecewiseExponentialPH))
    grid, folds = {"piecewiseexponentialph__coef_scale": [1e-3, 1]}, EventStratifiedKFold(3)
    X, y = make_visits(150)
    for search in (GridSearchCV(model, grid, cv=folds, error_score="raise").fit(X, y), dic_search(model, grid, X, y)):
        assert search.best_index_ == 1
    assert np.ptp([np.isfinite(y["upper"][test]).sum() for _, test in folds.split(X, y)]) <= 1


@ignore_convergence_warning
def test_scorers_and_models_that_cannot_take_intervals_name_themselves_in_the_error():
    model = quick(bs.JumpHazard).fit(X, y)
    for scorer in (concordance_scorer, neg_integrated_brier_scorer):
        with pytest.raises(ValueError, match=f"{scorer.__name__} cannot handle a y of intervals.*own `score`"):
            scorer(model, X, y)
    for cls in GAMMA_PROCESSES:
        fitted = quick(cls).fit(*make_data())
        for method in (fitted.fit, fitted.score, fitted.dic):
            with pytest.raises(ValueError, match=f"{cls.__name__} cannot handle a y of intervals.*JumpHazard"):
                method(X, y)


def turnbull_survival(y, times, start=0.0):
    """Return Turnbull's estimate of survival at these times, for the subjects alive at `start`."""
    return np.interp(times, *turnbull_curve(read_outcome(y), start))


@pytest.mark.parametrize("entry_share", [0, 0.3])
def test_turnbulls_estimate_from_exact_times_is_kaplan_meier(entry_share):
    _, y = make_data(decimals=1)
    entry = entry_share * y["time"] * (np.arange(60) % 2) * 1.01
    times, survival = kaplan_meier_estimator(y["event"], y["time"], time_enter=entry if entry_share else None)
    bounds = with_bounds(y["time"], np.where(y["event"], y["time"], inf), entry)
    assert_allclose(turnbull_survival(bounds, times), survival, atol=1e-6)
    assert_allclose(
        turnbull_survival(bounds, times[times > 0.3], 0.3), survival[times > 0.3] / survival[times == 0.3], atol=1e-6
    )


def test_turnbull_of_current_status_is_the_isotonic_fit():
    _, y = make_visits(500, n_visits=1)
    failed = np.isfinite(y["upper"]).to_numpy()
    visit = np.where(failed, y["upper"], y["lower"])
    order = np.argsort(visit)
    assert_allclose(turnbull_survival(y, visit[order]), 1 - optimize.isotonic_regression(failed[order]).x, atol=1e-5)


def test_turnbull_maximises_the_likelihood_of_late_entries_and_overlapping_intervals():
    _, y = make_visits(25)
    y["entry"] = y["lower"] * (np.arange(25) % 3) / 3
    edges = np.unique(y.to_numpy())[:-1]
    entry, lower, upper = (np.searchsorted(edges, y[name]) for name in ("entry", "lower", "upper"))

    def loss(survival):
        survival = np.append(survival, 0)
        return -np.log((survival[lower] - survival[upper]).clip(min=1e-99) / survival[entry]).sum()

    start, bounds = np.full(len(edges) - 1, 0.05), [(0, 20)] * (len(edges) - 1)
    best = optimize.minimize(lambda hazards: loss(np.exp(-np.r_[0, hazards.cumsum()])), start, bounds=bounds)
    assert best.fun - 0.01 < loss(turnbull_survival(y, edges)) < best.fun + 1e-6
