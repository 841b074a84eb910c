"""Wald tests of whole terms, such as a factor with all its levels."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from .._input.coefficients import NamedTerm
from .._numerics.blas import single_threaded_blas
from .._posterior.fit import Fit
from .._predictor.proportional_link import ProportionalLink
from ._reading import fit_of, proportional_link

# A smooth effect is tested on as many of its principal components as hold this share of its posterior variance. The
# others are quick wiggles that the prior holds near zero, so they would add degrees of freedom but little evidence.
_SHARE_OF_SMOOTH_VARIANCE = 0.9
# A combination of standardised coefficients with less variance than this is constant up to rounding.
_LEAST_VARIANCE = 1e-13
# The covariance of a term is estimated from the draws, of which there must be this many for each degree of freedom.
_LEAST_DRAWS_A_DEGREE = 10


def check_terms(model: Any) -> pd.DataFrame:
    """Test each term of the model for having no effect, with all the levels of a factor tested together.

    The test is Wald's, from the posterior mean and covariance of the term's coefficients. A term is a column of `X`, or
    what a formula adds with a plus sign. The row of an interaction, such as ``trt:sex``, tests whether the one effect
    depends on the other. If a column is in an interaction, its own row tests its effect only where the other column is
    zero, or at its reference level.

    Parameters
    ----------
    model : fitted estimator, pipeline or search
        Not :class:`~bayessurv.MonotoneAalen`, which has no coefficients, nor a model with ``trees``.

    Returns
    -------
    DataFrame
        A row for each term, with the chi-square ``statistic``, its degrees of freedom ``df``, and ``p_value``. The
        degrees of freedom count only what the data can estimate. So a term gets 0, 0 and 1 if it is constant, fixed by
        ``coef_scale``, or determined by the other terms of a formula. A ``smooth`` column is tested as a whole curve,
        and a time-varying one by its mean coefficient. Priors that shrink make the test conservative. That holds for
        ``coef_scale="learned"``, and for the bend of a ``smooth`` column, which a formula's spline tests with more
        power. For :class:`~bayessurv.CompetingRisks` the table is indexed by (cause, term).

    Examples
    --------
    >>> from bayessurv import JumpHazard
    >>> from bayessurv.datasets import load_rossi
    >>> from bayessurv.inspection import check_terms
    >>> X, y = load_rossi()
    >>> model = JumpHazard(formula="fin + bs(age, df=3) + prio", random_state=0).fit(X, y)
    >>> check_terms(model)["df"].to_dict()
    {'fin': 1, 'bs(age, df=3)': 3, 'prio': 1}
    """
    return fit_of(model, "check_terms").by_cause(_test_terms)


def _test_terms(fit: Fit) -> pd.DataFrame:
    """Return the table of `check_terms` for a model of one hazard, or for one cause."""
    advice = "Use its `effects` method, whose simultaneous band shows whether an effect is zero at all times."
    link = proportional_link(fit, "check_terms", f"has no coefficients. {advice}")
    if link.has_trees:
        raise ValueError(
            "check_terms cannot test a model with `trees`, since those carry a part of every term's effect. Fit with "
            "trees=0, or compare two values of a column with `contrast`."
        )
    terms = fit.design.terms
    with single_threaded_blas():
        results = [_wald(_tested_quantities(fit, link, term)) for term in terms]
    statistic, df = np.reshape(results, (-1, 2)).T
    if fit.n_draws < (needed := _LEAST_DRAWS_A_DEGREE * df.max(initial=1)):
        raise ValueError(f"check_terms needs at least {needed:.0f} draws in all for this model. Raise n_draws.")
    columns = {"statistic": statistic, "df": df.astype(int), "p_value": chdtrc(df.clip(min=1), statistic)}
    return pd.DataFrame(columns, pd.Index([term.name for term in terms], name="term"))


def _tested_quantities(fit: Fit, link: ProportionalLink, term: NamedTerm) -> np.ndarray:
    """Return the draws (draws, quantities) of quantities that are all zero if the term has no effect."""
    design, coef = fit.design, link.linear.coef
    if smooth := [index for index in term.covariates if index in link.smooth_columns]:
        linear = [index for index in term.covariates if index not in smooth]
        return np.hstack([coef[:, linear], *(_components_of_curve(link, index) for index in smooth)])
    if term.name in design.estimable:
        return coef[:, term.covariates] @ design.estimable[term.name].T
    # The range of a constant covariate is stored as infinite.
    return coef[:, [index for index in term.covariates if design.ranges is None or design.ranges[1, index] < np.inf]]


def _components_of_curve(link: ProportionalLink, column: int) -> np.ndarray:
    """Return the draws (draws, components) of the main principal components of a smooth column's whole effect."""
    assert link.smooth is not None
    # The knots are spread over the column much as its values are.
    effects = link.smooth_effects(column, link.smooth.basis.knots[link.smooth_columns.index(column)]).T
    effects = effects - effects.mean(axis=1, keepdims=True)
    centred = effects - effects.mean(axis=0)
    variances, directions = np.linalg.eigh(centred.T @ centred)
    n_components = np.searchsorted(variances[::-1].cumsum(), _SHARE_OF_SMOOTH_VARIANCE * variances.sum()) + 1
    return effects @ directions[:, ::-1][:, :n_components]


def _wald(draws: np.ndarray) -> tuple[float, int]:
    """Return the Wald statistic of some quantities' draws (draws, quantities), and its degrees of freedom."""
    draws = draws[:, np.ptp(draws, axis=0) > 0]
    scaled = draws / draws.std(axis=0)
    mean = scaled.mean(axis=0)
    variances, directions = np.linalg.eigh((scaled - mean).T @ (scaled - mean) / len(draws))
    varies = variances > _LEAST_VARIANCE
    return float(((mean @ directions[:, varies]) ** 2 / variances[varies]).sum()), int(varies.sum())
