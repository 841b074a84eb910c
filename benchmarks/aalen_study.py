"""The simulation study of Timková (2014), beside Aalen's least squares, judged on [0, 0.17]."""

import argparse
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
from parallel import run_all

from bayessurv import MonotoneAalen

DESIGN = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "timkova_simulation.py"))
JUDGED = slice(0, 341, 5)
TIMES, TRUTH = DESIGN["GRID"][JUDGED], DESIGN["TRUE_EFFECTS"][:, JUDGED]
PRIORS = {"first": (0.1, 0.1, 0.5, 1, 25), "second": (0.1, 0.1, 0.2, 0.5, 35), "calm": (1, 0.7, 5, 0, 8)}


def least_squares(X: pd.DataFrame, y: pd.DataFrame) -> np.ndarray:
    """Aalen's cumulative effects at TIMES."""
    design, effects = np.c_[np.ones(len(X)), X], np.zeros_like(TRUTH)
    for row in np.flatnonzero(y["event"] & (y["time"] <= TIMES[-1])):
        at_risk = design[y["time"] >= y["time"][row]]
        effects += np.outer(np.linalg.pinv(at_risk.T @ at_risk) @ design[row], y["time"][row] <= TIMES)
    return effects


def study(n: int, replicate: int) -> list[dict]:
    rng = np.random.default_rng([n, replicate])
    X, y = DESIGN["simulate"](n, rng)
    fits = {"least squares": (least_squares(X, y), np.nan * TRUTH)}
    for name, prior in PRIORS.items():
        model = MonotoneAalen(**dict(zip(("a0", "b0", "a", "c", "d"), prior, strict=True)), shift=False, n_chains=2)
        table = model.set_params(resolution=0, random_state=rng).fit(X, y).effects(TIMES)
        fits[name] = [column.to_numpy().reshape(3, -1) for column in (table["mean"], table["upper"] - table["lower"])]
    return [
        {
            "fit": name,
            "n": n,
            "term": f"A{term}",
            "squared error": np.trapezoid((estimate[term] - TRUTH[term]) ** 2, TIMES),
            "band area": np.trapezoid(width[term], TIMES),
        }
        for name, (estimate, width) in fits.items()
        for term in range(3)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=200)
    jobs = [(n, replicate) for n in (25, 50, 80) for replicate in range(parser.parse_args().replicates)]
    rows = pd.DataFrame([row for rows in run_all(study, jobs, "Data sets") for row in rows])
    groups = rows.groupby(["fit", "n", "term"], sort=False)
    for title, table in (("Means", groups.mean()), ("Their standard errors", groups.sem())):
        print(f"\n{title}\n{table.unstack().sort_index().round(4).to_string()}")


if __name__ == "__main__":
    main()
