"""The shape function of a gamma process, for each posterior draw.

The process H, also called the wear, is a baseline cumulative hazard with the mean F and the precision c. An increment
of H is Ga(c dF, c), so c F is called the shape function. A clock is an increasing transformation of time, in which F is
piecewise linear.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..._input.functions import TimeFunction, tabulate
from ..._numerics.vector import matrix_product
from ..._posterior.baseline import floored_log
from ..._posterior.kernels import exponentiate

# Readings of a clock are capped here, since a power of a time far past the data may overflow.
_LARGEST_CLOCK = 1e150
# The step in log time between the times that `grid_times` returns. For a clock t**power with a power above one, the
# step is divided by the power.
_LOG_STEP = 0.05
# If the user gave the clock as a function, the step is chosen as for a clock with this power.
_POWER_OF_FUNCTION = 2
# From the first positive edge (an entry or exit time), `grid_times` goes back toward zero in this many ever longer
# steps. The last of them has the length one in log time.
_N_GROWING_STEPS = 44
# If relative risks may be far above the training rows', this many steps of the usual length come before those.
_N_STEPS_FOR_HIGH_RISKS = 200


@dataclass(frozen=True)
class MeanWear:
    """Draws of the shape function c F: the integral of a piecewise constant rate over a clock.

    `rates` (draws, pieces) has the rate on each piece of time between the `cuts`, and `c` has each draw's precision. If
    `rates_times_c`, the integral is F, and has yet to be multiplied by c. Otherwise the integral is c F already.

    The clock is `function`, if the user passed a function as the model's argument `shape`. Otherwise it is
    (t / unit)**power with a `power` for each draw, or plain time if `power` is None. Only plain time can have cuts.
    A `sigma` other than zero makes H a generalised gamma process. Its mean is still F, but its increments are not
    gamma: its jumps vary more in size if sigma is positive, and less if sigma is negative.
    """

    rates: np.ndarray
    cuts: np.ndarray
    c: np.ndarray
    rates_times_c: bool
    power: np.ndarray | None = None
    unit: float = 1.0
    function: TimeFunction | None = None
    sigma: float = 0.0

    def at_mean(self) -> "MeanWear":
        """Return a single draw, which has the posterior means of the rates, of c and of the power.

        If sigma > 0 and c is learned, the means are geometric. The data may then determine little but the product of
        each rate and c^(1 - sigma). Geometric means keep that product near its value in the draws, and arithmetic means
        do not.
        """
        if self.sigma > 0 and np.ptp(self.c):
            rates, c = (np.exp(floored_log(draws).mean(axis=0, keepdims=True)) for draws in (self.rates, self.c))
            return replace(self, rates=rates, c=c)
        power = None if self.power is None else self.power.mean(keepdims=True)
        return replace(self, rates=self.rates.mean(axis=0, keepdims=True), c=self.c.mean(keepdims=True), power=power)

    def of_draws(self, index: np.ndarray) -> "MeanWear":
        """Return only the draws with these indices."""
        power = None if self.power is None else self.power[index]
        return replace(self, rates=self.rates[index], c=self.c[index], power=power)

    def shape(self, times: np.ndarray, draws: slice) -> np.ndarray:
        """Return c F(t) at ordered times, as an array (times, draws)."""
        rates = self._scaled_rates(draws)
        if not len(self.cuts):
            clock = self._clock(times, draws)
            # A clock that has a column for each draw is overwritten with the result.
            return np.multiply(rates, clock, out=clock if clock.shape[1] > 1 else None)
        starts = np.r_[0.0, self.cuts]
        time_in_piece = (times[:, None] - starts).clip(0, np.diff(starts, append=np.inf))
        return matrix_product(time_in_piece, rates)

    def grid_times(self, edges: np.ndarray, horizon: float, high_risks: bool = False) -> np.ndarray:
        """Return the times before the horizon that a grid needs, besides `edges`, to follow c F by straight lines.

        The lines are then right to about 0.02%. `edges` are ordered times that start at zero, and a cell is the stretch
        between two of them. `high_risks` adds more times near zero, for rows whose relative risks may be far above the
        training rows'.
        """
        is_linear = self.function is None and (self.power is None or (self.power == 1).all())
        if not horizon or is_linear:
            return self.cuts[self.cuts < horizon]
        power = _POWER_OF_FUNCTION if self.power is None or self.function else max(self.power.mean(), 1)
        step = _LOG_STEP / power
        log_first = np.log(min(edges[1], horizon))
        # Going back toward zero, the steps may grow, because only rows of ever higher risk fail so early.
        n_steps = _N_GROWING_STEPS + (_N_STEPS_FOR_HIGH_RISKS if high_risks else 0)
        steps = step ** np.minimum(np.arange(n_steps, -1, -1) / _N_GROWING_STEPS, 1)
        early = np.exp(log_first - steps.cumsum())
        # After the first positive edge, only the cells that are wider than one step need more times.
        later = np.exp(np.arange(log_first, np.log(horizon), step))
        right_edges = np.searchsorted(edges, later).clip(1, len(edges) - 1)
        in_wide_cell = edges[right_edges] > edges[right_edges - 1] * (1 + step)
        return np.r_[early, later[in_wide_cell]]

    def shape_derivative(self, times: np.ndarray, draws: slice) -> np.ndarray:
        """Return c F'(t) at ordered positive times, as an array (times, draws)."""
        rates = self._scaled_rates(draws)[np.searchsorted(self.cuts, times)]
        if self.function is not None:
            return rates * clock_rate(self.function, times)[:, None]
        if self.power is not None:
            return rates * self.power[draws] * self._clock(times, draws) / times[:, None]
        return rates

    def _scaled_rates(self, draws: slice) -> np.ndarray:
        """Return the slope of c F against the clock on each piece, as an array (pieces, draws)."""
        return np.ascontiguousarray(self.rates[draws].T) * (self.c[draws] if self.rates_times_c else 1)

    def _clock(self, times: np.ndarray, draws: slice) -> np.ndarray:
        """Return the clock's readings (times, draws). There is a single column if the clock has no power."""
        if self.function is not None:
            return read_clock(self.function, times)[:, None]
        if self.power is None:
            return times[:, None]
        with np.errstate(divide="ignore"):
            clock = np.log(times[:, None] / self.unit) * self.power[draws]
        exponentiate(clock, np.log(_LARGEST_CLOCK))
        return clock


def read_clock(function: TimeFunction, times: np.ndarray) -> np.ndarray:
    """Return the user's clock `function` at ordered times, after checking that it starts at zero and never falls."""
    values = tabulate(function, np.r_[0.0, times], "shape").clip(max=_LARGEST_CLOCK)
    if values[0] != 0:
        raise ValueError(f"shape must be zero at time zero, but is {values[0]:g}. Subtract that value.")
    # A fall that is as small as a rounding error is allowed.
    falls = np.diff(values) < -1e-12 * values[1:]
    if falls.any():
        raise ValueError(f"shape must be an increasing function, but falls before time {times[falls][0]:g}.")
    return values[1:]


def clock_rate(function: TimeFunction, times: np.ndarray) -> np.ndarray:
    """Return the derivative of the user's clock `function` at ordered positive times, by central differences."""
    return (read_clock(function, times * (1 + 1e-5)) - read_clock(function, times * (1 - 1e-5))) / (2e-5 * times)
