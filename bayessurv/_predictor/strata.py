"""Finding the row that an "auto" prior of a baseline hazard describes, and the crude event rate of that row.

"auto" takes the size of a baseline from the crude rate: the events divided by the time at risk. In a stratum that rate
estimates the hazard of the stratum's mean row. Wild values, which lie extremely far from the rest of their column, are
replaced by the column's centre throughout.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .. import _automatic as auto
from .._input.rows import Rows
from .._risk_sets.training import TrainingData
from .linear.term import centred

# Log relative risks are clipped to this size, so that a rate times a risk stays finite.
MOST_LOG_RISK = 200


def stratum_offsets(data: TrainingData, design: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Return each stratum's mean row less the whole table's typical row, as an array (strata, a term's columns).

    `design` maps covariates to the columns of one term of the log risk, in which the means are taken.

    A stratum's crude rate estimates the hazard of its mean row. A prior of that size on the hazard at the table's
    centre would say that the difference between the two rows has no effect. Over many strata that pulls the
    coefficients to zero.
    """
    typical = design(data.columns.centre[None])
    return np.array(
        [np.average(design(data.columns.tame(rows.covariates)) - typical, 0, rows.y.weights) for rows in data.strata]
    )


def with_rough_risks(data: TrainingData, coef: np.ndarray, within_strata: bool) -> TrainingData:
    """Return the data with rough relative risks, so that the crude rates are those of the baseline's row.

    The risks come from the rough coefficients `coef`. They are relative to each stratum's mean row if `within_strata`,
    and otherwise to the table's centre.

    Under strong effects the first events are those of the highest risks, and the plain crude rate is far above the
    hazard of the baseline's row. Under ordinary effects the plain rate has the right order of magnitude, and the data
    are returned unchanged.
    """
    if not coef.any():
        return data
    offsets = stratum_offsets(data, np.asarray) if within_strata else None

    def rough_log_risks(rows: Rows) -> np.ndarray:
        tame = replace(rows, covariates=data.columns.tame(rows.covariates))
        log_risks = (centred(tame, data.columns.centre, offsets) * coef).sum(axis=1)
        return log_risks.clip(-MOST_LOG_RISK, MOST_LOG_RISK)

    adjusted = replace(data, rough_log_risks=rough_log_risks)
    return adjusted if adjusted.mean_square_log_risk > auto.STRONG_LOG_RISK**2 else data
