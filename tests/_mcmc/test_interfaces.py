"""Tests of the two interfaces that a Markov chain is built from.

A baseline sampler updates one stratum's baseline hazard. A predictor block updates one term of the rows' log relative
risks. The tests cover several of each in one chain, rows with weights, and subclasses that lack a required method.
"""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import softmax

import bayessurv as bs
from bayessurv._baselines.prior import BaselinePrior
from bayessurv._baselines.shot.kernels import ShockPrior
from bayessurv._baselines.wear.curves import WearBaseline
from bayessurv._input.rows import Rows
from bayessurv._mcmc.kernels import BaselineSampler, Chain, ChainState, Likelihood, PredictorBlock
from bayessurv._mcmc.runner import Plan
from bayessurv._predictor.linear.prior import LinearPrior
from bayessurv._predictor.linear.term import LinearTerm
from bayessurv._predictor.pilot import Pilot
from bayessurv._predictor.proportional_link import ProportionalLink
from bayessurv._risk_sets.at_risk import RiskSets
from bayessurv.models._proportional import ProportionalModel
from tests.support.helpers import (
    GAMMA_PROCESSES,
    assert_mean,
    baseline_prior,
    given_priors,
    make_data,
    training_data,
)


def correlated_data(n, seed, unit=1.0, decimals=None, weights=None):
    """Return training data with two correlated covariates, and with the times multiplied by `unit`."""
    X, y = make_data(n, seed=seed, decimals=decimals)
    y["time"] *= unit
    # The correlation makes the coefficients depend on each other, even when separate blocks move them.
    correlated = X @ [[1, 0.8], [0, 0.6]]
    return training_data(correlated, y, weights)


def sampler_maker(model, data):
    """Return a function that makes the model's baseline sampler from a chain's state."""
    return baseline_prior(model, data).sampler_maker(data)


@pytest.mark.parametrize(
    ("model", "most_weight"),
    [
        (bs.JumpHazard(mu=1e-9, alpha=3, alpha0=2, beta0=3), 3),
        (bs.ShotNoiseHazard(a=1e-9, p=2, q=3), 3),
        (bs.PiecewiseExponentialPH(intervals=1, alpha0=2, alpha1=3), 3),
        (bs.GammaWearPH(c=1e12, intervals=1, alpha0=2, alpha1=3), 1),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_chain_with_two_strata_and_two_blocks_matches_quadrature(model, most_weight):
    """Each stratum's hazard is a constant with a Ga(2, 3) prior, which integrates out."""
    copies = 1 + np.arange(40) % most_weight
    strata = [correlated_data(25, 0, weights=copies[:25]), correlated_data(40, 1, unit=4, weights=copies)]
    counts = [data.y.event * data.y.weights for data in strata]
    makers = [sampler_maker(model, data) for data in strata]
    X = np.vstack([data.covariates for data in strata])
    runner = model.set_params(n_draws=15_000, random_state=0)._runner()
    # Each block moves one coefficient, since a prior standard deviation of zero fixes the other.
    priors = [LinearPrior(np.zeros(2), np.zeros(2), sd) for sd in np.diag([0.6, 0.9])]
    strata[1] = replace(strata[1], rows=replace(strata[1].rows, strata=strata[1].rows.strata + 1))
    blocks = [prior.block_maker(Pilot.of(runner, makers, strata, strata[0].columns), None)[0] for prior in priors]
    samples = runner.run(Plan(makers, blocks))
    # A block that did not see the other block's moves would reject its proposals at random.
    assert samples.acceptance["coefficients"].min() > 0.8

    grid = np.stack(np.meshgrid(*[np.linspace(-4, 4, 321)] * 2), axis=-1).reshape(-1, 2)
    rates = [3 + np.exp(grid @ data.covariates.T) @ (data.y.weights * data.y.time) for data in strata]
    log_density = grid @ X.T @ np.concatenate(counts) - ((grid / [0.6, 0.9]) ** 2).sum(axis=1) / 2
    weights = softmax(log_density - sum((2 + k.sum()) * np.log(rate) for k, rate in zip(counts, rates, strict=True)))
    coef = sum(block["coef"] for block in samples.blocks).reshape(4, -1, 2)
    for moment in (lambda b: b, lambda b: b**2, lambda b: b.prod(axis=-1)):
        assert_mean(moment(coef), weights @ moment(grid))
    for data, draws, k, rate in zip(strata, samples.baselines, counts, rates, strict=True):
        baseline = baseline_prior(model, data).collect(draws, data, None, runner.draw_seeds).baseline
        levels = draws["rates"] if "rates" in draws else baseline.evaluate(np.array([0.1]), slice(0, 60_000), True)
        assert_mean(levels.reshape(4, -1), weights @ ((2 + k.sum()) / rate))


@pytest.mark.parametrize("cls", GAMMA_PROCESSES)
def test_a_weighted_row_gives_the_likelihood_and_curves_of_its_tied_copies(cls):
    copies = 1 + np.arange(20) % 3
    weighted = correlated_data(20, 0, decimals=1, weights=copies)
    model = given_priors(cls, n_draws=3, n_warmup=3)
    source_row = np.repeat(np.arange(20), weighted.y.weights)
    unweighted_y = replace(weighted.y[source_row], weights=np.ones_like(source_row))
    repeated = replace(weighted, rows=weighted.rows[source_row], y=unweighted_y)
    (value, gradient), (same_value, gradients) = (
        Likelihood([sampler_maker(model, rows)(ChainState(0, 0))]).value_and_gradient(rows.covariates[:, 0])
        for rows in (weighted, repeated)
    )
    assert value == pytest.approx(same_value, rel=1e-12)
    assert_allclose(gradient, np.bincount(source_row, gradients), rtol=1e-10)

    fitted = model.fit(weighted.covariates, weighted.y.structured())._fitted.curves.baselines[0]
    link = ProportionalLink((LinearTerm(np.zeros(2), np.ones((12, 2))),))
    baselines = [WearBaseline.from_data(rows, fitted.mean_wear, link, fitted.seeds) for rows in (weighted, repeated)]
    assert_allclose(*(baseline.evaluate(np.array([0.35, 1, 9]), slice(0, 12)) for baseline in baselines), rtol=1e-9)


def test_a_rows_log_risk_is_the_sum_of_its_terms():
    X, coef = make_data(5)[0], np.random.default_rng(0).normal(size=(2, 7, 2))
    link = ProportionalLink(tuple(LinearTerm(np.ones(2), term_coef) for term_coef in coef))
    rows, log_risk = Rows.unlabelled(X), (X - 1) @ coef.sum(axis=0).T
    assert_allclose(link.load(rows, slice(2, 7)).risk, np.exp(log_risk[:, 2:]))
    assert_allclose(link.risk_scores(rows), log_risk.mean(axis=1))
    assert_allclose(link.at_mean().load(rows, slice(0, 1)).risk[:, 0], np.exp(log_risk.mean(axis=1)))


class ForgetfulSampler(BaselineSampler):
    """A baseline sampler that defines none of the required methods."""


class ForgetfulBlock(PredictorBlock):
    """A predictor block that defines none of the required methods."""


class ForgetfulPrior(ShockPrior):
    """A prior of a shot-noise hazard that defines none of the required methods."""


def test_the_error_for_an_incomplete_subclass_names_the_missing_method():
    data, state = correlated_data(5, 0), ChainState(0, 0)
    forgetful = ForgetfulSampler(state, RiskSets.from_outcome(data.y))
    working = sampler_maker(bs.JumpHazard(), data)(state)
    calls = {
        "ForgetfulSampler must define update": lambda: Chain(state, [forgetful], [], 1).advance(1),
        "ForgetfulSampler must define log_likelihood": lambda: Likelihood([forgetful]).value_and_gradient(np.zeros(5)),
        "ForgetfulSampler must define draws": forgetful.draws,
        "ForgetfulBlock must define write_term": lambda: Chain(state, [working], [ForgetfulBlock(state, 32)], 1),
        "ForgetfulBlock must define draws": ForgetfulBlock(state, 32).draws,
        "ForgetfulPrior must define expected": lambda: ForgetfulPrior().expected_shocks(1, 1),
    }
    for message, call in calls.items():
        with pytest.raises(NotImplementedError, match=message):
            call()
    with pytest.raises(TypeError, match="check.*collect.*draw.*resolved.*sampler_maker"):
        type("SeventhPrior", (BaselinePrior,), {})()
    with pytest.raises(TypeError, match="_baseline_prior"):
        type("Seventh", (ProportionalModel,), {})()


def test_a_chain_refuses_a_block_of_the_wrong_size_or_class():
    state = ChainState(0, 0)
    baseline = sampler_maker(bs.JumpHazard(), correlated_data(40, 0))(state)
    # Rows are padded to a multiple of 32, so the baseline's 40 rows count as 64.
    with pytest.raises(ValueError, match="32 padded rows.*64"):
        Chain(state, [baseline], [PredictorBlock(state, 32)], 1)
    with pytest.raises(TypeError, match="Expected a PredictorBlock"):
        Chain(state, [baseline], [baseline], 1)


def test_how_iterations_are_split_over_calls_changes_neither_draws_nor_counts():
    def run(*batches):
        state = ChainState(0, 10)
        sampler = sampler_maker(bs.JumpHazard(), correlated_data(30, 0))(state)
        chain = Chain(state, [sampler], [], 2)
        for batch in batches:
            chain.advance(batch)
        return np.r_[sampler.draws()["log_levels"], [counts.n_proposed for counts in state.moves.values()]]

    assert_array_equal(run(30), run(10, 0, 20))
    assert_array_equal(run(30), run(3, 9, 18))
