"""The hazard ratio of a treatment within subgroups of the rows, as a trial's report shows it."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._checks.continued_rows import start_stop_size
from .._input.arguments import argument_error, check_prob
from .._input.donors import Counterpart
from .._input.frames import as_dataframe, column_labels, with_value
from .._input.grouping import format_label, read_by, split_by
from .._input.labels import find_column
from .._input.pairing import pair_by_position
from .._input.rows import Rows
from .._input.weights import read_weights
from .._posterior.baseline import floored_log
from .._posterior.blocks import DRAWS_PER_BLOCK, draw_blocks, memory_blocks
from .._posterior.fit import Fit
from .._posterior.intervals import median_and_interval
from .._posterior.link import Link
from .._posterior.parameters import as_hazard_ratios
from .._warnings import warn
from .._wrappers import unwrap
from ._reading import check_levels, fit_of, proportional_link

# A column in `by` may have at most this many values.
_MOST_SUBGROUPS = 50


class _Subgroup(NamedTuple):
    """The rows, by their indices, in which a column has one value."""

    column: str
    level: Any
    rows: np.ndarray


def subgroup_effects(
    model: Any, X: Any, effect: tuple[Any, Any, Any], by: Any, *, prob: float = 0.95, sample_weight: Any = None
) -> pd.DataFrame:
    """Return the hazard ratio between two values of one column, within each subgroup of the rows.

    Every row is given the one value and then the other, and keeps its other columns. In each posterior draw, the log of
    the ratio is averaged over the subgroup's rows.

    **The model must contain the interactions**, as in ``formula="trt * (sex + age)"``. Without them, every subgroup
    gets the same ratio by assumption. `check_terms` tests each interaction.

    Parameters
    ----------
    model : fitted estimator, pipeline or search
        Not :class:`~bayessurv.MonotoneAalen`, whose effects add to the hazard.
    X : array-like
        The rows to divide into subgroups, usually the training rows.
    effect : tuple
        A column, a value, and the value to compare it with, as in ``("trt", "active", "control")``.
    by : list
        The columns of `X` whose values make the subgroups. In place of a column's name you may give a Series with a
        label for each row, such as ``pandas.cut(X["age"], [0, 65, 120])``. Rows without a value make the subgroup
        "Missing".
    prob : float, default=0.95
        The probability of the credible interval.
    sample_weight : array-like of shape (n_samples,), optional
        The number of subjects that each row stands for.

    Returns
    -------
    DataFrame
        Indexed by (column, level), with ``hazard_ratio`` (the posterior median), the credible bounds ``lower`` and
        ``upper``, and ``n``, the size of the subgroup. A time-varying effect enters as its mean over the pieces of
        time. For :class:`~bayessurv.CompetingRisks` the index starts with the cause.

    Examples
    --------
    >>> from bayessurv import JumpHazard
    >>> from bayessurv.datasets import load_rossi
    >>> from bayessurv.inspection import subgroup_effects
    >>> X, y = load_rossi()
    >>> model = JumpHazard(formula="fin * wexp + age + prio", random_state=0).fit(X, y)
    >>> subgroup_effects(model, X, ("fin", 1, 0), ["wexp"])["n"].tolist()
    [185, 247]
    """
    check_prob(prob)
    fit = fit_of(model, "subgroup_effects")
    if not isinstance(effect, tuple | list) or len(effect) != 3 or any(pd.isna(value) is True for value in effect[1:]):
        raise argument_error("effect", "a column and two of its values, as in ('trt', 'active', 'control')", effect)
    if X is None:
        raise ValueError("subgroup_effects divides the rows of X, which is None. Pass the training table.")
    table, labels = as_dataframe(X), column_labels(X)
    position = find_column("effect", effect[0], labels, table.shape[1])
    (sample_weight,) = pair_by_position(X, sample_weight=sample_weight)
    weights = read_weights(sample_weight, len(table), "X")
    subgroups = _read_subgroups(X, by, weights)
    if start_stop_size(fit.rows_and_subjects, int(np.count_nonzero(weights))):
        warn(
            "X seems to have the training table's start-stop rows. Each row counts in `n` and in its subgroup's ratio, "
            "so a long survivor counts many times. Pass one row for each subject."
        )
    tables = [table, *(with_value(table, position, value) for value in effect[1:])]
    encoded = [unwrap(model, changed if labels else changed.to_numpy())[1] for changed in tables]
    make_table = partial(_subgroup_table, effect=effect, subgroups=subgroups, weights=weights, prob=prob)
    return fit.by_cause_with_tables(encoded, make_table)


def _read_subgroups(X: Any, by: Any, weights: np.ndarray) -> list[_Subgroup]:
    """Return the subgroups of all the columns in `by`, without the rows of weight zero."""
    columns = list(by) if isinstance(by, list | tuple | pd.Index) else [by]
    if not columns:
        raise argument_error("by", "a list of one or more columns of X", by)
    subgroups: list[_Subgroup] = []
    for index, column in enumerate(columns):
        values, name = read_by(X, pair_by_position(X, by=column)[0], len(weights))
        name = f"by[{index}]" if name is None else name
        if any(subgroup.column == name for subgroup in subgroups):
            raise ValueError(f"by has two columns called {name!r}. Leave one out, or rename it.")
        for level, rows in zip(*split_by(values, weights > 0, _MOST_SUBGROUPS), strict=True):
            subgroups.append(_Subgroup(name, format_label(level) if level is None else level, rows))
    return subgroups


def _subgroup_table(
    fit: Fit, *tables: Any, effect: Any, subgroups: list[_Subgroup], weights: np.ndarray, prob: float
) -> pd.DataFrame:
    """Return the table of `subgroup_effects` for one hazard. `tables` has X as given, and with each of the values."""
    advice = "Use contrast(...) on each subgroup's rows."
    link = proportional_link(fit, "subgroup_effects", f"has no hazard ratios. {advice}")
    rows, reference = _read_pair(fit, tables, effect)
    # shares[s, i] is the weight of row i in the average over subgroup s.
    shares = np.zeros((len(subgroups), len(rows)))
    for share, subgroup in zip(shares, subgroups, strict=True):
        share[subgroup.rows] = weights[subgroup.rows] / weights[subgroup.rows].sum()
    log_ratios = np.zeros((len(subgroups), fit.n_draws))
    # In each draw and piece of time, a row takes a risk and its log in each of the two tables.
    for block in memory_blocks(len(rows), 4 * DRAWS_PER_BLOCK * (len(link.cuts) + 1)):
        for draws in draw_blocks(fit.n_draws):
            by_row = _log_risks(link, rows[block], draws) - _log_risks(link, reference[block], draws)
            log_ratios[:, draws] += np.einsum("sr,rd->sd", shares[:, block], by_row)
    levels = [subgroup.level for subgroup in subgroups]
    if any(level in (0, 1) and not isinstance(level, bool) for level in levels):
        # Pandas treats True and 1 as one label, and might show a 1 as True. So the booleans are stored as integers.
        levels = [int(level) if isinstance(level, bool) else level for level in levels]
    columns = [subgroup.column for subgroup in subgroups]
    index = pd.MultiIndex.from_arrays([columns, pd.Index(levels, dtype=object)], names=["column", "level"])
    ratios = np.transpose(median_and_interval(as_hazard_ratios(log_ratios), prob))
    table = pd.DataFrame(ratios, index, ["hazard_ratio", "lower", "upper"])
    table["n"] = [weights[subgroup.rows].sum() for subgroup in subgroups]
    # `plot_forest` reads the table's `attrs`, and shows the levels of the columns in "booleans" as True and False.
    table.attrs = {
        "prob": float(prob),
        "ratio": fit.name_of_ratio,
        "effect": [format_label(part) for part in effect],
        "booleans": sorted({subgroup.column for subgroup in subgroups if isinstance(subgroup.level, bool)}),
    }
    return table


def _read_pair(fit: Fit, tables: tuple[Any, ...], effect: Any) -> tuple[Rows, Rows]:
    """Return the rows with each of the two values, after checking that the model has a hazard ratio between them."""
    column, *values = effect
    design = fit.design
    check_levels(design, column, values, "effect must have two of")
    observed = Counterpart(tables[0], is_observed=True)
    rows, reference = (design.read(X, counterpart=observed).as_separate_subjects() for X in tables[1:])
    if (rows.strata != reference.strata).any() or (rows.groups != reference.groups).any():
        raise ValueError(
            f"effect names {column!r}, which is a label column of `strata` or `frailty`, and so has no one hazard "
            "ratio. Use contrast(...) on each subgroup's rows."
        )
    if np.array_equal(rows.covariates, reference.covariates):
        raise ValueError(
            f"The model makes no difference between {values[0]!r} and {values[1]!r} in {column!r}. Give two different "
            "values of a column that the model uses."
        )
    return rows, reference


def _log_risks(link: Link, rows: Rows, draws: slice) -> np.ndarray:
    """Return the rows' log relative risks (rows, draws), averaged over any pieces of time."""
    risk, multiplier_by_piece, _ = link.load(rows, draws)
    return floored_log(risk) + floored_log(multiplier_by_piece).mean(axis=1)
