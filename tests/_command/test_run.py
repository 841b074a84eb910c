"""Tests of whole runs of the command and of the batch script, in this process, killed midway, and on Dask."""

import os
import re
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest

import bayessurv as bs
from bayessurv._command import main
from tests.support.helpers import make_study

ROOT = Path(__file__).parents[2]
X, y = make_study(120)
TABLE = X.join(pd.DataFrame(y)).assign(id=np.arange(120), dose=X["dose"].where(X.index % 20 > 0))
OUTCOME = ["--time", "time", "--event", "event"]


def test_help_and_version(capsys):
    for flags, expected in ((["--version"], f"bayessurv {bs.__version__}\n"), (["select", "--help"], "--event-value")):
        with pytest.raises(SystemExit, match="0"):
            main(flags)
        assert expected in capsys.readouterr().out


@pytest.mark.study
def test_a_bad_file_stops_no_other_and_the_saved_model_takes_the_raw_table(tmp_path, capsys):
    # One stratum has a single row, which no fold can both learn from and test.
    table = TABLE.drop(columns="dose").assign(site=TABLE["site"].where(TABLE.index > 0, "west"))
    table.to_excel(tmp_path / "good.xlsx", index=False)
    (tmp_path / "bad.csv").write_text("a,b\n1,2\n")
    files = [str(tmp_path / name) for name in ("bad.csv", "good.xlsx")]
    flags = ["--entry", "entry", "--strata", "site", "--frailty", "family", "--quick", "--n-jobs", "1"]
    assert main(["select", *files, *OUTCOME, *flags, "--out", str(tmp_path / "out")]) == 1
    shown = capsys.readouterr()
    assert "bad: no model." in shown.out and "good: chose " in shown.out and "24/24" in shown.err
    results = pd.read_csv(tmp_path / "out/results.csv")
    assert results["error"].notna().tolist() == [True] + [False] * 8
    model = joblib.load(tmp_path / "out/good_best.joblib")
    assert (list(model.coef_names_), model.strata, model.frailty) == (["age"], "site", "family")
    assert np.isfinite(model.predict(table.assign(age=table["age"].where(table.index > 3)))).all()
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "(an identifier)" in page and "which the file lacks" in page
    assert "3 strata, each" in page and "have a standard deviation of" in page and "as an ordinary factor" in page


def test_the_output_neither_overwrites_an_input_nor_ends_in_a_traceback(tmp_path, capsys):
    TABLE.to_csv(path := tmp_path / "results.csv", index=False)
    for out, message in ((tmp_path, "would overwrite"), (path, "cannot be written to")):
        assert main(["select", str(path), *OUTCOME, "--out", str(out)]) == 1
        assert message in capsys.readouterr().err
    assert len(pd.read_csv(path)) == 120


def start(*arguments):
    return subprocess.Popen([sys.executable, *arguments], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


def start_command(folder, out, *flags):
    """Start the command on a small file in `folder`, and return the process."""
    TABLE.drop(columns="entry").to_csv(folder / "trial.csv", index=False)
    return start("-m", "bayessurv", "select", folder / "trial.csv", *OUTCOME, "--quick", "--out", out, *flags)


def finish(process, status=0):
    """Wait for the process, check its exit status, and return its output."""
    output = process.communicate(timeout=600)[0]
    assert process.returncode == status and "Traceback" not in output, output
    return output


def stored_fits(out):
    """Return the modification time of each fit that is stored in the folder `out`."""
    return {path: path.stat().st_mtime_ns for path in out.glob("cache/*/output.pkl")}


def wait_for_fits(process, out, n_fits):
    while len(stored_fits(out)) < n_fits:
        assert process.poll() is None, process.communicate()[0]
        time.sleep(0.02)


@pytest.fixture(scope="module")
def uninterrupted(tmp_path_factory):
    """Return the bytes of results.csv after a run in one process."""
    folder = tmp_path_factory.mktemp("serial")
    finish(start_command(folder, folder, "--n-jobs", "1"))
    return (folder / "results.csv").read_bytes()


@pytest.mark.study
def test_a_run_that_is_killed_and_then_interrupted_ends_with_the_same_results(uninterrupted, tmp_path):
    with start_command(tmp_path, tmp_path, "--n-jobs", "1") as process:
        wait_for_fits(process, tmp_path, 2)
        process.kill()
    done = stored_fits(tmp_path)
    # A test runner may ignore Ctrl-C, and a process would inherit that.
    previous_handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    process = start_command(tmp_path, tmp_path, "--n-jobs", "2")
    signal.signal(signal.SIGINT, previous_handler)
    wait_for_fits(process, tmp_path, len(done) + 2)
    process.send_signal(signal.SIGINT)
    assert "the same command goes on" in finish(process, 130)
    finish(start_command(tmp_path, tmp_path, "--n-jobs", "2"))
    assert done.items() < stored_fits(tmp_path).items(), "finished work was redone"
    assert (tmp_path / "results.csv").read_bytes() == uninterrupted


@pytest.mark.study
def test_on_dask_a_run_that_loses_a_worker_ends_with_the_same_results(uninterrupted, tmp_path, dask_cluster):
    cluster, client = dask_cluster
    victim = next(iter(client.run(os.getpid).values()))
    process = start_command(tmp_path, tmp_path, "--scheduler", cluster.scheduler_address)
    wait_for_fits(process, tmp_path, 2)
    os.kill(victim, signal.SIGKILL)
    finish(process)
    assert (tmp_path / "results.csv").read_bytes() == uninterrupted


@pytest.mark.study
def test_the_batch_script_keeps_its_flags_its_files_and_its_columns(tmp_path, dask_cluster):
    flags = ["--datasets", "veterans", "--n-draws", "40", "--n-folds", "2", "--per-model", "1", "--n-jobs", "2"]
    cluster, client = dask_cluster
    finish(
        start(ROOT / "examples/batch_selection.py", "--out", tmp_path, *flags, "--scheduler", cluster.scheduler_address)
    )
    # There are eight models in two folds and up to two fits to all rows, and none of them sends the cluster more work.
    assert 17 <= sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) <= 18
    results = pd.read_csv(tmp_path / "results.csv")
    assert list(results.columns) == [
        "dataset",
        "model",
        "params",
        "concordance",
        "integrated_brier",
        "log_score",
        "error",
    ]
    assert results.iloc[0, :3].tolist() == ["veterans", "JumpHazard", "alpha=2, mu=0.003"]
    assert results["integrated_brier"].between(0.05, 0.25).all()
    assert hasattr(joblib.load(tmp_path / "veterans_best.joblib")[-1], "posterior_")


@pytest.mark.study
def test_the_readmes_command_prints_what_the_guide_shows(tmp_path, monkeypatch, capsys):
    command = re.search(r"^bayessurv (select .*)$", (ROOT / "README.md").read_text(encoding="utf-8"), re.MULTILINE)[1]
    monkeypatch.chdir(tmp_path)
    assert main([word.replace("examples", str(ROOT / "examples")) for word in shlex.split(command)]) == 0
    shown = "".join(capsys.readouterr()).replace(f"{ROOT}{os.sep}", "")
    guide = (ROOT / "doc/guide/batch.rst").read_text(encoding="utf-8")
    lines = re.findall(r"^    (pbc: .*)$", guide, re.MULTILINE)
    # Another processor gives other draws, and may choose another of the models that tie.
    assert command in guide and lines and all(line.partition("JumpHazard")[0] in shown for line in lines)
    assert "beats Kaplan-Meier. No model beats Cox." in shown
