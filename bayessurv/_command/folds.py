"""The command's folds, with which a stratum of a few rows does not fail every model."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..model_selection._splitter import EventStratifiedKFold


class FoldsForStrata(EventStratifiedKFold):
    """Shuffled folds in which a stratum that would have only test rows has training rows instead.

    A model cannot predict for a stratum that it has not seen. `strata` names the column of X, or is None.
    """

    def __init__(self, n_splits: int, strata: str | None, random_state: int) -> None:
        super().__init__(n_splits, shuffle=True, random_state=random_state)
        self.strata = strata

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        for train, test in super().split(X, y, groups):
            if self.strata is None:
                yield train, test
            else:
                is_seen = X[self.strata].iloc[test].isin(X[self.strata].iloc[train]).to_numpy()
                yield np.union1d(train, test[~is_seen]), test[is_seen]
