"""The causes' curves with their draws paired: survival free of all causes, cumulative incidences and scores."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._input.arguments import check_prob
from .._input.outcome import Outcome
from .._input.rows import Rows
from .._input.time_axis import TimeAxis
from .baseline import floored_log, log_failure
from .blocks import DRAWS_A_BLOCK, draw_blocks, in_small_groups, memory_blocks
from .curves import Curves
from .incidence import Incidences, incidences_of
from .intervals import interval_of
from .results import Interval
from .scores import log_sum_exp
from .subjects import Subjects, Table

_LEAST_RESOLVED = 1e-8  # a smaller cumulative hazard loses its digits in a difference of survivals


@dataclass(frozen=True)
class CauseRows(Rows):
    """Rows as the first cause's model sees them, and as the others do, whose pipelines may have kept other columns."""

    others: tuple[Rows, ...]

    @classmethod
    def of(cls, by_cause: list[Rows]) -> "CauseRows":
        return cls(**vars(by_cause[0]), others=tuple(by_cause[1:]))

    @property
    def by_cause(self) -> list[Rows]:
        return [Rows(self.covariates, self.strata, self.groups), *self.others]

    def __getitem__(self, index: Any) -> "CauseRows":
        return CauseRows.of([rows[index] for rows in self.by_cause])

    def sort_keys(self) -> np.ndarray:
        return np.hstack([rows.sort_keys() for rows in self.by_cause])

    def by_stratum(self) -> Iterator[np.ndarray]:
        codes = np.column_stack([rows.strata for rows in self.by_cause])
        for combination in np.unique(codes, axis=0):
            yield np.flatnonzero((codes == combination).all(axis=1))


@dataclass(frozen=True)
class CompetingCurves:
    """Methods take `CauseRows`, of which row i is free of all causes at given[i].

    The causes are independent under the posterior, so any pairing of their draws is a draw of all.
    """

    causes: tuple[Curves, ...]
    axis: TimeAxis

    @property
    def n_draws(self) -> int:
        return self.causes[0].n_draws

    @property
    def n_terms(self) -> int:
        return sum(curves.n_terms for curves in self.causes)

    def predictive(self, rows: Rows, given: np.ndarray, times: np.ndarray, kind: str) -> np.ndarray:
        """Return the mean survival (rows, times) or, if `kind` is "incidence", the incidences (rows, causes, times)."""
        (distinct, order), (first, index) = np.unique(times, return_inverse=True), rows.distinct(given)
        by_cause = kind == "incidence"
        total = np.zeros((len(first), len(self.causes) if by_cause else 1, len(distinct)))
        for places, some_times, _, values in self.blocks(rows[first], given[first], distinct, by_cause):
            total[places, :, some_times] += np.ascontiguousarray(values).sum(axis=3)
        means = (total / self.n_draws)[index.ravel()][:, :, order]
        return means if by_cause else means[:, 0]

    def draws(self, rows: Rows, given: np.ndarray, times: np.ndarray, cause: int | None) -> np.ndarray:
        """Of that cause's incidence, or of the survival: an array (draws, rows, times)."""
        distinct, order = np.unique(times, return_inverse=True)
        out = np.empty((self.n_draws, len(rows), len(distinct)))
        for places, some_times, draws, values in self.blocks(rows, given, distinct, cause is not None):
            out[draws, places, some_times] = values[:, cause or 0].transpose(2, 0, 1)
        return out if np.array_equal(distinct, times) else out[:, :, order]

    def intervals(self, rows: Rows, given: np.ndarray, times: np.ndarray, cause: int | None, prob: float) -> Interval:
        check_prob(prob)
        out = np.empty((3, len(rows), len(times)))
        for some_times in memory_blocks(len(times), self.n_draws // 4):  # large, since each lays the knots again
            for some in memory_blocks(len(rows), len(times[some_times]) * self.n_draws // 4):
                draws = self.draws(rows[some], given[some], times[some_times], cause).transpose(1, 2, 0)
                out[:, some, some_times] = interval_of(np.ascontiguousarray(draws), prob)
        return Interval(*out)

    def log_predictive(self, rows: Rows, y: Outcome, cause: np.ndarray) -> np.ndarray:
        """`cause` has the index of each event's."""
        total, has_hazard_rate = np.full(len(rows), -np.inf), self.causes[0].core.baselines[0].has_hazard_rate
        if y.exact_event.any() and y.in_interval.any():  # the likelihood below takes one kind of event at a time
            for kind in (y.in_interval, ~y.in_interval):
                total[kind] = self.log_predictive(rows[kind], y[kind], cause[kind])
            return total
        for causes in self.by_stratum(rows, np.zeros(len(rows))):
            ends = (y.time * y.in_interval)[causes[0].places]
            for draws in draw_blocks(self.n_draws):
                shares = incidences_of(causes, draws, self.axis, ends.max()) if has_hazard_rate and ends.any() else None
                for some in self._row_blocks(len(ends), 1):
                    places = causes[0].places[some]
                    terms = _log_likelihood([each[some] for each in causes], y[places], cause[places], draws, shares)
                    total[places] = np.logaddexp(total[places], log_sum_exp(terms))
        return np.where(y.time > y.entry, total - np.log(self.n_draws), 0.0)

    def by_stratum(self, rows: Rows, given: np.ndarray) -> Iterator[list[Subjects]]:
        """Yield the same rows as each cause's subjects, for rows that share their strata."""
        assert isinstance(rows, CauseRows)
        for places in in_small_groups(rows, given, self.n_terms * self.n_draws):
            pairs = zip(self.causes, rows[places].by_cause, strict=True)
            yield [curves.subjects(table, given[places], places) for curves, table in pairs]

    def blocks(
        self, rows: Rows, given: np.ndarray, times: np.ndarray, by_cause: bool
    ) -> Iterator[tuple[np.ndarray, slice, slice, np.ndarray]]:
        """For blocks of rows, of ordered times and of draws: an array (rows, causes or 1, times, draws)."""
        for causes in self.by_stratum(rows, given):
            for draws in draw_blocks(self.n_draws):
                incidences = incidences_of(causes, draws, self.axis, times.max(initial=0)) if by_cause else None
                for some_times in memory_blocks(len(times), DRAWS_A_BLOCK * self.n_terms):
                    asked = times[some_times]
                    tables = [subjects.table(asked, draws) for subjects in causes]
                    for some in self._row_blocks(len(causes[0]), len(asked)):
                        part, shape = [each[some] for each in causes], (len(asked), draws.stop - draws.start)
                        total = sum_of_tables(tables, some, slice(None), (len(part[0]), *shape))
                        total[asked <= part[0].given[:, None]] = 0
                        values = np.exp(-total[:, None]) if incidences is None else incidences(part, asked[None], total)
                        yield part[0].places, some_times, draws, values

    def _row_blocks(self, n_rows: int, n_times: int) -> list[slice]:
        return memory_blocks(n_rows, DRAWS_A_BLOCK * (len(self.causes) * (n_times + 4) + self.n_terms))


def sum_of_tables(tables: list[Table], rows: Any, times: slice, shape: tuple[int, int, int]) -> np.ndarray:
    """Return all causes' cumulative hazard, as an array of this shape: (rows, times, draws)."""
    total, part = np.empty((2, *shape))
    tables[0](rows, times, total)
    for table in tables[1:]:
        table(rows, times, part)
        total += part
    return total


def _log_likelihood(
    causes: list[Subjects], y: Outcome, cause: np.ndarray, draws: slice, incidences: Incidences | None
) -> np.ndarray:
    """An array (rows, draws). An interval has the cause's share of its failures: without `incidences`, dH_k / dH."""
    if not (inside := y.in_interval).any():
        return np.sum([each.log_likelihood(replace(y, event=cause == k), draws) for k, each in enumerate(causes)], 0)
    parts = [subjects.exposure(y, draws) for subjects in causes]
    terms = -np.sum([part.before for part in parts], axis=0)
    within = np.array([part.within for part in parts]).clip(max=1e250)
    total, failed = within.sum(axis=0), y[inside]
    if incidences is not None:
        alive = [each.curves.subjects(each.rows[inside], failed.lower, each.places[inside]) for each in causes]
        shares = incidences(alive, failed.time[:, None], total[:, None])[:, :, 0].transpose(1, 0, 2)
        within = np.where(total > _LEAST_RESOLVED, shares, within)
    of_cause = within[cause[inside], np.arange(len(failed))]
    terms[inside] += log_failure(total, failed) + floored_log(of_cause) - floored_log(within.sum(axis=0))
    return terms
