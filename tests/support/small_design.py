"""A study of ten rows in three frailty groups, and draws from its prior for an oracle.

An oracle is an independent computation of a posterior, by the importance sampling of oracles.py.
"""

import numpy as np

from bayessurv.priors import Gamma
from tests.support import oracles
from tests.support.helpers import (
    with_entry,
)

# This is each row's frailty group.
GROUP = np.array([0, 0, 0, 1, 1, 1, 2, 2, 2, 2])
# This is the outcome, with exact times. The last row enters late.
EXACT = with_entry([1, 1, 1, 0, 1, 1, 0, 1, 1, 1], [0.3, 0.1, 0.3, 2, 1.1, 1.6, 1.2, 0.7, 0.7, 0.4], [0] * 9 + [0.2])
# This is the prior of the frailties' standard deviation.
SCALE = Gamma(4, 4)
# These are an estimator's arguments for an X with four columns: a covariate that varies within groups, a covariate that
# does not, the group, and the stratum.
DESIGN = {"frailty": 2, "frailty_scale": SCALE, "strata": 3, "n_draws": 15_000}


def prior_terms(rng):
    """Draw the coefficients and frailties from their prior.

    Return the draws by name, and a function that gives each draw's relative risk for a row x. A fourth frailty serves
    any row whose group is not among the three of the study.
    """
    scale, coef = oracles.draw(rng, SCALE), 0.6 * rng.standard_normal((oracles.N, 2))
    frailty = scale[:, None] * rng.standard_normal((oracles.N, 4))
    parameters = {"coef": coef, "frailty": frailty[:, :3], "frailty_scale": scale}
    return parameters, lambda x: np.exp(coef @ x[:2] + frailty[:, min(int(x[2]), 3)])
