"""Posterior draws of a population's survival curve, which is the weighted average of its rows' curves.

The population's hazard, cumulative hazard and restricted mean survival time ("rmst") are those of that average curve.
An argument `curves` holds the posterior draws of any row's hazard, and `axis` describes the times at which the model
can predict.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._input.rows import Rows
from .._input.time_axis import TimeAxis
from .._input.weights import split_weighted_rows
from .curve_draws import KINDS, draws_by_rows
from .curves import Curves
from .subjects import Progress, empty_sums
from .survival_times import area_draws

# The curves that a population has: "survival", "cumulative_hazard", "hazard", "rmst" and "events".
AVERAGE_KINDS = (*KINDS, "rmst", "events")


class Population(NamedTuple):
    """Distinct rows of X, the time `given` at which each is known to be alive, and the rows' positive weights."""

    rows: Rows
    given: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, rows: Rows, given: np.ndarray, weights: np.ndarray) -> "Population":
        """Return the population of the rows of positive weight, merging equal rows that have the same `given`."""
        rows, given, weights = rows[weights > 0], given[weights > 0], weights[weights > 0]
        if rows.completions:
            # The subjects that one row stands for need not share their missing values.
            copied, weights = split_weighted_rows(weights, rows.completions.index >= 0)
            rows, given = rows[copied].as_separate_subjects(), given[copied]
        representatives, index = rows.distinct(given)
        return cls(rows[representatives], given[representatives], np.bincount(index.ravel(), weights))

    def thinned(self, n_rows: int) -> "Population":
        """Return a population of at most `n_rows` rows that stands in for this one.

        A population that is small enough is returned unchanged. Otherwise `n_rows` rows are sampled systematically,
        with probabilities in proportion to their weights.
        """
        if len(self.rows) <= n_rows:
            return self
        chosen = np.searchsorted(self.weights.cumsum(), (np.arange(n_rows) + 0.5) / n_rows * self.weights.sum())
        return Population.of(self.rows[chosen], self.given[chosen], np.ones(n_rows))


def no_progress(work: int) -> None:
    """Ignore a report of progress. This is the callback for when no progress bar is shown."""


def with_mean_frailty(curves: Curves) -> Curves:
    """Return curves whose cumulative hazard, for a row of an unseen frailty group, is the mean over all groups."""
    return curves.around(replace(curves.core, link=curves.core.link.with_mean_frailty()))


def average_draws(
    curves: Curves,
    population: Population,
    times: np.ndarray,
    kind: str,
    axis: TimeAxis,
    progress: Progress = no_progress,
    discount: float = 0.0,
) -> np.ndarray:
    """Return the draws of the population's curve, as an array (times, draws). The times must be distinct and sorted.

    `kind` is one of `AVERAGE_KINDS`. Let S be the weighted mean of the rows' survival curves S_i. The cumulative hazard
    is -log S. The hazard is the weighted mean of S_i h_i divided by S, where h_i is row i's hazard. For "rmst" each
    time is a horizon, and the result is the weighted mean of the rows' areas under S_i from `given` to the horizon,
    discounted at the rate `discount`. "events" is the weighted mean of the rows' cumulative hazards.
    """
    if kind == "events":
        total = np.zeros((len(times), curves.n_draws))
        blocks = draws_by_rows(with_mean_frailty(curves), population.rows, population.given, times, "cumulative_hazard")
        for positions, cumulative in blocks:
            total += np.einsum("r,rtd->td", population.weights[positions] / population.weights.sum(), cumulative)
            progress(cumulative.size)
        return total
    if kind == "rmst":
        total = np.zeros((len(times), curves.n_draws))
        for index, horizon in enumerate(times.tolist()):
            for positions, areas in area_draws(curves, population.rows, population.given, horizon, discount, axis):
                total[index] += np.einsum("r,rd->d", population.weights[positions], areas)
                progress(areas.size)
        return total / population.weights.sum()
    # These three arrays (times, draws) are views into `sums`, which the loop fills in place. `survival` and `density`
    # are the weighted sums of S_i and of S_i h_i, both multiplied by exp(least) so that they do not underflow. `least`
    # is the lowest of the rows' cumulative hazards, or zero where no such scaling is needed.
    least, survival, density = sums = empty_sums(len(times), curves.n_draws)
    for subjects in curves.by_stratum(population.rows, population.given):
        subjects.add_over_rows(sums, times, kind == "hazard", population.weights[subjects.places], progress)
    if kind == "hazard":
        return density / survival
    cumulative = (least - np.log(survival / population.weights.sum())).clip(min=0)
    cumulative[times <= population.given.min()] = 0
    return cumulative if kind == "cumulative_hazard" else np.exp(-cumulative)
