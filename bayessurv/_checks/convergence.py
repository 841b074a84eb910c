"""The convergence warning."""

import numpy as np
from arviz_stats.base import array_stats
from sklearn.exceptions import ConvergenceWarning

from .._posterior.fit import Fit
from .._posterior.parameters import named_scalars
from .._posterior.summary import FEWEST_DRAWS, r_hat
from .._risk_sets.training import TrainingData
from .._warnings import warn
from .thresholds import LEAST_ESS, MOST_R_HAT


def checked_quantities(fit: Fit, data: TrainingData) -> dict[str, np.ndarray]:
    """Return the parameters and the curves on which convergence is checked, as arrays (chains, draws) by name."""
    quantities, core = named_scalars(fit.parameters, fit.design.names, checked=True), fit.curves.core
    z = core.link.load(data.typical_rows, slice(0, 1)).z_in(0)[0]
    for code, (baseline, rows) in enumerate(zip(core.baselines, data.strata, strict=True)):
        times = checked_times(rows)
        terms = baseline.monitored(np.r_[rows.origin, times])
        quantities |= {
            f"the baseline at time {time:.4g}{data.design.in_stratum(code)}": curve
            for time, curve in zip(times, np.einsum("m,tmd->td", z, terms[1:] - terms[0]), strict=True)
            # Without events a vague baseline may underflow, and the arguments may fix the mean of a gamma process.
            if curve.min() > 1e-100 and (baseline.has_hazard_rate or np.ptp(curve))
        }
    quantities |= fit.prior.checked_effects(core, data)
    return {name: draws.reshape(fit.n_chains, -1) for name, draws in quantities.items() if draws.any()}


def checked_times(data: TrainingData) -> np.ndarray:
    """Return the times at which the convergence of these rows' baseline is checked."""
    ends = data.events if data.events.size > 3 else data.ends
    return np.unique(ends.quantile([0.25, 0.5, 0.9]))


def warn_if_unconverged(quantities: dict[str, np.ndarray]) -> None:
    """Every quantity passed must be one that moves in a healthy chain."""
    names = list(quantities)
    if not names or quantities[names[0]].shape[1] < FEWEST_DRAWS:
        return
    draws = np.stack(list(quantities.values()))
    least_ess = min(LEAST_ESS, draws[0].size / 20)
    problems = []
    for index in _suspects(draws, least_ess):
        name, own = names[index], draws[index]
        if (np.ptp(own, axis=1) == 0).any():
            problems.append(f"{name} never moved")
        elif (worst := r_hat(own)) > MOST_R_HAT:
            problems.append(f"{name} has R-hat {worst:.2f}")
        elif (ess := array_stats.ess(own)) < least_ess:
            problems.append(f"{name} has an effective sample size of only {ess:.0f}")
        if len(problems) == 5:
            break
    if problems:
        warn(
            f"The chains have not converged: {'; '.join(problems)}. Raise n_warmup and n_draws (or thin). If "
            "that does not help, fix that hyperparameter or narrow its prior; for a coefficient, lower coef_scale. "
            "If you set resolution=0 and many times are tied, try 'auto'.",
            ConvergenceWarning,
        )


def _suspects(draws: np.ndarray, least_ess: float) -> np.ndarray:
    """Those of the (quantities, chains, draws) that deserve the rank-based diagnostics, worst first.

    Those would take half the time of a small fit. Batch means clear a healthy quantity at once, with margin.
    """
    n_quantities, n_chains, n_draws = draws.shape
    length = max(n_draws // 10, 2)
    values = draws[:, :, : n_draws // length * length].copy()
    positive = values.min(axis=(1, 2)) > 0
    values[positive] = np.log(values[positive])
    values -= values[:, :1, :1]
    values /= abs(values).max(axis=(1, 2), keepdims=True).clip(min=1e-300)
    batches = values.reshape(n_quantities, n_chains, -1, length)
    between = batches.mean(axis=3).var(axis=(1, 2))
    within = batches.var(axis=3).mean(axis=2)
    slowness = between / (between + within.mean(axis=1) + 1e-300)
    ess = n_chains * batches.shape[2] / (slowness + 1e-300)
    uneven = within.min(axis=1) <= 0.5 * within.max(axis=1)
    suspects = np.flatnonzero((slowness > MOST_R_HAT - 1) | (ess < 3 * least_ess) | uneven)
    return suspects[np.argsort(-slowness[suspects])]
