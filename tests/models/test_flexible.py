"""FlexibleHazard: its defaults, what it leaves out, and raw tables."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sksurv.util import Surv

import bayessurv as bs
from bayessurv.simulate import from_prior
from tests.support import tables
from tests.support.helpers import assert_valid_curves, curves, ignore_convergence_warning, make_data, quick

pytestmark = ignore_convergence_warning


def test_it_is_jump_hazard_with_other_defaults():
    flexible, plain = bs.FlexibleHazard().get_params(), bs.JumpHazard().get_params()
    assert flexible.keys() == plain.keys()
    differing = {"coef_scale", "smooth", "time_varying", "trees", "missing", "n_draws", "n_warmup"}
    assert {name for name in plain if flexible[name] != plain[name]} == differing
    assert len([base for base in bs.FlexibleHazard.__mro__[1:] if base.__module__.startswith("bayessurv")]) == 2


@pytest.mark.parametrize(
    ("n_rows", "n_columns", "n_flexible", "trees"), [(80, 3, 3, 40), (10, 2, 0, 0), (50, 45, 0, 40), (60, 110, 0, 0)]
)
def test_it_leaves_out_what_the_table_is_too_small_or_too_wide_for_and_its_priors_say_so(
    n_rows, n_columns, n_flexible, trees
):
    X, y = make_data(n_rows, 2)
    X = np.c_[X, np.random.default_rng(1).normal(size=(n_rows, n_columns - 2))]
    model = quick(bs.FlexibleHazard, n_draws=20, n_warmup=20).fit(X, y)
    priors = model.priors_
    assert (len(priors["smooth"]), len(priors["time_varying"]), priors["trees"]) == (n_flexible, n_flexible, trees)
    for same in (clone(model), bs.JumpHazard(**model.get_params())):
        assert np.array_equal(curves(same.set_params(**priors).fit(X, y), X, [0.5]), curves(model, X, [0.5]))


def test_it_takes_a_raw_table_with_text_and_missing_values_and_can_be_saved():
    X, y = make_data(120)
    table = pd.DataFrame({"dose": X[:, 0], "auto": X[:, 1], "sex": ["f", "m", "m", None] * 30})
    table.loc[::7, "dose"] = np.nan
    model = quick(bs.FlexibleHazard, n_warmup=20).fit(table, y)
    assert model.priors_["smooth"] == ["dose", "auto"]
    assert_valid_curves(survival := curves(model, table, [0.2, 0.5, 1]))
    assert np.array_equal(curves(pickle.loads(pickle.dumps(model)), table, [0.2, 0.5, 1]), survival)


def test_auto_still_names_a_column_in_the_other_estimators_and_in_a_list():
    X, y = make_data()
    table = pd.DataFrame(X, columns=["dose", "auto"])
    assert quick(bs.JumpHazard, smooth="auto").fit(table, y).priors_["smooth"] == ["auto"]
    assert quick(bs.FlexibleHazard, smooth=["auto"]).fit(table, y).priors_["smooth"] == ["auto"]


@pytest.mark.parametrize("table", [None, np.ones((60, 2))])
def test_it_fits_a_table_without_covariates(table):
    assert_valid_curves(curves(quick(bs.FlexibleHazard).fit(table, make_data()[1]), None, [0.2, 1]))


def test_it_fits_competing_risks():
    X, y = make_data(120)
    causes = pd.DataFrame({"cause": y["event"] * (1 + np.arange(120) % 2), "time": y["time"]})
    model = bs.CompetingRisks(quick(bs.FlexibleHazard)).fit(X, causes)
    effect = bs.inspection.partial_effect(model, X, 0, 1, [0.2, 1.8], cause=1)
    assert 0 < effect["estimate"].iloc[0] < effect["estimate"].iloc[1] < 1


def test_from_prior_names_the_defaults_that_need_data():
    with pytest.raises(ValueError, match="smooth='auto', time_varying='auto', trees='auto'"):
        from_prior(bs.FlexibleHazard(), make_data()[0], 2)


@pytest.mark.study
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["rossi", "gbsg2", "veterans", "whas500", "aids"])
def test_ordinary_studies_draw_no_warning(name):
    X, y = tables.load(name)
    assert bs.FlexibleHazard(random_state=0).fit(X, y).score(X, y) > bs.JumpHazard(random_state=0).fit(None, y).score(
        None, y
    )


@pytest.mark.filterwarnings("ignore::bayessurv.exceptions.OutlierWarning")
def test_an_absurd_value_leaves_the_curves_valid():
    X, y = make_data(100)
    X[0, 0] = 1e9
    model = quick(bs.FlexibleHazard).fit(X, Surv.from_arrays(y["event"], y["time"]))
    assert_valid_curves(curves(model, np.r_[X, [[-1e12, 1e12]]], [0.2, 1]))


def test_a_column_whose_coefficient_is_fixed_at_zero_has_no_effect_of_any_kind():
    X, y = make_data(200)
    model = quick(bs.FlexibleHazard, coef_scale={1: 0}).fit(X, y)
    assert model.priors_["smooth"] == model.priors_["time_varying"] == [0]
    assert np.array_equal(curves(model, X, [0.5]), curves(model, X * [1, 0.1], [0.5]))


def test_a_dict_of_scales_warns_that_the_other_columns_lose_their_shrinkage():
    X, y = make_data(60, 10)
    with pytest.warns(UserWarning, match="turns off the learned shrinkage"):
        quick(bs.FlexibleHazard, coef_scale={0: 2}, n_draws=10, n_warmup=10).fit(X, y)


def test_one_row_that_is_no_table_gets_advice_that_works():
    X, y = make_data()
    table = pd.DataFrame({"dose": X[:, 0], "sex": ["f", "m"] * 30})
    model = quick(bs.FlexibleHazard, n_draws=10, n_warmup=10).fit(table, y)
    for row in (table.iloc[1], table.iloc[1].to_dict()):
        with pytest.raises(ValueError, match=r"DataFrame\(\[row\]\)"):
            model.predict(row)
        assert model.predict(pd.DataFrame([row])) == model.predict(table)[1]
