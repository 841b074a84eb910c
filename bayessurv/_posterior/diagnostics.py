"""Judging the chains: the summary, the acceptance rates and the convergence warning. Draws are (chains, draws)."""

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats
from sklearn.exceptions import ConvergenceWarning

from .._warnings import warn
from .intervals import check_prob

MOST_R_HAT = 1.05
LEAST_ESS = 100  # or a twentieth of the draws, if that is less
_FEWEST_DRAWS = 8  # in a chain; shorter ones cannot be judged
_COLUMNS = ["mean", "sd", "hdi_lower", "hdi_upper", "mcse", "ess_bulk", "ess_tail", "r_hat"]


def summary_table(quantities: dict[str, np.ndarray], prob: float) -> pd.DataFrame:
    check_prob(prob)
    rows = [_summarise(draws.astype(float), prob) for draws in quantities.values()]
    return pd.DataFrame(rows, index=list(quantities), columns=_COLUMNS)


def acceptance_table(shares: dict[str, np.ndarray], n_chains: int) -> pd.DataFrame:
    """From each kind of move's share accepted in each chain."""
    values = np.array(list(shares.values()), dtype=float).reshape(len(shares), n_chains)
    return pd.DataFrame(values, pd.Index(list(shares), name="move"), pd.RangeIndex(n_chains, name="chain"))


def warn_if_unconverged(quantities: dict[str, np.ndarray]) -> None:
    """Every quantity passed must be one that moves in a healthy chain."""
    names = list(quantities)
    if not names or quantities[names[0]].shape[1] < _FEWEST_DRAWS:
        return
    draws = np.stack(list(quantities.values()))
    least_ess = min(LEAST_ESS, draws[0].size / 20)
    problems = []
    for index in _suspects(draws, least_ess):
        name, own = names[index], draws[index]
        if (np.ptp(own, axis=1) == 0).any():
            problems.append(f"{name} never moved")
        elif (r_hat := _r_hat(own)) > MOST_R_HAT:
            problems.append(f"{name} has R-hat {r_hat:.2f}")
        elif (ess := array_stats.ess(own)) < least_ess:
            problems.append(f"{name} has an effective sample size of only {ess:.0f}")
        if len(problems) == 5:
            break
    if problems:
        warn(
            f"The chains have not converged: {'; '.join(problems)}. Raise n_warmup and n_draws (or thin). If "
            "that does not help, fix that hyperparameter or narrow its prior; for a coefficient, lower coef_scale. "
            "If you set resolution=0 and many times are tied, try 'auto'.",
            ConvergenceWarning,
        )


def _suspects(draws: np.ndarray, least_ess: float) -> np.ndarray:
    """Those of the (quantities, chains, draws) that deserve the rank-based diagnostics, worst first.

    Those would take half the time of a small fit. Batch means clear a healthy quantity at once, with margin.
    """
    n_quantities, n_chains, n_draws = draws.shape
    length = max(n_draws // 10, 2)
    values = draws[:, :, : n_draws // length * length].copy()
    positive = values.min(axis=(1, 2)) > 0
    values[positive] = np.log(values[positive])
    values -= values[:, :1, :1]
    values /= abs(values).max(axis=(1, 2), keepdims=True).clip(min=1e-300)
    batches = values.reshape(n_quantities, n_chains, -1, length)
    between = batches.mean(axis=3).var(axis=(1, 2))
    within = batches.var(axis=3).mean(axis=2)
    slowness = between / (between + within.mean(axis=1) + 1e-300)
    ess = n_chains * batches.shape[2] / (slowness + 1e-300)
    uneven = within.min(axis=1) <= 0.5 * within.max(axis=1)
    suspects = np.flatnonzero((slowness > MOST_R_HAT - 1) | (ess < 3 * least_ess) | uneven)
    return suspects[np.argsort(-slowness[suspects])]


def _r_hat(draws: np.ndarray) -> float:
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
    if draws.shape[1] < _FEWEST_DRAWS:
        return row + [np.nan] * 4
    with np.errstate(divide="ignore", invalid="ignore"):
        tail = array_stats.ess(unit, method="tail", prob=(0.05, 0.95))
        return row + [
            size * float(array_stats.mcse(unit)),
            float(array_stats.ess(unit)),
            float(tail),
            _r_hat(draws),
        ]
