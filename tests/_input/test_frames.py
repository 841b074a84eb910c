"""Polars and Arrow tables must give the results and the errors that pandas tables give."""

import subprocess
import sys
from datetime import date, datetime, time
from decimal import Decimal

import joblib
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal
from sklearn.compose import make_column_transformer
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, OneHotEncoder

import bayessurv as bs
from bayessurv._input.outcome import read_outcome
from bayessurv.inspection import Posterior, average, check_proportional_hazards, contrast, hazard_ratios, residuals
from bayessurv.model_selection import EventStratifiedKFold, compare, dic_search
from bayessurv.plotting import plot_calibration, plot_survival
from bayessurv.simulate import from_prior
from tests.support.helpers import (
    EVERY_FEATURE,
    curves,
    every_estimator,
    ignore_convergence_warning,
    make_study,
    make_visits,
    quick,
)

pytestmark = ignore_convergence_warning
X, _late = make_study()
X["site"] = pd.Categorical(X["site"], ["south", "north"], ordered=True)
LATE = pd.DataFrame(_late)
y = pd.DataFrame({"event": LATE["event"], "time": LATE["time"] - LATE["entry"]})


def arrow(table):
    return pa.Table.from_pandas(table, preserve_index=False)


CONVERTERS = {
    "polars": lambda table: pl.from_pandas(table).cast({pl.Categorical: pl.Enum(["south", "north"])}),
    "arrow": arrow,
    "arrow batch": lambda table: arrow(table).to_batches()[0],
    "pandas on arrow": lambda table: arrow(table).to_pandas(types_mapper=pd.ArrowDtype),
}
every_converter = pytest.mark.parametrize("convert", CONVERTERS.values(), ids=CONVERTERS)


@every_estimator
def test_every_estimator_fits_polars_and_arrow_tables_and_then_predicts_from_pandas(cls):
    table = X[["dose", "age"]]
    expected = curves(quick(cls).fit(table, LATE), table, [1])
    for convert in (CONVERTERS["polars"], arrow):
        model = quick(cls).fit(convert(table), convert(LATE))
        assert list(model.feature_names_in_) == ["dose", "age"]
        assert_array_equal(curves(model, table, [1]), expected)
        with pytest.raises(ValueError, match="same order"):
            model.predict(convert(table[["age", "dose"]]))


def answers(convert):
    """Return the results of many public functions, on tables that `convert` has made from pandas tables."""
    rows, outcome, extra_columns = (
        convert(X),
        convert(LATE),
        convert(pd.DataFrame({"n": 1 + X["family"], "since": X["age"] / 9})),
    )
    model = quick(bs.JumpHazard, **EVERY_FEATURE).fit(rows, outcome, extra_columns["n"])
    causes = convert(y.assign(event=np.array(["censored", "a", "b"])[y["event"] * (1 + X["family"] % 2)]).round(1))
    competing = bs.CompetingRisks(quick(bs.JumpHazard, strata="site")).fit(rows, causes)
    plots = [plot_survival(model, rows, outcome, by=by, times=[1, 2]) for by in ("site", rows["site"])]
    prior = bs.PiecewiseExponentialPH(intervals=[1], alpha0=2, alpha1=3, coef_scale=0.5, strata="site")
    return [
        [*model.strata_, *model.frailty_groups_, *model.coef_names_, *competing.causes_],
        [text.get_text() for ax in plots for text in ax.get_legend().get_texts()],
        [line.get_ydata()[-1] for ax in (*plots, plot_calibration(model, rows, outcome, 1)) for line in ax.lines],
        model.predict_draws(rows, extra_columns["n"][:2], given=extra_columns["since"]),
        [model.score(rows, outcome, extra_columns["n"]), *model.dic(rows, outcome), competing.score(rows, causes)],
        contrast(model, rows, rows[:9], [1]),
        average(competing, rows, [1], cause="a", sample_weight=extra_columns["n"]),
        residuals(model, rows, outcome),
        check_proportional_hazards(model, rows, outcome),
        from_prior(prior, rows, 2, random_state=0)[0],
        next(EventStratifiedKFold(3).split(rows, causes, rows["family"]))[1],
        read_outcome(convert(make_visits()[1])).lower,
    ]


@pytest.fixture(scope="module")
def answers_from_pandas():
    return answers(pd.DataFrame)


@every_converter
def test_labels_causes_inspection_and_plots_match_those_from_pandas(convert, answers_from_pandas):
    for actual, expected in zip(answers(convert), answers_from_pandas, strict=True):
        assert_array_equal(actual, expected)


@pytest.mark.parametrize("convert", [CONVERTERS["polars"], arrow], ids=["polars", "arrow"])
def test_pipelines_searches_and_compare_match_those_from_pandas(convert):
    def run(rows, outcome):
        encode = make_column_transformer((OneHotEncoder(drop="first"), ["site"]), (MinMaxScaler(), ["dose", "age"]))
        pipeline = make_pipeline(encode, quick(bs.PiecewiseExponentialPH))
        search = GridSearchCV(pipeline, {}, cv=EventStratifiedKFold(2), error_score="raise").fit(rows, outcome)
        models = {"pipeline": pipeline, "labels": quick(bs.JumpHazard, strata="site", frailty="family")}
        table = compare(models, rows, outcome, cv=2, groups=rows["family"], random_state=0)
        assert table["error"].isna().all()
        by_dic = Posterior(dic_search(pipeline, {}, rows, outcome))
        return table.drop(columns="fit_seconds"), hazard_ratios(search), by_dic.summary()

    for actual, expected in zip(run(convert(X), convert(y)), run(X, y), strict=True):
        assert_frame_equal(actual, expected)


@pytest.mark.study
def test_polars_does_not_hang_in_forked_workers():
    rows, outcome, model = CONVERTERS["polars"](X), pl.from_pandas(y), quick(bs.JumpHazard, strata="site")

    def run(n_jobs):
        table = compare({"ours": model}, rows, outcome, cv=2, n_jobs=n_jobs, random_state=0, verbose=1)
        return [*table["concordance"], dic_search(model, {}, rows, outcome, n_jobs).score(rows, outcome)]

    # The serial run comes first, so that Polars has started its threads before the fork.
    serial = run(None)
    with joblib.parallel_config(backend="multiprocessing"):
        assert run(2) == serial


def in_each_library(**columns):
    """Return the columns as an Arrow table, a Polars table, and a pandas table with Arrow's types."""
    table = pa.table(columns)
    return table, pl.from_arrow(table), table.to_pandas(types_mapper=pd.ArrowDtype)


@pytest.mark.parametrize(
    ("column", "message"),
    [
        ([date(2020, 1, 1), date(2021, 1, 1)], "dates"),
        (pa.array([date(2020, 1, 1), None], pa.date64()), "dates"),
        (pa.array([datetime(2020, 1, 1)] * 2, pa.timestamp("us", "UTC")), "dates"),
        ([time(1), time(2)], "dates"),
        (pa.array([1, 2], pa.duration("s")), "durations"),
        (pa.array(["1", None]).dictionary_encode(), "missing"),
        (["a", None], "missing"),
        ([1, None], "missing"),
        ([True, None], "missing"),
        ([None, None], "missing"),
        ([[1], [2]], "not real numbers"),
        ([{"a": 1}, {"a": 2}], "not real numbers"),
    ],
)
def test_unusable_columns_are_refused_by_name_in_each_library(column, message):
    for table in in_each_library(fine=[1.0, 2.0], odd=column):
        with pytest.raises((ValueError, TypeError), match=f"{message}.* column 'odd'"):
            bs.JumpHazard().fit(table, [(True, 1), (False, 2)])


def test_an_arrow_dictionary_of_numbers_is_categorical_and_its_nulls_are_missing():
    table = pa.table({"odd": pa.array([3, None]).dictionary_encode()})
    for rows in (table, table.to_pandas(types_mapper=pd.ArrowDtype)):
        with pytest.raises(ValueError, match="missing values.* column 'odd'"):
            bs.JumpHazard().fit(rows, [(True, 1), (False, 2)])
        with pytest.raises(ValueError, match="1 missing value in the label column"):
            bs.JumpHazard(frailty="odd").fit(rows, [(True, 1), (False, 2)])
        with pytest.raises(ValueError, match="groups has missing"):
            list(EventStratifiedKFold(2).split(None, [(True, 1), (False, 2)], rows["odd"]))


def test_durations_float32_and_decimals_are_read_as_times_but_dates_are_refused():
    for column in (pa.array([8640, 25920], pa.duration("s")), np.float32([0.1, 0.3]), [Decimal("0.1"), Decimal("0.3")]):
        for table in in_each_library(event=[True, False], time=column):
            assert read_outcome(table).time.tolist() == [0.1, 0.3]
    for table in in_each_library(event=[True], time=[date(2020, 1, 1)]):
        with pytest.raises(ValueError, match="'time' holds dates"):
            read_outcome(table)


def test_a_column_of_structs_keeps_its_names():
    for column in (pl.from_pandas(LATE).to_struct(), arrow(LATE).to_struct_array()):
        assert_array_equal(read_outcome(column).entry, LATE["entry"])


def test_a_lazy_table_must_be_collected():
    rows, outcome = pl.from_pandas(X[["age"]]), pl.from_pandas(y)
    for call in (bs.JumpHazard().fit, lambda X, y: compare({}, X, y)):
        with pytest.raises(ValueError, match="X is a lazy table.*collect"):
            call(rows.lazy(), outcome)
        with pytest.raises(ValueError, match="y is a lazy table.*collect"):
            call(rows, outcome.lazy())


@pytest.mark.study
def test_polars_needs_no_arrow():
    code = """
import sys
class NoArrow:
    def find_spec(self, name, *rest):
        if name == "pyarrow":
            raise ModuleNotFoundError(name)
sys.meta_path.insert(0, NoArrow())
import polars as pl, bayessurv as bs
X, y = bs.datasets.load_rossi()
X = pl.DataFrame(X.to_dict("list")).with_columns(pl.col("fin").cast(pl.String).cast(pl.Categorical))
models = {"ours": bs.PiecewiseExponentialPH(strata="fin", n_chains=1)}
print(bs.model_selection.compare(models, X, pl.DataFrame(y), cv=2)["error"].dropna().tolist())
"""
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "[]\n"
