"""Priors for hyperparameters, which are the arguments that describe a model's prior, such as the rate of jumps.

A number fixes a hyperparameter. Pass a prior in place of the number, and the model learns the value from the data.
"""

import math
from dataclasses import dataclass
from numbers import Real

__all__ = ["Gamma"]


@dataclass(frozen=True)
class Gamma:
    """A gamma prior, with mean ``shape / rate`` and variance ``shape / rate**2``.

    Parameters
    ----------
    shape : float
        Positive. A larger shape gives a firmer prior: the standard deviation is the mean divided by ``sqrt(shape)``.
    rate : float
        Positive. Its unit is one over the unit of the hyperparameter.

    Examples
    --------
    >>> from bayessurv import JumpHazard
    >>> from bayessurv.priors import Gamma
    >>> JumpHazard(alpha=Gamma(2, 0.25))
    JumpHazard(alpha=Gamma(shape=2, rate=0.25))
    """

    shape: float
    rate: float

    def __post_init__(self) -> None:
        for name, value in (("shape", self.shape), ("rate", self.rate)):
            if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
                raise ValueError(f"Gamma's {name} must be a positive finite number, got {value!r}.")
