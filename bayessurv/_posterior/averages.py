"""Draws of the survival curve averaged over rows, and of the hazard and the area that go with that curve."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from . import risk_series, row_kernels
from .competing import CompetingHazards
from .curves import UNDERFLOW
from .hazard_draws import KINDS, AnyHazards
from .link import Loading
from .survival_times import area_draws

AVERAGE_KINDS = (*KINDS, "rmst")
_LEAST_ROWS_FOR_SERIES, _LEAST_SURVIVAL_BY_SERIES = 100, 1e-4  # the second keeps eight digits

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
                _add_rows(loading, weights[rows], cumulative, hazard, first_time[rows], sums[:, some_times, draws])
                progress(loading.risk.size * len(cumulative))
    return sums


def _add_rows(
    rows: Loading,
    weights: np.ndarray,
    cumulative: np.ndarray,
    hazard: np.ndarray | None,
    first_time: np.ndarray,
    sums: np.ndarray,
) -> None:
    """As `add_over_rows`, which is slow, and is needed only at times when next to nobody survives."""
    plain, hard = np.zeros_like(sums[1:]), np.ones(len(cumulative), bool)
    if (
        _differ_only_in_risk(rows)
        and len(weights) >= _LEAST_ROWS_FOR_SERIES
        and not (hazard is not None and np.ptp(first_time))
    ):
        risk, since = np.ascontiguousarray(rows.risk.T), cumulative[:, 0] - (0 if rows.spent is None else rows.spent[0])
        since = np.ascontiguousarray(since.clip(min=0).T)
        plain[0] = risk_series.sum_survival(risk, np.broadcast_to(weights, risk.shape), since).T
        hard = plain[0].min(axis=1) < _LEAST_SURVIVAL_BY_SERIES * weights.sum()
        if hazard is not None:
            at_risk = risk_series.sum_survival(risk, weights * risk, since).T
            hard |= (at_risk < _LEAST_SURVIVAL_BY_SERIES * (weights * risk).sum(axis=1)).any(axis=1)
            plain[1, first_time[0] :] = (at_risk * hazard[:, 0])[first_time[0] :]
    elif hazard is None:
        plain[0] = row_kernels.sum_over_rows(*rows, weights, cumulative)
        hard = plain[0].min(axis=1) < UNDERFLOW * weights.sum()
    sums[1:, ~hard] = sums[1:, ~hard] * np.exp(-sums[0, ~hard]) + plain[:, ~hard]
    sums[0, ~hard] = 0
    if len(times := np.flatnonzero(hard)):
        own, rates = np.ascontiguousarray(sums[:, times]), None if hazard is None else hazard[times]
        row_kernels.add_over_rows(*rows, weights, cumulative[times], rates, np.searchsorted(times, first_time), own)
        sums[:, times] = own


def _differ_only_in_risk(rows: Loading) -> bool:
    """With risks that are far from overflow."""
    same_start = rows.spent is None or bool((rows.spent == rows.spent[0]).all())
    return rows.z.shape[1:] == (1, 1) and bool((rows.z == 1).all()) and same_start and rows.risk.max() < 1e50


def _average_areas(hazards: AnyHazards, people: Population, horizons: np.ndarray, progress: Progress) -> np.ndarray:
    total = np.zeros((len(horizons), hazards.n_draws))
    for index, horizon in enumerate(horizons.tolist()):
        for rows, areas in area_draws(hazards, people.X, people.given, horizon):
            total[index] += np.einsum("r,rd->d", people.weights[rows], areas)
            progress(areas.size)
    return total / people.weights.sum()
