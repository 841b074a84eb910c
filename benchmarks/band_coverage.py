"""How often the default 95% band of JumpHazard holds a true Weibull survival curve, in samples of 200 rows.

Exits with 1 below 92% overall, or 89% in any cell.
"""

import argparse
import sys

import numpy as np
import pandas as pd

from tests.support.band_coverage import SHAPES, SURVIVAL, covered
from tests.support.parallel import run_all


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
