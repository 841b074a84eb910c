"""CSV files as people and spreadsheets save them. Following the advice in an error must give the right fit."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import bayessurv as bs
from bayessurv._input.design import Design
from tests.support.helpers import ignore_convergence_warning, make_data, quick

pytestmark = ignore_convergence_warning
_values, _outcome = make_data(30, decimals=2)
TABLE = pd.DataFrame({"status": 1 * _outcome["event"], "time": _outcome["time"], "dose": _values[:, 0].round(1)})
TABLE["cells"] = (_values[:, 1] * 1e6).round().astype(int)
LINES = TABLE.to_csv(index=False).splitlines()


def fit(table):
    """Fit a table whose first two columns are the outcome, and whose other columns are covariates."""
    return quick(bs.PiecewiseExponentialPH).fit(table.iloc[:, 2:], table.iloc[:, :2])


def csv_with_formatted_counts(write, sep):
    """Return TABLE as CSV text, with the large counts in its column "cells" formatted by the function `write`."""
    return TABLE.assign(cells=TABLE["cells"].map(write)).to_csv(index=False, sep=sep)


@pytest.mark.parametrize(
    ("text", "known"),
    [
        (TABLE.to_csv(index=False, sep=";", decimal=","), {"sep": ";"}),
        (TABLE.to_csv(index=False, sep=";"), {}),
        (TABLE.to_csv(index=False, sep="\t"), {}),
        (csv_with_formatted_counts("{:,}".format, ","), {}),
        (csv_with_formatted_counts(lambda count: f"{count:,}".replace(",", " "), ";"), {"sep": ";"}),
        (csv_with_formatted_counts(lambda count: f"{count:,}".replace(",", "'"), ";"), {"sep": ";"}),
    ],
    ids=["decimal commas", "semicolons", "tabs", "thousands", "spaces", "apostrophes"],
)
def test_the_first_read_csv_option_that_an_error_suggests_reads_the_file_correctly(text, known):
    with pytest.raises(ValueError, match="read_csv") as error:
        fit(pd.read_csv(io.StringIO(text), **known))
    name, value = re.search(r"read_csv\(\.\.\., (\w+)=('.+?'|\".\")", str(error.value)).groups()
    assert_array_equal(fit(pd.read_csv(io.StringIO(text), **known, **{name: eval(value)})).coef_, fit(TABLE).coef_)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["Trial 7,,,", ",,,", *LINES], "'status' in row 1.*title above its header.*skiprows"),
        ([*LINES[:9], ",,,", *LINES[9:], ",,,"], r"2 rows with both.*row 8.*dropna\(how='all'\)"),
        ([*LINES, "Total,,,"], "'Total' in row 30"),
        ([line + "," for line in LINES], "only missing values.*'Unnamed: 4'"),
        ([*LINES, "1,2,.,7"], r"'dose', such as '\.' in row 30.*na_values=\['\.'\]"),
        ([*LINES, ".,2,1,7"], r"y's column 'status'.*'\.' in row 30.*na_values"),
    ],
)
def test_titles_totals_blank_lines_and_missing_marks_are_named_in_the_error(lines, message):
    # A column with few values becomes a factor and draws a warning, which the tests turn into an exception.
    with pytest.raises((ValueError, UserWarning), match=message) as error:
        fit(pd.read_csv(io.StringIO("\n".join(lines))))
    assert "CompetingRisks" not in str(error.value)


def test_spaces_after_the_commas_do_no_harm():
    text = TABLE[["time", "dose"]].set_axis(["lower", "entry"], axis=1).assign(entry=0, upper=9).to_csv(index=False)
    spaced, plain = (pd.read_csv(io.StringIO(content)) for content in (text.replace(",", ", "), text))
    model = quick(bs.JumpHazard).fit(None, TABLE.iloc[:, :2])
    assert model.score(None, spaced) == model.score(None, plain)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["1,5", "2", "3,25", "4"], "'1,5' in row 0.*decimal=','"),
        (["7", " 12", "3", "4"], "' 12' in row 1.*to_numeric"),
        (["7", "12", "NA", "4"], r"'NA' in row 2.*na_values=\['NA'\]"),
        ([7, ".", ".", "."], r"'\.' in row 1.*na_values"),
        (["7", "1,234", "3", "4"], "decimal=','.*thousands=','"),
        (["7", "1,234", "1.234,5", "4"], r"'1\.234,5'.*thousands='\.'"),
        (["7%", "12%", "3%", "4%"], "'7%'.*Remove the signs"),
        (["7", "#DIV/0!", "3", "4"], r"na_values=\['#DIV/0!'\]"),
        (["7", "3a", "3", "4"], "'3a' in row 1. Correct such cells"),
        (["7", "61,3", "3", "4"], r"decimal=','\)\."),
        (["7", "<0.5", "3", "4"], "'<0.5' in row 1.*Correct"),
    ],
)
@pytest.mark.parametrize("dtype", [object, "string"])
def test_numbers_stored_as_text_get_the_right_advice_in_every_argument(cells, message, dtype):
    text, model, y = pd.Series(cells, dtype=dtype), bs.PiecewiseExponentialPH(), TABLE.iloc[:4, :2]
    fitted = quick(bs.PiecewiseExponentialPH).fit(TABLE[["dose"]], TABLE.iloc[:, :2])
    for table in (pd.DataFrame({"arm": list("abab"), "dose": text}), text.to_numpy()[:, None]):
        with pytest.warns(UserWarning, match=message):
            Design.learn("A test", table)
    for call in (
        lambda: model.fit(None, y.assign(time=text)),
        lambda: model.fit(None, y, text),
        lambda: fitted.predict(text.to_frame("dose")),
        lambda: fitted.predict_draws(TABLE[["dose"]], text),
    ):
        with pytest.raises(ValueError, match=message):
            call()


@pytest.mark.parametrize(
    "cells", [["T1", "T2", "3", "T1"], ["<50", "50-60", ">60", "<50"], ["none", "unknown", "some"]]
)
def test_true_categories_are_factors_without_a_warning(cells):
    assert len(Design.learn("A test", pd.DataFrame({"stage": cells}))[0].names) == 2


def test_causes_stored_as_text_and_blank_rows_get_advice():
    causes = pd.DataFrame({"status": ["0", "1", "2", "."], "time": [1, 2, 3, 4]})
    with pytest.raises(ValueError, match=r"numbers stored as text, such as '\.'\. .*na_values"):
        bs.CompetingRisks(bs.JumpHazard()).fit(None, causes)
    with pytest.raises(ValueError, match="blank rows"):
        bs.CompetingRisks(bs.JumpHazard()).fit(None, causes.reindex(range(5)))
    with pytest.raises(ValueError, match="first is row 1.*blank rows"):
        fit(TABLE).predict(pd.DataFrame({"dose": [1, np.nan], "cells": [9e5, np.nan]}))
