"""Numbers that were read as text, and how to read them as numbers."""

import re

import pandas as pd

DROP_BLANK_ROWS = "If those are a file's blank rows, drop them from the whole table with .dropna(how='all')."

_DIGITS = r"(\d+\.?\d*|\.\d+)(e[-+]?\d+)?"
_MISSING = r"|[.?*_\-–—]+|n/?a|n\.a\.|nan|nd|nil|null|none|unk|unknown|missing|<na>|#.+|\.[a-z]"
_MOST_TITLE_ROWS = 10

# How a cell may be written, and the cure. It has the first form that it matches.
_FORMS = {
    "plain": (rf"[-+]?({_DIGITS}|inf)", "Convert the column with pandas.to_numeric."),
    "missing": (
        _MISSING,
        "If that means missing, read the file with pandas.read_csv(..., na_values=[{value!r}]), or convert the column "
        "with pandas.to_numeric(..., errors='coerce').",
    ),
    "ambiguous comma": (
        r"[-+]?[1-9]\d{0,2},\d{3}",
        "Read the file with pandas.read_csv(..., decimal=',') if the comma marks decimals, or thousands=',' if "
        "thousands.",
    ),
    "decimal comma": (r"[-+]?\d*,\d+(e[-+]?\d+)?", "Read the file with pandas.read_csv(..., decimal=',')."),
    "thousands": (
        r"[-+]?\d{1,3}(?P<mark>[,.\s'’])\d{3}((?P=mark)\d{3})*((?!(?P=mark))[,.]\d+)?",
        "Read the file with pandas.read_csv(..., thousands={mark!r}), and decimal=',' if a comma marks decimals.",
    ),
    "with a sign": (
        r"[-−(]?[$€£¥]?\s?[-−]?\d[\d.,\s]*[%$€£)]?",
        "Remove the signs around the digits, as with .str.replace, and convert the column with pandas.to_numeric.",
    ),
}
_OTHER_CURE = (
    "Correct such cells, or make them missing with pandas.to_numeric(..., errors='coerce'). If the values are "
    "categories, encode them instead."
)
_TITLE_CURE = "If the file has a title above its header, skip that with pandas.read_csv(..., skiprows=...)."


def numbers_as_text(values: pd.Series, with_row: bool = True) -> str | None:
    """If most of a column's cells are numbers and some are text: the worst of those, and the cure."""
    if isinstance(values.dtype, pd.CategoricalDtype) or pd.api.types.is_numeric_dtype(values):
        return None
    cells = values.reset_index(drop=True).dropna().astype(object)
    text = cells[[isinstance(cell, str) for cell in cells]]
    forms = text.map({cell: _form_of(cell) for cell in text.unique()})
    n_other, n_missing = (forms == "other").sum(), (forms == "missing").sum()
    if text.empty or len(cells) - n_missing - n_other <= n_other:
        return None
    worst = next(form for form in ("other", *reversed(_FORMS)) if (forms == form).any())
    of_worst = text[forms == worst]
    row = next((row for row, cell in of_worst.items() if cell != cell.strip()), of_worst.index[0])
    value = of_worst[row]
    if worst != "other":
        mark = found["mark"] if (found := re.fullmatch(_FORMS["thousands"][0], value.strip())) else None
        cure = _FORMS[worst][1].format(value=value, mark=mark)
    elif of_worst.index.equals(cells.index[: len(of_worst)]) and len(of_worst) <= _MOST_TITLE_ROWS:
        cure = f"{_TITLE_CURE} {_OTHER_CURE}"
    else:
        cure = _OTHER_CURE
    return f"such as {value!r}" + f" in row {row}" * with_row + f". {cure}"


def wrong_separator(names: list) -> str:
    """Advice for a table that is one column named by its whole header, with a space after it; or nothing."""
    marks = [mark for mark in ";\t|," if len(names) == 1 and mark in str(names[0])]
    return f"If it came from a file, read that with pandas.read_csv(..., sep={marks[0]!r}). " if marks else ""


def _form_of(cell: str) -> str:
    matches = (form for form, (pattern, _) in _FORMS.items() if re.fullmatch(pattern, cell.strip(), re.IGNORECASE))
    return next(matches, "other")
