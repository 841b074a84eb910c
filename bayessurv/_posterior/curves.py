"""Posterior predictive curves, and their draws, at times in any order. Row i is known to be alive at given[i]."""

import numpy as np

from . import row_kernels
from .hazard_draws import AnyHazards, RowHazards

UNDERFLOW = 1e-200


def predictive_curves(
    hazards: AnyHazards, X: np.ndarray, given: np.ndarray, times: np.ndarray, kind: str
) -> np.ndarray:
    """An array (rows, times): mean survival, minus its log, or mean density over mean survival."""
    distinct, order = np.unique(times, return_inverse=True)
    method = {"survival": _mean_survival, "cumulative_hazard": _cumulative_hazard, "hazard": _hazard}[kind]
    curves = np.empty((len(X), len(distinct)))
    for rows, subjects in hazards.for_rows(X, given):
        if len(subjects) == len(X):  # a copy would double the memory
            curves = method(subjects, distinct)
        else:
            curves[rows] = method(subjects, distinct)
    return curves if np.array_equal(distinct, times) else curves[:, order]


def curve_draws(hazards: AnyHazards, X: np.ndarray, given: np.ndarray, times: np.ndarray, kind: str) -> np.ndarray:
    """An array (draws, rows, times)."""
    distinct, order = np.unique(times, return_inverse=True)
    out = np.empty((hazards.n_draws, len(X), len(times)))
    for rows, draws in hazards.draws_by_rows(X, given, distinct, kind):
        out[:, rows] = draws[:, order].transpose(2, 0, 1)
    return out


def _mean_survival(subjects: RowHazards, times: np.ndarray) -> np.ndarray:
    total = np.zeros((len(subjects), len(times)))
    for draws, some_times, cumulative in subjects.hazards.baseline_blocks(times):
        for rows, loading in subjects.loadings(draws, len(cumulative)):
            row_kernels.add_survival(*loading, cumulative, total[rows, some_times])
    total /= subjects.hazards.n_draws
    return total


def _cumulative_hazard(subjects: RowHazards, times: np.ndarray) -> np.ndarray:
    curves = _mean_survival(subjects, times)
    lost = curves < UNDERFLOW
    curves = 0.0 - np.log(curves.clip(min=UNDERFLOW))
    rows = np.flatnonzero(lost.any(axis=1))
    if len(rows):
        least, survival, _ = _scaled_sums(subjects[rows], times, with_density=False)
        curves[lost] = (least - np.log(survival / subjects.hazards.n_draws))[lost[rows]]
    return curves


def _hazard(subjects: RowHazards, times: np.ndarray) -> np.ndarray:
    _, survival, density = _scaled_sums(subjects, times, with_density=True)
    return np.where(times < subjects.given[:, None], 0.0, density / survival)


def _scaled_sums(subjects: RowHazards, times: np.ndarray, with_density: bool) -> np.ndarray:
    hazards, sums = subjects.hazards, np.zeros((3, len(subjects), len(times)))
    sums[0] = np.inf
    for draws, some_times, cumulative in hazards.baseline_blocks(times):
        hazard = hazards.baseline.evaluate(times[some_times], draws, hazard=True) if with_density else cumulative
        for rows, loading in subjects.loadings(draws, len(cumulative)):
            row_kernels.add_scaled_survival(*loading, cumulative, hazard, sums[:, rows, some_times])
    return sums
