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
