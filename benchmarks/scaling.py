"""Measure the cost of predictions, summaries and the misfit check, and how a fit scales with rows, columns and cores.

The misfit check ends each fit, and warns if the model disagrees with the data. Most timings are ratios to another
timing in the same run. Each part of the benchmark is a function that takes an unfitted estimator and returns one row of
a table. That function's docstring is printed as the table's heading. ESS is the effective sample size.
"""

import argparse
import resource
import time
import tracemalloc
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sksurv.util import Surv
from speed import measure, sample_ours

import bayessurv as bs
from bayessurv._checks.misfit import warn_if_misfit
from bayessurv._input.design import Design
from bayessurv._input.outcome import read_outcome
from bayessurv._risk_sets.training import TrainingData
from bayessurv.exceptions import ExtrapolationWarning, MisfitWarning
from bayessurv.inspection import quantiles
from bayessurv.plotting import plot_survival
from tests.support import tables

MODELS = [
    bs.JumpHazard(),
    bs.ShotNoiseHazard(),
    bs.MonotoneAalen(monotonic_cst=0),
    bs.GammaWearPH(),
    bs.GammaProcessPH(),
    bs.PiecewiseExponentialPH(),
]


def least_seconds(action: Callable, repeats: int = 2) -> float:
    """Return the shortest time that the action takes in `repeats` runs."""

    def once() -> float:
        started = time.perf_counter()
        action()
        return time.perf_counter() - started

    return min(once() for _ in range(repeats))


def time_ratio(action: Callable, reference: Callable) -> float:
    """Return the median of `action`'s time over `reference`'s. They take turns, since a machine's speed drifts."""
    return float(np.median([least_seconds(action, 1) / least_seconds(reference, 1) for _ in range(7)]))


def peak_megabytes(action: Callable) -> float:
    """Return the most memory that the action allocates at one time, as tracemalloc sees it."""
    tracemalloc.start()
    action()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def prediction(model) -> dict:
    """On GBSG2, time 1,000 rows' survival curves at 100 points, and find the memory for 5,000 rows' credible bands."""
    X, y = tables.load("gbsg2")
    fit_seconds = least_seconds(lambda: model.fit(X, y))
    rows = X.sample(5000, replace=True, random_state=0)
    times = np.linspace(10, 2600, 100)
    # The reference is NumPy's exp of as many numbers as the curves need: 4,000 draws at 100 times, for each row.
    values = -np.random.default_rng(0).uniform(size=4000 * 100)
    numpy_exp = partial(np.exp, values, out=np.empty_like(values))
    predict_array = partial(model.predict_survival_function, rows[:1000], True, times=times)
    return {
        "array / exp": time_ratio(predict_array, lambda: [numpy_exp() for _ in range(1000)]),
        "functions / array": time_ratio(
            lambda: [f(times) for f in model.predict_survival_function(rows[:1000])], predict_array
        ),
        "score / fit": least_seconds(lambda: model.score(X[::5], y[::5])) / fit_seconds,
        "array MB": peak_megabytes(predict_array),
        "interval MB": peak_megabytes(lambda: model.predict_interval(rows, times)),
    }


def summaries(model) -> dict:
    """Time summaries on GBSG2, as ratios to the slower of the model's fit and JumpHazard's fit."""
    X, y = tables.load("gbsg2")
    # The score is for a fifth of the rows. Medians, restricted means and quantiles are for five rows.
    held_out = np.arange(len(X)) % 5 == 0
    # The scored rows were also fitted. Their exit times are shifted so that, like those of new rows, they differ from
    # the training times.
    unseen = Surv.from_arrays(y["event"][held_out], y["time"][held_out] - 0.5)
    actions = {
        "medians": lambda: model.predict_median(X[:5]),
        "restricted means": lambda: model.predict_rmst(X[:5], y["time"].max()),
        "score": lambda: model.score(X[held_out], unseen),
        "plot": lambda: plt.close(plot_survival(model, X, y).figure),
        "quantiles": lambda: quantiles(model, X[:5]),
    }
    with warnings.catch_warnings(action="ignore", category=ExtrapolationWarning):
        fit_model, fit_jump_hazard = (
            partial(estimator.fit, X, y) for estimator in (model, bs.JumpHazard(random_state=0))
        )
        slower_fit = fit_model if time_ratio(fit_model, fit_jump_hazard) > 1 else fit_jump_hazard
        return {"fit's seconds": least_seconds(fit_model)} | {
            name: time_ratio(action, slower_fit) for name, action in actions.items()
        }


def _measure_fit(model, n_rows: int) -> pd.Series:
    """Fit to synthetic data, and return the seconds, the ESS, the count of convergence warnings and peak memory."""
    X, y = tables.synthetic(n_rows, 10)
    if isinstance(model, bs.MonotoneAalen):
        model.set_params(monotonic_cst=[-1] * 5 + [1] * 5)
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = measure(partial(sample_ours, model, X, y), seed=1)
    result["warnings"] = sum(warning.category is ConvergenceWarning for warning in caught)
    result["MB"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    return result


def _growth(model, n_rows: int) -> dict:
    """Compare fits to n_rows and to ten times as many. Each runs in a new process, to measure its peak memory."""
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        small, large = pool.map(_measure_fit, [model] * 2, [n_rows, 10 * n_rows])
    return {
        f"seconds at {n_rows:,}": small.seconds,
        "time ratio": large.seconds / small.seconds,
        f"ESS at {n_rows:,}": small.ess,
        "ESS ratio": large.ess / small.ess,
        "process MB": large.MB,
        "ConvergenceWarning": large.warnings,
    }


def growth(model) -> dict:
    """Compare a fit to 100,000 rows with a fit to 10,000."""
    return _growth(model, 10_000)


def million(model) -> dict:
    """Compare a fit to a million rows with a fit to 100,000, for JumpHazard and PiecewiseExponentialPH."""
    return _growth(model, 100_000) if isinstance(model, bs.JumpHazard | bs.PiecewiseExponentialPH) else {}


def width(model) -> dict:
    """Time a fit to 1,000 rows and 100 columns, and find the least ESS of a coefficient."""
    if isinstance(model, bs.MonotoneAalen):
        return {}
    fit = least_seconds(lambda: model.fit(*tables.synthetic(1000, 100)), 1)
    return {"seconds": fit, "least ESS": model.summary()["ess_bulk"][:100].min()}


def cores(model) -> dict:
    """Compare a fit on two cores with a fit on one, for 10,000 rows."""
    X, y = tables.synthetic(10_000, 10)
    model.set_params(n_draws=2000 if isinstance(model, bs.PiecewiseExponentialPH) else 1000)
    one, two = (least_seconds(partial(model.set_params(n_jobs=n_jobs).fit, X, y)) for n_jobs in (1, 2))
    return {"seconds": one, "speed-up": one / two}


def misfit(model) -> dict:
    """Time the check that warns when a fit disagrees with the data, in per cent of the time of the fit."""
    cases = {name: tables.load(name) for name in ("rossi", "gbsg2")} | {"10,000": tables.synthetic(10_000, 10)}
    cases["10,000, no columns"] = np.empty((10_000, 0)), cases["10,000"][1]
    shares = {}
    for name, (X, y) in cases.items():
        data = TrainingData.from_rows(*Design.learn("", X), read_outcome(y))
        with warnings.catch_warnings(action="ignore", category=MisfitWarning):
            fit = least_seconds(partial(model.fit, X, y))
            shares[name] = 100 * least_seconds(partial(warn_if_misfit, model._fitted.curves, data, [], []), 5) / fit
    return shares


def main() -> None:
    # The parts that measure a process's memory come first, because a new process inherits this one's peak memory.
    parts = {part.__name__: part for part in (growth, million, prediction, summaries, width, cores, misfit)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    for name in parser.parse_args().parts:
        rows = {type(model).__name__: parts[name](clone(model).set_params(random_state=0)) for model in MODELS}
        print(
            f"\n{name}: {parts[name].__doc__}\n{pd.DataFrame(rows).T.dropna().round(2).to_string()}",
            flush=True,
        )


if __name__ == "__main__":
    main()
