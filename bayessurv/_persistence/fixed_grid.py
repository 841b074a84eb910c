"""The knots of a model read from format 1, which must give the restricted means that it did."""

from collections.abc import Iterator

import numpy as np

from .._baselines.wear.curves import WearBaseline
from .._baselines.wear.mean_wear import MeanWear
from .._posterior.baseline import Interpolant, Use
from .._posterior.blocks import parts_of


class FixedGridWear(WearBaseline):
    def interpolants(self, horizon: float, draws: slice, use: Use = "any") -> Iterator[Interpolant]:
        events = self.sets.distinct_event_times[self.sets.distinct_event_times <= horizon]
        times = np.unique(np.r_[_fine_grid(self.mean_wear, horizon, events.min(initial=horizon)), events])
        # Each event time comes twice, for the values before and after its jump.
        keep = np.c_[np.isin(times, events), np.ones(len(times), bool)].ravel()
        knots = np.repeat(times, 2)[keep]
        for some in parts_of(draws, 8 * len(times)):
            after, before = self.after_and_before(times, some)
            for draw in range(after.shape[2]):
                yield knots, np.c_[before[:, 0, draw], after[:, 0, draw]].ravel()[keep][None]


def _fine_grid(wear: MeanWear, horizon: float, first_event: float) -> np.ndarray:
    """By time t about c F(t) jumps matter, and their errors average, so steps may grow with its root."""
    probe = np.geomspace(max(1e-7 * first_event, np.nextafter(0, 1)), horizon, 400)
    jumps = np.quantile(wear.shape(probe, slice(0, min(len(wear.c), 200))), 0.1, axis=1)
    step = (7e-4 * np.sqrt(jumps.clip(min=1)) * (first_event / 5 / probe).clip(min=1)).clip(max=0.04)
    steps_so_far = np.r_[0, (np.diff(np.log(probe)) / step[:-1]).cumsum()]
    inner = np.interp(np.arange(steps_so_far[-1]), steps_so_far, probe)
    return np.r_[0, inner[inner < horizon], wear.cuts[wear.cuts < horizon], horizon]
