"""Posterior predictive curves, and their draws, at times in any order."""

import numpy as np

from . import row_kernels
from .hazard_draws import Hazards

_UNDERFLOW = 1e-200


def predictive_curves(hazards: Hazards, X: np.ndarray, times: np.ndarray, kind: str) -> np.ndarray:
    """An array (rows, times): mean survival, minus its log, or mean density over mean survival."""
    distinct, order = np.unique(times, return_inverse=True)
    if kind == "hazard":
        _, survival, density = _scaled_sums(hazards, X, distinct, with_density=True)
        return (density / survival)[:, order]
    curves = _mean_survival(hazards, X, distinct)
    if kind == "cumulative_hazard":
        lost = curves < _UNDERFLOW
        curves = 0.0 - np.log(curves.clip(min=_UNDERFLOW))
        rows = lost.any(axis=1)
        if rows.any():
            least, survival, _ = _scaled_sums(hazards, X[rows], distinct, with_density=False)
            curves[lost] = (least - np.log(survival / hazards.n_draws))[lost[rows]]
    return curves if np.array_equal(distinct, times) else curves[:, order]


def curve_draws(hazards: Hazards, X: np.ndarray, times: np.ndarray, kind: str) -> np.ndarray:
    """An array (draws, rows, times)."""
    distinct, order = np.unique(times, return_inverse=True)
    out = np.empty((hazards.n_draws, len(X), len(times)))
    for rows, draws in hazards.draws_by_rows(X, distinct, kind):
        out[:, rows] = draws[:, order].transpose(2, 0, 1)
    return out


def _mean_survival(hazards: Hazards, X: np.ndarray, times: np.ndarray) -> np.ndarray:
    total = np.zeros((len(X), len(times)))
    for draws, some_times, cumulative in hazards.baseline_blocks(times):
        for rows, loading in hazards.loadings(X, draws, len(cumulative)):
            row_kernels.add_survival(*loading, cumulative, total[rows, some_times])
    total /= hazards.n_draws
    return total


def _scaled_sums(hazards: Hazards, X: np.ndarray, times: np.ndarray, with_density: bool) -> np.ndarray:
    sums = np.zeros((3, len(X), len(times)))
    sums[0] = np.inf
    for draws, some_times, cumulative in hazards.baseline_blocks(times):
        hazard = hazards.baseline.evaluate(times[some_times], draws, hazard=True) if with_density else cumulative
        for rows, loading in hazards.loadings(X, draws, len(cumulative)):
            row_kernels.add_scaled_survival(*loading, cumulative, hazard, sums[:, rows, some_times])
    return sums
