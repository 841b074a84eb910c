"""Reading a column's cells as numbers, dates or text.

The same table gives the same columns from any format. So a number counts as one whether the file stores it as a number
or as text, and a blank or a mark such as "NA" is a missing value everywhere.
"""

import datetime
import re
from decimal import Decimal
from numbers import Real
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from .._input.durations import as_numbers, is_date, is_duration
from .._input.precision import restore_zeros
from .._input.text import MISSING_MARK, dates_as_text
from .names import tidy

_PLAIN_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE)
# Digits with any marks among them, perhaps with a sign of a currency or a comparison before them, or a unit after them.
_LIKE_A_NUMBER = re.compile(r"[<>≤≥~(=]*\s?[-+−]?[$€£¥]?\s?[.,]?\d[\d.,'’ ]*(e[-+]?\d+)?\s?([%$€£)*+]|[^\W\d]+)?", re.I)
# A whole part in groups of three digits. The mark between the groups is filled in.
_GROUPED = r"[-+]?[1-9]\d{{0,2}}([{marks}]\d{{3}})+"
# In a column of numbers, these words and dashes mean a missing value too. In a column of text they may be real levels.
UNKNOWN = ("unk", "unknown", "missing")
DASHES = ("-", "--", "---", "–", "—")
_BOOLEANS = {"true": 1.0, "false": 0.0}


class Column(NamedTuple):
    """A column of the file, with NaN for its missing values."""

    kind: Literal["numbers", "dates", "text"]
    values: pd.Series
    # If most of a column of text looks like numbers, this describes a cell that is no plain number. Otherwise it is "".
    stray_cell: str = ""


def is_blank(cell: Any) -> bool:
    return not cell.strip() if isinstance(cell, str) else bool(np.ndim(cell) == 0 and pd.isna(cell))


def looks_like_number(cell: Any) -> bool:
    if isinstance(cell, str):
        return bool(_LIKE_A_NUMBER.fullmatch(cell.strip()))
    return isinstance(cell, int | float | np.number | datetime.timedelta) and not is_blank(cell)


def describe_cell(values: pd.Series, place: Any) -> str:
    """Return words such as "'1,5' in line 7" for the cell of a column at this label of its index."""
    value = values[place]
    return f"{f'{value:.10g}' if isinstance(value, float | np.number) else repr(value)} in {values.index.name} {place}"


def cleaned(cells: pd.Series) -> pd.Series:
    """Return the cells with tidy text, and with NaN in place of blanks and of marks such as "NA"."""
    if cells.dtype == np.float64:
        # Pandas reads a zero in a SAS transport file as a tiny number.
        return pd.Series(restore_zeros(cells.to_numpy()), cells.index, name=cells.name)
    if cells.dtype.kind in "biufmM" or _is_factor(cells):
        return cells

    def clean(cell: Any) -> Any:
        if isinstance(cell, list | dict | np.ndarray):
            return str(cell)
        if not isinstance(cell, str):
            return np.nan if is_blank(cell) else cell
        return np.nan if not (text := tidy(cell)) or MISSING_MARK.fullmatch(text) else text

    return pd.Series([clean(cell) for cell in cells], cells.index, object, cells.name)


def marks_read_as_missing(cells: pd.Series) -> list[str]:
    """Return the marks such as "NA" in a column of text, where one might have been meant as a level."""
    texts = {tidy(cell) for cell in _texts(cells).unique()}
    marks = {text for text in texts if MISSING_MARK.fullmatch(text)}
    return sorted(marks) if any(text and not looks_like_number(text) for text in texts - marks) else []


def read_column(cells: pd.Series, decimal: str | None) -> Column:
    """Return a column of `cleaned` cells as numbers, dates or text. `decimal` is the value of the flag --decimal.

    Raise a ValueError if its numbers could be read in two ways.
    """
    if _is_factor(cells):
        return Column("text", cells)
    present = cells.dropna()
    if cells.dtype.kind == "f" and cells.dtype.itemsize == 4:
        # Going through text turns the float32 nearest to 0.1 into the float64 nearest to 0.1.
        present = present.astype(str).astype(float)
    if cells.dtype.kind in "biuf" or is_duration(present):
        return _as_numbers(pd.Series(as_numbers(present, f"The column {cells.name!r}"), present.index), cells)
    n_dates = sum(isinstance(cell, datetime.date | datetime.time) for cell in present)
    if is_date(present) or 2 * n_dates > len(present) or dates_as_text(list(_texts(present).unique())):
        return Column("dates", cells)
    return _as_numbers_or_text(cells, decimal)


def as_number(cell: Any, decimal: str | None) -> float:
    """Return the number in a cell, or NaN if there is none that can be read with this decimal mark."""
    if not isinstance(cell, str):
        return float(cell) if isinstance(cell, Real | Decimal | np.bool_) else np.nan
    text, point = cell.replace("−", "-"), decimal or "."
    marks = _marks_of_thousands(text, decimal)
    if re.fullmatch(rf"{_GROUPED.format(marks=marks)}([{point}]\d*)?", text):
        text = re.sub(f"[{marks}]", "", text)
    elif point == "," and "." in text:
        return np.nan
    text = text.replace(point, ".")
    return float(text) if _PLAIN_NUMBER.fullmatch(text) else _BOOLEANS.get(text.lower(), np.nan)


def _marks_of_thousands(text: str, decimal: str | None) -> str:
    """Return the characters that may stand between groups of three digits in this text."""
    always = "'’ "
    if decimal == ",":
        return always + "."
    # Without --decimal, a comma is known to mark thousands only in a number that has a decimal point too.
    return always + "," if decimal or "." in text else always


def _texts(cells: pd.Series) -> pd.Series:
    return cells[np.array([isinstance(cell, str) for cell in cells], bool)].astype(object)


def _as_numbers_or_text(cells: pd.Series, decimal: str | None) -> Column:
    """Return cells that were typed, as numbers if each is a number or says that it is missing, and else as text."""
    texts = _texts(cells)
    present = cells.dropna().astype(object).drop(texts.index[texts.str.lower().isin(UNKNOWN + DASHES)])
    number_of = {text: as_number(text, decimal) for text in set(texts)}
    numbers = present.map(lambda cell: number_of[cell] if cell in number_of else as_number(cell, None)).astype(float)
    is_mostly_numbers = 2 * (numbers.notna() | present.map(looks_like_number).astype(bool)).sum() > len(present)
    if is_mostly_numbers:
        _refuse_ambiguous_marks(texts, number_of, decimal)
    if numbers.notna().all() and (len(numbers) or not len(texts)):
        return _as_numbers(numbers, cells)
    stray_cell = describe_cell(present, numbers.isna().idxmax()) if is_mostly_numbers else ""
    return Column("text", cells.astype(object).map(str, na_action="ignore").astype(object), stray_cell)


def _is_factor(cells: pd.Series) -> bool:
    """Return whether the file itself declares the column a factor. Stata may label only some values of a number."""
    is_categorical = isinstance(cells.dtype, pd.CategoricalDtype)
    return is_categorical and not pd.api.types.infer_dtype(cells.cat.categories).startswith("mixed")


def _as_numbers(numbers: pd.Series, cells: pd.Series) -> Column:
    """Return the numbers as a column like `cells`, in which the rows without a number are missing."""
    values = numbers.reindex(cells.index).astype(float).rename(cells.name)
    is_whole = ((values.round() == values) & (values.abs() < 2**53)).all()
    return Column("numbers", values.astype(np.int64) if is_whole else values)


def _refuse_ambiguous_marks(texts: pd.Series, number_of: dict[str, float], decimal: str | None) -> None:
    """Raise a ValueError if a column's points or commas go against --decimal, or if only that flag can settle them."""

    def first_cell(chosen: list[str]) -> str:
        return f"The column {texts.name!r} has {describe_cell(texts, texts.isin(chosen).idxmax())}"

    other = "." if decimal == "," else ","
    unread = [text for text, number in number_of.items() if np.isnan(number)]
    with_other_mark = [text for text in unread if not np.isnan(as_number(text, other))]
    if with_other_mark and decimal:
        raise ValueError(f"{first_cell(with_other_mark)}, which does not fit --decimal '{decimal}'. Run it separately.")
    if with_other_mark:
        surely_decimal = [text for text in with_other_mark if np.isnan(as_number(text, "."))]
        advice = "" if surely_decimal else ", or --decimal '.' if it marks thousands"
        raise ValueError(
            f"{first_cell(surely_decimal or with_other_mark)}. Add --decimal ',' if the comma marks decimals{advice}."
        )
    # Among whole numbers such as 950, a number such as 1.234 is probably in thousands.
    with_point = [text for text, number in number_of.items() if "." in text and not np.isnan(number)]
    if with_point and not decimal and all(re.fullmatch(_GROUPED.format(marks="."), text) for text in with_point):
        largest_whole = max((abs(number) for text, number in number_of.items() if text.isdigit()), default=0)
        if 10 * max(abs(number_of[text]) for text in with_point) < largest_whole < 1000:
            raise ValueError(
                f"{first_cell(with_point)}, among whole numbers up to {largest_whole:g}. Add --decimal ',' if the "
                "point marks thousands, or --decimal '.' if it marks decimals."
            )
