"""Finding what the data can estimate of a term whose covariates are collinear, with each other or with others."""

import numpy as np

from .._numerics.blas import single_threaded_blas
from .coefficients import NamedTerm
from .columns import column_spread

# A combination of standardised covariates with less variance than this is constant up to rounding.
_LEAST_VARIANCE = 1e-12
# A covariate takes no part in such a combination, of length one, if its weight there is below this.
_LEAST_WEIGHT = 1e-5


def estimable_combinations(terms: list[NamedTerm], covariates: np.ndarray) -> dict[str, np.ndarray]:
    """Return, by name, an array (combinations, the term's covariates) for each term that is not wholly estimable.

    If some combination of the training `covariates` is constant, as the columns of a natural spline sum to one, the
    coefficients can move along it without changing the likelihood. A term's estimable combinations of coefficients are
    those that no such move changes.
    """
    spread = column_spread(covariates, np.ones(len(covariates)))
    unit = np.where(spread > 0, spread, 1)
    scaled = (covariates - covariates.mean(axis=0)) * (spread > 0) / unit
    estimable = {}
    with single_threaded_blas():
        variances, directions = np.linalg.eigh(scaled.T @ scaled / len(scaled))
        constant = directions[:, variances < _LEAST_VARIANCE]
        for term in terms:
            moves = constant[term.covariates]
            squared_weights, combinations = np.linalg.eigh(moves @ moves.T)
            if not (is_fixed := squared_weights < _LEAST_WEIGHT**2).all():
                estimable[term.name] = combinations[:, is_fixed].T * unit[term.covariates]
    return estimable
