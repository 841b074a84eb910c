"""Tests of the estimators inside pipelines and searches, with scikit-learn's metadata routing, and with ArviZ."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import logsumexp
from sklearn import config_context
from sklearn.base import BaseEstimator
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, cross_val_score
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv.linear_model import CoxPHSurvivalAnalysis

import bayessurv as bs
from bayessurv import plotting
from bayessurv.inspection import Posterior
from bayessurv.metrics import concordance_scorer, neg_integrated_brier_scorer
from bayessurv.model_selection import EventStratifiedKFold, compare, dic_search
from tests.support.helpers import (
    EVERY_FEATURE,
    GAMMA_PROCESSES,
    every_hazard_rate,
    given_priors,
    ignore_convergence_warning,
    make_data,
    make_study,
    make_visits,
    quick,
)

pytestmark = ignore_convergence_warning
X, y = make_data(60)
# These are whole-number weights for the rows.
COUNTS = 1 + np.arange(60) % 3


class Halve(BaseEstimator):
    """A pipeline step that halves X. It has no fitted state, and cannot name its columns."""

    def fit(self, X, y=None):
        return self

    def transform(self, X):
        return X / 2


# Each entry has a function that builds a pipeline around a last step, and the number by which that pipeline divides X.
PIPELINES = {
    "stateless": (lambda last: make_pipeline(Halve(), last), 2),
    "passthrough": (lambda last: Pipeline([("a", "passthrough"), ("b", None), ("c", last)]), 1),
    "nested first": (lambda last: make_pipeline(make_pipeline(Halve(), "passthrough", Halve()), last), 4),
    "nested last": (lambda last: make_pipeline(Halve(), make_pipeline(Halve(), make_pipeline(last))), 4),
}


def plotted_coordinates(model, rows):
    """Draw five kinds of plot for the model, and return the coordinates of their lines and effects as one array."""
    axes = [
        plotting.plot_survival(model, rows[:2], y, times=[0, 1]),
        plotting.plot_hazard(model, rows, times=[0, 1]),
        plotting.plot_calibration(model, rows, y, 1),
        *plotting.plot_trace(model),
    ]
    forest = plotting.plot_effects(model).collections[-1].get_offsets()
    return np.concatenate([forest.ravel(), *(line.get_xydata().ravel() for ax in axes for line in ax.lines)])


@pytest.mark.parametrize(("build", "divisor"), PIPELINES.values(), ids=PIPELINES)
def test_scorers_and_plots_see_through_any_pipeline(build, divisor):
    for make_estimator in (CoxPHSurvivalAnalysis, lambda: quick(bs.PiecewiseExponentialPH, intervals=2)):
        pipeline, bare = build(make_estimator()).fit(X, y), make_estimator().fit(X / divisor, y)
        for scorer in (concordance_scorer, neg_integrated_brier_scorer):
            assert scorer(pipeline, X, y) == scorer(bare, X / divisor, y)
    assert_array_equal(plotted_coordinates(pipeline, X), plotted_coordinates(bare, X / divisor))
    assert dic_search(pipeline, {}, X, y).score(X, y) == bare.score(X / divisor, y)
    assert compare({"ours": pipeline}, X, y, cv=2)["error"].isna().all()


def test_column_names_pass_through_nested_pipelines():
    steps = make_pipeline("passthrough", StandardScaler())
    model = make_pipeline(steps, quick(bs.JumpHazard)).fit(pd.DataFrame(X, columns=["dose", "age"]), y)
    assert list(Posterior(model).coef_names_) == ["dose", "age"]


class RecordsGroups:
    """A mixin for splitters. At each split it records X's first column, which has the true groups, and `groups`."""

    seen = []

    def split(self, X, y=None, groups=None):
        self.seen.append((X[:, 0], groups))
        return super().split(X, y, groups)


class RecordingEventStratifiedKFold(RecordsGroups, EventStratifiedKFold): ...


class RecordingGroupKFold(RecordsGroups, GroupKFold): ...


class CustomSplitter:
    """A splitter as a user might write it, which uses groups but knows nothing of metadata routing."""

    def __init__(self, n_splits): ...

    def split(self, X, y=None, groups=None):
        return GroupKFold(2).split(X, y, groups)

    def get_n_splits(self, X=None, y=None, groups=None):
        return 2


class RecordingCustomSplitter(RecordsGroups, CustomSplitter): ...


@pytest.mark.parametrize("routing", [False, True])
@pytest.mark.parametrize("splitter", [RecordingEventStratifiedKFold, RecordingGroupKFold, RecordingCustomSplitter])
def test_groups_reach_an_inner_search(routing, splitter):
    groups = np.arange(60) // 3
    search = GridSearchCV(CoxPHSurvivalAnalysis(), {"alpha": [1]}, cv=splitter(2), scoring=concordance_scorer)
    models = {"search": search, "inside": make_pipeline("passthrough", search), "no search": CoxPHSurvivalAnalysis()}
    RecordsGroups.seen.clear()
    with config_context(enable_metadata_routing=routing):
        table = compare(models, np.c_[groups, X], y, cv=2, groups=groups, cox=search, random_state=0)
    assert table["error"].isna().all() and len(RecordsGroups.seen) == 6
    for expected, received in RecordsGroups.seen:
        assert_array_equal(received, expected)


def test_under_routing_a_splitter_that_asks_for_no_groups_gets_none():
    models = {str(cv): GridSearchCV(CoxPHSurvivalAnalysis(), {"alpha": [1]}, cv=cv) for cv in (2, KFold(2))}
    with config_context(enable_metadata_routing=True):
        assert compare(models, X, y, cv=2, groups=np.arange(60) // 3, random_state=0)["error"].isna().all()


@pytest.mark.parametrize("competing", [False, True])
def test_weights_are_routed_to_fit_and_score(competing):
    causes = 1 + np.arange(60) % 2 if competing else 1
    outcome = pd.DataFrame({"event": y["event"] * causes, "time": y["time"]})
    model = quick(bs.JumpHazard)
    model = bs.CompetingRisks(make_pipeline(Halve(), model)) if competing else model
    train, test = np.arange(40), np.arange(40, 60)
    model.fit(X[train] / 2, outcome.iloc[train], COUNTS[train])
    expected = model.score(X[test] / 2, outcome.iloc[test], COUNTS[test])
    with config_context(enable_metadata_routing=True):
        model.set_fit_request(sample_weight=True).set_score_request(sample_weight=True)
        pipeline = make_pipeline(Halve(), pickle.loads(pickle.dumps(model)))
        scores = cross_val_score(pipeline, X, outcome, cv=[(train, test)], params={"sample_weight": COUNTS})
    assert scores == [expected]


def assert_agrees_with_loo(model, rows, outcome, weights=None):
    """Assert that ArviZ's leave-one-out scores equal those of `model.loo`, and return the data that ArviZ was given."""
    import arviz

    data, ours = model.to_arviz(rows, outcome, weights), model.loo(rows, outcome, weights)
    theirs = arviz.loo(data, pointwise=True, reff=1)
    pointwise = theirs["loo_i"] if arviz.__version__.startswith("0.") else theirs.elpd_i
    assert_allclose(pointwise, np.repeat(ours.pointwise, 1 if weights is None else weights), atol=1e-3)
    assert_allclose(theirs.se, ours.se, rtol=1e-3)
    return data


@every_hazard_rate
@pytest.mark.parametrize("data", [make_data(60, decimals=1), make_visits()], ids=["rounded", "visits"])
def test_arviz_gets_the_log_likelihoods_behind_loo_and_log_predictive(cls, data):
    model = given_priors(cls, n_draws=500, n_warmup=200).fit(*data)
    terms = assert_agrees_with_loo(model, *data).log_likelihood["y"]
    assert terms.shape == (4, 500, 60)
    assert_allclose(logsumexp(terms, axis=(0, 1)) - np.log(2000), model.log_predictive(*data))
    assert not hasattr(model.to_arviz(), "log_likelihood")


def test_arviz_gets_each_draws_log_likelihoods_with_strata_frailty_and_flexible_effects():
    rows, outcome = make_study()
    model = quick(bs.JumpHazard, **EVERY_FEATURE).fit(rows, outcome)
    times, terms = outcome["time"], model.to_arviz(rows, outcome).log_likelihood["y"].values.reshape(-1, 90)
    survival, hazard = (
        model.predict_draws(rows, times, kind, given=outcome["entry"]).diagonal(axis1=1, axis2=2)
        for kind in ("survival", "hazard")
    )
    assert_allclose(terms, np.log(survival * hazard ** outcome["event"]))


# ArviZ 0.23 passes a keyword that pandas 3.1 deprecates.
@pytest.mark.filterwarnings("ignore:The inplace keyword:DeprecationWarning")
def test_arviz_compares_weighted_models_behind_a_pipeline():
    import arviz

    weights, model = COUNTS - (np.arange(60) % 6 == 0), bs.JumpHazard(random_state=0)
    pipeline = make_pipeline(StandardScaler(), model).fit(X, y, jumphazard__sample_weight=weights)
    plain = bs.JumpHazard(random_state=0).fit(None, y, weights)
    both = {
        "none": assert_agrees_with_loo(plain, None, y, weights),
        "columns": assert_agrees_with_loo(Posterior(pipeline), X, y, weights),
    }
    assert list(arviz.compare(both).index) == ["columns", "none"]
    for arguments, message in (
        ((X,), "needs y too"),
        ((None, y, COUNTS / 2), "has fractions.*`loo`"),
        ((None, y, COUNTS * 10**6), "too many.*`loo`"),
    ):
        with pytest.raises(ValueError, match=message):
            plain.to_arviz(*arguments)


@pytest.mark.parametrize("cls", GAMMA_PROCESSES)
def test_a_gamma_process_has_no_pointwise_likelihood(cls):
    model = quick(cls).fit(X, y)
    with pytest.raises(ValueError, match=f"{cls.__name__}.to_arviz takes no X, y.*loo"):
        model.to_arviz(X, y)
    assert "coef" in model.to_arviz().posterior
