"""Tests of `hazard_ratios(per=...)`, `check_terms` and `subgroup_effects`."""

from functools import cache

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy.stats import chi2, kstest
from sklearn.compose import make_column_transformer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

import bayessurv as bs
from bayessurv.inspection import check_terms, hazard_ratios, subgroup_effects
from tests.support.helpers import ignore_convergence_warning, quick
from tests.support.tables import make_raw_table

pytestmark = ignore_convergence_warning
TABLE, y = make_raw_table(300)
DRUG = "arm", "drug", "placebo"


@cache
def fitted(formula="arm * (sex + age) + C(stage) + np.log(bili)", **arguments):
    return quick(bs.PiecewiseExponentialPH, formula=formula, n_draws=200, **arguments).fit(TABLE, y)


def draws_of(model):
    return pd.DataFrame(np.concatenate(model.posterior_["coef"]), columns=model.coef_names_)


def test_per_raises_the_ratios_of_a_column_and_of_its_interactions_to_a_power():
    plain = hazard_ratios(fitted())
    scaled = hazard_ratios(fitted(), per={"age": 10, "np.log(bili)": np.log(2)})
    powers = pd.Series({"age": 10, "arm[T.drug]:age": 10, "np.log(bili)": np.log(2)}).reindex(plain.index, fill_value=1)
    assert_allclose(scaled.iloc[:, :3], plain.iloc[:, :3].pow(powers, axis=0), rtol=1e-3)
    younger, older = hazard_ratios(fitted(), per={"age": -1}).loc["age"], plain.loc["age"]
    assert_allclose(younger[["lower", "prob_below_one"]], [1 / older["upper"], 1 - older["prob_below_one"]], rtol=1e-4)


@pytest.mark.parametrize(
    ("per", "message"),
    [
        ({"bili": 2}, r"the formula transforms.*per=\{'np.log\(bili\)'"),
        ({"stage": 2}, "factor"),
        ({"agee": 2}, "per must name"),
        ({"age": 0}, "per must be"),
        (10, "per must be"),
    ],
)
def test_a_per_without_a_meaning_is_refused(per, message):
    with pytest.raises(ValueError, match=message):
        hazard_ratios(fitted(), per=per)


def test_per_takes_the_names_that_a_pipeline_gives_and_positions():
    pipeline = make_pipeline(StandardScaler(), quick(bs.PiecewiseExponentialPH)).fit(TABLE[["bili", "age"]], y)
    for per in ({"age": 2}, {1: 2}):
        assert hazard_ratios(pipeline, per=per).attrs["per"] == {"age": 2}


def test_per_is_refused_for_a_column_with_a_square_but_not_for_a_centred_one():
    with pytest.raises(ValueError, match="the formula transforms"):
        hazard_ratios(fitted("age + I(age ** 2)"), per={"age": 10})
    assert hazard_ratios(fitted("center(age)"), per={"age": 10}).attrs["per"] == {"center(age)": 10}


def test_check_terms_is_walds_test_with_a_factor_as_one_term():
    table, stage = check_terms(fitted()), draws_of(fitted()).filter(like="stage")
    assert table["df"].to_dict() == {
        "arm": 1, "sex": 1, "age": 1, "C(stage)": 2, "np.log(bili)": 1, "arm:sex": 1, "arm:age": 1,
    }  # fmt: skip
    statistic = stage.mean() @ np.linalg.solve(stage.cov(ddof=0), stage.mean())
    assert_allclose(table.loc["C(stage)"], [statistic, 2, chi2.sf(statistic, 2)])


def test_check_terms_counts_only_the_degrees_of_freedom_that_the_data_can_estimate():
    model = quick(bs.PiecewiseExponentialPH, formula="cr(age, df=4) + one + bili", coef_scale=1).fit(
        TABLE.assign(one=1), y
    )
    assert check_terms(model)["df"].tolist() == [3, 0, 1] and check_terms(model).loc["one", "p_value"] == 1
    # The columns of a natural spline sum to one, so its interaction with the arm contains the arm's main effect.
    assert check_terms(fitted("arm * cr(age, df=4)"))["df"].tolist() == [0, 3, 3]
    assert check_terms(fitted("arm * cr(age, df=3, constraints='center')"))["df"].tolist() == [1, 3, 3]
    with pytest.raises(ValueError, match="additive"):
        check_terms(quick(bs.MonotoneAalen).fit(TABLE[["age"]], y))


def test_check_terms_finds_a_smooth_effect_that_has_no_straight_part():
    rng = np.random.default_rng(0)
    x = np.linspace(-2, 2, 300)
    outcome = pd.DataFrame({"event": True, "time": rng.exponential(size=300) / np.exp(x**2)})
    assert check_terms(quick(bs.PiecewiseExponentialPH, smooth="all").fit(x[:, None], outcome))["p_value"].item() < 1e-6


@pytest.mark.study
def test_the_p_values_of_terms_without_an_effect_are_uniform():
    model = bs.PiecewiseExponentialPH(
        formula="arm * sex + np.log(bili) + age + C(stage) + cr(family, df=4)", random_state=0
    )
    tables = [check_terms(model.fit(*make_raw_table(300, seed))) for seed in range(150)]
    for term in ("C(stage)", "cr(family, df=4)"):
        assert kstest([table.loc[term, "p_value"] for table in tables], "uniform").pvalue > 0.001


def test_a_subgroups_log_ratio_is_the_mean_over_its_rows_in_each_draw():
    draws, weights = draws_of(fitted()), np.arange(300) % 3
    old = (TABLE["age"] > 65).rename("old")
    table = subgroup_effects(fitted(), TABLE, DRUG, ["sex", old, "stage"], prob=0.9, sample_weight=weights)
    assert table.index.tolist() == [
        ("sex", "f"), ("sex", "m"), ("old", False), ("old", True), ("stage", 1), ("stage", 2), ("stage", 3),
    ]  # fmt: skip
    assert str(table.index[4][1]) == "1"
    male, age = (np.average(values[old], weights=weights[old]) for values in (TABLE["sex"] == "m", TABLE["age"]))
    log_ratios = draws["arm[T.drug]"] + male * draws["arm[T.drug]:sex[T.m]"] + age * draws["arm[T.drug]:age"]
    assert_allclose(table.loc["old", True], [*np.quantile(np.exp(log_ratios), [0.5, 0.05, 0.95]), weights[old].sum()])


def test_without_interactions_every_subgroup_gets_the_overall_ratio_in_any_library_or_pipeline():
    table = TABLE[["arm", "sex", "age"]]
    encode = make_column_transformer((OneHotEncoder(drop="first"), ["arm", "sex"]), remainder="passthrough")
    pipeline = make_pipeline(encode, quick(bs.PiecewiseExponentialPH, time_varying="all")).fit(table, y)
    found = subgroup_effects(pipeline, table, ("arm", "placebo", "drug"), "sex")
    assert_allclose(found.iloc[:, :3], np.tile(hazard_ratios(pipeline).iloc[0, :3], (2, 1)))
    in_polars = pl.DataFrame(table.to_dict("list"))
    pd.testing.assert_frame_equal(
        *(subgroup_effects(fitted("arm * sex"), X, DRUG, ["sex"]) for X in (table, in_polars))
    )


def test_subgroups_of_start_stop_rows_draw_a_warning():
    halves = TABLE.assign(entry=0, time=y["time"] / 2, died=False), TABLE.assign(entry=y["time"] / 2)
    split = pd.concat(halves, ignore_index=True)
    model = quick(bs.PiecewiseExponentialPH, formula="arm * sex").fit(split, split[["entry", "time", "died"]])
    with pytest.warns(UserWarning, match="one row for each subject"):
        subgroup_effects(model, split, DRUG, ["sex"])
    assert subgroup_effects(model, TABLE, DRUG, ["sex"])["n"].sum() == 300


def test_competing_risks_get_a_table_for_each_cause():
    causes = y.assign(cause=y["died"] * (1 + TABLE.index % 2))[["time", "cause"]]
    model = bs.CompetingRisks(quick(bs.PiecewiseExponentialPH, formula="arm * sex")).fit(TABLE, causes)
    found = subgroup_effects(model, TABLE, DRUG, ["sex"])
    assert found.index.names == ["cause", "column", "level"] and check_terms(model).index.names == ["cause", "term"]
    assert_allclose(found.loc[2], subgroup_effects(model.estimators_[1], TABLE, DRUG, ["sex"]))


@pytest.mark.parametrize(
    ("effect", "by", "message"),
    [
        (("arm", "Drug", "placebo"), ["sex"], "two of the levels of 'arm'"),
        (("arm", "drug", "drug"), ["sex"], "no difference"),
        (("bili", 1, 2), ["sex"], "no difference"),
        (("site", "north", "south"), ["sex"], "label column"),
        ("arm", ["sex"], "effect must be"),
        (DRUG, ["age"], "by='age' gives 300 groups.*qcut"),
        (DRUG, ["sexx"], "by must name a column"),
        (DRUG, [], "by must be"),
    ],
)
def test_bad_subgroups_are_refused(effect, by, message):
    with pytest.raises(ValueError, match=message):
        subgroup_effects(fitted("arm * sex", strata="site"), TABLE, effect, by)
