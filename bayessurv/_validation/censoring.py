"""Weights that let the rows whose state at a time is known stand in for the censored rows too.

At a time t, a *case* is a row that has failed from the cause of interest. A *control* is still at risk, or has failed
from another cause. The state of a row that was censored earlier is unknown. Each case and control is weighted by one
over its probability of having stayed uncensored, G, which Kaplan-Meier estimates (Graf and others, 1999).
"""

from collections.abc import Iterator

import numpy as np

from .._input.outcome import Outcome

_ADVICE = "Use the estimators' own `score`, as cross_val_score and GridSearchCV do by default."


def has_censoring_weights(y: Outcome) -> bool:
    """Return whether the weights are defined, for which all rows must enter at zero and no event may be an interval."""
    return not (y.entry.any() or y.in_interval.any())


def refuse_intervals(y: Outcome, caller: str) -> None:
    """Raise a ValueError if an event is known only to lie in an interval. `caller` names the function in use."""
    if y.in_interval.any():
        raise ValueError(
            f"{caller} cannot handle a y of intervals (`lower` and `upper`): it needs the time of each event. {_ADVICE}"
        )


def refuse_intervals_or_entry(y: Outcome, caller: str) -> None:
    """Raise a ValueError unless `y` has censoring weights. `caller` names the function that needs them."""
    refuse_intervals(y, caller)
    if y.entry.any():
        raise ValueError(
            f"{caller} cannot handle the `entry` field of y: it needs all rows followed from time zero. {_ADVICE}"
        )


def cases_and_controls(
    y: Outcome, failed: np.ndarray, times: np.ndarray, *, as_scikit_survival: bool = False
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield, for each time, each row's weight as a case and its weight as a control.

    The mask `failed` marks the rows that fail from the cause of interest. No time may lie past the follow-up.

    A failure is seen if the row stayed uncensored until just before it, so its weight is one over G just before it.
    Scikit-survival takes G just after it, which differs where a failure and a censoring share a time. With
    `as_scikit_survival` we follow that for a single kind of event, so that the two packages give the same scores.
    """
    distinct, uncensored = _chance_of_staying_uncensored(y)
    index = np.searchsorted(distinct, y.time)
    g_before, g_after = uncensored[index], uncensored[index + 1]
    competing = y.event & ~failed
    failure_weights = y.weights / (g_after if as_scikit_survival and not competing.any() else g_before)
    for time in times.tolist():
        ended = y.time <= time
        at_risk = ~ended | (~y.event & (y.time == distinct[-1]))
        weights_at_risk = y.weights * at_risk / uncensored[np.searchsorted(distinct, time, side="right")]
        yield failure_weights * (ended & failed), failure_weights * (ended & competing) + weights_at_risk


def excess_weight(y: Outcome) -> float:
    """Return the share by which scikit-survival's rule for ties overweights the failures, on average."""
    distinct, uncensored = _chance_of_staying_uncensored(y)
    index = np.searchsorted(distinct, y.time[y.event])
    return float(np.average(uncensored[index] / uncensored[index + 1], weights=y.weights[y.event]) - 1)


def _chance_of_staying_uncensored(y: Outcome) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct times and G. Entry k of G is its value just before time k, and entry k + 1 just after it."""
    distinct, index = np.unique(y.time, return_inverse=True)
    n_ending, n_censored = np.bincount(index, y.weights), np.bincount(index, y.weights * ~y.event)
    n_reaching = n_ending[::-1].cumsum()[::-1]
    # A row that fails at the time of a censoring has failed first, and so is no longer at risk of being censored.
    stays = n_reaching[1:] / (n_reaching[1:] + n_censored[:-1])
    # Nobody is followed beyond the last time. The rows that are censored then are the controls at that time, so their
    # censoring does not lower G.
    return distinct, np.r_[1.0, stays, 1.0].cumprod()
