"""The partial effect of a column: the average survival, were every row to have one value in that column."""

from typing import Any

import numpy as np
import pandas as pd

from .._input.arguments import argument_error
from .._input.frames import as_dataframe, column_labels, with_value
from .._input.labels import find_column
from .._input.variables import FEW_LEVELS, levels_of
from .._posterior.fit import Fitted
from .._posterior.intervals import interval_by_horizon
from ._reading import BAND_COLUMNS, check_levels, check_request, fit_of, read_curve_times, read_populations

# By default a column of many numbers is set to these quantiles of its values.
_QUANTILES = np.linspace(0.025, 0.975, 20)
# The quantiles should give at least this many distinct values.
_LEAST_VALUES = 8


def partial_effect(
    model: Any,
    X: Any,
    column: Any,
    time: float,
    values: Any = None,
    *,
    prob: float = 0.95,
    given: Any = None,
    cause: Any = None,
    sample_weight: Any = None,
) -> pd.DataFrame:
    """Return the average survival at `time`, were every row of `X` to have each of the `values` in one `column`.

    This shows a column's whole effect in any model, with its bends, its changes over time and its interactions. It is
    `average` for each value in turn, and is also called partial dependence. It is a causal effect only if the other
    columns hold all the confounders. If they nearly determine this one, the changed rows are unlike any that the model
    has seen.

    Parameters
    ----------
    model : fitted estimator, pipeline or search
    X : array-like
        The rows to average over. A few hundred random rows of a large table are enough.
    column : str or int
        A column of `X`, by label or position.
    time : float
    values : list, optional
        The default is each value that occurs in a factor, or in a column of at most 20 distinct numbers. For other
        numbers, it is up to 20 of the column's quantiles, from 2.5% to 97.5%. If those are nearly all equal, some of
        the rarer values are added.
    prob, given, cause, sample_weight
        As in `average`. With a `cause`, the result is that cause's cumulative incidence.

    Returns
    -------
    DataFrame
        A row for each value, with the posterior mean ``estimate`` and the credible bounds ``lower`` and ``upper``. The
        bounds include the uncertainty in the overall survival, which all values share. So overlapping intervals do not
        mean that two values are alike: compare those with `contrast`.

    Examples
    --------
    >>> from bayessurv import JumpHazard
    >>> from bayessurv.datasets import load_rossi
    >>> from bayessurv.inspection import partial_effect
    >>> X, y = load_rossi()
    >>> model = JumpHazard(random_state=0).fit(X, y)
    >>> partial_effect(model, X, "prio", 52, values=[0, 10])["estimate"].round(1).to_dict()
    {0: 0.8, 10: 0.6}
    """
    fit = fit_of(model, "partial_effect")
    check_request(fit, "survival", prob, cause)
    if X is None:
        raise ValueError("partial_effect changes a column of X, which is None. Pass the training table.")
    if np.ndim(time):
        raise argument_error("time", "one time. For whole curves, use average(model, X.assign(...), times)", time)
    table, labels = as_dataframe(X), column_labels(X)
    position = find_column("column", column, labels, table.shape[1])
    name = labels[position] if labels else f"x{position}"
    values = _default_values(table.iloc[:, position], name) if values is None else _checked_values(values, fit, name)
    tables = [table, *(with_value(table, position, value) for value in values)]
    observed, *changed = (one if labels else one.to_numpy() for one in tables)
    # A row's missing values are imputed from the row as it was observed, and so are the same for all the values.
    populations = read_populations(model, fit, changed, given, sample_weight, observed=observed)
    shortest = min(populations, key=lambda population: fit.follow_up(population.rows).min())
    times = read_curve_times(fit, [time], "survival", shortest.rows, shortest.given, given is not None)
    draws = np.vstack([fit.average(one, times, "survival", cause, lambda _: None, 0.0) for one in populations])
    band = interval_by_horizon(draws, np.repeat(times, len(values)), prob)
    return pd.DataFrame(np.transpose(band), pd.Index(values, name=name, tupleize_cols=False), BAND_COLUMNS)


def _default_values(column: pd.Series, name: Any) -> list:
    """Return the values that occur in the column or, if those are many numbers, some of their quantiles."""
    known = column.dropna().infer_objects()
    if pd.api.types.is_numeric_dtype(known):
        numbers = np.array(known.tolist())
        if len(np.unique(numbers)) > FEW_LEVELS:
            quantiles = np.quantile(numbers, _QUANTILES, method="nearest")
            if len(np.unique(quantiles)) < _LEAST_VALUES:
                # One value fills most of the column, as zero may for a dose. The others are then taken at even ranks.
                quantiles = np.r_[quantiles, np.quantile(np.unique(numbers), _QUANTILES[1::2], method="nearest")]
            numbers = quantiles
        values = np.unique(numbers).tolist()
    else:
        values = levels_of(known, f"X's column {name!r}")
    if not values:
        raise ValueError(f"X's column {name!r} has only missing values. Pass the `values` to try.")
    return values


def _checked_values(values: Any, fit: Fitted, name: Any) -> list:
    """Return the user's values as a list. A level that the model does not know is refused."""
    if np.ndim(values) != 1 or not len(values) or pd.isna(list(values)).any():
        raise argument_error("values", "a list of one or more values, none of them missing", values)
    check_levels(fit.first_design, name, values, "values must be among")
    return list(values)
