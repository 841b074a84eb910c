"""A posterior as draws of any row's hazard. It is all that medians, restricted means, scores and plots know."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from .._input.rows import Rows
from .._risk_sets.training import TrainingData
from .blocks import draw_blocks, in_small_groups
from .subjects import Subjects

if TYPE_CHECKING:
    from .factorised import FactorisedCurves


class Curves(ABC):
    """Draws of the cumulative hazard and of the hazard. Each draw is one fixed function of a row and a time.

    `times` is either flat, distinct and in order, or a column with one time for each row. `draws` has a start and a
    stop. Both methods return an array (rows, times, draws), against which ``times[..., None]`` broadcasts. To change a
    fitted model's hazard, subclass `WrappedCurves` and write only these two.
    """

    @abstractmethod
    def cumulative_hazard(self, rows: Rows, times: np.ndarray, draws: slice) -> np.ndarray: ...

    @abstractmethod
    def hazard(self, rows: Rows, times: np.ndarray, draws: slice) -> np.ndarray: ...

    @property
    @abstractmethod
    def core(self) -> "FactorisedCurves":
        """The curves that the sampler gave, inside any wrappers."""

    @abstractmethod
    def around(self, core: "FactorisedCurves") -> "Curves":
        """Return the same wrappers around another core, such as a draw from the prior."""

    @abstractmethod
    def at_mean(self) -> "Curves":
        """Return the one draw that the deviance information criterion plugs in."""

    @property
    def jump_times(self) -> np.ndarray:
        """The times at which the cumulative hazard jumps in every draw."""
        return np.concatenate([baseline.unsplit.jump_times for baseline in self.core.baselines])

    @property
    def n_draws(self) -> int:
        return self.core.baselines[0].n_draws

    @property
    def n_terms(self) -> int:
        """How many numbers the core needs for one time and one draw. Blocks of work are sized by it."""
        return self.core.baselines[0].n_terms

    def subjects(self, rows: Rows, given: np.ndarray, places: np.ndarray) -> Subjects:
        """Return rows of one stratum, each alive at its time in `given`. A faster way to summarise them goes here."""
        return Subjects(self, rows, given, places)

    def by_stratum(self, rows: Rows, given: np.ndarray | None = None) -> Iterator[Subjects]:
        """Yield all the rows as subjects, a stratum at a time. Without `given` they are followed from time zero."""
        given = np.zeros(len(rows)) if given is None else given
        for places in in_small_groups(rows, given, self.n_terms * self.n_draws):
            yield self.subjects(rows if len(places) == len(rows) else rows[places], given[places], places)

    def predictive(self, rows: Rows, given: np.ndarray, times: np.ndarray, kind: str) -> np.ndarray:
        """Return the mean survival, minus its log, or the mean density over it, as an array (rows, times)."""
        distinct, order = np.unique(times, return_inverse=True)
        values = np.empty((len(rows), len(distinct)))
        for subjects in self.by_stratum(rows, given):
            if len(subjects) == len(rows):  # a copy would double the memory
                values = subjects.predictive(distinct, kind)
            else:
                values[subjects.places] = subjects.predictive(distinct, kind)
        return values if np.array_equal(distinct, times) else values[:, order]

    def mean_log_likelihood(self, data: TrainingData) -> float:
        total, blocks = 0.0, draw_blocks(self.n_draws)
        for stratum in self.by_stratum(data.rows):
            for subjects in stratum.blocks():
                y = data.y[subjects.places]
                total += sum((y.weights[:, None] * subjects.log_likelihood(y, some)).sum() for some in blocks)
        return total / self.n_draws

    def mean_and_plug_in(self, data: TrainingData) -> tuple[float, float]:
        """Return the posterior mean of the log-likelihood, and its value `at_mean`."""
        if not self.core.baselines[0].has_hazard_rate:
            raise ValueError("dic integrates a gamma process out, which it cannot do once the hazard has been changed.")
        return self.mean_log_likelihood(data), self.at_mean().mean_log_likelihood(data)


@dataclass(frozen=True)
class WrappedCurves(Curves):
    """Curves that are computed from the `inner` ones, as by adding a background hazard to them.

    A subclass is a frozen dataclass. If it has draws of its own, it must also override `around` and `at_mean`.
    """

    inner: Curves

    @property
    def core(self) -> "FactorisedCurves":
        return self.inner.core

    def around(self, core: "FactorisedCurves") -> Self:
        return replace(self, inner=self.inner.around(core))

    def at_mean(self) -> Self:
        return replace(self, inner=self.inner.at_mean())
