"""Running chains in joblib's threads, with a progress bar and a prompt stop on Ctrl-C."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from joblib import Parallel, delayed

from ..priors import Gamma
from .chain import Chain
from .progress import progress_bar
from .proportional import ProportionalChain
from .threads import count_threads
from .whitening import whiten

_SECONDS_A_CALL = 0.05  # how long a chain stays away from Python


@dataclass(frozen=True)
class Runner:
    """The settings of one fit. Its results have the draws along the first axis, chain after chain."""

    seeds: list[int]  # one for each chain
    pilot_seed: int
    draw_seeds: np.ndarray  # one for each kept draw, from which it goes on past the data
    n_warmup: int
    n_draws: int
    thin: int
    n_jobs: int | None
    verbose: bool

    def run(self, make_chain: Callable[[int], Chain]) -> dict[str, np.ndarray]:
        n_iterations = self.n_warmup + self.n_draws * self.thin
        n_threads = min(count_threads(self.n_jobs), len(self.seeds))
        stop, bar_lock = threading.Event(), threading.Lock()
        running = [threading.Lock() for _ in self.seeds]

        def run_one(seed: int, busy: threading.Lock) -> dict[str, np.ndarray]:
            with busy:
                if stop.is_set():
                    return {}
                chain = make_chain(seed)
                chain.schedule(self.n_warmup, self.thin)
                batch = 1
                while chain.iteration < n_iterations and not stop.is_set():
                    batch = min(batch, n_iterations - chain.iteration)
                    started = time.perf_counter()
                    chain.advance(batch)
                    seconds = time.perf_counter() - started
                    with bar_lock:
                        bar.update(batch)
                    batch = max(1, int(batch * min(8, _SECONDS_A_CALL / (seconds + 1e-9))))
                return chain.draws()

        with progress_bar(n_iterations * len(self.seeds), "Sampling", self.verbose) as bar:
            try:
                results = Parallel(n_jobs=n_threads, require="sharedmem", batch_size=1)(
                    delayed(run_one)(seed, busy) for seed, busy in zip(self.seeds, running, strict=True)
                )
            finally:
                # Joblib cannot end a thread, so tell the chains to stop and wait until they have.
                stop.set()
                for busy in running:
                    with busy:
                        pass
        return {name: np.concatenate([result.pop(name) for result in results]) for name in list(results[0])}

    def run_proportional(
        self, make_chain: Callable[[int], ProportionalChain], X: np.ndarray, coef_scale: np.ndarray | Gamma
    ) -> dict[str, np.ndarray]:
        """`run` with the coefficients of the columns of X, which come back under "coef"."""
        prior_sd, scale = (np.ones(X.shape[1]), coef_scale) if isinstance(coef_scale, Gamma) else (coef_scale, 1.0)
        whitening = whiten(make_chain(self.pilot_seed), X, prior_sd, scale)

        def make_whitened_chain(seed: int) -> Chain:
            chain = make_chain(seed)
            chain.use(whitening)
            return chain

        draws = self.run(make_whitened_chain)
        positions = draws.pop("position").reshape(len(self.seeds) * self.n_draws, len(whitening.mode))
        return draws | {"coef": np.einsum("da,ca->dc", positions, whitening.basis)}  # einsum avoids BLAS
