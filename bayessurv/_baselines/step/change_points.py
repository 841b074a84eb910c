"""Where draws of a step-shaped hazard jump, and by how much."""

import numpy as np

from ..._posterior.baseline import Baseline, floored_log


def jumps_between(baseline: Baseline, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each interval between edges: the share of draws that jump in it, and the median of end over start."""
    draws = slice(0, baseline.n_draws)
    n_before = [np.searchsorted(knots[1:-1], edges) for knots, _ in baseline.interpolants(edges[-1], draws)]
    log_ratios = np.diff(floored_log(baseline.evaluate(edges, draws, hazard=True)[:, 0]), axis=0)
    return (np.diff(n_before, axis=1) > 0).mean(axis=0), np.median(np.exp(log_ratios.clip(max=700)), axis=1)
