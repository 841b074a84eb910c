"""Warning of groups under which the coefficients come out wrong: matched case-control sets, and small strata."""

import numpy as np

from .._input.labels import ADVICE_FOR_MATCHED_SETS
from .._input.outcome import Outcome
from .._warnings import warn

_LEAST_SETS, _LEAST_SHARE_OF_SETS = 15, 0.9  # in a cohort of pairs, at most a half have one event by chance
_MOST_CASES_IN_SET = 5
_LEAST_EVENTS_A_STRATUM = 3


def warn_of_matched_sets(codes: np.ndarray, y: Outcome, argument: str) -> bool:
    """Warn if nearly every group has its few events at one time, and a row without an event that is at risk then.

    `codes` has each row's group, and `argument` is the one that named the groups. Returns whether it warned.
    """
    groups, group = np.unique(codes, return_inverse=True)
    if len(groups) < _LEAST_SETS:
        return False
    first_event, last_event = np.full(len(groups), np.inf), np.zeros(len(groups))
    np.minimum.at(first_event, group[y.event], y.time[y.event])
    np.maximum.at(last_event, group[y.event], y.time[y.event])
    is_control = ~y.event & (y.entry < first_event[group]) & (y.time >= first_event[group])
    n_cases, n_controls = (np.bincount(group, y.weights * rows) for rows in (y.event, is_control))
    matched = (first_event == last_event) & (n_cases <= _MOST_CASES_IN_SET) & (n_controls > 0)
    if found := bool(matched.mean() >= _LEAST_SHARE_OF_SETS):
        warn(
            f"{matched.sum()} of the {len(groups)} groups of `{argument}` look like matched case-control sets: each "
            "has its cases at one time, and controls at risk then. If the sets were chosen to have a case, this fit's "
            f"coefficients are wrong, and {ADVICE_FOR_MATCHED_SETS}"
        )
    return found


def warn_of_small_strata(codes: np.ndarray, y: Outcome) -> None:
    """Warn if the strata's priors, each worth about an event, together outweigh a good part of the data."""
    n_strata = len(np.unique(codes))
    if warn_of_matched_sets(codes, y, "strata") or n_strata < _LEAST_SETS:
        return
    if y.n_events < _LEAST_EVENTS_A_STRATUM * n_strata:
        warn(
            f"The {n_strata} strata have only {y.n_events:g} events together, so the priors of their baselines pull "
            "the coefficients toward zero and narrow their intervals. For so small groups use `frailty`, unless they "
            "are matched case-control sets."
        )
