"""The curves that the samplers give: a `Link` weighs the terms of each stratum's `Baseline`.

A baseline is evaluated once for all rows, and compiled loops do the rest. That is the fast path of every summary.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from .._input.outcome import Outcome
from .._input.rows import Rows
from .._input.time_axis import TimeAxis
from .._risk_sets.training import TrainingData
from . import kernels
from .baseline import Baseline, MeanBaseline
from .blocks import DRAWS_A_BLOCK, draw_blocks, memory_blocks
from .curves import Curves
from .link import Link, Loading
from .subjects import UNDERFLOW, Exposure, Progress, Subjects, Table, empty_sums

_LEAST_ROWS_FOR_SERIES, _LEAST_SURVIVAL_BY_SERIES = 100, 1e-4  # the second keeps eight digits
_Piece = tuple[slice, slice, slice, Loading, np.ndarray, Any]


@dataclass(frozen=True)
class FactorisedCurves(Curves):
    baselines: tuple[Baseline, ...]  # one for each stratum
    link: Link

    def cumulative_hazard(self, rows: Rows, times: np.ndarray, draws: slice) -> np.ndarray:
        return self._values(rows, times, draws, hazard=False)

    def hazard(self, rows: Rows, times: np.ndarray, draws: slice) -> np.ndarray:
        return self._values(rows, times, draws, hazard=True)

    @property
    def core(self) -> "FactorisedCurves":
        return self

    def around(self, core: "FactorisedCurves") -> "FactorisedCurves":
        return core

    def subjects(self, rows: Rows, given: np.ndarray, places: np.ndarray) -> "FactorisedSubjects":
        baseline, starts = self.baselines[rows.strata[0]], np.unique(given) if given.any() else None
        return FactorisedSubjects(self, rows, given, places, baseline, starts, {})

    def at_mean(self) -> "FactorisedCurves":
        """Return the mean effects, with the pointwise mean of each baseline."""
        blocks, factors = draw_blocks(self.n_draws), np.ones(self.n_draws)
        means = tuple(MeanBaseline(each, blocks, factors) for each in self.baselines)
        return FactorisedCurves(means, self.link.at_mean())

    def mean_and_plug_in(self, data: TrainingData) -> tuple[float, float]:
        if self.baselines[0].has_hazard_rate:
            return super().mean_and_plug_in(data)
        strata = zip(self.baselines, data.episodes(self.link.cuts).strata, strict=True)
        parts = [each.unsplit.integrated_out(self.link, rows) for each, rows in strata if rows.y.time.any()]
        return tuple(np.sum(parts, axis=0))

    def _values(self, rows: Rows, times: np.ndarray, draws: slice, hazard: bool) -> np.ndarray:
        out = np.empty((len(rows), times.shape[-1], draws.stop - draws.start))
        for subjects in self.by_stratum(rows):
            if times.ndim == 2:
                out[subjects.places, 0] = subjects.at_own_times(times[subjects.places, 0], draws, hazard)
            else:
                subjects.table(times, draws, hazard)(slice(None), slice(None), part := out[subjects.places])
                out[subjects.places] = part
        return out


@dataclass(frozen=True)
class FactorisedSubjects(Subjects):
    curves: FactorisedCurves
    baseline: Baseline
    starts: np.ndarray | None  # the distinct times in `given`, or None if all are zero
    at_starts: dict[tuple[int, int], np.ndarray]  # the baseline there by block of draws, which all parts share

    def load(self, draws: slice, index: Any = slice(None)) -> Loading:
        risk, z, spent = self.curves.link.load(rows := self.rows[index], draws)
        if self.starts is not None:
            if (key := (draws.start, draws.stop)) not in self.at_starts:
                self.at_starts[key] = self.curves.baselines[rows.strata[0]].evaluate(self.starts, draws)
            start_index = np.searchsorted(self.starts, self.given[index])
            spent = kernels.at_own_times(np.ones_like(risk), z, None, self.at_starts[key], start_index)
        return Loading(risk, z, spent)

    def at_own_times(self, times: np.ndarray, draws: slice, hazard: bool = False) -> np.ndarray:
        return self.baseline.at_own_times(self.load(draws), times, draws, hazard)

    def table(self, times: np.ndarray, draws: slice, hazard: bool = False) -> Table:
        values = self.baseline.evaluate(times, draws, hazard)
        return lambda rows, some_times, out: kernels.at_all_times(*self.load(draws, rows), values[some_times], out)

    def narrowed(self, lower: np.ndarray, upper: np.ndarray) -> Self:
        return replace(self, baseline=self.baseline.narrowed(lower, upper))

    def mean_survival(self, times: np.ndarray) -> np.ndarray:
        total = np.zeros((len(self), len(times)))
        for rows, some_times, _, loading, cumulative, _ in self._loaded_pieces(times, with_hazard=False):
            kernels.add_survival(*loading, cumulative, total[rows, some_times])
        total /= self.curves.n_draws
        return total

    def sums_over_draws(self, times: np.ndarray, with_density: bool) -> np.ndarray:
        sums = empty_sums(len(self), len(times))
        for rows, some_times, _, loading, cumulative, hazard in self._loaded_pieces(times, with_density):
            rates = hazard if with_density else cumulative
            kernels.add_scaled_survival(*loading, cumulative, rates, sums[:, rows, some_times])
        return sums

    def add_over_rows(
        self, sums: np.ndarray, times: np.ndarray, with_density: bool, weights: np.ndarray, progress: Progress
    ) -> None:
        for rows, some_times, draws, loading, cumulative, hazard in self._loaded_pieces(times, with_density):
            first_time = np.searchsorted(times[some_times], self.given[rows])
            _add_rows(loading, weights[rows], cumulative, hazard, first_time, sums[:, some_times, draws])
            progress(loading.risk.size * len(cumulative))

    def areas(self, horizon: float, axis: TimeAxis) -> np.ndarray:
        return self._on_interpolants(kernels.areas_under_survival, horizon)

    def first_passages(self, threshold: float, horizon: float, axis: TimeAxis) -> np.ndarray:
        return self._on_interpolants(partial(kernels.first_passages, threshold=threshold), horizon)

    def exposure(self, y: Outcome, draws: slice, with_hazard: bool = False) -> Exposure:
        loading, exact, hazard = self.load(draws), y.exact_event, None
        if with_hazard:
            hazard = self.baseline.at_own_times(loading.of_rows(exact), y.time[exact], draws, hazard=True)
        return Exposure(*self.baseline.before_and_within(loading, y, draws), hazard)

    def _loaded_pieces(self, times: np.ndarray, with_hazard: bool) -> Iterator[_Piece]:
        """Yield blocks of rows, times and draws, with the rows' loading and the baseline's values.

        A block of rows stays in the cache, and takes little time between chances for Ctrl-C.
        """
        loading_size = max(DRAWS_A_BLOCK * (len(self.curves.link.cuts) + 1), self.baseline.n_terms)
        for draws in draw_blocks(self.curves.n_draws):
            for some_times in memory_blocks(len(times), DRAWS_A_BLOCK * self.baseline.n_terms):
                cumulative = self.baseline.evaluate(times[some_times], draws)
                hazard = self.baseline.evaluate(times[some_times], draws, hazard=True) if with_hazard else None
                for rows in memory_blocks(len(self), 8 * max(loading_size, len(cumulative))):
                    yield rows, some_times, draws, self.load(draws, rows), cumulative, hazard

    def _on_interpolants(self, kernel: Callable[..., np.ndarray], horizon: float) -> np.ndarray:
        """Return what the kernel gives for each row and draw."""
        out, ordinary = np.empty((len(self), self.curves.n_draws)), self.baseline.ordinary_rows(self.rows, self.given)
        for kind in np.unique(ordinary):  # a row's knots must not depend on the other rows
            some = self[rows := np.flatnonzero(ordinary == kind)]
            for draws in draw_blocks(self.curves.n_draws):
                interpolants = self.baseline.interpolants(horizon, draws, "ordinary" if kind else "any")
                out[rows, draws] = kernel(*some.load(draws), some.given, interpolants)
        return out


def _add_rows(
    rows: Loading,
    weights: np.ndarray,
    cumulative: np.ndarray,
    hazard: np.ndarray | None,
    first_time: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Add to scaled sums. The slow kernel `add_over_rows` is needed only at times when next to nobody survives."""
    plain, hard = np.zeros_like(sums[1:]), np.ones(len(cumulative), bool)
    starts_differ = hazard is not None and np.ptp(first_time)
    if _differ_only_in_risk(rows) and len(weights) >= _LEAST_ROWS_FOR_SERIES and not starts_differ:
        risk, since = np.ascontiguousarray(rows.risk.T), cumulative[:, 0] - (0 if rows.spent is None else rows.spent[0])
        since = np.ascontiguousarray(since.clip(min=0).T)
        plain[0] = kernels.sum_survival(risk, np.broadcast_to(weights, risk.shape), since).T
        hard = plain[0].min(axis=1) < _LEAST_SURVIVAL_BY_SERIES * weights.sum()
        if hazard is not None:
            at_risk = kernels.sum_survival(risk, weights * risk, since).T
            hard |= (at_risk < _LEAST_SURVIVAL_BY_SERIES * (weights * risk).sum(axis=1)).any(axis=1)
            plain[1, first_time[0] :] = (at_risk * hazard[:, 0])[first_time[0] :]
    elif hazard is None:
        plain[0] = kernels.sum_over_rows(*rows, weights, cumulative)
        hard = plain[0].min(axis=1) < UNDERFLOW * weights.sum()
    sums[1:, ~hard] = sums[1:, ~hard] * np.exp(-sums[0, ~hard]) + plain[:, ~hard]
    sums[0, ~hard] = 0
    if len(times := np.flatnonzero(hard)):
        own, rates = np.ascontiguousarray(sums[:, times]), None if hazard is None else hazard[times]
        kernels.add_over_rows(*rows, weights, cumulative[times], rates, np.searchsorted(times, first_time), own)
        sums[:, times] = own


def _differ_only_in_risk(rows: Loading) -> bool:
    """With risks that are far from overflow."""
    same_start = rows.spent is None or bool((rows.spent == rows.spent[0]).all())
    return rows.z.shape[1:] == (1, 1) and bool((rows.z == 1).all()) and same_start and rows.risk.max() < 1e50
