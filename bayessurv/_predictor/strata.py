"""Each stratum's own typical row, for which an "auto" prior of its baseline is meant."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .. import _automatic as auto
from .._input.rows import Rows
from .._risk_sets.training import TrainingData
from .linear.term import centred

MOST_LOG_RISK = 200  # so that a rate times a risk stays finite


def stratum_offsets(data: TrainingData, design: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """From the table's typical row to that of each stratum, whose hazard is what the stratum's crude rate estimates.

    A prior of that size on the hazard at the table's centre would say that the difference between the two rows has no
    effect. Over many strata that pulls the coefficients to zero. `design` gives a term's columns.
    """
    typical = design(data.columns.centre[None])
    return np.array(
        [np.average(design(data.columns.tame(rows.covariates)) - typical, 0, rows.y.weights) for rows in data.strata]
    )


def with_risks(data: TrainingData, coef: np.ndarray, within_strata: bool) -> TrainingData:
    """Return the data with rough risks, so that their crude rates are those of the row that the baseline describes.

    Under strong effects the first events are those of the highest risks, and the plain rate is far above that row's.
    Under ordinary effects it has the right order of magnitude, and the data come back as they are.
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
