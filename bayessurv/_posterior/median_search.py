"""The search for each row's median: the time at which its posterior mean survival first reaches one half.

Each row has a *bracket*, two times between which its curve reaches one half, and the search narrows it. A *try*
evaluates one row's curve at one time, which costs a pass over the posterior draws. A *round* makes one or more tries
for every row that is not finished.

A baseline hazard that is a gamma process is cheapest to evaluate at the times in the training data, so the search first
tries only those. It then tries times on the *lattice*, a fixed set of times about one part in a million apart, and
finally interpolates between two neighbours on the lattice. Since the lattice is fixed, the answer does not depend on
which times were tried on the way.
"""

from dataclasses import dataclass

import numpy as np

from .._input.time_axis import TimeAxis
from .subjects import Subjects

# The lattice consists of the 64-bit floats in which this many of the lowest bits are zero. The remaining bits, read as
# an integer, are a time's index on the lattice. A later time has a higher index.
_DROPPED_BITS = 32
# A round with this many tries in all costs little more than a round with a single try. So if few rows are left in the
# search among the training times, each gets several tries in a round.
_TRIES_PER_ROUND = 64
# If survival falls by more than this between neighbours on the lattice, the fall is taken as a jump.
_LEAST_JUMP = 1e-5


@dataclass
class _Brackets:
    """Each row's bracket, as arrays (2, rows) with the earlier end first.

    `indexes` has the ends' indexes in a sorted set of times, which is either the training times or the lattice.
    `survival` has the row's posterior mean survival at the ends. `subjects` holds the rows, and evaluates their curves.
    """

    subjects: Subjects
    indexes: np.ndarray
    survival: np.ndarray

    def narrow(self, rows: np.ndarray, indexes: np.ndarray, times: np.ndarray) -> None:
        """Narrow the brackets of these rows, by evaluating their curves at `times`.

        `times` and their `indexes` are arrays (rows, tries). Each row's tries must be sorted, and lie within its
        bracket.
        """
        survival = self.subjects[np.repeat(rows, indexes.shape[1])].mean_survival_at_row_times(times.ravel())
        survival = np.c_[self.survival[0, rows], survival.reshape(indexes.shape), self.survival[1, rows]]
        indexes = np.c_[self.indexes[0, rows], indexes, self.indexes[1, rows]]
        # The new bracket ends at the first time with a survival of at most one half, and starts at the time before.
        new_ends = np.arange(len(rows)), (survival <= 0.5).argmax(axis=1) - np.c_[[1, 0]]
        self.indexes[:, rows], self.survival[:, rows] = indexes[new_ends], survival[new_ends]

    def unfinished_rows(self) -> np.ndarray:
        """Return the rows whose brackets can still be narrowed, because their ends are not yet neighbours."""
        return np.flatnonzero(self.indexes[1] - self.indexes[0] > 1)


def find_medians(subjects: Subjects, axis: TimeAxis) -> np.ndarray:
    """Return the median of each row of `subjects`, which holds rows of one stratum and evaluates their curves.

    The median is infinite if the curve is still above one half at `axis.limit`, the latest time for which the model
    predicts.
    """
    # `narrowed` prepares the curves for repeated evaluation within a range of times, here from zero to the limit.
    subjects = subjects.narrowed(np.zeros(1), np.full(1, axis.limit))
    # Each row's entry is first the later end of its bracket, and is finally replaced by its median.
    ends = np.full(len(subjects), np.inf)
    survival = np.ones(len(subjects))
    waiting = np.arange(len(subjects))
    # To find each bracket's later end, start at the last training time and quadruple it until the survival is at most
    # one half. This avoids evaluating the curves much further past the data than needed.
    time = axis.last_time
    while len(waiting):
        survival[waiting] = subjects[waiting].mean_survival_at_row_times(np.full(len(waiting), time))
        done = survival[waiting] <= 0.5
        ends[waiting[done]] = time
        waiting = waiting[~done & (time < axis.limit)]
        time = min(4 * time, axis.limit)
    if (has_median := np.isfinite(ends)).any():
        brackets, times = _bracket_by_training_times(subjects[has_median], ends[has_median], survival[has_median], axis)
        ends[has_median] = _search_lattice(brackets, times, axis)
    return ends


def _bracket_by_training_times(
    subjects: Subjects, ends: np.ndarray, survival: np.ndarray, axis: TimeAxis
) -> tuple[_Brackets, np.ndarray]:
    """Return brackets with no training time strictly inside, and the times (2, rows) of their ends.

    Row i starts with the bracket from zero to ends[i], and survival[i] is its survival at ends[i]. The times that are
    tried are `axis.known`: the training times, and any other time at which a curve or a hazard may jump.
    """
    candidates = np.unique(np.r_[0, axis.known[axis.known < ends.max()], ends])
    indexes = np.array([np.zeros(len(ends), np.intp), np.searchsorted(candidates, ends)])
    brackets = _Brackets(subjects, indexes, np.array([np.ones(len(ends)), survival]))
    while len(rows := brackets.unfinished_rows()):
        low, high = brackets.indexes[:, rows, None]
        n_tries = int(np.clip(_TRIES_PER_ROUND // len(rows), 1, (high - low).max() - 1))
        tries = low + (high - low) * np.arange(1, n_tries + 1) // (n_tries + 1)
        brackets.narrow(rows, tries, candidates[tries])
        # All later tries lie within the brackets, once their ends are rounded outwards to the lattice. Restricting the
        # curves to those ranges of time may make them quicker to evaluate.
        lower, upper = _lattice_times(_lattice_indexes_around(candidates[brackets.indexes]), axis)
        brackets.subjects = brackets.subjects.narrowed(lower, upper)
    return brackets, candidates[brackets.indexes]


def _search_lattice(brackets: _Brackets, times: np.ndarray, axis: TimeAxis) -> np.ndarray:
    """Return the rows' medians, by narrowing each bracket until its ends are neighbours on the lattice.

    `times` (2, rows) has the brackets' ends at the start. The search uses false position: it tries the time at which a
    straight line through the log survival at the two ends reaches log(1/2). If two rounds together fail to halve a
    bracket, the next round bisects it.
    """
    brackets.indexes = _lattice_indexes_around(times)
    # Where an end moved outwards to reach the lattice, `brackets.survival` still has the value at the old end.
    inexact = _lattice_times(brackets.indexes, axis) != times
    # The brackets' widths, in steps of the lattice, two rounds ago and one round ago.
    past_widths = np.full((2, len(times[0])), np.inf)
    is_first_round = True
    while len(rows := brackets.unfinished_rows()):
        low, high = brackets.indexes[:, rows]
        # The log of twice the survival is positive at the earlier end, and zero at the median.
        above, below = np.log(2 * brackets.survival[:, rows].clip(min=1e-300))
        early, late = _lattice_times(brackets.indexes[:, rows], axis)
        tries = (early + (late - early) * above / (above - below)).view(np.int64) >> _DROPPED_BITS
        tries = np.where(2 * (high - low) > past_widths[0, rows], (low + high) // 2, tries)
        # The curve may jump at the training time that ends the bracket, so the first try is just before that time.
        tries = (high - 1 if is_first_round else tries).clip(low + 1, high - 1)[:, None]
        past_widths[:, rows] = [past_widths[1, rows], high - low]
        is_first_round = False
        brackets.narrow(rows, tries, _lattice_times(tries, axis))
    # An end that was moved to the lattice and never replaced still has its old survival, so evaluate it afresh.
    for side, stale in enumerate(inexact & (brackets.indexes == _lattice_indexes_around(times))):
        end_times = _lattice_times(brackets.indexes[side, stale], axis)
        brackets.survival[side, stale] = brackets.subjects[stale].mean_survival_at_row_times(end_times)
    early, late = _lattice_times(brackets.indexes, axis)
    above, below = brackets.survival
    next_known = np.append(axis.known, np.inf)[np.searchsorted(axis.known, early, side="right")]
    interpolated = early + (late - early) * ((above - 0.5) / (above - below).clip(min=1e-300)).clip(0, 1)
    # A steep fall is a jump of a gamma process, most often at a training time. The median is then the training time in
    # the bracket if there is one, and otherwise the bracket's end.
    return np.where(above - below > _LEAST_JUMP, np.minimum(next_known, late), interpolated)


def _lattice_indexes_around(times: np.ndarray) -> np.ndarray:
    """Return the lattice indexes of pairs of times (2, rows), with the first time rounded down and the second up."""
    return (times.view(np.int64) + np.c_[[0, 2**_DROPPED_BITS - 1]]) >> _DROPPED_BITS


def _lattice_times(indexes: np.ndarray, axis: TimeAxis) -> np.ndarray:
    """Return the times at these indexes on the lattice, capped at the latest time for which the model predicts."""
    return (indexes << _DROPPED_BITS).view(float).clip(max=axis.limit)
