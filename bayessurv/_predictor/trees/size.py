"""The argument `trees`, which is the number of regression trees in the log risk."""

from typing import Any

from ... import _automatic as auto
from ..._input.arguments import argument_error, is_auto, is_integer
from ..._risk_sets.training import TrainingData

_MOST_TREES = 1000


def check_trees(trees: Any) -> None:
    if not (is_auto(trees) or (is_integer(trees) and 0 <= trees <= _MOST_TREES)):
        raise argument_error("trees", f"'auto' or a whole number from 0 to {_MOST_TREES:,}", trees)


def count_trees(trees: Any, data: TrainingData) -> int:
    """Return the number of trees for these data. It is zero if no covariate varies, since nothing could be split."""
    if not data.columns.spread.any():
        return 0
    return auto.TREES if is_auto(trees) else int(trees)
