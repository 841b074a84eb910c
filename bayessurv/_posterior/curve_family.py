"""Curves as scikit-survival's step functions, evaluated exactly and only when called."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._input.rows import Rows
from .._input.time_axis import TimeAxis
from .blocks import VALUES_A_BLOCK
from .competing import CompetingCurves
from .curves import Curves

_FEW_ROWS = 8


@dataclass
class CurveFamily:
    """The curves of one call. Scorers ask every curve for the same times, so answers are shared."""

    curves: Curves | CompetingCurves
    rows: Rows
    given: np.ndarray
    kind: str
    axis: TimeAxis
    grid: np.ndarray
    # For the bytes of some times: the first row evaluated at them, and the values from that row on.
    answers: dict[bytes, tuple[int, np.ndarray]] = field(default_factory=dict, init=False)
    n_values: int = field(default=0, init=False)
    record: Any = field(default=None, init=False)  # its saved form, once it has one

    def values(self, row: int, times: np.ndarray) -> np.ndarray:
        key = times.tobytes()
        first, known = self.answers.get(key, (row, np.empty((0, 0))))
        if not first <= row < first + len(known):
            # One curve may be all that is wanted. A second request for these times suggests a loop over all.
            n_rows = max(VALUES_A_BLOCK // max(len(times), 1), 1) if len(known) else _FEW_ROWS
            first = row - row % n_rows
            rows = slice(first, first + n_rows)
            known = self.curves.predictive(self.rows[rows], self.given[rows], times, self.kind)
            if self.n_values > 2 * VALUES_A_BLOCK:
                self.answers, self.n_values = {}, 0
            self.answers[key] = first, known
            self.n_values += known.size + 50  # an entry's own overhead counts too
        return known[row - first].copy()
