"""Check the p-values of check_proportional_hazards on simulated studies whose hazards are proportional.

That function tests each column's effect for a trend over time, so here its p-values should be uniform. Exits with 1 if
they are not, for some column of some design (kind of simulated study) in tests/support/trend_p_values.py.
"""

import argparse
import sys

import numpy as np
import pandas as pd
from scipy import stats

from tests.support.parallel import run_all
from tests.support.trend_p_values import DESIGNS, p_values

# The p-values of three columns in each design are tested for uniformity, at this level. By Bonferroni's rule, the
# script then fails by chance in at most one run of a hundred.
LEAST_P = 0.01 / (3 * len(DESIGNS))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=500)
    replicates = range(parser.parse_args().replicates)
    rows = {}
    for design in DESIGNS:
        p_by_replicate = np.array(run_all(p_values, [(design, n) for n in replicates], design))
        rows[design] = np.mean(p_by_replicate < 0.05), stats.kstest(p_by_replicate, "uniform").pvalue.min()
    table = pd.DataFrame(rows, ["share below 0.05", "least p of uniformity"]).T
    print(table.round(3).to_string())
    return int(table["least p of uniformity"].min() < LEAST_P)


if __name__ == "__main__":
    sys.exit(main())
