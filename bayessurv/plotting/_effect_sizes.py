"""The sizes by which `plot_effects` sorts the effects. No size depends on its column's unit."""

import numpy as np

from .._baselines.proportional import ProportionalPrior
from .._posterior.fit import Fit
from ._effect_curves import EffectCurve


def largest_first(sizes: dict[int, float], n: int) -> list[int]:
    """Return the indices of the n covariates with the largest sizes, in order."""
    return sorted(sizes, key=lambda index: -sizes[index])[:n]


def proportional_sizes(
    fit: Fit, in_forest: np.ndarray, log_ratios: np.ndarray, curves: list[EffectCurve], paths: dict[int, np.ndarray]
) -> dict[int, float]:
    """Return about the standard deviation of each posterior mean effect on the log hazard, by its first covariate.

    The covariates `in_forest` have the `log_ratios` (draws, covariates). `paths` has the draws (pieces, draws)
    of each time-varying covariate, whose change over time adds to its size.
    """
    assert isinstance(fit.prior, ProportionalPrior)
    units = fit.prior.predictor.basis.units
    spreads = np.divide(1, units, out=np.zeros_like(units), where=units > 0)
    sizes = dict(zip(in_forest.tolist(), abs(log_ratios.mean(axis=0)) * spreads[in_forest], strict=True))
    # A curve's points are spread much as its column's values are.
    sizes |= {curve.covariates[0]: curve.draws.mean(axis=1).std() for curve in curves}
    for index, path in paths.items():
        sizes[index] = np.hypot(sizes.get(index, 0), path.mean(axis=1).std() * spreads[index])
    return sizes


def additive_sizes(fit: Fit, effects: np.ndarray) -> dict[int, float]:
    """Return the most that each column's range adds to the cumulative hazard, from `effects` (columns, times)."""
    assert fit.design.ranges is not None
    widths = np.nan_to_num(np.ptp(fit.design.ranges, axis=0), posinf=0)
    return dict(enumerate(abs(effects).max(axis=1) * widths))
