"""The distribution of one column that has missing values, given the other columns.

The column's observed values are divided into *classes*. Each value of a nominal column, such as a factor, is a class.
So is each value of a column with few values. Any other column is cut into ranges. The model is a multinomial logit:

    P(class k | predictors z) is proportional to exp(a[k] + t[k] @ G @ z).

Here t[k] has the class's *scores*, which describe the column as `_input/predictors.py` does: indicators for a nominal
column, and otherwise its normal score, with the value on the formula's scale if that is far from normal. With one score
this is a linear regression if the column is normal, and a logistic regression if it has two values. But the free
intercepts a[k] let the column have any shape. If its spread depends on the predictors, a squared score is added.

Only observed values are imputed, so a count stays whole, and a column whose log is taken stays positive.
"""

import numpy as np

from .laplace import mode_and_draw

# A column of numbers is cut into ranges if it has more distinct values than this.
_MOST_VALUES_AS_CLASSES = 14
# A range is this wide in the normal score, which benchmarks/missing_values.py finds narrow enough to leave no bias.
_RANGE_WIDTH = 1 / 3
# The first and the last range hold the normal scores beyond minus and plus this.
_OUTERMOST_CUT = 2.0
# A range is cut again where a further score, which has a standard deviation of one, passes a multiple of this.
_WIDTH_IN_FURTHER_SCORES = 0.5
# A range holds at least this many observed values, except for the last.
_LEAST_VALUES_A_RANGE = 3
# The standard deviations of the normal priors of the intercepts a and of the slopes G. A column that the others nearly
# determine needs large values of both.
_INTERCEPT_SD = 30.0
_SLOPE_SD = 5.0
# The slopes of a nominal column have a narrower prior, since a rare class can be separated from the others by chance.
_NOMINAL_SLOPE_SD = 2.5


class ColumnModel:
    """The model of one column, with its present draw of the parameters.

    `observed` has the column's observed values, and `scores` is an array (those values, scores).
    """

    def __init__(self, observed: np.ndarray, scores: np.ndarray, nominal: bool, n_predictors: int) -> None:
        order = np.argsort(observed, kind="stable")
        self._observed, scores = observed[order], scores[order]
        # The observed values of class k are the `_counts[k]` entries of `_observed` from `_first[k]` on.
        self._first = np.unique(self._observed, return_index=True)[1]
        if not nominal and len(self._first) > _MOST_VALUES_AS_CLASSES:
            self._first = _starts_of_ranges(scores)
        self._lowest = self._observed[self._first]
        self._counts = np.diff(self._first, append=len(observed))
        self._scores = np.add.reduceat(scores, self._first) / self._counts[:, None]
        n_classes, n_scores = self._scores.shape
        self._score_products = (self._scores[:, :, None] * self._scores[:, None]).reshape(n_classes, -1)
        slope_sd = _NOMINAL_SLOPE_SD if nominal or n_classes == 2 else _SLOPE_SD
        self._prior_precision = np.repeat([_INTERCEPT_SD**-2, slope_sd**-2], [n_classes, n_scores * n_predictors])
        # The parameters are the intercepts, and then the slopes row by row.
        self._mode = self._parameters = np.r_[np.log(self._counts), np.zeros(n_scores * n_predictors)]

    @property
    def has_choice(self) -> bool:
        """Whether the column has several different values, so that there is anything to draw."""
        return bool(self._observed[0] < self._observed[-1])

    def class_of(self, values: np.ndarray) -> np.ndarray:
        return np.searchsorted(self._lowest, values, side="right") - 1

    def update(self, values: np.ndarray, predictors: np.ndarray, weights: np.ndarray, rng: np.random.Generator) -> None:
        """Draw the parameters given the completed column's `values`, and `predictors` (rows, predictors)."""
        classes = self.class_of(values)
        statistics = np.concatenate([
            np.bincount(classes, weights, len(self._lowest)),
            ((self._scores[classes].T * weights) @ predictors).ravel(),
        ])  # fmt: skip

        def with_derivatives(parameters: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
            logits = self._logits(parameters, predictors)
            top = logits.max(axis=0)
            odds = np.exp(logits - top)
            totals = odds.sum(axis=0)
            expected, information = self._moments(odds / totals, predictors, weights)
            return statistics @ parameters - weights @ (top + np.log(totals)), statistics - expected, information

        self._mode, self._parameters = mode_and_draw(with_derivatives, self._mode, self._prior_precision, rng)

    def candidates(
        self, present: np.ndarray, predictors: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return a random observed value of each class, and the classes' log weights, as arrays (rows, classes).

        A row's `present` value stands for its own class. Choosing among the candidates is then a valid Gibbs step.
        """
        uniform = rng.random((len(present), len(self._lowest)))
        candidates = self._observed[self._first + (uniform * self._counts).astype(np.intp)]
        candidates[np.arange(len(present)), self.class_of(present)] = present
        return candidates, self._logits(self._parameters, predictors).T.copy()

    def _logits(self, parameters: np.ndarray, predictors: np.ndarray) -> np.ndarray:
        """Return a[k] + t[k] @ G @ z, as an array (classes, rows)."""
        n_classes, n_scores = self._scores.shape
        slopes = parameters[n_classes:].reshape(n_scores, predictors.shape[1])
        return parameters[:n_classes, None] + self._scores @ (slopes @ predictors.T)

    def _moments(
        self, probabilities: np.ndarray, predictors: np.ndarray, weights: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the mean and the covariance of the sufficient statistics, given `probabilities` (classes, rows).

        A row's statistics are an indicator of each class, and the product of each of its scores with each predictor.
        Their covariance is the information matrix.
        """
        (n_classes, n_scores), (n_rows, n_predictors) = self._scores.shape, predictors.shape
        n_slopes = n_scores * n_predictors
        weighted = probabilities * weights
        mean_scores = self._scores.T @ probabilities
        means = np.concatenate([probabilities, (mean_scores[:, None] * predictors.T).reshape(n_slopes, n_rows)])
        # The covariance is the mean of the products less the product of the means. The second comes first here.
        covariance = -(means * weights) @ means.T
        covariance[:n_classes, :n_classes] += np.diag(weighted.sum(axis=1))
        cross = (self._scores[:, :, None] * (weighted @ predictors)[:, None]).reshape(n_classes, n_slopes)
        covariance[:n_classes, n_classes:] += cross
        covariance[n_classes:, :n_classes] += cross.T
        products = np.array([(predictors.T * by_row) @ predictors for by_row in self._score_products.T @ weighted])
        products = products.reshape(n_scores, n_scores, n_predictors, n_predictors)
        covariance[n_classes:, n_classes:] += products.transpose(0, 2, 1, 3).reshape(n_slopes, n_slopes)
        return means @ weights, covariance


def _starts_of_ranges(scores: np.ndarray) -> np.ndarray:
    """Return the index at which each range starts, given the `scores` of a column's sorted values."""
    normal_score = scores[:, 0].clip(-_OUTERMOST_CUT - _RANGE_WIDTH / 2, _OUTERMOST_CUT + _RANGE_WIDTH / 2)
    cells = np.floor(np.c_[normal_score / _RANGE_WIDTH, scores[:, 1:] / _WIDTH_IN_FURTHER_SCORES])
    starts = [0]
    for start in (1 + np.flatnonzero(np.diff(cells, axis=0).any(axis=1))).tolist():
        if start - starts[-1] >= _LEAST_VALUES_A_RANGE:
            starts.append(start)
    return np.array(starts)
