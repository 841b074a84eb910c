"""Reading the table in a file, in the format that its extension names.

The table that results has tidy column names. Its index has each row's place in the file, for messages, and is named
"line" or "row". The cells of a text file or a spreadsheet are left as they were typed.
"""

import csv
from pathlib import Path
from typing import Any

import pandas as pd

from .arguments import Options
from .cells import looks_like_number
from .layout import Grid, find_table, grids_of_text
from .names import matches, tidy
from .remarks import Remarks

_TEXT = (".csv", ".tsv", ".tab", ".txt")
_EXCEL = (".xlsx", ".xlsm", ".xls")
_PARQUET, _STATA, _SAS = (".parquet", ".pq"), (".dta",), (".sas7bdat", ".xpt")
# No table uses this control character as its separator, so with it pandas reads each line as one cell.
_NO_SEPARATOR = "\x1f"


def read_table(path: Path, options: Options, remarks: Remarks) -> pd.DataFrame:
    """Return the table in a file, or raise a ValueError that says what is wrong with the file."""
    suffix = path.suffix.lower()
    if not path.is_file():
        raise ValueError("It is a folder. Name the files in it." if path.is_dir() else "There is no such file.")
    if suffix not in (known := _TEXT + _EXCEL + _PARQUET + _STATA + _SAS):
        raise ValueError(f"The format is taken from the file's extension, which must be one of {', '.join(known)}.")
    if not path.stat().st_size:
        raise ValueError("The file is empty.")
    content = _load(path, suffix, options)
    if suffix in _TEXT:
        return find_table(grids_of_text("\n".join(content["line"])), options, remarks)
    if suffix in _EXCEL:
        sheets = (Grid(list(enumerate(cells.to_numpy().tolist(), 1)), name) for name, cells in content.items())
        return find_table(sheets, options, remarks)
    table = content.reset_index() if any(content.index.names) else content
    table = table.set_axis([*map(tidy, table.columns)], axis=1)
    return table.set_axis(pd.RangeIndex(1, len(table) + 1, name="row")).dropna(how="all")


def _load(path: Path, suffix: str, options: Options) -> Any:
    """Return what pandas reads from the file: the lines of a text, the sheets of a workbook, or else the table."""
    encoding = options.encoding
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
        return _read_stata(path, options) if suffix in _STATA else pd.read_sas(path, encoding=encoding)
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
        advice = " Only version 5 of SAS's transport format can be read." if suffix == ".xpt" else ""
        cause = tidy(error).rstrip(".") or type(error).__name__
        raise ValueError(f"It cannot be read as a {suffix} file: {cause}.{advice}") from error


def _read_stata(path: Path, options: Options) -> pd.DataFrame:
    """Return a Stata file's table, with labels in place of codes. --event-value may name the event by either."""
    table = pd.read_stata(path)
    if looks_like_number(options.event_value):
        events = matches(options.event, table.columns)
        table[events] = pd.read_stata(path, convert_categoricals=False)[events]
    return table
