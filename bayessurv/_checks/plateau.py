"""Warning that the follow-up shows no plateau, so that a cured fraction rests on the prior.

A plateau appears once nearly all the uncured have failed. Until then, a subject who is still free of the event could be
cured or merely slow to fail, and the data cannot say which.
"""

import numpy as np
from scipy.special import expit

from .._posterior.averages import Population
from .._posterior.blocks import spaced_blocks
from .._posterior.curves import Curves
from .._risk_sets.excess import last_well_observed_time
from .._risk_sets.training import TrainingData
from .._warnings import warn
from ..exceptions import ExtrapolationWarning

# The *doubtful share* is the share of the uncured who are still free of the event at the end of the follow-up. There is
# no plateau if this quantile of its posterior exceeds _MOST_DOUBTFUL. Both were set with benchmarks/cured_fractions.py.
_QUANTILE = 0.9
_MOST_DOUBTFUL = 0.1
# The doubtful share is computed from at most this many rows, in this many blocks of consecutive draws of this size.
_MOST_ROWS, _N_BLOCKS, _DRAWS_A_BLOCK = 100, 8, 32
# The study starts late if its earliest entry is after this share of the last time.
_LATE_START = 0.1


def warn_if_cure_precedes_entry(data: TrainingData) -> None:
    """Warn if a cured fraction, which describes time zero, lies long before anyone was observed."""
    if data.design.cure and data.origin > _LATE_START * data.last_time:
        warn(
            f"The cured fraction describes the subjects at time zero, but nobody is observed before {data.origin:.4g}. "
            "It therefore rests on the prior, and the chains may be very slow. If the time in y is age, count it from "
            "the diagnosis instead, and make age a covariate.",
            ExtrapolationWarning,
        )


def warn_if_no_plateau(curves: Curves, data: TrainingData) -> None:
    """Warn if, under the posterior, many of the uncured may still be free of the event when the follow-up ends."""
    if curves.cure is None:
        return
    end = last_well_observed_time(data)
    if (doubtful := np.quantile(doubtful_shares(curves, data, end), _QUANTILE)) > _MOST_DOUBTFUL:
        warn(
            f"The follow-up shows no clear plateau: when it ends, at about {end:.4g}, as many as {doubtful:.0%} of the "
            "uncured may still be free of the event. The data cannot tell them from the cured, so the "
            "cured fraction, and the survival after that time, rest on the prior. Curves within the follow-up are not "
            "affected. Report the fit with cure=False beside this one, or add later evidence as `external`.",
            ExtrapolationWarning,
        )


def doubtful_shares(curves: Curves, data: TrainingData, end: float) -> np.ndarray:
    """Return some draws of the share of the uncured who have not failed by the time `end`."""
    assert curves.cure is not None
    rows, _, weights = Population(data.rows, np.zeros(len(data.y)), data.y.weights).thinned(_MOST_ROWS)
    shares = []
    for draws in spaced_blocks(curves.n_draws, _N_BLOCKS, _DRAWS_A_BLOCK):
        survival = np.exp(-curves.core.cumulative_hazard(rows, np.array([end]), draws)[:, 0])
        uncured = weights[:, None] * expit(-curves.cure.log_odds(rows, draws)).clip(min=1e-300)
        shares.append(np.average(survival, axis=0, weights=uncured))
    return np.concatenate(shares)
