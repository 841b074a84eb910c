"""Warning that the MCMC chains have not converged, judged by R-hat and the effective sample size (ESS).

The quantities checked are the parameters that a model marks for checking, any effects that it derives from them, and
the cumulative hazard of the *typical row* at a few times. That row has the mean covariates (made robust against
outliers) and no frailty.

A quick *screen* by batch means first picks the suspect quantities, and only those get the full diagnostics.
"""

import numpy as np
from arviz_stats.base import array_stats
from sklearn.exceptions import ConvergenceWarning

from .._posterior.fit import Fit
from .._posterior.parameters import named_scalars
from .._posterior.summary import FEWEST_DRAWS, centred_within_imputations, r_hat, split_by_imputation
from .._risk_sets.training import TrainingData
from .._warnings import warn
from .thresholds import LEAST_ESS, MOST_R_HAT, MOST_R_HAT_OF_SHORT_CHAINS, MOST_R_HAT_WITHIN_IMPUTATIONS

# The cumulative hazard is checked at these quantiles of the event times.
_CHECKED_QUANTILES = (0.25, 0.5, 0.9)
# With no more events than this, the quantiles are taken over the censoring times too.
_FEW_EVENTS = 3
# The required ESS is the number of draws in all chains divided by this number, or LEAST_ESS if that is smaller.
_DRAWS_PER_EFFECTIVE_DRAW = 20
_MOST_PROBLEMS_SHOWN = 5
# Short chains are compared by R-hat only if their means account for more than this share of the variance.
_LEAST_SHARE_BETWEEN_CHAINS = 0.1

# The quick screen cuts the chains into about this many batches in all, with between two and ten in each chain.
_BATCHES = 40
# To pass the screen, a quantity's rough ESS must be at least this multiple of the required ESS.
_ESS_MARGIN = 3
# The variance within a batch is averaged over each chain. To pass the screen, the smallest of these averages must also
# exceed this share of the largest.
_LEAST_VARIANCE_RATIO = 0.5


def checked_quantities(fit: Fit, data: TrainingData) -> dict[str, np.ndarray]:
    """Return the draws of the quantities whose convergence is checked, as arrays (chains, draws) by name."""
    quantities = named_scalars(fit.parameters, fit.design.names, checked=True)
    # `core` holds the draws of each stratum's baseline, and the `link` by which covariates act on a baseline.
    core = fit.curves.core
    # A row's hazard may be a weighted sum of several functions of time, the terms. `z` has the typical row's weight on
    # each term.
    z = core.link.load(data.typical_rows, slice(0, 1)).z_in(0)[0]
    for code, baseline in enumerate(core.baselines):
        stratum = data.strata[code]
        times = checked_times(stratum)
        terms = baseline.monitored(np.r_[stratum.origin, times])
        quantities |= {
            f"the baseline at time {time:.4g}{data.design.stratum_phrase(code)}": curve
            for time, curve in zip(times, np.einsum("m,tmd->td", z, terms[1:] - terms[0]), strict=True)
            # Two cases are no fault of the chains, and are skipped. Without events, a baseline with a vague prior may
            # underflow to zero. And a gamma process, which has no hazard rate, is checked by its mean function, which
            # is equal in all draws if the user has fixed its parameters.
            if curve.min() > 1e-100 and (baseline.has_hazard_rate or np.ptp(curve))
        }
    quantities |= fit.prior.checked_effects(core, data)
    quantities = {name: draws.reshape(fit.n_chains, -1) for name, draws in quantities.items() if draws.any()}
    if fit.imputation_bounds is None:
        return quantities
    # Each imputation of the missing values had a chain to itself, and those chains differ by design.
    return {
        name: centred_within_imputations(split_by_imputation(draws, fit.imputation_bounds))
        for name, draws in quantities.items()
    }


def checked_times(data: TrainingData) -> np.ndarray:
    """Return the times at which the convergence of the baseline hazard is checked, for the rows in `data`."""
    times = data.events if data.events.size > _FEW_EVENTS else data.ends
    return np.unique(times.quantile(_CHECKED_QUANTILES))


def warn_if_unconverged(quantities: dict[str, np.ndarray], replicates: dict[str, np.ndarray] | None = None) -> None:
    """Warn if any quantity is stuck in a chain, has a high R-hat or has a low ESS.

    `quantities` maps names to arrays (chains, draws). Each must be a quantity that varies in a healthy chain.
    If values were imputed, `replicates` has such arrays from a few short chains that were all given one imputation.
    """
    names = list(quantities)
    if not names or quantities[names[0]].shape[1] < FEWEST_DRAWS:
        return
    draws = np.stack(list(quantities.values()))
    least_ess = min(LEAST_ESS, draws[0].size / _DRAWS_PER_EFFECTIVE_DRAW)
    most_r_hat = MOST_R_HAT_WITHIN_IMPUTATIONS if replicates else MOST_R_HAT
    problems = [
        f"{name} has R-hat {worst:.2f} within one imputation"
        for name, chains in (replicates or {}).items()
        if chains.mean(axis=1).var() > _LEAST_SHARE_BETWEEN_CHAINS * chains.var()
        and (worst := r_hat(chains)) > MOST_R_HAT_OF_SHORT_CHAINS
    ][: _MOST_PROBLEMS_SHOWN - 1]
    for index in _suspect_quantities(draws, least_ess, most_r_hat):
        name, chains = names[index], draws[index]
        if (np.ptp(chains, axis=1) == 0).any():
            problems.append(f"{name} never moved")
        elif (worst := r_hat(chains)) > most_r_hat:
            problems.append(f"{name} has R-hat {worst:.2f}")
        elif (ess := array_stats.ess(chains)) < least_ess:
            problems.append(f"{name} has an effective sample size of only {ess:.0f}")
        if len(problems) == _MOST_PROBLEMS_SHOWN:
            break
    if problems:
        warn(
            f"The chains have not converged: {'; '.join(problems)}. Raise n_warmup and n_draws (or thin). If "
            "that does not help, set a named hyperparameter to a number or narrow its prior; for a coefficient, lower "
            "coef_scale. If you set resolution=0 and many times are tied, try 'auto'.",
            ConvergenceWarning,
        )


def _suspect_quantities(draws: np.ndarray, least_ess: float, most_r_hat: float) -> np.ndarray:
    """Return the indices of the quantities that fail a quick screen by batch means, with the slowest to mix first.

    `draws` is an array (quantities, chains, draws). The screen saves time: the rank-based R-hat and ESS of all
    quantities would take half the time of a small fit. The screen has stricter limits than those full diagnostics, to
    leave a margin of safety.
    """
    n_quantities, n_chains, n_draws = draws.shape
    length = max(n_draws // int(np.clip(_BATCHES // n_chains, 2, 10)), 2)
    values = draws[:, :, : n_draws // length * length].copy()
    # Positive quantities are judged on the log scale. All are then shifted and scaled into [-1, 1].
    positive = values.min(axis=(1, 2)) > 0
    values[positive] = np.log(values[positive])
    values -= values[:, :1, :1]
    values /= abs(values).max(axis=(1, 2), keepdims=True).clip(min=1e-300)
    batches = values.reshape(n_quantities, n_chains, -1, length)
    between = batches.mean(axis=3).var(axis=(1, 2))
    within = batches.var(axis=3).mean(axis=2)
    # The share of the variance that lies between batches is near 1 / length for independent draws, and near one for a
    # chain that hardly moves.
    slowness = between / (between + within.mean(axis=1) + 1e-300)
    ess = n_chains * batches.shape[2] / (slowness + 1e-300)
    uneven = within.min(axis=1) <= _LEAST_VARIANCE_RATIO * within.max(axis=1)
    # The square of R-hat is about 1 / (1 - the share of variance between chains). That share is at most `slowness`, so
    # a slowness below most_r_hat - 1 leaves R-hat well within its limit.
    suspects = np.flatnonzero((slowness > most_r_hat - 1) | (ess < _ESS_MARGIN * least_ess) | uneven)
    return suspects[np.argsort(-slowness[suspects])]
