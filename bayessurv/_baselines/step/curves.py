"""Draws of step-shaped hazards, stored so that they can be evaluated at any time.

A path is one draw of a whole step function. It is constant on each piece, the time between two jumps, and its value
there is the piece's level. A draw has one path for each term of the hazard: one term under proportional hazards, and
several in the additive model.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from ..._numerics.ranges import select_runs
from ..._posterior.baseline import Baseline, Interpolant, Use
from .kernels import StepWalker


@dataclass(frozen=True)
class StepBaseline(Baseline):
    """The stored pieces of all paths, and the prior under which each path continues past them.

    `starts` and `log_levels` hold each piece's start time and log level, path after path. Path number
    i = draw * n_terms + term has the pieces from offsets[i] up to offsets[i + 1].

    After the time `known_until`, further jumps are drawn from the prior with the draw's entry in `seeds`, so that a
    path is the same in every call. The remaining fields describe that prior:

    - Jumps come at the rate `jump_rate` * exp(-`decay` * time). `jump_rate` has an entry for each draw.
    - `concentration` has an entry for each draw too. The larger it is, the smaller are the jumps.
    - `trend` is 1 if the hazard only rises, -1 if it only falls, and 0 if it may do either.
    - `knots` is empty, or lists times that say where jumps fall. Each gap between consecutive knots then expects an
      equal share of `jump_rate` * `last_time` jumps, and no jump falls outside the knots. `last_time` is the end of the
      follow-up.
    """

    offsets: np.ndarray
    starts: np.ndarray
    log_levels: np.ndarray
    seeds: np.ndarray
    known_until: float
    jump_rate: np.ndarray
    concentration: np.ndarray
    decay: float = 0.0
    trend: int = 0
    knots: np.ndarray = field(default_factory=lambda: np.empty(0))
    last_time: float = 0.0

    @classmethod
    def from_chain(cls, draws: dict[str, np.ndarray], seeds: np.ndarray, last_time: float, **prior: Any) -> Self:
        """Return the paths that a sampler recorded up to `last_time`. `prior` may set decay, trend and knots."""
        return cls(
            offsets=np.r_[0, (draws["n_jumps"] + 1).cumsum()],
            starts=draws["starts"],
            log_levels=draws["log_levels"],
            seeds=seeds,
            known_until=last_time,
            jump_rate=draws["jump_rate"],
            concentration=draws["concentration"],
            last_time=last_time,
            **prior,
        )

    @classmethod
    def from_prior(
        cls,
        first_levels: np.ndarray,
        seeds: np.ndarray,
        jump_rate: float,
        concentration: float,
        last_time: float,
        **prior: Any,
    ) -> Self:
        """Return one draw from the prior. It stores each term's first level, and its one seed generates all jumps."""
        return cls(
            offsets=np.arange(len(first_levels) + 1),
            starts=np.zeros(len(first_levels)),
            log_levels=log_of_levels(first_levels),
            seeds=seeds,
            known_until=0.0,
            jump_rate=np.full(1, jump_rate),
            concentration=np.full(1, concentration),
            last_time=last_time,
            **prior,
        )

    @property
    def n_terms(self) -> int:
        return (len(self.offsets) - 1) // self.n_draws

    def evaluate(self, times: np.ndarray, draws: slice, hazard: bool = False) -> np.ndarray:
        """Return the cumulative hazard, or the hazard if `hazard`, at ordered times, as (times, terms, draws)."""
        return StepWalker(self).evaluate(times, draws.start, draws.stop, hazard)

    def interpolants(self, horizon: float, draws: slice, use: Use = "any") -> Iterator[Interpolant]:
        """Yield each draw's cumulative hazard up to `horizon`, as times and an array (terms, times) of values.

        The times are zero, the jumps of all terms, and the horizon. Straight lines between them are exact, so `use`,
        which says how much accuracy the caller needs, is ignored.
        """
        walker = StepWalker(self)
        for draw in range(draws.start, draws.stop):
            jumps = [time for term in range(self.n_terms) for time in walker.jump_times(draw, term, horizon)]
            times = np.sort([0.0, *jumps, horizon])
            yield times, np.ascontiguousarray(walker.evaluate(times, draw, draw + 1, False)[:, :, 0].T)

    def of_draws(self, index: np.ndarray) -> Self:
        paths = index[:, None] * self.n_terms + np.arange(self.n_terms)
        offsets, pieces = select_runs(self.offsets, paths.ravel())
        return replace(
            self, offsets=offsets, starts=self.starts[pieces], log_levels=self.log_levels[pieces],
            seeds=self.seeds[index], jump_rate=self.jump_rate[index], concentration=self.concentration[index],
        )  # fmt: skip

    def count_jumps(self, until: float) -> np.ndarray:
        """Return the number of jumps before the time `until`, for each term of the first draw."""
        return np.array([len(StepWalker(self).jump_times(0, term, until)) for term in range(self.n_terms)])


def log_of_levels(levels: np.ndarray) -> np.ndarray:
    """Return the logs of the levels, without a warning for zeros. A gamma draw of tiny shape can be exactly zero."""
    with np.errstate(divide="ignore"):
        return np.log(levels)
