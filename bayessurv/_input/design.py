"""The fitted reader of ``X``, which remembers the training table's columns and checks new tables against them.

A *label column* says which stratum or frailty group each row belongs to. Every other column is a covariate. A *code* is
the index of a stratum or a group among those of the training table. A table is read into `Rows`, which hold each row's
covariates as floats, its stratum's code and its group's code.
"""

from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.validation import validate_data

from .columns import ColumnSummaries, warn_if_far_outside
from .covariates import as_floats, as_table, check_same_length, refuse_non_finite
from .frames import column_labels, from_any_library
from .labels import ADVICE_FOR_MATCHED_SETS, MOST_STRATA, LabelColumns, as_column_list, find_column
from .outcome import Outcome
from .rows import Rows


@dataclass(frozen=True)
class Design:
    """Turns a user's table into `Rows`, and knows which column each coefficient belongs to.

    Where a method takes an outcome `y`, the rows whose weight in `y` is zero are left out.
    """

    # Messages call the estimator by this name, which is the name of its class.
    owner: str
    # The number of columns of X, including the label columns.
    n_columns: int
    # The names of X's columns, of any type, or None if X had no names.
    columns: list | None = None
    # The column names as scikit-learn keeps them, or None unless all are strings.
    feature_names: np.ndarray | None = None
    strata: LabelColumns = field(default_factory=LabelColumns)
    groups: LabelColumns = field(default_factory=LabelColumns)
    # The mean of each training covariate, made robust against outliers. `with_training_range` sets this field and the
    # next two.
    centre: np.ndarray = field(default_factory=lambda: np.empty(0))
    # An array (2, covariates) of the lowest and highest training values, or -inf and inf for a constant covariate.
    ranges: np.ndarray | None = None
    # Whether no covariate varies and there are no strata or frailty groups, so that predictions need no X.
    covariate_free: bool = False
    # The names that the earlier steps of a pipeline give to the columns, if known. They serve when X has no names.
    encoded_names: list[str] | None = None

    @classmethod
    def learn(
        cls, owner: str, X: Any, y: Outcome | None = None, strata: Any = None, frailty: Any = None
    ) -> tuple["Design", Rows]:
        """Return the design of a training table, and the table's rows.

        `strata` and `frailty` are the estimator's arguments, which name the label columns. If `X` is None, the rows
        have no covariates.
        """
        X = _as_pandas(X, y)
        table = as_table(X)
        columns = column_labels(X)
        validator = _validator_class(owner)()
        n_columns = table.shape[1]
        strata_columns = LabelColumns.find("strata", as_column_list(strata, columns), columns, n_columns)
        group_columns = LabelColumns.find("frailty", [] if frailty is None else [frailty], columns, n_columns)
        validate_data(validator, X if n_columns else np.empty(table.shape), skip_check_array=True)
        design = cls(
            owner, n_columns, columns, getattr(validator, "feature_names_in_", None), strata_columns, group_columns
        )
        covariates, table = design._covariates_and_table(table, columns, y)
        if strata_columns.positions:
            strata_columns = strata_columns.learned(table)
        if group_columns.positions:
            group_columns = group_columns.learned(table)
        if len(strata_columns) > MOST_STRATA:
            raise ValueError(
                f"strata gives {len(strata_columns):,} strata, and the limit is {MOST_STRATA}. For so many groups use "
                "`frailty`, which gives them one baseline and a term each. Matched case-control sets are the "
                f"exception: {ADVICE_FOR_MATCHED_SETS} Cut a continuous column into a few classes."
            )
        design = replace(design, strata=strata_columns, groups=group_columns)
        return design, design._make_rows(covariates, table)

    def with_training_range(self, covariates: np.ndarray, columns: ColumnSummaries) -> "Design":
        """Return a copy that knows the centre and the range of the training `covariates`, summarised in `columns`."""
        varies = columns.spread > 0
        ranges = np.where(varies, [covariates.min(axis=0), covariates.max(axis=0)], [[-np.inf], [np.inf]])
        covariate_free = not (varies.any() or self.strata or self.groups)
        return replace(self, centre=columns.centre, ranges=ranges, covariate_free=covariate_free)

    def read(self, X: Any, y: Outcome | None = None) -> Rows:
        """Return the rows of a table that must have the training table's columns.

        A warning is given if most rows lie far outside a covariate's training range. `X` may be None if the design is
        `covariate_free`. The result then has the covariates `centre`, in a single row without `y`, and otherwise in one
        row for each positive weight in `y`.
        """
        if X is None and self.covariate_free:
            n_rows = 1 if y is None else np.count_nonzero(y.weights)
            return self.rows_at(self.centre)[np.zeros(n_rows, np.intp)]
        if X is None and self.n_columns:
            raise ValueError(
                f"X is None, but {self.owner} was fitted with {self.n_columns} features. Pass rows with those columns."
            )
        X = _as_pandas(X, y)
        table = as_table(X)
        validator = _validator_class(self.owner)()
        if self.n_columns and not table.shape[1]:
            raise ValueError(f"X has no columns, but needs the {self.n_columns} features seen in fit.")
        vars(validator).update(self.attributes())
        validate_data(validator, X if table.shape[1] else np.empty(table.shape), reset=False, skip_check_array=True)
        rows = self._make_rows(*self._covariates_and_table(table, column_labels(X), y))
        if self.ranges is not None:
            warn_if_far_outside(rows.covariates, self.ranges, self.names)
        return rows

    def attributes(self) -> dict[str, Any]:
        """Return the attributes in which scikit-learn expects a fitted estimator to describe its columns."""
        names = {} if self.feature_names is None else {"feature_names_in_": self.feature_names}
        return names | {"n_features_in_": self.n_columns}

    @property
    def names(self) -> list[str]:
        """The covariates' names: the DataFrame's, or a pipeline's, or else x0, x1, ... as in scikit-learn."""
        names = self.encoded_names if self.feature_names is None else list(self.feature_names)
        if names is None or len(names) != self.n_columns:
            names = [f"x{position}" for position in range(self.n_columns)]
        return self._without_label_columns(names)

    @property
    def keys(self) -> list:
        """The key by which an argument refers to each covariate: its name if unique, or else its position in X."""
        columns = self.columns or []
        counts = Counter(self.columns)
        keys = [
            columns[position] if columns and counts[columns[position]] == 1 else position
            for position in range(self.n_columns)
        ]
        return self._without_label_columns(keys)

    def find_covariate(self, argument: str, column: Any) -> int:
        """Return the index among the covariates of `column`, which is a name or a position in X.

        `argument` is the name of the estimator's argument that gave the column, for error messages.
        """
        position = find_column(argument, column, self.columns, self.n_columns)
        for role, labels in (("strata", self.strata), ("frailty", self.groups)):
            if position in labels.positions:
                raise ValueError(
                    f"{argument} names {labels.names[labels.positions.index(position)]!r}, which is a label column of "
                    f"`{role}`, and so has no coefficient. Leave it out of one of the two."
                )
        return len(self._without_label_columns(list(range(position))))

    def rows_at(self, covariates: np.ndarray) -> Rows:
        """Return one row for each stratum, all with the vector `covariates` and in no frailty group."""
        n_strata = max(len(self.strata), 1)
        return replace(Rows.unlabelled(np.tile(covariates, (n_strata, 1))), strata=np.arange(n_strata))

    def stratum_phrase(self, code: int, n_others: int = 0) -> str:
        """Return the words that name a stratum in a message, or an empty string if there are no strata.

        `n_others` counts the further strata to which the message applies.
        """
        if not self.strata:
            return ""
        others = f" (and likewise in {n_others} more)" if n_others > 0 else ""
        return f" in stratum {self.strata.labels[code]!r}{others}"

    def _without_label_columns(self, by_column: list) -> list:
        """Return the entries that belong to covariates, from a list with an entry for each column of X."""
        label_positions = {*self.strata.positions, *self.groups.positions}
        return (
            [value for position, value in enumerate(by_column) if position not in label_positions]
            if label_positions
            else by_column
        )

    def _covariates_and_table(self, table: Any, columns: list | None, y: Outcome | None) -> tuple[np.ndarray, Any]:
        """Return the checked covariates and the whole table, both without the rows of weight zero.

        The table is needed only for its label columns, so None takes its place if there are none.
        """
        positions = list(range(self.n_columns))
        if has_labels := self.strata.positions or self.groups.positions:
            table = pd.DataFrame(table)
        values = as_floats(table.iloc[:, self._without_label_columns(positions)] if has_labels else table)
        if y is not None:
            check_same_length(len(values), y)
        kept = slice(None) if y is None or y.weights.all() else y.weights > 0
        values = values[kept]
        refuse_non_finite(values, self._without_label_columns(columns or positions))
        return values, table.iloc[kept] if has_labels else None

    def _make_rows(self, covariates: np.ndarray, table: Any) -> Rows:
        """Return `Rows` with the covariates, and with the codes of the strata and groups that `table` names."""
        rows = Rows.unlabelled(covariates)
        groups = self.groups.group_codes(table) if self.groups else rows.groups
        return Rows(covariates, self.strata.stratum_codes(table) if self.strata else rows.strata, groups)


def _as_pandas(X: Any, y: Outcome | None) -> Any:
    """Convert a data frame of any library to pandas, and None to an array without columns. An array stays an array."""
    return from_any_library(np.empty((1 if y is None else len(y), 0)) if X is None else X, "X")


@cache
def _validator_class(name: str) -> type:
    """Return an empty estimator class called `name`.

    Scikit-learn checks column names only on behalf of an estimator, whose class it names in its messages.
    """
    return type(name, (BaseEstimator,), {})
