"""Judge forecasts past the follow-up, on public studies that are cut short and on simulated fleets.

Each study is censored at a *cut*, and its survival is predicted at 2.5 times the cut, the *horizon*. The prediction is
held against Kaplan-Meier on the whole study. Needs Rscript, with R's packages survival and flexsurv. Exits with 1 if
the default tail misses a target.
"""

import io
import subprocess
import sys
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from public_tables import studies, studies_from_r

from bayessurv import JumpHazard, PiecewiseExponentialPH
from tests.support.fleets import SHAPES, judge_fleet
from tests.support.parallel import run_all

_REACH = 2.5
# A study needs this many rows, and this many events before the cut.
_LEAST_ROWS, _LEAST_EVENTS = 80, 15
# The default band must meet Kaplan-Meier this often, with at most this share of the interval score of tail="prior".
_LEAST_SHARE_MET, _MOST_RELATIVE_SCORE = 0.92, 5 / 6
# For every Weibull shape, the default band must hold the true survival, and each count, this often.
_LEAST_FLEET_COVERAGE = 0.9
_FLEET_SIZES, _FLEETS_OF_A_KIND = (200, 1000, 4000), 40
# These are R's further endpoints, in the form that `studies_from_r` takes.
_MORE_FROM_R = {
    "colon, recurrence": ("subset(colon, etype == 1)", "status", "time", "rx"),
    "mgus2, progression": ("mgus2", "pstat", "ptime", "sex"),
    "rotterdam, recurrence": ("rotterdam", "recur", "rtime", "age"),
    "rhDNase": ("subset(rhDNase, !duplicated(id) & (is.na(ivstart) | ivstart > 0))", "!is.na(ivstart)",
                "ifelse(is.na(ivstart), as.numeric(end.dt - entry.dt), ivstart)", "trt"),
}  # fmt: skip
# This fits the seven curves that health economists usually try, and prints the survival under the best by AIC.
_BEST_BY_AIC = """
suppressMessages(library(flexsurv)); set.seed(0); d <- read.csv(file("stdin"))
d$time <- pmax(d$time, min(d$time[d$time > 0]) / 2) / max(d$time)
kinds <- c("exp", "weibull", "gompertz", "lnorm", "llogis", "gamma", "gengamma")
fits <- lapply(kinds, function(kind) try(flexsurvreg(Surv(time, event) ~ 1, data = d, dist = kind), silent = TRUE))
fits <- Filter(function(fit) !inherits(fit, "try-error") && all(is.finite(fit$cov)), fits)
best <- fits[[which.min(sapply(fits, AIC))]]
write.csv(summary(best, t = %g, tidy = TRUE)[c("est", "lcl", "ucl")], row.names = FALSE)
"""
_METHODS = {
    "JumpHazard": JumpHazard(random_state=0),
    "JumpHazard, tail='prior'": JumpHazard(tail="prior", random_state=0),
    "PiecewiseExponentialPH": PiecewiseExponentialPH(random_state=0),
    "PiecewiseExponentialPH, tail='prior'": PiecewiseExponentialPH(tail="prior", random_state=0),
    "Best parametric curve by AIC": None,
}


class Case(NamedTuple):
    """A study cut short, and Kaplan-Meier's survival at the horizon in the whole study, with its standard error."""

    study: str
    rule: str
    y: pd.DataFrame
    horizon: float
    survival: float
    error: float


def cases_of(name: str, event: np.ndarray, time: np.ndarray) -> Iterator[Case]:
    """Yield the study with each of three horizons, if it is large enough."""
    if len(time) < _LEAST_ROWS:
        return
    horizons = {"30% left": np.quantile(time, 0.7), "10% left": np.quantile(time, 0.9), "ten left": np.sort(time)[-10]}
    for rule, horizon in horizons.items():
        cut = horizon / _REACH
        y = pd.DataFrame({"event": event & (time <= cut), "time": np.minimum(time, cut)})
        if y["event"].sum() >= _LEAST_EVENTS:
            yield Case(name, rule, y, horizon, *_kaplan_meier(event, time, horizon))


def _kaplan_meier(event: np.ndarray, time: np.ndarray, horizon: float) -> tuple[float, float]:
    """Return Kaplan-Meier's survival at the horizon, and Greenwood's standard error."""
    times, n_events = np.unique(time[event & (time <= horizon)], return_counts=True)
    n_at_risk = len(time) - np.searchsorted(np.sort(time), times)
    survival = np.prod(1 - n_events / n_at_risk)
    return survival, survival * np.sqrt(np.sum(n_events / n_at_risk / (n_at_risk - n_events).clip(min=1)))


def judge(case: Case, method: str) -> dict:
    """Return how one method's 95% band at the horizon compares with Kaplan-Meier."""
    if (model := _METHODS[method]) is not None:
        estimate, lower, upper = np.ravel(model.fit(None, case.y).predict_interval(None, [case.horizon]))
    else:
        table = case.y.astype(float).to_csv(index=False)
        run = subprocess.run(
            ["Rscript", "-e", _BEST_BY_AIC % _REACH], input=table, check=True, capture_output=True, text=True
        )
        estimate, lower, upper = pd.read_csv(io.StringIO(run.stdout)).iloc[0]
    miss = max(lower - case.survival, case.survival - upper, 0)
    return {
        "study": case.study, "rule": case.rule, "method": method, "error": abs(estimate - case.survival),
        "width": upper - lower, "meets": miss <= case.error, "interval score": upper - lower + 2 / 0.05 * miss,
    }  # fmt: skip


def judge_studies() -> bool:
    """Print the results on the public studies, and return whether the default tail meets its targets."""
    all_studies = [*studies(), *studies_from_r(), *studies_from_r(_MORE_FROM_R)]
    cases = [case for name, _, y in all_studies for case in cases_of(name, y["event"], y["time"])]
    results = pd.DataFrame(run_all(judge, product(cases, _METHODS), "studies"))
    columns = ["error", "width", "meets", "interval score"]
    table = results.groupby("method", sort=False)[columns].mean()
    print(f"{results['study'].nunique()} studies give {len(cases)} cases\n{table.round(3).to_string()}")
    print(results.groupby(["rule", "method"], sort=False)[columns].mean().round(3).to_string())
    print("The default misses:", *results.query("method == 'JumpHazard' and not meets")[["study", "rule"]].to_numpy())
    default, frozen = table.iloc[0], table.iloc[1]
    relative_score = default["interval score"] / frozen["interval score"]
    return default["meets"] >= _LEAST_SHARE_MET and relative_score <= _MOST_RELATIVE_SCORE


def judge_fleets() -> bool:
    """Print the results on the simulated fleets, and return whether the default tail meets its target."""
    jobs = list(product(SHAPES, _FLEET_SIZES, range(_FLEETS_OF_A_KIND), (True, False), ("auto", "prior")))
    index = pd.MultiIndex.from_tuples(jobs, names=["shape", "units", "seed", "staggered", "tail"])
    columns = ["holds survival", "holds near count", "holds far count", "error"]
    results = pd.DataFrame(run_all(judge_fleet, jobs, "fleets"), index, columns).astype(float)
    by_shape = results.groupby(["tail", "shape"]).mean()
    print(by_shape.round(3).to_string(), results.groupby(["tail", "staggered"]).mean().round(3).to_string(), sep="\n")
    return by_shape.loc["auto", columns[:3]].min(axis=None) >= _LEAST_FLEET_COVERAGE


if __name__ == "__main__":
    sys.exit(int(not all([judge_studies(), judge_fleets()])))
