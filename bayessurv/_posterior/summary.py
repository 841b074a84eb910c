"""The tables that summarise the MCMC chains: the parameters with their diagnostics, and the acceptance rates.

The draws of a scalar quantity are an array (chains, draws).
"""

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats

from .._input.arguments import check_prob

# Convergence cannot be judged from chains with fewer draws each than this.
FEWEST_DRAWS = 8
_COLUMNS = ["mean", "sd", "hdi_lower", "hdi_upper", "mcse", "ess_bulk", "ess_tail", "r_hat"]


def summary_table(quantities: dict[str, np.ndarray], prob: float) -> pd.DataFrame:
    """Return a table with a row for each named quantity. `prob` is the probability of the highest-density interval."""
    check_prob(prob)
    rows = [_summarise(draws.astype(float), prob) for draws in quantities.values()]
    return pd.DataFrame(rows, index=list(quantities), columns=_COLUMNS)


def pooled_summary_table(
    quantities: dict[str, np.ndarray], prob: float, imputation_bounds: np.ndarray | None
) -> pd.DataFrame:
    """Return the `summary_table` of a model that imputes, with the share of each variance that missing values cause.

    The draws from imputation_bounds[k] up to imputation_bounds[k + 1] belong to imputation k. None means that nothing
    was missing. The imputations differ by design, so R-hat and the effective sample sizes are computed within them.
    """
    table = summary_table(quantities, prob).assign(missing_share=0.0)
    if imputation_bounds is None:
        return table
    for name, draws in quantities.items():
        if not np.ptp(draws):
            continue
        by_imputation = split_by_imputation(draws / abs(draws).max(), imputation_bounds)
        n_imputations, n_each = by_imputation.shape
        *_, ess_bulk, ess_tail, within_r_hat = _summarise(centred_within_imputations(by_imputation), prob)
        share = mcse = np.nan
        if n_each >= FEWEST_DRAWS:
            between, within = by_imputation.mean(axis=1).var(ddof=1), by_imputation.var(axis=1, ddof=1).mean()
            mcse = abs(draws).max() * np.sqrt(between / n_imputations)
            # Even if nothing were missing, the means of short chains would differ by their Monte Carlo errors.
            from_missing = max(between - within * n_imputations / ess_bulk, 0)
            share = from_missing / (from_missing + within or 1)
        table.loc[name, "mcse":] = mcse, ess_bulk, ess_tail, within_r_hat, share
    return table


def split_by_imputation(draws: np.ndarray, imputation_bounds: np.ndarray) -> np.ndarray:
    """Return pooled draws (chains, draws) as an array (imputations, draws), less any that not all imputations have."""
    return draws.ravel()[imputation_bounds[:-1, None] + np.arange(np.diff(imputation_bounds).min())]


def centred_within_imputations(by_imputation: np.ndarray) -> np.ndarray:
    """Return draws (imputations, draws) less each imputation's mean, so that they can be diagnosed as chains are.

    Positive draws are put on the log scale first, since their spread usually grows with their mean.
    """
    values = np.log(by_imputation) if by_imputation.min() > 0 else by_imputation
    return values - values.mean(axis=1, keepdims=True)


def acceptance_table(shares: dict[str, np.ndarray], n_chains: int) -> pd.DataFrame:
    """Return a table (moves, chains) from `shares`, which has each MCMC move's acceptance rate in each chain."""
    values = np.array(list(shares.values()), dtype=float).reshape(len(shares), n_chains)
    return pd.DataFrame(values, pd.Index(list(shares), name="move"), pd.RangeIndex(n_chains, name="chain"))


def r_hat(draws: np.ndarray) -> float:
    """Return the rank-normalised R-hat. For a single chain, compare its first half with its second."""
    if len(draws) == 1:
        draws = draws[:, : draws.shape[1] // 2 * 2].reshape(2, -1)
    # Chains that are stuck at different values cause a division by zero, and infinity is then the right answer.
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(array_stats.rhat(draws, method="rank"))


def _summarise(draws: np.ndarray, prob: float) -> list[float]:
    """Return one quantity's row of the summary table, in the order of `_COLUMNS`.

    If all draws are equal, the Monte Carlo error is zero, the effective sample sizes are the number of draws, and R-hat
    is one. Otherwise these four diagnostics are NaN if the chains are shorter than `FEWEST_DRAWS`.
    """
    scale = abs(draws).max()
    if np.ptp(draws) == 0:
        return [draws[0, 0], 0.0, draws[0, 0], draws[0, 0], 0.0, draws.size, draws.size, 1.0]
    # The draws are rescaled, because arviz_stats treats draws with a range below 1e-15 as constant.
    scaled = draws / scale
    row = [draws.mean(), scale * scaled.std(ddof=1), *array_stats.hdi(draws.ravel(), prob)]
    if draws.shape[1] < FEWEST_DRAWS:
        return row + [np.nan] * 4
    with np.errstate(divide="ignore", invalid="ignore"):
        ess_tail = array_stats.ess(scaled, method="tail", prob=(0.05, 0.95))
        mcse = scale * float(array_stats.mcse(scaled))
        ess_bulk = float(array_stats.ess(scaled))
        return [*row, mcse, ess_bulk, float(ess_tail), r_hat(draws)]
