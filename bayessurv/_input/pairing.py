"""Arguments with an entry for each row are paired by position, whatever their indexes say."""

from typing import Any

import numpy as np
import pandas as pd

from .._warnings import warn


def pair_by_position(X: Any, **others: Any) -> list[Any]:
    """Warn of each that has an earlier one's index labels in another order. Call it before a pipeline drops X's.

    Returns the others, and those that it warned of under the earlier index, so that later checks keep quiet.
    """
    indexes = {"X": X.index} if _has_index(X) else {}
    for name, values in others.items():
        if not _has_index(values):
            continue
        first = next((earlier for earlier, index in indexes.items() if _same_labels(index, values.index)), None)
        if first is None:
            indexes[name] = values.index
        elif not indexes[first].equals(values.index):
            cure = f"pass {name}.loc[{first}.index]" if values.index.is_unique else "take both from one table"
            warn(
                f"{name} has the index labels of {first} in another order, as after sorting only one of them, but rows "
                f"are paired by position. To pair them by label, {cure}. If the positions are right, give both the "
                "same index, as with reset_index(drop=True)."
            )
            others[name] = values.set_axis(indexes[first])
    return list(others.values())


def _has_index(values: Any) -> bool:
    return isinstance(values, pd.DataFrame | pd.Series)


def _same_labels(first: pd.Index, second: pd.Index) -> bool:
    """Each as often, in any order. Labels of mixed types cannot be sorted, but their codes can."""
    if len(first) != len(second) or first.equals(second):
        return len(first) == len(second)
    codes = pd.factorize(first.to_flat_index().append(second.to_flat_index()))[0].reshape(2, -1)
    return np.array_equal(*np.sort(codes))
