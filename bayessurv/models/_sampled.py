"""The sampler's settings, which every estimator takes."""

from abc import ABCMeta

from .._mcmc.runner import Runner
from ._arguments import Seed, check_at_least, draw_seeds, is_integer, make_generator, refuse
from ._constructor import with_arguments
from ._saved import SavedEstimator


@with_arguments
class SampledEstimator(SavedEstimator, metaclass=ABCMeta):
    n_draws: int = 1000
    n_warmup: int = 500
    n_chains: int = 4
    thin: int = 1
    n_jobs: int | None = None
    random_state: Seed = None
    verbose: int = 0

    def _make_runner(self) -> Runner:
        for name, least in (("n_draws", 1), ("n_warmup", 0), ("n_chains", 1), ("thin", 1)):
            check_at_least(self, name, least, integer=True)
        if not isinstance(self.verbose, bool):
            check_at_least(self, "verbose", 0, integer=True)
        if self.n_jobs is not None and (not is_integer(self.n_jobs) or self.n_jobs == 0):
            raise refuse("n_jobs", "None, a positive integer, or -1 for all cores", self.n_jobs)
        rng = make_generator(self.random_state)
        n_chains, n_draws = int(self.n_chains), int(self.n_draws)
        if n_chains * n_draws > 2**40:
            raise MemoryError(f"No memory for {n_chains} chains of {n_draws} draws. Lower n_draws.")
        pilot, *seeds = draw_seeds(rng, n_chains + 1).tolist()
        return Runner(
            seeds, pilot, draw_seeds(rng, n_chains * n_draws), int(self.n_warmup), n_draws, int(self.thin),
            self.n_jobs, bool(self.verbose),
        )  # fmt: skip
