"""The prior of a sum of regression trees, which is that of Bayesian additive regression trees with gamma leaves."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from ... import _automatic as auto
from ..._input.hyperparameters import draw
from ..._mcmc.runner import Arrays, MakeBlock
from ..._posterior.parameters import Parameter
from ...priors import Gamma
from ..pilot import LinearFit, Pilot
from ..terms import TermDraws, TermPrior
from .bins import Bins
from .kernels import BIN_LIMIT, DEPTH_LIMIT, LEAF_COLUMN, ForestBlock, leaf_prior_parameters
from .layout import ForestLayout
from .term import ForestTerm, TimedForestTerm, with_pieces


@dataclass(frozen=True)
class ForestPrior(TermPrior):
    """The prior of `n_trees` trees on these `bins`. If there are `cuts` of time, the trees may split at those too.

    A node splits with a chance that falls with its depth. A split's column is drawn by probabilities that the forest
    shares, and that have a Dirichlet prior. Its cut point is uniform among all those of that column. The leaves are
    independent, and their prior gives the sum of the trees a standard deviation of about `scale` (leaf_prior.pxi).
    """

    bins: Bins
    n_trees: int
    scale: Gamma
    cuts: np.ndarray

    @property
    def n_bins(self) -> np.ndarray:
        """The number of bins in each column. Any pieces of time are the bins of a last column."""
        return np.r_[self.bins.n_bins, min(len(self.cuts) + 1, BIN_LIMIT)] if len(self.cuts) else self.bins.n_bins

    @property
    def column_shares(self) -> np.ndarray:
        """The prior chance that a split is on each column."""
        share_of_time = auto.SHARE_OF_SPLITS_ON_TIME
        return np.r_[(1 - share_of_time) * self.bins.shares, share_of_time] if len(self.cuts) else self.bins.shares

    @property
    def concentration(self) -> float:
        """The sum of the Dirichlet parameters. The smaller it is, the fewer columns the forest prefers to use."""
        return auto.SPLIT_CONCENTRATION

    @property
    def split_chances(self) -> np.ndarray:
        """The chance that a node splits, by its place in the tree. The children of k are at 2k + 1 and 2k + 2."""
        return np.repeat([*auto.SPLIT_CHANCES, 0], 2 ** np.arange(DEPTH_LIMIT + 1))

    @property
    def odds_of_twig(self) -> np.ndarray:
        """The prior odds of a split with two leaves against one leaf, for each place that can have children."""
        of_children = self.split_chances[1::2]
        of_node = self.split_chances[: len(of_children)]
        return of_node * (1 - of_children) ** 2 / (1 - of_node)

    def block_maker(self, pilot: Pilot, earlier: LinearFit | None) -> tuple[MakeBlock, LinearFit]:
        """Return a function that makes one chain's `ForestBlock`, and `earlier`, the fit of the coefficients."""
        assert earlier is not None
        bins = self.bins.indices(pilot.rows.covariates)
        if len(self.cuts):
            bins = with_pieces(bins, pilot.piece, len(self.cuts) + 1)
        layout = ForestLayout.of(pilot, bins, earlier.log_risk)
        return partial(ForestBlock, prior=self, layout=layout), earlier

    def collect(self, draws: Arrays, seeds: np.ndarray) -> TermDraws:
        """Return the term, and the draws of the scale for `posterior_`."""
        nodes = {name: draws[name] for name in ("places", "columns", "cut_points", "values")}
        nodes["first_node"] = np.r_[0, draws["n_nodes"].cumsum()]
        if len(self.cuts):
            term = TimedForestTerm(self.bins, cuts=self.cuts, **nodes)
            return TermDraws((term,), [], [Parameter("time_tree_scale", draws["scale"])])
        return TermDraws((ForestTerm(self.bins, **nodes),), [], [Parameter("tree_scale", draws["scale"])])

    def draw(self, rng: np.random.Generator) -> TermDraws:
        """Return one draw of the scale and of the trees from the prior."""
        scale = draw(self.scale, rng)
        shape, rate = leaf_prior_parameters(scale, self.n_trees)
        chances = self.split_chances
        places, is_split = [], []
        for _ in range(self.n_trees):
            reached = [0]
            # The list grows while the loop runs over it.
            for place in reached:
                is_split.append(rng.random() < chances[place])
                if is_split[-1]:
                    reached += [2 * place + 1, 2 * place + 2]
            places += reached
        probabilities = rng.dirichlet(self.concentration * self.column_shares)
        columns = rng.choice(len(probabilities), len(places), p=probabilities)
        draws = {
            "places": np.array(places, np.uint8),
            "columns": np.where(is_split, columns, LEAF_COLUMN).astype(np.intc),
            "cut_points": (rng.integers(self.n_bins[columns] - 1) * is_split).astype(np.uint8),
            "values": np.where(is_split, 0, np.log(rng.gamma(shape, 1 / rate, len(places)))),
            "n_nodes": np.array([len(places)]),
            "scale": np.array([scale]),
        }
        return self.collect(draws, seeds=np.empty(0))


def forest_priors(bins: Bins, n_trees: int, cuts: np.ndarray) -> list[ForestPrior]:
    """Return the priors of `n_trees` trees in all. If there are `cuts` of time, some trees may split at those too.

    Those trees form a second forest, with a scale of its own. So they can fade while the others stay, and only they
    need a pass over every subject in every piece of time.
    """
    n_timed = math.ceil(auto.SHARE_OF_TIMED_TREES * n_trees) if len(cuts) else 0
    forests = [
        ForestPrior(bins, n_trees - n_timed, Gamma(*auto.TREE_SCALE), np.empty(0)),
        ForestPrior(bins, n_timed, Gamma(*auto.TIMED_TREE_SCALE), cuts),
    ]
    return [forest for forest in forests if forest.n_trees]
