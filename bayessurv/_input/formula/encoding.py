"""The fitted map from the columns of ``X`` to the covariates, with or without a formula.

A *variable* is a column of X that the model uses. A *term*, such as ``sex:np.log(bili)``, is a product of *parts*, and
gives one or more *covariates*, which each have a coefficient. Without a formula, each variable is one part and one
term. An argument `row_numbers` has the position of each row in the user's table, for messages.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._warnings import warn
from ..columns import rug
from ..covariates import refuse_empty_columns, refuse_infinite
from ..labels import listed
from ..variables import Values, Variable, learn_variables, read_values
from .parsing import Expression, ParsedFormula, parse_formula
from .parts import Part
from .terms import FormulaTerm, check_size, terms_of_formula


@dataclass(frozen=True)
class Encoding:
    """Turns the variables into the covariates, in the way that it learned from the training table."""

    # The formula as the user wrote it, or None.
    formula: str | None
    variables: tuple[Variable, ...]
    parts: tuple[Part, ...]
    terms: tuple[FormulaTerm, ...]
    # Whether each variable's values are unordered labels: it is a factor, or the formula passes it to `C`.
    nominal: list[bool]
    # For each variable that is in a spline or a polynomial, by its index: the median, and values for a plot's rug.
    rugs: dict[int, tuple[float, np.ndarray]]

    @classmethod
    def learn(
        cls, formula: Any, table: pd.DataFrame, names: list[str], label_positions: list[int], weights: np.ndarray
    ) -> "Encoding":
        """Return the encoding of a training table, given the `names` of its columns and the `weights` of its rows.

        The columns at `label_positions` hold the strata and frailty groups, and are used only if a formula names them.
        """
        if formula is None:
            parsed = ParsedFormula([], {})
            used = {position: name for position, name in enumerate(names) if position not in label_positions}
            parts = [Part(name, [index]) for index, name in enumerate(used.values())]
        else:
            parsed = parse_formula(formula, names, [names[position] for position in label_positions])
            used, parts = _variables_and_parts(parsed.expressions, names)
        variables = learn_variables(table, used, parsed.declared_factors)
        values = read_values(table, variables)
        refuse_empty_columns(values.numbers, list(used.values()))
        refuse_infinite(values.numbers, list(used.values()))
        # Without a formula, a column of numbers has nothing to learn.
        learned = [
            (part, None) if formula is None and not variables[index].is_factor else part.learned(values, weights)
            for index, part in enumerate(parts)
        ]
        fitted = tuple(part for part, _ in learned)
        if formula is None:
            check_size([[part] for part in fitted], len(variables))
            terms = tuple(FormulaTerm.of_column(index, part) for index, part in enumerate(fitted))
        else:
            by_name = {part.name: part for part in fitted}
            by_term = [[by_name[part.expr] for part in term.factors if part.expr in by_name] for term in parsed.terms]
            check_size(by_term, len(variables))
            terms = terms_of_formula(parsed.terms, fitted, [example for _, example in learned])
        declared = parsed.declared_factors
        nominal = [variable.is_factor or variable.name in declared for variable in variables]
        curved = [part.variables[0] for part in fitted if part.width > 1 and len(part.variables) == 1]
        columns = {index: values.numbers[:, index] for index in curved if not nominal[index]}
        rugs = {index: (float(np.nanmedian(column)), rug(column)) for index, column in columns.items()}
        return cls(formula, variables, fitted, terms, nominal, rugs)

    def joined(self, other: "Encoding") -> tuple["Encoding", list[int]]:
        """Return this encoding followed by the terms of `other` that it lacks, and the indices of `other`'s covariates.

        Both must have been learned from one table.
        """
        variables = [*self.variables, *(variable for variable in other.variables if variable not in self.variables)]
        parts, terms, term_indices = list(self.parts), list(self.terms), []
        for term in other.terms:
            names = [known.names for known in terms]
            term_indices.append(names.index(term.names) if term.names in names else len(terms))
            if term.names not in names:
                new_index = {old: len(parts) + place for place, old in enumerate(term.parts)}
                for part in (other.parts[old] for old in term.parts):
                    parts.append(replace(part, variables=[variables.index(other.variables[v]) for v in part.variables]))
                blocks = [[(new_index[old], coding) for old, coding in block] for block in term.blocks]
                terms.append(replace(term, parts=list(new_index.values()), blocks=blocks))
        added = [other.nominal[other.variables.index(variable)] for variable in variables[len(self.variables) :]]
        whole = Encoding(self.formula, tuple(variables), tuple(parts), tuple(terms), self.nominal + added, self.rugs)
        return whole, whole.covariates_of(term_indices)

    @cached_property
    def covariates_by_term(self) -> list[list[int]]:
        """The indices of each term's covariates."""
        ends = np.cumsum([len(term.names) for term in self.terms], dtype=int).tolist()
        return [list(range(end - len(term.names), end)) for term, end in zip(self.terms, ends, strict=True)]

    @cached_property
    def variables_by_term(self) -> list[set[int]]:
        """The indices of the variables that each term uses."""
        return [{index for part in term.parts for index in self.parts[part].variables} for term in self.terms]

    def terms_using(self, variables: Any) -> list[int]:
        """Return the indices of the terms that use any of the `variables`, which are given by their indices."""
        wanted = set(variables)
        return [index for index, used in enumerate(self.variables_by_term) if used & wanted]

    def covariates_of(self, terms: list[int]) -> list[int]:
        """Return the indices of the covariates of the terms with these indices."""
        return [covariate for term in terms for covariate in self.covariates_by_term[term]]

    def encode(self, values: Values, terms: list[int], evaluated: dict[int, np.ndarray] | None = None) -> np.ndarray:
        """Return the covariates of the terms with these indices, as an array (rows, covariates), without any checks.

        `evaluated` has the values of any parts that the caller already knows, by the parts' indices.
        """
        evaluated = evaluated or {}
        needed = {part for term in terms for part in self.terms[term].parts} - evaluated.keys()
        evaluated = evaluated | {part: self.parts[part].evaluate(values)[0] for part in needed}
        with np.errstate(invalid="ignore", over="ignore"):
            blocks = [block for term in terms for block in self.terms[term].covariates(self.parts, evaluated)]
        return np.ascontiguousarray(np.hstack([np.empty((len(values.numbers), 0)), *blocks]))

    def main_effect(self, variable: int, numbers: np.ndarray) -> tuple[list[int], np.ndarray]:
        """Return the indices of the covariates that depend on one variable alone, and their values at its `numbers`."""
        terms = [index for index, used in enumerate(self.variables_by_term) if used == {variable}]
        values = Values(np.repeat(numbers[:, None], len(self.variables), axis=1), self.variables)
        return self.covariates_of(terms), self.encode(values, terms)

    def encode_checked(self, values: Values, row_numbers: np.ndarray) -> np.ndarray:
        """Return all the covariates, as an array (rows, covariates) with NaN where one depends on a missing value.

        Warn of levels that `fit` did not see, and raise a ValueError for a term that is not finite.
        """
        evaluated = {}
        warned: set[int] = set()
        for index, part in enumerate(self.parts):
            evaluated[index], unseen = part.evaluate(values)
            if unseen:
                warned |= set(part.variables)
                warn(
                    f"{part.name!r} has levels that `fit` did not see: {listed(unseen)}. Their rows count as an "
                    f"average of the known levels, which are {listed(part.levels or [])}."
                )
        self._warn_of_levels_inside_terms(values, warned)
        covariates = self.encode(values, list(range(len(self.terms))), evaluated)
        if not (finite := np.isfinite(covariates)).all():
            for term, used, columns in zip(self.terms, self.variables_by_term, self.covariates_by_term, strict=True):
                is_known = ~np.isnan(values.numbers[:, sorted(used)]).any(axis=1)
                if len(rows := np.flatnonzero(is_known & ~finite[:, columns].all(axis=1))):
                    raise _not_finite(term, values, sorted(used), rows, row_numbers)
        return covariates

    def refuse_new_levels(self, values: Values) -> None:
        """Raise a ValueError if a factor has a level that the training table lacked."""
        found = [(part.name, part.levels, part.evaluate(values)[1]) for part in self.parts]
        found += [
            (fitted.name, fitted.levels, variable.levels[len(fitted.levels) :])
            for fitted, variable in zip(self.variables, values.variables, strict=True)
        ]
        for name, levels, unseen in found:
            if unseen:
                raise ValueError(
                    f"{name!r} has levels that X lacks: {listed(unseen)}. Use one of {listed(levels or [])}."
                )

    def _warn_of_levels_inside_terms(self, values: Values, warned: set[int]) -> None:
        """Warn of new levels in factors that only enter code, as in ``I(sex == "m")``. The `warned` are skipped."""
        for index, (fitted, found) in enumerate(zip(self.variables, values.variables, strict=True)):
            if index not in warned and (unseen := found.levels[len(fitted.levels) :]):
                warn(
                    f"{fitted.name!r} has levels that `fit` did not see: {listed(unseen)}. The formula is applied to "
                    f"them as they stand. The known levels are {listed(fitted.levels)}."
                )


def _variables_and_parts(expressions: dict[str, Expression], names: list[str]) -> tuple[dict[int, str], list[Part]]:
    """Return the names of the columns that a formula uses, by their positions in X, and the formula's parts."""
    used = list(dict.fromkeys(column for expression in expressions.values() for column in expression.columns))
    parts = [Part(name, [*map(used.index, columns)], code) for name, (columns, code) in expressions.items()]
    return {names.index(column): column for column in used}, parts


def _not_finite(
    term: FormulaTerm, values: Values, variables: list[int], rows: np.ndarray, row_numbers: np.ndarray
) -> ValueError:
    """Return the error for a term that is infinite or undefined in these `rows`, with its `variables` in the first."""
    first = values.numbers[rows[:1]]
    shown = [
        f"{values.variables[index].name} is {values.variables[index].series(first[:, index]).tolist()[0]!r}"
        for index in variables
    ]
    others = f", and likewise in {len(rows) - 1:,} more" if len(rows) > 1 else ""
    return ValueError(
        f"The formula's term {term.name!r} is not finite in row {row_numbers[rows[0]]}, where {' and '.join(shown)}"
        f"{others}. Correct those values, or change the term: np.log1p takes a zero, and pd.cut needs bounds that "
        "hold every value."
    )
