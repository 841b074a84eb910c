"""What a model's draws of the baseline must offer, and what follows from that for all of them."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy.special import exprel

from .._input.outcome import Outcome
from .._input.rows import Rows
from .._input.time_axis import PREDICTION_REACH, TimeAxis
from .._risk_sets.training import TrainingData
from . import kernels
from .link import Link, Loading

Interpolant = tuple[np.ndarray, np.ndarray]
# What its knots must serve: any row from any time on; only `ordinary_rows`; or only to share the hazard between causes,
# for which they may be ten times as far apart.
Use = Literal["any", "ordinary", "coarse"]

# Knots are laid up to each of these multiples of the last training time in turn, so that none depends on what else was
# asked for.
STAGES = np.array([1, 4, 16, PREDICTION_REACH])


class Baseline(ABC):
    """Draws of one or more hazard terms. Each is a fixed function of time, also past the data.

    A subclass is a frozen dataclass of plain arrays: it is the fitted state that users save.
    """

    seeds: np.ndarray  # one for each draw

    @property
    def n_draws(self) -> int:
        return len(self.seeds)

    @property
    def n_terms(self) -> int:
        return 1

    @property
    def has_hazard_rate(self) -> bool:
        return True

    @property
    def unsplit(self) -> "Baseline":
        """The baseline as it was sampled, before any split into pieces of time."""
        return self

    @property
    def jump_times(self) -> np.ndarray:
        """The times at which the cumulative hazard jumps in every draw."""
        return np.empty(0)

    @property
    def largest_tie(self) -> int:
        """The most training events that one of its jumps explains."""
        return 0

    @abstractmethod
    def evaluate(self, times: np.ndarray, draws: slice, hazard: bool = False) -> np.ndarray:
        """The cumulative hazard, or the hazard, at ordered times: an array (times, terms, draws)."""

    @abstractmethod
    def interpolants(self, horizon: float, draws: slice, use: Use = "any") -> Iterator[Interpolant]:
        """For each draw, knots from 0 to `horizon` and the cumulative hazard (terms, knots) at them.

        Straight lines between the knots must give a restricted mean to within 0.1%. A jump's time comes twice.
        """

    def ordinary_rows(self, rows: Rows, given: np.ndarray) -> np.ndarray:
        """Which of these rows, each alive at its time, can make do with fewer knots."""
        return np.zeros(len(rows), bool)

    def monitored(self, times: np.ndarray) -> np.ndarray:
        """A cheap view of all draws, shaped as by `evaluate`, by which to judge the chains."""
        return self.evaluate(times, slice(0, self.n_draws))

    def narrowed(self, lower: np.ndarray, upper: np.ndarray) -> "Baseline":
        """For a search: one that `evaluate`s to the same between each pair of these times, and costs less if it can."""
        return self

    def after_and_before(self, times: np.ndarray, draws: slice) -> tuple[np.ndarray, np.ndarray]:
        """The cumulative hazard at ordered times, and just before them. Twice the same array if it cannot jump."""
        cumulative = self.evaluate(times, draws)
        return cumulative, cumulative

    def at_own_times(self, rows: Loading, times: np.ndarray, draws: slice, hazard: bool = False) -> np.ndarray:
        """Each row's cumulative hazard, or hazard, at a time of its own: an array (rows, draws)."""
        distinct, own = np.unique(times, return_inverse=True)
        return kernels.at_own_times(*rows, self.evaluate(distinct, draws, hazard), own)

    def before_and_within(self, rows: Loading, y: Outcome, draws: slice) -> tuple[np.ndarray, np.ndarray]:
        """Each row's cumulative hazard from its entry to its lower bound, and that in each interval there is."""
        survived, inside = self._between(rows, y.entry, y.lower, draws), y.in_interval
        if not inside.any():
            return survived, survived[:0]
        return survived, self._between(rows.of_rows(inside), y.lower[inside], y.time[inside], draws)

    def resolution_of_scores(self, axis: TimeAxis, of_all_strata: list[Any]) -> float:
        """Return the length of the interval by which a recorded event is scored."""
        return axis.resolution

    def _between(self, rows: Loading, start: np.ndarray, stop: np.ndarray, draws: slice) -> np.ndarray:
        if start.any():  # a row's risk multiplies last, since it may be huge
            rows = rows._replace(spent=self.at_own_times(Loading(np.ones_like(rows.risk), rows.z), start, draws))
        return self.at_own_times(rows, stop, draws)

    def integrated_out(self, link: Link, data: TrainingData) -> tuple[float, float]:
        """Return `Curves.mean_and_plug_in` with the paths integrated out. A baseline without a hazard rate must."""
        raise NotImplementedError


@dataclass(frozen=True)
class MeanBaseline(Baseline):
    """The pointwise mean of some blocks of another baseline's draws, as a single draw."""

    source: Baseline
    blocks: list[slice]
    factors: np.ndarray  # on each of the source's draws

    n_draws = 1

    @property
    def n_terms(self) -> int:
        return self.source.n_terms

    def evaluate(self, times: np.ndarray, draws: slice, hazard: bool = False) -> np.ndarray:
        total = sum(
            (self.source.evaluate(times, some, hazard) * self.factors[some]).sum(axis=2) for some in self.blocks
        )
        return np.asarray(total)[:, :, None] / sum(some.stop - some.start for some in self.blocks)

    def interpolants(self, horizon: float, draws: slice, use: Use = "any") -> Iterator[Interpolant]:
        raise NotImplementedError("A mean baseline serves likelihoods and checks, not predictions.")


def log_failure(hazard: np.ndarray, y: Outcome) -> np.ndarray:
    """From the cumulative hazard (rows, draws) in each row's interval. A rounded time's is per unit of time."""
    return floored_log(-np.expm1(-hazard)) - np.log(np.where(y.resolution > 0, y.resolution, 1))[:, None]


def lived_through(hazard: np.ndarray) -> np.ndarray:
    """A row that fails within the cumulative hazard x goes through only 1 - x / (e^x - 1) of it, on average."""
    return 1 - 1 / exprel(hazard)


def floored_log(density: np.ndarray) -> np.ndarray:
    """A density that underflowed counts as the smallest float, so that a score stays finite."""
    return np.log(np.maximum(density, np.finfo(float).tiny))
