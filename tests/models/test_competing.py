"""Tests of CompetingRisks: its incidences and scores, how it reads causes, and what it refuses.

The actuarial rule handles rounded times: of the subjects who fail from another cause, half are censored at the start of
their last unit of time and half at its end. `quick` makes a seeded estimator with short chains.
"""

import pickle
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv.datasets import load_cgvhd
from sksurv.linear_model import CoxPHSurvivalAnalysis
from sksurv.nonparametric import cumulative_incidence_competing_risks

import bayessurv as bs
from bayessurv.exceptions import MisfitWarning
from bayessurv.inspection import average, contrast
from bayessurv.model_selection import EventStratifiedKFold
from bayessurv.plotting import plot_survival
from tests.support.causes import make_causes
from tests.support.helpers import (
    curves,
    every_estimator,
    every_hazard_rate,
    ignore_convergence_warning,
    ignore_misfit_warning,
    make_data,
    quick,
    unconstrained,
    with_bounds,
)

# These models have step-shaped hazards, for which the incidences are exact.
STEP_SHAPED = [bs.JumpHazard, bs.MonotoneAalen, bs.PiecewiseExponentialPH]
X, _one_cause = make_data(80)
# 0 is censoring, and each event gets the cause 1 or 2 at random.
CODES = _one_cause["event"] * np.random.default_rng(1).integers(1, 3, 80)
y = pd.DataFrame({"status": CODES, "time": _one_cause["time"]})
ROUNDED = y.assign(time=np.ceil(y["time"] * 4) / 4)
LABELS = np.array(["Censored", "death", "transplant"])[CODES]


def competing(cls=bs.PiecewiseExponentialPH, censored="auto", **params):
    return bs.CompetingRisks(quick(cls, **params), censored=censored)


def whole_years(n, rate):
    """Simulate two causes, each with the constant hazard `rate`, with times rounded up to whole years."""
    rng = np.random.default_rng(0)
    times, end = rng.exponential(1 / rate, (n, 2)), rng.integers(1, 9, n)
    first = times.min(axis=1)
    return pd.DataFrame({"cause": (1 + times.argmin(axis=1)) * (first <= end), "time": np.ceil(first).clip(max=end)})


@every_estimator
@pytest.mark.study
def test_incidences_follow_aalen_johansen_on_cgvhd(cls):
    """The disease counts only from day 100, and then strikes at once.

    The hazards of two models cannot rise so fast. They must warn, and are not judged at the first time.
    """
    _, outcome = load_cgvhd()
    too_rigid = cls in (bs.MonotoneAalen, bs.GammaProcessPH)
    with pytest.warns(MisfitWarning, match="Cause 1") if too_rigid else nullcontext():
        model = bs.CompetingRisks(unconstrained(cls, n_draws=250, thin=20)).fit(None, outcome)
    times, expected = cumulative_incidence_competing_risks(outcome["status"], outcome["ftime"])
    probes = np.array([1, 2, 4] if too_rigid else [0.5, 1, 2, 4])
    expected = expected[1:, np.searchsorted(times, probes, side="right") - 1]
    errors = np.sqrt(expected * (1 - expected) / len(outcome))
    assert (abs(model.predict_cumulative_incidence(None, probes)[0] - expected) < 1.5 * errors).all()


@every_estimator
@pytest.mark.study
def test_incidences_from_times_in_whole_years_are_close_to_aalen_johansen(cls):
    outcome, years = whole_years(4000, 0.3), np.arange(1, 9)
    model = bs.CompetingRisks(unconstrained(cls, n_draws=250, thin=12 if cls is bs.ShotNoiseHazard else 2)).fit(
        None, outcome
    )
    expected = cumulative_incidence_competing_risks(outcome["cause"].to_numpy(), outcome["time"].to_numpy())[1][1:]
    assert_allclose(model.predict_cumulative_incidence(None, years)[0], expected, atol=0.015)


@ignore_convergence_warning
@every_estimator
@pytest.mark.parametrize("outcome", [y, ROUNDED], ids=["exact", "rounded"])
def test_incidences_never_fall_sum_to_one_with_survival_and_depend_on_no_other_time_or_row(cls, outcome):
    model, times = competing(cls).fit(X, outcome), np.r_[0, 0.25, np.geomspace(0.3, 100 * y["time"].max(), 25)]
    before, given = pickle.dumps(model), np.array([0, 0.25, 0, 1.1])
    survival, *incidences = (model.predict_draws(X[:4], times, cause, given=given) for cause in (None, 1, 2))
    assert_allclose(survival + sum(incidences), 1, atol=1e-12)
    assert (np.diff(incidences) >= 0).all() and not np.any(incidences, axis=(0, 1))[times <= given[:, None]].any()
    by_cause = [estimator.predict_draws(X[:4], times, given=given) for estimator in model.estimators_]
    # Below the smallest normal float, too few digits are left for a relative comparison.
    assert_allclose(survival, np.prod(by_cause, axis=0), atol=np.finfo(float).tiny)
    mean = model.predict_cumulative_incidence(X[:4], times[::-1], given=given)[:, :, ::-1]
    assert_allclose(mean, np.mean(incidences, axis=1).swapaxes(0, 1), atol=1e-14)
    assert_allclose(model.predict_survival_function(X[:4], True, times=times, given=given), survival.mean(axis=0))
    band = model.predict_interval(X[:4], times, 2, 0.8, given=given)
    assert_allclose(band, [incidences[1].mean(axis=0), *np.quantile(incidences[1], [0.1, 0.9], axis=0)], atol=1e-14)
    for index in (1, 5, 15):
        assert_array_equal(model.predict_draws(X[2:3], times[index], 1)[:, 0, 0], incidences[0][:, 2, index])
        assert_array_equal(model.predict_cumulative_incidence(X[2:3], times[index])[0, :, 0], mean[2, :, index])
    assert pickle.dumps(model) == before


def incidences_by_hand(model, row, grid):
    """Return one row's incidences (causes, draws, times), on a grid so fine that no step of it holds two changes."""
    cumulative = np.array([fitted.predict_draws(row, grid, "cumulative_hazard")[:, 0] for fitted in model.estimators_])
    steps = np.diff(cumulative)
    falls = -np.diff(np.exp(-cumulative.sum(axis=0)))
    return (falls * steps / steps.sum(axis=0).clip(min=1e-300)).cumsum(axis=2)


@ignore_convergence_warning
@every_estimator
def test_an_incidence_is_the_integral_of_the_survival_against_the_causes_hazard(cls):
    model = competing(cls).fit(X, ROUNDED)
    grid = np.unique(np.r_[np.linspace(0, 2, 8001), np.arange(1, 9) / 4 - 1e-7])
    expected, probes = incidences_by_hand(model, X[:1], grid), np.searchsorted(grid, [0.1, 0.5, 0.77, 2])
    errors = np.array([model.predict_draws(X[:1], grid[probes], cause)[:, 0] for cause in (1, 2)])
    errors -= expected[:, :, probes - 1]
    assert abs(errors).max() < (1e-6 if cls in STEP_SHAPED else 0.02) and abs(errors.mean(axis=1)).max() < 1e-3


@ignore_convergence_warning
@every_hazard_rate
def test_the_score_of_an_exact_time_is_its_causes_density(cls):
    model = competing(cls).fit(X, y)
    new = pd.DataFrame({"status": [2, 0, 1], "time": [0.77, 1.5, 6.0], "entry": [0, 0.4, 1.0]})
    for row, (cause, time, entry) in enumerate(new.itertuples(index=False)):
        survival = model.predict_draws(X[row : row + 1], [time], given=entry)
        hazard = model.estimators_[cause - 1].predict_draws(X[row : row + 1], [time], "hazard") if cause else 1
        assert model.log_predictive(X[:3], new)[row] == pytest.approx(np.log(np.mean(hazard * survival)))
    assert model.score(X[:3], new, [1, 0, 2.5]) == pytest.approx(
        np.average(model.log_predictive(X[:3], new), 0, [1, 0, 2.5])
    )


@ignore_convergence_warning
@every_estimator
def test_the_score_of_a_rounded_time_is_the_gain_of_its_incidence_for_a_unit_of_time(cls):
    model, new = competing(cls).fit(X, ROUNDED), pd.DataFrame({"status": [2, 1, 0], "time": [0.25, 0.75, 1]})
    incidence = model.predict_cumulative_incidence(X[:3], [0.25, 0.5, 0.75, 1])
    expected = [4 * incidence[0, 1, 0], 4 * (incidence[1, 0, 2] - incidence[1, 0, 1]), 1 - incidence[2, :, 3].sum()]
    assert_allclose(np.exp(model.log_predictive(X[:3], new)), expected, rtol=1e-9 if cls in STEP_SHAPED else 0.02)


@ignore_convergence_warning
@every_estimator
def test_with_one_cause_the_results_are_those_of_the_inner_estimator(cls):
    outcome = ROUNDED.assign(status=CODES > 0)
    model = competing(cls).fit(X, outcome)
    [inner] = model.estimators_
    assert_allclose(model.predict_cumulative_incidence(X[:3], [0.6, 5])[:, 0], 1 - curves(inner, X[:3], [0.6, 5]))
    assert_allclose(model.log_predictive(X, outcome), inner.log_predictive(X, outcome))


@ignore_convergence_warning
@pytest.mark.parametrize(
    ("outcome", "censored", "causes"),
    [
        (y.assign(status=LABELS), "auto", ["death", "transplant"]),
        (
            y.assign(status=pd.Categorical(LABELS, ["transplant", "unused", "death", "Censored"])),
            "auto",
            ["death", "transplant"],
        ),
        (np.rec.fromarrays([y["time"], LABELS], names="days,Cause"), "Censored", ["death", "transplant"]),
        (y.assign(status=CODES * 10.0).rename(columns={"status": "event"}), "auto", [10, 20]),
        (y.assign(status=np.take([9, 0, 1], CODES)), 9, [0, 1]),
    ],
)
def test_causes_give_the_same_fit_as_codes_or_as_labels(outcome, censored, causes):
    model, expected = competing(censored=censored).fit(X, outcome), competing().fit(X, y)
    assert model.causes_.tolist() == causes and model.score(X, outcome) == expected.score(X, y)
    assert_array_equal(model.predict_draws(X[:2], [1], causes[0]), expected.predict_draws(X[:2], [1], 1))
    assert model.summary().index.names == ["cause", "parameter"]
    assert_array_equal(model.summary(hazard_ratios=True).loc[causes[1]], model.estimators_[1].summary(0.95, True))


@ignore_convergence_warning
def test_cause_codes_warn_if_the_code_for_censoring_never_occurs():
    uncensored = y.assign(status=CODES.clip(min=1))
    with pytest.warns(UserWarning, match="R uses 1 for censored"):
        assert competing().fit(X, uncensored).causes_.tolist() == [1, 2]
    with pytest.warns(UserWarning, match="'none' never occurs.*0, 1, 2"):
        assert len(competing(censored="none").fit(X, y).causes_) == 3
    assert len(competing(censored=None).fit(X, uncensored).causes_) == 2


@pytest.mark.parametrize(
    ("outcome", "message"),
    [
        (y.assign(status=np.take(["alive", "dead", "moved"], CODES)), "cannot tell.*'alive', 'dead', 'moved'"),
        (y.assign(status=np.take(["censored", "dead", "censored late"], CODES)), "cannot tell"),
        (y.assign(status=np.arange(80)), "79 causes.*50. Is that the event column"),
        (y.assign(status=CODES / 2), "whole numbers.*0.5"),
        (y.assign(status=np.where(CODES, CODES, np.nan)), "missing in"),
        (y.assign(status=0), "no events"),
        (y.assign(time=-1.0), "negative time"),
        (y.to_numpy(), "named 'event', 'status' or 'cause'"),
        (y[:79], "inconsistent numbers"),
        (with_bounds(y["time"], y["time"] + 1).assign(cause=CODES), "cannot handle a y of intervals"),
        (None, "y is None"),
    ],
)
def test_a_bad_outcome_is_refused(outcome, message):
    with pytest.raises(ValueError, match=message):
        competing().fit(X, outcome)


@ignore_convergence_warning
def test_unsupported_calls_are_refused_with_advice():
    model = competing()
    with pytest.raises(NotFittedError):
        model.predict_cumulative_incidence(X, [1])
    model.fit(X, y)
    calls = {
        "did not see: 3.*EventStratifiedKFold": lambda: model.score(X, y.assign(status=CODES + 1)),
        "cause must be None or one of 1, 2, got 0": lambda: model.predict_draws(X, [1], 0),
        "one of bayessurv's six": lambda: bs.CompetingRisks(CoxPHSurvivalAnalysis()).fit(X, y),
        "censored must be": lambda: competing(censored=[0]).fit(X, y),
        "whole numbers in sample_weight": lambda: competing(bs.JumpHazard).fit(X, y, np.full(80, 0.5)),
        "Use plot_incidence": lambda: plot_survival(model),
    }
    for message, call in calls.items():
        with pytest.raises(ValueError, match=message):
            call()
    assert not hasattr(model, "predict")


@pytest.mark.parametrize("status", [CODES, CODES.clip(min=1), LABELS, pd.Categorical(LABELS)])
def test_a_plain_estimator_given_several_causes_points_to_competing_risks(status):
    with pytest.raises(ValueError, match="CompetingRisks"):
        bs.JumpHazard().fit(X, y.assign(status=status))


@ignore_convergence_warning
def test_all_causes_share_one_resolution_and_have_different_seeds():
    outcome = ROUNDED.assign(status=np.r_[3, CODES[1:]])
    model = competing(bs.JumpHazard).fit(X, outcome)
    assert {estimator.priors_["resolution"] for estimator in model.estimators_} == {0.25}
    assert len({estimator.random_state for estimator in model.estimators_}) == 3
    assert model.estimator.get_params() == quick(bs.JumpHazard).get_params()


@ignore_convergence_warning
@pytest.mark.parametrize("cls", [bs.JumpHazard, bs.GammaWearPH])
def test_weights_give_the_same_fit_as_repeated_rows_in_any_order(cls):
    rng = np.random.default_rng(0)
    counts = rng.integers(0, 4, 80)
    outcome = ROUNDED.assign(entry=np.where(ROUNDED["time"] > 0.5, 0.6 * (X[:, 0] > 1), 0))
    copies = rng.permutation(np.repeat(np.arange(80), counts))
    counted, repeated = competing(cls).fit(X, outcome, counts), competing(cls).fit(X[copies], outcome.iloc[copies])
    assert_array_equal(counted.predict_draws(X[:2], [1], 1), repeated.predict_draws(X[:2], [1], 1))


@ignore_convergence_warning
def test_too_coarse_times_warn_and_a_clones_warning_names_its_cause():
    with pytest.warns(MisfitWarning, match="of the 500 at risk fail within one resolution of 1,"):
        competing().fit(None, whole_years(500, 0.5))
    wild = np.r_[[[1e6, 0]], X[1:]]
    with pytest.warns(bs.exceptions.OutlierWarning) as caught:
        competing().fit(wild, y.assign(status=LABELS))
    assert {str(warning.message).split(":")[0] for warning in caught} == {"Cause 'death'", "Cause 'transplant'"}


@ignore_convergence_warning
def test_a_pipeline_with_strata_and_frailty_is_tuned_cloned_and_saved():
    table = pd.DataFrame({"u": 100 * X[:, 0], "site": np.resize(["a", "b"], 80), "family": np.arange(80) // 8})
    encode = make_column_transformer((StandardScaler(), ["u"]), remainder="passthrough").set_output(transform="pandas")
    final = quick(bs.JumpHazard, strata="remainder__site", frailty="remainder__family")
    outcome, folds = ROUNDED.assign(status=LABELS), EventStratifiedKFold(2)
    search = GridSearchCV(
        bs.CompetingRisks(make_pipeline(encode, final)),
        {"estimator__jumphazard__mu": [1, 2]},
        cv=folds,
        error_score="raise",
    )
    model = search.fit(table, outcome, sample_weight=1 + np.arange(80) % 2).best_estimator_
    assert list(model.feature_names_in_) == list(table) and not hasattr(clone(model), "causes_")
    together = model.predict_cumulative_incidence(table[:4], [1])
    assert_array_equal(together[3], model.predict_cumulative_incidence(table[3:4], [1])[0])
    saved = pickle.dumps((model, model.predict_survival_function(table[:4])))
    loaded, functions = pickle.loads(saved)
    assert b"bayessurv._" not in saved and b"bayessurv.models" not in saved
    assert_array_equal(loaded.predict_cumulative_incidence(table[:4], [1]), together)
    assert_allclose([curve(1) for curve in functions], 1 - together.sum(axis=(1, 2)))


@pytest.mark.parametrize("groups", [None, np.arange(80) // 2])
def test_folds_spread_each_cause(groups):
    labels = np.where(np.arange(80) % 20 == 0, "rare", LABELS)
    folds = [test for _, test in EventStratifiedKFold(4, True, 0).split(X, y.assign(status=labels), groups)]
    counts = np.array([[np.sum(labels[test] == label) for label in np.unique(labels)] for test in folds])
    assert (counts[:, 2] == 1).all() and np.ptp(counts, axis=0).max() <= (1 if groups is None else 4)


@ignore_convergence_warning
@ignore_misfit_warning
@pytest.mark.parametrize("cls", [bs.JumpHazard, bs.MonotoneAalen, bs.GammaWearPH])
@pytest.mark.parametrize("given", [None, [0.1, 0.5, 2]])
def test_the_time_lost_to_a_cause_is_the_area_under_its_incidence(cls, given):
    rows, outcome, _ = make_causes(150, decimals=1)
    model = bs.CompetingRisks(quick(cls, n_draws=20)).fit(rows, outcome)
    grid, starts = np.arange(0.0005, 1.25, 0.001), np.zeros(3) if given is None else np.array(given)
    total = 0
    for cause in (None, 1, 2):
        draws = model.predict_draws(rows[:3], grid, cause, given=given) * (grid > starts[:, None])
        areas = 0.001 * draws.sum(axis=2).mean(axis=1)
        table = average(model, rows[:3], [1.25, 0], "rmst", cause=cause, given=given)
        assert_allclose(table, [[areas.mean(), *np.quantile(areas, [0.025, 0.975])], [0, 0, 0]], atol=1e-3 * 1.25)
        total += table["estimate"][1.25]
    assert_allclose(total, (1.25 - starts).clip(min=0).mean())
    lost = [average(model, rows[[row]], 1, "rmst", cause=1)["estimate"] for row in (0, 1)]
    assert_allclose(contrast(model, rows[[0]], rows[[1]], 1, "rmst", cause=1)["estimate"], lost[0] - lost[1])
