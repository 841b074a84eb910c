"""Warning that a default prior has overruled a combination of columns that the data determine well.

The check takes one Newton step on Cox's partial likelihood from the posterior mean, with any smooth functions, paths
and frailties held where they are. It judges that step along each principal component of the standardised columns.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from .._input.labels import listed
from .._numerics.blas import single_threaded_blas
from .._posterior.link import Link
from .._risk_sets.partial_likelihood import Expansion, PartialLikelihood, weak_widths
from .._risk_sets.training import TrainingData
from .._warnings import warn

# A combination with less variance than this needs far larger coefficients than an ordinary prior expects. It counts as
# overruled if Cox's estimate is significant, and the posterior is off by so many standard errors.
_NEARLY_COLLINEAR, _SIGNIFICANCE, _LEAST_GAP = 0.025, 0.05, 1.0
# With less variance than this, it also counts if the prior leaves only a small share of Cox's standard error.
_ALL_BUT_COLLINEAR, _LEAST_SHARE_OF_ERROR = 0.001, 0.2
_BY_CHANCE = 0.001  # any other combination is meant to be shrunk, and its gap itself must be this unlikely
_LEAST_SHARE_LOST = 0.1  # of the estimate. In a large table a smaller gap can come from the rule for ties.
_LEAST_INFORMATION = 0.01  # along an axis, so that an axis about which the rows say nothing has a finite error
_LEAST_LOADING = 0.2  # of the largest, for a column to be named


class _Comparison(NamedTuple):
    """Cox's fit beside the posterior, along each axis of a `PartialLikelihood`."""

    estimates: np.ndarray
    covariance: np.ndarray
    gaps: np.ndarray  # from the posterior mean to Cox's estimate, in its standard errors
    narrowing: np.ndarray  # the posterior's standard deviation, as a share of that standard error


def warn_if_overruled(
    link: Link, data: TrainingData, columns: np.ndarray, draws: np.ndarray, widths: np.ndarray, shrinks: bool
) -> None:
    """Check these columns, given their coefficients' draws less the prior mean, and their priors' widths.

    Unless the prior `shrinks`, it is wide for every coefficient that the data determine by itself. Then only the nearly
    collinear combinations are checked.
    """
    if not 0 < len(columns) < data.y.n_events:
        return
    with single_threaded_blas():
        likelihood = PartialLikelihood(data, columns, link.cuts)
        checked = (likelihood.variances < _NEARLY_COLLINEAR) | shrinks
        if not checked.any():
            return
        loadings = likelihood.basis * data.columns.spread[columns, None]
        positions = (draws * data.columns.spread[columns]) @ loadings * likelihood.variances
        log_risks = _mean_log_risks(link, likelihood)
        cox = _compare(likelihood.expand(log_risks), likelihood.event_weights, positions)
        overruled = checked & _are_overruled(cox, likelihood.variances)
        if overruled.any():  # but not where Cox's estimate is infinite, as under separation
            overruled &= likelihood.vague_mode(log_risks).determines(np.eye(len(overruled)))
        if not overruled.any():
            return
        basis = likelihood.basis / widths[:, None]
        factors = weak_widths(basis @ cox.estimates, basis @ cox.covariance @ basis.T)
    keys = [data.design.keys[column] for column in columns]
    shares = (abs(loadings[:, overruled]) / abs(loadings[:, overruled]).max(axis=0)).max(axis=1)
    named = [key for key, share in zip(keys, shares, strict=True) if share > _LEAST_LOADING]
    scales = {keys[at]: float(f"{factors[at] * widths[at]:.2g}") for at in np.flatnonzero(factors > 2)}
    advice = f"Widen the priors with coef_scale={scales}." if scales else "Try the default priors of the baseline."
    if (likelihood.variances[overruled] < _NEARLY_COLLINEAR).any():
        where = " within each stratum" if data.design.strata else ""
        advice = (
            "This happens to a column that the other columns or the strata nearly determine. "
            f"Centre the columns{where} before you multiply or square them. Or else: {advice}"
        )
    warn(
        f"The prior overrules the data on the effect of {listed(named)}: the posterior is "
        f"{abs(cox.gaps[overruled]).max():.1f} standard errors from Cox's estimate, and its standard deviation is "
        f"{cox.narrowing[overruled].min():.0%} of Cox's standard error. {advice}"
    )


def _mean_log_risks(link: Link, likelihood: PartialLikelihood) -> np.ndarray:
    mean = link.at_mean()
    risks = np.concatenate([mean.risks_at(each.rows, each.y.time, slice(0, 1))[:, 0] for each in likelihood.strata])
    return np.log(risks.clip(1e-300, 1e300))


def _compare(here: Expansion, event_weights: np.ndarray, positions: np.ndarray) -> _Comparison:
    """`here` is the expansion at the posterior mean, and `positions` has the posterior's draws on the same axes.

    The information is raised to the spread that the events themselves show, so that one surprising event in a rare
    category does not count as strong evidence.
    """
    extra = (event_weights @ here.residuals**2 - np.diag(here.information)).clip(min=0)
    covariance = np.linalg.inv(here.information + np.diag(extra + _LEAST_INFORMATION))
    steps, errors = covariance @ here.score, np.sqrt(np.diag(covariance))
    narrowing = positions.std(axis=0) / errors if len(positions) > 1 else np.ones(len(errors))
    return _Comparison(positions.mean(axis=0) + steps, covariance, steps / errors, narrowing)


def _are_overruled(cox: _Comparison, variances: np.ndarray) -> np.ndarray:
    errors, collinear = np.sqrt(np.diag(cox.covariance)), variances < _NEARLY_COLLINEAR
    sizes = abs(cox.estimates) / errors
    gaps = cox.gaps * np.sign(cox.estimates)  # ties and intervals pull Cox's estimate toward zero, so one side counts
    significant = sizes > -ndtri(_SIGNIFICANCE / 2 / max(collinear.sum(), 1))
    too_small = (gaps > -ndtri(_BY_CHANCE / 2 / len(gaps))) | (collinear & significant & (gaps > _LEAST_GAP))
    too_narrow = (variances < _ALL_BUT_COLLINEAR) & (cox.narrowing < _LEAST_SHARE_OF_ERROR)
    return (too_small & (gaps > _LEAST_SHARE_LOST * sizes)) | too_narrow
