"""Making X from a file's other columns, and leaving out those that cannot be covariates, such as dates."""

import re
from collections.abc import Container, Iterator

import pandas as pd

from .._input.variables import FEW_LEVELS, MOST_LEVELS
from .cells import DASHES, Column, describe_cell, read_column
from .identifiers import is_identifier
from .remarks import Remarks

_DATE_NAME = re.compile(r"(.*[\W_])?(date|dt|dob)([\W_].*)?|.*(date|dt)", re.IGNORECASE)
# A column with the name of a date is taken for one if its median is above this. Spreadsheets and SAS count a date in
# days since 1900 and 1960.
_LEAST_SERIAL_DATE = 3000
# A spreadsheet's days from 1980 to 2039. Under any other name, whole numbers that all lie in this range draw a warning.
_RECENT_SERIAL_DATES = 29221, 51135
# A column draws a warning if its rank correlation with the time is above this.
_MOST_CORRELATION_WITH_TIME = 0.99


def read_covariates(
    table: pd.DataFrame, y: pd.DataFrame, named_in_formula: Container[str], decimal: str | None, remarks: Remarks
) -> dict[str, pd.Series]:
    """Return the columns that can be covariates, and note the others. One that the formula names is never left out."""
    covariates, left_out = {}, {}
    for name, cells in table.items():
        column = read_column(cells, decimal)
        if name not in named_in_formula and (reason := _reason_to_leave_out(name, column)):
            # A separator at the end of every line makes a column with no name and no values, which is not worth a note.
            if cells.notna().any() or not name.startswith("Unnamed: "):
                left_out[name] = reason
        else:
            covariates[name] = _checked_values(name, column, remarks)
            if column.kind == "numbers":
                remarks.warnings.extend(_doubts_about_numbers(cells, column.values.dropna(), y))
        if cells.nunique() == 1 and cells.isna().any():
            remarks.warnings.append(
                f"The column {name!r} has only blanks and {describe_cell(cells, cells.first_valid_index())}, and so "
                "tells no rows apart. If a blank means no, fill in the blanks in the file."
            )
    if left_out:
        listing = ", ".join(f"{name!r} ({reason})" for name, reason in left_out.items())
        remarks.notes.append(f"These columns were left out: {listing}. To use one, name it in --formula or --frailty.")
    return covariates


def read_labels(cells: pd.Series, decimal: str | None) -> pd.Series:
    """Return the labels of strata or frailty groups: as numbers, unless that would merge two, such as 1.1 and 1.10."""
    values = read_column(cells, decimal).values
    return values if values.nunique() == cells.nunique() else cells.astype(str)


def _reason_to_leave_out(name: str, column: Column) -> str:
    """Return why a column cannot be a covariate, or "" if it can."""
    values = column.values.dropna()
    n_distinct = values.nunique()
    if n_distinct < 2:
        return "constant" if n_distinct else "empty"
    if column.kind == "dates" or (column.kind == "numbers" and _are_dates(name, values)):
        return "dates"
    if is_identifier(name, column):
        return "an identifier"
    if column.kind == "text" and not column.stray_cell:
        # A fold's training rows are fewer, so the limit is lower than that of the estimators.
        if n_distinct > max(FEW_LEVELS, len(values) / 2):
            return "an identifier, or free text"
        if n_distinct > MOST_LEVELS:
            return f"over {MOST_LEVELS} categories"
    return ""


def _are_dates(name: str, numbers: pd.Series) -> bool:
    """Return whether numbers are dates: written as 20200113, or counted in days under the name of a date."""
    if (numbers % 1 == 0).all() and numbers.between(18000101, 22001231).all():
        return pd.to_datetime(numbers.astype(int).astype(str), format="%Y%m%d", errors="coerce").notna().all()
    return bool(_DATE_NAME.fullmatch(name)) and numbers.median() > _LEAST_SERIAL_DATE


def _checked_values(name: str, column: Column, remarks: Remarks) -> pd.Series:
    """Return a covariate's values. Numbers with stray text among them are refused, or are a factor if they are few."""
    if column.kind == "dates":
        raise ValueError(f"--formula names {name!r}, which holds dates. Add a column of years since some date instead.")
    if not column.stray_cell:
        return column.values
    problem = f"The column {name!r} looks like numbers, but has {column.stray_cell}."
    if column.values.nunique() > FEW_LEVELS:
        raise ValueError(f"{problem} Make such cells plain numbers or blank, or add --drop {name!r}.")
    remarks.warnings.append(f"{problem} Each of its values was therefore fitted as a category.")
    return column.values.astype("category")


def _doubts_about_numbers(cells: pd.Series, numbers: pd.Series, y: pd.DataFrame) -> Iterator[str]:
    """Yield a warning for each way in which a column's `numbers` may not be what they seem."""
    name, n_distinct = cells.name, numbers.nunique()
    if n_distinct and (numbers % 1 == 0).all() and numbers.between(*_RECENT_SERIAL_DATES).all():
        yield (
            f"The column {name!r} has only numbers such as {numbers.iloc[0]:.0f}, which may be dates that lost their "
            f"format in a spreadsheet. If so, add --drop {name!r}."
        )
    if n_distinct <= FEW_LEVELS and (numbers != 0).all() and (dashes := cells.isin(DASHES)).any():
        yield (
            f"The column {name!r} has {describe_cell(cells, dashes.idxmax())}, which counts as missing. If a dash "
            "means none or negative, write 0 in its place."
        )
    # The time of entry is known at the start, and so is a column that follows the entry more closely than the time.
    correlations = y.drop(columns="event").assign(column=numbers).corr("spearman")["column"].abs().fillna(0)
    if len(numbers) > FEW_LEVELS and correlations["time"] > max(
        _MOST_CORRELATION_WITH_TIME, correlations.get("entry", 0)
    ):
        yield (
            f"The column {name!r} is nearly a copy of the time. That makes every model look far better than it is. "
            f"Unless the column was known at the start, add --drop {name!r}."
        )
