"""The draws of the weighted Bayesian bootstrap, against closed forms, R's figures and known truths."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar
from scipy.stats import binom
from sklearn.linear_model import LogisticRegression

import bayessurv as bs
from tests.support.helpers import assert_mean, assert_same_mean, ignore_misfit_warning
from tests.support.oracles import log_partial_likelihood
from tests.support.parallel import run_all
from tests.support.weighted_studies import DESIGNS, judge_study, matched_study, stratified_cohort, weighted_study

# One rate has a closed form. It is the wrong model for most of these studies, which the bootstrap must allow for.
VAGUE = {"intervals": 1, "alpha0": 1e-6, "alpha1": 1e-6, "coef_scale": 1e3, "center": False, "random_state": 0}


def assert_same_spread(draws, other):
    assert_same_mean(draws, other)
    assert_same_mean((draws - other.mean()) ** 2, (other - other.mean()) ** 2)


@ignore_misfit_warning
@pytest.mark.parametrize("design", ["propensity", "clusters", "propensity, entry"])
def test_two_exponential_groups_have_the_draws_of_their_weighted_crude_rates(design):
    X, y, weights, arguments = weighted_study(design, 240, seed=1)
    posterior = bs.PiecewiseExponentialPH(**arguments, **VAGUE).fit(X, y, weights).posterior_
    random = weights * np.random.default_rng(0).exponential(size=(4, 1000, 240))[..., X["group"]]
    events, exposures = y["event"].to_numpy(), (y["time"] - y.get("entry", 0)).to_numpy()
    untreated, treated = (
        random @ (events * arm) / (random @ (exposures * arm)) for arm in np.eye(2)[:, X["treated"].astype(int)]
    )
    assert_same_spread(posterior["rates"][..., 0], untreated)
    assert_same_spread(posterior["coef"][..., 0], np.log(treated / untreated))


def test_rows_examined_once_have_the_draws_of_their_weighted_shares():
    X, y, weights, arguments = weighted_study("propensity", 200, seed=2)
    failed = (y["time"] < 0.5).to_numpy()
    bounds = pd.DataFrame({"lower": np.where(failed, 0, 0.5), "upper": np.where(failed, 0.5, np.inf)})
    coef = bs.PiecewiseExponentialPH(**arguments, **VAGUE).fit(X, bounds, weights).posterior_["coef"][..., 0]
    random = weights * np.random.default_rng(0).exponential(size=(4, 1000, 200))
    untreated, treated = (
        -np.log(random @ (~failed * arm) / (random @ arm)) for arm in np.eye(2)[:, X["treated"].astype(int)]
    )
    assert_same_spread(coef, np.log(treated / untreated))


@ignore_misfit_warning
def test_a_rare_level_is_far_from_normal_and_each_draw_still_reaches_its_mode():
    X, y, _, _ = weighted_study("propensity", 200, seed=3)
    rare = np.arange(200) == y["event"].argmax()
    with pytest.warns(UserWarning, match="A level of 'x0' has events in fewer than 5 rows"):
        coef = bs.PiecewiseExponentialPH(robust=True, **VAGUE).fit(1.0 * rare[:, None], y).posterior_["coef"][..., 0]
    # The one row's weight cancels from its own rate, but a small weight leaves the search a nearly flat posterior.
    random = np.random.default_rng(0).exponential(size=(4, 1000, 199))
    rate_of_others = random @ y["event"][~rare].to_numpy() / (random @ y["time"][~rare].to_numpy())
    assert_same_mean(coef, -np.log(y["time"][rare].item() * rate_of_others))


def test_a_coefficient_that_the_data_cannot_tell_keeps_its_prior():
    X, y, weights, _ = weighted_study("propensity", 200, seed=0)
    model = bs.PiecewiseExponentialPH(robust=True, coef_mean=[1.0, 0.0], coef_scale=3.0, random_state=0)
    coef = model.fit(np.c_[X["treated"], X["treated"]], y, weights).posterior_["coef"]
    assert_mean(difference := coef[..., 0] - coef[..., 1], 1.0)
    assert_mean((difference - 1) ** 2, 2 * 3.0**2)


def test_a_level_without_events_is_held_by_the_prior_in_every_draw():
    X, y, weights, _ = weighted_study("propensity", 300, seed=0)
    X["spared"] = ~y["event"] & (np.arange(300) % 8 == 0)
    with pytest.warns(UserWarning, match="A level of 'spared.*' has events in fewer than 5"):
        model = bs.PiecewiseExponentialPH(formula="treated + spared", robust=True, random_state=0).fit(X, y, weights)
    coef = model.posterior_["coef"][..., 1]
    assert coef.shape == (4, 1000) and coef.min() > -12 and coef.max() < 0 and coef.std() > 0.5


def test_matched_pairs_are_resampled_whole():
    X, y = matched_study(60, size=2)
    model = bs.PiecewiseExponentialPH(strata="set", robust=True, coef_scale=1e3, random_state=0).fit(X, y)
    differences = -np.diff(X["x"].to_numpy().reshape(60, 2))[:, 0]
    modes = [
        minimize_scalar(lambda coef, random: random @ np.logaddexp(0, -coef * differences), args=(random,)).x
        for random in np.random.default_rng(0).exponential(size=(1000, 60))
    ]
    assert_same_spread(model.posterior_["coef"][..., 0], np.reshape(modes, (4, 250)))


def test_many_strata_whose_rows_are_resampled_agree_with_stratified_cox_and_have_curves():
    X, y = stratified_cohort(40, 25)
    model = bs.PiecewiseExponentialPH(strata="stratum", robust=True, coef_scale=1e3, random_state=0).fit(X, y)
    cox = minimize_scalar(lambda coef: -log_partial_likelihood(coef * X["x"].to_numpy(), y, X["stratum"]), (0, 1)).x
    coef = model.posterior_["coef"]
    assert coef.mean() == pytest.approx(cox, abs=coef.std() / 2)
    # By the middle of the follow-up, the average curve is the share that survived, with a binomial spread or less.
    band = bs.inspection.average(model, X, [y["time"].median()]).iloc[0]
    assert band["lower"] < 0.5 < band["upper"] and 0.5 < (band["upper"] - band["lower"]) / (3.92 * 0.5 / 1000**0.5) < 1


def test_the_cases_of_a_case_cohort_study_are_not_outweighed_by_the_prior():
    """With a mean weight of one, the 150 cases would count as a fifth of an event."""
    rng = np.random.default_rng(0)
    case = np.arange(450) < 150
    X = (rng.random(450) < np.where(case, 0.6, 0.2))[:, None] * 1.0
    y = pd.DataFrame({"event": case, "time": np.where(case, rng.random(450), 1)})
    model = bs.PiecewiseExponentialPH(robust=True, random_state=0).fit(X, y, np.where(case, 1, 1000))
    table = pd.crosstab(case, X[:, 0]).to_numpy()
    log_odds_ratio, error = np.log(table[0, 0] * table[1, 1] / table[0, 1] / table[1, 0]), (1 / table).sum() ** 0.5
    assert model.coef_[0] == pytest.approx(log_odds_ratio, abs=error / 4)
    assert model.posterior_["coef"].std() == pytest.approx(error, rel=0.1)


@ignore_misfit_warning
@pytest.mark.parametrize("rounded", [False, True])
@pytest.mark.parametrize("arguments", [{"robust": True}, {"cluster": "group"}])
def test_competing_causes_share_each_draws_weights(arguments, rounded):
    """If nobody is censored, the incidences are the weighted shares, whose spread is known in closed form."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"group": np.arange(400) // (4 if "cluster" in arguments else 1)})
    # The second cause strikes late, so the two causes' hazards both depend on how much weight its subjects get.
    cause = 1 + (rng.random(400) < 0.5)[X["group"]]
    time = rng.exponential(size=400) * np.where(cause == 1, 1, 4)
    y = pd.DataFrame({"cause": cause, "time": np.ceil(20 * time) / 20 if rounded else time})
    weights = rng.lognormal(0, 0.5, 400)
    estimator = bs.PiecewiseExponentialPH(**arguments, **VAGUE | {"resolution": 0.05 * rounded, "formula": "1"})
    model = bs.CompetingRisks(estimator, censored=None).fit(X, y, weights)
    first, second = (part.posterior_["rates"][..., 0] for part in model.estimators_)
    random = weights * rng.exponential(size=(4, 1000, 400))[..., X["group"]]
    assert_same_spread(np.log(first / second), np.log(random @ (cause == 1) / (random @ (cause == 2))))


def test_rotterdam_with_propensity_weights_agrees_with_r():
    """R's coxph gives -0.308, with a robust standard error of 0.161."""
    d = pd.read_csv(Path(__file__).parents[3] / "examples/data/rotterdam.csv")
    Z = pd.get_dummies(d[["age", "meno", "size", "grade", "nodes", "pgr", "er", "chemo"]], drop_first=True, dtype=float)
    Z = (Z - Z.mean()) / Z.std()
    chance = LogisticRegression(C=1e9, tol=1e-8).fit(Z, d["hormon"]).predict_proba(Z)[:, 1]
    weights = 1 / np.where(d["hormon"], chance, 1 - chance)
    model = bs.PiecewiseExponentialPH(robust=True, random_state=0)
    coef = model.fit(d[["hormon"]], d[["death", "dtime"]], weights).posterior_["coef"]
    assert_allclose([coef.mean(), coef.std()], [-0.308, 0.161], atol=0.161 * 0.15)


@pytest.mark.study
@pytest.mark.parametrize("design", DESIGNS)
def test_intervals_cover_the_truth_and_the_checks_raise_no_false_alarms(design):
    n_studies = 200
    results = run_all(judge_study, [(design, 600, seed, 400) for seed in range(n_studies)], design, n_jobs=1)
    covered, warned, p_values = map(np.array, zip(*results, strict=True))
    assert (covered.sum(axis=0) >= binom.ppf(1e-4, n_studies, 0.95)).all()
    assert warned.sum() <= 2 and (p_values < 0.05).sum() <= binom.ppf(1 - 1e-4, n_studies, 0.05)
