"""The posterior of a sum of trees, checked against one found by listing all trees, and against the prior.

The table has a column of three values and one of two, so there are three possible splits. Each test limits the depth,
so that the trees can be listed. Every tolerance is Monte Carlo error.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
import pytest
from scipy import stats
from scipy.special import gammaln, softmax
from sksurv.util import Surv

import bayessurv as bs
from bayessurv import _automatic as auto
from bayessurv._mcmc.kernels import Chain, ChainState
from bayessurv._predictor.trees.term import ForestTerm
from tests.support import oracles
from tests.support.helpers import (
    UNIT_RATE,
    assert_mean,
    assert_same_mean,
    by_chain,
    ignore_misfit_warning,
    make_data,
    training_data,
    with_bounds,
)

pytestmark = ignore_misfit_warning
CELLS = np.array(list(product([0.0, 1.0, 2.0], [0.0, 1.0])))
# Each split is a column and a cut point, with the chance of that cut point within its column.
SPLITS = [(0, 0, 1 / 2), (0, 1, 1 / 2), (1, 0, 1.0)]
CONCENTRATION = 1.5
SCALE = stats.gamma(3, scale=1 / 3)
# The hazard is high only where both columns are high.
EVENTS = np.array([1, 2, 1, 5, 0, 7])
EXPOSURES = np.array([3.0, 2.5, 2.0, 1.5, 3.0, 1.2])


class Tree(NamedTuple):
    # The prior probability, but for the choice of the splits' columns.
    prior: float
    # The number of splits on each column.
    counts: np.ndarray
    # An array (leaves, cells) that marks the cells in each leaf.
    leaves: np.ndarray


def all_trees(chances, cells=None):
    """Return every tree on some cells, if a node at depth d splits with the chance chances[d]."""
    cells = np.ones(len(CELLS), bool) if cells is None else cells
    trees = [Tree(1 - (chances[0] if chances else 0), np.zeros(2), cells[None])]
    for column, cut_point, chance in SPLITS if chances else ():
        above = CELLS[:, column] > cut_point
        for left, right in product(all_trees(chances[1:], cells & ~above), all_trees(chances[1:], cells & above)):
            counts = left.counts + right.counts + np.eye(2)[column]
            trees.append(Tree(chances[0] * chance * left.prior * right.prior, counts, np.r_[left.leaves, right.leaves]))
    return trees


def chance_of_columns(counts):
    """Return the Dirichlet prior's probability of one sequence of columns with these counts (..., columns)."""
    each = gammaln(CONCENTRATION / 2 + counts) - gammaln(CONCENTRATION / 2)
    return np.exp(each.sum(axis=-1) + gammaln(CONCENTRATION) - gammaln(CONCENTRATION + counts.sum(axis=-1)))


def set_prior(monkeypatch, chances):
    monkeypatch.setattr(auto, "SPLIT_CHANCES", (*chances, 0, 0, 0)[:4])
    monkeypatch.setattr(auto, "SPLIT_CONCENTRATION", CONCENTRATION)
    monkeypatch.setattr(auto, "TREE_SCALE", (3, 3))


def forest_of(model):
    return next(term for term in model._fitted.curves.core.link.terms if isinstance(term, ForestTerm))


def sums_by_draw(forest, of_nodes):
    """Return the sum of a quantity over each draw's nodes."""
    return np.add.reduceat(np.asarray(of_nodes, float), forest.first_node[:-1])


def splits_by_column(model):
    """Return the number of splits on each of the two columns, as an array (chains, draws, columns)."""
    forest = forest_of(model)
    counts = [sums_by_draw(forest, forest.columns == column) for column in (0, 1)]
    return np.transpose(counts).reshape(model.n_chains, -1, 2)


def test_one_tree_has_the_posterior_that_comes_from_listing_all_7204_trees(monkeypatch):
    chances = (0.7, 0.5, 0.4)
    set_prior(monkeypatch, chances)
    trees = all_trees(chances)
    assert len(trees) == 7204
    counts = np.array([tree.counts for tree in trees])
    priors = np.array([tree.prior for tree in trees]) * chance_of_columns(counts)
    assert priors.sum() == pytest.approx(1)
    # The scale is integrated out on a grid of its quantiles. The leaves are integrated out exactly.
    scales = SCALE.ppf((np.arange(400) + 0.5) / 400)
    rate = scales[:, None] ** -2.0
    shape = rate + 0.5
    log_weights, factors = np.empty((len(trees), len(scales))), np.empty((len(trees), len(scales), len(CELLS)))
    for index, tree in enumerate(trees):
        new_shape, new_rate = shape + tree.leaves @ EVENTS, rate + tree.leaves @ EXPOSURES
        log_weights[index] = (
            gammaln(new_shape) - gammaln(shape) + shape * np.log(rate) - new_shape * np.log(new_rate)
        ).sum(axis=1)
        factors[index] = new_shape / new_rate @ tree.leaves
    weights = softmax(log_weights + np.log(priors)[:, None])

    # Each cell has its events and one censored row, and the baseline hazard is fixed at one.
    cell_of_row = np.repeat(np.arange(len(CELLS)), EVENTS + 1)
    y = Surv.from_arrays(np.diff(cell_of_row, append=-1) == 0, (EXPOSURES / (EVENTS + 1))[cell_of_row])
    model = bs.PiecewiseExponentialPH(trees=1, coef_scale=[0, 0], resolution=0, n_draws=30_000, thin=4, **UNIT_RATE)
    model.set_params(random_state=0).fit(CELLS[cell_of_row], y)
    assert_mean(by_chain(model, CELLS, [0.2], "hazard")[..., 0], np.einsum("ts,tsc->c", weights, factors), what="risks")
    assert_mean(model.posterior_["tree_scale"], weights.sum(axis=0) @ scales, what="scale")
    sampled, by_tree = splits_by_column(model), weights.sum(axis=1)
    assert_mean(sampled, by_tree @ counts, what="splits")
    assert_mean(sampled.prod(axis=2), by_tree @ counts.prod(axis=1), what="splits on both columns")
    sizes = np.arange(5)
    assert_mean(sampled.sum(axis=2)[..., None] == sizes, by_tree @ (counts.sum(axis=1)[:, None] == sizes), what="sizes")


def test_a_clear_threshold_has_its_exact_chance_although_others_are_proposed(monkeypatch):
    set_prior(monkeypatch, (0.99,))
    events, exposures = np.array([1, 2, 12]), np.array([4.0, 4.0, 3.0])
    rate = SCALE.ppf((np.arange(400) + 0.5) / 400)[:, None] ** -2.0

    def evidence(leaves):
        shape, new_rate = rate + 0.5 + np.dot(leaves, events), rate + np.dot(leaves, exposures)
        logs = gammaln(shape) - gammaln(rate + 0.5) + (rate + 0.5) * np.log(rate) - shape * np.log(new_rate)
        return np.exp(logs.sum(axis=1)).mean()

    weights = [0.01 * evidence([[1, 1, 1]]), *(0.495 * evidence([[1, k, 0], [0, 1 - k, 1]]) for k in (0, 1))]
    times = [np.arange(1, n + 1) * 2 * total / (n * (n + 1)) for n, total in zip(events, exposures, strict=True)]
    y = Surv.from_arrays(np.ones(15, bool), np.concatenate(times))
    model = bs.PiecewiseExponentialPH(trees=1, coef_scale=[0], resolution=0, n_draws=10_000, **UNIT_RATE)
    forest = forest_of(model.set_params(random_state=0).fit(np.repeat([0, 1, 2], events)[:, None], y))
    assert_mean(sums_by_draw(forest, forest.cut_points).reshape(4, -1), weights[2] / sum(weights))


def test_the_running_sum_of_the_trees_stays_equal_to_the_trees_in_a_long_chain():
    """The sum is stretched whenever the scale moves with the leaves, and so is any rounding error in it."""
    model = bs.PiecewiseExponentialPH(trees=1, random_state=0)
    data = training_data(*make_data(20))
    prior = model._specification().prior.resolved(data)
    plan, state = prior.plan(data, model._runner()), ChainState(0, 100)
    blocks = [make(state) for make in plan.blocks]
    chain = Chain(state, [make(state) for make in plan.baselines], blocks, 100)
    chain.advance(100)
    for draw in range(100):
        chain.advance(100)
        (forest,) = prior._term_priors()[1].collect(blocks[1].draws(), np.empty(0)).terms
        assert np.asarray(blocks[1].term) == pytest.approx(
            forest.log_risk(data.rows, slice(draw, draw + 1))[:, 0], abs=1e-9
        )


@pytest.mark.parametrize("outcome", ["exact", "intervals", "background"])
def test_two_trees_beside_other_parameters_match_importance_sampling_over_all_pairs(monkeypatch, outcome):
    """With intervals or a background, the Poisson likelihood under which the trees are proposed is far from true."""
    chances = (0.7, 0.5)
    set_prior(monkeypatch, chances)
    rng, trees, n = np.random.default_rng(0), all_trees(chances), oracles.N
    counts = np.array([tree.counts for tree in trees])
    priors = np.array([tree.prior for tree in trees])
    joint = np.outer(priors, priors) * chance_of_columns(counts[:, None] + counts)
    pairs = np.transpose(np.divmod(rng.choice(joint.size, n, p=joint.ravel()), len(trees)))
    scale, coef = SCALE.rvs(n, random_state=rng), 0.3 * rng.standard_normal((n, 2))
    leaves = rng.gamma(2 / scale**2 + 0.5, scale**2 / 2, (2, 4, n)).transpose(2, 0, 1)
    leaf_of_cell = np.array([tree.leaves.argmax(axis=0) for tree in trees])
    factors = np.take_along_axis(leaves, leaf_of_cell[pairs], axis=2).prod(axis=1)
    hazards = rng.gamma(2, 1 / 3, (n, 1)) * factors * np.exp(coef @ CELLS.T)

    cell_of_row = np.array([0, 0, 1, 2, 2, 3, 3, 4, 5, 5, 5])
    time = np.array([2.0, 1.1, 0.9, 2.0, 1.5, 0.3, 0.5, 2.0, 0.1, 0.2, 0.4])
    event, by_row = time < 2, hazards[:, cell_of_row]
    X, y, arguments = CELLS[cell_of_row], Surv.from_arrays(event, time), {}
    if outcome == "intervals":
        lower = np.where(event, time // 1, time)
        y = with_bounds(lower, np.where(event, lower + 1, np.inf))
        log_likelihood = np.log(-np.expm1(-by_row)) @ event - by_row @ lower
    else:
        background = 0.6 if outcome == "background" else 0.0
        log_likelihood = np.log(by_row + background) @ event - by_row @ time
        if background:
            X, arguments = np.c_[X, np.full(len(X), background)], {"background": 2}
    weights = softmax(log_likelihood)

    model = bs.PiecewiseExponentialPH(trees=2, coef_scale=0.3, center=False, intervals=1, alpha0=2, alpha1=3)
    model.set_params(resolution=0, n_draws=15_000, random_state=0, **arguments).fit(X, y)
    new = np.c_[CELLS, np.zeros(len(CELLS))][:, : X.shape[1]]
    sampled_and_listed = {
        "survival": (by_chain(model, new, [1.0])[..., 0], np.exp(-hazards)),
        "rate at the centre": (model.posterior_["rates"], hazards[:, :1]),
        "scale": (model.posterior_["tree_scale"][..., None], scale[:, None]),
        "splits": (splits_by_column(model), counts[pairs].sum(axis=1)),
    }
    for name, (sampled, listed) in sampled_and_listed.items():
        assert_mean(sampled, *oracles.weighted_mean_and_error(weights, listed), name)


@pytest.mark.filterwarnings("ignore:y has no events")
def test_without_information_the_chain_has_the_forests_that_the_prior_draws():
    """This reaches the full depth, many cut points, and the splits on time."""
    X = np.c_[make_data(30)[0], np.arange(30) % 2]
    model = bs.PiecewiseExponentialPH(trees=8, coef_scale=0.1, time_varying=[0], time_cuts=[1, 2], time_scale=0.01)
    model.set_params(intervals=1, alpha0=1e6, alpha1=1e18, n_draws=4000, random_state=0)
    model.fit(X, Surv.from_arrays(np.zeros(30, bool), np.full(30, 3.0)))
    rng = np.random.default_rng(0)

    def describe(forest):
        """Return some features of each draw's trees, as an array (draws, features)."""
        is_split = forest.columns >= 0
        of_nodes = [
            is_split,
            forest.places >= 7,
            forest.columns == 0,
            forest.columns == len(forest.bins.covariates) - 1,
        ]
        sums = [sums_by_draw(forest, values) for values in [*of_nodes, forest.cut_points, np.tanh(forest.values) ** 2]]
        return np.transpose([*sums, sums[2] ** 2])

    sampled = [term for term in model._fitted.curves.core.link.terms if isinstance(term, ForestTerm)]
    for forest, prior in zip(sampled, model._fitted.prior._term_priors()[1:], strict=True):
        drawn = np.vstack([describe(prior.draw(rng).terms[0]) for _ in range(4000)])
        assert_same_mean(describe(forest).reshape(4, 4000, -1), drawn.reshape(4, 1000, -1))
    assert_mean(model.posterior_["tree_scale"], np.divide(*auto.TREE_SCALE))
    assert_mean(model.posterior_["time_tree_scale"], np.divide(*auto.TIMED_TREE_SCALE))
