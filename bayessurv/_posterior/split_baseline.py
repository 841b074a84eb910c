"""A baseline cut into a term for each piece of time, so that a row can have another risk in each."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .._input.outcome import Outcome
from .._input.rows import Rows
from .._risk_sets.episodes import between, piece_of
from .baseline import Baseline, Interpolant, Use
from .link import Loading


@dataclass(frozen=True)
class SplitBaseline(Baseline):
    """Term k is the hazard of the `whole` between cuts k - 1 and k, and zero elsewhere."""

    whole: Baseline
    cuts: np.ndarray

    @property
    def n_draws(self) -> int:
        return self.whole.n_draws

    @property
    def n_terms(self) -> int:
        return len(self.cuts) + 1

    @property
    def has_hazard_rate(self) -> bool:
        return self.whole.has_hazard_rate

    @property
    def unsplit(self) -> Baseline:
        return self.whole

    def evaluate(self, times: np.ndarray, draws: slice, hazard: bool = False) -> np.ndarray:
        if hazard:
            return self.whole.evaluate(times, draws, hazard) * self._in_piece(times)
        wanted = self._with_cuts(times)
        return self._split(times, wanted, self.whole.evaluate(wanted, draws))

    def ordinary_rows(self, rows: Rows, given: np.ndarray) -> np.ndarray:
        return self.whole.ordinary_rows(rows, given)

    def monitored(self, times: np.ndarray) -> np.ndarray:
        wanted = self._with_cuts(times)
        return self._split(times, wanted, self.whole.monitored(wanted))

    def narrowed(self, lower: np.ndarray, upper: np.ndarray) -> Baseline:
        return SplitBaseline(self.whole.narrowed(np.r_[0, self.cuts, lower], np.r_[0, self.cuts, upper]), self.cuts)

    def after_and_before(self, times: np.ndarray, draws: slice) -> tuple[np.ndarray, np.ndarray]:
        wanted = self._with_cuts(times)
        after, before = self.whole.after_and_before(wanted, draws)
        terms, jumps = self._split(times, wanted, after), (after - before)[np.searchsorted(wanted, times)]
        return terms, terms if before is after else terms - jumps * self._in_piece(times)

    def interpolants(self, horizon: float, draws: slice, use: Use = "any") -> Iterator[Interpolant]:
        cuts = self.cuts[self.cuts < horizon]
        at_cuts, unreached = self.whole.evaluate(cuts, draws)[:, 0].T, np.ones(len(self.cuts) - len(cuts) + 1)
        for (knots, (values,)), own in zip(self.whole.interpolants(horizon, draws, use), at_cuts, strict=True):
            places = np.searchsorted(knots, cuts)
            new, bounds = knots[places] != cuts, np.r_[0, own, unreached * values[-1]][:, None]
            knots, values = np.insert(knots, places[new], cuts[new]), np.insert(values, places[new], own[new])
            yield knots, values.clip(bounds[:-1], bounds[1:]) - bounds[:-1]

    def before_and_within(self, rows: Loading, y: Outcome, draws: slice) -> tuple[np.ndarray, np.ndarray]:
        """Piece by piece, since the whole may have its own way with intervals."""
        totals = np.zeros((2, *rows.risk.shape))
        for piece, (start, end) in enumerate(pairwise([0, *self.cuts.tolist(), np.inf])):
            if len(some := np.flatnonzero((y.entry < end) & (y.time > start))):
                with np.errstate(over="ignore"):
                    risk = np.minimum(rows.risk[some] * rows.z[some, piece], 1e300)
                episodes = between(y[some], start, end)
                loading = Loading(risk, np.ones((len(some), 1, 1)))
                before, within = self.whole.before_and_within(loading, episodes, draws)
                totals[0, some] += before
                totals[1, some[episodes.in_interval]] += within.clip(max=1e250)
        return totals[0], totals[1, y.in_interval]

    def _in_piece(self, times: np.ndarray) -> np.ndarray:
        return piece_of(times, self.cuts)[:, None, None] == np.arange(self.n_terms)[:, None]

    def _with_cuts(self, times: np.ndarray) -> np.ndarray:
        return np.unique(np.r_[0, times, self.cuts[self.cuts < times.max(initial=0)]])

    def _split(self, times: np.ndarray, wanted: np.ndarray, values: np.ndarray) -> np.ndarray:
        """From the whole's cumulative hazard at the `wanted` times."""
        bounds = np.searchsorted(wanted, np.r_[0, self.cuts, np.inf]).clip(max=len(wanted) - 1)
        terms = values[np.searchsorted(wanted, times)[:, None].clip(bounds[:-1], bounds[1:]), 0]
        terms -= values[bounds[:-1], 0]
        return terms
