"""The p-values of check_proportional_hazards on simulated studies whose hazards are proportional.

Exits with 1 if those of any column and design are not uniform.
"""

import argparse
import sys

import numpy as np
import pandas as pd
from scipy import stats

from tests.support.parallel import run_all
from tests.support.trend_p_values import DESIGNS, p_values

LEAST_P = 0.01 / (3 * len(DESIGNS))  # so that a right test fails a whole run once in a hundred


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=500)
    replicates, rows = range(parser.parse_args().replicates), {}
    for design in DESIGNS:
        found = np.array(run_all(p_values, [(design, n) for n in replicates], design))
        rows[design] = np.mean(found < 0.05), stats.kstest(found, "uniform").pvalue.min()
    table = pd.DataFrame(rows, ["share below 0.05", "least p of uniformity"]).T
    print(table.round(3).to_string())
    return int(table["least p of uniformity"].min() < LEAST_P)


if __name__ == "__main__":
    sys.exit(main())
