"""Compare the effective draws per second with those of a peer: a similar model in PyMC, sampled by nutpie.

Both run on one core, in the same run. The measure is the smallest bulk effective sample size (ESS), divided by the
seconds of the whole fit. The smallest is taken over the coefficients and the cumulative hazard at a quarter, a half and
three quarters of the follow-up. The peers `piecewise` and `wear` are judged on their coefficients alone. Each figure is
a median over seeds.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats
from sklearn.base import clone
from sksurv.linear_model import CoxPHSurvivalAnalysis
from threadpoolctl import threadpool_limits

from bayessurv import GammaWearPH, JumpHazard, MonotoneAalen, PiecewiseExponentialPH, ShotNoiseHazard
from tests.support import tables

# These arguments match the priors of the models `piecewise` and `wear` in peers.py.
PEERS_PRIORS = {"intervals": 10, "alpha0": 0.01, "alpha1": 0.01, "coef_scale": 100}
# Each case has an estimator, the name of its peer in peers.py, and a data set. The peers take times as exact, so
# resolution=0 tells the estimators that the times were not rounded.
CASES = [
    (PiecewiseExponentialPH(resolution=0, **PEERS_PRIORS), "piecewise", "gbsg2"),
    (PiecewiseExponentialPH(resolution=0, **PEERS_PRIORS), "piecewise", "flchain"),
    (GammaWearPH(c=100, **PEERS_PRIORS), "wear", "rossi"),
    (GammaWearPH(c=100, **PEERS_PRIORS), "wear", "gbsg2"),
    (JumpHazard(resolution=0), "walk", "gbsg2"),
    (ShotNoiseHazard(resolution=0), "walk", "gbsg2"),
    (MonotoneAalen(resolution=0), "additive", "gbsg2"),
]
# The entries of `posterior_` whose ESS is measured, in a model that has them.
PARAMETERS = "coef", "cure_intercept", "cure_coef", "coupling"


def load_standardised(name: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the named data set, with standardised columns and with the rows in order of time."""
    X, y = tables.load(name, ["age", "sex", "kappa", "lambda", "mgus", "sample.yr"] if name == "flchain" else None)
    if name == "flchain":
        # Three deaths are on day zero, which the peer cannot take.
        y["time"] += 0.5
    order = np.argsort(y["time"])
    return ((X - X.mean()) / X.std(ddof=0)).to_numpy()[order], y[order]


def sample_ours(estimator, X: np.ndarray, y: np.ndarray, seed: int) -> tuple[list[np.ndarray], float]:
    """Fit a bayessurv estimator, and return the draws whose ESS is measured and the seconds that the fit took.

    The draws are a list of arrays with chains and draws on the first two axes: the cumulative hazards of the mean row
    and of the first five rows, and any of the PARAMETERS. Strata or frailty groups must be in the last
    column of X. The mean row is put in the first row's stratum or group.
    """
    started = time.perf_counter()
    model = clone(estimator).set_params(random_state=seed).fit(X, y)
    seconds = time.perf_counter() - started
    rows = np.r_[X.mean(axis=0, keepdims=True), X[:5]]
    if any(getattr(model, name, None) is not None for name in ("strata", "frailty")):
        rows[0, -1] = X[0, -1]
    curves = model.predict_draws(rows, model.unique_times_[-1] * np.arange(1, 4) / 4, kind="cumulative_hazard")
    draws = [curves.reshape(model.n_chains, model.n_draws, -1)]
    draws += [model.posterior_[key] for key in PARAMETERS if key in model.posterior_]
    return draws, seconds


def measure(sample: Callable, seed: int) -> pd.Series:
    """Run `sample(seed)`, which returns draws and seconds, and return the seconds, the least ESS and their ratio."""
    draws, seconds = sample(seed)
    ess = min(array_stats.ess(array, chain_axis=0, draw_axis=1).min() for array in draws)
    return pd.Series({"seconds": seconds, "ess": ess, "ess_a_second": ess / seconds})


def measure_in_turn(samplers: dict[str, Callable], n_seeds: int) -> pd.DataFrame:
    """Return a row for each sampler, with the medians of `measure` over the seeds.

    The samplers take turns, since a shared machine's speed drifts.
    """
    with threadpool_limits(1):
        runs = [{name: measure(sample, seed) for name, sample in samplers.items()} for seed in range(1, n_seeds + 1)]
    return pd.DataFrame({name: pd.DataFrame([run[name] for run in runs]).median() for name in samplers}).T


def main() -> None:
    import peers

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    n_seeds = parser.parse_args().seeds
    rows = []
    for estimator, peer, data in CASES:
        X, y = load_standardised(data)
        samplers = {"peer": peers.sampler(peer, X, y), "ours": partial(sample_ours, estimator, X, y)}
        (_, theirs), (_, ours) = measure_in_turn(samplers, n_seeds).iterrows()
        with threadpool_limits(1):
            started = time.perf_counter()
            CoxPHSurvivalAnalysis().fit(X, y)
            cox_seconds = time.perf_counter() - started
        row = {"model": type(estimator).__name__, "data": data, **ours, "peer": theirs.ess_a_second}
        rows.append(row | {"ratio": ours.ess_a_second / theirs.ess_a_second, "cox_seconds": cox_seconds})
        print(f"{row['model']} on {data}: {rows[-1]['ratio']:.0f} times {peer}", flush=True)
    table = pd.DataFrame(rows)
    print(table.round(3).to_string(index=False))
    print(f"Geometric mean of the ratios: {np.exp(np.log(table['ratio']).mean()):.0f}")


if __name__ == "__main__":
    main()
