"""Finding where a few rows prolong the follow-up, and so put off a tail that would continue the late trend.

The *thin end* of a stratum is the time after which no more than a few subjects are at risk. It counts as follow-up, so
the hazard there is the sampled one, which those subjects hardly inform. A prediction that reaches it may warn.
"""

import numpy as np
from scipy.special import exprel

from .._posterior.blocks import spaced_blocks
from .._posterior.curves import Curves
from .._risk_sets.at_risk import FEW_AT_RISK
from .._risk_sets.training import TrainingData

# Only a stratum that once had this many subjects at risk can have a thin end. A smaller one is thin throughout.
_LEAST_AT_RISK = 100
# A thin end matters if the trend would lower a typical row's survival at its end by more than this.
_LEAST_GAP = 0.1
# The survival is averaged over this many blocks of consecutive draws, each of this size.
_N_BLOCKS, _DRAWS_A_BLOCK = 4, 64


def find_thin_ends(curves: Curves, data: TrainingData) -> tuple[float, ...]:
    """Return, for each stratum, the start of a thin end whose survival is far above the trend's, or else infinity."""
    return tuple(_thin_end(curves, stratum) for stratum in data.strata)


def _thin_end(curves: Curves, stratum: TrainingData) -> float:
    """Return the start of one stratum's thin end, or infinity if it has none or the trend would change little."""
    sets = stratum.with_plausible_times.sets
    if sets.n_at_risk.max() < _LEAST_AT_RISK:
        return np.inf
    start, end = sets.edges[np.flatnonzero(sets.n_at_risk > FEW_AT_RISK)[-1] + 1], stratum.y.time.max()
    if start >= end:
        return np.inf
    sampled, on_trend = _survival_at_end(curves, stratum, start, end)
    return float(start) if sampled - on_trend > _LEAST_GAP else np.inf


def _survival_at_end(curves: Curves, stratum: TrainingData, start: float, end: float) -> np.ndarray:
    """Return the mean row's survival at `end`: as it is, and were its tail to reach back to `start`."""
    row, survival = stratum.mean_row, []
    for draws in spaced_blocks(curves.n_draws, _N_BLOCKS, _DRAWS_A_BLOCK):
        at_origin, at_start, at_end = curves.cumulative_hazard(row, np.array([stratum.origin, start, end]), draws)[0]
        # The tail's hazard is a power of time, so two of its values give its level at `end` and its slope.
        first, second = curves.hazard(row, end * np.exp([1e-9, 1e-6]), draws)[0].clip(min=1e-300)
        slopes, log_span = np.log(second / first) / 1e-6, np.log(end / start)
        rise_on_trend = first * end * log_span * exprel((-(slopes + 1) * log_span).clip(max=200))
        survival.append(np.exp(at_origin - np.array([at_end, at_start + rise_on_trend])))
    return np.hstack(survival).mean(axis=1)
