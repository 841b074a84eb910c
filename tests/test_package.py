"""The promises of the package as a whole: saved models, the README, and which way imports run."""

import ast
import lzma
import pickle
import re
import subprocess
import sys
from pathlib import Path

import joblib
import numpy as np
import pytest
from helpers import ESTIMATORS, make_data, quick, short_chains
from numpy.testing import assert_allclose, assert_array_equal

import bayessurv as bs
from bayessurv.models._model import FORMAT_VERSION
from bayessurv.priors import Gamma

ROOT = Path(__file__).parents[1]
X, y = make_data(20, decimals=1)
TIMES = [0.25, 1, 9]


@short_chains
def test_a_saved_model_predicts_the_same_bits_in_another_process(tmp_path):
    models = [quick(cls).fit(X, y) for cls in ESTIMATORS]
    joblib.dump((models, X), tmp_path / "models")
    code = f"""
import joblib
models, X = joblib.load("models", mmap_mode="r")
joblib.dump([model.predict_draws(X, {TIMES}) for model in models], "draws")
"""
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
    assert_array_equal(joblib.load(tmp_path / "draws"), [model.predict_draws(X, TIMES) for model in models])


# The files hold the version of scikit-learn that wrote them, which that library points out.
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_models_saved_in_every_format_still_predict(version):
    """tools/save_format.py writes the file for a new format. Never rewrite one that was released."""
    saved = pickle.loads(lzma.decompress((ROOT / "tests" / "saved" / f"format_{version}.pkl.xz").read_bytes()))
    assert {type(case["model"]) for case in saved} == set(ESTIMATORS)
    for case in saved:
        model, rows = case["model"], case["X"]
        assert_allclose(model.predict_draws(rows, case["times"]), case["draws"], rtol=1e-9)
        assert_allclose(model.predict(rows), case["risk"], rtol=1e-9)
        assert_allclose(model.score(rows, case["y"]), case["score"], rtol=1e-9)
        assert list(model.summary().index) == case["names"]


def test_a_newer_format_is_refused(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("bayessurv.models._model.FORMAT_VERSION", FORMAT_VERSION + 1)
        saved = pickle.dumps(bs.JumpHazard())
    with pytest.raises(ValueError, match=f"format {FORMAT_VERSION + 1}.*Upgrade bayessurv"):
        pickle.loads(saved)


def test_gamma_is_an_immutable_value():
    prior = Gamma(2, 0.5)
    assert pickle.loads(pickle.dumps(prior)) == prior and repr(prior) == "Gamma(shape=2, rate=0.5)"
    with pytest.raises(AttributeError):
        prior.shape = 3
    for bad in (0, -1, np.nan, np.inf, "2", True):
        with pytest.raises(ValueError, match="rate must be"):
            Gamma(1, bad)


def test_the_readme_example_runs_as_printed(tmp_path):
    code = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.DOTALL)[1]
    run = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0 and "Kaplan-Meier" in run.stdout and not run.stderr, run.stderr


@pytest.mark.parametrize(
    ("layer", "may_use"),
    [
        ("_data", set()),
        ("_sampling", {"_data", "priors"}),
        ("_posterior", {"_data", "_sampling"}),
        ("models", {"_data", "_sampling", "_posterior", "priors"}),
    ],
)
def test_imports_run_one_way(layer, may_use):
    sources = [path.read_text(encoding="utf-8") for path in (ROOT / "bayessurv" / layer).glob("*.p[yx]*")]
    assert {name for text in sources for name in re.findall(r"^from \.\.(\w+)", text, re.MULTILINE)} <= may_use


def test_every_extension_has_a_stub_that_names_only_what_exists():
    import importlib

    for source in (ROOT / "bayessurv").rglob("*.pyx"):
        module = importlib.import_module(".".join(source.relative_to(ROOT).with_suffix("").parts))
        for node in ast.parse(source.with_suffix(".pyi").read_text(encoding="utf-8")).body:
            if isinstance(node, ast.ClassDef | ast.FunctionDef):
                found = getattr(module, node.name)
                assert all(hasattr(found, item.name) for item in node.body if isinstance(item, ast.FunctionDef))
