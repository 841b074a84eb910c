"""The classes of the results that methods and functions return.

They are public for the sake of type hints and saved files. There is no need to construct them yourself.
"""

from typing import Any

import numpy as np
from sksurv.functions import StepFunction

from ._persistence.names import publish as _publish
from ._persistence.states import load_curve, save_curve
from ._posterior.curve_family import CurveFamily
from ._posterior.results import Calibration, Dic, Interval, Loo, TieCheck

__all__ = ["Calibration", "Curve", "Dic", "Interval", "Loo", "TieCheck"]
# This makes pickle record these classes as members of this module, and not of the private file that defines them.
_publish(__name__, Calibration, Dic, Interval, Loo, TieCheck)


class Curve(StepFunction):
    """The predicted survival, cumulative hazard or hazard of one row of ``X``, as a `sksurv.functions.StepFunction`.

    Calling the curve evaluates the model itself, exactly, at any time in ``domain``. For plots, ``x`` has a grid of
    times and ``y`` the curve's values there. If you change ``y``, the curve becomes the step function through ``x`` and
    ``y``.
    """

    # The values on the grid are computed when first read. They are then kept, as the caller may change them in place.
    _y: np.ndarray | None = None

    def __init__(self, family: CurveFamily, row: int) -> None:
        # A family holds the curves of all rows of one prediction, and evaluates them on demand. The parent's
        # constructor is not called, because it would need the values at once.
        self._family, self._row = family, row
        self.x = family.grid
        # A StepFunction multiplies its values by `a` and adds `b`.
        self.a, self.b = 1.0, 0.0

    @classmethod
    def _of_family(cls, family: CurveFamily) -> np.ndarray:
        """Return an object array with a curve for each row of the family."""
        curves = np.empty(len(family.rows), dtype=object)
        curves[:] = [cls(family, row) for row in range(len(curves))]
        return curves

    @property
    def y(self) -> np.ndarray:
        if self._y is None:
            self._y = self._family.values(self._row, self._family.grid)
        return self._y

    @y.setter
    def y(self, values: np.ndarray) -> None:
        self._y = values

    @property
    def _is_edited(self) -> bool:
        """Return whether the caller has changed `y`, so that it differs from the model's values."""
        return self._y is not None and not np.array_equal(self._y, self._family.values(self._row, self._family.grid))

    @property
    def domain(self) -> tuple[float, float]:
        return 0.0, self._family.axis.limit

    def __call__(self, x: Any) -> Any:
        times = self._family.axis.read(np.ravel(x) if np.ndim(x) > 1 else x)
        if self._is_edited:
            values = np.asarray(self.y)[(np.searchsorted(self.x, times, side="right") - 1).clip(min=0)]
        else:
            values = self._family.values(self._row, times)
        values = self.a * values + self.b
        return values[0] if len(values) == 1 else values.reshape(np.shape(x))

    def __repr__(self) -> str:
        return f"<{self._family.kind} curve of row {self._row}>"

    def __getstate__(self) -> dict[str, Any]:
        # Values that the model can compute again are not saved.
        return save_curve(vars(self) | {"_y": self._y if self._is_edited else None})

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(load_curve(state))
