"""Simulated studies whose hazards are far from flat, and a fit's error against Kaplan-Meier and Cox."""

import warnings

import numpy as np
from sksurv.linear_model import CoxPHSurvivalAnalysis
from sksurv.nonparametric import kaplan_meier_estimator

import bayessurv as bs
from bayessurv._input.outcome import Outcome, read_outcome

FLEXIBLE = [bs.JumpHazard, bs.PiecewiseExponentialPH, bs.GammaWearPH]
RIGID = [bs.ShotNoiseHazard, bs.GammaProcessPH, bs.MonotoneAalen]  # their priors rule out some shapes
COEF = 0.7


def _wave(t: np.ndarray, peak: float, width: float) -> np.ndarray:
    return (np.tanh((t - peak) / width) + np.tanh(peak / width)) / 2


# The cumulative hazard, and the time over which censoring is uniform.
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
    grid, wear = np.geomspace(1e-25, 1e5, 100_000), rng.exponential(size=len(log_risk)) * np.exp(-log_risk)
    return np.interp(wear, SHAPES[shape][0](grid), grid, right=np.inf)


def simulate(shape: str, n_rows: int, seed: int = 0, coef: float = COEF) -> tuple[np.ndarray, np.ndarray]:
    """One normal covariate."""
    rng = np.random.default_rng(seed)
    x, end = rng.normal(size=n_rows), rng.uniform(*SHAPES[shape][1], n_rows)
    time = event_times(shape, coef * x, rng)
    return x[:, None], Outcome.exact(time <= end, np.minimum(time, end), np.zeros(n_rows)).structured()


def curve_error(model, X: np.ndarray | None, y: np.ndarray) -> float:
    """The average curve's largest gap to Kaplan-Meier, as a share of 0.02 plus 1.5 of Greenwood's standard errors."""
    y = read_outcome(y)
    entry = np.nextafter(y.entry, np.inf) if y.entry.any() else None  # scikit-survival has a row at risk at its entry
    knots, survival = kaplan_meier_estimator(y.event, y.time, time_enter=entry)
    failures, n_events = np.unique(y.time[y.event], return_counts=True)
    entered = np.searchsorted(np.sort(y.entry), failures).clip(min=(y.entry == 0).sum())  # an event may be at zero
    at_risk = entered - np.searchsorted(np.sort(y.time), failures)
    variance = np.r_[0, (n_events / at_risk / (at_risk - n_events).clip(min=1)).cumsum()]
    times = np.quantile(y.time[y.event], np.arange(1, 20) / 20, method="lower")
    times = np.r_[times, np.quantile(y.time, [0.5, 0.8], method="lower")]
    wanted = np.r_[1, survival][np.searchsorted(knots, times, "right")]
    error = wanted * np.sqrt(variance[np.searchsorted(failures, times, "right")])
    gaps = abs(model.predict_survival_function(X, return_array=True, times=times).mean(axis=0) - wanted)
    return float((gaps / (0.02 + 1.5 * error))[wanted > 0].max())  # at zero, Kaplan-Meier has no standard error


def coef_error(model, X: np.ndarray, y: np.ndarray) -> float:
    """The gap to Cox's coefficient, in posterior standard deviations."""
    if not hasattr(model, "coef_"):
        return 0.0
    return float(abs(model.coef_ - CoxPHSurvivalAnalysis().fit(X, y).coef_)[0] / model.posterior_["coef"].std())


def fit_defaults(cls: type, X: np.ndarray | None, y: np.ndarray, seed: int) -> tuple[object, set[str]]:
    """The fit, and the names of its warnings."""
    model = cls(random_state=seed, **({"monotonic_cst": 0} if cls is bs.MonotoneAalen else {}))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model.fit(X, y)
    return model, {warning.category.__name__ for warning in caught}


def fit_and_judge(cls: type, X: np.ndarray | None, y: np.ndarray, seed: int = 0) -> tuple[float, set[str]]:
    """The larger of the two errors, which is at most one for a right fit, and the names of the warnings."""
    model, warned = fit_defaults(cls, X, y, seed)
    return max(curve_error(model, X, y), 0.0 if X is None else coef_error(model, X, y)), warned


def classify(error: float, warned: set[str]) -> dict:
    misfit = "MisfitWarning" in warned
    return {
        "error": error,
        "right": error <= 1,
        "wrong, warns": error > 1 and misfit,
        "wrong, silent": error > 1 and not misfit,
        "false alarm": error < 0.5 and misfit,
        "unconverged": "ConvergenceWarning" in warned,
    }
