"""The training data as the fitted hazard sees them, for the checks that know nothing of a background or of cure.

_risk_sets/excess.py explains these *excess data*. Here their chances come from the posterior.
"""

from dataclasses import replace

import numpy as np
from scipy.special import expit

from .._input.outcome import Outcome
from .._input.rows import Rows
from .._risk_sets.excess import reweighted
from .._risk_sets.training import TrainingData
from .background import BackgroundCurves
from .blocks import spaced_blocks
from .curves import Curves

# The chances are averaged over this many blocks of consecutive draws, each of this size.
_N_BLOCKS, _DRAWS_A_BLOCK = 8, 4


def with_typical_cure(curves: Curves) -> Curves:
    """Return the curves of the few draws whose cured fractions are nearest the median, or `curves` without cure.

    Without a plateau, the draws trade the cured fraction against the hazard. The mean of one then does not go with the
    mean of the other, and a check that combined the two would find a misfit that no draw has.
    """
    if curves.cure is None:
        return curves
    intercepts = curves.cure.intercepts
    return curves.of_draws(np.sort(np.argsort(abs(intercepts - np.median(intercepts)))[: _N_BLOCKS * _DRAWS_A_BLOCK]))


def posterior_excess(curves: Curves, data: TrainingData) -> TrainingData:
    """Return the excess data under these curves, or `data` if they have neither a background nor a cured fraction."""
    if not curves.has_background and curves.cure is None:
        return data
    uncured = np.ones(len(data.y))
    if cure := curves.cure:
        for subjects in curves.by_block(data.rows):
            alive_at = data.y.lower[subjects.places]
            log_odds = np.hstack([cure.log_odds(subjects.rows, draws, alive_at) for draws in _some_draws(curves)])
            uncured[subjects.places] = expit(-log_odds).mean(axis=1)
    return reweighted(data, excess_shares(curves, data.rows, data.y), uncured)


def excess_shares(curves: Curves, rows: Rows, y: Outcome) -> np.ndarray:
    """Return each row's posterior chance that its event is due to the excess hazard, or one if it has no event.

    As in the sampler, an event in a censoring interval counts as the background's if that would strike there at all.
    """
    shares = np.ones(len(y))
    if not isinstance(curves, BackgroundCurves) or rows.background is None:
        return shares
    events = np.flatnonzero(y.event)
    for subjects in curves.net.by_block(rows[events]):
        positions = events[subjects.places]
        outcome, values = y[positions], rows.background[positions]
        known = curves.background.hazard(values, outcome.time[:, None])
        known_chances = curves.background.chance_between(values, outcome.lower, outcome.time)[:, None]
        by_block = []
        for draws in _some_draws(curves):
            hazard = subjects.at_row_times(outcome.time, draws, hazard=True)
            within = replace(subjects, given=outcome.lower).values(outcome.time[:, None], draws)[:, 0]
            loose = outcome.in_interval[:, None]
            excess = np.where(loose, (known_chances - 1) * np.expm1(-within), hazard).clip(min=1e-300)
            by_block.append(excess / (excess + np.where(loose, known_chances, known)))
        shares[positions] = np.hstack(by_block).mean(axis=1)
    return shares


def _some_draws(curves: Curves) -> list[slice]:
    return spaced_blocks(curves.n_draws, _N_BLOCKS, _DRAWS_A_BLOCK)
