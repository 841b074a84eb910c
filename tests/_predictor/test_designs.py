"""Strata and frailty, through the public interface. tests/_baselines/test_strata_and_frailty.py checks their samplers.

A label column is a column of X that gives each row's stratum or frailty group, and so has no coefficient.
"""

import io
import pickle

import joblib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv.datasets import load_veterans_lung_cancer

import bayessurv as bs
from bayessurv.exceptions import ExtrapolationWarning, MisfitWarning
from bayessurv.model_selection import compare, dic_search
from bayessurv.plotting import plot_effects, plot_hazard, plot_survival, plot_trace
from bayessurv.simulate import from_prior
from tests.support.helpers import (
    WITH_HAZARD,
    assert_valid_curves,
    curves,
    every_proportional,
    given_priors,
    ignore_convergence_warning,
    ignore_misfit_warning,
    make_data,
    make_visits,
    past_the_data,
    quick,
    with_entry,
)

COVARIATES, y = make_data(decimals=1)
X = pd.DataFrame(
    {"site": np.resize(["b", "c", "a"], 60), "u": COVARIATES[:, 0], "family": np.arange(60) // 4, "v": COVARIATES[:, 1]}
)
STRATA_AND_FRAILTY = {"strata": "site", "frailty": "family"}


def new_axes():
    """Return the axes of a new figure that pyplot does not track."""
    return Figure().subplots()


@ignore_convergence_warning
@past_the_data
@pytest.mark.filterwarnings("ignore:Pareto k")
@every_proportional
def test_every_method_works_with_strata_frailty_weights_entry_and_censoring_intervals_together(cls):
    if cls in WITH_HAZARD:
        outcome = make_visits()[1]
        outcome["entry"] = np.where(X["site"] == "a", 0.02, 0.01) * (outcome["lower"] > 0.05)
    else:
        outcome = with_entry(y["event"], y["time"], np.where(X["site"] == "a", 0.02, 0.01))
    weights, times = 1 + np.arange(60) % 4, [0.5, 1, 6]
    model = quick(cls, **STRATA_AND_FRAILTY).fit(X, outcome, weights)
    assert list(model.strata_) == ["a", "b", "c"] and list(model.frailty_groups_) == list(range(15))
    assert list(model.coef_names_) == ["u", "v"] and model.coef_.shape == (2,) and model.n_features_in_ == 4
    shapes = {key: draws.shape[2:] for key, draws in model.posterior_.items()}
    assert (shapes.pop("coef"), shapes.pop("frailty"), shapes.pop("frailty_scale")) == ((2,), (15,), ())
    assert {shape[0] for shape in shapes.values()} == {3}

    rows = X[:7].assign(family=[0, 1, 99, np.nan, 3, 4, 5])
    methods = [
        lambda rows: model.predict(rows),
        lambda rows: curves(model, rows, times),
        lambda rows: [curve(times) for curve in model.predict_survival_function(rows, given=0.7)],
        lambda rows: model.predict_cumulative_hazard_function(rows, True, times=times),
        lambda rows: model.predict_draws(rows, times).swapaxes(0, 1),
        lambda rows: np.swapaxes(model.predict_interval(rows, times, simultaneous=True), 0, 1),
        lambda rows: model.predict_median(rows),
        lambda rows: np.transpose(model.predict_rmst(rows, 1.5)),
        lambda rows: model.log_predictive(rows, pd.DataFrame(outcome).iloc[rows.index]),
    ]
    if cls in WITH_HAZARD:
        methods.append(lambda rows: model.predict_hazard_function(rows, True, times=times))
    for method in methods:
        together = np.array(method(rows))
        assert np.isfinite(together).all()
        assert_allclose(together, [method(rows[row : row + 1])[0] for row in range(7)], rtol=1e-12)
    assert_valid_curves(curves(model, rows, times))
    assert_allclose(curves(model, rows, times), model.predict_draws(rows, times).mean(axis=0))
    assert model.score(X, outcome, weights) == pytest.approx(np.average(model.log_predictive(X, outcome), 0, weights))
    assert 0 < model.dic(X, outcome, weights).p_d < 60
    if cls in WITH_HAZARD:
        assert model.loo(X, outcome, weights).elpd < weights @ model.log_predictive(X, outcome)
        assert len(plot_hazard(model, ax=new_axes()).lines) == 3

    index = model.summary(hazard_ratios=True).index
    assert {"u", "v", "frailty_scale"} <= set(index) and not index.str.startswith("frailty[").any()
    assert sum("[a" in name for name in index) == sum("[c" in name for name in index) > 0
    posterior = model.to_arviz().posterior
    assert_array_equal(posterior["frailty"].sel(group=3), model.posterior_["frailty"][:, :, 3])
    assert all(list(posterior[key]["stratum"].values) == ["a", "b", "c"] for key in shapes)
    assert [line.get_label() for line in plot_survival(model, ax=new_axes()).lines] == ["a", "b", "c"]
    assert len(plot_survival(model, X, outcome, new_axes(), sample_weight=weights).lines) == 2
    assert [label.get_text() for label in plot_effects(model, new_axes()).get_yticklabels()] == ["u", "v"]
    assert len(plot_trace(model, new_axes()).lines) == 2 * min(len(index), 40)

    saved = pickle.dumps((model, model.predict_survival_function(rows)))
    assert b"bayessurv._" not in saved and b"pandas" not in saved
    loaded, functions = pickle.loads(saved)
    again = clone(model).set_params(**model.priors_, n_jobs=2).fit(X, outcome, weights)
    for other_curves in (
        curves(loaded, rows, times),
        [curve(times) for curve in functions],
        curves(again, rows, times),
    ):
        assert_array_equal(other_curves, curves(model, rows, times))


@ignore_convergence_warning
@pytest.mark.parametrize(
    ("table", "arguments"),
    [
        (X, {"strata": 0, "frailty": -2}),
        (X, {"strata": ["site"], "frailty": "family"}),
        (X.astype({"site": pd.CategoricalDtype(["z", "c", "b", "a"]), "family": "category"}), STRATA_AND_FRAILTY),
        (X.astype({"site": "string", "family": "Int64"}), STRATA_AND_FRAILTY),
        (X.set_axis([3, 2, 1, 0], axis=1), {"strata": 3, "frailty": 1}),
        (X.to_numpy(), {"strata": np.int64(0), "frailty": 2}),
        (X.to_numpy().tolist(), {"strata": (0,), "frailty": 2}),
        (X.assign(site=X["site"].map(ord)).to_numpy(), {"strata": 0, "frailty": 2}),
    ],
)
def test_label_columns_of_any_type_give_the_same_fit_by_name_or_position(table, arguments):
    expected = quick(bs.JumpHazard, **STRATA_AND_FRAILTY).fit(X, y)
    assert_array_equal(curves(quick(bs.JumpHazard, **arguments).fit(table, y), table, [1]), curves(expected, X, [1]))


@ignore_convergence_warning
def test_several_strata_columns_give_a_multi_index_of_the_combinations_that_occur():
    table = X.assign(family=(X["site"] != "a") & (X["u"] > 1))
    model = quick(bs.PiecewiseExponentialPH, intervals=2, strata=["family", "site"]).fit(table, y)
    assert list(model.strata_) == [(False, "a"), (False, "b"), (False, "c"), (True, "b"), (True, "c")]
    assert model.strata_.names == ["family", "site"] and not hasattr(model, "frailty_groups_")
    assert model.posterior_["rates"].shape == (2, 70, 5, 2) and "rates[True, b, 1]" in model.summary().index
    with pytest.raises(ValueError, match=r"did not see: \(True, 'a'\)"):
        model.predict(table.assign(family=True))
    assert not hasattr(model.set_params(strata=None).fit(COVARIATES, y), "strata_")


@pytest.mark.parametrize(
    ("table", "arguments", "message"),
    [
        (X, {"strata": "Site"}, r"strata must name.*'Site'.*\['site', 'u', 'family', 'v'\]"),
        (X, {"strata": "site", "frailty": 4}, "frailty must name"),
        (X, {"strata": "site", "frailty": ["family", "u"]}, "frailty must name a column"),
        (X, {"strata": X["site"]}, "strata must name a column"),
        (X, {"strata": True}, "strata must name"),
        (COVARIATES, {"strata": "site"}, r"no column names.*\[0, 1\].*set_output"),
        (None, {"frailty": 0}, "frailty must name"),
        (X.assign(site=X["site"].mask(X["u"] > 1.9)), STRATA_AND_FRAILTY, "missing values? in the label column 'site'"),
        (
            X.assign(family=X["family"].mask(X["u"] > 1)),
            STRATA_AND_FRAILTY,
            "missing values in the label column 'family'",
        ),
        (X.assign(family=[[1]] * 60), STRATA_AND_FRAILTY, "'family' must hold text"),
        (X, STRATA_AND_FRAILTY | {"coef_scale": [1, 1, 1, 1]}, "needs 2: one for each coefficient"),
    ],
)
def test_invalid_label_columns_are_refused(table, arguments, message):
    with pytest.raises(ValueError, match=message):
        bs.JumpHazard(**arguments).fit(table, y)


def test_too_many_strata_are_refused_with_advice_to_use_frailty():
    with pytest.raises(ValueError, match="201 strata.*200.*frailty"):
        bs.JumpHazard(strata=0).fit(*make_data(201))


@ignore_convergence_warning
def test_prediction_with_strata_refuses_an_unseen_stratum_and_a_missing_x():
    model = quick(bs.JumpHazard, strata=0).fit(X[["site"]], y, X["site"] != "c")
    for label in ("c", None):
        with pytest.raises(ValueError, match=f"did not see: {label!r}.*'a', 'b'"):
            curves(model, pd.DataFrame({"site": ["a", label]}), [1])
    with pytest.raises(ValueError, match="X is None"):
        curves(model, None, [1])


@every_proportional
@pytest.mark.parametrize("decimals", [None, 1])
def test_strata_with_one_row_no_event_or_no_time_at_risk_get_the_whole_tables_prior(cls, decimals):
    rows, outcome = make_data(100, decimals=decimals)
    stratum = np.r_[0, 1, 1, 1, 2, np.full(95, 3)]
    outcome["event"][:5], outcome["time"][4] = [True, False, False, False, False], 0
    table = np.c_[rows, stratum]
    model = cls(strata=2, random_state=0).fit(table, outcome)
    band = model.predict_interval(np.c_[np.ones((4, 2)), np.arange(4)], [0.7])
    widths = (band.upper - band.lower)[:, 0]
    assert_valid_curves(band.estimate)
    assert widths[[0, 2]].min() > 2 * widths[3] and band.estimate[1] > band.estimate[3]
    assert np.isfinite([model.score(table, outcome), model.dic(table, outcome).dic]).all()
    assert np.isfinite(model.dic(table[5:], outcome[5:]).dic)


@ignore_convergence_warning
@ignore_misfit_warning  # The model without strata pools two very different hazards.
@every_proportional
def test_strata_share_the_tables_cuts_centre_and_resolution_but_not_the_prior_of_the_level(cls):
    outcome = y.copy()
    outcome["time"] = np.where(
        X["site"] == "a", 30 * y["time"] - np.resize([0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6], len(y)), y["time"]
    )
    plain, model = quick(cls).fit(COVARIATES, outcome), quick(cls, strata="site").fit(X.drop(columns="family"), outcome)
    for name in {"intervals", "center", "resolution"} & plain.priors_.keys():
        assert_allclose(model.priors_[name], plain.priors_[name])
    assert "auto" in [model.priors_.get(name) for name in ("beta0", "q", "alpha1", "theta")]


@ignore_convergence_warning
def test_curves_start_at_the_earliest_entry_of_the_rows_stratum():
    late = np.where(X["site"] == "a", 2.0, 0.5)
    model = quick(bs.JumpHazard, **STRATA_AND_FRAILTY).fit(X, with_entry(y["event"], y["time"] + late, late))
    assert_array_equal(model.predict_draws(X[:6], [1, 3]), model.predict_draws(X[:6], [1, 3], given=late[:6]))
    assert plot_survival(model, ax=new_axes()).get_ylabel().endswith("alive at 2")
    assert plot_survival(model, X[:2], ax=new_axes()).get_ylabel().endswith("alive at 0.5")


@ignore_convergence_warning
def test_warnings_name_the_stratum():
    rows, outcome = make_data(400)
    table, slow = np.c_[rows, np.arange(400) % 2], np.arange(400) % 2 == 1
    outcome["time"][slow] = outcome["time"][slow] ** 0.25
    with pytest.warns(MisfitWarning, match="in stratum 1.0: between"):
        quick(bs.PiecewiseExponentialPH, intervals=1, strata=2).fit(table, outcome)
    entry = np.where(slow & (np.arange(400) > 1), 5.0, 0)
    with pytest.warns(ExtrapolationWarning, match="in stratum 1.0, so curves"):
        quick(bs.JumpHazard, strata=2).fit(table, with_entry(outcome["event"], outcome["time"] + entry, entry))


def test_an_unseen_group_gets_a_frailty_that_depends_only_on_its_label_and_the_draw():
    model = bs.PiecewiseExponentialPH(frailty=0, random_state=0).fit(X[["family"]], y)

    def frailties(*labels):
        """Return the frailties of the groups with these labels, as an array (labels, draws)."""
        cumulative = model.predict_draws(pd.DataFrame({"family": [0, *labels]}, dtype=object), [1], "cumulative_hazard")
        return np.log(cumulative[:, 1:, 0] / cumulative[:, :1, 0]).T + model.posterior_["frailty"][:, :, 0].ravel()

    known, *unseen = frailties(3, 77, 77.0, "77", 78, None, np.nan, pd.NA)
    assert_allclose(known, model.posterior_["frailty"][:, :, 3].ravel(), atol=1e-12)
    assert_array_equal(np.array(unseen)[[1, 5, 6]], np.array(unseen)[[0, 4, 4]])
    assert_array_equal(frailties(78)[0], unseen[3])
    normals = np.array(unseen)[[0, 2, 3, 4]] / model.posterior_["frailty_scale"].ravel()
    assert_allclose(normals @ normals.T / 4000, np.eye(4), atol=4.5 * np.sqrt(2 / 4000))
    expected = [model.posterior_["frailty"][:, :, 3].mean(), 0]
    assert_allclose(model.predict(pd.DataFrame({"family": [3, 77]})), expected)


@ignore_convergence_warning
def test_a_fixed_frailty_scale_is_not_in_the_posterior_and_one_group_is_enough():
    model = quick(bs.JumpHazard, frailty=2, frailty_scale=0.5).fit(np.c_[COVARIATES, np.ones(60)], y)
    assert model.posterior_["frailty"].shape == (2, 70, 1) and "frailty_scale" not in model.posterior_
    assert "frailty_scale" not in quick(bs.JumpHazard).fit(COVARIATES, y).priors_


def data_with_frailties(n_groups, n=3000):
    """Return X and y with the coefficients 0.5 and 0.3, and frailties of standard deviation 0.8.

    The columns of X are a row's covariate, its group's treatment arm, and its group.
    """
    rng, group = np.random.default_rng(n_groups), np.arange(n) % n_groups
    x, arm, frailty = rng.normal(size=n), rng.integers(2, size=n_groups), 0.8 * rng.normal(size=n_groups)
    time, end = rng.exponential(size=n) / np.exp(0.5 * x + (0.3 * arm + frailty)[group]), rng.uniform(0, 4, n)
    return np.c_[x, arm[group], group], pd.DataFrame({"event": time < end, "time": np.minimum(time, end)})


@every_proportional
@pytest.mark.parametrize("n_groups", [30, 1500])
@pytest.mark.study
def test_coefficients_and_frailty_scale_are_recovered_from_large_groups_and_from_pairs(cls, n_groups):
    table = cls(frailty=2, n_chains=2, random_state=0).fit(*data_with_frailties(n_groups)).summary()
    table = table.loc[["x0", "x1", "frailty_scale"]]
    assert (abs(table["mean"] - [0.5, 0.3, 0.8]) < 3.5 * table["sd"]).all()
    # The treatment arm is constant within groups, so its coefficient is the one that could mix slowly.
    assert table["ess_bulk"].iloc[1] > 800


@every_proportional
def test_the_veterans_by_cell_type_agree_with_a_stratified_cox_model(cls):
    table, outcome = load_veterans_lung_cancer()
    table = table.assign(Prior_therapy=table["Prior_therapy"] == "yes", Treatment=table["Treatment"] == "test")
    model = cls(strata="Celltype", random_state=0).fit(table, outcome)
    # These are from lifelines' CoxPHFitter. The survival is at 100 days, for adeno, large, small-cell and squamous
    # tumours.
    cox, errors = [-0.01182, -0.03826, -0.00344, 0.16907, 0.2859], [0.00985, 0.00593, 0.00907, 0.23567, 0.21001]
    survival = [0.127, 0.653, 0.231, 0.624]
    assert (abs(model.coef_ - cox) < errors).all()
    rows = pd.DataFrame([table.drop(columns="Celltype").mean()] * 4).assign(Celltype=model.strata_)[table.columns]
    estimate, lower, upper = (values[:, 0] for values in model.predict_interval(rows, [100]))
    assert ((lower < survival) & (survival < upper)).all() and estimate[[0, 2]].max() + 0.2 < estimate[[1, 3]].min()


@pytest.mark.parametrize("cls", [bs.JumpHazard, bs.ShotNoiseHazard])
@ignore_convergence_warning
def test_many_strata_that_differ_in_a_covariate_do_not_shrink_its_coefficient(cls):
    """Each baseline's prior is scaled to its stratum's crude rate, so it must describe the stratum's mean row.

    If it described the row at the table's centre, this coefficient would be halved.
    """
    rng, stratum = np.random.default_rng(0), np.arange(480) % 60
    x = rng.normal(size=480) + 3 * rng.normal(size=60)[stratum]
    time = rng.exponential(size=480) / np.exp(0.7 * x - 0.6 * np.bincount(stratum, x)[stratum] / 8)
    with pytest.warns(UserWarning, match="60 strata have only 480 events"):
        draws = quick(cls, strata=1).fit(np.c_[x, stratum], with_entry(np.ones(480), time, 0 * time)).posterior_["coef"]
    assert abs(draws.mean() - 0.7) < 3 * draws.std() < 0.2


@ignore_convergence_warning
def test_labels_pass_through_a_column_transformer_into_searches_and_comparisons():
    encode = make_column_transformer((StandardScaler(), ["u", "v"]), remainder="passthrough")
    encode.set_params(verbose_feature_names_out=False).set_output(transform="pandas")
    pipeline, grid = (
        make_pipeline(encode, quick(bs.JumpHazard, **STRATA_AND_FRAILTY)),
        {"jumphazard__frailty_scale": [0.1, 3]},
    )
    search = GridSearchCV(pipeline, grid, cv=3, error_score="raise").fit(X, y)
    assert search.best_params_ == {"jumphazard__frailty_scale": 0.1}
    assert len(dic_search(pipeline, grid, X, y).cv_results_["dic"]) == 2
    table = compare({"ours": pipeline}, X, y, cv=2, random_state=0)
    as_text = compare({}, X.astype({"family": str}), y, cv=2, random_state=0)
    assert table["error"].isna().all() and table.loc["Cox", "concordance"] == as_text.loc["Cox", "concordance"]


@ignore_convergence_warning
@every_proportional
def test_from_prior_simulates_a_model_with_strata_and_frailty(cls):
    model = given_priors(cls, n_draws=5, n_warmup=5, **STRATA_AND_FRAILTY)
    outcome, truth = from_prior(model, X, 2, random_state=0)
    shapes = {key: np.shape(value) for key, value in truth.items() if key != "survival"}
    assert shapes == {key: draws.shape[2:] for key, draws in model.fit(X, outcome).posterior_.items()}
    assert len(np.unique(pickle.loads(pickle.dumps(truth)).survival(X[:3].assign(u=0, v=0), [1]))) == 3


@ignore_convergence_warning
def test_the_strata_of_a_gamma_process_save_their_common_draws_once():
    def saved_size(strata):
        """Return the size in bytes of a saved model with this many strata."""
        table, file = np.c_[np.arange(300) // 2, np.arange(300) % strata], io.BytesIO()
        joblib.dump(quick(bs.GammaProcessPH, frailty=0, strata=1).fit(table, make_data(300)[1]), file)
        return file.tell()

    assert saved_size(10) < 1.5 * saved_size(1)
