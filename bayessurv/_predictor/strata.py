"""Each stratum's mean covariates, and rough relative risks, for the "auto" prior of a baseline hazard.

A baseline hazard is the hazard of a reference row, whose relative risk is one. "auto" takes the size of that hazard
from the crude rate: the events divided by the time at risk. A stratum's crude rate estimates the hazard at the
stratum's mean covariates, so those can serve as its reference row.

The table's centre is a robust mean of each column over all strata. Extreme outliers are replaced by that mean
throughout this file, which is what `tame` does.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .. import _automatic as auto
from .._input.rows import Rows
from .._numerics.weighted import means_within_strata
from .._risk_sets.training import TrainingData
from .linear.term import centred

# Log relative risks are clipped to plus or minus this, so that a rate multiplied by a risk stays finite.
MOST_LOG_RISK = 200


def stratum_offsets(data: TrainingData, design: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Return each stratum's mean of a term's columns, less their values at the table's centre, as (strata, columns).

    `design` computes the columns of one term of the log risk from the covariates.

    Subtracting these offsets makes each stratum's mean its reference row. If all strata had the table's centre as their
    reference row, their "auto" priors would say that the differences between the strata's covariates have no effect.
    Over many strata that would pull the coefficients to zero.
    """
    typical = design(data.columns.centre[None])
    if not data.design.has_baselines:
        differences = design(data.columns.tame(data.covariates)) - typical
        return means_within_strata(differences, data.rows.strata, data.y.weights, len(data.design.strata))
    return np.array(
        [
            np.average(design(data.columns.tame(stratum.covariates)) - typical, 0, stratum.y.weights)
            for stratum in data.strata
        ]
    )


def with_rough_risks(data: TrainingData, coef: np.ndarray, within_strata: bool) -> TrainingData:
    """Return the data with rough relative risks, by which the crude rates then weight each row's time at risk.

    The risks come from the rough coefficients `coef`. They are relative to each stratum's mean covariates if
    `within_strata`, and otherwise to the table's centre.

    Under strong effects the rows of highest risk fail first, so an unweighted crude rate is far above the hazard of the
    reference row. If the rough log risks have a root mean square of at most STRONG_LOG_RISK, the unweighted rate has
    the right order of magnitude, and the data are returned unchanged.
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
