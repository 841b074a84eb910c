"""Simulated studies with a background hazard, a cured fraction and external counts, whose truth is known."""

import numpy as np
import pandas as pd
from scipy.special import expit, logit
from sksurv.util import Surv

# The population's hazard at the age a is exp(GOMPERTZ[0] + GOMPERTZ[1] * a), which is about that of a rich country.
GOMPERTZ = -10.2, 0.095
# The true log hazard ratios of the columns "x" and "treated".
COEF = np.array([0.5, -0.4])
# The times at which the uncured fail, were their relative risk one, as a function of their cumulative hazard.
SHAPES = {
    "exponential": lambda cumulative: cumulative,
    "rising": lambda cumulative: cumulative ** (1 / 1.6),
    "falling": lambda cumulative: 0.6 * cumulative ** (1 / 0.8),
}


def population(by_sex: bool = False) -> pd.DataFrame:
    """Return a life table by year of age. With `by_sex`, men have one and a half times the rates of women."""
    ages = np.arange(111)
    table = pd.DataFrame({"age": ages, "rate": np.exp(GOMPERTZ[0] + GOMPERTZ[1] * (ages + 0.5))})
    return pd.concat([table.assign(sex="f"), table.assign(sex="m", rate=1.5 * table.rate)]) if by_sex else table


def population_rate(age: np.ndarray) -> np.ndarray:
    """Return the rate of `population` at these ages."""
    return np.exp(GOMPERTZ[0] + GOMPERTZ[1] * (np.minimum(np.floor(age), 110) + 0.5))


def population_deaths(age: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return the remaining lifetime of people of these ages under `population`."""
    ages = np.arange(200)
    cumulative = np.r_[0, population_rate(ages[:-1]).cumsum()]
    return np.interp(np.interp(age, ages, cumulative) + rng.exponential(size=len(age)), cumulative, ages) - age


def patients(
    n: int = 600,
    cured: float = 0.0,
    background: bool = False,
    follow_up: float = 12.0,
    rate: float = 1.0,
    cure_coef: float = 0.0,
    shape: str = "exponential",
    seed: int = 0,
) -> tuple[pd.DataFrame, np.ndarray]:
    """Return the columns "x", "treated" and "age", and the outcome in years.

    The share `cured` is cured at x = 0, and `cure_coef` is the log odds ratio of cure for x. The uncured fail at the
    `rate`, with the log hazard ratios COEF about the columns' means. With `background`, all die by `population` too.
    Censoring is uniform between a quarter of the `follow_up` and all of it.
    """
    rng = np.random.default_rng(seed)
    X = pd.DataFrame({"x": rng.normal(size=n), "treated": rng.integers(2, size=n), "age": rng.uniform(55, 85, n)})
    risk = np.exp((X[["x", "treated"]].to_numpy() - [0, 0.5]) @ COEF)
    time = SHAPES[shape](rng.exponential(size=n) / risk) / rate
    if cured:
        time[rng.uniform(size=n) < expit(logit(cured) + cure_coef * X["x"].to_numpy())] = np.inf
    if background:
        time = np.minimum(time, population_deaths(X["age"].to_numpy(), rng))
    censoring = rng.uniform(follow_up / 4, follow_up, n)
    return X, Surv.from_arrays(time <= censoring, np.minimum(time, censoring))


def yearly_counts(survival, start: int, stop: int, at_risk: int, seed: int = 0, **covariates) -> pd.DataFrame:
    """Return a registry's counts for each year, of a cohort whose curve is the function `survival`."""
    rng, rows = np.random.default_rng(seed), []
    for year in range(start, stop):
        survivors = rng.binomial(at_risk, survival(year + 1) / survival(year))
        rows.append({"start": year, "stop": year + 1, "at_risk": at_risk, "survivors": survivors} | covariates)
        at_risk = survivors
    return pd.DataFrame(rows)
