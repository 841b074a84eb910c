"""Naming a cell that spoils a column of numbers, and saying what to do about it."""

import re

import pandas as pd

DROP_BLANK_ROWS = "If those are a file's blank rows, drop them from the whole table with .dropna(how='all')."
_READ = "Read the file with pandas.read_csv(..., "
_MISSING = r"\W*|n/?a|n\.a\.|nan|nd|nil|null|none|unk|unknown|missing|<na>|#\D.*|\.[a-z]"
# A cell gets the advice of the first pattern that fits it. The later the pattern, the sooner a message names the cell.
_ADVICE = {
    r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf)": "Convert the column with pandas.to_numeric.",
    _MISSING: "If that means missing, read the file with pandas.read_csv(..., na_values=[{value!r}]).",
    r"[-+]?[1-9]\d{0,2},\d{3}": _READ + "decimal=',') if the comma marks decimals, or thousands=',' if thousands.",
    r"[-+]?\d*,\d+(e[-+]?\d+)?": _READ + "decimal=',').",
    r"[-+]?\d{1,3}(?P<mark>[,.\s'’])\d{3}[\d,.\s'’]*": _READ + "thousands={mark!r}), and decimal=',' if need be.",
    r"[-−(]?[$€£¥]?\s?[-−]?\d[\d.,\s]*[%$€£)]?": "Remove the signs of units, write any minus as '-', and convert it.",
    r".*": "Correct such cells, or encode categories. If the file has a title above its header, read it with skiprows.",
}


def numbers_as_text(values: pd.Series, with_row: bool = True) -> str | None:
    """Return the end of a message that names an offending cell, if most cells of a text column are numbers."""
    if isinstance(values.dtype, pd.CategoricalDtype) or pd.api.types.is_numeric_dtype(values):
        return None
    cells, patterns = values.reset_index(drop=True).dropna().astype(object), list(_ADVICE)
    text = cells[[isinstance(cell, str) for cell in cells]]
    matches = {cell: _first_match(cell.strip()) for cell in text.unique()}
    ranks = text.map({cell: patterns.index(match.re.pattern) for cell, match in matches.items()})
    if text.empty or len(cells) - (ranks == patterns.index(_MISSING)).sum() <= 2 * (ranks == len(patterns) - 1).sum():
        return None
    row = max(text.index[ranks == ranks.max()], key=lambda row: text[row] != text[row].strip())
    value, advice = text[row], _ADVICE[patterns[ranks[row]]].format(value=text[row], **matches[text[row]].groupdict())
    return f"such as {value!r}" + f" in row {row}" * with_row + f". {advice}"


def wrong_separator(names: list) -> str:
    """Return advice for a table that is one column named by its whole header, with a space after it; or nothing."""
    marks = [mark for mark in ";\t|," if len(names) == 1 and mark in str(names[0])]
    return f"If it came from a file, read that with pandas.read_csv(..., sep={marks[0]!r}). " if marks else ""


def _first_match(cell: str) -> re.Match:
    return next(filter(None, (re.fullmatch(pattern, cell, re.IGNORECASE | re.DOTALL) for pattern in _ADVICE)))
