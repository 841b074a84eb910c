"""The sums over draws, rows and time from which all summaries are made, for any `Curves`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from scipy.special import exprel

from .._input.outcome import Outcome
from .._input.rows import Rows
from .._input.time_axis import TimeAxis
from .baseline import floored_log, log_failure
from .blocks import DRAWS_A_BLOCK, draw_blocks, memory_blocks

if TYPE_CHECKING:
    from .curves import Curves

UNDERFLOW = 1e-200
_LARGEST = 1e250  # in place of an infinite cumulative hazard, so that no difference is NaN
Table = Callable[[Any, slice, np.ndarray], None]  # it writes some rows' values at some of its times into an array
Progress = Callable[[int], object]  # it is told of the work done, as rows x times x draws


class Exposure(NamedTuple):
    """What the rows went through, as arrays (rows, draws)."""

    before: np.ndarray  # the cumulative hazard from the entry to the lower bound
    within: np.ndarray  # the cumulative hazard in the censoring interval, for the rows that have one
    hazard: np.ndarray | None  # at the event, for the rows with an exact one, if it was asked for


@dataclass(frozen=True)
class Subjects:
    """Rows of one stratum, each known to be alive at its time in `given`. Indexing picks rows.

    The methods here need only the two functions of `Curves`. `FactorisedSubjects` overrides some with faster ones.
    Times are distinct and in order. *Scaled sums* keep their digits where survival underflows: they are the least
    cumulative hazard m, the sum of exp(m - H), and the sum of the hazard times exp(m - H), along a first axis.
    """

    curves: "Curves"
    rows: Rows
    given: np.ndarray
    places: np.ndarray  # of the rows, in the table that the caller passed

    def __len__(self) -> int:
        return len(self.given)

    def __getitem__(self, index: Any) -> Self:
        return replace(self, rows=self.rows[index], given=self.given[index], places=self.places[index])

    def blocks(self, values_each: int = 0) -> Iterator[Self]:
        """Yield blocks of rows with room for so many values each, and for a block of draws at a time of its own."""
        for some in memory_blocks(len(self), max(values_each, 2 * DRAWS_A_BLOCK * self.curves.n_terms)):
            yield self[some]

    def values(self, times: np.ndarray, draws: slice, hazard: bool = False) -> np.ndarray:
        """Return the cumulative hazard since `given`, or the hazard. Times and the result are shaped as in `Curves`."""
        if hazard:
            return self.curves.hazard(self.rows, times, draws) * (times >= self.given[:, None])[..., None]
        values = self.curves.cumulative_hazard(self.rows, times, draws).clip(max=_LARGEST)
        if self.given.any():
            values = values - self.curves.cumulative_hazard(self.rows, self.given[:, None], draws).clip(max=_LARGEST)
        return values.clip(min=0) * (times > self.given[:, None])[..., None]

    def at_own_times(self, times: np.ndarray, draws: slice, hazard: bool = False) -> np.ndarray:
        """Return `values` at one time for each row, as an array (rows, draws)."""
        return self.values(times[:, None], draws, hazard)[:, 0]

    def table(self, times: np.ndarray, draws: slice, hazard: bool = False) -> Table:
        """Return `values` as a function that can be asked for one part after another."""
        return lambda rows, some_times, out: np.copyto(out, self[rows].values(times[some_times], draws, hazard))

    def narrowed(self, lower: np.ndarray, upper: np.ndarray) -> Self:
        """Return subjects that may be quicker to ask, but only between these pairs of times."""
        return self

    def predictive(self, times: np.ndarray, kind: str) -> np.ndarray:
        """Return the mean survival, minus its log, or the mean density over it, as an array (rows, times)."""
        if kind == "hazard":
            _, survival, density = self.sums_over_draws(times, with_density=True)
            return np.where(times < self.given[:, None], 0.0, density / survival)
        curves = self.mean_survival(times)
        if kind == "cumulative_hazard":
            lost, curves = curves < UNDERFLOW, 0.0 - np.log(curves.clip(min=UNDERFLOW))
            if len(rows := np.flatnonzero(lost.any(axis=1))):
                least, survival, _ = self[rows].sums_over_draws(times, with_density=False)
                curves[lost] = (least - np.log(survival / self.curves.n_draws))[lost[rows]]
        return curves

    def mean_survival(self, times: np.ndarray) -> np.ndarray:
        least, survival, _ = self.sums_over_draws(times, with_density=False)
        return np.exp(-least) * survival / self.curves.n_draws

    def mean_survival_at_own_times(self, times: np.ndarray) -> np.ndarray:
        total = np.zeros(len(self))
        for rows in memory_blocks(len(self), 2 * DRAWS_A_BLOCK * self.curves.n_terms):
            some = self[rows]
            for draws in draw_blocks(self.curves.n_draws):
                total[rows] += np.exp(-some.at_own_times(times[rows], draws)).sum(axis=1)
        return total / self.curves.n_draws

    def sums_over_draws(self, times: np.ndarray, with_density: bool) -> np.ndarray:
        """Return scaled sums, as an array (3, rows, times)."""
        sums = empty_sums(len(self), len(times))
        for rows, some_times, draws in self._pieces(len(times)):
            self[rows]._add_to(sums[:, rows, some_times], times[some_times], draws, with_density, np.ones(1), axis=2)
        return sums

    def add_over_rows(
        self, sums: np.ndarray, times: np.ndarray, with_density: bool, weights: np.ndarray, progress: Progress
    ) -> None:
        """Add the weighted rows to scaled sums (3, times, draws)."""
        for rows, some_times, draws in self._pieces(len(times)):
            self[rows]._add_to(sums[:, some_times, draws], times[some_times], draws, with_density, weights[rows], 0)
            progress(len(weights[rows]) * sums[0, some_times, draws].size)

    def areas(self, horizon: float, axis: TimeAxis) -> np.ndarray:
        """Return each draw's area under the survival curve from `given` to the horizon, as an array (rows, draws)."""
        out = np.empty((len(self), self.curves.n_draws))
        for rows, draws, _, widths, early, late in self._chords(axis.knots(horizon, self.curves.jump_times)):
            out[rows, draws] = (widths * np.exp(-early) * exprel(np.minimum(early - late, 0))).sum(axis=1)
        return out

    def first_passages(self, threshold: float, horizon: float, axis: TimeAxis) -> np.ndarray:
        """Return when each draw's cumulative hazard reaches the threshold, or infinity if not by the horizon."""
        out = np.empty((len(self), self.curves.n_draws))
        for rows, draws, starts, widths, early, late in self._chords(axis.knots(horizon, self.curves.jump_times)):
            crosses = (early < threshold) & (late >= threshold)
            share = np.divide(threshold - early, late - early, out=np.zeros_like(early), where=crosses)
            out[rows, draws] = np.where(crosses, starts + widths * share, np.inf).min(axis=1)
        return out

    def exposure(self, y: Outcome, draws: slice, with_hazard: bool = False) -> Exposure:
        """Return what the rows went through, if `y` has their outcomes. Their `given` must be zero."""
        inside, exact = y.in_interval, y.exact_event
        before = replace(self, given=y.entry).at_own_times(y.lower, draws)
        within = replace(self[inside], given=y.lower[inside]).at_own_times(y.time[inside], draws)
        return Exposure(before, within, self[exact].at_own_times(y.time[exact], draws, True) if with_hazard else None)

    def log_likelihood(self, y: Outcome, draws: slice) -> np.ndarray:
        """Return the log of S(t), of f(t) or of S(lower) - S(t), given each row's entry, as an array (rows, draws)."""
        before, within, hazard = self.exposure(y, draws, with_hazard=bool(y.exact_event.any()))
        terms = -before
        if hazard is not None:
            terms[y.exact_event] += floored_log(hazard)
        terms[y.in_interval] += log_failure(within, y[y.in_interval])
        return terms

    def _pieces(self, n_times: int) -> Iterator[tuple[slice, slice, slice]]:
        """Yield blocks of rows, times and draws whose `values` fit in memory."""
        for draws in draw_blocks(self.curves.n_draws):
            for times in memory_blocks(n_times, DRAWS_A_BLOCK * self.curves.n_terms):
                for rows in memory_blocks(len(self), DRAWS_A_BLOCK * (4 * n_times + self.curves.n_terms)):
                    yield rows, times, draws

    def _add_to(
        self, sums: np.ndarray, times: np.ndarray, draws: slice, with_density: bool, weights: np.ndarray, axis: int
    ) -> None:
        cumulative = self.values(times, draws)
        least = np.minimum(sums[0], cumulative.min(axis=axis))
        survival = weights[:, None, None] * np.exp(np.expand_dims(least, axis) - cumulative)
        sums[1:] *= np.exp(least - sums[0])
        sums[0], sums[1] = least, sums[1] + survival.sum(axis=axis)
        if with_density:
            sums[2] += (survival * self.values(times, draws, hazard=True)).sum(axis=axis)

    def _chords(self, knots: np.ndarray) -> Iterator[tuple]:
        """Yield blocks of rows and draws, with each chord's start and width, and the cumulative hazard at its ends."""
        for rows in memory_blocks(len(self), 4 * DRAWS_A_BLOCK * len(knots)):
            ends = np.maximum(knots, self.given[rows, None])[..., None]
            for draws in draw_blocks(self.curves.n_draws):
                values = self[rows].values(knots, draws)
                yield rows, draws, ends[:, :-1], np.diff(ends, axis=1), values[:, :-1], values[:, 1:]


def empty_sums(*shape: int) -> np.ndarray:
    """Return the scaled sums of no terms."""
    return np.stack([np.full(shape, np.inf), np.zeros(shape), np.zeros(shape)])
