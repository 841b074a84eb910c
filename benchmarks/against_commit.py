"""This checkout beside an earlier commit, in one run: do the same seeds give the same bits, and how long do fits take?

Usage: python benchmarks/against_commit.py COMMIT

The commit is built under build/ with this Python. Each side fits in a process of its own, in turn, on one core.
Exits with 1 if any draw differs.
"""

import argparse
import subprocess
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

ROOT = Path(__file__).resolve().parents[1]
MODELS = ["JumpHazard", "ShotNoiseHazard", "MonotoneAalen", "GammaWearPH", "GammaProcessPH", "PiecewiseExponentialPH"]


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


def fit(folder: Path, name: str, data: str) -> tuple[float, str]:
    """The seconds of one fit by the package in `folder`, and a hash of its draws. A process serves one folder."""
    sys.path.insert(0, str(folder))
    import tables

    import bayessurv as bs

    assert Path(bs.__file__).is_relative_to(folder / "bayessurv")
    X, y = tables.synthetic(int(data), 10) if data.isdigit() else tables.load(data)
    model = getattr(bs, name)(random_state=0)
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The data oppose")  # the additive model's default signs
        started = time.perf_counter()
        model.fit(X, y)
        seconds = time.perf_counter() - started
    curves = model.predict_draws(X[:3], y["time"].max() * np.array([0.1, 0.5, 1, 3]))
    return seconds, joblib.hash([(key, draws.tobytes()) for key, draws in (model.posterior_ | {"S": curves}).items()])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--data", nargs="+", default=["rossi", "gbsg2"], help="names, or numbers of simulated rows")
    parser.add_argument("--repeats", type=int, default=9)
    args = parser.parse_args()
    rows = []
    with ProcessPoolExecutor(1, get_context("spawn")) as then, ProcessPoolExecutor(1, get_context("spawn")) as now:
        sides = [(then, build(args.commit)), (now, ROOT)]
        for data in args.data:
            for name in MODELS:
                runs = [
                    [pool.submit(fit, folder, name, data).result() for pool, folder in sides]
                    for _ in range(args.repeats)
                ]
                seconds = np.array([[seconds for seconds, _ in run] for run in runs])
                row = {"model": name, "data": data, "seconds": np.median(seconds[:, 1])}
                row["time ratio"] = np.median(seconds[:, 1] / seconds[:, 0])
                rows.append(row | {"same bits": len({digest for run in runs for _, digest in run}) == 1})
    table = pd.DataFrame(rows)
    print(table.round(3).to_string(index=False))
    return int(not table["same bits"].all())


if __name__ == "__main__":
    sys.exit(main())
