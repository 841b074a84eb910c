"""Advice for error messages about numbers and dates that were read from a file as text.

One entry such as "n/a" or "1,5" makes pandas read a whole column as text. The message should quote that entry, and say
how to read the file properly.
"""

import re

import pandas as pd

DROP_BLANK_ROWS = "If those are a file's blank rows, drop them from the whole table with .dropna(how='all')."
_READ_CSV_WITH = "Read the file with pandas.read_csv(..., "
# The usual ways to write a missing value, including a spreadsheet's "#DIV/0!" and Stata's ".a".
_MISSING_PATTERN = r"\W*|n/?a|n\.a\.|nan|nd|nil|null|none|unk|unknown|missing|<na>|#\D.*|\.[a-z]"
# The marks that programs write for a missing value. Words such as "none" and "unknown" may be real levels of a factor.
MISSING_MARK = re.compile(r"[.?]|n/?a|n\.a\.|nan|null|<na>|#\D.*|\.[a-z]", re.IGNORECASE)
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
# A date such as 2020-01-13, 13/01/20, 13JAN2020, 13 January 2020, Jan 13, 2020 or Jan-20, with or without a time of
# day.
_DATE = re.compile(
    r"(\d{1,4}([-/.])\d{1,2}\2\d{2,4}|\d{1,2}[-/ ]?[a-z]{3}[-/ ]?\d{2,4}"
    rf"|(\d{{1,2}}\.? {_MONTH}|{_MONTH} \d{{1,2}},?) \d{{4}}|{_MONTH}[- ]\d\d(\d\d)?)([ T:]\d\d?:\d\d.*)?",
    re.IGNORECASE,
)
# Each entry is classed by the first pattern that it matches. Of the classes found in a column, the one listed last
# supplies the entry that a message quotes, and the advice. In order, the patterns match a plain number, a missing
# value, a comma that could mark decimals or thousands, a decimal comma, a thousands separator, a number with a currency
# sign, a per cent sign or an unusual minus, and any other text.
_ADVICE_BY_PATTERN = {
    r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf)": "Convert the column with pandas.to_numeric.",
    _MISSING_PATTERN: "If that means missing, read the file with pandas.read_csv(..., na_values=[{value!r}]).",
    r"[-+]?[1-9]\d{0,2},\d{3}": _READ_CSV_WITH
    + "decimal=',') if the comma marks decimals, or thousands=',' if thousands.",
    r"[-+]?\d*,\d+(e[-+]?\d+)?": _READ_CSV_WITH + "decimal=',').",
    r"[-+]?\d{1,3}(?P<mark>[,.\s'’])\d{3}[\d,.\s'’]*": _READ_CSV_WITH
    + "thousands={mark!r}), and decimal=',' if need be.",
    r"[-−(]?[$€£¥]?\s?[-−]?\d[\d.,\s]*[%$€£)]?": "Remove the signs of units, write any minus as '-', and convert it.",
    r".*": "Correct such cells. If the file has a title above its header, read it with skiprows.",
}


def numbers_as_text(values: pd.Series, with_row: bool = True) -> str | None:
    """Return the end of an error message if a column of text looks like misread numbers, and otherwise None.

    The column looks like numbers if over half of the entries that are not missing do. The message quotes one offending
    entry, with its row number if `with_row` is true, and gives advice.
    """
    if isinstance(values.dtype, pd.CategoricalDtype) or pd.api.types.is_numeric_dtype(values):
        return None
    entries = values.reset_index(drop=True).dropna().astype(object)
    patterns = list(_ADVICE_BY_PATTERN)
    text = entries[[isinstance(entry, str) for entry in entries]]
    matches = {entry: _first_match(entry.strip()) for entry in text.unique()}
    pattern_indices = text.map({entry: patterns.index(match.re.pattern) for entry, match in matches.items()})
    n_present = len(entries) - (pattern_indices == patterns.index(_MISSING_PATTERN)).sum()
    n_other_text = (pattern_indices == len(patterns) - 1).sum()
    if text.empty or n_present <= 2 * n_other_text:
        return None
    # The quoted entry has the highest pattern index in the column. Among such entries, one with stray spaces around it
    # is preferred, since the spaces may be why the column was read as text.
    row = max(text.index[pattern_indices == pattern_indices.max()], key=lambda row: text[row] != text[row].strip())
    value = text[row]
    advice = _ADVICE_BY_PATTERN[patterns[pattern_indices[row]]].format(value=value, **matches[value].groupdict())
    location = f" in row {row}" if with_row else ""
    return f"such as {value!r}{location}. {advice}"


def dates_as_text(labels: list) -> str | None:
    """Return the end of an error message if most of a column's distinct `labels` look like dates, or else None."""
    dates = [label for label in labels if isinstance(label, str) and _DATE.fullmatch(label.strip())]
    if 2 * len(dates) <= len(labels):
        return None
    return f"such as {dates[0]!r}. Leave the column out, or make it a number, such as the years since some date."


def wrong_separator(names: list) -> str:
    """Return advice if the column `names` show that a file was read with the wrong separator, and otherwise "".

    The table then has a single column, whose name is the whole header line. The advice ends in a space.
    """
    separators = [separator for separator in ";\t|," if len(names) == 1 and separator in str(names[0])]
    return f"If it came from a file, read that with pandas.read_csv(..., sep={separators[0]!r}). " if separators else ""


def _first_match(entry: str) -> re.Match:
    """Return the match of the first pattern in `_ADVICE_BY_PATTERN` that fits the whole entry."""
    return next(
        filter(None, (re.fullmatch(pattern, entry, re.IGNORECASE | re.DOTALL) for pattern in _ADVICE_BY_PATTERN))
    )
