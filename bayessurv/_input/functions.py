"""Evaluating a function of time that the user passed as an argument, such as the prior mean of a hazard."""

from collections.abc import Callable

import numpy as np

TimeFunction = Callable[[np.ndarray], np.ndarray]


def tabulate(function: TimeFunction, times: np.ndarray, name: str) -> np.ndarray:
    """Return the function's values at `times`. `name` is the argument that error messages blame.

    Negative values and NaN are refused. Infinity is allowed, because a function may overflow far past the data.
    """
    try:
        with np.errstate(over="ignore", under="ignore", divide="ignore", invalid="ignore"):
            values = np.broadcast_to(np.asarray(function(times.copy()), dtype=float), times.shape).copy()
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{name} must take an array of times and return an array of the same shape, but: {error}"
        ) from error
    bad = ~(values >= 0)
    if bad.any():
        raise ValueError(f"{name} must be non-negative, but is {values[bad][0]:g} at time {times[bad][0]:g}.")
    return values
