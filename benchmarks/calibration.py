"""Simulation-based calibration: on data from its own prior, a right posterior ranks the truth uniformly.

Exits with 1 if a right fit is flagged, or a deliberately wrong one is not.
"""

import argparse
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

from tests.support.calibration import PRIORS, WRONG, p_values, ranks
from tests.support.parallel import run_all

FALSE_ALARMS = 0.01  # the chance of any flag in a whole run, if all is right
MOST_NAMED = 15  # in a panel's legend


def plot(tables: dict[str, pd.DataFrame], level: float) -> plt.Figure:
    n_rows = -(-len(tables) // 4)
    figure, axes = plt.subplots(n_rows, 4, figsize=(12, 2.1 * n_rows), sharex=True, sharey=True, layout="constrained")
    for ax in axes.ravel()[len(tables) :]:
        ax.remove()
    for ax, (name, table) in zip(axes.ravel(), tables.items(), strict=False):
        bound = stats.kstwo.isf(level / 2, len(table))
        ax.axhspan(-bound, bound, color="0.92")
        for quantity, values in table.items():
            ordered = np.sort(values.dropna())
            ax.plot(ordered, np.arange(1, len(ordered) + 1) / len(ordered) - ordered, linewidth=0.9, label=quantity)
        ax.set_title(name, fontsize="medium")
        if table.shape[1] <= MOST_NAMED:
            ax.legend(frameon=False, fontsize=6, ncols=3, loc="lower center")
    figure.supxlabel("Rank of the true value, as a share of the draws")
    figure.supylabel("Empirical distribution less the uniform")
    return figure


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=500)
    parser.add_argument("--figure", type=Path, default=Path("output/calibration.png"))
    args = parser.parse_args()
    tables = {
        name: pd.DataFrame(run_all(ranks, [(name, replicate, 10) for replicate in range(args.replicates)], name))
        for name in [*PRIORS, *WRONG]
    }
    level = FALSE_ALARMS / sum(tables[name].shape[1] for name in PRIORS)
    tests = {name: p_values(table) for name, table in tables.items()}
    report = pd.DataFrame(
        {name: (len(p), p.idxmin(), f"{p.min():.2g}", p.min() < level) for name, p in tests.items()}
    ).T
    report.columns = ["quantities", "worst", "its p-value", "flagged"]
    print(f"\nA quantity is flagged below p = {level:.1g}.\n{report.to_string()}")
    args.figure.parent.mkdir(exist_ok=True, parents=True)
    plot(tables, level).savefig(args.figure, dpi=90)
    print(f"The plot is at {args.figure}")
    return int((report["flagged"] != report.index.isin(list(WRONG))).any())


if __name__ == "__main__":
    sys.exit(main())
