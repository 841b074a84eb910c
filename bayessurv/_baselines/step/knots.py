"""Places the knots of jump_times="events", which say where the prior lets a step-shaped hazard change.

Knots are times, and the prior expects equally many jumps between each knot and the next. The event times thus decide
where the hazard can change quickly, but the prior is never centred on an estimate of the hazard's shape. The constants
from `auto` are in _automatic.py.

The missing events of a stretch without events are the number that it would have had at the event rate just before it.
"""

import numpy as np

from ... import _automatic as auto
from ..._risk_sets.cuts import external_cuts
from ..._risk_sets.training import TrainingData

# There is a knot at each of these quantiles of the event times.
_SHARES_OF_EVENTS = np.arange(1, auto.EVEN_KNOTS + 1) / auto.EVEN_KNOTS
# A long stretch without events gets one knot, and this many more for each unit of log(missing events).
_KNOTS_PER_LOG_MISSING = 2
# The denominator of an event rate is at least this share of all the time at risk, so that the rate stays finite.
_LEAST_SHARE_OF_EXPOSURE = 1e-16


def event_knots(data: TrainingData) -> tuple[list[float], float]:
    """Return the knots, and the factor by which to multiply an "auto" rate of jumps.

    Most knots are quantiles of the event times, up to the last event. More lie at the earliest entry, among the first
    few events, and in long stretches without events, which may follow the last event. The factor raises the rate of
    jumps so that the knots in those stretches take no jumps away from the rest of the follow-up. External counts past
    the last event get further knots, and raise the factor likewise.
    """
    # The ordered event times, with a plausible time for each event that is known only by an interval.
    events = data.events
    if not events.size:
        return [data.origin, data.last_time], 1.0
    ranks = np.r_[auto.EVENTS_AT_FIRST_KNOTS, np.ceil(events.size * _SHARES_OF_EVENTS)]
    knots_without_events = _knots_in_stretches_without_events(data)
    # An opening is a time at which a censoring interval begins, after a stretch that no censoring interval covers. Each
    # opening before the first event gets a knot.
    early_openings = data.interval_starts_after_gaps[data.interval_starts_after_gaps < events[0]]
    if len(external_knots := external_cuts(data)):
        external_knots = np.r_[external_knots, data.with_external_rows.y.time.max()]
    further_knots = np.r_[knots_without_events, external_knots]
    knots = np.unique(np.r_[data.origin, early_openings, events[ranks - 1], further_knots])
    return knots.tolist(), 1 + len(further_knots) / len(_SHARES_OF_EVENTS)


def _knots_in_stretches_without_events(data: TrainingData) -> np.ndarray:
    """Return more knots for the long stretches without events, in which the hazard must fall by orders of magnitude.

    Such a stretch comes when all who remain are cured, or before an outlying late time. The prior limits how far the
    hazard falls in one jump, so with too few jumps the coefficients would be distorted to lower the risk of the rows
    that remain.

    A gap runs from one event time to the next, or from the last to the end of the follow-up. It counts as long if it
    has many missing events. Two gaps are candidates, and each gets knots only if it is long. One is the last gap, where
    needless jumps would only let survival curves level off at random. The other is chosen from the gaps between events
    that come after half of all events, as the one that is missing most event times.
    """
    times, ties = data.with_plausible_times.sets.distinct_event_times, data.with_plausible_times.sets.ties
    # `events` and `exposure` (the time at risk) are cumulative up to each bound. Gap i starts at bounds[i + 1].
    bounds = np.r_[data.origin, times, data.end_of_study]
    events = np.r_[0, ties.cumsum()]
    exposure = np.r_[0, data.exposures(bounds).cumsum()]

    # The rate before a gap comes from a window that ends at the gap's start. The window reaches back far enough to hold
    # as many events as lie between two quantile knots, or else to the earliest entry.
    events_before_window = events[1:] - events[-1] * _SHARES_OF_EVENTS[0]
    window_start = np.searchsorted(events, events_before_window, side="right").clip(min=1) - 1
    window_events = events[1:] - events[window_start]
    window_exposure = (exposure[1:-1] - exposure[window_start]).clip(min=_LEAST_SHARE_OF_EXPOSURE * exposure[-1])
    missing = window_events * np.diff(exposure)[1:] / window_exposure

    long_gaps = []
    # With a cured fraction the uncured must go on failing after the last event, or the hazard would imitate the cured.
    if missing[-1] > auto.LEAST_MISSING_IN_TAIL and not data.design.cure:
        long_gaps.append(len(times) - 1)
    # Rounded times leave gaps between large ties even under a steady hazard. So a gap between events is judged by how
    # many distinct event times it is missing, and not by how many events. Only gaps after half of the events count,
    # since early on the window's rate may lag far behind a falling hazard.
    window_times = np.arange(1, len(events)) - window_start
    is_late = events[1:] > events[-1] / 2
    missing_between = (missing * window_times / window_events * is_late)[:-1]
    if missing_between.max(initial=0) > auto.LEAST_MISSING_BETWEEN:
        long_gaps.append(int(missing_between.argmax()))

    knots = [np.empty(0)]
    for gap in long_gaps:
        n_knots = min(1 + int(_KNOTS_PER_LOG_MISSING * np.log(missing[gap])), auto.MOST_KNOTS_WITHOUT_EVENTS)
        # The knots are spaced geometrically from just after the gap's start to its end.
        shares_of_gap = np.geomspace(auto.MISSING_AT_FIRST_KNOT / missing[gap], 1, n_knots)
        knots.append(np.interp(shares_of_gap, [0, 1], bounds[gap + 1 : gap + 3]))
    return np.concatenate(knots)
