"""
Batch model selection that survives the night
=============================================

Cross-validates grids over mu, alpha, a and c on several data sets. Copy it, and edit ``DATASETS`` and ``GRIDS``::

    python batch_selection.py --out results [--n-jobs N] [--scheduler tcp://host:8786]

It writes ``results.csv`` and each data set's best fitted model, and prints a ranking. Killed at any moment and
started again, it redoes only unfinished work. With ``--scheduler`` the fits run on a Dask cluster, whose
workers need bayessurv but no disk in common with this script.
"""

import argparse
import concurrent.futures
import contextlib
import os
import time
from pathlib import Path

import joblib
import pandas as pd
from sklearn.base import clone
from sklearn.model_selection import ParameterGrid, cross_validate
from sklearn.pipeline import make_pipeline
from sksurv import datasets
from sksurv.preprocessing import OneHotEncoder
from tqdm.auto import tqdm

import bayessurv as bs
from bayessurv.metrics import concordance_scorer, neg_integrated_brier_scorer
from bayessurv.model_selection import EventStratifiedKFold

DATASETS = {
    "gbsg2": datasets.load_gbsg2,
    "veterans": datasets.load_veterans_lung_cancer,
    "whas500": datasets.load_whas500,
}
# The rates mu, d and the shot noise's a depend on the unit of time. Here they are given for a whole follow-up, and
# `candidates` divides them by each data set's last time.
# Without jump_times="events", a number for mu or d would spread the jumps evenly, wherever the events are.
GRIDS = [
    (bs.JumpHazard(jump_times="events"), {"mu": [3, 12], "alpha": [2, 8, 30]}),
    (bs.ShotNoiseHazard(), {"a": [2, 5, 12]}),
    (bs.MonotoneAalen(monotonic_cst=0, jump_times="events"), {"a": [3, 10]}),
    (bs.GammaWearPH(), {"c": [100, 1000, 10_000]}),
    (bs.GammaProcessPH(), {"lam": [100, 10_000]}),
    (bs.PiecewiseExponentialPH(), {"intervals": [3, 10]}),
]
RATES = {(bs.JumpHazard, "mu"), (bs.ShotNoiseHazard, "a"), (bs.MonotoneAalen, "d")}
MOST_FAILURES_IN_A_ROW = 5


def candidates(y, n_draws, per_model):
    """Yield a label and a pipeline for each point of each grid."""
    follow_up = float(y[y.dtype.names[1]].max())
    for estimator, grid in GRIDS:
        for point in list(ParameterGrid(grid))[:per_model]:
            params = {
                k: float(f"{v / follow_up:.3g}") if (type(estimator), k) in RATES else v for k, v in point.items()
            }
            model = clone(estimator).set_params(**params, n_draws=n_draws, random_state=0)
            label = {
                "model": type(model).__name__,
                "params": ", ".join(f"{k}={v}" for k, v in params.items()),
            }
            yield label, make_pipeline(OneHotEncoder(), model)


def log_score(model, X, y):
    return model.score(X, y)


def evaluate(model, X, y, n_folds):
    """Return a candidate's cross-validated scores, or its error, so that one failure does not stop the batch."""
    scoring = {
        "concordance": concordance_scorer,
        "brier": neg_integrated_brier_scorer,
        "log_score": log_score,
    }
    folds = EventStratifiedKFold(n_folds, shuffle=True, random_state=0)
    try:
        scores = cross_validate(model, X, y, cv=folds, scoring=scoring, error_score="raise", n_jobs=1)
    except (ValueError, ArithmeticError) as error:
        return {"error": str(error)}
    return {
        "concordance": scores["test_concordance"].mean(),
        "integrated_brier": -scores["test_brier"].mean(),
        "log_score": scores["test_log_score"].mean(),
    }


def fit(model, X, y):
    return model.fit(X, y)


def remember(task, version, result=None):
    """Serve as a store, once joblib.Memory wraps it: a call with a result saves it, and a call without looks it up."""
    return result


def run_numbered(number, function, arguments):
    """Run one task, and return its number with its result.

    The arguments come in a tuple so that Dask sends them with the task. Otherwise it would keep large ones on a worker,
    and lose them if that worker died.
    """
    return number, function(*arguments)


def run_all(function, tasks, memory, n_jobs, lost_work):
    """Return the function's result for each tuple of arguments, computing only those that are not yet stored."""
    store = memory.cache(remember, ignore=["result"])
    keys = [(joblib.hash((function.__name__, task)), bs.__version__) for task in tasks]

    def unfinished():
        return [n for n, key in enumerate(keys) if not store.check_call_in_cache(*key) or store(*key) is None]

    failures = 0
    with tqdm(total=len(tasks), initial=len(tasks) - len(unfinished()), desc=function.__name__) as bar:
        while waiting := unfinished():
            jobs = (joblib.delayed(run_numbered)(number, function, tasks[number]) for number in waiting)
            try:
                for number, result in joblib.Parallel(n_jobs, batch_size=1, return_as="generator_unordered")(jobs):
                    store.call(*keys[number], result=result)
                    bar.update()
                    failures = 0
            except lost_work as error:  # a dead worker can take joblib's whole batch with it
                failures += 1
                if failures == MOST_FAILURES_IN_A_ROW:
                    raise
                bar.write(f"A worker was lost ({type(error).__name__}). Retrying the unfinished work.")
                time.sleep(failures)
    return [store(*key) for key in keys]


@contextlib.contextmanager
def workers(scheduler):
    """Choose joblib's backend, and yield the exceptions by which that backend reports a lost worker."""
    lost_work = (concurrent.futures.BrokenExecutor, concurrent.futures.CancelledError)
    if scheduler is None:
        yield lost_work
        return
    try:
        import distributed
    except ImportError:
        raise SystemExit("--scheduler needs Dask. Install it with `pip install 'bayessurv[dask]'`.") from None
    with distributed.Client(scheduler), joblib.parallel_config(backend="dask", wait_for_workers_timeout=300):
        yield (*lost_work, distributed.KilledWorker, OSError)


def write_whole(path, write):
    """Write a file in one step, so that a kill never leaves half of it behind."""
    partial = path.with_name(path.name + ".partial")
    write(partial)
    os.replace(partial, path)


def main():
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
    args.out.mkdir(parents=True, exist_ok=True)
    memory = joblib.Memory(args.out / "cache", verbose=0)

    labels, tasks = [], []
    for name in args.datasets:
        X, y = DATASETS[name]()
        for label, model in candidates(y, args.n_draws, args.per_model):
            labels.append({"dataset": name} | label)
            tasks.append((model, X, y))

    with workers(args.scheduler) as lost_work:
        rows = run_all(evaluate, [(*task, args.n_folds) for task in tasks], memory, args.n_jobs, lost_work)
        columns = ["dataset", "model", "params", "concordance", "integrated_brier", "log_score", "error"]
        results = pd.DataFrame([label | row for label, row in zip(labels, rows, strict=True)], columns=columns)
        write_whole(args.out / "results.csv", lambda path: results.to_csv(path, index=False))
        ranked = results.dropna(subset="integrated_brier").sort_values(["dataset", "integrated_brier"], kind="stable")
        best = ranked.groupby("dataset").head(1)
        models = run_all(fit, [tasks[number] for number in best.index], memory, args.n_jobs, lost_work)
    for name, model in zip(best["dataset"], models, strict=True):
        write_whole(args.out / f"{name}_best.joblib", lambda path, model=model: joblib.dump(model, path))
    print(ranked.groupby("dataset").head(5).drop(columns="error").round(4).to_string(index=False))
    print(f"\n{results['error'].notna().sum()} of {len(results)} candidates failed. All results are in {args.out}")


if __name__ == "__main__":
    main()
