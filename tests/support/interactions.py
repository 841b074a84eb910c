"""Simulated studies whose effects interact, or do not, and the scores of a model against their known truth."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from sksurv.metrics import concordance_index_censored
from sksurv.util import Surv

# Each function gives the true log risk from the columns of X, which are independent standard normals. There are eight
# columns, of which some have no effect.
LOG_RISKS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "products and thresholds": lambda x: (
        0.5 * x[0] + 0.7 * x[1] * x[2] + 1.0 * ((x[3] > 0.5) & (x[4] < 0)) + 0.6 * x[0] * (x[5] > 0) - 0.4 * (x[6] > 1)
    ),
    "strong products": lambda x: x[0] * x[1] + 0.8 * x[2] * np.sign(x[3]) + 0.5 * x[4] + 0.4 * x[5] ** 2,
    "three-way": lambda x: 1.5 * ((x[0] > 0) & (x[1] > 0) & (x[2] > -0.5)) + np.sin(2 * x[3]) * (x[4] > 0) + 0.4 * x[5],
    "curved": lambda x: np.sin(1.5 * x[0]) + 0.3 * x[1] ** 2 + 0.5 * x[2] - 0.6 * abs(x[3]),
    "linear": lambda x: 0.8 * x[0] - 0.5 * x[1] + 0.3 * x[2] + 0.2 * x[3],
}
# The baseline is a Weibull hazard of this shape.
_SHAPE = 1.3
# The true survival is compared with a model's at these times.
TIMES = np.array([0.3, 0.7, 1.4])


class Study(NamedTuple):
    X: np.ndarray
    y: np.ndarray
    log_risk: np.ndarray

    @property
    def survival(self) -> np.ndarray:
        """Each row's true survival at the `TIMES`."""
        return np.exp(-np.outer(np.exp(self.log_risk), TIMES**_SHAPE))


def simulate(name: str, n_rows: int, rng: np.random.Generator, n_columns: int = 8) -> Study:
    """Return a study with the effects of this name. About a third of its rows are censored."""
    X = rng.standard_normal((n_rows, n_columns))
    log_risk = LOG_RISKS[name](X.T)
    time, censoring = (rng.exponential(size=n_rows) / np.exp(log_risk)) ** (1 / _SHAPE), rng.uniform(0, 3, n_rows)
    return Study(X, Surv.from_arrays(time <= censoring, np.minimum(time, censoring)), log_risk)


def scores(model, study: Study) -> dict[str, float]:
    """Return how far a fitted model is from the truth on the rows of a new study, and how often its bands cover it."""
    true_concordance, concordance = (
        concordance_index_censored(study.y["event"], study.y["time"], risks)[0]
        for risks in (study.log_risk, model.predict(study.X))
    )
    estimate, lower, upper = model.predict_interval(study.X, TIMES)
    truth = study.survival
    return {
        "true concordance": true_concordance,
        "concordance lost": true_concordance - concordance,
        "error": np.sqrt(np.mean((estimate - truth) ** 2)),
        "coverage": np.mean((lower <= truth) & (truth <= upper)),
    }
