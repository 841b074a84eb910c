"""What a model with `trees` predicts, and how the trees work together with the other features."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sksurv.util import Surv

import bayessurv as bs
from bayessurv import inspection
from bayessurv._checks.likely_cells import typical_hazard
from bayessurv._checks.misfit import _expected_events
from bayessurv._checks.prediction_convergence import warn_if_predictions_disagree
from bayessurv._checks.thresholds import LEAST_SHARE_OF_EVENTS
from bayessurv._predictor.trees.bins import Bins
from bayessurv._predictor.trees.term import ForestTerm
from bayessurv.simulate import from_prior
from tests.support import interactions
from tests.support.helpers import (
    EVERY_FEATURE,
    assert_valid_curves,
    curves,
    given_priors,
    ignore_convergence_warning,
    make_data,
    make_study,
    quick,
    training_data,
)

THE_THREE = [bs.JumpHazard, bs.ShotNoiseHazard, bs.PiecewiseExponentialPH]
X, y = make_data(80)


def crossed(n, seed=0):
    """Return a study in which a treatment halves the hazard of women, and doubles that of men."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({"trt": rng.integers(2, size=n), "sex": rng.choice(["f", "m"], n), "age": rng.normal(size=n)})
    time = rng.exponential(size=n) / np.where(table["sex"] == "m", 2.0, 0.5) ** table["trt"].to_numpy()
    return table, Surv.from_arrays(time < 2, np.minimum(time, 2))


def test_stored_trees_are_evaluated_as_drawn_by_hand():
    """The first draw has a tree of three leaves and a single leaf, and the second only a single leaf."""
    bins = Bins(
        np.array([0, 2]), np.array([[0.5, 1.5], [10, np.inf]]), np.array([0.5, 0.5]), np.zeros((2, 1), np.uint8)
    )
    term = ForestTerm(
        bins, np.array([0, 1, 2, 5, 6, 0, 0], np.uint8), np.array([0, -1, 1, -1, -1, -1, -1], np.intc),
        np.array([1, 0, 0, 0, 0, 0, 0], np.uint8), np.array([0, 1, 0, 2, 4, 0.5, -1]), np.array([0, 6, 7]),
    )  # fmt: skip
    rows = training_data(X, y).rows[:4]
    rows = replace(rows, covariates=np.array([[-9, 7, 99], [1, 7, 0], [2, 7, 0], [9, 7, 11.0]]))
    assert term.log_risk(rows, slice(0, 2)).tolist() == [[1.5, -1], [1.5, -1], [2.5, -1], [4.5, -1]]
    assert term.mean_log_risk(rows).tolist() == [0.25, 0.25, 0.75, 1.75]
    assert term.of_draws(np.array([1, 0, 0])).log_risk(rows, slice(0, 3, 2))[3].tolist() == [-1, 4.5]


def test_bins_divide_a_column_at_its_quantiles_and_give_a_factor_the_chance_of_one_column():
    n = 640
    table = pd.DataFrame({"skewed": np.exp(np.arange(n) / 20), "flat": 1.0, "level": list("abcd") * (n // 4)})
    table["mostly_top"] = np.minimum(np.arange(n), 70)
    data = training_data(table, make_data(n)[1])
    bins = Bins.of(data, data.columns.spread > 0)
    assert [data.design.names[index] for index in bins.covariates][::4] == ["skewed", "mostly_top"]
    assert bins.shares == pytest.approx(np.array([3, 1, 1, 1, 3]) / 9)
    counts = [np.bincount(column) for column in bins.indices(data.covariates)]
    assert len(counts[0]) == 64 and np.ptp(counts[0]) <= 2
    assert counts[1].tolist() == [480, 160] and counts[-1][-1] == n - 70


@pytest.mark.parametrize("cls", THE_THREE)
def test_trees_find_an_interaction_without_main_effects(cls):
    table, outcome = crossed(1500)
    model = quick(cls, trees="auto", n_draws=150, n_warmup=100).fit(table, outcome)
    ratios = inspection.subgroup_effects(model, table[:200], ("trt", 1, 0), ["sex"])
    assert (ratios["lower"] < [0.5, 2]).all() and (ratios["upper"] > [0.5, 2]).all()
    assert ratios["upper"].iloc[0] < 0.8 and ratios["lower"].iloc[1] > 1.25


def test_trees_find_an_interaction_that_reverses_over_time():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.integers(2, size=(3000, 2)), columns=["a", "b"])
    early = np.where(table["a"] == table["b"], 2.0, 0.5)
    total = rng.exponential(size=3000)
    time = np.where(total < early / 2, total / early, 0.5 + (total - early / 2) * early)
    model = quick(bs.JumpHazard, trees=20, time_varying="all", time_cuts=[0.5], n_draws=150, n_warmup=100)
    model.fit(table, Surv.from_arrays(time < 2, np.minimum(time, 2)))
    same, different = pd.DataFrame({"a": [0], "b": [0]}), pd.DataFrame({"a": [0], "b": [1]})
    ratios = inspection.contrast(model, same, different, [0.25, 1], "hazard", "ratio")
    assert ratios["estimate"].to_numpy() == pytest.approx([4, 0.25], rel=0.25)


@ignore_convergence_warning
def test_a_monotone_baseline_gets_no_trees_that_split_on_time():
    model = quick(bs.JumpHazard, trees=8, time_varying="all", trend="increasing").fit(X, y)
    assert "tree_scale" in model.posterior_ and "time_tree_scale" not in model.posterior_


@pytest.mark.study
@pytest.mark.parametrize("name", ["products and thresholds", "strong products"])
def test_flexible_hazard_comes_near_the_true_model_with_honest_bands(name):
    rng = np.random.default_rng(1)
    study, new = interactions.simulate(name, 4000, rng), interactions.simulate(name, 2000, rng)
    scores = interactions.scores(bs.FlexibleHazard(random_state=0).fit(study.X, study.y), new)
    assert scores["concordance lost"] < 0.025 and scores["coverage"] > 0.9


@pytest.mark.study
def test_trees_fade_on_a_table_without_interactions():
    rng = np.random.default_rng(1)
    study, new = interactions.simulate("linear", 2000, rng), interactions.simulate("linear", 2000, rng)
    with_trees, without = (
        bs.FlexibleHazard(trees=trees, random_state=0).fit(study.X, study.y) for trees in ("auto", 0)
    )
    assert np.median(with_trees.posterior_["tree_scale"]) < 0.15
    assert with_trees.score(new.X, new.y) > without.score(new.X, new.y) - 0.001


@pytest.fixture(scope="module")
def with_every_feature():
    table, outcome = make_study()
    table = table.assign(age=table["age"].mask(np.arange(len(table)) % 9 == 0))
    model = quick(bs.PiecewiseExponentialPH, trees=8, missing="impute", cure=True, **EVERY_FEATURE)
    with pytest.warns(Warning, match="plateau"):
        return model.fit(table, outcome), table, outcome


def test_a_draw_is_one_fixed_function_whatever_else_is_asked_and_after_saving_or_thinning(with_every_feature):
    model, table, _ = with_every_feature
    times = [0.8, 1.5, 3]
    draws = model.predict_draws(table, times)
    assert_valid_curves(draws)
    assert np.array_equal(model.predict_draws(table[9:10], times[1:2])[:, 0, 0], draws[:, 9, 1])
    assert np.array_equal(pickle.loads(pickle.dumps(model)).predict_draws(table, times), draws)
    thinned = inspection.Posterior(model).thinned(10).predict_draws(table[1:3], times)
    assert all((abs(draws[:, 1:3] - draw).max(axis=(1, 2)) < 1e-12).any() for draw in thinned)


def test_the_scores_and_checks_work_with_trees(with_every_feature):
    model, table, outcome = with_every_feature
    assert np.isfinite([model.score(table, outcome), model.dic(table, outcome).dic, *model.predict(table)]).all()
    assert inspection.check_proportional_hazards(model, table, outcome)["p_value"].between(0, 1).all()
    assert {"tree_scale", "time_tree_scale"} <= set(model.summary().index)


def test_with_trees_no_column_has_a_hazard_ratio_or_a_test(with_every_feature):
    model = with_every_feature[0]
    assert inspection.hazard_ratios(model).isna().all(axis=None)
    summary = model.summary(hazard_ratios=True)
    assert summary.loc[["dose", "age"]].isna().all(axis=None) and summary["mean"].drop(["dose", "age"]).notna().all()
    with pytest.raises(ValueError, match="trees=0"):
        inspection.check_terms(model)


@ignore_convergence_warning
def test_the_risk_score_is_the_mean_log_hazard_over_the_draws_and_the_pieces():
    model = quick(bs.JumpHazard, trees=8, time_varying="all", time_cuts=[0.3, 0.8]).fit(X, y)
    logs = np.log(model.predict_draws(X[:5], [0.1, 0.5, 1], "hazard")).mean(axis=(0, 2))
    assert np.diff(model.predict(X[:5])) == pytest.approx(np.diff(logs))


@ignore_convergence_warning
def test_seeds_weights_units_and_priors_give_the_same_draws():
    counts = 1 + np.arange(len(y)) % 3
    model = quick(bs.JumpHazard, trees="auto").fit(X, y, counts)
    expected = curves(model, X, [0.5])
    assert model.priors_["trees"] == 40
    assert np.array_equal(curves(clone(model).set_params(n_jobs=2).fit(X, y, counts), X, [0.5]), expected)
    assert np.array_equal(curves(clone(model).set_params(**model.priors_).fit(X, y, counts), X, [0.5]), expected)
    assert np.array_equal(curves(clone(model).fit(X.repeat(counts, axis=0), y.repeat(counts)), X, [0.5]), expected)
    assert curves(clone(model).fit(X * [4, 1 / 8], y, counts), X * [4, 1 / 8], [0.5]) == pytest.approx(expected)


@ignore_convergence_warning
def test_trees_rank_the_members_of_matched_sets_that_have_no_baselines():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.integers(2, size=(1200, 2)), columns=["a", "b"]).assign(pair=np.arange(1200) // 2)
    strength = np.where(table["a"] == table["b"], 4.0, 1.0).reshape(-1, 2) / rng.exponential(size=(600, 2))
    outcome = Surv.from_arrays((strength == strength.max(axis=1, keepdims=True)).ravel(), np.ones(1200))
    model = quick(bs.PiecewiseExponentialPH, trees=10, strata="pair", n_draws=150, n_warmup=100).fit(table, outcome)
    scores = model.predict(pd.DataFrame({"a": [0, 1, 0, 1], "b": [0, 1, 1, 0], "pair": 0}))
    assert scores[:2].mean() - scores[2:].mean() == pytest.approx(np.log(4), abs=0.45)
    assert model.acceptance_.loc["batch of trees"].min() > 0.9


@ignore_convergence_warning
@pytest.mark.parametrize("table", [None, np.ones((80, 2))])
def test_without_a_column_that_varies_there_are_no_trees(table):
    model = quick(bs.JumpHazard, trees=5).fit(table, y)
    assert model.priors_["trees"] == 0 and "tree_scale" not in model.posterior_


@ignore_convergence_warning
def test_from_prior_draws_trees():
    model = given_priors(bs.JumpHazard, trees=4, time_varying=[0], time_cuts=[1], n_draws=5, n_warmup=5)
    outcome, truth = from_prior(model, X, 2, random_state=0)
    assert set(truth) - {"survival"} == set(model.fit(X, outcome).posterior_) >= {"tree_scale", "time_tree_scale"}


@pytest.mark.parametrize("trees", [-1, 1001, 2.5, True, None, "many", [3]])
def test_a_bad_number_of_trees_is_refused(trees):
    with pytest.raises(ValueError, match="trees must be"):
        bs.JumpHazard(trees=trees).fit(X, y)


def test_a_robust_fit_refuses_trees():
    with pytest.raises(ValueError, match="robust=True cannot be combined with `trees`"):
        bs.PiecewiseExponentialPH(robust=True, trees=5).fit(X, y)


def test_chains_that_predict_differently_draw_a_warning():
    """Sorting the draws by their baseline gives four chains that have hardly a prediction in common."""
    model = bs.PiecewiseExponentialPH(trees=2, intervals=1, coef_scale=0.01, n_draws=100, random_state=0)
    fit = model.fit(X[:, :1] > 1.9, y)._fitted
    data = training_data(X[:, :1] > 1.9, y)
    with pytest.warns(ConvergenceWarning, match="typical row's prediction has R-hat"):
        warn_if_predictions_disagree(fit.curves.of_draws(np.argsort(model.posterior_["rates"].ravel())), 4, data)


def test_chains_without_any_warm_up_draw_a_warning():
    study = interactions.simulate("strong products", 3000, np.random.default_rng(0))
    with pytest.warns(ConvergenceWarning, match="Raise n_warmup"):
        bs.JumpHazard(trees="auto", n_warmup=0, n_draws=10, random_state=0).fit(study.X, study.y)


@ignore_convergence_warning
def test_trees_take_more_pieces_of_time_than_a_column_has_bins():
    model = quick(
        bs.JumpHazard, trees=8, time_varying=[0], time_cuts=np.linspace(0.01, 2, 150), n_draws=10, n_warmup=10
    )
    assert_valid_curves(curves(model.fit(X, y), X, [0.1, 1, 2.5]))


@pytest.mark.parametrize("arguments", [{}, {"time_varying": "all"}])
def test_the_dic_is_near_the_leave_one_out_deviance_although_trees_and_baseline_share_their_level(arguments):
    rng = np.random.default_rng(0)
    table = rng.integers(2, size=(300, 2))
    time = rng.exponential(size=300) / np.exp(4.0 * (table[:, 0] == table[:, 1]))
    outcome = Surv.from_arrays(time < 2, np.minimum(time, 2))
    model = bs.PiecewiseExponentialPH(trees=20, intervals=3, n_draws=300, random_state=0, **arguments)
    dic = model.fit(table, outcome).dic(table, outcome)
    # There are three rates and three contrasts between the four cells, and a few more if those may change over time.
    assert 4 < dic.p_d < 13 and dic.dic == pytest.approx(-2 * model.loo(table, outcome).elpd, abs=3)


def test_the_hazard_by_which_intervals_are_checked_expects_as_many_events_as_the_draws_do():
    """Strong trees make the typical row's hazard so uncertain that its mean would overstate all the others'."""
    study = interactions.simulate("strong products", 500, np.random.default_rng(0))
    fit = bs.FlexibleHazard(n_chains=2, random_state=0).fit(study.X, study.y)._fitted
    data, core = training_data(study.X, study.y), fit.curves.core
    baseline, link = typical_hazard(core.baselines[0], core.link, data)
    expected = _expected_events(baseline, link, data, [slice(0, 1)]).sum()
    assert expected == pytest.approx(data.y.n_events, rel=LEAST_SHARE_OF_EVENTS)
