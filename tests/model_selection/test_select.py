"""Tests of `select`: its table, its choice, its files, and going on after a failure."""

import os
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from sklearn.base import BaseEstimator
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sksurv.linear_model import CoxPHSurvivalAnalysis

import bayessurv as bs
from bayessurv.model_selection import _store, compare, select
from bayessurv.model_selection._candidates import default_candidates
from bayessurv.model_selection._fits import FitResult
from bayessurv.model_selection._selection import DataSet, Selection
from bayessurv.model_selection._study import Study
from tests.support.causes import make_causes
from tests.support.helpers import ignore_convergence_warning, make_data, make_study, make_visits, quick

pytestmark = ignore_convergence_warning
X, y = make_data(90)
MODEL = quick(bs.PiecewiseExponentialPH, random_state=None)


class Faulty(BaseEstimator):
    """A transformer that logs each fit in a file, and misbehaves as `fault` says once the log has `after` entries."""

    def __init__(self, log, fault=None, after=0):
        self.log, self.fault, self.after = log, fault, after

    def fit(self, X, y=None):
        with open(self.log, "a") as file:
            file.write(".")
        n_earlier = len(Path(self.log).read_text()) - 1
        if self.fault == "dies":
            os._exit(1)
        if self.fault == "all rows" and len(X) == 90:
            raise ValueError("too many rows")
        if isinstance(self.fault, type) and n_earlier == self.after:
            raise self.fault
        return self

    def transform(self, X):
        return X


def test_the_table_is_compares_and_the_files_match_it(tmp_path):
    models = {"cox too": CoxPHSurvivalAnalysis(), "search": GridSearchCV(MODEL, {"intervals": [1, 3]}, cv=2)}
    table = select({"a": (X, y), "b": make_data(60, seed=1)}, models, out=tmp_path, cv=3, random_state=5)
    expected = compare(models, X, y, cv=3, random_state=5).drop(columns="fit_seconds")
    assert table.index.names == ["dataset", "model"]
    pd.testing.assert_frame_equal(table.loc["a"][expected.columns], expected, check_names=False)
    assert list(table.index[table["chosen"]]) == [("a", "search"), ("b", "search")]
    written = pd.read_csv(tmp_path / "results.csv", index_col=["dataset", "model"])
    assert list(written.columns) == [*expected.columns, "chosen"]
    pd.testing.assert_series_equal(written["integrated_brier"], table["integrated_brier"])
    best = joblib.load(tmp_path / "a_best.joblib")
    assert isinstance(best, bs.PiecewiseExponentialPH) and len(best.unique_times_) == 90


@pytest.mark.parametrize(
    ("scores", "chosen"),
    [
        # The first is behind the last by 0.02 ± 0.006, although its own scores vary by far more than that.
        ([[0.11, 0.22, 0.33], [0.09, 0.21, 0.31], [0.10, 0.20, 0.30]], "second"),
        ([[0.13, 0.18, 0.32], [0.10, 0.20, 0.31], [0.10, 0.20, 0.30]], "first"),
        ([[0.11, 0.21, 0.31], [0.11, 0.21, 0.31], [0.10, 0.20, 0.30]], "third"),
    ],
)
@pytest.mark.parametrize("score", ["integrated_brier", "log_score"])
def test_the_first_model_within_one_paired_error_of_the_best_is_chosen(scores, chosen, score):
    models = dict.fromkeys(["first", "second", "third"], MODEL)
    data, sign = ((X, y), 1) if score == "integrated_brier" else (make_visits(), -1)
    selection = Selection(DataSet("d", *data), lambda _: (Study.read(*data, models), models), 3, 0)
    results = [FitResult(scores={score: sign * value}) for value in [*np.ravel(scores), *np.zeros(6)]]
    selection.results = selection.comparison.by_model(results)
    assert (selection.best, selection.chosen) == ("third", chosen)


@pytest.mark.study
@pytest.mark.parametrize("random_state", [0, None])
def test_an_interrupted_run_redoes_only_unfinished_fits_and_ends_the_same(tmp_path, random_state):
    log, out = tmp_path / "log", tmp_path / "out"
    models = {"ours": make_pipeline(Faulty(str(log), KeyboardInterrupt, after=2), MODEL)}

    def run(data=(X, y), folder=out):
        select({"a": data}, models, out=folder, cv=3, random_state=random_state)
        return len(log.read_text()), [(folder / name).read_bytes() for name in ("results.csv", "report.html")]

    with pytest.raises(KeyboardInterrupt):
        run()
    # Two folds were finished. The third is fitted again, and then all the rows.
    n_fits, files = run()
    assert n_fits == 3 + 2 and run((np.asfortranarray(X), y.copy())) == (5, files)
    for path in out.glob("cache/*/output.pkl"):
        path.write_bytes(path.read_bytes()[:50])
    assert run() == (9, files)
    assert (run(folder=tmp_path / "fresh")[1] == files) == (random_state == 0)
    assert run((X + 1e-12, y))[0] == 17


def test_failures_are_named_and_stop_nothing_else(tmp_path):
    models = {
        "misspelt": GridSearchCV(bs.JumpHazard(formula="nothing"), {}, cv=2),
        "fails last": make_pipeline(Faulty(str(tmp_path / "log"), "all rows"), MODEL),
        "lambda": make_pipeline(FunctionTransformer(lambda X: X), MODEL),
    }
    (tmp_path / "short_best.joblib").write_text("from an earlier run")
    with pytest.warns(UserWarning) as caught:
        table = select({"short": (X[:5], y), "good": (X, y)}, models, out=tmp_path, cv=KFold(2).split(X))
    messages = " ".join(str(warning.message) for warning in caught)
    assert "Data set 'short' has no model. X has 5 rows" in messages and "'good': 2 of 5 models failed" in messages
    assert list(table.index[table["chosen"]]) == [("good", "lambda")]
    errors = table["error"].dropna()
    assert list(errors.index) == [("short", "(none)"), ("good", "misspelt"), ("good", "fails last")]
    assert "'nothing'" in errors.iloc[1] and not errors.str.contains("Traceback|File ").any()
    assert [path.name for path in tmp_path.glob("*.joblib")] == ["good_best.joblib"]
    assert joblib.load(tmp_path / "good_best.joblib").predict(X).shape == (90,)


def test_coarse_times_draw_a_warning_about_the_brier_score(tmp_path):
    rng = np.random.default_rng(0)
    years, censoring = np.ceil(rng.exponential(4, (2, 400)))
    outcome = pd.DataFrame({"event": years <= censoring, "time": np.minimum(years, censoring)})
    # Each year 22% are censored, so the events get about 1 / 0.78 times their due weight.
    with pytest.warns(UserWarning, match="Data set 'a': The times are so coarse.* [23].% too much weight"):
        select({"a": (None, outcome)}, {"ours": MODEL}, out=tmp_path, cv=2)


def test_a_lack_of_memory_is_not_remembered(tmp_path):
    models = {"ours": make_pipeline(Faulty(str(tmp_path / "log"), MemoryError), MODEL)}
    with pytest.warns(UserWarning, match="has no model.*MemoryError"):
        select({"a": (X, y)}, models, out=tmp_path, cv=2)
    assert select({"a": (X, y)}, models, out=tmp_path, cv=2)["chosen"].any()


@pytest.mark.study
def test_a_fit_that_kills_its_worker_fails_alone(tmp_path):
    models = {"deadly": make_pipeline(Faulty(str(tmp_path / "log"), "dies"), MODEL), "sound": MODEL}
    with pytest.warns(UserWarning, match="1 of 4 models failed.*died each time"):
        table = select({"a": (X, y)}, models, out=tmp_path, cv=[(np.arange(60), np.arange(60, 90))], n_jobs=2)
    assert table["chosen"]["a", "sound"]


def test_after_a_lost_connection_only_unfinished_fits_are_sent_again(tmp_path, monkeypatch):
    sent = []

    def run_and_lose(tasks, n_jobs, data):
        sent.append(len(tasks))
        yield 0, tasks[0]()
        if len(tasks) > 1:
            raise ConnectionError

    monkeypatch.setattr(_store, "run_tasks", run_and_lose)
    monkeypatch.setattr(_store.time, "sleep", lambda seconds: None)
    assert select({"a": (X, y)}, {"ours": MODEL}, out=tmp_path, cv=2)["error"].isna().all()
    assert sent == [6, 5, 4, 3, 2, 1, 1]


@pytest.mark.study
def test_names_stay_text_and_every_data_set_gets_its_own_file(tmp_path):
    names = ["=1+1", "../up", "Trial", "trial", "é" * 200]
    select(dict.fromkeys(names, (X, y)), {"@ours": MODEL}, out=tmp_path / "out", cv=2)
    written = pd.read_csv(tmp_path / "out/results.csv")
    assert written.loc[0, ["dataset", "model"]].tolist() == ["'=1+1", "'@ours"]
    assert written["concordance_vs_cox"].dtype == float and (written["concordance_vs_cox"] < 0).any()
    assert len({path.name.lower() for path in tmp_path.glob("out/*_best.joblib")}) == 5
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_the_default_candidates_suit_the_study_and_scale_with_its_time():
    def candidates(X, y, **arguments):
        return default_candidates(Study.read(X, y, {}), **arguments)

    plain = candidates(X, y)
    assert len(plain) == 9 and next(iter(plain.values())).get_params() == bs.JumpHazard(missing="impute").get_params()
    assert [name.endswith("(tuned)") for name in plain] == [False] * 7 + [True] * 2
    assert candidates(X, y, n_draws=400)["FlexibleHazard"].get_params() == bs.FlexibleHazard().get_params()
    assert "MonotoneAalen" not in candidates(np.ones((len(y), 200)), y)
    in_days = pd.DataFrame(y).assign(time=y["time"] * 1000)
    rates = [np.array(models["JumpHazard (tuned)"].param_grid["mu"]) for models in (plain, candidates(X, in_days))]
    assert rates[0] == pytest.approx(1000 * rates[1])
    assert not any("Gamma" in name for name in candidates(*make_visits()))
    assert "MonotoneAalen" not in candidates(*make_study(), strata="site")
    search = candidates(*make_causes(50)[:2])["GammaWearPH (tuned)"]
    assert isinstance(search.estimator, bs.CompetingRisks) and set(search.param_grid) < set(
        search.estimator.get_params()
    )


@pytest.mark.study
def test_the_default_candidates_all_run_on_a_raw_table(tmp_path):
    table = pd.DataFrame(
        {"dose": np.where(np.arange(90) % 30, X[:, 0], np.nan), "arm": np.where(X[:, 1] > 1, "a", "b")}
    )
    result = select({"a": (table, y)}, out=tmp_path, cv=2, n_jobs=2)
    assert len(result) == 11 and result["error"].isna().all() and result["chosen"].sum() == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"datasets": (X, y)}, "datasets must be a dict"),
        ({"datasets": {"a": X}}, "must be a pair"),
        ({"candidates": [MODEL]}, "candidates must be a dict"),
        ({"cv": 1}, "cv must be at least 2"),
    ],
)
def test_bad_arguments_are_refused_before_anything_is_written(tmp_path, arguments, message):
    with pytest.raises(ValueError, match=message):
        select(**{"datasets": {"a": (X, y)}, "out": tmp_path / "out"} | arguments)
    assert not (tmp_path / "out").exists()
