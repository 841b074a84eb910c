"""Finding the table in a file: its format, its separator, its header and its last row.

The table that results has tidy column names. Its index has each row's place in the file, for messages, and is named
"line" or "row". The cells of a text file or a spreadsheet are left as they were typed.
"""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from .._input.labels import listed
from .arguments import Options
from .cells import is_blank, looks_like_number
from .names import folded, no_such_column, tidy

_TEXT = (".csv", ".tsv", ".tab", ".txt")
_EXCEL = (".xlsx", ".xlsm", ".xls")
_PARQUET, _STATA, _SAS = (".parquet", ".pq"), (".dta",), (".sas7bdat", ".xpt")
# These separators are tried in turn. The space comes last, since a title may have the names of the columns as words.
_SEPARATORS = ",;\t| "
# No table uses this control character as its separator, so with it pandas reads each line as one cell.
_NO_SEPARATOR = "\x1f"
# The header is sought in this many rows at the top.
_MOST_ROWS_ABOVE_HEADER = 1000
_SUMMARY_ROW = re.compile(r"(grand )?(totals?|sum|mean|average):?", re.IGNORECASE)

# The rows of a sheet or a text file, each with its number in the file.
_Rows = list[tuple[int, list]]


@dataclass
class Remarks:
    """What the report should say about a file: `notes` on how it was read, and `warnings` of what may be wrong."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def read_table(path: Path, options: Options, remarks: Remarks) -> pd.DataFrame:
    """Return the table in a file, or raise a ValueError that says what is wrong with the file."""
    suffix = path.suffix.lower()
    if not path.is_file():
        raise ValueError("It is a folder. Name the files in it." if path.is_dir() else "There is no such file.")
    if suffix not in (known := _TEXT + _EXCEL + _PARQUET + _STATA + _SAS):
        raise ValueError(f"The format is taken from the file's extension, which must be one of {', '.join(known)}.")
    if not path.stat().st_size:
        raise ValueError("The file is empty.")
    content = _load(path, suffix, options.encoding)
    if suffix in _TEXT:
        return _table_below_header(_rows_by_separator("\n".join(content["line"])), "line", options, remarks)[1]
    if suffix in _EXCEL:
        sheets = ((name, list(enumerate(sheet.to_numpy().tolist(), 1))) for name, sheet in content.items())
        sheet_name, table = _table_below_header(sheets, "row", options, remarks)
        if len(content) > 1:
            remarks.notes.append(f"Of its {len(content)} sheets, only {sheet_name!r} was read.")
        return table
    table = content.reset_index() if any(content.index.names) else content
    table = table.set_axis([*map(tidy, table.columns)], axis=1)
    return table.set_axis(pd.RangeIndex(1, len(table) + 1, name="row")).dropna(how="all")


def _load(path: Path, suffix: str, encoding: str) -> Any:
    """Return what pandas reads from the file: the lines of a text, the sheets of a workbook, or else the table."""
    try:
        if suffix in _TEXT:
            return pd.read_csv(
                path, encoding=encoding, sep=_NO_SEPARATOR, names=["line"], dtype=str, na_filter=False,
                quoting=csv.QUOTE_NONE, skip_blank_lines=False, index_col=False,
            )  # fmt: skip
        if suffix in _EXCEL:
            return pd.read_excel(path, sheet_name=None, header=None, dtype=object, na_filter=False)
        if suffix in _PARQUET:
            return pd.read_parquet(path)
        return pd.read_stata(path) if suffix in _STATA else pd.read_sas(path, encoding=encoding)
    except UnicodeError as error:
        raise ValueError(
            f"Its text is not in the encoding {encoding}. Name the right one, as in --encoding cp1252 for a CSV file "
            "from Excel on Windows, or --encoding utf-16 for Excel's 'Unicode Text'."
        ) from error
    except ImportError as error:
        advice = "Install it with `pip install pyarrow`." if suffix in _PARQUET else str(error)
        raise ValueError(f"Reading {suffix} files needs a further package. {advice}") from error
    except Exception as error:
        # Each reader has errors of its own for a damaged file.
        raise ValueError(f"It cannot be read as a {suffix} file: {tidy(error) or type(error).__name__}") from error


def _rows_by_separator(text: str) -> Iterator[tuple[str, _Rows]]:
    """Yield the text's rows as each of the possible separators would split them."""
    for separator in _SEPARATORS:
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        rows: _Rows = []
        # A row is numbered by its first line, since a quoted cell may go on over several.
        first_line = 1
        try:
            for cells in reader:
                rows.append((first_line, cells))
                first_line = reader.line_num + 1
        except csv.Error as error:
            raise ValueError(f"A quotation mark on line {first_line} is never closed. Correct that line.") from error
        yield separator, rows


def _table_below_header(
    readings: Iterator[tuple[str, _Rows]], unit: str, options: Options, remarks: Remarks
) -> tuple[str, pd.DataFrame]:
    """Return the name of the first reading that has a header, and its table. A reading is a sheet or a separator.

    The header is the first row with the columns of --time and --event. `unit` is what a message calls a row.
    """
    wanted = {folded(options.time), folded(options.event)}
    # Without a header, the message shows the row that comes closest: it has one of the columns, or the most words.
    closest: tuple[tuple[int, int], list[str]] = (0, 0), []
    for name, rows in readings:
        for position, (_, cells) in enumerate(rows[:_MOST_ROWS_ABOVE_HEADER]):
            words = [tidy(cell) for cell in cells if not (is_blank(cell) or looks_like_number(cell))]
            n_found = len(wanted & {folded(cell) for cell in cells})
            if n_found == len(wanted):
                return name, _as_table(cells, rows[position + 1 :], unit, remarks)
            if name != " " and (n_found, len(words)) > closest[0]:
                closest = (n_found, len(words)), words
    columns = closest[1]
    if not columns:
        raise ValueError(f"No {unit} has the names {options.time!r} and {options.event!r}. Give the file a header.")
    flag = "--event" if folded(options.time) in map(folded, columns) else "--time"
    raise ValueError(no_such_column(flag, options.columns[flag], columns))


def _as_table(header: list, rows: _Rows, unit: str, remarks: Remarks) -> pd.DataFrame:
    """Return the rows as a table, without blank rows, repeats of the header, and units, notes or totals at its ends."""
    names = [f"Unnamed: {position}" if is_blank(cell) else tidy(cell) for position, cell in enumerate(header)]
    rows = [(number, cells) for number, cells in rows if cells != header and not all(map(is_blank, cells))]
    with_data = [index for index, (_, cells) in enumerate(rows) if not _is_annotation(cells)]
    if not with_data:
        raise ValueError("The file has a header, but no rows of data below it.")
    if ignored := [number for number, _ in rows[: with_data[0]] + rows[with_data[-1] + 1 :]]:
        remarks.notes.append(f"These {unit}s hold units, notes or totals, and were ignored: {listed(ignored)}.")
    rows = rows[with_data[0] : with_data[-1] + 1]
    for number, cells in rows:
        if not all(map(is_blank, cells[len(names) :])):
            raise ValueError(
                f"The header has {len(names)} names, but {unit} {number} has {len(cells)} cells. Put quotation marks "
                "around any cell that contains the separator, and give every column a name."
            )
        if any(isinstance(cell, str) and _has_swallowed_rows(cell, len(names)) for cell in cells):
            raise ValueError(f"A quotation mark on {unit} {number} is never closed. Correct that {unit}.")
    padded = [(cells + [""] * len(names))[: len(names)] for _, cells in rows]
    return pd.DataFrame(padded, pd.Index([number for number, _ in rows], name=unit), names, dtype=object)


def _is_annotation(cells: list) -> bool:
    """Return whether a row has no number, as a note or a row of units has none, or else is a row of totals."""
    first = next(cell for cell in cells if not is_blank(cell))
    return not any(map(looks_like_number, cells)) or bool(_SUMMARY_ROW.fullmatch(tidy(first)))


def _has_swallowed_rows(cell: str, n_columns: int) -> bool:
    """Return whether a quoted cell goes on over a line that has enough separators to be a whole row of the table."""
    lines = cell.split("\n")[1:]
    return any(line.count(separator) >= max(n_columns - 1, 2) for line in lines for separator in _SEPARATORS.strip(" "))
