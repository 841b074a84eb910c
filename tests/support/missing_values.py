"""Simulated studies in which a third of a strong covariate is missing at random, and their true coefficients.

The chance that the covariate `x` is missing depends on the outcome and on the complete column `z`, which also predicts
`x`. So both dropping the incomplete rows and imputing without the outcome give biased coefficients.
"""

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import expit

# The formula and the true coefficients of each kind of study.
STUDIES = {
    "number": ("x + z", {"x": 1.0, "z": 0.5}),
    "skewed number": ("x + z", {"x": 1.0, "z": 0.5}),
    "category": ("x + z", {"x[T.b]": 0.6, "x[T.c]": 1.2, "z": 0.5}),
    "interaction": ("x * arm + z", {"x": 0.7, "arm": -0.5, "z": 0.5, "x:arm": 0.6}),
}


def make_incomplete_study(kind, seed, n=400, share_missing=1 / 3):
    """Return a table with missing values, the table before they were removed, and the outcome."""
    rng = np.random.default_rng(seed)
    z, arm = rng.normal(size=n), rng.integers(2, size=n)
    x = 0.5 * z + np.sqrt(0.75) * rng.normal(size=n)
    level = (np.outer(z, [0, 0.5, 1]) + rng.gumbel(size=(n, 3))).argmax(axis=1)
    column, effect = {
        "number": (x, x),
        "skewed number": (np.exp(0.6 * x), np.exp(0.6 * x) - 1.2),
        "category": (np.array(list("abc"), object)[level], 0.6 * (level - 1)),
        "interaction": (x, 0.7 * x - 0.5 * arm + 0.6 * x * arm),
    }[kind]
    time = (rng.exponential(size=n) / np.exp(effect + 0.5 * z)) ** (1 / 1.3)
    censoring = rng.uniform(0.3, 4, n)
    y = pd.DataFrame({"time": np.minimum(time, censoring), "event": time <= censoring})
    score = 1.2 * y["event"] - 0.5 * np.log(y["time"]) + 0.7 * z
    intercept = brentq(lambda shift: expit(score + shift).mean() - share_missing, -20, 20)
    full = pd.DataFrame({"x": column, "z": z, "arm": arm})
    return full.assign(x=full["x"].mask(rng.random(n) < expit(score + intercept))), full, y


def estimates_and_intervals(model):
    """Return an array (3, coefficients) of the posterior means and the bounds of the 95% credible intervals."""
    draws = np.concatenate(model.posterior_["coef"])
    return np.array([draws.mean(axis=0), *np.quantile(draws, [0.025, 0.975], axis=0)])
