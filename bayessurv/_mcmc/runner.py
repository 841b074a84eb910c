"""Runs Markov chains in joblib's threads, with a progress bar and a prompt stop on Ctrl-C.

A chain has a baseline sampler for each stratum's baseline hazard, or one for all strata if they depend on each other.
It has a predictor block for each term of the log relative risk. Chains cannot share these objects, so the runner is
given functions that make them.
"""

import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from joblib import Parallel, delayed

from .kernels import BaselineSampler, Chain, ChainState, Likelihood, PredictorBlock
from .progress import progress_bar
from .threads import count_threads

# Draws or acceptance rates, by name.
Arrays = dict[str, np.ndarray]
MakeBaseline = Callable[[ChainState], BaselineSampler]
MakeBlock = Callable[[ChainState], PredictorBlock]
_Result = TypeVar("_Result")

# A chain runs in batches of iterations that take about this long. Only between batches can it stop or report progress.
_SECONDS_PER_BATCH = 0.05
# A batch has at most this multiple of the previous batch's number of iterations.
_MOST_BATCH_GROWTH = 8


class Plan(NamedTuple):
    """The functions that make a chain's baseline samplers and blocks, and any fixed term of each row's log risk."""

    baselines: Sequence[MakeBaseline]
    blocks: Sequence[MakeBlock] = ()
    offset: np.ndarray | None = None


class Job(NamedTuple, Generic[_Result]):
    """The work of one thread, such as a chain. `advance` runs some more iterations, and `result` is called last."""

    advance: Callable[[int], None]
    result: Callable[[], _Result]


class Samples(NamedTuple):
    """The draws of each baseline sampler and of each block, and the acceptance rates.

    Each array of draws has the chains one after another along its first axis. `acceptance` maps the name of each move
    to its acceptance rate after warm-up in each chain.
    """

    baselines: list[Arrays]
    blocks: list[Arrays]
    acceptance: Arrays

    @classmethod
    def joined(cls, chains: list["Samples"]) -> "Samples":
        """Concatenate the chains' samples. They are emptied, so that memory never holds all the draws twice."""
        return cls(
            [*map(_join_arrays, zip(*(chain.baselines for chain in chains), strict=True))],
            [*map(_join_arrays, zip(*(chain.blocks for chain in chains), strict=True))],
            _join_arrays([chain.acceptance for chain in chains]),
        )


@dataclass(frozen=True)
class Runner:
    """The sampling settings of one fit, with the method that runs its chains.

    `seeds` has a seed for each chain. `pilot_seed` seeds the pilot: the preliminary computations that tune proposals
    before any chain starts. `draw_seeds` has a seed for each kept draw, which generates what the chain did not sample,
    such as the hazard past the end of the data. Each chain keeps `n_draws` draws, one in every `thin` iterations after
    warm-up.

    `shared_tuning` is None unless missing values were imputed. A term may then keep there what it worked out for its
    proposals from the first imputation, and reuse that for the others.
    """

    seeds: list[int]
    pilot_seed: int
    draw_seeds: np.ndarray
    n_warmup: int
    n_draws: int
    thin: int
    n_jobs: int | None
    verbose: bool
    shared_tuning: dict[str, Any] | None = None

    def pilot(self, baselines: Sequence[MakeBaseline]) -> Likelihood:
        """Return a likelihood on which blocks can tune their proposals. Its baseline samplers belong to no chain."""
        state = ChainState(self.pilot_seed, self.n_warmup)
        return Likelihood([make(state) for make in baselines])

    def run(self, plan: Plan) -> Samples:
        """Run a chain for each seed, and return all their draws."""
        return Samples.joined(self.run_each([plan] * len(self.seeds)))

    def run_each(self, plans: list[Plan]) -> list[Samples]:
        """Run a chain for each seed, with a separate plan for each, and return each chain's draws."""
        starts = [partial(self._start_chain, seed, plan) for seed, plan in zip(self.seeds, plans, strict=True)]
        return self.run_jobs(starts, self.n_warmup + self.n_draws * self.thin)

    def run_jobs(self, starts: Sequence[Callable[[], Job[_Result]]], n_iterations: int) -> list[_Result]:
        """Run `n_iterations` of each job in a thread, and return the results. Each of the `starts` makes one job."""
        n_threads = min(count_threads(self.n_jobs), len(starts))
        stop = threading.Event()
        bar_lock = threading.Lock()
        job_locks = [threading.Lock() for _ in starts]

        def run_job(start: Callable[[], Job[_Result]], busy: threading.Lock) -> _Result | None:
            """Run one job while holding the lock `busy`. Return None if told to stop."""
            with busy:
                if stop.is_set():
                    return None
                job, n_done, batch = start(), 0, 1
                while n_done < n_iterations and not stop.is_set():
                    batch = min(batch, n_iterations - n_done)
                    started = time.perf_counter()
                    job.advance(batch)
                    seconds = time.perf_counter() - started
                    n_done += batch
                    with bar_lock:
                        bar.update(batch)
                    batch = max(1, int(batch * min(_MOST_BATCH_GROWTH, _SECONDS_PER_BATCH / (seconds + 1e-9))))
                return None if stop.is_set() else job.result()

        with progress_bar(n_iterations * len(starts), "Sampling", self.verbose) as bar:
            try:
                # `prefer` overrides a user's setting of prefer="processes", under which joblib refuses shared memory.
                return Parallel(n_jobs=n_threads, prefer="threads", require="sharedmem", batch_size=1)(
                    delayed(run_job)(*job) for job in zip(starts, job_locks, strict=True)
                )
            finally:
                # Joblib cannot end a thread, so tell the jobs to stop and wait until they have.
                stop.set()
                for busy in job_locks:
                    with busy:
                        pass

    def _start_chain(self, seed: int, plan: Plan) -> Job[Samples]:
        state = ChainState(seed, self.n_warmup)
        baselines = [make(state) for make in plan.baselines]
        blocks = [make(state) for make in plan.blocks]

        def samples() -> Samples:
            shares = {move: np.array([counts.share]) for move, counts in state.moves.items()}
            return Samples([baseline.draws() for baseline in baselines], [block.draws() for block in blocks], shares)

        return Job(Chain(state, baselines, blocks, self.thin, plan.offset).advance, samples)


def _join_arrays(chains: Sequence[Arrays]) -> Arrays:
    """Concatenate the chains' arrays by name, and remove them from the input."""
    return {name: np.concatenate([chain.pop(name) for chain in chains]) for name in list(chains[0])}
