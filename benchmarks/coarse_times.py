"""The default priors on the hard shapes, when times are rounded or known only by intervals."""

import argparse

import numpy as np
import pandas as pd
from hard_shapes import COEF, SHAPES, classify, event_times, fit_defaults
from parallel import run_all

import bayessurv as bs

MODELS = [bs.JumpHazard, bs.PiecewiseExponentialPH, bs.MonotoneAalen, bs.ShotNoiseHazard]
RECORDS = {"rounded": 0, "five visits": 5, "current status": 1}  # and the visits of each subject


def seen_at(time: np.ndarray, visits: np.ndarray) -> pd.DataFrame:
    """The interval between a row's visits that holds its time."""
    before = visits < time[:, None]
    return pd.DataFrame(
        {"lower": np.where(before, visits, 0).max(axis=1), "upper": np.where(before, np.inf, visits).min(axis=1)}
    )


def simulate(shape: str, record: str, n_rows: int, seed: int = 0) -> tuple[np.ndarray, pd.DataFrame]:
    """Rounding is to 30 steps in the follow-up. Half of the visits are even in time, and half in log time."""
    rng, censoring = np.random.default_rng(seed), SHAPES[shape][1]
    x = rng.normal(size=n_rows)
    time = event_times(shape, COEF * x, rng)
    if not RECORDS[record]:
        step = censoring[1] / 30
        end = np.ceil(rng.uniform(*censoring, n_rows) / step) * step
        return x[:, None], pd.DataFrame({"event": time <= end, "time": np.minimum(np.ceil(time / step) * step, end)})
    first, shares = np.quantile(time, 0.02), rng.uniform(size=(n_rows, RECORDS[record]))
    in_logs = rng.uniform(size=shares.shape) < 0.5
    return x[:, None], seen_at(time, np.where(in_logs, first * (censoring[1] / first) ** shares, censoring[1] * shares))


def verdict(cls: type, shape: str, record: str, n_rows: int, seed: int) -> dict:
    X, y = simulate(shape, record, n_rows, seed)
    model, warned = fit_defaults(cls, X, y, seed)
    bounds = y.filter(["time", "lower", "upper"]).to_numpy()
    times = np.quantile(bounds[(bounds > 0) & (bounds < np.inf)], np.arange(1, 10) / 10, method="lower")
    rows = np.sort(X, axis=0)[n_rows // 200 :: n_rows // 100]
    draws = model.predict_draws(rows, times).mean(axis=1)
    true = np.exp(-np.exp(COEF * rows) * SHAPES[shape][0](times)).mean(axis=0)
    error = np.max(abs(draws.mean(axis=0) - true) / (0.02 + 3 * draws.std(axis=0)))
    if hasattr(model, "coef_"):
        error = max(error, abs(model.coef_[0] - COEF) / (3 * model.posterior_["coef"].std()))
    return {"model": cls.__name__, "record": record, "shape": shape, "rows": n_rows} | classify(error, warned)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", nargs="+", type=int, default=[100, 600, 3000])
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    cases = [(shape, record, n_rows, args.seed) for record in RECORDS for shape in SHAPES for n_rows in args.rows]
    table = pd.DataFrame(run_all(verdict, [(cls, *case) for cls in MODELS for case in cases], "fits"))
    print(table.groupby(["model", "record"], sort=False).sum().loc[:, "right":].to_string())
    for problem in ("wrong, silent", "false alarm", "unconverged"):
        print(f"\n{problem}:\n{table.loc[table[problem], :'error'].round(2).to_string(index=False)}")


if __name__ == "__main__":
    main()
