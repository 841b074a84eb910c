"""The numbers from which a missing value is predicted, in fitting and in prediction alike.

They are made from a table of `numbers`, whose columns are the model's variables followed by labels such as the stratum.
There are three kinds of *predictor*:

- A column of numbers gives its *normal scores*: the quantiles of the normal distribution at its values' ranks. Skew,
  outliers and the column's unit then do no harm. A *nominal* column, whose values are unordered labels, gives
  indicators of its commonest values.
- A term of the formula, such as a square or an interaction, gives its covariates, unless the first kind explains those.
  If the term predicts the missing value and were left out, the term would take over part of that value's effect.
- A nominal column with many values, such as the centre, gives the mean of what is to be predicted in the other rows
  with the same value (`LevelMeans`).
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from .formula.encoding import Encoding

# A nominal column gets at most this many indicators, and a term with more covariates than this is no predictor.
MOST_INDICATORS = 10
# A column is predicted from at most this many predictors of the first two kinds.
_MOST_PREDICTORS = 30
# A covariate is a predictor only if its columns' scores and indicators leave more than this share of its variance.
_LEAST_SHARE_UNEXPLAINED = 0.05

# A function from a table of numbers, and the indices of some terms, to those terms' covariates.
Encode = Callable[[np.ndarray, list[int]], np.ndarray]


class _Block(NamedTuple):
    """Some predictors: the indices of the columns that they come from, and a function that makes them from a table."""

    columns: set[int]
    make: Callable[[np.ndarray], np.ndarray]


class Predictors:
    """The predictors of the first two kinds, scaled to a `sample` of completed rows. Call it to make a table's.

    `nominal` marks the sample's nominal columns. Call this code under `single_threaded_blas`.
    """

    def __init__(self, encoding: Encoding, encode: Encode, sample: np.ndarray, nominal: list[bool]) -> None:
        self._blocks = [_Block({index}, _scores(sample, index, flag)) for index, flag in enumerate(nominal)]
        scores = [block.make(sample) for block in self._blocks]
        widths = [part.shape[1] for part in scores]
        for term, variables in enumerate(encoding.variables_by_term):
            if 0 < len(encoding.covariates_by_term[term]) <= MOST_INDICATORS:
                covariates = partial(_finite_covariates, encode, term)
                in_sample = covariates(sample)
                left = residuals(standardised(in_sample), np.hstack([scores[index] for index in sorted(variables)]))
                if (kept := left.var(axis=0) > _LEAST_SHARE_UNEXPLAINED).any():
                    self._blocks.append(_Block(variables, _scaled(covariates, kept, in_sample[:, kept])))
                    widths.append(int(kept.sum()))
        self._block_of_predictor = np.repeat(np.arange(len(widths)), widths)

    def __call__(self, numbers: np.ndarray, chosen: np.ndarray | None = None) -> np.ndarray:
        """Return the rows' predictors (rows, predictors): all of them, or those with the sorted indices `chosen`."""
        wanted = self._block_of_predictor if chosen is None else self._block_of_predictor[chosen]
        blocks = np.unique(wanted)
        values = np.hstack([np.empty((len(numbers), 0)), *(self._blocks[block].make(numbers) for block in blocks)])
        if chosen is None:
            return values
        return values[:, np.searchsorted(np.flatnonzero(np.isin(self._block_of_predictor, blocks)), chosen)]

    def made_from(self, columns: set[int]) -> np.ndarray:
        """Return the indices of the predictors that use no column but these."""
        return np.flatnonzero(np.array([block.columns <= columns for block in self._blocks])[self._block_of_predictor])


class LevelMeans:
    """The mean of a `target` (rows, columns) at each value of a nominal column, shrunk as a random effect is.

    `labels` has the nominal column's value in each row. The means are scaled to a standard deviation of about one.
    """

    def __init__(self, labels: np.ndarray, target: np.ndarray) -> None:
        self._levels, codes, self._counts = np.unique(labels, return_inverse=True, return_counts=True)
        centred = target - target.mean(axis=0)
        self._sums = np.zeros((len(self._levels), target.shape[1]))
        np.add.at(self._sums, codes, centred)
        # The variances within and between the levels are estimated as in a one-way analysis of variance.
        explained = (self._sums**2 / self._counts[:, None]).sum(axis=0)
        within = ((centred**2).sum(axis=0) - explained) / max(len(labels) - len(self._levels), 1)
        between = ((explained - len(self._levels) * within) / len(labels)).clip(min=0)
        self._scale = np.divide(1, np.sqrt(between), out=np.zeros_like(between), where=between > 1e-12)
        # Shrinking a mean is the same as adding this many rows of zeros to its level.
        self._prior_counts = (within * self._scale**2).clip(min=1e-6)
        # A row's own target must not help to predict that target, so these means leave the row out.
        self.of_other_rows = self._means(self._sums[codes] - centred, self._counts[codes] - 1)

    def __call__(self, labels: np.ndarray) -> np.ndarray:
        """Return the means for further rows, as an array (rows, columns). A value that is new gets zero."""
        codes, is_known = _look_up(labels, self._levels)
        return self._means(self._sums[codes], self._counts[codes]) * is_known[:, None]

    def _means(self, sums: np.ndarray, counts: np.ndarray) -> np.ndarray:
        return self._scale * sums / (counts[:, None] + self._prior_counts)


def have_many_levels(sample: np.ndarray, nominal: list[bool]) -> list[int]:
    """Return the indices of the nominal columns of a table that have too many values for each to get an indicator."""
    return [
        index for index, flag in enumerate(nominal) if flag and len(np.unique(sample[:, index])) > MOST_INDICATORS + 1
    ]


def standardised(values: np.ndarray, like: np.ndarray | None = None) -> np.ndarray:
    """Return an array's columns less their means and divided by their standard deviations, or zeros if constant.

    The means and standard deviations are those of the array `like`, if that is given.
    """
    like = values if like is None else like
    mean, spread = like.mean(axis=0), like.std(axis=0)
    return np.divide(values - mean, spread, out=np.zeros_like(values), where=spread > 1e-9 * abs(mean))


def residuals(target: np.ndarray, predictors: np.ndarray) -> np.ndarray:
    """Return the residuals of the least-squares regression of each column of `target` on the `predictors`."""
    design = np.c_[np.ones(len(target)), predictors]
    return np.asarray(target - design @ np.linalg.lstsq(design, target)[0])


def best_predictors(target: np.ndarray, candidates: np.ndarray, most: int = _MOST_PREDICTORS) -> np.ndarray:
    """Return the indices of the columns of `candidates` to predict the columns of `target` from.

    These are all of them if they are few, and otherwise the `most` with the strongest correlation with some target.
    """
    if candidates.shape[1] <= most:
        return np.arange(candidates.shape[1])
    strength = abs(standardised(target).T @ standardised(candidates)).max(axis=0, initial=0)
    return np.sort(np.argsort(-strength, kind="stable")[:most])


def _scores(sample: np.ndarray, index: int, nominal: bool) -> Callable[[np.ndarray], np.ndarray]:
    """Return a function from a table to the normal scores or the indicators of one column, with a mean of zero."""
    values, counts = np.unique(sample[:, index], return_counts=True)
    shares = counts / counts.sum()
    # A constant column is treated as nominal, and so gets no predictor.
    if not nominal and len(values) > 1:
        scores = ndtri(shares.cumsum() - shares / 2)
        scores -= shares @ scores
        return lambda numbers: np.interp(numbers[:, [index]], values, scores)
    # The commonest value needs no indicator, since the others imply it.
    with_indicator = np.argsort(-shares, kind="stable")[1 : MOST_INDICATORS + 1]
    table = (np.arange(len(values))[:, None] == with_indicator) - shares[with_indicator]

    def indicators(numbers: np.ndarray) -> np.ndarray:
        # A value that the sample lacked gets the mean, which is zero.
        codes, is_known = _look_up(numbers[:, index], values)
        return np.asarray(table[codes] * is_known[:, None])

    return indicators


def _finite_covariates(encode: Encode, term: int, numbers: np.ndarray) -> np.ndarray:
    return np.nan_to_num(encode(numbers, [term]), posinf=0, neginf=0)


def _scaled(covariates: Callable, kept: np.ndarray, in_sample: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """Return a function from a table to the `kept` ones of a term's `covariates`, standardised as `in_sample`."""
    mean, spread = in_sample.mean(axis=0), in_sample.std(axis=0)
    return lambda numbers: (covariates(numbers)[:, kept] - mean) / spread


def _look_up(labels: np.ndarray, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each label's index among the sorted `levels`, and a mask of the labels that are among them at all."""
    codes = np.searchsorted(levels, labels).clip(max=len(levels) - 1)
    return codes, levels[codes] == labels
