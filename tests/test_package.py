"""The promises of the package as a whole: saved models, the README, and which way imports run."""

import ast
import doctest
import pickle
import re
import subprocess
import sys
from pathlib import Path

import break_moves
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


@pytest.mark.parametrize("page", ["designs", "effects"])
def test_a_page_runs_as_printed(page):
    failed, tried = doctest.testfile(str(ROOT / f"doc/{page}.rst"), module_relative=False, encoding="utf-8")
    assert tried and not failed


ORDER = ["models", "_persistence", "_baselines", "_predictor", "_posterior", "_mcmc", "_data", "_numerics"]
PLAIN = ["priors", "results", "exceptions", "_warnings", "_wrappers"]


def imported_packages(path):
    """The top-level names of ours that a Python or Cython file imports, at any depth of its code."""
    here = path.relative_to(ROOT).parent.parts
    pattern = r"^\s*(?:from (\.*)([\w.]*) c?import \(?\s*([\w, ]+)|c?import ([\w.]+))"
    for dots, module, names, whole in re.findall(pattern, path.read_text(encoding="utf-8"), re.MULTILINE):
        parts = [*here[: len(here) + 1 - len(dots)] * bool(dots), *filter(None, (module or whole).split("."))]
        if parts[0] == "bayessurv":
            yield from parts[1:2] or re.findall(r"\w+", names) or ["bayessurv"]


@pytest.mark.parametrize("package", ORDER + PLAIN)
def test_a_package_imports_only_those_below_it(package):
    folder = ROOT / "bayessurv" / package
    paths = [folder.with_suffix(".py")] if package in PLAIN else folder.rglob("*.p[yx]*")
    used = {name for path in paths if path.suffix != ".pyc" for name in imported_packages(path)}
    assert used <= (set() if package in PLAIN else {*ORDER[ORDER.index(package) :], *PLAIN})


def test_the_order_covers_every_private_package_and_sees_their_imports():
    assert {path.parent.name for path in ROOT.glob("bayessurv/_*/__init__.py")} == set(ORDER[1:])
    assert set(imported_packages(ROOT / "bayessurv/_baselines/step/sampler.pyx")) == {"_baselines", "_mcmc"}


def test_every_extension_has_a_stub_that_names_only_what_exists():
    import importlib

    for source in (ROOT / "bayessurv").rglob("*.pyx"):
        module = importlib.import_module(".".join(source.relative_to(ROOT).with_suffix("").parts))
        for node in ast.parse(source.with_suffix(".pyi").read_text(encoding="utf-8")).body:
            if isinstance(node, ast.ClassDef | ast.FunctionDef):
                found = getattr(module, node.name)
                assert all(hasattr(found, item.name) for item in node.body if isinstance(item, ast.FunctionDef))


def test_every_fault_of_break_moves_still_has_its_one_place():
    for fault in break_moves.FAULTS:
        assert (ROOT / fault.file).read_text(encoding="utf-8").count(fault.right) == 1, fault.name
