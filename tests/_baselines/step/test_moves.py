"""The jumps of a step hazard, against answers found another way."""

import numpy as np
import pytest
from scipy.special import softmax
from sksurv.util import Surv

import bayessurv as bs
from tests.support.helpers import (
    assert_mean,
    by_chain,
    make_data,
)
from tests.support.small_study import LONG


@pytest.mark.parametrize("trend", [None, "increasing"])
def test_ties_do_not_draw_the_default_hazard_into_spikes(trend):
    """Under Gamma(2, ...) these posteriors are improper at zero, where the chains then go."""
    X, y = make_data(decimals=1)
    y["event"][:5], y["time"][:5] = True, y["time"].max()
    model = bs.JumpHazard(trend=trend, resolution=0, thin=3, random_state=0).fit(X, y)
    assert model.posterior_["nu" if trend else "alpha"].min() > 0.01


@pytest.mark.parametrize(
    "model",
    [
        bs.JumpHazard(mu=1e-7, alpha=1, alpha0=2, beta0=3),
        bs.JumpHazard(mu=1e-7, alpha=1, alpha0=2, beta0=3, jump_times=[0.2, 0.47, 0.49, 0.8]),
        bs.MonotoneAalen(d=1e-3, c=20, a=1, a0=2, b0=3),
    ],
)
def test_the_time_of_a_lone_jump_against_quadrature(model):
    """The data demand one jump and the prior forbids a second, so only shifts can move it."""
    wear = np.random.default_rng(0).exponential(size=300)
    time = np.where(wear < 0.2, wear / 0.4, 0.5 + (wear - 0.2) / 3)
    model.set_params(random_state=0, **LONG).fit(None, Surv.from_arrays(np.ones(300, bool), time))
    assert np.mean(model.posterior_["n_jumps"] == 1) > 0.999
    jump, ratio = np.linspace(0.2, 0.8, 6001)[:, None], np.geomspace(1, 60, 300)
    before, late_events = np.minimum(time, jump).sum(axis=1, keepdims=True), (time > jump).sum(axis=1, keepdims=True)
    rate = 3 + before + ratio * (time.sum() - before)  # of the first level, which integrates out
    decay = model.get_params().get("c", 0)
    knots = np.array([0, 1] if model.jump_times == "auto" else model.jump_times)
    log_prior = -decay * jump - np.log(np.diff(knots)[np.searchsorted(knots[1:-1], jump)])
    weights = softmax((1 + late_events) * np.log(ratio) - ratio - 302 * np.log(rate) + log_prior)
    for t in (0.47, 0.5, 0.53):
        cumulative = 302 / rate * (np.minimum(t, jump) + ratio * np.maximum(t - jump, 0))
        assert_mean(by_chain(model, None, [t], "cumulative_hazard"), (weights * cumulative).sum(), what=t)
