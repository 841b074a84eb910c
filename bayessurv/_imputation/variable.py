"""Setting up the imputation of one variable: which rows to draw, and what to predict them from.

A *variable* is a column of X that the model uses. `numbers` is the table of all variables, followed by the stratum, the
frailty group and the time of entry. Rows are *linked* if they must share a value, as one patient's rows share a sex.
"""

import numpy as np
from scipy.special import chdtrc

from .._input.predictors import (
    MOST_INDICATORS,
    LevelMeans,
    Predictors,
    best_predictors,
    have_many_levels,
    residuals,
    standardised,
)
from .column_model import ColumnModel
from .linear_model import LinearModel

# The index of the frailty group among the columns of `numbers`.
GROUP = -2
# A variable counts as a property of the frailty groups if it is constant within each, and if chance alone would make it
# so with less than this probability.
_CHANCE_OF_CONSTANCY = 0.001
# A regression describes a variable of numbers by at most this many *scores*, which are the predictors made from it
# alone.
_MOST_SCORES_OF_NUMBERS = 3
# A variable of numbers counts as continuous if it has at least this many distinct observed values.
_LEAST_VALUES_IF_CONTINUOUS = 20
# The significance level at which a continuous variable's spread is taken to depend on the other columns.
_LEVEL_OF_SPREAD_TEST = 0.002
# A linear regression is used only if it leaves less than this share of the variable's variance.
_MOST_SHARE_LEFT_IF_LINEAR = 0.4


class IncompleteVariable:
    """The column `index` of `numbers`, whose missing values the constructor replaces in place by starting values."""

    def __init__(self, numbers: np.ndarray, index: int, weights: np.ndarray, rng: np.random.Generator) -> None:
        column = numbers[:, index]
        self.index, self.is_observed = index, ~np.isnan(column)
        groups = numbers[:, GROUP].astype(np.intp)
        self._is_linked = groups.min() >= 0 and _is_property_of_groups(column, groups)
        links = groups if self._is_linked else np.arange(len(column))
        by_link = rng.choice(column[self.is_observed], links.max() + 1)
        by_link[links[self.is_observed]] = column[self.is_observed]
        column[:] = by_link[links]
        # `rows` are those whose value is to be drawn, since no linked row has it. Linked rows have the same entry of
        # `link_codes`, and `first_rows` has one row for each code.
        self.rows = np.flatnonzero(~np.isin(links, links[self.is_observed]))
        _, first, self.link_codes = np.unique(links[self.rows], return_index=True, return_inverse=True)
        self.first_rows = self.rows[first]
        # Linked rows count as one in the regression.
        self.weights = weights / np.bincount(links)[links]

    def choose_model(
        self, predictors: Predictors, values: np.ndarray, numbers: np.ndarray, nominal: list[bool], is_in_code: bool
    ) -> None:
        """Choose what predicts the variable, and make its regression, `model`.

        `values` has all rows' `predictors`. `is_in_code` says that the formula applies some function to the variable.
        Only observed values are then imputed, at which that function is known to be defined.
        """
        observed, column = self.is_observed, numbers[self.is_observed, self.index]
        all_columns = set(range(numbers.shape[1]))
        group = numbers.shape[1] + GROUP
        # The frailty groups are too small to get indicators, and enter only by their means.
        others = predictors.made_from(all_columns - {self.index, group})
        scores = values[np.ix_(observed, predictors.made_from({self.index}))]
        many_levels = have_many_levels(numbers, nominal)
        if self.index in many_levels:
            # Indicators would be too many, so each level is described by its rows' means of the other columns.
            means = LevelMeans(column, values[np.ix_(observed, others)])(column)
            scores = means[:, best_predictors(means, values[np.ix_(observed, others)], MOST_INDICATORS)]
        elif not nominal[self.index]:
            scores = scores[:, :_MOST_SCORES_OF_NUMBERS]
        self.predictors = others[best_predictors(scores, values[np.ix_(observed, others)])]
        groupings = set(many_levels) | ({group} if np.ptp(numbers[:, group]) else set())
        groupings -= {self.index, group} if self._is_linked else {self.index}
        unexplained = residuals(scores, values[np.ix_(observed, self.predictors)])[:, :_MOST_SCORES_OF_NUMBERS]
        self._level_means = {index: LevelMeans(numbers[observed, index], unexplained) for index in sorted(groupings)}
        regressors = self.regressors(values, numbers)[observed]
        self.model: ColumnModel | LinearModel
        is_continuous = not nominal[self.index] and len(np.unique(column)) >= _LEAST_VALUES_IF_CONTINUOUS
        if is_continuous and not (is_in_code or groupings) and _is_nearly_linear(column, scores[:, 0], regressors):
            self.model = LinearModel()
            return
        if is_continuous and _spread_varies(scores[:, :1], regressors):
            scores = np.c_[scores, standardised(scores[:, -1:] ** 2)]
        self.model = ColumnModel(column, scores, nominal[self.index], regressors.shape[1])

    def regressors(self, values: np.ndarray, numbers: np.ndarray) -> np.ndarray:
        """Return the present right-hand side of the regression, from the `values` of all rows' predictors."""
        parts = [values[:, self.predictors]]
        for index, level_means in self._level_means.items():
            parts.append(level_means(numbers[:, index]))
            parts[-1][self.is_observed] = level_means.of_other_rows
        return np.hstack(parts)


def _is_nearly_linear(column: np.ndarray, normal_scores: np.ndarray, regressors: np.ndarray) -> bool:
    """Return whether a linear regression explains most of a column, better than its ranks, and with an even spread."""
    both = standardised(np.c_[column, normal_scores])
    degrees_of_freedom = len(column) - regressors.shape[1] - 1
    left, left_of_ranks = (residuals(both, regressors) ** 2).sum(axis=0)
    is_small = left < _MOST_SHARE_LEFT_IF_LINEAR * degrees_of_freedom
    return bool(is_small and left < left_of_ranks and not _spread_varies(both[:, :1], regressors))


def _spread_varies(target: np.ndarray, regressors: np.ndarray) -> bool:
    """Return whether the size of a regression's residuals clearly depends on the regressors, by Glejser's test."""
    sizes = standardised(abs(residuals(target, regressors)))
    statistic = len(target) * (sizes.var() - residuals(sizes, regressors).var())
    return bool(chdtrc(max(regressors.shape[1], 1), max(statistic, 0)) < _LEVEL_OF_SPREAD_TEST)


def _is_property_of_groups(column: np.ndarray, groups: np.ndarray) -> bool:
    """Return whether the observed values of a column are constant within each frailty group, beyond chance."""
    observed = ~np.isnan(column)
    n_groups = len(np.unique(groups[observed]))
    shares = np.unique(column[observed], return_counts=True)[1] / observed.sum()
    # Two random values agree with the probability shares @ shares, and all but a group's first must agree with that.
    chance = (shares @ shares) ** (observed.sum() - n_groups)
    return len(np.unique(np.c_[groups, column][observed], axis=0)) == n_groups and chance < _CHANCE_OF_CONSTANCY
