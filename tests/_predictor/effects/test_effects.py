"""Priors by column, learned scales, and smooth and time-varying effects, through the public interface.

"Flexible effects" means learned scales, smooth effects and time-varying effects together, as in `FLEXIBLE_EFFECTS`. A
wild value is a covariate's value that lies extremely far from the rest of its column.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import logsumexp
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv.util import Surv

import bayessurv as bs
from bayessurv.exceptions import OutlierWarning
from bayessurv.plotting import plot_effects, plot_trace
from bayessurv.priors import Gamma
from bayessurv.simulate import from_prior
from tests.support import tables
from tests.support.helpers import (
    GAMMA_PROCESSES,
    assert_same_mean,
    assert_valid_curves,
    by_chain,
    curves,
    every_proportional,
    far_rows,
    given_priors,
    ignore_convergence_warning,
    ignore_misfit_warning,
    make_data,
    make_visits,
    past_the_data,
    quick,
    with_entry,
)

FLEXIBLE_EFFECTS = {"coef_scale": "learned", "smooth": "all", "time_varying": "all"}
values, y = make_data(80)
X = pd.DataFrame(values, columns=["age", "dose"]).assign(male=np.arange(80) % 2, stage=np.arange(80) // 20, one=1.0)
TABLE = X.assign(site=np.resize(["a", "b", "c"], 80))[["site", *X]]
TIMES = [0.05, 0.3, 0.7, 1.5, 5]


def survival_times(log_risk, rng, end=3):
    """Return exponential survival times with these log relative risks, censored uniformly between zero and `end`."""
    time, censoring = rng.exponential(size=len(log_risk)) / np.exp(log_risk), rng.uniform(0, end, len(log_risk))
    return Surv.from_arrays(time <= censoring, np.minimum(time, censoring))


@ignore_convergence_warning
def test_a_prior_by_column_is_the_same_by_label_position_or_list():
    def draws(**priors):
        return quick(bs.JumpHazard, strata="site", **priors).fit(TABLE, y).posterior_["coef"]

    automatic = quick(bs.JumpHazard, strata="site").fit(TABLE, y).priors_["coef_scale"]
    expected = draws(coef_mean=[0, 0, -2, 0, 0], coef_scale=np.where(np.arange(5) == 2, 0.01, automatic))
    assert abs(expected[:, :, 2] + 2).max() < 0.06
    assert_array_equal(draws(coef_mean={"male": -2}, coef_scale={"male": 0.01, "age": "auto"}), expected)
    assert_array_equal(draws(coef_mean={3: -2}, coef_scale=pd.Series({"male": 0.01})), expected)


@pytest.mark.parametrize("others", [{}, {"time_varying": [1], "time_cuts": [9]}])
def test_a_scale_of_zero_fixes_a_coefficient_at_its_mean(others):
    """With a constant baseline hazard, fixed relative risks only scale each row's time at risk."""
    model = given_priors(bs.PiecewiseExponentialPH, intervals=1, coef_mean=[0.8, 0], coef_scale=[0, 0], **others)
    model.set_params(time_scale=1e-9).fit(values, y)
    scaled = Surv.from_arrays(y["event"], y["time"] * np.exp(0.8 * values[:, 0]))
    assert_allclose(model.coef_, [0.8, 0])
    alone = given_priors(bs.PiecewiseExponentialPH, intervals=1, random_state=1).fit(None, scaled)
    assert_same_mean(model.posterior_["rates"], alone.posterior_["rates"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({name: [column]}, message) for name in ("smooth", "time_varying") for column, message in [
        ("weight", "must name a column.*'age', 'dose'"), (6, "must name a column"), ("one", "'one'.*constant"),
        ("site", "'site'.*label column"),
    ]]
    + [({name: {column: 1}}, f"{name}.*{message}") for name in ("coef_mean", "coef_scale") for column, message in [
        ("weight", "must name a column"), ("one", "constant"), ("site", "label column"),
    ]]
    + [
        ({"smooth": "male"}, "'male'.*two values"),
        ({"smooth": True}, "smooth must name a column"),
        ({"coef_mean": [1, 2]}, "coef_mean has 2 values, but needs 5"),
        ({"coef_mean": {"dose": 1e4}}, "coef_mean=10000 for 'dose' makes the risks overflow"),
        ({"coef_mean": {"age": "high"}}, "coef_mean must be"),
        ({"coef_scale": {"age": -1}}, "coef_scale must be"),
        ({"coef_scale": {"age": Gamma(1, 1)}}, "coef_scale must be"),
        ({"coef_scale": "lasso"}, "'learned', 'sparse'"),
        ({"time_cuts": [2, 1]}, "time_cuts must be"),
        ({"time_cuts": np.arange(1, 999)}, "time_cuts must be fewer"),
    ],
)  # fmt: skip
def test_invalid_arguments_for_effects_are_refused_by_name(arguments, message):
    with pytest.raises(ValueError, match=message):
        bs.JumpHazard(strata="site", **arguments).fit(TABLE, y)


@ignore_convergence_warning
@every_proportional
def test_flexible_effects_give_the_documented_posterior_entries_and_a_summary_row_for_each_scale(cls):
    model = quick(cls, strata="site", **FLEXIBLE_EFFECTS).fit(TABLE, y)
    n_pieces, varying = len(model.time_cuts_) + 1, ["age", "dose", "male", "stage"]
    shapes = {"coef_scale": (), "smooth_scale": (2,), "time_scale": (4,), "coef_by_time": (4, n_pieces)}
    assert {key: model.posterior_[key].shape[2:] for key in shapes} == shapes and n_pieces > 2
    assert model.priors_["smooth"] == ["age", "dose"] and model.priors_["time_varying"] == varying
    assert_allclose(model.posterior_["coef_by_time"].mean(axis=(0, 1, 3)), model.coef_[:4])
    scales = ["coef_scale", "smooth_scale[age]", "smooth_scale[dose]", *(f"time_scale[{name}]" for name in varying)]
    assert list(model.summary().index) == [*X, *quick(cls, strata="site").fit(TABLE, y).summary().index[5:], *scales]
    assert model.to_arviz().posterior["coef_by_time"].dims[2:] == ("varying_feature", "time_piece")
    again = clone(model).set_params(**model.priors_, n_jobs=2).fit(TABLE, y)
    assert_array_equal(again.predict_draws(TABLE[:3], TIMES), model.predict_draws(TABLE[:3], TIMES))
    assert not hasattr(model.set_params(time_varying=None).fit(TABLE, y), "time_cuts_")


@ignore_convergence_warning
@past_the_data
@every_proportional
def test_predictions_and_scores_with_time_varying_coefficients_match_a_calculation_by_hand(cls):
    """A row at the centre has the baseline as its hazard, from which any other row's hazard is computed by hand."""
    cuts, grid = [0.3, float(np.sort(y["time"][y["event"]])[-8])], np.linspace(0, 2, 4001)
    late = with_entry(y["event"], y["time"], y["time"] * (np.arange(80) % 3) / 4)
    model = quick(cls, time_varying=[1, 0], time_cuts=cuts, time_scale=1.5, center=[1, 1]).fit(values, late)
    rows, edges = np.array([[0.2, 1.9], [1.8, 1.1]]), np.r_[0, cuts, np.inf]
    paths = model.posterior_["coef_by_time"].reshape(-1, 2, 3)[:, ::-1]
    assert "time_scale" not in model.posterior_
    assert_allclose(model.predict(rows), (rows - 1) @ model.coef_)

    def cumulative(rows, times):
        """Return the cumulative hazards by hand, as an array (draws, rows, times)."""
        bounds = np.clip(np.r_[0, times][:, None], edges[:-1], np.minimum(edges[1:], 99)).ravel()
        baseline = model.predict_draws([[1, 1]], bounds, "cumulative_hazard").reshape(len(paths), -1, 3)
        return np.einsum("drp,dtp->drt", np.exp((rows - 1) @ paths), baseline[:, 1:] - baseline[:, :1])

    times = np.r_[TIMES, cuts]
    by_hand = cumulative(rows, times)
    assert_allclose(model.predict_draws(rows, times, "cumulative_hazard"), by_hand, rtol=1e-9, atol=1e-12)
    assert_allclose(curves(model, rows, times), np.exp(-by_hand).mean(axis=0))
    assert_array_equal(curves(model, rows[1:], times[2:3]), curves(model, rows, times)[1:, 2:3])
    since = (by_hand - cumulative(rows, [0.5])).clip(min=0)
    assert_allclose(model.predict_interval(rows, times, given=0.5).estimate, np.exp(-since).mean(axis=0))
    survival = np.exp(-cumulative(rows, grid)).mean(axis=0)
    assert_valid_curves(curves(model, rows, grid))
    assert_allclose(model.predict_rmst(rows, 2).estimate, np.trapezoid(survival, grid), rtol=2e-3)
    assert_allclose(model.predict_median(rows), grid[(survival <= 0.5).argmax(axis=1)], atol=6e-4)

    at_entry, at_end = (np.einsum("drr->dr", cumulative(values, late[name])) for name in ("entry", "time"))
    log_likelihood, scored = at_entry - at_end, ~y["event"]
    if cls not in GAMMA_PROCESSES:
        hazard = np.einsum("drr->dr", model.predict_draws(values, y["time"], "hazard"))
        log_risks = np.einsum("rc,dcr->dr", values - 1, paths[:, :, np.searchsorted(cuts, y["time"])])
        assert_allclose(hazard, np.exp(log_risks) * model.predict_draws([[1, 1]], y["time"], "hazard")[:, 0])
        log_likelihood, scored = log_likelihood + y["event"] * np.log(hazard), slice(None)
        dic, p_d = model.dic(values, late)
        assert dic - p_d == pytest.approx(-2 * log_likelihood.sum(axis=1).mean())
    expected = logsumexp(log_likelihood, axis=0) - np.log(len(paths))
    assert_allclose(model.log_predictive(values, late)[scored], expected[scored])


@ignore_convergence_warning
@every_proportional
def test_a_negligible_time_scale_gives_the_curves_and_scores_of_constant_coefficients(cls):
    rows, rounded = make_data(150, decimals=1)
    plain = quick(cls, n_draws=1000).fit(rows, rounded)
    varying = quick(cls, n_draws=1000, time_varying="all", time_cuts=[0.25, 0.6], time_scale=1e-9).fit(rows, rounded)
    assert_same_mean(by_chain(varying, rows[:2], TIMES[1:4]), by_chain(plain, rows[:2], TIMES[1:4]))
    assert varying.score(rows, rounded) == pytest.approx(plain.score(rows, rounded), abs=0.01)
    assert varying.dic(rows, rounded).dic == pytest.approx(plain.dic(rows, rounded).dic, abs=2)


@ignore_convergence_warning
def test_a_censoring_interval_across_cuts_is_scored_by_its_probability():
    rows, bounds = make_visits(80)
    model = quick(bs.ShotNoiseHazard, **FLEXIBLE_EFFECTS).fit(rows, bounds)
    lower, upper = (np.diag(curves(model, rows, bounds[name].clip(upper=9))) for name in ("lower", "upper"))
    assert_allclose(np.exp(model.log_predictive(rows, bounds)), lower - upper * np.isfinite(bounds["upper"]))


@ignore_convergence_warning
@pytest.mark.parametrize("cls", [bs.JumpHazard, bs.GammaWearPH])
def test_cumulative_incidences_follow_time_varying_effects(cls):
    causes = np.rec.fromarrays([y["event"] * (1 + np.arange(80) % 2), y["time"]], names="status,time")
    model = bs.CompetingRisks(quick(cls, smooth=[0], time_varying="all", time_scale=2)).fit(values, causes)
    rows, grid = values[:2], np.union1d(np.linspace(0, 1.5, 3001), y["time"][y["time"] < 1.5])
    steps = np.diff([estimator.predict_draws(rows, grid, "cumulative_hazard") for estimator in model.estimators_])
    falls = -np.diff(model.predict_draws(rows, grid))
    expected = (falls * steps / steps.sum(axis=0).clip(min=1e-300)).sum(axis=3).mean(axis=1).T
    assert_allclose(model.predict_cumulative_incidence(rows, [1.5])[:, :, 0], expected, atol=1e-3)


@ignore_convergence_warning
@far_rows
def test_a_smooth_column_is_clipped_to_its_training_range_at_prediction():
    model = quick(bs.JumpHazard, smooth=[0], time_varying="all").fit(values, y)
    edges, beyond = np.c_[[values[:, 0].min(), values[:, 0].max()], [1, 1]], np.array([[-5, 1], [1e300, 1]])
    assert_array_equal(model.predict_draws(beyond, TIMES), model.predict_draws(edges, TIMES))
    assert_array_equal(model.predict(beyond), model.predict(edges))
    assert model.predict([[1, 9]]) > model.predict([[1, 8]])


@pytest.mark.parametrize("coef_scale", ["learned", "sparse"])
def test_predictions_with_flexible_effects_do_not_depend_on_the_units_of_columns_or_time(coef_scale):
    model, units = (
        bs.PiecewiseExponentialPH(**FLEXIBLE_EFFECTS | {"coef_scale": coef_scale}, random_state=0),
        [1e7, -1e-6, 3, 50, 1],
    )
    expected = by_chain(model.fit(X, y), X[:4], TIMES[:4])
    model.set_params(random_state=1).fit((X + 9) * units, Surv.from_arrays(y["event"], 365 * y["time"]))
    assert_same_mean(by_chain(model, (X[:4] + 9) * units, 365 * np.array(TIMES[:4])), expected)


@pytest.mark.parametrize("shape", ["uniform", "normal"])
def test_smooth_recovers_a_u_shape_and_leaves_a_linear_effect_straight(shape):
    rng = np.random.default_rng(0)
    rows = rng.uniform(-2, 2, (2000, 2)) if shape == "uniform" else rng.standard_normal((2000, 2))
    outcome = survival_times(0.5 * rows[:, 0] ** 2 + 0.5 * rows[:, 1], rng)
    model = bs.PiecewiseExponentialPH(smooth="all", n_draws=400, n_warmup=200, random_state=0).fit(rows, outcome)
    grid = np.linspace(-1.9, 1.9, 39)
    u, line = model.predict(np.c_[grid, 0 * grid]), model.predict(np.c_[0 * grid, grid])
    assert abs(u - u.mean() - 0.5 * (grid**2 - np.mean(grid**2))).max() < 0.2
    assert abs(line - np.polyval(np.polyfit(grid, line, 1), grid)).max() < 0.05
    assert model.coef_[1] == pytest.approx(0.5, abs=3 * model.posterior_["coef"][:, :, 1].std())


def test_a_wild_value_does_no_harm_to_a_smooth_column():
    rng = np.random.default_rng(0)
    x = rng.lognormal(size=(600, 1))
    outcome = survival_times(0.7 * np.log(x[:, 0]), rng)
    x[0] = 99_999
    with pytest.warns(OutlierWarning):
        model = bs.JumpHazard(**FLEXIBLE_EFFECTS, random_state=0).fit(x, outcome)
    grid = np.geomspace(0.25, 4, 9)
    # The true log risk rises by 1.9 over the grid.
    assert np.ptp(model.predict(grid[:, None]) - 0.7 * np.log(grid)) < 0.4


@ignore_convergence_warning
@pytest.mark.parametrize("cls", [bs.PiecewiseExponentialPH, bs.GammaProcessPH])
def test_a_wild_row_keeps_the_modest_risk_that_it_has_in_one_piece(cls):
    """The row's mean log risk over the pieces of time is in the thousands, positive or negative."""
    rows, wild = values.copy(), np.where(y["event"] & (y["time"] > 0.1), y["time"], np.inf).argmin()
    rows[wild, 0] = 99_999
    with pytest.warns(OutlierWarning):
        model = quick(cls, time_varying=[0], time_cuts=[0.1, 0.3], time_scale=1).fit(rows, y)
    assert abs(model.posterior_["coef"][:, :, 0]).mean() > 0.1
    # The wild row's event pins the coefficient near zero in its piece, and no chain may have started off that ridge.
    assert abs(model.posterior_["coef_by_time"][:, :, 0, 1]).max() < 1e-3
    assert model.log_predictive(rows, y)[wild] > -10 and np.isfinite(model.dic(rows, y)).all()
    assert_valid_curves(curves(model, rows, TIMES))


def test_the_karnofsky_scores_effect_fades_and_a_constant_one_does_not():
    model = bs.JumpHazard(time_varying=["Karnofsky_score"], random_state=0).fit(*tables.load("veterans"))
    first, last = model.posterior_["coef_by_time"][:, :, 0, [0, -1]].reshape(-1, 2).T
    assert (first < last).mean() > 0.97 and first.mean() < 2 * last.mean()
    model = bs.PiecewiseExponentialPH(time_varying="all", n_draws=400, random_state=0).fit(*make_data(1500))
    assert abs(model.posterior_["coef_by_time"].mean(axis=(0, 1)) - model.coef_[:, None]).max() < 0.1


@pytest.mark.parametrize("coef_scale", ["learned", "sparse"])
def test_one_strong_effect_is_not_shrunk_away_by_many_null_ones(coef_scale):
    rng = np.random.default_rng(0)
    rows = rng.standard_normal((150, 40))
    outcome = survival_times(2 * rows[:, 0], rng)
    model = bs.PiecewiseExponentialPH(coef_scale=coef_scale, n_draws=500, random_state=0).fit(rows, outcome)
    alone = bs.PiecewiseExponentialPH(coef_scale=10, random_state=0).fit(rows[:, :1], outcome).posterior_["coef"]
    assert abs(model.coef_[0] - alone.mean()) < alone.std() and abs(model.coef_[1:]).max() < 0.25


@pytest.mark.study
def test_sparse_finds_five_columns_among_five_hundred():
    rng = np.random.default_rng(0)
    rows, coef = rng.standard_normal((250, 500)), np.r_[0.8, -0.8, 0.8, -0.8, 0.8, np.zeros(495)]
    model = bs.JumpHazard(coef_scale="sparse", n_chains=2, n_warmup=200, random_state=0)
    model.fit(rows, survival_times(rows @ coef, rng))
    lower, upper = np.quantile(model.posterior_["coef"], [0.025, 0.975], axis=(0, 1))
    assert np.flatnonzero(lower * upper > 0).tolist() == [0, 1, 2, 3, 4]
    # Without shrinkage, the mean size of the null coefficients would be 0.06.
    assert abs(model.coef_[:5] - coef[:5]).max() < 0.3 and abs(model.coef_[5:]).mean() < 0.01


@pytest.mark.parametrize("name", ["gbsg2", "whas500", "rossi"])
@pytest.mark.study
def test_flexible_effects_converge_on_real_data_without_a_warning(name):
    assert bs.JumpHazard(**FLEXIBLE_EFFECTS, random_state=0).fit(*tables.load(name)).summary()["r_hat"].max() < 1.02


@ignore_convergence_warning
@ignore_misfit_warning
@pytest.mark.filterwarnings("ignore:y has no events")
@every_proportional
def test_flexible_effects_fit_degenerate_tables(cls):
    nobody = Surv.from_arrays(np.arange(80) < 1, y["time"])
    nobody["event"] = False
    cases = [(None, y), (X[["one"]], y), (X, nobody), (X[:2], y[:2]), (X.assign(twin=X["age"]), y)]
    for rows, outcome in cases:
        model = quick(cls, **FLEXIBLE_EFFECTS, n_draws=10, n_warmup=10).fit(rows, outcome)
        assert_valid_curves(curves(model, rows, TIMES))
        assert np.isfinite(model.score(rows, outcome)) and len(model.summary()) > 0


@ignore_convergence_warning
def test_whole_weights_give_the_same_draws_as_repeated_rows():
    counts, model = 1 + np.arange(80) % 3, quick(bs.JumpHazard, **FLEXIBLE_EFFECTS)
    expected = model.fit(values.repeat(counts, axis=0), y.repeat(counts)).predict_draws(values[:3], TIMES)
    assert_array_equal(model.fit(values, y, counts).predict_draws(values[:3], TIMES), expected)


@ignore_convergence_warning
def test_from_prior_simulates_flexible_effects_but_needs_explicit_time_cuts():
    model = given_priors(bs.JumpHazard, **FLEXIBLE_EFFECTS, n_draws=5, n_warmup=5)
    for cuts in ("auto", 3):
        with pytest.raises(ValueError, match=f"time_cuts={cuts!r}"):
            from_prior(model.set_params(time_cuts=cuts), X, 2)
    outcome, truth = from_prior(model.set_params(time_cuts=[0.5]), X, 2, random_state=0)
    shapes = {key: np.shape(value) for key, value in truth.items() if key != "survival"}
    assert shapes == {key: draws.shape[2:] for key, draws in model.fit(X, outcome).posterior_.items()}


@ignore_convergence_warning
def test_plot_effects_has_a_panel_for_each_curve_in_the_columns_original_units():
    names = [r"_cost in $\bad{ or $", "dose", "male"]
    rows = X.iloc[:, :3].set_axis(names, axis=1) * [100, 1, 1]
    model = quick(bs.JumpHazard, smooth=[0], time_varying=["male", 0]).fit(rows, y)
    forest, smooth, path, _ = axes = plot_effects(model)
    forest.figure.canvas.draw()
    assert [label.get_text() for label in forest.get_yticklabels()] == names[1:]
    assert [ax.get_title() for ax in axes[1:]] == [names[0], "male", names[0]]
    costs, effect = smooth.lines[0].get_data()
    assert_allclose(costs[[0, -1]], rows.iloc[:, 0].agg(["min", "max"]))
    assert np.ptp(effect - model.predict(rows.iloc[[0] * len(costs)].assign(**{names[0]: costs}))) < 1e-9
    times, coef = path.lines[0].get_data()
    assert_allclose(times[1:-1:2], model.time_cuts_)
    assert_allclose(coef[::2], model.posterior_["coef_by_time"][:, :, 0].mean(axis=(0, 1)))
    assert smooth.collections and path.collections

    pipeline = make_pipeline(StandardScaler(), quick(bs.JumpHazard, smooth=[1])).fit(rows, y)
    figure, given = plt.subplots()
    assert list(plot_effects(pipeline, ax=given)) == figure.axes and figure.axes[1].get_title() == "dose"
    assert plot_trace(pipeline)[-1].get_title() == "smooth_scale[dose]"
    with pytest.raises(ValueError, match="needs 4"):
        plot_effects(model, ax=plt.subplots(2)[1])
