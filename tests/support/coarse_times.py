"""The hard shapes with times that are rounded, or known only by intervals."""

import numpy as np
import pandas as pd

from tests.support.hard_shapes import COEF, SHAPES, event_times

RECORDS = {"rounded": 0, "five visits": 5, "current status": 1}  # and the visits of each subject


def seen_at(time: np.ndarray, visits: np.ndarray) -> pd.DataFrame:
    """The interval between a row's visits that holds its time."""
    before = visits < time[:, None]
    return pd.DataFrame(
        {"lower": np.where(before, visits, 0).max(axis=1), "upper": np.where(before, np.inf, visits).min(axis=1)}
    )


def simulate(shape: str, record: str, n_rows: int, seed: int = 0) -> tuple[np.ndarray, pd.DataFrame]:
    """Rounding is to 30 steps in the follow-up. Half of the visits are even in time, and half in log time."""
    rng, censoring = np.random.default_rng(seed), SHAPES[shape][1]
    x = rng.normal(size=n_rows)
    time = event_times(shape, COEF * x, rng)
    if not RECORDS[record]:
        step = censoring[1] / 30
        end = np.ceil(rng.uniform(*censoring, n_rows) / step) * step
        return x[:, None], pd.DataFrame({"event": time <= end, "time": np.minimum(np.ceil(time / step) * step, end)})
    first, shares = np.quantile(time, 0.02), rng.uniform(size=(n_rows, RECORDS[record]))
    in_logs = rng.uniform(size=shares.shape) < 0.5
    return x[:, None], seen_at(time, np.where(in_logs, first * (censoring[1] / first) ** shares, censoring[1] * shares))
