"""The terms of a formula, and how each term's covariates are made from its parts.

A *part* is one of the things that a term multiplies, such as ``sex`` or ``np.log(bili)``. A factor's *coding* is a
matrix with a row for each level and a column for each covariate. By default it has an indicator of each level but the
first, which is the *reference level*.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from formulaic import ModelSpec, SimpleFormula
from formulaic.errors import FormulaicError
from formulaic.parser.types import Factor, Term

from .parts import Part

# Factors, splines and interactions may add at most this many covariates, beyond one for each variable.
_MOST_ADDED_COVARIATES = 2000


@dataclass(frozen=True)
class FormulaTerm:
    """One term of a formula, such as ``age``, ``C(stage)`` or ``sex:np.log(bili)``."""

    name: str
    # The names of the term's covariates, which are also those of their coefficients.
    names: list[str]
    # The indices of the term's parts.
    parts: list[int]
    # The covariates come in blocks. Most terms have one, but ``sex:arm`` without its main effects has one for `arm`,
    # and one for `sex` within each arm. A block lists pairs of a part's index and that part's coding, and has every
    # product of one coded column from each pair. For a part of numbers, the coding is a list of the columns to use.
    blocks: list[list[tuple[int, Any]]]
    # A number by which the formula multiplies the term, such as the 2 in ``2:age``.
    scale: float = 1.0

    @classmethod
    def of_column(cls, index: int, part: Part) -> "FormulaTerm":
        """Return the term that a column has without a formula. Its names are those that formulaic would give."""
        if part.levels is None:
            return cls(part.name, [part.name], [index], [[(index, [0])]])
        names = [f"{part.name}[T.{level}]" for level in part.levels[1:]]
        return cls(part.name, names, [index], [[(index, np.eye(len(part.levels))[:, 1:])]])

    def covariates(self, parts: tuple[Part, ...], evaluated: dict[int, np.ndarray]) -> list[np.ndarray]:
        """Return an array (rows, covariates) for each block. `evaluated` has the values of the parts, by index."""
        arrays = []
        for block in self.blocks:
            product = np.full((1, 1), self.scale)
            for index, coding in block:
                columns = _coded(parts[index], evaluated[index], coding)
                # As in formulaic, the columns of the earlier part change faster.
                product = (columns[:, :, None] * product[:, None, :]).reshape(len(columns), -1)
            arrays.append(product)
        return arrays

    def reference_and_levels(self, parts: tuple[Part, ...]) -> list | None:
        """For a single factor coded by indicators, return its levels with the reference first. Otherwise None."""
        if len(self.parts) > 1 or (levels := parts[self.parts[0]].levels) is None or not self.names:
            return None
        ((_, coding),) = self.blocks[0]
        # The reference level has a row of zeros, and each other level has a one in its covariate's column.
        order = [int(coding.any(axis=1).argmin()), *coding.argmax(axis=0)]
        is_by_indicators = np.array_equal(self.scale * coding[order], np.eye(len(levels))[:, 1:])
        return [levels[code] for code in order] if is_by_indicators else None


def terms_of_formula(parsed_terms: list[Term], parts: tuple[Part, ...], examples: list[Any]) -> tuple[FormulaTerm, ...]:
    """Return a formula's terms, coded and named by formulaic. `examples` has a row of each part's values.

    Formulaic is given an intercept, which is then dropped. Without one it would give the first factor a coefficient for
    every level, although the baseline hazard already stands for the reference level.
    """
    index_of = {part.name: index for index, part in enumerate(parts)}
    # The parts have been evaluated already, so formulaic looks them up by name.
    terms = [Term([Factor("1", eval_method="literal")])] + [
        Term([Factor(part.expr, eval_method="lookup") if part.expr in index_of else part for part in term.factors])
        for term in parsed_terms
    ]
    try:
        spec = ModelSpec(SimpleFormula(terms), na_action="ignore", output="numpy")
        with np.errstate(all="ignore"):
            matrix = spec.get_model_matrix(pd.DataFrame(index=[0]), context=dict(zip(index_of, examples, strict=True)))
    except (FormulaicError, ValueError, TypeError) as error:
        factors = "; ".join(f"{part.name} has {part.levels}" for part in parts if part.levels and part.code)
        raise ValueError(f"The formula's factors cannot be coded: {error} Of the levels, {factors}.") from error
    spec = matrix.model_spec

    def coding(scoped: Any) -> tuple[int, Any]:
        """Return the index and the coding of a part, which formulaic may have reduced by one column."""
        index = index_of[scoped.factor.expr]
        if parts[index].levels is None:
            return index, list(range(parts[index].width))[1 if scoped.reduced else 0 :]
        contrasts = spec.factor_contrasts[scoped.factor.factor]
        return index, np.array(contrasts.get_coding_matrix(reduced_rank=scoped.reduced), float)

    return tuple(
        FormulaTerm(
            ":".join(part.expr for part in term.factors),
            list(names),
            [index_of[part.expr] for part in term.factors if part.expr in index_of],
            [[*map(coding, block.factors)] for block in blocks],
            math.prod(float(part.expr) for part in term.factors if part.expr not in index_of),
        )
        for term, blocks, names in spec.structure[1:]
    )


def check_size(parts_by_term: list[list[Part]], n_variables: int) -> None:
    """Raise a ValueError if terms with these parts would have too many covariates, before any of them is made."""
    sizes = [
        math.prod(part.width if part.levels is None else len(part.levels) for part in parts) for parts in parts_by_term
    ]
    if sum(sizes) > n_variables + _MOST_ADDED_COVARIATES:
        largest = ":".join(part.name for part in parts_by_term[int(np.argmax(sizes))])
        raise ValueError(
            f"The factors and interactions would give about {sum(sizes):,} coefficients, and the limit is "
            f"{_MOST_ADDED_COVARIATES:,} more than the columns used. The largest term is {largest!r}, with "
            f"{max(sizes):,}. Leave out some terms, merge levels, or pass a factor as `frailty`."
        )


def _coded(part: Part, values: np.ndarray, coding: Any) -> np.ndarray:
    """Return the columns that a part contributes to a product, from its `values` as `Part.evaluate` gives them."""
    if part.levels is None:
        return values[:, coding]
    # Two rows are added to the coding. A level that `fit` did not see gets the average of the training subjects, and a
    # missing level gets NaN.
    average = np.einsum("l,lc->c", part.shares, coding)
    rows = np.where(np.isnan(values[:, 0]), len(coding) + 1, np.minimum(values[:, 0], len(coding)))
    return np.vstack([coding, average, average * np.nan])[rows.astype(np.intp)]
