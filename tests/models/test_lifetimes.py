"""What a user gets from the arguments `background`, `cure` and `external`, alone and with the other features."""

import pickle
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import trapezoid
from scipy.special import expit
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.exceptions import ConvergenceWarning
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler, scale
from sksurv.util import Surv

import bayessurv as bs
from bayessurv import inspection, metrics, plotting
from bayessurv.exceptions import ExtrapolationWarning, MisfitWarning, OutlierWarning
from bayessurv.inspection import Posterior, cure_probability
from bayessurv.model_selection import compare
from tests.support.helpers import (
    assert_valid_curves,
    curves,
    ignore_convergence_warning,
    ignore_misfit_warning,
    past_the_data,
    quick,
    with_entry,
)
from tests.support.lifetimes import COEF, patients, population, population_rate, yearly_counts

pytestmark = ignore_convergence_warning
THREE = [bs.JumpHazard, bs.ShotNoiseHazard, bs.PiecewiseExponentialPH]
the_three = pytest.mark.parametrize("cls", THREE)
any_plateau = pytest.mark.filterwarnings("ignore:.*The follow-up shows no clear plateau")
rate_held_constant = pytest.mark.filterwarnings("ignore:The background is a column")

TABLE = bs.LifeTable(population())
X, y = patients(300, cured=0.3, background=True)
TIMES = np.array([0.5, 2.0, 9.0])
COUNTS = pd.DataFrame({"start": [12, 14], "stop": [14, 16], "at_risk": [60, 50], "survivors": [50, 40]}).assign(
    x=0.0, treated=0, age=70.0
)
ALL = {"background": TABLE, "cure": ["x"], "external": COUNTS, "formula": "x + treated"}


def with_rates(X, y):
    """Return the table with the column "rate", which has the population's rate at each row's exit."""
    return X.assign(rate=population_rate(X["age"] + y["time"]))


def cumulative_background(ages, times):
    """Return the population's cumulative hazard (ages, times), by the midpoint rule."""
    steps = (np.arange(20_000) + 0.5) / 20_000
    return np.array([[t * population_rate(age + t * steps).mean() for t in times] for age in ages])


@pytest.fixture(scope="module", params=THREE)
def model(request):
    # A test's marks do not reach a fixture of the module. These short chains are for the interface.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        warnings.filterwarnings("ignore", "The follow-up shows no clear plateau")
        return quick(request.param, **ALL).fit(X, y)


def test_survival_is_the_backgrounds_times_the_mixture_of_the_cured_and_the_uncured(model):
    rows, net = X[:4], Posterior(model).net()
    spared = np.exp(-cumulative_background(rows["age"], TIMES))
    assert_allclose(model.predict_draws(rows, TIMES), net.predict_draws(rows, TIMES) * spared, rtol=1e-4)
    flat = {name: draws.reshape(-1, *draws.shape[2:]) for name, draws in model.posterior_.items()}
    cured = expit(flat["cure_intercept"][:, None] + flat["cure_coef"] * (rows["x"] - X["x"].mean()).to_numpy())
    assert_allclose(cure_probability(model, rows).estimate, cured.mean(axis=0))
    # The uncured have proportional hazards, so each row implies the same baseline.
    uncured = (net.predict_draws(rows, [0.5])[:, :, 0] - cured) / (1 - cured)
    baselines = -np.log(uncured) / np.exp(flat["coef"] @ rows[["x", "treated"]].to_numpy().T)
    assert_allclose(baselines, np.tile(baselines[:, :1], 4), rtol=1e-6)


@past_the_data
def test_hazards_means_and_medians_belong_to_the_survival_curve(model):
    rows, grid = X[:2], np.linspace(0, 30, 3001)
    survival = model.predict_draws(rows, grid)
    assert_allclose(model.predict_draws(rows, [30], "rmst")[:, :, 0], trapezoid(survival, grid), rtol=2e-3)
    assert_allclose(np.diag(curves(model, rows, model.predict_median(rows))), 0.5, atol=1e-4)
    slopes = np.diff(model.predict_draws(rows, [1.2345, 1.2345 + 1e-7], "cumulative_hazard")) / 1e-7
    assert_allclose(model.predict_draws(rows, [1.2345], "hazard"), slopes, rtol=1e-3)
    assert_allclose(model.predict_draws(rows, [9.0], given=2)[:, :, 0], survival[:, :, 900] / survival[:, :, 200])
    assert (model.predict_rmst(rows, np.inf).upper < 45).all(), "nobody outlives the population"


def test_the_score_is_the_density_for_all_causes_of_the_study_alone(model):
    rows, outcome = X[:20], y[:20]
    survival, hazard = (
        np.diagonal(model.predict_draws(rows, outcome["time"], kind), 0, 1, 2) for kind in ("survival", "hazard")
    )
    expected = np.log((survival * np.where(outcome["event"], hazard, 1)).mean(axis=0))
    assert_allclose(model.log_predictive(rows, outcome), expected, rtol=1e-6)


def test_odds_of_cure_are_not_reported_as_hazard_ratios(model):
    plain, ratios = model.summary(), model.summary(hazard_ratios=True)
    assert ratios.loc["cure_coef[x]", "mean"] == plain.loc["cure_coef[x]", "mean"]
    assert list(inspection.hazard_ratios(model).index) == ["x", "treated"]


@any_plateau
def test_a_saved_model_and_one_refitted_with_its_priors_give_the_same_draws(model):
    expected = model.predict_draws(X[:3], TIMES)
    assert_array_equal(pickle.loads(pickle.dumps(model)).predict_draws(X[:3], TIMES), expected)
    again = clone(model).set_params(**model.priors_)
    assert again.background == TABLE and again.cure_scale == pytest.approx([1 / X["x"].std(ddof=0)], rel=0.02)
    assert_allclose(again.fit(X, y).predict_draws(X[:3], TIMES), expected, rtol=1e-6)


def test_the_background_is_added_after_an_effect_has_waned(model):
    waning = Posterior(model).waning({"treated": 0}, start=1, end=2)
    treated, untreated = X[:3].assign(treated=1), X[:3].assign(treated=0)
    assert_allclose(waning.predict_draws(treated, [5], "hazard"), model.predict_draws(untreated, [5], "hazard"))
    assert_allclose(waning.predict_draws(treated, [0.9]), model.predict_draws(treated, [0.9]), rtol=1e-4)
    net_first = Posterior(model).net().waning({"treated": 0}, start=1, end=2)
    assert_allclose(waning.net().predict_draws(treated, TIMES), net_first.predict_draws(treated, TIMES))
    assert waning.net().thinned(10).predict_draws(treated, TIMES).shape[1:] == (3, 3)


ARGUMENTS = {
    "life table": {"background": TABLE, "formula": "x + treated"},
    "column": {"background": "rate"},
    "cure": {"cure": "x + C(treated)", "formula": "x"},
    "external": {"external": COUNTS, "formula": "x + treated"},
    "everything": ALL
    | {"external": COUNTS.assign(site="a", family=99), "strata": "site", "frailty": "family"}
    | {"smooth": ["x"], "time_varying": ["treated"], "time_cuts": 3, "missing": "impute"},
}


@any_plateau
@past_the_data
@rate_held_constant
@ignore_misfit_warning
@pytest.mark.filterwarnings("ignore:.*Pareto k")
@pytest.mark.parametrize("case", ARGUMENTS)
@pytest.mark.study
@the_three
def test_every_method_plot_and_check_gives_finite_results(cls, case):
    table = with_rates(X, y)
    if case == "everything":
        table = table.assign(site=np.resize(["a", "b"], 300), family=np.arange(300) % 7, x=X["x"].mask(X.index < 9))
    model = quick(cls, **ARGUMENTS[case]).fit(table, y)
    rows = table[20:30]
    assert_valid_curves(curves(model, table[:30], np.linspace(0, 40, 9)))
    results = [
        model.predict(rows), model.predict_rmst(rows, 20, discount=0.03), model.predict_interval(rows, TIMES),
        model.score(table, y), model.dic(table, y), model.loo(table, y).elpd, model.summary()["mean"],
        inspection.average(model, rows, TIMES), inspection.residuals(model, table, y, "deviance"),
        inspection.contrast(model, rows.assign(treated=1), rows.assign(treated=0), [20], "rmst"),
        inspection.quantiles(model, rows, 0.1), inspection.expected_events(model, rows, [1], given=1),
        inspection.check_proportional_hazards(model, table, y)["p_value"].dropna(),
        inspection.calibration(model, table, y, 2).ratio, metrics.brier_score(model, table, y, TIMES),
        metrics.auc(model, table, y, TIMES), metrics.concordance_scorer(model, table, y),
    ]  # fmt: skip
    assert all(np.isfinite(np.asarray(result, float)).all() for result in results)
    assert (inspection.sample_times(model, rows, given=1, random_state=0) >= 1).all()
    assert set(model.to_arviz().posterior) >= set(model.posterior_)
    plotting.plot_survival(model, table, y, by="treated", prior=True, at_risk=True)
    plotting.plot_hazard(model, rows, prior=True)
    plotting.plot_calibration(model, table, y, 2)
    plotting.plot_trace(model)
    plotting.plot_forest(inspection.hazard_ratios(model).dropna())
    plotting.plot_effects(model)
    plt.close("all")


@the_three
def test_a_column_of_rates_gives_the_life_tables_coefficients_and_net_curves(cls):
    by_table = quick(cls, background=TABLE, formula="x + treated").fit(X, y)
    by_column = quick(cls, background="rate", formula="x + treated").fit(with_rates(X, y), y)
    assert_allclose(by_column.posterior_["coef"], by_table.posterior_["coef"], rtol=1e-6)
    assert_allclose(curves(by_column, with_rates(X, y), TIMES), curves(Posterior(by_table).net(), X, TIMES), rtol=1e-6)


def test_a_column_of_rates_does_not_betray_the_outcome_to_the_ranks():
    """All are equally old, so the rate at exit rises with the time and would order the rows backwards."""
    table = with_rates(X[["x"]].assign(age=70.0), y).drop(columns="age")
    model = quick(bs.PiecewiseExponentialPH, background="rate").fit(table, y)
    for score in (metrics.concordance_scorer, lambda *arguments: metrics.auc(*arguments, [5])):
        assert score(model, table, y) == score(model, table.assign(rate=0.01), y) > 0.5
    with pytest.warns(UserWarning, match="that rate is held constant"):
        metrics.brier_score(model, table, y, [5])
    with pytest.warns(UserWarning, match="that rate is held constant"):
        scores = compare({"excess": model}, table, y, cv=2, random_state=0)
    assert scores.loc["Cox", "concordance"] == pytest.approx(scores.loc["excess", "concordance"])


@any_plateau
def test_the_unit_of_time_changes_nothing():
    in_days = Surv.from_arrays(y["event"], y["time"] * 365.25)
    counts = COUNTS.assign(start=COUNTS["start"] * 365.25, stop=COUNTS["stop"] * 365.25)
    changed = {"background": bs.LifeTable(population(), years_per_unit=1 / 365.25), "external": counts}
    by_day = quick(bs.PiecewiseExponentialPH, **ALL | changed).fit(X, in_days)
    by_year = quick(bs.PiecewiseExponentialPH, **ALL).fit(X, y)
    assert_allclose(curves(by_day, X[:3], TIMES * 365.25), curves(by_year, X[:3], TIMES), atol=1e-3)


@the_three
def test_external_counts_end_the_follow_up_and_leave_the_centre_and_the_resolution_alone(cls):
    in_months = Surv.from_arrays(y["event"], np.ceil(y["time"] * 12) / 12)
    counts = COUNTS.assign(x=3.0, start=[12.013, 14], at_risk=5000, survivors=4000)
    alone, beside = (quick(cls, external=external).fit(X, in_months) for external in (None, counts))
    for name in ("center", "resolution", "coef_scale"):
        assert_allclose(beside.priors_[name], alone.priors_[name])
    assert beside.unique_times_[-1] == 16
    assert beside.predict_interval(counts[X.columns][1:], [16], given=14).estimate == pytest.approx(0.8, abs=0.02)


@any_plateau
def test_a_pipeline_a_comparison_and_competing_risks_take_the_features():
    scaler = make_column_transformer((StandardScaler(), ["x"]), remainder="passthrough")
    scaler.set_params(verbose_feature_names_out=False).set_output(transform="pandas")
    estimator = quick(bs.PiecewiseExponentialPH, background=TABLE, cure=["x"], formula="x + treated")
    pipeline, direct = make_pipeline(scaler, estimator).fit(X, y), clone(estimator).fit(X, y)
    assert_allclose(cure_probability(pipeline, X[:3]).estimate, cure_probability(direct, X[:3]).estimate, atol=0.03)
    assert np.isfinite(compare({"cure": estimator}, X, y, cv=2).loc["cure", "log_score"])
    causes = pd.DataFrame({"status": y["event"] * (1 + X.index % 2), "time": y["time"]})
    competing = bs.CompetingRisks(quick(bs.PiecewiseExponentialPH, cure=True)).fit(X, causes)
    total = competing.predict_cumulative_incidence(X[:3], TIMES).sum(axis=1) + curves(competing, X[:3], TIMES)
    assert_allclose(total, 1, atol=1e-6)
    with pytest.raises(ValueError, match="CompetingRisks cannot be combined with `background`"):
        bs.CompetingRisks(estimator).fit(X, causes)


@pytest.mark.study
@pytest.mark.parametrize("cured", [0.3, 0.55])
@the_three
@pytest.mark.filterwarnings("error")
def test_the_defaults_find_the_cured_fraction_of_a_clear_plateau_without_a_warning(cls, cured):
    rows, outcome = patients(1500, cured)
    estimate, lower, upper = np.ravel(cure_probability(cls(cure=True, random_state=0).fit(rows, outcome), rows[:1]))
    assert abs(estimate - cured) < 0.05 and upper - lower < 0.14


@pytest.mark.study
@the_three
@pytest.mark.filterwarnings("error")
def test_the_defaults_find_an_excess_hazard_far_below_the_background(cls):
    rows, outcome = patients(6000, background=True, rate=0.02)
    model = cls(background=TABLE, formula="x + treated", random_state=0).fit(rows, outcome)
    summary = model.summary().loc[["x", "treated"]]
    assert (abs(summary["mean"] - COEF) < 3 * summary["sd"]).all()
    truth = np.exp(-0.02 * 8 * np.exp((rows[["x", "treated"]].to_numpy() - [0, 0.5]) @ COEF)).mean()
    assert inspection.average(Posterior(model).net(), rows, [8])["estimate"].item() == pytest.approx(truth, abs=0.025)


@the_three
def test_a_follow_up_without_a_plateau_draws_a_warning(cls):
    with pytest.warns(ExtrapolationWarning, match="no clear plateau"):
        quick(cls, cure=True).fit(*patients(300, 0.3, follow_up=1))


@ignore_misfit_warning
def test_a_life_table_in_the_wrong_unit_or_for_the_wrong_years_draws_a_warning():
    with pytest.warns(MisfitWarning, match="Check the units"):
        quick(bs.JumpHazard, background=TABLE).fit(X, Surv.from_arrays(y["event"], y["time"] * 12))
    by_year = bs.LifeTable(population().assign(year=2000), year="year")
    with pytest.warns(OutlierWarning, match="calendar year at time zero"):
        quick(bs.JumpHazard, background=by_year, formula="x").fit(X.assign(year=95), y)
    model = quick(bs.JumpHazard, background=by_year, formula="x").fit(X.assign(year=1995), y)
    for slip, message in [({"year": 95}, "calendar year"), ({"year": 1995, "age": 25_000}, "ages in years")]:
        with pytest.warns(OutlierWarning, match=message):
            model.predict_interval(X[:1].assign(**slip), [1])


HEALTHY = COUNTS.assign(at_risk=1000, survivors=995)
SLIPS = {
    "Divide yearly rates": ({"background": "rate"}, X.assign(rate=12 * 0.2)),
    "'age' must be in years": ({"background": bs.LifeTable(population().eval("age = age * 365"))}, X),
    "stop changing at age 50": (
        {"background": bs.LifeTable(population(True).query("sex == 'f' or age <= 50"), by="sex")},
        X.assign(sex=["f", "m"] * 150),
    ),
    "deaths in the external counts": ({"background": TABLE, "external": HEALTHY}, X),
    "external has 0 in 'treated'": ({"external": COUNTS}, X.assign(treated=scale(X["treated"]))),
    "external has 70 in 'age'": ({"external": COUNTS}, X.assign(age=scale(X["age"]))),
}


@pytest.mark.parametrize("message", SLIPS)
def test_a_slip_that_would_bias_the_fit_draws_a_warning(message):
    arguments, table = SLIPS[message]
    with pytest.warns(UserWarning) as caught:
        quick(bs.PiecewiseExponentialPH, **arguments).fit(table, y)
    assert any(message in str(warning.message) for warning in caught)


@any_plateau
@ignore_misfit_warning
def test_cure_on_the_scale_of_age_draws_a_warning():
    by_age = with_entry(y["event"], 60 + y["time"], np.full(len(y), 60.0))
    with pytest.warns(ExtrapolationWarning, match="nobody is observed before 60"):
        quick(bs.PiecewiseExponentialPH, cure=True).fit(None, by_age)


@the_three
def test_counts_draw_a_warning_only_if_they_conflict_with_the_study(cls):
    rows, outcome = patients(500, rate=0.2)

    def fit(rate):
        counts = yearly_counts(lambda t: np.exp(-rate * t), 1, 15, 2000, x=0.0, treated=0.5)
        quick(cls, external=counts, formula="x + treated").fit(rows, outcome)

    fit(0.2)
    with pytest.warns(MisfitWarning) as caught:
        fit(0.4)
    assert any("external counts conflict with the study" in str(warning.message) for warning in caught)


BAD = {
    "'rate'.*negative|negative.*'rate'": ({"background": "rate"}, X.assign(rate=np.where(X.index == 7, -1, 0.1))),
    "'rate'.*row 7": ({"background": "rate"}, X.assign(rate=np.where(X.index == 7, np.nan, 0.1))),
    "'other'": ({"background": bs.LifeTable(population(True), by="sex")}, X.assign(sex=["f", "m", "other"] * 100)),
    "'age'": ({"background": TABLE}, X.drop(columns="age")),
    "more 'survivors'.*row 1": ({"external": COUNTS.assign(survivors=[50, 51])}, X),
    "'stop' that is not after.*row 0": ({"external": COUNTS.assign(stop=[12, 16])}, X),
    "needs one column 'treated'": ({"external": COUNTS.drop(columns="treated")}, X),
    "a missing 'x'.*row 1": ({"external": COUNTS.assign(x=[0, np.nan])}, X),
    "a fraction in 'survivors'": ({"external": COUNTS.assign(survivors=0.8)}, X),
    "X has a column 'start'": ({"external": COUNTS}, X.assign(start=X["treated"])),
    "Give background as a LifeTable": ({"external": COUNTS, "background": "rate"}, X.assign(rate=0.1)),
    "cure.*'stage'": ({"cure": ["stage"]}, X),
    "cure_scale names 'age'": ({"cure": ["x"], "cure_scale": {"age": 1}}, X),
}


@pytest.mark.parametrize("message", BAD)
def test_bad_input_is_refused_by_its_row_or_column(message):
    arguments, table = BAD[message]
    with pytest.raises(ValueError, match=message):
        quick(bs.JumpHazard, **arguments).fit(table, y)
