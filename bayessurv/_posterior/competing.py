"""The causes' hazards with their draws paired: survival free of all causes, cumulative incidences and scores."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .._data.outcome import Outcome
from ..results import Interval
from . import row_kernels
from .baseline import floored_log, log_failure
from .blocks import DRAWS_A_BLOCK, draw_blocks, memory_blocks
from .hazard_draws import AnyHazards, Hazards
from .incidence import Incidences
from .intervals import check_prob, interval_of
from .link import Loading
from .scores import log_sum_exp

Causes = list[tuple[Hazards, np.ndarray]]  # for some rows: each cause's hazards in their stratum, and those rows

_LEAST_RESOLVED = 1e-8  # a smaller cumulative hazard loses its digits in a difference of survivals


@dataclass(frozen=True)
class CompetingHazards:
    """A row of X has each cause's checked row in turn, from its place in `first_column`. Row i is alive at given[i].

    The causes are independent under the posterior, so any pairing of their draws is a draw of all.
    """

    causes: tuple[AnyHazards, ...]
    first_column: np.ndarray
    last_time: float

    @property
    def n_draws(self) -> int:
        return self.causes[0].n_draws

    def tables(self, X: np.ndarray) -> list[np.ndarray]:
        """Return the rows as each cause's hazards see them."""
        return np.split(X, self.first_column[1:], axis=1)

    def mean(self, X: np.ndarray, given: np.ndarray, times: np.ndarray, by_cause: bool) -> np.ndarray:
        """The incidences (rows, causes, times), or else the survival (rows, 1, times)."""
        distinct, order = np.unique(times, return_inverse=True)
        kinds, own = np.unique(np.c_[X, given], axis=0, return_inverse=True)
        total = np.zeros((len(kinds), len(self.causes) if by_cause else 1, len(distinct)))
        for rows, some_times, _, values in self.blocks(kinds[:, :-1], kinds[:, -1], distinct, by_cause):
            total[rows, :, some_times] += np.ascontiguousarray(values).sum(axis=3)
        return (total / self.n_draws)[own.ravel()][:, :, order]

    def draws(self, X: np.ndarray, given: np.ndarray, times: np.ndarray, cause: int | None) -> np.ndarray:
        """Of that cause's incidence, or of the survival: an array (draws, rows, times)."""
        distinct, order = np.unique(times, return_inverse=True)
        out = np.empty((self.n_draws, len(X), len(distinct)))
        for rows, some_times, draws, values in self.blocks(X, given, distinct, cause is not None):
            out[draws, rows, some_times] = values[:, cause or 0].transpose(2, 0, 1)
        return out if np.array_equal(distinct, times) else out[:, :, order]

    def intervals(
        self, X: np.ndarray, given: np.ndarray, times: np.ndarray, cause: int | None, prob: float
    ) -> Interval:
        check_prob(prob)
        out = np.empty((3, len(X), len(times)))
        for some_times in memory_blocks(len(times), self.n_draws // 4):  # large, since each lays the knots again
            for rows in memory_blocks(len(X), len(times[some_times]) * self.n_draws // 4):
                draws = self.draws(X[rows], given[rows], times[some_times], cause).transpose(1, 2, 0)
                out[:, rows, some_times] = interval_of(np.ascontiguousarray(draws), prob)
        return Interval(*out)

    def log_predictive(self, X: np.ndarray, y: Outcome, cause: np.ndarray, has_hazard_rate: bool) -> np.ndarray:
        """`cause` has the index of each event's."""
        if y.exact_event.any() and y.in_interval.any():  # the likelihood below takes one kind of event at a time
            terms = np.empty(len(X))
            for kind in (y.in_interval, ~y.in_interval):
                terms[kind] = self.log_predictive(X[kind], y[kind], cause[kind], has_hazard_rate)
            return terms
        total = np.full(len(X), -np.inf)
        for stratum, causes in self._by_strata(X):
            inside = y.in_interval[stratum]
            horizon = y.time[stratum][inside].max(initial=0)
            for draws in draw_blocks(self.n_draws):
                incidences = self._incidences(causes, draws, horizon) if has_hazard_rate and inside.any() else None
                for some in _row_blocks(causes, 1):
                    rows, own = stratum[some], [(hazards, columns[some]) for hazards, columns in causes]
                    terms = _log_likelihood(own, y[rows], cause[rows], draws, incidences)
                    total[rows] = np.logaddexp(total[rows], log_sum_exp(terms))
        return np.where(y.time > y.entry, total - np.log(self.n_draws), 0.0)

    def _by_strata(self, X: np.ndarray) -> Iterator[tuple[np.ndarray, Causes]]:
        """The rows that have the same baseline for each cause."""
        tables, codes = self.tables(X), np.empty((len(X), len(self.causes)), np.intp)
        strata = []
        for index, (hazards, table) in enumerate(zip(self.causes, tables, strict=True)):
            strata.append(list(hazards.by_stratum(table)))
            for code, (rows, _) in enumerate(strata[-1]):
                codes[rows, index] = code
        for combination in np.unique(codes, axis=0):
            rows = np.flatnonzero((codes == combination).all(axis=1))
            yield (
                rows,
                [(own[code][1], table[rows]) for own, code, table in zip(strata, combination, tables, strict=True)],
            )

    def blocks(
        self, X: np.ndarray, given: np.ndarray, times: np.ndarray, by_cause: bool
    ) -> Iterator[tuple[np.ndarray, slice, slice, np.ndarray]]:
        """For blocks of rows, of ordered times and of draws: an array (rows, causes or 1, times, draws)."""
        for stratum, causes in self._by_strata(X):
            n_terms = sum(hazards.baseline.n_terms for hazards, _ in causes)
            for draws in draw_blocks(self.n_draws):
                incidences = self._incidences(causes, draws, times.max(initial=0)) if by_cause else None
                for some_times in memory_blocks(len(times), DRAWS_A_BLOCK * n_terms):
                    values = [hazards.baseline.evaluate(times[some_times], draws) for hazards, _ in causes]
                    for some in _row_blocks(causes, len(values[0])):
                        rows = stratum[some]
                        loadings = [_load(hazards, table[some], given[rows], draws) for hazards, table in causes]
                        total = _total(loadings, values)
                        total[times[some_times] <= given[rows, None]] = 0
                        if incidences is None:
                            yield rows, some_times, draws, np.exp(-total[:, None])
                        else:
                            yield rows, some_times, draws, incidences.at(loadings, times[None, some_times], total)

    def _incidences(self, causes: Causes, draws: slice, horizon: float) -> Incidences:
        return Incidences([hazards.baseline for hazards, _ in causes], draws, self.last_time, horizon)


def _row_blocks(causes: Causes, n_times: int) -> list[slice]:
    n_rows, n_terms = len(causes[0][1]), sum(hazards.baseline.n_terms for hazards, _ in causes)
    return memory_blocks(n_rows, DRAWS_A_BLOCK * (len(causes) * (n_times + 4) + n_terms))


def _load(hazards: Hazards, X: np.ndarray, given: np.ndarray, draws: slice) -> Loading:
    return hazards.baseline.alive_at(hazards.link.load(X, draws), given, draws)


def _total(loadings: list[Loading], values: list[np.ndarray]) -> np.ndarray:
    """All causes' cumulative hazard: an array (rows, times, draws)."""
    total, own = np.zeros((2, len(loadings[0].z), len(values[0]), values[0].shape[2]))
    for loading, cumulative in zip(loadings, values, strict=True):
        row_kernels.at_all_times(*loading, cumulative, own)
        total += own
    return total


def _log_likelihood(
    causes: Causes, y: Outcome, cause: np.ndarray, draws: slice, incidences: Incidences | None
) -> np.ndarray:
    """An array (rows, draws). An interval has the cause's share of its failures: without `incidences`, dH_k / dH."""
    inside, loadings = y.in_interval, [hazards.link.load(X, draws) for hazards, X in causes]
    baselines = [hazards.baseline for hazards, _ in causes]
    if not inside.any():
        each = enumerate(zip(baselines, loadings, strict=True))
        return np.sum([own.log_likelihood(rows, replace(y, event=cause == k), draws) for k, (own, rows) in each], 0)
    parts = [own.before_and_within(rows, y, draws) for own, rows in zip(baselines, loadings, strict=True)]
    terms, within = -np.sum([part[0] for part in parts], axis=0), np.array([part[1] for part in parts]).clip(max=1e250)
    total, failed = within.sum(axis=0), y[inside]
    if incidences is not None:
        alive = [
            own.alive_at(Loading(rows.risk[inside], rows.z[inside]), failed.lower, draws)
            for own, rows in zip(baselines, loadings, strict=True)
        ]
        shares = incidences.at(alive, failed.time[:, None], total[:, None])[:, :, 0].transpose(1, 0, 2)
        within = np.where(total > _LEAST_RESOLVED, shares, within)
    own = within[cause[inside], np.arange(len(failed))]
    terms[inside] += log_failure(total, failed) + floored_log(own) - floored_log(within.sum(axis=0))
    return terms
