"""Warnings that a prediction lies outside the follow-up of the training data.

Each stratum's follow-up ends at that stratum's last training time, which the `TimeAxis` knows. An argument `strata` has
the integer code of each row's stratum. A *horizon* is the upper limit of a restricted mean survival time.
"""

import numpy as np

from .._input.time_axis import TimeAxis
from .._warnings import warn
from ..exceptions import ExtrapolationWarning


def warn_if_horizon_is_past(
    horizon: float, axis: TimeAxis, strata: np.ndarray, ends: np.ndarray | float = np.inf
) -> None:
    """Warn if the horizon lies past the follow-up of any row's stratum.

    The rows may describe one subject whose covariates change over time. `ends` then has the time until which each row
    applies, and a row's stratum needs follow-up only until that time.
    """
    strata = strata[np.minimum(horizon, ends) > axis.follow_up(strata)]
    if len(strata):
        advice = f"Use a horizon of at most {axis.follow_up(strata).min():g}."
        warn_past_follow_up(f"horizon={horizon:g} lies", axis, strata, advice)


def warn_if_horizon_is_early(horizon: float, origin: float) -> None:
    """Warn if a positive horizon lies before `origin`, the earliest entry time, where curves start by default."""
    if 0 < horizon < origin:
        warn(
            f"horizon={horizon:g} is before the earliest entry at {origin:g}, so the area is "
            "zero. The horizon is a time on the clock of y. For a period after entry, add the entry to its length."
        )


def warn_if_any_is_past(what: str, times: np.ndarray, axis: TimeAxis, strata: np.ndarray) -> None:
    """Warn if any row's predicted time, in `times`, lies past its stratum's follow-up.

    `what` names the prediction at the start of the message, for example "The median".
    """
    strata = strata[times > axis.follow_up(strata)]
    if len(strata):
        advice = "Report the survival at an earlier time, or use predict_rmst with an earlier horizon."
        warn_past_follow_up(f"{what} of {len(strata)} of {len(times)} rows lies", axis, strata, advice)


def warn_past_follow_up(what: str, axis: TimeAxis, strata: np.ndarray, advice: str) -> None:
    """Issue an `ExtrapolationWarning` that begins with the words `what` and ends with `advice` on what to do.

    The message names whichever of the `strata` has the shortest follow-up.
    """
    ends = axis.follow_up(strata)
    in_stratum = axis.in_stratum[strata[ends.argmin()]] if axis.in_stratum else ""
    warn(
        f"{what} past the end of the follow-up at {ends.min():g}{in_stratum}, where the curves rest on the prior. "
        f"{advice}",
        ExtrapolationWarning,
    )
