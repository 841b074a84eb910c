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
from .._mcmc.runner import Arrays, MakeBaseline, MakeBlock, Plan, Runner
from .._risk_sets.episodes import piece_of
from .._risk_sets.training import TrainingData

# A row's score, the derivative of the log-likelihood in its log risk, counts as overflowed from this absolute value on.
_OVERFLOWED_SCORE = 1e100
# The step of a finite difference of the score changes no row's log risk by more than this.
DIFFERENCE_STEP = 1e-5
# A search for the posterior's mode by Newton's method stops once a step's squared length, in posterior standard
# deviations, is below this.
LEAST_SQUARED_STEP = 0.1
# A row's outcome counts as certain under the model if its log risk is beyond plus or minus this, and its log-likelihood
# has become exactly linear in the log risk.
CERTAIN_LOG_RISK = 100


class LinearFit(NamedTuple):
    """The design, prior and fitted log risks of the block that holds the coefficients.

    The frailty's block needs them, because some of its moves also change the coefficients. An axis is one scalar
    parameter of a block. Only the constant axes are described: those whose effect does not change over time.
    """

    # What one unit of each constant axis adds to the log risk, as an array (constant axes, subjects). Zeros may follow
    # the last subject.
    design: np.ndarray
    # design[:, rows] has one column for each of the pilot's rows.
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

    With time-varying effects, time is cut into pieces on which the effects are constant. The rows are then episodes:
    the parts of one subject's follow-up that lie in one piece. `runner` holds the settings of the chains, and runs
    them.
    """

    runner: Runner
    # For each stratum, a function that makes a sampler of the baseline hazard.
    baselines: Sequence[MakeBaseline]
    # The likelihood as a function of the rows' log risks. It has separate baseline samplers, which belong to no chain.
    likelihood: Likelihood
    rows: Rows
    # Each column's robust mean and standard deviation, and its extreme outliers, over all strata.
    columns: ColumnSummaries
    # Each row's number of events: its weight if it ends in an event, and otherwise zero.
    events: np.ndarray
    # The index of each row's subject, which is the training row that it was cut from. The indices run on from one
    # stratum to the next.
    subject: np.ndarray
    # The index of the piece of time in which each row lies.
    piece: np.ndarray
    # Each row's log risk at the coefficients' prior mean, or None for zeros. The blocks' terms are added to it.
    offset: np.ndarray | None = None

    @classmethod
    def of(
        cls, runner: Runner, baselines: Sequence[MakeBaseline], strata: list[TrainingData], columns: ColumnSummaries
    ) -> "Pilot":
        """Return the pilot for the training data of these strata, without an `offset`."""
        joined = strata[0].rows if len(strata) == 1 else Rows.joined([stratum.rows for stratum in strata])
        events = np.concatenate([stratum.y.event * stratum.y.weights for stratum in strata])
        subjects = [np.arange(len(stratum.y)) if stratum.subjects is None else stratum.subjects for stratum in strata]
        first_subjects = np.cumsum([0, *(indices.max() + 1 for indices in subjects)])
        subject = np.concatenate(subjects) + np.repeat(first_subjects[:-1], [*map(len, subjects)])
        piece = np.concatenate([piece_of(stratum.y.time, stratum.cuts) for stratum in strata])
        return cls(runner, baselines, runner.pilot(baselines), joined, columns, events, subject, piece)

    @property
    def n_subjects(self) -> int:
        """The number of distinct training rows, before any were cut into episodes."""
        return int(self.subject.max()) + 1

    def short_chain(self, block: MakeBlock, n_draws: int) -> Arrays:
        """Return `n_draws` draws from one chain whose only block is `block`, after `n_draws` iterations of warm-up."""
        one_chain = replace(self.runner, seeds=[self.runner.pilot_seed], thin=1, n_jobs=1, verbose=False)
        plan = Plan(self.baselines, [block], self.offset)
        return replace(one_chain, n_warmup=n_draws, n_draws=n_draws).run(plan).blocks[0]

    def with_offset(self, log_risk: np.ndarray) -> np.ndarray:
        """Return the rows' whole log risks, given the part that is due to the terms."""
        return log_risk if self.offset is None else log_risk + self.offset

    def score(self, log_risk: np.ndarray) -> np.ndarray:
        """Return the derivative of the log-likelihood in each row's log risk.

        Callers take `events` less the score as a row's expected number of events. If a score overflowed, the row's
        entry of `events` is returned, so that the row has no expected events and counts as carrying no information.
        """
        # `value_and_gradient` leaves out the log-likelihood's linear part, event_weights @ log_risk.
        score = self.likelihood.value_and_gradient(log_risk)[1] + self.likelihood.event_weights
        return np.where(abs(score) < _OVERFLOWED_SCORE, score, self.events)

    def fall_of_score(self, log_risk: np.ndarray, score: np.ndarray, direction: np.ndarray) -> np.ndarray:
        """Return -H @ direction by a finite difference, where H is the log-likelihood's Hessian in the log risks.

        `score` must be the score at `log_risk`. All the arrays have an entry for each row.
        """
        step = DIFFERENCE_STEP / max(abs(direction).max(), 1e-100)
        return (score - self.score(log_risk + step * direction)) / step
