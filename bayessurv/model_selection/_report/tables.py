"""The report's tables, as text that is ready for the page, with the positions of the bars that are drawn in them."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._input.frames import as_dataframe, column_labels
from ..._input.labels import names_or_positions
from ..._posterior.competing_fit import CompetingFit
from ..._posterior.fit import Fit, stored_fit
from ..._predictor.proportional_link import ProportionalLink
from ..._wrappers import unwrap
from ...inspection import hazard_ratios
from ...plotting._canvas import name_of_cause
from ...plotting._forest import forest_rows
from .._selection import Selection
from .verdicts import SCORE_NAMES, errors_to_beat

# The table of columns has at most this many rows.
_MOST_COLUMNS = 60
# A bar for a hazard ratio ends at this ratio, or at one over it.
_LARGEST_RATIO_DRAWN = 20
_NO_VALUE = "–"


class Bar(NamedTuple):
    """An estimate with its interval, and the value that means no difference, as percentages of a cell's width."""

    estimate: float
    lower: float
    upper: float
    neutral: float


def counts(selection: Selection) -> dict[str, str]:
    """Return the numbers that describe the study, by their labels."""
    study = selection.comparison.study
    y = study.outcome
    n_subjects = len(y) if study.groups is None else len(np.unique(study.groups))
    numbers = {"Rows": len(y), **({"Subjects": n_subjects} if n_subjects < len(y) else {}), "Events": y.event.sum()}
    if study.causes:
        numbers |= {f"Events: {name_of_cause(cause)}": failed.sum() for cause, failed in study.failed().items()}
    numbers["Censored rows"] = (~y.event).sum()
    optional = {
        "Rows that enter late": np.count_nonzero(y.entry),
        "Events in intervals": y.in_interval.sum(),
        "Rows with missing values": as_dataframe(study.X).isna().any(axis=1).sum(),
    }
    numbers |= {label: number for label, number in optional.items() if number}
    return {label: f"{number:,}" for label, number in numbers.items()} | {"Longest follow-up": _plain(y.time.max())}


def columns(selection: Selection) -> dict[str, Any]:
    """Return each column's name, values and number of missing values, and the number of columns that are not shown."""
    X = selection.comparison.study.X
    table = as_dataframe(X)
    rows, roles = [], _label_columns(selection)
    for name, (_, values) in zip(names_or_positions(column_labels(X), table.shape[1]), table.items(), strict=True):
        if name in roles:
            kind = f"{values.nunique():,} {roles[name]}"
        elif pd.api.types.is_any_real_numeric_dtype(values) and values.notna().any():
            kind = f"numbers from {_plain(values.min())} to {_plain(values.max())}"
        else:
            kind = f"{values.nunique():,} categories"
        rows.append((name, kind, f"{values.isna().sum():,}"))
    return {"rows": rows[:_MOST_COLUMNS], "n_more": len(rows[_MOST_COLUMNS:])}


def ranking(selection: Selection) -> dict[str, Any]:
    """Return the models from the best to the worst, each with its scores and its paired difference from Cox."""
    comparison, score = selection.comparison, selection.score_name
    table = selection.table().sort_values(score, ascending=selection.ranks_by_brier, kind="stable")
    differences, errors = table[f"{score}_vs_cox"], table[f"{score}_vs_cox_se"]
    margins = (errors_to_beat(selection) * errors).fillna(0)
    bars = _bars(differences, differences - margins, differences + margins)
    references = comparison.cox.name, comparison.without_covariates.name
    rows = [
        {
            "name": name,
            "is_chosen": row["chosen"],
            "is_reference": name in references,
            "has_failed": pd.notna(row["error"]),
            "score": _with_error(row, score, 4),
            "difference": _NO_VALUE if name == references[0] else _with_error(row, f"{score}_vs_cox", 4, "+"),
            "bar": None if name == references[0] else bar,
            "concordance": _with_error(row, "concordance", 3),
        }
        for (name, row), bar in zip(table.iterrows(), bars, strict=True)
    ]
    return {
        "rows": rows,
        "score": SCORE_NAMES[score],
        "lower_is_better": selection.ranks_by_brier,
        "cox": comparison.cox.name,
        "n_folds": len(comparison.folds),
    }


def ratios(selection: Selection) -> dict[str, Any] | None:
    """Return the rows of a forest plot with their bars, and the model that they are from, or None if there are none."""
    source = selection.chosen if _has_ratios(selection) else selection.source_of_ratios
    if source is None:
        return None
    model = selection.final_fits[source].model
    if not stored_fit(unwrap(model)[0]) or (table := hazard_ratios(model)).empty:
        return None
    rows = forest_rows(table)
    values = np.array([row.ratio or (np.nan,) * 3 for row in rows])
    bars = _bars(*np.log(values.clip(1 / _LARGEST_RATIO_DRAWN, _LARGEST_RATIO_DRAWN)).T)
    return {
        "rows": list(zip(rows, bars, strict=True)),
        "source": source,
        "label_columns": list(_label_columns(selection)),
        "frailty_scale": _frailty_scale(model),
        "has_interactions": table.attrs.get("has_interactions", False),
        "is_cause_specific": bool(selection.comparison.study.causes),
        "follows_steps": unwrap(model)[0] is not getattr(model, "best_estimator_", model),
    }


def _chosen_fits(selection: Selection) -> list[Fit]:
    """Return the chosen model's fit, or one for each cause. The list is empty unless a model of ours was chosen."""
    fit = selection.chosen is not None and stored_fit(unwrap(selection.final_fits[selection.chosen].model)[0])
    if isinstance(fit, CompetingFit):
        return list(fit.fits)
    return [fit] if isinstance(fit, Fit) else []


def _has_ratios(selection: Selection) -> bool:
    """Return whether the chosen model has hazard ratios. FlexibleHazard has them if its fit left out the trees."""
    links = [fit.curves.core.link for fit in _chosen_fits(selection)]
    return bool(links) and all(isinstance(link, ProportionalLink) and not link.has_trees for link in links)


def problems(selection: Selection) -> list[tuple[str, str]]:
    """Return each distinct failure or warning, after the names of the models that it concerns."""
    names_by_message: dict[str, list[str]] = {}
    for name, warning in selection.problems():
        names_by_message.setdefault(warning.message, []).append("The data" if name is None else str(name))
    return [(", ".join(names), message) for message, names in names_by_message.items()]


def _label_columns(selection: Selection) -> dict[str, str]:
    """Return what the chosen model makes of each column of strata or frailty groups, by the column's name."""
    if not (fits := _chosen_fits(selection)):
        return {}
    design = fits[0].design
    strata = dict.fromkeys(design.strata.names, "strata, each with its own baseline hazard")
    return strata | dict.fromkeys(design.groups.names, "groups, each with a random effect (a frailty)")


def _frailty_scale(model: Any) -> str | None:
    """Return the learned standard deviation of the frailties with its 95% interval, or None if the model has none."""
    draws = getattr(unwrap(model)[0], "posterior_", {}).get("frailty_scale")
    return None if draws is None else "{:.2f} ({:.2f} to {:.2f})".format(*np.quantile(draws, [0.5, 0.025, 0.975]))


def _plain(number: float) -> str:
    """Return a number to six significant digits, without an exponent."""
    return np.format_float_positional(float(number), precision=6, fractional=False, trim="-")


def _bars(estimate: Any, lower: Any, upper: Any) -> list[Bar | None]:
    """Return bars on a common scale that includes zero, or None in place of a bar whose estimate is NaN."""
    values = np.c_[estimate, lower, upper, np.zeros(len(estimate))]
    low, high = np.nanmin(values), np.nanmax(values)
    # A margin on each side leaves room for the dot at an estimate.
    positions = 4 + 92 * (values - low) / (high - low or 1)
    return [None if np.isnan(row).any() else Bar(*row.round(1).tolist()) for row in positions]


def _with_error(row: pd.Series, name: str, decimals: int, sign: str = "") -> str:
    """Return a value of a row of the table as text, with its standard error if it has one."""
    if pd.isna(row[name]):
        return _NO_VALUE
    error = "" if pd.isna(row[f"{name}_se"]) else f" ± {row[f'{name}_se']:.{decimals}f}"
    return f"{row[name]:{sign}.{decimals}f}".replace("-", "−") + error
