"""The functions and modules that a formula may use.

They are formulaic's, with pandas added. The user's own functions are not among them, since a saved model could not find
those again.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import pandas as pd
from formulaic.transforms import TRANSFORMS, basis_spline, natural_cubic_spline, stateful_transform


class DeclaredFactor(NamedTuple):
    """The arguments of a call of ``C``, which says that some values are a factor, and how to code it."""

    values: Any
    contrasts: Any = None
    levels: Any = None
    spans_intercept: bool = True


def _flat_outside_training_range(spline: Callable) -> Callable:
    """Return a version of a spline in which a value outside the training range counts as at the edge of that range."""

    def clipped(x: Any, *args: Any, _state: dict, **options: Any) -> Any:
        # Formulaic passes `_state`, in which a transform keeps what it learned from the training rows.
        return spline(x, *args, _state=_state, **{"extrapolation": "clip"} | options)

    return stateful_transform(clipped)


_natural_spline = _flat_outside_training_range(natural_cubic_spline)

# Formulaic's `hashed` is left out, because its result cannot be coded as a factor with known levels.
FUNCTIONS: dict[str, Any] = {name: function for name, function in TRANSFORMS.items() if name != "hashed"} | {
    "C": DeclaredFactor,
    "bs": _flat_outside_training_range(basis_spline),
    "cr": _natural_spline,
    "cs": _natural_spline,
    "pd": pd,
}
