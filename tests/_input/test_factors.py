"""Tests of text and categories as covariates."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.compose import make_column_transformer
from sklearn.pipeline import make_pipeline

import bayessurv as bs
from bayessurv._input.design import Design
from bayessurv.inspection import hazard_ratios
from tests.support.helpers import ignore_convergence_warning, quick
from tests.support.tables import make_raw_table

pytestmark = ignore_convergence_warning
TABLE, y = make_raw_table()
GRADES = ["mid", "low", "high", "low"]


def read(column, **arguments):
    """Return the coefficients' names and the covariates of a table with one column, which is called "grade"."""
    table = column if hasattr(column, "columns") else pd.DataFrame({"grade": column})
    design, rows = Design.learn("A test", table, **arguments)
    return design.names, rows.covariates.tolist()


def test_text_is_sorted_and_categories_keep_their_order_in_every_library():
    for column in (
        GRADES,
        pd.array(GRADES, "string"),
        [grade.encode() for grade in GRADES],
        pl.DataFrame({"grade": GRADES}),
        pl.DataFrame({"grade": pl.Series(GRADES, dtype=pl.Categorical)}),
        pa.table({"grade": GRADES}),
        pa.table({"grade": pa.array(GRADES).dictionary_encode()}),
    ):
        assert read(column) == (["grade[T.low]", "grade[T.mid]"], [[0, 1], [1, 0], [0, 0], [1, 0]])
    order = ["unused", "low", "mid", "high"]
    for column in (
        pd.Categorical(GRADES, order),
        pd.Categorical(GRADES, order, ordered=True),
        pl.DataFrame({"grade": pl.Series(GRADES, dtype=pl.Enum(order))}),
    ):
        assert read(column) == (["grade[T.mid]", "grade[T.high]"], [[1, 0], [0, 0], [0, 1], [0, 0]])


def test_categories_of_numbers_or_intervals_are_factors_and_booleans_are_numbers():
    assert read(pd.Categorical([3, 1, 2]))[0] == ["grade[T.2]", "grade[T.3]"]
    assert read([True, False]) == (["grade"], [[1], [0]])
    design, _ = Design.learn("A test", pd.DataFrame({"age": pd.cut([20, 70], [0, 50, 99])}), allow_missing=True)
    values = design.read_variables(pd.DataFrame({"age": pd.cut([70, np.nan], [0, 50, 99])}), None)
    assert design.names == ["age[T.(50, 99]]"]
    assert_array_equal(values.numbers, [[1], [np.nan]])


def test_factors_give_the_bits_of_indicators_and_keep_a_pipelines_names():
    table = TABLE[["age", "sex", "arm"]]
    indicators = pd.get_dummies(table, drop_first=True)
    expected = quick(bs.JumpHazard).fit(indicators, y).predict(indicators)
    assert_array_equal(quick(bs.JumpHazard).fit(table, y).predict(table), expected)
    select = make_column_transformer(("passthrough", ["sex", "age"]), verbose_feature_names_out=False)
    pipeline = make_pipeline(select, quick(bs.JumpHazard)).fit(TABLE, y)
    assert list(hazard_ratios(pipeline, per={"age": 10}).index) == ["sex[T.m]", "age"]


@pytest.mark.parametrize("formula", [None, "site * age", "C(site, contr.sum) * age"])
def test_an_unseen_level_warns_and_counts_as_the_average_of_the_training_subjects(formula):
    table, weights = TABLE[["site", "age"]], np.where(TABLE["site"] == "north", 3, 1)
    model = quick(bs.PiecewiseExponentialPH, formula=formula).fit(table, y, weights)
    with pytest.warns(UserWarning, match="site.* did not see: 'east'"):
        north, south, east = model.predict(pd.DataFrame({"site": ["north", "south", "east"], "age": 70}))
    share_north = np.average(table["site"] == "north", weights=weights)
    assert_allclose(east, share_north * north + (1 - share_north) * south)


def test_text_that_looks_like_numbers_warns_if_it_has_few_values_and_is_refused_otherwise():
    few, many = (pd.DataFrame({"grade": [str(row % n) for row in range(60)]}) for n in (20, 21))
    with pytest.warns(UserWarning, match="numbers stored as text in column 'grade'.*fitted as a factor"):
        assert len(read(few)[0]) == 19
    with pytest.raises(ValueError, match=r"numbers stored as text in column 'grade'.*astype\('category'\)"):
        read(many)
    assert len(read(many.astype("category"))[0]) == len(read(many, formula="C(grade)")[0]) == 20


@pytest.mark.parametrize(
    ("labels", "message"),
    [(["Male", "male ", "Female"], "'Male', 'male ', which differ only"), (["a", "?", "b"], r"na_values=\['\?'\]")],
)
def test_doubtful_levels_draw_a_warning(labels, message):
    with pytest.warns(UserWarning, match=message):
        read(labels)


@pytest.mark.parametrize(
    ("column", "message"),
    [
        ([f"P{row}" for row in range(21)], "'grade' has 21 distinct values in 21 rows.*identifier.*frailty"),
        (pd.Categorical([f"site {row % 201}" for row in range(1000)]), "201 distinct values"),
        ([f"{1 + row % 28:02}/01/2020" for row in range(99)], "dates stored as text in column 'grade'"),
        ([f"2020-01-{1 + row % 28:02} 12:00" for row in range(99)], "dates stored as text"),
        ([f"{1 + row % 28:02}JAN2020" for row in range(99)], "dates stored as text"),
        (["a", None, "b"], "missing values.*'grade'.*missing='impute'"),
        (["a", " ", "b"], "missing values.*'grade'"),
        (["", ""], "only missing values.*'grade'"),
    ],
)
def test_identifiers_and_missing_labels_are_refused(column, message):
    with pytest.raises(ValueError, match=message):
        read(column)


def test_a_column_of_text_that_gives_the_outcome_away_draws_the_usual_warning():
    with pytest.warns(UserWarning, match=r"'state\[T.dead\]' equals y's event flag"):
        quick(bs.PiecewiseExponentialPH).fit(pd.DataFrame({"state": np.where(y["died"], "dead", "alive")}), y)
