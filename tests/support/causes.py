"""Simulated competing risks, of which the truth before censoring is known."""

import numpy as np
import pandas as pd


def cause_rates(X):
    """Return the constant hazards of the two causes, as an array (rows, causes)."""
    return 0.5 * np.exp(X @ [[1.0, -0.3], [0.0, 0.8]])


def make_causes(n, seed=0, decimals=None):
    """Return covariates, an outcome with the causes 1 and 2, and that outcome as it was before censoring.

    With `decimals`, all times are rounded up, and a failure is seen if it falls in the unit of the censoring.
    """
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, 2))
    latent = rng.exponential(1 / cause_rates(X))
    time, censoring = latent.min(axis=1), rng.exponential(1.2, n)
    if decimals is not None:
        time, censoring = (np.ceil(values * 10**decimals) / 10**decimals for values in (time, censoring))
    truth = pd.DataFrame({"cause": 1 + latent.argmin(axis=1), "time": time})
    return X, pd.DataFrame({"cause": truth["cause"] * (time <= censoring), "time": np.minimum(time, censoring)}), truth
