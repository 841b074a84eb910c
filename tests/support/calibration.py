"""Simulation-based calibration of the samplers.

Parameters are drawn from a model's prior, and data from those parameters. If the sampler is right, the rank of each
true value among the posterior draws is uniform.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.base import clone

import bayessurv as bs
from bayessurv.priors import Gamma
from bayessurv.simulate import from_prior
from tests.support.coarse_times import seen_at
from tests.support.helpers import with_entry

# The follow-up ends at this time.
HORIZON = 2.0
# The first row's survival is ranked at these times.
TIMES = [0.4, 1.4]
N_ROWS = 40
# With this many posterior draws, a true value has 100 possible ranks.
N_DRAWS = 99


def hump(t: np.ndarray) -> np.ndarray:
    """Return a hazard that rises and then falls, which serves as ShotNoiseHazard's prior mean."""
    return 0.3 + t * np.exp(-t)


def quarter_hump(t: np.ndarray) -> np.ndarray:
    """Return the prior variance that goes with the prior mean `hump`."""
    return hump(t) / 4


# These are arguments that several of the priors below share. _KNOTS is a value of `jump_times`.
_RIDGE = {"coef_scale": Gamma(6, 10)}
_JUMP = {"mu": Gamma(4, 2), "alpha0": 2, "beta0": 3} | _RIDGE
_KNOTS = [0.05, 0.2, 0.3, 1.2, 3]
_KNOWN_SHOCKS = {0.3: Gamma(2, 3), 1: Gamma(0.7, 1), 2.5: Gamma(2, 2)}
_RATES = {"intervals": [0.5, 1], "alpha0": 2, "alpha1": 3} | _RIDGE
# Each case is an estimator whose prior needs no data. A case's name feeds its seed, so renaming it changes its results.
# A name that ends in "rounded", "intervals", "strata" or "frailty" also tells `ranks` which kind of data to simulate.
PRIORS = {
    "JumpHazard": bs.JumpHazard(alpha=Gamma(4, 1), **_JUMP),
    "JumpHazard, knots": bs.JumpHazard(alpha=Gamma(4, 1), jump_times=_KNOTS, **_JUMP),
    "JumpHazard, increasing": bs.JumpHazard(trend="increasing", nu=Gamma(4, 1), **_JUMP),
    "JumpHazard, decreasing": bs.JumpHazard(trend="decreasing", nu=Gamma(4, 1), **_JUMP),
    "ShotNoiseHazard": bs.ShotNoiseHazard(a=Gamma(4, 3), p=2, q=3, **_RIDGE),
    "ShotNoiseHazard, Weibull": bs.ShotNoiseHazard(a=Gamma(4, 3), p=2, q=5, b=1.5, **_RIDGE),
    "ShotNoiseHazard, functions": bs.ShotNoiseHazard(a=Gamma(2, 2), prior_mean=hump, prior_var=quarter_hump, **_RIDGE),
    "ShotNoiseHazard, known shocks": bs.ShotNoiseHazard(a=Gamma(4, 3), p=1, q=3, known_shocks=_KNOWN_SHOCKS, **_RIDGE),
    "MonotoneAalen": bs.MonotoneAalen(a0=1, b0=6, a=Gamma(4, 1), c=0.3, d=Gamma(4, 2), monotonic_cst=[1, 0]),
    "MonotoneAalen, knots": bs.MonotoneAalen(a0=1, b0=6, a=Gamma(4, 1), d=Gamma(4, 2), jump_times=_KNOTS),
    "GammaWearPH": bs.GammaWearPH(c=Gamma(2, 0.2), **_RATES),
    "GammaWearPH, sigma -2": bs.GammaWearPH(c=Gamma(2, 0.1), sigma=-2, **_RATES),
    "GammaWearPH, sigma 0.6": bs.GammaWearPH(c=Gamma(2, 1), sigma=0.6, **_RATES),
    "GammaProcessPH": bs.GammaProcessPH(theta=Gamma(4, 0.7), lam=Gamma(4, 0.4), shape=Gamma(9, 8), **_RIDGE),
    "PiecewiseExponentialPH": bs.PiecewiseExponentialPH(**_RATES),
}
_WITH_HAZARD = ["JumpHazard", "ShotNoiseHazard", "MonotoneAalen", "PiecewiseExponentialPH"]
PRIORS |= {f"{name}, rounded": clone(PRIORS[name]).set_params(resolution=0.4) for name in _WITH_HAZARD}
PRIORS |= {f"{name}, intervals": PRIORS[name] for name in _WITH_HAZARD}
_DESIGNS = {"strata": {"strata": 2}, "frailty": {"frailty": 2, "frailty_scale": Gamma(4, 5)}}
PRIORS |= {
    f"{name}, {design}": clone(PRIORS[name]).set_params(**arguments)
    for design, arguments in _DESIGNS.items()
    for name in ("JumpHazard", "GammaWearPH", "GammaProcessPH")
}
_TIME_VARYING = {"coef_mean": [0.3, -0.2], "time_varying": "all", "time_cuts": [0.3, 0.9]}
# The cases named "flexible" have learned scales, smooth terms and time-varying coefficients.
_FLEXIBLE_EFFECTS = _TIME_VARYING | {"coef_scale": "learned", "smooth": "all"}
_COUPLED = {"strata": 2, "coupling": "learned"}
_CASES_WITH_EFFECTS = [
    ("JumpHazard", "flexible", _FLEXIBLE_EFFECTS),
    ("GammaWearPH", "flexible", _FLEXIBLE_EFFECTS),
    ("GammaWearPH", "coupled strata", _COUPLED),
    ("GammaWearPH, sigma -2", "flexible, coupled strata", _COUPLED | _FLEXIBLE_EFFECTS),
    ("GammaWearPH, sigma 0.6", "coupled strata and frailty", _COUPLED | _DESIGNS["frailty"] | {"strata": 3}),
    ("PiecewiseExponentialPH", "flexible, intervals", _FLEXIBLE_EFFECTS),
    ("GammaProcessPH", "sparse", {"coef_scale": "sparse", "smooth": "all"}),
    ("ShotNoiseHazard", "varying, rounded", _TIME_VARYING | {"time_scale": Gamma(4, 5), "resolution": 0.4}),
    ("JumpHazard", "flexible, frailty", _FLEXIBLE_EFFECTS | _DESIGNS["frailty"]),
    ("JumpHazard", "trees", {"trees": 5}),
    ("JumpHazard", "trees, flexible, frailty", {"trees": 8} | _FLEXIBLE_EFFECTS | _DESIGNS["frailty"]),
    ("ShotNoiseHazard", "trees, strata", {"trees": 5} | _DESIGNS["strata"]),
    ("PiecewiseExponentialPH", "trees, varying, intervals", {"trees": 8, "time_scale": Gamma(4, 5)} | _TIME_VARYING),
]
PRIORS |= {
    f"{name}, {label}": clone(PRIORS[name]).set_params(**arguments) for name, label, arguments in _CASES_WITH_EFFECTS
}
_BACKGROUND = {"background": bs.LifeTable(pd.DataFrame({"age": [0, 0.7], "rate": [0.2, 0.7]}), age=None)}
_CURE = {"cure": [0, 1], "cure_scale": Gamma(6, 8)}
_LIFETIMES = _BACKGROUND | _CURE
# A case with "external" or "lifetimes" in its name gets external counts, and one that ends in "entry" late entrants.
_CASES_OF_LIFETIMES = [
    ("JumpHazard", "background", _BACKGROUND),
    ("ShotNoiseHazard", "cure", _CURE),
    ("PiecewiseExponentialPH", "external", {}),
    ("JumpHazard", "lifetimes, strata", _LIFETIMES | _DESIGNS["strata"]),
    ("JumpHazard", "lifetimes, varying, entry", _LIFETIMES | _TIME_VARYING | {"time_scale": Gamma(4, 5)}),
    ("ShotNoiseHazard", "lifetimes, flexible, rounded", _LIFETIMES | _FLEXIBLE_EFFECTS | {"resolution": 0.4}),
    ("PiecewiseExponentialPH", "lifetimes, flexible, intervals", _LIFETIMES | _FLEXIBLE_EFFECTS),
    ("PiecewiseExponentialPH", "lifetimes, frailty", _LIFETIMES | _DESIGNS["frailty"]),
    ("JumpHazard", "lifetimes, trees, rounded", _LIFETIMES | {"trees": 5, "resolution": 0.4}),
]
PRIORS |= {
    f"{name}, {label}": clone(PRIORS[name]).set_params(**arguments) for name, label, arguments in _CASES_OF_LIFETIMES
}
# These cases must be flagged. Their data come from the prior "JumpHazard", but are fitted with these arguments changed.
WRONG = {
    "WRONG: mu 1.5 times too high": {"mu": Gamma(4, 2 / 1.5)},
    "WRONG: coef_scale halved": {"coef_scale": Gamma(6, 20)},
}


def at_visits(y: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    """Return the bounds within which each event is known to lie, if the rows are seen only at random visits.

    Half of the rows are seen once, a third are seen three times, and the others keep their exact times.
    """
    visits = rng.uniform(0, HORIZON, (len(y), 3))
    # Kinds 0 to 2 are seen once, kinds 3 and 4 three times, and kind 5 all the time.
    kind = np.arange(len(y)) % 6
    visits[kind < 3] = visits[kind < 3, :1]
    bounds = seen_at(np.where(y["event"], y["time"], np.inf), visits)
    bounds.loc[kind == 5] = np.c_[y["time"], np.where(y["event"], y["time"], np.inf)][kind == 5]
    return bounds


def entering_late(survival: Callable, X: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return an outcome in which every second row enters late, drawn from the true `survival` given that entry."""
    grid = np.linspace(0, HORIZON, 4001)
    first = rng.integers(1, 1600, len(X)) * (np.arange(len(X)) % 2)
    hazards = -np.log(survival(X, grid).clip(min=1e-300))
    reached = hazards[np.arange(len(X)), first] + rng.exponential(size=len(X))
    time = np.array([np.interp(target, hazard, grid) for target, hazard in zip(reached, hazards, strict=True)])
    return with_entry(time < HORIZON, time, grid[first])


def external_counts(survival: Callable, X: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    """Return the counts of 15 people like each of the first two rows, from the middle of the follow-up to its end."""
    alive = survival(X[:2], [HORIZON / 2, HORIZON]).clip(min=1e-300)
    survivors = rng.binomial(15, alive[:, 1] / alive[:, 0])
    return pd.DataFrame(X[:2]).assign(start=HORIZON / 2, stop=HORIZON, at_risk=15, survivors=survivors)


def ranks(name: str, replicate: int, thin: int) -> dict[str, float]:
    """Simulate and fit one data set for the case `name`, and return each true value's rank among the draws.

    The keys name the quantities. Ties are broken at random, and the ranks are scaled to (0, 1).
    """
    rng = np.random.default_rng([sum(name.encode()), replicate])
    prior = PRIORS["JumpHazard" if name in WRONG else name]
    X = np.c_[rng.normal(size=N_ROWS), rng.integers(2, size=N_ROWS)]
    if name.endswith("strata"):
        X = np.c_[X, np.arange(N_ROWS) % 3 == 0]
    elif name.endswith("frailty"):
        # There are five groups, within which the second column is constant.
        groups = np.arange(N_ROWS) % 5
        X = np.c_[X[:, 0], X[groups, 1], groups]
        if "strata" in name:
            X = np.c_[X, np.arange(N_ROWS) % 3]
    y, truth = from_prior(prior, X, HORIZON, rng)
    censoring = rng.uniform(0, 4 * HORIZON, N_ROWS)
    if name.endswith("intervals"):
        y = at_visits(y, rng)
    elif name.endswith("entry"):
        y = entering_late(truth.survival, X, rng)
    else:
        if name.endswith("rounded"):
            censoring = np.ceil(censoring / prior.resolution) * prior.resolution
        y["event"], y["time"] = y["event"] & (y["time"] <= censoring), np.minimum(y["time"], censoring)
    model = clone(prior).set_params(**WRONG.get(name, {}), n_chains=1, n_draws=N_DRAWS, n_warmup=200, thin=thin)
    if "external" in name or "lifetimes" in name:
        model.set_params(external=external_counts(truth.survival, X, rng))
    model.set_params(random_state=rng).fit(X, y)
    draws_and_truth = {key: (draws[0], truth[key]) for key, draws in model.posterior_.items() if key != "n_jumps"}
    draws_and_truth["survival"] = model.predict_draws(X[:1], TIMES)[:, 0], truth.survival(X[:1], TIMES)[0]
    scaled_ranks = {}
    for key, (draws, true_value) in draws_and_truth.items():
        unscaled = (draws < true_value).sum(axis=0) + rng.uniform(size=np.shape(true_value)) * (
            1 + (draws == true_value).sum(axis=0)
        )
        labels = [f"{key}[{index}]" for index in range(np.size(true_value))] if np.ndim(true_value) else [key]
        scaled_ranks |= dict(zip(labels, np.ravel(unscaled) / (N_DRAWS + 1), strict=True))
    return scaled_ranks


def p_values(table: pd.DataFrame) -> pd.Series:
    """Return a p-value for the uniformity of each column of ranks in `table`, which has a row for each replicate.

    One Kolmogorov-Smirnov test on the ranks u detects a bias, and another on the folded ranks |2 u - 1| detects a wrong
    width. Bonferroni's rule combines the two. Missing ranks are omitted: a replicate whose second covariate happens to
    be constant has no ranks for that covariate's time-varying effect.
    """
    plain, folded = (stats.kstest(u, "uniform", nan_policy="omit").pvalue for u in (table, abs(2 * table - 1)))
    return pd.Series(np.minimum(2 * np.minimum(plain, folded), 1), table.columns)
