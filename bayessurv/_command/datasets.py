"""Turning the files that the command names into data sets with distinct names."""

from collections import Counter
from pathlib import Path

import pandas as pd

from .._input.formula.parsing import parse_formula
from .._input.labels import listed
from .._warnings import recorded_warnings
from ..model_selection._fits import describe_error
from ..model_selection._selection import DataSet
from .arguments import Options
from .cells import cleaned, read_column
from .covariates import read_covariates
from .files import Remarks, read_table
from .names import find, matches, names_in_formula, no_such_column
from .outcome import read_outcome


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
            X, y = _read_X_and_y(path, options, remarks, n_files)
        except Exception as error:
            # However one file fails, the results of the others are still wanted.
            message = str(error) if isinstance(error, ValueError) else describe_error(error)
            return DataSet(name, error=f"{path}: {message}")
    remarks.notes.extend(f"The file's reader warned: {message}" for message, _ in dict.fromkeys(caught))
    if options.quick:
        remarks.notes.append("This was a quick run, with short chains and no tuning. For final results, omit --quick.")
    return DataSet(name, X, y, None, remarks.notes, remarks.warnings, options.time)


def _read_X_and_y(path: Path, options: Options, remarks: Remarks, n_files: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    table = read_table(path, options, remarks)
    # A column that a flag or the formula names takes that spelling, so that the models can find it.
    spellings = {find(flag, name, list(table.columns)): name for flag, name in options.columns.items()}
    if len(spellings) < len(options.columns):
        raise ValueError(f"{', '.join(options.columns)} must each name a different column.")
    table = table.drop(columns=list(_dropped(table, options, remarks, n_files).difference(spellings)))
    in_formula = names_in_formula(options.formula or "")
    for name in in_formula:
        if len(found := matches(name, table.columns)) == 1:
            spellings.setdefault(found[0], name)
    table = table.rename(columns=spellings)

    labels = [name for name in (options.strata, options.frailty) if name]
    # The time of entry is known at the start, so a formula may use it. Nothing else of the outcome may be a covariate.
    reserved = {options.time, options.event, *labels, *{options.entry} - {*in_formula}}
    wanted = [name for name in table.columns if name not in reserved]
    if options.formula:
        expressions = parse_formula(options.formula, [*wanted, *labels], labels).expressions.values()
        wanted = [name for name in wanted if name in in_formula or any(name in part.columns for part in expressions)]
    if repeated := [name for name, count in Counter(wanted).items() if count > 1]:
        raise ValueError(f"Several columns are named {listed(repeated)}. Rename them, or leave them out with --drop.")

    table = pd.DataFrame({name: cleaned(table[name]) for name in [*options.columns.values(), *wanted]})
    y = read_outcome(table, options, remarks)
    table = table.loc[y.index]
    columns = read_covariates(table[wanted], in_formula, options, remarks)
    columns |= {name: read_column(table[name], options.decimal).values for name in labels}
    return pd.DataFrame(columns, y.index).reset_index(drop=True), y.reset_index(drop=True)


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
