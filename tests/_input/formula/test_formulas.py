"""Tests of formulas: the covariates that they make, their errors, and their use by every estimator."""

import pickle
from pathlib import Path

import formulaic
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV

import bayessurv as bs
from bayessurv._input.design import Design
from bayessurv.inspection import contrast, hazard_ratios
from bayessurv.model_selection import compare
from bayessurv.simulate import from_prior
from tests.support.helpers import curves, every_estimator, given_priors, ignore_convergence_warning, quick
from tests.support.tables import make_raw_table

pytestmark = ignore_convergence_warning
TABLE, y = make_raw_table()
ODD = TABLE.assign(**{"tumour size": TABLE["bili"], "alk.phos": TABLE["age"], "old": TABLE["age"] > 60})


def covariates(formula, table=ODD, **arguments):
    design, rows = Design.learn("A test", table, formula=formula, **arguments)
    return pd.DataFrame(rows.covariates, columns=design.names)


@pytest.mark.parametrize(
    "formula",
    [
        "age + sex * np.log(bili) + C(stage, contr.treatment(3))",
        "~ sex:arm",
        "sex:age + site/bili",
        "arm * C(stage, contr.sum) * age",
        "bs(age, df=5):sex + cr(bili, df=4) + poly(age, 3) + cc(bili, df=3)",
        "bs(age, df=4, include_intercept=True)",
        "(age + sex + arm) ** 2",
        "center(age):scale(bili) + I(age ** 2) + {age / 10} + 2.5:bili",
        "C(stage, contr.poly) + C(arm, contr.helmert) + C(site, contr.diff)",
        "`tumour size` + np.log(`tumour size`) + Q('tumour size'):sex + alk.phos",
        "old * C(stage > 1) + C(old):age + I(sex == 'm') + site.str.upper()",
        "C(site, levels=['south', 'north']) + C(stage, [[1, 0], [0, 1], [-1, -1]])",
    ],
)
def test_the_covariates_and_their_names_are_formulaics_and_a_single_new_row_gets_its_training_values(formula):
    expected = formulaic.model_matrix(formula, ODD, context={}).iloc[:, 1:]
    design, rows = Design.learn("A test", ODD, formula=formula)
    assert design.names == list(expected.columns)
    assert_allclose(rows.covariates, expected.to_numpy(float), atol=1e-12)
    assert_allclose(design.read(ODD[7:8]).covariates, rows.covariates[7:8], atol=1e-12)


def test_there_is_never_an_intercept_or_a_coefficient_for_the_reference_level():
    for formula in ("sex", "0 + sex", "sex - 1", "1 + sex"):
        assert list(covariates(formula)) == ["sex[T.m]"]
    assert covariates("1").shape == (120, 0)


def test_booleans_add_up_and_powers_of_whole_numbers_do_not_overflow():
    table = pd.DataFrame({"a": [True, True, False], "b": [True, False, False], "n": [300_000, 2, 1]})
    found = covariates("I(a + b) + I((n > 1) + (n > 2) - b) + I(n ** 4) + I(n ** -1) + I(a & ~b)", table)
    assert_allclose(found.T, [[2, 1, 0], [1, 1, 0], [8.1e21, 16, 1], [1 / 300_000, 0.5, 1], [0, 1, 0]])


def test_a_misspelt_label_draws_a_warning_in_the_formula_and_in_a_new_row():
    with pytest.warns(UserWarning, match="same in every row"):
        covariates("I(sex == 'M')")
    design, _ = Design.learn("A test", TABLE, formula="I(sex == 'm') + C(stage)")
    with pytest.warns(UserWarning, match="'sex' has levels that `fit` did not see: 'M'"):
        design.read(TABLE[:1].assign(sex="M"))
    assert_array_equal(design.read(TABLE.astype({"stage": "category"})).covariates, design.read(TABLE).covariates)


def test_a_columns_name_is_never_run_and_never_hides_a_function():
    name = "1/0 + open('x')"
    table = TABLE.assign(**{name: TABLE["bili"], "scale": 1.0, "C": TABLE["stage"], "ph.ecog": TABLE["stage"]})
    assert_array_equal(covariates(f"np.log(`{name}`)", table), covariates("np.log(bili)"))
    assert_array_equal(
        covariates("scale(age) + C(C) + C(ph.ecog)", table), covariates("scale(age) + C(stage) + C(stage + 0)")
    )
    assert list(covariates(None, table[[name, "sex"]])) == [name, "sex[T.m]"]


def test_a_label_column_gets_a_coefficient_only_if_the_formula_names_it():
    table = TABLE[["age", "site", "family"]]
    assert list(covariates(".", table, strata="site", frailty="family")) == ["age"]
    assert list(covariates("age:site", table, strata="site")) == ["age:site[north]", "age:site[south]"]


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("age +", r"syntax error.*age >>\+<<"),
        ("np.log(age", "syntax error"),
        ("tumour size", "syntax error.*backticks"),
        ("as.factor(stage)", r"syntax error.*C\(column\)"),
        ("age + (1 | site)", "syntax error.*frailty"),
        ("age | site", "frailty"),
        ("age + (bili > 2)", r"I\(bili > 2\)"),
        ("bili.isna()", "cannot see missing values"),
        ("np.isnan(bili)", "cannot see missing values"),
        ("time ~ age", "left-hand side, 'time'"),
        ("sex * np.log(billi)", r"'np.log\(billi\)' needs the column 'billi'.*Did you mean bili"),
        ("np.log(stage - 1)", r"'np.log\(stage - 1\)' is not finite in row \d+, where stage is 1"),
        ("pd.cut(age, [0, 50, 60])", "is not finite in row"),
        ("age + age ** 2", r"I\(column \*\* 2\)"),
        ("I(stage ^ 2)", "exclusive or"),
        ("factor(stage)", r"'factor', which is unknown. Write C\(column\)"),
        ("age + strata(site)", "argument `strata`"),
        ("np.log(sex)", r"'np.log\(sex\)' cannot be computed"),
        ("I(age - age.mean())", "depends on the other rows"),
        ("I(age > np.median(age))", "depends on the other rows"),
        ("pd.qcut(age, 3)", "depends on the other rows"),
        ("lag(age)", "depends on the other rows"),
        ("C(stage, contr.treatment(7))", r"7.*not among.*\[1, 2, 3\]"),
        ("C(stage, levels=[1, 2])", "leaves 3 out"),
        ("id", "'id' has 120 distinct values.*identifier"),
        ("C(age)", "too many for a factor"),
        ("enrolled", "dates.*'enrolled'"),
        ("C(family):C(age // 2):C(bili // 0.2)", "limit is 2,000.*largest term"),
        (["age"], "formula must be None, or text"),
        (" ", "formula must be None, or text"),
    ],
)
def test_a_bad_formula_is_refused_with_its_term(formula, message):
    with pytest.raises(ValueError, match=message):
        bs.JumpHazard(formula=formula).fit(ODD, y)


def test_a_term_that_is_not_finite_names_the_row_of_the_users_table_and_spares_rows_of_weight_zero():
    table, weights = TABLE.assign(bili=TABLE["bili"].mask(TABLE.index.isin([2, 9]), 0)), np.ones(120, int)
    model = quick(bs.PiecewiseExponentialPH, formula="np.log(bili)")
    with pytest.raises(ValueError, match="row 9, where bili is 0"):
        model.fit(table, y, weights * (TABLE.index != 2))
    model.fit(table, y, weights * (table["bili"] > 0))
    with pytest.raises(ValueError, match="row 2, where bili is 0.0, and likewise in 1 more"):
        model.predict(table)
    with pytest.raises(ValueError, match="missing values.*'bili'.*missing='impute'"):
        model.fit(TABLE.assign(bili=TABLE["bili"].mask(TABLE.index == 5)), y)


@every_estimator
def test_a_formula_gives_the_bits_of_hand_made_columns_and_survives_saving(cls):
    male, log_bili = 1.0 * (TABLE["sex"] == "m"), np.log(TABLE["bili"])
    by_hand = np.c_[TABLE["age"], male, log_bili, male * log_bili]
    model = quick(cls, formula="age + sex * np.log(bili)").fit(TABLE, y)
    assert list(model.coef_names_) == ["age", "sex[T.m]", "np.log(bili)", "sex[T.m]:np.log(bili)"]
    expected = curves(quick(cls).fit(by_hand, y), by_hand[:5], [1])
    saved = pickle.dumps(model)
    assert b"formulaic" not in saved and b"pandas" not in saved
    # A table to predict needs only the formula's columns, in any order and from any library.
    needed = TABLE[["bili", "sex", "age"]][:5]
    for table in (TABLE[:5], needed, pl.DataFrame(needed.to_dict("list"))):
        assert_array_equal(curves(pickle.loads(saved), table, [1]), expected)
    with pytest.raises(ValueError, match="add 'sex'"):
        model.predict(TABLE[["age", "bili"]])
    assert_array_equal(curves(clone(model).set_params(**model.priors_).fit(TABLE, y), needed, [1]), expected)


@pytest.mark.parametrize("spline", ["bs(age, df=4)", "cr(age, df=4)", "bs(np.log(age), df=4):sex"])
def test_outside_its_training_range_a_spline_stays_at_its_edge(spline):
    design, _ = Design.learn("A test", TABLE, formula=spline)
    inside = TABLE[:2].assign(age=[TABLE["age"].min(), TABLE["age"].max()])
    assert_array_equal(design.read(inside.assign(age=[1, 200])).covariates, design.read(inside).covariates)


def test_a_contrast_carries_the_change_into_the_interaction():
    by_hand = TABLE.assign(drug=1 * (TABLE["arm"] == "drug"), male=1 * (TABLE["sex"] == "m"))[["drug", "male"]]
    treated, untreated = (by_hand.assign(drug=value, both=value * by_hand["male"]) for value in (1, 0))
    plain = quick(bs.PiecewiseExponentialPH).fit(by_hand.assign(both=by_hand.prod(axis=1)), y)
    model = quick(bs.PiecewiseExponentialPH, formula="arm * sex").fit(TABLE, y)
    found = contrast(model, TABLE.assign(arm="drug"), TABLE.assign(arm="placebo"), [1])
    assert_allclose(found, contrast(plain, treated, untreated, [1]))


def test_arguments_take_a_coefficient_or_a_column_which_stands_for_its_main_effect():
    model = quick(
        bs.PiecewiseExponentialPH,
        formula="C(stage) + arm * np.log(bili) + age + bs(family, df=3)",
        coef_mean={"C(stage)[T.3]": 0.7, "stage": 0.5},
        coef_scale={"stage": 0},
        smooth=["bili"],
        time_varying=["arm"],
    ).fit(TABLE, y)
    assert_allclose(model.coef_[:2], [0.5, 0.7])
    assert (model.priors_["smooth"], model.priors_["time_varying"]) == (["np.log(bili)"], ["arm[T.drug]"])
    assert_array_equal(clone(model).set_params(**model.priors_).fit(TABLE, y).coef_, model.coef_)
    assert model.set_params(smooth="all").fit(TABLE, y).priors_["smooth"] == ["np.log(bili)", "age"]
    additive = quick(bs.MonotoneAalen, formula="C(stage) + np.log(bili) + sex", monotonic_cst={"stage": -1, "bili": 1})
    assert additive.fit(TABLE, y).priors_["monotonic_cst"].tolist() == [-1, -1, 1, 0]
    for smooth, message in (("sex", "no term to itself"), ("stage", "is a factor"), ("agee", "coefficients are")):
        with pytest.raises(ValueError, match=message):
            model.set_params(smooth=[smooth]).fit(TABLE, y)


def test_the_prior_of_a_formula_can_be_simulated():
    _, truth = from_prior(given_priors(bs.JumpHazard, formula="sex * np.log(bili)"), TABLE, 2, random_state=0)
    assert truth.coef.shape == (3,) and truth.survival(TABLE[:2], [1]).shape == (2, 1)


def test_compare_gives_cox_the_formulas_terms_and_not_the_outcome_in_the_table():
    model = quick(bs.PiecewiseExponentialPH, formula="~ np.log(bili)")
    search = GridSearchCV(clone(model).set_params(formula=None), {"formula": ["age", "arm * sex"]}, cv=2)
    found = compare({"log": model, "search": search}, TABLE, y, cv=2, random_state=0)
    by_hand = covariates("np.log(bili) + age + arm * sex")
    expected = compare({}, by_hand, y, cv=2, random_state=0)
    assert found["error"].isna().all()
    assert_allclose(
        *(table.loc["Cox", ["concordance", "integrated_brier"]].astype(float) for table in (found, expected))
    )


# Each study has its rows, a formula, and the coefficients and standard errors from R's coxph on the complete rows.
COXPH = {
    "pbc": (
        lambda table: table.assign(event=table["status"] == 2),
        "age + sex * np.log(bili) + C(stage) + edema * np.log(albumin)",
        (
            [0.0322, 0.604, 0.899, 0.58, 0.818, 1.3, 0.398, -2.21, -0.346, 0.521],
            [0.00863, 0.343, 0.0901, 0.744, 0.731, 0.733, 2.02, 0.767, 0.278, 1.78],
        ),
    ),
    "colon": (
        lambda table: table[table["etype"] == 2].assign(event=table["status"] == 1),
        "rx * age + C(differ) + np.log1p(nodes)",
        (
            [0.708, 0.616, 0.0158, -0.0719, 0.273, 0.758, -0.0172, -0.00881],
            [0.644, 0.607, 0.00743, 0.168, 0.194, 0.0763, 0.0105, 0.00986],
        ),
    ),
}


@pytest.mark.study
@pytest.mark.parametrize("cls", [bs.JumpHazard, bs.PiecewiseExponentialPH, bs.GammaWearPH])
@pytest.mark.parametrize("name", COXPH)
def test_formulas_agree_with_coxph_on_real_studies(name, cls):
    prepare, formula, (estimates, errors) = COXPH[name]
    table = prepare(pd.read_csv(Path(__file__).parents[3] / "examples" / "data" / f"{name}.csv"))
    table = table.dropna(subset=[column for column in table if column in formula])
    model = cls(formula=formula, random_state=0).fit(table, table[["time", "event"]])
    assert (abs(np.log(hazard_ratios(model)["hazard_ratio"]) - estimates) < 0.7 * np.array(errors)).all()
    assert_allclose(model.posterior_["coef"].std(axis=(0, 1)), errors, rtol=0.1)


@pytest.mark.parametrize("formula", [".", "`1` + a"])
def test_a_column_named_like_the_intercept_is_not_dropped_in_silence(formula):
    with pytest.raises(ValueError, match="column named '1'"):
        bs.JumpHazard(formula=formula).fit(pd.DataFrame({"1": [0, 1], "a": [2, 1]}), [(True, 1.0), (True, 2.0)])
