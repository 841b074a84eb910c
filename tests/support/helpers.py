"""Small data sets, quick estimators, pytest marks, and comparisons whose tolerance is Monte Carlo error.

An oracle is an independent computation of a posterior, by importance sampling in oracles.py.
"""

import numpy as np
import pandas as pd
import pytest
from arviz_stats.base import array_stats
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sksurv.util import Surv

import bayessurv as bs
from bayessurv._input.design import Design
from bayessurv._input.outcome import read_outcome
from bayessurv._risk_sets.training import TrainingData
from bayessurv.priors import Gamma
from tests.support import oracles
from tests.support.coarse_times import seen_at

# These estimators have a hazard rate. The cumulative hazard of a gamma process rises only in jumps, and so has none.
WITH_HAZARD = [bs.JumpHazard, bs.ShotNoiseHazard, bs.MonotoneAalen, bs.PiecewiseExponentialPH]
GAMMA_PROCESSES = [bs.GammaWearPH, bs.GammaProcessPH]
ESTIMATORS = WITH_HAZARD + GAMMA_PROCESSES
PROPORTIONAL = [cls for cls in ESTIMATORS if cls is not bs.MonotoneAalen]

# These marks run a test once for each estimator class in a list, which the test takes as `cls`.
every_estimator = pytest.mark.parametrize("cls", ESTIMATORS)
every_proportional = pytest.mark.parametrize("cls", PROPORTIONAL)
every_hazard_rate = pytest.mark.parametrize("cls", WITH_HAZARD)
# This mark is for tests of the interface, whose chains are too short to converge. Tests of samplers do not use it.
ignore_convergence_warning = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
# Each of these marks ignores one warning, for a test that provokes it on purpose but checks something else.
# test_warnings.py checks when the warnings are given.
ignore_misfit_warning = pytest.mark.filterwarnings("ignore::bayessurv.exceptions.MisfitWarning")
far_rows = pytest.mark.filterwarnings("ignore:Most rows lie far outside:bayessurv.exceptions.OutlierWarning")
outcome_in_X = pytest.mark.filterwarnings("ignore:X holds the outcome itself")
fractional_weights = pytest.mark.filterwarnings("ignore:sample_weight has fractions")
before_given = pytest.mark.filterwarnings("ignore:.* lies wholly before given")
past_the_data = pytest.mark.filterwarnings("ignore:.*past the end of the follow-up")

# A mean may be off by this many Monte Carlo standard errors. A correct sampler fails one comparison in 150,000.
STANDARD_ERRORS = 4.5
# These arguments fix the mean cumulative baseline hazard of a GammaWearPH at F(t) = t.
UNIT_RATE = {"intervals": 1, "alpha0": 1e12, "alpha1": 1e12, "center": False}


def unconstrained(cls, **params):
    """Return a seeded estimator with the default priors, except that MonotoneAalen's effects may have either sign."""
    either_sign = {"monotonic_cst": 0} if issubclass(cls, bs.MonotoneAalen) else {}
    return cls(**{"random_state": 0} | either_sign | params)


def quick(cls, **params):
    """Return an `unconstrained` estimator with two short chains."""
    return unconstrained(cls, **{"n_draws": 70, "n_warmup": 50, "n_chains": 2} | params)


def exact_times(model):
    """Set the model to take times as exact and not as rounded, if it has that choice, and return it."""
    return model.set_params(resolution=0) if "resolution" in model.get_params() else model


def given_priors(cls, **params):
    """Return a seeded estimator whose priors need no data, and suit times of order one."""
    priors = {
        bs.JumpHazard: {"mu": Gamma(4, 2), "alpha": Gamma(6, 2), "alpha0": 2, "beta0": 3},
        bs.ShotNoiseHazard: {"a": Gamma(4, 3), "p": 2, "q": 3},
        bs.MonotoneAalen: {"a0": 2, "b0": 5, "a": Gamma(6, 2), "d": Gamma(4, 3), "c": 0.3},
        bs.PiecewiseExponentialPH: {"intervals": [0.5, 1], "alpha0": 2, "alpha1": 3},
        bs.GammaWearPH: {"c": Gamma(3, 0.5), "intervals": [0.7], "alpha0": 2, "alpha1": 3},
        bs.GammaProcessPH: {"theta": Gamma(4, 1), "lam": Gamma(4, 0.7), "shape": Gamma(9, 8)},
    }[cls]
    coefficients = {} if cls is bs.MonotoneAalen else {"coef_scale": 0.6, "center": False}
    return cls(**{"random_state": 0} | priors | coefficients | params)


def make_data(n=60, n_columns=2, seed=0, decimals=None):
    """Return uniform covariates and right-censored exponential times, which are rounded up if `decimals` is given."""
    rng = np.random.default_rng(seed)
    X = rng.uniform(0, 2, (n, n_columns))
    time = rng.exponential(size=n) / np.exp((X - 1) @ np.full(n_columns, 0.7))
    censoring = rng.uniform(0.5, 3, n)
    observed = np.minimum(time, censoring)
    if decimals is not None:
        observed = np.ceil(observed * 10**decimals) / 10**decimals
    return X, Surv.from_arrays(time <= censoring, observed)


def with_entry(event, time, entry):
    """Return an outcome with delayed entry, as a structured array."""
    return np.rec.fromarrays([np.asarray(event, bool), time, entry], names="event,time,entry")


def with_bounds(lower, upper, entry=0.0):
    """Return an outcome whose events lie between `lower` and `upper`, as a DataFrame."""
    return pd.DataFrame({"lower": lower, "upper": upper, "entry": entry}, dtype=float)


def make_visits(n=60, n_visits=3, seed=0):
    """Return data from the model of `make_data`, with each event known only relative to a few random visits."""
    rng = np.random.default_rng(seed)
    X = rng.uniform(0, 2, (n, 2))
    time = rng.exponential(size=n) / np.exp((X - 1) @ [0.7, 0.7])
    return X, seen_at(time, rng.uniform(0, 2.5, (n, n_visits)))


def curves(model, X, times):
    """Return the posterior mean survival, as an array (rows, times)."""
    return model.predict_survival_function(X, return_array=True, times=times)


def by_chain(model, X, times, kind="survival"):
    """Return draws of curves that start from time zero, as an array (chains, draws, rows, times)."""
    draws = model.predict_draws(X, times, kind, given=0)
    return draws.reshape(model.n_chains, model.n_draws, *draws.shape[1:])


def mean_and_error(draws):
    """Return the mean and its Monte Carlo standard error, for an array with chains and draws on the first two axes."""
    scale = draws.std(axis=(0, 1))
    assert np.all(scale > 0), "the draws never moved"
    return draws.mean(axis=(0, 1)), scale * array_stats.mcse(draws / scale, chain_axis=0, draw_axis=1)


def assert_mean(draws, expected, error_of_expected=0.0, what=""):
    """Assert that the mean of the draws is `expected`, within Monte Carlo error.

    `error_of_expected` is the standard error of the expected value, and `what` labels a failure.
    """
    mean, error = mean_and_error(np.asarray(draws, float))
    z = (mean - expected) / np.hypot(error, error_of_expected)
    assert np.all(abs(z) < STANDARD_ERRORS), f"{what}: {mean} against {expected}, z = {z}"


def assert_same_mean(draws, other, what=""):
    """Assert that two independent sets of draws have the same mean, within Monte Carlo error."""
    assert_mean(draws, *mean_and_error(np.asarray(other, float)), what)


def assert_same_parameters(model, parameters, weights):
    """Assert that each entry of `posterior_` has the first two moments of an oracle's weighted draws `parameters`."""
    for name, draws in model.posterior_.items():
        flat, expected = draws.reshape(4, model.n_draws, -1), parameters[name].reshape(oracles.N, -1)
        for power in (1, 2):
            assert_mean(flat**power, *oracles.weighted_mean_and_error(weights, expected**power), f"{name}^{power}")


def assert_gradient_is_derivative(likelihood):
    """Compare the gradient with central differences, at log risks other than those the baseline was updated under."""
    n = len(likelihood.event_weights)
    log_risk, log_risk_of_update = np.random.default_rng(0).normal(size=(2, n))
    likelihood.adapt_baselines(np.exp(log_risk_of_update))
    ends = [[likelihood.value_and_gradient(log_risk + step * row)[0] for row in np.eye(n)] for step in (-1e-5, 1e-5)]
    assert_allclose(likelihood.value_and_gradient(log_risk)[1], np.diff(ends, axis=0)[0] / 2e-5, atol=1e-7)


def assert_valid_curves(survival):
    """Assert that survival curves, with time on the last axis, lie in [0, 1] and never rise."""
    assert np.isfinite(survival).all()
    assert ((survival >= 0) & (survival <= 1)).all()
    assert (np.diff(survival, axis=-1) <= 0).all()


def in_a_search(estimator, X, y):
    """Fit the estimator after a scaler, in a pipeline inside a grid search.

    Return the search, the fitted estimator inside it, and the function that scales X for that estimator.
    """
    pipeline = Pipeline([("scale", StandardScaler()), ("model", estimator)])
    search = GridSearchCV(pipeline, {"model": [estimator]}, cv=2, error_score="raise").fit(X, y)
    return search, search.best_estimator_[-1], search.best_estimator_[0].transform


def make_study(n=90, seed=0):
    """Return a table and an outcome with two strata ("site") that enter at different times, and five families."""
    X, y = make_data(n, seed=seed)
    table = pd.DataFrame(X, columns=["dose", "age"]).assign(site=["north", "south"] * (n // 2), family=np.arange(n) % 5)
    entry = np.where(table["site"] == "north", 0.1, 0.3) + np.linspace(0, 0.4, n)
    return table, with_entry(y["event"], y["time"] + entry, entry)


# These arguments give the table of `make_study` strata, a frailty, a smooth effect and a time-varying effect.
EVERY_FEATURE = {"strata": "site", "frailty": "family", "smooth": ["age"], "time_varying": ["dose"], "time_cuts": 3}


def training_data(X, y, weights=None):
    """Return the `TrainingData` that the samplers would get, with the times taken as exact."""
    return TrainingData.from_rows(*Design.learn("A test", X), read_outcome(y, weights))


def baseline_prior(model, data):
    """Return the prior of a proportional-hazards model's only baseline, with each "auto" resolved from the data."""
    return model._specification().prior.resolved(data).baselines[0]
