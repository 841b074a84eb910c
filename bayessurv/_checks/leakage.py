"""Warning of columns of ``X`` that should not be covariates: copies of the outcome, and saved row numbers."""

import re

import numpy as np
from scipy.special import gammaln

from .._input.labels import listed
from .._input.outcome import Outcome
from .._warnings import warn

# Copies are sought only if the chance that some column matches by luck is at most this. A tiny table therefore draws no
# warning.
_MOST_CHANCE_OF_FALSE_MATCH = 0.05
# With the rows sorted by the outcome, a copy must change at no less than this share of the places where the outcome
# rises. A rounded copy may stay constant at the other places.
_LEAST_SHARE_OF_STEPS = 0.9
# A difference below this share of a column's range counts as rounding error.
_ROUNDING = 1e-6
# The columns are first screened on at most this many rows, which rules out most of them cheaply.
_ROWS_TRIED_FIRST = 50


def parts_of_outcome(y: Outcome) -> dict[str, np.ndarray]:
    """Return the quantities that are known only at the end of a row's follow-up, keyed by their names in messages.

    Each array has a value for each row, or NaN where the value is unknown.
    """
    if y.given_as_bounds:
        return {"event flag": y.event, "lower bound": y.lower, "upper bound": np.where(y.event, y.time, np.nan)}
    parts = {"event flag": y.event, "time": y.time}
    if y.entry.any():
        parts["time since entry"] = y.time - y.entry
    return parts


def warn_of_outcome_in_columns(X: np.ndarray, names: list, parts: dict[str, np.ndarray], entry: np.ndarray) -> None:
    """Warn if a column of `X` is a copy of one of the `parts` of the outcome, which `parts_of_outcome` gives.

    A copy is recognised by the order of its values alone, so that no scaler or recoding hides it. A column that also
    copies the `entry` time is known when follow-up starts, so it is a legitimate covariate and is not reported.
    """
    copied_parts: dict[int, str] = {}
    for part, values in parts.items():
        copied_parts = dict.fromkeys(_monotone_copies(values.astype(float), X), part) | copied_parts
    if copied_parts:
        for column in _monotone_copies(entry, X, least_orderings=1):
            copied_parts.pop(column, None)
    if copied_parts:
        by_part = {
            part: [names[column] for column in sorted(copied_parts) if copied_parts[column] == part] for part in parts
        }
        findings = [f"{listed(columns)} equals y's {part}" for part, columns in by_part.items() if columns]
        pronoun = "it" if len(copied_parts) == 1 else "them"
        warn(
            f"X holds the outcome itself: its column {' and '.join(findings)}, up to a change of scale. That gives "
            f"huge effects and predictions too good to be true. Drop {pronoun} from X."
        )


def warn_of_saved_index(names: list) -> None:
    """Warn of columns with the names under which a saved pandas index comes back from a CSV file or from Arrow."""
    if index_names := [name for name in names if re.fullmatch(r"Unnamed: 0(\.\d+)?|__index_level_\d+__", str(name))]:
        warn(
            f"X's column {listed(index_names)} looks like the row numbers that were saved with the table, but is "
            "fitted as a covariate. Drop it, or read the file with pandas.read_csv(..., index_col=0)."
        )


def _monotone_copies(values: np.ndarray, X: np.ndarray, least_orderings: float | None = None) -> list[int]:
    """Return the indices of the columns of `X` that rise or fall with `values`, and are tied wherever `values` is.

    Rows whose value is NaN are ignored. Nothing is returned unless the values can be arranged in at least
    `least_orderings` distinct ways. The default is the number at which a match by luck, rising or falling and in any
    column, has a chance of at most _MOST_CHANCE_OF_FALSE_MATCH.
    """
    order = np.argsort(values, kind="stable")[: np.count_nonzero(~np.isnan(values))]
    if not (len(order) and X.size):
        return []
    counts = np.unique(values[order], return_counts=True)[1]
    log_orderings = gammaln(len(order) + 1) - gammaln(counts + 1).sum()
    if len(counts) < 2 or log_orderings < np.log(least_orderings or 2 * X.shape[1] / _MOST_CHANCE_OF_FALSE_MATCH):
        return []
    columns = np.arange(X.shape[1])
    # A column that is equal in the first and last sorted rows gives NaN or infinite steps, and is not taken for a copy.
    with np.errstate(all="ignore"):
        # Dividing by this signed range turns a falling column into a rising one.
        ranges = X[order[-1]] - X[order[0]]
        for rows in (order[:: len(order) // _ROWS_TRIED_FIRST + 1], order):
            steps = np.diff(X[np.ix_(rows, columns)], axis=0) / ranges[columns]
            rises = np.diff(values[rows]) > 0
            fits = (steps >= -_ROUNDING).all(axis=0) & (steps[~rises] <= _ROUNDING).all(axis=0)
            columns, steps = columns[fits], steps[:, fits]
    return columns[(steps[rises] > 0).mean(axis=0) >= _LEAST_SHARE_OF_STEPS].tolist()
