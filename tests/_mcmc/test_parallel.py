"""Tests of fitting in threads, in processes and on Dask, and of Ctrl-C.

However the work is spread, the results must be identical to those of a serial run, bit for bit.
"""

import os
import signal
import sys
import threading
import time
import traceback

import joblib
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.model_selection import GridSearchCV
from threadpoolctl import threadpool_limits

import bayessurv as bs
from bayessurv._mcmc.threads import count_threads
from bayessurv.model_selection import compare, dic_search
from tests.support.helpers import curves, ignore_convergence_warning, make_data, quick

pytestmark = ignore_convergence_warning
X, y = make_data(150, 40)


def search_scores(search_jobs, fit_jobs):
    """Return a grid search's scores and its best model's coefficients, given `n_jobs` for the search and for a fit."""
    model = quick(bs.JumpHazard, n_jobs=fit_jobs)
    search = GridSearchCV(model, {"alpha": [2, 20]}, cv=2, n_jobs=search_jobs).fit(X, y)
    return np.r_[search.cv_results_["mean_test_score"], search.best_estimator_.coef_]


@pytest.mark.study
@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_a_nested_search_matches_a_serial_run_and_uses_no_more_threads_than_cores(backend):
    # The serial run's BLAS gets two threads and a worker's gets one, which must not change the results.
    with threadpool_limits(2):
        serial = search_scores(None, None)
    with joblib.parallel_config(backend=backend):
        assert_array_equal(search_scores(-1, -1), serial)
        assert joblib.Parallel(-1)(joblib.delayed(count_threads)(-1) for _ in range(2)) == [1, 1]


@pytest.mark.parametrize(
    "settings", [{"prefer": "processes"}, {"backend": "multiprocessing"}, {"backend": "threading"}]
)
def test_any_joblib_setting_gives_the_results_of_a_serial_run(settings, capfd):
    def run(n_jobs):
        model = quick(bs.JumpHazard, n_jobs=n_jobs)
        table = compare({"jump": model}, X[:, :9], y, cv=2, n_jobs=n_jobs, random_state=0, verbose=1)
        by_dic = dic_search(model, {"alpha": [2, 20]}, X[:, :9], y, n_jobs=n_jobs).cv_results_["dic"]
        return np.r_[model.fit(X, y).coef_, by_dic], table.drop(columns="fit_seconds")

    with joblib.parallel_config(**settings):
        numbers, table = run(2)
    assert "6/6" in capfd.readouterr().err and table["error"].isna().all()
    serial_numbers, serial_table = run(None)
    assert_array_equal(numbers, serial_numbers)
    assert table.equals(serial_table)


def test_n_jobs_follows_joblib_outside_a_worker():
    assert (count_threads(None), count_threads(3), count_threads(-1)) == (1, 3, joblib.cpu_count())
    with joblib.parallel_config(n_jobs=2):
        assert count_threads(None) == 2


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_one_progress_bar_covers_all_chains(n_jobs, capfd):
    quick(bs.JumpHazard, n_jobs=n_jobs).fit(X, y)
    assert capfd.readouterr() == ("", "")
    quick(bs.JumpHazard, n_jobs=n_jobs, verbose=1).fit(X, y)
    shown = capfd.readouterr().err
    assert "240/240" in shown and shown.count("\n") == 1


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ctrl_c_stops_every_chain_and_keeps_the_previous_fit(n_jobs):
    def a_chain_is_running():
        frames = [frame for top in sys._current_frames().values() for frame, _ in traceback.walk_stack(top)]
        return any(frame.f_code.co_name == "run_job" for frame in frames)

    def interrupt():
        while not a_chain_is_running():
            time.sleep(0.05)
        os.kill(os.getpid(), signal.SIGINT)

    model = quick(bs.JumpHazard).fit(X, y)
    curves_before = curves(model, X, [1])
    previous_handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        model.set_params(n_warmup=10**12, n_chains=4, n_jobs=n_jobs).fit(X[:, :3], y)
    signal.signal(signal.SIGINT, previous_handler)
    assert not a_chain_is_running()
    assert_array_equal(curves(model, X, [1]), curves_before)


def test_too_many_draws_raise_memory_error():
    with pytest.raises(MemoryError):
        bs.JumpHazard(n_draws=10**15).fit(X, y)


@pytest.mark.study
def test_on_dask_a_search_matches_a_serial_run_and_a_fit_uses_one_thread_unless_given_a_number(dask_cluster):
    with joblib.parallel_config(backend="dask"):
        on_cluster = search_scores(-1, -1)
        assert joblib.Parallel()(joblib.delayed(count_threads)(n_jobs) for n_jobs in (None, -1, 2)) == [1, 1, 2]
    assert_array_equal(on_cluster, search_scores(None, None))
