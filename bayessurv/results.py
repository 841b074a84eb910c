"""The classes of what the estimators' methods return, for type hints and saved files. Only those methods make them."""

from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np
from sksurv.functions import StepFunction

__all__ = ["Curve", "Dic", "Interval", "Loo", "TieCheck"]


class Interval(NamedTuple):
    """The posterior mean, and the ends of an equal-tailed credible interval."""

    estimate: np.ndarray
    lower: np.ndarray
    upper: np.ndarray


class Dic(NamedTuple):
    """The deviance information criterion, lower being better, and its effective number of parameters."""

    dic: float
    p_d: float


class Loo(NamedTuple):
    """The expected log predictive density, higher being better, its standard error, and both by row."""

    elpd: float
    se: float
    pointwise: np.ndarray
    pareto_k: np.ndarray


class TieCheck(NamedTuple):
    """The events that share their time with another, that count in each simulated study, and a two-sided p-value."""

    observed: int
    predicted: np.ndarray
    p_value: float


class Curve(StepFunction):
    """One row's curve, as a `sksurv.functions.StepFunction`.

    A call evaluates the model itself, exactly, at any time in ``domain``. ``x`` and ``y`` sample the curve on a
    grid, for plots. Once you change ``y``, the curve is the step function through ``x`` and ``y``.
    """

    # `_persistence` sets these two, since a module that any package may import can import none of them.
    _to_saved: ClassVar[Callable[..., dict[str, Any]]]
    _from_saved: ClassVar[Callable[..., dict[str, Any]]]
    _y: np.ndarray | None = None  # kept once it has been read, because the caller may change it in place

    def __init__(self, family: Any, row: int) -> None:  # the parent's would need y at once
        self._family, self._row = family, row
        self.x, self.a, self.b = family.grid, 1.0, 0.0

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
        return Curve._to_saved(vars(self) | {"_y": self._y if self._is_edited else None})

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(Curve._from_saved(state))
