"""Recognising the columns that identify rows or subjects, and so must not be covariates."""

import re

import numpy as np
import pandas as pd

from .._input.variables import FEW_LEVELS
from .arguments import Options
from .cells import Column
from .remarks import Remarks

# A column with such a name is an identifier even if its values repeat, as they do if a subject has several rows.
_IDENTIFIER_NAME = re.compile(
    r"(.*[\W_])?(id|identifier|uuid|mrn)([\W_].*)?|rownames|seqn|unnamed: 0"
    r"|(u?subj(ect)?|pat(ient)?|participant|person)[\W_]?(id|no|nr|num|number)?|(pt|record|case|study)[\W_]?(id|no|nr)",
    re.IGNORECASE,
)
# Whole numbers that all differ are an identifier under such a name. "Lipid" and "paid" end in "id" by chance.
_SUGGESTIVE_NAME = re.compile(
    r".*(?<!lip)(?<!pa)(?<!ac)(?<!flu)(?<!o)id|(.*[\W_])?(no|nr|code|key)\.?|.*#|index|case|row|obs|record|number"
    r"|(record|case|study|hospital|serial|chart)[\W_]?num(ber)?",
    re.IGNORECASE,
)
# Under any name, they are one if they make up this share of the numbers in their range, as row numbers do.
_LEAST_SHARE_OF_RANGE = 0.5
# They are also one if all have the same number of digits, and that is at least this many.
_DIGITS_OF_CODES = 8
# Without --entry, an identifier with this many rows for each value, on average, stands for centres and not subjects.
_ROWS_OF_A_CENTRE = 10


def is_identifier(name: str, column: Column) -> bool:
    """Return whether a column of numbers or text is an identifier, to judge by its name and its values."""
    values = column.values.dropna()
    n_distinct = values.nunique()
    is_whole = column.kind == "numbers" and (values % 1 == 0).all()
    # Under the name of an identifier, a flag is still a covariate, and so are a few labels of text.
    if _IDENTIFIER_NAME.fullmatch(name) and (values.is_unique or n_distinct > (2 if is_whole else FEW_LEVELS)):
        return True
    if not (is_whole and values.is_unique and n_distinct > FEW_LEVELS):
        return False
    fewest_digits, most_digits = (len(f"{value:.0f}") for value in (values.min(), values.max()))
    return bool(
        _SUGGESTIVE_NAME.fullmatch(name)
        or n_distinct >= _LEAST_SHARE_OF_RANGE * (values.max() - values.min())
        or fewest_digits == most_digits >= _DIGITS_OF_CODES
    )


def find_subjects(table: pd.DataFrame, options: Options, remarks: Remarks) -> np.ndarray | None:
    """Return a code for each row's subject if an identifier shows that subjects have several rows, and else None.

    `table` has the cleaned cells of the columns that `has_identifier_name`, other than those of --strata and --frailty.
    """
    n_rows = len(table)
    fewest = FEW_LEVELS if options.entry else n_rows / _ROWS_OF_A_CENTRE
    repeating = [name for name, values in table.items() if fewest < values.nunique() < values.count()]
    if not repeating:
        return None
    name = max(repeating, key=lambda name: table[name].nunique())
    found = f"The identifier {name!r} has {table[name].nunique():,} values in {n_rows:,} rows."
    remarks.notes.append(f"{found} Rows with the same value stay together in the folds.")
    if not (options.entry or options.frailty):
        remarks.warnings.append(
            f"{found} But the models take each row as a separate subject, followed from time zero. For start-stop "
            f"rows, name the start with --entry. For a family's rows, add --frailty {name!r}. Otherwise keep one row "
            "for each subject."
        )
    codes = pd.factorize(table[name])[0]
    # A row without an identifier is a subject of its own.
    return np.where(codes < 0, n_rows + np.arange(n_rows), codes)


def has_identifier_name(name: str) -> bool:
    return bool(_IDENTIFIER_NAME.fullmatch(name))
