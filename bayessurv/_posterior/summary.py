"""The tables that describe the chains. Draws are arrays (chains, draws)."""

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats

from .._input.arguments import check_prob

FEWEST_DRAWS = 8  # in a chain; shorter ones cannot be judged
_COLUMNS = ["mean", "sd", "hdi_lower", "hdi_upper", "mcse", "ess_bulk", "ess_tail", "r_hat"]


def summary_table(quantities: dict[str, np.ndarray], prob: float) -> pd.DataFrame:
    check_prob(prob)
    rows = [_summarise(draws.astype(float), prob) for draws in quantities.values()]
    return pd.DataFrame(rows, index=list(quantities), columns=_COLUMNS)


def acceptance_table(shares: dict[str, np.ndarray], n_chains: int) -> pd.DataFrame:
    """From each kind of move's share accepted in each chain."""
    values = np.array(list(shares.values()), dtype=float).reshape(len(shares), n_chains)
    return pd.DataFrame(values, pd.Index(list(shares), name="move"), pd.RangeIndex(n_chains, name="chain"))


def r_hat(draws: np.ndarray) -> float:
    """A single chain is compared with itself, half against half."""
    if len(draws) == 1:
        draws = draws[:, : draws.shape[1] // 2 * 2].reshape(2, -1)
    with np.errstate(divide="ignore", invalid="ignore"):  # chains stuck apart: the answer is infinity
        return float(array_stats.rhat(draws, method="rank"))


def _summarise(draws: np.ndarray, prob: float) -> list[float]:
    size = abs(draws).max()
    if np.ptp(draws) == 0:
        return [draws[0, 0], 0.0, draws[0, 0], draws[0, 0], 0.0, draws.size, draws.size, 1.0]
    unit = draws / size  # arviz_stats takes a range below 1e-15 for a constant
    row = [draws.mean(), size * unit.std(ddof=1), *array_stats.hdi(draws.ravel(), prob)]
    if draws.shape[1] < FEWEST_DRAWS:
        return row + [np.nan] * 4
    with np.errstate(divide="ignore", invalid="ignore"):
        tail = array_stats.ess(unit, method="tail", prob=(0.05, 0.95))
        error, bulk = size * float(array_stats.mcse(unit)), float(array_stats.ess(unit))
        return [*row, error, bulk, float(tail), r_hat(draws)]
