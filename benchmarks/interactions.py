"""Fit FlexibleHazard with and without trees to simulated studies, and hold its predictions against the truth.

The error is the root mean square error of a new row's survival, and the coverage is that of its 95% credible intervals.
"""

import time

import numpy as np
import pandas as pd

import bayessurv as bs
from bayessurv._checks.prediction_convergence import typical_r_hat
from tests.support.helpers import training_data
from tests.support.interactions import LOG_RISKS, scores, simulate
from tests.support.parallel import run_all

# Each case has the name of the effects, the numbers of rows and of columns, and the number of replicates.
CASES = [(name, n_rows, 8, n_replicates) for n_rows, n_replicates in [(500, 4), (4000, 2)] for name in LOG_RISKS]
CASES += [("products and thresholds", 2000, 50, 1), ("strong products", 20_000, 8, 1)]
N_NEW_ROWS = 2000


def judge(name: str, n_rows: int, n_columns: int, replicate: int, trees: int | str) -> dict:
    """Simulate and fit one study, and return its scores."""
    rng = np.random.default_rng([n_rows, replicate])
    study, new = (simulate(name, size, rng, n_columns) for size in (n_rows, N_NEW_ROWS))
    start = time.perf_counter()
    model = bs.FlexibleHazard(trees=trees, random_state=replicate).fit(study.X, study.y)
    seconds = time.perf_counter() - start
    r_hat = typical_r_hat(model._fitted.curves, model.n_chains, training_data(study.X, study.y))
    labels = {"rows": n_rows, "columns": n_columns, "effects": name, "trees": str(trees)}
    return labels | scores(model, new) | {"R-hat": r_hat, "seconds": seconds}


if __name__ == "__main__":
    jobs = [(*case, replicate, trees) for *case, n in CASES[::-1] for replicate in range(n) for trees in ("auto", 0)]
    table = pd.DataFrame(run_all(judge, jobs, "Fits"))
    print(table.groupby(["rows", "columns", "effects", "trees"]).mean().round(4).to_string())
    lowest = table.loc[table["trees"] == "auto", "coverage"].min()
    print(f"\nThe lowest coverage of any fit with trees is {lowest:.3f}.")
