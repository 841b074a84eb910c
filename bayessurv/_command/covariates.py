"""Making X from a file's other columns, and leaving out those that cannot be covariates, such as identifiers."""

import re
from collections.abc import Container

import pandas as pd

from .._input.variables import FEW_LEVELS, MOST_LEVELS
from .arguments import Options
from .cells import Column, read_column
from .files import Remarks

# A column with such a name is an identifier even if its values repeat, as they do if a subject has several rows.
_IDENTIFIER_NAME = re.compile(
    r"(.*[\W_])?(id|identifier|uuid|mrn)([\W_].*)?|(u?subj(ect)?|pat(ient)?|pt|participant|person|record)_?(id|no|nr)"
    r"|subject|patient|participant|person|rownames|unnamed: 0",
    re.IGNORECASE,
)
# A column with such a name is an identifier if nearly all of its values differ. "Thyroid" ends in "id" too.
_POSSIBLE_IDENTIFIER_NAME = re.compile(
    r".*(id|no\.?|nr\.?|num|number|code|key|index|name|case|row|obs|#)", re.IGNORECASE
)
_NEARLY_ALL = 0.95
# Whole numbers that all differ are an identifier if they fill this share of their range, as row numbers do.
_LEAST_FILLING = 0.5
# They are also one if all have the same number of digits, and that is at least this many.
_DIGITS_OF_CODES = 7
# Rows are taken to repeat subjects if an identifier has fewer than this many rows for each value, on average.
_MOST_ROWS_A_SUBJECT = 10
_DATE_NAME = re.compile(r"(.*[\W_])?(date|dt|dob)([\W_].*)?|.*date", re.IGNORECASE)
# A column with the name of a date is taken for one if its median is above this. Spreadsheets and SAS count a date in
# days since 1900 and 1960.
_LEAST_SERIAL_DATE = 3000
# A spreadsheet's days from 1980 to 2039. Under any other name, whole numbers that all lie in this range draw a warning.
_RECENT_SERIAL_DATES = 29221, 51135


def read_covariates(
    table: pd.DataFrame, insisted: Container[str], options: Options, remarks: Remarks
) -> dict[str, pd.Series]:
    """Return the columns that can be covariates, and note the others. Those in `insisted` are never left out."""
    covariates, left_out = {}, {}
    for name, cells in table.items():
        column = read_column(cells, options.decimal)
        if name not in insisted and (reason := _reason_to_leave_out(name, column)):
            # A separator at the end of every line makes a column with no name and no values, which is not worth a note.
            if cells.notna().any() or not name.startswith("Unnamed: "):
                left_out[name] = reason
        else:
            covariates[name] = _checked_values(name, column, remarks)
    if left_out:
        listing = ", ".join(f"{name!r} ({reason})" for name, reason in left_out.items())
        remarks.notes.append(f"These columns were left out: {listing}. To use one, name it in --formula or --frailty.")
    if not (options.entry or options.frailty):
        _warn_if_subjects_repeat(table[[name for name in left_out if _IDENTIFIER_NAME.fullmatch(name)]], remarks)
    return covariates


def _reason_to_leave_out(name: str, column: Column) -> str:
    """Return why a column cannot be a covariate, or "" if it can."""
    values = column.values.dropna()
    n_distinct = values.nunique()
    if n_distinct < 2:
        return "constant" if n_distinct else "empty"
    if column.kind == "dates" or (column.kind == "numbers" and _are_dates(name, values)):
        return "dates"
    if _is_identifier(name, column.kind, values):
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


def _is_identifier(name: str, kind: str, values: pd.Series) -> bool:
    n_distinct = values.nunique()
    if kind == "numbers" and (values % 1 != 0).any():
        return False
    # A few labels of text are a factor whatever their name, and so is a flag.
    if _IDENTIFIER_NAME.fullmatch(name) and (n_distinct > (2 if kind == "numbers" else FEW_LEVELS) or values.is_unique):
        return True
    if n_distinct <= FEW_LEVELS or n_distinct < _NEARLY_ALL * len(values):
        return False
    if _POSSIBLE_IDENTIFIER_NAME.fullmatch(name):
        return True
    if kind != "numbers" or not values.is_unique:
        return False
    low, high = (len(f"{value:.0f}") for value in (values.min(), values.max()))
    return n_distinct >= _LEAST_FILLING * (values.max() - values.min()) or low == high >= _DIGITS_OF_CODES


def _checked_values(name: str, column: Column, remarks: Remarks) -> pd.Series:
    """Return a covariate's values. Numbers with stray text among them are refused, or are a factor if they are few."""
    if column.kind == "dates":
        raise ValueError(f"--formula names {name!r}, which holds dates. Add a column of years since some date instead.")
    numbers = column.values.dropna()
    if (
        column.kind == "numbers"
        and len(numbers)
        and (numbers % 1 == 0).all()
        and numbers.between(*_RECENT_SERIAL_DATES).all()
    ):
        remarks.warnings.append(
            f"The column {name!r} has only numbers such as {numbers.iloc[0]:.0f}, which may be dates that lost their "
            f"format in a spreadsheet. If so, add --drop {name!r}."
        )
    if not column.stray_cell:
        return column.values
    problem = f"The column {name!r} looks like numbers, but has {column.stray_cell}."
    if column.values.nunique() > FEW_LEVELS:
        raise ValueError(f"{problem} Make such cells plain numbers or blank, or add --drop {name!r}.")
    remarks.warnings.append(f"{problem} Each of its values was therefore fitted as a category.")
    return column.values.astype("category")


def _warn_if_subjects_repeat(identifiers: pd.DataFrame, remarks: Remarks) -> None:
    for name, values in identifiers.items():
        if values.count() / _MOST_ROWS_A_SUBJECT < values.nunique() < values.count():
            remarks.warnings.append(
                f"The identifier {name!r} has only {values.nunique():,} values in {values.count():,} rows, but each "
                "row counts as a separate subject. That makes the scores too good and the intervals too narrow. Keep "
                "one row for each subject. For start-stop rows use --entry, and for a family's rows use --frailty."
            )
