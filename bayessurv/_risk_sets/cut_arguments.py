"""Checking and reading the arguments that cut time into pieces, on each of which a hazard or an effect is constant.

Such an argument is "auto", a number of pieces, or a list of the cuts, which are the times between the pieces.
"""

from typing import Any, Literal

import numpy as np

from .._input.arguments import are_numbers, argument_error, is_auto, is_integer
from .._input.precision import restore_prediction_times, snap
from .training import TrainingData

Cuts = int | list[float] | np.ndarray | Literal["auto"]


def check_cuts(name: str, value: Any, most_pieces: int) -> None:
    """Raise a ValueError that names the argument, unless `value` is "auto", a number of pieces or a list of cuts."""
    is_count = is_integer(value) and 1 <= value <= most_pieces
    are_cuts = are_numbers(value) and bool((np.diff([0, *value]) > 0).all())
    if not (is_auto(value) or is_count or are_cuts):
        wanted = f"'auto', a number of pieces from 1 to {most_pieces}, or a list of increasing positive cut points"
        raise argument_error(name, wanted, value)


def asks_for_quantile_cuts(value: Any) -> bool:
    """Return whether the argument asks for cuts at quantiles of the event times. Such cuts need data."""
    return is_integer(value) and value != 1


def place_cuts(value: Any, data: TrainingData) -> np.ndarray:
    """Return the ordered, distinct cuts for a number of pieces or a list of cuts.

    For a number of pieces, the cuts are evenly spaced quantiles of the distinct event times. An event in a censoring
    interval is first given a plausible exact time within the interval.
    """
    if is_integer(value):
        distinct = data.with_plausible_times.sets.distinct_event_times
        value = np.quantile(distinct, np.arange(1, value) / value) if len(distinct) > 1 else np.empty(0)
    return np.unique(snap_to_training_times(value, data))


def snap_to_training_times(values: Any, data: TrainingData) -> np.ndarray:
    """Return an argument's times as floats. A time that equals a training time up to rounding becomes that time."""
    times, tolerance = restore_prediction_times(np.array(values, float), np.asarray(values).dtype)
    return snap(times, np.union1d(data.times, data.y.lower), max(tolerance, data.y.tolerance))
