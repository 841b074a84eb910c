"""Tables with more columns than rows: what they predict, what they cost, and their limits."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.base import clone
from sksurv.util import Surv

import bayessurv as bs
from tests.support.helpers import assert_valid_curves, curves, ignore_convergence_warning, ignore_misfit_warning, quick

pytestmark = [ignore_convergence_warning, ignore_misfit_warning]
every_prior = pytest.mark.parametrize("coef_scale", ["auto", "learned", "sparse"])


def genes(n_rows, n_columns):
    """Return a table in which only the first two columns matter, and strongly."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n_rows, n_columns))
    time = rng.exponential(size=n_rows) / np.exp(X[:, 0] - X[:, 1])
    return pd.DataFrame(X).add_prefix("g"), Surv.from_arrays(time < 3, np.minimum(time, 3))


@every_prior
def test_memory_never_holds_a_matrix_of_columns_by_columns(coef_scale):
    X, y = genes(30, 3000)
    tracemalloc.start()
    quick(bs.JumpHazard, coef_scale=coef_scale, n_draws=10, n_warmup=10).fit(X.to_numpy(), y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3000**2 * 8 / 4


def test_the_sparse_prior_finds_two_genes_among_a_thousand():
    X, y = genes(150, 1000)
    model = quick(bs.JumpHazard, coef_scale="sparse", n_draws=200, n_warmup=150).fit(X, y)
    assert model.coef_[:2] == pytest.approx([1, -1], abs=0.4) and (abs(model.coef_[2:]) > 0.1).sum() < 5


@every_prior
def test_threads_and_resolved_priors_give_the_same_draws(coef_scale):
    X, y = genes(40, 150)
    model = quick(bs.JumpHazard, coef_scale=coef_scale).fit(X, y)
    again = clone(model).set_params(n_jobs=2, **model.priors_).fit(X, y)
    assert np.array_equal(again.posterior_["coef"], model.posterior_["coef"])


@pytest.mark.parametrize("coef_scale", ["auto", "learned"])
@pytest.mark.parametrize(
    ("cls", "arguments"),
    [
        (bs.JumpHazard, {"frailty": "centre", "smooth": ["g0"], "time_varying": ["g1"], "trees": 4}),
        (bs.PiecewiseExponentialPH, {"frailty": "centre", "missing": "impute", "n_draws": 20, "n_warmup": 20}),
        (bs.GammaWearPH, {"strata": "centre"}),
    ],
)
def test_a_wide_table_takes_the_other_features(cls, arguments, coef_scale):
    X, y = genes(60, 120)
    X["centre"] = np.arange(60) % 3
    if "missing" in arguments:
        X.loc[::10, "g0"] = np.nan
    assert_valid_curves(curves(quick(cls, coef_scale=coef_scale, **arguments).fit(X, y), X, [0.1, 0.5, 1]))


@pytest.mark.study
def test_gaps_scattered_over_hundreds_of_columns_are_imputed():
    X, y = genes(240, 400)
    X = X.mask(np.random.default_rng(1).random(X.shape) < 0.02)
    model = bs.FlexibleHazard(n_warmup=50, random_state=0).fit(X[:160], y[:160])
    assert model.coef_[:2] == pytest.approx([1, -1], abs=0.5)
    assert bs.metrics.concordance_scorer(model, X[160:], y[160:]) > 0.7


def test_too_many_columns_are_refused_before_a_sparse_table_is_made_dense():
    with pytest.raises(ValueError, match="10,000,000,000 columns, and the limit is 100,000"):
        bs.FlexibleHazard().fit(sparse.csr_array((30, 10**10)), genes(30, 2)[1])


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (bs.JumpHazard(n_draws=100_000), "keep at most 190,476"),
        (bs.JumpHazard(smooth="all"), "smooth names 2,100 columns"),
        (bs.JumpHazard(time_varying="all"), "time_varying names 2,100 columns"),
        (bs.PiecewiseExponentialPH(robust=True), "robust fit takes at most 1,500"),
    ],
)
def test_what_would_exhaust_time_or_memory_is_refused(model, message):
    X, y = genes(60, 2100)
    with pytest.raises(ValueError, match=message):
        model.fit(X.to_numpy(), y)


def test_a_robust_fit_of_a_wide_table_has_every_coefficient():
    X, y = genes(40, 120)
    model = bs.PiecewiseExponentialPH(robust=True, coef_scale=0.1, n_chains=1, n_draws=20, random_state=0).fit(X, y)
    assert model.posterior_["coef"].shape == (1, 20, 120) and model.coef_[0] > model.coef_[1]
