"""Measure how much each feature, such as strata or a frailty, slows JumpHazard on 2,000 rows and 10 columns.

The measure is the smallest effective sample size (ESS) of the coefficients and of some cumulative hazards, per second
of fitting. Each feature's figure is given as a ratio to that of the fit without any feature. Three features are also
compared with a peer: a similar model in PyMC, sampled by nutpie.
"""

import argparse
from functools import partial

import numpy as np
from sksurv.util import Surv
from speed import measure_in_turn, sample_ours

from bayessurv import JumpHazard
from tests.support import tables

N_ROWS = 2000
N_COLUMNS = 10
# For each case that has a peer, the name of the function in peers.py that defines the peer.
PEERS = {"visits": "visits", "400 frailty groups": "frailty", "one smooth term": "smooth"}


def rounded(y: np.ndarray, step: float = 0.05) -> np.ndarray:
    """Round the times up to multiples of `step`. The default leaves 40 distinct times in the follow-up."""
    return Surv.from_arrays(y["event"], np.ceil(y["time"] / step) * step)


def at_visits(y: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return the outcome with each event known only to lie between two visits.

    Each subject has separate random visits, about ten in the longest follow-up.
    """
    visits = np.c_[np.zeros(len(y)), rng.uniform(0.1, 0.3, (len(y), 25)).cumsum(axis=1)]
    next_visit = (visits < y["time"][:, None]).sum(axis=1)
    rows = np.arange(len(y))
    lower = np.where(y["event"], visits[rows, next_visit - 1], y["time"])
    return np.rec.fromarrays([lower, np.where(y["event"], visits[rows, next_visit], np.inf)], names="lower,upper")


def in_groups(n_groups: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Simulate X and y in groups of equal size, whose log hazards differ with a standard deviation of 0.5.

    The last column of X has each row's group.
    """
    groups = np.arange(N_ROWS) % n_groups
    X, y = tables.synthetic(N_ROWS, N_COLUMNS, offset=rng.normal(0, 0.5, n_groups)[groups])
    return np.c_[X, groups], y


def cases() -> dict[str, tuple[JumpHazard, np.ndarray, np.ndarray]]:
    """Return the estimator, X and y of each case, by name."""
    rng = np.random.default_rng(1)
    X, y = tables.synthetic(N_ROWS, N_COLUMNS)
    return {
        "plain": (JumpHazard(), X, y),
        "rounded times": (JumpHazard(), X, rounded(y)),
        "visits": (JumpHazard(), X, at_visits(y, rng)),
        "5 strata": (JumpHazard(strata=N_COLUMNS), *in_groups(5, rng)),
        "400 frailty groups": (JumpHazard(frailty=N_COLUMNS), *in_groups(400, rng)),
        "one smooth term": (JumpHazard(smooth=[0]), X, y),
        "flexible effects": (JumpHazard(coef_scale="learned", smooth="all", time_varying="all"), X, y),
    }


def main() -> None:
    import peers

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    n_seeds = parser.parse_args().seeds
    case_by_name = cases()
    samplers = {name: partial(sample_ours, *case) for name, case in case_by_name.items()}
    samplers |= {f"peer of {name}": peers.sampler(peer, *case_by_name[name][1:]) for name, peer in PEERS.items()}
    table = measure_in_turn(samplers, n_seeds)
    table["peer"] = table.ess_a_second.reindex("peer of " + table.index).to_numpy()
    table = table.loc[list(case_by_name)]
    table["of plain"] = table.ess_a_second / table.ess_a_second["plain"]
    table["ratio to peer"] = table.ess_a_second / table.peer
    print(table.round(3).to_string())


if __name__ == "__main__":
    main()
