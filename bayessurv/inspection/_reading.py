"""Finding the fit inside a user's estimator, pipeline or search, and reading rows as that fit sees them.

A fit is the object in which a fitted estimator keeps its posterior draws. Its class is `Fit` for a model of one hazard.
`Fitted` is the base class, which also covers competing risks. Both `inspection` and `plotting` use these functions.
`caller` is always the public function's name, for error messages.
"""

import math
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._checks.continued_rows import warn_if_averaging_start_stop_rows
from .._input.arguments import check_choice, check_prob
from .._input.design import Design
from .._input.donors import Counterpart
from .._input.labels import listed
from .._input.pairing import pair_by_position
from .._input.rows import Rows
from .._input.variables import as_levels
from .._input.weights import read_weights
from .._posterior.averages import AVERAGE_KINDS, Population
from .._posterior.extrapolation import read_horizons, read_times
from .._posterior.fit import Fit, Fitted, stored_fit
from .._predictor.proportional_link import ProportionalLink
from .._warnings import warn
from .._wrappers import encoded_names, final_fitted_estimator, unwrap

# The advice in the error for a user who passed CompetingRisks where one hazard is needed. Never give it for a
# probability of failure or a survival curve: one cause's model alone overstates that cause's incidence.
ADVICE_FOR_ONE_HAZARD = (
    "For one cause's hazard, pass one of its `estimators_`. Give X as it is after any earlier steps of a pipeline, and "
    "a y with the other causes as censored."
)
# An average of no more incomplete rows than this draws no warning about how they were imputed.
_FEW_INCOMPLETE_ROWS = 10
# The columns of a table of estimates with their credible intervals.
BAND_COLUMNS = ["estimate", "lower", "upper"]


def fit_of(model: Any, caller: str) -> Fitted:
    """Return the fit of the model's final estimator, with its columns' names if a pipeline knows them."""
    estimator = final_fitted_estimator(model, caller)
    if hasattr(estimator, "fit") and not isinstance(estimator, type):
        check_is_fitted(estimator)
    if not (fit := stored_fit(estimator)):
        raise ValueError(
            f"{caller} needs a fitted bayessurv estimator, or a pipeline or a search that ends in one, got "
            f"{type(estimator).__name__}."
        )
    return fit.with_names(encoded_names(model))


def single_fit(model: Any, caller: str, advice: str = ADVICE_FOR_ONE_HAZARD) -> Fit:
    """Return the fit of a model with one hazard. For `CompetingRisks`, raise a ValueError that ends in `advice`."""
    return fit_of(model, caller).single(caller, advice)


def proportional_link(fit: Fit, caller: str, why_not_additive: str) -> ProportionalLink:
    """Return the fit's link, which holds the draws of the covariates' effects on the log relative risk.

    An additive model has no such link. For that, raise a ValueError whose message ends in "an additive model" and the
    words `why_not_additive`.
    """
    if not isinstance(link := fit.curves.core.link, ProportionalLink):
        raise ValueError(f"{caller} cannot handle {fit.name}: an additive model {why_not_additive}")
    return link


def check_request(fit: Fitted, kind: str, prob: float, cause: Any) -> None:
    """Raise a ValueError if `kind` or `prob` is invalid, or if the model lacks that kind of curve or that cause."""
    check_choice("kind", kind, AVERAGE_KINDS)
    check_prob(prob)
    fit.check_curve(kind, cause)


def read_curve_times(
    fit: Fitted,
    times: Any,
    kind: str,
    rows: Rows,
    alive_at: np.ndarray,
    is_given: bool,
    discount: float = 0.0,
    ends: np.ndarray | float = np.inf,
) -> np.ndarray:
    """Return the checked times, or for kind="rmst" the horizons. The other arguments are those of `read_horizons`."""
    if kind == "rmst":
        return read_horizons(fit, times, "times", rows, alive_at, is_given, discount, ends)
    return read_times(fit.axis, times, fit.limiting_strata(rows), alive_at, is_given)


def check_levels(design: Design, column: Any, values: Any, requirement: str) -> None:
    """Raise a ValueError that starts with the `requirement`, if `column` is a factor that lacks any of the values."""
    for variable in design.encoding.variables if design.encoding else ():
        if variable.name == column and variable.is_factor and not set(as_levels(values)) <= set(variable.levels):
            raise ValueError(f"{requirement} the levels of {column!r}, {listed(variable.levels)}. Got {values}.")


def read_populations(
    model: Any, fit: Fitted, tables: list[Any], given: Any, sample_weight: Any, y: Any = None, observed: Any = None
) -> list[Population]:
    """Return a `Population` for each of the tables: its distinct rows and their weights.

    `given` is the time at which the rows are known to be alive, or has one for each row. If it is None, all rows of
    all tables get the first time at which all their strata had training data: the latest of those strata's earliest
    entries.

    `y` may have the outcomes of a single table's rows, in whose light any missing values are then imputed. `observed`
    may instead have the subjects as they were observed, from which the missing values of all the tables are imputed.
    More than two tables need that.
    """
    given, sample_weight = pair_by_position(tables[0], given=given, sample_weight=sample_weight)
    encoded = [unwrap(model, X)[1] for X in tables]
    counterparts: list[Counterpart | None] = [None]
    if observed is not None:
        counterparts = [Counterpart(unwrap(model, observed)[1], is_observed=True)] * len(tables)
    elif len(tables) == 2:
        counterparts = [None if X is None else Counterpart(X) for X in encoded[::-1]]
    pairs = zip(encoded, counterparts, strict=True)
    rows_by_table, alive_at = zip(*(fit.read_subjects(X, given, other) for X, other in pairs), strict=True)
    if len(tables) == 1 and observed is None:
        rows_by_table = (imputed_for_average(fit, rows_by_table[0], y),)
    elif observed is None and all(rows.completions for rows in rows_by_table):
        _warn_if_out_of_line(*tables)
    weights_by_table = [read_weights(sample_weight, len(rows), "X") for rows in rows_by_table]
    sizes = [int(np.count_nonzero(weights)) for weights in weights_by_table]
    warn_if_averaging_start_stop_rows(fit.rows_and_subjects, *sizes)
    if given is None:
        latest = np.concatenate(alive_at)[np.concatenate(weights_by_table) > 0].max()
        alive_at = tuple(np.full(len(rows), latest) for rows in rows_by_table)
    return [Population.of(*fields) for fields in zip(rows_by_table, alive_at, weights_by_table, strict=True)]


def _warn_if_out_of_line(X: Any, X_reference: Any) -> None:
    """Warn if two incomplete DataFrames seem to have the same subjects, but not in the same rows.

    The evidence is that they share most of their index labels, and lack the same values under those labels.
    """
    if not all(isinstance(table, pd.DataFrame) and table.index.is_unique for table in (X, X_reference)):
        return
    shared = X.index.intersection(X_reference.index)
    if X.index.equals(X_reference.index) or 2 * len(shared) <= min(len(X), len(X_reference)):
        return
    missing, others = X.loc[shared].isna().align(X_reference.loc[shared].isna(), join="inner")
    if (missing.any() & (missing == others).all()).any():
        warn(
            "X and X_reference seem to have the same subjects, but not row for row. A subject's missing values are "
            "then imputed differently in the two, which can undo the adjustment for those columns. Make both from one "
            "table, as in X.assign(trt=1) and X.assign(trt=0)."
        )


def imputed_for_average(fit: Fitted, rows: Any, y: Any) -> Any:
    """Return rows that are to be averaged, with any missing values imputed in the light of their outcomes `y`.

    If `y` is None, warn if imputing without it may move the average by more than its uncertainty.
    """
    if y is not None:
        return fit.with_outcomes(rows, y)
    # A shift in the log risk moves a survival by up to 1 / e times as much. The 95% margin of a share of n is 1 /
    # sqrt(n).
    if len(rows.incomplete) > _FEW_INCOMPLETE_ROWS and fit.shift_without_outcomes / math.e > len(rows) ** -0.5:
        warn(
            "In the training table, whether a value is missing depends on the outcome. If the same holds in X, this "
            "average is biased, because the missing values are imputed without the outcomes. If X has the rows as they "
            "were observed, pass their outcomes as y. To compare two scenarios, use `contrast`."
        )
    return rows
