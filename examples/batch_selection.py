"""
Batch model selection with your own grids
=========================================

``select`` cross-validates grids over mu, alpha, a and c on three data sets. Edit ``DATASETS`` and ``candidates``::

    python batch_selection.py --out results [--n-jobs N] [--scheduler tcp://host:8786]

For files and the default candidates, the command ``bayessurv select`` needs no script. See :doc:`/guide/batch`.
"""

import argparse
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import joblib
from sklearn.base import clone
from sklearn.model_selection import ParameterGrid
from sklearn.pipeline import make_pipeline
from sksurv.datasets import load_gbsg2, load_veterans_lung_cancer, load_whas500
from sksurv.preprocessing import OneHotEncoder

import bayessurv as bs
from bayessurv.model_selection import select

DATASETS = {"gbsg2": load_gbsg2, "veterans": load_veterans_lung_cancer, "whas500": load_whas500}


def candidates(X, y, n_draws=1000, per_model=None):
    """Return a pipeline for each point of each grid, under a name such as "JumpHazard: alpha=2, mu=0.001"."""

    def per_follow_up(*counts):
        return [float(f"{count / y[y.dtype.names[1]].max():.3g}") for count in counts]

    grids = [
        (bs.JumpHazard(jump_times="events"), {"mu": per_follow_up(3, 12), "alpha": [2, 8, 30]}),
        (bs.ShotNoiseHazard(), {"a": per_follow_up(2, 5, 12)}),
        (bs.MonotoneAalen(monotonic_cst=0, jump_times="events"), {"a": [3, 10]}),
        (bs.GammaWearPH(), {"c": [100, 1000, 10_000]}),
        (bs.GammaProcessPH(), {"lam": [100, 10_000]}),
        (bs.PiecewiseExponentialPH(), {"intervals": [3, 10]}),
    ]
    pipelines = {}
    for model, grid in grids:
        for point in list(ParameterGrid(grid))[:per_model]:
            name = f"{type(model).__name__}: " + ", ".join(f"{key}={value}" for key, value in point.items())
            pipelines[name] = make_pipeline(OneHotEncoder(), clone(model).set_params(**point, n_draws=n_draws))
    return pipelines


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Cross-validate grids of bayessurv models, resumably.")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="for results, models and the cache")
    parser.add_argument("--n-jobs", type=int, default=-1, metavar="N", help="parallel fits (default: all cores)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="of a running Dask cluster")
    parser.add_argument("--datasets", nargs="+", choices=DATASETS, default=list(DATASETS))
    parser.add_argument("--n-draws", type=int, default=1000, help="for each chain")
    parser.add_argument("--n-folds", type=int, default=4, help="of the cross-validation")
    parser.add_argument("--per-model", type=int, metavar="N", help="try only each grid's first N points, as a trial")
    args = parser.parse_args()
    if args.n_folds < 2 or (args.per_model is not None and args.per_model < 1):
        parser.error("--n-folds must be at least 2, and --per-model at least 1")
    if args.scheduler:
        if not find_spec("distributed"):
            parser.error("--scheduler needs Dask. Install it with `pip install 'dask[distributed]'`.")
        from distributed import Client

        client = Client(args.scheduler)
        joblib.parallel_config(backend="dask", wait_for_workers_timeout=300)

    datasets = {name: DATASETS[name]() for name in args.datasets}
    models = partial(candidates, n_draws=args.n_draws, per_model=args.per_model)
    table = select(datasets, models, out=args.out, cv=args.n_folds, n_jobs=args.n_jobs, verbose=1).reset_index()

    # This script's results.csv has the grid's point in a column of its own.
    table[["model", "params"]] = table["model"].str.partition(": ")[[0, 2]]
    columns = ["dataset", "model", "params", "concordance", "integrated_brier", "log_score", "error"]
    table[columns].to_csv(unfinished := args.out / "results.csv.partial", index=False)
    unfinished.replace(args.out / "results.csv")
    ranked = table.sort_values(["dataset", "integrated_brier"]).groupby("dataset").head(5)
    print(ranked[[*columns[:-1], "chosen"]].round(4).to_string(index=False), f"\n\nSee {args.out / 'report.html'}")
    raise SystemExit(int(table["chosen"].sum() < len(datasets)))
