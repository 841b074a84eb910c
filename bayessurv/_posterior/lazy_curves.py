"""Curves as scikit-survival's step functions, evaluated exactly and only when called."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from sksurv.functions import StepFunction

from .._data.times import TimeAxis
from .blocks import VALUES_A_BLOCK
from .curves import predictive_curves
from .hazards import Hazards

_FEW_ROWS = 8


@dataclass
class _CurveFamily:
    """The curves of one call. Scorers ask every curve for the same times, so answers are shared."""

    hazards: Hazards
    X: np.ndarray
    kind: str
    axis: TimeAxis
    grid: np.ndarray
    # For the bytes of some times: the first row evaluated at them, and the values from that row on.
    answers: dict[bytes, tuple[int, np.ndarray]] = field(default_factory=dict)
    n_values: int = 0

    def values(self, row: int, times: np.ndarray) -> np.ndarray:
        key = times.tobytes()
        first, known = self.answers.get(key, (row, np.empty((0, 0))))
        if not first <= row < first + len(known):
            # One curve may be all that is wanted. A second request for these times suggests a loop over all.
            n_rows = max(VALUES_A_BLOCK // max(len(times), 1), 1) if len(known) else _FEW_ROWS
            first = row - row % n_rows
            known = predictive_curves(self.hazards, self.X[first : first + n_rows], times, self.kind)
            if self.n_values > 2 * VALUES_A_BLOCK:
                self.answers, self.n_values = {}, 0
            self.answers[key] = first, known
            self.n_values += known.size + 50  # an entry's own overhead counts too
        return known[row - first].copy()


class _LazyCurve(StepFunction):
    """One row's curve. `x` and `y` sample it on a grid, for plots; a call evaluates the model itself."""

    def __init__(self, family: _CurveFamily, row: int) -> None:  # the parent's would need y at once
        self._family, self._row = family, row
        self.x, self.a, self.b = family.grid, 1.0, 0.0

    @property
    def y(self) -> np.ndarray:
        return self._family.values(self._row, self._family.grid)

    @property
    def domain(self) -> tuple[float, float]:
        return 0.0, self._family.axis.limit

    def __call__(self, x: Any) -> Any:
        times = self._family.axis.read(np.ravel(x) if np.ndim(x) > 1 else x)
        values = self.a * self._family.values(self._row, times) + self.b
        return values[0] if len(values) == 1 else values.reshape(np.shape(x))

    def __repr__(self) -> str:
        return f"<{self._family.kind} curve of row {self._row}>"


def lazy_curves(hazards: Hazards, X: np.ndarray, kind: str, axis: TimeAxis, grid: np.ndarray) -> np.ndarray:
    """An object array with a curve for each row."""
    family = _CurveFamily(hazards, X.copy(), kind, axis, grid.copy())  # the caller may change either later
    curves = np.empty(len(X), dtype=object)
    curves[:] = [_LazyCurve(family, row) for row in range(len(X))]
    return curves
