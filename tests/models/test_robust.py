"""How robust fits, matched sets and many strata combine with the rest of the package, and what they refuse."""

import pickle
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import bayessurv as bs
from bayessurv import inspection, metrics, plotting
from bayessurv.exceptions import MisfitWarning
from bayessurv.model_selection import compare
from tests.support.helpers import PROPORTIONAL, assert_same_mean, ignore_convergence_warning, quick
from tests.support.weighted_studies import matched_study, stratified_cohort, weighted_study

piecewise = partial(quick, bs.PiecewiseExponentialPH)
robust = partial(piecewise, robust=True, formula="treated")
X, y, WEIGHTS, _ = weighted_study("propensity", 200, seed=0)
CAUSES = pd.DataFrame({"cause": y["event"] * (1 + np.arange(200) % 2), "time": np.ceil(y["time"] * 20)})


def draws(model):
    return np.dstack([part.posterior_["coef"] for part in getattr(model, "estimators_", [model])])


@pytest.mark.parametrize("weights", [WEIGHTS, np.ceil(WEIGHTS), None])
@pytest.mark.parametrize("factor", [1000, 1e-3 / 7])
@pytest.mark.parametrize("competing", [False, True])
def test_the_scale_of_the_weights_changes_nothing(weights, factor, competing):
    model, outcome = (bs.CompetingRisks(robust()), CAUSES) if competing else (robust(), y)
    scaled = clone(model).fit(X, outcome, factor * (np.ones(200) if weights is None else weights))
    assert_array_equal(draws(scaled), draws(model.fit(X, outcome, weights)))
    assert_array_equal(*(part.predict_draws(X[:2], [1]) for part in (scaled, model)))


def test_weights_are_not_ties():
    assert robust().fit(X, y, np.where(np.arange(200) % 5, 1, 9)).priors_["resolution"] == 0


@pytest.mark.parametrize("arguments", [{}, {"cluster": "group"}])
def test_threads_the_order_of_the_rows_and_rows_of_weight_zero_change_no_draw(arguments):
    table = X.assign(group=[f"g{row // 3}" for row in range(200)])
    expected = draws(robust(**arguments).fit(table, y, WEIGHTS))
    assert_array_equal(draws(robust(**arguments, n_jobs=2, n_warmup=0, thin=3).fit(table, y, WEIGHTS)), expected)
    rows = np.r_[np.random.default_rng(0).permutation(200), :9]
    shuffled = table.iloc[rows].reset_index(drop=True), y.iloc[rows].reset_index(drop=True)
    shuffled[0].loc[200:, "group"] = None
    assert_allclose(draws(robust(**arguments).fit(*shuffled, WEIGHTS[rows] * (np.arange(209) < 200))), expected, 1e-6)


def test_the_cluster_gets_no_coefficient_and_predictions_do_not_need_it():
    model = piecewise(cluster="group").fit(X.astype({"group": str}), y)
    assert list(model.coef_names_) == ["treated"] and model.acceptance_.empty
    assert_array_equal(model.predict(X[:3].assign(group=None)), model.predict(X[:3]))
    assert robust(cluster="group").fit(X, y).predict(X[["treated"]][:3]).shape == (3,)
    assert piecewise(cluster=0).fit(X[["group"]].to_numpy(), y).predict_median(None).shape == (1,)
    with pytest.raises(ValueError, match="1 missing value in the label column 'group'"):
        model.fit(X.assign(group=X["group"].replace(3, np.nan)), y)


COUNTS = pd.DataFrame({"start": [3], "stop": 4, "at_risk": 10, "survivors": 7, "x": 0, "stratum": 0})
NEED_BASELINES = [{"frailty": "z"}, {"cure": True}, {"background": "z"}, {"external": COUNTS}, {"missing": "impute"}]
NEED_A_CHAIN = [{"smooth": "x"}, {"time_varying": "x"}, {"coef_scale": "sparse"}, {"coef_scale": bs.priors.Gamma(1, 1)}]
PAIRS, PAIRS_Y = stratified_cohort(201, 2)


@pytest.mark.parametrize("feature", NEED_BASELINES + NEED_A_CHAIN, ids=lambda feature: next(iter(feature)))
def test_what_cannot_be_combined_is_refused_by_name(feature):
    table, name = PAIRS.assign(z=1), next(iter(feature))
    for arguments in {"robust": True}, {"cluster": "stratum"}:
        with pytest.raises(ValueError, match=f"{next(iter(arguments))}.*cannot be combined with .?{name}"):
            piecewise(**arguments, **feature).fit(table, PAIRS_Y)
    if feature in NEED_BASELINES:
        with pytest.raises(ValueError, match=f"201 strata.*cannot be combined with .?{name}"):
            piecewise(strata="stratum", **feature).fit(table, PAIRS_Y)


def test_other_bad_arguments_and_calls_are_refused():
    with pytest.raises(ValueError, match="robust must be True or False"):
        piecewise(robust="no").fit(X, y)
    with pytest.raises(ValueError, match="cluster must name a column"):
        piecewise(cluster="id").fit(X, y)
    with pytest.raises(ValueError, match="there is only one"):
        piecewise(cluster="group").fit(X.assign(group=1), y)
    with pytest.raises(ValueError, match="cannot be combined with a y of intervals"):
        piecewise(strata="stratum").fit(PAIRS, pd.DataFrame({"lower": PAIRS_Y["time"], "upper": PAIRS_Y["time"] + 1}))
    with pytest.raises(ValueError, match="positive `resolution`"):
        piecewise(strata="stratum", intervals=2, resolution=0.1).fit(PAIRS, PAIRS_Y)
    model = robust().fit(X, y)
    for method in model.loo, model.dic, model.to_arviz:
        with pytest.raises(ValueError, match="robust=True.*cross-validation"):
            method(X, y)


@pytest.mark.parametrize(
    ("arguments", "table", "weights", "message"),
    [
        ({"cluster": "group"}, X.assign(group=X["group"] % 19), None, "only 19 clusters"),
        ({}, X, np.where(np.arange(200) < 4, 100, 1), "200 rows have most.*only 8.8"),
        ({"cluster": "group", "strata": "s"}, X.assign(group=X["group"] % 20, s=X["group"] % 10), None, "in stratum 0"),
    ],
)
def test_too_few_clusters_draw_a_warning(arguments, table, weights, message):
    with pytest.warns(UserWarning, match=message):
        robust(**arguments).fit(table, y, weights)


def test_start_stop_rows_need_a_cluster():
    halves = pd.concat([y.assign(entry=0, time=y["time"] / 2, event=False), y.assign(entry=y["time"] / 2)])
    with pytest.warns(UserWarning, match="start-stop rows of about 200 subjects.*`cluster`"):
        robust().fit(pd.concat([X, X]), halves)
    by_halves = robust(cluster="group", intervals=[0.1, 0.3, 0.6, 1]).fit(
        pd.concat([X, X]), halves, np.tile(WEIGHTS, 2)
    )
    assert_allclose(
        draws(by_halves), draws(robust(cluster="group", intervals=[0.1, 0.3, 0.6, 1]).fit(X, y, WEIGHTS)), atol=0.02
    )


def test_the_misfit_check_allows_for_weights_and_still_sees_a_wrong_shape():
    table, outcome, weights, _ = weighted_study("propensity", 2000, seed=0)
    robust().fit(table, outcome, weights**2)
    # With many columns, each draw overfits its random weights.
    for noise in np.random.default_rng(0).normal(size=(5, 200, 30)):
        piecewise(robust=True).fit(noise, y, WEIGHTS)
    with pytest.warns(MisfitWarning, match="effective events.*'auto' for intervals"):
        robust(intervals=1).fit(table, outcome.assign(time=outcome["time"] ** 4), weights)


def test_the_trend_test_allows_for_weights_and_clusters_and_finds_a_trend():
    table, outcome, weights, _ = weighted_study("propensity", 600, seed=0)
    outcome["time"] **= np.where(table["treated"], 1.5, 1)
    model = robust(cluster="group").fit(table, outcome, weights)
    test = inspection.check_proportional_hazards(model, table, outcome, sample_weight=weights)
    assert test["p_value"].item() < 0.001
    copies = table.loc[table.index.repeat(3)], outcome.loc[table.index.repeat(3)]
    of_copies = inspection.check_proportional_hazards(model, *copies, sample_weight=1e3 * weights.repeat(3))
    assert_allclose(of_copies["statistic"], test["statistic"], rtol=0.02)
    with pytest.warns(UserWarning, match="Pass the same weights"):
        inspection.check_proportional_hazards(model, table, outcome)


def test_plots_weight_kaplan_meier_and_count_people():
    model, weights = robust().fit(X, y, WEIGHTS), 1000 * np.ceil(WEIGHTS)
    ax = plotting.plot_survival(model, X, y, at_risk=[0, 1], sample_weight=weights)
    assert {"Number at risk (unweighted)", "200", str((y["time"] >= 1).sum())} <= {text.get_text() for text in ax.texts}
    times, survival = next(line for line in ax.lines if line.get_label() == "Kaplan-Meier").get_data()
    # Nobody is censored before 0.5.
    assert survival[times <= 0.5][-1] == pytest.approx(np.average(y["time"] > 0.5, weights=weights))
    assert "Kaplan-Meier, unweighted" in [line.get_label() for line in plotting.plot_survival(model, X, y).lines]
    competing = bs.CompetingRisks(robust()).fit(X, CAUSES, WEIGHTS)
    ax = plotting.plot_incidence(competing, X[:1], CAUSES, at_risk=[0], sample_weight=weights)
    assert "200" in {text.get_text() for text in ax.texts}
    plt.close("all")


def test_calibration_takes_sampling_weights_as_no_counts():
    model = robust().fit(X, y, WEIGHTS)
    table = inspection.calibration(model, X, y, 0.5, sample_weight=WEIGHTS).table
    assert_allclose(inspection.calibration(model, X, y, 0.5, sample_weight=1e4 * WEIGHTS).table, table)
    # Nobody is censored before 0.5, so the risk of the treated, who are the first group, is a weighted share.
    treated = X["treated"] == 1
    shares, failed = WEIGHTS[treated] / WEIGHTS[treated].sum(), y["time"][treated] < 0.5
    error = np.linalg.norm(shares * (failed - shares @ failed))
    assert table["n"][1] == treated.sum() and table.eval("upper - lower")[1] == pytest.approx(3.92 * error, rel=0.05)


def test_robust_fits_work_in_a_pipeline_and_in_compare_whose_cox_does_not_get_the_cluster():
    inner = bs.CompetingRisks(make_pipeline(FunctionTransformer(), robust())).fit(X, CAUSES, WEIGHTS)
    expected = draws(bs.CompetingRisks(robust()).fit(X, CAUSES, WEIGHTS))
    assert_array_equal(np.dstack([draws(part[-1]) for part in inner.estimators_]), expected)
    # Labels in the order of the times would give Cox a perfect concordance.
    table = X.assign(group=y["time"].rank() // 2)
    scores = compare({"ours": piecewise(cluster="group")}, table, y, cv=2, groups=table["group"], sample_weight=WEIGHTS)
    assert scores["error"].isna().all() and scores.loc["Cox", "concordance"] < 0.7


@ignore_convergence_warning
@pytest.mark.parametrize("n_sets", [30, 201])
@pytest.mark.parametrize("arguments", [{}, {"robust": True}, {"smooth": "x"}, {"coef_scale": "learned"}])
def test_fits_of_matched_sets_round_trip_and_can_be_saved(n_sets, arguments):
    table, outcome = matched_study(n_sets)
    model = piecewise(strata="set", **arguments).fit(table, outcome)
    assert_array_equal(draws(clone(model).set_params(**model.priors_).fit(table, outcome)), draws(model))
    assert_array_equal(pickle.loads(pickle.dumps(model)).predict(table), model.predict(table))


def test_without_baselines_the_ratios_work_and_whatever_needs_a_curve_is_refused():
    model, rows = piecewise(strata="stratum").fit(PAIRS, PAIRS_Y), PAIRS[:3]
    assert_allclose(np.diff(model.predict(rows.assign(stratum=-1))), np.diff(rows["x"]) * model.coef_)
    assert len(model.strata_) == 201 and len(inspection.Posterior(model).thinned(20).summary()) == 1
    assert inspection.hazard_ratios(model)["lower"].item() > 1 and inspection.check_terms(model)["df"].item() == 1
    assert inspection.check_proportional_hazards(model, PAIRS, PAIRS_Y)["statistic"].item() > 0
    causes = pd.DataFrame({"cause": PAIRS_Y["event"] * (1 + np.arange(402) % 3 % 2), "time": PAIRS_Y["time"]})
    competing = bs.CompetingRisks(model).fit(PAIRS, causes)
    of_rows = [model.predict_survival_function, model.predict_median, partial(inspection.quantiles, model)]
    of_rows += [partial(function, model) for function in (inspection.sample_times, plotting.plot_hazard)]
    of_outcomes = [model.score, model.dic, model.loo, partial(metrics.concordance_scorer, model)]
    of_outcomes += [partial(function, model) for function in (inspection.residuals, plotting.plot_survival)]
    for call in [
        *(partial(function, rows) for function in of_rows),
        *(partial(function, PAIRS, PAIRS_Y) for function in of_outcomes),
        partial(inspection.contrast, model, rows, rows, [1]),
        partial(inspection.Posterior(model).waning, {"x": 0}, 1, 2),
        partial(competing.predict_cumulative_incidence, rows, [1]),
        partial(competing.score, PAIRS, causes),
    ]:
        with pytest.raises(ValueError, match="needs a curve.*`strata`"):
            call()


@pytest.mark.study
def test_100_000_strata_fit_and_one_more_is_refused():
    table, outcome = matched_study(100_001, size=2)
    with pytest.raises(ValueError, match="the limit is 100,000"):
        piecewise(strata="set").fit(table, outcome)
    model = piecewise(strata="set", n_draws=200).fit(table[:-2], outcome[:-2])
    # Cases and controls are normal and one standard deviation apart, which is a log odds ratio of one.
    assert model.coef_[0] == pytest.approx(1, abs=4.5 * draws(model).std()) and len(pickle.dumps(model)) < 5e6


def test_counts_stand_for_the_repeated_members_of_matched_sets():
    table, outcome = matched_study(20, size=4, n_cases=2)
    counts, model = 1 + np.arange(80) % 3, piecewise(strata="set", n_draws=200)
    rows = table.index.repeat(counts)
    assert_array_equal(
        draws(clone(model).fit(table.loc[rows], outcome.loc[rows])), draws(model.fit(table, outcome, counts))
    )


@ignore_convergence_warning
def test_sets_that_cannot_get_the_conditional_likelihood_and_matched_columns_draw_warnings():
    table, outcome = matched_study(30, size=4, n_cases=2)
    with pytest.warns(UserWarning, match="In 30 of the strata.*unequal weights"):
        piecewise(strata="set", robust=True).fit(table, outcome, 1 + np.arange(120) % 3)
    with pytest.warns(UserWarning, match="look like matched.*default priors"):
        piecewise(strata="set", intervals=1, alpha0=1e-3, alpha1=1e-6).fit(table, outcome)
    with pytest.warns(UserWarning, match="look like matched.*logistic regression with a term for each set"):
        piecewise(strata="set").fit(*matched_study(6, size=1200, n_cases=600))
    with pytest.warns(UserWarning, match="cannot tell the effect of 'age',"):
        piecewise(strata="set", formula="x * age").fit(table.assign(age=table["set"] / 7), outcome)
    piecewise(strata="set", intervals=1, alpha0=1e-3, alpha1=1e-6).fit(*matched_study(30))


@pytest.mark.parametrize("cls", PROPORTIONAL)
@pytest.mark.parametrize("argument", ["frailty", "strata"])
@pytest.mark.parametrize("sets", [(2, 1, "one time"), (4, 1, "controls later"), (3, 1, "nested"), (6, 2, "one time")])
def test_a_model_that_gets_matched_sets_wrong_names_the_call_that_does_not(cls, argument, sets, recwarn):
    quick(cls, **{argument: "set"}, n_draws=5, n_warmup=5).fit(*matched_study(20, *sets))
    messages = [str(warning.message) for warning in recwarn if "matched case-control" in str(warning.message)]
    is_right = cls is bs.PiecewiseExponentialPH and argument == "strata"
    assert ["PiecewiseExponentialPH(strata=...)" in message for message in messages] == ([] if is_right else [True])


@ignore_convergence_warning
def test_many_small_strata_draw_a_warning_unless_they_get_the_partial_likelihood():
    cohort = stratified_cohort(20, 10)
    for model in quick(bs.JumpHazard), piecewise(intervals=3):
        with pytest.warns(UserWarning, match="20 strata have only 160 events.*stratified Cox"):
            model.set_params(strata="stratum").fit(*cohort)
    piecewise(strata="stratum").fit(*cohort)


def test_large_strata_with_coarse_times_keep_the_piecewise_likelihood():
    table, outcome = stratified_cohort(15, 200, power=1)
    fine, coarse = (outcome.assign(time=np.ceil(n * outcome["time"])) for n in (100, 1))
    coarse["event"] &= coarse["time"] < coarse["time"].max()
    assert piecewise(strata="stratum", n_draws=200).fit(table, fine).priors_["intervals"] == "auto"
    model = piecewise(strata="stratum", n_draws=200).fit(table, coarse)
    assert model.priors_["intervals"] != "auto" and model.coef_[0] == pytest.approx(0.7, abs=3 * draws(model).std())


@ignore_convergence_warning
@pytest.mark.parametrize("is_robust", [False, True])
def test_many_strata_with_coarse_times_draw_a_warning_whose_advice_is_not_what_was_done(is_robust):
    def in_years(n_strata, size):
        table, outcome = stratified_cohort(n_strata, size, share_failing=0.99, power=1)
        return table, pd.DataFrame({"event": outcome["time"] < 3, "time": np.ceil(outcome["time"]).clip(upper=3)})

    model = piecewise(strata="stratum", robust=is_robust, n_warmup=10, n_draws=7)
    with pytest.warns(UserWarning, match="Efron's, then pulls the coefficients toward zero"):
        model.fit(*in_years(201, 10))
    with pytest.warns(UserWarning, match=f"`{'cluster' if is_robust else 'frailty'}` in place of `strata`.$"):
        model.fit(*in_years(40, 30))


def test_an_incomplete_set_adds_nothing_even_among_few_sets():
    table, outcome = matched_study(10)
    model = piecewise(strata="set", coef_scale=1.0, n_draws=1000)
    lone_case, no_case = clone(model).fit(table[:28], outcome[:28]), clone(model).fit(table.drop(27), outcome.drop(27))
    for fitted in lone_case, no_case:
        assert_same_mean(draws(fitted), draws(model.fit(table[:27], outcome[:27])))


def test_strata_by_the_number_of_the_event_are_not_small_because_the_last_few_are():
    subject, number = np.divmod(np.flatnonzero(np.arange(16) < np.r_[16, np.resize([2, 3, 4], 59)][:, None]), 16)
    table, outcome = stratified_cohort(1, len(subject))
    with pytest.warns(UserWarning, match="fewer than 5 clusters in stratum 4 .and likewise in 11 more"):
        model = piecewise(strata="stratum", cluster="id").fit(table.assign(stratum=number, id=subject), outcome)
    assert model.coef_[0] == pytest.approx(0.7, abs=3 * draws(model).std())
    with pytest.raises(ValueError, match="only one. Small strata are resampled whole"):
        model.fit(PAIRS.assign(id=(PAIRS.index + 1) // 2), PAIRS_Y)


def test_past_200_strata_the_trend_test_is_that_of_fewer_and_takes_counts_as_rows():
    table, outcome = stratified_cohort(201, 6)
    outcome["time"] **= np.where(table["x"] > 0, 1.3, 1)
    model, test = piecewise(strata="stratum", n_draws=200), inspection.check_proportional_hazards
    with_baselines = test(clone(model).fit(table[:-6], outcome[:-6]), table[:-6], outcome[:-6])
    assert_allclose(
        test(model.fit(table, outcome), table[:-6], outcome[:-6]).iloc[0, 0], with_baselines.iloc[0, 0], 0.05
    )
    rows = table.index.repeat(3)
    assert_allclose(test(model, table, outcome, sample_weight=3), test(model, table.loc[rows], outcome.loc[rows]))


def test_a_few_weights_that_dominate_one_arm_draw_a_warning_and_leave_the_other_arms_curve_alone():
    table, outcome, _, _ = weighted_study("propensity", 3000, seed=0)
    table["treated"] = 1.0 * (np.arange(3000) < 100)
    weights = np.where(np.arange(3000) < 4, 100, 1)
    with pytest.warns(UserWarning, match="100 rows in a level of 'treated' have most of the weight.*Cap"):
        robust().fit(table, outcome, weights)
    with pytest.warns(UserWarning, match="100 rows in stratum 1.0 have most"):
        model = robust(formula="1", strata="treated").fit(table, outcome, weights)
    assert_array_equal(model.cuts_, clone(model).fit(table, outcome).cuts_)
    band = model.predict_interval(table[-1:], [0.2])
    assert band.lower < (outcome["time"][100:] > 0.2).mean() < band.upper


@pytest.mark.parametrize("name", ["event", "status", "case"])
def test_a_flag_coded_1_and_2_beside_a_time_of_1_is_refused(name):
    table, outcome = matched_study(20)
    with pytest.raises(ValueError, match=f"'{name}' looks like events coded 1/2"):
        piecewise(strata="set").fit(table, pd.DataFrame({name: outcome["event"] + 1, "time": 1}))


def test_counts_of_whole_sets_draw_a_warning_whose_advice_gives_mcnemars_odds_ratio():
    table = pd.DataFrame({"set": np.repeat(range(4), 2), "event": [True, False] * 4, "x": [1, 1, 1, 0, 0, 1, 0, 0]})
    counts, model = np.repeat([40, 60, 30, 70], 2), piecewise(formula="x", strata="set", n_draws=1000)
    with pytest.warns(UserWarning, match="repeat each set's rows under new labels"):
        model.fit(table, table[["event"]].assign(time=1), counts)
    table = table.loc[table.index.repeat(counts)]
    table["set"] = 100 * table["set"] + table.groupby(level=0).cumcount()
    assert model.fit(table, table[["event"]].assign(time=1)).coef_[0] == pytest.approx(np.log(60 / 30), abs=0.05)


@ignore_convergence_warning
@pytest.mark.parametrize("argument", ["frailty", "cluster"])
def test_matched_sets_are_recognised_when_some_have_lost_their_case(argument):
    table, outcome = matched_study(40)
    kept = ~outcome["event"] | (table["set"] % 5 > 0)
    with pytest.warns(UserWarning, match=f"32 of the 40 groups of `{argument}` look like matched"):
        piecewise(**{argument: "set"}).fit(table[kept], outcome[kept])


def test_a_few_large_sets_at_one_time_get_the_odds_ratio():
    model = piecewise(strata="set", n_draws=200).fit(*matched_study(3, size=200, n_cases=100))
    assert model.coef_[0] == pytest.approx(1, abs=3 * draws(model).std()) and model.priors_["intervals"] == "auto"


def test_effects_that_the_sets_cannot_tell_apart_or_that_no_risk_set_shows_draw_a_warning():
    table, outcome = matched_study(30)
    with pytest.warns(UserWarning, match="cannot tell the effect of 'x', 'shifted',"):
        piecewise(strata="set").fit(table.assign(shifted=table["x"] + table["set"], z=table["x"] ** 2), outcome)
    with pytest.warns(UserWarning, match="cannot tell the effect of 'x'.*no control's time"):
        piecewise(strata="set").fit(table, outcome.assign(time=1 + outcome["event"]))


def test_compare_warns_if_its_models_read_the_weights_differently():
    models = {"robust": robust(), "plain": piecewise(formula="treated", resolution=0, n_draws=500)}
    with pytest.warns(UserWarning, match="but 'plain' as counts"):
        compare(models, X, y, cv=2, sample_weight=1 + X["treated"], random_state=0)
