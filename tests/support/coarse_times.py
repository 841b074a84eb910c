"""Simulated studies with the hazards of hard_shapes.py, whose times are rounded or interval-censored."""

import numpy as np
import pandas as pd

from tests.support.hard_shapes import COEF, SHAPES, event_times

# Each way of recording times has this many visits for each subject. With no visits, the times are rounded.
RECORDS = {"rounded": 0, "five visits": 5, "current status": 1}


def seen_at(time: np.ndarray, visits: np.ndarray) -> pd.DataFrame:
    """Return the censoring interval of each row: the last visit before its time, and the next visit.

    `visits` has the axes (rows, visits). The lower bound is zero if no visit came before, and the upper bound is
    infinite if none came after.
    """
    before = visits < time[:, None]
    return pd.DataFrame(
        {"lower": np.where(before, visits, 0).max(axis=1), "upper": np.where(before, np.inf, visits).min(axis=1)}
    )


def simulate(shape: str, record: str, n_rows: int, seed: int = 0) -> tuple[np.ndarray, pd.DataFrame]:
    """Return one normal covariate and the outcome, for the hazard named `shape` and the recording named `record`.

    Rounding divides the follow-up into 30 steps. A visit is uniform in time or uniform in log time, with equal chances.
    """
    rng = np.random.default_rng(seed)
    censoring_range = SHAPES[shape][1]
    x = rng.normal(size=n_rows)
    time = event_times(shape, COEF * x, rng)
    if not RECORDS[record]:
        step = censoring_range[1] / 30
        end = np.ceil(rng.uniform(*censoring_range, n_rows) / step) * step
        return x[:, None], pd.DataFrame({"event": time <= end, "time": np.minimum(np.ceil(time / step) * step, end)})
    earliest_log_visit = np.quantile(time, 0.02)
    shares = rng.uniform(size=(n_rows, RECORDS[record]))
    in_logs = rng.uniform(size=shares.shape) < 0.5
    visits = np.where(
        in_logs, earliest_log_visit * (censoring_range[1] / earliest_log_visit) ** shares, censoring_range[1] * shares
    )
    return x[:, None], seen_at(time, visits)
