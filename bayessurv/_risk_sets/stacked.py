"""The risk sets of many strata at once, and Efron's rule for tied events.

To *stack* the strata is to lay their follow-ups one after another on a single axis of time. Each row is then at risk
only with the rows of its stratum, so one pass over the risk sets serves any number of strata.
"""

from dataclasses import replace

import numpy as np

from .._input.outcome import Outcome
from .._numerics.ranges import joined_ranges
from .at_risk import RiskSets

# Efron's rule removes tied events from the risk set one by one. A larger tie is removed in only this many steps.
_MOST_STEPS_IN_TIE = 32


def stacked_sets(y: Outcome, strata: np.ndarray) -> tuple[np.ndarray, RiskSets]:
    """Return the indices of the rows that were ever at risk, in the order of the stacked risk sets, and those sets.

    `strata` has the index of each row's stratum. The sets' edges keep the order of the times within a stratum, but not
    their distances. An event in a censoring interval counts as at the interval's end.
    """
    times, ranks = np.unique(np.r_[y.entry, y.time], return_inverse=True)
    entry, time = np.split(np.unique(np.tile(strata, 2) * len(times) + ranks, return_inverse=True)[1] + 1.0, 2)
    stacked = replace(Outcome.exact(y.event, time, entry), weights=y.weights)
    order = stacked.order()
    return order, RiskSets.from_outcome(stacked[order])


def efron_steps(ties: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the steps in which the events of each tie leave the risk set. `ties` has each tie's number of events.

    The three arrays have each step's tie, its share of that tie's events, and the share that left before it.
    """
    n_steps = np.ceil(ties).clip(max=_MOST_STEPS_IN_TIE).astype(np.intp)
    tie, step = joined_ranges(np.zeros_like(n_steps), n_steps)
    return tie, 1 / n_steps[tie], ((step + 0.5) / n_steps[tie] - 0.5 / ties[tie]).clip(min=0)
