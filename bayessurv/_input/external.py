"""Reading the argument `external`, a table of published counts of survivors.

Of `at_risk` people who were alive at `start`, `survivors` were alive at `stop`. That binomial likelihood equals the
likelihood of two weighted rows that enter at `start`: one whose events lie in (start, stop], and one censored at
`stop`.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .arguments import argument_error
from .background import RateColumn
from .design import Design
from .frames import from_any_library
from .labels import listed
from .outcome import Outcome, read_outcome
from .precision import snap
from .rows import Rows
from .table_columns import read_numbers, refuse_rows

_COUNT_COLUMNS = ("start", "stop", "at_risk", "survivors")


def read_external(table: Any, design: Design, rows: Rows, study: Outcome) -> tuple[Design, Rows, Rows, Outcome]:
    """Return the design, the study's rows, and the weighted rows that stand for the counts with their outcomes.

    `rows` and `study` are the training rows and their outcomes. The design gains any frailty groups that only the table
    has, which may change the codes of the study's groups.
    """
    if isinstance(design.background, RateColumn):
        raise ValueError(
            "external cannot be combined with a background that is a column, which has no rates for the times and the "
            "people of the external counts. Give background as a LifeTable."
        )
    table = from_any_library(table, "external")
    if not isinstance(table, pd.DataFrame) or not len(table):
        raise argument_error("external", f"None, or a DataFrame with the columns {listed([*_COUNT_COLUMNS])}", table)
    y = _read_counts(table, study)
    covariates = _in_training_order(table, design)
    try:
        extended = design.with_groups_of(covariates)
        external_rows = extended.divided(extended.read_further_rows(covariates))
    except ValueError as error:
        raise ValueError(f"In external, whose covariates are read as those of X: {error}") from error
    if design.groups:
        code_of = {labels: code for code, labels in enumerate(extended.groups.seen)}
        rows = replace(rows, groups=np.array([code_of[labels] for labels in design.groups.seen])[rows.groups])
    kept = y.weights > 0
    return extended, rows, external_rows[np.tile(np.arange(len(table)), 2)[kept]], y[kept]


def _read_counts(table: pd.DataFrame, study: Outcome) -> Outcome:
    """Return an outcome with the deaths of each row of the table, and then the survivors of each row."""
    start, stop, at_risk, survivors = (read_numbers(table, name, "external") for name in _COUNT_COLUMNS)
    known = np.unique([study.entry, study.lower, study.time])
    start, stop = snap(start, known), snap(stop, known)
    refuse_rows(
        stop <= start, "external", "a 'stop' that is not after its 'start'", "Both are times on the clock of y."
    )
    advice = "'survivors' counts those of 'at_risk' who were still alive at 'stop'."
    refuse_rows(survivors > at_risk, "external", "more 'survivors' than were 'at_risk'", advice)
    for name, counts in (("at_risk", at_risk), ("survivors", survivors)):
        advice = "It counts people, and is no share or rate. Round an effective number to a whole one."
        refuse_rows(abs(counts - counts.round()) > 1e-6, "external", f"a fraction in {name!r}", advice)
    if not at_risk.any():
        raise ValueError("external has nobody 'at_risk' in any row. Pass external=None to fit without it.")
    bounds = {"lower": np.r_[start, stop], "upper": np.r_[stop, np.full(len(stop), np.inf)], "entry": np.tile(start, 2)}
    weights = np.r_[at_risk.round() - survivors.round(), survivors.round()]
    return replace(read_outcome(pd.DataFrame(bounds), weights), given_as_bounds=study.given_as_bounds)


def _in_training_order(table: pd.DataFrame, design: Design) -> pd.DataFrame:
    """Return a table with the columns of X, in which those that the model does not use are missing.

    A column is found by its label in X. If X had no labels, it is found by its position, as a label such as 0 or "x0".
    """
    found = {}
    for position in sorted(design.used_positions):
        labels = [design.columns[position]] if design.columns else [position, f"x{position}"]
        if labels[0] in _COUNT_COLUMNS:
            raise ValueError(f"X has a column {labels[0]!r}, a name that external needs for its counts. Rename it.")
        if len(present := [label for label in table.columns if label in labels]) != 1:
            advice = (
                "Give the external rows a label there, such as 'registry', which then gets a frailty too."
                if position in design.groups.positions
                else "Give the value that describes those people, such as the control arm or their mean age."
            )
            if not design.columns:
                advice += " X has no column names. A pipeline's earlier steps do not transform external."
            raise ValueError(
                f"external needs one column {labels[0]!r}, since the model uses that column of X. It has "
                f"{listed(list(table.columns))}. {advice}"
            )
        found[position] = table[present[0]].reset_index(drop=True)
        refuse_rows(found[position].isna().to_numpy(), "external", f"a missing {labels[0]!r}", "Fill it in.")
    ordered = pd.DataFrame(found, pd.RangeIndex(len(table)), range(design.n_columns))
    return ordered.set_axis(design.columns, axis=1) if design.columns else ordered
