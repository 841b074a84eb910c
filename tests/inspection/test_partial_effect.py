"""`partial_effect`, its plot, and what `plot_effects` does with many effects and with trees."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv.util import Surv

import bayessurv as bs
from bayessurv.inspection import Posterior, average, contrast, partial_effect
from bayessurv.plotting import plot_effects, plot_partial_effect
from tests.support.helpers import ignore_convergence_warning, make_data, make_study, quick

pytestmark = ignore_convergence_warning
VALUES, y = make_data(120)
X = pd.DataFrame(VALUES, columns=["dose", "age"]).assign(
    arm=pd.Categorical(["$b$", "a", "c"] * 40, ["c", "a", "$b$"]), stage=np.arange(120) % 4, smokes=VALUES[:, 0] > 1.5
)


@pytest.fixture(scope="module")
def model():
    return quick(bs.FlexibleHazard).fit(X, y)


@pytest.mark.parametrize(("column", "values"), [("dose", [1.5, 0.2]), ("arm", ["a", "c"]), ("smokes", [True])])
def test_each_row_is_the_average_with_that_value(model, column, values):
    options = {"prob": 0.8, "given": 0.1, "sample_weight": 1 + np.arange(120) % 2}
    table = partial_effect(model, X, column, 0.7, values, **options)
    expected = pd.concat([average(model, X.assign(**{column: value}), [0.7], **options) for value in values])
    assert table.index.name == column and table.index.tolist() == values
    assert list(table.columns) == ["estimate", "lower", "upper"] and table.to_numpy() == pytest.approx(
        expected.to_numpy()
    )


def test_the_default_values_are_the_levels_or_some_quantiles(model):
    values = {column: partial_effect(model, X[:60], column, 1).index.tolist() for column in X}
    assert (values["arm"], values["stage"], values["smokes"]) == (["c", "a", "$b$"], [0, 1, 2, 3], [False, True])
    assert len(values["dose"]) == 20 and set(values["dose"]) < set(X["dose"]) and np.diff(values["dose"]).min() > 0


def test_it_takes_polars_a_thinned_posterior_and_a_pipeline_in_its_own_units(model):
    expected = partial_effect(model, X, "dose", 1, [0.5])
    assert partial_effect(model, pl.from_pandas(X), "dose", 1, [0.5]).equals(expected)
    thinned = partial_effect(Posterior(model).thinned(70), X, "dose", 1, [0.5])
    assert thinned["estimate"].iloc[0] == pytest.approx(expected["estimate"].iloc[0], abs=0.03)
    pipeline = make_pipeline(StandardScaler(), quick(bs.MonotoneAalen)).fit(VALUES, y)
    changed = average(pipeline, np.c_[VALUES[:, 0], np.full(120, 0.5)], [1])
    assert partial_effect(pipeline, VALUES, 1, 1, [0.5]).to_numpy() == pytest.approx(changed.to_numpy())


def test_missing_values_are_imputed_alike_for_all_values_as_in_contrast():
    table = X[["dose", "age"]].mask(np.random.default_rng(0).random((120, 2)) < 0.1)
    model = quick(bs.JumpHazard, missing="impute").fit(table, y)
    effect = partial_effect(model, table, "dose", 1, [0.2, 1, 1.8])["estimate"]
    difference = contrast(model, table.assign(dose=1.8), table.assign(dose=0.2), [1], observed=table)["estimate"]
    assert effect[1.8] - effect[0.2] == pytest.approx(difference.iloc[0])


def test_strata_that_enter_at_different_times_are_compared_from_the_later_one():
    table, outcome = make_study()
    model = quick(bs.JumpHazard, strata="site").fit(table, outcome)
    effect = partial_effect(model, table, "site", 1.5)["estimate"]
    difference = contrast(model, table.assign(site="south"), table.assign(site="north"), [1.5])["estimate"]
    assert effect["south"] - effect["north"] == pytest.approx(difference.iloc[0])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((X, "dosis", 1), "column must name a column"),
        ((X, "dose", [1, 2]), "time must be one time"),
        ((X, "dose", -1), "negative|between|at least"),
        ((X, "dose", 1, []), "values must be a list"),
        ((X, "dose", 1, [1, np.nan]), "none of them missing"),
        ((X, "dose", 1, 3), "values must be a list"),
        ((X, "arm", 1, ["a", "z"]), "among the levels"),
        ((X.assign(dose=np.nan), "dose", 1), "only missing values"),
        ((None, "dose", 1), "Pass the training table"),
    ],
)
def test_a_bad_request_is_refused(model, arguments, message):
    with pytest.raises(ValueError, match=message):
        partial_effect(model, *arguments)


def test_the_plot_draws_the_table(model):
    ax = plot_partial_effect(model, X, "dose", 1, [1.5, 0.5, 1])
    expected = partial_effect(model, X, "dose", 1, [0.5, 1, 1.5])["estimate"]
    assert ax.lines[0].get_xydata() == pytest.approx(np.c_[expected.index, expected]) and ax.get_xlabel() == "dose"
    ax = plot_partial_effect(model, X, "arm", 1, given=0.2)
    assert [(label.get_text(), label.get_parse_math()) for label in ax.get_yticklabels()][2] == ("$b$", False)
    assert "alive at time 0.2" in ax.get_xlabel()
    ax = plot_partial_effect(model, X, "smokes", pd.Timedelta(hours=36), given=pd.Timedelta(hours=12))
    assert ax.get_xlabel() == "Average survival at time 1.5,\nif alive at time 0.5"


def shown(axes):
    """Return the names in a figure of `plot_effects`, from its forest and then from its other panels."""
    return [
        name
        for ax in np.ravel(axes)
        for name in ([ax.get_title()] if ax.get_title() else [label.get_text() for label in ax.get_yticklabels()])
    ]


@pytest.mark.parametrize(
    ("estimator", "expected"),
    [
        (bs.JumpHazard(), ["strong", "middling", "weak"]),
        (bs.JumpHazard(smooth="all"), ["strong", "middling", "weak"]),
        (bs.JumpHazard(trees=4), ["strong", "middling", "weak"]),
        (bs.JumpHazard(time_varying=["middling", "strong"]), ["strong", "middling", "weak", "strong", "middling"]),
        (bs.MonotoneAalen(), ["intercept", "strong", "middling", "weak"]),
    ],
)
@pytest.mark.filterwarnings("ignore::bayessurv.exceptions.MisfitWarning")
def test_plot_effects_sorts_by_size_whatever_the_units_and_can_keep_the_largest(estimator, expected):
    rng = np.random.default_rng(0)
    values = rng.uniform(size=(1000, 3))
    outcome = Surv.from_arrays(np.ones(1000, bool), rng.exponential(size=1000) / np.exp(values @ [0, 2, 1]))
    table = pd.DataFrame(values * [0.001, 1000, 1], columns=["weak", "strong", "middling"])
    model = estimator.set_params(n_chains=1, n_draws=100, n_warmup=100, random_state=0).fit(table, outcome)
    assert shown(plot_effects(model, sort=True)) == expected
    assert shown(plot_effects(model, top=2)) == [name for name in expected if name != "weak"]
    with pytest.raises(ValueError, match="top must be"):
        plot_effects(model, top=0)


def test_plot_effects_asks_for_top_when_the_effects_are_hundreds():
    model = quick(bs.JumpHazard, coef_scale=0.02).fit(np.random.default_rng(0).normal(size=(120, 301)), y)
    with pytest.raises(ValueError, match="top=20"):
        plot_effects(model)
    assert len(shown(plot_effects(model, top=20))) == 20


def test_with_trees_plot_effects_averages_the_whole_effects_over_the_rows():
    """The table has 200 rows, which is as many as the plot averages over."""
    values, outcome = make_data(200)
    table = pd.DataFrame({"dose": values[:, 0], "arm": pd.Categorical(["a", "b", "c", "a"] * 50)})
    model = quick(bs.JumpHazard, trees=10).fit(table, outcome)
    forest, curve = plot_effects(model)
    logs = [np.log(model.predict_draws(table.assign(arm=arm), [0.5], "hazard")).mean(axis=(1, 2)) for arm in "abc"]
    medians = np.asarray(forest.collections[1].get_offsets()[:, 0])
    assert medians == pytest.approx(np.median(np.exp(logs[1:] - logs[0]), axis=1))
    doses, effect = (points[::10] for points in curve.lines[0].get_data())
    scores = np.array([model.predict(table.assign(dose=dose)).mean() for dose in [table["dose"].mean(), *doses]])
    assert effect == pytest.approx(scores[1:] - scores[0]) and "averaged over the rows" in curve.get_ylabel()


def test_with_trees_plot_effects_shows_an_effect_that_reverses_over_time():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"trt": np.arange(200) % 2})
    early = np.where(table["trt"], 2.0, 0.5)
    total = rng.exponential(size=200)
    time = np.where(total < early / 2, total / early, 0.5 + (total - early / 2) * early)
    model = quick(bs.FlexibleHazard, time_cuts=[0.5]).fit(table, Surv.from_arrays(time < 2, np.minimum(time, 2)))
    forest, path = plot_effects(model)
    hazards = np.log(model.predict_draws(table[:2], [0.25, 1], "hazard"))
    drawn = path.lines[0].get_ydata()[[0, -1]]
    assert drawn == pytest.approx((hazards[:, 1] - hazards[:, 0]).mean(axis=0)) and drawn[0] > 0.8 > -0.8 > drawn[1]
    assert "over time" in forest.get_xlabel()


def test_a_column_of_mostly_zeros_gets_its_rare_values_too(model):
    doses = np.zeros(1200)
    doses[:25] = np.linspace(0.5, 2, 25)
    values = partial_effect(model, X.iloc[np.arange(1200) % 4].assign(dose=doses, age=1.0), "dose", 1).index
    assert values[0] == 0 and len(values) > 8 and values[-1] > 1.8
