"""Time the command ``bayessurv select --quick`` on files of 1,000 rows and 10 columns, from its start to its report.

The aim is under a minute on two cores. Each time is also given as a ratio to a script that reads the same file, and
cross-validates and refits scikit-survival's random survival forest. With --full, a run without --quick is timed too.
"""

import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

N_ROWS = 1000
PEER = """
import sys
import pandas as pd
from sklearn.model_selection import cross_val_score
from sksurv.ensemble import RandomSurvivalForest
from sksurv.util import Surv

table = pd.read_csv(sys.argv[1])
X, y = pd.get_dummies(table.drop(columns=["time", "event"])), Surv.from_dataframe("event", "time", table)
forest = RandomSurvivalForest(min_samples_leaf=15, random_state=0)
cross_val_score(forest, X, y, cv=3, n_jobs=2)
forest.fit(X, y)
"""


def make_table(share_missing: float) -> pd.DataFrame:
    """Return a study with eight columns of numbers and two of text, each of which lacks this share of its values."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(N_ROWS, 8)), columns=[f"x{index}" for index in range(8)])
    X = X.assign(sex=rng.choice(["f", "m"], N_ROWS), stage=rng.choice(["I", "II", "III"], N_ROWS))
    failure = 400 * rng.weibull(1.4, N_ROWS) * np.exp(-0.5 * X["x0"] + 0.3 * X["x1"] - 0.4 * (X["stage"] == "III"))
    censoring = rng.uniform(50, 900, N_ROWS)
    X = X.mask(rng.random(X.shape) < share_missing)
    return X.assign(time=np.ceil(np.minimum(failure, censoring)), event=(failure <= censoring).astype(int))


def seconds(*arguments: object) -> float:
    started = time.perf_counter()
    subprocess.run([sys.executable, *map(str, arguments)], check=True, capture_output=True)
    return time.perf_counter() - started


def main() -> None:
    rows = {}
    for name, share_missing in {"complete": 0.0, "5% missing in each column": 0.05}.items():
        with TemporaryDirectory() as folder:
            path = Path(folder) / "study.csv"
            make_table(share_missing).to_csv(path, index=False)
            command = ["-m", "bayessurv", "select", path, "--time", "time", "--event", "event", "--n-jobs", 2]
            quick = [*command, "--quick", "--out", Path(folder) / "quick"]
            row = {"quick": seconds(*quick), "again": seconds(*quick), "forest": seconds("-c", PEER, path)}
            if "--full" in sys.argv:
                row["full"] = seconds(*command, "--out", Path(folder) / "full")
            rows[name] = row | {"quick / forest": row["quick"] / row["forest"]}
    print(pd.DataFrame(rows).T.round(1).to_string())


if __name__ == "__main__":
    main()
