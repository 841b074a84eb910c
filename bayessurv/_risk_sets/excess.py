"""The training data as the model's own hazard sees them, if there is a background hazard or a cured fraction.

An event may then be due to the background, and a subject may be cured. The *excess data* count each event by its chance
of being due to the model's hazard, and each subject's time at risk by its chance of being uncured. They are ordinary
survival data with fractional weights, so the code that sets "auto" priors and that checks a fit works on them as it is.
The model's likelihood never uses them.
"""

from dataclasses import replace

import numpy as np

from .. import _automatic as auto
from .._input.outcome import Outcome
from .._input.rows import Rows
from .at_risk import FEW_AT_RISK
from .cuts import even_cuts
from .observed import kaplan_meier
from .training import TrainingData

# A row keeps at least this share of its weight, so that the excess data have every time of the real data.
_LEAST_SHARE = 1e-6
# The rough excess hazard is fitted by this many steps of the EM algorithm.
_EM_STEPS = 30
# An exact tie of more events than this rewards a spike in the hazard, whatever the background.
_MOST_HARMLESS_TIE = 3


def reweighted(data: TrainingData, event_shares: np.ndarray, uncured: np.ndarray) -> TrainingData:
    """Return the excess data, given two chances for each row.

    `event_shares` is the chance that its event is due to the model's hazard, and is ignored for a censored row.
    `uncured` is the chance that it is uncured, given only that it was alive at its lower bound.
    """
    y = data.y
    shares = np.where(y.event, event_shares.clip(_LEAST_SHARE, 1), 0.0)
    failed = replace(y, weights=y.weights * shares)
    spared = Outcome.exact(np.zeros(len(y), bool), y.lower, y.entry)
    spared = replace(spared, weights=y.weights * (1 - shares) * uncured.clip(_LEAST_SHARE, 1))
    both = Outcome.joined(failed, spared)
    kept = both.weights > 0
    return data.with_other_rows(Rows.joined([data.rows, data.rows])[kept], both[kept])


def rough_excess(data: TrainingData) -> TrainingData:
    """Return excess data from rough estimates that ignore the covariates, or `data` without background or cure."""
    if not data.design.has_background_or_cure or not data.y.event.any():
        return data
    shares, everyone = _rough_event_shares(data), np.ones(len(data.y))
    excess = reweighted(data, shares, everyone) if data.design.background else data
    if data.design.cure:
        times, survival = kaplan_meier(excess.with_plausible_times.y, data.origin)
        at_exits = survival[np.searchsorted(times, data.y.lower, side="right") - 1]
        excess = reweighted(data, shares, 1 - rough_cured_fraction(excess) / at_exits.clip(min=1e-300))
    if (external := data.external) and data.design.background and external.y.event.any():
        excess = excess.with_other_rows(
            excess.rows,
            excess.y,
            external=reweighted(external, _rough_event_shares(external), np.ones(len(external.y))),
        )
    return excess


def rough_cured_fraction(data: TrainingData) -> float:
    """Return Kaplan-Meier's last reliable value, less the curve's fall over the second half of the follow-up."""
    placed = data.with_plausible_times
    times, survival = kaplan_meier(placed.y, data.origin)
    end = last_well_observed_time(placed)
    at_middle, at_end = survival[np.searchsorted(times, [(data.origin + end) / 2, end], side="right") - 1]
    return float(max(2 * at_end - at_middle, 0))


def last_well_observed_time(data: TrainingData) -> float:
    """Return the last time at which more than a few subjects are at risk, after which no plateau could be seen."""
    sets = data.with_plausible_times.sets
    enough = sets.n_at_risk >= min(FEW_AT_RISK, sets.n_at_risk.max())
    return float(sets.edges[np.flatnonzero(enough)[-1] + 1])


def _rough_event_shares(data: TrainingData) -> np.ndarray:
    """Return each row's chance that an event is due to an excess hazard that is constant on a few pieces of time.

    A piece with n events is given at least sqrt(n) excess events, since so many could hide in Poisson noise. The events
    of a large exact tie count wholly as excess.
    """
    y, background = data.y, data.design.background
    if background is None or data.rows.background is None:
        return np.ones(len(y))
    times = (y.lower + y.time) / 2
    rates = background.hazard(data.rows.background, times[:, None])[:, 0]
    cuts = np.array(even_cuts(data, auto.PIECES_OF_ROUGH_EXCESS))
    pieces, events = np.searchsorted(cuts, times), y.weights * y.event
    exposures = data.exposures(np.r_[0, cuts, data.last_time]).clip(min=1e-300)
    n_events = np.bincount(pieces, events, len(exposures))
    shares = np.ones(len(y))
    for _ in range(_EM_STEPS):
        n_excess = np.maximum(np.bincount(pieces, events * shares, len(exposures)), np.minimum(n_events**0.5, n_events))
        excess = (n_excess / exposures)[pieces].clip(min=1e-300)
        shares = excess / (excess + rates)
    is_tied = y.exact_event & (data.sets.n_events[data.sets.stop - 1] > _MOST_HARMLESS_TIE)
    return np.where(is_tied, 1.0, shares)
