"""Which kinds of effect `FlexibleHazard` gives a table. It leaves out what the table is too small or too wide for."""

from enum import Enum
from typing import Any

import numpy as np

from .. import _automatic as auto
from .._risk_sets.training import TrainingData
from .wide import is_wide


class _Suited(Enum):
    IF_SUITED = "auto"


# This value of `smooth`, `time_varying` or `trees` asks for that kind of effect only if it suits the table.
IF_SUITED = _Suited.IF_SUITED


def suited_effects(smooth: Any, time_varying: Any, trees: Any, data: TrainingData) -> tuple[Any, Any, Any]:
    """Return the three arguments, with each IF_SUITED replaced by a value that the other estimators take too."""
    n_covariates, n_events = int(np.count_nonzero(data.columns.spread)), data.y.n_events
    is_too_wide = is_wide(len(data.y), n_covariates) or n_covariates > auto.MOST_COLUMNS_FOR_TREES
    suits_trees = n_events >= auto.LEAST_EVENTS_FOR_FLEXIBILITY and not is_too_wide
    # These two kinds have parameters for every column, so that many columns would cost much time and gain nothing.
    suits_columns = suits_trees and n_covariates <= min(n_events, auto.MOST_FLEXIBLE_COLUMNS)
    if smooth is IF_SUITED:
        smooth = "all" if suits_columns else []
    if time_varying is IF_SUITED:
        time_varying = "all" if suits_columns else []
    if trees is IF_SUITED:
        trees = "auto" if suits_trees else 0
    return smooth, time_varying, trees
