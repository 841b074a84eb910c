"""The reader of ``X`` for a model whose effects wane, which pairs each row with its *reference row*.

A reference row is the same row of X with the values of the user's `reference` in some columns. Those are columns of the
table that the user passes, so they must be changed before any earlier steps of a pipeline see it.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._warnings import warn
from .arguments import argument_error
from .design import Design
from .donors import Counterpart
from .frames import as_dataframe, column_labels, with_value
from .labels import find_column, listed
from .outcome import Outcome
from .rows import Rows
from .variables import as_levels


@dataclass(frozen=True, kw_only=True)
class WaningDesign(Design):
    """A `Design` that holds a pipeline's earlier `steps`, and applies them itself to the rows and their references."""

    # The reference values, by column of the user's table.
    reference: dict[Any, Any]
    steps: list[Any]
    # The names of the user's columns at the time of the fit, or None if they had none.
    input_columns: list | None

    @classmethod
    def of(cls, design: Design, steps: list[Any], reference: Any) -> "WaningDesign":
        """Return the reader for a fitted `design`, after checking the user's `reference` as far as that is possible."""
        if isinstance(design, WaningDesign):
            raise ValueError("This Posterior wanes already. Start from the model, and name all columns in reference.")
        reference = reference.to_dict() if isinstance(reference, pd.Series) else reference
        values = list(reference.values()) if isinstance(reference, Mapping) else []
        if not values or any(np.ndim(value) or pd.isna(value) or value in (np.inf, -np.inf) for value in values):
            raise argument_error(
                "reference", "a dict with one value for each column, such as {'arm': 'placebo'}", reference
            )
        columns = (list(getattr(steps[0], "feature_names_in_", [])) or None) if steps else design.columns
        for column, value in reference.items():
            if not steps:
                _check_value(design, find_column("reference", column, columns, design.n_columns), value)
            elif columns:
                _check_category(steps, columns[find_column("reference", column, columns, len(columns))], value)
        inherited = {field.name: getattr(design, field.name) for field in fields(design)}
        return cls(**inherited, reference=dict(reference), steps=steps, input_columns=columns)

    def with_names(self, names: list[str] | None) -> "WaningDesign":
        """Return the design unchanged, since it has the names that its steps gave."""
        return self

    def read(
        self, X: Any, y: Outcome | None = None, counterpart: Counterpart | None = None, original: Any = None
    ) -> Rows:
        """Return the rows of the user's table, each with its reference row."""
        if X is None:
            return super().read(X, y)
        labels, changed = column_labels(X), as_dataframe(X)
        for column, value in self.reference.items():
            position = find_column("reference", column, labels or self.input_columns, changed.shape[1])
            changed = with_value(changed, position, value)
        encoded = self._encoded(X)
        counterpart = counterpart and counterpart._replace(table=self._encoded(counterpart.table))
        rows = super().read(encoded, y, counterpart)
        reference = super().read(self._encoded(changed if labels else changed.to_numpy()), y, counterpart, encoded)
        return replace(rows, reference=reference)

    def _encoded(self, X: Any) -> Any:
        for step in self.steps:
            X = step.transform(X)
        return X


def _check_category(steps: Iterable[Any], column: str, value: Any) -> None:
    """Raise a ValueError if an encoder among the steps, at any depth, knows the column but not this value of it.

    An encoder that ignores unknown values would otherwise turn a misspelt reference into a wrong curve.
    """
    for step in steps:
        for attribute in ("named_steps", "named_transformers_"):
            _check_category(getattr(step, attribute, {}).values(), column, value)
        names, categories = getattr(step, "feature_names_in_", []), getattr(step, "categories_", [])
        # Scikit-learn's encoders list the categories by position, and scikit-survival's by name.
        by_name = categories if isinstance(categories, Mapping) else dict(zip(names, categories, strict=False))
        if column in by_name:
            _check_level(column, value, by_name[column].tolist())


def _check_value(design: Design, position: int, value: Any) -> None:
    """Raise a ValueError unless the model can use this value of a column, and warn if it is far from the data."""
    name = design.column_names[position]
    if position not in design.used_positions:
        raise ValueError(f"reference names {name!r}, which the model does not use. Name a column of its formula.")
    for labels in (design.strata, design.groups):
        if position in labels.positions:
            return _check_level(name, value, [seen[labels.positions.index(position)] for seen in labels.seen])
    for variable in design.whole_encoding.variables if design.whole_encoding else ():
        if variable.position == position and variable.is_factor:
            return _check_level(name, value, variable.levels)
    if not isinstance(value, Real | np.bool_):
        raise ValueError(f"reference must have a number for {name!r}, which is numeric. Got {value!r}.")
    for term in design.terms:
        if term.name == f"C({name})" and term.levels:
            _check_level(name, value, term.levels)
        elif term.names == [name] and design.ranges is not None:
            lowest, highest = design.ranges[:, term.covariates[0]]
            if max(lowest - value, value - highest) > (highest - lowest) / 2:
                warn(f"reference has {value!r} for {name!r}, whose training values run from {lowest:g} to {highest:g}.")
    return None


def _check_level(column: str, value: Any, levels: Iterable[Any]) -> None:
    if set(as_levels([value])).isdisjoint(levels := as_levels(levels)):
        raise ValueError(f"reference must have one of the levels of {column!r}, {listed(levels)}. Got {value!r}.")
