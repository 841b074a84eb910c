"""Matching the names in the flags with a file's columns, whatever their letter case and stray spaces."""

import re
import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any

from .._input.labels import listed

# In a formula, a column is a name between backticks, or a bare word that is not called as a function.
_NAME_IN_FORMULA = re.compile(r"`([^`]+)`|([^\W\d][\w.]*)(?![\w.]|\s*\()")
# These are a byte-order mark and a space of no width, which cannot be seen in an editor.
_INVISIBLE = dict.fromkeys([0xFEFF, 0x200B])


def tidy(text: Any) -> str:
    """Return the text without stray spaces or invisible marks, and with accents in their usual encoding."""
    return " ".join(unicodedata.normalize("NFC", str(text)).translate(_INVISIBLE).split())


def folded(text: Any) -> str:
    """Return the form in which two names, or two labels, are compared."""
    return tidy(text).casefold()


def matches(name: str, columns: Iterable[str]) -> list[str]:
    """Return the columns that a name stands for: those spelled just so, or else those in another letter case."""
    alike = [column for column in columns if folded(column) == folded(name)]
    return [column for column in alike if column == tidy(name)] or alike


def find(flag: str, name: str, columns: list[str]) -> str:
    """Return the one column that the flag names, or raise a ValueError."""
    found = matches(name, columns)
    if not found:
        raise ValueError(no_such_column(flag, name, columns))
    if len(found) > 1:
        raise ValueError(f"{flag} {name!r} could be any of the columns {listed(found)}. Rename all but one.")
    return found[0]


def no_such_column(flag: str, name: str, columns: list[str]) -> str:
    """Return the message for a flag that names none of the columns."""
    by_folded = {folded(column): column for column in columns}
    guess = "".join(f" Did you mean {by_folded[close]!r}?" for close in get_close_matches(folded(name), by_folded, 1))
    return f"{flag} names the column {name!r}, which the file lacks.{guess} Its columns are {listed(columns, 30)}."


def names_in_formula(formula: str) -> list[str]:
    """Return the words of a formula that may be names of columns."""
    return [quoted or bare for quoted, bare in _NAME_IN_FORMULA.findall(formula)]
