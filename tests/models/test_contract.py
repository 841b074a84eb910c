"""Tests of what every estimator promises to scikit-learn, to scikit-survival and to its user.

`quick` makes a seeded estimator with short chains, and `curves` returns a model's survival as an array (rows, times).
The marks `far_rows` and `outcome_in_X` each ignore a warning that a test expects.
"""

import inspect
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import logsumexp
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sklearn.utils.estimator_checks import check_estimator
from sksurv.functions import StepFunction
from sksurv.metrics import as_concordance_index_ipcw_scorer, as_integrated_brier_score_scorer
from sksurv.util import Surv

import bayessurv as bs
from bayessurv.priors import Gamma
from tests.support.helpers import (
    ESTIMATORS,
    GAMMA_PROCESSES,
    WITH_HAZARD,
    assert_valid_curves,
    curves,
    every_estimator,
    far_rows,
    ignore_convergence_warning,
    ignore_misfit_warning,
    make_data,
    outcome_in_X,
    quick,
    with_entry,
)

pytestmark = ignore_convergence_warning
X, y = make_data(decimals=1)


def _as_survival(target):
    """Turn a plain target into an uncensored outcome whose times are its ranks. Leave a survival outcome as it is."""
    if target is None or np.asarray(target).dtype.names:
        return target
    time = np.unique(np.asarray(target).ravel(), return_inverse=True)[1] + 1.0
    return np.rec.fromarrays([np.ones(len(time), bool), time], names="event,time")


class TakesPlainTarget:
    """A mixin that lets an estimator take the numbers or labels that `check_estimator` passes as y."""

    def fit(self, X, y, sample_weight=None):
        return super().fit(X, _as_survival(y), sample_weight)

    def score(self, X, y, sample_weight=None):
        return super().score(X, _as_survival(y), sample_weight)


class Jump(TakesPlainTarget, bs.JumpHazard): ...


class Flexible(TakesPlainTarget, bs.FlexibleHazard): ...


class Shot(TakesPlainTarget, bs.ShotNoiseHazard): ...


class Aalen(TakesPlainTarget, bs.MonotoneAalen): ...


class Piecewise(TakesPlainTarget, bs.PiecewiseExponentialPH): ...


class Wear(TakesPlainTarget, bs.GammaWearPH): ...


class Process(TakesPlainTarget, bs.GammaProcessPH): ...


@far_rows
@outcome_in_X
@ignore_misfit_warning
@pytest.mark.parametrize("cls", [Jump, Shot, Aalen, Piecewise, Wear, Process, Flexible])
def test_scikit_learns_estimator_checks_pass(cls):
    cannot_apply = {"check_estimators_empty_data_messages": "X without columns is the covariate-free model"}
    check_estimator(quick(cls, n_draws=10, n_warmup=10), expected_failed_checks=cannot_apply, on_skip=None)


@pytest.mark.parametrize("cls", [*ESTIMATORS, bs.FlexibleHazard])
def test_arguments_are_keywords_and_all_documented(cls):
    parameters = inspect.signature(cls).parameters
    assert {parameter.kind for parameter in parameters.values()} == {inspect.Parameter.KEYWORD_ONLY}
    documented = [line.split(" : ")[0] for line in cls.__doc__.splitlines() if " : " in line]
    assert set(parameters) <= set(", ".join(documented).split(", "))


@pytest.mark.parametrize(
    ("cls", "keys"),
    [
        (bs.JumpHazard, {"coef", "n_jumps", "mu", "alpha"}),
        (bs.ShotNoiseHazard, {"coef", "n_jumps", "a"}),
        (bs.MonotoneAalen, {"n_jumps"}),
        (bs.GammaWearPH, {"coef", "rates", "c"}),
        (bs.GammaProcessPH, {"coef", "theta", "lam", "shape"}),
        (bs.PiecewiseExponentialPH, {"coef", "rates"}),
    ],
)
def test_a_fit_has_the_documented_attributes(cls, keys):
    model = quick(cls, thin=2).fit(pd.DataFrame(X, columns=["a", "b"]), y)
    assert set(model.posterior_) == keys
    assert all(draws.shape[:2] == (2, 70) for draws in model.posterior_.values())
    assert {name for name, value in model.priors_.items() if isinstance(value, str)} - {"tail"} == keys & {"theta"}
    assert_array_equal(model.unique_times_, np.unique(y["time"]))
    assert (list(model.feature_names_in_), model.n_features_in_) == (["a", "b"], 2)
    assert hasattr(cls, "predict_hazard_function") == hasattr(cls, "loo") == (cls in WITH_HAZARD)
    assert np.corrcoef(model.predict(pd.DataFrame(X, columns=["a", "b"])), X.sum(axis=1))[0, 1] > 0.5


def test_a_fixed_hyperparameter_is_absent_and_a_learned_one_present():
    model = quick(bs.JumpHazard, mu=1, trend="decreasing", coef_scale=Gamma(2, 4)).fit(X, y)
    assert set(model.posterior_) == {"coef", "n_jumps", "nu", "coef_scale"}


@pytest.mark.parametrize(
    ("cls", "params"),
    [(cls, {}) for cls in ESTIMATORS]
    + [
        (bs.JumpHazard, {"trend": "decreasing", "mu": 2, "coef_scale": Gamma(2, 4), "center": False}),
        (bs.JumpHazard, {"beta0": 1, "mu": 2, "jump_times": "events"}),
        (bs.ShotNoiseHazard, {"b": 1.2, "q": 2}),
        (bs.ShotNoiseHazard, {"prior_mean": np.log1p, "prior_var": np.log1p}),
        (bs.MonotoneAalen, {"c": 0.5, "monotonic_cst": {"a": 1}}),
        (bs.MonotoneAalen, {"b0": 3, "shift": False}),
        (bs.PiecewiseExponentialPH, {"intervals": 3, "alpha0": 2}),
        (bs.GammaProcessPH, {"theta": Gamma(1, 0.01)}),
        (bs.GammaProcessPH, {"shape": np.log1p}),
    ],
)
@ignore_misfit_warning
def test_refitting_with_the_reported_priors_gives_identical_draws(cls, params):
    table = pd.DataFrame({"a": X[:, 0], "skewed": np.exp(4 * X[:, 1]), "constant": 3.0})
    late = with_entry(y["event"], y["time"] + 1, np.ones(60))
    model = quick(cls, **params).fit(table, late)
    again = clone(clone(model).set_params(**model.priors_)).fit(table, late)
    assert_array_equal(again.predict_draws(table[:3], [1.5, 9]), model.predict_draws(table[:3], [1.5, 9]))
    assert repr(again.priors_) == repr(model.priors_)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (bs.JumpHazard(coef_scale=[1]), "coef_scale has 1 values, but needs 2"),
        (bs.JumpHazard(coef_scale=[1, -1]), "coef_scale must be positive"),
        (bs.JumpHazard(center=[0, 0, 0]), "center has 3 values, but needs 2"),
        (bs.JumpHazard(center=[0, np.nan]), "center must be"),
        (bs.MonotoneAalen(b0=[1, 1]), "b0 has 2 values, but needs 3"),
        (bs.MonotoneAalen(b0=[np.inf, 1, 1]), "finite for the intercept"),
        *[(bs.JumpHazard(jump_times=bad), "increasing") for bad in ([1], [2, 1], [1, 1], [-1, 1], [0, np.inf], None)],
        (bs.MonotoneAalen(jump_times=[0, 1], c=1), "jump_times.*c=1.*Use c=0"),
        (bs.MonotoneAalen(jump_times="events", c=1), "jump_times.*c=1.*Use c=0"),
    ],
)
def test_a_bad_list_argument_is_refused(model, message):
    with pytest.raises(ValueError, match=message):
        model.fit(X, y)


@every_estimator
def test_every_argument_out_of_range_is_named(cls):
    for name in cls().get_params():
        bad_values = ["often", np.nan, np.inf, [[2]]]
        # Only these two arguments may be negative.
        if name not in ("coef_mean", "sigma"):
            bad_values.insert(0, -3.5)
        for bad in bad_values:
            with pytest.raises(ValueError, match=name):
                quick(cls, **{name: bad}).fit(X, y)


@every_estimator
def test_an_unfitted_estimator_raises_not_fitted_error(cls):
    model = cls()
    for call in (
        lambda: model.predict(X),
        lambda: model.predict_survival_function(X),
        lambda: model.predict_draws(X, [1]),
        lambda: model.predict_interval(X, [1]),
        lambda: model.predict_median(X),
        lambda: model.predict_rmst(X, 1),
        lambda: model.score(X, y),
        lambda: model.dic(X, y),
        model.summary,
        model.to_arviz,
    ):
        with pytest.raises(NotFittedError):
            call()


@every_estimator
def test_curves_are_the_mean_of_their_draws_and_go_on_past_the_data(cls):
    model, times = quick(cls).fit(X, y), np.r_[0, np.geomspace(0.01, 100, 60) * y["time"].max()]
    survival, draws = curves(model, X[:5], times), model.predict_draws(X[:5], times)
    assert_valid_curves(survival)
    assert_valid_curves(draws)
    assert (survival[:, 0] == 1).all() and (survival[:, -1] < curves(model, X[:5], [3])[:, 0]).all()
    assert_allclose(survival, draws.mean(axis=0), rtol=1e-12, atol=1e-300)
    cumulative = model.predict_draws(X[:5], times, "cumulative_hazard")
    assert_allclose(
        model.predict_cumulative_hazard_function(X[:5], True, times=times),
        np.log(140) - logsumexp(-cumulative, axis=0),
        rtol=1e-10,
        atol=1e-13,
    )


@pytest.mark.parametrize("cls", WITH_HAZARD)
def test_the_hazard_is_the_slope_of_the_cumulative_hazard(cls):
    model, times = quick(cls).fit(X, y), np.array([0.13, 0.77, 4.0])
    ends = [model.predict_cumulative_hazard_function(X[:3], True, times=times + step) for step in (-1e-7, 1e-7)]
    assert_allclose(model.predict_hazard_function(X[:3], True, times=times), (ends[1] - ends[0]) / 2e-7, rtol=1e-5)


@pytest.mark.parametrize("cls", GAMMA_PROCESSES)
def test_a_gamma_process_has_no_hazard_draws(cls):
    with pytest.raises(ValueError, match="no hazard rate"):
        quick(cls).fit(X, y).predict_draws(X, [1], "hazard")


@every_estimator
def test_a_value_depends_on_no_other_time_row_or_call(cls):
    model, times = quick(cls).fit(X, y), np.array([7.0, 0.33, 0.0, 0.5, 120.0, 0.33, 0.3301])
    before = pickle.dumps(model)
    together, draws = curves(model, X, times), model.predict_draws(X[:4], times)
    for index, time in enumerate(times):
        assert curves(model, X[41:42], [time]) == together[41, index]
        assert_array_equal(model.predict_draws(X[3:4], [time])[:, 0, 0], draws[:, 3, index])
    assert model.log_predictive(X[5:6], y[5:6]) == model.log_predictive(X, y)[5]
    assert pickle.dumps(model) == before


@every_estimator
def test_step_functions_are_lazy_and_exact(cls):
    model, rows, times = quick(cls).fit(X, y), X.copy(), [2.0, 0.0, 0.123, 9.0]
    functions = model.predict_survival_function(rows)
    rows[:] = 0
    assert functions.dtype == object and all(isinstance(function, StepFunction) for function in functions)
    assert_array_equal([function(times) for function in functions], curves(model, X, times))
    assert_array_equal([[function(time) for time in times] for function in functions], curves(model, X, times))
    assert_array_equal(functions[7].y, model.predict_survival_function(X, return_array=True)[7])
    assert_array_equal(functions[7](functions[7].x), functions[7].y)
    assert pickle.loads(pickle.dumps(functions[2])) == functions[2]


@every_estimator
def test_none_no_columns_and_a_constant_column_all_mean_no_covariates(cls):
    reference = quick(cls).fit(None, y)
    assert curves(reference, None, [1]).shape == (1, 1)
    assert reference.log_predictive(None, y).shape == (60,)
    assert (
        curves(quick(cls).fit(np.empty((60, 0)), y), np.empty((3, 0)), [1]).tolist()
        == curves(reference, None, [1]).tolist() * 3
    )
    constant = quick(cls).fit(np.where(np.arange(60) % 2, 0.1 + 0.2, 0.3)[:, None], y)
    assert curves(constant, [[5.0]], [1]) == curves(constant, None, [1])


@every_estimator
def test_chains_give_the_same_bits_for_any_n_jobs(cls):
    serial = quick(cls, n_chains=3).fit(X, y)
    for n_jobs in (2, -1):
        threaded = quick(cls, n_chains=3, n_jobs=n_jobs).fit(X, y)
        assert_array_equal(serial.predict_draws(X[:2], [1, 9]), threaded.predict_draws(X[:2], [1, 9]))
    assert curves(quick(cls, n_chains=3, random_state=1).fit(X, y), X[:1], [1]) != curves(serial, X[:1], [1])


@every_estimator
def test_estimators_work_in_pipelines_searches_and_scikit_survivals_scorers(cls):
    table = pd.DataFrame({"dose": X[:, 0], "arm": np.where(X[:, 1] > 1, "new", "old")})
    encode = make_column_transformer((OneHotEncoder(), ["arm"]), remainder="passthrough")
    pipeline = make_pipeline(encode, quick(cls))
    grid = {f"{cls.__name__.lower()}__n_warmup": [40, 50]}
    search = GridSearchCV(pipeline, grid, cv=2, error_score="raise").fit(table, y)
    assert search.best_estimator_.predict_survival_function(table[:3], return_array=True, times=[1, 2]).shape == (3, 2)
    assert np.isfinite(cross_val_score(quick(cls), np.empty((60, 0)), y, cv=2, error_score="raise")).all()
    assert as_concordance_index_ipcw_scorer(clone(pipeline), tau=1.5).fit(table, y).score(table, y) > 0.55
    assert as_integrated_brier_score_scorer(clone(pipeline), times=[0.3, 0.6, 1]).fit(table, y).score(table, y) > -0.25


@pytest.mark.parametrize("cls", WITH_HAZARD)
def test_log_predictive_is_the_mean_likelihood_of_the_draws(cls):
    model = quick(cls, resolution=0).fit(X, y)
    new = pd.DataFrame({"event": [True, False, True], "time": [0.77, 1.5, 6.0], "entry": [0, 0.4, 1.0]})
    for row, (event, time, entry) in enumerate(new.itertuples(index=False)):
        survival = model.predict_draws(X[row : row + 1], [time, entry])[:, 0]
        hazard = model.predict_draws(X[row : row + 1], [time], "hazard")[:, 0, 0] if event else 1
        expected = np.log(np.mean(hazard * survival[:, 0] / survival[:, 1]))
        assert model.log_predictive(X[:3], new)[row] == pytest.approx(expected)
    assert model.score(X[:3], new) == model.log_predictive(X[:3], new).mean()


def test_dic_of_an_exponential_model_matches_a_calculation_by_hand():
    model = bs.PiecewiseExponentialPH(intervals=1, resolution=0, random_state=0).fit(None, y)
    rates = model.posterior_["rates"].ravel()
    deviance = lambda rate: -2 * (y["event"].sum() * np.log(rate) - rate * y["time"].sum())  # noqa: E731
    p_d = deviance(rates).mean() - deviance(rates.mean())
    assert model.dic(None, y) == pytest.approx((deviance(rates.mean()) + 2 * p_d, p_d))


@every_estimator
def test_a_failed_fit_changes_nothing(cls):
    model = quick(cls).fit(pd.DataFrame(X, columns=["a", "b"]), y)
    before = pickle.dumps(model)
    with pytest.raises(ValueError, match="zero"):
        model.fit(np.ones((3, 5)), Surv.from_arrays([True] * 3, np.zeros(3)))
    assert pickle.dumps(model) == before


@pytest.mark.parametrize(
    ("model", "advice"),
    [
        (bs.JumpHazard(mu=2), r"mu=0\.01 "),
        (bs.JumpHazard(mu=Gamma(4, 2)), r"mu=0\.01 "),
        (bs.MonotoneAalen(d=2), r"d=0\.01 "),
        (bs.ShotNoiseHazard(a=1, p=2), r"a=0\.005 "),
    ],
)
def test_too_many_jumps_are_refused_with_advice(model, advice):
    with pytest.raises(ValueError, match=f"per unit of time.*{advice}gives ten jumps"):
        model.fit(None, Surv.from_arrays([True, False], [10, 1000]))
