"""The link, which turns a row's covariates into the factors that multiply the baseline hazard.

The baseline has one or more functions of time, its *terms*. In each posterior draw, a row's hazard is its relative risk
times a weighted sum of the terms. Cox's model has one term, of weight one. If its coefficients change over time, it has
a term for each piece of time. The additive model has a relative risk of one, and weights that come from the covariates.
The relative risks and the weights together are the rows' *loading*.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._input.rows import Rows

# Incomplete rows are evaluated in one call if the result has at most this many values. Both ways then cost about alike.
_MOST_VALUES_AT_ONCE = 10_000


class Loading(NamedTuple):
    """The factors that turn the baseline's terms into the hazards of some rows, in a slice of the posterior draws.

      hazard[row, draw] = risk[row, draw] * (the sum over terms of z[row, term, draw] * baseline[term, draw])

    `risk` has the relative risks, and `z` the weights on the terms. The last axis of `z` has length one if all draws
    share the weights.

    `spent` conditions the rows on having survived to some time. spent[row, draw] is the row's cumulative hazard at that
    time, before multiplying by `risk`. It is subtracted from the weighted sum of the terms' cumulative hazards at later
    times. `spent` is None if all rows are followed from time zero.
    """

    risk: np.ndarray
    z: np.ndarray
    spent: np.ndarray | None = None

    def of_rows(self, index: np.ndarray) -> "Loading":
        """Return the loading of the selected rows without `spent`, so that they are followed from time zero."""
        return Loading(self.risk[index], self.z[index])

    def z_in(self, draw: int) -> np.ndarray:
        """Return the weights z in one draw, as a contiguous array (rows, terms)."""
        return np.ascontiguousarray(self.z[:, :, draw % self.z.shape[2]])


class Link(ABC):
    """Posterior draws of the map from a row to its `Loading`.

    A subclass is a frozen dataclass, whose fields are saved when a fitted model is pickled. It writes the methods whose
    names end in `_complete`, which may get a slice of draws that has a step. The other methods extend those to rows
    with missing values, which have different covariates in different draws.
    """

    @property
    def cuts(self) -> np.ndarray:
        """The times at which time-varying coefficients change. If there are any, each piece of time has a term."""
        return np.empty(0)

    @property
    def has_trees(self) -> bool:
        """Whether regression trees add to the log risk, so that no covariate has a single hazard ratio."""
        return False

    def level_factors(self, n_draws: int) -> np.ndarray:
        """Return the factors (terms or 1, draws) by which to multiply the baseline's draws before they are averaged.

        Trees can raise all the risks while the baseline falls to match. `at_mean` averages the trees on the log scale,
        so each draw's rise must first be handed back to its baseline. Without trees the factors are one.
        """
        return np.ones((1, n_draws))

    def load(self, rows: Rows, draws: slice) -> Loading:
        """Return the rows' relative risks and weights in a slice of consecutive draws."""
        risk, z, _ = self.load_complete(rows, draws)
        if not len(incomplete := rows.incomplete):
            return Loading(risk, z)
        # A single term always has the weight one, so its z needs no change.
        n_weights = z.shape[1] if z.shape[1] > 1 else 0

        def risks_and_weights(completed: Rows, _: np.ndarray, some_draws: slice) -> np.ndarray:
            part = self.load_complete(completed, some_draws)
            weights = np.broadcast_to(part.z[:, :n_weights], (len(completed), n_weights, part.risk.shape[1]))
            return np.concatenate([part.risk[:, None], weights], axis=1)

        values = _with_each_draws_completion(risks_and_weights, rows[incomplete], draws, 1 + n_weights)
        risk[incomplete] = values[:, 0]
        if n_weights:
            z = np.broadcast_to(z, (*z.shape[:2], risk.shape[1])).copy()
            z[incomplete] = values[:, 1:]
        return Loading(risk, z)

    def risks_at(self, rows: Rows, times: np.ndarray, draws: slice) -> np.ndarray:
        """Return the ratio of each row i's hazard to the baseline hazard at times[i], as an array (rows, draws).

        This has a meaning only under proportional hazards.
        """
        risks = self.risks_of_complete(rows, times, draws)
        if len(incomplete := rows.incomplete):

            def risks_of(completed: Rows, index: np.ndarray, some_draws: slice) -> np.ndarray:
                return self.risks_of_complete(completed, times[incomplete[index]], some_draws)[:, None]

            risks[incomplete] = _with_each_draws_completion(risks_of, rows[incomplete], draws, 1)[:, 0]
        return risks

    def risk_scores(self, rows: Rows) -> np.ndarray:
        """Return a number for each row, which is higher if its event is likely to come earlier."""
        scores = self.scores_of_complete(rows)
        if len(incomplete := rows.incomplete):
            by_completion = [*map(self.scores_of_complete, rows[incomplete].each_completed())]
            scores[incomplete] = sum(by_completion) / len(by_completion)
        return scores

    @abstractmethod
    def load_complete(self, rows: Rows, draws: slice) -> Loading:
        """Return what `load` does, from `rows.covariates` alone."""

    def risks_of_complete(self, rows: Rows, times: np.ndarray, draws: slice) -> np.ndarray:
        """Return what `risks_at` does, from `rows.covariates` alone. Time-varying coefficients need an override."""
        return self.load_complete(rows, draws).risk

    @abstractmethod
    def scores_of_complete(self, rows: Rows) -> np.ndarray:
        """Return what `risk_scores` does, from `rows.covariates` alone."""

    @abstractmethod
    def at_mean(self) -> "Link":
        """Return a link with a single draw, whose parameters are the posterior means."""

    @abstractmethod
    def of_draws(self, index: np.ndarray) -> "Link":
        """Return a link that holds only the draws with these indices."""

    def with_mean_frailty(self) -> "Link":
        """Return a link in which an unseen frailty group has the mean relative risk of all groups, in each draw.

        That is right for a quantity that is proportional to the risk, such as an expected number of recurrent events.
        """
        return self


def _with_each_draws_completion(
    evaluate: Callable[[Rows, np.ndarray, slice], np.ndarray], rows: Rows, draws: slice, width: int
) -> np.ndarray:
    """Return an array (rows, `width`, draws) for incomplete rows, in which each draw uses its own completion of them.

    `evaluate` makes such an array from completed rows, their indices in `rows`, and a slice of the draws.
    """
    assert rows.completions is not None
    slots = dict(rows.completions.slots(draws))
    out = np.empty((len(rows), width, draws.stop - draws.start))
    index = np.arange(len(rows))
    # For a few rows, a call for each slot would cost more than evaluating all the completions in all the draws at once.
    at_once = None
    if out.size <= _MOST_VALUES_AT_ONCE:
        copies = np.tile(index, len(slots))
        at_once = evaluate(rows[copies].completed(np.repeat(list(slots), len(rows))), copies, draws)
        at_once = at_once.reshape(len(slots), *out.shape)
    for number, (slot, some) in enumerate(slots.items()):
        places = slice(some.start - draws.start, some.stop - draws.start, some.step)
        out[..., places] = (
            evaluate(rows.completed(slot), index, some) if at_once is None else at_once[number, ..., places]
        )
    return out
