"""Times and weights with which to integrate a survival curve or a cumulative incidence."""

import numpy as np

# The time from the start to the horizon, but at most the length of the follow-up, is cut into this many panels. Their
# ends lie at the cubes of evenly spaced numbers, so that the first panels are short enough for a steep curve.
_N_PANELS = 20
# Once as much time has passed as the follow-up lasted, each panel has this width in log time.
_LATE_LOG_WIDTH = 0.25
# Each panel gets Gauss and Legendre's rule with this many points.
_POINTS_PER_PANEL = 3


def integration_rule(
    start: float, horizon: float, breaks: np.ndarray, last_time: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return sorted times and their weights, whose weighted sum of a curve's values is its area up to the horizon.

    `breaks` has the times at which the curve jumps or has a sharp corner. Each becomes the end of a panel.
    `last_time` is the end of the follow-up.
    """
    span = min(horizon - start, last_time)
    late_ends = start + span * np.exp(np.arange(0, np.log((horizon - start) / span), _LATE_LOG_WIDTH))
    inner = np.r_[breaks, last_time, start + span * np.linspace(0, 1, _N_PANELS + 1)[:-1] ** 3, late_ends]
    ends = np.unique(np.r_[start, inner[(inner > start) & (inner < horizon)], horizon])
    points, weights = np.polynomial.legendre.leggauss(_POINTS_PER_PANEL)
    half_widths = np.diff(ends)[:, None] / 2
    # Rounding may make the times of a tiny panel equal, and these are merged.
    times, index = np.unique(ends[:-1, None] + half_widths * (1 + points), return_inverse=True)
    return times, np.bincount(index.ravel(), (half_widths * weights).ravel())
