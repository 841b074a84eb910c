"""Priors and draws of one baseline for each stratum."""

from collections.abc import Callable

import numpy as np

from .._data.training import TrainingData
from .._mcmc.runner import Arrays
from .._numerics.streams import child_seeds
from ._model import Priors

_FIRST_SEED_INDEX = 2**60  # beyond those of a path's own streams, and of unseen groups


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

    A firm prior of that size on the hazard at the table's centre would say that the difference between the two rows
    has no effect. Over many strata that pulls the coefficients to zero. `design` gives a term's columns.
    """
    typical = design(data.columns.centre[None])
    return np.array(
        [
            np.average(design(data.columns.tame(rows.covariates)) - typical, 0, rows.y.weights) * (not _is_thin(rows))
            for rows in data.strata
        ]
    )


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
