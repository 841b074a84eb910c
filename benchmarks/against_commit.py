"""Compare this checkout with an earlier commit: do the same seeds give the same results, and how quickly?

Usage: python benchmarks/against_commit.py COMMIT [--designs NAME ...] [--repeats N]

The commit is built under build/ with this Python. The two versions run in separate processes, which take turns on one
core. Each estimator is fitted under each design (a set of features, such as strata) that it supports, and then makes
each kind of prediction and summary. Each timing is the shortest of the repeats. Exits with 1 if any posterior draw
differs in its bits, or any other result by more than rounding.
"""

import argparse
import os
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

ROOT = Path(__file__).resolve().parents[1]
MODELS = ["JumpHazard", "ShotNoiseHazard", "MonotoneAalen", "GammaWearPH", "GammaProcessPH", "PiecewiseExponentialPH"]
EFFECTS = {"coef_scale": "learned", "smooth": ["age"], "time_varying": ["tsize"]}
# The estimator's arguments in each design. Some designs also change the outcome, in `make_data`: "intervals" has
# interval-censored times, "everything" has those and delayed entry, and "causes" has two competing causes.
DESIGNS: dict[str, dict[str, Any]] = {
    "plain": {},
    "strata": {"strata": "site"},
    "frailty": {"frailty": "family"},
    "effects": EFFECTS,
    "intervals": {},
    "everything": {"strata": "site", "frailty": "family", "coef_mean": 0.001, **EFFECTS},
    "causes": {},
}
# A quick call is repeated until this many seconds have passed.
SHORTEST_TIMED = 0.02
# In a worker process, this holds the calls of the version that the process has imported.
_calls: dict[str, Callable[[], Any]] = {}


def build(commit: str) -> Path:
    """Extract the commit into a folder under build/, compile it there, and return the folder."""
    name = subprocess.check_output(["git", "rev-parse", "--short", commit], cwd=ROOT, text=True).strip()
    folder = ROOT / "build" / name
    if not folder.exists():
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        folder.mkdir(parents=True)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    command = [sys.executable, "setup.py", "-q", "build_ext", "--inplace"]
    subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
    return folder


def make_data(design: str, has_hazard_rate: bool) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the GBSG2 study, with the columns of strata or groups and the kind of outcome that the design needs.

    `has_hazard_rate` is False for the two gamma process models, whose cumulative hazard only jumps. They cannot take
    interval-censored times, and so keep the exact times in every design.
    """
    from tests.support import tables

    X, y = tables.load("gbsg2")
    event, times = y["event"], y["time"]
    row = np.arange(len(y))
    labels = {"strata": {"site": row % 3}, "frailty": {"family": row % 40}}
    X = X.assign(**{name: codes for key in DESIGNS[design] for name, codes in labels.get(key, {}).items()})
    outcome = {"event": event * (1 + row % 2) if design == "causes" else event, "time": times}
    if design in ("intervals", "everything") and has_hazard_rate:
        outcome = {"lower": times // 200 * 200, "upper": np.where(event, times // 200 * 200 + 200, np.inf)}
    entry = {"entry": times // 200 * 20 * (row % 4)} if design == "everything" else {}
    return X, pd.DataFrame(outcome | entry)


def make_calls(bs: Any, model: Any, X: pd.DataFrame, y: pd.DataFrame) -> dict[str, Callable[[], Any]]:
    """Return the calls to compare, by name, with the fit first. `bs` is the version of the package to use.

    The results of the calls whose names end in "draws" must agree bit for bit.
    """
    few_rows = X[:50]
    times = np.linspace(300, 3000, 20)
    # The credible bands of row i of `few_rows` are conditional on survival to the time given[i].
    given = np.linspace(400, 900, 50)
    calls = {
        "fit": lambda: model.fit(X, y).unique_times_,
        "curve draws": lambda: model.predict_draws(few_rows, times),
        "survival": lambda: model.predict_survival_function(X[:200], return_array=True, times=times),
        "one row": lambda: model.predict_survival_function(X[:1], return_array=True, times=[1000]),
        "bands": lambda: model.predict_interval(few_rows, times, given=given),
        "score": lambda: model.score(X, y),
        "summary": lambda: model.summary(),
        "average": lambda: bs.inspection.average(model, X, times),
    }
    if isinstance(model, bs.CompetingRisks):
        return calls | {"incidence": lambda: model.predict_cumulative_incidence(X[:10], times)}
    return calls | {
        "parameter draws": lambda: np.concatenate([draws.ravel() for draws in model.posterior_.values()]),
        "risk": lambda: model.predict(X),
        "median": lambda: model.predict_median(X[:10]),
        "restricted mean": lambda: model.predict_rmst(X[:10], 1500),
        "dic": lambda: model.dic(X, y),
    }


def prepare(folder: Path, name: str, design: str) -> list[str]:
    """Set up the calls for the estimator `name` and the design, in this worker process, and return their names.

    The package is imported from `folder`, so one process can serve only one folder.
    """
    sys.path.insert(0, str(folder))
    import bayessurv as bs

    assert Path(bs.__file__).is_relative_to(folder / "bayessurv")
    # A model may fit a design badly and warn, but only the difference between the two versions matters here.
    warnings.simplefilter("ignore")
    threadpool_limits(1)
    # Both versions use the same core, since the cores of a shared machine differ in speed.
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    model = getattr(bs, name)(random_state=0, n_chains=2, **DESIGNS[design])
    # Exactly the models with a hazard rate have the method `loo`.
    X, y = make_data(design, hasattr(model, "loo"))
    _calls.clear()
    _calls.update(make_calls(bs, bs.CompetingRisks(model) if design == "causes" else model, X, y))
    return list(_calls)


def time_call(call: str) -> tuple[float, np.ndarray]:
    """Return the mean seconds that the named call takes, and its result."""
    started = time.perf_counter()
    n_calls = 0
    while (seconds := time.perf_counter() - started) < SHORTEST_TIMED:
        answer = _calls[call]()
        n_calls += 1
    return seconds / n_calls, np.asarray(answer, float)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--designs", nargs="+", choices=DESIGNS, default=list(DESIGNS))
    parser.add_argument("--repeats", type=int, default=5)
    args = parser.parse_args()
    rows = []
    with (
        ProcessPoolExecutor(1, get_context("spawn")) as old_pool,
        ProcessPoolExecutor(1, get_context("spawn")) as new_pool,
    ):
        versions = [(old_pool, build(args.commit)), (new_pool, ROOT)]
        for design, name in ((design, name) for design in args.designs for name in MODELS):
            # MonotoneAalen takes none of the designs' arguments, and the gamma processes take no censoring intervals.
            if (name == "MonotoneAalen" and DESIGNS[design]) or (name.startswith("Gamma") and design == "intervals"):
                continue
            call_names = [pool.submit(prepare, folder, name, design).result() for pool, folder in versions]
            for call in call_names[0]:
                runs = [[pool.submit(time_call, call).result() for pool, _ in versions] for _ in range(args.repeats)]
                old_seconds = min(seconds for (seconds, _), _ in runs)
                new_seconds = min(seconds for _, (seconds, _) in runs)
                ratio = new_seconds / old_seconds
                (_, old), (_, new) = runs[0]
                same = np.allclose(old, new, rtol=0 if call.endswith("draws") else 1e-10, atol=0, equal_nan=True)
                rows.append({"design": design, "model": name, "call": call, "ratio": ratio, "same": same})
    table = pd.DataFrame(rows)
    print("Time now over time then:")
    ratios = table.pivot_table("ratio", ["design", "model"], "call", sort=False).drop(
        columns="parameter draws", errors="ignore"
    )
    print(ratios.round(2).to_string())
    print(ratios.describe().loc[["50%", "max"]].round(2).to_string())
    print(f"{table['same'].sum()} of {len(table)} answers are the same.")
    if not table["same"].all():
        print(table[~table["same"]].to_string(index=False))
    return int(not table["same"].all())


if __name__ == "__main__":
    sys.exit(main())
