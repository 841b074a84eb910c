"""Small data, quick estimators, and comparisons whose tolerance is Monte Carlo error."""

import numpy as np
import pandas as pd
import pytest
from arviz_stats.base import array_stats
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

WITH_HAZARD = [bs.JumpHazard, bs.ShotNoiseHazard, bs.MonotoneAalen, bs.PiecewiseExponentialPH]
GAMMA_PROCESSES = [bs.GammaWearPH, bs.GammaProcessPH]
ESTIMATORS = WITH_HAZARD + GAMMA_PROCESSES
PROPORTIONAL = [cls for cls in ESTIMATORS if cls is not bs.MonotoneAalen]

every_estimator = pytest.mark.parametrize("cls", ESTIMATORS)
every_proportional = pytest.mark.parametrize("cls", PROPORTIONAL)
every_hazard_rate = pytest.mark.parametrize("cls", WITH_HAZARD)
# For tests of the interface, whose chains are too short to converge. Sampler tests do not use it.
short_chains = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
# For tests that provoke these on purpose, and look at something else. test_warnings.py holds when they come.
unsuited_prior = pytest.mark.filterwarnings("ignore::bayessurv.exceptions.MisfitWarning")
far_rows = pytest.mark.filterwarnings("ignore:Most rows lie far outside:bayessurv.exceptions.OutlierWarning")
outcome_in_X = pytest.mark.filterwarnings("ignore:X holds the outcome itself")
fractional_weights = pytest.mark.filterwarnings("ignore:sample_weight has fractions")
past_the_data = pytest.mark.filterwarnings("ignore:.*past the end of the follow-up")

STANDARD_ERRORS = 4.5  # a correct sampler fails one comparison in 150,000
UNIT_RATE = {"intervals": 1, "alpha0": 1e12, "alpha1": 1e12, "center": False}  # a GammaWearPH with F(t) = t


def unconstrained(cls, **params):
    """The defaults, but with effects of either sign."""
    either_sign = {"monotonic_cst": 0} if issubclass(cls, bs.MonotoneAalen) else {}
    return cls(**{"random_state": 0} | either_sign | params)


def quick(cls, **params):
    return unconstrained(cls, **{"n_draws": 70, "n_warmup": 50, "n_chains": 2} | params)


def exact_times(model):
    return model.set_params(resolution=0) if "resolution" in model.get_params() else model


def given_priors(cls, **params):
    """Priors that need no data, for times of order one."""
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
    rng = np.random.default_rng(seed)
    X = rng.uniform(0, 2, (n, n_columns))
    time = rng.exponential(size=n) / np.exp((X - 1) @ np.full(n_columns, 0.7))
    censoring = rng.uniform(0.5, 3, n)
    observed = np.minimum(time, censoring)
    if decimals is not None:
        observed = np.ceil(observed * 10**decimals) / 10**decimals
    return X, Surv.from_arrays(time <= censoring, observed)


def with_entry(event, time, entry):
    return np.rec.fromarrays([np.asarray(event, bool), time, entry], names="event,time,entry")


def with_bounds(lower, upper, entry=0.0):
    return pd.DataFrame({"lower": lower, "upper": upper, "entry": entry}, dtype=float)


def make_visits(n=60, n_visits=3, seed=0):
    """The rows of `make_data`, without censoring, seen at a few random times each."""
    rng = np.random.default_rng(seed)
    X = rng.uniform(0, 2, (n, 2))
    time = rng.exponential(size=n) / np.exp((X - 1) @ [0.7, 0.7])
    return X, seen_at(time, rng.uniform(0, 2.5, (n, n_visits)))


def curves(model, X, times):
    return model.predict_survival_function(X, return_array=True, times=times)


def by_chain(model, X, times, kind="survival"):
    """Draws of curves from time zero, with chains and draws on the first two axes."""
    draws = model.predict_draws(X, times, kind, given=0)
    return draws.reshape(model.n_chains, model.n_draws, *draws.shape[1:])


def mean_and_error(draws):
    """Of draws with chains and draws on the first two axes."""
    scale = draws.std(axis=(0, 1))
    assert np.all(scale > 0), "the draws never moved"
    return draws.mean(axis=(0, 1)), scale * array_stats.mcse(draws / scale, chain_axis=0, draw_axis=1)


def assert_mean(draws, expected, error_of_expected=0.0, what=""):
    mean, error = mean_and_error(np.asarray(draws, float))
    z = (mean - expected) / np.hypot(error, error_of_expected)
    assert np.all(abs(z) < STANDARD_ERRORS), f"{what}: {mean} against {expected}, z = {z}"


def assert_same_mean(draws, other, what=""):
    assert_mean(draws, *mean_and_error(np.asarray(other, float)), what)


def assert_same_parameters(model, parameters, weights):
    """Two moments of each entry of `posterior_`, against an oracle's draws and their weights."""
    for name, draws in model.posterior_.items():
        flat, expected = draws.reshape(4, model.n_draws, -1), parameters[name].reshape(oracles.N, -1)
        for power in (1, 2):
            assert_mean(flat**power, *oracles.weighted_mean_and_error(weights, expected**power), f"{name}^{power}")


def assert_valid_curves(survival):
    assert np.isfinite(survival).all()
    assert ((survival >= 0) & (survival <= 1)).all()
    assert (np.diff(survival, axis=-1) <= 0).all()


def in_a_search(estimator, X, y):
    """Behind a scaler, and with X as the estimator sees it."""
    pipeline = Pipeline([("scale", StandardScaler()), ("model", estimator)])
    search = GridSearchCV(pipeline, {"model": [estimator]}, cv=2, error_score="raise").fit(X, y)
    return search, search.best_estimator_[-1], search.best_estimator_[0].transform


def make_study(n=90, seed=0):
    """With two strata that enter at different times, and five families."""
    X, y = make_data(n, seed=seed)
    table = pd.DataFrame(X, columns=["dose", "age"]).assign(site=["north", "south"] * (n // 2), family=np.arange(n) % 5)
    entry = np.where(table["site"] == "north", 0.1, 0.3) + np.linspace(0, 0.4, n)
    return table, with_entry(y["event"], y["time"] + entry, entry)


EVERY_FEATURE = {"strata": "site", "frailty": "family", "smooth": ["age"], "time_varying": ["dose"], "time_cuts": 3}


def training_data(X, y, weights=None):
    """With exact times, as the samplers get them."""
    return TrainingData.from_rows(*Design.learn("A test", X), read_outcome(y, weights))


def baseline_prior(model, data):
    """The resolved prior of a proportional-hazards model's one baseline."""
    return model._specification().prior.resolved(data).baselines[0]
