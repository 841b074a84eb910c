"""The Gibbs sampler that imputes the training table's missing values.

A *variable* is a column of X that the model uses, before the formula is applied. A *sweep* draws the parameters of the
survival model, and then each incomplete variable's parameters and missing values. The *candidates* for a missing value
are a few observed values of its variable. The *scores* of the other variables predict it (`_input/normal_scores.py`),
and the *features* (features.py) give the log risks. Rows are *linked* if they must share a value, as one patient's rows
share a sex.
"""

import math
from dataclasses import dataclass

import numpy as np

from .._input.formula.encoding import Encoding
from .._input.normal_scores import Scores, best_predictors
from .._input.outcome import Outcome
from .._input.rows import Rows
from .._input.variables import Values
from .._numerics.blas import single_threaded_blas
from .._numerics.weighted import random_choices
from .._posterior.blocks import memory_blocks
from .column_model import ColumnModel
from .features import Features
from .hazard_model import HazardModel
from .lookup import LookupEncoder

# Successive sweeps are correlated by about the share of values that is missing. Imputations are taken enough sweeps
# apart to bring that correlation down to this. The value gives two sweeps if up to 40% of a column is missing, with
# which the intervals in benchmarks/missing_values.py cover as they should.
_MOST_CORRELATION = 0.17
# However much is missing, imputations are at most this many sweeps apart.
_MOST_SPACING = 12
# The warm-up is this many times as long as that spacing.
_WARMUP_SPACINGS = 4
# A variable counts as a property of the frailty groups if it is constant within each, and if chance alone would make it
# so with less than this probability.
_CHANCE_OF_CONSTANCY = 0.001
# The log-likelihood of an impossible value. It is finite, so that a row whose candidates are all impossible gets one.
_IMPOSSIBLE = -1e200


@dataclass
class _IncompleteVariable:
    """A variable that has missing values, with all that is needed to draw them."""

    index: int
    # The rows whose value is to be drawn. Linked rows have the same entry of `link_codes`, and
    # `first_rows` has one row for each distinct entry.
    rows: np.ndarray
    link_codes: np.ndarray
    first_rows: np.ndarray
    # Each row's weight in the regression of this variable on the others.
    weights: np.ndarray
    model: ColumnModel
    # Indices into the scores of all variables: those of this variable, and those that predict it.
    scores: np.ndarray
    predictors: np.ndarray
    # The indices of the terms that use the variable, and of those terms' covariates and features.
    terms: list[int]
    covariates: list[int]
    features: np.ndarray


class Imputer:
    """The state of the sampler.

    `values` has the variables, with NaN for a missing value. `rows` has the same rows' strata and frailty groups, and
    covariates with any finite stand-in for those that are unknown. `outcomes` has an outcome for each cause of failure.
    """

    def __init__(
        self,
        encoding: Encoding,
        values: Values,
        rows: Rows,
        outcomes: list[Outcome],
        features: Features,
        rng: np.random.Generator,
    ) -> None:
        self._encoding, self._features_of, self._rng = encoding, features, rng
        self._values = values._replace(numbers=values.numbers.copy())
        numbers, weights = self._values.numbers, outcomes[0].weights.astype(float)
        is_missing = np.isnan(numbers)
        self._to_scores = [
            Scores.of(column[~missing], weights[~missing], nominal)
            for column, missing, nominal in zip(numbers.T, is_missing.T, encoding.nominal, strict=True)
        ]
        incomplete = np.flatnonzero(is_missing.any(axis=0)).tolist()
        link_codes = {index: _link_codes(numbers[:, index], rows.groups) for index in incomplete}
        to_draw = {index: _fill_at_random(numbers[:, index], link_codes[index], rng) for index in incomplete}
        self._covariates_of = LookupEncoder(encoding, self._values)
        # The stratum predicts the variables too. So does the time of entry, since the rows that enter late are those
        # that survived until then.
        scores = [to_scores(column) for to_scores, column in zip(self._to_scores, numbers.T, strict=True)]
        for column, nominal in ((rows.strata, True), (outcomes[0].entry, False)):
            if np.ptp(column):
                scores.append(Scores.of(column, weights, nominal)(column))
        self._scores = np.hstack(scores)
        self._variable_of_score = np.repeat(np.arange(len(scores)), [part.shape[1] for part in scores])
        self._features = features(rows.covariates, list(range(rows.covariates.shape[1])))
        self._hazards = [
            HazardModel(y, rows, features.n_periods, self._features.shape[2]) for y in outcomes if y.event.any()
        ]
        with single_threaded_blas():
            self._incomplete = [
                self._incomplete_variable(index, is_missing[:, index], to_draw[index], link_codes[index], weights)
                for index in incomplete
            ]
        for variable in self._incomplete:
            self._set_features(variable, np.flatnonzero(is_missing[:, variable.index]))
        share_missing = max(np.average(missing, weights=weights) for missing in is_missing.T[incomplete])
        self._spacing = min(math.ceil(math.log(_MOST_CORRELATION) / math.log(share_missing)), _MOST_SPACING)

    def imputations(self, n_imputations: int) -> list[np.ndarray]:
        """Return nearly independent imputations, each an array (rows, variables) with no missing value."""
        imputations = []
        with single_threaded_blas():
            for n_spacings in [_WARMUP_SPACINGS] + [1] * (n_imputations - 1):
                for _ in range(n_spacings * self._spacing):
                    self._sweep()
                imputations.append(self._values.numbers.copy())
        return imputations

    def _incomplete_variable(
        self, index: int, unobserved: np.ndarray, to_draw: np.ndarray, link_codes: np.ndarray, weights: np.ndarray
    ) -> _IncompleteVariable:
        """Return what is needed to impute the variable with this index.

        The mask `unobserved` marks the rows that lack the variable. `to_draw` leaves out those of them whose value was
        copied from another row of their frailty group.
        """
        own = np.flatnonzero(self._variable_of_score == index)
        others = np.flatnonzero(self._variable_of_score != index)
        observed_scores = self._scores[~unobserved]
        predictors = others[best_predictors(observed_scores[:, own], observed_scores[:, others])]
        model = ColumnModel(self._values.numbers[~unobserved, index], self._to_scores[index], len(predictors))
        rows = np.flatnonzero(to_draw)
        _, first, code_of_row = np.unique(link_codes[rows], return_index=True, return_inverse=True)
        terms = self._encoding.terms_using([index])
        covariates = self._encoding.covariates_of(terms)
        return _IncompleteVariable(
            index=index,
            rows=rows,
            link_codes=code_of_row,
            first_rows=rows[first],
            # Rows that share a value count as one in the regression.
            weights=weights / np.bincount(link_codes)[link_codes],
            model=model,
            scores=own,
            predictors=predictors,
            terms=terms,
            covariates=covariates,
            features=np.flatnonzero(np.isin(self._features_of.covariate, covariates)),
        )

    def _sweep(self) -> None:
        for hazard in self._hazards:
            hazard.update(self._features, self._rng)
        for variable in self._incomplete:
            if len(variable.rows) and len(variable.scores):
                self._draw_missing_values(variable)

    def _draw_missing_values(self, variable: _IncompleteVariable) -> None:
        """Draw the parameters of the variable's regression, and then choose among the candidates for each value."""
        column, rows, model = self._values.numbers[:, variable.index], variable.rows, variable.model
        predictors = self._scores[:, variable.predictors]
        model.update(column, predictors, variable.weights, self._rng)
        candidates = model.candidates(column[variable.first_rows], self._rng)
        log_weights = model.log_weights(predictors[variable.first_rows]).copy()
        # A candidate takes a copy of its row, and about four temporary copies of its features.
        values_a_row = candidates.shape[1] * (self._values.numbers.shape[1] + 4 * len(variable.features))
        for block in memory_blocks(len(rows), values_a_row * self._features_of.n_periods):
            link_codes = variable.link_codes[block]
            np.add.at(log_weights, link_codes, self._log_likelihood(variable, rows[block], candidates[link_codes]))
        column[rows] = candidates[np.arange(len(candidates)), random_choices(log_weights, self._rng)][
            variable.link_codes
        ]
        self._scores[rows[:, None], variable.scores] = self._to_scores[variable.index](column[rows])
        self._set_features(variable, rows)

    def _log_likelihood(self, variable: _IncompleteVariable, rows: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        """Return the log-likelihood of each row's outcome with each of its `candidates` (rows, candidates).

        It is next to minus infinity for a candidate that makes the formula infinite or undefined.
        """
        numbers = np.repeat(self._values.numbers[rows], candidates.shape[1], axis=0)
        numbers[:, variable.index] = candidates.ravel()
        features, is_finite = self._encode(variable, numbers)
        total = np.where(is_finite, 0.0, _IMPOSSIBLE).reshape(candidates.shape)
        present = self._features[:, rows]
        for hazard in self._hazards:
            coef = hazard.coef[variable.features]
            of_other_features = present @ hazard.coef - present[:, :, variable.features] @ coef
            log_risks = of_other_features[:, :, None] + (features @ coef).reshape(-1, *candidates.shape)
            total += hazard.log_likelihood(rows, log_risks)
        return total

    def _set_features(self, variable: _IncompleteVariable, rows: np.ndarray) -> None:
        """Bring the features that depend on the variable up to date in these rows."""
        self._features[:, rows[:, None], variable.features] = self._encode(variable, self._values.numbers[rows])[0]

    def _encode(self, variable: _IncompleteVariable, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the features (periods, rows, features) that depend on the variable, and a mask of the finite rows.

        `numbers` has all the variables of the rows. A row in which the formula is not finite gets features of zero.
        """
        covariates = self._covariates_of(numbers, variable.terms)
        if np.isfinite(covariates).all():
            return self._features_of(covariates, variable.covariates), np.ones(len(numbers), bool)
        is_finite = np.isfinite(covariates).all(axis=1)
        covariates[~is_finite] = 0
        return self._features_of(covariates, variable.covariates) * is_finite[:, None], is_finite


def _link_codes(column: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Return a code for each row, which is equal for rows that are linked in this column.

    The codes are the frailty groups if the column is a property of those, as a patient's sex is in a table of recurrent
    events. Otherwise each row has its own.
    """
    if groups.min() >= 0:
        observed = ~np.isnan(column)
        counts = np.bincount(groups[observed])
        is_constant = len(np.unique(np.c_[groups, column][observed], axis=0)) == np.count_nonzero(counts)
        shares = np.unique(column[observed], return_counts=True)[1] / observed.sum()
        # Two random values agree with the probability shares @ shares, and all but a group's first must agree with it.
        chance = (shares @ shares) ** (observed.sum() - np.count_nonzero(counts))
        if is_constant and chance < _CHANCE_OF_CONSTANCY:
            return groups
    return np.arange(len(column))


def _fill_at_random(column: np.ndarray, link_codes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Fill in a column in place, with the value of a linked row, or else with a random observed value.

    Return a mask of the rows that got a random value.
    """
    observed = ~np.isnan(column)
    by_code = rng.choice(column[observed], link_codes.max() + 1)
    by_code[link_codes[observed]] = column[observed]
    column[:] = by_code[link_codes]
    return ~np.isin(link_codes, link_codes[observed])
