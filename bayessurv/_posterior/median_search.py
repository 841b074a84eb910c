"""Where each row's predictive curve reaches one half.

The answer lies on a fixed lattice of times, so that it does not depend on how the search goes. Every try costs a pass
over the draws, and a gamma process costs least at the training times, so the search goes through those first.
"""

from dataclasses import dataclass

import numpy as np

from .._input.time_axis import TimeAxis
from .subjects import Subjects

_DROPPED_BITS = 32  # of a float's 52, which leaves a lattice of times one part in a million apart
_TRIES_A_ROUND = 64  # with few rows, a round costs little more for so many times


@dataclass
class _Brackets:
    """For each row, two places in a table of times, between which its curve reaches one half, and the curve at them."""

    subjects: Subjects
    places: np.ndarray  # (2, rows)
    survival: np.ndarray

    def narrow(self, rows: np.ndarray, places: np.ndarray, times: np.ndarray) -> None:
        """By these tries (rows, tries), which are in order and within the brackets."""
        tried = self.subjects[np.repeat(rows, places.shape[1])].mean_survival_at_own_times(times.ravel())
        tried = np.c_[self.survival[0, rows], tried.reshape(places.shape), self.survival[1, rows]]
        places = np.c_[self.places[0, rows], places, self.places[1, rows]]
        ends = np.arange(len(rows)), (tried <= 0.5).argmax(axis=1) - np.c_[[1, 0]]
        self.places[:, rows], self.survival[:, rows] = places[ends], tried[ends]

    def open_rows(self) -> np.ndarray:
        return np.flatnonzero(self.places[1] - self.places[0] > 1)


def find_medians(subjects: Subjects, axis: TimeAxis) -> np.ndarray:
    """Infinity for a curve that stays above one half."""
    subjects = subjects.narrowed(np.zeros(1), np.full(1, axis.limit))
    ends, survival = np.full(len(subjects), np.inf), np.ones(len(subjects))
    time, waiting = axis.last_time, np.arange(len(subjects))
    while len(waiting):  # going no further past the data than needed
        survival[waiting] = subjects[waiting].mean_survival_at_own_times(np.full(len(waiting), time))
        done = survival[waiting] <= 0.5
        ends[waiting[done]] = time
        time, waiting = min(4 * time, axis.limit), waiting[~done & (time < axis.limit)]
    if (found := np.isfinite(ends)).any():
        ends[found] = _on_lattice(*_among_known(subjects[found], ends[found], survival[found], axis), axis)
    return ends


def _among_known(
    subjects: Subjects, ends: np.ndarray, survival: np.ndarray, axis: TimeAxis
) -> tuple[_Brackets, np.ndarray]:
    """Brackets that hold no training time, and their times."""
    table = np.unique(np.r_[0, axis.known[axis.known < ends.max()], ends])
    places = np.array([np.zeros(len(ends), np.intp), np.searchsorted(table, ends)])
    brackets = _Brackets(subjects, places, np.array([np.ones(len(ends)), survival]))
    while len(rows := brackets.open_rows()):
        low, high = brackets.places[:, rows, None]
        n_tries = int(np.clip(_TRIES_A_ROUND // len(rows), 1, (high - low).max() - 1))
        tries = low + (high - low) * np.arange(1, n_tries + 1) // (n_tries + 1)
        brackets.narrow(rows, tries, table[tries])
        brackets.subjects = brackets.subjects.narrowed(*_time_of(_places_around(table[brackets.places]), axis))
    return brackets, table[brackets.places]


def _on_lattice(brackets: _Brackets, times: np.ndarray, axis: TimeAxis) -> np.ndarray:
    """By false position on the log of the curve. A bracket that fails to shrink twice running is halved."""
    brackets.places = _places_around(times)
    inexact = _time_of(brackets.places, axis) != times
    earlier = np.full((2, len(times[0])), np.inf)  # the brackets' widths two rounds ago, and one
    first = True
    while len(rows := brackets.open_rows()):
        (low, high), (above, below) = brackets.places[:, rows], np.log(2 * brackets.survival[:, rows].clip(min=1e-300))
        early, late = _time_of(brackets.places[:, rows], axis)
        tries = (early + (late - early) * above / (above - below)).view(np.int64) >> _DROPPED_BITS
        tries = np.where(2 * (high - low) > earlier[0, rows], (low + high) // 2, tries)
        tries = (high - 1 if first else tries).clip(low + 1, high - 1)[:, None]  # the curve may jump at a training time
        earlier[:, rows], first = [earlier[1, rows], high - low], False
        brackets.narrow(rows, tries, _time_of(tries, axis))
    for side, stale in enumerate(inexact & (brackets.places == _places_around(times))):
        own = _time_of(brackets.places[side, stale], axis)
        brackets.survival[side, stale] = brackets.subjects[stale].mean_survival_at_own_times(own)
    (early, late), (above, below) = _time_of(brackets.places, axis), brackets.survival
    # So steep a drop is a jump of a gamma process, most often at a training time.
    next_known = np.append(axis.known, np.inf)[np.searchsorted(axis.known, early, side="right")]
    smooth = early + (late - early) * ((above - 0.5) / (above - below).clip(min=1e-300)).clip(0, 1)
    return np.where(above - below > 1e-5, np.minimum(next_known, late), smooth)


def _places_around(times: np.ndarray) -> np.ndarray:
    """On the lattice, at or outside the pairs of times (2, rows). Positive floats are ordered as their bits are."""
    return (times.view(np.int64) + np.c_[[0, 2**_DROPPED_BITS - 1]]) >> _DROPPED_BITS


def _time_of(places: np.ndarray, axis: TimeAxis) -> np.ndarray:
    return (places << _DROPPED_BITS).view(float).clip(max=axis.limit)
