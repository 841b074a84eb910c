"""Warning that a default prior has overruled a combination of covariates that the data determine well.

The check approximates Cox's estimate by one Newton step on the partial likelihood from the posterior mean. Any smooth
functions, time-varying effects and frailties are held fixed. The step is judged along each *axis*, which is a principal
component of the standardised covariates. An axis of small variance is a nearly collinear combination. The *gap* on an
axis is the distance from the posterior mean to Cox's estimate, in Cox's standard errors.

An axis is *overruled* if the prior holds the posterior much nearer to the prior mean than Cox's estimate is, or makes
the posterior far too narrow. Coefficients are measured from their prior means, so "zero" is the prior mean.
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

# An axis with less variance than this is *nearly collinear*. An effect along it needs far larger coefficients than an
# ordinary prior expects.
_NEARLY_COLLINEAR = 0.025
# A nearly collinear axis is overruled if Cox's estimate is significant at this level, and the gap exceeds _LEAST_GAP.
_ESTIMATE_SIGNIFICANCE = 0.05
_LEAST_GAP = 1.0
# An axis with less variance than this is also overruled if its posterior is too narrow.
_ALL_BUT_COLLINEAR = 0.001
# A posterior is too narrow if its standard deviation is below this share of Cox's standard error.
_LEAST_SHARE_OF_ERROR = 0.2
# Any axis is overruled if the gap itself is significant at this level. The level is strict, because the prior is meant
# to shrink the axes that are not nearly collinear.
_GAP_SIGNIFICANCE = 0.001
# A gap counts only if the posterior mean falls short of Cox's estimate by more than this share of that estimate. In a
# large table, a smaller shortfall can be significant merely because the two treat tied times differently.
_LEAST_SHARE_LOST = 0.1
# This much information is added to every axis, so that an axis about which the rows say nothing has a finite error.
_LEAST_INFORMATION = 0.01
# The warning names a covariate if its loading on an overruled axis (its coefficient in that principal component)
# exceeds this share of the axis's largest loading, in absolute value.
_LEAST_LOADING = 0.2
# The warning proposes a new width (scale) for each prior that would have to widen by more than this factor.
_LEAST_WIDENING = 2


class _Comparison(NamedTuple):
    """Cox's estimates and their covariance on the axes, and how the posterior differs from them."""

    estimates: np.ndarray
    covariance: np.ndarray
    # Each gap is Cox's estimate less the posterior mean, divided by Cox's standard error.
    gaps: np.ndarray
    # The posterior standard deviation divided by Cox's standard error.
    narrowing: np.ndarray


def warn_if_overruled(
    link: Link, data: TrainingData, columns: np.ndarray, draws: np.ndarray, widths: np.ndarray, shrinks: bool
) -> None:
    """Warn if the prior holds a combination of the covariates in `columns` far from Cox's estimate, or too tightly.

    `link` gives the rows' relative risks under the fit. `draws` is an array (draws, columns) of the coefficients less
    their prior means, and `widths` has the scale of each coefficient's prior.

    `shrinks` says whether the prior is meant to shrink the coefficients. If not, the prior is wide enough for each
    coefficient taken alone, and only the nearly collinear axes are checked. Nothing is checked unless there are more
    events than columns.
    """
    if not 0 < len(columns) < data.y.n_events:
        return
    with single_threaded_blas():
        likelihood = PartialLikelihood(data, columns, link.cuts)
        checked = (likelihood.variances < _NEARLY_COLLINEAR) | shrinks
        if not checked.any():
            return
        # `likelihood.basis` is a matrix (columns, axes) that turns coefficients of the axes into those of the columns.
        loadings = likelihood.basis * data.columns.spread[columns, None]
        # This array (draws, axes) expresses the draws of the coefficients on the axes.
        positions = (draws * data.columns.spread[columns]) @ loadings * likelihood.variances
        log_risks = _mean_log_risks(link, likelihood)
        cox = _compare_with_cox(likelihood.expand(log_risks), likelihood.event_weights, positions)
        overruled = checked & _are_overruled(cox, likelihood.variances)
        if overruled.any():
            # An axis on which Cox's estimate is infinite, as under separation, needs the prior and is not reported.
            overruled &= likelihood.vague_mode(log_risks).determines(np.eye(len(overruled)))
        if not overruled.any():
            return
        # `weak_widths` gives prior widths that would hardly move Cox's estimates. With each coefficient measured in
        # units of its present prior width, those are the factors by which the priors should widen.
        basis = likelihood.basis / widths[:, None]
        factors = weak_widths(basis @ cox.estimates, basis @ cox.covariance @ basis.T)
    keys = [data.design.keys[column] for column in columns]
    shares = (abs(loadings[:, overruled]) / abs(loadings[:, overruled]).max(axis=0)).max(axis=1)
    named = [key for key, share in zip(keys, shares, strict=True) if share > _LEAST_LOADING]
    scales = {
        keys[index]: float(f"{factors[index] * widths[index]:.2g}")
        for index in np.flatnonzero(factors > _LEAST_WIDENING)
    }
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
    """Return the log relative risk of each row of `likelihood`, at the posterior mean effects."""
    mean = link.at_mean()
    risks = np.concatenate(
        [mean.risks_at(stratum.rows, stratum.y.time, slice(0, 1))[:, 0] for stratum in likelihood.strata]
    )
    return np.log(risks.clip(1e-300, 1e300))


def _compare_with_cox(expansion: Expansion, event_weights: np.ndarray, positions: np.ndarray) -> _Comparison:
    """Take one Newton step from the posterior mean towards Cox's estimate, and compare the result with the posterior.

    `expansion` has the score, the information and the Schoenfeld residuals at the posterior mean. `event_weights` has
    the number of subjects in each row with an event, and `positions` has the posterior draws as an array (draws, axes).

    The information on each axis is replaced by the sum of squared residuals if that sum is larger, so that one
    surprising event in a rare category does not count as strong evidence.
    """
    extra = (event_weights @ expansion.residuals**2 - np.diag(expansion.information)).clip(min=0)
    covariance = np.linalg.inv(expansion.information + np.diag(extra + _LEAST_INFORMATION))
    steps, errors = covariance @ expansion.score, np.sqrt(np.diag(covariance))
    narrowing = positions.std(axis=0) / errors if len(positions) > 1 else np.ones(len(errors))
    return _Comparison(positions.mean(axis=0) + steps, covariance, steps / errors, narrowing)


def _are_overruled(cox: _Comparison, variances: np.ndarray) -> np.ndarray:
    """Return a mask of the axes on which the posterior is too near zero or too narrow.

    `variances` has the variance of each axis. The significance levels are two-sided, with Bonferroni's correction for
    the number of axes tested.
    """
    errors = np.sqrt(np.diag(cox.covariance))
    collinear = variances < _NEARLY_COLLINEAR
    z_scores = abs(cox.estimates) / errors
    # Ties and censoring intervals pull Cox's estimate towards zero, so a posterior further from zero is no fault.
    gaps = cox.gaps * np.sign(cox.estimates)
    significant = z_scores > -ndtri(_ESTIMATE_SIGNIFICANCE / 2 / max(collinear.sum(), 1))
    too_small = (gaps > -ndtri(_GAP_SIGNIFICANCE / 2 / len(gaps))) | (collinear & significant & (gaps > _LEAST_GAP))
    too_narrow = (variances < _ALL_BUT_COLLINEAR) & (cox.narrowing < _LEAST_SHARE_OF_ERROR)
    return (too_small & (gaps > _LEAST_SHARE_LOST * z_scores)) | too_narrow
