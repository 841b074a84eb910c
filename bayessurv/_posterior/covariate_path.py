"""Draws of the curves of one subject whose covariates change: row k of X holds from starts[k] on."""

import numpy as np

from .hazard_draws import AnyHazards
from .survival_times import area_draws


def path_draws(
    hazards: AnyHazards, X: np.ndarray, starts: np.ndarray, given: float, times: np.ndarray, kind: str
) -> np.ndarray:
    """An array (times, draws), for distinct times in order. The subject is alive at `given`, not before starts[0]."""
    current = np.searchsorted(starts, given, side="right") - 1
    X, starts = X[current:], np.r_[given, starts[current + 1 :]]
    if kind == "rmst":
        return _areas(hazards, X, starts, times)
    if kind == "hazard":
        return _hazard(hazards, X, starts, times)
    cumulative = _cumulative_hazard(hazards, X, starts, times)
    return cumulative if kind == "cumulative_hazard" else np.exp(-cumulative)


def _cumulative_hazard(hazards: AnyHazards, X: np.ndarray, starts: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The sum over rows of each one's own, between its start and the next."""
    reached = np.minimum(times, np.r_[starts[1:], np.inf][:, None])
    wanted, total = np.unique(reached), np.zeros((len(times), hazards.n_draws))
    for rows, draws in hazards.draws_by_rows(X, starts, wanted, "cumulative_hazard"):
        total += np.take_along_axis(draws, np.searchsorted(wanted, reached[rows])[:, :, None], axis=1).sum(axis=0)
    return total


def _hazard(hazards: AnyHazards, X: np.ndarray, starts: np.ndarray, times: np.ndarray) -> np.ndarray:
    holds = np.arange(len(X))[:, None] == np.searchsorted(starts, times, side="right") - 1
    total = np.zeros((len(times), hazards.n_draws))
    for rows, draws in hazards.draws_by_rows(X, starts, times, "hazard"):
        total += (draws * holds[rows, :, None]).sum(axis=0)
    return total


def _areas(hazards: AnyHazards, X: np.ndarray, starts: np.ndarray, horizons: np.ndarray) -> np.ndarray:
    """Row k adds the area that it would have from its start on, less that from the next start on.

    Each counts with the chance of living to that time.
    """
    survival = np.exp(-_cumulative_hazard(hazards, X, starts, starts))
    rows, since, chances = np.r_[X, X[:-1]], np.r_[starts, starts[1:]], np.r_[survival, -survival[1:]]
    total = np.zeros((len(horizons), hazards.n_draws))
    for index, horizon in enumerate(horizons.tolist()):
        for some, areas in area_draws(hazards, rows, since, horizon):
            total[index] += (chances[some] * areas).sum(axis=0)
    return total.clip(0, (horizons - starts[0]).clip(min=0)[:, None])
