"""Summarises when the posterior draws of a step-shaped hazard jump, and by how much."""

import numpy as np

from ..._posterior.baseline import Baseline, floored_log
from ..tail.curves import TailedBaseline

# Log ratios are capped at this value, so that their exponentials do not overflow.
_MOST_LOG_RATIO = 700


def jumps_between(baseline: Baseline, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return two arrays, with an entry for each stretch of time between consecutive `edges`.

    The first is the share of draws in which the hazard jumps within the stretch. The second is the median over the
    draws of the hazard at the stretch's end divided by the hazard at its start.
    """
    draws = slice(0, baseline.n_draws)
    # The knots of a draw's piecewise linear cumulative hazard are zero, its jump times, and the horizon.
    # A tail that continues a trend is smooth, so no jumps are counted there.
    until = min(edges[-1], baseline.start) if isinstance(baseline, TailedBaseline) else edges[-1]
    n_jumps_before = [np.searchsorted(knots[1:-1], edges) for knots, _ in baseline.interpolants(until, draws)]
    share_with_jump = (np.diff(n_jumps_before, axis=1) > 0).mean(axis=0)
    log_ratios = np.diff(floored_log(baseline.evaluate(edges, draws, hazard=True)[:, 0]), axis=0)
    return share_with_jump, np.median(np.exp(log_ratios.clip(max=_MOST_LOG_RATIO)), axis=1)
