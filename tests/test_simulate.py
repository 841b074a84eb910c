"""Tests of `from_prior`, and a short run of the simulation-based calibration that rests on it.

In that calibration, data are simulated from a model's prior. If the sampler is right, the rank of each true value among
the posterior draws is uniform.
"""

import numpy as np
import pandas as pd
import pytest

import bayessurv as bs
from bayessurv.simulate import from_prior
from tests.support import calibration
from tests.support.helpers import ESTIMATORS, every_estimator, given_priors, ignore_convergence_warning, make_data
from tests.support.parallel import run_all

X, _ = make_data(20)
# Ranks count as not uniform if their p-value is below this.
SIGNIFICANCE = 1e-5


def worst_p_value(name, n_replicates):
    """Return the smallest p-value for uniform ranks over all quantities of the named case, with chains thinned by 4."""
    ranks = run_all(calibration.ranks, [(name, replicate, 4) for replicate in range(n_replicates)], name, n_jobs=1)
    return calibration.p_values(pd.DataFrame(ranks)).min()


@pytest.mark.parametrize("name", calibration.PRIORS)
@pytest.mark.study
def test_true_values_have_uniform_ranks_among_the_posterior_draws(name):
    assert worst_p_value(name, 40) > SIGNIFICANCE


@pytest.mark.study
def test_calibration_flags_a_fit_under_a_wrong_prior():
    assert worst_p_value("WRONG: coef_scale halved", 100) < SIGNIFICANCE


def test_calibration_still_tests_a_quantity_that_some_replicates_lack():
    even = np.r_[np.arange(0.5, 200) / 200, np.nan]
    p = calibration.p_values(pd.DataFrame({"right": even, "biased": even**2, "too wide": 0.25 + even / 2}))
    assert p["right"] == 1 and (p[["biased", "too wide"]] < SIGNIFICANCE).all()


@ignore_convergence_warning
@every_estimator
def test_the_true_parameters_have_the_keys_and_shapes_of_the_posterior(cls):
    model = given_priors(cls, n_draws=5, n_warmup=5)
    y, truth = from_prior(model, X, 2, random_state=0)
    assert not hasattr(model, "n_features_in_")
    assert (y["time"][~y["event"]] == 2).all() and y["event"].any()
    assert np.array_equal(y, from_prior(model, X, 2, random_state=0)[0])
    assert truth.survival(X, [1, 0, 3]).shape == (20, 3)
    shapes = {key: np.shape(value) for key, value in truth.items() if key != "survival"}
    assert shapes == {key: draws.shape[2:] for key, draws in model.fit(X, y).posterior_.items()}


@pytest.mark.parametrize(
    ("model", "named"),
    [(cls(), "='auto'") for cls in ESTIMATORS]
    + [
        (given_priors(bs.JumpHazard, trend="increasing"), "nu='auto'"),
        (given_priors(bs.JumpHazard, coef_scale="auto"), "coef_scale='auto'"),
        (given_priors(bs.GammaWearPH, intervals=3), "intervals=3"),
        (given_priors(bs.JumpHazard, jump_times="events"), "jump_times='events'"),
    ],
)
def test_a_prior_that_needs_data_is_refused_by_name(model, named):
    with pytest.raises(ValueError, match=named):
        from_prior(model, X, 2)
