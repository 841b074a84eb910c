"""Warnings that a prediction lies outside the follow-up of the training data, or before its own start.

Each stratum's follow-up ends at that stratum's last training time, which the fit's `TimeAxis` knows. An argument
`strata` has the integer code of each row's stratum. A *horizon* is the upper limit of a restricted mean survival time.
`given` is the time at which a row is known to be alive.
"""

from typing import Any

import numpy as np

from .._warnings import warn
from ..exceptions import ExtrapolationWarning
from .fit import Fitted


def read_horizons(
    fit: Fitted, horizons: Any, what: str, given: Any, alive_at: np.ndarray, strata: np.ndarray, ends: Any = np.inf
) -> np.ndarray:
    """Return the checked horizons of restricted means, and warn if they come too early or too late.

    `what` names the argument. `given` is as the user passed it, and `alive_at` is as it was read. `strata` and `ends`
    are as in `_warn_if_horizon_is_past`.
    """
    horizons = fit.axis.read(horizons, what, are_horizons=True)
    if given is None:
        _warn_if_horizon_is_early(horizons.max(initial=0), alive_at.max())
    warn_if_before_given(horizons, given, alive_at, what)
    _warn_if_horizon_is_past(horizons.max(initial=0), fit, strata, ends)
    return horizons


def _warn_if_horizon_is_past(horizon: float, fit: Fitted, strata: np.ndarray, ends: np.ndarray | float) -> None:
    """Warn if the horizon lies past the follow-up of any row's stratum.

    The rows may describe one subject whose covariates change over time. `ends` then has the time until which each row
    applies, and a row's stratum needs follow-up only until that time.
    """
    strata = strata[np.minimum(horizon, ends) > fit.axis.follow_up(strata)]
    if len(strata):
        what = f"horizon={horizon:g}" + (f", which counts time up to {fit.axis.limit:g}," if np.isinf(horizon) else "")
        advice = f"Use a horizon of at most {fit.axis.follow_up(strata).min():g} to rely on the data alone."
        warn_past_follow_up(f"{what} lies", fit, strata, advice)


def _warn_if_horizon_is_early(horizon: float, origin: float) -> None:
    """Warn if a positive horizon lies before `origin`, the earliest entry time, where curves start by default."""
    if 0 < horizon < origin:
        warn(
            f"horizon={horizon:g} is before the earliest entry at {origin:g}, so the area is "
            "zero. The horizon is a time on the clock of y. For a period after entry, add the entry to its length."
        )


def warn_if_before_given(times: np.ndarray, given: Any, alive_at: np.ndarray, what: str = "times") -> None:
    """Warn if, for most rows, no time comes after the user's `given`. `alive_at` is `given` as it was read.

    In some other packages the clock restarts at `given`, and their users would take a survival of one for an answer.
    """
    if given is None or not times.any():
        return
    is_early = (times.max() <= alive_at) & (times.min() < alive_at)
    if is_early.mean() > 0.5:
        rows = "" if is_early.all() else f" in {is_early.sum()} of {len(is_early)} rows"
        warn(
            f"{what} lies wholly before given{rows}, where nobody fails. The clock does not restart at given: times "
            f"count from zero, as in y. For a period that starts at given, pass given + {what}. If the rows differ in "
            "given, inspection.expected_events takes such a period."
        )


def warn_if_any_is_past(what: str, times: np.ndarray, fit: Fitted, strata: np.ndarray) -> None:
    """Warn if any row's predicted time, in `times`, lies past its stratum's follow-up.

    `what` names the prediction at the start of the message, for example "The median".
    """
    strata = strata[times > fit.axis.follow_up(strata)]
    if len(strata):
        advice = "To rely on the data alone, report the survival or predict_rmst at an earlier time."
        warn_past_follow_up(f"{what} of {len(strata)} of {len(times)} rows lies", fit, strata, advice)


def warn_past_follow_up(what: str, fit: Fitted, strata: np.ndarray, advice: str) -> None:
    """Issue an `ExtrapolationWarning` that begins with the words `what` and ends with `advice` on what to do.

    The message names whichever of the `strata` has the shortest follow-up, and says what the model assumes after it.
    """
    ends = fit.axis.follow_up(strata)
    in_stratum = fit.axis.in_stratum[strata[ends.argmin()]] if fit.axis.in_stratum else ""
    warn(
        f"{what} past the end of the follow-up at {ends.min():g}{in_stratum}. {fit.assumed_past_follow_up} {advice}",
        ExtrapolationWarning,
    )
