"""Columns of ``X`` that are no covariates: the outcome itself, and row numbers."""

import re

import numpy as np
from scipy.special import gammaln

from .._input.labels import listed
from .._input.outcome import Outcome
from .._warnings import warn

_MOST_CHANCE = 0.05  # that some column matches by luck. So a tiny table draws no warning.
_LEAST_SHARE_OF_STEPS = 0.9  # that a copy must take too. Rounding may flatten the rest.
_ROUNDING = 1e-6  # as a share of the column's range
_ROWS_TRIED_FIRST = 50


def parts_of_outcome(y: Outcome) -> dict[str, np.ndarray]:
    """What is known only at the end of a row's follow-up, by its name in a message. NaN is unknown."""
    if y.given_as_bounds:
        return {"event flag": y.event, "lower bound": y.lower, "upper bound": np.where(y.event, y.time, np.nan)}
    return {"event flag": y.event, "time": y.time} | ({"time since entry": y.time - y.entry} if y.entry.any() else {})


def warn_of_outcome_in_columns(X: np.ndarray, names: list, parts: dict[str, np.ndarray], entry: np.ndarray) -> None:
    """A copy is found by its order alone, so that no scaler or recoding hides it. One of the entry is a covariate."""
    found: dict[int, str] = {}
    for part, values in parts.items():
        found = dict.fromkeys(_copies_of(values.astype(float), X), part) | found
    for column in _copies_of(entry, X, least_orders=1) if found else ():
        found.pop(column, None)
    if found:
        by_part = {part: [names[at] for at in sorted(found) if found[at] == part] for part in parts}
        findings = [f"{listed(columns)} equals y's {part}" for part, columns in by_part.items() if columns]
        warn(
            f"X holds the outcome itself: its column {' and '.join(findings)}, up to a change of scale. That gives "
            f"huge effects and predictions too good to be true. Drop {'it' if len(found) == 1 else 'them'} from X."
        )


def warn_of_saved_index(names: list) -> None:
    """Under these names an index comes back from a CSV file and from Arrow."""
    if found := [name for name in names if re.fullmatch(r"Unnamed: 0(\.\d+)?|__index_level_\d+__", str(name))]:
        warn(
            f"X's column {listed(found)} looks like the row numbers that were saved with the table, but is fitted as a "
            "covariate. Drop it, or read the file with pandas.read_csv(..., index_col=0)."
        )


def _copies_of(values: np.ndarray, X: np.ndarray, least_orders: float | None = None) -> list[int]:
    """The columns that rise or fall with these values, and are tied where they are."""
    order = np.argsort(values, kind="stable")[: np.count_nonzero(~np.isnan(values))]
    if not (len(order) and X.size):
        return []
    counts = np.unique(values[order], return_counts=True)[1]
    log_orders = gammaln(len(order) + 1) - gammaln(counts + 1).sum()
    if len(counts) < 2 or log_orders < np.log(least_orders or 2 * X.shape[1] / _MOST_CHANCE):
        return []
    columns = np.arange(X.shape[1])
    with np.errstate(all="ignore"):  # a column that ends where it starts gives NaN, which passes no test
        ranges = X[order[-1]] - X[order[0]]
        for rows in (order[:: len(order) // _ROWS_TRIED_FIRST + 1], order):
            steps, rises = np.diff(X[np.ix_(rows, columns)], axis=0) / ranges[columns], np.diff(values[rows]) > 0
            fits = (steps >= -_ROUNDING).all(axis=0) & (steps[~rises] <= _ROUNDING).all(axis=0)
            columns, steps = columns[fits], steps[:, fits]
    return columns[(steps[rises] > 0).mean(axis=0) >= _LEAST_SHARE_OF_STEPS].tolist()
