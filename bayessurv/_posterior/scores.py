"""Predictive likelihoods and the criteria made from them."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from arviz_stats.base import array_stats

from .._data.outcome import Outcome
from .._data.training import TrainingData
from .._data.weights import are_fractional
from .._warnings import warn
from ..results import Dic, Loo
from .blocks import draw_blocks, memory_blocks
from .hazard_draws import AnyHazards

_FEWEST_DRAWS_FOR_LOO = 25  # PSIS fits a tail of at least five
_FEWEST_DRAWS_FOR_PARETO_FIT = 30  # newer releases of arviz_stats give no k for a tail of less than six
_MOST_REPEATED_TERMS = 2**27  # a gigabyte


def log_predictive(hazards: AnyHazards, X: np.ndarray, y: Outcome) -> np.ndarray:
    total = np.full(len(X), -np.inf)
    for stratum, own in hazards.by_stratum(X):
        for rows in (stratum[block] for block in own.baseline.row_blocks(stratum)):
            of_rows = partial(own.log_likelihood, X[rows], y[rows])
            total[rows] = np.logaddexp.reduce([log_sum_exp(of_rows(draws)) for draws in draw_blocks(hazards.n_draws)])
    return np.where(y.time > y.entry, total - np.log(hazards.n_draws), 0.0)


def dic(hazards: AnyHazards, data: TrainingData) -> Dic:
    strata = zip(hazards.strata, data.strata, strict=True)
    parts = [own.baseline.mean_and_plug_in(own.link, rows) for own, rows in strata if rows.y.time.any()]
    mean, plug_in = np.sum(parts, axis=0)
    p_d = 2 * (plug_in - mean)
    return Dic(float(-2 * plug_in + 2 * p_d), float(p_d))


def loo(hazards: AnyHazards, X: np.ndarray, y: Outcome, kept: np.ndarray) -> Loo:
    """It leaves out one subject of a row, or all of a row that weighs less. `kept` marks these among the rows given."""
    if hazards.n_draws < _FEWEST_DRAWS_FOR_LOO:
        raise ValueError(f"loo needs at least {_FEWEST_DRAWS_FOR_LOO} draws in all. Fit with a larger n_draws.")
    (pointwise, pareto_k), places = np.zeros((2, len(kept))), np.flatnonzero(kept)
    for rows, terms in _log_likelihood_blocks(hazards, X, y):
        left_out = terms * y.weights[rows, None].clip(max=1)
        log_weights, pareto_k[places[rows]] = zip(*map(_smoothed_log_weights, left_out), strict=True)
        pointwise[places[rows]] = log_sum_exp(np.array(log_weights) + terms)
    limit = min(1 - 1 / np.log10(hazards.n_draws), 0.7)  # Vehtari et al. (2024)
    unreliable = pareto_k > limit
    if unreliable.any():
        warn(
            f"Pareto k is above {limit:.2f} for {unreliable.sum()} of {len(X)} rows (the worst is row "
            f"{pareto_k.argmax()}), so loo is unreliable: they sway the posterior. Use cross_val_score instead."
        )
    elpd = (y.weights * pointwise[kept]).sum()
    se = np.sqrt((y.weights * (pointwise[kept] - elpd / y.weights.sum()) ** 2).sum())
    return Loo(float(elpd), float(se), pointwise, pareto_k)


def pointwise_log_likelihood(hazards: AnyHazards, X: np.ndarray, y: Outcome) -> np.ndarray:
    """The terms of `loo`, as an array (draws, subjects). A row's come once for each of its subjects."""
    n_subjects = y.weights.sum()
    if are_fractional(y.weights) or (n_subjects - len(y)) * hazards.n_draws > _MOST_REPEATED_TERMS:
        problem = "has fractions" if are_fractional(y.weights) else f"counts {n_subjects:,}, too many for memory"
        raise ValueError(f"ArviZ needs a term for each subject, and sample_weight {problem}. Use `loo` itself.")
    by_row = np.empty((hazards.n_draws, len(X)))
    for rows, terms in _log_likelihood_blocks(hazards, X, y):
        by_row[:, rows] = terms.T
    return by_row if n_subjects == len(y) else np.repeat(by_row, y.weights, axis=1)


def _log_likelihood_blocks(hazards: AnyHazards, X: np.ndarray, y: Outcome) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Some rows at a time, and their terms (rows, draws)."""
    for stratum, own in hazards.by_stratum(X):
        for block in memory_blocks(len(stratum), hazards.n_draws + 256 * own.baseline.n_terms):
            rows = stratum[block]
            yield rows, np.hstack([own.log_likelihood(X[rows], y[rows], draws) for draws in draw_blocks(own.n_draws)])


def _smoothed_log_weights(log_likelihood: np.ndarray) -> tuple[np.ndarray, float]:
    raw = -log_likelihood - log_sum_exp(-log_likelihood[None])
    if np.ptp(np.sort(raw)[-5:]) < 1e-12:  # the largest weights are equal, so there is no tail to smooth
        return raw, 0.0
    # Copies of the smallest weight lengthen the tail, which is a share of the draws, but never enter it.
    copies = np.full(max(_FEWEST_DRAWS_FOR_PARETO_FIT - len(raw), 0), log_likelihood.max())
    with np.errstate(all="ignore"):  # one weight can dwarf the rest; that shows as an infinite k
        log_weights, k = array_stats.psislw(np.r_[log_likelihood, copies])  # it negates its input
        log_weights = log_weights[: len(raw)] - log_sum_exp(log_weights[None, : len(raw)])
    return (log_weights, float(k)) if np.isfinite(k) and not np.isnan(log_weights).any() else (raw, np.inf)


def log_sum_exp(terms: np.ndarray) -> np.ndarray:
    """Along the second axis. SciPy's takes several times as long."""
    top = terms.max(axis=1)
    return top + np.log(np.exp(terms - top[:, None]).sum(axis=1))
