"""Sampling the posterior given each imputation, and pooling the draws.

Each imputation gets one chain, with a full warm-up and a share of the draws. The chains run in *rounds* of `n_chains`,
so that `n_jobs` works as usual. The pooled draws are in the order of the imputations.

With one chain for each imputation, chains that disagree would pass for the effect of the missing values. So a few
further chains are run on the first imputation, only to check the fit.
"""

import math
from dataclasses import replace

import numpy as np

from .._input.arguments import draw_seeds
from .._mcmc.progress import progress_bar
from .._mcmc.runner import Arrays, Runner, Samples
from .._numerics.kernels import child_seeds
from .._posterior.model_prior import Draws, ModelPrior
from .._risk_sets.training import TrainingData

# There are at least this many imputations, unless there are fewer draws.
_LEAST_IMPUTATIONS = 20
# The number of further chains on the first imputation.
CHAINS_TO_CHECK = 3
# Each of those chains has this many draws, or `n_draws` if that is fewer.
_DRAWS_TO_CHECK = 200


def divide_draws(runner: Runner) -> np.ndarray:
    """Return the index of each imputation's first draw among the pooled draws, and then the number of all draws."""
    n_chains = len(runner.seeds)
    n_rounds = min(math.ceil(_LEAST_IMPUTATIONS / n_chains), runner.n_draws)
    draws_by_round = np.diff(np.arange(n_rounds + 1) * runner.n_draws // n_rounds)
    return np.r_[0, np.repeat(draws_by_round, n_chains).cumsum()]


def sample_imputations(prior: ModelPrior, data: TrainingData, runner: Runner) -> tuple[Draws, Draws, Arrays]:
    """Return the pooled draws, those of the further chains on the first imputation, and the moves' acceptance rates.

    `prior` is resolved, and the rows of `data` carry the imputations. The rates are averaged over the rounds.
    """
    n_chains = len(runner.seeds)
    draws_by_round = np.diff(divide_draws(runner))[::n_chains].tolist()
    seeds_by_round = child_seeds(np.array(runner.seeds, np.uint64), np.arange(len(draws_by_round), dtype=np.uint64))
    runner = replace(runner, shared_tuning={})
    chains: list[Samples] = []
    with progress_bar(len(draws_by_round) * n_chains, "Sampling", runner.verbose) as bar:
        for n_draws, seeds in zip(draws_by_round, seeds_by_round.tolist(), strict=True):
            this_round = replace(runner, seeds=seeds, n_draws=n_draws, verbose=False)
            plans = [prior.plan(data.completed(len(chains) + chain), this_round) for chain in range(n_chains)]
            chains += this_round.run_each(plans)
            bar.update(n_chains)
    n_draws = min(runner.n_draws, _DRAWS_TO_CHECK)
    check_seeds = draw_seeds(np.random.default_rng(runner.seeds), CHAINS_TO_CHECK * (n_draws + 1))
    checker = replace(runner, seeds=check_seeds[:CHAINS_TO_CHECK].tolist(), n_draws=n_draws, verbose=False)
    first = data.completed(0)
    to_check = prior.collect(checker.run(prior.plan(first, checker)), first, check_seeds[CHAINS_TO_CHECK:])
    # Which moves a chain makes can depend on its imputed values, so the rates are gathered here, and not by `joined`.
    rates: Arrays = {}
    for index, chain in enumerate(chains):
        for move, share in chain.acceptance.items():
            rates.setdefault(move, np.full(len(chains), np.nan))[index] = share[0]
    acceptance = {
        move: np.ma.masked_invalid(shares.reshape(-1, n_chains)).mean(axis=0).filled(np.nan)
        for move, shares in rates.items()
    }
    samples = Samples.joined([chain._replace(acceptance={}) for chain in chains])
    return prior.collect(samples, data, runner.draw_seeds), to_check, acceptance
