"""Warning that an answer lies outside the follow-up. Each stratum has a follow-up of its own."""

import numpy as np

from .._input.time_axis import TimeAxis
from .._warnings import warn
from ..exceptions import ExtrapolationWarning


def warn_if_horizon_is_past(
    horizon: float, axis: TimeAxis, strata: np.ndarray, ends: np.ndarray | float = np.inf
) -> None:
    """`strata` has the rows' codes, and `ends` the time until which each holds, if they are one subject's path."""
    strata = strata[np.minimum(horizon, ends) > axis.follow_up(strata)]
    if len(strata):
        advice = f"Use a horizon of at most {axis.follow_up(strata).min():g}."
        warn_past_follow_up(f"horizon={horizon:g} lies", axis, strata, advice)


def warn_if_horizon_is_early(horizon: float, origin: float) -> None:
    if 0 < horizon < origin:
        warn(
            f"horizon={horizon:g} is before the earliest entry at {origin:g}, so the area is "
            "zero. The horizon is a time on the clock of y: add the entry to a length of time."
        )


def warn_if_any_is_past(what: str, times: np.ndarray, axis: TimeAxis, strata: np.ndarray) -> None:
    """`times` has each row's answer, and `strata` its code."""
    strata = strata[times > axis.follow_up(strata)]
    if len(strata):
        advice = "Report the survival at an earlier time, or predict_rmst up to one."
        warn_past_follow_up(f"{what} of {len(strata)} of {len(times)} rows lies", axis, strata, advice)


def warn_past_follow_up(what: str, axis: TimeAxis, strata: np.ndarray, advice: str) -> None:
    """The message names the one of these strata that ends first."""
    ends = axis.follow_up(strata)
    place = axis.in_stratum[strata[ends.argmin()]] if axis.in_stratum else ""
    warn(
        f"{what} past the end of the follow-up at {ends.min():g}{place}, where the curves rest on the prior. {advice}",
        ExtrapolationWarning,
    )
