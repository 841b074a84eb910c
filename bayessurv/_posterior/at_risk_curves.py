"""The curves that a model expects of those at risk at each time, which Kaplan-Meier and Aalen-Johansen estimate.

With delayed entry or several rows for one subject, the average of the rows' whole curves is something else: it counts a
long survivor once for each of its rows. Here time is cut into stretches. In each, the rows at risk at its start are
followed to its end, and the stretches' survivals are multiplied.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .._input.outcome import Outcome
from .._input.rows import Rows
from .._numerics.weighted import WeightedSample
from .._risk_sets.turnbull import GOLDEN_RATIO, plausible_times
from . import kernels
from .blocks import DRAWS_A_BLOCK, draw_blocks, memory_blocks
from .competing import CauseRows, sum_of_tables
from .curves import Curves
from .factorised import FactorisedSubjects
from .subjects import Subjects

Cause = tuple[Curves, Rows]  # its curves, and the rows as they see them
# Given rows, their weights and a span of the times, it sums their survival since the first: (the later times, draws).
_Follow = Callable[[np.ndarray, np.ndarray, slice], np.ndarray]
MOST_STRETCHES = 200
_ROWS_A_STRETCH = 200  # at most so many rows are followed in a stretch, and more in proportion if stretches are fewer


@dataclass(frozen=True)
class Stretches:
    """For each stretch of time, its start, the rows at risk then, and their weights. The last stretch has no end."""

    starts: np.ndarray
    rows: list[np.ndarray]
    weights: list[np.ndarray]

    @classmethod
    def of(cls, y: Outcome, start: float, cause: Cause, most: int = MOST_STRETCHES) -> "Stretches":
        """Rows are sampled in the order of their risk of this cause, so that a sample has all kinds of risk."""
        risk, z, _ = cause[0].core.link.at_mean().load(cause[1], slice(0, 1))
        order = np.argsort(risk[:, 0] * z.sum(axis=(1, 2)), kind="stable")
        order = order[y.weights[order] > 0]
        y = y[order]
        ends = plausible_times(y)
        changes = np.r_[y.entry, ends]
        inner = (changes > start) & (changes < ends.max())
        starts = np.unique(changes[inner])
        if len(starts) > most:
            sample = WeightedSample(changes[inner], np.tile(y.weights, 2)[inner])
            starts = np.unique(sample.quantile(np.arange(most) / most, lower=True))
        starts, rows, weights = np.r_[start, starts], [], []
        for index, time in enumerate(starts.tolist()):
            at_risk = np.flatnonzero((y.entry <= time) & (ends > time))
            size, offset = _ROWS_A_STRETCH * most // len(starts), index * GOLDEN_RATIO % 1
            chosen, shares = _sample(y.weights[at_risk], size, offset)
            rows.append(order[at_risk[chosen]])
            weights.append(shares / shares.sum())
        return cls(starts, rows, weights)

    def survival_draws(self, causes: list[Cause], times: np.ndarray) -> np.ndarray:
        """Return the survival free of all these causes, as an array (times, draws). The times are in order."""
        grid = self._grid(times)
        return np.exp(-self._cumulative_hazard(causes, grid))[np.searchsorted(grid, times)]

    def incidence_draws(self, causes: list[Cause], times: np.ndarray) -> np.ndarray:
        """Return an array (causes, times, draws). Failures between two times are shared as the causes' hazards are."""
        grid = self._grid(times)
        failing = -np.diff(np.exp(-self._cumulative_hazard(causes, grid)), axis=0, prepend=1)
        hazards = np.diff([self._cumulative_hazard([cause], grid) for cause in causes], axis=1, prepend=0).clip(min=0)
        incidences = (failing * hazards / hazards.sum(axis=0).clip(min=1e-300)).cumsum(axis=1)
        return incidences[:, np.searchsorted(grid, times)]

    def _grid(self, times: np.ndarray) -> np.ndarray:
        return np.union1d(times, self.starts[self.starts < times[-1]])

    def _cumulative_hazard(self, causes: list[Cause], grid: np.ndarray) -> np.ndarray:
        """Where nobody is at risk it stays level, as Kaplan-Meier does."""
        places = np.searchsorted(grid, self.starts[self.starts < grid[-1]]).tolist()
        spans = list(pairwise([*places, len(grid) - 1]))
        survival = np.zeros((len(grid), causes[0][0].n_draws))  # since the start of each time's stretch
        for stratum in CauseRows.of([rows for _, rows in causes]).by_stratum():
            subjects = [curves.subjects(rows[stratum], np.zeros(len(stratum)), stratum) for curves, rows in causes]
            fast = [each for each in subjects if isinstance(each, FactorisedSubjects)]
            parts = zip(self.rows, self.weights, (np.isin(rows, stratum) for rows in self.rows), strict=True)
            followed = [(np.searchsorted(stratum, rows[here]), weights[here]) for rows, weights, here in parts]
            for draws in draw_blocks(survival.shape[1]):
                follow = _follow_fast(fast, grid, draws) if len(fast) == len(causes) else _follow(subjects, grid, draws)
                for (first, last), (rows, weights) in zip(spans, followed, strict=False):
                    if len(rows):
                        survival[first + 1 : last + 1, draws] += follow(rows, weights, slice(first, last + 1))
        cumulative = np.zeros_like(survival)
        for (first, last), rows in zip(spans, self.rows, strict=False):
            lost = -np.log(survival[first + 1 : last + 1].clip(1e-300, 1)) if len(rows) else 0
            cumulative[first + 1 : last + 1] = cumulative[first] + lost
        return cumulative


def _sample(weights: np.ndarray, size: int, offset: float) -> tuple[np.ndarray, np.ndarray]:
    """Return all rows with their weights or, if they are too many, evenly spaced ones with how often each was hit."""
    if len(weights) <= size:
        return np.arange(len(weights)), weights.astype(float)
    hits = np.searchsorted(weights.cumsum(), (np.arange(size) + offset) / size * weights.sum())
    chosen, counts = np.unique(hits, return_counts=True)
    return chosen, counts.astype(float)


def _follow(causes: list[Subjects], grid: np.ndarray, draws: slice) -> _Follow:
    tables, n_draws = [each.table(grid, draws) for each in causes], draws.stop - draws.start

    def follow(rows: np.ndarray, weights: np.ndarray, span: slice) -> np.ndarray:
        total = np.zeros((len(grid[span]) - 1, n_draws))
        for some in memory_blocks(len(rows), 32 * DRAWS_A_BLOCK * len(grid[span])):
            values = sum_of_tables(tables, rows[some], span, (len(rows[some]), len(grid[span]), n_draws))
            total += np.einsum("r,rtd->td", weights[some], np.exp(values[:, :1] - values[:, 1:]))
        return total

    return follow


def _follow_fast(causes: list[FactorisedSubjects], grid: np.ndarray, draws: slice) -> _Follow:
    """Do the same four times as fast, by treating the causes' terms as one baseline's."""
    baselines = np.hstack([each.baseline.evaluate(grid, draws) for each in causes])

    def follow(rows: np.ndarray, weights: np.ndarray, span: slice) -> np.ndarray:
        (risk, z, _), *others = loadings = [each.load(draws, rows) for each in causes]
        if others:
            risk, z = np.ones_like(risk), np.hstack([each.risk[:, None].clip(max=1e100) * each.z for each in loadings])
        return kernels.sum_over_rows(risk, z, None, weights, baselines[span][1:] - baselines[span.start])

    return follow
