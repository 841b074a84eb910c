"""The log-likelihood of a gamma-process model with the process integrated out, from which the DIC is computed.

The process, also called the wear, has the mean F and the precision c. If strata are coupled, a stratum's wear is the
sum of a common part, which has the share `coupling` of the jumps, and of a local part.
"""

from collections.abc import Callable

import numpy as np

from ..._posterior.baseline import floored_log
from ..._posterior.blocks import memory_blocks
from ..._posterior.link import Link
from ..._risk_sets.kernels import RiskSums
from ..._risk_sets.training import TrainingData
from .kernels import WearRebuilder
from .mean_wear import MeanWear

# The work arrays take about this many numbers for each row and each draw.
_VALUES_A_ROW = 64


def mean_log_likelihood(wear: MeanWear, link: Link, data: TrainingData) -> float:
    """Return the mean over the draws of the log-likelihood of rows that all share one process."""
    process = _Process(wear, link, data)
    return _mean_over_draws(wear, data, lambda draws: sum(terms.sum() for terms in process.terms(draws)))


def mean_coupled_log_likelihood(wear: MeanWear, coupling: np.ndarray, link: Link, data: TrainingData) -> float:
    """Return the mean over the draws of the log-likelihood of coupled strata. `coupling` has a value for each draw."""
    common, local_parts = _Process(wear, link, data), []
    for stratum in data.strata:
        if stratum.y.time.any():
            # A local jump can explain an event time only if no other stratum has an event then.
            times = np.searchsorted(data.sets.distinct_event_times, stratum.sets.distinct_event_times)
            has_all_events = stratum.sets.ties == data.sets.ties[times]
            local_parts.append((_Process(wear, link, stratum), has_all_events, times[has_all_events]))

    def total_of_block(draws: slice) -> float:
        common_between, common_at_events = common.terms(draws)
        local_between, local_at_events = np.zeros_like(common_between), np.full_like(common_at_events, -np.inf)
        for process, has_all_events, pooled_times in local_parts:
            between, at_events = process.terms(draws)
            local_between += between
            local_at_events[pooled_times] = at_events[has_all_events]
        share = coupling[draws]
        with np.errstate(divide="ignore"):
            at_events = np.logaddexp(np.log(share) + common_at_events, np.log1p(-share) + local_at_events)
        return float(share @ common_between + (1 - share) @ local_between + at_events.sum())

    return _mean_over_draws(wear, data, total_of_block)


def _mean_over_draws(wear: MeanWear, data: TrainingData, total_of_block: Callable[[slice], float]) -> float:
    """Return the mean log-likelihood. `total_of_block` sums it over some draws, but without the factors c F'."""
    total, event_times = 0.0, data.sets.distinct_event_times
    for draws in memory_blocks(len(wear.c), _VALUES_A_ROW * len(data.rows)):
        total += total_of_block(draws) + floored_log(wear.shape_derivative(event_times, draws)).sum()
    return total / len(wear.c)


class _Process:
    """One process that strikes all the rows of `data`. The sums over its risk sets are set up once, for all draws."""

    def __init__(self, wear: MeanWear, link: Link, data: TrainingData) -> None:
        self._wear, self._link, self._data, self._sums = wear, link, data, RiskSums(data.sets)

    def terms(self, draws: slice) -> tuple[np.ndarray, np.ndarray]:
        """Return the log-likelihood's terms between the events (draws), and at the event times (event times, draws)."""
        wear, sets = self._wear, self._data.sets
        risk = self._link.risks_at(self._data.rows, sets.exit_times, draws)
        rebuilder = WearRebuilder(self._sums, wear.sigma, wear.c[draws], risk)
        return rebuilder.log_likelihood_terms(np.diff(wear.shape(sets.edges, draws), axis=0))
