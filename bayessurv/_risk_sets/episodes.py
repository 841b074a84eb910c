"""Splitting follow-up at cuts in time into episodes, in each of which a subject's risk stays the same."""

from dataclasses import replace

import numpy as np

from .._input.outcome import Outcome
from .._numerics.ranges import joined_ranges
from .at_risk import Intervals, RiskSets, Segments


def piece_of(times: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    """Pieces are closed on the right."""
    return np.searchsorted(cuts, times)


def between(y: Outcome, start: np.ndarray | float, end: np.ndarray | float) -> Outcome:
    """What was seen of each row in (start, end], which its follow-up must reach into.

    An interval is cut too. Only its last segment counts as an event.
    """
    entry, time = np.maximum(y.entry, start), np.minimum(y.time, end)
    return replace(y, event=y.event & (time == y.time), time=time, entry=entry, lower=y.lower.clip(entry, time))


def split_at(y: Outcome, cuts: np.ndarray) -> tuple[np.ndarray, Outcome]:
    """The row that each episode is of, and the episodes, in the order that risk sets need."""
    first = np.searchsorted(cuts, y.entry, side="right")
    subjects, pieces = joined_ranges(first, piece_of(y.time, cuts) - first + 1)
    bounds = np.r_[0, cuts, np.inf]
    episodes = between(y[subjects], bounds[pieces], bounds[pieces + 1])
    order = episodes.order() if y.time.any() else slice(None)  # an empty stratum keeps its one row
    return subjects[order], episodes[order]


def with_whole_intervals(sets: RiskSets, subjects: np.ndarray, cuts: np.ndarray) -> RiskSets:
    """From the risk sets of episodes, which take each segment for an interval of its own."""
    if sets.intervals is None:
        return sets
    rows, lower, upper, weights = sets.intervals
    _, first, owners = np.unique(subjects[rows], return_index=True, return_inverse=True)
    if len(first) == len(rows):
        return sets
    whole = Intervals(rows[first], lower[first], upper[first], weights[first])
    np.minimum.at(whole.lower, owners, lower)
    np.maximum.at(whole.upper, owners, upper)
    n_cells = len(sets.edges) - 1
    piece_edges = np.r_[0, np.searchsorted(sets.edges, cuts).clip(max=n_cells), n_cells]
    segments = Segments(owners, rows, piece_of(sets.edges[upper], cuts), piece_edges)
    return replace(sets, intervals=whole, segments=segments)
