"""Predictive likelihoods and the criteria made from them."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from arviz_stats.base import array_stats

from .._input.outcome import Outcome
from .._input.rows import Rows
from .._input.weights import are_fractional
from .._risk_sets.training import TrainingData
from .._warnings import warn
from .blocks import DRAWS_A_BLOCK, draw_blocks
from .curves import Curves
from .results import Dic, Loo

_FEWEST_DRAWS_FOR_LOO = 25  # PSIS fits a tail of at least five
_FEWEST_DRAWS_FOR_PARETO_FIT = 30  # newer releases of arviz_stats give no k for a tail of less than six
_MOST_REPEATED_TERMS = 2**27  # a gigabyte


def log_predictive(curves: Curves, rows: Rows, y: Outcome) -> np.ndarray:
    total, blocks = np.empty(len(rows)), draw_blocks(curves.n_draws)
    for subjects in (block for stratum in curves.by_stratum(rows) for block in stratum.blocks()):
        terms = partial(subjects.log_likelihood, y[subjects.places])
        total[subjects.places] = np.logaddexp.reduce([log_sum_exp(terms(draws)) for draws in blocks])
    return np.where(y.time > y.entry, total - np.log(curves.n_draws), 0.0)


def dic(curves: Curves, data: TrainingData) -> Dic:
    mean, plug_in = curves.mean_and_plug_in(data)
    p_d = 2 * (plug_in - mean)
    return Dic(float(-2 * plug_in + 2 * p_d), float(p_d))


def loo(curves: Curves, rows: Rows, y: Outcome, kept: np.ndarray) -> Loo:
    """It leaves out one subject of a row, or all of a row that weighs less. `kept` marks these among the rows given."""
    if curves.n_draws < _FEWEST_DRAWS_FOR_LOO:
        raise ValueError(f"loo needs at least {_FEWEST_DRAWS_FOR_LOO} draws in all. Fit with a larger n_draws.")
    (pointwise, pareto_k), places = np.zeros((2, len(kept))), np.flatnonzero(kept)
    for some, terms in _log_likelihood_blocks(curves, rows, y):
        left_out = terms * y.weights[some, None].clip(max=1)
        log_weights, pareto_k[places[some]] = zip(*map(_smoothed_log_weights, left_out), strict=True)
        pointwise[places[some]] = log_sum_exp(np.array(log_weights) + terms)
    limit = min(1 - 1 / np.log10(curves.n_draws), 0.7)  # Vehtari et al. (2024)
    unreliable = pareto_k > limit
    if unreliable.any():
        warn(
            f"Pareto k is above {limit:.2f} for {unreliable.sum()} of {len(rows)} rows (the worst is row "
            f"{pareto_k.argmax()}), so loo is unreliable: they sway the posterior. Use cross_val_score instead."
        )
    elpd = (y.weights * pointwise[kept]).sum()
    se = np.sqrt((y.weights * (pointwise[kept] - elpd / y.weights.sum()) ** 2).sum())
    return Loo(float(elpd), float(se), pointwise, pareto_k)


def pointwise_log_likelihood(curves: Curves, rows: Rows, y: Outcome) -> np.ndarray:
    """The terms of `loo`, as an array (draws, subjects). A row's come once for each of its subjects."""
    n_subjects = y.weights.sum()
    if are_fractional(y.weights) or (n_subjects - len(y)) * curves.n_draws > _MOST_REPEATED_TERMS:
        problem = "has fractions" if are_fractional(y.weights) else f"counts {n_subjects:,}, too many for memory"
        raise ValueError(f"ArviZ needs a term for each subject, and sample_weight {problem}. Use `loo` itself.")
    by_row = np.empty((curves.n_draws, len(rows)))
    for some, terms in _log_likelihood_blocks(curves, rows, y):
        by_row[:, some] = terms.T
    return by_row if n_subjects == len(y) else np.repeat(by_row, y.weights, axis=1)


def _log_likelihood_blocks(curves: Curves, rows: Rows, y: Outcome) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Some rows at a time, and their terms (rows, draws)."""
    for stratum in curves.by_stratum(rows):
        for subjects in stratum.blocks(curves.n_draws + DRAWS_A_BLOCK * curves.n_terms):
            terms = partial(subjects.log_likelihood, y[subjects.places])
            yield subjects.places, np.hstack([terms(draws) for draws in draw_blocks(curves.n_draws)])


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
