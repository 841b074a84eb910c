"""Warning of a number that stands for "no event seen" among the upper bounds of censoring intervals."""

import re

import numpy as np

from .._input.outcome import Outcome
from .._warnings import warn

_FAR_BEYOND = 3  # times every other bound
_LEAST_CLUES = 2  # of four, since any one may hold for a real last visit
_USUAL_CODE = re.compile(r"99+(\.9+)?|888+|1000+")


def warn_of_coded_upper_bound(y: Outcome) -> None:
    """Warn if the highest upper bound looks like a code.

    A real last visit is also the lower bound of those who were still free of the event at it, and a code is not.
    """
    if not y.loosely_timed.any():
        return
    highest = y.time[y.loosely_timed].max()
    coded = y.loosely_timed & (y.time == highest)
    others = np.r_[y.lower, y.time[~coded]].max()
    if not 0 < others < highest:
        return
    is_far_beyond, looks_like_code = highest >= _FAR_BEYOND * others, bool(_USUAL_CODE.fullmatch(f"{highest:.15g}"))
    outnumbers_censored = y.weights[coded].sum() > max(y.weights[~y.event].sum(), 1)
    follows_any_visit = outnumbers_censored and len(np.unique(y.lower[coded])) > 1
    outlasts_follow_up = outnumbers_censored and highest > 2 * others
    if sum([is_far_beyond, looks_like_code, follows_any_visit, outlasts_follow_up]) >= _LEAST_CLUES:
        warn(
            f"y has the upper bound {highest:.15g} in {coded.sum()} of its rows, and no other bound above {others:g}. "
            f"Each is fitted as an event by time {highest:.15g}. If that is a code for censoring, replace it by inf or "
            "NaN."
        )
