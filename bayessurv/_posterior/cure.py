"""Curves with a cured fraction: a row is cured with the probability p, and otherwise has the inner curves' hazard.

With the inner cumulative hazard H, the survival is p + (1 - p) exp(-H). A row that is known to be alive at some time
has the same form of curve from then on, with its odds of cure multiplied by exp(H at that time).
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import expit, exprel, log_expit

from .._input.rows import Rows
from .._input.time_axis import TimeAxis
from .baseline import floored_log
from .blocks import draw_blocks
from .curves import Curves, WrappedCurves
from .factorised import FactorisedCurves, FactorisedSubjects
from .link import Link
from .subjects import Subjects, SurvivalTable
from .tabulated import TabulatedSubjects


@dataclass(frozen=True)
class CureCurves(WrappedCurves):
    """A mixture of the cured and the uncured, who have the `inner` curves.

    `intercepts` has each draw's log odds of cure at the centre. The `link` gives a row's odds relative to those.
    """

    inner: FactorisedCurves
    intercepts: np.ndarray
    link: Link

    @property
    def cure(self) -> Self:
        return self

    def log_odds(self, rows: Rows, draws: slice, alive_at: np.ndarray | None = None) -> np.ndarray:
        """Return the log odds of cure (rows, draws), at time zero or of rows known to be alive at `alive_at`."""
        assert rows.cure is not None
        log_odds = self.intercepts[draws] + floored_log(self.link.load(rows.cure, draws).risk)
        if alive_at is None or not alive_at.any():
            return log_odds
        return log_odds + self.inner.cumulative_hazard(rows, alive_at[:, None], draws)[:, 0]

    def cumulative_hazard(self, rows: Rows, times: np.ndarray, draws: slice) -> np.ndarray:
        return _of_mixture(self.inner.cumulative_hazard(rows, times, draws), self.log_odds(rows, draws)[:, None])

    def hazard(self, rows: Rows, times: np.ndarray, draws: slice) -> np.ndarray:
        log_odds = self.log_odds(rows, draws)[:, None] + self.inner.cumulative_hazard(rows, times, draws)
        return self.inner.hazard(rows, times, draws) * expit(-log_odds)

    def subjects(self, rows: Rows, given: np.ndarray, places: np.ndarray) -> "_CureSubjects":
        return _CureSubjects(self, rows, given, places)

    def around(self, core: Curves) -> Self:
        """Return the curves with another core. A draw from the prior is a `CureCurves`, and replaces this too."""
        return core if isinstance(core, type(self)) else super().around(core)

    def at_mean(self) -> Self:
        return replace(super().at_mean(), intercepts=self.intercepts.mean(keepdims=True), link=self.link.at_mean())

    def of_draws(self, index: np.ndarray) -> Self:
        return replace(super().of_draws(index), intercepts=self.intercepts[index], link=self.link.of_draws(index))


@dataclass(frozen=True)
class _CureSubjects(TabulatedSubjects):
    """Rows whose sums and integrals come from the quicker ones of the uncured."""

    curves: CureCurves

    def values(self, times: np.ndarray, draws: slice, hazard: bool = False) -> np.ndarray:
        if hazard:
            return super().values(times, draws, hazard)
        # On the plateau, a difference of two of the mixture's cumulative hazards would be lost to rounding error.
        uncured = Subjects(self.curves.inner, self.rows, self.given, self.places).values(times, draws)
        return _of_mixture(uncured, self._log_odds(draws)[:, None])

    def survival_table(self, times: np.ndarray, draws: slice, with_density: bool) -> SurvivalTable:
        of_uncured = self.inner.survival_table(times, draws, with_density)
        log_odds = self._log_odds(draws)[:, None]

        def table(rows: slice) -> list[np.ndarray]:
            tables, uncured = of_uncured(rows), expit(-log_odds[rows])
            for values in tables:
                values *= uncured
            tables[0] += expit(log_odds[rows])
            return tables

        return table

    def mean_survival(self, times: np.ndarray) -> np.ndarray:
        inner = self.inner
        assert isinstance(inner, FactorisedSubjects)
        out = inner.mean_survival(times, lambda rows, draws: log_expit(-self[rows]._log_odds(draws)))
        cured = sum(expit(self._log_odds(draws)).sum(axis=1) for draws in draw_blocks(self.curves.n_draws))
        out += np.reshape(cured, (-1, 1)) / self.curves.n_draws
        out[times <= self.given[:, None]] = 1
        return out.clip(max=1, out=out)

    def areas(self, horizon: float, axis: TimeAxis, discount: float) -> np.ndarray:
        log_odds = self._all_log_odds()
        spans = (horizon - self.given).clip(min=0)[:, None]
        of_cured = spans * exprel(-discount * spans)
        return expit(log_odds) * of_cured + expit(-log_odds) * self.inner.areas(horizon, axis, discount)

    def first_passages(self, thresholds: np.ndarray, horizon: float, axis: TimeAxis) -> np.ndarray:
        # This is the share of the uncured who must fail. If it is one or more, the mixture never reaches the threshold.
        failed = -np.expm1(-thresholds) / expit(-self._all_log_odds()).clip(min=1e-300)
        of_uncured = -np.log1p(-failed, out=np.full_like(failed, -np.inf), where=failed < 1)
        return np.where(failed < 1, self.inner.first_passages(of_uncured, horizon, axis), np.inf)

    def _log_odds(self, draws: slice) -> np.ndarray:
        return self.curves.log_odds(self.rows, draws, self.given)

    def _all_log_odds(self) -> np.ndarray:
        return np.hstack([self._log_odds(draws) for draws in draw_blocks(self.curves.n_draws)])


def _of_mixture(of_uncured: np.ndarray, log_odds: np.ndarray) -> np.ndarray:
    """Return the mixture's cumulative hazard, from that of the uncured and the log odds of cure."""
    uncured = expit(-log_odds)
    failed = -uncured * np.expm1(-of_uncured)
    # The first form keeps the digits of a small cumulative hazard, and the second those of a large one.
    out = -np.log1p(-failed.clip(max=0.5))
    if (is_large := failed > 0.5).any():
        log_odds = np.broadcast_to(log_odds, out.shape)[is_large]
        out[is_large] = -np.logaddexp(log_odds, -of_uncured[is_large]) - log_expit(-log_odds)
    return out
