"""Predictive likelihoods, and the criteria made from them: the DIC and leave-one-out cross-validation.

`curves` holds the posterior draws of any row's hazard, `rows` the validated X, and `y` the outcomes with their weights.
A row whose weight w is a whole number stands for w identical subjects. DIC is the deviance information criterion.
Leave-one-out uses Pareto smoothed importance sampling (PSIS), whose fitted tail shape k tells whether the estimate is
reliable.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from arviz_stats.base import array_stats

from .._input.outcome import Outcome
from .._input.rows import Rows
from .._input.weights import are_fractional
from .._risk_sets.training import TrainingData
from .._warnings import warn
from .blocks import DRAWS_PER_BLOCK, draw_blocks
from .curves import Curves
from .results import Dic, Loo

# PSIS fits a Pareto distribution to the *tail*, the largest of the draws' importance weights. The tail is at most a
# fifth of the draws and must have at least five weights, so this many draws are needed.
_FEWEST_DRAWS_FOR_LOO = 25
# Newer releases of arviz_stats give a k only if the tail has at least six weights, and that takes this many draws.
_FEWEST_DRAWS_FOR_PARETO_FIT = 30
# `pointwise_log_likelihood` repeats each row's log-likelihood for each of its subjects. It raises an error if the
# copies would take more than this many floats, which is a gigabyte.
_MOST_REPEATED_TERMS = 2**27


def log_predictive(curves: Curves, rows: Rows, y: Outcome) -> np.ndarray:
    """Return the log of each row's posterior mean likelihood, or zero for a row that was never at risk."""
    total = np.empty(len(rows))
    blocks = draw_blocks(curves.n_draws)
    for subjects in curves.all_causes.by_block(rows):
        log_likelihood = partial(subjects.log_likelihood, y[subjects.places])
        total[subjects.places] = np.logaddexp.reduce([log_sum_exp(log_likelihood(draws)) for draws in blocks])
    return np.where(y.time > y.entry, total - np.log(curves.n_draws), 0.0)


def dic(curves: Curves, data: TrainingData) -> Dic:
    """Return the deviance information criterion, and its effective number of parameters p_d."""
    mean, plug_in = curves.all_causes.mean_and_plug_in(data)
    p_d = 2 * (plug_in - mean)
    return Dic(float(-2 * plug_in + 2 * p_d), float(p_d))


def loo(curves: Curves, rows: Rows, y: Outcome, kept: np.ndarray) -> Loo:
    """Return the leave-one-out estimate of the expected log predictive density, and warn if it is unreliable.

    What is left out is one subject of a row, or the whole row if its weight is below one. `kept` is a mask over the
    user's table, which marks the rows that `rows` and `y` hold. The results by row are zero for the table's other rows.
    """
    if curves.n_draws < _FEWEST_DRAWS_FOR_LOO:
        raise ValueError(f"loo needs at least {_FEWEST_DRAWS_FOR_LOO} draws in all. Fit with a larger n_draws.")
    pointwise, pareto_k = np.zeros((2, len(kept)))
    positions = np.flatnonzero(kept)
    for block, terms in _log_likelihood_blocks(curves, rows, y):
        left_out = terms * y.weights[block, None].clip(max=1)
        log_weights, pareto_k[positions[block]] = zip(*map(_smoothed_log_weights, left_out), strict=True)
        pointwise[positions[block]] = log_sum_exp(np.array(log_weights) + terms)
    # `limit` is the highest reliable k for the number of draws, according to Vehtari et al. (2024).
    limit = min(1 - 1 / np.log10(curves.n_draws), 0.7)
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
    """Return the log-likelihoods that `loo` uses, as an array (draws, subjects). A row is repeated for each subject."""
    n_subjects = y.weights.sum()
    if are_fractional(y.weights) or (n_subjects - len(y)) * curves.n_draws > _MOST_REPEATED_TERMS:
        problem = "has fractions" if are_fractional(y.weights) else f"counts {n_subjects:,}, too many for memory"
        raise ValueError(f"ArviZ needs a term for each subject, and sample_weight {problem}. Use `loo` itself.")
    by_row = np.empty((curves.n_draws, len(rows)))
    for block, terms in _log_likelihood_blocks(curves, rows, y):
        by_row[:, block] = terms.T
    return by_row if n_subjects == len(y) else np.repeat(by_row, y.weights, axis=1)


def _log_likelihood_blocks(curves: Curves, rows: Rows, y: Outcome) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield, for one block of rows at a time, their positions in `rows` and their log-likelihoods (rows, draws)."""
    for stratum in curves.all_causes.by_stratum(rows):
        for subjects in stratum.blocks(curves.n_draws + DRAWS_PER_BLOCK * curves.n_terms):
            log_likelihood = partial(subjects.observed_log_likelihood, y[subjects.places])
            yield subjects.places, np.hstack([log_likelihood(draws) for draws in draw_blocks(curves.n_draws)])


def _smoothed_log_weights(log_likelihood: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the logs of the draws' smoothed importance weights, normalised to sum to one, and the Pareto k.

    `log_likelihood` has the left-out subject's log-likelihood in each draw. If the smoothing fails, return the
    unsmoothed log weights and an infinite k.
    """
    raw_log_weights = -log_likelihood - log_sum_exp(-log_likelihood[None])
    if np.ptp(np.sort(raw_log_weights)[-5:]) < 1e-12:
        # The five largest weights are equal, so there is no tail to smooth.
        return raw_log_weights, 0.0
    # arviz_stats sets the length of the tail from the number of draws. If there are too few, copies of the draw with
    # the smallest weight are appended. More of the real draws then count as the tail, and the copies do not.
    copies = np.full(max(_FEWEST_DRAWS_FOR_PARETO_FIT - len(raw_log_weights), 0), log_likelihood.max())
    # One weight can dwarf the rest. NumPy need not warn of that, since it shows as an infinite k.
    with np.errstate(all="ignore"):
        # `psislw` negates its input to get the log weights.
        log_weights, k = array_stats.psislw(np.r_[log_likelihood, copies])
        log_weights = log_weights[: len(raw_log_weights)] - log_sum_exp(log_weights[None, : len(raw_log_weights)])
    if np.isfinite(k) and not np.isnan(log_weights).any():
        return log_weights, float(k)
    return raw_log_weights, np.inf


def log_sum_exp(terms: np.ndarray) -> np.ndarray:
    """Return log(sum(exp(terms))) along the second axis. SciPy's `logsumexp` takes several times as long."""
    top = terms.max(axis=1)
    return top + np.log(np.exp(terms - top[:, None]).sum(axis=1))
