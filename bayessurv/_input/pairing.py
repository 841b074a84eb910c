"""Warning of pandas arguments whose indexes disagree about the order of the rows.

Arguments that have an entry for each row, such as `X`, `y` and `sample_weight`, are paired by position, whatever their
indexes say.
"""

from typing import Any

import numpy as np
import pandas as pd

from .._warnings import warn


def pair_by_position(X: Any, **others: Any) -> list[Any]:
    """Warn of each argument that has the index labels of `X`, or of an earlier argument, in another order.

    Return the values of `others` as a list. An argument that drew a warning keeps the order of its rows, but is given
    the index that it disagreed with, so that later checks do not warn again. Call this before a pipeline drops the
    index of `X`.
    """
    indexes = {"X": X.index} if _has_index(X) else {}
    for name, values in others.items():
        if not _has_index(values):
            continue
        first = next((earlier for earlier, index in indexes.items() if _same_labels(index, values.index)), None)
        if first is None:
            indexes[name] = values.index
        elif not indexes[first].equals(values.index):
            advice = f"pass {name}.loc[{first}.index]" if values.index.is_unique else "take both from one table"
            warn(
                f"{name} has the index labels of {first} in another order, as after sorting only one of them, but rows "
                f"are paired by position. To pair them by label, {advice}. If the positions are right, give both the "
                "same index, as with reset_index(drop=True)."
            )
            others[name] = values.set_axis(indexes[first])
    return list(others.values())


def _has_index(values: Any) -> bool:
    return isinstance(values, pd.DataFrame | pd.Series)


def _same_labels(first: pd.Index, second: pd.Index) -> bool:
    """Return whether two indexes hold each label equally often, in any order."""
    if len(first) != len(second) or first.equals(second):
        return len(first) == len(second)
    # Labels of mixed types cannot be sorted, but integer codes for them can.
    codes = pd.factorize(first.to_flat_index().append(second.to_flat_index()))[0].reshape(2, -1)
    return np.array_equal(*np.sort(codes))
