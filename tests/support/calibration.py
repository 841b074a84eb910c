"""Simulation-based calibration: on data from its own prior, a right posterior ranks the truth uniformly."""

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.base import clone

import bayessurv as bs
from bayessurv.priors import Gamma
from bayessurv.simulate import from_prior
from tests.support.coarse_times import seen_at

HORIZON, TIMES, N_ROWS, N_DRAWS = 2.0, [0.4, 1.4], 40, 99


def hump(t: np.ndarray) -> np.ndarray:
    return 0.3 + t * np.exp(-t)


def quarter_hump(t: np.ndarray) -> np.ndarray:
    return hump(t) / 4


_RIDGE = {"coef_scale": Gamma(6, 10)}
_JUMP = {"mu": Gamma(4, 2), "alpha0": 2, "beta0": 3} | _RIDGE
_KNOTS = [0.05, 0.2, 0.3, 1.2, 3]
_KNOWN = {0.3: Gamma(2, 3), 1: Gamma(0.7, 1), 2.5: Gamma(2, 2)}
_RATES = {"intervals": [0.5, 1], "alpha0": 2, "alpha1": 3} | _RIDGE
PRIORS = {
    "JumpHazard": bs.JumpHazard(alpha=Gamma(4, 1), **_JUMP),
    "JumpHazard, knots": bs.JumpHazard(alpha=Gamma(4, 1), jump_times=_KNOTS, **_JUMP),
    "JumpHazard, increasing": bs.JumpHazard(trend="increasing", nu=Gamma(4, 1), **_JUMP),
    "JumpHazard, decreasing": bs.JumpHazard(trend="decreasing", nu=Gamma(4, 1), **_JUMP),
    "ShotNoiseHazard": bs.ShotNoiseHazard(a=Gamma(4, 3), p=2, q=3, **_RIDGE),
    "ShotNoiseHazard, Weibull": bs.ShotNoiseHazard(a=Gamma(4, 3), p=2, q=5, b=1.5, **_RIDGE),
    "ShotNoiseHazard, functions": bs.ShotNoiseHazard(a=Gamma(2, 2), prior_mean=hump, prior_var=quarter_hump, **_RIDGE),
    "ShotNoiseHazard, known shocks": bs.ShotNoiseHazard(a=Gamma(4, 3), p=1, q=3, known_shocks=_KNOWN, **_RIDGE),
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
_VARYING = {"coef_mean": [0.3, -0.2], "time_varying": "all", "time_cuts": [0.3, 0.9]}
_RECIPE = _VARYING | {"coef_scale": "learned", "smooth": "all"}
_EFFECTS = [
    ("JumpHazard", "recipe", _RECIPE),
    ("GammaWearPH", "recipe", _RECIPE),
    ("PiecewiseExponentialPH", "recipe, intervals", _RECIPE),
    ("GammaProcessPH", "sparse", {"coef_scale": "sparse", "smooth": "all"}),
    ("ShotNoiseHazard", "varying, rounded", _VARYING | {"time_scale": Gamma(4, 5), "resolution": 0.4}),
    ("JumpHazard", "recipe, frailty", _RECIPE | _DESIGNS["frailty"]),
]
PRIORS |= {f"{name}, {what}": clone(PRIORS[name]).set_params(**arguments) for name, what, arguments in _EFFECTS}
# Data from the first prior, fitted under these changes to it.
WRONG = {
    "WRONG: mu 1.5 times too high": {"mu": Gamma(4, 2 / 1.5)},
    "WRONG: coef_scale halved": {"coef_scale": Gamma(6, 20)},
}


def at_visits(y: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    """Half of the rows are seen once, a third three times, and the others all the time."""
    visits, kind = rng.uniform(0, HORIZON, (len(y), 3)), np.arange(len(y)) % 6
    visits[kind < 3] = visits[kind < 3, :1]
    bounds = seen_at(np.where(y["event"], y["time"], np.inf), visits)
    bounds.loc[kind == 5] = np.c_[y["time"], np.where(y["event"], y["time"], np.inf)][kind == 5]
    return bounds


def ranks(name: str, replicate: int, thin: int) -> dict[str, float]:
    """Of each true value among the draws of one fit, with ties broken at random, scaled to (0, 1)."""
    rng = np.random.default_rng([sum(name.encode()), replicate])
    prior = PRIORS["JumpHazard" if name in WRONG else name]
    X = np.c_[rng.normal(size=N_ROWS), rng.integers(2, size=N_ROWS)]
    if name.endswith("strata"):
        X = np.c_[X, np.arange(N_ROWS) % 3 == 0]
    elif name.endswith("frailty"):  # five groups, within which the second column is constant
        groups = np.arange(N_ROWS) % 5
        X = np.c_[X[:, 0], X[groups, 1], groups]
    y, truth = from_prior(prior, X, HORIZON, rng)
    censoring = rng.uniform(0, 4 * HORIZON, N_ROWS)
    if name.endswith("intervals"):
        y = at_visits(y, rng)
    else:
        censoring = np.ceil(censoring / prior.resolution) * prior.resolution if name.endswith("rounded") else censoring
        y["event"], y["time"] = y["event"] & (y["time"] <= censoring), np.minimum(y["time"], censoring)
    model = clone(prior).set_params(**WRONG.get(name, {}), n_chains=1, n_draws=N_DRAWS, n_warmup=200, thin=thin)
    model.set_params(random_state=rng).fit(X, y)
    pairs = {key: (draws[0], truth[key]) for key, draws in model.posterior_.items() if key != "n_jumps"}
    pairs["survival"] = model.predict_draws(X[:1], TIMES)[:, 0], truth.survival(X[:1], TIMES)[0]
    out = {}
    for key, (draws, true) in pairs.items():
        places = (draws < true).sum(axis=0) + rng.uniform(size=np.shape(true)) * (1 + (draws == true).sum(axis=0))
        labels = [f"{key}[{index}]" for index in range(np.size(true))] if np.ndim(true) else [key]
        out |= dict(zip(labels, np.ravel(places) / (N_DRAWS + 1), strict=True))
    return out


def p_values(table: pd.DataFrame) -> pd.Series:
    """Kolmogorov-Smirnov on the ranks, which sees a bias, and on their folds, which sees a wrong width.

    A replicate whose second column happens to be constant has no ranks for its time-varying effect.
    """
    plain, folded = (stats.kstest(u, "uniform", nan_policy="omit").pvalue for u in (table, abs(2 * table - 1)))
    return pd.Series(np.minimum(2 * np.minimum(plain, folded), 1), table.columns)
