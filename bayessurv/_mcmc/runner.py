"""Running chains in joblib's threads, with a progress bar and a prompt stop on Ctrl-C."""

import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed

from .kernels import BaselineSampler, Chain, ChainState, Likelihood, PredictorBlock
from .progress import progress_bar
from .threads import count_threads

Arrays = dict[str, np.ndarray]
MakeBaseline = Callable[[ChainState], BaselineSampler]
MakeBlock = Callable[[ChainState], PredictorBlock]

_SECONDS_A_CALL = 0.05  # how long a chain stays away from Python


class Samples(NamedTuple):
    """The draws of each baseline and of each block lie along the first axis, chain after chain."""

    baselines: list[Arrays]
    blocks: list[Arrays]
    acceptance: Arrays  # for each kind of move, each chain's share accepted after warm-up


@dataclass(frozen=True)
class Runner:
    """The settings of one fit."""

    seeds: list[int]  # one for each chain
    pilot_seed: int
    draw_seeds: np.ndarray  # one for each kept draw, from which it goes on past the data
    n_warmup: int
    n_draws: int
    thin: int
    n_jobs: int | None
    verbose: bool

    def pilot(self, baselines: Sequence[MakeBaseline]) -> Likelihood:
        """The likelihood under spare baselines, on which blocks can work out their proposals."""
        state = ChainState(self.pilot_seed, self.n_warmup)
        return Likelihood([make(state) for make in baselines])

    def run(
        self, baselines: Sequence[MakeBaseline], blocks: Sequence[MakeBlock] = (), offset: np.ndarray | None = None
    ) -> Samples:
        """Each chain makes its own parts: a baseline for each stratum, and a block for each term of the log risk."""
        n_iterations = self.n_warmup + self.n_draws * self.thin
        n_threads = min(count_threads(self.n_jobs), len(self.seeds))
        stop, bar_lock = threading.Event(), threading.Lock()
        running = [threading.Lock() for _ in self.seeds]

        def run_one(seed: int, busy: threading.Lock) -> Samples | None:
            with busy:
                if stop.is_set():
                    return None
                state = ChainState(seed, self.n_warmup)
                own_baselines, own_blocks = [make(state) for make in baselines], [make(state) for make in blocks]
                chain = Chain(state, own_baselines, own_blocks, self.thin, offset)
                batch = 1
                while state.iteration < n_iterations and not stop.is_set():
                    batch = min(batch, n_iterations - state.iteration)
                    started = time.perf_counter()
                    chain.advance(batch)
                    seconds = time.perf_counter() - started
                    with bar_lock:
                        bar.update(batch)
                    batch = max(1, int(batch * min(8, _SECONDS_A_CALL / (seconds + 1e-9))))
                return Samples(
                    [baseline.draws() for baseline in own_baselines],
                    [block.draws() for block in own_blocks],
                    {move: np.array([counts.share]) for move, counts in state.moves.items()},
                )

        with progress_bar(n_iterations * len(self.seeds), "Sampling", self.verbose) as bar:
            try:
                # Joblib refuses shared memory while the user's own `prefer="processes"` stands.
                chains = Parallel(n_jobs=n_threads, prefer="threads", require="sharedmem", batch_size=1)(
                    delayed(run_one)(seed, busy) for seed, busy in zip(self.seeds, running, strict=True)
                )
            finally:
                # Joblib cannot end a thread, so tell the chains to stop and wait until they have.
                stop.set()
                for busy in running:
                    with busy:
                        pass
        return Samples(
            [_join([chain.baselines[index] for chain in chains]) for index in range(len(baselines))],
            [_join([chain.blocks[index] for chain in chains]) for index in range(len(blocks))],
            _join([chain.acceptance for chain in chains]),
        )


def _join(chains: list[Arrays]) -> Arrays:
    """It empties its input as it goes, so that memory never holds all the draws twice."""
    return {name: np.concatenate([chain.pop(name) for chain in chains]) for name in list(chains[0])}
