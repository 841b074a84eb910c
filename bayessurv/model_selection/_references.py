"""The two reference models of `compare`: Cox's and one without covariates, in forms that suit the outcome."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.compose import make_column_transformer
from sklearn.impute import SimpleImputer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

from .._input.arguments import argument_error
from .._input.frames import as_dataframe, column_labels
from .._input.labels import names_or_positions
from .._validation.censoring import has_censoring_weights
from .._wrappers import parts_of
from ..models._competing import CompetingRisks
from ..models._piecewise import PiecewiseExponentialPH
from ._classical import AalenJohansen, CauseSpecificCox, KaplanMeier, RidgeCox
from ._cox_table import (
    cluster_columns_of,
    has_many_small_groups,
    label_columns_of,
    plain_table,
    rate_columns_of,
    warn_if_unfair_to_cox,
)
from ._formulas import FormulaColumns, joint_formula
from ._study import Study


class Contestant(NamedTuple):
    """A model with its name, and the table of covariates that it gets."""

    name: str
    model: Any
    X: Any
    # For a reference model, sentences on how it differs from the candidates in what it gets.
    note: str = ""


def cox_reference(study: Study, models: Iterable[Any], cox: Any) -> Contestant:
    """Return the Cox model with which the user's `models` are compared. `cox` is the user's own, or None."""
    if cox is not None:
        if not hasattr(cox, "fit") or isinstance(cox, type):
            wanted = "None, or an estimator, a pipeline or a search, such as CoxPHSurvivalAnalysis()"
            raise argument_error("cox", wanted, cox)
        if study.causes and not any(isinstance(part, CompetingRisks) for part in parts_of(cox)):
            cox = CauseSpecificCox(cox, study.censored)
        return Contestant("Cox", cox, study.X)
    steps, table, note = _input_of_cox(study, list(models))
    if has_censoring_weights(study.outcome):
        model = make_pipeline(*steps, RidgeCox())
        return Contestant("Cox", CauseSpecificCox(model, study.censored) if study.causes else model, table, note)
    model = for_each_cause(make_pipeline(*steps, PiecewiseExponentialPH()), study)
    return Contestant("Piecewise Cox", model, table, note)


def reference_without_covariates(study: Study) -> Contestant:
    """Return the model that gives every row the same curve."""
    no_columns = np.empty((len(study.outcome), 0))
    if not has_censoring_weights(study.outcome):
        return Contestant("No covariates", for_each_cause(PiecewiseExponentialPH(), study), no_columns)
    if study.causes:
        return Contestant("Aalen-Johansen", AalenJohansen(study.censored), no_columns)
    return Contestant("Kaplan-Meier", KaplanMeier(), no_columns)


def for_each_cause(model: Any, study: Study) -> Any:
    """Return one of this package's models, wrapped in `CompetingRisks` if the study has causes."""
    return CompetingRisks(model, censored=study.censored) if study.causes else model


def _input_of_cox(study: Study, models: list[Any]) -> tuple[list[Any], pd.DataFrame, str]:
    """Return the transformers that impute, encode and scale the covariates for Cox, and the table that they take.

    The third result says what Cox makes of any columns of strata, frailty groups, clusters and background rates.
    """
    table, labels = as_dataframe(study.X).copy(deep=False), column_labels(study.X) or []
    names = names_or_positions(labels, table.shape[1])
    label_columns = label_columns_of(models, labels, table.shape[1])
    notes = []
    for position in sorted(label_columns):
        if has_many_small_groups(table.iloc[:, position], study.outcome.n_events):
            table.isetitem(position, np.zeros(len(table)))
            notes.append(f"Cox does not get {names[position]!r}, whose groups are too small for a coefficient each.")
        else:
            notes.append(f"Cox takes {names[position]!r} as an ordinary factor.")
    for position in sorted(rate_columns_of(models, labels, table.shape[1])):
        table.isetitem(position, np.zeros(len(table)))
        notes.append(f"Cox does not get {names[position]!r}, since a background rate at exit betrays the outcome.")
    for position in sorted(cluster_columns_of(models, labels, table.shape[1]) - label_columns):
        table.isetitem(position, np.zeros(len(table)))
        notes.append(f"Cox does not get {names[position]!r}, which only names the clusters.")
    encode = make_column_transformer(
        (SimpleImputer(strategy="median", keep_empty_features=True), _numeric_columns),
        remainder=OneHotEncoder(handle_unknown="ignore", sparse_output=False),
    )
    steps = [encode, StandardScaler()]
    if formula := joint_formula(models, names, label_columns):
        return [FormulaColumns(formula, names, sorted(label_columns)), *steps], table, " ".join(notes)
    warn_if_unfair_to_cox(table, labels, label_columns, study.outcome)
    return steps, plain_table(table, label_columns), " ".join(notes)


def _numeric_columns(table: pd.DataFrame) -> list[str]:
    return list(table.select_dtypes("number").columns)
