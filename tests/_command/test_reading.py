"""Tests of reading files as people save them. Each must give the clean file's data, or a message with the cause."""

import re

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from bayessurv._command.arguments import parse_arguments
from bayessurv._command.datasets import read_datasets

rng = np.random.default_rng(0)
N = 60
TABLE = pd.DataFrame(
    {
        "time": rng.integers(1, 3000, N),
        "event": rng.integers(0, 2, N),
        "age": rng.uniform(20, 80, N).round(1),
        "dose": np.where(np.arange(N) % 7, rng.integers(0, 5, N), np.nan),
        "site": rng.choice(["New York", "None", "Zürich"], N),
    }
)
CSV = TABLE.to_csv(index=False, lineterminator="\n")


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read_all(names, *flags):
    return read_datasets(
        parse_arguments(["select", *names, "--time", "time", "--event", "event", "--out", "o", *flags])
    )


def read(content, *flags, name="trial.csv"):
    """Write a table, a text or bytes to a file, and return the data set that the command reads from it."""
    content = content.to_csv(index=False) if isinstance(content, pd.DataFrame) else content
    with open(name, "wb") as file:
        file.write(content.encode() if isinstance(content, str) else content)
    return read_all([name], *flags)[0]


def assert_clean(dataset):
    assert dataset.error is None and not dataset.warnings
    X = dataset.X.rename(columns=str.lower).astype({"site": object})
    pd.testing.assert_frame_equal(X, TABLE[["age", "dose", "site"]].astype({"site": object}), check_exact=True)
    pd.testing.assert_frame_equal(dataset.y, TABLE[["event", "time"]].astype({"event": bool, "time": float}))


def in_cell(column, value, row=3):
    return TABLE.astype({column: object}).assign(
        **{column: lambda table: table[column].mask(table.index == row, value)}
    )


SAME = {
    "clean": CSV,
    "semicolons": CSV.replace(",", ";"),
    "tabs": CSV.replace(",", "\t"),
    "bars": CSV.replace(",", " | "),
    "spaces": TABLE.to_csv(index=False, sep=" ", na_rep="NA"),
    "byte-order mark": "\ufeff" + CSV,
    "Windows": CSV.replace("\n", "\r\n"),
    "old Mac": CSV.replace("\n", "\r"),
    "empty rows": "\n,,\n" + CSV.replace("\n", "\n\n,,,,\n", 4),
    "title": 'The time and event of each patient\n"Exported, 2020"; by us\n\n' + CSV.replace(",", ";"),
    "names": CSV.replace("time,event,age", " TIME ,Event\u00a0,AGE ", 1),
    "footer": CSV + "Total,31,,,\n1500,0,50,2,Median\nSource: our clinic, in spring\n",
    "units": CSV.replace("\n", "\n(days),(0/1),(years),,\n", 1),
    "joined files": CSV.replace("\n", "\n" + CSV.partition("\n")[0] + "\n", 1),
    "last separator": CSV.replace("\n", ",\n"),
    "row numbers": TABLE.to_csv(),
    "booleans": TABLE.assign(event=np.where(TABLE["event"], "TRUE", "false")),
    "thousands by spaces": TABLE.assign(time=[f"{time:,}".replace(",", "\u202f") for time in TABLE["time"]]),
    **{f"missing as {mark}": TABLE.to_csv(index=False, na_rep=mark) for mark in ("NA", ".", "#N/A", "-", "unknown")},
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_a_text_file_as_people_save_it_gives_the_clean_data(content):
    assert_clean(read(content))


def test_every_format_gives_the_same_data():
    with pd.ExcelWriter("a.xlsx") as workbook:
        pd.DataFrame({"About": ["the trial"]}).to_excel(workbook, sheet_name="Notes")
        TABLE.astype({"age": str}).to_excel(workbook, sheet_name="Data", index=False, startrow=3, startcol=1)
    TABLE.to_parquet("b.PARQUET")
    TABLE.astype({"age": "float32", "site": "category"}).to_stata("c.dta", write_index=False, version=118)
    pyreadstat.write_xport(TABLE.rename(columns=str.upper), "d.xpt", file_format_version=5)
    datasets = read_all(["a.xlsx", "b.PARQUET", "c.dta", "d.xpt"])
    for dataset in datasets:
        assert_clean(dataset)
    assert "on the sheet 'Data'" in " ".join(datasets[0].notes)


def coded(events, censored):
    return TABLE.assign(event=np.where(TABLE["event"], events, censored))


AMBIGUOUS = [
    (
        TABLE.to_csv(index=False, sep=";", decimal=","),
        r"'age' has '\d+,\d' in line 2. Add --decimal ','",
        "--decimal ,",
    ),
    (TABLE.assign(time=[f"{time:,}" for time in TABLE["time"]]), "'time' has '.,...'.*--decimal '.'", "--decimal ."),
    (coded(2, 1), "'event' is not just 0 and 1: it has '2' in line.*--event-value", "--event-value 2.0"),
    (coded("Dead ", "alive"), "'event'.*'Dead' in line.*--event-value", "--event-value dead"),
    (coded("1", "-"), "'event'.*'-' in line.*--event-value", "--event-value 1"),
    (coded("x", ""), "'event' has only blanks and 'x'.*--event-value 'x'", "--event-value x"),
    (CSV.encode("cp1252"), "not in the encoding utf-8.*--encoding cp1252", "--encoding cp1252"),
    (CSV.encode("utf-16"), "--encoding utf-16", "--encoding utf-16"),
    (TABLE.assign(crp=["<0.5", *np.arange(1, N) / 7]), "'crp'.*'<0.5' in line 2.*--drop 'crp'", "--drop CRP"),
    (
        TABLE.join(TABLE["age"].rename("x")).join(
            TABLE["dose"].rename("x "),
        ),
        "named 'x'.*--drop",
        "--drop x",
    ),
]


@pytest.mark.parametrize(("content", "message", "flags"), AMBIGUOUS, ids=[case[2] for case in AMBIGUOUS])
def test_an_ambiguous_file_gets_a_message_whose_flag_settles_it(content, message, flags):
    assert re.search(message, read(content).error)
    assert_clean(read(content, *flags.split()))


def test_points_for_thousands_are_not_taken_for_decimals():
    table = TABLE[["event"]].assign(time=[f"{time:,}".replace(",", ".") for time in TABLE["time"]])
    assert "--decimal ',' if the point marks thousands" in read(table).error
    assert read(table, "--decimal", ",").y["time"].tolist() == TABLE["time"].tolist()
    assert "does not fit --decimal ','" in read(CSV, "--decimal", ",").error


def test_a_flag_whose_name_says_censored_must_be_confirmed():
    table = TABLE.assign(event=1 - TABLE["event"]).rename(columns={"event": "CNSR"})
    assert "--event-value 0" in read(table, "--event", "cnsr").error
    assert_clean(read(table, "--event", "cnsr", "--event-value", "0"))


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        ("", "", "The file is empty"),
        ("time,event\n", "", "no rows of data"),
        (CSV.partition("\n")[2], "", "Give the file a header|--time names the column 'time'"),
        (CSV.replace("event", "events"), "", "--event names the column 'event'.*Did you mean 'events'"),
        (CSV, "--strata region", "--strata names the column 'region'"),
        (CSV, "--drop agee", "--drop names the column 'agee'.*Did you mean 'age'"),
        (CSV, "--strata time", "must each name a different column"),
        (CSV, "--formula time", "needs the column 'time'"),
        (CSV, "--event-value 7", "never has the value '7'"),
        (CSV + "5,1,40,5,2,Oslo\n", "", "5 names, but line 62 has 6 cells"),
        (CSV.replace("None", '"None', 1), "", "quotation mark on line .* is never closed"),
        (TABLE.to_csv(index=False, sep=" "), "", "line 2 has 4 cells.*write NA"),
        (in_cell("time", -4), "", "'time' has -4 in line 5"),
        (in_cell("time", "12 weeks"), "", "'time' must hold times.*'12 weeks' in line 5"),
        (TABLE.assign(time="2020-01-05"), "", "days from each row's start"),
        (TABLE.assign(time=TABLE["time"].where(TABLE["event"] == 1)), "", "'time' is missing in .* could bias"),
        (TABLE.assign(start=5000), "--entry start", "'start' has 5000 in line 2, which is not before"),
    ],
    ids=range(17),
)
def test_a_bad_file_gets_a_message_with_the_cause(content, flags, message):
    assert re.search(message, read(content, *flags.split()).error)


def test_files_that_are_not_what_their_names_say_are_refused():
    for name in ("a.xlsx", "a.xls", "a.parquet", "a.dta", "a.sas7bdat", "a.xpt"):
        assert f"{name}: It cannot be read as a" in read(CSV, name=name).error
    assert "extension" in read(CSV, name="a.docx").error
    assert [dataset.error for dataset in read_all(["gone.csv"])] == ["gone.csv: There is no such file."]


def test_a_few_rows_without_an_outcome_are_left_out_with_a_warning():
    for column, value in (("time", ""), ("event", "NA"), ("event", "unknown")):
        dataset = read(in_cell(column, value))
        assert dataset.warnings == [
            f"'{column}' is missing in 1 of 60 rows, first in line 5. Those rows were left out."
        ]
        assert dataset.X["age"].tolist() == TABLE["age"].drop(3).tolist() and len(dataset.y) == N - 1


def test_identifiers_and_dates_are_left_out_and_real_columns_are_kept():
    days = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 900, N), unit="D")
    left_out = {
        "PatientID": rng.permutation(10**4)[:N],
        "study no": rng.permutation(10**4)[:N],
        "serial": rng.permutation(N) + 500,
        "label": [f"P-{index}" for index in range(N)],
        "seen": days,
        "written": days.strftime("%b %d, %Y"),
        "packed": days.strftime("%Y%m%d"),
        "start_date": rng.integers(43000, 45000, N),
        "month": days.strftime("%b-%y"),
        "TRTSDT": rng.integers(21000, 23000, N),
        "SEQN": rng.permutation(10**4)[:N],
        "same": 1,
        "blank": "",
    }
    kept = {"thyroid": np.arange(N) % 4, "site_id": np.resize(["A", "B"], N)}
    kept |= {name: 10**6 + rng.permutation(10**6)[:N] for name in ("salary", "lipid", "cost_paid", "cell_number")}
    dataset = read(TABLE.assign(**left_out, **kept))
    assert list(dataset.X) == ["age", "dose", "site", *kept] and not dataset.warnings
    assert all(repr(name) in " ".join(dataset.notes) for name in left_out)
    assert list(read(TABLE.assign(**left_out), "--formula", "serial").X) == ["serial"]
    assert list(read(TABLE.assign(**left_out), "--formula", ". - seen - serial - age").X) == ["dose", "site"]
    assert "may be dates" in read(TABLE.assign(seen=left_out["start_date"])).warnings[0]


def test_a_formula_finds_its_columns_in_any_letter_case_and_ignores_the_rest():
    table = in_cell("dose", "1,5").rename(columns={"age": "AGE ", "site": "Home Town"})
    assert list(read(table, "--formula", "np.log(age) + C(`home town`)").X) == ["age", "home town"]
    assert list(read(TABLE.assign(id=range(N)), "--formula", ". + I(age > 50)", "--strata", "SITE").X) == [
        "age",
        "dose",
        "SITE",
    ]


def test_a_subjects_rows_stay_together_and_draw_a_warning_unless_a_flag_explains_them():
    twice = TABLE.assign(id=np.arange(N) // 2, start=0)
    for flags in ([], ["--formula", "age"]):
        assert "'id' has 30 values in 60 rows" in read(twice, *flags).warnings[0]
    start_stop = read(twice, "--entry", "start")
    assert not start_stop.warnings and start_stop.subjects.tolist() == twice["id"].tolist()
    assert not read(twice, "--frailty", "id").warnings and read(TABLE.assign(id=range(N))).subjects is None


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (in_cell("dose", "2b"), "'dose' looks like numbers, but has '2b' in line 5.*as a category"),
        (TABLE.assign(grade=np.resize(["-", 1, 2], N)), "'grade' has '-' in line 2, which counts as missing"),
        (TABLE.assign(smoker=np.resize(["x", ""], N)), "'smoker' has only blanks and 'x'"),
        (TABLE.assign(months=(TABLE["time"] / 30.44).round()), "'months' is nearly a copy of the time.*--drop"),
        (CSV + "5,1,40\n", "5 names, but line 62 has 3 cells"),
    ],
    ids=range(5),
)
def test_a_doubtful_column_or_row_draws_a_warning(content, message):
    (warning,) = read(content).warnings
    assert re.search(message, warning)


def test_what_only_looks_like_a_total_a_number_or_a_missing_value_is_not_lost_in_silence():
    table = TABLE.assign(site=np.resize(["1.1", "1.10"], N), region=np.resize(["NA", "EU", "AS"], N))
    table.insert(0, "surgery", ["partial"] * 40 + ["total"] * 20)
    dataset = read(table, "--strata", "site")
    assert len(dataset.X) == N and dataset.X["site"].nunique() == 2
    assert "In the column 'region', 'NA' counts as missing" in " ".join(dataset.notes)
    words = in_cell("event", "Unknown").replace({"event": {0: "alive", 1: "dead"}})
    assert len(read(words, "--event-value", "dead").y) == N - 1


def test_a_labelled_event_in_stata_is_named_by_its_label_or_its_code():
    TABLE.to_stata("a.dta", write_index=False, version=118, value_labels={"event": {0: "Alive", 1: "Dead"}})
    assert "'Alive', 'Dead'" in read_all(["a.dta"])[0].error
    for value in ("dead", "1"):
        assert_clean(read_all(["a.dta"], "--event-value", value)[0])


def test_files_with_one_name_become_different_data_sets():
    paths = ["north/trial.csv", "south/Trial.csv", "north/trial.tsv", "other.csv", "north/../other.csv"]
    assert [dataset.name for dataset in read_all(paths)] == ["trial.csv", "Trial", "trial.tsv", "other"]
    assert [dataset.name for dataset in read_all(["a/x/t.csv", "b/x/T.csv"])] == ["a_x_t", "b_x_T"]
