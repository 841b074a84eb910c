"""The pilot: a copy of the likelihood on which the sampler's proposals are worked out, before any chain starts.

The log relative risk is a sum of terms, and a block is the part of the sampler that moves one term's parameters. Each
term uses the pilot to prepare its block. Only proposals depend on the pilot, so nothing here can change the posterior.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._input.columns import ColumnSummaries
from .._input.rows import Rows
from .._mcmc.kernels import Likelihood
from .._mcmc.runner import Arrays, MakeBaseline, MakeBlock, Runner
from .._risk_sets.episodes import piece_of
from .._risk_sets.training import TrainingData

# A score at least this large in absolute value counts as having overflowed.
_OVERFLOWED_SCORE = 1e100
# A finite difference changes no row's log risk by more than this.
_DIFFERENCE_STEP = 1e-5


class LinearFit(NamedTuple):
    """A description of the first block, for a later block whose moves also change the first block's parameters.

    An axis is one scalar parameter of a block. Only the axes whose effect is constant over time are described.
    """

    # What one unit of each constant axis adds to the log risk, as an array (constant axes, subjects or rows).
    design: np.ndarray
    # Each of the pilot's rows has this index along the second dimension of `design`.
    rows: np.ndarray | slice
    # The precision of each constant axis's normal prior.
    prior_precision: np.ndarray
    # Each row's log risk near the posterior's mode.
    log_risk: np.ndarray
    # The number of all the block's axes, among which the constant ones come first.
    n_axes: int


@dataclass(frozen=True)
class Pilot:
    """The training rows, stratum after stratum, with a likelihood that the terms use in turn.

    With time-varying effects the rows are episodes: the parts of one subject's follow-up that lie in one piece of time.
    """

    runner: Runner
    # For each stratum, a function that makes a sampler of the baseline hazard.
    baselines: Sequence[MakeBaseline]
    # The likelihood under spare baseline samplers, which belong to no chain.
    likelihood: Likelihood
    rows: Rows
    # The centre, spread and wild values of each column, in the whole table.
    columns: ColumnSummaries
    # Each row's number of events, which includes the row's weight.
    events: np.ndarray
    # The index of the training row from which each row comes, counted through all strata.
    subject: np.ndarray
    # The index of the piece of time in which each row lies.
    piece: np.ndarray
    # Each row's log risk at the coefficients' prior mean, which no block's term includes. None stands for zeros.
    offset: np.ndarray | None = None

    @classmethod
    def of(
        cls, runner: Runner, baselines: Sequence[MakeBaseline], strata: list[TrainingData], columns: ColumnSummaries
    ) -> "Pilot":
        """Return the pilot for the training data of these strata, without an `offset`."""
        joined = strata[0].rows if len(strata) == 1 else Rows.joined([stratum.rows for stratum in strata])
        events = np.concatenate([rows.y.event * rows.y.weights for rows in strata])
        subjects = [np.arange(len(rows.y)) if rows.subjects is None else rows.subjects for rows in strata]
        first_subjects = np.cumsum([0, *(indices.max() + 1 for indices in subjects)])
        subject = np.concatenate(subjects) + first_subjects[joined.strata]
        piece = np.concatenate([piece_of(rows.y.time, rows.cuts) for rows in strata])
        return cls(runner, baselines, runner.pilot(baselines), joined, columns, events, subject, piece)

    def short_chain(self, block: MakeBlock, n_draws: int) -> Arrays:
        """Return `n_draws` draws from one chain that has no other block, after as many iterations of warm-up."""
        one_chain = replace(self.runner, seeds=[self.runner.pilot_seed], thin=1, n_jobs=1, verbose=False)
        return replace(one_chain, n_warmup=n_draws, n_draws=n_draws).run(self.baselines, [block], self.offset).blocks[0]

    def score(self, log_risk: np.ndarray) -> np.ndarray:
        """Return the derivative of the log-likelihood in each row's log risk.

        A row whose score overflowed gets its number of events. Its expected events, `events` less the score, are then
        zero, so that the row counts as carrying no information.
        """
        score = self.likelihood.value_and_gradient(log_risk)[1] + self.likelihood.event_weights
        return np.where(abs(score) < _OVERFLOWED_SCORE, score, self.events)

    def fall_of_score(self, log_risk: np.ndarray, score: np.ndarray, direction: np.ndarray) -> np.ndarray:
        """Return minus the Hessian of the log-likelihood times `direction`, by a finite difference of the score.

        `score` must be the score at `log_risk`. All the arrays have an entry for each row.
        """
        step = _DIFFERENCE_STEP / max(abs(direction).max(), 1e-100)
        return (score - self.score(log_risk + step * direction)) / step
