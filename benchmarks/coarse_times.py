"""Check the default priors on hazards that are far from flat, when times are rounded or interval-censored.

tests/support/hard_shapes.py has the shapes of hazard, and tests/support/coarse_times.py the ways of recording times.
"""

import argparse

import numpy as np
import pandas as pd

import bayessurv as bs
from tests.support.coarse_times import RECORDS, simulate
from tests.support.hard_shapes import COEF, SHAPES, classify, fit_defaults
from tests.support.parallel import run_all

MODELS = [bs.JumpHazard, bs.PiecewiseExponentialPH, bs.MonotoneAalen, bs.ShotNoiseHazard]


def judge_fit(cls: type, shape: str, record: str, n_rows: int, seed: int) -> dict:
    """Fit the estimator class to one simulated study, and return a row of the report with its error and verdicts.

    The average survival curve may miss the truth by 0.02 plus three posterior standard deviations, and the coefficient
    by three posterior standard deviations. Each miss is divided by that tolerance, and the error is the larger ratio.
    The verdicts say whether the fit was right (an error of at most 1), and whether it warned. `record` names the way in
    which the times are recorded.
    """
    X, y = simulate(shape, record, n_rows, seed)
    model, warned = fit_defaults(cls, X, y, seed)
    bounds = y.filter(["time", "lower", "upper"]).to_numpy()
    times = np.quantile(bounds[(bounds > 0) & (bounds < np.inf)], np.arange(1, 10) / 10, method="lower")
    # About 100 evenly spaced quantiles of the covariate stand for all rows.
    rows = np.sort(X, axis=0)[n_rows // 200 :: n_rows // 100]
    draws = model.predict_draws(rows, times).mean(axis=1)
    true_survival = np.exp(-np.exp(COEF * rows) * SHAPES[shape][0](times)).mean(axis=0)
    error = np.max(abs(draws.mean(axis=0) - true_survival) / (0.02 + 3 * draws.std(axis=0)))
    if hasattr(model, "coef_"):
        error = max(error, abs(model.coef_[0] - COEF) / (3 * model.posterior_["coef"].std()))
    return {"model": cls.__name__, "record": record, "shape": shape, "rows": n_rows} | classify(error, warned)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", nargs="+", type=int, default=[100, 600, 3000])
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    cases = [(shape, record, n_rows, args.seed) for record in RECORDS for shape in SHAPES for n_rows in args.rows]
    table = pd.DataFrame(run_all(judge_fit, [(cls, *case) for cls in MODELS for case in cases], "fits"))
    print(table.groupby(["model", "record"], sort=False).sum().loc[:, "right":].to_string())
    for problem in ("wrong, silent", "false alarm", "unconverged"):
        print(f"\n{problem}:\n{table.loc[table[problem], :'error'].round(2).to_string(index=False)}")


if __name__ == "__main__":
    main()
