"""Table 1 and Figure 3 of Sinha, Chi and Chen (2015): bias and coverage under ties, and DIC's choice of c."""

import argparse
import itertools
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from parallel import run_all
from sksurv.util import Surv

from bayessurv import GammaWearPH, PiecewiseExponentialPH
from bayessurv.simulate import wear_times

TRUTH = pd.Series({"x0": 1.0, "x1": -0.5, "rates[0]": 1.0})
NAMES = {"x0": "beta1", "x1": "beta2", "rates[0]": "lambda"}
PRECISIONS = (1, 10, 100)
SETTINGS = {"center": False, "intervals": 1, "alpha0": 0.01, "alpha1": 0.01, "coef_scale": 100, "n_chains": 2}


def study(n: int, c: int, replicate: int) -> tuple[pd.DataFrame, dict]:
    rng = np.random.default_rng([n, c, replicate])
    X = np.c_[rng.normal(size=n), rng.uniform(size=n) < 0.7]
    time, censoring = (
        wear_times(np.exp(X @ TRUTH.to_numpy()[:2]), c, random_state=rng),
        38 * rng.beta(1, 3, n),
    )
    y = Surv.from_arrays(time <= censoring, np.minimum(time, censoring))
    # DIC differences are in the tens, so short chains do for the values of c that are only compared.
    fits = {k: GammaWearPH(c=k, **SETTINGS, random_state=rng, n_warmup=100, n_draws=50).fit(X, y) for k in PRECISIONS}
    models = {"wear": GammaWearPH(c=c, **SETTINGS), "piecewise": PiecewiseExponentialPH(resolution=0, **SETTINGS)}
    tables = [
        model.set_params(random_state=rng).fit(X, y).summary().assign(model=name) for name, model in models.items()
    ]
    return pd.concat(tables).assign(n=n, c=c), {"n": n, "c": c} | {k: fit.dic(X, y).dic for k, fit in fits.items()}


def table_1(fits: pd.DataFrame) -> pd.DataFrame:
    truth = TRUTH[fits.index].to_numpy()
    fits = fits.assign(
        parameter=fits.index.map(NAMES),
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


def figure_3(dics: pd.DataFrame) -> plt.Figure:
    figure, axes = plt.subplots(dics["n"].nunique(), 3, figsize=(9, 5), layout="constrained", squeeze=False)
    for ax, ((n, c), rows) in zip(axes.ravel(), dics.groupby(["n", "c"]), strict=True):
        others = [other for other in PRECISIONS if other != c]
        ax.boxplot([rows[other] - rows[c] for other in others], tick_labels=[f"c = {other}" for other in others])
        ax.axhline(0, color="0.6", linewidth=0.8)
        ax.set(title=f"n = {n}, true c = {c}", ylabel="DIC above the true c's")
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=500)
    parser.add_argument("--sizes", type=int, nargs="+", default=[250, 500])
    parser.add_argument("--figure", type=Path, default=Path("output/wear_study.png"))
    args = parser.parse_args()
    jobs = itertools.product(args.sizes, PRECISIONS, range(args.replicates))
    fits, criteria = zip(*run_all(study, jobs, "Data sets"), strict=True)
    print(table_1(pd.concat(fits)).round(3).to_string())
    dics = pd.DataFrame(criteria)
    right = dics[list(PRECISIONS)].idxmin(axis=1) == dics["c"]
    print(
        "\nShare of data sets in which DIC picks the true c",
        right.groupby([dics["n"], dics["c"]]).mean(),
        sep="\n",
    )
    args.figure.parent.mkdir(exist_ok=True, parents=True)
    figure_3(dics).savefig(args.figure, dpi=100)
    print(f"Figure 3 is at {args.figure}")


if __name__ == "__main__":
    main()
