"""Finding the covariates that a user's argument names.

A *covariate* is a number that a coefficient multiplies. A *term* is a column of X, or what a formula adds with a plus
sign. A column's *main effect* consists of the terms that use no other column, such as ``age`` and ``I(age ** 2)``.
"""

from collections.abc import Callable
from typing import Any

from .design import Design
from .labels import find_column, listed


def find_covariates(design: Design, argument: str, wanted: Any) -> list[int]:
    """Return the indices of the covariates that a user means by `wanted`.

    That is the name of a coefficient or of a term, or the label or position of a column of X, which stands for its main
    effect. They are tried in that order. `argument` is the name of the argument that gave it, for error messages.
    """
    is_recoded = design.formula is not None or any(term.names != [term.name] for term in design.terms)
    if is_recoded and isinstance(wanted, str):
        if wanted in (names := design.names):
            return [names.index(wanted)]
        if terms := [term for term in design.terms if term.name == wanted]:
            return terms[0].covariates
        if wanted not in design.column_names:
            raise ValueError(
                f"{argument} must name a coefficient or a column of X, got {wanted!r}. The coefficients are "
                f"{listed(names, 30)}."
            )
        wanted = wanted if design.columns and wanted in design.columns else design.column_names.index(wanted)
    position = find_column(argument, wanted, design.columns, design.n_columns)
    if terms := [term for term in design.terms if term.positions == {position}]:
        return [index for term in terms for index in term.covariates]
    for role, labels in (("strata", design.strata), ("frailty", design.groups)):
        if position in labels.positions:
            raise ValueError(
                f"{argument} names {labels.names[labels.positions.index(position)]!r}, which is a label column of "
                f"`{role}`, and so has no coefficient. Leave it out of one of the two."
            )
    raise ValueError(
        f"{argument} names {design.column_names[position]!r}, which has no term to itself in the formula. Add one, "
        f"or name one of the coefficients: {listed(design.names, 30)}."
    )


def entries_by_covariates(entries: Any, find: Callable[[Any], list[int]]) -> list[tuple[list[int], Any]]:
    """Return the items of a user's dict, with each key replaced by the indices of the covariates that `find` gives.

    The items that cover the most covariates come first. So if they are applied in order, an entry for one level of a
    factor overrides an entry for the whole factor.
    """
    return sorted(((find(key), entry) for key, entry in entries.items()), key=lambda item: -len(item[0]))
