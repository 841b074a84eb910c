"""Residuals, from the cumulative hazard that each row went through."""

import numpy as np

from .._data.outcome import Outcome
from .baseline import floored_log, lived_through
from .blocks import draw_blocks
from .hazard_draws import AnyHazards

RESIDUAL_KINDS = ("martingale", "cox_snell", "deviance")


def residuals_of(hazards: AnyHazards, X: np.ndarray, y: Outcome, kind: str) -> np.ndarray:
    """With H the posterior mean of that hazard and d the event flag: d - H, H, or the signed root of the deviance."""
    expected = _expected_events(hazards, X, y)
    martingale = y.event - expected
    if kind == "deviance":
        return np.sign(martingale) * np.sqrt((-2 * (martingale + y.event * floored_log(expected))).clip(min=0))
    return martingale if kind == "martingale" else expected


def _expected_events(hazards: AnyHazards, X: np.ndarray, y: Outcome) -> np.ndarray:
    total = np.zeros(len(X))
    for stratum, own in hazards.by_stratum(X):
        for rows in (stratum[block] for block in own.baseline.row_blocks(stratum)):
            for draws in draw_blocks(hazards.n_draws):
                before, within = own.baseline.before_and_within(own.link.load(X[rows], draws), y[rows], draws)
                total[rows] += before.sum(axis=1)
                total[rows[y.in_interval[rows]]] += lived_through(within).sum(axis=1)
    return total / hazards.n_draws
