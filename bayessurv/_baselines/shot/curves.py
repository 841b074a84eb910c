"""Draws of shot-noise hazards."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._posterior.baseline import Baseline, Interpolant, Use
from .centrings import Centring
from .kernels import ShockWalker

_MOST_SHOCKS = 2e6  # a draw, beyond which a prediction would seem to hang
# Knots after a shock, in units of 1 / a. Steps that grow as a square root err by under 0.05% at any risk.
_KNOTS_AFTER_SHOCK = (0.03 * np.arange(170)) ** 2


@dataclass(frozen=True)
class ShotBaseline(Baseline):
    """A draw has the random shocks from offsets[draw] up to offsets[draw + 1], after the one at zero.

    After `known_until` more come under the prior. The shocks at `known_times` are added throughout.
    """

    offsets: np.ndarray
    times: np.ndarray
    sizes: np.ndarray
    a: np.ndarray
    seeds: np.ndarray
    known_until: float
    centring: Centring
    known_times: np.ndarray
    known_sizes: np.ndarray  # (draws, known shocks)

    def evaluate(self, times: np.ndarray, draws: slice, hazard: bool = False) -> np.ndarray:
        return self._walker(times.max(initial=0), draws).evaluate(times, draws.start, draws.stop, hazard)

    def interpolants(self, horizon: float, draws: slice, use: Use = "any") -> Iterator[Interpolant]:
        walker = self._walker(horizon, draws)
        for draw in range(draws.start, draws.stop):
            shocks = np.array([0.0, *walker.shock_times(draw, horizon), horizon])
            after = shocks[:-1, None] + _KNOTS_AFTER_SHOCK[:: 7 if use == "coarse" else 1] / self.a[draw]
            knots = np.append(after[after < shocks[1:, None]], horizon)
            yield knots, walker.evaluate(knots, draw, draw + 1, False).reshape(1, -1)

    def count_shocks(self, until: float) -> int:
        """The random ones, in the first draw."""
        return len(self._walker(until, slice(0, 1)).shock_times(0, until)) - int((self.known_times < until).sum())

    def _walker(self, until: float, draws: slice) -> ShockWalker:
        prior = self.centring.prior()
        if until > self.known_until:
            expected = max(prior.expected_shocks(a, until) for a in (self.a[draws].min(), self.a[draws].max()))
            if not expected < _MOST_SHOCKS:
                raise ValueError(
                    f"The prior expects {expected:.3g} shocks before time {until:g}, too many to draw. Ask for "
                    "earlier times, or let prior_var grow with the square of prior_mean."
                )
        return ShockWalker(self, prior)
