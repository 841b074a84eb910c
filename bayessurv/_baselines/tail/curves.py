"""Draws of a baseline hazard that is as sampled within the follow-up, and a power of time afterwards."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import exprel

from ..._posterior.baseline import Baseline, Interpolant, Use

# The tail's cumulative hazard is interpolated between times that are this far apart in log time. A restricted mean is
# then right to about 0.01%.
_LOG_STEP = 0.01
# If `interpolants` is asked for a "coarse" result, the times are this far apart.
_COARSE_LOG_STEP = 0.05
# Log hazards and the logs of their growth are capped here, so that a steep tail stays finite.
LARGEST_LOG = 200


@dataclass(frozen=True)
class TailedBaseline(Baseline):
    """The baseline `sampled` up to the time `start`, and then the hazard exp(log_level) * (t / start) ** slope.

    `log_level` and `slope` have an entry for each draw. `sampled` must have a single term. `stretch` serves only to
    space the times of `interpolants`. It is above one if the follow-up covers a short range of log time, as ages from
    60 to 90 do, since slopes are then steeper.
    """

    sampled: Baseline
    start: float
    log_level: np.ndarray
    slope: np.ndarray
    stretch: float

    @property
    def n_draws(self) -> int:
        return self.sampled.n_draws

    def evaluate(self, times: np.ndarray, draws: slice, hazard: bool = False) -> np.ndarray:
        n_within = int(np.searchsorted(times, self.start, side="right"))
        if n_within == len(times):
            return self.sampled.evaluate(times, draws, hazard)
        values = self.sampled.evaluate(times.clip(max=self.start), draws, hazard)
        if hazard:
            log_times = np.log(times[n_within:, None] / self.start)
            values[n_within:, 0] = np.exp((self.log_level[draws] + self.slope[draws] * log_times).clip(max=LARGEST_LOG))
        else:
            values[n_within:, 0] += self._cumulative_since_start(times[n_within:], draws)
        return values

    def interpolants(self, horizon: float, draws: slice, use: Use = "any") -> Iterator[Interpolant]:
        within = self.sampled.interpolants(min(horizon, self.start), draws, use)
        if horizon <= self.start:
            yield from within
            return
        step, scale = _COARSE_LOG_STEP if use == "coarse" else _LOG_STEP, self.start / self.stretch
        late_knots = self.start + scale * np.expm1(np.arange(step, np.log1p((horizon - self.start) / scale), step))
        late_knots = np.append(late_knots[late_knots < horizon], horizon)
        rises = self._cumulative_since_start(late_knots, draws).T
        for (knots, values), rise in zip(within, rises, strict=True):
            yield np.concatenate([knots, late_knots]), np.concatenate([values, values[:, -1:] + rise], axis=1)

    def of_draws(self, index: np.ndarray) -> Self:
        sampled = self.sampled.of_draws(index)
        return replace(self, sampled=sampled, log_level=self.log_level[index], slope=self.slope[index])

    def _cumulative_since_start(self, times: np.ndarray, draws: slice) -> np.ndarray:
        """Return the integral of the hazard from `start` to later times, as an array (times, draws)."""
        log_times = np.log(times[:, None] / self.start)
        # exprel(x) is (exp(x) - 1) / x, which keeps its digits at a slope near -1.
        growth = log_times * exprel(((self.slope[draws] + 1) * log_times).clip(max=LARGEST_LOG))
        return np.exp((self.log_level[draws] + np.log(self.start)).clip(max=LARGEST_LOG)) * growth
