"""Naming a cell that spoils a column of numbers, and saying what to do about it."""

import re

import pandas as pd

DROP_BLANK_ROWS = "If those are a file's blank rows, drop them from the whole table with .dropna(how='all')."
_MISSING = r"\s*(n/?a|n\.a\.|nan|null|none|unknown|missing|<na>|#.+|\.[a-z])\s*"
_ADVICE = {  # the first whose pattern fits the offending cell
    r"\s*[-+]?\d*\.?\d+(e[-+]?\d+)?\s*": "Convert the column with pandas.to_numeric.",
    r"\s*[-+]?\d*,\d+(e[-+]?\d+)?\s*": (
        "Read the file with pandas.read_csv(..., decimal=',') if the comma marks decimals, or thousands=',' if "
        "thousands."
    ),
    r"\s*[-+]?\d{1,3}(?P<mark>[,.\s'’])\d{3}[\d,.\s'’]*": (
        "Read the file with pandas.read_csv(..., thousands={mark!r}), and decimal=',' if a comma marks decimals."
    ),
    r".*\d.*": "Remove the signs around the digits. Correct any other text, and convert with pandas.to_numeric.",
    r".*": (
        "If that means missing, read the file with pandas.read_csv(..., na_values=[{value!r}]). If the file has a "
        "title above its header, skip that with skiprows. If the values are categories, encode them."
    ),
}


def numbers_as_text(values: pd.Series, with_row: bool = True) -> str | None:
    """Return the end of a message that names an offending cell, if most cells of a text column are numbers."""
    if isinstance(values.dtype, pd.CategoricalDtype) or pd.api.types.is_numeric_dtype(values):
        return None
    cells = values.reset_index(drop=True).dropna().astype(object)
    text = cells[[isinstance(cell, str) for cell in cells]]
    is_plain = pd.to_numeric(text, errors="coerce").notna()
    is_number = is_plain | text.str.fullmatch(r"\W*\d[\W\d]*") & ~text.str.contains(r"[<>≤≥]|\d[-–/:]\d")
    is_word = ~is_number & text.str.contains(r"\w") & ~text.str.fullmatch(_MISSING, case=False)
    if text.empty or is_number.sum() + len(cells) - len(text) <= is_word.sum():
        return None
    offenders = next(text[each] for each in (is_word, ~is_number, ~is_plain, is_plain) if each.any())
    row = offenders.str.count(r"\D").idxmax() if is_number.all() else offenders.index[0]
    found = next(match for pattern in _ADVICE if (match := re.fullmatch(pattern, text[row], re.DOTALL)))
    value, advice = text[row], _ADVICE[found.re.pattern].format(value=text[row], **found.groupdict())
    return f"such as {value!r}" + f" in row {row}" * with_row + f". {advice}"


def wrong_separator(names: list) -> str:
    """Return advice for a table that is one column named by its whole header, with a space after it; or nothing."""
    marks = [mark for mark in ";\t|," if len(names) == 1 and mark in str(names[0])]
    return f"If it came from a file, read that with pandas.read_csv(..., sep={marks[0]!r}). " if marks else ""
