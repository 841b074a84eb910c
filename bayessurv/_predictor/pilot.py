"""What the terms work out their proposals on, before any chain starts. Nothing here can change the posterior."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._input.columns import Columns
from .._input.rows import Rows
from .._mcmc.kernels import Likelihood
from .._mcmc.runner import Arrays, MakeBaseline, MakeBlock, Runner
from .._risk_sets.episodes import piece_of
from .._risk_sets.training import TrainingData


class LinearFit(NamedTuple):
    """What the first block leaves for a later one to move against: its axes that are constant over time."""

    design: np.ndarray  # (those axes, subjects or rows)
    rows: np.ndarray | slice  # each row's place along its second axis
    prior_precision: np.ndarray
    log_risk: np.ndarray  # of each row, near the mode
    n_axes: int  # of the block, among which those come first


@dataclass(frozen=True)
class Pilot:
    """The training rows or their episodes, stratum after stratum, which the terms use in turn."""

    runner: Runner
    baselines: Sequence[MakeBaseline]
    likelihood: Likelihood
    rows: Rows
    columns: Columns  # of the whole table
    # Of each row:
    events: np.ndarray  # with its weight
    subject: np.ndarray
    piece: np.ndarray
    offset: np.ndarray | None = None  # the log risk at the prior mean, which no block's term includes

    @classmethod
    def of(
        cls, runner: Runner, baselines: Sequence[MakeBaseline], strata: list[TrainingData], columns: Columns
    ) -> "Pilot":
        joined = strata[0].rows if len(strata) == 1 else Rows.joined([each.rows for each in strata])
        events = np.concatenate([rows.y.event * rows.y.weights for rows in strata])
        subjects = [np.arange(len(rows.y)) if rows.subjects is None else rows.subjects for rows in strata]
        subject = np.concatenate(subjects) + np.cumsum([0, *(own.max() + 1 for own in subjects)])[joined.strata]
        piece = np.concatenate([piece_of(rows.y.time, rows.cuts) for rows in strata])
        return cls(runner, baselines, runner.pilot(baselines), joined, columns, events, subject, piece)

    def short_chain(self, block: MakeBlock, n_draws: int) -> Arrays:
        """That block's draws, were it alone, after as many iterations of warm-up."""
        one = replace(self.runner, seeds=[self.runner.pilot_seed], thin=1, n_jobs=1, verbose=False)
        return replace(one, n_warmup=n_draws, n_draws=n_draws).run(self.baselines, [block], self.offset).blocks[0]

    def score(self, log_risk: np.ndarray) -> np.ndarray:
        """In each row's log risk. One that overflowed counts as saying nothing."""
        score = self.likelihood.value_and_gradient(log_risk)[1] + self.likelihood.event_weights
        return np.where(abs(score) < 1e100, score, self.events)

    def fall_of_score(self, log_risk: np.ndarray, score: np.ndarray, direction: np.ndarray) -> np.ndarray:
        """The curvature times the direction, given the `score` there."""
        step = 1e-5 / max(abs(direction).max(), 1e-100)
        return (score - self.score(log_risk + step * direction)) / step
