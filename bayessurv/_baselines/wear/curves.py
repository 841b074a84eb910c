"""Posterior draws of a baseline cumulative hazard H that is a gamma process, also called the wear.

H has the mean F and the precision c. A positive sigma makes its jumps vary more in size than those of the ordinary
gamma process, and a negative sigma less. A path, which is one draw of H, is never stored. It is rebuilt on demand from
the training rows and what the draw stores: its parameters, its seed and any `jump_bits`. The rebuilding goes cell by
cell. A cell is the stretch of time between two consecutive edges (mostly entry and exit times), in which the training
rows at risk do not change. A row's risk is its relative risk, exp(log risk).
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..._input.outcome import Outcome
from ..._input.recording.resolution import typical_gap
from ..._input.rows import Rows
from ..._input.time_axis import PREDICTION_REACH, TimeAxis
from ..._numerics.ranges import joined_ranges
from ..._posterior.baseline import Baseline, Interpolant, Use
from ..._posterior.blocks import VALUES_PER_BLOCK, memory_blocks, parts_of
from ..._posterior.link import Link, Loading
from ..._predictor.proportional_link import ProportionalLink
from ..._risk_sets.at_risk import RiskSets, sum_over_spans
from ..._risk_sets.kernels import RiskSums
from ..._risk_sets.training import TrainingData
from .kernels import WearRebuilder
from .levy import tilted_exponent
from .marginal_likelihood import mean_log_likelihood
from .mean_wear import MeanWear
from .paths import CellStates, WearPaths, cell_of

# Two things are approximate. One is a path with sigma > 0. The other is the linear interpolation of H that gives
# restricted mean survival times. Both must be accurate for risks up to this many times the highest training risk.
_BEYOND_TRAINING_RISKS = 100
# A draw from the prior has no training rows, and must be accurate for risks up to this value.
_MOST_RISK_OF_PRIOR = 1e9
# `narrowed` keeps rebuilt paths in memory only if they have at most this many pairs of a cell and a draw.
_MOST_CELLS_TIMES_DRAWS = VALUES_PER_BLOCK
# At most this many draws are rebuilt at once, so that on a small table their arrays stay in the processor's cache.
_DRAWS_A_PASS = 128
# Arrays (cells, draws) get this many spare columns. If their width were a power of two, all of a draw's cells would
# compete for the same few places in the processor's cache.
_PADDING = 8


@dataclass(frozen=True)
class WearBaseline(Baseline):
    """Draws of the process H given the data. H has no hazard rate, and jumps at the training event times.

    `mean_wear` has the draws of c and F, and its method `shape` gives c F. `seeds` has a seed for each draw. `rows` are
    the training rows, or their episodes (one for each row and piece of time) if effects vary over time. `link` gives
    the risks of those rows in each draw, and `sets` says when they are at risk. `vectorised` says whether the paths'
    random numbers are generated for many draws at once, for speed, or for one draw at a time. It is false for a single
    draw from the prior.

    If strata are coupled, H is only a part of their wear (coupled_curves.py), and jumps at only some event times.
    `jump_bits` then has a row for each draw, in which `pack_bits` has stored whether H jumps at each of those times.

    In an array (times, 1, draws), the middle axis has length one. It is longer for additive hazards.
    """

    mean_wear: MeanWear
    link: Link
    rows: Rows
    sets: RiskSets
    seeds: np.ndarray
    vectorised: bool = False
    jump_bits: np.ndarray | None = None

    @classmethod
    def from_data(
        cls, data: TrainingData, mean_wear: MeanWear, link: Link, seeds: np.ndarray, jump_bits: np.ndarray | None = None
    ) -> "WearBaseline":
        """Return the process conditioned on the training data."""
        sets = _extended_sets(data.y, data.last_time)
        return cls(mean_wear, link, data.rows, sets, seeds, vectorised=True, jump_bits=jump_bits)

    @classmethod
    def from_prior(cls, data: TrainingData, mean_wear: MeanWear, seeds: np.ndarray) -> "WearBaseline":
        """Return the process conditioned on no rows. Only the end of the follow-up is taken from `data`."""
        return cls(mean_wear, ProportionalLink(()), data.rows[:0], _extended_sets(data.y[:0], data.last_time), seeds)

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
        """The first cell in which any training row is at risk."""
        return int((self.sets.n_at_risk > 0).argmax())

    def evaluate(self, times: np.ndarray, draws: slice, hazard: bool = False) -> np.ndarray:
        if hazard:
            raise ValueError(
                "A gamma process has no hazard rate, only jumps. Use kind='survival' or 'cumulative_hazard'."
            )
        return self._rebuild(cell_of(self.sets.edges, times), draws).evaluate(times, draws)

    def after_and_before(self, times: np.ndarray, draws: slice) -> tuple[np.ndarray, np.ndarray]:
        """Return H at ordered times and just before them, as two arrays (times, 1, draws)."""
        cells = cell_of(self.sets.edges, times)
        on_edge = (self.sets.edges[cells] == times) & (times > 0)
        # Just before an edge, H has its value at the end of the cell that ends there.
        ending_cells = cells[on_edge] - 1
        paths = self._rebuild(np.r_[cells, ending_cells], draws)
        after = paths.evaluate(times, draws)
        before = after.copy()
        before[on_edge, 0] = (paths.states.start + paths.states.increment)[paths.states.slots(ending_cells)]
        return after, before

    def narrowed(self, lower: np.ndarray, upper: np.ndarray) -> Baseline:
        """Return a baseline that is cheap to evaluate again and again between each `lower` and `upper` time.

        It holds the paths, rebuilt in the cells between those times. If the paths would take too much memory, return
        this baseline unchanged.
        """
        first, last = cell_of(self.sets.edges, np.array([lower, upper]))
        cells = np.flatnonzero(sum_over_spans(first, last + 1, np.ones(len(first)), len(self.sets.edges)))
        return (
            self._rebuild(cells, slice(0, self.n_draws))
            if len(cells) * self.n_draws <= _MOST_CELLS_TIMES_DRAWS
            else self
        )

    def monitored(self, times: np.ndarray) -> np.ndarray:
        """Return the draws of F (times, 1, draws), by which the convergence of the chains is checked.

        H itself needs no check, because the chain moves only the parameters, and H is drawn afresh given them.
        """
        return (self.mean_wear.shape(times, slice(0, self.n_draws)) / self.mean_wear.c)[:, None, :]

    def interpolants(self, horizon: float, draws: slice, use: Use = "any") -> Iterator[Interpolant]:
        cells = np.arange(cell_of(self.sets.edges, np.array(horizon)) + 1)
        for block in _split_draws(draws, values_a_draw=8 * len(cells)):
            yield from self._rebuild(cells, block).interpolants(horizon, block, use)

    def of_draws(self, index: np.ndarray) -> Self:
        link, mean_wear = self.link.of_draws(index), self.mean_wear.of_draws(index)
        jump_bits = None if self.jump_bits is None else self.jump_bits[index]
        return replace(self, mean_wear=mean_wear, link=link, seeds=self.seeds[index], jump_bits=jump_bits)

    def ordinary_rows(self, rows: Rows, given: np.ndarray) -> np.ndarray:
        """Return a mask of the rows for which a coarser interpolation of H gives accurate restricted means.

        A fine one is needed only where survival falls steeply, as it does at a high risk or just after a late start.
        Row i's curve starts at given[i], when the row is known to be alive. A row is marked if that time is the
        earliest entry of the training rows, and its risk at the posterior mean is no higher than the highest training
        risk.
        """
        loadings = (self.link.at_mean().load(table, slice(0, 1)) for table in (rows, self.rows))
        # With time-varying effects, a row's risk in each piece of time is `risk` times that piece's factor in `z`.
        # The row's highest risk is used.
        risks, training_risks = (loading.risk[:, 0] * loading.z.max(axis=(1, 2)) for loading in loadings)
        return (given == self.sets.edges[self._first_cell]) & (risks <= training_risks.max(initial=0))

    def before_and_within(self, rows: Loading, y: Outcome, draws: slice) -> tuple[np.ndarray, np.ndarray]:
        """Return the rows' cumulative hazards before their censoring intervals, and within those intervals.

        The first array (rows, draws) runs from each row's entry to `y.lower`, when the row was last known to be alive.
        The second array (censoring intervals, draws) runs from `y.lower` to `y.time`. Every event in `y` must have a
        censoring interval. `rows.risk` has the risks (rows, draws).

        In a short censoring interval without a training event, H grows by next to nothing in most draws, and by much in
        a rare one. So in any interval without a training event, the growth dH is integrated out, and the hazard
        returned is -log E exp(-risk dH).
        """
        jumps_before = np.searchsorted(self.sets.distinct_event_times, [y.lower, y.time], side="right")
        no_jump = y.in_interval & (jumps_before[0] == jumps_before[1])
        times, time_index = np.unique([y.entry, y.lower, np.where(no_jump, y.lower, y.time)], return_inverse=True)
        edges = self.sets.edges
        y_no_jump = y[no_jump]
        # List each pair of a censoring interval without a jump and a cell that the interval overlaps.
        first = cell_of(edges, y_no_jump.lower)
        pair_intervals, cells = joined_ranges(first, np.searchsorted(edges, y_no_jump.time) - first)
        values_a_pair = 8 * rows.risk.shape[1]
        blocks = memory_blocks(len(cells), values_a_pair)
        # One rebuild serves both the times and the first block of pairs.
        paths = self._rebuild(np.r_[cell_of(edges, times), cells[blocks[0]] if blocks else cells], draws)
        at_entry, at_lower, at_upper = paths.evaluate(times, draws)[time_index.reshape(3, -1), 0]
        with np.errstate(over="ignore"):
            before = np.minimum(rows.risk * (at_lower - at_entry), 1e250)
            within = rows.risk * (at_upper - at_lower)
        # At this point `within` is zero for the intervals without a jump, because for them `at_upper` is H at the lower
        # bound. The loop adds their hazards cell by cell.
        for block in blocks:
            if block.start > 0:
                paths = self._rebuild(cells[block], draws)
            intervals = pair_intervals[block]
            risk = rows.risk[np.flatnonzero(no_jump)[intervals]]
            exponents = self._laplace_exponents(paths, risk, y_no_jump[intervals], cells[block], draws)
            distinct, firsts = np.unique(intervals, return_index=True)
            with np.errstate(over="ignore"):
                within[np.flatnonzero(no_jump)[distinct]] += np.add.reduceat(exponents, firsts)
        return before, within[y.in_interval]

    def resolution_of_scores(self, axis: TimeAxis, stratum_baselines: list[Self]) -> float:
        """Return the width w for which the log score treats an event recorded at time t as an event in (t - w, t].

        The model has no density for an exact time, so even unrounded times need a width. It is the typical gap between
        the training times. If those were rounded to several units, such as days and months, it is the gap of the finest
        unit, which `axis.mixed` holds. `stratum_baselines` has the baselines of all strata, whose times are pooled.
        """
        if axis.mixed:
            return axis.mixed.finest_gap
        all_sets = [baseline.sets for baseline in stratum_baselines]
        by_stratum = [(sets.exit_times, sets.event_counts, sets.weights) for sets in all_sets]
        times, n_events, n_subjects = map(np.concatenate, zip(*by_stratum, strict=True))
        # An event recorded at zero was moved slightly for the fit. It is put back on the grid of times.
        return typical_gap(np.where(times == axis.time_of_event_at_zero, 0.0, times), n_events, n_subjects)

    def _laplace_exponents(
        self, paths: WearPaths, risk: np.ndarray, y: Outcome, cells: np.ndarray, draws: slice
    ) -> np.ndarray:
        """Return -log E exp(-risk dH) for pairs of a censoring interval and a cell, as an array (pairs, draws).

        `risk`, `y` and `cells` have an entry for each pair. dH is the growth of H in the part of the interval that lies
        in the cell. The result is c dF over that part, times the `tilted_exponent`.
        """
        times, index = np.unique(np.clip(self.sets.edges[[cells, cells + 1]], y.lower, y.time), return_inverse=True)
        start, stop = self.mean_wear.shape(times, draws)[index.reshape(2, -1)]
        rate = paths.states.rate[paths.states.slots(cells)]
        with np.errstate(over="ignore"):
            return (stop - start) * tilted_exponent(risk, rate, self.mean_wear.c[draws], self.mean_wear.sigma)

    def integrated_out(self, link: Link, data: TrainingData) -> tuple[float, float]:
        """Return the posterior mean of the log-likelihood, and the log-likelihood at the parameters' posterior means.

        Both have H integrated out. DIC is computed from them.
        """
        wear = self.mean_wear
        return mean_log_likelihood(wear, link, data), mean_log_likelihood(wear.at_mean(), link.at_mean(), data)

    def _rebuild(self, cells: np.ndarray, draws: slice) -> WearPaths:
        """Return the paths of these draws, ready to be read in these cells.

        The cost is a pass over the training rows, and one over all cells up to the last that is asked for.
        """
        cells = np.unique(cells)
        n_draws = draws.stop - draws.start
        wear = self.mean_wear
        sums = RiskSums(self.sets)
        size = len(cells), n_draws + _PADDING
        # The three arrays in `values` receive each cell's H at its start, its increment of H, and c + its total risk.
        values = np.empty((3, *size))[..., :n_draws]
        # These receive the state of the random numbers with which each cell's increment can later be subdivided.
        counters = np.empty(size, np.uint64)[:, :n_draws]
        most_risk = np.full(n_draws, _MOST_RISK_OF_PRIOR)
        edges = self.sets.edges[: cells.max(initial=0) + 2]
        for block in _split_draws(draws, values_a_draw=4 * len(self.sets.edges) + len(self.rows)):
            columns = slice(block.start - draws.start, block.stop - draws.start)
            risk = self.link.risks_at(self.rows, self.sets.exit_times, block)
            if len(risk):
                most_risk[columns] = _BEYOND_TRAINING_RISKS * risk.max(axis=0)
            has_jump = None if self.jump_bits is None else unpack_bits(self.jump_bits[block]).T
            WearRebuilder(sums, wear.sigma, wear.c[block], risk).fill_cell_states(
                wear.shape(edges, block), most_risk[columns], self.seeds[block], self.vectorised, cells,
                values[..., columns], counters[:, columns], has_jump,
            )  # fmt: skip
        states = CellStates(cells, values[0], values[1], values[2], counters, most_risk)
        return WearPaths(wear, self.sets.edges, self.seeds, self.vectorised, self._first_cell, draws.start, states)


def pack_bits(flags: np.ndarray) -> np.ndarray:
    """Return zeros and ones (draws, event times) with eight times to a byte, the earliest in the lowest bit."""
    return np.packbits(flags, axis=1, bitorder="little")


def unpack_bits(packed: np.ndarray) -> np.ndarray:
    """Undo `pack_bits`. The result may have spare columns after those of the event times."""
    return np.unpackbits(packed, axis=1, bitorder="little")


def _split_draws(draws: slice, values_a_draw: int) -> list[slice]:
    """Return blocks of at most `_DRAWS_A_PASS` draws, which fit in memory if a draw takes `values_a_draw` numbers."""
    return parts_of(draws, max(values_a_draw, VALUES_PER_BLOCK // _DRAWS_A_PASS))


def _extended_sets(y: Outcome, last_time: float) -> RiskSets:
    """Return the risk sets of `y`, with extra edges at 1, 2, 4, ... times `last_time`, as far as predictions reach."""
    doublings = 2.0 ** np.arange(int(np.log2(PREDICTION_REACH)) + 1)
    return RiskSets.from_outcome(y, last_time * np.append(doublings, PREDICTION_REACH))
