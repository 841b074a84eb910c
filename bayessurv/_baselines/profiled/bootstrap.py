"""The weighted Bayesian bootstrap (Newton and Raftery, 1994; Lyddon, Holmes and Walker, 2019).

For each draw, every cluster's weights are multiplied by a standard exponential variate, and the draw is the mode of the
weighted posterior. The draws are independent, and their covariance tends to the sandwich estimate. Without the argument
`cluster`, each row is a cluster.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from ..._input.outcome import Outcome
from ..._input.rows import Rows
from ..._mcmc.runner import Job, Runner, Samples
from ..._numerics.kernels import child_seeds
from ..._numerics.vector import padded
from ..._posterior.model_prior import Draws
from ..._predictor.pilot import Pilot
from ..._risk_sets.training import TrainingData
from ..._warnings import warn
from .kernels import Bootstrap, ProfileSampler
from .prior import MakeProfile, ProfiledPrior


class SharedWeights(NamedTuple):
    """What makes the fits of several causes give a subject the same random weight in each draw."""

    seed: int
    # For each row of positive weight, the index of the row of the user's table that it comes from.
    source_rows: np.ndarray
    # Whether the user's weights differ between rows. A cause's may differ merely because some rows were split.
    is_weighted: bool


_shared: ContextVar[SharedWeights | None] = ContextVar("shared_weights", default=None)


@contextmanager
def sharing(weights: SharedWeights) -> Iterator[None]:
    """Let a fit inside the `with` block use these weights. `CompetingRisks` may call `fit` through a pipeline."""
    token = _shared.set(weights)
    try:
        yield
    finally:
        _shared.reset(token)


def shared_weights() -> SharedWeights | None:
    """Return the argument of the enclosing block of `sharing`, if there is one."""
    return _shared.get()


def rows_as_clusters(rows: Rows, y: Outcome) -> np.ndarray:
    """Return the index of each row's cluster if no column names the clusters.

    The rows are numbered in sorted order, so that their order in the table changes no draw.
    """
    if shared := shared_weights():
        return np.unique(shared.source_rows, return_inverse=True)[1]
    return np.argsort(np.lexsort([*rows.sort_keys().T, y.weights, y.event, y.entry, y.lower, y.time]))


def bootstrap(
    prior: ProfiledPrior, data: TrainingData, rows: Rows, y: Outcome, clusters: np.ndarray, runner: Runner
) -> Draws:
    """Return the draws under the resolved `prior`.

    `rows`, `y` and `clusters` describe the rows of `data` before identical ones were merged.
    """
    # The weights come scaled to the effective number of events. They are scaled up to a mean of one, but never down. In
    # a case-cohort study that would make each case a fraction of an event, which the priors would outweigh.
    y = replace(y, weights=y.weights / min(y.weights.mean(), 1))
    by_cluster = np.lexsort([y.time, clusters])
    rows, y, clusters = rows[by_cluster], y[by_cluster], clusters[by_cluster]
    make_likelihood = prior.likelihood_maker(y, rows.strata)
    resampling = _Resampling(prior, make_likelihood, replace(data, rows=rows, y=y), clusters, runner)
    positions, rates = resampling.run(make_likelihood)
    by_stratum = {}
    if data.design.has_baselines:
        if prior.is_partial:
            # The partial likelihood has no rates, so a second pass finds them, with the same weights and coefficients.
            rates = resampling.run(replace(prior, is_partial=False).likelihood_maker(y, rows.strata), positions)[1]
        parts = np.split(rates, len(data.strata), axis=1)
        by_stratum = {f"{stratum}/rates": np.ascontiguousarray(part) for stratum, part in enumerate(parts)}
    coef = np.einsum("ca,da->dc", resampling.whitening.basis, positions)
    samples = Samples([by_stratum], [{"coef": coef, "scale": np.ones(len(coef))}], {})
    return prior.collect(samples, data, runner.draw_seeds)


class _Resampling:
    """The rows of `data`, with their clusters and the random weights of all draws.

    A *position* is a vector of coefficients on the axes of `whitening`, on which the posterior with the original
    weights is nearly a standard Gaussian.
    """

    def __init__(
        self,
        prior: ProfiledPrior,
        make_likelihood: MakeProfile,
        data: TrainingData,
        clusters: np.ndarray,
        runner: Runner,
    ) -> None:
        self._data, self._clusters, self._runner = data, clusters, runner
        linear = prior.predictor.coefficients.prior
        sampler_makers = [lambda state: ProfileSampler(state, make_likelihood(), len(clusters))]
        self.whitening = linear.whiten(Pilot.of(runner, sampler_makers, [data], data.columns))
        offset = linear.offset(data.rows)
        self._offset = np.zeros(len(clusters)) if offset is None else offset
        shared = shared_weights()
        parents = np.array([shared.seed if shared else runner.seeds[0], runner.pilot_seed], np.uint64)
        seeds = child_seeds(parents, np.arange(len(runner.draw_seeds), dtype=np.uint64))
        # Both arrays have the axes (chains, draws). A "chain" is merely a thread's share of the draws.
        self._weight_seeds, self._prior_seeds = seeds.T.reshape(2, len(runner.seeds), -1).copy()

    def run(self, make_likelihood: MakeProfile, positions: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Return each draw's position and rates under this likelihood.

        If `positions` is given, there is no search, and only the rates are found.
        """
        order, n_chains = make_likelihood().order, len(self._weight_seeds)
        whitening = replace(self.whitening, design=padded(self.whitening.design[:, order]))

        def start(chain: int) -> Job[Bootstrap]:
            part = Bootstrap(
                make_likelihood(), whitening, self._offset[order], self._clusters[order], self._clusters.max() + 1,
                self._weight_seeds[chain], self._prior_seeds[chain], self._data.design.has_baselines,
                None if positions is None else np.split(positions, n_chains)[chain],
            )  # fmt: skip
            return Job(part.advance, lambda: part)

        parts = self._runner.run_jobs([partial(start, chain) for chain in range(n_chains)], self._runner.n_draws)
        if n_unfinished := sum(part.n_unfinished for part in parts):
            warn(
                f"In {n_unfinished:,} of the {self._weight_seeds.size:,} draws the search ended short of the mode. "
                "Those draws are kept, so the intervals may be too narrow. Check X for wild values and the weights for "
                "extreme ones, or lower coef_scale.",
                ConvergenceWarning,
            )
        return np.concatenate([part.positions for part in parts]), np.concatenate([part.rates for part in parts])
