"""A model's posterior as draws of any row's hazard."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from . import row_kernels
from .baseline import Baseline
from .blocks import DRAWS_A_BLOCK, VALUES_A_BLOCK, draw_blocks, memory_blocks
from .link import Link, Loading

KINDS = ("survival", "cumulative_hazard", "hazard")


@dataclass(frozen=True)
class Hazards:
    """Methods take checked rows, and times that are distinct and in order."""

    baseline: Baseline
    link: Link

    @property
    def n_draws(self) -> int:
        return self.baseline.n_draws

    def baseline_blocks(self, times: np.ndarray, hazard: bool = False) -> Iterator[tuple[slice, slice, np.ndarray]]:
        """The baseline's values for each block of draws and of times."""
        for draws in draw_blocks(self.n_draws):
            for some_times in memory_blocks(len(times), DRAWS_A_BLOCK * self.baseline.n_terms):
                yield draws, some_times, self.baseline.evaluate(times[some_times], draws, hazard)

    def loadings(self, X: np.ndarray, draws: slice, n_times: int) -> Iterator[tuple[slice, Loading]]:
        """Blocks of rows that stay in the cache, and take little time between chances for Ctrl-C."""
        for rows in memory_blocks(len(X), 8 * max(DRAWS_A_BLOCK, self.baseline.n_terms, n_times)):
            yield rows, self.link.load(X[rows], draws)

    def draws_by_rows(self, X: np.ndarray, times: np.ndarray, kind: str) -> Iterator[tuple[slice, np.ndarray]]:
        """For each block of rows, all draws of their curves: an array (rows, times, draws)."""
        if kind not in KINDS:
            raise ValueError(f"kind must be one of {KINDS}, got {kind!r}.")
        hazard = kind == "hazard"
        small = len(times) * self.baseline.n_terms * self.n_draws <= 4 * VALUES_A_BLOCK
        kept = list(self.baseline_blocks(times, hazard)) if small else None
        for rows in memory_blocks(len(X), len(times) * self.n_draws // (1 if small else 4)):
            out = np.empty((rows.stop - rows.start, len(times), self.n_draws))
            parts: Iterable = self.baseline_blocks(times, hazard) if kept is None else kept
            for draws, some_times, values in parts:
                row_kernels.at_all_times(*self.link.load(X[rows], draws), values, out[:, some_times, draws])
            yield rows, np.exp(np.negative(out, out=out), out=out) if kind == "survival" else out

    def mean_survival_at_own_times(self, X: np.ndarray, times: np.ndarray) -> np.ndarray:
        """The predictive curve of each row at a time of its own, in any order."""
        total = np.zeros(len(X))
        for rows in self.baseline.row_blocks(X):
            for draws in draw_blocks(self.n_draws):
                cumulative = self.baseline.at_own_times(self.link.load(X[rows], draws), times[rows], draws)
                total[rows] += np.exp(-cumulative).sum(axis=1)
        return total / self.n_draws
