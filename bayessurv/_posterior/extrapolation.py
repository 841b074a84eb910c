"""Reading the times of a prediction, with warnings if they lie past the follow-up or before the curves start.

Each stratum's follow-up ends at that stratum's last training time. A *horizon* is the upper limit of a restricted mean
survival time. `alive_at` has the time at which each row is known to be alive, and `is_given` says whether the user
chose those times, through the argument `given`.
"""

from typing import Any

import numpy as np

from .._input.rows import Rows
from .._input.time_axis import TimeAxis
from .._warnings import warn
from ..exceptions import ExtrapolationWarning
from .fit import Fitted

# The warning about a mean lifetime mentions those who outlive the limit of prediction if they are more than this share.
_MOST_SHARE_AT_LIMIT = 0.01
# The share of subjects who outlive the limit of prediction is estimated from about this many rows.
_ROWS_FOR_SHARE_AT_LIMIT = 50


def read_times(axis: TimeAxis, times: Any, strata: np.ndarray, alive_at: np.ndarray, is_given: bool) -> np.ndarray:
    """Return the checked times of curves in these strata, and warn if they lie before `given` or reach a thin end."""
    times = axis.read(times)
    warn_if_past_thin_end(times.max(initial=0), axis, strata)
    if is_given:
        _warn_if_before_given(times, alive_at, "times")
    return times


def read_horizons(
    fit: Fitted,
    horizons: Any,
    what: str,
    rows: Rows,
    alive_at: np.ndarray,
    is_given: bool,
    discount: float = 0.0,
    ends: np.ndarray | float = np.inf,
) -> np.ndarray:
    """Return the checked horizons of the rows' restricted means, and warn if they come too early or too late.

    `what` names the argument. If the rows are the successive covariates of one subject, `ends` has the time until which
    each row applies, and a row's stratum needs follow-up only until then.
    """
    horizons = fit.axis.read(horizons, what, are_horizons=True)
    latest = horizons.max(initial=0)
    if is_given:
        _warn_if_before_given(horizons, alive_at, what)
    elif 0 < latest < alive_at.max():
        warn(
            f"horizon={latest:g} is before the earliest entry at {alive_at.max():g}, so the area is "
            "zero. The horizon is a time on the clock of y. For a period after entry, add the entry to its length."
        )
    strata, needed_until = fit.limiting_strata(rows), np.minimum(latest, ends)
    warn_if_past_thin_end(needed_until, fit.axis, strata)
    strata = strata[needed_until > fit.axis.follow_up(strata)]
    if len(strata):
        advice = f"Use a horizon of at most {fit.axis.follow_up(strata).min():g} to rely on the data alone."
        if np.isinf(latest):
            advice = f"{_describe_limit(fit, rows, alive_at, discount)} {advice}"
        warn_past_follow_up(f"horizon={latest:g} lies", fit, strata, advice)
    return horizons


def _describe_limit(fit: Fitted, rows: Rows, alive_at: np.ndarray, discount: float) -> str:
    """Return the sentences that say how far a mean lifetime counts time, and whether many outlive that limit."""
    limit, some = fit.axis.limit, slice(None, None, len(rows) // _ROWS_FOR_SHARE_AT_LIMIT + 1)
    given = np.broadcast_to(alive_at, len(rows))[some]
    cumulative = fit.cumulative_hazards(rows[some], given, np.full((1, len(given)), limit))
    survival = np.exp(-next(cumulative))
    text = f"The mean lifetime counts time up to {limit:g}."
    # With a discount, those who outlive the limit may count for nothing.
    if np.median((survival * np.exp(-discount * (limit - given))[:, None]).mean(axis=0)) > _MOST_SHARE_AT_LIMIT:
        text += f" About {np.median(survival.mean(axis=0)):.0%} are still alive then, so it depends on that limit."
    return text


def _warn_if_before_given(times: np.ndarray, alive_at: np.ndarray, what: str) -> None:
    """Warn if, for most rows, none of the times comes after `given`. `what` names the argument.

    In some other packages the clock restarts at `given`, and their users would take a survival of one for an answer.
    """
    # Asking for a curve at `given` alone is no mistake: that is where it starts.
    is_early = (times.max(initial=0) <= alive_at) & (times.min(initial=np.inf) < alive_at)
    if times.any() and is_early.mean() > 0.5:
        rows = "" if is_early.all() else f" in {is_early.sum()} of {len(is_early)} rows"
        warn(
            f"{what} lies wholly before given{rows}, where nobody fails. The clock does not restart at given: times "
            f"count from zero, as in y. For a period that starts at given, pass np.add(given, {what}). If the rows "
            "differ in given, inspection.expected_events takes such a period."
        )


def warn_if_any_is_past(what: str, times: np.ndarray, fit: Fitted, rows: Rows) -> None:
    """Warn if any row's predicted time, in `times`, lies past its stratum's follow-up.

    `what` names the prediction at the start of the message, for example "The median".
    """
    strata = fit.limiting_strata(rows)
    warn_if_past_thin_end(times, fit.axis, strata)
    strata = strata[times > fit.axis.follow_up(strata)]
    if len(strata):
        advice = "To rely on the data alone, report the survival or predict_rmst at an earlier time."
        warn_past_follow_up(f"{what} of {len(strata)} of {len(times)} rows lies", fit, strata, advice)


def warn_if_past_thin_end(times: np.ndarray | float, axis: TimeAxis, strata: np.ndarray) -> None:
    """Warn if any row's time lies after a few late rows begin to hold its stratum's survival above the trend.

    `times` is one time, or has one for each row. `strata` has the code of each row's stratum.
    """
    if axis.thin_ends and len(strata := strata[times > np.take(axis.thin_ends, strata)]):
        start, end = axis.thin_ends[strata[0]], axis.follow_up(strata)[0]
        warn(
            f"Only a few rows were at risk from time {start:g} to the end of the follow-up at {end:g}"
            f"{axis.in_stratum[strata[0]] if axis.in_stratum else ''}. The tail starts at {end:g}, so until then the "
            "hazard ignores its trend, and the survival is probably too high. Check those rows' times. For a "
            f"forecast, censor them at {start:g} and refit.",
            ExtrapolationWarning,
        )


def warn_past_follow_up(what: str, fit: Fitted, strata: np.ndarray, advice: str) -> None:
    """Issue an `ExtrapolationWarning` that begins with the words `what` and ends with `advice` on what to do.

    The message names whichever of the strata with these codes has the shortest follow-up, and says what the model
    assumes after it.
    """
    ends = fit.axis.follow_up(strata)
    in_stratum = fit.axis.in_stratum[strata[ends.argmin()]] if fit.axis.in_stratum else ""
    warn(
        f"{what} past the end of the follow-up at {ends.min():g}{in_stratum}. {fit.assumed_past_follow_up} {advice}",
        ExtrapolationWarning,
    )
