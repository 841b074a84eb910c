"""Warning of a code such as 999, which stands for "no event seen", among the upper bounds of censoring intervals."""

import re

import numpy as np

from .._input.outcome import Outcome
from .._warnings import warn

# A bound is far beyond the others if it is at least this multiple of every other bound.
_FAR_BEYOND = 3
# A bound is well beyond the others if it exceeds this smaller multiple of every other bound.
_WELL_BEYOND = 2
# A warning needs at least this many of the four clues that `warn_of_coded_upper_bound` lists, since any single clue may
# hold for a real last visit.
_LEAST_CLUES = 2
# This matches the numbers that are often used as codes, such as 99, 999.9, 888 and 1000.
_USUAL_CODE = re.compile(r"99+(\.9+)?|888+|1000+")


def warn_of_coded_upper_bound(y: Outcome) -> None:
    """Warn if the highest upper bound looks like a code for censoring.

    The time of a real last visit is also the lower bound of the subjects who were still free of the event at that
    visit. A code is never a lower bound, so only a bound above all the others is suspected.

    There are four clues. The first is that the bound lies far beyond all others, and the second that it is a number
    often used as a code. The other two apply only if more subjects have the bound than are censored. The third is then
    that those subjects have different lower bounds, and the fourth that the bound lies well beyond all others.
    """
    # `loosely_timed` marks the events whose intervals do not come merely from rounding to the table's finest unit.
    if not y.loosely_timed.any():
        return
    highest = y.time[y.loosely_timed].max()
    coded = y.loosely_timed & (y.time == highest)
    next_highest = np.r_[y.lower, y.time[~coded]].max()
    if not 0 < next_highest < highest:
        return
    is_far_beyond = highest >= _FAR_BEYOND * next_highest
    looks_like_code = bool(_USUAL_CODE.fullmatch(f"{highest:.15g}"))
    outnumbers_censored = y.weights[coded].sum() > max(y.weights[~y.event].sum(), 1)
    follows_any_visit = outnumbers_censored and len(np.unique(y.lower[coded])) > 1
    outlasts_follow_up = outnumbers_censored and highest > _WELL_BEYOND * next_highest
    if sum([is_far_beyond, looks_like_code, follows_any_visit, outlasts_follow_up]) >= _LEAST_CLUES:
        warn(
            f"y has the upper bound {highest:.15g} in {coded.sum()} of its rows, and no other bound above "
            f"{next_highest:g}. Each is fitted as an event by time {highest:.15g}. If that is a code for censoring, "
            "replace it by inf or NaN."
        )
