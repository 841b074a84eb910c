"""Measure how much a background, a cured fraction and external counts slow each model, on 2,000 rows and 10 columns.

The measure is that of features.py: the smallest effective sample size (ESS) for each second of fitting, as a ratio to
that of the fit without any feature. Three cases are also compared with a peer: a similar model in PyMC, sampled by
nutpie.
"""

import argparse
import warnings
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit
from sksurv.util import Surv
from speed import measure_in_turn, sample_ours

from bayessurv import JumpHazard, PiecewiseExponentialPH, ShotNoiseHazard
from tests.support import lifetimes, tables

N_ROWS = 2000
N_COLUMNS = 10
# The uncured fail by a Weibull distribution of this shape.
SHAPE = 1.3
# A registry follows 500 people whose covariates are zero, from the end of the study at time 2.
COUNTS = lifetimes.yearly_counts(lambda t: np.exp(-(t**SHAPE)), 2, 4, 500).assign(
    **{f"x{column}": 0.0 for column in range(N_COLUMNS)}
)
# The cases that have a peer of the same name in peers.py, with that peer's further arguments.
PEERS = {"background": {}, "cure": {}, "external": {"counts": COUNTS}}


def cohort(follow_up: float, background: float = 0.0, cure: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """Return X and y. With a mean `background` rate, X has each row's as a last column. `cure` cures about 30%."""
    rng = np.random.default_rng(0)
    X = rng.standard_normal((N_ROWS, N_COLUMNS))
    risk = np.exp(X @ np.linspace(-SHAPE, SHAPE, N_COLUMNS) / np.sqrt(N_COLUMNS))
    time = (rng.exponential(size=N_ROWS) / risk) ** (1 / SHAPE)
    if cure:
        time[rng.uniform(size=N_ROWS) < expit(-0.85 + 0.5 * X[:, 0])] = np.inf
    if background:
        X = np.c_[X, background * np.exp(0.5 * X[:, 1])]
        time = np.minimum(time, rng.exponential(size=N_ROWS) / X[:, -1])
    censoring = rng.uniform(0, follow_up, N_ROWS)
    return X, Surv.from_arrays(time <= censoring, np.minimum(time, censoring))


def cases() -> dict[str, tuple[dict, np.ndarray, np.ndarray]]:
    """Return the estimator's arguments, X and y of each case, by name."""
    plain = tables.synthetic(N_ROWS, N_COLUMNS)
    return {
        "plain": ({}, *plain),
        "background": ({"background": N_COLUMNS}, *cohort(2, background=0.3)),
        "cure": ({"cure": [0, 1]}, *cohort(12, cure=True)),
        "external": ({"external": COUNTS}, *plain),
        "background and cure": ({"background": N_COLUMNS, "cure": [0]}, *cohort(12, background=0.05, cure=True)),
        "mostly background": ({"background": N_COLUMNS}, *cohort(2, background=3)),
        "cure without a plateau": ({"cure": True}, *cohort(1, cure=True)),
    }


def main() -> None:
    import peers

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    n_seeds = parser.parse_args().seeds
    warnings.filterwarnings("ignore", "The follow-up shows no clear plateau")
    case_by_name = cases()
    models = JumpHazard, ShotNoiseHazard, PiecewiseExponentialPH
    samplers = {
        (cls.__name__, name): partial(sample_ours, cls(**arguments), X, y)
        for cls in models
        for name, (arguments, X, y) in case_by_name.items()
    }
    samplers |= {("peer", name): peers.sampler(name, *case_by_name[name][1:], **more) for name, more in PEERS.items()}
    speeds = measure_in_turn(samplers, n_seeds).ess_a_second.unstack(0).loc[list(case_by_name)]
    peer = speeds.pop("peer")
    ratios = {"ESS a second": speeds, "Share of the plain fit": speeds / speeds.loc["plain"]}
    print(pd.concat(ratios | {"Ratio to the peer": speeds.div(peer, axis=0).dropna()}).round(2).to_string())


if __name__ == "__main__":
    main()
