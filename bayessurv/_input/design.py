"""The fitted reader of ``X``, which remembers the training table's columns and checks new tables against them.

A *label column* says which stratum, frailty group or cluster each row belongs to. A *code* is the index of a stratum or
a group among those of the training table. The *covariates* are the numbers that the coefficients multiply. In a table
of numbers they are simply the other columns. Factors and formulas need an `Encoding`, which makes the covariates from
the columns that it uses, its *variables*. A table is read into `Rows`, which hold each row's covariates and codes.
"""

from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.validation import validate_data

from .._numerics.weighted import means_within_strata
from .background import Background, RateColumn, find_background
from .coefficients import NamedTerm, terms_of_columns, terms_of_encoding
from .collinearity import estimable_combinations
from .columns import ColumnSummaries, warn_if_far_outside
from .covariates import (
    as_floats,
    as_table,
    check_same_length,
    has_text,
    refuse_empty_columns,
    refuse_infinite,
    refuse_missing,
)
from .cure import CureCovariates, find_listed, is_cure_model
from .donors import Counterpart, Donors
from .formula.encoding import Encoding
from .frames import column_labels, from_any_library, take_rows
from .labels import (
    ADVICE_FOR_MATCHED_SETS,
    MOST_STRATA,
    LabelColumns,
    as_column_list,
    listed,
    names_or_positions,
)
from .outcome import Outcome
from .rows import Rows
from .sizes import check_columns
from .variables import Values, read_values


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
    # next three.
    centre: np.ndarray = field(default_factory=lambda: np.empty(0))
    # An array (2, covariates) of the lowest and highest training values, or -inf and inf for a constant covariate.
    ranges: np.ndarray | None = None
    # Whether no covariate varies and there are no strata or frailty groups, so that predictions need no X.
    covariate_free: bool = False
    # For each term of a formula that is collinear, by the term's name: the combinations of its coefficients that the
    # data can estimate, as an array (combinations, the term's covariates).
    estimable: dict[str, np.ndarray] = field(default_factory=dict)
    # The names that the earlier steps of a pipeline give to the columns, if known. They serve when X has no names.
    encoded_names: list[str] | None = None
    # None for a table of numbers that has no formula and allows no missing values.
    encoding: Encoding | None = None
    # The source of the values that are filled in for missing ones in a prediction, or None if those are refused.
    donors: Donors | None = None
    # The reader of each row's background hazard, or None without one.
    background: Background | None = None
    # The covariates of the cured fraction, or None if nobody is cured.
    cure: CureCovariates | None = None
    # What `rows_at` gives its rows: the robust means of the covariates of cure, and the typical values by which the
    # background is looked up. `with_training_range` sets both.
    typical_cure: np.ndarray | None = None
    typical_background: np.ndarray | None = None
    # Whether the weights are sampling weights, as in a robust fit, and whether they then differ between the rows.
    is_robust: bool = False
    is_weighted: bool = False
    # The column of a robust fit's clusters. Its labels are not stored, since no prediction needs them.
    cluster: LabelColumns = field(default_factory=LabelColumns)
    # Whether a robust fit resamples each stratum whole, along with any clusters that reach into it.
    resamples_strata: bool = False
    # False if the strata's baseline hazards are not stored. The model then has coefficients, but no curves.
    has_baselines: bool = True
    # If the formula names a column of `strata`, this has a version of `centre` for each stratum. In it, the terms that
    # use such a column are at their means within the stratum. `with_training_range` sets it.
    stratum_centres: np.ndarray | None = None

    @classmethod
    def learn(
        cls,
        owner: str,
        X: Any,
        y: Outcome | None = None,
        strata: Any = None,
        frailty: Any = None,
        formula: Any = None,
        allow_missing: bool = False,
        background: Any = None,
        cure: Any = False,
        cluster: Any = None,
        most_strata: int = MOST_STRATA,
    ) -> tuple["Design", Rows]:
        """Return the design of a training table, and the table's rows.

        `strata`, `frailty`, `formula`, `background`, `cure` and `cluster` are the estimator's arguments. If `X` is
        None, the rows have no covariates. With `allow_missing`, a covariate that depends on a missing value is NaN, for
        the caller to impute. The rows have the covariates of the hazard and of cure side by side, until they are
        `divided`.
        """
        # A sparse table is checked before it is made dense, and a list once it has a shape.
        check_columns(X)
        X = _as_pandas(X, y)
        check_columns(table := as_table(X))
        columns = column_labels(X)
        validator = _validator_class(owner)()
        n_columns = table.shape[1]
        strata_columns = LabelColumns.find("strata", as_column_list(strata, columns), columns, n_columns)
        group_columns = LabelColumns.find("frailty", [] if frailty is None else [frailty], columns, n_columns)
        validate_data(validator, X if n_columns else np.empty(table.shape), skip_check_array=True)
        design = cls(
            owner, n_columns, columns, getattr(validator, "feature_names_in_", None), strata_columns, group_columns,
            background=find_background(background, columns, n_columns),
            cluster=LabelColumns.find("cluster", [] if cluster is None else [cluster], columns, n_columns),
        )  # fmt: skip
        table, row_numbers = _with_weight(table, y)
        weights = np.ones(len(table)) if y is None else y.weights[row_numbers]
        if formula is not None or allow_missing or has_text(table, design._covariate_positions):
            design = replace(design, encoding=design._learn_encoding(formula, table, weights))
        if is_cure_model(cure):
            design = design._with_cure(cure, table, weights)
        covariates, _ = design._covariates(table, row_numbers, allow_missing, is_training=True)
        if strata_columns.positions:
            strata_columns = strata_columns.learned(pd.DataFrame(table))
        if group_columns.positions:
            group_columns = group_columns.learned(pd.DataFrame(table))
        if len(strata_columns) > most_strata:
            advice = "Fit a random sample of the strata."
            if most_strata == MOST_STRATA:
                advice = (
                    "For so many groups use `frailty`, which gives them one baseline and a term each. Matched "
                    f"case-control sets are the exception: {ADVICE_FOR_MATCHED_SETS}"
                )
            raise ValueError(
                f"strata gives {len(strata_columns):,} strata, and the limit is {most_strata:,}. {advice} Cut a "
                "continuous column into a few classes."
            )
        design = replace(design, strata=strata_columns, groups=group_columns)
        return design, design._make_rows(covariates, table, row_numbers, y is not None)

    def divided(self, whole: Rows) -> Rows:
        """Return rows whose covariates of cure, which `whole` has beside the hazard's, are in their field `cure`."""
        return self.cure.divided(whole) if self.cure else whole

    def with_groups_of(self, table: pd.DataFrame) -> "Design":
        """Return a copy that also has the frailty groups of a further training table. Those may get new codes."""
        return replace(self, groups=self.groups.learned(table)) if self.groups else self

    def read_further_rows(self, table: pd.DataFrame) -> Rows:
        """Return the rows of a further training table as `learn` does. Levels that `learn` did not see are refused."""
        if encoding := self.whole_encoding:
            encoding.refuse_new_levels(read_values(table, encoding.variables))
        row_numbers = np.arange(len(table))
        covariates, _ = self._covariates(table, row_numbers, allow_missing=False)
        return self._make_rows(covariates, table, row_numbers, has_outcomes=True)

    def with_training_range(self, rows: Rows, columns: ColumnSummaries, weights: np.ndarray) -> "Design":
        """Return a copy that knows the centre and the range of the training `rows`, whose covariates are `columns`."""
        covariates = rows.covariates
        varies = columns.spread > 0
        ranges = np.where(varies, [covariates.min(axis=0), covariates.max(axis=0)], [[-np.inf], [np.inf]])
        covariate_free = not (varies.any() or self.strata or self.groups)
        design = self
        if rows.cure is not None:
            cure_columns = ColumnSummaries.of(rows.cure.covariates, weights)
            design = replace(design, typical_cure=cure_columns.centre)
            covariate_free &= not cure_columns.spread.any()
        if self.background and rows.background is not None:
            design = replace(design, typical_background=self.background.typical(rows.background))
            covariate_free &= isinstance(self.background, RateColumn) or not np.ptp(rows.background, axis=0).any()
        if self.has_baselines and (of_strata := [index for term in self.terms_of_strata for index in term.covariates]):
            centres = np.tile(columns.centre, (len(self.strata), 1))
            offsets = covariates[:, of_strata] - columns.centre[of_strata]
            centres[:, of_strata] += means_within_strata(offsets, rows.strata, weights, len(self.strata))
            design = replace(design, stratum_centres=centres)
        estimable = {}
        # With more covariates than rows, every coefficient rests on the prior, and singling some out would not help.
        if self.formula is not None and covariates.shape[1] < len(covariates):
            estimable = estimable_combinations(self.terms, covariates)
        return replace(design, centre=columns.centre, ranges=ranges, covariate_free=covariate_free, estimable=estimable)

    def with_names(self, names: list[str] | None) -> "Design":
        """Return a copy that knows the names which the earlier steps of a pipeline give to the columns."""
        return replace(self, encoded_names=names)

    def read(
        self, X: Any, y: Outcome | None = None, counterpart: Counterpart | None = None, original: Any = None
    ) -> Rows:
        """Return the rows of a table that must have the training table's columns or, with a formula, those in use.

        A warning is given if most rows lie far outside a covariate's training range. `X` may be None if the design is
        `covariate_free`. The result then has the covariates `centre`, in a single row without `y`, and otherwise in one
        row for each positive weight in `y`.

        Missing values are imputed alike in `X` and in any `counterpart`. If `X` is the table `original` with some
        columns set to fixed values, its missing values are imputed as they are in that table.
        """
        needs_rates = y is not None and isinstance(self.background, RateColumn)
        if X is None and self.covariate_free and not needs_rates:
            n_rows = 1 if y is None else np.count_nonzero(y.weights)
            return self.rows_at(self.centre)[np.zeros(n_rows, np.intp)]
        table, row_numbers = _with_weight(self._checked_table(X, y), y)
        covariates, values = self._covariates(table, row_numbers, allow_missing=self.donors is not None)
        rows = self._make_rows(covariates, table, row_numbers, y is not None)
        if values is not None and np.isnan(values.numbers).any():
            assert self.donors is not None and self.whole_encoding is not None
            if counterpart:
                counterpart = counterpart._replace(table=self._variables_and_labels(counterpart.table, values))
            original = None if original is None else self._variables_and_labels(original, values)[row_numbers]
            completions = self.donors.complete(self.whole_encoding, values, rows, counterpart, row_numbers, original)
            rows = replace(rows, covariates=completions.fill(covariates, 0), completions=completions)
        rows = self.divided(rows)
        if self.ranges is not None:
            warn_if_far_outside(rows.covariates, self.ranges, self.names)
        return rows

    def read_variables(self, X: Any, y: Outcome | None) -> Values:
        """Return the values of the variables in `X`, before they are encoded. The design must have an `encoding`."""
        assert self.whole_encoding is not None
        return read_values(pd.DataFrame(_with_weight(self._checked_table(X, y), y)[0]), self.whole_encoding.variables)

    def read_clusters(self, X: Any, y: Outcome) -> np.ndarray:
        """Return the index of each row's cluster among the sorted labels in `X`. Missing labels are refused."""
        table = pd.DataFrame(_with_weight(self._checked_table(X, y), y)[0])
        return self.cluster.learned(table).stratum_codes(table)

    def attributes(self) -> dict[str, Any]:
        """Return the attributes in which scikit-learn expects a fitted estimator to describe its columns."""
        names = {} if self.feature_names is None else {"feature_names_in_": self.feature_names}
        return names | {"n_features_in_": self.n_columns}

    @property
    def formula(self) -> str | None:
        return self.encoding.formula if self.encoding else None

    @property
    def n_baselines(self) -> int:
        """The number of strata that have a stored baseline hazard, which is zero without strata."""
        return len(self.strata) if self.has_baselines else 0

    @property
    def has_background_or_cure(self) -> bool:
        """Whether the model's own hazard is only a part of what the subjects experience."""
        return bool(self.background or self.cure)

    @property
    def whole_encoding(self) -> Encoding | None:
        """The `encoding`, with any terms that only the cured fraction has."""
        return (self.cure and self.cure.encoding) or self.encoding

    @property
    def column_names(self) -> list[str]:
        """The names of X's columns: the DataFrame's, or a pipeline's, or else x0, x1, ... as in scikit-learn."""
        names = self.encoded_names if self.feature_names is None else list(self.feature_names)
        return names_or_positions(names, self.n_columns)

    @cached_property
    def terms(self) -> list[NamedTerm]:
        """The terms of the formula, or else one term for each column that is no label column."""
        names = self.column_names
        if self.encoding:
            return terms_of_encoding(self.encoding, names)
        return terms_of_columns({position: names[position] for position in self._covariate_positions})

    @property
    def terms_of_strata(self) -> list[NamedTerm]:
        """The terms of the formula that use a column of `strata`."""
        return [term for term in self.terms if not term.positions.isdisjoint(self.strata.positions)]

    @property
    def names(self) -> list[str]:
        """The names of the covariates, and so of the coefficients."""
        return [name for term in self.terms for name in term.names]

    @property
    def keys(self) -> list:
        """The key by which an argument refers to each covariate.

        A covariate that is simply a column of X has that column's label if it is unique, and else its position. Any
        other covariate has its name.
        """
        counts = Counter(self.columns)
        keys: list = []
        for term in self.terms:
            position = min(term.positions)
            if self.formula is not None or term.names != [term.name]:
                keys += term.names
            else:
                keys.append(
                    self.columns[position] if self.columns and counts[self.columns[position]] == 1 else position
                )
        return keys

    def rows_at(self, covariates: np.ndarray) -> Rows:
        """Return one row for each stratum, all with the vector `covariates` and in no frailty group."""
        n_strata = max(self.n_baselines, 1)
        cure = None if self.typical_cure is None else Rows.unlabelled(self.typical_cure[None])
        background = None if self.typical_background is None else self.typical_background[None]
        row = replace(Rows.unlabelled(np.asarray(covariates)[None]), cure=cure, background=background)
        return replace(row[np.zeros(n_strata, np.intp)], strata=np.arange(n_strata))

    def stratum_phrase(self, code: int, n_others: int = 0) -> str:
        """Return the words that name a stratum in a message, or an empty string if there are no strata.

        `n_others` counts the further strata to which the message applies.
        """
        if not self.n_baselines:
            return ""
        others = f" (and likewise in {n_others} more)" if n_others > 0 else ""
        return f" in stratum {self.strata.labels[code]!r}{others}"

    @property
    def _positions_without_coefficients(self) -> list[int]:
        """The positions of the label columns and of any column of background rates. Only a formula gives them terms."""
        rates = self.background.positions if isinstance(self.background, RateColumn) else []
        return [*self.strata.positions, *self.groups.positions, *self.cluster.positions, *rates]

    @property
    def _covariate_positions(self) -> list[int]:
        """The positions of the columns of X that are covariates if there is no formula."""
        others = set(self._positions_without_coefficients)
        return [position for position in range(self.n_columns) if position not in others]

    @property
    def used_positions(self) -> set[int]:
        """The positions of the columns of X that a prediction needs."""
        used = {*self.strata.positions, *self.groups.positions}.union(*(term.positions for term in self.terms))
        if self.cure and self.cure.encoding:
            used |= {variable.position for variable in self.cure.encoding.variables}
        if self.background and not isinstance(self.background, RateColumn):
            used |= set(self.background.positions)
        return used

    def _learn_encoding(self, formula: Any, table: Any, weights: np.ndarray) -> Encoding:
        left_out = self._positions_without_coefficients
        return Encoding.learn(formula, pd.DataFrame(table), self.column_names, left_out, weights)

    def _with_cure(self, argument: Any, table: Any, weights: np.ndarray) -> "Design":
        """Return a copy that has the covariates of cure, from the estimator's argument `cure`."""
        cure = CureCovariates(n_hazard=len(self.names))
        if isinstance(argument, str):
            try:
                other = self._learn_encoding(argument, table, weights)
            except ValueError as error:
                raise ValueError(f"In cure, which is a formula: {error}") from error
        else:
            listed_columns = [] if isinstance(argument, bool | np.bool_) else argument
            indices, without_terms = find_listed(listed_columns, self.terms, self.columns, self.n_columns)
            cure = replace(cure, indices=indices)
            if not without_terms:
                return replace(self, cure=cure)
            # The labels of strata are levels, even if they are numbers.
            frame = pd.DataFrame(table).copy(deep=False)
            for position in {*self.strata.positions, *self.groups.positions}.intersection(without_terms):
                frame.isetitem(position, frame.iloc[:, position].astype("category"))
            left_out = [position for position in range(self.n_columns) if position not in without_terms]
            other = Encoding.learn(None, frame, self.column_names, left_out, weights)
        encoding = self.encoding or self._learn_encoding(None, table, weights)
        return replace(self, encoding=encoding, cure=cure.extended(encoding, other))

    def _checked_table(self, X: Any, y: Outcome | None) -> Any:
        """Return `X` as a DataFrame or an array, after checking its columns against the training table's."""
        if X is None and self.n_columns:
            raise ValueError(
                f"X is None, but {self.owner} was fitted with {self.n_columns} features. Pass rows with those columns."
            )
        X = _as_pandas(X, y)
        if self.formula is not None and self.feature_names is not None and isinstance(X, pd.DataFrame):
            X = self._in_training_order(X)
        table = as_table(X)
        validator = _validator_class(self.owner)()
        if self.n_columns and not table.shape[1]:
            raise ValueError(f"X has no columns, but needs the {self.n_columns} features seen in fit.")
        vars(validator).update(self.attributes())
        validate_data(validator, X if table.shape[1] else np.empty(table.shape), reset=False, skip_check_array=True)
        return table

    def _in_training_order(self, X: pd.DataFrame) -> pd.DataFrame:
        """Return a table with the training table's columns, of which only those that the model uses come from `X`."""
        names, available = self.column_names, list(X.columns)
        needed = [names[position] for position in sorted(self.used_positions)]
        if lacking := [name for name in needed if available.count(name) != 1]:
            raise ValueError(f"X must have exactly one column of each name that the model uses: add {listed(lacking)}.")
        # A column of rates or of clusters is needed only beside an outcome.
        optional = [names[position] for position in self._positions_without_coefficients]
        needed += [name for name in optional if available.count(name) == 1]
        return X[list(dict.fromkeys(needed))].reindex(columns=names)

    def _covariates(
        self, table: Any, row_numbers: np.ndarray, allow_missing: bool, is_training: bool = False
    ) -> tuple[np.ndarray, Values | None]:
        """Return the checked covariates of a table, and the values of the variables if there is an `encoding`.

        `row_numbers` has the rows' positions in the user's table, for messages.
        """
        values, encoding = None, self.whole_encoding
        if encoding:
            values = read_values(pd.DataFrame(table), encoding.variables)
            numbers, positions = values.numbers, [variable.position for variable in values.variables]
        else:
            positions = self._covariate_positions
            numbers = as_floats(table if len(positions) == self.n_columns else pd.DataFrame(table).iloc[:, positions])
        labels = [self.columns[position] for position in positions] if self.columns else positions
        if is_training:
            refuse_empty_columns(numbers, labels)
        if not allow_missing:
            refuse_missing(numbers, labels)
        refuse_infinite(numbers, labels)
        if encoding and values:
            return encoding.encode_checked(values, row_numbers), values
        return numbers, None

    def _variables_and_labels(self, X: Any, like: Values) -> np.ndarray:
        """Return the variables of `X`, with levels coded as in `like`, and then its codes of strata and groups."""
        table = pd.DataFrame(self._checked_table(X, None))
        rows = self._make_rows(np.empty((len(table), 0)), table, np.arange(len(table)), has_outcomes=False)
        return np.c_[read_values(table, like.variables).numbers, rows.strata, rows.groups]

    def _make_rows(self, covariates: np.ndarray, table: Any, row_numbers: np.ndarray, has_outcomes: bool) -> Rows:
        """Return `Rows` with the covariates, and with the strata, the groups and the background that `table` gives."""
        rows = Rows.unlabelled(covariates)
        groups = self.groups.group_codes(pd.DataFrame(table)) if self.groups else rows.groups
        # A risk score needs no stratum. So if there is nothing else to predict, a new stratum does no harm.
        needs_strata = self.strata and (self.has_baselines or has_outcomes)
        strata = self.strata.stratum_codes(pd.DataFrame(table)) if needs_strata else rows.strata
        background = self.background.read(pd.DataFrame(table), row_numbers, has_outcomes) if self.background else None
        return Rows(covariates, strata, groups, background=background)


def _with_weight(table: Any, y: Outcome | None) -> tuple[Any, np.ndarray]:
    """Return the rows of a table whose weights in `y` are positive, and their positions. Without `y`, all are kept."""
    if y is not None:
        check_same_length(len(table), y)
    if y is None or y.weights.all():
        return table, np.arange(len(table))
    kept = np.flatnonzero(y.weights)
    return take_rows(table, kept), kept


def _as_pandas(X: Any, y: Outcome | None) -> Any:
    """Convert a data frame of any library to pandas, and None to an array without columns. An array stays an array."""
    return from_any_library(np.empty((1 if y is None else len(y), 0)) if X is None else X, "X")


@cache
def _validator_class(name: str) -> type:
    """Return an empty estimator class called `name`.

    Scikit-learn checks column names only on behalf of an estimator, whose class it names in its messages.
    """
    return type(name, (BaseEstimator,), {})
