"""Tests of the draws of a piecewise exponential model's hazard rates, against their closed-form posterior."""

import numpy as np
import pytest
from scipy import stats

import bayessurv as bs
from tests.support.helpers import (
    assert_mean,
    ignore_misfit_warning,
    with_entry,
)


@ignore_misfit_warning
@pytest.mark.parametrize("n_events", [1, 2, 40])
def test_rates_without_covariates_are_gamma_with_negatively_correlated_draws(n_events):
    # The total time at risk is one, so the prior Ga(1, 1) gives the posterior Ga(1 + n_events, 2).
    y = with_entry(np.ones(n_events, bool), np.full(n_events, 1 / n_events), np.zeros(n_events))
    model = bs.PiecewiseExponentialPH(intervals=1, alpha0=1, alpha1=1, resolution=0, n_draws=100_000, random_state=0)
    rates = model.fit(None, y).posterior_["rates"][..., 0]
    posterior = stats.gamma(1 + n_events, scale=1 / 2)
    for share in (0.002, 0.1, 0.5, 0.9, 0.998):
        assert_mean(rates < posterior.ppf(share), share)
    assert np.corrcoef(rates[0, 1:], rates[0, :-1])[0, 1] < -0.1
