"""Tests of GammaWearPH with coupled strata as a user meets it: its curves, other features, refusals and warnings."""

import pickle
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

import bayessurv as bs
from bayessurv import GammaWearPH, inspection, plotting
from bayessurv._baselines.wear import coupled_curves
from bayessurv._baselines.wear.kernels import add_interpolants
from bayessurv.exceptions import MisfitWarning
from bayessurv.model_selection import dic_search
from bayessurv.simulate import from_prior, tie_probability, wear_times
from tests.support.helpers import (
    STANDARD_ERRORS,
    assert_valid_curves,
    curves,
    given_priors,
    ignore_convergence_warning,
    ignore_misfit_warning,
    past_the_data,
    quick,
    with_entry,
)
from tests.support.sites import coupled_sites

pytestmark = [ignore_convergence_warning, past_the_data]

X, Y = coupled_sites(150, 3, c=5, coupling=0.5, n_columns=2)
ONE_A_SITE = X[:3].assign(x0=0.0, x1=0.0)


def coupled(**params):
    return quick(GammaWearPH, **{"strata": "site", "coupling": "learned"} | params)


@pytest.fixture(scope="module", params=[{}, {"sigma": -1, "time_varying": ["x0"], "time_cuts": 2}, {"sigma": 0.5}])
def model(request):
    return coupled(**request.param).fit(X, Y)


def test_the_parameters_have_no_axis_for_strata_and_priors_round_trip(model):
    assert model.posterior_["coupling"].shape == model.posterior_["c"].shape == (2, 70)
    assert model.posterior_["rates"].shape == (2, 70, len(model.cuts_) + 1)
    assert "coupling" in model.summary().index and list(model.strata_) == [0, 1, 2]
    again = clone(model).set_params(**model.priors_).fit(X, Y)
    assert_array_equal(curves(again, X[:4], [0.5, 1]), curves(model, X[:4], [0.5, 1]))


def test_a_common_jump_has_the_same_size_at_every_site_and_a_local_jump_strikes_one(model):
    events = pd.DataFrame({"time": Y["time"], "site": X["site"]})[Y["event"]]
    sites_by_time = events.groupby("time")["site"].unique()
    times = sites_by_time.index.to_numpy()
    after, before = (model.predict_draws(ONE_A_SITE, at, "cumulative_hazard") for at in (times, times * (1 - 1e-6)))
    # The axes are times, draws and sites. A tiny rise may come from the instant before the event time.
    jumps = (after - before).transpose(2, 0, 1)
    is_common = np.ptp(jumps, axis=2) < 1e-3 * jumps.max(axis=2)
    is_local = np.sort(jumps, axis=2)[..., 1] < 1e-3 * jumps.max(axis=2)
    assert (is_common | is_local).mean() > 0.99 and is_local.any()
    assert is_common[sites_by_time.map(len) > 1].mean() > 0.99


def test_a_draw_is_one_function_whatever_is_asked_and_however_it_is_stored(model):
    times = [0.2, Y["time"][Y["event"]][0], 1.0, 30.0]
    draws = model.predict_draws(X[:6], times)
    assert_array_equal(model.predict_draws(X[4:5], times[1:3]), draws[:, 4:5, 1:3])
    assert_array_equal(pickle.loads(pickle.dumps(model)).predict_draws(X[:6], times), draws)
    thinned = inspection.Posterior(model).thinned(14).model
    assert_allclose(thinned.predict_draws(X[:6], times), draws[5::10], rtol=1e-9)
    assert np.isfinite(thinned.dic(X, Y)).all() and len(pickle.dumps(thinned)) < len(pickle.dumps(model))


def test_restricted_means_and_medians_follow_the_curves(model):
    times = np.unique(np.r_[np.linspace(0, 2, 4001), Y["time"][Y["time"] < 2]])
    survival = model.predict_draws(X[:3], times)
    assert_valid_curves(survival)
    areas = (survival[..., :-1] * np.diff(times)).sum(axis=2)
    assert_allclose(model.predict_draws(X[:3], [2], "rmst")[..., 0], areas, atol=1e-3)
    mean = survival.mean(axis=0)
    assert_allclose(model.predict_median(X[:3]), times[(mean <= 0.5).argmax(axis=1)], atol=1e-3)


@pytest.mark.study
def test_the_posterior_and_the_dic_find_the_coupling():
    table, y = coupled_sites(900, 3, c=20, coupling=0.8)
    model = GammaWearPH(strata="site", coupling="learned", random_state=0).fit(table, y)
    draws = model.posterior_["coupling"]
    assert abs(draws.mean() - 0.8) < STANDARD_ERRORS * draws.std() < 0.3
    assert dic_search(model, {"coupling": [0.1, 0.4, 0.8, 1]}, table, y).best_params_ == {"coupling": 0.8}


@ignore_misfit_warning
def test_curves_start_at_the_earliest_entry_of_any_site_and_reach_the_longest_follow_up():
    late = (X["site"] == 1).to_numpy() & (Y["time"] > 0.5)
    kept = late | (X["site"] == 0) | ((X["site"] == 2) & (Y["time"] < 0.6))
    model = coupled(coupling=1).fit(X[kept], with_entry(Y["event"], Y["time"], 0.5 * late)[kept])
    with warnings.catch_warnings(action="error"):
        survival = curves(model, ONE_A_SITE, [1.0])
    assert_array_equal(survival, survival[[0, 0, 0]])


@ignore_misfit_warning
def test_the_default_plot_gives_each_site_its_own_hazard_ratio():
    model = coupled(formula="x0 + C(site)", coef_mean=[0, 1, -1], coef_scale=0.01).fit(X, Y)
    lines = [line for line in plotting.plot_survival(model).lines if line.get_label() in ("0", "1", "2")]
    plt.close("all")
    expected = curves(model, ONE_A_SITE.assign(x0=X["x0"].mean()), lines[0].get_xdata())
    assert_allclose([line.get_ydata() for line in lines], expected, atol=1e-9)


def test_interpolants_with_jumps_at_the_same_and_at_different_times_add_up():
    first = np.array([0.0, 1, 1, 3, 3, 4]), np.array([[0.0, 1, 2, 4, 5, 5]])
    second = np.array([0.0, 2, 2, 3, 3, 4]), np.array([[0.0, 20, 30, 30, 40, 50]])
    knots, values = add_interpolants(first, second)
    assert knots.tolist() == [0, 1, 1, 2, 2, 3, 3, 4] and values.tolist() == [[0, 11, 12, 23, 33, 34, 45, 55]]


def test_predictions_do_not_depend_on_how_much_of_the_common_part_the_sites_share(model, monkeypatch):
    expected = curves(model, X[:6], [0.3, 1])
    monkeypatch.setattr(coupled_curves, "_MOST_SHARED_VALUES", 0)
    assert_array_equal(curves(model, X[:6], [0.3, 1]), expected)


@pytest.mark.study
def test_entry_weights_frailty_effects_and_missing_values_work_in_every_method():
    table = X.assign(family=np.arange(150) % 7, x1=X["x1"].mask(np.arange(150) % 15 == 0))
    y, weights = with_entry(Y["event"], Y["time"], Y["time"] / 2 * (np.arange(150) % 4 == 3)), np.arange(150) % 7 % 3
    effects = {"formula": "x0 + x1 + C(site)", "smooth": ["x1"], "time_varying": ["x0"], "time_cuts": 2}
    model = coupled(frailty="family", missing="impute", **effects).fit(table, y, weights)
    assert_valid_curves(curves(model, table, [0.1, 1, 3]))
    assert np.isfinite([model.score(table, y, weights), *model.dic(table, y, weights)]).all()
    assert np.isfinite(model.predict_rmst(table[:5], 1).estimate).all()
    sizes = pd.Series(weights)[y["event"]].groupby(y["time"][y["event"]]).sum()
    assert inspection.check_ties(model, table, y, 0, sample_weight=weights).observed == sizes[sizes > 1].sum()
    with pytest.warns(UserWarning, match="cannot test whether coupled strata are proportional"):
        assert 0 < inspection.check_proportional_hazards(model, table, y).loc["x0", "p_value"] < 1
    for ax in (plotting.plot_survival(model, table, y, by="site"), plotting.plot_survival(model)):
        assert len(ax.lines) >= 3
    plt.close("all")


def test_each_cause_of_competing_risks_has_its_own_coupling():
    table, rng = pd.DataFrame({"site": np.arange(600) % 3}), np.random.default_rng(0)
    times = np.array([wear_times(np.ones(600), 20, None, rng, groups=table["site"], coupling=rho) for rho in (0, 1)])
    outcome = pd.DataFrame({"time": times.min(axis=0), "cause": 1 + times.argmin(axis=0)})
    model = bs.CompetingRisks(coupled(intervals=2), censored=None).fit(table, outcome)
    total = model.predict_cumulative_incidence(table[:3], times=[0.5]).sum(axis=1) + curves(model, table[:3], [0.5])
    assert_allclose(total, 1)
    local, common = (cause.posterior_["coupling"].mean() for cause in model.estimators_)
    assert local < 0.2 and common > 0.8


@pytest.mark.filterwarnings("ignore:y has no events")
@pytest.mark.parametrize("coupling", [0, 0.5, 1, "learned"])
def test_a_site_may_have_no_events_or_no_time_at_risk(coupling):
    table = pd.DataFrame({"site": ["events", "events", "none", "no time"]})
    for events in ([1, 1, 0, 0], [0, 0, 0, 0]):
        y = with_entry(events, [0.4, 1.1, 1.5, 0.0], np.zeros(4))
        model = coupled(coupling=coupling).fit(table, y)
        assert_valid_curves(curves(model, table, [0.4, 1, 2]))
        assert np.isfinite([*model.dic(table, y), *model.predict_rmst(table, 1).estimate]).all()
        assert inspection.check_ties(model, table, y, 0).observed == 0


def test_from_prior_has_the_keys_and_shapes_of_the_posterior():
    model = given_priors(GammaWearPH, strata="site", coupling="learned", n_draws=5, n_warmup=5)
    y, truth = from_prior(model, X, 2, random_state=0)
    shapes = {key: np.shape(value) for key, value in truth.items() if key != "survival"}
    assert shapes == {key: draws.shape[2:] for key, draws in model.fit(X, y).posterior_.items()}


@pytest.mark.parametrize(
    "coupling", [-0.1, 1.01, np.nan, True, "auto", [0.5], np.array([0.2, 0.5]), bs.priors.Gamma(1, 2)]
)
def test_a_coupling_that_is_no_share_is_refused_by_name(coupling):
    with pytest.raises(ValueError, match="coupling must be a number from 0 to 1, 'learned', or None"):
        coupled(coupling=coupling).fit(X, Y)
    with pytest.raises(ValueError, match="coupling must be a number from 0 to 1"):
        wear_times([1, 1], 1, groups=[0, 1], coupling=coupling)


def test_the_simulator_and_the_model_refuse_a_coupling_without_groups():
    for strata in (None, []):
        with pytest.raises(ValueError, match="coupling='learned' needs `strata`"):
            coupled(strata=strata).fit(X, Y)
    for groups, message in ((None, "needs `groups`"), ([0], "each of the 2 risks"), (["a", None], "missing values")):
        with pytest.raises(ValueError, match=message):
            wear_times([1, 1], 1, groups=groups, coupling=0.5)
    with pytest.raises(ValueError, match="coupling must be"):
        tie_probability(1, 1, 1, coupling=[0.5, 2])


def test_a_coupling_of_zero_refuses_a_tie_across_sites_and_its_advice_works():
    with pytest.raises(ValueError, match=r"coupling=0 says .* the strata \d and \d both have an event"):
        coupled(coupling=0).fit(X, Y)
    assert "coupling" not in coupled(coupling=None).fit(X, Y).priors_
    independent = coupled(coupling=0).fit(*coupled_sites(150, 3, c=5, coupling=0, n_columns=2))
    with pytest.raises(ValueError, match="coupling=0 says"):
        independent.dic(X, Y)


def test_dic_search_warns_that_independent_sites_count_a_shared_time_once_for_each_site():
    with pytest.warns(UserWarning, match="DICs cannot be compared"):
        dic_search(coupled(), {"coupling": [None, 0.5]}, X, Y)
    dic_search(coupled(), {"coupling": [None, 0, 0.5]}, *coupled_sites(150, 3, c=5, coupling=0))


@pytest.mark.study
def test_sites_of_different_levels_draw_advice_that_works():
    table, y = coupled_sites(900, 3, c=1e9, coupling=0)
    y["time"] /= np.where(table["site"] == 0, 3, 1)
    model = GammaWearPH(strata="site", coupling="learned", random_state=0)
    with pytest.warns(MisfitWarning, match="Try naming the strata's column in `formula`"):
        model.fit(table, y)
    coef = model.set_params(formula="x0 + C(site)").fit(table, y).posterior_["coef"][..., 1:]
    assert (abs(coef.mean(axis=(0, 1)) + np.log(3)) < STANDARD_ERRORS * coef.std(axis=(0, 1))).all()
