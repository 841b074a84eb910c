"""Check the samplers by simulation-based calibration.

Parameters are drawn from a model's prior, and data from those parameters. If the sampler is right, the rank of the true
value of each quantity (a parameter, or a function of the parameters) among its posterior draws is uniform. Exits with 1
if a fit under the right prior is flagged as not uniform, or if a fit under a deliberately wrong prior is not.
"""

import argparse
import math
import sys
import textwrap
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

from tests.support.calibration import PRIORS, WRONG, p_values, ranks
from tests.support.parallel import run_all

# If all samplers are right, the chance that a run of this script flags any quantity is at most this.
FALSE_ALARMS = 0.01
# A panel with more quantities than this gets no legend.
MOST_IN_LEGEND = 15
# Each chain keeps one iteration in this many.
THIN = 10


def plot(tables: dict[str, pd.DataFrame], significance: float) -> plt.Figure:
    """Plot, in a panel for each prior, how far each quantity's distribution of ranks is from the uniform.

    Each table has a row for each replicate and a column for each quantity. A curve that leaves the grey band fails a
    Kolmogorov-Smirnov test at the level `significance` / 2. The level is halved because each quantity also gets a
    second test, not plotted, of whether its posterior is too wide or too narrow.
    """
    n_rows = math.ceil(len(tables) / 4)
    figure, axes = plt.subplots(n_rows, 4, figsize=(12, 2.1 * n_rows), sharex=True, sharey=True, layout="constrained")
    for ax in axes.ravel()[len(tables) :]:
        ax.remove()
    for ax, (name, table) in zip(axes.ravel(), tables.items(), strict=False):
        bound = stats.kstwo.isf(significance / 2, len(table))
        ax.axhspan(-bound, bound, color="0.92")
        for quantity, values in table.items():
            ordered = np.sort(values.dropna())
            ax.plot(ordered, np.arange(1, len(ordered) + 1) / len(ordered) - ordered, linewidth=0.9, label=quantity)
        ax.set_title(textwrap.fill(name, 32), fontsize="medium")
        if table.shape[1] <= MOST_IN_LEGEND:
            ax.legend(frameon=False, fontsize=6, ncols=3, loc="lower center")
    figure.supxlabel("Rank of the true value, as a share of the draws")
    figure.supylabel("Empirical distribution less the uniform")
    return figure


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=500)
    parser.add_argument("--figure", type=Path, default=Path("output/calibration.png"))
    parser.add_argument("--only", default="", help="only the cases whose names contain this word")
    args = parser.parse_args()
    tables = {
        name: pd.DataFrame(run_all(ranks, [(name, replicate, THIN) for replicate in range(args.replicates)], name))
        for name in [*PRIORS, *WRONG]
        if args.only in name
    }
    # This is Bonferroni's correction for the number of quantities.
    significance = FALSE_ALARMS / max(sum(tables[name].shape[1] for name in tables if name in PRIORS), 1)
    tests = {name: p_values(table) for name, table in tables.items()}
    report = pd.DataFrame(
        {name: (len(p), p.idxmin(), f"{p.min():.2g}", p.min() < significance) for name, p in tests.items()}
    ).T
    report.columns = ["quantities", "worst", "its p-value", "flagged"]
    print(f"\nA quantity is flagged below p = {significance:.1g}.\n{report.to_string()}")
    args.figure.parent.mkdir(exist_ok=True, parents=True)
    plot(tables, significance).savefig(args.figure, dpi=90)
    print(f"The plot is at {args.figure}")
    return int((report["flagged"] != report.index.isin(list(WRONG))).any())


if __name__ == "__main__":
    sys.exit(main())
