"""Bias, coverage, width and cost of `missing="impute"`, beside the complete rows alone and the table before any loss.

Each simulated study has 400 rows, and a third of a strong covariate is missing at random.
"""

import argparse
import time

import numpy as np
import pandas as pd

import bayessurv as bs
from tests.support.missing_values import STUDIES, estimates_and_intervals, make_incomplete_study
from tests.support.parallel import run_all


def fit_three_ways(name, kind, seed, share_missing):
    """Return the estimates and intervals, and the seconds taken, for each way of fitting one study."""
    X, full, y = make_incomplete_study(kind, seed, share_missing=share_missing)
    complete = X["x"].notna()
    results = {}
    for way, table, outcome in (("imputed", X, y), ("complete rows", X[complete], y[complete]), ("no loss", full, y)):
        missing = "impute" if way == "imputed" else "raise"
        model = getattr(bs, name)(formula=STUDIES[kind][0], missing=missing, random_state=seed)
        started = time.perf_counter()
        model.fit(table, outcome)
        results[way] = estimates_and_intervals(model), time.perf_counter() - started
    return results


def report(kind, studies):
    """Print a row for each coefficient, and the ratio of the times."""
    truth = pd.Series(STUDIES[kind][1])
    columns = {}
    for way in studies[0]:
        mean, lower, upper = np.array([study[way][0] for study in studies]).transpose(1, 0, 2)
        columns[way, "bias"] = mean.mean(axis=0) - truth
        columns[way, "covered"] = ((lower <= truth.to_numpy()) & (truth.to_numpy() <= upper)).mean(axis=0)
        columns[way, "width"] = (upper - lower).mean(axis=0)
    cost = np.median([study["imputed"][1] / study["no loss"][1] for study in studies])
    print(f"{kind}: imputing takes {cost:.1f} times as long as fitting the table before the loss")
    print(pd.DataFrame(columns).round(3).to_string())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", nargs="+", default=["JumpHazard", "PiecewiseExponentialPH"])
    parser.add_argument("--studies", type=int, default=400)
    parser.add_argument("--share-missing", type=float, default=1 / 3)
    arguments = parser.parse_args()
    for name in arguments.models:
        print(f"\n== {name}")
        for kind in STUDIES:
            jobs = [(name, kind, seed, arguments.share_missing) for seed in range(arguments.studies)]
            report(kind, run_all(fit_three_ways, jobs, kind))


if __name__ == "__main__":
    main()
