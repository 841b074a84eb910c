"""Threads, processes, Dask, interruption and the batch script."""

import os
import runpy
import signal
import subprocess
import sys
import threading
import time
import traceback
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.model_selection import GridSearchCV
from threadpoolctl import threadpool_limits

import bayessurv as bs
from bayessurv._mcmc.threads import count_threads
from bayessurv.model_selection import compare, dic_search
from tests.support.helpers import curves, make_data, quick, short_chains

pytestmark = short_chains
X, y = make_data(150, 40)
SCRIPT = Path(__file__).parents[2] / "examples" / "batch_selection.py"


def search_scores(outer, inner):
    search = GridSearchCV(quick(bs.JumpHazard, n_jobs=inner), {"alpha": [2, 20]}, cv=2, n_jobs=outer).fit(X, y)
    return np.r_[search.cv_results_["mean_test_score"], search.best_estimator_.coef_]


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_a_nested_search_gives_the_serial_bits_on_no_more_threads_than_cores(backend):
    with threadpool_limits(2):  # whereas a worker's BLAS gets one thread
        serial = search_scores(None, None)
    with joblib.parallel_config(backend=backend):
        assert_array_equal(search_scores(-1, -1), serial)
        assert joblib.Parallel(-1)(joblib.delayed(count_threads)(-1) for _ in range(2)) == [1, 1]


@pytest.mark.parametrize(
    "settings", [{"prefer": "processes"}, {"backend": "multiprocessing"}, {"backend": "threading"}]
)
def test_any_joblib_setting_gives_the_serial_bits(settings, capfd):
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
def test_one_bar_covers_all_chains(n_jobs, capfd):
    quick(bs.JumpHazard, n_jobs=n_jobs).fit(X, y)
    assert capfd.readouterr() == ("", "")
    quick(bs.JumpHazard, n_jobs=n_jobs, verbose=1).fit(X, y)
    shown = capfd.readouterr().err
    assert "240/240" in shown and shown.count("\n") == 1


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ctrl_c_leaves_no_chain_running_and_the_old_fit(n_jobs):
    def in_a_chain():
        frames = [frame for top in sys._current_frames().values() for frame, _ in traceback.walk_stack(top)]
        return any(frame.f_code.co_name == "run_one" for frame in frames)

    def interrupt():
        while not in_a_chain():
            time.sleep(0.05)
        os.kill(os.getpid(), signal.SIGINT)

    model = quick(bs.JumpHazard).fit(X, y)
    before, previous = curves(model, X, [1]), signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        model.set_params(n_warmup=10**12, n_chains=4, n_jobs=n_jobs).fit(X[:, :3], y)
    signal.signal(signal.SIGINT, previous)
    assert not in_a_chain()
    assert_array_equal(curves(model, X, [1]), before)


def test_too_many_draws_raise_memory_error():
    with pytest.raises(MemoryError):
        bs.JumpHazard(n_draws=10**15).fit(X, y)


def test_the_batch_script_retries_only_what_a_lost_batch_left_undone(tmp_path):
    calls = []

    def square(number):
        calls.append(number)
        if calls == [0, 1]:
            raise ConnectionError
        return number**2

    run_all = runpy.run_path(str(SCRIPT))["run_all"]
    assert run_all(square, [(0,), (1,), (2,)], joblib.Memory(tmp_path, verbose=0), 1, (OSError,)) == [0, 1, 4]
    assert calls == [0, 1, 1, 2]


def start_batch(out, *options):
    small = ["--datasets", "veterans", "--n-draws", "40", "--n-folds", "2", "--per-model", "1"]
    command = [sys.executable, SCRIPT, "--out", out, *small, *options]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


def finish(process):
    output = process.communicate(timeout=600)[0]
    assert process.returncode == 0, output
    return output


def stored(out):
    return {path: path.stat().st_mtime_ns for path in out.glob("cache/**/output.pkl")}


def wait_until_midway(process, out):
    while len(stored(out)) < 2:
        assert process.poll() is None, process.communicate()[0]
        time.sleep(0.02)


@pytest.fixture(scope="module")
def serial_results(tmp_path_factory):
    """From a serial run that is killed midway and started again."""
    out = tmp_path_factory.mktemp("batch")
    with start_batch(out, "--n-jobs", "1") as process:
        wait_until_midway(process, out)
        process.kill()
    done = stored(out)
    assert "JumpHazard" in finish(start_batch(out, "--n-jobs", "1"))
    assert done.items() < stored(out).items(), "finished work was redone"
    assert pd.read_csv(out / "results.csv")["integrated_brier"].between(0.05, 0.25).all()
    assert hasattr(joblib.load(out / "veterans_best.joblib")[-1], "posterior_")
    return (out / "results.csv").read_bytes()


@pytest.mark.study
def test_on_dask_a_search_and_a_batch_that_loses_a_worker_give_the_serial_bits(serial_results, tmp_path):
    from distributed import Client, LocalCluster

    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**options, local_directory=tmp_path) as cluster, Client(cluster) as client:
        with joblib.parallel_config(backend="dask"):
            on_cluster = search_scores(-1, -1)
        assert_array_equal(on_cluster, search_scores(None, None))
        victim = next(iter(client.run(os.getpid).values()))
        process = start_batch(tmp_path, "--scheduler", cluster.scheduler_address)
        wait_until_midway(process, tmp_path)
        os.kill(victim, signal.SIGKILL)
        finish(process)
    assert (tmp_path / "results.csv").read_bytes() == serial_results


@pytest.mark.study
def test_on_a_dask_worker_with_several_threads_a_fit_takes_one(tmp_path):
    from distributed import Client, LocalCluster

    options = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path}
    cluster = LocalCluster(n_workers=1, threads_per_worker=2, processes=False, **options)
    with cluster, Client(cluster), joblib.parallel_config(backend="dask"):
        assert joblib.Parallel()(joblib.delayed(count_threads)(n_jobs) for n_jobs in (None, -1, 2)) == [1, 1, 2]
