"""The promises of the package as a whole: saved models, the README, and which way imports run."""

import ast
import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from bayessurv.priors import Gamma

ROOT = Path(__file__).parents[1]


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
        ("_posterior", {"_data", "_sampling", "results"}),
        ("models", {"_data", "_sampling", "_posterior", "_persistence", "priors", "results"}),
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
