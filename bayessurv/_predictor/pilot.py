"""What the terms work out their proposals on, before any chain starts. Nothing here can change the posterior."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._data.episodes import piece_of
from .._data.training import TrainingData
from .._mcmc.likelihood import Likelihood
from .._mcmc.runner import Arrays, MakeBaseline, MakeBlock, Runner


class LinearFit(NamedTuple):
    """What the first block leaves for a later one to move against: its axes that are constant over time."""

    design: np.ndarray  # (those axes, subjects or rows)
    rows: np.ndarray | slice  # each row's place along its second axis
    prior_precision: np.ndarray
    log_risk: np.ndarray  # of each row, near the mode
    n_axes: int  # of the block, among which those come first


@dataclass
class Pilot:
    """The training rows or their episodes, stratum after stratum, which the terms use in turn."""

    runner: Runner
    baselines: Sequence[MakeBaseline]
    likelihood: Likelihood
    X: np.ndarray
    # Of each row:
    events: np.ndarray  # with its weight
    stratum: np.ndarray
    subject: np.ndarray
    piece: np.ndarray
    # The linear term sets these:
    offset: np.ndarray | None = None  # each row's log risk at the prior mean, which no block's term includes
    linear: LinearFit | None = None

    @classmethod
    def of(cls, runner: Runner, baselines: Sequence[MakeBaseline], strata: list[TrainingData]) -> "Pilot":
        X = strata[0].X if len(strata) == 1 else np.vstack([rows.X for rows in strata])
        events = np.concatenate([rows.y.event * rows.y.weights for rows in strata])
        stratum = np.repeat(np.arange(len(strata)), [len(rows.y) for rows in strata])
        subjects = [np.arange(len(rows.y)) if rows.subjects is None else rows.subjects for rows in strata]
        subject = np.concatenate(subjects) + np.cumsum([0, *(own.max() + 1 for own in subjects)])[stratum]
        piece = np.concatenate([piece_of(rows.y.time, rows.cuts) for rows in strata])
        return cls(runner, baselines, runner.pilot(baselines), X, events, stratum, subject, piece)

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
