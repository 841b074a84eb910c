"""The Hamiltonian moves of the coefficients, checked against a posterior that is known in closed form.

The moves' trajectories may follow a coreset, which is a few weighted rows that give a cheap approximate gradient.
"""

import numpy as np
import pytest
from scipy import stats

import bayessurv as bs
from bayessurv._predictor.linear import kernels as linear_kernels
from bayessurv._predictor.linear import prior as linear
from tests.support.helpers import (
    assert_mean,
    ignore_misfit_warning,
    make_data,
)


@ignore_misfit_warning
@pytest.mark.parametrize(
    ("n_small", "coreset_factor", "uses_coreset", "in_cache"),
    [(20, 0, True, True), (20, 0, True, False), (3, 1, True, True), (3, 0, False, True), (3, 30, False, False)],
)
def test_coefficients_match_a_closed_form_whether_the_coreset_is_right_or_wrong(
    n_small, coreset_factor, uses_coreset, in_cache, monkeypatch
):
    """With flat priors, the groups' rates are independent gammas. One group is small, so its coefficient is skewed.

    The coreset's weights are multiplied by `coreset_factor`. A wrong coreset must leave the posterior exact, and one
    that is far off must be given up. A design that is not `in_cache` has its proposals made ahead of time.
    """
    blocks, make_block = [], linear.LinearBlock

    def with_wrong_coreset(state, whitening, coreset):
        wrong = coreset._replace(expected_events=coreset_factor * coreset.expected_events)
        blocks.append(make_block(state, whitening, wrong))
        return blocks[-1]

    monkeypatch.setattr(linear, "LinearBlock", with_wrong_coreset)
    monkeypatch.setattr(linear_kernels, "MOST_VALUES_IN_CACHE", np.inf if in_cache else 0)
    group = np.arange(1000) % 4
    (_, y) = make_data(1000)
    group[:n_small], y["event"][:n_small] = 4, True
    model = bs.PiecewiseExponentialPH(intervals=1, alpha0=1e-9, alpha1=1e-9, coef_scale=1e4, random_state=0)
    model.set_params(resolution=0, n_chains=8, n_warmup=2000, n_draws=10_000).fit(np.eye(5)[group, 1:], y)
    assert np.median([block.uses_coreset for block in blocks]) == uses_coreset
    draws = model.posterior_["coef"]
    log_rates = stats.loggamma(np.bincount(group, y["event"]), -np.log(np.bincount(group, y["time"])))
    mean, variance = log_rates.mean(), log_rates.var()
    assert_mean(draws, mean[1:] - mean[0])
    assert_mean((draws - (mean[1:] - mean[0])) ** 2, variance[1:] + variance[0])
    third_moment = log_rates.stats("s") * variance**1.5
    assert_mean((draws - (mean[1:] - mean[0])) ** 3, third_moment[1:] - third_moment[0])
