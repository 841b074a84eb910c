"""The gamma-process baseline of a model that was saved in format 1, by release 0.1.

A restricted mean survival time is computed from straight lines through the cumulative hazard at times called *knots*.
Newer models choose the knots for each posterior draw. An old model must keep giving the restricted means that it gave,
so it keeps the old rule, which uses one grid for all draws.

*Wear* is the cumulative baseline hazard, a gamma process with the mean F(t) and the precision c. About c F(t) of its
jumps up to time t are large enough to matter, and that is what *the number of jumps* means here. The grid's *step* is
the distance between consecutive grid times, measured in log time.
"""

from collections.abc import Iterator

import numpy as np

from .._baselines.wear.curves import WearBaseline
from .._baselines.wear.mean_wear import MeanWear
from .._posterior.baseline import Interpolant, Use
from .._posterior.blocks import parts_of

# These numbers define the grid of format 1, so changing any of them would change an old model's answers.

# The step varies with time, and is computed at this many *probe* times, evenly spaced in log time.
_N_PROBES = 400
# The first probe is at this multiple of the first event time.
_EARLIEST_PROBE = 1e-7
# The number of jumps is judged from at most this many draws.
_MOST_DRAWS = 200
# This low quantile over those draws is taken as the number of jumps, so that the grid is fine enough for the draws with
# few jumps, which are the roughest.
_QUANTILE_OF_JUMPS = 0.1
# The step in log time is this number times the square root of the number of jumps.
_BASE_LOG_STEP = 7e-4
# Let t0 be the first event time divided by this number. At a time t before t0, the step is multiplied by t0 / t.
_EARLY_DIVISOR = 5
# No step in log time is longer than this.
_LONGEST_LOG_STEP = 0.04


class FixedGridWear(WearBaseline):
    """A `WearBaseline` whose knots are the training event times and a grid that all draws share."""

    def interpolants(self, horizon: float, draws: slice, use: Use = "any") -> Iterator[Interpolant]:
        """Yield each draw's knots from 0 to `horizon`, and its cumulative hazard (1, knots). `use` is ignored."""
        events = self.sets.distinct_event_times[self.sets.distinct_event_times <= horizon]
        times = np.unique(np.r_[_fine_grid(self.mean_wear, horizon, events.min(initial=horizon)), events])
        # Each event time comes twice, for the values before and after its jump.
        keep = np.c_[np.isin(times, events), np.ones(len(times), bool)].ravel()
        knots = np.repeat(times, 2)[keep]
        for block in parts_of(draws, 8 * len(times)):
            after, before = self.after_and_before(times, block)
            for draw in range(after.shape[2]):
                yield knots, np.c_[before[:, 0, draw], after[:, 0, draw]].ravel()[keep][None]


def _fine_grid(wear: MeanWear, horizon: float, first_event: float) -> np.ndarray:
    """Return a grid of times from 0 to the horizon, which includes `wear.cuts`, where the slope of F changes.

    `wear` has the posterior draws of c and F, and `wear.shape` gives c F(t). The errors from interpolating across many
    jumps average out, so the step may grow with the square root of the number of jumps.
    """
    probe = np.geomspace(max(_EARLIEST_PROBE * first_event, np.nextafter(0, 1)), horizon, _N_PROBES)
    n_jumps = np.quantile(wear.shape(probe, slice(0, min(len(wear.c), _MOST_DRAWS))), _QUANTILE_OF_JUMPS, axis=1)
    early_factor = (first_event / _EARLY_DIVISOR / probe).clip(min=1)
    log_step = (_BASE_LOG_STEP * np.sqrt(n_jumps.clip(min=1)) * early_factor).clip(max=_LONGEST_LOG_STEP)
    # Count the steps needed to reach each probe, and put a grid time wherever the count is a whole number.
    steps_so_far = np.r_[0, (np.diff(np.log(probe)) / log_step[:-1]).cumsum()]
    inner = np.interp(np.arange(steps_so_far[-1]), steps_so_far, probe)
    return np.r_[0, inner[inner < horizon], wear.cuts[wear.cuts < horizon], horizon]
