"""Priors and draws of one baseline for each stratum."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._data.labels import LabelColumns
from .._data.training import TrainingData
from .._mcmc.runner import Arrays
from .._numerics.streams import child_seeds
from .._predictor.linear import centred
from .._predictor.proportional_link import ProportionalLink
from ._model import Priors

_FIRST_SEED_INDEX = 2**60  # beyond those of a path's own streams, and of unseen groups
_MOST_LOG_RISK = 200  # so that a rate times a risk stays finite
_STRONG_LOG_RISK = 1.0  # as a root mean square over the rows


class ByStratum(list):
    """In place of an entry of the priors whose value differs between strata."""


def resolve_by_stratum(resolve: Callable[[TrainingData], Priors], data: TrainingData) -> Priors:
    thin = [_is_thin(rows) for rows in data.strata]
    of_table = resolve(data) if any(thin) else {}
    each = [of_table if is_thin else resolve(rows) for rows, is_thin in zip(data.strata, thin, strict=True)]
    values = {name: ByStratum(priors[name] for priors in each) for name in each[0]}
    return {name: own[0] if own.count(own[0]) == len(own) else own for name, own in values.items()}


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

    def rough_log_risks(X: np.ndarray) -> np.ndarray:
        log_risks = (centred(data.columns.tame(X), data.columns.centre, offsets) * coef).sum(axis=1)
        return log_risks.clip(-_MOST_LOG_RISK, _MOST_LOG_RISK)

    adjusted = replace(data, rough_log_risks=rough_log_risks)
    return adjusted if adjusted.mean_square_log_risk > _STRONG_LOG_RISK**2 else data


def at_centre(
    parameters: Arrays, powers: dict[str, int], link: ProportionalLink, centre: np.ndarray, labels: LabelColumns
) -> Arrays:
    """Convert the draws that `powers` names from each stratum's own mean row to the one row at the centre."""
    draws = slice(0, len(parameters["coef"]))
    log_risks = np.sum([term.log_risk(labels.with_codes(centre), draws) for term in link.terms], axis=0)
    risks = np.exp(log_risks.clip(-_MOST_LOG_RISK, _MOST_LOG_RISK))  # (strata, draws)
    return {key: np.ascontiguousarray((parameters[key].T * risks**power).T) for key, power in powers.items()}


def _is_thin(rows: TrainingData) -> bool:
    """One subject, or no event, sets no scale. Such a stratum gets the priors of the whole table."""
    return rows.y.weights.sum() <= 1 or not rows.y.event.any()


def each_stratum(data: TrainingData, priors: Priors) -> list[tuple[TrainingData, Priors]]:
    return [
        (rows, {name: value[code] if isinstance(value, ByStratum) else value for name, value in priors.items()})
        for code, rows in enumerate(data.strata)
    ]


def seeds_by_stratum(seeds: np.ndarray, n_strata: int) -> list[np.ndarray]:
    """So that their baselines go on independently past the data."""
    return [seeds, *child_seeds(seeds, np.arange(n_strata - 1, dtype=np.uint64) + _FIRST_SEED_INDEX)]


def stack_strata(parameters: list[Arrays]) -> Arrays:
    return {key: np.stack([own[key] for own in parameters], axis=1) for key in parameters[0]}
