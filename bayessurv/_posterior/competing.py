"""Predictions under competing risks: survival free of all causes, cumulative incidences and log predictive scores.

Each cause has a separately fitted model, whose `Curves` hold posterior draws of the cause-specific hazard. The causes
are independent under the posterior, so any pairing of their draws is a draw from the joint posterior. Here draw d of
each cause is paired with draw d of the others. Work is done in blocks of rows, times and draws, so that it fits in
memory.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._input.arguments import check_prob
from .._input.outcome import Outcome
from .._input.rows import Rows
from .._input.time_axis import TimeAxis
from .baseline import floored_log, log_failure
from .blocks import DRAWS_PER_BLOCK, draw_blocks, in_small_groups, memory_blocks
from .curves import Curves
from .incidence import Incidences, incidences_of
from .intervals import interval_of
from .results import Interval
from .scores import log_sum_exp
from .subjects import Subjects, Table

# Incidences are computed from differences of survival probabilities. Over a censoring interval whose cumulative hazard
# is no more than this, the difference is too inaccurate to use.
_LEAST_HAZARD_FOR_INCIDENCES = 1e-8


@dataclass(frozen=True)
class CauseRows(Rows):
    """The rows of X as each cause's model reads them, which may differ if the models' pipelines keep different columns.

    The inherited fields hold the first cause's rows, and `others` holds the rows of the remaining causes.
    """

    others: tuple[Rows, ...]

    @classmethod
    def of(cls, by_cause: list[Rows]) -> "CauseRows":
        """Return the `CauseRows` made from a list with each cause's rows."""
        return cls(**vars(by_cause[0]), others=tuple(by_cause[1:]))

    @property
    def by_cause(self) -> list[Rows]:
        first = Rows(**{name: value for name, value in vars(self).items() if name != "others"})
        return [first, *self.others]

    def __getitem__(self, index: Any) -> "CauseRows":
        return CauseRows.of([rows[index] for rows in self.by_cause])

    def as_separate_subjects(self) -> "CauseRows":
        return CauseRows.of([rows.as_separate_subjects() for rows in self.by_cause])

    def sort_keys(self) -> np.ndarray:
        return np.hstack([rows.sort_keys() for rows in self.by_cause])

    def by_stratum(self) -> Iterator[np.ndarray]:
        """Yield the positions of each group of rows that share a stratum in every cause's model."""
        codes = np.column_stack([rows.strata for rows in self.by_cause])
        for combination in np.unique(codes, axis=0):
            yield np.flatnonzero((codes == combination).all(axis=1))


@dataclass(frozen=True)
class CompetingCurves:
    """The curves of all the causes, with the `axis` of times at which they can be evaluated.

    An argument `rows` must be a `CauseRows`. Row i is known to be free of all causes at the time given[i], and its
    predictions are conditional on that.
    """

    causes: tuple[Curves, ...]
    axis: TimeAxis

    @property
    def n_draws(self) -> int:
        return self.causes[0].n_draws

    @property
    def n_terms(self) -> int:
        """The number of functions of time that make up all the causes' baseline hazards. It sizes blocks of work."""
        return sum(curves.n_terms for curves in self.causes)

    def predictive(self, rows: Rows, given: np.ndarray, times: np.ndarray, kind: str) -> np.ndarray:
        """Return the posterior mean of the survival free of all causes, as an array (rows, times).

        If `kind` is "incidence", return instead the mean cumulative incidences, as an array (rows, causes, times).
        """
        distinct_times, time_index = np.unique(times, return_inverse=True)
        # Identical rows are computed only once.
        representatives, row_index = rows.distinct(given)
        by_cause = kind == "incidence"
        total = np.zeros((len(representatives), len(self.causes) if by_cause else 1, len(distinct_times)))
        blocks = self.blocks(rows[representatives], given[representatives], distinct_times, by_cause)
        for positions, time_block, _, values in blocks:
            total[positions, :, time_block] += np.ascontiguousarray(values).sum(axis=3)
        means = (total / self.n_draws)[row_index.ravel()][:, :, time_index]
        return means if by_cause else means[:, 0]

    def draws(self, rows: Rows, given: np.ndarray, times: np.ndarray, cause: int | None) -> np.ndarray:
        """Return the draws of the cumulative incidence of the cause with this index, as an array (draws, rows, times).

        If `cause` is None, return the draws of the survival free of all causes.
        """
        distinct_times, time_index = np.unique(times, return_inverse=True)
        out = np.empty((self.n_draws, len(rows), len(distinct_times)))
        for positions, time_block, draws, values in self.blocks(rows, given, distinct_times, cause is not None):
            out[draws, positions, time_block] = values[:, 0 if cause is None else cause].transpose(2, 0, 1)
        return out if np.array_equal(distinct_times, times) else out[:, :, time_index]

    def intervals(self, rows: Rows, given: np.ndarray, times: np.ndarray, cause: int | None, prob: float) -> Interval:
        """Return the mean and the pointwise credible interval of what `draws` returns, as arrays (rows, times)."""
        check_prob(prob)
        out = np.empty((3, len(rows), len(times)))
        # Every block has to build the grid of times on which incidences are integrated. To do that less often, the
        # blocks are four times the usual size.
        for time_block in memory_blocks(len(times), self.n_draws // 4):
            for row_block in memory_blocks(len(rows), len(times[time_block]) * self.n_draws // 4):
                draws = self.draws(rows[row_block], given[row_block], times[time_block], cause).transpose(1, 2, 0)
                out[:, row_block, time_block] = interval_of(np.ascontiguousarray(draws), prob)
        return Interval(*out)

    def log_predictive(self, rows: Rows, y: Outcome, cause: np.ndarray) -> np.ndarray:
        """Return the log of each row's posterior mean likelihood, or zero for a row that was never at risk.

        `y` marks an event of any cause. `cause` has the index of each row's cause, which is negative for a censored
        row.
        """
        total = np.full(len(rows), -np.inf)
        has_hazard_rate = self.causes[0].core.baselines[0].has_hazard_rate
        if y.exact_event.any() and y.in_interval.any():
            # `_log_likelihood` takes either exact events or events in censoring intervals, but not both at once.
            for selected in (y.in_interval, ~y.in_interval):
                total[selected] = self.log_predictive(rows[selected], y[selected], cause[selected])
            return total
        for causes in self.by_stratum(rows, np.zeros(len(rows))):
            # `ends` has the upper end of each row's censoring interval, or zero for a row without one.
            ends = (y.time * y.in_interval)[causes[0].places]
            for draws in draw_blocks(self.n_draws):
                # Gamma-process models have no hazard rate. `_log_likelihood` scores them without incidences.
                incidences = None
                if has_hazard_rate and ends.any():
                    incidences = incidences_of(causes, draws, self.axis, ends.max())
                for row_block in self._row_blocks(len(ends), 1):
                    positions = causes[0].places[row_block]
                    block_causes = [subjects[row_block] for subjects in causes]
                    terms = _log_likelihood(block_causes, y[positions], cause[positions], draws, incidences)
                    total[positions] = np.logaddexp(total[positions], log_sum_exp(terms))
        return np.where(y.time > y.entry, total - np.log(self.n_draws), 0.0)

    def by_stratum(self, rows: Rows, given: np.ndarray) -> Iterator[list[Subjects]]:
        """Yield the rows in groups that lie within one stratum of every cause's model.

        A group is a list with one `Subjects` object for each cause, which evaluates that cause's hazard for the group's
        rows. The object's field `places` has the positions of those rows in `rows`.
        """
        assert isinstance(rows, CauseRows)
        for positions in in_small_groups(rows, given, self.n_terms * self.n_draws):
            pairs = zip(self.causes, rows[positions].by_cause, strict=True)
            yield [curves.subjects(cause_rows, given[positions], positions) for curves, cause_rows in pairs]

    def blocks(
        self, rows: Rows, given: np.ndarray, times: np.ndarray, by_cause: bool
    ) -> Iterator[tuple[np.ndarray, slice, slice, np.ndarray]]:
        """Yield the draws of the curves at distinct sorted times, one block of rows, times and draws after another.

        Each item has the rows' positions, a slice of the times, a slice of the draws, and the values. With `by_cause`
        the values are the cumulative incidences (rows, causes, times, draws). Otherwise they are the survival free of
        all causes (rows, 1, times, draws).
        """
        for causes in self.by_stratum(rows, given):
            for draws in draw_blocks(self.n_draws):
                incidences = incidences_of(causes, draws, self.axis, times.max(initial=0)) if by_cause else None
                for time_block in memory_blocks(len(times), DRAWS_PER_BLOCK * self.n_terms):
                    block_times = times[time_block]
                    tables = [subjects.table(block_times, draws) for subjects in causes]
                    for row_block in self._row_blocks(len(causes[0]), len(block_times)):
                        block_causes = [subjects[row_block] for subjects in causes]
                        shape = len(block_causes[0]), len(block_times), draws.stop - draws.start
                        total = sum_of_tables(tables, row_block, slice(None), shape)
                        total[block_times <= block_causes[0].given[:, None]] = 0
                        if incidences is None:
                            values = np.exp(-total[:, None])
                        else:
                            values = incidences(block_causes, block_times[None], total)
                        yield block_causes[0].places, time_block, draws, values

    def _row_blocks(self, n_rows: int, n_times: int) -> list[slice]:
        """Return slices of the rows, each small enough to evaluate all causes at `n_times` in a block of draws."""
        return memory_blocks(n_rows, DRAWS_PER_BLOCK * (len(self.causes) * (n_times + 4) + self.n_terms))


def sum_of_tables(tables: list[Table], rows: Any, times: slice, shape: tuple[int, int, int]) -> np.ndarray:
    """Return the sum of the causes' cumulative hazards, as an array of the given `shape` (rows, times, draws).

    Each table is a function that writes one cause's cumulative hazard, for the selected `rows` and `times`, into an
    array.
    """
    total, part = np.empty((2, *shape))
    tables[0](rows, times, total)
    for table in tables[1:]:
        table(rows, times, part)
        total += part
    return total


def _log_likelihood(
    causes: list[Subjects], y: Outcome, cause: np.ndarray, draws: slice, incidences: Incidences | None
) -> np.ndarray:
    """Return each row's log-likelihood, as an array (rows, draws). cause[i] is the index of row i's cause.

    `causes` has the same rows once for each cause, with that cause's curves. The events must be either all exact or all
    in censoring intervals. For a censoring interval, the probability of failing in it is multiplied by the share of
    those failures that are due to the row's cause. The share comes from the function `incidences`. If `incidences` is
    None, or the cumulative hazard over the interval is tiny, the share is dH_k / dH: the rise of the cause's cumulative
    hazard over the censoring interval, divided by the rise for all causes.
    """
    if not (in_interval := y.in_interval).any():
        return np.sum(
            [subjects.log_likelihood(replace(y, event=cause == k), draws) for k, subjects in enumerate(causes)], 0
        )
    parts = [subjects.likelihood_parts(y, draws) for subjects in causes]
    terms = -np.sum([part.before for part in parts], axis=0)
    # The causes' shares are proportional to `cause_weights` (causes, rows, draws). The weights start as the cumulative
    # hazards over the censoring intervals, kept finite, and are replaced by the incidences where those can be used.
    cause_weights = np.array([part.within for part in parts]).clip(max=1e250)
    total = cause_weights.sum(axis=0)
    failed = y[in_interval]
    if incidences is not None:
        # The incidences are conditional on being alive at the start of the censoring interval.
        alive = [
            subjects.curves.subjects(subjects.rows[in_interval], failed.lower, subjects.places[in_interval])
            for subjects in causes
        ]
        cause_incidences = incidences(alive, failed.time[:, None], total[:, None])[:, :, 0].transpose(1, 0, 2)
        cause_weights = np.where(total > _LEAST_HAZARD_FOR_INCIDENCES, cause_incidences, cause_weights)
    of_cause = cause_weights[cause[in_interval], np.arange(len(failed))]
    terms[in_interval] += log_failure(total, failed) + floored_log(of_cause) - floored_log(cause_weights.sum(axis=0))
    return terms
