"""Filling in the missing values of rows to predict, whose outcome is unknown, from those rows' other columns.

The *donors* are a sample of the training rows, with their own missing values imputed. A row borrows all its missing
values from one donor at a time, so the values are ones that really occur, and occur together. A donor is chosen with a
probability in proportion to how well its values explain the row's known columns. That is judged by a normal regression
of the known columns on the missing ones, in the form of their *scores* (scores.py).

A *variable* is a column of X that the model uses, and a *completion* is a row with one donor's values filled in.
"""

from dataclasses import dataclass
from hashlib import blake2b

import numpy as np

from .._numerics.blas import single_threaded_blas
from .completions import Completions
from .formula.encoding import Encoding
from .scores import Scores, best_predictors, standardised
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
            # The sample is systematic, and in proportion to the weights.
            rows = np.searchsorted(weights.cumsum(), (np.arange(_N_DONORS) + 0.5) / _N_DONORS * weights.sum())
            return cls(np.c_[imputations[0][rows], strata[rows]], np.ones(_N_DONORS), len(np.unique(rows)))
        copies = [np.c_[numbers, strata] for numbers in imputations[: _N_DONORS // len(weights)]]
        return cls(np.vstack(copies), np.tile(weights, len(copies)).astype(float), len(weights))

    def complete(
        self, encoding: Encoding, values: Values, strata: np.ndarray, ignored: np.ndarray, row_numbers: np.ndarray
    ) -> Completions:
        """Return the completions of a table's incomplete rows.

        The mask `ignored` marks the variables that must not be used to choose donors. Its last entry is for the
        stratum. `row_numbers` has the rows' positions in the user's table, for messages.
        """
        numbers = np.c_[values.numbers, strata]
        incomplete = np.flatnonzero(np.isnan(numbers).any(axis=1))
        terms = encoding.terms_using(np.flatnonzero(np.isnan(numbers).any(axis=0)))
        columns = encoding.covariates_of(terms)
        donors = self._choose(numbers[incomplete], [*encoding.nominal, True], ignored)
        covariates = np.empty((len(incomplete), _N_COMPLETIONS, len(columns)))
        for start in range(0, len(incomplete), _ROWS_A_BLOCK):
            block = slice(start, start + _ROWS_A_BLOCK)
            known = values.numbers[incomplete[block], None]
            filled = np.where(np.isnan(known), self.numbers[donors[block], :-1], known).reshape(-1, known.shape[2])
            encoded = encoding.encode(values._replace(numbers=filled), terms)
            covariates[block] = encoded.reshape(len(known), _N_COMPLETIONS, len(columns))
        keep_finite_completions(covariates, row_numbers[incomplete])
        completions = Completions.of(len(numbers), incomplete, columns, covariates)
        completions.keys[incomplete] = [_key(row) for row in numbers[np.ix_(incomplete, ~ignored)]]
        return completions

    def _choose(self, numbers: np.ndarray, nominal: list[bool], ignored: np.ndarray) -> np.ndarray:
        """Return the indices (rows, completions) of the donors for incomplete rows, which are given as `numbers` is."""
        scorers = [Scores.of(column, self.weights, flag) for column, flag in zip(self.numbers.T, nominal, strict=True)]
        variable_of_score = np.repeat(np.arange(len(scorers)), [scorer.table.shape[1] for scorer in scorers])
        of_donors, of_rows = (
            np.hstack([scorer(column) for scorer, column in zip(scorers, np.nan_to_num(table).T, strict=True)])
            for table in (self.numbers, numbers)
        )
        spread = of_donors.std(axis=0).clip(min=1e-9)
        of_rows = (of_rows - of_donors.mean(axis=0)) / spread
        of_donors = standardised(of_donors)
        chosen = np.empty((len(numbers), _N_COMPLETIONS), np.intp)
        patterns, pattern_of_row = np.unique(np.isnan(numbers), axis=0, return_inverse=True)
        for index, is_missing in enumerate(patterns):
            missing = of_donors[:, is_missing[variable_of_score]]
            known = np.flatnonzero(~(is_missing | ignored)[variable_of_score])
            with single_threaded_blas():
                known = known[best_predictors(missing, of_donors[:, known])]
                slopes, intercepts = self._log_likelihood(missing, of_donors[:, known])
            # The donors are sorted by the values that they lend, and then taken at evenly spaced quantiles of their
            # probabilities. That represents the distribution better than a random sample would.
            order = np.lexsort(self.numbers[:, is_missing].T[::-1])
            slopes, intercepts, weights = slopes[:, order], intercepts[order], self.weights[order]
            for row in np.flatnonzero(pattern_of_row.ravel() == index):
                log_likelihood = np.einsum("k,kd->d", of_rows[row, known], slopes) + intercepts
                cumulative = (weights * np.exp(log_likelihood - log_likelihood.max())).cumsum()
                quantiles = (np.arange(_N_COMPLETIONS) + 0.5) / _N_COMPLETIONS * cumulative[-1]
                chosen[row] = order[np.searchsorted(cumulative, quantiles)]
        return chosen

    def _log_likelihood(self, missing: np.ndarray, known: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return slopes (known scores, donors) and intercepts, for the log-likelihood of a row's known scores.

        The arguments are the donors' standardised scores for the columns that the row lacks and has. If the row took
        the values of donor d, its known scores k would have the log-likelihood k @ slopes[:, d] + intercepts[d], apart
        from a term that is equal for all donors.
        """
        shares = self.weights / self.weights.sum()
        predictors = np.c_[np.ones(len(missing)), missing]
        # Each matrix gets a ridge that is worth one training row for each of its columns, against overfitting.
        gram = (predictors.T * shares) @ predictors + np.eye(predictors.shape[1]) / self.n_rows
        expected = predictors @ np.linalg.solve(gram, (predictors.T * shares) @ known)
        residuals = known - expected
        covariance = (residuals.T * shares) @ residuals + np.eye(known.shape[1]) * known.shape[1] / self.n_rows
        slopes = np.linalg.solve(covariance, expected.T)
        return slopes, -np.einsum("dk,kd->d", expected, slopes) / 2


def keep_finite_completions(covariates: np.ndarray, row_numbers: np.ndarray) -> None:
    """Replace each completion whose covariates (rows, completions, columns) are not finite by another of its row's.

    A term such as np.log(a - b) may be undefined for a borrowed value of b. If it is for all, raise a ValueError.
    """
    finite = np.isfinite(covariates).all(axis=2)
    for row in np.flatnonzero(~finite.all(axis=1)):
        if not finite[row].any():
            raise ValueError(
                f"The formula is not finite in row {row_numbers[row]}, whichever of the observed values are imputed "
                "for its missing ones. Fill in that row, or drop it."
            )
        covariates[row] = covariates[row, np.resize(np.flatnonzero(finite[row]), finite.shape[1])]


def _key(row: np.ndarray) -> int:
    """Return a hash of a row's numbers, so that the row's draws do not depend on its place in the table."""
    # Adding zero turns -0.0 into 0.0. Infinity stands for NaN, whose bits vary.
    canonical = np.where(np.isnan(row), np.inf, row + 0.0).astype("<f8")
    return int.from_bytes(blake2b(canonical.tobytes(), digest_size=6).digest())
