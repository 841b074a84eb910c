"""The names of a model's coefficients, and the terms that they belong to.

A *term* is what a formula adds with a plus sign, such as ``C(stage)`` or ``sex:age``. Without a formula, each column of
X is a term. A term has one or more *covariates*, each with a coefficient.
"""

import re
from typing import NamedTuple

from .formula.encoding import Encoding


class NamedTerm(NamedTuple):
    """A term as tables and arguments refer to it."""

    name: str
    # The indices of the term's covariates, and their names.
    covariates: list[int]
    names: list[str]
    # The positions in X of the columns that the term uses.
    positions: set[int]
    # The names of the things that the term multiplies: two for ``sex:age``, and one for most terms.
    parts: list[str]
    # For a factor that is coded by indicators: its reference level, and then the level of each covariate.
    levels: list | None = None
    # Whether the term has a spline or a polynomial, whose covariates mean nothing one by one.
    is_basis: bool = False

    @property
    def is_interaction(self) -> bool:
        return len(self.parts) > 1

    @property
    def label(self) -> str:
        """The term's name for a figure, in which ``C(stage, contr.treatment(4))`` is just "stage"."""
        match = re.fullmatch(r"C\((?:`([^`]*)`|([\w.]+))(?:,.*)?\)", self.name)
        return (match[1] or match[2]) if match else self.name

    @property
    def is_plain(self) -> bool:
        return not (self.is_basis or self.is_interaction)


def terms_of_columns(names: dict[int, str]) -> list[NamedTerm]:
    """Return the terms of a table of numbers. `names` has the name of each covariate, by its position in X."""
    return [
        NamedTerm(name, [index], [name], {position}, [name]) for index, (position, name) in enumerate(names.items())
    ]


def terms_of_encoding(encoding: Encoding, column_names: list[str]) -> list[NamedTerm]:
    """Return the terms of a table with factors or a formula. `column_names` has the name of each column of X."""
    named = []
    for term, covariates, used in zip(
        encoding.terms, encoding.covariates_by_term, encoding.variables_by_term, strict=True
    ):
        positions = {encoding.variables[index].position for index in used}
        name, names = term.name, term.names
        if encoding.formula is None:
            # A pipeline may supply the columns' names only after the fit.
            name = column_names[min(positions)]
            names = [name + old.removeprefix(term.name) for old in names]
        is_basis = any(encoding.parts[part].width > 1 for part in term.parts)
        parts = [name] if len(term.parts) == 1 else [encoding.parts[part].name for part in term.parts]
        levels = term.reference_and_levels(encoding.parts)
        named.append(NamedTerm(name, covariates, names, positions, parts, levels, is_basis))
    return named
