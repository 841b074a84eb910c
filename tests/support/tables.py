"""The public data sets that the benchmarks and tests use, as numeric tables, and two synthetic ones of any size."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sksurv import datasets
from sksurv.preprocessing import OneHotEncoder
from sksurv.util import Surv

from bayessurv.datasets import load_rossi

_LOADERS = {
    "rossi": load_rossi,
    "aids": datasets.load_aids,
    "breast_cancer": datasets.load_breast_cancer,
    "gbsg2": datasets.load_gbsg2,
    "veterans": datasets.load_veterans_lung_cancer,
    "whas500": datasets.load_whas500,
    "flchain": datasets.load_flchain,
}
NAMES = tuple(_LOADERS)


def load(name: str, columns: list[str] | None = None) -> tuple[pd.DataFrame, np.ndarray]:
    """Return the named study's covariates, or only `columns`, with factors coded as indicators, and its outcome."""
    X, y = _LOADERS[name]()
    if name == "flchain":
        # `chapter` is the cause of death, and so gives away the outcome.
        X = X.drop(columns="chapter").fillna({"creatinine": X["creatinine"].median()})
    event, time = y.dtype.names
    return OneHotEncoder().fit_transform(X[columns or X.columns]).astype(float), Surv.from_arrays(y[event], y[time])


def synthetic(n_rows: int, n_columns: int, seed: int = 0, offset: ArrayLike = 0.0) -> tuple[np.ndarray, np.ndarray]:
    """Simulate X and y with normal covariates, a rising Weibull hazard, no ties, and about half of the rows censored.

    `offset` is added to the rows' log relative risks.
    """
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n_rows, n_columns))
    risk = np.exp(X @ np.linspace(-1, 1, n_columns) * 1.3 / np.sqrt(n_columns) + offset)
    time, censoring = (rng.exponential(size=n_rows) / risk) ** (1 / 1.3), rng.uniform(0, 2, n_rows)
    return X, Surv.from_arrays(time <= censoring, np.minimum(time, censoring))


def make_raw_table(n=120, seed=0):
    """Return a table as a study has it, with text, codes, a date, an identifier and the outcome, and that outcome."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(
        {
            "id": [f"P{row:04}" for row in range(n)],
            "enrolled": pd.date_range("2020", periods=n),
            "age": rng.normal(60, 10, n),
            "bili": rng.lognormal(0, 0.6, n),
            "sex": rng.choice(["f", "m"], n),
            "stage": rng.integers(1, 4, n),
            "arm": pd.Categorical(rng.choice(["placebo", "drug"], n), ["placebo", "drug"]),
            "site": rng.choice(["north", "south"], n),
            "family": np.arange(n) // 4,
        }
    )
    log_risk = np.log(table["bili"]) + 0.03 * (table["age"] - 60) - (table["arm"] == "drug") * (table["sex"] == "m")
    time, censoring = rng.exponential(size=n) / np.exp(log_risk), rng.uniform(0.5, 4, n)
    table = table.assign(time=np.minimum(time, censoring), died=time <= censoring)
    return table, table[["time", "died"]]
