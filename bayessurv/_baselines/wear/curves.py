"""Draws of a gamma wear process, rebuilt on demand from the training rows and a seed each."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..._input.outcome import Outcome
from ..._input.recording.resolution import typical_gap
from ..._input.rows import Rows
from ..._input.time_axis import PREDICTION_REACH, TimeAxis
from ..._numerics.ranges import joined_ranges
from ..._posterior.baseline import Baseline, Interpolant, Use, floored_log
from ..._posterior.blocks import VALUES_A_BLOCK, memory_blocks, parts_of
from ..._posterior.link import Link, Loading
from ..._predictor.proportional_link import ProportionalLink
from ..._risk_sets.at_risk import RiskSets, within_spans
from ..._risk_sets.kernels import RiskSums
from ..._risk_sets.training import TrainingData
from .kernels import WearRebuilder
from .levy import tilted_exponent
from .mean_wear import MeanWear
from .paths import CellStates, WearPaths, cell_of

# An approximate path serves risks up to this many times the highest training risk; or, with no rows, up to the second.
_BEYOND_TRAINING_RISKS, _MOST_RISK_OF_PRIOR = 100, 1e9
_MOST_KEPT = VALUES_A_BLOCK  # cells times draws, in a search
_DRAWS_A_PASS = 128  # whose arrays stay in the cache, on a small table


@dataclass(frozen=True)
class WearBaseline(Baseline):
    """The process H given the data. It has no hazard rate, and jumps at the training event times."""

    mean_wear: MeanWear
    link: Link
    rows: Rows  # the training rows, or their episodes
    sets: RiskSets
    seeds: np.ndarray
    vectorised: bool = False  # whether the paths come from loops over many draws, which one prior draw does not need

    @classmethod
    def given(cls, data: TrainingData, mean_wear: MeanWear, link: Link, seeds: np.ndarray) -> "WearBaseline":
        return cls(mean_wear, link, data.rows, _risk_sets(data.y, data.last_time), seeds, vectorised=True)

    @classmethod
    def from_prior(cls, data: TrainingData, mean_wear: MeanWear, seeds: np.ndarray) -> "WearBaseline":
        """The process given no rows."""
        return cls(mean_wear, ProportionalLink(()), data.rows[:0], _risk_sets(data.y[:0], data.last_time), seeds)

    @property
    def has_hazard_rate(self) -> bool:
        return False

    @property
    def jump_times(self) -> np.ndarray:
        return self.sets.distinct_event_times

    @property
    def largest_tie(self) -> int:
        return int(self.sets.ties.max(initial=0))

    @property
    def _first_cell(self) -> int:
        """In which anyone is at risk."""
        return int((self.sets.n_at_risk > 0).argmax())

    def evaluate(self, times: np.ndarray, draws: slice, hazard: bool = False) -> np.ndarray:
        if hazard:
            raise ValueError(
                "A gamma process has no hazard rate, only jumps. Use kind='survival' or 'cumulative_hazard'."
            )
        return self._rebuild(cell_of(self.sets.edges, times), draws).evaluate(times, draws)

    def after_and_before(self, times: np.ndarray, draws: slice) -> tuple[np.ndarray, np.ndarray]:
        cells = cell_of(self.sets.edges, times)
        on_edge = (self.sets.edges[cells] == times) & (times > 0)
        paths = self._rebuild(np.r_[cells, ended := cells[on_edge] - 1], draws)
        after = paths.evaluate(times, draws)
        before = after.copy()
        before[on_edge, 0] = (paths.states.start + paths.states.increment)[paths.states.columns(ended)]
        return after, before

    def narrowed(self, lower: np.ndarray, upper: np.ndarray) -> Baseline:
        first, last = cell_of(self.sets.edges, np.array([lower, upper]))
        cells = np.flatnonzero(within_spans(first, last + 1, np.ones(len(first)), len(self.sets.edges)))
        return self._rebuild(cells, slice(0, self.n_draws)) if len(cells) * self.n_draws <= _MOST_KEPT else self

    def monitored(self, times: np.ndarray) -> np.ndarray:
        """F: given the parameters, H is drawn exactly and has no chain to judge."""
        return (self.mean_wear.shape(times, slice(0, self.n_draws)) / self.mean_wear.c)[:, None, :]

    def interpolants(self, horizon: float, draws: slice, use: Use = "any") -> Iterator[Interpolant]:
        cells = np.arange(cell_of(self.sets.edges, np.array(horizon)) + 1)
        for some in _passes(draws, 8 * len(cells)):
            yield from self._rebuild(cells, some).interpolants(horizon, some, use)

    def ordinary_rows(self, rows: Rows, given: np.ndarray) -> np.ndarray:
        """Those that start at the earliest entry, and whose risk is no higher than some training row's."""
        own, seen = (self.link.at_mean().load(each, slice(0, 1)) for each in (rows, self.rows))
        own_risk, risks = (each.risk[:, 0] * each.z.max(axis=(1, 2)) for each in (own, seen))
        return (given == self.sets.edges[self._first_cell]) & (own_risk <= risks.max(initial=0))

    def before_and_within(self, rows: Loading, y: Outcome, draws: slice) -> tuple[np.ndarray, np.ndarray]:
        """Every event must have an interval.

        Without a training jump, a short interval's wear is next to nothing in most draws and large in a rare one. So
        there it is integrated out.
        """
        jumps_before = np.searchsorted(self.sets.distinct_event_times, [y.lower, y.time], side="right")
        no_jump = y.in_interval & (jumps_before[0] == jumps_before[1])
        times, own = np.unique([y.entry, y.lower, np.where(no_jump, y.lower, y.time)], return_inverse=True)
        edges, smooth = self.sets.edges, y[no_jump]
        first = cell_of(edges, smooth.lower)
        owners, cells = joined_ranges(first, np.searchsorted(edges, smooth.time) - first)
        parts = memory_blocks(len(cells), 8 * rows.risk.shape[1])
        paths = self._rebuild(np.r_[cell_of(edges, times), cells[parts[0]] if parts else cells], draws)
        entered, survived, ended = paths.evaluate(times, draws)[own.reshape(3, -1), 0]
        with np.errstate(over="ignore"):
            before, within = np.minimum(rows.risk * (survived - entered), 1e250), rows.risk * (ended - survived)
        for some in parts:  # their `within` is zero so far
            paths, places = self._rebuild(cells[some], draws) if some.start else paths, owners[some]
            risk = rows.risk[np.flatnonzero(no_jump)[places]]
            exponents = self._laplace_exponents(paths, risk, smooth[places], cells[some], draws)
            each, firsts = np.unique(places, return_index=True)
            with np.errstate(over="ignore"):
                within[np.flatnonzero(no_jump)[each]] += np.add.reduceat(exponents, firsts)
        return before, within[y.in_interval]

    def resolution_of_scores(self, axis: TimeAxis, of_all_strata: list[Self]) -> float:
        """With no density, it always takes the typical gap of the training rows."""
        if axis.mixed:
            return axis.mixed.finest_gap
        parts = [(each.sets.edges[each.sets.stop], each.sets.event_counts, each.sets.weights) for each in of_all_strata]
        times, n_events, n_subjects = map(np.concatenate, zip(*parts, strict=True))
        return typical_gap(np.where(times == axis.time_of_event_at_zero, 0.0, times), n_events, n_subjects)

    def _laplace_exponents(
        self, paths: WearPaths, risk: np.ndarray, y: Outcome, cells: np.ndarray, draws: slice
    ) -> np.ndarray:
        """-log E exp(-g wear) in the part of each interval that lies in its cell: c dF times the `tilted_exponent`."""
        times, index = np.unique(np.clip(self.sets.edges[[cells, cells + 1]], y.lower, y.time), return_inverse=True)
        start, stop = self.mean_wear.shape(times, draws)[index.reshape(2, -1)]
        rate = paths.states.rate[paths.states.columns(cells)]
        with np.errstate(over="ignore"):
            return (stop - start) * tilted_exponent(risk, rate, self.mean_wear.c[draws], self.mean_wear.sigma)

    def integrated_out(self, link: Link, data: TrainingData) -> tuple[float, float]:
        """On the likelihood with H integrated out, and the posterior means of the parameters plugged in."""
        sets = data.sets
        sums, event_times = RiskSums(sets), sets.distinct_event_times

        def mean_log_likelihood(wear: MeanWear, link: Link) -> float:
            total = 0.0
            for draws in memory_blocks(len(wear.c), 64 * len(data.rows)):
                rebuilder = WearRebuilder(sums, wear.sigma, wear.c[draws], _risks(link, data.rows, sets, draws))
                total += rebuilder.log_likelihoods(np.diff(wear.shape(sets.edges, draws), axis=0)).sum()
                total += floored_log(wear.intensity(event_times, draws)).sum()
            return total / len(wear.c)

        wear = self.mean_wear
        return mean_log_likelihood(wear, link), mean_log_likelihood(wear.at_mean(), link.at_mean())

    def _rebuild(self, cells: np.ndarray, draws: slice) -> WearPaths:
        """It costs a pass over the training rows, and over all cells up to the last of these."""
        cells, n_draws, wear, sums = np.unique(cells), draws.stop - draws.start, self.mean_wear, RiskSums(self.sets)
        size = len(cells), n_draws + 8  # a power of two would put a draw's cells in one set of the cache
        values, counters = np.empty((3, *size))[..., :n_draws], np.empty(size, np.uint64)[:, :n_draws]
        most_risk, edges = np.full(n_draws, _MOST_RISK_OF_PRIOR), self.sets.edges[: cells.max(initial=0) + 2]
        for some in _passes(draws, 4 * len(self.sets.edges) + len(self.rows)):
            own = slice(some.start - draws.start, some.stop - draws.start)
            risk = _risks(self.link, self.rows, self.sets, some)
            if len(risk):
                most_risk[own] = _BEYOND_TRAINING_RISKS * risk.max(axis=0)
            WearRebuilder(sums, wear.sigma, wear.c[some], risk).cell_states(
                wear.shape(edges, some), most_risk[own], self.seeds[some], self.vectorised, cells, values[..., own],
                counters[:, own],
            )  # fmt: skip
        states = CellStates(cells, values[0], values[1], values[2], counters, most_risk)
        return WearPaths(wear, self.sets.edges, self.seeds, self.vectorised, self._first_cell, draws.start, states)


def _passes(draws: slice, values_each: int) -> list[slice]:
    return parts_of(draws, max(values_each, VALUES_A_BLOCK // _DRAWS_A_PASS))


def _risk_sets(y: Outcome, last_time: float) -> RiskSets:
    """With cells that double in length from the end of the data to the limit of prediction."""
    doublings = 2.0 ** np.arange(int(np.log2(PREDICTION_REACH)) + 1)
    return RiskSets.from_outcome(y, last_time * np.append(doublings, PREDICTION_REACH))


def _risks(link: Link, rows: Rows, sets: RiskSets, draws: slice) -> np.ndarray:
    """An array (rows, draws)."""
    return link.risks_at(rows, sets.edges[sets.stop], draws)
