"""The default priors on hazards that are far from flat, held against Kaplan-Meier and Cox."""

import argparse

import pandas as pd

from tests.support.hard_shapes import FLEXIBLE, RIGID, SHAPES, classify, fit_and_judge, simulate
from tests.support.parallel import run_all


def verdict(cls: type, shape: str, n_rows: int, seed: int) -> dict:
    judged = classify(*fit_and_judge(cls, *simulate(shape, n_rows, seed), seed))
    return {"model": cls.__name__, "shape": shape, "rows": n_rows} | judged


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", nargs="+", type=int, default=[100, 600, 3000])
    parser.add_argument("--seeds", type=int, default=3)
    args = parser.parse_args()
    cases = [(shape, n_rows, seed) for shape in SHAPES for n_rows in args.rows for seed in range(args.seeds)]
    table = pd.DataFrame(run_all(verdict, [(cls, *case) for cls in FLEXIBLE + RIGID for case in cases], "fits"))
    print(table.groupby("model", sort=False).sum().loc[:, "right":].to_string())
    print(f"\nWrong and silent:\n{table.loc[table['wrong, silent'], :'error'].round(2).to_string(index=False)}")


if __name__ == "__main__":
    main()
