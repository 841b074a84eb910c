"""Residuals, from the cumulative hazard that each row went through."""

import numpy as np

from .._input.outcome import Outcome
from .._input.rows import Rows
from .baseline import floored_log, lived_through
from .blocks import draw_blocks
from .curves import Curves

RESIDUAL_KINDS = ("martingale", "cox_snell", "deviance")


def residuals_of(curves: Curves, rows: Rows, y: Outcome, kind: str) -> np.ndarray:
    """With H the posterior mean of that hazard and d the event flag: d - H, H, or the signed root of the deviance."""
    expected = _expected_events(curves, rows, y)
    martingale = y.event - expected
    if kind == "deviance":
        return np.sign(martingale) * np.sqrt((-2 * (martingale + y.event * floored_log(expected))).clip(min=0))
    return martingale if kind == "martingale" else expected


def _expected_events(curves: Curves, rows: Rows, y: Outcome) -> np.ndarray:
    total = np.zeros(len(rows))
    for subjects in (block for stratum in curves.by_stratum(rows) for block in stratum.blocks()):
        places = subjects.places
        for draws in draw_blocks(curves.n_draws):
            before, within, _ = subjects.exposure(y[places], draws)
            total[places] += before.sum(axis=1)
            total[places[y.in_interval[places]]] += lived_through(within).sum(axis=1)
    return total / curves.n_draws
