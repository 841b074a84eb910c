"""This checkout beside an earlier commit, in one run: do the same seeds give the same answers, and how quickly?

Usage: python benchmarks/against_commit.py COMMIT [--designs NAME ...] [--repeats N]

The commit is built under build/ with this Python. Each side works in a process of its own, in turn, on one core. Each
estimator is fitted under each design that it takes, and then asked for each kind of answer. A time is the least over
the repeats. Exits with 1 if any draw differs in its bits, or any other answer by more than rounding.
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
DESIGNS: dict[str, dict[str, Any]] = {
    "plain": {},
    "strata": {"strata": "site"},
    "frailty": {"frailty": "family"},
    "effects": EFFECTS,
    "intervals": {},
    "everything": {"strata": "site", "frailty": "family", "coef_mean": 0.001, **EFFECTS},
    "causes": {},
}
SHORTEST_TIMED = 0.02  # seconds. A quicker answer is asked for until so long has passed.
_calls: dict[str, Callable[[], Any]] = {}  # of the side that this process serves


def build(commit: str) -> Path:
    name = subprocess.check_output(["git", "rev-parse", "--short", commit], cwd=ROOT, text=True).strip()
    folder = ROOT / "build" / name
    if not folder.exists():
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        folder.mkdir(parents=True)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    command = [sys.executable, "setup.py", "-q", "build_ext", "--inplace"]
    subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
    return folder


def study(design: str, has_hazard_rate: bool) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return GBSG2, with the labels and the kind of outcome that the design needs."""
    from tests.support import tables

    X, y = tables.load("gbsg2")
    event, times, row = y["event"], y["time"], np.arange(len(y))
    labels = {"strata": {"site": row % 3}, "frailty": {"family": row % 40}}
    X = X.assign(**{name: codes for key in DESIGNS[design] for name, codes in labels.get(key, {}).items()})
    outcome = {"event": event * (1 + row % 2) if design == "causes" else event, "time": times}
    if design in ("intervals", "everything") and has_hazard_rate:
        outcome = {"lower": times // 200 * 200, "upper": np.where(event, times // 200 * 200 + 200, np.inf)}
    entry = {"entry": times // 200 * 20 * (row % 4)} if design == "everything" else {}
    return X, pd.DataFrame(outcome | entry)


def questions(bs: Any, model: Any, X: pd.DataFrame, y: pd.DataFrame) -> dict[str, Callable[[], Any]]:
    """Return the calls by name, the fit first. Those whose names end in "draws" must keep their bits."""
    few, times, given = X[:50], np.linspace(300, 3000, 20), np.linspace(400, 900, 50)
    calls = {
        "fit": lambda: model.fit(X, y).unique_times_,
        "curve draws": lambda: model.predict_draws(few, times),
        "survival": lambda: model.predict_survival_function(X[:200], return_array=True, times=times),
        "one row": lambda: model.predict_survival_function(X[:1], return_array=True, times=[1000]),
        "bands": lambda: model.predict_interval(few, times, given=given),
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
    """Set up the calls of the package in `folder`, and return their names. A process serves one folder."""
    sys.path.insert(0, str(folder))
    import bayessurv as bs

    assert Path(bs.__file__).is_relative_to(folder / "bayessurv")
    warnings.simplefilter("ignore")  # some designs suit no model, and only the two sides' difference counts
    threadpool_limits(1)
    if hasattr(os, "sched_setaffinity"):  # the same core for both sides, since shared cores differ in speed
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    model = getattr(bs, name)(random_state=0, n_chains=2, **DESIGNS[design])
    X, y = study(design, hasattr(model, "loo"))
    _calls.clear()
    _calls.update(questions(bs, bs.CompetingRisks(model) if design == "causes" else model, X, y))
    return list(_calls)


def ask(question: str) -> tuple[float, np.ndarray]:
    """Return the seconds of one call, and its answer."""
    started, n_calls = time.perf_counter(), 0
    while (seconds := time.perf_counter() - started) < SHORTEST_TIMED:
        answer, n_calls = _calls[question](), n_calls + 1
    return seconds / n_calls, np.asarray(answer, float)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--designs", nargs="+", choices=DESIGNS, default=list(DESIGNS))
    parser.add_argument("--repeats", type=int, default=5)
    args, rows = parser.parse_args(), []
    with ProcessPoolExecutor(1, get_context("spawn")) as then, ProcessPoolExecutor(1, get_context("spawn")) as now:
        sides = [(then, build(args.commit)), (now, ROOT)]
        for design, name in ((design, name) for design in args.designs for name in MODELS):
            if (name == "MonotoneAalen" and DESIGNS[design]) or (name.startswith("Gamma") and design == "intervals"):
                continue
            for question in [pool.submit(prepare, folder, name, design).result() for pool, folder in sides][0]:
                runs = [[pool.submit(ask, question).result() for pool, _ in sides] for _ in range(args.repeats)]
                ratio, ((_, old), (_, new)) = min(run[1][0] for run in runs) / min(run[0][0] for run in runs), runs[0]
                same = np.allclose(old, new, rtol=0 if question.endswith("draws") else 1e-10, atol=0, equal_nan=True)
                rows.append({"design": design, "model": name, "call": question, "ratio": ratio, "same": same})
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
