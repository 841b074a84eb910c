"""Finding a table among the rows of a text file or a sheet: its header, and its first and last rows of data.

The header is the first row that has the columns of --time and --event.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import pandas as pd

from .._input.labels import listed
from .arguments import Options
from .cells import is_blank, looks_like_number
from .names import folded, no_such_column, tidy
from .remarks import Remarks

# These separators are tried in turn. After them comes the space, since a title may have the columns' names as words.
_SEPARATORS = ",;\t|"
# The header is sought in this many rows at the top.
_MOST_ROWS_ABOVE_HEADER = 1000
# A row of summaries has such a label.
_SUMMARY_LABEL = re.compile(r"((grand )?totals?|sum|count|mean|average|median|min(imum)?|max(imum)?|sd|st\.?dev):?")


class Grid(NamedTuple):
    """The cells of one sheet, or those into which one separator splits a text."""

    # Each row's number in the file, with its cells.
    rows: list[tuple[int, list]]
    # The sheet's name, or None for a text.
    sheet: str | None = None
    is_split_at_spaces: bool = False

    @property
    def unit(self) -> str:
        """What a message calls a row."""
        return "line" if self.sheet is None else "row"


def grids_of_text(text: str) -> Iterator[Grid]:
    """Yield the text as each of the possible separators would split it."""
    for separator in _SEPARATORS + " ":
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        rows = []
        # A row is numbered by its first line, since a quoted cell may go on over several.
        first_line = 1
        try:
            for cells in reader:
                rows.append((first_line, cells))
                first_line = reader.line_num + 1
        except csv.Error as error:
            raise ValueError(f"A quotation mark on line {first_line} is never closed. Correct that line.") from error
        yield Grid(rows, is_split_at_spaces=separator == " ")


def find_table(grids: Iterable[Grid], options: Options, remarks: Remarks) -> pd.DataFrame:
    """Return the table in the first grid that has the header. Its index has the rows' numbers in the file."""
    wanted = {folded(options.time), folded(options.event)}
    rejected = []
    for grid in grids:
        for position, (_, cells) in enumerate(grid.rows[:_MOST_ROWS_ABOVE_HEADER]):
            if wanted <= set(map(folded, cells)):
                if grid.sheet is not None:
                    remarks.notes.append(f"The table is on the sheet {grid.sheet!r}. No other sheet was read.")
                return _as_table(cells, grid._replace(rows=grid.rows[position + 1 :]), remarks)
            # The words of a title would pass for the names of columns in the message below.
            if not grid.is_split_at_spaces:
                rejected.append(cells)
    raise ValueError(_no_header(rejected, options))


def _no_header(rows: list[list], options: Options) -> str:
    """Return the message for a file without the header. It shows the row that looks most like one."""
    wanted = {folded(options.time), folded(options.event)}
    words = [[tidy(cell) for cell in cells if not (is_blank(cell) or looks_like_number(cell))] for cells in rows]
    columns = max(words, key=lambda names: (len(wanted & set(map(folded, names))), len(names)), default=[])
    if not columns:
        return f"No row has the names {options.time!r} and {options.event!r}. Give the file a header."
    flag = "--event" if folded(options.time) in map(folded, columns) else "--time"
    return no_such_column(flag, options.columns[flag], columns)


def _as_table(header: list, body: Grid, remarks: Remarks) -> pd.DataFrame:
    """Return the rows below a header as a table, without blank rows, repeats of the header, and notes at its ends."""
    names = [f"Unnamed: {position}" if is_blank(cell) else tidy(cell) for position, cell in enumerate(header)]
    rows = [(number, cells) for number, cells in body.rows if cells != header and not all(map(is_blank, cells))]
    # A word such as "total" labels a row of summaries only if no other row has it. Otherwise it is a level of a factor.
    labels = [_summary_labels(cells) for _, cells in rows]
    counts = Counter(label for row_labels in labels for label in row_labels)
    with_data = [
        index
        for index, (_, cells) in enumerate(rows)
        if any(map(looks_like_number, cells)) and all(counts[label] > 1 for label in labels[index])
    ]
    if not with_data:
        raise ValueError("The file has a header, but no rows of data below it.")
    first, last = with_data[0], with_data[-1]
    if ignored := [number for number, _ in rows[:first] + rows[last + 1 :]]:
        remarks.notes.append(f"These {body.unit}s hold units, notes or totals, and were ignored: {listed(ignored)}.")
    body = body._replace(rows=rows[first : last + 1])
    _check_lengths(header, body, remarks)
    padded = [(cells + [""] * len(names))[: len(names)] for _, cells in body.rows]
    return pd.DataFrame(padded, pd.Index([number for number, _ in body.rows], name=body.unit), names, dtype=object)


def _summary_labels(cells: list) -> set[tuple[int, str]]:
    """Return the position and the text of each cell that could label a row of summaries."""
    texts = ((position, cell.strip().lower()) for position, cell in enumerate(cells) if isinstance(cell, str))
    return {(position, text) for position, text in texts if _SUMMARY_LABEL.fullmatch(text)}


def _check_lengths(header: list, body: Grid, remarks: Remarks) -> None:
    """Refuse rows whose cells cannot be matched with the header's names, and warn of rows that may be shifted."""
    n_named = max(position for position, cell in enumerate(header, 1) if not is_blank(cell))
    short = []
    for number, cells in body.rows:
        if any(isinstance(cell, str) and _has_swallowed_rows(cell, n_named) for cell in cells):
            raise ValueError(f"A quotation mark on {body.unit} {number} is never closed. Correct that {body.unit}.")
        problem = f"The header has {n_named} names, but {body.unit} {number} has {len(cells)} cells."
        if not all(map(is_blank, cells[len(header) :])):
            advice = "Put quotation marks around any cell that contains the separator, and give every column a name."
            raise ValueError(f"{problem} {advice}")
        if len(cells) < n_named and body.is_split_at_spaces:
            raise ValueError(f"{problem} Between spaces a blank cell cannot be seen, so write NA in its place.")
        if len(cells) < n_named:
            short.append(problem)
    if short:
        remarks.warnings.append(
            f"{short[0]} In such rows ({len(short):,} in all) the last cells count as missing. If an earlier cell was "
            "lost, the values after it are in the wrong columns."
        )


def _has_swallowed_rows(cell: str, n_columns: int) -> bool:
    """Return whether a quoted cell goes on over a line that has enough separators to be a whole row of the table."""
    lines = cell.split("\n")[1:]
    return any(line.count(separator) >= max(n_columns - 1, 2) for line in lines for separator in _SEPARATORS)
