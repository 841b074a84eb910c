"""The shape function c F of a gamma process, for each draw."""

from dataclasses import dataclass, replace

import numpy as np

from ..._input.functions import TimeFunction, tabulate
from ..._numerics.vector import matrix_product
from ..._posterior.baseline import floored_log
from ..._posterior.kernels import exponentiate

_LARGEST = 1e150  # a power of a time far past the data may overflow
_LOG_STEP = 0.05  # between the `bends` of a clock, times its power
_EARLY_BENDS = 200  # more, before the first edge, for risks that may be far above the training rows'


@dataclass(frozen=True)
class MeanWear:
    """The shape function is the integral of a step-shaped rate over a clock, times c if `rates_times_c`.

    The clock is `function` if there is one, and (t / unit)**power otherwise. Cuts need the plain clock t.
    """

    rates: np.ndarray  # (draws, pieces)
    cuts: np.ndarray
    c: np.ndarray
    rates_times_c: bool
    power: np.ndarray | None = None
    unit: float = 1.0
    function: TimeFunction | None = None
    sigma: float = 0.0  # the index of a generalised gamma process

    def at_mean(self) -> "MeanWear":
        """One draw: the posterior means of the model's own parameters, or of their logs if sigma > 0 and c is learned.

        Then the data may fix little but rates c^(1 - sigma), and the plain means lie far off that ridge.
        """
        if self.sigma > 0 and np.ptp(self.c):
            rates, c = (np.exp(floored_log(draws).mean(axis=0, keepdims=True)) for draws in (self.rates, self.c))
            return replace(self, rates=rates, c=c)
        power = None if self.power is None else self.power.mean(keepdims=True)
        return replace(self, rates=self.rates.mean(axis=0, keepdims=True), c=self.c.mean(keepdims=True), power=power)

    def shape(self, times: np.ndarray, draws: slice) -> np.ndarray:
        """c F(t) at ordered times: an array (times, draws)."""
        rates, starts = self._scaled_rates(draws), np.r_[0.0, self.cuts]
        if not len(self.cuts):
            clock = self._clock(times, draws)
            return np.multiply(rates, clock, out=clock if clock.shape[1] > 1 else None)
        return matrix_product((times[:, None] - starts).clip(0, np.diff(starts, append=np.inf)), rates)

    def bends(self, edges: np.ndarray, horizon: float, high_risks: bool = False) -> np.ndarray:
        """Times before the horizon which, with these edges, leave c F linear between them to about 0.02%."""
        if not horizon or (self.function is None and (self.power is None or (self.power == 1).all())):
            return self.cuts[self.cuts < horizon]
        step = _LOG_STEP / (2 if self.power is None or self.function else max(self.power.mean(), 1))
        log_first = np.log(min(edges[1], horizon))
        steps = step ** np.minimum(np.arange(44 + _EARLY_BENDS * high_risks, -1, -1) / 44, 1)  # they grow to one
        early = np.exp(log_first - steps.cumsum())  # only ever higher risks end so soon
        later = np.exp(np.arange(log_first, np.log(horizon), step))
        cells = np.searchsorted(edges, later).clip(1, len(edges) - 1)
        return np.r_[early, later[edges[cells] > edges[cells - 1] * (1 + step)]]

    def intensity(self, times: np.ndarray, draws: slice) -> np.ndarray:
        """c F'(t) at ordered positive times: an array (times, draws)."""
        rates = self._scaled_rates(draws)[np.searchsorted(self.cuts, times)]
        if self.function is not None:
            return rates * clock_rate(self.function, times)[:, None]
        if self.power is not None:
            return rates * self.power[draws] * self._clock(times, draws) / times[:, None]
        return rates

    def _scaled_rates(self, draws: slice) -> np.ndarray:
        """An array (pieces, draws)."""
        return np.ascontiguousarray(self.rates[draws].T) * (self.c[draws] if self.rates_times_c else 1)

    def _clock(self, times: np.ndarray, draws: slice) -> np.ndarray:
        if self.function is not None:
            return read_clock(self.function, times)[:, None]
        if self.power is None:
            return times[:, None]
        with np.errstate(divide="ignore"):
            clock = np.log(times[:, None] / self.unit) * self.power[draws]
        exponentiate(clock, np.log(_LARGEST))
        return clock


def read_clock(function: TimeFunction, times: np.ndarray) -> np.ndarray:
    """A callable `shape` at ordered times."""
    values = tabulate(function, np.r_[0.0, times], "shape").clip(max=_LARGEST)
    if values[0] != 0:
        raise ValueError(f"shape must be zero at time zero, but is {values[0]:g}. Subtract that value.")
    falls = np.diff(values) < -1e-12 * values[1:]
    if falls.any():
        raise ValueError(f"shape must be an increasing function, but falls before time {times[falls][0]:g}.")
    return values[1:]


def clock_rate(function: TimeFunction, times: np.ndarray) -> np.ndarray:
    """The derivative of a callable `shape` at ordered positive times, by central differences."""
    return (read_clock(function, times * (1 + 1e-5)) - read_clock(function, times * (1 - 1e-5))) / (2e-5 * times)
