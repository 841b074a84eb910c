"""The sums over posterior draws, rows and time from which all summaries are made.

A `Curves` object gives posterior draws of any row's cumulative hazard H and hazard h, and the code here needs nothing
else of a model. An argument `draws` is a slice of those draws. Work is done in blocks, so that it fits in memory. The
blocks' sizes depend on `curves.n_terms`, the number of functions of time that make up the baseline hazard. An argument
`axis` that is a `TimeAxis` supplies a grid of times on which to integrate.

Survival exp(-H) may underflow, so it is added up as *scaled sums*. These are three arrays, stacked along a first axis:
the least H among the summands, called m; the sum of exp(m - H); and the sum of h exp(m - H). So the last two are the
total survival and the total density, both multiplied by exp(m).
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from scipy.special import exprel

from .._input.outcome import Outcome
from .._input.rows import Rows
from .._input.time_axis import TimeAxis
from .baseline import STAGES, floored_log, log_failure
from .blocks import DRAWS_PER_BLOCK, draw_blocks, memory_blocks

if TYPE_CHECKING:
    from .curves import Curves

# A mean survival below this is too near to underflow to be trusted, and is computed again from scaled sums.
UNDERFLOW = 1e-200
# This stands in for an infinite cumulative hazard, so that no difference is NaN.
_LARGEST = 1e250
# A *table* is a function that looks up cumulative hazards, or hazards, for a fixed array of times and a fixed slice of
# draws. The call table(rows, time_block, out) writes the values of the selected `rows`, at the slice `time_block` of
# those times, into the array `out` (rows, times, draws).
Table = Callable[[Any, slice, np.ndarray], None]
# A *survival table* is a function that, for a fixed array of times and a fixed slice of draws, returns new arrays
# (rows, times, draws) for a slice of the rows: their survival since `given`, and then their density if that was asked
# for.
SurvivalTable = Callable[[slice], list[np.ndarray]]
# A callback for a progress bar. It receives the amount of work just done, as a number of (row, time, draw) triples.
Progress = Callable[[int], object]


class LikelihoodParts(NamedTuple):
    """The parts of the rows' likelihood, each an array (rows, draws).

    - `before` is the cumulative hazard from each row's entry to the last time at which it is known to be alive.
    - `within` is the cumulative hazard over the censoring interval, for only the rows whose event lies in such an
      interval.
    - `hazard` is the hazard at the event, for only the rows with an exact event time. It is None unless it was asked
      for.
    """

    before: np.ndarray
    within: np.ndarray
    hazard: np.ndarray | None


@dataclass(frozen=True)
class Subjects:
    """Rows of one stratum, with the curves from which their predictions are made. Indexing selects rows.

    Row i is known to be alive at the time given[i], and its curves are conditional on that. places[i] is its position
    among all the rows, of any stratum, that the caller passed. An argument `times` must be distinct and sorted, unless
    it has one time for each row. `FactorisedSubjects` overrides some of the methods with faster ones.
    """

    curves: "Curves"
    rows: Rows
    given: np.ndarray
    places: np.ndarray

    # A search for `first_passages` tries these horizons in turn, as multiples of the last training time.
    stages = STAGES

    def __len__(self) -> int:
        return len(self.given)

    def __getitem__(self, index: Any) -> Self:
        return replace(self, rows=self.rows[index], given=self.given[index], places=self.places[index])

    def blocks(self, values_per_row: int = 0) -> Iterator[Self]:
        """Yield the rows in blocks that fit in memory, if each row takes `values_per_row` numbers.

        However small `values_per_row` is, a block leaves room to evaluate each of its rows at one time in a block of
        draws.
        """
        for rows in memory_blocks(len(self), max(values_per_row, 2 * DRAWS_PER_BLOCK * self.curves.n_terms)):
            yield self[rows]

    def values(self, times: np.ndarray, draws: slice, hazard: bool = False) -> np.ndarray:
        """Return the cumulative hazard since `given`, or with `hazard` the hazard, as an array (rows, times, draws).

        Both are zero before `given`. `times` is either flat, or a column with one time for each row.
        """
        if hazard:
            return self.curves.hazard(self.rows, times, draws) * (times >= self.given[:, None])[..., None]
        values = self.curves.cumulative_hazard(self.rows, times, draws).clip(max=_LARGEST)
        if self.given.any():
            values = values - self.curves.cumulative_hazard(self.rows, self.given[:, None], draws).clip(max=_LARGEST)
        return values.clip(min=0) * (times > self.given[:, None])[..., None]

    def at_row_times(self, times: np.ndarray, draws: slice, hazard: bool = False) -> np.ndarray:
        """Return the cumulative hazard since `given`, or the hazard, of each row i at times[i]: (rows, draws)."""
        return self.values(times[:, None], draws, hazard)[:, 0]

    def draws_at_row_times(self, times: np.ndarray) -> np.ndarray:
        """Return the cumulative hazard since `given` of each row i at times[i], in all draws: (rows, draws)."""
        out = np.empty((len(self), self.curves.n_draws))
        for rows in memory_blocks(len(self), 2 * DRAWS_PER_BLOCK * self.curves.n_terms):
            for draws in draw_blocks(self.curves.n_draws):
                out[rows, draws] = self[rows].at_row_times(times[rows], draws)
        return out

    def table(self, times: np.ndarray, draws: slice, hazard: bool = False) -> Table:
        """Return a `Table` of the cumulative hazard since `given`, or of the hazard, at these times and draws."""
        return lambda rows, time_block, out: np.copyto(out, self[rows].values(times[time_block], draws, hazard))

    def survival_table(self, times: np.ndarray, draws: slice, with_density: bool) -> SurvivalTable:
        """Return a `SurvivalTable` at these times and draws, from which a wrapper of the curves can make its own."""
        tables = [self.table(times, draws)]
        if with_density:
            from_zero = self.curves.subjects(self.rows, np.zeros(len(self)), self.places)
            tables.append(from_zero.table(times, draws, hazard=True))

        def look_up(rows: slice) -> list[np.ndarray]:
            given = self.given[rows]
            values = [np.empty((len(given), len(times), draws.stop - draws.start)) for _ in tables]
            for table, out in zip(tables, values, strict=True):
                table(rows, slice(None), out)
            np.exp(np.negative(values[0], out=values[0]), out=values[0])
            if with_density:
                values[1] *= values[0]
                values[1][times < given[:, None]] = 0
            return values

        return look_up

    def narrowed(self, lower: np.ndarray, upper: np.ndarray) -> Self:
        """Return the same rows, with curves that may be quicker to evaluate but are valid only at some times.

        Those are the times that lie in any of the ranges from lower[k] to upper[k].
        """
        return self

    def predictive(self, times: np.ndarray, kind: str) -> np.ndarray:
        """Return the rows' posterior predictive curves as an array (rows, times).

        With S and f the posterior means of the survival and of the density, the `kind` "survival" gives S,
        "cumulative_hazard" gives -log S, and "hazard" gives f / S.
        """
        if kind == "hazard":
            _, survival, density = self.sums_over_draws(times, with_density=True)
            return np.where(times < self.given[:, None], 0.0, density / survival)
        values = self.mean_survival(times)
        if kind == "cumulative_hazard":
            underflowed = values < UNDERFLOW
            # Subtracting from 0.0 gives 0.0 where the survival is one. Negating would give -0.0.
            values = 0.0 - np.log(values.clip(min=UNDERFLOW))
            if len(rows := np.flatnonzero(underflowed.any(axis=1))):
                least, survival, _ = self[rows].sums_over_draws(times, with_density=False)
                values[underflowed] = (least - np.log(survival / self.curves.n_draws))[underflowed[rows]]
        return values

    def mean_survival(self, times: np.ndarray) -> np.ndarray:
        """Return the posterior mean of the survival, as an array (rows, times)."""
        least, survival, _ = self.sums_over_draws(times, with_density=False)
        return np.exp(-least) * survival / self.curves.n_draws

    def mean_survival_at_row_times(self, times: np.ndarray) -> np.ndarray:
        """Return the posterior mean of the survival of each row i at times[i]."""
        total = np.zeros(len(self))
        for rows in memory_blocks(len(self), 2 * DRAWS_PER_BLOCK * self.curves.n_terms):
            subjects = self[rows]
            for draws in draw_blocks(self.curves.n_draws):
                total[rows] += np.exp(-subjects.at_row_times(times[rows], draws)).sum(axis=1)
        return total / self.curves.n_draws

    def sums_over_draws(self, times: np.ndarray, with_density: bool) -> np.ndarray:
        """Return the scaled sums over all draws, as an array (3, rows, times).

        The third sum, of the density, has a meaning only if `with_density` is true.
        """
        sums = empty_sums(len(self), len(times))
        for rows, time_block, draws in self._work_blocks(len(times)):
            block_sums = sums[:, rows, time_block]
            self[rows]._add_to_scaled_sums(block_sums, times[time_block], draws, with_density, np.ones(1), axis=2)
        return sums

    def add_over_rows(
        self, sums: np.ndarray, times: np.ndarray, with_density: bool, weights: np.ndarray, progress: Progress
    ) -> None:
        """Add each row's survival, multiplied by its weight, to the scaled `sums` (3, times, draws) in place.

        The density is added too if `with_density` is true. Before the first call, `sums` must come from `empty_sums`.
        """
        for rows, time_block, draws in self._work_blocks(len(times)):
            block_sums = sums[:, time_block, draws]
            self[rows]._add_to_scaled_sums(block_sums, times[time_block], draws, with_density, weights[rows], axis=0)
            progress(len(weights[rows]) * sums[0, time_block, draws].size)

    def areas(self, horizon: float, axis: TimeAxis, discount: float) -> np.ndarray:
        """Return each draw's area under the survival curve from `given` to the horizon, as an array (rows, draws).

        The curve is first multiplied by exp(-discount * (time - given)).
        """
        return self.areas_on_knots(axis.knots(horizon, self.curves.jump_times), discount)

    def first_passages(self, thresholds: np.ndarray, horizon: float, axis: TimeAxis) -> np.ndarray:
        """Return the time at which the cumulative hazard since `given` reaches each of the thresholds (rows, draws).

        The time is infinite where that does not happen by the horizon.
        """
        return self.first_passages_on_knots(axis.knots(horizon, self.curves.jump_times), thresholds)

    def areas_on_knots(self, knots: np.ndarray, discount: float) -> np.ndarray:
        """Return the part of `areas` between the first and last of `knots`, between which H is taken as linear."""
        out = np.empty((len(self), self.curves.n_draws))
        for rows, draws, times, values in self._at_knots(knots):
            # Discounting acts as a constant hazard.
            values += discount * (times - self.given[rows, None, None])
            # This is the exact integral of exp(-H) for a linear H, where exprel(x) = (exp(x) - 1) / x.
            mean_survival = np.exp(-values[:, :-1]) * exprel(-np.diff(values, axis=1).clip(min=0))
            out[rows, draws] = (np.diff(times, axis=1) * mean_survival).sum(axis=1)
        return out

    def first_passages_on_knots(self, knots: np.ndarray, thresholds: np.ndarray) -> np.ndarray:
        """Return the `first_passages` that lie between the first and last of `knots`, and infinity for the others."""
        out = np.empty((len(self), self.curves.n_draws))
        for rows, draws, times, values in self._at_knots(knots):
            threshold, at_start, at_end = thresholds[rows, None, draws], values[:, :-1], values[:, 1:]
            crosses = (at_start < threshold) & (at_end >= threshold)
            share = np.divide(threshold - at_start, at_end - at_start, out=np.zeros_like(at_start), where=crosses)
            out[rows, draws] = np.where(crosses, times[:, :-1] + np.diff(times, axis=1) * share, np.inf).min(axis=1)
        return out

    def likelihood_parts(self, y: Outcome, draws: slice, with_hazard: bool = False) -> LikelihoodParts:
        """Return the parts of the likelihood of the rows' outcomes `y`. The rows' `given` must be zero."""
        in_interval, exact = y.in_interval, y.exact_event
        before = replace(self, given=y.entry).at_row_times(y.lower, draws)
        within = replace(self[in_interval], given=y.lower[in_interval]).at_row_times(y.time[in_interval], draws)
        hazard = self[exact].at_row_times(y.time[exact], draws, hazard=True) if with_hazard else None
        return LikelihoodParts(before, within, hazard)

    def log_likelihood(self, y: Outcome, draws: slice) -> np.ndarray:
        """Return each row's log-likelihood, given survival to its entry, as an array (rows, draws).

        The likelihood is the survival S(t) for a censored row, the density f(t) for an exact event, and S(lower) - S(t)
        for an event in the censoring interval (lower, t]. If that interval comes from a rounded time, its probability
        is divided by the unit of rounding, which puts it on the scale of a density.
        """
        before, within, hazard = self.likelihood_parts(y, draws, with_hazard=bool(y.exact_event.any()))
        terms = -before
        if hazard is not None:
            terms[y.exact_event] += floored_log(hazard)
        terms[y.in_interval] += log_failure(within, y[y.in_interval])
        return terms

    def observed_log_likelihood(self, y: Outcome, draws: slice) -> np.ndarray:
        """Return the `log_likelihood` of what was observed: in each draw, averaged over any missing covariates."""
        terms = self.log_likelihood(y, draws)
        if len(incomplete := self.rows.incomplete):
            subjects, outcome = self[incomplete], y[incomplete]
            total, n_completions = np.full_like(terms[incomplete], -np.inf), 0
            for rows in subjects.rows.each_completed():
                total = np.logaddexp(total, replace(subjects, rows=rows).log_likelihood(outcome, draws))
                n_completions += 1
            terms[incomplete] = total - np.log(n_completions)
        return terms

    def _work_blocks(self, n_times: int) -> Iterator[tuple[slice, slice, slice]]:
        """Yield blocks that fit in memory and cover all rows, times and draws, as a slice of each of the three."""
        for draws in draw_blocks(self.curves.n_draws):
            for times in memory_blocks(n_times, DRAWS_PER_BLOCK * self.curves.n_terms):
                for rows in memory_blocks(len(self), DRAWS_PER_BLOCK * (4 * n_times + self.curves.n_terms)):
                    yield rows, times, draws

    def _add_to_scaled_sums(
        self, sums: np.ndarray, times: np.ndarray, draws: slice, with_density: bool, weights: np.ndarray, axis: int
    ) -> None:
        """Add the rows' weighted survival to the scaled `sums` in place, and also their density if `with_density`.

        `axis` is the axis of (rows, times, draws) that is summed over: 0 for the rows, or 2 for the draws.
        """
        cumulative = self.values(times, draws)
        least = np.minimum(sums[0], cumulative.min(axis=axis))
        survival = weights[:, None, None] * np.exp(np.expand_dims(least, axis) - cumulative)
        # What `sums` already holds is rescaled to the new least cumulative hazard.
        sums[1:] *= np.exp(least - sums[0])
        sums[0] = least
        sums[1] += survival.sum(axis=axis)
        if with_density:
            sums[2] += (survival * self.values(times, draws, hazard=True)).sum(axis=axis)

    def _at_knots(self, knots: np.ndarray) -> Iterator[tuple[slice, slice, np.ndarray, np.ndarray]]:
        """Yield the cumulative hazard since `given` at the times in `knots`, for one block after another.

        Each item has a slice of rows, a slice of draws, the times (rows, knots, 1), and the cumulative hazard (rows,
        knots, draws). A knot before the row's time in `given` is moved to that time.
        """
        for rows in memory_blocks(len(self), 4 * DRAWS_PER_BLOCK * len(knots)):
            times = np.maximum(knots, self.given[rows, None])[..., None]
            for draws in draw_blocks(self.curves.n_draws):
                yield rows, draws, times, self[rows].values(knots, draws)


def empty_sums(*shape: int) -> np.ndarray:
    """Return scaled sums (3, *shape) to which nothing has been added yet."""
    return np.stack([np.full(shape, np.inf), np.zeros(shape), np.zeros(shape)])
