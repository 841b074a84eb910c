"""Tests of the sampler of step-shaped hazards: its default prior under ties, and its moves of a jump's time."""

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
    """A small `alpha` or `nu` allows large jumps, and so a spike in the hazard just before tied events.

    Under a gamma prior of shape 2 their posteriors would be improper at zero, and the chains would drift there.
    """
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
def test_the_posterior_with_a_single_jump_matches_quadrature(model):
    """The data demand one jump and the prior forbids a second, so only the shift move can change the jump's time."""
    # The true hazard is 0.4 up to time 0.5, and 3 afterwards.
    cumulative_at_event = np.random.default_rng(0).exponential(size=300)
    time = np.where(cumulative_at_event < 0.2, cumulative_at_event / 0.4, 0.5 + (cumulative_at_event - 0.2) / 3)
    model.set_params(random_state=0, **LONG).fit(None, Surv.from_arrays(np.ones(300, bool), time))
    assert np.mean(model.posterior_["n_jumps"] == 1) > 0.999
    # The grid covers the jump's time, and the ratio of the hazard after the jump to the hazard before.
    jump, ratio = np.linspace(0.2, 0.8, 6001)[:, None], np.geomspace(1, 60, 300)
    early_exposure = np.minimum(time, jump).sum(axis=1, keepdims=True)
    late_events = (time > jump).sum(axis=1, keepdims=True)
    # Given those two, the hazard before the jump is Ga(2 + 300, rate), and integrates out.
    rate = 3 + early_exposure + ratio * (time.sum() - early_exposure)
    decay = model.get_params().get("c", 0)
    knots = np.array([0, 1] if model.jump_times == "auto" else model.jump_times)
    log_prior = -decay * jump - np.log(np.diff(knots)[np.searchsorted(knots[1:-1], jump)])
    weights = softmax((1 + late_events) * np.log(ratio) - ratio - 302 * np.log(rate) + log_prior)
    for t in (0.47, 0.5, 0.53):
        cumulative = 302 / rate * (np.minimum(t, jump) + ratio * np.maximum(t - jump, 0))
        assert_mean(by_chain(model, None, [t], "cumulative_hazard"), (weights * cumulative).sum(), what=t)
