"""Reading an outcome with several causes, and making of it one outcome for each."""

from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._warnings import warn
from ..exceptions import MisfitWarning
from .at_risk import FEW_AT_RISK, RiskSets
from .covariates import take_rows
from .durations import SAME_TIME
from .labels import factorise, listed, sort_key
from .outcome import Outcome, read_outcome
from .outcome_columns import split_columns
from .weights import are_fractional

MOST_CAUSES = 50
CENSORED = -1  # in place of a cause's index
_NAMES = ("event", "status", "cause")
_LEAST_SHARE_AT_RISK = 0.1  # of the subjects. Fewer cannot move an incidence much, however they fail.


@dataclass(frozen=True)
class EndsOfRows:
    """How each row ends: with values[codes[row]]. Which of those means censoring is not yet known."""

    y: pd.DataFrame  # the other columns
    name: str
    codes: np.ndarray
    values: list

    @classmethod
    def read(cls, y: Any) -> "EndsOfRows":
        columns = dict(split_columns(y))
        names = {name.lower() for name in columns}
        if names >= {"lower", "upper"} or names >= {"left", "right"}:
            raise ValueError(
                "CompetingRisks cannot handle a y of intervals (`lower` and `upper`): it needs to know until when "
                "each row was at risk of the other causes. Give each row one time, and the estimator a `resolution`."
            )
        found = [name for name in columns if name.lower() in _NAMES]
        if len(found) != 1:
            raise ValueError(
                "y needs a time, optionally an entry, and one field of causes named 'event', 'status' or 'cause', but "
                f"has {list(columns)}. Pass a DataFrame or a structured array with such names."
            )
        codes, values = factorise(columns.pop(found[0]), f"y's column {found[0]!r}")
        if None in values:
            missing = codes == values.index(None)
            raise ValueError(
                f"y's column {found[0]!r} is missing in {missing.sum()} of {len(codes)} rows; the first is row "
                f"{missing.argmax()}. Drop them, or mark them as censored."
            )
        if odd := [value for value in values if isinstance(value, Real) and not float(value).is_integer()]:
            raise ValueError(
                f"y's column {found[0]!r} must hold whole numbers, text or categories, but has {listed(odd)}. Is "
                "that the event column?"
            )
        others = pd.DataFrame({name: column.array for name, column in columns.items()})
        return cls(others, found[0], codes, [int(value) if isinstance(value, float) else value for value in values])

    def outcome(self, censored: Any, sample_weight: Any) -> Outcome:
        """With an event of any cause."""
        event = np.array([value != censored for value in self.values], bool)[self.codes]
        return read_outcome(self.y.assign(**{self.name: event}), sample_weight)

    def seen(self, kept: np.ndarray) -> list:
        """The values of these rows, in order."""
        return sorted({self.values[code] for code in np.unique(self.codes[kept])}, key=sort_key)

    def indices(self, causes: list) -> np.ndarray:
        """Each row's place among the causes, or CENSORED."""
        return np.array([causes.index(value) if value in causes else CENSORED for value in self.values])[self.codes]


def find_censored(censored: Any, seen: list) -> Any:
    """The value that marks censoring, from the argument and y's values."""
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
        return 0
    likely = [value for value in seen if isinstance(value, str) and value.lower().startswith("censor")]
    if len(likely) != 1:
        raise ValueError(
            f"censored='auto' cannot tell which of y's labels marks censoring: {listed(seen)}. Pass it as `censored`, "
            "or censored=None if no row is censored."
        )
    return likely[0]


def check_causes(causes: list, name: str) -> None:
    if not causes:
        raise ValueError("y has no events (all rows are censored), and so no cause to fit.")
    if len(causes) > MOST_CAUSES:
        raise ValueError(
            f"y's column {name!r} has {len(causes):,} causes, and the limit is {MOST_CAUSES}. Is that the event "
            "column? If so, merge the rare causes."
        )


def censor_other_causes(X: Any, y: Outcome, own: np.ndarray, resolution: float) -> tuple[np.ndarray, Outcome]:
    """The outcome of one cause, with each row's index in X: a row with a weight may become two.

    The actuarial rule: who ended by another cause was at risk for an unknown part of the last resolution, so half of
    them leave at its end and half at its start. At the midpoint, a flexible hazard would move into the second half.
    """
    rows, others, alone = np.arange(len(y)), np.flatnonzero(y.event & ~own), replace(y, event=own)
    if not resolution or not len(others):
        return rows, alone
    bounds = y[others].with_events_at_zero_moved(resolution).rounded(resolution, np.unique(y.time))
    early, time, weights = _half_of(X, others, bounds), y.time.copy(), y.weights.copy()
    whole, shared = early == bounds.weights, (early > 0) & (early < bounds.weights)
    time[others] = np.where(whole, bounds.lower, bounds.time)
    weights[others[shared]] -= early[shared]
    rows, time = np.r_[rows, others[shared]], np.r_[time, bounds.lower[shared]]
    entry = y.entry[rows]
    emptied = (time <= entry) & ~own[rows]  # as censored at zero, a row adds nothing but its labels
    outcome = Outcome.exact(own[rows], time * ~emptied, entry * ~emptied)
    return rows, replace(outcome, weights=np.r_[weights, early[shared]])


def _half_of(X: Any, rows: np.ndarray, y: Outcome) -> np.ndarray:
    """Of each row's weight. Every second subject is taken, from the last, in an order that X's own cannot change."""
    if are_fractional(y.weights):
        return y.weights / 2
    chosen = take_rows(X, rows)
    table = pd.DataFrame(chosen.toarray() if sparse.issparse(chosen) else chosen)
    keys = [_ranks(values) for _, values in table.infer_objects().items()]
    order = np.lexsort([*keys[::-1], y.entry, y.time])[::-1]
    half = np.empty_like(y.weights)
    half[order] = np.diff(y.weights[order].cumsum() // 2, prepend=0)
    return half


def _ranks(values: pd.Series) -> np.ndarray:
    return pd.factorize(values if pd.api.types.is_numeric_dtype(values) else values.astype(str), sort=True)[0]


def warn_if_too_coarse(y: Outcome, resolution: float) -> None:
    """For an event of any cause. The actuarial rule is good to first order in the share that fails."""
    y = y.with_events_at_zero_moved(resolution)
    sets, n_subjects = RiskSets.from_outcome(y[y.order()]), y.weights.sum()
    ends = np.flatnonzero(sets.n_events) + 1
    starts = np.searchsorted(sets.edges[1:], sets.edges[ends] * (1 + 2 * SAME_TIME) - resolution, side="right")
    starts = np.minimum(starts, ends - 1)
    failed = sets.events_before_cell[ends] - sets.events_before_cell[starts]
    at_risk = np.maximum(sets.n_at_risk[starts], failed + (sets.n_at_risk - sets.n_events)[ends - 1])
    by_chance = np.sqrt(at_risk) * (at_risk < n_subjects / 2)  # later risk sets are many, and small
    coarse = (failed > at_risk / 2 + by_chance) & (failed >= FEW_AT_RISK)
    if len(found := np.flatnonzero(coarse & (at_risk >= _LEAST_SHARE_AT_RISK * n_subjects))):
        first = found[0]
        warn(
            f"{failed[first]:.0f} of the {at_risk[first]:.0f} at risk fail within one resolution of {resolution:g}, "
            f"up to time {sets.edges[ends[first]]:g}. CompetingRisks only approximates who was at risk within it, so "
            "the incidences may be off by 0.01 or more. Use finer times, if they were recorded.",
            MisfitWarning,
        )
