"""Prediction, summaries, growth with rows, width, cores and the misfit check, each as a ratio within this run."""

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


def seconds(action: Callable, repeats: int = 2) -> float:
    def once() -> float:
        started = time.perf_counter()
        action()
        return time.perf_counter() - started

    return min(once() for _ in range(repeats))


def ratio(action: Callable, peer: Callable) -> float:
    """The median over runs taken in turn, since a shared machine's speed drifts."""
    return float(np.median([seconds(action, 1) / seconds(peer, 1) for _ in range(7)]))


def megabytes(action: Callable) -> float:
    tracemalloc.start()
    action()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def prediction(model) -> dict:
    """On GBSG2, for 1,000 rows at 100 times; intervals for 5,000."""
    X, y = tables.load("gbsg2")
    fit = seconds(lambda: model.fit(X, y))
    rows, times = X.sample(5000, replace=True, random_state=0), np.linspace(10, 2600, 100)
    values = -np.random.default_rng(0).uniform(size=4000 * 100)
    numpy_exp = partial(np.exp, values, out=np.empty_like(values))
    array = partial(model.predict_survival_function, rows[:1000], True, times=times)
    return {
        "array / exp": ratio(array, lambda: [numpy_exp() for _ in range(1000)]),
        "functions / array": ratio(lambda: [f(times) for f in model.predict_survival_function(rows[:1000])], array),
        "score / fit": seconds(lambda: model.score(X[::5], y[::5])) / fit,
        "array MB": megabytes(array),
        "interval MB": megabytes(lambda: model.predict_interval(rows, times)),
    }


def summaries(model) -> dict:
    """On GBSG2, against the model's own fit, or JumpHazard's if that takes longer. Five rows, or a fifth for score."""
    X, y = tables.load("gbsg2")
    held_out = np.arange(len(X)) % 5 == 0
    unseen = Surv.from_arrays(y["event"][held_out], y["time"][held_out] - 0.5)  # as new rows, not on a training time
    actions = {
        "medians": lambda: model.predict_median(X[:5]),
        "restricted means": lambda: model.predict_rmst(X[:5], y["time"].max()),
        "score": lambda: model.score(X[held_out], unseen),
        "plot": lambda: plt.close(plot_survival(model, X, y).figure),
        "quantiles": lambda: quantiles(model, X[:5]),
    }
    with warnings.catch_warnings(action="ignore", category=ExtrapolationWarning):
        own, jump = (partial(each.fit, X, y) for each in (model, bs.JumpHazard(random_state=0)))
        fit = own if ratio(own, jump) > 1 else jump
        return {"fit's seconds": seconds(own)} | {name: ratio(action, fit) for name, action in actions.items()}


def _fit_alone(model, n_rows: int) -> pd.Series:
    X, y = tables.synthetic(n_rows, 10)
    if isinstance(model, bs.MonotoneAalen):
        model.set_params(monotonic_cst=[-1] * 5 + [1] * 5)
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = measure(partial(sample_ours, model, X, y), seed=1)
    result["warnings"] = sum(each.category is ConvergenceWarning for each in caught)
    result["MB"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    return result


def _growth(model, n_rows: int) -> dict:
    """To ten times the rows, each in a process of its own for the sake of its peak memory."""
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        small, large = pool.map(_fit_alone, [model] * 2, [n_rows, 10 * n_rows])
    return {
        f"seconds at {n_rows:,}": small.seconds,
        "time ratio": large.seconds / small.seconds,
        f"ESS at {n_rows:,}": small.ess,
        "ESS ratio": large.ess / small.ess,
        "process MB": large.MB,
        "ConvergenceWarning": large.warnings,
    }


def growth(model) -> dict:
    """From 10,000 to 100,000 rows."""
    return _growth(model, 10_000)


def million(model) -> dict:
    """From 100,000 to a million rows."""
    return _growth(model, 100_000) if isinstance(model, bs.JumpHazard | bs.PiecewiseExponentialPH) else {}


def width(model) -> dict:
    """1,000 rows and 100 columns."""
    if isinstance(model, bs.MonotoneAalen):
        return {}
    fit = seconds(lambda: model.fit(*tables.synthetic(1000, 100)), 1)
    return {"seconds": fit, "least ESS": model.summary()["ess_bulk"][:100].min()}


def cores(model) -> dict:
    """On 10,000 rows."""
    X, y = tables.synthetic(10_000, 10)
    model.set_params(n_draws=2000 if isinstance(model, bs.PiecewiseExponentialPH) else 1000)
    one, two = (seconds(partial(model.set_params(n_jobs=n_jobs).fit, X, y)) for n_jobs in (1, 2))
    return {"seconds": one, "speed-up": one / two}


def misfit(model) -> dict:
    """The check's time, in per cent of the fit's."""
    cases = {name: tables.load(name) for name in ("rossi", "gbsg2")} | {"10,000": tables.synthetic(10_000, 10)}
    cases["10,000, no columns"] = np.empty((10_000, 0)), cases["10,000"][1]
    shares = {}
    for name, (X, y) in cases.items():
        data = TrainingData.from_rows(*Design.learn("", X), read_outcome(y))
        with warnings.catch_warnings(action="ignore", category=MisfitWarning):
            fit = seconds(partial(model.fit, X, y))
            shares[name] = 100 * seconds(partial(warn_if_misfit, model._fitted.curves, data, [], []), 5) / fit
    return shares


def main() -> None:
    # Growth comes first, because a new process inherits this one's peak memory.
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
