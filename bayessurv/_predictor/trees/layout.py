"""The training rows as a forest's block needs them, worked out once for all chains.

A covariate *pattern* is a set of rows that have the same bin in every column. No tree can tell such rows apart, so the
sampler handles them as one. With time-varying effects a row is one subject in one piece of time.
"""

from dataclasses import dataclass

import numpy as np

from ..pilot import Pilot

# An iteration moves every tree this many times, because the trees mix more slowly than the other parameters.
_N_SWEEPS = 2
# A table with at most this many subjects gets twice as many sweeps, which cost little there.
_FEW_SUBJECTS = 1000


@dataclass(frozen=True)
class ForestLayout:
    """The patterns, and the starting point of the Poisson surrogate under which trees are proposed."""

    # Each pattern's bin in each column, as an array (columns, patterns).
    bins: np.ndarray
    # The index of each row's pattern, and of its stratum.
    patterns: np.ndarray
    strata: np.ndarray
    # The log-likelihood has the linear part event_weights @ log_risk, which `Likelihood` leaves out.
    event_weights: np.ndarray
    # The number of events that the surrogate gives each row.
    events: np.ndarray
    # Each row's log risk in a fit without trees.
    log_risk: np.ndarray
    # The number of times that an iteration moves every tree.
    n_sweeps: int

    @classmethod
    def of(cls, pilot: Pilot, bins: np.ndarray, log_risk: np.ndarray) -> "ForestLayout":
        """Return the layout of the pilot's rows, whose `bins` are an array (columns, rows)."""
        # Viewing each row's bins as one string of bytes makes the search for equal rows quick.
        keys = np.ascontiguousarray(bins.T).view(f"V{len(bins)}")[:, 0]
        _, first_of_pattern, patterns = np.unique(keys, return_index=True, return_inverse=True)
        # The patterns keep the order of the rows, so that a pass over both reads the memory in order.
        order = np.argsort(first_of_pattern)
        return cls(
            np.ascontiguousarray(bins[:, first_of_pattern[order]]), np.argsort(order)[patterns].astype(np.intc),
            pilot.rows.strata.astype(np.intc), pilot.likelihood.event_weights, _poisson_events(pilot, log_risk),
            log_risk, 2 * _N_SWEEPS if pilot.n_subjects <= _FEW_SUBJECTS else _N_SWEEPS,
        )  # fmt: skip


@np.errstate(over="ignore", invalid="ignore")  # A left-censored row may have any risk.
def _poisson_events(pilot: Pilot, log_risk: np.ndarray) -> np.ndarray:
    """Return the events of the Poisson count whose likelihood is most like each row's, near these log risks.

    A Poisson count's events are its score plus its curvature. That sum is less than the row's events if those say less
    than an exact time would, as in a wide censoring interval or beside a background hazard.
    """
    if np.array_equal(pilot.events, pilot.likelihood.event_weights):
        return pilot.likelihood.event_weights
    pilot.likelihood.adapt_baselines(np.exp(log_risk))
    score = pilot.score(log_risk)
    # Steps of alternating sign nearly cancel in each risk set. So the fall of a row's score shows that row's curvature,
    # without the response of the baseline.
    signs = 1.0 - 2 * (pilot.subject % 2)
    events = np.nan_to_num(score + signs * pilot.fall_of_score(log_risk, score, signs))
    return events.clip(0, np.bincount(pilot.subject, pilot.events)[pilot.subject])
