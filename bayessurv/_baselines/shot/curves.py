"""The stored draws of a shot-noise baseline hazard, and their evaluation at any times.

The hazard is a sum of shocks. Each shock raises the hazard by its size, and then fades as exp(-a * elapsed time), where
a is the decay. Most shocks come at random times, but the user may add known shocks, whose times are fixed.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..._numerics.ranges import select_runs
from ..._posterior.baseline import Baseline, Interpolant, Use
from .centrings import Centring
from .kernels import ShockWalker

# A prediction is refused if the prior expects at least this many shocks in a draw, since it would seem to hang.
_MOST_SHOCKS_PER_DRAW = 2e6
# Knots are the times between which the cumulative hazard is interpolated linearly. They lie at these delays after each
# shock, in units of 1 / a. Their spacing grows as the square root of the delay, which keeps the interpolation's
# relative error under 0.05%, whatever a row's relative risk.
_KNOTS_AFTER_SHOCK = (0.03 * np.arange(170)) ** 2
# If `interpolants` is asked for a "coarse" result, it keeps only one knot in this many.
_COARSE_STRIDE = 7


@dataclass(frozen=True)
class ShotBaseline(Baseline):
    """Draws of a shot-noise hazard, each stored as a list of shocks.

    `times` and `sizes` hold the shocks of all draws, one draw after another. A draw's entries run from offsets[draw] up
    to offsets[draw + 1]. The first entry is the shock at time zero, whose size may be zero, and the random shocks
    follow in order of time. `a` has each draw's decay.

    The stored shocks cover the time up to `known_until`. Later shocks are generated from the draw's entry in `seeds`,
    under the prior. `centring` holds the prior mean and variance of the hazard.

    The user's known shocks are added at `known_times`, whether those lie before or after `known_until`. `known_sizes`
    has their sizes, as an array (draws, known shocks).
    """

    offsets: np.ndarray
    times: np.ndarray
    sizes: np.ndarray
    a: np.ndarray
    seeds: np.ndarray
    known_until: float
    centring: Centring
    known_times: np.ndarray
    known_sizes: np.ndarray

    def evaluate(self, times: np.ndarray, draws: slice, hazard: bool = False) -> np.ndarray:
        return self._walker(times.max(initial=0), draws).evaluate(times, draws.start, draws.stop, hazard)

    def interpolants(self, horizon: float, draws: slice, use: Use = "any") -> Iterator[Interpolant]:
        """Yield for each draw the knots from 0 to `horizon`, and the cumulative hazard at them as an array (1, knots).

        The knots are densest just after each shock, where the cumulative hazard bends most.
        """
        walker = self._walker(horizon, draws)
        stride = _COARSE_STRIDE if use == "coarse" else 1
        for draw in range(draws.start, draws.stop):
            shocks = np.array([0.0, *walker.shock_times(draw, horizon), horizon])
            # Each shock has a row of candidate knots, of which those before the next shock are kept.
            candidates = shocks[:-1, None] + _KNOTS_AFTER_SHOCK[::stride] / self.a[draw]
            knots = np.append(candidates[candidates < shocks[1:, None]], horizon)
            yield knots, walker.evaluate(knots, draw, draw + 1, False).reshape(1, -1)

    def of_draws(self, index: np.ndarray) -> Self:
        offsets, shocks = select_runs(self.offsets, index)
        # A model from an older release has no rows in `known_sizes` if it has no known shocks.
        known_sizes = self.known_sizes[index] if len(self.known_sizes) else self.known_sizes
        return replace(
            self, offsets=offsets, times=self.times[shocks], sizes=self.sizes[shocks], a=self.a[index],
            seeds=self.seeds[index], known_sizes=known_sizes,
        )  # fmt: skip

    def count_shocks(self, until: float) -> int:
        """Return the number of random shocks that the first draw has before the time `until`."""
        return len(self._walker(until, slice(0, 1)).shock_times(0, until)) - int((self.known_times < until).sum())

    def _walker(self, until: float, draws: slice) -> ShockWalker:
        """Return the compiled evaluator of the draws. Raise if they expect too many shocks before the time `until`."""
        prior = self.centring.prior()
        if until > self.known_until:
            expected = max(prior.expected_shocks(a, until) for a in (self.a[draws].min(), self.a[draws].max()))
            if not expected < _MOST_SHOCKS_PER_DRAW:
                raise ValueError(
                    f"The prior expects {expected:.3g} shocks before time {until:g}, too many to draw. Ask for "
                    "earlier times, or let prior_var grow with the square of prior_mean."
                )
        return ShockWalker(self, prior)
