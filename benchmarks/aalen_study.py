"""Repeat the simulation study of Timková (2014), which compares MonotoneAalen with Aalen's least squares.

The hazard is a sum of three terms: an intercept, and one term for each of two covariates. A0, A1 and A2 are the
integrals over time of the terms' coefficients. These cumulative effects are judged on the times [0, 0.17]. The output
corresponds to the paper's Tables 1 and 2 and Figure 1.
"""

import argparse
import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

from bayessurv import MonotoneAalen
from tests.support.parallel import run_all

# The example script defines the simulator, a grid of times, and the true cumulative effects on that grid.
EXAMPLE = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "timkova_simulation.py"))
# Every fifth point of the grid is judged, up to the time 0.17.
GRID_POINTS_JUDGED = slice(0, 341, 5)
TIMES = EXAMPLE["GRID"][GRID_POINTS_JUDGED]
TRUTH = EXAMPLE["TRUE_EFFECTS"][:, GRID_POINTS_JUDGED]
# Each prior gives MonotoneAalen's arguments a0, b0, a, c and d. The first two are the paper's, and "calm" expects fewer
# and smaller jumps.
PRIORS = {"first": (0.1, 0.1, 0.5, 1, 25), "second": (0.1, 0.1, 0.2, 0.5, 35), "calm": (1, 0.7, 5, 0, 8)}
# The numbers of subjects in a data set.
SIZES = (25, 50, 80)
# Each credible band has a probability, and is either simultaneous over all times (True) or pointwise.
BANDS = {"pointwise 95%": (0.95, False), "pointwise 99%": (0.99, False), "simultaneous 95%": (0.95, True)}
BANDS |= {"simultaneous 99%": (0.99, True)}

# One method's results for one data set, by name. A point estimate has the axes (terms, times), and a band has the axes
# (lower and upper, terms, times).
Estimates = dict[str, np.ndarray]


def least_squares_estimates(X: pd.DataFrame, y: pd.DataFrame) -> Estimates:
    """Return Aalen's least-squares estimates of the cumulative effects, and their pointwise 95% confidence band."""
    design = np.c_[np.ones(len(X)), X]
    effects, variances = np.zeros_like(TRUTH), np.zeros_like(TRUTH)
    for row in np.flatnonzero(y["event"] & (y["time"] <= TIMES[-1])):
        at_risk = design[y["time"] >= y["time"][row]]
        steps = np.outer(np.linalg.pinv(at_risk.T @ at_risk) @ design[row], y["time"][row] <= TIMES)
        effects, variances = effects + steps, variances + steps**2
    return {"mean": effects, "pointwise 95%": effects + np.multiply.outer(stats.norm.interval(0.95), variances**0.5)}


def posterior_estimates(model: MonotoneAalen) -> Estimates:
    """Return the posterior mean and median of the cumulative effects, and each credible band of BANDS."""
    tables = {band: model.effects(TIMES, True, *arguments) for band, arguments in BANDS.items()}
    bands = {band: table[["lower", "upper"]].to_numpy().T.reshape(2, 3, -1) for band, table in tables.items()}
    return bands | {name: tables["pointwise 95%"][name].to_numpy().reshape(3, -1) for name in ("mean", "median")}


def simulate_and_fit(n: int, replicate: int) -> dict[str, Estimates]:
    """Simulate n subjects, and return the estimates of least squares and of MonotoneAalen under each prior."""
    rng = np.random.default_rng([n, replicate])
    X, y = EXAMPLE["simulate"](n, rng)
    fits = {"least squares": least_squares_estimates(X, y)}
    for name, prior in PRIORS.items():
        model = MonotoneAalen(**dict(zip(("a0", "b0", "a", "c", "d"), prior, strict=True)), shift=False, n_chains=2)
        fits[name] = posterior_estimates(model.set_params(resolution=0, random_state=rng).fit(X, y))
    return fits


def error_measures(fit: Estimates) -> pd.DataFrame:
    """Return a row for each term, with the errors of the paper's Table 1 and whether each band holds the true curve."""
    errors = fit["mean"] - TRUTH
    table = {
        "bias": np.trapezoid(errors, TIMES),
        "squared error": np.trapezoid(errors**2, TIMES),
        "absolute error": np.trapezoid(abs(errors), TIMES),
        "largest error": abs(errors).max(axis=1),
        "band area": np.trapezoid(np.diff(fit["pointwise 95%"], axis=0)[0], TIMES),
        "median's squared error": np.trapezoid((fit.get("median", np.nan) - TRUTH) ** 2, TIMES),
    }
    for band in (band for band in BANDS if band in fit):
        lower, upper = fit[band]
        # Times at which a band has no width are not judged. The least-squares band has none before the first event.
        table[band] = (((lower <= TRUTH) & (upper >= TRUTH)) | (lower == upper)).all(axis=1).astype(float)
    return pd.DataFrame(table, pd.Index(["A0", "A1", "A2"], name="term"))


def figure_1(studies: dict[int, list[dict[str, Estimates]]]) -> plt.Figure:
    """Plot the average estimates and bands. `studies` maps each sample size to the fits of all its data sets."""
    figure, axes = plt.subplots(len(SIZES), 3, figsize=(9, 7), sharex=True, sharey=True, layout="constrained")
    for (row, term), ax in np.ndenumerate(axes):
        for name, label, color in (("least squares", "Least squares", "0.5"), ("first", "Posterior", "C0")):
            mean, band = (
                np.mean([fits[name][key] for fits in studies[SIZES[row]]], 0) for key in ("mean", "pointwise 95%")
            )
            ax.fill_between(TIMES, *band[:, term], color=color, alpha=0.2, linewidth=0)
            ax.plot(TIMES, mean[term], color=color, label=label)
        ax.plot(TIMES, TRUTH[term], color="C3", linestyle="--", label="True")
        ax.set_title(f"A{term}, n = {SIZES[row]}", fontsize="medium")
    axes[0, 0].legend(frameon=False, loc="upper left")
    figure.supxlabel("Time")
    figure.supylabel("Cumulative effect and 95% band, averaged over the data sets")
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=200)
    parser.add_argument("--figure", type=Path, default=Path("output/aalen_study.png"))
    args = parser.parse_args()
    studies = {
        n: run_all(simulate_and_fit, [(n, replicate) for replicate in range(args.replicates)], f"n = {n}")
        for n in SIZES
    }
    rows = pd.concat(
        error_measures(fit).assign(fit=name, n=n) for n in SIZES for fits in studies[n] for name, fit in fits.items()
    )
    groups = rows.groupby(["fit", "n", "term"])
    for title, table in (("Means", groups.mean()), ("Their standard errors", groups.sem())):
        print(f"\nTable 1. {title}\n{table.drop(columns=list(BANDS)).unstack().round(4).to_string()}")
    coverage = groups.mean()[list(BANDS)].unstack().round(2)
    print(f"\nTable 2. The share of the data sets in which a band holds the whole true curve\n{coverage.to_string()}")
    args.figure.parent.mkdir(exist_ok=True, parents=True)
    figure_1(studies).savefig(args.figure, dpi=100)
    print(f"Figure 1 is at {args.figure}")


if __name__ == "__main__":
    main()
