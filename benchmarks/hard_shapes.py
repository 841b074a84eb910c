"""Check the default priors on hazards that are far from flat, against the estimates of Kaplan-Meier and Cox.

A fit's error is its largest gap to those estimates, divided by a tolerance, so a right fit has an error of 1 or less.
The verdicts that are counted say whether a fit was right, and whether it warned. tests/support/hard_shapes.py defines
the hazards and the tolerances.
"""

import argparse

import pandas as pd

from tests.support.hard_shapes import FLEXIBLE, RIGID, SHAPES, classify, fit_and_judge, simulate
from tests.support.parallel import run_all


def judge_fit(cls: type, shape: str, n_rows: int, seed: int) -> dict:
    """Fit the estimator class to one simulated study, and return a row of the report with its error and verdicts."""
    judged = classify(*fit_and_judge(cls, *simulate(shape, n_rows, seed), seed))
    return {"model": cls.__name__, "shape": shape, "rows": n_rows} | judged


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", nargs="+", type=int, default=[100, 600, 3000])
    parser.add_argument("--seeds", type=int, default=3)
    args = parser.parse_args()
    cases = [(shape, n_rows, seed) for shape in SHAPES for n_rows in args.rows for seed in range(args.seeds)]
    table = pd.DataFrame(run_all(judge_fit, [(cls, *case) for cls in FLEXIBLE + RIGID for case in cases], "fits"))
    print(table.groupby("model", sort=False).sum().loc[:, "right":].to_string())
    print(f"\nWrong and silent:\n{table.loc[table['wrong, silent'], :'error'].round(2).to_string(index=False)}")


if __name__ == "__main__":
    main()
