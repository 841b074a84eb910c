"""The classes of what the estimators' methods return, for type hints and saved files. Only those methods make them."""

from typing import Any

import numpy as np
from sksurv.functions import StepFunction

from ._persistence.names import publish as _publish
from ._persistence.states import load_curve, save_curve
from ._posterior.curve_family import CurveFamily
from ._posterior.results import Dic, Interval, Loo, TieCheck

__all__ = ["Curve", "Dic", "Interval", "Loo", "TieCheck"]
_publish(__name__, Dic, Interval, Loo, TieCheck)


class Curve(StepFunction):
    """One row's curve, as a `sksurv.functions.StepFunction`.

    A call evaluates the model itself, exactly, at any time in ``domain``. ``x`` and ``y`` sample the curve on a
    grid, for plots. Once you change ``y``, the curve is the step function through ``x`` and ``y``.
    """

    _y: np.ndarray | None = None  # kept once it has been read, because the caller may change it in place

    def __init__(self, family: CurveFamily, row: int) -> None:  # the parent's would need y at once
        self._family, self._row = family, row
        self.x, self.a, self.b = family.grid, 1.0, 0.0

    @classmethod
    def _of_family(cls, family: CurveFamily) -> np.ndarray:
        """Return an object array with a curve for each row."""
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
        return save_curve(vars(self) | {"_y": self._y if self._is_edited else None})

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(load_curve(state))
