"""Repeat the simulation study of Sinha, Chi and Chen (2015) for GammaWearPH.

The cumulative baseline hazard, or wear, is a gamma process of precision c, and a smaller c gives more tied times. The
output corresponds to the paper's Table 1 (bias and coverage), Figures 1 and 2 (ties) and Figure 3 (the choice of c by
the deviance information criterion, DIC).
"""

import argparse
import itertools
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import SubFigure
from sksurv.util import Surv

from bayessurv import GammaWearPH, PiecewiseExponentialPH
from bayessurv.simulate import wear_times
from tests.support.parallel import run_all

# The true coefficients and the true baseline rate, under their names in a model's summary.
TRUTH = pd.Series({"x0": 1.0, "x1": -0.5, "rates[0]": 1.0})
NAMES_IN_PAPER = {"x0": "beta1", "x1": "beta2", "rates[0]": "lambda"}
# Data are simulated with each of these values of c, and DIC chooses among the same values.
PRECISIONS = (1, 10, 100)
# When the true c is 10, DIC also compares it with the nearby value 15.
CLOSE_RIVAL = {10: 15}
SETTINGS = {"center": False, "intervals": 1, "alpha0": 0.01, "alpha1": 0.01, "coef_scale": 100, "n_chains": 2}


def simulate(n: int, c: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Return X and y for n subjects from the paper's design, with a normal and a binary covariate."""
    X = np.c_[rng.normal(size=n), rng.uniform(size=n) < 0.7]
    time = wear_times(np.exp(X @ TRUTH.to_numpy()[:2]), c, random_state=rng)
    censoring = 38 * rng.beta(1, 3, n)
    return X, Surv.from_arrays(time <= censoring, np.minimum(time, censoring))


def count_ties(y: np.ndarray) -> dict[str, int]:
    """Return the number of events that share their time with another event, and the most events at one time."""
    sizes = np.unique(y["time"][y["event"]], return_counts=True)[1]
    return {"Events in a tie": sizes[sizes > 1].sum(), "Largest tie": sizes.max()}


def simulate_and_fit(n: int, c: int, replicate: int) -> tuple[pd.DataFrame, dict]:
    """Simulate one data set, and return a table of summaries and a dict of counts and DICs.

    The table has the posterior summaries of GammaWearPH with the true c, and of PiecewiseExponentialPH. The dict has n,
    c, the counts of ties, and the DIC under each value of c that was fitted, with that value as its key.
    """
    rng = np.random.default_rng([n, c, replicate])
    X, y = simulate(n, c, rng)
    # DIC differences are in the tens, so short chains suffice for the fits that only give a DIC.
    fits = {k: GammaWearPH(c=k, **SETTINGS, random_state=rng, n_warmup=100, n_draws=50).fit(X, y) for k in PRECISIONS}
    models = {"wear": GammaWearPH(c=c, **SETTINGS), "piecewise": PiecewiseExponentialPH(resolution=0, **SETTINGS)}
    tables = [
        model.set_params(random_state=rng).fit(X, y).summary().assign(model=name) for name, model in models.items()
    ]
    # The difference in DIC to a close rival is small, so both values of c get long chains.
    if rival := CLOSE_RIVAL.get(c):
        fits |= {c: models["wear"], rival: GammaWearPH(c=rival, **SETTINGS, random_state=rng, n_draws=250).fit(X, y)}
    dics = {k: fit.dic(X, y).dic for k, fit in fits.items()}
    return pd.concat(tables).assign(n=n, c=c), {"n": n, "c": c} | count_ties(y) | dics


def table_1(fits: pd.DataFrame) -> pd.DataFrame:
    """Return the paper's Table 1, from the posterior summaries of all data sets.

    Est is the average posterior mean, and SD the average posterior standard deviation. SE and MSE are the standard
    deviation and the mean squared error of the posterior means. CP is the coverage of the credible intervals.
    """
    truth = TRUTH[fits.index].to_numpy()
    fits = fits.assign(
        parameter=fits.index.map(NAMES_IN_PAPER),
        squared_error=(fits["mean"] - truth) ** 2,
        covered=(fits["hdi_lower"] <= truth) & (truth <= fits["hdi_upper"]),
    )
    return fits.groupby(["n", "c", "parameter", "model"]).agg(
        Est=("mean", "mean"),
        SD=("sd", "mean"),
        SE=("mean", "std"),
        MSE=("squared_error", "mean"),
        CP=("covered", "mean"),
    )


def figures_1_and_2(studies: pd.DataFrame, figure: SubFigure) -> None:
    """Draw box plots of the two counts of ties, for each n and c. `studies` has a row for each data set."""
    labels, groups = zip(*studies.groupby(["n", "c"]), strict=True)
    for ax, count in zip(figure.subplots(1, 2), ("Events in a tie", "Largest tie"), strict=True):
        ax.boxplot([rows[count] for rows in groups], tick_labels=[f"n = {n}\nc = {c}" for n, c in labels])
        ax.set_ylabel(count)
        ax.tick_params(axis="x", labelsize="small")


def figure_3(studies: pd.DataFrame, figure: SubFigure) -> None:
    """Draw box plots of the DIC under each wrong c, less the DIC under the true c."""
    axes = figure.subplots(studies["n"].nunique(), 3, squeeze=False)
    for ax, ((n, c), rows) in zip(axes.ravel(), studies.groupby(["n", "c"]), strict=True):
        others = sorted({*PRECISIONS, CLOSE_RIVAL.get(c, c)} - {c})
        ax.boxplot([rows[other] - rows[c] for other in others], tick_labels=[f"c = {other}" for other in others])
        ax.axhline(0, color="0.6", linewidth=0.8)
        ax.set(title=f"n = {n}, true c = {c}", ylabel="DIC above the true c's")


def report_choices(studies: pd.DataFrame) -> None:
    """Print how often DIC chooses the true c."""
    right = studies[list(PRECISIONS)].idxmin(axis=1) == studies["c"]
    print(f"\nShare of data sets in which DIC picks the true c among {PRECISIONS}")
    print(right.groupby([studies["n"], studies["c"]]).mean().to_string())
    for c, rival in CLOSE_RIVAL.items():
        rows = studies[studies["c"] == c]
        print(f"\nShare in which it prefers the true c = {c} to {rival}")
        print((rows[c] < rows[rival]).groupby(rows["n"]).mean().to_string())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=500)
    parser.add_argument("--sizes", type=int, nargs="+", default=[250, 500])
    parser.add_argument("--figure", type=Path, default=Path("output/wear_study.png"))
    args = parser.parse_args()
    jobs = itertools.product(args.sizes, PRECISIONS, range(args.replicates))
    fits, criteria = zip(*run_all(simulate_and_fit, jobs, "Data sets"), strict=True)
    print(table_1(pd.concat(fits)).round(3).to_string())
    studies = pd.DataFrame(criteria)
    report_choices(studies)
    # The sample size 558 and c = 185 are those of the paper's Section 7.
    rng = np.random.default_rng(0)
    tied = [count_ties(simulate(558, 185, rng)[1])["Events in a tie"] for _ in range(args.replicates)]
    print(f"\nQuartiles of the events in a tie at n = 558 and c = 185: {np.quantile(tied, [0.25, 0.5, 0.75])}")
    figure = plt.figure(figsize=(9, 3 + 2.3 * len(args.sizes)), layout="constrained")
    top, bottom = figure.subfigures(2, height_ratios=[3, 2.3 * len(args.sizes)])
    figures_1_and_2(studies, top)
    figure_3(studies, bottom)
    args.figure.parent.mkdir(exist_ok=True, parents=True)
    figure.savefig(args.figure, dpi=100)
    print(f"Figures 1 to 3 are at {args.figure}")


if __name__ == "__main__":
    main()
