"""Martingale, Cox-Snell and deviance residuals, from the cumulative hazard that each row accrued while at risk."""

import numpy as np

from .._input.outcome import Outcome
from .._input.rows import Rows
from .baseline import floored_log, mean_hazard_until_failure
from .blocks import draw_blocks
from .curves import Curves
from .excess import excess_shares

RESIDUAL_KINDS = ("martingale", "cox_snell", "deviance")


def residuals_of(curves: Curves, rows: Rows, y: Outcome, kind: str) -> np.ndarray:
    """Return one residual for each row.

    Let H be the posterior mean of the cumulative hazard that the row accrued while at risk, and d its event flag. The
    martingale residual is d - H, and the Cox-Snell residual is H. The deviance residual is the square root of the row's
    deviance, with the sign of d - H.

    A background that is a column of rates has no cumulative hazard. H is then the net one, and d is the chance that the
    row's event is due to that hazard.
    """
    expected = expected_events(curves, rows, y)
    events = y.event * (1.0 if curves.all_causes is curves else excess_shares(curves, rows, y))
    martingale = events - expected
    if kind == "deviance":
        log_ratios = floored_log(expected) - floored_log(events)
        return np.sign(martingale) * np.sqrt((-2 * (martingale + events * log_ratios)).clip(min=0))
    return martingale if kind == "martingale" else expected


def expected_events(curves: Curves, rows: Rows, y: Outcome) -> np.ndarray:
    """Return the posterior mean of the cumulative hazard that each row accrued from its entry to its exit.

    If the event is known only to lie in a censoring interval, the exit time is unknown. The hazard accrued within that
    interval is then replaced by its expected value, given that the row failed there.
    """
    total = np.zeros(len(rows))
    for subjects in curves.by_block(rows):
        positions = subjects.places
        for draws in draw_blocks(curves.n_draws):
            # These are the cumulative hazards until each row was last known alive, and over each censoring interval.
            before, within, _ = subjects.likelihood_parts(y[positions], draws)
            total[positions] += before.sum(axis=1)
            total[positions[y.in_interval[positions]]] += mean_hazard_until_failure(within).sum(axis=1)
    return total / curves.n_draws
