"""Cross-validation folds for a survival outcome."""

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
    """K folds with the events spread evenly over them. An interval with a finite upper bound is an event.

    With the ``y`` of `~bayessurv.CompetingRisks`, each cause is spread evenly.

    Parameters
    ----------
    n_splits : int, default=5
    shuffle : bool, default=False
        Whether to deal the rows in random order, rather than in the order given.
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

    __metadata_request__split = {"groups": True}

    def __init__(self, n_splits: int = 5, shuffle: bool = False, random_state: Seed = None) -> None:
        self.n_splits, self.shuffle, self.random_state = n_splits, shuffle, random_state
        check_at_least(self, "n_splits", 2, integer=True)
        check_flag(self, "shuffle")

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """The number of folds.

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
        pair_by_position(X, y=y, groups=groups)
        events = _events_by_cause(y)
        for name, values in (("X", X), ("groups", groups)):
            if values is not None and count_rows(values) != len(events):
                raise ValueError(f"{name} has {count_rows(values)} rows, but y has {len(events)}. They must match.")
        labels = np.arange(len(events)) if groups is None else groups if np.ndim(groups) == 1 else np.ravel(groups)
        subject = pd.factorize(as_series(labels))[0]
        if len(subject) != len(events):
            raise ValueError(f"groups has shape {np.shape(groups)}, but needs one label a row. Join its columns.")
        if (subject < 0).any():
            raise ValueError("groups has missing values. Give every row its subject.")
        of_subjects = np.column_stack([np.bincount(subject, cause) for cause in events.T])
        folds = self._assign(of_subjects, np.bincount(subject))[subject]
        for fold in range(self.n_splits):
            yield np.flatnonzero(folds != fold), np.flatnonzero(folds == fold)

    def _assign(self, events: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """Deal the subjects, each to the fold that most lacks its rarest cause, and those with most events first.

        `events` is (subjects, causes), from the rarest cause to the commonest.
        """
        if len(sizes) < self.n_splits:
            raise ValueError(f"n_splits={self.n_splits} is more than the {len(sizes)} rows or groups. Lower it.")
        order = make_generator(self.random_state).permutation(len(sizes)) if self.shuffle else np.arange(len(sizes))
        folds = np.empty(len(sizes), int)
        n_causes, n_rows = events.shape[1], [0] * self.n_splits
        n_events = [[0.0] * self.n_splits for _ in range(n_causes)]  # lists, which are faster in a loop over subjects
        rarest = np.where(events.any(axis=1), (events > 0).argmax(axis=1), n_causes)
        order = order[np.lexsort([-events.sum(axis=1)[order], rarest[order]])]
        columns = (values.tolist() for values in (order, rarest[order], events[order], sizes[order]))
        for subject, cause, own_events, size in zip(*columns, strict=True):
            loads = list(zip(n_events[cause] if cause < n_causes else n_rows, n_rows, strict=True))
            fold = folds[subject] = loads.index(min(loads))
            for of_cause, count in zip(n_events, own_events, strict=True):
                of_cause[fold] += count
            n_rows[fold] += size
        return folds


def _events_by_cause(y: Any) -> np.ndarray:
    """An array (rows, causes), the rarest first. Among several, censoring may count as one more."""
    try:
        return read_outcome(y).event[:, None]
    except ValueError:
        with suppress(ValueError):
            ends = CauseOutcome.read(y)
            if len(ends.values) <= MOST_CAUSES + 1:
                ends.outcome(None, None)  # its times must be sound
                return ends.codes[:, None] == np.argsort(np.bincount(ends.codes), kind="stable")
        raise
