"""The table of hazard ratios, and what `plot_forest` needs to know about it.

A *term* is a column of X, or what a formula adds with a plus sign. A term that is a factor has a ratio for each level
but one, its *reference level*.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._input.arguments import argument_error, check_prob, is_number
from .._input.design import Design
from .._input.grouping import format_label
from .._input.naming import find_covariates
from .._posterior.fit import Fit
from .._posterior.intervals import median_and_interval
from .._posterior.parameters import as_hazard_ratios
from ._reading import fit_of, proportional_link


def hazard_ratios(model: Any, *, prob: float = 0.95, per: Mapping[Any, float] | None = None) -> pd.DataFrame:
    """Return the hazard ratio for one unit of each column, or for each level of a factor against its reference level.

    In a pipeline, a unit is **as the last step sees the column**. After a ``StandardScaler`` that is a standard
    deviation, even for a 0/1 column. The default priors do not need scaled columns.

    If a column is in an interaction, its own ratio is for rows in which the other column is zero, or at its reference
    level. `subgroup_effects` gives the ratio in any subgroup.

    With a ``background``, these are ratios of the excess hazard. With ``cure``, they are ratios among the uncured, and
    the log odds ratios of cure are the rows ``cure_coef[...]`` of the estimator's ``summary``.

    Parameters
    ----------
    model : fitted estimator, pipeline or search
        Not :class:`~bayessurv.MonotoneAalen`, whose effects add to the hazard.
    prob : float, default=0.95
        The probability of the credible interval.
    per : dict, optional
        The number of units for which to give a ratio, as in ``{"age": 10}``. A key is a column of numbers, or a
        transformed one as the formula spells it: ``{"np.log(bili)": np.log(2)}`` gives the ratio for a doubling. The
        interactions of that column are then for as many units too. A key may also be the name of one coefficient.

    Returns
    -------
    DataFrame
        A row for each coefficient, with ``hazard_ratio`` (the posterior median), the credible bounds ``lower`` and
        ``upper``, and ``prob_below_one``, the posterior probability that the ratio is below one. A column with a
        non-linear (``smooth``) effect has no single ratio, and gets NaN, as all columns do in a model with ``trees``.
        Use `contrast` or `partial_effect` for those, and for a formula's spline, whose rows mean nothing one by one. A
        time-varying column has a coefficient for each piece of time, and gets the hazard ratio for the mean of those
        coefficients. :class:`~bayessurv.CompetingRisks` gives cause-specific ratios, indexed by (cause, column).

    Examples
    --------
    >>> from bayessurv import JumpHazard
    >>> from bayessurv.datasets import load_rossi
    >>> from bayessurv.inspection import hazard_ratios
    >>> X, y = load_rossi()
    >>> model = JumpHazard(random_state=0).fit(X, y)
    >>> hazard_ratios(model, per={"age": 2}).loc[["fin", "age"]].round(1)
            hazard_ratio  lower  upper  prob_below_one
    column
    fin              0.7    0.5    1.0             1.0
    age              0.9    0.8    1.0             1.0
    """
    check_prob(prob)
    per = {} if per is None else per
    if not (isinstance(per, Mapping) and all(is_number(units) and units for units in per.values())):
        raise argument_error("per", "a dict from columns to numbers of units other than zero, as in {'age': 10}", per)
    return fit_of(model, "hazard_ratios").by_cause(lambda fit: _hazard_ratios(fit, prob, per))


def _hazard_ratios(fit: Fit, prob: float, per: Mapping[Any, float]) -> pd.DataFrame:
    """Return the table of `hazard_ratios` for a model of one hazard, or for one cause."""
    advice = "Use its `effects` method, or contrast(..., kind='hazard', scale='ratio') for two rows at some times."
    link = proportional_link(fit, "hazard_ratios", f"has no hazard ratios. {advice}")
    names = pd.Index(fit.design.names, name="column")
    units = _units(fit.design, per)
    linear_columns = np.setdiff1d(np.arange(0 if link.has_trees else len(names)), link.smooth_columns).astype(np.intp)
    # The chains are joined, which gives an array (columns, draws).
    coef = (np.concatenate(fit.posterior["coef"]) * units)[:, linear_columns].T
    values = np.full((len(names), 4), np.nan)
    values[linear_columns, :3] = np.transpose(median_and_interval(as_hazard_ratios(coef), prob))
    values[linear_columns, 3] = (coef < 0).mean(axis=1)
    table = pd.DataFrame(values, names, ["hazard_ratio", "lower", "upper", "prob_below_one"])
    # `plot_forest` reads the table's `attrs`, which pandas keeps when rows are selected, sorted or rounded.
    table.attrs = {
        "prob": float(prob),
        "ratio": fit.name_of_ratio,
        "per": {name: float(unit) for name, unit in zip(names, units, strict=True) if unit != 1},
        "has_interactions": any(term.is_interaction for term in fit.design.terms),
        "splines": {name: term.name for term in fit.design.terms if term.is_basis for name in term.names},
        "levels": {
            name: [term.label, format_label(term.levels[0]), format_label(level)]
            for term in fit.design.terms
            if term.levels
            for name, level in zip(term.names, term.levels[1:], strict=True)
        },
    }
    return table


def _units(design: Design, per: Mapping[Any, float]) -> np.ndarray:
    """Return the number of units for each coefficient's ratio, from the argument `per`."""
    names = design.names
    units = np.ones(len(names))
    for key, n_units in per.items():
        # After a pipeline's scaler, the names of the coefficients are known although the columns had none.
        indices = [names.index(key)] if isinstance(key, str) and key in names else find_covariates(design, "per", key)
        terms = [term for term in design.terms if set(term.covariates) & set(indices)]
        if not terms or any(term.levels or term.is_basis for term in terms):
            raise ValueError(f"per names {key!r}, which is a factor or a spline, and so has no units. Leave it out.")
        term = terms[0]
        column = design.column_names[min(term.positions)]
        # Ten units of a column have one ratio only if the column's whole main effect is a straight line.
        main_effect = [other.name for other in design.terms if other.positions == term.positions]
        names_column = key == column or key not in (term.name, *term.names)
        if names_column and main_effect not in ([column], [f"center({column})"]):
            alternative = f", or give a term's units, as in per={{{term.name!r}: ...}}" if len(main_effect) == 1 else ""
            raise ValueError(
                f"per names {key!r}, which the formula transforms, so that no one ratio holds for {n_units:g} units. "
                f"Compare two values by `contrast`{alternative}."
            )
        if not term.is_interaction:
            # The interactions that contain the term are rescaled too.
            indices = [index for other in design.terms if term.parts[0] in other.parts for index in other.covariates]
        units[indices] *= n_units
    return units
