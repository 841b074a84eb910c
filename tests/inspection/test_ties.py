"""Tests of `inspection.check_ties`, which compares the tied events in a study with those that a gamma process predicts.

The smaller the process's precision `c` (or `lam`), the more ties. A `sigma` other than zero gives a generalised gamma
process, and `psi` is its Laplace exponent. `UNIT_RATE` holds the mean baseline hazard at one.
"""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats
from sksurv.util import Surv

import bayessurv as bs
from bayessurv.inspection import check_ties
from bayessurv.results import TieCheck
from bayessurv.simulate import tie_probability, wear_times
from tests.support.helpers import (
    EVERY_FEATURE,
    STANDARD_ERRORS,
    UNIT_RATE,
    assert_mean,
    assert_same_mean,
    ignore_convergence_warning,
    ignore_misfit_warning,
    in_a_search,
    make_data,
    make_study,
    quick,
    with_bounds,
    with_entry,
)
from tests.support.oracles import psi

pytestmark = [ignore_convergence_warning, ignore_misfit_warning]


def simulate(c, sigma, rng, n=300):
    """Return (X, y) of a censored study under a gamma process, with one covariate whose coefficient is one."""
    X = rng.normal(size=(n, 1))
    time, censoring = wear_times(np.exp(X[:, 0]), c, random_state=rng, sigma=sigma), rng.uniform(0, 4, n)
    return X, Surv.from_arrays(time <= censoring, np.minimum(time, censoring))


def n_tied(y):
    """Return the number of events that share their time with another event."""
    times = y["time"][y["event"]]
    return ((times[:, None] == times).sum(axis=1) > 1).sum()


@pytest.mark.parametrize(
    ("c", "sigma"),
    [(5, 0), pytest.param(60, -2, marks=pytest.mark.study), pytest.param(3, 0.5, marks=pytest.mark.study)],
)
@pytest.mark.study
def test_check_ties_accepts_the_true_c_and_rejects_a_thousand_times_that(c, sigma):
    """A test at 5% rejects the truth now and then, so its rejections are counted over studies."""
    rng, n_studies, n_rejected = np.random.default_rng(0), 8, 0
    for _ in range(n_studies):
        X, y = simulate(c, sigma, rng)
        right, wrong = (check_ties(quick(bs.GammaWearPH, c=k, sigma=sigma).fit(X, y), X, y, rng) for k in (c, 1000 * c))
        assert isinstance(right, TieCheck) and right.predicted.shape == (1000,)
        assert right.observed == wrong.observed == n_tied(y)
        assert wrong.p_value < 0.01
        n_rejected += right.p_value < 0.05
    assert n_rejected <= stats.binom.isf(1e-3, n_studies, 0.05)


def test_check_ties_rejects_too_small_a_precision():
    X, y = simulate(3000, 0, np.random.default_rng(0))
    assert check_ties(quick(bs.GammaProcessPH, lam=3).fit(X, y), X, y, 0).p_value < 0.01


@pytest.mark.parametrize("sigma", [-2, 0, 0.6])
@pytest.mark.study
def test_check_ties_with_the_true_parameters_predicts_as_many_ties_as_new_studies_have(sigma):
    """`check_ties` does not know the censoring times of those who failed, and draws them by reverse Kaplan-Meier."""
    rng, c = np.random.default_rng(0), 300 * (1 - sigma)
    truth = quick(bs.GammaWearPH, c=c, sigma=sigma, coef_mean=1, coef_scale=1e-6, **UNIT_RATE)
    model = truth.fit(*simulate(c, sigma, rng))
    means = [check_ties(model, *simulate(c, sigma, rng, 100), rng).predicted.mean() for _ in range(8)]
    new = [n_tied(simulate(c, sigma, rng, 100)[1]) for _ in range(2000)]
    assert abs(np.mean(means) - np.mean(new)) < STANDARD_ERRORS * np.hypot(stats.sem(means), stats.sem(new))


@pytest.mark.parametrize("sigma", [-2, 0.6])
def test_two_subjects_tie_only_while_both_are_at_risk(sigma):
    """Both subjects are at risk in (0.5, 2]. The only censoring is at 2, so the simulations censor both by then."""
    model = quick(bs.GammaWearPH, c=1, sigma=sigma, **UNIT_RATE).fit(None, make_data()[1])
    rng, y = np.random.default_rng(0), with_entry([1, 0], [0.7, 2], [0, 0.5])
    predicted = np.array([check_ties(model, None, y, rng).predicted for _ in range(4)])
    both = np.exp(-0.5 * psi(1, 1, sigma)) * -np.expm1(-1.5 * psi(2, 1, sigma))
    assert_mean(predicted / 2, both * tie_probability(1, 1, 1, sigma=sigma))


def test_simulated_ties_follow_relative_risks_that_change_at_the_time_cuts():
    X, y = make_data()
    varying = {"time_varying": [0], "time_cuts": [0.4], "time_scale": 2.0, "n_draws": 500}
    model = quick(bs.GammaWearPH, c=1, **varying, **UNIT_RATE).fit(X[:, :1], y)
    rows, rng = np.array([[2.0], [2.0]]), np.random.default_rng(0)
    early, late = np.exp(2 * model.posterior_["coef_by_time"].reshape(-1, 2).T)
    spared = np.exp(-0.4 * psi(2 * early, 1, 0))
    chance = (1 - spared) * tie_probability(early, early, 1) + spared * tie_probability(late, late, 1)
    predicted = [check_ties(model, rows, Surv.from_arrays([True, True], [1, 2]), rng).predicted for _ in range(8)]
    assert_mean(np.array(predicted) / 2, chance.mean())


def test_weights_are_repeated_rows_and_strata_do_not_tie_with_each_other():
    X, y = make_study()
    y["time"], weights = np.ceil(y["time"] * 10) / 10, np.arange(len(y)) % 3
    model, copies = quick(bs.GammaWearPH, **EVERY_FEATURE).fit(X, y, weights), np.repeat(np.arange(len(y)), weights)
    counted, repeated = (
        check_ties(model, X, y, 0, sample_weight=weights),
        check_ties(model, X.iloc[copies], y[copies], 1),
    )
    in_strata = sum(n_tied(y[copies][X["site"].to_numpy()[copies] == site]) for site in model.strata_)
    assert counted.observed == repeated.observed == in_strata < n_tied(y[copies])
    assert_same_mean(counted.predicted[None], repeated.predicted[None])


def test_check_ties_gives_the_same_for_a_search_as_for_its_best_model():
    X, y = make_data(decimals=1)
    search, model, transform = in_a_search(quick(bs.GammaWearPH), X, y)
    assert_array_equal(check_ties(search, X, y, 0).predicted, check_ties(model, transform(X), y, 0).predicted)


@pytest.mark.parametrize("y", [[(False, 1.0), (False, 2.0)], [(True, 1.0)], [(False, 0.0), (True, 1.0)]])
def test_a_table_that_cannot_have_ties_gives_zero_ties_and_a_p_value_of_one(y):
    check = check_ties(quick(bs.GammaWearPH, c=1e12).fit(None, make_data()[1]), None, y, 0)
    assert (check.observed, check.predicted.max(), check.p_value) == (0, 0, 1)


def test_check_ties_refuses_unsuitable_models_outcomes_weights_and_seeds():
    X, y = make_data()
    model = quick(bs.GammaWearPH).fit(X, y)
    for call, message in (
        (lambda: check_ties(quick(bs.JumpHazard).fit(X, y), X, y), "cannot handle JumpHazard.*GammaWearPH"),
        (lambda: check_ties(model, X[:1], with_bounds([1], [2])), "which events are tied"),
        (lambda: check_ties(model, X, y, sample_weight=0.5), "whole numbers"),
        (lambda: check_ties(model, X, y, sample_weight=10**9), "simulates each subject"),
        (lambda: check_ties(model, X, y, random_state="a"), "random_state"),
    ):
        with pytest.raises(ValueError, match=message):
            call()
