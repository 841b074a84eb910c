"""Reading the argument `cure`, which says on which covariates the cured fraction depends.

Most often those are among the covariates of the hazard. Any others are *extra*. The *whole* covariates are the hazard's
followed by the extra ones. A table is encoded and imputed as a whole, and then divided between the hazard and cure.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from .arguments import argument_error
from .coefficients import NamedTerm
from .formula.encoding import Encoding
from .labels import as_column_list, find_column
from .rows import Rows


@dataclass(frozen=True)
class CureCovariates:
    """The covariates of cure. There are none if all subjects share one cured fraction."""

    # Their indices among the whole covariates.
    indices: list[int] = field(default_factory=list)
    # The number of the hazard's covariates, and the names of the extra ones.
    n_hazard: int = 0
    extra_names: list[str] = field(default_factory=list)
    # The encoding of the whole covariates, or None if there are no extra ones.
    encoding: Encoding | None = None

    def names(self, hazard_names: list[str]) -> list[str]:
        whole = hazard_names + self.extra_names
        return [whole[index] for index in self.indices]

    def divided(self, whole: Rows) -> Rows:
        """Return rows with the hazard's covariates, which hold those of cure in their field `cure`."""
        cure = replace(whole.with_covariates(self.indices), background=None)
        return replace(whole.with_covariates(list(range(self.n_hazard))) if self.extra_names else whole, cure=cure)

    def extended(self, hazard: Encoding, other: Encoding) -> "CureCovariates":
        """Return a copy with the covariates of the `other` encoding too. Those that `hazard` lacks are extra."""
        whole, indices = hazard.joined(other)
        extra_names = [name for term in whole.terms[len(hazard.terms) :] for name in term.names]
        return CureCovariates([*self.indices, *indices], self.n_hazard, extra_names, whole if extra_names else None)


def is_cure_model(argument: Any) -> bool:
    """Return whether the argument `cure` asks for a cured fraction, and refuse a value of no allowed form."""
    if argument is None or isinstance(argument, bool | np.bool_):
        return bool(argument)
    if not isinstance(argument, str | list | tuple | np.ndarray | pd.Index):
        raise argument_error("cure", "True, False, a list of columns, or a formula such as 'age + stage'", argument)
    return True


def find_listed(
    argument: Any, terms: list[NamedTerm], columns: list | None, n_columns: int
) -> tuple[list[int], list[int]]:
    """Return the hazard's covariates that a list of columns names, and the positions of the columns that have none.

    An entry is the name of a coefficient, or else a column, which stands for its main effect among the hazard's
    `terms`.
    """
    by_name = {name: [index] for term in terms for name, index in zip(term.names, term.covariates, strict=True)}
    by_name |= {term.name: term.covariates for term in terms}
    indices, without_terms = [], []
    for column in as_column_list(argument, columns):
        if isinstance(column, str) and column in by_name and column not in (columns or []):
            indices += by_name[column]
            continue
        position = find_column("cure", column, columns, n_columns)
        main_effect = [index for term in terms if term.positions == {position} for index in term.covariates]
        indices += main_effect
        without_terms += [] if main_effect else [position]
    return list(dict.fromkeys(indices)), list(dict.fromkeys(without_terms))
