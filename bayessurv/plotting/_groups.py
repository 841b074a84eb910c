"""Which rows each curve of a plot stands for, and its label."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._input.frames import as_dataframe, as_series, column_labels, count_rows
from .._input.labels import factorise, find_column, sort_key
from .._input.outcome import Outcome
from .._input.rows import NO_GROUP, Rows
from .._posterior.fit import Fit

MOST_CURVES = 10  # as many as there are colours


class Groups(NamedTuple):
    labels: list[str]
    rows: list[np.ndarray]
    title: str | None = None


def typical_rows(fit: Fit) -> tuple[Rows, Groups]:
    """One in each stratum. With frailty they are from a new group, so that their curves average over groups."""
    design, rows = fit.design, fit.design.rows_at(fit.design.centre)
    if len(rows) > MOST_CURVES:
        raise ValueError(
            f"This model has {len(rows)} strata, too many to draw a curve for each. Pass X: up to {MOST_CURVES} rows "
            "for a curve each, or more for their average."
        )
    if design.groups:
        rows.groups[:] = NO_GROUP - 1
    lone = "At the mean covariates" if not design.covariate_free and design.names else "Posterior mean"
    return rows, _one_each([str(name) for name in design.strata.coordinates] or [lone])


def each_or_all(X: Any, n_rows: int) -> Groups:
    if n_rows > MOST_CURVES:
        return Groups([f"Average of {n_rows} rows"], [np.arange(n_rows)])
    index = X.index if isinstance(X, pd.DataFrame) else range(n_rows)
    return _one_each([name if isinstance(name, str) else f"Row {name}" for name in index])


def groups_by(X: Any, by: Any, kept: np.ndarray) -> Groups:
    """Among the rows that are `kept`. Categories keep their order, and rows without a label come last."""
    values, name = _labels(X, by, len(kept))
    codes, labels = factorise(values, "by")
    order = list(values.cat.categories) if isinstance(values.dtype, pd.CategoricalDtype) else None
    seen = sorted(
        np.unique(codes[kept]).tolist(),
        key=lambda code: (
            (1,) if (label := labels[code]) is None else (0, order.index(label) if order else sort_key(label))
        ),
    )
    if len(seen) > MOST_CURVES:
        raise ValueError(
            f"by gives {len(seen)} groups, and a plot has room for {MOST_CURVES}. Merge some, or cut a number into "
            "classes, as in by=pandas.qcut(X[column], 4)."
        )
    rows, shown = [np.flatnonzero((codes == code) & kept) for code in seen], [labels[code] for code in seen]
    texts = ["Missing" if each is None else f"{each:.10g}" if isinstance(each, float) else str(each) for each in shown]
    if name is not None and all(isinstance(each, int | float | None) for each in shown):  # a bare 0 would say nothing
        return Groups([f"{name} = {text}" for text in texts], rows)
    return Groups(texts, rows, name)


def follows_rows(y: Outcome, n_rows: int) -> bool:
    """Return whether y says when each of these rows was at risk, and they were not all at risk from the start."""
    return len(y) == n_rows and bool(y.entry.any())


def weights_of_rows(X: Any, y: Any, sample_weight: Any) -> Any:
    """None if they are those of a y of another length."""
    if X is None or sample_weight is None:
        return None
    return sample_weight if y is None or np.size(sample_weight) == count_rows(X) else None


def _labels(X: Any, by: Any, n_rows: int) -> tuple[pd.Series, str | None]:
    if not isinstance(by, tuple) and np.ndim(by):
        if np.shape(by) != (n_rows,):
            raise ValueError(
                f"by must be one column of X, or a label for each of its {n_rows} rows, got shape {np.shape(by)}. To "
                "group by two columns, join their labels into one."
            )
        values = as_series(by)
        return values, None if values.name is None else str(values.name)
    table, names = as_dataframe(X), column_labels(X)
    place = find_column("by", by, names, table.shape[1])
    return table.iloc[:, place], str(names[place]) if names else f"x{place}"


def _one_each(labels: list[str]) -> Groups:
    return Groups(labels, list(np.arange(len(labels))[:, None]))
