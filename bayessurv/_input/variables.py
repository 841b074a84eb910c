"""Reading the columns of ``X`` that a model uses, whether they hold numbers, text or categories.

A *variable* is such a column, before any formula is applied. A *factor* is a variable of text or categories, and its
*levels* are its distinct values. A level's *code* is its index in the list of levels.
"""

from collections.abc import Container, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._warnings import warn
from .covariates import as_floats, is_plain_number, is_text
from .labels import factorise, listed, sort_key
from .text import MISSING_MARK, dates_as_text, numbers_as_text, wrong_separator

# A factor may have at most this many levels.
MOST_LEVELS = 200
# Text with at most this many distinct values is a factor, even if the values look like numbers or all differ.
FEW_LEVELS = 20
# A factor with more than FEW_LEVELS is refused as an identifier if its levels divided by its rows exceed this.
_MOST_LEVELS_A_ROW = 0.8
# The kind of a `Variable` for each kind of NumPy's numbers.
_KINDS_OF_NUMBERS = {"b": "boolean", "i": "integer", "u": "integer", "f": "floating"}


@dataclass(frozen=True)
class Variable:
    """One column of X, as `fit` saw it."""

    name: str
    # The position of the column in the training table.
    position: int
    # This is "floating", "integer" or "boolean" for numbers, and "text", "categorical" or "ordered" for a factor.
    kind: str
    # A factor's levels, without the categories that no training row had.
    levels: list = field(default_factory=list)

    @property
    def is_factor(self) -> bool:
        return self.kind in ("text", "categorical", "ordered")

    def series(self, numbers: np.ndarray) -> pd.Series:
        """Return a column of `Values.numbers`, which has no NaN, with the type that a formula expects of it."""
        if self.kind == "text":
            return pd.Series(np.array(self.levels, object)[numbers.astype(np.intp)], dtype=object)
        if self.is_factor:
            return pd.Series(pd.Categorical.from_codes(numbers.astype(np.intp), self.levels, self.kind == "ordered"))
        if self.kind == "boolean" and np.isin(numbers, (0, 1)).all():
            return pd.Series(numbers.astype(bool))
        if self.kind == "integer" and (numbers % 1 == 0).all() and (abs(numbers) < 2**53).all():
            return pd.Series(numbers.astype(np.int64))
        return pd.Series(numbers)


class Values(NamedTuple):
    """The values of the variables in one table."""

    # An array (rows, variables) of the numbers and the codes of the levels. A missing value is NaN.
    numbers: np.ndarray
    # If the table has levels that `fit` did not see, they have been added to the end of these variables' `levels`.
    variables: tuple[Variable, ...]


def learn_variables(table: pd.DataFrame, names: dict[int, str], declared: Container[str]) -> tuple[Variable, ...]:
    """Return the variables of a training table. `names` has the name of each wanted column, by its position.

    `declared` has the names of the columns that a formula makes factors, by ``C(...)``. Their text may look like
    numbers without drawing a warning or an error.
    """
    separator_advice = wrong_separator(list(table.columns))
    variables = []
    dtypes = table.dtypes.tolist()
    for position, name in names.items():
        if is_plain_number(dtypes[position]):
            variables.append(Variable(name, position, _KINDS_OF_NUMBERS[dtypes[position].kind]))
            continue
        column = table.iloc[:, position]
        kind = pd.api.types.infer_dtype(column)
        if not is_text(column, kind):
            variables.append(Variable(name, position, kind if kind in ("integer", "boolean") else "floating"))
            continue
        if separator_advice:
            raise ValueError(f"X has a single column of text, {name!r}. {separator_advice}".strip())
        levels = levels_of(column, f"X's column {name!r}")
        if isinstance(column.dtype, pd.CategoricalDtype):
            variables.append(Variable(name, position, "ordered" if column.cat.ordered else "categorical", levels))
        else:
            variables.append(Variable(name, position, "text", levels))
        is_plain_text = name not in declared and variables[-1].kind == "text"
        if is_plain_text and (advice := dates_as_text(levels)):
            _warn_or_refuse_text(f"X has dates stored as text in column {name!r}, {advice}", len(levels))
        elif is_plain_text and (advice := numbers_as_text(column)):
            _warn_or_refuse_text(f"X has numbers stored as text in column {name!r}, {advice}", len(levels))
        else:
            _warn_of_doubtful_levels(levels, name)
    return tuple(variables)


def read_values(table: pd.DataFrame, variables: tuple[Variable, ...]) -> Values:
    """Return the variables' values in a table whose columns are in the order of the training table's."""
    numbers = np.empty((len(table), len(variables)))
    numeric = [index for index, variable in enumerate(variables) if not variable.is_factor]
    if numeric:
        columns = table.iloc[:, [variables[index].position for index in numeric]].copy(deep=False)
        for place, dtype in enumerate(columns.dtypes):
            # Codes that were numbers in `fit`, as for C(stage), may come as categories now.
            if isinstance(dtype, pd.CategoricalDtype) and dtype.categories.dtype.kind in "iuf":
                columns.isetitem(place, columns.iloc[:, place].astype(float))
        numbers[:, numeric] = as_floats(columns)
    extended = list(variables)
    for index, variable in enumerate(variables):
        if variable.is_factor:
            column = table.iloc[:, variable.position]
            numbers[:, index], unseen = level_codes(column, variable.levels, f"X's column {variable.name!r}")
            extended[index] = replace(variable, levels=variable.levels + unseen)
    return Values(numbers, tuple(extended))


def levels_of(column: pd.Series, what: str) -> list:
    """Return the values that occur in a column, in the order of its categories, or else sorted.

    `what` names the column in error messages.
    """
    labels = [label for label in _index_and_labels(column, what)[1] if label is not None]
    return as_levels(labels if isinstance(column.dtype, pd.CategoricalDtype) else sorted(labels, key=sort_key))


def as_levels(labels: Iterable) -> list:
    """Return the distinct labels in the form in which levels are stored, without those that mean a missing value."""
    return [level for level in dict.fromkeys(map(_as_level, labels)) if level is not None]


def level_codes(column: pd.Series, levels: list, what: str) -> tuple[np.ndarray, list]:
    """Return each value's code as a float, or NaN if it is missing, and a list of the values that are not in `levels`.

    The codes of those further values go on from the last of the `levels`. `what` names the column in error messages.
    """
    index, labels = _index_and_labels(column, what)
    code_of = {level: code for code, level in enumerate(levels)}
    codes = [np.nan if level is None else code_of.setdefault(level, len(code_of)) for level in map(_as_level, labels)]
    return np.array(codes, float)[index], list(code_of)[len(levels) :]


def check_number_of_levels(name: str, n_levels: int, n_rows: int) -> None:
    """Raise a ValueError if the factor called `name` has too many levels for each to have a coefficient."""
    if n_levels > MOST_LEVELS or n_levels > max(FEW_LEVELS, _MOST_LEVELS_A_ROW * n_rows):
        raise ValueError(
            f"{name!r} has {n_levels:,} distinct values in {n_rows:,} rows, too many for a factor, whose levels each "
            "get a coefficient. If it is an identifier, leave it out. If it names groups, such as centres or families, "
            "pass it as `frailty`. PiecewiseExponentialPH also takes it as `cluster`, or as `strata` for matched sets. "
            f"Otherwise merge its levels, to at most {MOST_LEVELS}."
        )


def _index_and_labels(column: pd.Series, what: str) -> tuple[np.ndarray, list]:
    """Return each value's index in a list of the labels that occur, and that list. None stands for a missing value."""
    if not isinstance(column.dtype, pd.CategoricalDtype):
        return factorise(column, what)
    # The categories are read apart from the values, because a missing value would turn whole numbers into floats.
    used = column.cat.remove_unused_categories().cat
    return used.codes.to_numpy(), [*factorise(used.categories.to_series(), what)[1], None]


def _as_level(label: Any) -> Any:
    """Return a label as a plain number or text, which any release of pandas can load, or None if it is missing.

    Blank text counts as missing, since that is how SAS, Stata and spreadsheets store a missing label.
    """
    if label is None or isinstance(label, int | float):
        return label
    text = label.decode(errors="backslashreplace") if isinstance(label, bytes) else str(label)
    return text if text.strip() else None


def _warn_or_refuse_text(problem: str, n_levels: int) -> None:
    """Warn of a column of text that looks like misread numbers or dates if it has few values, or else refuse it."""
    if n_levels > FEW_LEVELS:
        raise ValueError(f"{problem} If they are codes for categories, convert the column with astype('category').")
    warn(f"{problem} For now it is fitted as a factor. If that is right, convert it with astype('category').")


def _warn_of_doubtful_levels(levels: list, name: str) -> None:
    """Warn of levels that look like marks for a missing value, and of levels that are one word typed in two ways."""
    texts = [level for level in levels if isinstance(level, str)]
    if marks := [text for text in texts if MISSING_MARK.fullmatch(text.strip())]:
        warn(
            f"X's column {name!r} has {listed(marks)}, which is fitted as a level. If it means missing, read the file "
            f"with pandas.read_csv(..., na_values={marks}). If it is a real level, rename it."
        )
    spellings: dict[str, list[str]] = {}
    for text in texts:
        spellings.setdefault(" ".join(text.casefold().split()), []).append(text)
    if alike := next((group for group in spellings.values() if len(group) > 1), None):
        warn(
            f"X's column {name!r} has the levels {listed(alike)}, which differ only in capitals or spaces, but are "
            "fitted as different levels. If they are one level, merge them, as with .str.strip().str.lower(). If not, "
            "rename them."
        )
