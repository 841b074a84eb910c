"""Turning the files that the command names into data sets with distinct names."""

from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from .._input.formula.parsing import parse_formula
from .._input.labels import listed
from .._warnings import recorded_warnings
from ..model_selection._fits import message_for_user
from ..model_selection._selection import DataSet
from .arguments import Options
from .cells import cleaned, marks_read_as_missing
from .covariates import read_covariates, read_labels
from .files import read_table
from .identifiers import find_subjects, has_identifier_name
from .names import find, matches, names_in_formula, no_such_column
from .outcome import read_outcome
from .remarks import Remarks


def read_datasets(options: Options) -> list[DataSet]:
    """Return a data set for each distinct file. One that cannot be read has the reason as its `error`."""
    paths = list({path.resolve(): path for path in options.files}.values())
    return [_read_dataset(name, path, options, len(paths)) for name, path in zip(_names(paths), paths, strict=True)]


def _names(paths: list[Path]) -> list[str]:
    """Name each data set after its file. Names that clash get the file's extension or folders until they differ."""
    parts = [[part for part in path.absolute().parent.parts[1:] if part != ".."] for path in paths]
    names = [path.stem for path in paths]
    in_one_folder = Counter((path.resolve().parent, path.stem.casefold()) for path in paths)
    for index, path in enumerate(paths):
        if in_one_folder[path.resolve().parent, path.stem.casefold()] > 1:
            names[index] = path.name
    while True:
        counts = Counter(name.casefold() for name in names)
        clashing = [index for index, name in enumerate(names) if counts[name.casefold()] > 1]
        if not any(parts[index] for index in clashing):
            return [f"{name}_{index + 1}" if index in clashing else name for index, name in enumerate(names)]
        for index in clashing:
            if parts[index]:
                names[index] = f"{parts[index].pop()}_{names[index]}"


def _read_dataset(name: str, path: Path, options: Options, n_files: int) -> DataSet:
    remarks = Remarks([f"Read from {path}."])
    with recorded_warnings() as caught:
        try:
            table = _with_names_of_flags(read_table(path, options, remarks), options, remarks, n_files)
            X, y, subjects = _read_study(table, options, remarks)
        except Exception as error:
            # However one file fails, the results of the others are still wanted.
            return DataSet(name, error=f"{path}: {message_for_user(error)}")
    remarks.notes.extend(f"The file's reader warned: {message}" for message, _ in dict.fromkeys(caught))
    if options.quick:
        remarks.notes.append("This was a quick run, with short chains and no tuning. For final results, omit --quick.")
    return DataSet(name, X, y, subjects, None, remarks.notes, remarks.warnings, options.time)


def _with_names_of_flags(table: pd.DataFrame, options: Options, remarks: Remarks, n_files: int) -> pd.DataFrame:
    """Return the table without the columns of --drop, and with its columns spelled as the flags and the formula do."""
    spellings = {find(flag, name, list(table.columns)): name for flag, name in options.columns.items()}
    if len(spellings) < len(options.columns):
        raise ValueError(f"{', '.join(options.columns)} must each name a different column.")
    table = table.drop(columns=list(_dropped(table, options, remarks, n_files).difference(spellings)))
    for name in names_in_formula(options.formula or ""):
        if len(found := matches(name, table.columns)) == 1:
            spellings.setdefault(found[0], name)
    return table.rename(columns=spellings)


def _read_study(
    table: pd.DataFrame, options: Options, remarks: Remarks
) -> tuple[pd.DataFrame, pd.DataFrame, np.ndarray | None]:
    """Return X, y, and each row's subject if some subjects have several rows."""
    wanted = _covariate_names(list(table.columns), options)
    roles = list(options.columns.values())
    # An identifier tells which rows belong together, even if a formula leaves it out.
    unique_names = table.columns.drop_duplicates(keep=False)
    identifiers = [name for name in unique_names if has_identifier_name(name) and name not in roles]
    cells = pd.DataFrame({name: cleaned(table[name]) for name in [*roles, *wanted, *identifiers]})
    y = read_outcome(cells, options, remarks)
    cells = cells.loc[y.index]
    columns = read_covariates(cells[wanted], y, names_in_formula(options.formula or ""), options.decimal, remarks)
    for name, values in columns.items():
        if values.dtype == object and (marks := marks_read_as_missing(table[name])):
            remarks.notes.append(f"In the column {name!r}, {listed(marks)} counts as missing, and not as a category.")
    columns |= {name: read_labels(cells[name], options.decimal) for name in options.labels.values()}
    subjects = find_subjects(cells[identifiers], options, remarks)
    return pd.DataFrame(columns, y.index).reset_index(drop=True), y.reset_index(drop=True), subjects


def _covariate_names(columns: list[str], options: Options) -> list[str]:
    """Return the columns that the formula uses or, without a formula, all those to which no flag gives a role."""
    names = [name for name in columns if name not in options.columns.values()]
    if options.formula:
        # The time of entry is known at the start, so a formula may name it. Its dot does not include it.
        if options.entry in names_in_formula(options.formula):
            names.append(options.entry)
        labels = list(options.labels.values())
        parts = parse_formula(options.formula, [*names, *labels], labels).expressions.values()
        names = [name for name in names if any(name in part.columns for part in parts)]
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise ValueError(f"Several columns are named {listed(repeated)}. Rename them, or leave them out with --drop.")
    return names


def _dropped(table: pd.DataFrame, options: Options, remarks: Remarks, n_files: int) -> set[str]:
    """Return the columns that --drop names. A name that the file lacks is an error, unless another file may have it."""
    dropped = set()
    for name in options.drop:
        dropped |= set(found := matches(name, table.columns))
        if not found:
            message = no_such_column("--drop", name, list(table.columns))
            if n_files == 1:
                raise ValueError(message)
            remarks.warnings.append(message)
    if dropped:
        remarks.notes.append(f"--drop left out {listed(sorted(dropped), len(dropped))}.")
    return dropped
