"""Joining a row that is censored at some time with an identical row that enters at that very time.

The first row's likelihood has the factor S(t), and the second is divided by S(t), so the two equal one longer row. The
successive periods of external counts are such rows, and so are start-stop rows whose covariates do not change.
"""

from dataclasses import replace

import numpy as np

from .._input.outcome import Outcome
from .._input.rows import Rows
from .._input.weights import are_fractional, totals


def with_continuations_joined(rows: Rows, y: Outcome) -> tuple[Rows, Outcome]:
    """Return rows and outcomes with the same likelihood, but as few late entrants as possible, in no particular order.

    Fractional weights are left as they are.
    """
    if are_fractional(y.weights) or not np.isin(y.entry, y.time[~y.event]).any():
        return rows, y
    # Rows with equal covariates, labels and background are of one *kind*. A kind's likelihood is a product over its
    # exits, divided by a product over its entries, so it does not matter which entry is paired with which exit.
    kinds = rows.distinct(np.zeros(len(y)))[1].ravel()
    # A *meeting* is a kind of row and a time. Entries come first here, and then exits.
    meetings = np.unique(np.c_[np.tile(kinds, 2), np.r_[y.entry, y.lower]], axis=0, return_inverse=True)[1].ravel()
    of_entry, of_exit = np.split(meetings, 2)
    n_meetings = meetings.max() + 1
    n_joined = np.minimum(totals(of_entry, y.weights, n_meetings), totals(of_exit, y.weights * ~y.event, n_meetings))
    entering = y.weights - _first_come(of_entry, y.weights, n_joined)
    leaving = y.weights - _first_come(of_exit, y.weights * ~y.event, n_joined)
    # Within a kind, the remaining subjects leave in the order in which they entered.
    by_entry, by_exit = np.argsort(of_entry, kind="stable"), np.lexsort((y.time, of_exit))
    n_entered, n_left = entering[by_entry].cumsum(), leaving[by_exit].cumsum()
    counts = np.setdiff1d([n_entered, n_left], 0)
    entries, exits = by_entry[np.searchsorted(n_entered, counts)], by_exit[np.searchsorted(n_left, counts)]
    return rows[exits], replace(y[exits], entry=y.entry[entries], weights=np.diff(counts, prepend=0))


def _first_come(groups: np.ndarray, wanted: np.ndarray, available: np.ndarray) -> np.ndarray:
    """Return what each row gets, if the rows of a group take what they want of the group's `available` in turn."""
    order = np.argsort(groups, kind="stable")
    taken_before = np.empty_like(wanted)
    taken_before[order] = wanted[order].cumsum() - wanted[order]
    group_totals = totals(groups, wanted, len(available))
    return (available[groups] - taken_before + (group_totals.cumsum() - group_totals)[groups]).clip(0, wanted)
