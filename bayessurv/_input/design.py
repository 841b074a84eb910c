"""The fitted reader of ``X``."""

from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.validation import validate_data

from .columns import Columns, warn_if_far_outside
from .covariates import as_floats, as_table, check_same_length, refuse_non_finite
from .frames import column_labels, from_any_library
from .labels import ADVICE_FOR_MATCHED_SETS, MOST_STRATA, LabelColumns, find_column, listed_columns
from .outcome import Outcome
from .rows import Rows


@dataclass(frozen=True)
class Design:
    """It turns a user's table into `Rows`, and knows which column each coefficient belongs to.

    Every column that holds no labels is a covariate. Rows that weigh zero in an outcome `y` are left out.
    """

    owner: str  # the name of the estimator's class, for messages
    n_columns: int
    columns: list | None = None  # the labels of X's columns, if it has any
    feature_names: np.ndarray | None = None  # scikit-learn keeps those labels only if all are strings
    strata: LabelColumns = field(default_factory=LabelColumns)
    groups: LabelColumns = field(default_factory=LabelColumns)
    # `with_training_range` sets the next three.
    centre: np.ndarray = field(default_factory=lambda: np.empty(0))
    ranges: np.ndarray | None = None  # each covariate's lowest and highest value, or infinities if it is constant
    covariate_free: bool = False
    encoded_names: list[str] | None = None  # a pipeline's names for the columns, if it handed over an array

    @classmethod
    def learn(
        cls, owner: str, X: Any, y: Outcome | None = None, strata: Any = None, frailty: Any = None
    ) -> tuple["Design", Rows]:
        """Return the design of a training table, and the table's rows."""
        X = _as_pandas(X, y)
        table, columns, validator = as_table(X), column_labels(X), _validator_class(owner)()
        n_columns = table.shape[1]
        of_strata = LabelColumns.find("strata", listed_columns(strata, columns), columns, n_columns)
        of_groups = LabelColumns.find("frailty", [] if frailty is None else [frailty], columns, n_columns)
        validate_data(validator, X if n_columns else np.empty(table.shape), skip_check_array=True)
        design = cls(owner, n_columns, columns, getattr(validator, "feature_names_in_", None), of_strata, of_groups)
        covariates, table = design._split(table, columns, y)
        of_strata, of_groups = (each.learned(table) if each.positions else each for each in (of_strata, of_groups))
        if len(of_strata) > MOST_STRATA:
            raise ValueError(
                f"strata gives {len(of_strata):,} strata, and the limit is {MOST_STRATA}. For so many groups use "
                "`frailty`, which gives them one baseline and a term each. Matched case-control sets are the "
                f"exception: {ADVICE_FOR_MATCHED_SETS} Cut a continuous column into a few classes."
            )
        design = replace(design, strata=of_strata, groups=of_groups)
        return design, design._with_codes(covariates, table)

    def with_training_range(self, covariates: np.ndarray, columns: Columns) -> "Design":
        varies = columns.spread > 0
        ranges = np.where(varies, [covariates.min(axis=0), covariates.max(axis=0)], [[-np.inf], [np.inf]])
        free = not (varies.any() or self.strata or self.groups)
        return replace(self, centre=columns.centre, ranges=ranges, covariate_free=free)

    def read(self, X: Any, y: Outcome | None = None) -> Rows:
        """Return the rows of a table that must have the training table's columns."""
        if X is None and self.covariate_free:
            return self.rows_at(self.centre)[np.zeros(1 if y is None else np.count_nonzero(y.weights), np.intp)]
        if X is None and self.n_columns:
            raise ValueError(
                f"X is None, but {self.owner} was fitted with {self.n_columns} features. Pass rows with those columns."
            )
        X = _as_pandas(X, y)
        table, validator = as_table(X), _validator_class(self.owner)()
        if self.n_columns and not table.shape[1]:
            raise ValueError(f"X has no columns, but needs the {self.n_columns} features seen in fit.")
        vars(validator).update(self.attributes())
        validate_data(validator, X if table.shape[1] else np.empty(table.shape), reset=False, skip_check_array=True)
        rows = self._with_codes(*self._split(table, column_labels(X), y))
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
            names = [f"x{at}" for at in range(self.n_columns)]
        return self._without_labels(names)

    @property
    def keys(self) -> list:
        """What names each covariate in an argument: its label, or else its position in X."""
        columns, counts = self.columns or [], Counter(self.columns)
        keys = [columns[at] if columns and counts[columns[at]] == 1 else at for at in range(self.n_columns)]
        return self._without_labels(keys)

    def find_covariate(self, argument: str, column: Any) -> int:
        """Return the place among the covariates of a column that the argument names."""
        at = find_column(argument, column, self.columns, self.n_columns)
        for role, labels in (("strata", self.strata), ("frailty", self.groups)):
            if at in labels.positions:
                raise ValueError(
                    f"{argument} names {labels.names[labels.positions.index(at)]!r}, which is a label column of "
                    f"`{role}`, and so has no coefficient. Leave it out of one of the two."
                )
        return len(self._without_labels(list(range(at))))

    def rows_at(self, covariates: np.ndarray) -> Rows:
        """Return a row with these covariates for each stratum, without a frailty term."""
        n_strata = max(len(self.strata), 1)
        return replace(Rows.unlabelled(np.tile(covariates, (n_strata, 1))), strata=np.arange(n_strata))

    def in_stratum(self, code: int, n_others: int = 0) -> str:
        """Return the words that name a stratum in a message. They are empty without strata."""
        if not self.strata:
            return ""
        return f" in stratum {self.strata.labels[code]!r}" + f" (and likewise in {n_others} more)" * (n_others > 0)

    def _without_labels(self, by_column: list) -> list:
        labels = {*self.strata.positions, *self.groups.positions}
        return [value for at, value in enumerate(by_column) if at not in labels] if labels else by_column

    def _split(self, table: Any, columns: list | None, y: Outcome | None) -> tuple[np.ndarray, Any]:
        """Return the checked covariates of the rows that are kept, and those rows of the table if it has labels."""
        positions = list(range(self.n_columns))
        if has_labels := self.strata.positions or self.groups.positions:
            table = pd.DataFrame(table)
        values = as_floats(table.iloc[:, self._without_labels(positions)] if has_labels else table)
        if y is not None:
            check_same_length(len(values), y)
        kept = slice(None) if y is None or y.weights.all() else y.weights > 0
        refuse_non_finite(values := values[kept], self._without_labels(columns or positions))
        return values, table.iloc[kept] if has_labels else None

    def _with_codes(self, covariates: np.ndarray, table: Any) -> Rows:
        rows = Rows.unlabelled(covariates)
        groups = self.groups.group_codes(table) if self.groups else rows.groups
        return Rows(covariates, self.strata.stratum_codes(table) if self.strata else rows.strata, groups)


def _as_pandas(X: Any, y: Outcome | None) -> Any:
    return from_any_library(np.empty((1 if y is None else len(y), 0)) if X is None else X, "X")


@cache
def _validator_class(name: str) -> type:
    """Scikit-learn checks column names only on behalf of an estimator, whose class it names in its messages."""
    return type(name, (BaseEstimator,), {})
