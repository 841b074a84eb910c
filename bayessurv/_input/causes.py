"""Reading the outcome `y` of competing risks, whose event column names the cause that ended each row.

That column is called the *cause column*. One of its values may mark censoring. All the other values are causes.
"""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._warnings import warn
from .labels import factorise, listed, sort_key
from .outcome import Outcome, read_outcome
from .outcome_columns import split_columns
from .text import DROP_BLANK_ROWS, numbers_as_text

# A column with more causes than this is refused, since it is probably not the event column.
MOST_CAUSES = 50
# A censored row has this value in place of the index of a cause.
CENSORED = -1
_CAUSE_COLUMN_NAMES = ("event", "status", "cause")


@dataclass(frozen=True)
class CauseOutcome:
    """An outcome with several causes, before it is known which value of the cause column means censoring.

    The cause column is called `name`, and `values` lists its distinct values. Row i ends with `values[codes[i]]`. The
    table `y` holds the other columns: the time, and the entry time if there is one.
    """

    y: pd.DataFrame
    name: str
    codes: np.ndarray
    values: list

    @classmethod
    def read(cls, y: Any) -> "CauseOutcome":
        """Find the cause column of the user's `y` and check its values. The method `outcome` checks the times."""
        columns = dict(split_columns(y))
        names = {name.lower() for name in columns}
        if names >= {"lower", "upper"} or names >= {"left", "right"}:
            raise ValueError(
                "CompetingRisks cannot handle a y of intervals (`lower` and `upper`): it needs to know until when "
                "each row was at risk of the other causes. Give each row one time, and the estimator a `resolution`."
            )
        cause_columns = [name for name in columns if name.lower() in _CAUSE_COLUMN_NAMES]
        if len(cause_columns) != 1:
            raise ValueError(
                "y needs a time, optionally an entry, and one field of causes named 'event', 'status' or 'cause', but "
                f"has {list(columns)}. Pass a DataFrame or a structured array with such names."
            )
        name = cause_columns[0]
        codes, values = factorise(columns.pop(name), f"y's column {name!r}")
        if None in values:
            missing = codes == values.index(None)
            rows_are_blank = all(column[missing].isna().all() for column in columns.values())
            raise ValueError(
                f"y's column {name!r} is missing in {missing.sum()} of {len(codes)} rows; the first is row "
                f"{missing.argmax()}. {DROP_BLANK_ROWS if rows_are_blank else 'Drop them, or mark them as censored.'}"
            )
        if fractions := [value for value in values if isinstance(value, Real) and not float(value).is_integer()]:
            raise ValueError(
                f"y's column {name!r} must hold whole numbers, text or categories, but has {listed(fractions)}. Is "
                "that the event column?"
            )
        other_columns = pd.DataFrame({key: column.array for key, column in columns.items()})
        values = [int(value) if isinstance(value, float) else value for value in values]
        return cls(other_columns, name, codes, values)

    def outcome(self, censored: Any, sample_weight: Any) -> Outcome:
        """Return the outcome in which any cause counts as the event. `censored` is the value that marks censoring."""
        event = np.array([value != censored for value in self.values], bool)[self.codes]
        return read_outcome(self.y.assign(**{self.name: event}), sample_weight)

    def values_in(self, kept: np.ndarray) -> list:
        """Return the sorted distinct values of the cause column in the rows that the mask `kept` selects."""
        return sorted({self.values[code] for code in np.unique(self.codes[kept])}, key=sort_key)

    def indices(self, causes: list) -> np.ndarray:
        """Return the index in `causes` of each row's value, or CENSORED if the value is not listed there."""
        return np.array([causes.index(value) if value in causes else CENSORED for value in self.values])[self.codes]


def find_censored(censored: Any, seen: list) -> Any:
    """Return the value of the cause column that marks censoring, and warn if the choice is doubtful.

    `censored` is the user's argument, and `seen` has the column's sorted distinct values. "auto" chooses 0 if all the
    values are numbers, and otherwise the one label that starts with "censor". None means that no row is censored.
    """
    if not (isinstance(censored, str) and censored == "auto"):
        if not (censored is None or np.isscalar(censored)):
            raise ValueError(f"censored must be 'auto', None or one value of y, got {censored!r}.")
        if censored is not None and censored not in seen:
            warn(
                f"censored={censored!r} never occurs in y, so each of its values is taken as a cause: {listed(seen)}. "
                "Name the one that marks censoring, or pass censored=None if no row is censored."
            )
        return censored
    if all(isinstance(value, Real) for value in seen):
        if seen == [1, 2]:
            warn(
                "y has only the codes 1 and 2, which are taken as two causes with no row censored. R uses 1 for "
                "censored: if that is meant, pass censored=1, and if not, censored=None."
            )
        elif 0 not in seen:
            warn(
                f"y has no code 0, so no row is taken as censored, and each of its codes as a cause: {listed(seen)}. "
                "If one of them means alive or censored, pass it as `censored`, and if none does, censored=None."
            )
        return 0
    likely = [value for value in seen if isinstance(value, str) and value.lower().startswith("censor")]
    if not likely and (advice := numbers_as_text(pd.Series(seen, dtype=object), with_row=False)):
        raise ValueError(
            f"censored='auto' cannot tell which of y's labels marks censoring: {listed(seen)}. They are numbers stored "
            f"as text, {advice} Or else pass that label as `censored`."
        )
    if len(likely) != 1:
        raise ValueError(
            f"censored='auto' cannot tell which of y's labels marks censoring: {listed(seen)}. Pass it as `censored`, "
            "or censored=None if no row is censored."
        )
    return likely[0]


def check_causes(causes: list, name: str) -> None:
    """Raise ValueError if there is no cause, or too many. `name` is the name of the cause column."""
    if not causes:
        raise ValueError("y has no events (all rows are censored), and so no cause to fit.")
    if len(causes) > MOST_CAUSES:
        raise ValueError(
            f"y's column {name!r} has {len(causes):,} causes, and the limit is {MOST_CAUSES}. Is that the event "
            "column? If so, merge the rare causes."
        )
