"""Warning of two groupings under which the coefficients come out wrong: matched case-control sets, and small strata.

A *group* is a stratum, or the rows that share a frailty.
"""

import numpy as np

from .._input.labels import ADVICE_FOR_MATCHED_SETS
from .._input.outcome import Outcome
from .._warnings import warn

# Neither warning is given with fewer groups than this.
_LEAST_SETS = 15
# At least this share of the groups must look like matched sets. In an ordinary cohort of pairs, at most half of the
# pairs have exactly one event by chance.
_LEAST_SHARE_OF_SETS = 0.9
# A group with more events than this does not look like a matched set.
_MOST_CASES_IN_SET = 5
# Strata count as small if they have fewer events than this on average.
_LEAST_EVENTS_A_STRATUM = 3


def warn_of_matched_sets(codes: np.ndarray, y: Outcome, argument: str) -> bool:
    """Warn if nearly every group looks like a matched case-control set, and return whether a warning was given.

    A group looks like one if it has a few events, all at one time, and a row without an event that is at risk then.
    `codes` has the index of each row's group. `argument` is "strata" or "frailty", whichever defined the groups.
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
    if are_matched_sets := bool(matched.mean() >= _LEAST_SHARE_OF_SETS):
        warn(
            f"{matched.sum()} of the {len(groups)} groups of `{argument}` look like matched case-control sets: each "
            "has its cases at one time, and controls at risk then. If the sets were chosen to have a case, this fit's "
            f"coefficients are wrong, and {ADVICE_FOR_MATCHED_SETS}"
        )
    return are_matched_sets


def warn_of_small_strata(codes: np.ndarray, y: Outcome) -> None:
    """Warn if the strata look like matched sets, or if they are so small that their priors bias the coefficients.

    The prior of each stratum's baseline hazard holds about as much information as one event. With few events in each
    stratum, the priors therefore weigh nearly as much as the data. `codes` has the index of each row's stratum.
    """
    n_strata = len(np.unique(codes))
    if warn_of_matched_sets(codes, y, "strata") or n_strata < _LEAST_SETS:
        return
    if y.n_events < _LEAST_EVENTS_A_STRATUM * n_strata:
        warn(
            f"The {n_strata} strata have only {y.n_events:g} events together, so the priors of their baselines pull "
            "the coefficients toward zero and narrow their intervals. For groups this small use `frailty`, unless "
            "they are matched case-control sets."
        )
