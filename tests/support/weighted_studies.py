"""Simulated studies whose rows are weighted or clustered, and whose true effects in the population are known.

In every population, the untreated have the cumulative hazard (t / scale) ** 1.5, and treatment multiplies that by
exp(LOG_RATIO). A subject's time comes from a normal score. That score is tied to a confounder or shared within a
cluster, which leaves the population's curves as they are.
"""

import warnings

import numpy as np
import pandas as pd
from scipy.integrate import quad
from scipy.special import expit, log_ndtr

import bayessurv as bs
from bayessurv.inspection import check_proportional_hazards, contrast, hazard_ratios

LOG_RATIO, HORIZON = -0.5, 1.0
DESIGNS = ["propensity", "propensity, rounded", "propensity, visits", "propensity, entry", "case-cohort", "clusters"]
QUANTITIES = ["hazard ratio", "survival difference", "restricted mean", "its difference"]


def scale_of(design):
    """The case-cohort study has a rare event."""
    return 8.0 if design == "case-cohort" else 1.0


def weighted_study(design, n, seed):
    """Return X, y, the weights and the estimator's arguments, for a study of about `n` rows."""
    rng = np.random.default_rng(seed)
    n = 10 * n if design == "case-cohort" else n
    group = np.arange(n) // (8 if design == "clusters" else 1)
    shared = rng.normal(size=n)[group]
    chance = expit(0.8 * shared - 0.3) if design.startswith("propensity") else np.full(n, 0.5)
    treated = rng.random(n)[group] < chance
    threshold = -log_ndtr(0.6 * shared + 0.8 * rng.normal(size=n))
    time = scale_of(design) * (threshold * np.exp(-LOG_RATIO * treated)) ** (1 / 1.5)
    end = rng.uniform(0.5, 2.5, n)
    X = pd.DataFrame({"treated": 1.0 * treated, "group": group})
    y = pd.DataFrame({"event": time <= end, "time": np.minimum(time, end)})
    weights, kept = 1 / np.where(treated, chance, 1 - chance), np.ones(n, bool)
    if design == "case-cohort":
        weights, kept = np.where(y["event"], 1.0, 20.0), y["event"].to_numpy() | (rng.random(n) < 1 / 20)
    elif design.endswith("rounded"):
        end = np.ceil(8 * end) / 8
        y = pd.DataFrame({"event": time <= end, "time": np.minimum(np.ceil(8 * time) / 8, end)})
    elif design.endswith("visits"):
        visits = np.c_[np.zeros(n), rng.uniform(0.1, 0.6, (n, 5)).cumsum(axis=1), np.full(n, np.inf)]
        after = (visits < time[:, None]).sum(axis=1)
        y = pd.DataFrame({"lower": visits[np.arange(n), after - 1], "upper": visits[np.arange(n), after]})
    elif design.endswith("entry"):
        y["entry"] = rng.uniform(-0.5, 0.5, n).clip(min=0)
        kept = (y["entry"] < y["time"]).to_numpy()
    arguments = {"cluster": "group"} if design == "clusters" else {"robust": True}
    return X[kept], y[kept], weights[kept], arguments | {"formula": "treated"}


def true_effects(design):
    """Return the true value of each of the QUANTITIES."""

    def survival(time, treated):
        return np.exp(-((time / scale_of(design)) ** 1.5) * np.exp(LOG_RATIO * treated))

    untreated, treated = (quad(survival, 0, HORIZON, args=(arm,))[0] for arm in (0, 1))
    return np.array([np.exp(LOG_RATIO), survival(HORIZON, 1) - survival(HORIZON, 0), treated, treated - untreated])


def judge_study(design, n, seed, n_draws=1000):
    """Return whether each 95% interval holds the truth, whether `fit` warned, and the p-value of proportionality."""
    X, y, weights, arguments = weighted_study(design, n, seed)
    model = bs.PiecewiseExponentialPH(**arguments, n_chains=1, n_draws=n_draws, random_state=seed)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model.fit(X, y, weights)
    arms = pd.DataFrame({"treated": [1.0]}), pd.DataFrame({"treated": [0.0]})
    lower, upper = np.transpose(
        [
            hazard_ratios(model).loc["treated", ["lower", "upper"]],
            contrast(model, *arms, [HORIZON]).iloc[0, 1:3],
            np.ravel(model.predict_rmst(arms[0], HORIZON)[1:]),
            contrast(model, *arms, [HORIZON], "rmst").iloc[0, 1:3],
        ]
    )
    truth = true_effects(design)
    p_value = np.nan if "lower" in y else check_proportional_hazards(model, X, y, sample_weight=weights).iloc[0, 1]
    return (lower < truth) & (truth < upper), bool(caught), p_value


def stratified_cohort(n_strata, size, seed=0, share_failing=0.8, power=1.5):
    """Return X and y for strata of equal size that differ in their hazards. The column x has a coefficient of 0.7."""
    rng = np.random.default_rng(seed)
    strata, x = np.repeat(np.arange(n_strata), size), rng.normal(size=n_strata * size)
    time = (rng.exponential(size=len(x)) / np.exp(0.7 * x + 0.7 * rng.normal(size=n_strata)[strata])) ** power
    end = np.quantile(time, share_failing)
    return pd.DataFrame({"x": x, "stratum": strata}), pd.DataFrame({"event": time < end, "time": time.clip(max=end)})


def matched_study(n_sets, size=3, n_cases=1, design="one time", seed=0):
    """Return X and y for matched case-control sets, each with `size` rows of which `n_cases` are cases.

    `design` chooses the times: equal for all rows, later for the controls, or a separate time for each set.
    """
    rng = np.random.default_rng(seed)
    sets, case = np.divmod(np.arange(n_sets * size), size)
    case = case < n_cases
    time = {"one time": np.ones(len(sets)), "controls later": 2.0 - case, "nested": rng.uniform(1, 9, n_sets)[sets]}
    X = pd.DataFrame({"x": rng.normal(size=len(sets)) + case, "set": sets})
    return X, pd.DataFrame({"event": case, "time": time[design]})
