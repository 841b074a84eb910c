"""A model's posterior as draws of any row's hazard."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from .._data.outcome import Outcome
from . import row_kernels
from .baseline import Baseline
from .blocks import DRAWS_A_BLOCK, VALUES_A_BLOCK, draw_blocks, memory_blocks
from .link import Link, Loading

KINDS = ("survival", "cumulative_hazard", "hazard")


def check_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {choices}, got {value!r}.")


@dataclass(frozen=True)
class Hazards:
    """Methods take checked rows, and times that are distinct and in order."""

    baseline: Baseline
    link: Link

    @property
    def n_draws(self) -> int:
        return self.baseline.n_draws

    @property
    def loading_size(self) -> int:
        """The most numbers that one row's `Loading` takes, for a block of draws."""
        return max(DRAWS_A_BLOCK * (len(self.link.cuts) + 1), self.baseline.n_terms)

    @property
    def strata(self) -> list["Hazards"]:
        return [self]

    def by_stratum(self, X: np.ndarray) -> Iterator[tuple[np.ndarray, "Hazards"]]:
        yield np.arange(len(X)), self

    def log_likelihood(self, X: np.ndarray, y: Outcome, draws: slice) -> np.ndarray:
        return self.baseline.log_likelihood(self.link.load(X, draws), y, draws)

    def baseline_blocks(self, times: np.ndarray, hazard: bool = False) -> Iterator[tuple[slice, slice, np.ndarray]]:
        """The baseline's values for each block of draws and of times."""
        for draws in draw_blocks(self.n_draws):
            for some_times in memory_blocks(len(times), DRAWS_A_BLOCK * self.baseline.n_terms):
                yield draws, some_times, self.baseline.evaluate(times[some_times], draws, hazard)

    def for_rows(self, X: np.ndarray, given: np.ndarray) -> Iterator[tuple[slice, "RowHazards"]]:
        """Blocks of rows, each row alive at its time in `given`. A block's baseline is evaluated there only once."""
        if not given.any():
            yield slice(0, len(X)), RowHazards(self, X, given, None, np.zeros(len(X), np.intp))
            return
        by_time = memory_blocks(len(X), self.baseline.n_terms * self.n_draws // 4)
        for rows in [slice(0, len(X))] if len(np.unique(given)) <= by_time[0].stop else by_time:
            times, own = np.unique(given[rows], return_inverse=True)
            at_given = {draws.start: self.baseline.evaluate(times, draws) for draws in draw_blocks(self.n_draws)}
            yield rows, RowHazards(self, X[rows], given[rows], at_given, own)

    def draws_by_rows(
        self, X: np.ndarray, given: np.ndarray, times: np.ndarray, kind: str
    ) -> Iterator[tuple[slice, np.ndarray]]:
        """For each block of rows, all draws of their curves: an array (rows, times, draws)."""
        check_choice("kind", kind, KINDS)
        hazard = kind == "hazard"
        small = len(times) * self.baseline.n_terms * self.n_draws <= 4 * VALUES_A_BLOCK
        kept = list(self.baseline_blocks(times, hazard)) if small else None
        for block, subjects in self.for_rows(X, np.zeros_like(given) if hazard else given):
            size = max(len(times) * self.n_draws // (1 if small else 4), self.loading_size)
            for some in memory_blocks(len(subjects), size):
                rows = slice(block.start + some.start, block.start + some.stop)
                out = np.empty((rows.stop - rows.start, len(times), self.n_draws))
                parts: Iterable = self.baseline_blocks(times, hazard) if kept is None else kept
                for draws, some_times, values in parts:
                    row_kernels.at_all_times(*subjects[some].load(draws), values, out[:, some_times, draws])
                out[times < given[rows, None]] = 0
                yield rows, np.exp(np.negative(out, out=out), out=out) if kind == "survival" else out


@dataclass(frozen=True)
class StratifiedHazards:
    """A baseline for each stratum, whose code is a row's last column. Its methods are those of `Hazards`."""

    baselines: tuple[Baseline, ...]
    link: Link

    @property
    def n_draws(self) -> int:
        return self.baselines[0].n_draws

    @property
    def strata(self) -> list[Hazards]:
        return [Hazards(baseline, self.link) for baseline in self.baselines]

    def by_stratum(self, X: np.ndarray) -> Iterator[tuple[np.ndarray, Hazards]]:
        """The rows of each stratum that has any, and its hazards."""
        for code in np.unique(X[:, -1]):
            yield np.flatnonzero(X[:, -1] == code), Hazards(self.baselines[int(code)], self.link)

    def for_rows(self, X: np.ndarray, given: np.ndarray) -> Iterator[tuple[np.ndarray, "RowHazards"]]:
        for rows, hazards in self.by_stratum(X):
            for some, subjects in hazards.for_rows(X[rows], given[rows]):
                yield rows[some], subjects

    def draws_by_rows(
        self, X: np.ndarray, given: np.ndarray, times: np.ndarray, kind: str
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        for rows, hazards in self.by_stratum(X):
            for some, draws in hazards.draws_by_rows(X[rows], given[rows], times, kind):
                yield rows[some], draws


AnyHazards = Hazards | StratifiedHazards


@dataclass(frozen=True)
class RowHazards:
    """The hazards of some rows, each from its time in `given` on. Indexing picks rows."""

    hazards: Hazards
    X: np.ndarray
    given: np.ndarray
    at_given: dict[int, np.ndarray] | None  # the baseline at the distinct times, by the start of each block of draws
    own: np.ndarray  # each row's index among those times

    def __len__(self) -> int:
        return len(self.X)

    def __getitem__(self, rows: slice | np.ndarray) -> "RowHazards":
        return RowHazards(self.hazards, self.X[rows], self.given[rows], self.at_given, self.own[rows])

    def narrowed(self, lower: np.ndarray, upper: np.ndarray) -> "RowHazards":
        """For a search in which each row stays between its two times."""
        return replace(self, hazards=Hazards(self.hazards.baseline.narrowed(lower, upper), self.hazards.link))

    def load(self, draws: slice) -> Loading:
        """For one of the `draw_blocks`."""
        risk, z, spent = self.hazards.link.load(self.X, draws)
        if self.at_given is not None:
            spent = row_kernels.at_own_times(np.ones_like(risk), z, None, self.at_given[draws.start], self.own)
        return Loading(risk, z, spent)

    def loadings(self, draws: slice, n_times: int) -> Iterator[tuple[slice, Loading]]:
        """Blocks of rows that stay in the cache, and take little time between chances for Ctrl-C."""
        for rows in memory_blocks(len(self), 8 * max(self.hazards.loading_size, n_times)):
            yield rows, self[rows].load(draws)

    def mean_survival_at_own_times(self, times: np.ndarray) -> np.ndarray:
        """The predictive curve of each row at a time of its own, in any order."""
        baseline, total = self.hazards.baseline, np.zeros(len(self))
        for rows in baseline.row_blocks(self.X):
            for draws in draw_blocks(baseline.n_draws):
                total[rows] += np.exp(-baseline.at_own_times(self[rows].load(draws), times[rows], draws)).sum(axis=1)
        return total / baseline.n_draws
