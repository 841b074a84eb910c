"""How often the default 95% band of JumpHazard holds a true Weibull survival curve, in samples of 200 rows.

Exits with 1 below 92% overall, or 89% in any cell.
"""

import argparse
import sys

import numpy as np
import pandas as pd
from parallel import run_all
from sksurv.util import Surv

import bayessurv as bs

SHAPES, SURVIVAL, N_ROWS = [0.4, 1.0, 3.0], np.array([0.9, 0.7, 0.4]), 200


def covered(shape: float, replicate: int) -> np.ndarray:
    """Censoring is uniform up to the time at which 2% survive."""
    rng = np.random.default_rng([round(10 * shape), replicate])
    time, end = rng.weibull(shape, N_ROWS), rng.uniform(0, (-np.log(0.02)) ** (1 / shape), N_ROWS)
    model = bs.JumpHazard(random_state=rng).fit(None, Surv.from_arrays(time <= end, np.minimum(time, end)))
    band = model.predict_interval(None, (-np.log(SURVIVAL)) ** (1 / shape))
    return (band.lower[0] <= SURVIVAL) & (band.upper[0] >= SURVIVAL)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=600)
    replicates = range(parser.parse_args().replicates)
    shares = [np.mean(run_all(covered, [(shape, n) for n in replicates], f"shape {shape}"), axis=0) for shape in SHAPES]
    table = pd.DataFrame(shares, pd.Index(SHAPES, name="shape"), pd.Index(SURVIVAL, name="true survival"))
    print(f"{table.round(3).to_string()}\noverall {np.mean(shares):.3f}")
    return int(np.mean(shares) < 0.92 or np.min(shares) < 0.89)


if __name__ == "__main__":
    sys.exit(main())
