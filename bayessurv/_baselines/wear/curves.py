"""Draws of a gamma wear process, rebuilt on demand from the training rows and a seed each."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..._data.at_risk import RiskSets
from ..._data.outcome import Outcome
from ..._data.resolution import typical_gap
from ..._data.time_axis import PREDICTION_REACH, TimeAxis
from ..._data.training import TrainingData
from ..._numerics.ranges import joined_ranges
from ..._posterior.baseline import Baseline, Interpolant, floored_log
from ..._posterior.blocks import memory_blocks
from ..._posterior.link import Link, Loading
from ..._predictor.proportional_link import ProportionalLink
from .curve_kernels import WearRebuilder
from .levy import tilted_exponent
from .prior import MeanWear


@dataclass(frozen=True)
class WearBaseline(Baseline):
    """The process H given the data. It has no hazard rate, and jumps at the training event times."""

    mean_wear: MeanWear
    link: Link
    X: np.ndarray  # the training rows, or their episodes
    sets: RiskSets
    seeds: np.ndarray

    integrated_out = True

    @classmethod
    def given(cls, data: TrainingData, mean_wear: MeanWear, link: Link, seeds: np.ndarray) -> "WearBaseline":
        return cls(mean_wear, link, data.X, _risk_sets(data.y, data.last_time), seeds)

    @classmethod
    def from_prior(cls, data: TrainingData, mean_wear: MeanWear, seeds: np.ndarray) -> "WearBaseline":
        """The process given no rows."""
        return cls(mean_wear, ProportionalLink(()), data.X[:0], _risk_sets(data.y[:0], data.last_time), seeds)

    @property
    def largest_tie(self) -> int:
        return int(self.sets.ties.max(initial=0))

    def evaluate(self, times: np.ndarray, draws: slice, hazard: bool = False) -> np.ndarray:
        if hazard:
            raise ValueError(
                "A gamma process has no hazard rate, only jumps. Use kind='survival' or 'cumulative_hazard'."
            )
        return self._rebuild(times, draws)[0, :, None, :].copy()

    def after_and_before(self, times: np.ndarray, draws: slice) -> tuple[np.ndarray, np.ndarray]:
        after, before, _ = self._rebuild(times, draws)[:, :, None, :]
        return after, before

    def monitored(self, times: np.ndarray) -> np.ndarray:
        """F: given the parameters, H is drawn exactly and has no chain to judge."""
        return (self.mean_wear.shape(times, slice(0, self.n_draws)).T / self.mean_wear.c)[:, None, :]

    def interpolants(self, horizon: float, draws: slice, coarse: bool = False) -> Iterator[Interpolant]:
        events = self.sets.distinct_event_times
        events = events[events <= horizon]
        times = np.unique(np.r_[self._fine_grid(horizon, events.min(initial=horizon), coarse), events])
        # Each event time comes twice, for the values before and after its jump.
        keep = np.c_[np.isin(times, events), np.ones(len(times), bool)].ravel()
        knots = np.repeat(times, 2)[keep]
        for part in memory_blocks(draws.stop - draws.start, 3 * len(times)):
            after, before, _ = self._rebuild(times, slice(draws.start + part.start, draws.start + part.stop))
            for draw in range(after.shape[1]):
                yield knots, np.c_[before[:, draw], after[:, draw]].ravel()[keep][None]

    def before_and_within(self, rows: Loading, y: Outcome, draws: slice) -> tuple[np.ndarray, np.ndarray]:
        """Every event must have an interval.

        Without a training jump, a short interval's wear is next to nothing in most draws and large in a rare one. So
        there it is integrated out.
        """
        jumps_before = np.searchsorted(self.sets.distinct_event_times, [y.lower, y.time], side="right")
        no_jump = y.in_interval & (jumps_before[0] == jumps_before[1])
        times, own = np.unique([y.entry, y.lower, np.where(no_jump, y.lower, y.time)], return_inverse=True)
        entered, survived, ended = self._rebuild(times, draws)[0][own.reshape(3, -1)]
        with np.errstate(over="ignore"):
            before, within = np.minimum(rows.risk * (survived - entered), 1e250), rows.risk * (ended - survived)
        within[no_jump] = self._laplace_exponents(rows.risk[no_jump], y[no_jump], draws)
        return before, within[y.in_interval]

    def resolution_of_scores(self, axis: TimeAxis, of_all_strata: list[Self]) -> float:
        """With no density, it always takes the typical gap of the training rows."""
        parts = [(each.sets.edges[each.sets.stop], each.sets.event_counts, each.sets.weights) for each in of_all_strata]
        times, n_events, n_subjects = map(np.concatenate, zip(*parts, strict=True))
        return typical_gap(np.where(times == axis.time_of_event_at_zero, 0.0, times), n_events, n_subjects)

    def _laplace_exponents(self, risk: np.ndarray, y: Outcome, draws: slice) -> np.ndarray:
        """-log E exp(-g wear) in intervals without a training jump: over cells, c dF times the `tilted_exponent`."""
        edges, total = self.sets.edges, np.zeros_like(risk)
        first = np.searchsorted(edges, y.lower, side="right") - 1
        rows, cells = joined_ranges(first, np.searchsorted(edges, y.time) - first)
        for some in memory_blocks(len(rows), 8 * risk.shape[1]):
            own = y[rows[some]]
            bounds = np.clip(edges[[cells[some], cells[some] + 1]], own.lower, own.time)
            times, index = np.unique(bounds, return_inverse=True)
            start, stop = self.mean_wear.shape(times, draws).T[index.reshape(2, -1)]
            distinct, index = np.unique(cells[some], return_inverse=True)
            rate = self._rebuild(edges[distinct + 1], draws)[2, index]
            exponents = tilted_exponent(risk[rows[some]], rate, self.mean_wear.c[draws], self.mean_wear.sigma)
            with np.errstate(over="ignore"):
                np.add.at(total, rows[some], (stop - start) * exponents)
        return total

    def mean_and_plug_in(self, link: Link, data: TrainingData) -> tuple[float, float]:
        """On the likelihood with H integrated out, and the posterior means of the parameters plugged in."""
        sets = data.sets
        rebuilder = WearRebuilder(sets, self.mean_wear.sigma)
        event_times = sets.distinct_event_times

        def mean_log_likelihood(wear: MeanWear, link: Link) -> float:
            total = 0.0
            for draws in memory_blocks(len(wear.c), 64 * len(data.X)):
                shapes = np.diff(wear.shape(sets.edges, draws), axis=1)
                total += rebuilder.log_likelihoods(shapes, _risks(link, data.X, sets, draws), wear.c[draws]).sum()
                total += floored_log(wear.intensity(event_times, draws)).sum()
            return total / len(wear.c)

        return (
            mean_log_likelihood(self.mean_wear, link),
            mean_log_likelihood(self.mean_wear.at_mean(), link.at_mean()),
        )

    def _rebuild(self, times: np.ndarray, draws: slice) -> np.ndarray:
        """H(t), H just before t, and c + R(t), each (times, draws)."""
        out = np.empty((3, len(times), draws.stop - draws.start))
        edges = self.sets.edges[: max(int(np.searchsorted(self.sets.edges, times.max(initial=0))), 1) + 1]
        rebuilder = WearRebuilder(self.sets, self.mean_wear.sigma)
        for part in memory_blocks(out.shape[2], 4 * len(edges) + len(self.X)):
            some = slice(draws.start + part.start, draws.start + part.stop)
            rebuilder.evaluate(
                times,
                self.mean_wear.shape(times, some),
                self.mean_wear.shape(edges, some),
                _risks(self.link, self.X, self.sets, some),
                self.mean_wear.c[some],
                self.seeds[some],
                out[:, :, part],
            )
        return out

    def _fine_grid(self, horizon: float, first_event: float, coarse: bool) -> np.ndarray:
        """Times so close that not knowing where jumps fall between them costs about 0.02% of a restricted mean.

        By time t about c F(t) / (1 - sigma) jumps matter, and their errors average, so steps may grow with its root.
        """
        probe = np.geomspace(max(1e-7 * first_event, np.nextafter(0, 1)), horizon, 400)
        jumps = self.mean_wear.shape(probe, slice(0, min(self.n_draws, 200))) / (1 - self.mean_wear.sigma)
        step = 7e-4 * np.sqrt(np.quantile(jumps, 0.1, axis=0).clip(min=1)) * (first_event / 5 / probe).clip(min=1)
        step = (10 * step).clip(max=0.1) if coarse else step.clip(max=0.04)
        steps_so_far = np.r_[0, (np.diff(np.log(probe)) / step[:-1]).cumsum()]
        inner = np.interp(np.arange(steps_so_far[-1]), steps_so_far, probe)
        return np.r_[0, inner[inner < horizon], self.mean_wear.cuts[self.mean_wear.cuts < horizon], horizon]


def _risk_sets(y: Outcome, last_time: float) -> RiskSets:
    """With cells that double in length from the end of the data to the limit of prediction."""
    doublings = 2.0 ** np.arange(int(np.log2(PREDICTION_REACH)) + 1)
    return RiskSets.from_outcome(y, last_time * np.append(doublings, PREDICTION_REACH))


def _risks(link: Link, X: np.ndarray, sets: RiskSets, draws: slice) -> np.ndarray:
    """An array (draws, rows), transposed in blocks that stay in the cache."""
    out = np.empty((draws.stop - draws.start, len(X)))
    for rows in memory_blocks(len(X), 128 * len(out)):
        out[:, rows] = link.risks_at(X[rows], sets.edges[sets.stop[rows]], draws).T
    return out
