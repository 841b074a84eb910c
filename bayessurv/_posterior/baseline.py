"""The interface of a fitted baseline hazard, and the calculations that all models' baselines share.

A baseline holds posterior draws of one or more functions of time, its *terms*. Cox's model has one term, or one for
each piece of time if its coefficients change over time. The additive model has one term for the intercept and further
terms for the covariates. A `Loading` (link.py) holds the factors that turn the terms into some rows' hazards: each
row's relative risk, and its weight z on each term. The hazard is the relative risk multiplied by the weighted sum of
the terms. An argument `draws` is a slice of the posterior draws.
"""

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

# A piecewise linear approximation to one draw's cumulative hazard. It is a pair: the *knots*, which are the times at
# which the straight lines meet, and the values (terms, knots) at the knots.
Interpolant = tuple[np.ndarray, np.ndarray]
# The purpose of an interpolant, which decides how close its knots must be. With "any", it must be accurate for any row
# from any starting time. With "ordinary", it need be accurate only for the rows that `Baseline.ordinary_rows` marks.
# With "coarse", it serves only to divide failures between competing causes, and the knots may be ten times as far
# apart.
Use = Literal["any", "ordinary", "coarse"]

# Quantiles and cumulative incidences are computed in stages, each with an interpolant that reaches further than the
# last. The stages end at these multiples of the last training time. The ends are fixed, so that the answer at one time
# does not depend on which other times were asked for.
STAGES = np.array([1, 4, 16, PREDICTION_REACH])


class Baseline(ABC):
    """Posterior draws of the baseline's terms. Each draw is a fixed function of time, even past the follow-up.

    A subclass is a frozen dataclass of plain arrays, because its fields are saved when a fitted model is pickled.
    """

    # One seed for each draw generates the part of the function that was not sampled, such as the part past the data.
    seeds: np.ndarray

    @property
    def n_draws(self) -> int:
        return len(self.seeds)

    @property
    def n_terms(self) -> int:
        return 1

    @property
    def has_hazard_rate(self) -> bool:
        """False for a gamma process, whose cumulative hazard rises only by jumps."""
        return True

    @property
    def unsplit(self) -> "Baseline":
        """The baseline as it was sampled, before any split into a term for each piece of time."""
        return self

    @property
    def jump_times(self) -> np.ndarray:
        """The times at which the cumulative hazard jumps in every draw or, if strata are coupled, in some draws."""
        return np.empty(0)

    @property
    def largest_tie(self) -> int:
        """The largest number of training events tied at one of the `jump_times`, or zero if there are no jumps."""
        return 0

    @abstractmethod
    def evaluate(self, times: np.ndarray, draws: slice, hazard: bool = False) -> np.ndarray:
        """Return the cumulative hazard, or the hazard, at sorted times, as an array (times, terms, draws)."""

    @abstractmethod
    def interpolants(self, horizon: float, draws: slice, use: Use = "any") -> Iterator[Interpolant]:
        """Yield for each draw the knots from 0 to `horizon`, and the cumulative hazard (terms, knots) at the knots.

        Unless `use` is "coarse", straight lines between the knots must give a restricted mean survival time to within
        0.1%. The time of a jump appears twice, for the values before and after the jump.
        """

    @abstractmethod
    def of_draws(self, index: np.ndarray) -> "Baseline":
        """Return a baseline that holds only the draws with these indices."""

    def ordinary_rows(self, rows: Rows, given: np.ndarray) -> np.ndarray:
        """Return a mask of the rows for which the fewer knots of `use="ordinary"` are accurate enough.

        Row i is known to be alive at the time given[i], from which its curve starts. By default no row is marked. A
        gamma process marks the rows that start at the earliest training entry and are no riskier than the riskiest
        training row.
        """
        return np.zeros(len(rows), bool)

    def monitored(self, times: np.ndarray) -> np.ndarray:
        """Return the values on which the chains' convergence is checked, as an array (times, terms, all draws).

        The default is the cumulative hazard. A subclass may return a quantity that is cheaper to compute.
        """
        return self.evaluate(times, slice(0, self.n_draws))

    def narrowed(self, lower: np.ndarray, upper: np.ndarray) -> "Baseline":
        """Return a baseline that may be quicker to evaluate repeatedly, as the search for a median does.

        The result has to agree with this baseline only at times in one of the ranges from lower[i] to upper[i].
        """
        return self

    def after_and_before(self, times: np.ndarray, draws: slice) -> tuple[np.ndarray, np.ndarray]:
        """Return the cumulative hazard at sorted times, and its limit from the left, as arrays (times, terms, draws).

        A baseline that cannot jump returns the same array object twice.
        """
        cumulative = self.evaluate(times, draws)
        return cumulative, cumulative

    def at_row_times(self, loading: Loading, times: np.ndarray, draws: slice, hazard: bool = False) -> np.ndarray:
        """Return the cumulative hazard, or the hazard, of each row i at times[i], as an array (rows, draws)."""
        distinct_times, time_index = np.unique(times, return_inverse=True)
        return kernels.at_row_times(*loading, self.evaluate(distinct_times, draws, hazard), time_index)

    def before_and_within(self, loading: Loading, y: Outcome, draws: slice) -> tuple[np.ndarray, np.ndarray]:
        """Return the rows' cumulative hazards before and within their censoring intervals, as two arrays (rows, draws).

        The first runs from each row's entry to `y.lower`, the last time at which the row is known to be alive. The
        second runs from `y.lower` to `y.time`, and has only the rows whose event lies in a censoring interval.
        """
        before = self._cumulative_between(loading, y.entry, y.lower, draws)
        in_interval = y.in_interval
        if not in_interval.any():
            return before, before[:0]
        lower, upper = y.lower[in_interval], y.time[in_interval]
        return before, self._cumulative_between(loading.of_rows(in_interval), lower, upper, draws)

    def resolution_of_scores(self, axis: TimeAxis, stratum_baselines: list[Any]) -> float:
        """Return the width w for which a predictive likelihood treats an event recorded at t as one in (t - w, t].

        The default is the unit to which the fit took times to be rounded, which is zero for exact times. A gamma
        process instead computes w from the training times, which it finds in `stratum_baselines`, the baselines of all
        strata.
        """
        return axis.resolution

    def _cumulative_between(self, loading: Loading, start: np.ndarray, stop: np.ndarray, draws: slice) -> np.ndarray:
        """Return the cumulative hazard of each row i from start[i] to stop[i], as an array (rows, draws)."""
        if start.any():
            # A relative risk may be huge, so the baseline's rise from `start` to `stop` is computed before multiplying
            # by the risk. The loading's field `spent` holds the value to subtract.
            with_unit_risk = Loading(np.ones_like(loading.risk), loading.z)
            loading = loading._replace(spent=self.at_row_times(with_unit_risk, start, draws))
        return self.at_row_times(loading, stop, draws)

    def integrated_out(self, link: Link, data: TrainingData) -> tuple[float, float]:
        """Return the posterior mean of the log-likelihood, and its value at the parameters' posterior means.

        The deviance information criterion is computed from these two numbers. The random cumulative hazard is
        integrated out of the likelihood, and `link` gives the relative risks of the rows of `data`. A baseline without
        a hazard rate must override this method, and no other baseline needs it.
        """
        raise NotImplementedError


@dataclass(frozen=True)
class MeanBaseline(Baseline):
    """A baseline with a single draw: the pointwise mean of selected draws of the baseline `source`.

    `blocks` has the slices of draws that are averaged. `factors` has a number for each draw of `source`, by which that
    draw is multiplied first. It may be an array (terms, draws).
    """

    source: Baseline
    blocks: list[slice]
    factors: np.ndarray

    n_draws = 1

    @property
    def n_terms(self) -> int:
        return self.source.n_terms

    def evaluate(self, times: np.ndarray, draws: slice, hazard: bool = False) -> np.ndarray:
        total = sum(
            (self.source.evaluate(times, block, hazard) * self.factors[..., block]).sum(axis=2) for block in self.blocks
        )
        return np.asarray(total)[:, :, None] / sum(block.stop - block.start for block in self.blocks)

    def interpolants(self, horizon: float, draws: slice, use: Use = "any") -> Iterator[Interpolant]:
        raise NotImplementedError("A mean baseline serves likelihoods and checks, not predictions.")

    def of_draws(self, index: np.ndarray) -> Baseline:
        raise NotImplementedError("A mean baseline has a single draw.")


def log_failure(cumulative_hazard: np.ndarray, y: Outcome) -> np.ndarray:
    """Return the log probability of failing in a censoring interval, given survival to its start: (rows, draws).

    `cumulative_hazard` is the rise of the cumulative hazard over each row's censoring interval. If that interval comes
    from a rounded time, the probability is divided by the unit of rounding, which puts it on the scale of a density.
    """
    return floored_log(-np.expm1(-cumulative_hazard)) - np.log(np.where(y.resolution > 0, y.resolution, 1))[:, None]


def mean_hazard_until_failure(cumulative_hazard: np.ndarray) -> np.ndarray:
    """Return the mean cumulative hazard that a row accrues in a span of time, given that it fails within the span.

    If the cumulative hazard of the whole span is x, this is 1 - x / (e^x - 1), the mean of an Exp(1) variable given
    that it is below x.
    """
    return 1 - 1 / exprel(cumulative_hazard)


def floored_log(density: np.ndarray) -> np.ndarray:
    """Return log(density), kept finite by raising a density that underflowed to the smallest normal float."""
    return np.log(np.maximum(density, np.finfo(float).tiny))
