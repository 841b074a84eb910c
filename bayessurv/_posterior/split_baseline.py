"""A baseline hazard split over time, for models with time-varying coefficients.

The *cuts* divide time into *pieces*, and a row may have a different relative risk in each piece. So the baseline is
written as a sum of *terms*, one for each piece. A `Loading` holds each row's relative risk in piece k as a product
`risk` * `z`[k], whose first factor is common to all pieces. The row's hazard is the sum over pieces of that relative
risk multiplied by term k.

An argument `draws` is a slice of the posterior draws. Values of the terms are arrays (times, terms, draws).
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .._input.outcome import Outcome
from .._input.rows import Rows
from .._risk_sets.episodes import outcome_between, piece_of
from .baseline import Baseline, Interpolant, Use
from .link import Loading


@dataclass(frozen=True)
class SplitBaseline(Baseline):
    """A baseline whose term k has the hazard of the baseline `whole` in piece k, and no hazard elsewhere.

    Piece k is (cuts[k - 1], cuts[k]]. The first piece starts at zero, and the last has no end.
    """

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
            return self.whole.evaluate(times, draws, hazard) * self._piece_mask(times)
        grid = self._grid_with_cuts(times)
        return self._split_into_terms(times, grid, self.whole.evaluate(grid, draws))

    def of_draws(self, index: np.ndarray) -> Baseline:
        return SplitBaseline(self.whole.of_draws(index), self.cuts)

    def ordinary_rows(self, rows: Rows, given: np.ndarray) -> np.ndarray:
        """Return a mask of the rows whose survival falls gently enough for `interpolants` to use fewer knots.

        Row i's curve starts at the time given[i]. The unsplit baseline, `whole`, decides.
        """
        return self.whole.ordinary_rows(rows, given)

    def monitored(self, times: np.ndarray) -> np.ndarray:
        """Return the values by which convergence is checked, split into the terms.

        They are the cumulative hazard of `whole` or, for a gamma process, that process's mean.
        """
        grid = self._grid_with_cuts(times)
        return self._split_into_terms(times, grid, self.whole.monitored(grid))

    def narrowed(self, lower: np.ndarray, upper: np.ndarray) -> Baseline:
        """Return a baseline that may be quicker to evaluate, but is valid only from each lower[i] to upper[i]."""
        # The terms are differences from the values at zero and at the cuts, so `whole` must stay valid there too.
        return SplitBaseline(self.whole.narrowed(np.r_[0, self.cuts, lower], np.r_[0, self.cuts, upper]), self.cuts)

    def after_and_before(self, times: np.ndarray, draws: slice) -> tuple[np.ndarray, np.ndarray]:
        """Return the terms' cumulative hazards at sorted times, and their limits from the left."""
        grid = self._grid_with_cuts(times)
        after, before = self.whole.after_and_before(grid, draws)
        terms = self._split_into_terms(times, grid, after)
        jumps = (after - before)[np.searchsorted(grid, times)]
        return terms, terms if before is after else terms - jumps * self._piece_mask(times)

    def interpolants(self, horizon: float, draws: slice, use: Use = "any") -> Iterator[Interpolant]:
        """Yield for each draw the *knots*, which are times from 0 to `horizon`, and the terms' values (terms, knots).

        The values are cumulative hazards, and are close to linear between knots. `use` says which rows they must
        be accurate for: "any" row, or only the "ordinary" ones. "coarse" asks for a rough version.
        """
        cuts = self.cuts[self.cuts < horizon]
        at_cuts = self.whole.evaluate(cuts, draws)[:, 0].T
        # `unreached` has a one for each piece that ends at or after the horizon. In `bounds` below, those pieces end at
        # the cumulative hazard at the horizon.
        unreached = np.ones(len(self.cuts) - len(cuts) + 1)
        for (knots, (values,)), draw_at_cuts in zip(self.whole.interpolants(horizon, draws, use), at_cuts, strict=True):
            positions = np.searchsorted(knots, cuts)
            is_new = knots[positions] != cuts
            # bounds[k] is the cumulative hazard of `whole` at the start of piece k. Term k is that cumulative hazard
            # clipped to lie from bounds[k] to bounds[k + 1], less bounds[k].
            bounds = np.r_[0, draw_at_cuts, unreached * values[-1]][:, None]
            # Every cut must be a knot, since the terms bend there.
            knots = np.insert(knots, positions[is_new], cuts[is_new])
            values = np.insert(values, positions[is_new], draw_at_cuts[is_new])
            yield knots, values.clip(bounds[:-1], bounds[1:]) - bounds[:-1]

    def before_and_within(self, loading: Loading, y: Outcome, draws: slice) -> tuple[np.ndarray, np.ndarray]:
        """Return the rows' cumulative hazards before and within their censoring intervals, as two arrays (rows, draws).

        The first runs from each row's entry to the last time at which it is known to be alive. The second covers the
        censoring interval, and has only the rows whose event lies in one.

        Both are summed piece by piece from `whole.before_and_within`, because that baseline may treat censoring
        intervals in a special way, as a gamma process does.
        """
        totals = np.zeros((2, *loading.risk.shape))
        for piece, (start, end) in enumerate(pairwise([0, *self.cuts.tolist(), np.inf])):
            if len(rows := np.flatnonzero((y.entry < end) & (y.time > start))):
                # The caps of 1e300 here and 1e250 below stand in for infinity.
                with np.errstate(over="ignore"):
                    risk = np.minimum(loading.risk[rows] * loading.z[rows, piece], 1e300)
                # An episode is the part of a row's follow-up that lies in this piece.
                episodes = outcome_between(y[rows], start, end)
                piece_loading = Loading(risk, np.ones((len(rows), 1, 1)))
                before, within = self.whole.before_and_within(piece_loading, episodes, draws)
                totals[0, rows] += before
                totals[1, rows[episodes.in_interval]] += within.clip(max=1e250)
        return totals[0], totals[1, y.in_interval]

    def _piece_mask(self, times: np.ndarray) -> np.ndarray:
        """Return a mask (times, terms, 1) that is true where the time lies in the term's piece."""
        return piece_of(times, self.cuts)[:, None, None] == np.arange(self.n_terms)[:, None]

    def _grid_with_cuts(self, times: np.ndarray) -> np.ndarray:
        """Return zero, the times, and the cuts before the last of the times, sorted and without repeats."""
        return np.unique(np.r_[0, times, self.cuts[self.cuts < times.max(initial=0)]])

    def _split_into_terms(self, times: np.ndarray, grid: np.ndarray, cumulative: np.ndarray) -> np.ndarray:
        """Return each term's cumulative hazard at `times`, as an array (times, terms, draws).

        `cumulative` is the cumulative hazard of `whole` at the times in `grid`, which comes from `_grid_with_cuts`.
        With H that cumulative hazard, the term of the piece (a, b] is H(t) - H(a) within the piece, zero before it, and
        H(b) - H(a) after it.
        """
        bounds = np.searchsorted(grid, np.r_[0, self.cuts, np.inf]).clip(max=len(grid) - 1)
        terms = cumulative[np.searchsorted(grid, times)[:, None].clip(bounds[:-1], bounds[1:]), 0]
        terms -= cumulative[bounds[:-1], 0]
        return terms


def split_at_cuts(baselines: Iterable[Baseline], cuts: np.ndarray) -> tuple[Baseline, ...]:
    """Return the baselines split at the `cuts`, where time-varying effects change, or unchanged if there are none."""
    return tuple(SplitBaseline(baseline, cuts) if len(cuts) else baseline for baseline in baselines)
