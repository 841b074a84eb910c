"""What a model's draws of the baseline must offer, and what follows from that for all of them."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._data.outcome import Outcome
from .._data.training import TrainingData
from . import row_kernels
from .blocks import DRAWS_A_BLOCK, draw_blocks, memory_blocks
from .link import Link, Loading

Interpolant = tuple[np.ndarray, np.ndarray]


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

    @abstractmethod
    def evaluate(self, times: np.ndarray, draws: slice, hazard: bool = False) -> np.ndarray:
        """The cumulative hazard, or the hazard, at ordered times: an array (times, terms, draws)."""

    @abstractmethod
    def interpolants(self, horizon: float, draws: slice) -> Iterator[Interpolant]:
        """For each draw, knots from 0 to `horizon` and the cumulative hazard (terms, knots) at them.

        Straight lines between the knots must give a restricted mean to within 0.1%.
        """

    def monitored(self, times: np.ndarray) -> np.ndarray:
        """A cheap view of all draws, shaped as by `evaluate`, by which to judge the chains."""
        return self.evaluate(times, slice(0, self.n_draws))

    def after_and_before(self, times: np.ndarray, draws: slice) -> tuple[np.ndarray, np.ndarray]:
        """The cumulative hazard at ordered times, and just before them. Twice the same array if it cannot jump."""
        cumulative = self.evaluate(times, draws)
        return cumulative, cumulative

    def at_own_times(self, rows: Loading, times: np.ndarray, draws: slice, hazard: bool = False) -> np.ndarray:
        """Each row's cumulative hazard, or hazard, at a time of its own: an array (rows, draws)."""
        distinct, own = np.unique(times, return_inverse=True)
        return row_kernels.at_own_times(*rows, self.evaluate(distinct, draws, hazard), own)

    def log_likelihood(self, rows: Loading, y: Outcome, draws: slice) -> np.ndarray:
        """log f(t) / S(entry) for an event and log S(t) / S(entry) otherwise: an array (rows, draws)."""
        terms = -self.at_own_times(rows, y.time, draws)
        if y.entry.any():
            terms += self.at_own_times(rows, y.entry, draws)
        failed = Loading(rows.risk[y.event], rows.z[y.event])
        terms[y.event] += floored_log(self.at_own_times(failed, y.time[y.event], draws, hazard=True))
        return terms

    def mean_and_plug_in(self, link: Link, data: TrainingData) -> tuple[float, float]:
        """The posterior mean of the log-likelihood, and its value at the mean coefficients and hazard."""
        mean = plug_in = 0.0
        for block in self.row_blocks(data.X):
            X, y = data.X[block], data.y[block]
            for draws in draw_blocks(self.n_draws):
                mean += self.log_likelihood(link.load(X, draws), y, draws).sum() / self.n_draws
            only = slice(0, 1)
            plug_in += _MeanBaseline(self).log_likelihood(link.at_mean().load(X, only), y, only).sum()
        return mean, plug_in

    def row_blocks(self, X: np.ndarray) -> list[slice]:
        """Blocks of rows that can each be evaluated at their own times, for a block of draws."""
        return memory_blocks(len(X), 2 * DRAWS_A_BLOCK * self.n_terms)


@dataclass(frozen=True)
class _MeanBaseline(Baseline):
    """The pointwise posterior mean of another baseline, as a single draw."""

    source: Baseline

    def evaluate(self, times: np.ndarray, draws: slice, hazard: bool = False) -> np.ndarray:
        n_draws = self.source.n_draws
        sums = [self.source.evaluate(times, block, hazard).sum(axis=2) for block in draw_blocks(n_draws)]
        return np.sum(sums, axis=0)[:, :, None] / n_draws

    def interpolants(self, horizon: float, draws: slice) -> Iterator[Interpolant]:
        raise NotImplementedError("Only the likelihood of a mean baseline is used.")


def floored_log(density: np.ndarray) -> np.ndarray:
    """A density that underflowed counts as the smallest float, so that a score stays finite."""
    return np.log(np.maximum(density, np.finfo(float).tiny))
