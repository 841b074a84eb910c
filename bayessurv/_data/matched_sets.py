"""Warning of matched case-control sets, which no model of a cohort fits."""

import numpy as np

from .._warnings import warn
from .labels import ADVICE_FOR_MATCHED_SETS
from .outcome import Outcome

_LEAST_SETS, _LEAST_SHARE_OF_SETS = 15, 0.9  # in a cohort of pairs, at most a half have one event by chance
_MOST_CASES_IN_SET = 5


def warn_of_matched_sets(codes: np.ndarray, y: Outcome, argument: str) -> None:
    """Warn if nearly every group has its few events at one time, and a row without an event that is at risk then.

    `codes` has each row's group, and `argument` is the one that named the groups.
    """
    groups, group = np.unique(codes, return_inverse=True)
    if len(groups) < _LEAST_SETS:
        return
    first_event, last_event = np.full(len(groups), np.inf), np.zeros(len(groups))
    np.minimum.at(first_event, group[y.event], y.time[y.event])
    np.maximum.at(last_event, group[y.event], y.time[y.event])
    is_control = ~y.event & (y.entry < first_event[group]) & (y.time >= first_event[group])
    n_cases, n_controls = (np.bincount(group, y.weights * rows) for rows in (y.event, is_control))
    matched = (first_event == last_event) & (n_cases <= _MOST_CASES_IN_SET) & (n_controls > 0)
    if matched.mean() >= _LEAST_SHARE_OF_SETS:
        warn(
            f"{matched.sum()} of the {len(groups)} groups of `{argument}` look like matched case-control sets: each "
            "has its cases at one time, and controls at risk then. If the sets were chosen to have a case, this fit's "
            f"coefficients are wrong, and {ADVICE_FOR_MATCHED_SETS}"
        )
