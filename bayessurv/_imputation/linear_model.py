"""A linear regression for a column of numbers that the other columns nearly determine.

This regression has the methods of `ColumnModel`, and takes its place. `ColumnModel` imputes only observed values, which
lie too far apart in a long tail. A row that the other columns put far out would get a value that is much too moderate,
and one such row can decide a coefficient. Here a value is the row's fitted value plus a normal error.
"""

import numpy as np

# The number of candidates among which a missing value is chosen.
_N_CANDIDATES = 14
# A ridge of this size makes a regression on collinear predictors solvable, and hardly shrinks any other.
_RIDGE = 1e-6


class LinearModel:
    """The regression of one column, with its present draw of the parameters under the usual flat prior."""

    has_choice = True

    def update(self, values: np.ndarray, predictors: np.ndarray, weights: np.ndarray, rng: np.random.Generator) -> None:
        """Draw the parameters given the completed column's `values`, and `predictors` (rows, predictors)."""
        self._origin = values.mean()
        design, centred = np.c_[np.ones(len(values)), predictors], values - self._origin
        gram = (design.T * weights) @ design + _RIDGE * weights.sum() * np.eye(design.shape[1])
        estimate = np.linalg.solve(gram, (design.T * weights) @ centred)
        degrees_of_freedom = max(weights.sum() - len(gram), 1)
        self._sd = np.sqrt(weights @ (centred - design @ estimate) ** 2 / rng.chisquare(degrees_of_freedom))
        self._coef = estimate + self._sd * np.linalg.solve(np.linalg.cholesky(gram).T, rng.standard_normal(len(gram)))

    def candidates(
        self, present: np.ndarray, predictors: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return candidates (rows, candidates) and their log weights, which are equal since they are random draws.

        Each row's `present` value is among its candidates. Choosing among them is then a valid Gibbs step.
        """
        fitted = self._origin + self._coef[0] + predictors @ self._coef[1:]
        candidates = fitted[:, None] + self._sd * rng.standard_normal((len(present), _N_CANDIDATES))
        candidates[:, 0] = present
        return candidates, np.zeros_like(candidates)
