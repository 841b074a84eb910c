"""The state behind the curves that a model returns as scikit-survival step functions.

A call such as `predict_survival_function` returns one function for each row. Those functions share a `CurveFamily`,
which evaluates the model exactly, and only when one of the functions is called.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._input.rows import Rows
from .._input.time_axis import TimeAxis
from .blocks import VALUES_PER_BLOCK
from .competing import CompetingCurves
from .curves import Curves

# When a set of times is not in the cache, it is evaluated for a block of this many rows around the requested row.
_ROWS_AT_FIRST_REQUEST = 8
# The memory that a cache entry takes beside its values is counted as this many floats.
_ENTRY_OVERHEAD = 50


@dataclass
class CurveFamily:
    """The posterior predictive curves of all rows of one call, with a cache of their values.

    A metric such as the Brier score evaluates every row's curve at the same times, so rows are evaluated in blocks and
    the results are cached.

    - `curves` gives the posterior draws of any row's hazard.
    - `rows` has the validated rows of X, and row i is known to be alive at the time given[i].
    - `kind` is "survival", "cumulative_hazard" or "hazard".
    - `axis` describes the times at which the model can predict.
    - `grid` has the times that each step function shows as its attribute `x`.
    """

    curves: Curves | CompetingCurves
    rows: Rows
    given: np.ndarray
    kind: str
    axis: TimeAxis
    grid: np.ndarray
    # The cache. A key is the bytes of an array of times. Its entry is the index of the first row in a block of
    # consecutive rows, and that block's values (rows, times).
    answers: dict[bytes, tuple[int, np.ndarray]] = field(default_factory=dict, init=False)
    # The number of floats that were put in the cache since it was last emptied.
    n_values: int = field(default=0, init=False)
    # The dict that stands for this family in a pickle. It is None until the family has been saved or loaded.
    record: Any = field(default=None, init=False)

    def values(self, row: int, times: np.ndarray) -> np.ndarray:
        """Return one row's curve at these times, from the cache if possible."""
        key = times.tobytes()
        first_row, cached = self.answers.get(key, (row, np.empty((0, 0))))
        if not first_row <= row < first_row + len(cached):
            # The caller may want only one curve, so the first block is small. A request for a row outside it suggests a
            # loop over all rows, so later blocks have up to `VALUES_PER_BLOCK` values.
            n_rows = max(VALUES_PER_BLOCK // max(len(times), 1), 1) if len(cached) else _ROWS_AT_FIRST_REQUEST
            first_row = row - row % n_rows
            rows = slice(first_row, first_row + n_rows)
            cached = self.curves.predictive(self.rows[rows], self.given[rows], times, self.kind)
            if self.n_values > 2 * VALUES_PER_BLOCK:
                self.answers, self.n_values = {}, 0
            self.answers[key] = first_row, cached
            self.n_values += cached.size + _ENTRY_OVERHEAD
        return cached[row - first_row].copy()
