"""Cross-validation folds that are balanced in their numbers of events.

Rows with the same value of `groups` are called a subject here, and stay in one fold. Without groups, each row is a
subject. With competing risks, events have several causes. Otherwise there is a single cause.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import BaseCrossValidator

from .._input.arguments import Seed, check_at_least, check_flag, make_generator
from .._input.causes import MOST_CAUSES, CauseOutcome
from .._input.frames import as_series, count_rows
from .._input.outcome import read_outcome
from .._input.pairing import pair_by_position


class EventStratifiedKFold(BaseCrossValidator):
    """K folds with the events spread evenly over them.

    An interval-censored row counts as an event if its upper bound is finite. With the ``y`` of
    :class:`~bayessurv.CompetingRisks`, each cause is spread evenly.

    Parameters
    ----------
    n_splits : int, default=5
    shuffle : bool, default=False
        Whether to assign the rows to folds in random order, rather than in the order given.
    random_state : int, numpy.random.RandomState, numpy.random.Generator or None, default=None
        Used when shuffling.

    Examples
    --------
    >>> from bayessurv.datasets import load_rossi
    >>> from bayessurv.model_selection import EventStratifiedKFold
    >>> X, y = load_rossi()
    >>> [int(y["arrest"][test].sum()) for _, test in EventStratifiedKFold(3).split(X, y)]
    [38, 38, 38]
    """

    # Under scikit-learn's metadata routing, this asks for `groups` to be passed to `split`.
    __metadata_request__split = {"groups": True}

    def __init__(self, n_splits: int = 5, shuffle: bool = False, random_state: Seed = None) -> None:
        self.n_splits, self.shuffle, self.random_state = n_splits, shuffle, random_state
        check_at_least(self, "n_splits", 2, integer=True)
        check_flag(self, "shuffle")

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """Return the number of folds.

        Examples
        --------
        >>> from bayessurv.model_selection import EventStratifiedKFold
        >>> EventStratifiedKFold().get_n_splits()
        5
        """
        return self.n_splits

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield each fold's training and test indices. Rows with the same value of `groups` stay together.

        Examples
        --------
        >>> from bayessurv.model_selection import EventStratifiedKFold
        >>> y = [(True, 2.0), (False, 3.0), (True, 4.0), (False, 5.0)]
        >>> [test for _, test in EventStratifiedKFold(2).split(None, y, groups=["a", "a", "b", "b"])]
        [array([0, 1]), array([2, 3])]
        """
        # This call warns if the pandas indexes of the arguments have the rows in different orders.
        pair_by_position(X, y=y, groups=groups)
        events = _events_by_cause(y)
        for name, values in (("X", X), ("groups", groups)):
            if values is not None and count_rows(values) != len(events):
                raise ValueError(f"{name} has {count_rows(values)} rows, but y has {len(events)}. They must match.")
        if groups is None:
            labels = np.arange(len(events))
        elif np.ndim(groups) == 1:
            labels = groups
        else:
            labels = np.ravel(groups)
        subject_of_row = pd.factorize(as_series(labels))[0]
        if len(subject_of_row) != len(events):
            raise ValueError(f"groups has shape {np.shape(groups)}, but needs one label a row. Join its columns.")
        if (subject_of_row < 0).any():
            raise ValueError("groups has missing values. Give every row its subject.")
        events_by_subject = np.column_stack([np.bincount(subject_of_row, flags) for flags in events.T])
        fold_of_row = self._assign_folds(events_by_subject, np.bincount(subject_of_row))[subject_of_row]
        for fold in range(self.n_splits):
            yield np.flatnonzero(fold_of_row != fold), np.flatnonzero(fold_of_row == fold)

    def _assign_folds(self, events: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """Return the fold of each subject.

        `events` counts events in an array (subjects, causes), from the rarest cause to the commonest. `sizes` has each
        subject's number of rows.

        A subject's cause is the rarest among its events. Subjects are placed one at a time, from the rarest cause to
        the commonest, and within a cause from the most events to the fewest. Each goes to the fold that has so far
        received the fewest events of the subject's cause. Among tied folds, or if the subject has no event, the fold
        with the fewest rows is taken.
        """
        if len(sizes) < self.n_splits:
            raise ValueError(f"n_splits={self.n_splits} is more than the {len(sizes)} rows or groups. Lower it.")
        order = make_generator(self.random_state).permutation(len(sizes)) if self.shuffle else np.arange(len(sizes))
        folds = np.empty(len(sizes), int)
        n_causes = events.shape[1]
        # The running totals, n_rows[fold] and n_events[cause][fold], are lists, which are faster than arrays in a loop.
        n_rows = [0] * self.n_splits
        n_events = [[0.0] * self.n_splits for _ in range(n_causes)]
        # A subject without events gets the code `n_causes`, and so is placed last.
        rarest = np.where(events.any(axis=1), (events > 0).argmax(axis=1), n_causes)
        order = order[np.lexsort([-events.sum(axis=1)[order], rarest[order]])]
        by_subject = (values.tolist() for values in (order, rarest[order], events[order], sizes[order]))
        for subject, cause, subject_events, size in zip(*by_subject, strict=True):
            fold_totals = list(zip(n_events[cause] if cause < n_causes else n_rows, n_rows, strict=True))
            fold = folds[subject] = fold_totals.index(min(fold_totals))
            for events_by_fold, count in zip(n_events, subject_events, strict=True):
                events_by_fold[fold] += count
            n_rows[fold] += size
        return folds


def _events_by_cause(y: Any) -> np.ndarray:
    """Return event flags as an array (rows, causes), with the rarest cause first.

    An ordinary outcome has one cause. With competing risks it is not known which value of `y` means censoring, so
    censoring counts as one more cause. If `y` can be read in neither way, the error from reading it as an ordinary
    outcome is raised.
    """
    try:
        return read_outcome(y).event[:, None]
    except ValueError:
        with suppress(ValueError):
            endings = CauseOutcome.read(y)
            if len(endings.values) <= MOST_CAUSES + 1:
                # This call raises a ValueError if the times are invalid.
                endings.outcome(None, None)
                return endings.codes[:, None] == np.argsort(np.bincount(endings.codes), kind="stable")
        raise
