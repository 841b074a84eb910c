"""The posterior as draws of any row's hazard, which is all that medians, restricted means, scores and plots need.

The samplers produce `FactorisedCurves`, in which a row's hazard is its relative risk times a weighted sum of baseline
functions, the *terms*. A *wrapper* is a `Curves` object that holds another and changes its hazard, for example by
adding a background hazard. Wrappers may be nested, and the innermost `FactorisedCurves` are the *core*. `given` has the
time at which each row is known to be alive, on which its predictions are conditioned.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from .._input.rows import Rows
from .._input.time_axis import TimeAxis
from .._risk_sets.training import TrainingData
from .blocks import draw_blocks, in_small_groups
from .subjects import Subjects

if TYPE_CHECKING:
    from .cure import CureCurves
    from .factorised import FactorisedCurves


class Curves(ABC):
    """Posterior draws of the cumulative hazard and of the hazard. Each draw is a fixed function of a row and a time.

    `cumulative_hazard` and `hazard` take the same arguments. `times` is either a flat array of distinct sorted times,
    or a column with one time for each row. `draws` is a slice with an explicit start and stop. Both methods return an
    array (rows, times, draws), whose second axis has length one for a column of times. To change a fitted model's
    hazard, subclass `WrappedCurves` and write only those two methods. In them, ``times[..., None]`` broadcasts against
    the result for either form of `times`.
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
    def around(self, core: "Curves") -> "Curves":
        """Return these curves with their core replaced, for example by a draw from the prior, and any wrappers kept."""

    @abstractmethod
    def at_mean(self) -> "Curves":
        """Return curves with a single draw, the posterior mean, for the deviance information criterion (DIC)."""

    @abstractmethod
    def of_draws(self, index: np.ndarray) -> "Curves":
        """Return curves that hold only the draws with these indices."""

    @property
    def has_background(self) -> bool:
        """Whether the curves know a background hazard, even if only `all_causes` adds it."""
        return self.net is not self

    @property
    def adds_background(self) -> bool:
        """Whether the curves' own hazard includes a background hazard."""
        return False

    @property
    def net(self) -> "Curves":
        """These curves without any background hazard."""
        return self

    def with_net(self, net: "Curves") -> "Curves":
        """Return the curves `net`, with any background hazard that these curves have."""
        return net

    @property
    def all_causes(self) -> "Curves":
        """The curves to compare with outcomes. They differ from these only if the background is a column of rates."""
        return self

    @property
    def cure(self) -> "CureCurves | None":
        """The wrapper that holds the cured fraction, or None without one."""
        return None

    @property
    def corners(self) -> np.ndarray:
        """The times at which the covariates' effects change at once, so that the curves have sharp corners."""
        return self.core.link.cuts

    @property
    def jump_times(self) -> np.ndarray:
        """The times at which the cumulative hazard jumps in every draw or, if strata are coupled, in some draws."""
        return np.concatenate([baseline.unsplit.jump_times for baseline in self.core.baselines])

    @property
    def n_draws(self) -> int:
        return self.core.baselines[0].n_draws

    @property
    def n_terms(self) -> int:
        """The number of the core's baseline terms, by which blocks of work are sized to fit in memory."""
        return self.core.baselines[0].n_terms

    def limiting_strata(self, rows: Rows, axis: TimeAxis) -> np.ndarray:
        """Return, for each row, the code of the stratum whose follow-up its curve leaves first: usually its own."""
        return rows.strata

    def subjects(self, rows: Rows, given: np.ndarray, places: np.ndarray) -> Subjects:
        """Return rows of one stratum as `Subjects`, whose methods sum and integrate the rows' curves.

        `places` has the rows' positions among all the rows, of any stratum, that the caller is working on. Curves that
        have a faster way to compute those sums override this method, and return a subclass of `Subjects`.
        """
        return Subjects(self, rows, given, places)

    def by_block(self, rows: Rows) -> Iterator[Subjects]:
        """Yield the rows in blocks that fit in memory, each from one stratum, with curves that start at time zero."""
        for stratum in self.by_stratum(rows):
            yield from stratum.blocks()

    def by_stratum(self, rows: Rows, given: np.ndarray | None = None) -> Iterator[Subjects]:
        """Yield all the rows as `Subjects`, a stratum or part of one at a time. `given` defaults to time zero."""
        given = np.zeros(len(rows)) if given is None else given
        for positions in in_small_groups(rows, given, self.n_terms * self.n_draws):
            yield self.subjects(rows if len(positions) == len(rows) else rows[positions], given[positions], positions)

    def predictive(self, rows: Rows, given: np.ndarray, times: np.ndarray, kind: str) -> np.ndarray:
        """Return the rows' posterior predictive curves as an array (rows, times). The times may be in any order.

        With S and f the posterior means of the survival and of the density, the `kind` "survival" gives S,
        "cumulative_hazard" gives -log S, and "hazard" gives f / S.
        """
        distinct_times, time_index = np.unique(times, return_inverse=True)
        values = np.empty((len(rows), len(distinct_times)))
        for subjects in self.by_stratum(rows, given):
            if len(subjects) == len(rows):
                # Copying the result into `values` would double the memory.
                values = subjects.predictive(distinct_times, kind)
            else:
                values[subjects.places] = subjects.predictive(distinct_times, kind)
        return values if np.array_equal(distinct_times, times) else values[:, time_index]

    def mean_log_likelihood(self, data: TrainingData) -> float:
        """Return the posterior mean of the log-likelihood of the data, with each row counted by its weight."""
        total = 0.0
        blocks = draw_blocks(self.n_draws)
        for stratum in self.by_stratum(data.rows):
            for subjects in stratum.blocks():
                y = data.y[subjects.places]
                total += sum(
                    (y.weights[:, None] * subjects.observed_log_likelihood(y, draws)).sum() for draws in blocks
                )
        return total / self.n_draws

    def mean_and_plug_in(self, data: TrainingData) -> tuple[float, float]:
        """Return what the DIC needs: the posterior mean of the log-likelihood, and its value at the mean curves.

        Raise a ValueError for a wrapped gamma process. `FactorisedCurves` override this method for an unwrapped one.
        """
        if not self.core.baselines[0].has_hazard_rate:
            raise ValueError("dic integrates a gamma process out, which it cannot do once the hazard has been changed.")
        return self.mean_log_likelihood(data), self.at_mean().mean_log_likelihood(data)


@dataclass(frozen=True)
class WrappedCurves(Curves):
    """Curves that are computed from the `inner` curves, for example by adding a background hazard.

    A subclass is a frozen dataclass. If it holds posterior draws of further parameters, it must also override `around`,
    `at_mean` and `of_draws`.
    """

    inner: Curves

    @property
    def core(self) -> "FactorisedCurves":
        return self.inner.core

    @property
    def cure(self) -> "CureCurves | None":
        return self.inner.cure

    @property
    def corners(self) -> np.ndarray:
        return self.inner.corners

    @property
    def n_terms(self) -> int:
        return self.inner.n_terms

    def limiting_strata(self, rows: Rows, axis: TimeAxis) -> np.ndarray:
        return self.inner.limiting_strata(rows, axis)

    def around(self, core: Curves) -> Self:
        return replace(self, inner=self.inner.around(core))

    def at_mean(self) -> Self:
        return replace(self, inner=self.inner.at_mean())

    def of_draws(self, index: np.ndarray) -> Self:
        return replace(self, inner=self.inner.of_draws(index))
