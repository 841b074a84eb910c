"""Curves with a known background hazard, which is added to the inner curves' hazard in every draw.

The inner curves are then the *net* ones, and their hazard is the *excess*. With a life table, predictions are for all
causes. A column of rates says nothing of other times than each row's own, so predictions are then net, and only what
is compared with outcomes uses the curves for all causes.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._input.background import Background, RateColumn
from .._input.rows import Rows
from .._input.time_axis import TimeAxis
from .baseline import STAGES
from .curves import Curves, WrappedCurves
from .subjects import Subjects, SurvivalTable
from .tabulated import TabulatedSubjects


def with_background(net: Curves, background: Background | None) -> Curves:
    """Return the curves that a model with this `background`, or without one, predicts."""
    if background is None:
        return net
    return (NetCurvesWithRates if isinstance(background, RateColumn) else BackgroundCurves)(net, background)


@dataclass(frozen=True)
class BackgroundCurves(WrappedCurves):
    """The curves for all causes. No other wrapper may be around these."""

    background: Background

    @property
    def adds_background(self) -> bool:
        return True

    @property
    def net(self) -> Curves:
        return self.inner

    def with_net(self, net: Curves) -> Self:
        return replace(self, inner=net)

    def cumulative_hazard(self, rows: Rows, times: np.ndarray, draws: slice) -> np.ndarray:
        known = self.background.cumulative_hazard(_values(rows), times)
        return self.inner.cumulative_hazard(rows, times, draws) + known[..., None]

    def hazard(self, rows: Rows, times: np.ndarray, draws: slice) -> np.ndarray:
        return self.inner.hazard(rows, times, draws) + self.background.hazard(_values(rows), times)[..., None]

    def subjects(self, rows: Rows, given: np.ndarray, places: np.ndarray) -> Subjects:
        return _BackgroundSubjects(self, rows, given, places)


@dataclass(frozen=True)
class NetCurvesWithRates(BackgroundCurves):
    """The net curves of a model whose background is a column of rates. Only `all_causes` adds those rates."""

    @property
    def adds_background(self) -> bool:
        return False

    @property
    def all_causes(self) -> BackgroundCurves:
        return BackgroundCurves(self.inner, self.background)

    def cumulative_hazard(self, rows: Rows, times: np.ndarray, draws: slice) -> np.ndarray:
        return self.inner.cumulative_hazard(rows, times, draws)

    def hazard(self, rows: Rows, times: np.ndarray, draws: slice) -> np.ndarray:
        return self.inner.hazard(rows, times, draws)

    def subjects(self, rows: Rows, given: np.ndarray, places: np.ndarray) -> Subjects:
        return self.inner.subjects(rows, given, places)


@dataclass(frozen=True)
class _BackgroundSubjects(TabulatedSubjects):
    """Rows whose survival is the net survival multiplied by the background's, which is the same in every draw."""

    curves: BackgroundCurves

    # Every stage of a search would tabulate the earlier times again, so the search goes to the limit at once.
    stages = STAGES[-1:]

    def values(self, times: np.ndarray, draws: slice, hazard: bool = False) -> np.ndarray:
        if hazard or not len(self):
            return super().values(times, draws, hazard)
        return self.inner.values(times, draws) + self._known_since_given(times)[..., None]

    def survival_table(self, times: np.ndarray, draws: slice, with_density: bool) -> SurvivalTable:
        net = self.inner.survival_table(times, draws, with_density)
        known = np.exp(-self._known_since_given(times))[..., None]
        if with_density:
            rates = self.curves.background.hazard(_values(self.rows), times) * (times >= self.given[:, None])

        def table(rows: slice) -> list[np.ndarray]:
            tables = net(rows)
            if with_density:
                tables[1] += rates[rows, :, None] * tables[0]
            for values in tables:
                values *= known[rows]
            return tables

        return table

    def mean_survival(self, times: np.ndarray) -> np.ndarray:
        out = self.inner.mean_survival(times)
        for block in self._in_blocks(len(times)):
            out[block.places] *= np.exp(-block._known_since_given(times))
        return out

    def mean_survival_at_row_times(self, times: np.ndarray) -> np.ndarray:
        if not len(self):
            return np.empty(0)
        return self.inner.mean_survival_at_row_times(times) * np.exp(-self._known_since_given(times[:, None])[:, 0])

    def sums_over_draws(self, times: np.ndarray, with_density: bool) -> np.ndarray:
        least, survival, density = sums = self.inner.sums_over_draws(times, with_density)
        for block in self._in_blocks(len(times)):
            least[block.places] += block._known_since_given(times)
            density[block.places] += self.curves.background.hazard(_values(block.rows), times) * survival[block.places]
        return sums

    def areas(self, horizon: float, axis: TimeAxis, discount: float) -> np.ndarray:
        return self.areas_by_quadrature(horizon, axis, discount, self.curves.corners)

    def _known_since_given(self, times: np.ndarray) -> np.ndarray:
        """Return the background's cumulative hazard since `given`, as an array (rows, times)."""
        cumulative, values = self.curves.background.cumulative_hazard, _values(self.rows)
        at_given = cumulative(values, self.given[:, None]) if self.given.any() else 0
        return (cumulative(values, times) - at_given).clip(min=0)

    def _in_blocks(self, n_times: int) -> list[Self]:
        """Return the rows in blocks whose `places` are their positions here, and that can hold a few arrays by time."""
        return list(replace(self, places=np.arange(len(self))).blocks(16 * n_times))


def _values(rows: Rows) -> np.ndarray:
    assert rows.background is not None
    return rows.background
