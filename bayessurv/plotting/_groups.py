"""Deciding which rows of X each curve of a plot stands for, and how the curve is labelled.

A group is the set of rows that one curve averages. `by` is the plot's argument that splits the rows into groups. The
`groups` of a `Design` or of `Rows` are something else: the model's frailty groups.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._input.frames import count_rows
from .._input.grouping import format_label, read_by, split_by
from .._input.outcome import Outcome
from .._input.rows import NO_GROUP, Rows
from .._posterior.fit import Fit

# A plot has at most as many curves as Matplotlib has default colours.
MOST_CURVES = 10


class Groups(NamedTuple):
    """The label of each curve, the indices of the rows that each curve averages, and the title of the legend."""

    labels: list[str]
    rows: list[np.ndarray]
    title: str | None = None


def typical_rows(fit: Fit) -> tuple[Rows, Groups]:
    """Return the rows to plot if the user gave none, and a group for each.

    There is one row for each stratum, with the covariates at their training means (without extreme outliers). If the
    formula names the strata's column, each row has the terms of its own stratum.
    """
    design = fit.design
    rows = design.rows_at(design.centre)
    if design.stratum_centres is not None:
        rows = replace(rows, covariates=design.stratum_centres)
    if len(rows) > MOST_CURVES:
        raise ValueError(
            f"This model has {len(rows)} strata, too many to draw a curve for each. Pass X: up to {MOST_CURVES} rows "
            "for a curve each, or more for their average."
        )
    if design.groups:
        # A code below NO_GROUP marks a frailty group that the fit did not see, so the curves average over frailties.
        rows.groups[:] = NO_GROUP - 1
    label_without_strata = "At the mean covariates" if not design.covariate_free and design.names else "Posterior mean"
    return rows, _one_group_per_row([str(name) for name in design.strata.coordinates] or [label_without_strata])


def default_groups(X: Any, n_rows: int) -> Groups:
    """Return the groups for a plot without `by`: one for each row if the rows are few, or else one of all rows."""
    if n_rows > MOST_CURVES:
        return Groups([f"Average of {n_rows} rows"], [np.arange(n_rows)])
    index = X.index if isinstance(X, pd.DataFrame) else range(n_rows)
    return _one_group_per_row([name if isinstance(name, str) else f"Row {name}" for name in index])


def groups_by(X: Any, by: Any, kept: np.ndarray) -> Groups:
    """Return a group for each value of `by` among the rows that the mask `kept` marks.

    The groups are sorted by value, or in the order of the categories if `by` is categorical. Rows without a value come
    last.
    """
    values, name = read_by(X, by, len(kept))
    seen_labels, rows = split_by(values, kept, MOST_CURVES)
    texts = [format_label(label) for label in seen_labels]
    if name is not None and all(isinstance(label, int | float | None) for label in seen_labels):
        # A bare 0 or 1 in a legend would say nothing, so a number comes with the name of its column.
        return Groups([f"{name} = {text}" for text in texts], rows)
    return Groups(texts, rows, name)


def check_outcome_for_each_row(y: Outcome, n_rows: int) -> None:
    """Raise a ValueError unless `y` is as long as X, which it must be if `by` is to split both."""
    if len(y) != n_rows:
        raise ValueError(f"With `by`, y needs an outcome for each of the {n_rows} rows of X, but has {len(y)}.")


def has_entries_for_rows(y: Outcome, n_rows: int) -> bool:
    """Return whether `y` has an outcome for each of the `n_rows` rows, and some of them enter after time zero."""
    return len(y) == n_rows and bool(y.entry.any())


def weights_of_rows(X: Any, y: Any, sample_weight: Any) -> Any:
    """Return `sample_weight` if it applies to the rows of `X`, and otherwise None.

    It does not apply if there is no `X`, or if it belongs to a `y` whose length differs from that of `X`.
    """
    if X is None or sample_weight is None:
        return None
    return sample_weight if y is None or np.size(sample_weight) == count_rows(X) else None


def _one_group_per_row(labels: list[str]) -> Groups:
    return Groups(labels, list(np.arange(len(labels))[:, None]))
