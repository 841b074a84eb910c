"""Simulated fleets with Weibull lifetimes, for checking forecasts past the follow-up and of the number of failures."""

import numpy as np
import pandas as pd

from bayessurv import JumpHazard
from bayessurv.inspection import expected_events

SHAPES = (0.6, 1, 1.5, 2.5, 4)
# A fleet is followed until this share of its units have failed.
SHARE_FAILED = 0.2


def make_fleet(shape, n_units, seed, staggered=True):
    """Return the units' lifetimes, whose median is one, their ages now, and the outcome that has been seen by now."""
    rng = np.random.default_rng([seed, n_units, round(10 * shape), staggered])
    lifetimes = rng.weibull(shape, n_units) / np.log(2) ** (1 / shape)
    relative_ages = rng.uniform(0.03, 1, n_units) if staggered else np.ones(n_units)
    ages = relative_ages * np.quantile(lifetimes / relative_ages, SHARE_FAILED)
    return lifetimes, ages, pd.DataFrame({"event": lifetimes <= ages, "time": np.minimum(lifetimes, ages)})


def judge_fleet(shape, n_units, seed, staggered, tail="auto"):
    """Fit one fleet, and return whether three 95% intervals hold the truth, and the error of a survival.

    The first interval and the error are for the survival at the true median. The other two intervals are for the number
    of further failures, within a tenth and within the whole of the oldest unit's age.
    """
    lifetimes, ages, y = make_fleet(shape, n_units, seed, staggered)
    model = JumpHazard(tail=tail, n_draws=250, random_state=seed).fit(None, y)
    estimate, lower, upper = np.ravel(model.predict_interval(None, [1]))
    periods, running = ages.max() * np.array([0.1, 1]), ~y["event"].to_numpy()
    counts = expected_events(model, None, periods, given=ages[running])
    happened = ((lifetimes - ages)[running] <= periods[:, None]).sum(axis=1)
    holds_counts = (counts["lower"] <= happened) & (happened <= counts["upper"])
    return lower <= 0.5 <= upper, *holds_counts, abs(estimate - 0.5)
