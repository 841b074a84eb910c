"""Filling in the missing values of rows to predict, whose outcome is unknown, from those rows' other columns.

The *donors* are a sample of the training rows, with their own missing values imputed. A row borrows all its missing
values from one donor at a time, so the values are ones that really occur, and occur together. A donor is chosen with a
probability in proportion to how well its values explain the row's known columns. That is judged by a normal regression
of the known columns on the missing ones, both in the form of *predictors* (predictors.py).

A *variable* is a column of X that the model uses, and a *completion* is a row with one donor's values filled in.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from hashlib import blake2b
from typing import Any, NamedTuple

import numpy as np

from .._numerics.blas import single_threaded_blas
from .._numerics.weighted import systematic_sample
from .completions import Completions
from .formula.completing import encode_completions
from .formula.encoding import Encoding
from .predictors import LevelMeans, Predictors, best_predictors, have_many_levels, residuals, standardised
from .rows import Rows
from .variables import Values

# A model keeps about this many donors.
_N_DONORS = 2000
# The number of an incomplete row's completions. It must be a prime, for `Completions` to shuffle them.
_N_COMPLETIONS = 61
# This many rows are completed at a time, which bounds the memory.
_ROWS_A_BLOCK = 256


class Counterpart(NamedTuple):
    """Another table that may describe the same subjects, so that their missing values are imputed alike in both.

    If the table is the subjects as they were observed, the donors are chosen by it alone. Otherwise it is one more
    scenario, such as everybody untreated, and they are chosen by the columns on which the two tables agree.
    """

    table: Any
    is_observed: bool = False


@dataclass(frozen=True)
class Donors:
    """A sample of completed training rows."""

    # An array (donors, variables + 2) of the variables' numbers and codes, and then the codes of the stratum and of the
    # frailty group.
    numbers: np.ndarray
    weights: np.ndarray
    # The first `n_rows` donors are different training rows. Any others are further imputations of those rows, in turn.
    n_rows: int
    # How far the training rows' mean log risk would fall if their missing values were imputed as a prediction imputes
    # them, without the outcomes. It is zero unless whether a value is missing depends on the outcome.
    shift_of_log_risk: float = 0.0

    @classmethod
    def of(cls, imputations: list[np.ndarray], rows: Rows, weights: np.ndarray) -> "Donors":
        """Return donors from the training `rows`, which have these `weights`.

        `imputations` has one or more completed copies of the rows' variables, each an array (rows, variables).
        """
        kept = np.arange(len(rows))
        if len(rows) > _N_DONORS:
            kept, weights = np.unique(systematic_sample(weights, _N_DONORS), return_counts=True)
        copies = [np.c_[numbers, rows.strata, rows.groups][kept] for numbers in imputations[: _N_DONORS // len(kept)]]
        return cls(np.vstack(copies), np.tile(weights, len(copies)).astype(float), len(kept))

    def complete(
        self,
        encoding: Encoding,
        values: Values,
        rows: Rows,
        counterpart: Counterpart | None,
        row_numbers: np.ndarray,
        original: np.ndarray | None = None,
    ) -> Completions:
        """Return the completions of a table's incomplete rows. `rows` has the table's strata and frailty groups.

        The table of any `counterpart` has the layout of the field `numbers`. `row_numbers` has the rows' positions in
        the user's table. If there is a table `original`, in that layout too, each row gets the donors that its row
        there would get.
        """
        numbers = np.c_[values.numbers, rows.strata, rows.groups]
        incomplete = np.flatnonzero(np.isnan(numbers).any(axis=1))
        numbers = numbers if original is None else original
        ignored = np.zeros(numbers.shape[1], bool)
        others = counterpart.table if counterpart else numbers
        if counterpart and counterpart.is_observed:
            if len(others) != len(numbers) or (np.isnan(numbers) & ~np.isnan(others)).any():
                raise ValueError(
                    "observed must have the same rows as X, in the same order, with the same missing values."
                )
            numbers = others
        elif counterpart and _lack_the_same_values(numbers, others):
            # The columns in which the tables differ must not affect the choice. Any of those columns that has a missing
            # value counts as missing throughout.
            ignored = ((numbers != others) & ~(np.isnan(numbers) & np.isnan(others))).any(axis=0)
            numbers[:, ignored & np.isnan(numbers + others).any(axis=0)] = np.nan

        def encode(table: np.ndarray, terms: list[int]) -> np.ndarray:
            return encoding.encode(values._replace(numbers=table), terms)

        nominal = [*encoding.nominal, True, True]
        with single_threaded_blas():
            predictors = Predictors(encoding, encode, self.numbers, nominal)
            donors = self._choose(numbers[incomplete], predictors, nominal, ignored)

        def filled_blocks() -> Iterator[np.ndarray]:
            for start in range(0, len(incomplete), _ROWS_A_BLOCK):
                block = slice(start, start + _ROWS_A_BLOCK)
                given = values.numbers[incomplete[block], None]
                yield np.where(np.isnan(given), self.numbers[donors[block], :-2], given)

        completions = encode_completions(encoding, values, filled_blocks(), row_numbers)
        completions.keys[incomplete] = [_key(row) for row in numbers[np.ix_(incomplete, ~ignored)]]
        return completions

    def _choose(self, rows: np.ndarray, predictors: Predictors, nominal: list[bool], ignored: np.ndarray) -> np.ndarray:
        """Return the indices (rows, completions) of the donors for some incomplete `rows`.

        The rows have the layout of the field `numbers`. `nominal` marks the columns of labels, and `ignored` the
        columns that must not affect the choice.
        """
        of_donors, of_rows = predictors(self.numbers), predictors(rows)
        of_donors, of_rows = standardised(of_donors), standardised(of_rows, like=of_donors)
        many_levels = set(have_many_levels(self.numbers, nominal))
        chosen = np.empty((len(rows), _N_COMPLETIONS), np.intp)
        patterns, pattern_of_row = np.unique(np.isnan(rows), axis=0, return_inverse=True)
        for index, is_missing in enumerate(patterns):
            members = np.flatnonzero(pattern_of_row.ravel() == index)
            known_columns = set(np.flatnonzero(~(is_missing | ignored)).tolist())
            lent = of_donors[:, predictors.made_from(set(np.flatnonzero(is_missing).tolist()))]
            known = predictors.made_from(known_columns - many_levels)
            known = known[best_predictors(lent, of_donors[:, known])]
            in_donors, in_rows = [of_donors[:, known]], [of_rows[np.ix_(members, known)]]
            for column in sorted(known_columns & many_levels):
                once = slice(self.n_rows)
                level_means = LevelMeans(self.numbers[once, column], residuals(lent[once], in_donors[0][once]))
                in_donors.append(np.tile(level_means.of_other_rows, (len(lent) // self.n_rows, 1)))
                in_rows.append(level_means(rows[members, column]))
            slopes, intercepts = self._log_likelihood(lent, np.hstack(in_donors))
            # The donors are sorted by the values that they lend, so that a systematic sample spreads over those values.
            order = np.lexsort(self.numbers[:, is_missing].T[::-1])
            slopes, intercepts, weights = slopes[:, order], intercepts[order], self.weights[order]
            for row, known_values in zip(members, np.hstack(in_rows), strict=True):
                log_likelihood = np.einsum("k,kd->d", np.ascontiguousarray(known_values), slopes) + intercepts
                probabilities = weights * np.exp(log_likelihood - log_likelihood.max())
                chosen[row] = order[systematic_sample(probabilities, _N_COMPLETIONS)]
        return chosen

    def _log_likelihood(self, lent: np.ndarray, known: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return slopes (known predictors, donors) and intercepts, for the log-likelihood of a row's known predictors.

        `lent` has the donors' standardised predictors in the columns that the row lacks, and `known` in those that it
        has. If the row took the values of donor d, its known predictors k would have the log-likelihood k @ slopes[:,
        d] + intercepts[d], apart from a term that is equal for all donors.
        """
        shares = self.weights / self.weights.sum()
        predictors = np.c_[np.ones(len(lent)), lent]
        # This ridge, worth one training row, makes a regression on collinear columns solvable.
        gram = (predictors.T * shares) @ predictors + np.eye(predictors.shape[1]) / self.n_rows
        expected = predictors @ np.linalg.solve(gram, (predictors.T * shares) @ known)
        errors = known - expected
        # With many known columns for the number of rows, some combination has small residuals by chance. So this ridge
        # grows with their number.
        covariance = (errors.T * shares) @ errors + np.eye(known.shape[1]) * known.shape[1] / self.n_rows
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
