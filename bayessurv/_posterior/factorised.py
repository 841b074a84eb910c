"""The curves that the samplers produce, in which a row's hazard factorises into a part for the row and a part for time.

Each stratum's `Baseline` has posterior draws of one or more functions of time, its *terms*. The `Link` gives the rows'
*loading*: a relative risk, and a weight z on each term. A row's hazard is its risk times the weighted sum of the terms.
So a baseline is evaluated once for all rows, and the compiled loops in `kernels` combine it with each row's loading.
The classes here override the general methods of `Curves` and `Subjects` with faster ones that work in this way.

An argument `draws` is a slice of the posterior draws. Survival exp(-H) may underflow, so it is added up as *scaled
sums*. These are three stacked arrays: a shift m, the total survival multiplied by exp(m), and the total density
multiplied by exp(m).
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from .._input.outcome import Outcome
from .._input.rows import Rows
from .._input.time_axis import TimeAxis
from .._risk_sets.training import TrainingData
from . import kernels
from .baseline import Baseline, Interpolant, MeanBaseline
from .blocks import DRAWS_PER_BLOCK, draw_blocks, memory_blocks
from .curves import Curves
from .link import Link, Loading
from .subjects import UNDERFLOW, LikelihoodParts, Progress, Subjects, Table, empty_sums

# The survival of many rows can be summed by a power series, in `kernels.sum_survival`. The series is used only for at
# least this many rows.
_LEAST_ROWS_FOR_SERIES = 100
# The series errs by up to 1e-12 of the rows' total weight, so it keeps eight digits of a mean survival down to this
# value.
_LEAST_SURVIVAL_BY_SERIES = 1e-4
# The series is used only if all relative risks are below this value, which is far from overflow.
_RISK_LIMIT_FOR_SERIES = 1e50
# If covariates are missing, the DIC of a gamma process is averaged over this many completed tables.
_COMPLETED_TABLES_FOR_DIC = 10
# One block of work, as `FactorisedSubjects._loaded_blocks` yields it.
_LoadedBlock = tuple[slice, slice, slice, Loading, np.ndarray, Any]


@dataclass(frozen=True)
class FactorisedCurves(Curves):
    """Draws of the hazard, as one baseline for each stratum and a link that all strata share."""

    baselines: tuple[Baseline, ...]
    link: Link

    def cumulative_hazard(self, rows: Rows, times: np.ndarray, draws: slice) -> np.ndarray:
        return self._values(rows, times, draws, hazard=False)

    def hazard(self, rows: Rows, times: np.ndarray, draws: slice) -> np.ndarray:
        return self._values(rows, times, draws, hazard=True)

    @property
    def core(self) -> "FactorisedCurves":
        """The sampler's curves, which are `self`. Other `Curves` may wrap these, say to add a background hazard."""
        return self

    def around(self, core: Curves) -> Curves:
        """Return `core` inside the same wrappers as these curves have, which is none."""
        return core

    def subjects(self, rows: Rows, given: np.ndarray, places: np.ndarray) -> "FactorisedSubjects":
        baseline = self.baselines[rows.strata[0]]
        starts = np.unique(given) if given.any() else None
        return FactorisedSubjects(self, rows, given, places, baseline, starts, {})

    def at_mean(self) -> "FactorisedCurves":
        """Return curves with one draw: the link at its posterior mean, and the pointwise mean of each baseline."""
        blocks, factors = draw_blocks(self.n_draws), self.link.level_factors(self.n_draws)
        means = tuple(MeanBaseline(baseline, blocks, factors) for baseline in self.baselines)
        return FactorisedCurves(means, self.link.at_mean())

    def of_draws(self, index: np.ndarray) -> "FactorisedCurves":
        baselines = tuple(baseline.of_draws(index) for baseline in self.baselines)
        return FactorisedCurves(baselines, self.link.of_draws(index))

    def mean_and_plug_in(self, data: TrainingData) -> tuple[float, float]:
        """Return the posterior mean of the log-likelihood, and its value at the posterior mean, for the DIC."""
        if self.baselines[0].has_hazard_rate:
            return super().mean_and_plug_in(data)
        if data.rows.completions:
            completed = [self.mean_and_plug_in(data.completed(slot)) for slot in range(_COMPLETED_TABLES_FOR_DIC)]
            return tuple(np.mean(completed, axis=0))
        # A gamma process has no hazard rate whose posterior mean could be plugged into the likelihood.
        return self._with_process_integrated_out(data.episodes(self.link.cuts))

    def _with_process_integrated_out(self, episodes: TrainingData) -> tuple[float, float]:
        """Return the result of `mean_and_plug_in` for a gamma process, from rows that are split at the link's cuts."""
        strata = zip(self.baselines, episodes.strata, strict=True)
        parts = [
            baseline.unsplit.integrated_out(self.link, stratum) for baseline, stratum in strata if stratum.y.time.any()
        ]
        return tuple(np.sum(parts, axis=0))

    def _values(self, rows: Rows, times: np.ndarray, draws: slice, hazard: bool) -> np.ndarray:
        """Return the cumulative hazard, or the hazard, as an array (rows, times, draws).

        `times` is either flat, or a column with one time for each row.
        """
        out = np.empty((len(rows), times.shape[-1], draws.stop - draws.start))
        for subjects in self.by_stratum(rows):
            # `subjects.places` has the positions of this stratum's rows in `rows`.
            if times.ndim == 2:
                out[subjects.places, 0] = subjects.at_row_times(times[subjects.places, 0], draws, hazard)
            else:
                table = subjects.table(times, draws, hazard)
                # The function `table` writes into `part`. That is a copy and not a view, so it is then written back.
                part = out[subjects.places]
                table(slice(None), slice(None), part)
                out[subjects.places] = part
        return out


@dataclass(frozen=True)
class FactorisedSubjects(Subjects):
    """Rows of one stratum, whose curves are summed and integrated from that stratum's `baseline` in compiled loops.

    Row i is known to be alive at the time given[i], and its curves are conditional on that. `at_row_times` and `table`
    can give the hazard, as opposed to the cumulative hazard, only if all those times are zero.
    """

    curves: FactorisedCurves
    baseline: Baseline
    # The distinct times in `given`, or None if all are zero.
    starts: np.ndarray | None
    # A cache of the cumulative baseline at `starts`, keyed by the start and stop of a slice of draws. All subsets of
    # these rows share the one dict.
    at_starts: dict[tuple[int, int], np.ndarray]

    def load(self, draws: slice, index: Any = slice(None)) -> Loading:
        """Return the loading of the rows that `index` selects.

        The loading's field `spent` is each row's cumulative hazard at its time in `given`, before multiplying by the
        relative risk. The kernels subtract it, which conditions the row on survival to that time.
        """
        rows = self.rows[index]
        risk, z, spent = self.curves.link.load(rows, draws)
        if self.starts is not None:
            if (key := (draws.start, draws.stop)) not in self.at_starts:
                # After `narrowed`, `self.baseline` may not be valid at `starts`, so the original is evaluated.
                self.at_starts[key] = self.curves.baselines[rows.strata[0]].evaluate(self.starts, draws)
            start_index = np.searchsorted(self.starts, self.given[index])
            spent = kernels.at_row_times(np.ones_like(risk), z, None, self.at_starts[key], start_index)
        return Loading(risk, z, spent)

    def at_row_times(self, times: np.ndarray, draws: slice, hazard: bool = False) -> np.ndarray:
        return self.baseline.at_row_times(self.load(draws), times, draws, hazard)

    def table(self, times: np.ndarray, draws: slice, hazard: bool = False) -> Table:
        """Return a function that writes chosen rows' cumulative hazards, or hazards, at these times into an array."""
        values = self.baseline.evaluate(times, draws, hazard)
        return lambda rows, time_block, out: kernels.at_all_times(*self.load(draws, rows), values[time_block], out)

    def narrowed(self, lower: np.ndarray, upper: np.ndarray) -> Self:
        """Return the rows with a baseline that may be quicker, but is valid only from each lower[k] to upper[k]."""
        return replace(self, baseline=self.baseline.narrowed(lower, upper))

    def mean_survival(
        self, times: np.ndarray, log_weights: Callable[[slice, slice], np.ndarray] | None = None
    ) -> np.ndarray:
        """Return the posterior mean of the survival, as an array (rows, times).

        `log_weights` may give, for slices of the rows and the draws, an array (rows, draws) of the logs of factors
        below one on the survival. The result is then right only at the times after `given`.
        """
        total = np.zeros((len(self), len(times)))
        for rows, time_block, draws, loading, cumulative, _ in self._loaded_blocks(times, with_hazard=False):
            if log_weights:
                # The kernel takes exp(-risk * (baseline - spent)), so a lower `spent` acts as a factor.
                risk = loading.risk.clip(min=1e-100)
                spent = log_weights(rows, draws) / risk + (0 if loading.spent is None else loading.spent)
                loading = Loading(risk, loading.z, spent)
            kernels.add_survival(*loading, cumulative, total[rows, time_block])
        total /= self.curves.n_draws
        return total

    def sums_over_draws(self, times: np.ndarray, with_density: bool) -> np.ndarray:
        """Return the scaled sums over all draws, as an array (3, rows, times)."""
        sums = empty_sums(len(self), len(times))
        for rows, time_block, _, loading, cumulative, hazard in self._loaded_blocks(times, with_density):
            # The kernel always sums a density. If none is wanted, any array of the right shape will do for the hazard.
            rates = hazard if with_density else cumulative
            kernels.add_scaled_survival(*loading, cumulative, rates, sums[:, rows, time_block])
        return sums

    def add_over_rows(
        self, sums: np.ndarray, times: np.ndarray, with_density: bool, weights: np.ndarray, progress: Progress
    ) -> None:
        """Add the rows' survival, and density if wanted, with these `weights` to the scaled `sums` in place."""
        for rows, time_block, draws, loading, cumulative, hazard in self._loaded_blocks(times, with_density):
            first_time = np.searchsorted(times[time_block], self.given[rows])
            _add_rows_to_scaled_sums(loading, weights[rows], cumulative, hazard, first_time, sums[:, time_block, draws])
            progress(loading.risk.size * len(cumulative))

    def areas(self, horizon: float, axis: TimeAxis, discount: float) -> np.ndarray:
        out = np.empty((len(self), self.curves.n_draws))
        for rows, draws, interpolants in self._interpolant_blocks(horizon):
            out[rows, draws] = kernels.areas_under_survival(
                *self.load(draws, rows), self.given[rows], interpolants, discount
            )
        return out

    def first_passages(self, thresholds: np.ndarray, horizon: float, axis: TimeAxis) -> np.ndarray:
        out = np.empty((len(self), self.curves.n_draws))
        for rows, draws, interpolants in self._interpolant_blocks(horizon):
            out[rows, draws] = kernels.first_passages(
                *self.load(draws, rows), self.given[rows], interpolants, thresholds[rows, draws]
            )
        return out

    def likelihood_parts(self, y: Outcome, draws: slice, with_hazard: bool = False) -> LikelihoodParts:
        """Return the cumulative hazards before and within the censoring intervals, and the hazards at exact events."""
        loading = self.load(draws)
        exact = y.exact_event
        hazard = None
        if with_hazard:
            hazard = self.baseline.at_row_times(loading.of_rows(exact), y.time[exact], draws, hazard=True)
        return LikelihoodParts(*self.baseline.before_and_within(loading, y, draws), hazard)

    def _loaded_blocks(self, times: np.ndarray, with_hazard: bool) -> Iterator[_LoadedBlock]:
        """Yield blocks of work that together cover all rows, times and draws.

        Each has slices of the rows, the times and the draws, then the rows' loading, and then the baseline's cumulative
        hazard and hazard as arrays (times, terms, draws). The hazard is None unless `with_hazard`. A block of rows is
        small, so that it stays in the processor's cache and Ctrl-C is noticed soon.
        """
        loading_size = max(DRAWS_PER_BLOCK * (len(self.curves.link.cuts) + 1), self.baseline.n_terms)
        for draws in draw_blocks(self.curves.n_draws):
            for time_block in memory_blocks(len(times), DRAWS_PER_BLOCK * self.baseline.n_terms):
                cumulative = self.baseline.evaluate(times[time_block], draws)
                hazard = self.baseline.evaluate(times[time_block], draws, hazard=True) if with_hazard else None
                for rows in memory_blocks(len(self), 8 * max(loading_size, len(cumulative))):
                    yield rows, time_block, draws, self.load(draws, rows), cumulative, hazard

    def _interpolant_blocks(self, horizon: float) -> Iterator[tuple[np.ndarray, slice, Iterator[Interpolant]]]:
        """Yield the indices of some rows, a slice of the draws, and the baseline's *interpolants* that suit those rows.

        An interpolant is one draw's cumulative hazard up to the horizon, as straight lines between times called knots.
        """
        # The baseline marks as "ordinary" the rows for which fewer knots are accurate enough. The two kinds of row are
        # done separately, so that no row's knots depend on which other rows were asked for.
        ordinary = self.baseline.ordinary_rows(self.rows, self.given)
        for is_ordinary in np.unique(ordinary):
            rows = np.flatnonzero(ordinary == is_ordinary)
            for draws in draw_blocks(self.curves.n_draws):
                yield rows, draws, self.baseline.interpolants(horizon, draws, "ordinary" if is_ordinary else "any")


def _add_rows_to_scaled_sums(
    loading: Loading,
    weights: np.ndarray,
    cumulative: np.ndarray,
    hazard: np.ndarray | None,
    first_time: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Add each row's survival, multiplied by its entry of `weights`, to the scaled `sums` (3, times, draws) in place.

    `cumulative` and `hazard` are the baseline's values (times, terms, draws). The rows' density is added too, unless
    `hazard` is None. A row adds to the density only from the time whose index is first_time[row].

    Where possible the rows are summed without scaling, by the power series or by `kernels.sum_over_rows`. The slower
    `kernels.add_over_rows`, which scales, handles the times at which next to nobody survives. It handles all times if a
    density is wanted and the series cannot be used.
    """
    unscaled = np.zeros_like(sums[1:])
    needs_scaling = np.ones(len(cumulative), bool)
    starts_differ = hazard is not None and np.ptp(first_time)
    if _suits_series(loading) and len(weights) >= _LEAST_ROWS_FOR_SERIES and not starts_differ:
        risk = np.ascontiguousarray(loading.risk.T)
        since_given = cumulative[:, 0] - (0 if loading.spent is None else loading.spent[0])
        since_given = np.ascontiguousarray(since_given.clip(min=0).T)
        unscaled[0] = kernels.sum_survival(risk, np.broadcast_to(weights, risk.shape), since_given).T
        needs_scaling = unscaled[0].min(axis=1) < _LEAST_SURVIVAL_BY_SERIES * weights.sum()
        if hazard is not None:
            # The total density is the baseline hazard times the sum over rows of weight * risk * survival.
            risk_weighted = kernels.sum_survival(risk, weights * risk, since_given).T
            needs_scaling |= (risk_weighted < _LEAST_SURVIVAL_BY_SERIES * (weights * risk).sum(axis=1)).any(axis=1)
            unscaled[1, first_time[0] :] = (risk_weighted * hazard[:, 0])[first_time[0] :]
    elif hazard is None:
        unscaled[0] = kernels.sum_over_rows(*loading, weights, cumulative)
        needs_scaling = unscaled[0].min(axis=1) < UNDERFLOW * weights.sum()
    # At the times that need no scaling, the shift of the existing sums is undone before the new rows are added.
    sums[1:, ~needs_scaling] = sums[1:, ~needs_scaling] * np.exp(-sums[0, ~needs_scaling]) + unscaled[:, ~needs_scaling]
    sums[0, ~needs_scaling] = 0
    if len(time_index := np.flatnonzero(needs_scaling)):
        selected_sums = np.ascontiguousarray(sums[:, time_index])
        rates = None if hazard is None else hazard[time_index]
        first_selected = np.searchsorted(time_index, first_time)
        kernels.add_over_rows(*loading, weights, cumulative[time_index], rates, first_selected, selected_sums)
        sums[:, time_index] = selected_sums


def _suits_series(loading: Loading) -> bool:
    """Return whether the power series can sum these rows.

    Their cumulative hazards must differ only by their relative risks, and those must all be far from overflow.
    """
    same_start = loading.spent is None or bool((loading.spent == loading.spent[0]).all())
    return (
        loading.z.shape[1:] == (1, 1)
        and bool((loading.z == 1).all())
        and same_start
        and loading.risk.max() < _RISK_LIMIT_FOR_SERIES
    )
