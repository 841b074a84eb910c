"""Count how often the default 95% credible band of JumpHazard holds a true Weibull survival curve.

Each sample has 200 rows. Exits with 1 if the coverage is below 92% overall, or below 89% for any one Weibull shape and
true survival probability.
"""

import argparse
import sys

import numpy as np
import pandas as pd

from tests.support.band_coverage import SHAPES, SURVIVAL, covered
from tests.support.parallel import run_all

# The least acceptable coverage, averaged over all Weibull shapes and true survival probabilities.
LEAST_OVERALL_COVERAGE = 0.92
# The least acceptable coverage for any one shape and survival probability.
LEAST_SINGLE_COVERAGE = 0.89


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=600)
    replicates = range(parser.parse_args().replicates)
    shares = [np.mean(run_all(covered, [(shape, n) for n in replicates], f"shape {shape}"), axis=0) for shape in SHAPES]
    table = pd.DataFrame(shares, pd.Index(SHAPES, name="shape"), pd.Index(SURVIVAL, name="true survival"))
    print(f"{table.round(3).to_string()}\noverall {np.mean(shares):.3f}")
    return int(np.mean(shares) < LEAST_OVERALL_COVERAGE or np.min(shares) < LEAST_SINGLE_COVERAGE)


if __name__ == "__main__":
    sys.exit(main())
