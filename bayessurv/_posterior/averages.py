"""Draws of the survival curve averaged over rows, and of the hazard and the area that go with that curve."""

from typing import NamedTuple

import numpy as np

from .._input.rows import Rows
from .._input.time_axis import TimeAxis
from .curve_draws import KINDS
from .curves import Curves
from .subjects import Progress, empty_sums
from .survival_times import area_draws

AVERAGE_KINDS = (*KINDS, "rmst")


class Population(NamedTuple):
    """Distinct rows, the time at which each is alive, and their positive weights."""

    rows: Rows
    given: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, rows: Rows, given: np.ndarray, weights: np.ndarray) -> "Population":
        rows, given, weights = rows[weights > 0], given[weights > 0], weights[weights > 0]
        first, index = rows.distinct(given)
        return cls(rows[first], given[first], np.bincount(index.ravel(), weights))

    def thinned(self, n_rows: int) -> "Population":
        """A systematic sample by weight, if there are more rows than that."""
        if len(self.rows) <= n_rows:
            return self
        chosen = np.searchsorted(self.weights.cumsum(), (np.arange(n_rows) + 0.5) / n_rows * self.weights.sum())
        return Population.of(self.rows[chosen], self.given[chosen], np.ones(n_rows))


def no_progress(work: int) -> None:
    pass


def average_draws(
    curves: Curves, people: Population, times: np.ndarray, kind: str, axis: TimeAxis, progress: Progress = no_progress
) -> np.ndarray:
    """An array (times, draws), for distinct times in order.

    With S the mean of the rows' S_i, the cumulative hazard is -log S and the hazard is the mean of S_i h_i, over S.
    """
    if kind == "rmst":
        total = np.zeros((len(times), curves.n_draws))
        for index, horizon in enumerate(times.tolist()):
            for places, areas in area_draws(curves, people.rows, people.given, horizon, axis):
                total[index] += np.einsum("r,rd->d", people.weights[places], areas)
                progress(areas.size)
        return total / people.weights.sum()
    least, survival, density = sums = empty_sums(len(times), curves.n_draws)
    for subjects in curves.by_stratum(people.rows, people.given):
        subjects.add_over_rows(sums, times, kind == "hazard", people.weights[subjects.places], progress)
    if kind == "hazard":
        return density / survival
    cumulative = (least - np.log(survival / people.weights.sum())).clip(min=0)
    cumulative[times <= people.given.min()] = 0
    return cumulative if kind == "cumulative_hazard" else np.exp(-cumulative)
