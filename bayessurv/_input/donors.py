"""Filling in the missing values of rows to predict, whose outcome is unknown, from those rows' other columns.

The *donors* are a sample of the training rows, with their own missing values imputed. A row borrows all its missing
values from one donor at a time, so the values are ones that really occur, and occur together. A donor is chosen with a
probability in proportion to how well its values explain the row's known columns. That is judged by a normal regression
of the known columns on the missing ones, in the form of their *scores* (normal_scores.py).

A *variable* is a column of X that the model uses, and a *completion* is a row with one donor's values filled in.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from hashlib import blake2b

import numpy as np

from .._numerics.blas import single_threaded_blas
from .._numerics.weighted import systematic_sample
from .completions import Completions
from .formula.completing import encode_completions
from .formula.encoding import Encoding
from .normal_scores import Scores, best_predictors, standardised
from .variables import Values

# A model keeps about this many donors.
_N_DONORS = 2000
# The number of an incomplete row's completions. It must be a prime, for `Completions` to shuffle them.
_N_COMPLETIONS = 61
# This many rows are completed at a time, which bounds the memory.
_ROWS_A_BLOCK = 256


@dataclass(frozen=True)
class Donors:
    """A sample of completed training rows."""

    # An array (donors, variables + 1) of the variables' numbers and codes, and then the code of the stratum.
    numbers: np.ndarray
    weights: np.ndarray
    # The number of different training rows among the donors.
    n_rows: int

    @classmethod
    def of(cls, imputations: list[np.ndarray], strata: np.ndarray, weights: np.ndarray) -> "Donors":
        """Return donors from training rows with these `strata` and `weights`.

        `imputations` has one or more completed copies of the rows, each an array (rows, variables).
        """
        if len(weights) > _N_DONORS:
            rows = systematic_sample(weights, _N_DONORS)
            return cls(np.c_[imputations[0][rows], strata[rows]], np.ones(_N_DONORS), len(np.unique(rows)))
        copies = [np.c_[numbers, strata] for numbers in imputations[: _N_DONORS // len(weights)]]
        return cls(np.vstack(copies), np.tile(weights, len(copies)).astype(float), len(weights))

    def complete(
        self, encoding: Encoding, values: Values, strata: np.ndarray, others: np.ndarray | None, row_numbers: np.ndarray
    ) -> Completions:
        """Return the completions of a table's incomplete rows.

        `others` is None, or has the same subjects in other circumstances, in the layout of the field `numbers`. A
        subject then gets the same donors in both tables. `row_numbers` has the rows' positions in the user's table.
        """
        numbers = np.c_[values.numbers, strata]
        incomplete = np.flatnonzero(np.isnan(numbers).any(axis=1))
        ignored = np.zeros(numbers.shape[1], bool)
        if others is not None and _lack_the_same_values(numbers, others):
            # The columns in which the tables differ must not affect the choice. Any of those columns that has a missing
            # value counts as missing throughout.
            ignored = ((numbers != others) & ~(np.isnan(numbers) & np.isnan(others))).any(axis=0)
            numbers[:, ignored & np.isnan(numbers + others).any(axis=0)] = np.nan
        donors = self._choose(numbers[incomplete], [*encoding.nominal, True], ignored)

        def filled_blocks() -> Iterator[np.ndarray]:
            for start in range(0, len(incomplete), _ROWS_A_BLOCK):
                block = slice(start, start + _ROWS_A_BLOCK)
                given = values.numbers[incomplete[block], None]
                yield np.where(np.isnan(given), self.numbers[donors[block], :-1], given)

        completions = encode_completions(encoding, values, filled_blocks(), row_numbers)
        completions.keys[incomplete] = [_key(row) for row in numbers[np.ix_(incomplete, ~ignored)]]
        return completions

    def _choose(self, rows: np.ndarray, nominal: list[bool], ignored: np.ndarray) -> np.ndarray:
        """Return the indices (rows, completions) of the donors for some incomplete `rows`.

        The rows have the layout of the field `numbers`. The masks mark its nominal columns, and those not to go by.
        """
        to_scores = [
            Scores.of(column, self.weights, flag) for column, flag in zip(self.numbers.T, nominal, strict=True)
        ]
        variable_of_score = np.repeat(np.arange(len(to_scores)), [scores.table.shape[1] for scores in to_scores])
        of_donors, of_rows = (
            np.hstack([scores(column) for scores, column in zip(to_scores, np.nan_to_num(table).T, strict=True)])
            for table in (self.numbers, rows)
        )
        of_donors, of_rows = standardised(of_donors), standardised(of_rows, like=of_donors)
        chosen = np.empty((len(rows), _N_COMPLETIONS), np.intp)
        patterns, pattern_of_row = np.unique(np.isnan(rows), axis=0, return_inverse=True)
        for index, is_missing in enumerate(patterns):
            lent = of_donors[:, is_missing[variable_of_score]]
            known = np.flatnonzero(~(is_missing | ignored)[variable_of_score])
            with single_threaded_blas():
                known = known[best_predictors(lent, of_donors[:, known])]
                slopes, intercepts = self._log_likelihood(lent, of_donors[:, known])
            # The donors are sorted by the values that they lend, so that a systematic sample spreads over those values.
            order = np.lexsort(self.numbers[:, is_missing].T[::-1])
            slopes, intercepts, weights = slopes[:, order], intercepts[order], self.weights[order]
            for row in np.flatnonzero(pattern_of_row.ravel() == index):
                log_likelihood = np.einsum("k,kd->d", of_rows[row, known], slopes) + intercepts
                probabilities = weights * np.exp(log_likelihood - log_likelihood.max())
                chosen[row] = order[systematic_sample(probabilities, _N_COMPLETIONS)]
        return chosen

    def _log_likelihood(self, lent: np.ndarray, known: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return slopes (known scores, donors) and intercepts, for the log-likelihood of a row's known scores.

        `lent` has the donors' standardised scores in the columns that the row lacks, and `known` in those that it has.
        If the row took the values of donor d, its known scores k would have the log-likelihood
        k @ slopes[:, d] + intercepts[d], apart from a term that is equal for all donors.
        """
        shares = self.weights / self.weights.sum()
        predictors = np.c_[np.ones(len(lent)), lent]
        # This ridge, worth one training row, makes a regression on collinear columns solvable.
        gram = (predictors.T * shares) @ predictors + np.eye(predictors.shape[1]) / self.n_rows
        expected = predictors @ np.linalg.solve(gram, (predictors.T * shares) @ known)
        residuals = known - expected
        # With many known columns for the number of rows, some combination has small residuals by chance. So this ridge
        # grows with their number.
        covariance = (residuals.T * shares) @ residuals + np.eye(known.shape[1]) * known.shape[1] / self.n_rows
        slopes = np.linalg.solve(covariance, expected.T)
        return slopes, -np.einsum("dk,kd->d", expected, slopes) / 2


def _lack_the_same_values(numbers: np.ndarray, others: np.ndarray) -> bool:
    """Return whether two tables are equally long, and some incomplete column is missing in the same rows of both."""
    missing = np.isnan(numbers)
    return len(numbers) == len(others) and bool((missing.any(axis=0) & (missing == np.isnan(others)).all(axis=0)).any())


def _key(row: np.ndarray) -> int:
    """Return a hash of a row's numbers, so that the row's draws do not depend on its place in the table."""
    # Adding zero turns -0.0 into 0.0. Infinity stands for NaN, whose bits vary.
    canonical = np.where(np.isnan(row), np.inf, row + 0.0).astype("<f8")
    return int.from_bytes(blake2b(canonical.tobytes(), digest_size=6).digest())
