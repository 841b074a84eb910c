"""Start-stop tables, in which a subject's follow-up is split into several rows.

A row *continues* another if it belongs to the same subject and enters when the other ends. Any warning that a test does
not ask for is an error.
"""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bayessurv as bs
from bayessurv._checks.continued_rows import count_subjects, warn_if_rows_go_on_after_events
from bayessurv._input.outcome import read_outcome
from bayessurv._input.rows import Rows
from bayessurv.inspection import average, contrast
from bayessurv.plotting import plot_hazard, plot_incidence, plot_survival
from tests.support.helpers import every_estimator, ignore_convergence_warning, quick, unconstrained, with_entry

TIMES = np.array([0, 1, 2.5, 4, 6])


def make_subjects(n=500, seed=0):
    """Return one row for each subject, whose status is 0 if censored, and otherwise the cause 1 or 2."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=n)
    time, end = rng.exponential(5, n) / np.exp(x), rng.uniform(4, 10, n)
    status = (time < end) * np.where(rng.uniform(size=n) < 0.5 + 0.3 * np.tanh(x), 1, 2)
    return pd.DataFrame(
        {"x": x, "arm": np.arange(n) % 2, "status": status, "time": np.minimum(time, end), "entry": 0.0}
    )


def yearly_rows(people):
    """Split each subject's follow-up at the whole years. Only a subject's last row keeps the status."""
    rows = people.loc[people.index.repeat(np.ceil(people["time"]) - people["entry"] // 1)]
    year = rows["entry"] // 1 + rows.groupby(level=0).cumcount()
    stop = rows["time"].clip(upper=year + 1)
    return rows.assign(entry=rows["entry"].clip(lower=year), time=stop, status=rows["status"] * (stop == rows["time"]))


def any_cause(rows):
    """Return the outcome in which either cause counts as the event."""
    return with_entry(rows["status"] > 0, rows["time"], rows["entry"])


def plotted_values(ax, n_lines=1):
    """Return the y values of the first `n_lines` lines of a plot."""
    return np.array([line.get_ydata() for line in ax.lines[:n_lines]])


@pytest.mark.study
@every_estimator
@pytest.mark.filterwarnings("ignore:(MonotoneAalen does not fit|The chains)")  # the true effect is not additive
def test_the_survival_plot_of_split_rows_matches_kaplan_meier(cls):
    people = make_subjects()
    rows = yearly_rows(people)
    model = unconstrained(cls, n_draws=250).fit(rows[["x"]], any_cause(rows))
    ax = plot_survival(model, rows[["x"]], any_cause(rows), times=TIMES)
    kaplan_meier = ax.lines[1]
    observed = kaplan_meier.get_ydata()[np.searchsorted(kaplan_meier.get_xdata(), TIMES, side="right") - 1]
    # A plain average over the split rows would be off by 0.15.
    assert_allclose(plotted_values(ax)[0], observed, atol=0.03)
    assert ax.lines[0].get_label() == "Expected of those at risk"


@pytest.mark.study
@ignore_convergence_warning
@pytest.mark.parametrize("rounded", [False, True])
def test_grouped_plots_of_split_rows_match_the_subjects_with_strata_weights_and_the_prior(rounded):
    people = make_subjects(3000)
    people["time"] = np.ceil(people["time"]) if rounded else people["time"]
    rows, columns = yearly_rows(people), ["x", "arm"]
    model = quick(bs.JumpHazard, strata="arm").fit(rows[columns], any_cause(rows))
    weights = 1 + 2 * (rows["x"] > 0)
    ax = plot_survival(model, rows[columns], any_cause(rows), by="arm", times=TIMES, sample_weight=weights, prior=True)
    expected = [
        average(model, arm_rows[columns], TIMES, sample_weight=1 + 2 * (arm_rows["x"] > 0))["estimate"]
        for _, arm_rows in people.groupby("arm")
    ]
    assert_allclose(plotted_values(ax, 2), expected, atol=0.015)


@ignore_convergence_warning
def test_the_survival_plot_follows_a_covariate_that_changes_over_time():
    """Each subject has a hazard of 0.1 until a random time, and of 0.6 after it, so survival has a closed form."""
    rng = np.random.default_rng(0)
    onset, before, after = rng.exponential([[2], [10], [1 / 0.6]], (3, 4000))
    ill = onset < before
    y = with_entry(
        np.r_[~ill, ill[ill]], np.r_[np.minimum(onset, before), (onset + after)[ill]], np.r_[0 * onset, onset[ill]]
    )
    X = np.c_[y["entry"] > 0] * 1.0
    model = quick(bs.PiecewiseExponentialPH, intervals=1).fit(X, y)
    assert_allclose(
        plotted_values(plot_survival(model, X, y, times=TIMES))[0], np.exp(-0.6 * TIMES) * (1 + 0.5 * TIMES), atol=0.02
    )


@ignore_convergence_warning
@pytest.mark.parametrize("cls", [bs.JumpHazard, bs.GammaWearPH])
@pytest.mark.study
def test_the_incidences_of_split_rows_are_those_of_the_subjects(cls):
    people, outcome = make_subjects(1500), ["status", "time", "entry"]
    rows = yearly_rows(people)
    model = bs.CompetingRisks(quick(cls)).fit(rows[["x"]], rows[outcome])
    expected = plotted_values(plot_incidence(model, people[["x"]], times=TIMES), 2)
    assert_allclose(
        plotted_values(plot_incidence(model, rows[["x"]], rows[outcome], times=TIMES), 2), expected, atol=0.015
    )
    with pytest.warns(UserWarning, match="one row for each subject"):
        average(model, rows[["x"]], [1], cause=1)


@ignore_convergence_warning
def test_averages_over_the_split_rows_warn_and_the_advice_works():
    people = make_subjects()
    rows = yearly_rows(people)
    X, model = rows[["x"]], quick(bs.JumpHazard).fit(rows[["x"]], any_cause(rows))
    for call in (
        lambda X: average(model, X, [3]),
        lambda X: contrast(model, X[:1], X, [3]),
        lambda X: plot_survival(model, X),
        lambda X: plot_hazard(model, X),
    ):
        with pytest.warns(UserWarning, match="about 500 subjects.*Pass one row for each subject"):
            call(X)
        call(X.groupby(level=0).first())
    estimate = average(model, X, [3], sample_weight=rows["entry"] == 0)["estimate"].item()
    assert estimate == pytest.approx((people["time"] > 3).mean(), abs=0.03)


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize("design", ["from zero", "late entry", "changing covariate", "no covariate"])
def test_subjects_are_counted_whatever_the_order_of_their_rows(design, shuffled):
    people = make_subjects()
    if design == "late entry":
        people = people.assign(entry=people["x"].abs(), time=people["time"] + people["x"].abs())
    rows = yearly_rows(people)
    rows = rows.sample(frac=1, random_state=0) if shuffled else rows
    X = rows[["x"]].to_numpy()
    if design == "changing covariate":
        X = X + rows[["entry"]].to_numpy()
    elif design == "no covariate":
        X = X[:, :0]
    assert count_subjects(Rows.unlabelled(X), read_outcome(any_cause(rows))) == (len(rows), 500)


@pytest.mark.parametrize("unit", [1, 1 / 12, 1 / 365, 1e-9])
@pytest.mark.parametrize("n", [40, 500, 20_000])
def test_plain_delayed_entry_is_not_taken_for_continued_rows(n, unit):
    people, rng = make_subjects(n), np.random.default_rng(1)
    for entry in (rng.uniform(50, 80, n), rng.uniform(0, 3, n), rng.exponential(1, n) * (people["arm"] == 1)):
        entry = entry // unit * unit
        y = read_outcome(with_entry(people["status"], entry + np.ceil(people["time"] / unit) * unit, entry))
        for X in (people[["x"]].to_numpy(), people[["arm"]].to_numpy()):
            assert count_subjects(Rows.unlabelled(X), y) is None
            warn_if_rows_go_on_after_events(Rows.unlabelled(X), y, people["status"].to_numpy())


@ignore_convergence_warning
@pytest.mark.parametrize("unit", [1 / 12, 1e-6])
@pytest.mark.parametrize("in_order", [False, True])
def test_an_illness_death_table_warns_and_the_advice_works(unit, in_order):
    first = make_subjects().assign(time=lambda rows: np.ceil(rows["time"] / unit) * unit)
    ill = first[first["status"] == 1]
    rows = pd.concat(
        [first, ill.assign(entry=ill["time"], time=ill["time"] * 2, status=2 * ill["arm"], x=ill["x"] + 1)]
    )
    rows = rows.sort_index(kind="stable") if in_order else rows
    model = bs.CompetingRisks(quick(bs.JumpHazard))
    with pytest.warns(UserWarning, match=f"About {len(ill)} rows.*illness-death.*up to the first event"):
        model.fit(rows[["x"]], rows[["status", "time", "entry"]])
    model.fit(first[["x"]], first[["status", "time", "entry"]])
    incidence = average(model, first[["x"]], [3], cause=2)["estimate"].item()
    assert incidence == pytest.approx(((first["status"] == 2) & (first["time"] <= 3)).mean(), abs=0.03)


def test_a_large_registry_on_whole_ages_has_no_continued_rows():
    rng = np.random.default_rng(0)
    age, years = rng.integers(18, 90, 50_000), np.ceil(rng.exponential(10, 50_000))
    y = read_outcome(with_entry(years <= 2, age + years.clip(max=2), age))
    assert count_subjects(Rows.unlabelled(rng.integers(2, size=(50_000, 1))), y) is None
