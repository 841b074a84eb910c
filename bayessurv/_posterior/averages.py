"""Draws of the survival curve averaged over rows, and of the hazard and the area that go with that curve."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from . import row_kernels
from .competing import CompetingHazards
from .hazard_draws import KINDS, AnyHazards
from .survival_times import area_draws

AVERAGE_KINDS = (*KINDS, "rmst")

Progress = Callable[[int], object]  # is told of the work done, as rows x times x draws


class Population(NamedTuple):
    """Distinct checked rows, the time at which each is alive, and their positive weights."""

    X: np.ndarray
    given: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, X: np.ndarray, given: np.ndarray, weights: np.ndarray) -> "Population":
        kept = weights > 0
        distinct, own = np.unique(np.c_[X, given][kept], axis=0, return_inverse=True)
        return cls(distinct[:, :-1].copy(), distinct[:, -1].copy(), np.bincount(own.ravel(), weights[kept]))

    def thinned(self, n_rows: int) -> "Population":
        """A systematic sample by weight, if there are more rows than that."""
        if len(self.X) <= n_rows:
            return self
        rows = np.searchsorted(self.weights.cumsum(), (np.arange(n_rows) + 0.5) / n_rows * self.weights.sum())
        return Population.of(self.X[rows], self.given[rows], np.ones(n_rows))


def _ignore(work: int) -> None:
    pass


def average_draws(
    hazards: AnyHazards, people: Population, times: np.ndarray, kind: str, progress: Progress = _ignore
) -> np.ndarray:
    """An array (times, draws), for distinct times in order.

    With S the mean of the rows' S_i, the cumulative hazard is -log S and the hazard is the mean of S_i h_i, over S.
    """
    if kind == "rmst":
        return _average_areas(hazards, people, times, progress)
    least, survival, density = _scaled_sums(hazards, people, times, kind == "hazard", progress)
    if kind == "hazard":
        return density / survival
    cumulative = (least - np.log(survival / people.weights.sum())).clip(min=0)
    cumulative[times <= people.given.min()] = 0
    return cumulative if kind == "cumulative_hazard" else np.exp(-cumulative)


def average_incidence_draws(
    hazards: CompetingHazards, people: Population, times: np.ndarray, by_cause: bool, progress: Progress = _ignore
) -> np.ndarray:
    """The incidences (causes, times, draws), or else the survival free of all causes (1, times, draws)."""
    total = np.zeros((len(hazards.causes) if by_cause else 1, len(times), hazards.n_draws))
    for rows, some_times, draws, values in hazards.blocks(people.X, people.given, times, by_cause):
        total[:, some_times, draws] += np.einsum("r,rctd->ctd", people.weights[rows], values)
        progress(values[:, 0].size)
    return (total / people.weights.sum()).clip(max=1)


def _scaled_sums(
    hazards: AnyHazards, people: Population, times: np.ndarray, with_density: bool, progress: Progress
) -> np.ndarray:
    sums = np.zeros((3, len(times), hazards.n_draws))
    sums[0] = np.inf
    for block, subjects in hazards.for_rows(people.X, people.given):
        own, weights = subjects.hazards, people.weights[block]
        for draws, some_times, cumulative in own.baseline_blocks(times):
            hazard = own.baseline.evaluate(times[some_times], draws, hazard=True) if with_density else None
            first_time = np.searchsorted(times[some_times], subjects.given)
            for rows, loading in subjects.loadings(draws, len(cumulative)):
                total = sums[:, some_times, draws]
                row_kernels.add_over_rows(*loading, weights[rows], cumulative, hazard, first_time[rows], total)
                progress(loading.risk.size * len(cumulative))
    return sums


def _average_areas(hazards: AnyHazards, people: Population, horizons: np.ndarray, progress: Progress) -> np.ndarray:
    total = np.zeros((len(horizons), hazards.n_draws))
    for index, horizon in enumerate(horizons.tolist()):
        for rows, areas in area_draws(hazards, people.X, people.given, horizon):
            total[index] += np.einsum("r,rd->d", people.weights[rows], areas)
            progress(areas.size)
    return total / people.weights.sum()
