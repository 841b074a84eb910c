"""Splitting follow-up into episodes, for effects that vary over time.

The cuts divide time into pieces, on each of which the effects are constant. An episode is the part of one subject's
follow-up that lies in one piece, so the subject's relative risk is constant in it. A segment is the part of a censoring
interval that lies in one piece.
"""

from dataclasses import replace

import numpy as np

from .._input.outcome import Outcome
from .._numerics.ranges import joined_ranges
from .at_risk import Intervals, RiskSets, Segments


def piece_of(times: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    """Return the index of the piece that holds each time. A time on a cut belongs to the piece that ends there."""
    return np.searchsorted(cuts, times)


def outcome_between(y: Outcome, start: np.ndarray | float, end: np.ndarray | float) -> Outcome:
    """Return what was seen of each row in (start, end]. Each row's follow-up must reach into that stretch of time.

    A censoring interval is clipped to (start, end] too. The row has an event only if the interval's upper bound lies in
    that stretch.
    """
    entry, time = np.maximum(y.entry, start), np.minimum(y.time, end)
    return replace(y, event=y.event & (time == y.time), time=time, entry=entry, lower=y.lower.clip(entry, time))


def split_at(y: Outcome, cuts: np.ndarray) -> tuple[np.ndarray, Outcome]:
    """Return the row of `y` that each episode comes from, and the episodes, in the order that `RiskSets` needs."""
    first = np.searchsorted(cuts, y.entry, side="right")
    subjects, pieces = joined_ranges(first, piece_of(y.time, cuts) - first + 1)
    bounds = np.r_[0, cuts, np.inf]
    episodes = outcome_between(y[subjects], bounds[pieces], bounds[pieces + 1])
    # A stratum with no time at risk has one placeholder row, censored at zero. `Outcome.order` would drop that row, but
    # a sampler needs it.
    order = episodes.order() if y.time.any() else slice(None)
    return subjects[order], episodes[order]


def with_whole_intervals(sets: RiskSets, subjects: np.ndarray, cuts: np.ndarray) -> RiskSets:
    """Return the risk sets of episodes, with the segments of each subject's censoring interval joined again.

    `sets` treats each segment as a separate censoring interval. `subjects` has the original row of each episode.
    """
    if sets.intervals is None:
        return sets
    rows, lower, upper, weights = sets.intervals
    _, first, interval_of_segment = np.unique(subjects[rows], return_index=True, return_inverse=True)
    if len(first) == len(rows):
        return sets
    whole = Intervals(rows[first], lower[first], upper[first], weights[first])
    np.minimum.at(whole.lower, interval_of_segment, lower)
    np.maximum.at(whole.upper, interval_of_segment, upper)
    n_cells = len(sets.edges) - 1
    piece_edges = np.r_[0, np.searchsorted(sets.edges, cuts).clip(max=n_cells), n_cells]
    segments = Segments(interval_of_segment, rows, piece_of(sets.edges[upper], cuts), piece_edges)
    return replace(sets, intervals=whole, segments=segments)
