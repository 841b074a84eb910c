"""What each feature costs JumpHazard, on 2,000 rows and 10 columns, by the measure of speed.py.

Each is a ratio to the plain fit in the same run, and three are also ratios to PyMC with nutpie.
"""

import argparse
from functools import partial

import numpy as np
from sksurv.util import Surv
from speed import in_turn, sample_ours

from bayessurv import JumpHazard
from tests.support import tables

N_ROWS, N_COLUMNS = 2000, 10
PEERS = {"visits": "visits", "400 frailty groups": "frailty", "one smooth term": "smooth"}


def rounded(y: np.ndarray, step: float = 0.05) -> np.ndarray:
    """Up, to one of 40 times."""
    return Surv.from_arrays(y["event"], np.ceil(y["time"] / step) * step)


def at_visits(y: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Each subject has visits of its own, about ten in the longest follow-up."""
    visits = np.c_[np.zeros(len(y)), rng.uniform(0.1, 0.3, (len(y), 25)).cumsum(axis=1)]
    after, rows = (visits < y["time"][:, None]).sum(axis=1), np.arange(len(y))
    lower = np.where(y["event"], visits[rows, after - 1], y["time"])
    return np.rec.fromarrays([lower, np.where(y["event"], visits[rows, after], np.inf)], names="lower,upper")


def in_groups(n_groups: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Of equal size, with log hazards of standard deviation 0.5. The last column has their codes."""
    groups = np.arange(N_ROWS) % n_groups
    X, y = tables.synthetic(N_ROWS, N_COLUMNS, offset=rng.normal(0, 0.5, n_groups)[groups])
    return np.c_[X, groups], y


def cases() -> dict[str, tuple[JumpHazard, np.ndarray, np.ndarray]]:
    rng, (X, y) = np.random.default_rng(1), tables.synthetic(N_ROWS, N_COLUMNS)
    return {
        "plain": (JumpHazard(), X, y),
        "rounded times": (JumpHazard(), X, rounded(y)),
        "visits": (JumpHazard(), X, at_visits(y, rng)),
        "5 strata": (JumpHazard(strata=N_COLUMNS), *in_groups(5, rng)),
        "400 frailty groups": (JumpHazard(frailty=N_COLUMNS), *in_groups(400, rng)),
        "one smooth term": (JumpHazard(smooth=[0]), X, y),
        "the recipe": (JumpHazard(coef_scale="learned", smooth="all", time_varying="all"), X, y),
    }


def main() -> None:
    import peers

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    n_seeds, own = parser.parse_args().seeds, cases()
    samplers = {name: partial(sample_ours, *case) for name, case in own.items()}
    samplers |= {f"peer of {name}": peers.sampler(peer, *own[name][1:]) for name, peer in PEERS.items()}
    table = in_turn(samplers, n_seeds)
    table["peer"] = table.ess_a_second.reindex("peer of " + table.index).to_numpy()
    table = table.loc[list(own)]
    table["of plain"] = table.ess_a_second / table.ess_a_second["plain"]
    table["ratio to peer"] = table.ess_a_second / table.peer
    print(table.round(3).to_string())


if __name__ == "__main__":
    main()
