"""Quick sums and integrals for curves that wrap the sampler's, from tables of each draw's survival.

`Subjects` works on the scale of the cumulative hazard, which is safe against underflow but takes several logs and
exponentials for each value. A cured fraction and a background hazard act on the survival itself, by one product or sum.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._input.time_axis import TimeAxis
from .blocks import DRAWS_PER_BLOCK, draw_blocks, memory_blocks
from .curves import WrappedCurves
from .quadrature import integration_rule
from .subjects import UNDERFLOW, Progress, Subjects

# A block of rows holds this fraction of the usual number of values, so that it stays in the processor's cache.
_BLOCKS_IN_MEMORY = 32


@dataclass(frozen=True)
class TabulatedSubjects(Subjects):
    """Rows of wrapped curves. A subclass overrides `survival_table`, which most methods here use."""

    curves: WrappedCurves

    @property
    def inner(self) -> Subjects:
        """The rows under the inner curves. There must be at least one."""
        return self.curves.inner.subjects(self.rows, self.given, self.places)

    def add_over_rows(
        self, sums: np.ndarray, times: np.ndarray, with_density: bool, weights: np.ndarray, progress: Progress
    ) -> None:
        totals = np.zeros_like(sums[1:])
        for time_block in memory_blocks(len(times), DRAWS_PER_BLOCK * self.curves.n_terms):
            for rows, draws, tables in self._tables(times[time_block], with_density):
                for total, table in zip(totals, tables, strict=False):
                    total[time_block, draws] += np.einsum("r,rtd->td", weights[rows], table)
                progress(tables[0].size)
        is_safe = totals[0].min(axis=1) > UNDERFLOW * weights.sum()
        sums[1:, is_safe] = sums[1:, is_safe] * np.exp(-sums[0, is_safe]) + totals[:, is_safe]
        sums[0, is_safe] = 0
        if not is_safe.all():
            scaled = np.ascontiguousarray(sums[:, ~is_safe])
            super().add_over_rows(scaled, times[~is_safe], with_density, weights, lambda work: None)
            sums[:, ~is_safe] = scaled

    def areas_by_quadrature(self, horizon: float, axis: TimeAxis, discount: float, breaks: np.ndarray) -> np.ndarray:
        """Return the `areas` of smooth curves. `breaks` has the times at which they have sharp corners."""
        out = np.zeros((len(self), self.curves.n_draws))
        for start in np.unique(self.given[self.given < horizon]).tolist():
            positions = np.flatnonzero(self.given == start)
            times, weights = integration_rule(start, horizon, breaks, axis.last_time)
            weights = weights * np.exp(-discount * (times - start))
            for rows, draws, (survival, *_) in self[positions]._tables(times):
                out[positions[rows], draws] = np.einsum("t,rtd->rd", weights, survival)
        return out

    def first_passages_on_knots(self, knots: np.ndarray, thresholds: np.ndarray) -> np.ndarray:
        out = np.empty(thresholds.shape)
        for rows, draws, (survival, *_) in self._tables(knots):
            threshold = thresholds[rows, draws]
            n_before = np.count_nonzero(survival > np.exp(-threshold)[:, None], axis=1)
            around = np.stack([n_before - 1, n_before], axis=1).clip(0, len(knots) - 1)
            at_start, at_end = -np.log(np.take_along_axis(survival, around, axis=1).clip(min=1e-300)).swapaxes(0, 1)
            start, end = np.maximum(knots[around], self.given[rows, None, None]).swapaxes(0, 1)
            share = np.divide(threshold - at_start, at_end - at_start, out=np.zeros_like(end), where=at_end > at_start)
            is_reached = (n_before < len(knots)) & np.isfinite(threshold)
            out[rows, draws] = np.where(is_reached, start + (end - start) * share.clip(0, 1), np.inf)
        return out

    def _tables(self, times: np.ndarray, with_density: bool = False) -> Iterator[tuple[slice, slice, list[np.ndarray]]]:
        """Yield a slice of the rows, a slice of the draws and the `survival_table` there, for all rows and draws."""
        for draws in draw_blocks(self.curves.n_draws):
            table = self.survival_table(times, draws, with_density)
            for rows in memory_blocks(
                len(self), _BLOCKS_IN_MEMORY * DRAWS_PER_BLOCK * max(len(times), self.curves.n_terms)
            ):
                yield rows, draws, table(rows)
