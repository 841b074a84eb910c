"""The indices by which the compiled sampler finds each subject's times in the arrays of the baseline hazards.

A subject is a training row. With time-varying effects it has an episode for each piece of time that it reaches, and
otherwise a single one. A stratum's edges are its distinct times, and likelihood.pxi explains the arrays over them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import NamedTuple

import numpy as np

from ..._input.outcome import Outcome
from ..._input.rows import Rows
from ..._input.weights import are_fractional
from ..._risk_sets.at_risk import Intervals, RiskSets
from ..._risk_sets.continuations import with_continuations_joined
from ..._risk_sets.episodes import piece_of
from ..._risk_sets.training import TrainingData

# An event counts as wholly imputed if its censoring interval holds this share of its stratum's events.
_WIDE_SHARE_OF_EVENTS = 0.25


@dataclass(frozen=True)
class _AllocatedData(TrainingData):
    """A stratum's rows for a baseline sampler whose events are allocated anew in each update (allocation.pxi)."""

    # The subjects' times of entry, which must be edges even if the rows here are followed from time zero.
    entries: np.ndarray = field(default_factory=lambda: np.empty(0))

    def _sets_with_edges(self, edges: np.ndarray) -> RiskSets:
        sets = RiskSets.from_outcome(self.y, np.r_[edges, self.entries])
        # Empty intervals, unlike None, make a baseline sampler accept new counts of events in each update.
        none = np.empty(0, np.intp)
        return replace(sets, intervals=Intervals(none, none, none, self.y.weights[:0]))


class StratumSubjects(NamedTuple):
    """One stratum's subjects, and the `episodes` from which its baseline sampler is made."""

    rows: Rows
    y: Outcome
    episodes: TrainingData

    @classmethod
    def of(cls, stratum: TrainingData, cuts: np.ndarray) -> "StratumSubjects":
        """Return the subjects of a stratum. `cuts` has the times at which any time-varying effects change."""
        rows, y, followed = stratum.rows, stratum.y, stratum.y
        if stratum.design.cure and y.entry.any():
            # Late entrants slow the chain, since subjects who failed before they could enter are imputed for each.
            rows, y = with_continuations_joined(rows, y)
            # A late entrant's chance of being cured depends on its hazard before the entry.
            followed = replace(y, entry=np.zeros(len(y)))
            order = followed.order()
            rows, y, followed = rows[order], y[order], followed[order]
        inherited = {field.name: getattr(stratum, field.name) for field in fields(stratum)}
        data = replace(_AllocatedData(**inherited, entries=y.entry), rows=rows, y=followed)
        return cls(rows, y, data.episodes(cuts))

    @property
    def subject_of_episode(self) -> np.ndarray:
        return np.arange(len(self.y)) if self.episodes.subjects is None else self.episodes.subjects

    @property
    def rough_rate(self) -> float:
        """The order of magnitude of the hazard, from which a chain starts. With cure, the censored count as cured."""
        y = self.y
        counted = y.event if self.episodes.design.cure and y.event.any() else slice(None)
        exposure = (y.weights * (y.time - y.entry))[counted].sum()
        return float((y.n_events + 0.5) / (exposure or self.episodes.last_time))


class Events(NamedTuple):
    """One stratum's events, as its `Allocation` needs them. Subjects and episodes are numbered over all strata."""

    exact_subjects: np.ndarray
    # The edge at which each of the `exact_subjects` failed, counted within the stratum.
    exact_edges: np.ndarray
    # The censoring intervals of the `n_observed` events that have one, and then, with a cured fraction, the time before
    # each late entry. Their `rows` are subjects.
    intervals: Intervals
    n_observed: int
    # An array (intervals, pieces) with the subject's episode in each piece. For a piece that the subject never
    # reaches, the entry is an arbitrary episode of that subject.
    interval_episodes: np.ndarray
    # The edges that bound the pieces.
    piece_edges: np.ndarray


class Layout(NamedTuple):
    """The subjects of all strata. `LifetimeLikelihood` and `LifetimeSampler` explain the fields of the same names."""

    # An array (3, strata + 1) of each stratum's first episode, first subject and first edge.
    firsts: np.ndarray
    # An array (6, episodes) of each episode's subject, and of its edges start, entry, lower, upper and exact. Its
    # start is where the episode begins, and its entry is the subject's, clipped to the episode.
    episodes: np.ndarray
    weights: np.ndarray
    has_fractional_weights: bool
    in_interval: np.ndarray
    background: np.ndarray
    background_hazards: np.ndarray
    loose_events: np.ndarray
    events: list[Events]


def lay_out(strata: Sequence[StratumSubjects], edges: Sequence[np.ndarray]) -> Layout:
    """Return the layout, given the `edges` of the risk sets of each stratum's baseline sampler."""
    sizes = [
        (len(stratum.episodes.y), len(stratum.y), len(times)) for stratum, times in zip(strata, edges, strict=True)
    ]
    firsts = np.cumsum([(0, 0, 0), *sizes], axis=0, dtype=np.intp)
    parts = list(zip(strata, edges, firsts[:-1].tolist(), strict=True))
    weights = np.concatenate([stratum.y.weights for stratum in strata])
    background, background_hazards = np.hstack([_background_factors(stratum) for stratum in strata])
    return Layout(
        np.ascontiguousarray(firsts.T),
        np.hstack([_episode_indices(*part) for part in parts]).astype(np.intc),
        weights.astype(float),
        are_fractional(weights),
        np.concatenate([stratum.y.in_interval for stratum in strata]),
        background,
        background_hazards,
        np.concatenate([_loose_events(stratum.y) for stratum in strata]),
        [_events(*part) for part in parts],
    )


def _episode_indices(stratum: StratumSubjects, edges: np.ndarray, firsts: list[int]) -> np.ndarray:
    """Return one stratum's columns of `Layout.episodes`."""
    episodes, subjects = stratum.episodes.y, stratum.subject_of_episode
    entry = stratum.y.entry[subjects].clip(episodes.entry, episodes.lower)
    # An episode that only starts a censoring interval has no event, and one that only ends it has no exact event.
    exact = np.where(episodes.event & stratum.y.exact_event[subjects], episodes.time, 0.0)
    indices = np.searchsorted(edges, [episodes.entry, entry, episodes.lower, episodes.time, exact])
    return np.vstack([subjects + firsts[1], indices + firsts[2]])


def _background_factors(stratum: StratumSubjects) -> np.ndarray:
    """Return an array (2, subjects) of each subject's a (likelihood.pxi), and a rough cumulative background hazard."""
    y, background, values = stratum.y, stratum.episodes.design.background, stratum.rows.background
    if background is None or values is None:
        return np.array([~y.event, np.zeros(len(y))], float)
    rates = background.hazard(values, y.time[:, None])[:, 0]
    factors = np.where(y.event, rates, 1.0)
    if (inexact := y.in_interval).any():
        factors[inexact] = background.chance_between(values[inexact], y.lower[inexact], y.time[inexact])
    return np.array([factors, rates * (y.lower - y.entry)])


def _loose_events(y: Outcome) -> np.ndarray:
    """Return each subject's weight, multiplied by the share of its event that counts as imputed in tuning the moves.

    The share grows to one with the number of events in its censoring interval. It is zero if the interval holds only
    one distinct midpoint, as with rounded times, since it then hardly matters where in it the event is imputed.
    """
    middles = np.sort((y.lower + y.time)[y.event] / 2)
    n_inside = np.searchsorted(middles, y.time) - np.searchsorted(middles, y.lower, side="right")
    is_alone = np.searchsorted(np.unique(middles), y.time) - np.searchsorted(np.unique(middles), y.lower, "right") < 2
    return y.weights * np.where(is_alone, 0, (n_inside / max(len(middles), 1) / _WIDE_SHARE_OF_EVENTS).clip(0, 1))


def _events(stratum: StratumSubjects, edges: np.ndarray, firsts: list[int]) -> Events:
    y, episodes = stratum.y, stratum.episodes
    exact, observed = np.flatnonzero(y.exact_event), np.flatnonzero(y.in_interval)
    late = np.flatnonzero(y.entry) if episodes.design.cure else np.empty(0, np.intp)
    subjects = np.r_[observed, late]
    lower, upper = np.searchsorted(
        edges, [np.r_[y.lower[observed], np.zeros(len(late))], np.r_[y.time[observed], y.entry[late]]]
    )
    by_piece = np.empty((len(y), len(episodes.cuts) + 1), np.intp)
    numbers = np.arange(len(episodes.y)) + firsts[0]
    by_piece[stratum.subject_of_episode] = numbers[:, None]
    by_piece[stratum.subject_of_episode, piece_of(episodes.y.time, episodes.cuts)] = numbers
    n_cells = len(edges) - 1
    return Events(
        exact + firsts[1],
        np.searchsorted(edges, y.time[exact]),
        Intervals(subjects + firsts[1], lower, upper, np.zeros(len(subjects), np.intp)),
        len(observed),
        by_piece[subjects],
        np.r_[0, np.searchsorted(edges, episodes.cuts).clip(max=n_cells), n_cells],
    )
