"""A small study with strata and groups, and an oracle for it."""

import numpy as np

from bayessurv.priors import Gamma
from tests.support import oracles
from tests.support.helpers import (
    with_entry,
)

# A column that varies within groups, one that does not, the group, and the stratum.
GROUP = np.array([0, 0, 0, 1, 1, 1, 2, 2, 2, 2])
EXACT = with_entry([1, 1, 1, 0, 1, 1, 0, 1, 1, 1], [0.3, 0.1, 0.3, 2, 1.1, 1.6, 1.2, 0.7, 0.7, 0.4], [0] * 9 + [0.2])
SCALE = Gamma(4, 4)
DESIGN = {"frailty": 2, "frailty_scale": SCALE, "strata": 3, "n_draws": 15_000}


def prior_terms(rng):
    """The terms' parameters, and each draw's risk of a row."""
    scale, coef = oracles.draw(rng, SCALE), 0.6 * rng.standard_normal((oracles.N, 2))
    frailty = scale[:, None] * rng.standard_normal((oracles.N, 4))
    parameters = {"coef": coef, "frailty": frailty[:, :3], "frailty_scale": scale}
    return parameters, lambda x: np.exp(coef @ x[:2] + frailty[:, min(int(x[2]), 3)])
