"""The Gibbs sampler that imputes the training table's missing values.

A *variable* is a column of X that the model uses, before the formula is applied. A *sweep* draws the parameters of the
survival model, and then each incomplete variable's parameters and missing values. The *candidates* for a missing value
are a few values that its variable's regression proposes. The *predictors* (`_input/predictors.py`) say which candidates
suit the row's other columns, and the *features* (features.py) give the log risks, which say which suit its outcome.
"""

import math
from typing import NamedTuple

import numpy as np

from .._input.formula.encoding import Encoding
from .._input.outcome import Outcome
from .._input.predictors import Predictors
from .._input.rows import Rows
from .._input.variables import Values
from .._numerics.blas import single_threaded_blas
from .._numerics.weighted import random_choices
from .._posterior.blocks import memory_blocks
from .features import MOST_COVARIATES, Features
from .hazard_model import HazardModel
from .lookup import LookupEncoder
from .variable import IncompleteVariable

# Successive sweeps are correlated by about the share of values that is missing. Imputations are taken enough sweeps
# apart to bring that correlation down to this. The value gives two sweeps if up to 40% of a column is missing, with
# which the intervals in benchmarks/missing_values.py cover as they should.
_MOST_CORRELATION = 0.17
# However much is missing, imputations are at most this many sweeps apart.
_MOST_SPACING = 12
# The warm-up is this many times as long as that spacing.
_WARMUP_SPACINGS = 4
# The log-likelihood of an impossible value. It is finite, so that a row whose candidates are all impossible gets one.
_IMPOSSIBLE = -1e200
# `shift_of_log_risk` is zero unless the shift is this many standard errors from zero.
_ERRORS_BY_CHANCE = 3
# If the incomplete variables are too many for each to get a regression, this many get one.
_N_MODELLED_AMONG_MANY = 50


class _Dependents(NamedTuple):
    """The indices of what has to be brought up to date when one variable changes."""

    terms: list[int]
    covariates: list[int]
    features: np.ndarray
    # The predictors of other variables that are made from this one.
    predictors: np.ndarray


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
        self._features_of, self._rng = features, rng
        self._weights = outcomes[0].weights.astype(float)
        # The time of entry predicts the variables too, since the rows that enter late are those that survived until
        # then.
        self._numbers = numbers = np.c_[values.numbers, rows.strata, rows.groups, outcomes[0].entry]
        self._n_variables, nominal = len(encoding.variables), [*encoding.nominal, True, True, False]
        incomplete = np.flatnonzero(np.isnan(numbers).any(axis=0)).tolist()
        incomplete, others = _modelled_and_others(incomplete, encoding, features)
        self._unmodelled = {index: np.isnan(numbers[:, index]) for index in others}
        self._draw_unmodelled()
        self._variables = [IncompleteVariable(numbers, index, self._weights, rng) for index in incomplete]
        self._covariates_of = LookupEncoder(encoding, values._replace(numbers=numbers))
        with single_threaded_blas():
            self._predictors_of = Predictors(encoding, self._covariates_of, numbers, nominal)
            self._predictors = self._predictors_of(numbers)
            for variable in self._variables:
                is_in_code = any(part.code and variable.index in part.variables for part in encoding.parts)
                variable.choose_model(self._predictors_of, self._predictors, numbers, nominal, is_in_code)
        self._dependents = {index: self._dependents_of(index, encoding) for index in incomplete}
        self._features = features(rows.covariates, list(range(rows.covariates.shape[1])))
        for variable in self._variables:
            self._bring_up_to_date(variable, np.flatnonzero(~variable.is_observed))
        self._hazards = [
            HazardModel(y, rows, features.n_periods, self._features.shape[2]) for y in outcomes if y.event.any()
        ]
        share_missing = max(np.average(~variable.is_observed, weights=self._weights) for variable in self._variables)
        self._spacing = min(math.ceil(math.log(_MOST_CORRELATION) / math.log(share_missing)), _MOST_SPACING)

    def imputations(self, n_imputations: int) -> list[np.ndarray]:
        """Return nearly independent imputations, each an array (rows, variables) with no missing value."""
        imputations = []
        with single_threaded_blas():
            for n_spacings in [_WARMUP_SPACINGS] + [1] * (n_imputations - 1):
                for _ in range(n_spacings * self._spacing):
                    self._sweep()
                self._draw_unmodelled()
                imputations.append(self._numbers[:, : self._n_variables].copy())
        return imputations

    def shift_of_log_risk(self) -> float:
        """Return how much higher the table's mean log risk is than if the values were imputed without the outcomes.

        That is zero unless whether a value is missing depends on the outcome. The first cause of failure is used.
        """
        shifts = np.zeros(len(self._numbers))
        with single_threaded_blas():
            for variable in self._variables_to_draw if self._hazards else []:
                rows, features = variable.rows, self._dependents[variable.index].features
                candidates, log_weights = self._candidates(
                    variable, variable.regressors(self._predictors, self._numbers)
                )
                numbers = self._numbers[rows]
                numbers[:, variable.index] = self._choose(variable, candidates, log_weights)
                change = self._features[:, rows[:, None], features] - self._encode(variable, numbers)[0]
                shifts[rows] += change.mean(axis=0) @ self._hazards[0].coef[features]
        terms = shifts * self._weights / self._weights.sum()
        return float(terms.sum()) if abs(terms.sum()) > _ERRORS_BY_CHANCE * np.sqrt((terms**2).sum()) else 0.0

    @property
    def _variables_to_draw(self) -> list[IncompleteVariable]:
        return [variable for variable in self._variables if len(variable.rows) and variable.model.has_choice]

    def _dependents_of(self, index: int, encoding: Encoding) -> _Dependents:
        terms = encoding.terms_using([index])
        covariates = encoding.covariates_of(terms)
        in_use = np.concatenate([variable.predictors for variable in self._variables])
        unaffected = self._predictors_of.made_from(set(range(self._numbers.shape[1])) - {index})
        features = np.flatnonzero(np.isin(self._features_of.covariate, covariates))
        return _Dependents(terms, covariates, features, np.setdiff1d(in_use, unaffected))

    def _draw_unmodelled(self) -> None:
        """Give each missing value of a variable without a regression a random one of the variable's observed values."""
        for index, is_missing in self._unmodelled.items():
            column, weights = self._numbers[:, index], self._weights[~is_missing]
            column[is_missing] = self._rng.choice(column[~is_missing], is_missing.sum(), p=weights / weights.sum())

    def _sweep(self) -> None:
        for hazard in self._hazards:
            hazard.update(self._features, self._rng)
        for variable in self._variables_to_draw:
            self._draw_missing_values(variable)

    def _draw_missing_values(self, variable: IncompleteVariable) -> None:
        """Draw the parameters of the variable's regression, and then choose among the candidates for each value."""
        column, rows = self._numbers[:, variable.index], variable.rows
        regressors = variable.regressors(self._predictors, self._numbers)
        variable.model.update(column, regressors, variable.weights, self._rng)
        candidates, log_weights = self._candidates(variable, regressors)
        # A candidate takes a copy of its row, and about four temporary copies of its features.
        values_a_candidate = self._numbers.shape[1] + 4 * len(self._dependents[variable.index].features)
        for block in memory_blocks(len(rows), candidates.shape[1] * values_a_candidate * self._features_of.n_periods):
            link_codes = variable.link_codes[block]
            np.add.at(log_weights, link_codes, self._log_likelihood(variable, rows[block], candidates[link_codes]))
        column[rows] = self._choose(variable, candidates, log_weights)
        self._bring_up_to_date(variable, rows)

    def _candidates(self, variable: IncompleteVariable, regressors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the candidates (values to draw, candidates), and their log probabilities given the other columns."""
        rows = variable.first_rows
        return variable.model.candidates(self._numbers[rows, variable.index], regressors[rows], self._rng)

    def _choose(self, variable: IncompleteVariable, candidates: np.ndarray, log_weights: np.ndarray) -> np.ndarray:
        """Return a random candidate for each of the variable's rows to draw. Linked rows get the same one."""
        return candidates[np.arange(len(candidates)), random_choices(log_weights, self._rng)][variable.link_codes]

    def _log_likelihood(self, variable: IncompleteVariable, rows: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        """Return the log-likelihood of each row's outcome with each of its `candidates` (rows, candidates).

        It is next to minus infinity for a candidate that makes the formula infinite or undefined.
        """
        numbers = np.repeat(self._numbers[rows], candidates.shape[1], axis=0)
        numbers[:, variable.index] = candidates.ravel()
        features, is_finite = self._encode(variable, numbers)
        total = np.where(is_finite, 0.0, _IMPOSSIBLE).reshape(candidates.shape)
        present, changing = self._features[:, rows], self._dependents[variable.index].features
        for hazard in self._hazards:
            of_other_features = present @ hazard.coef - present[:, :, changing] @ hazard.coef[changing]
            of_candidates = (features @ hazard.coef[changing]).reshape(-1, *candidates.shape)
            total += hazard.log_likelihood(rows, of_other_features[:, :, None] + of_candidates)
        return total

    def _bring_up_to_date(self, variable: IncompleteVariable, rows: np.ndarray) -> None:
        """Compute the features and the predictors that depend on the variable anew, in these rows."""
        dependents, numbers = self._dependents[variable.index], self._numbers[rows]
        self._features[:, rows[:, None], dependents.features] = self._encode(variable, numbers)[0]
        if len(dependents.predictors):
            self._predictors[rows[:, None], dependents.predictors] = self._predictors_of(numbers, dependents.predictors)

    def _encode(self, variable: IncompleteVariable, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the features (periods, rows, features) that depend on the variable, and a mask of the finite rows.

        `numbers` has all the variables of the rows. A row in which the formula is not finite gets features of zero.
        """
        dependents = self._dependents[variable.index]
        covariates = self._covariates_of(numbers, dependents.terms)
        if np.isfinite(covariates).all():
            return self._features_of(covariates, dependents.covariates), np.ones(len(numbers), bool)
        is_finite = np.isfinite(covariates).all(axis=1)
        covariates[~is_finite] = 0
        return self._features_of(covariates, dependents.covariates) * is_finite[:, None], is_finite


def _modelled_and_others(incomplete: list[int], encoding: Encoding, features: Features) -> tuple[list[int], list[int]]:
    """Divide the indices of the incomplete variables into those that get a regression, and the rest.

    All get one, unless they are too many, as in a table of genes with scattered gaps. Then those get one whose
    covariates are most strongly associated with the outcome.
    """
    if len(incomplete) <= MOST_COVARIATES:
        return incomplete, []
    strengths = dict.fromkeys(incomplete, 0.0)
    for variables, covariates in zip(encoding.variables_by_term, encoding.covariates_by_term, strict=True):
        for index in strengths.keys() & variables:
            strengths[index] = features.strengths[covariates].max(initial=strengths[index])
    ranked = sorted(incomplete, key=lambda index: -strengths[index])
    return sorted(ranked[:_N_MODELLED_AMONG_MANY]), ranked[_N_MODELLED_AMONG_MANY:]
