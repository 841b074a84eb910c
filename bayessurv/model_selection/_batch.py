"""Selecting a model for each of many data sets, and writing the results. `select` and the command share this."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import cloudpickle
import joblib
import pandas as pd

from .._input.arguments import Seed
from .._warnings import Recorded
from ._fits import distinct_warnings, first_error
from ._report import render_report
from ._selection import DataSet, Planner, Selection
from ._store import Store, write_whole

RESULTS, REPORT = "results.csv", "report.html"
# Windows allows none of these characters in a file's name, and no system allows a slash.
_UNSAFE_IN_FILE_NAME = re.compile(r'[<>:"/\\|?*\x00-\x1f\ud800-\udfff]')
# A file's name may have 255 bytes, and a character may take four.
_MOST_CHARACTERS, _MOST_BYTES = 50, 200
# A spreadsheet runs a cell that starts like this as a formula.
_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")


def run_batch(
    datasets: list[DataSet], planner: Planner, out: Path, cv: Any, n_jobs: int | None, random_state: Seed, verbose: bool
) -> list[Selection]:
    """Select a model for each data set, write all files to the folder `out`, and return the selections."""
    store = Store(out / "cache", n_jobs, verbose)
    seed = store.seed(random_state)
    selections = [Selection(dataset, planner, cv, seed) for dataset in datasets]
    fold_tasks = [selection.fold_tasks() for selection in selections]
    results = iter(store.run([task for tasks in fold_tasks for task in tasks], "Cross-validating"))
    for selection, tasks in zip(selections, fold_tasks, strict=True):
        if tasks:
            selection.results = selection.comparison.by_model(list(islice(results, len(tasks))))
    # If a chosen model fails on all the rows, another is chosen, and the loop goes round again.
    while finals := [(selection, *named) for selection in selections for named in selection.final_tasks().items()]:
        fits = store.run([task for _, _, task in finals], "Fitting to all rows")
        for (selection, name, _), fit in zip(finals, fits, strict=True):
            selection.final_fits[name] = fit

    file_names = model_file_names([dataset.name for dataset in datasets])
    for selection, file_name in zip(selections, file_names, strict=True):
        if (chosen := selection.chosen) is None:
            # A model from an earlier run would pass for this run's. The store still has it.
            (out / file_name).unlink(missing_ok=True)
        else:
            # A search has no method that predicts curves, so the model that it found is saved in its place.
            model = selection.final_fits[chosen].model
            write_whole(out / file_name, cloudpickle.dumps(getattr(model, "best_estimator_", model)))
    # The report comes first, since drawing it may add warnings.
    report = render_report(selections, file_names)
    table = results_table(selections).drop(columns="fit_seconds").reset_index()
    csv = table.map(_as_text_cell).to_csv(index=False, lineterminator="\n")
    for name, text in ((RESULTS, csv), (REPORT, report)):
        write_whole(out / name, text.encode(errors="backslashreplace"))
    return selections


def results_table(selections: list[Selection]) -> pd.DataFrame:
    """Return the tables of all data sets as one, indexed by (dataset, model)."""
    tables = [selection.table() for selection in selections]
    keys = [
        (selection.dataset.name, name)
        for selection, table in zip(selections, tables, strict=True)
        for name in table.index
    ]
    rows = [row for table in tables for row in table.to_dict("records")]
    return pd.DataFrame(rows, pd.MultiIndex.from_tuples(keys, names=["dataset", "model"]))


def urgent_problems(selection: Selection) -> Iterator[Recorded]:
    """Yield what a user must hear without opening the report. Each message starts with the data set's name."""
    prefix = f"Data set {selection.dataset.name!r}"
    for message, category in selection.warnings:
        yield Recorded(f"{prefix}: {message}", category)
    if (chosen := selection.chosen) is None:
        yield Recorded(f"{prefix} has no model. {selection.failure}", UserWarning)
        return
    errors = {name: error for name in selection.results if (error := first_error(selection.all_results(name)))}
    if errors:
        name, error = next(iter(errors.items()))
        count = f"{len(errors)} of {len(selection.results)} models failed"
        yield Recorded(f"{prefix}: {count}. The first is {name}, with {error}", UserWarning)
    for message, category in distinct_warnings(selection.all_results(chosen)):
        yield Recorded(f"{prefix}, {chosen}: {message}", category)


def model_file_names(names: list[Any]) -> list[str]:
    """Return the name of the file for each data set's model. No two are equal, even in another letter case."""
    counts = Counter(str(name).casefold() for name in names)
    file_names = []
    for name in names:
        stem = _UNSAFE_IN_FILE_NAME.sub("_", str(name))
        stem = stem if len(stem.encode()) <= _MOST_BYTES else stem[:_MOST_CHARACTERS]
        if stem != str(name) or counts[stem.casefold()] > 1:
            stem += f"-{joblib.hash(repr(name))[:8]}"
        file_names.append(f"{stem}_best.joblib")
    return file_names


def _as_text_cell(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would otherwise run as a formula."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value
