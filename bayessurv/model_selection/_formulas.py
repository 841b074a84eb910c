"""Giving the Cox model of `compare` the terms of the user's formulas.

A table that is passed with a formula usually has other columns too, such as the outcome itself. Cox's model must not
see those. And it would be handicapped if it got `bili` where the user's models get ``np.log(bili)``.
"""

from collections.abc import Iterable, Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

from .._input.formula.encoding import Encoding
from .._input.formula.parsing import parse_formula
from .._input.variables import read_values
from .._wrappers import parts_of
from ..models._base import SurvivalModel
from ._cox_table import plain_table


def joint_formula(models: Iterable[Any], names: list[str], label_columns: set[int]) -> str | None:
    """Return a formula with the terms of all the models, whose table has columns with these `names`.

    Return None if any of this package's estimators has no formula, and so uses all the columns. `label_columns` has the
    positions of the columns of strata and frailty groups.
    """
    formulas = [formula for model in models for formula in _formulas_of(model)]
    if None in formulas:
        return None
    valid = []
    for formula in formulas:
        try:
            parse_formula(formula, names, [names[position] for position in label_columns])
        except ValueError:
            # Either that model fails too, or its formula is about columns that a pipeline makes.
            continue
        valid.append(f"({formula.strip().removeprefix('~')})")
    return " + ".join(dict.fromkeys(valid)) or None


class FormulaColumns(BaseEstimator):
    """A transformer from the user's table to a formula's covariates, followed by the `label_columns` as text.

    A missing number is replaced by the training median, and a missing label by the commonest one.
    """

    def __init__(self, formula: str, names: list[str], label_columns: list[int]) -> None:
        self.formula, self.names, self.label_columns = formula, names, label_columns

    def fit(self, X: pd.DataFrame, y: Any = None) -> Self:
        self.encoding_ = Encoding.learn(self.formula, X, self.names, self.label_columns, np.ones(len(X)))
        columns = pd.DataFrame(read_values(X, self.encoding_.variables).numbers).items()
        self.fillers_ = [
            column.mode()[0] if nominal else column.median()
            for (_, column), nominal in zip(columns, self.encoding_.nominal, strict=True)
        ]
        return self

    def transform(self, X: pd.DataFrame) -> pd.DataFrame:
        values = read_values(X, self.encoding_.variables)
        filled = values._replace(numbers=np.where(np.isnan(values.numbers), self.fillers_, values.numbers))
        covariates = pd.DataFrame(self.encoding_.encode(filled, list(range(len(self.encoding_.terms)))))
        labels = [X.iloc[:, position].reset_index(drop=True) for position in self.label_columns]
        table = pd.concat([covariates, *labels], axis=1)
        return plain_table(table, range(covariates.shape[1], table.shape[1]))


def _formulas_of(model: Any) -> list[Any]:
    """Return the formulas of this package's estimators in a model, or those that a search over them tries."""
    estimators = parts_of(model)
    grids = [
        getattr(estimator, name, None) for estimator in estimators for name in ("param_grid", "param_distributions")
    ]
    grids = [grid for entry in grids for grid in (entry if isinstance(entry, list) else [entry])]
    searched = [
        formula
        for grid in grids
        if isinstance(grid, Mapping)
        for name, formulas in grid.items()
        if name.rpartition("__")[2] == "formula"
        for formula in formulas
    ]
    return searched or [estimator.formula for estimator in estimators if isinstance(estimator, SurvivalModel)]
