"""Tests of ShotNoiseHazard with known shocks: sudden rises in the hazard at times that the user gives.

Each known shock has a gamma prior of its size, and fades at the rate `a`, called the decay, as the random shocks do.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats
from scipy.special import softmax
from sklearn.base import clone
from sksurv.util import Surv

from bayessurv import ShotNoiseHazard
from bayessurv.priors import Gamma
from bayessurv.simulate import from_prior
from tests.support.helpers import (
    EVERY_FEATURE,
    assert_mean,
    assert_valid_curves,
    by_chain,
    curves,
    given_priors,
    ignore_convergence_warning,
    ignore_misfit_warning,
    make_data,
    make_study,
    quick,
    with_entry,
)

SHOCKS = {7: Gamma(2, 1), 0.8: Gamma(3, 6)}
# Random shocks come at the rate a * p, so with this p the known shocks make up practically the whole hazard.
NO_RANDOM_SHOCKS = {"a": 0.5, "p": 1e-9, "q": 1, "resolution": 0, "random_state": 0}


def test_a_shock_past_the_follow_up_keeps_its_prior_and_fades_like_the_others():
    model = given_priors(ShotNoiseHazard, known_shocks=SHOCKS).fit(None, make_data()[1])
    late = model.posterior_["known_shocks"][..., 1]
    assert stats.kstest(late.ravel(), stats.gamma(2).cdf).pvalue > 1e-5
    assert_allclose(np.diff(by_chain(model, None, [7, 7 + 1e-7], "hazard"))[..., 0, 0], late, atol=1e-5)
    without = clone(model).set_params(known_shocks={0.8: SHOCKS[0.8]}, random_state=1).fit(None, make_data()[1])
    added = by_chain(model, None, [8], "hazard") - by_chain(without, None, [8], "hazard")
    assert_mean(added[..., 0, 0] - late * np.exp(-model.posterior_["a"]), 0)
    assert list(model.summary().index[-2:]) == ["known_shocks[0.8]", "known_shocks[7]"]


@ignore_misfit_warning
def test_the_sizes_of_two_shocks_that_share_many_events_match_quadrature():
    """With so many events the Gibbs step hardly moves the sizes, so this tests the move between neighbouring shocks."""
    time = np.random.default_rng(0).exponential(size=20_000)
    # This inverts the cumulative hazard, which gives event times under the hazard exp(-t / 2).
    time = -np.log1p(-time[time < 1.9] / 2) / 0.5
    event, time = np.arange(20_000) < len(time), np.r_[time, np.full(20_000 - len(time), 6)]
    model = ShotNoiseHazard(known_shocks={0: Gamma(1, 1), 1: Gamma(0.6, 2)}, **NO_RANDOM_SHOCKS)
    draws = model.fit(None, Surv.from_arrays(event, time)).posterior_["known_shocks"]
    first, second = np.meshgrid(np.linspace(0.94, 1.06, 200), np.geomspace(1e-12, 0.1, 2000))
    exposures = [2 * (1 - np.exp(-0.5 * (time - start).clip(min=0))).sum() for start in (0, 1)]
    log_density = 0.6 * np.log(second) - first * (1 + exposures[0]) - second * (2 + exposures[1])
    log_density += (time <= 1).sum() * np.log(first) + (event & (time > 1)).sum() * np.log(first + second * np.exp(0.5))
    weights = softmax(log_density)
    for moment in (lambda size: size, np.sqrt):
        assert_mean(moment(draws), [(weights * moment(size)).sum() for size in (first, second)])


@ignore_misfit_warning
def test_a_shock_does_not_cause_events_at_its_time_up_to_rounding():
    """The two events at 0.1 + 0.2, a rounding error after 0.3, must not be ascribed to the shock at 0.3."""
    y = Surv.from_arrays([True, True, False], [0.1 + 0.2, 0.1 + 0.2, 1.3])
    model = ShotNoiseHazard(known_shocks={0: Gamma(1, 1), 0.3: Gamma(2, 1)}, **NO_RANDOM_SHOCKS).fit(None, y)
    assert_mean(model.posterior_["known_shocks"][..., 1], 2 / (1 + 2 * (1 - np.exp(-0.5))))


def outcomes_with_operation(size, unit=1.0, n=500):
    """Simulate five years of follow-up, with an operation on day 100 that raises the daily hazard by `size`.

    The rise fades with a time constant of ten days. The times in days are multiplied by `unit`.
    """
    days = np.linspace(0, 1800, 18001)
    cumulative = 3e-4 * days + 10 * size * (1 - np.exp(-(days - 100).clip(min=0) / 10))
    time = np.interp(np.random.default_rng(0).exponential(size=n), cumulative, days)
    return Surv.from_arrays(time < 1800, time * unit)


@pytest.mark.study
def test_the_defaults_follow_a_known_shock_that_fades_fast():
    """The usual prior of `a` would spread the shock over months, at a fifth of its true size."""
    model = ShotNoiseHazard(known_shocks={100: Gamma(1, 100)}, random_state=0).fit(None, outcomes_with_operation(0.01))
    for name, truth in (("known_shocks", 0.01), ("a", 0.1)):
        assert 0.005 < np.mean(model.posterior_[name] < truth) < 0.995


@ignore_convergence_warning
@ignore_misfit_warning
def test_the_default_priors_change_only_for_an_excess_of_events_and_ignore_the_unit_of_time():
    def priors(size, unit=1.0, **known):
        """Return the "auto" prior's mean decay, its p, and its mean hazard, with both rates per day."""
        model = quick(ShotNoiseHazard, n_draws=4, n_warmup=0, **known).fit(None, outcomes_with_operation(size, unit))
        a, p, q = (model.priors_[name] for name in "apq")
        return a.shape / a.rate * unit, p, p / q * unit

    assert priors(0, known_shocks={100: Gamma(1, 100)}) == priors(0)
    decay, _, level = in_days = priors(0.01, known_shocks={100: Gamma(1, 100)})
    assert 0.03 < decay < 0.3 and level < 0.9 * priors(0.01)[2]
    assert_allclose(priors(0.01, 1e-3, known_shocks={0.1: Gamma(1, 0.1)}), in_days)


@ignore_convergence_warning
@ignore_misfit_warning
def test_a_hazard_that_falls_ever_faster_cannot_run_up_the_number_of_shocks():
    """The chain presses against the limit of 1,000 expected shocks, a * p times the follow-up, but stays within it."""
    time = np.random.default_rng(0).exponential(size=300) ** 4
    y = Surv.from_arrays(np.r_[time > 0, False], np.r_[time, 1e5])
    model = quick(ShotNoiseHazard, known_shocks={0.3: Gamma(1, 1)}, n_chains=1).fit(None, y)
    assert 700 < (model.posterior_["a"] * model.priors_["p"] * 1e5).max() <= 1000


@ignore_convergence_warning
@ignore_misfit_warning
def test_a_known_shock_may_explain_events_where_the_prior_mean_is_zero():
    late = {"prior_mean": lambda t: (t - 1).clip(min=0), "prior_var": lambda t: (t - 1).clip(min=0), "a": 1}
    with pytest.raises(ValueError, match="zero up to the first event"):
        quick(ShotNoiseHazard, **late).fit(*make_data())
    assert np.isfinite(quick(ShotNoiseHazard, known_shocks={0: Gamma(1, 1)}, **late).fit(*make_data()).coef_).all()


@ignore_convergence_warning
def test_vague_sizes_that_underflow_give_valid_curves():
    vague = {time: Gamma(1e-3, 1e-3) for time in (0, 0.5, 0.7)}
    model = ShotNoiseHazard(a=Gamma(2, 2), p=1e-3, q=1, known_shocks=vague, random_state=0)
    with pytest.warns(UserWarning, match="rests on the prior"):
        model.fit([[0.0], [1.0]], with_entry([0, 0], [1, 2], [0, 0]))
    assert (model.posterior_["known_shocks"] == 0).any()
    assert all(np.isfinite(draws).all() for draws in model.posterior_.values())
    assert_valid_curves(curves(model, [[0.5]], [0, 0.6, 3]))


def test_a_prior_draw_has_the_known_shocks_but_leaves_them_out_of_n_jumps():
    prior = ShotNoiseHazard(known_shocks=SHOCKS, **NO_RANDOM_SHOCKS, coef_scale=1)
    _, truth = from_prior(prior, np.empty((5, 0)), 2, random_state=0)
    times = np.array([0.8, 1.5, 7, 9])
    cumulative = 2 * (1 - np.exp(-0.5 * (times[:, None] - [0.8, 7]).clip(min=0))) @ truth["known_shocks"]
    assert_allclose(truth.survival(None, times)[0], np.exp(-cumulative))
    assert truth["n_jumps"] == 0


@ignore_convergence_warning
@ignore_misfit_warning
def test_known_shocks_work_together_with_every_other_feature():
    X, y = make_study()
    model = quick(ShotNoiseHazard, known_shocks=SHOCKS, resolution=0.1, **EVERY_FEATURE).fit(X, y)
    assert model.posterior_["known_shocks"].shape == (2, 70, 2, 2)
    assert model.to_arviz().posterior["known_shocks"].dims == ("chain", "draw", "stratum", "shock_time")
    grid = np.linspace(0.5, 1.5, 2001)
    area = integrate.trapezoid(model.predict_survival_function(X[:1], True, times=grid, given=0.5)[0], grid)
    assert model.predict_rmst(X[:1], 1.5, given=0.5).estimate[0] == pytest.approx(area, rel=1e-3)
    again = clone(model).set_params(**model.priors_).fit(X, y)
    assert_array_equal(again.posterior_["known_shocks"], model.posterior_["known_shocks"])


@ignore_convergence_warning
def test_an_empty_dict_of_known_shocks_gives_the_plain_model():
    plain, empty = (quick(ShotNoiseHazard, known_shocks=shocks).fit(*make_data()) for shocks in (None, {}))
    assert plain.posterior_.keys() == empty.posterior_.keys()
    assert_array_equal(plain.coef_, empty.coef_)


@pytest.mark.parametrize(
    ("shocks", "message"),
    [
        ({-1: Gamma(1, 1)}, "time in known_shocks must be a finite number of at least 0.*got -1"),
        ({np.nan: Gamma(1, 1)}, "time in known_shocks"),
        ({"1": Gamma(1, 1)}, "time in known_shocks"),
        ({1: 0.5}, "size in known_shocks at time 1 must be a Gamma"),
        ({1: (2, 3)}, "size in known_shocks at time 1 must be a Gamma"),
        ({1: Gamma(1, 1e-300)}, "size in known_shocks at time 1 must be between"),
        ([1, 2], "known_shocks must be None or a dict"),
        (dict.fromkeys(range(1001), Gamma(1, 1)), "known_shocks has 1,001 times"),
    ],
)
def test_bad_known_shocks_are_refused_by_name(shocks, message):
    with pytest.raises(ValueError, match=message):
        ShotNoiseHazard(known_shocks=shocks).fit(*make_data())


def test_two_times_that_round_to_one_training_time_are_refused():
    with pytest.raises(ValueError, match="known_shocks has the time 0.3 twice"):
        ShotNoiseHazard(known_shocks={0.3: Gamma(1, 1), 0.1 + 0.2: Gamma(1, 1)}).fit(*make_data(decimals=1))
