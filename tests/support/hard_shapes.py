"""Simulated studies whose hazards are far from flat, and a fit's error against Kaplan-Meier and Cox."""

import warnings

import numpy as np
from sksurv.linear_model import CoxPHSurvivalAnalysis
from sksurv.nonparametric import kaplan_meier_estimator

import bayessurv as bs
from bayessurv._input.outcome import Outcome, read_outcome

# These estimators should follow every shape of hazard below.
FLEXIBLE = [bs.JumpHazard, bs.PiecewiseExponentialPH, bs.GammaWearPH]
# The priors of these estimators rule out some of the shapes.
RIGID = [bs.ShotNoiseHazard, bs.GammaProcessPH, bs.MonotoneAalen]
# This is the true coefficient of the one covariate.
COEF = 0.7


def _wave(t: np.ndarray, peak: float, width: float) -> np.ndarray:
    """Return the cumulative hazard of one wave of events around the time `peak`. It rises from 0 to nearly 1."""
    return (np.tanh((t - peak) / width) + np.tanh(peak / width)) / 2


# Each shape has a cumulative baseline hazard, and the range of times over which censoring is uniform. In "cure", a
# fraction of the subjects never fail.
SHAPES = {
    "bathtub": (lambda t: 0.2 * (t / 5) ** 0.25 + (t / 70) ** 7, (40, 120)),
    "two waves": (lambda t: 0.4 * _wave(t, 30, 8) + 0.7 * _wave(t, 300, 15) + t / 20_000, (200, 700)),
    "heavy tail": (lambda t: 0.6 * np.log1p(t), (1e3, 1e5)),
    "steep fall": (lambda t: t**0.3, (1e3, 1e4)),
    "steep rise": (lambda t: (t / 50) ** 10, (45, 75)),
    "cure": (lambda t: -0.53 * np.expm1(-t / 25), (1000, 4000)),
    "quiet start": (lambda t: 1e-5 * t + np.log1p((t / 400) ** 6) / 6, (500, 3000)),
    "rare events": (lambda t: 0.06 * np.sqrt(t), (1, 10)),
}


def event_times(shape: str, log_risk: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw a time for each log relative risk, by inverting the named cumulative hazard. A time past 1e5 is infinite."""
    grid = np.geomspace(1e-25, 1e5, 100_000)
    thresholds = rng.exponential(size=len(log_risk)) * np.exp(-log_risk)
    return np.interp(thresholds, SHAPES[shape][0](grid), grid, right=np.inf)


def simulate(shape: str, n_rows: int, seed: int = 0, coef: float = COEF) -> tuple[np.ndarray, np.ndarray]:
    """Return one normal covariate and a right-censored outcome, under the baseline hazard named `shape`."""
    rng = np.random.default_rng(seed)
    x, censoring = rng.normal(size=n_rows), rng.uniform(*SHAPES[shape][1], n_rows)
    time = event_times(shape, coef * x, rng)
    return x[:, None], Outcome.exact(time <= censoring, np.minimum(time, censoring), np.zeros(n_rows)).structured()


def curve_error(model, X: np.ndarray | None, y: np.ndarray) -> float:
    """Return the largest gap between the rows' average survival curve and Kaplan-Meier, relative to a tolerance.

    The tolerance is 0.02 plus 1.5 of Greenwood's standard errors. The curves are compared at 19 quantiles of the event
    times, and at two quantiles of all times.
    """
    y = read_outcome(y)
    # scikit-survival counts a row as at risk at its entry time, so the entries are moved just past that time.
    entry = np.nextafter(y.entry, np.inf) if y.entry.any() else None
    step_times, survival = kaplan_meier_estimator(y.event, y.time, time_enter=entry)
    failure_times, n_events = np.unique(y.time[y.event], return_counts=True)
    # The clip keeps the rows that enter at zero at risk for an event at time zero.
    entered = np.searchsorted(np.sort(y.entry), failure_times).clip(min=(y.entry == 0).sum())
    at_risk = entered - np.searchsorted(np.sort(y.time), failure_times)
    variance = np.r_[0, (n_events / at_risk / (at_risk - n_events).clip(min=1)).cumsum()]
    times = np.quantile(y.time[y.event], np.arange(1, 20) / 20, method="lower")
    times = np.r_[times, np.quantile(y.time, [0.5, 0.8], method="lower")]
    kaplan_meier = np.r_[1, survival][np.searchsorted(step_times, times, "right")]
    standard_error = kaplan_meier * np.sqrt(variance[np.searchsorted(failure_times, times, "right")])
    gaps = abs(model.predict_survival_function(X, return_array=True, times=times).mean(axis=0) - kaplan_meier)
    # Kaplan-Meier has no standard error once it has fallen to zero.
    return float((gaps / (0.02 + 1.5 * standard_error))[kaplan_meier > 0].max())


def coef_error(model, X: np.ndarray, y: np.ndarray) -> float:
    """Return the gap to Cox's coefficient in posterior standard deviations, or zero if there is no coefficient."""
    if not hasattr(model, "coef_"):
        return 0.0
    return float(abs(model.coef_ - CoxPHSurvivalAnalysis().fit(X, y).coef_)[0] / model.posterior_["coef"].std())


def fit_defaults(cls: type, X: np.ndarray | None, y: np.ndarray, seed: int) -> tuple[object, set[str]]:
    """Fit the estimator class with its default priors, and return the model and the class names of its warnings."""
    model = cls(random_state=seed, **({"monotonic_cst": 0} if cls is bs.MonotoneAalen else {}))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model.fit(X, y)
    return model, {warning.category.__name__ for warning in caught}


def fit_and_judge(cls: type, X: np.ndarray | None, y: np.ndarray, seed: int = 0) -> tuple[float, set[str]]:
    """Fit with the default priors, and return the fit's error and the class names of its warnings.

    The error is the larger of `curve_error` and `coef_error`, and is at most one for a right fit.
    """
    model, warned = fit_defaults(cls, X, y, seed)
    return max(curve_error(model, X, y), 0.0 if X is None else coef_error(model, X, y)), warned


def classify(error: float, warned: set[str]) -> dict:
    """Return the error and the verdicts that the benchmarks count: whether the fit was right, and whether it warned."""
    misfit = "MisfitWarning" in warned
    return {
        "error": error,
        "right": error <= 1,
        "wrong, warns": error > 1 and misfit,
        "wrong, silent": error > 1 and not misfit,
        "false alarm": error < 0.5 and misfit,
        "unconverged": "ConvergenceWarning" in warned,
    }
