"""A model's prediction of the Kaplan-Meier curve, or of the Aalen-Johansen cumulative incidences, of a data set.

Like those estimates, the prediction uses only the rows that are at risk at each time. Time is cut into *stretches*, at
times when rows enter or leave. In each stretch, the rows at risk at its start are followed to its end, and their
predicted survival is averaged. The curve is the product of those averages, and is computed for each posterior draw.

Simply averaging the rows' whole survival curves gives a different quantity if entry is delayed or a subject has several
rows. For example, it counts a long survivor once for each of its rows.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .._input.outcome import Outcome
from .._input.rows import Rows
from .._numerics.weighted import WeightedSample
from .._risk_sets.turnbull import GOLDEN_FRACTION, plausible_times
from . import kernels
from .blocks import DRAWS_PER_BLOCK, draw_blocks, memory_blocks
from .competing import CauseRows, sum_of_tables
from .curves import Curves
from .factorised import FactorisedSubjects
from .subjects import Subjects

# One cause of failure: the draws of its hazard, and the rows of X as that cause's model reads them.
Cause = tuple[Curves, Rows]
# A function that sums survival over rows. It takes the positions of some rows, their weights, and a slice of a grid of
# times. It returns the weighted sum of the rows' probabilities of surviving from the slice's first time to each of its
# later times, as an array (later times, draws).
_SurvivalSummer = Callable[[np.ndarray, np.ndarray, slice], np.ndarray]
# By default, time is cut into stretches at no more than this many points.
MOST_STRETCHES = 200
# If there are as many stretches as allowed, each follows at most about this many rows. With fewer stretches the limit
# rises, so that the total work stays the same.
_ROWS_PER_STRETCH = 200


@dataclass(frozen=True)
class Stretches:
    """For each stretch of time: its start, the positions of the rows followed in it, and their weights.

    The weights sum to one in each stretch that has rows. The last stretch has no end.
    """

    starts: np.ndarray
    rows: list[np.ndarray]
    weights: list[np.ndarray]

    @classmethod
    def of(cls, y: Outcome, start: float, cause: Cause, most_stretches: int = MOST_STRETCHES) -> "Stretches":
        """Return the stretches from the time `start` onwards, for rows with the outcomes `y`.

        If rows enter or leave at more than `most_stretches` distinct times, the stretches start at quantiles of those
        times. If too many rows are at risk in a stretch, only a sample of them is followed. The rows are sorted by
        their predicted risk of `cause` and sampled at even steps, so that the sample covers low and high risks alike.
        """
        curves, cause_rows = cause
        # `risk` is each row's relative risk. With additive or time-varying effects, its hazard also has several parts,
        # with the multipliers z. So rows are ranked by `risk` times the sum of z, at the posterior mean.
        risk, z, _ = curves.core.link.at_mean().load(cause_rows, slice(0, 1))
        order = np.argsort(risk[:, 0] * z.sum(axis=(1, 2)), kind="stable")
        order = order[y.weights[order] > 0]
        y = y[order]
        # An event that is known only by a wide censoring interval gets a plausible time within the interval.
        ends = plausible_times(y)
        changes = np.r_[y.entry, ends]
        inner = (changes > start) & (changes < ends.max())
        starts = np.unique(changes[inner])
        if len(starts) > most_stretches:
            sample = WeightedSample(changes[inner], np.tile(y.weights, 2)[inner])
            starts = np.unique(sample.quantile(np.arange(most_stretches) / most_stretches, lower=True))
        starts = np.r_[start, starts]
        rows, weights = [], []
        for index, time in enumerate(starts.tolist()):
            at_risk = np.flatnonzero((y.entry <= time) & (ends > time))
            size = _ROWS_PER_STRETCH * most_stretches // len(starts)
            # The fractional parts of the golden ratio's multiples spread evenly over [0, 1), so successive stretches
            # sample different rows.
            offset = index * GOLDEN_FRACTION % 1
            chosen, shares = _systematic_sample(y.weights[at_risk], size, offset)
            rows.append(order[at_risk[chosen]])
            weights.append(shares / shares.sum())
        return cls(starts, rows, weights)

    def survival_draws(self, causes: list[Cause], times: np.ndarray) -> np.ndarray:
        """Return the probability of being free of all the causes at sorted times, as an array (times, draws)."""
        grid = self._grid(times)
        return np.exp(-self._cumulative_hazard(causes, grid))[np.searchsorted(grid, times)]

    def incidence_draws(self, causes: list[Cause], times: np.ndarray) -> np.ndarray:
        """Return the causes' cumulative incidences at sorted times, as an array (causes, times, draws).

        The `times` and the stretches' starts together form a grid. The failures between two consecutive times of that
        grid are divided between the causes in proportion to the rise of each cause's cumulative hazard.
        """
        grid = self._grid(times)
        failing = -np.diff(np.exp(-self._cumulative_hazard(causes, grid)), axis=0, prepend=1)
        rises = np.diff([self._cumulative_hazard([cause], grid) for cause in causes], axis=1, prepend=0).clip(min=0)
        incidences = (failing * rises / rises.sum(axis=0).clip(min=1e-300)).cumsum(axis=1)
        return incidences[:, np.searchsorted(grid, times)]

    def _grid(self, times: np.ndarray) -> np.ndarray:
        """Return the sorted times merged with the starts of the stretches that begin before the last time."""
        return np.union1d(times, self.starts[self.starts < times[-1]])

    def _cumulative_hazard(self, causes: list[Cause], grid: np.ndarray) -> np.ndarray:
        """Return minus the log of the predicted Kaplan-Meier curve, as an array (times in `grid`, draws).

        A failure from any of the `causes` counts as an event.

        Where nobody is at risk the curve stays flat, as the Kaplan-Meier curve does.
        """
        start_index = np.searchsorted(grid, self.starts[self.starts < grid[-1]]).tolist()
        # A span has the indexes in `grid` of one stretch's first and last times.
        spans = list(pairwise([*start_index, len(grid) - 1]))
        # This will hold the mean survival to each time from the start of that time's stretch.
        survival = np.zeros((len(grid), causes[0][0].n_draws))
        for stratum in CauseRows.of([rows for _, rows in causes]).by_stratum():
            subjects = [curves.subjects(rows[stratum], np.zeros(len(stratum)), stratum) for curves, rows in causes]
            factorised = [cause for cause in subjects if isinstance(cause, FactorisedSubjects)]
            # For each stretch, `followed` has its rows in this stratum, as positions within the stratum, and their
            # weights.
            parts = zip(self.rows, self.weights, (np.isin(rows, stratum) for rows in self.rows), strict=True)
            followed = [
                (np.searchsorted(stratum, rows[in_stratum]), weights[in_stratum]) for rows, weights, in_stratum in parts
            ]
            for draws in draw_blocks(survival.shape[1]):
                if len(factorised) == len(causes):
                    sum_survival = _fast_survival_summer(factorised, grid, draws)
                else:
                    sum_survival = _survival_summer(subjects, grid, draws)
                for (first, last), (rows, weights) in zip(spans, followed, strict=False):
                    if len(rows):
                        survival[first + 1 : last + 1, draws] += sum_survival(rows, weights, slice(first, last + 1))
        cumulative = np.zeros_like(survival)
        for (first, last), rows in zip(spans, self.rows, strict=False):
            increment = -np.log(survival[first + 1 : last + 1].clip(1e-300, 1)) if len(rows) else 0
            cumulative[first + 1 : last + 1] = cumulative[first] + increment
        return cumulative


def _systematic_sample(weights: np.ndarray, size: int, offset: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the positions and the weights of a sample of at most `size` rows.

    If there are no more rows than that, all are returned with their weights. Otherwise `size` evenly spaced points are
    laid along the cumulative weights, the first at the fraction `offset` of a step. A row's new weight is the number of
    points that hit it.
    """
    if len(weights) <= size:
        return np.arange(len(weights)), weights.astype(float)
    hits = np.searchsorted(weights.cumsum(), (np.arange(size) + offset) / size * weights.sum())
    chosen, counts = np.unique(hits, return_counts=True)
    return chosen, counts.astype(float)


def _survival_summer(causes: list[Subjects], grid: np.ndarray, draws: slice) -> _SurvivalSummer:
    """Return a `_SurvivalSummer` for the survival free of all the causes, which works for any kind of curves."""
    # Each table is a function that writes one cause's cumulative hazard, for chosen rows and times, into an array.
    tables = [subjects.table(grid, draws) for subjects in causes]
    n_draws = draws.stop - draws.start

    def sum_survival(rows: np.ndarray, weights: np.ndarray, span: slice) -> np.ndarray:
        total = np.zeros((len(grid[span]) - 1, n_draws))
        for block in memory_blocks(len(rows), 32 * DRAWS_PER_BLOCK * len(grid[span])):
            values = sum_of_tables(tables, rows[block], span, (len(rows[block]), len(grid[span]), n_draws))
            total += np.einsum("r,rtd->td", weights[block], np.exp(values[:, :1] - values[:, 1:]))
        return total

    return sum_survival


def _fast_survival_summer(causes: list[FactorisedSubjects], grid: np.ndarray, draws: slice) -> _SurvivalSummer:
    """Return a `_SurvivalSummer` for factorised curves, which is four times as fast as the general one.

    In factorised curves, a row's hazard is its relative risk times a sum of baseline functions, each with a multiplier
    z that depends on the row. The functions of all the causes are stacked as if they belonged to one baseline, which a
    compiled loop can then sum.
    """
    baselines = np.hstack([subjects.baseline.evaluate(grid, draws) for subjects in causes])

    def sum_survival(rows: np.ndarray, weights: np.ndarray, span: slice) -> np.ndarray:
        loadings = [subjects.load(draws, rows) for subjects in causes]
        risk, z, _ = loadings[0]
        if len(loadings) > 1:
            # The loop takes one relative risk for a row, but each cause has a different one. So each cause's z is
            # multiplied by that cause's risk, capped against overflow, and the loop gets risks of one.
            risk = np.ones_like(risk)
            z = np.hstack([loading.risk[:, None].clip(max=1e100) * loading.z for loading in loadings])
        return kernels.sum_over_rows(risk, z, None, weights, baselines[span][1:] - baselines[span.start])

    return sum_survival
