"""Draws of step-shaped hazards."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from ..._posterior.baseline import Baseline, Interpolant, Use
from .kernels import StepWalker


@dataclass(frozen=True)
class StepBaseline(Baseline):
    """Path number draw * n_terms + term has the pieces from offsets[number] up to offsets[number + 1].

    After `known_until` a path goes on under the prior that the remaining fields describe, as in `StepPrior`.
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
    last_time: float = 0.0  # the knots share the jumps expected up to it

    @classmethod
    def from_chain(cls, draws: dict[str, np.ndarray], seeds: np.ndarray, last_time: float, **prior: Any) -> Self:
        """`prior` has any of decay, trend and knots."""
        paths = np.r_[0, (draws["n_jumps"] + 1).cumsum()], draws["starts"], draws["log_levels"]
        return cls(*paths, seeds, last_time, draws["jump_rate"], draws["concentration"], last_time=last_time, **prior)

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
        """One draw, of which only each term's first level is known."""
        paths = np.arange(len(first_levels) + 1), np.zeros(len(first_levels)), log_of_levels(first_levels)
        return cls(*paths, seeds, 0.0, np.full(1, jump_rate), np.full(1, concentration), last_time=last_time, **prior)

    @property
    def n_terms(self) -> int:
        return (len(self.offsets) - 1) // self.n_draws

    def evaluate(self, times: np.ndarray, draws: slice, hazard: bool = False) -> np.ndarray:
        return StepWalker(self).evaluate(times, draws.start, draws.stop, hazard)

    def interpolants(self, horizon: float, draws: slice, use: Use = "any") -> Iterator[Interpolant]:
        walker = StepWalker(self)
        for draw in range(draws.start, draws.stop):
            jumps = [time for term in range(self.n_terms) for time in walker.jump_times(draw, term, horizon)]
            knots = np.sort([0.0, *jumps, horizon])
            yield knots, np.ascontiguousarray(walker.evaluate(knots, draw, draw + 1, False)[:, :, 0].T)

    def count_jumps(self, until: float) -> np.ndarray:
        """For each term of the first draw."""
        return np.array([len(StepWalker(self).jump_times(0, term, until)) for term in range(self.n_terms)])


def log_of_levels(levels: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore"):  # a gamma draw of tiny shape is exactly zero, and so is its hazard
        return np.log(levels)
