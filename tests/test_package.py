"""The promises of the package as a whole: the README, the layout, and which way imports run."""

import ast
import doctest
import pickle
import re
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayessurv as bs
from bayessurv.priors import Gamma
from tests.support.helpers import ignore_convergence_warning, make_data, past_the_data, quick

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text(encoding="utf-8")


def test_gamma_is_an_immutable_value():
    prior = Gamma(2, 0.5)
    assert pickle.loads(pickle.dumps(prior)) == prior and repr(prior) == "Gamma(shape=2, rate=0.5)"
    with pytest.raises(AttributeError):
        prior.shape = 3
    for bad in (0, -1, np.nan, np.inf, "2", True):
        with pytest.raises(ValueError, match="rate must be"):
            Gamma(1, bad)


README_CODE = re.findall(r"```python\n(.*?)```", README, re.DOTALL)


def output_of(code, folder):
    run = subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True)
    assert run.returncode == 0 and not run.stderr, run.stderr
    return run.stdout


def test_the_readmes_first_example_gives_hazard_ratios_and_a_figure(tmp_path):
    assert "hazard_ratio" in output_of(README_CODE[0], tmp_path)
    assert (tmp_path / "rossi.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.study
def test_the_readmes_search_is_compared_with_kaplan_meier(tmp_path):
    assert "Kaplan-Meier" in output_of(README_CODE[1], tmp_path)


class UpToTheLastDigit(doctest.OutputChecker):
    """Let the last digit of each number be off by one, since another processor gives other random draws."""

    NUMBER = re.compile(r"-?\d+(?:\.(\d+))?")

    def check_output(self, want, got, flags):
        pairs = zip(self.NUMBER.finditer(want), self.NUMBER.finditer(got), strict=False)
        steps = [abs(float(a[0]) - float(b[0])) * 10 ** max(len(a[1] or ""), len(b[1] or "")) for a, b in pairs]
        return self.NUMBER.sub("#", want).split() == self.NUMBER.sub("#", got).split() and max(steps, default=0) < 1.5


def page(name):
    return (ROOT / f"doc/{name}.rst").read_text(encoding="utf-8")


GUIDE = sorted(f"guide/{path.stem}" for path in ROOT.glob("doc/guide/*.rst") if path.stem != "index")


@pytest.mark.parametrize("name", ["start", *GUIDE])
@pytest.mark.study
def test_a_page_runs_as_printed(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = doctest.DocTestParser().get_doctest(page(name), {}, name, name, 0)
    failed, tried = doctest.DocTestRunner(UpToTheLastDigit(), verbose=False).run(examples)
    assert tried and not failed


def test_the_readme_links_only_to_files_that_exist():
    links = re.findall(r'(?:\]\(|src=")([^)"]+)', README)
    assert links and [link for link in links if not (ROOT / link).exists()] == []


def test_the_readme_has_the_tutorials_result():
    result = re.search(r"^Hormone therapy had.*?\n\n", page("start"), re.DOTALL | re.MULTILINE)[0]
    assert " ".join(result.split()) in " ".join(README.replace("> ", "").split())


@ignore_convergence_warning
@past_the_data
@pytest.mark.filterwarnings("ignore:The follow-up shows no clear plateau")
def test_every_call_in_the_tables_for_users_of_r_and_lifelines_runs():
    values, outcome = make_data(100)
    rows = np.arange(100)
    X = pd.DataFrame({"age": 50 + 10 * values[:, 0], "arm": values[:, 1] > 1, "site": rows % 2})
    d = pd.DataFrame({"time": 2 * outcome["time"], "status": 1 * outcome["event"], "n": 1 + rows % 2})
    d = d.assign(tstart=d["time"] / 2 * (rows % 2), lower=d["time"] // 1, cause=d["status"] * d["n"])
    d = d.join(X).assign(rate=0.01, w=1 + rows / 100, id=rows // 2, case=rows % 2 == 0)
    d["upper"] = (d["lower"] + 1).where(outcome["event"])
    names = vars(bs) | vars(bs.inspection) | vars(bs.plotting) | {"JumpHazard": partial(quick, bs.JumpHazard)}
    names |= {"np": np, "d": d, "X": X, "y": d[["time", "status"]], "new": X[:2], "times": [1, 2], "starts": [0, 1]}
    names["table"] = pd.DataFrame({"age": [0], "rate": 0.01})
    names["counts"] = pd.DataFrame({"start": [6], "stop": 7, "at_risk": 10, "survivors": 7, "arm": False})
    names["model"] = quick(bs.JumpHazard).fit(X, names["y"])
    names["competing"] = bs.CompetingRisks(quick(bs.JumpHazard)).fit(X, d[["time", "cause"]])
    calls = re.findall(r"^     - ``(.*)``$", page("migrating"), re.MULTILINE)
    assert len(calls) > 30
    for call in dict.fromkeys(calls):
        assert eval(call, names) is not None


# Each of these packages may import only those listed after it, and the PLAIN modules.
ORDER = [
    "models",
    "results",
    "_validation",
    "_persistence",
    "_imputation",
    "_baselines",
    "_predictor",
    "_checks",
    "_posterior",
    "_mcmc",
    "_risk_sets",
    "_input",
    "_numerics",
]
PLAIN = ["priors", "exceptions", "_automatic", "_warnings", "_wrappers"]


def imported_packages(path):
    """Yield the top-level packages of bayessurv that a Python or Cython file imports, even inside a function."""
    folder = path.relative_to(ROOT).parent.parts
    pattern = r"^\s*(?:from (\.*)([\w.]*) c?import \(?\s*([\w, ]+)|c?import ([\w.]+))"
    for dots, module, names, whole in re.findall(pattern, path.read_text(encoding="utf-8"), re.MULTILINE):
        parent = folder[: len(folder) + 1 - len(dots)] if dots else ()
        parts = [*parent, *filter(None, (module or whole).split("."))]
        if parts[0] == "bayessurv":
            yield from parts[1:2] or re.findall(r"\w+", re.sub(r" as \w+", "", names)) or ["bayessurv"]


@pytest.mark.parametrize("package", ORDER + PLAIN)
def test_a_package_imports_only_those_below_it(package):
    folder = ROOT / "bayessurv" / package
    paths = [folder.with_suffix(".py")] if not folder.is_dir() else folder.rglob("*.p[yx]*")
    used = {name for path in paths if path.suffix != ".pyc" for name in imported_packages(path)}
    assert used <= (set() if package in PLAIN else {*ORDER[ORDER.index(package) :], *PLAIN})


def test_the_order_covers_every_private_package_and_sees_their_imports():
    assert {path.parent.name for path in ROOT.glob("bayessurv/_*/__init__.py")} == {"_command", *ORDER[2:]}
    assert set(imported_packages(ROOT / "bayessurv/_baselines/step/kernels.pyx")) >= {"_baselines", "_mcmc"}


def test_every_extension_has_a_stub_that_names_only_what_exists():
    import importlib

    for source in (ROOT / "bayessurv").rglob("*.pyx"):
        module = importlib.import_module(".".join(source.relative_to(ROOT).with_suffix("").parts))
        for node in ast.parse(source.with_suffix(".pyi").read_text(encoding="utf-8")).body:
            if isinstance(node, ast.ClassDef | ast.FunctionDef):
                found = getattr(module, node.name)
                assert all(hasattr(found, item.name) for item in node.body if isinstance(item, ast.FunctionDef))


def test_a_module_includes_all_the_cython_files_of_its_folder():
    for part in ROOT.glob("bayessurv/**/*.pxi"):
        assert f'include "{part.name}"' in part.with_name("kernels.pyx").read_text(encoding="utf-8"), part


@pytest.mark.parametrize("name", ["inspection/*.py", "plotting/*.py", "metrics.py"])
def test_inspection_plotting_and_metrics_reach_no_private_member_of_another_object(name):
    for path in ROOT.glob(f"bayessurv/{name}"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Attribute) and re.fullmatch(r"_(?!_|replace)\w+", node.attr):
                assert ast.unparse(node.value) == "self", f"{path.name}: {ast.unparse(node)}"


def test_the_tests_have_the_packages_folders_and_import_no_benchmark():
    def folders(root, pattern):
        return {path.parent.relative_to(root) for path in root.rglob(pattern)}

    assert folders(ROOT / "tests", "test_*.py") == folders(ROOT / "bayessurv", "__init__.py")
    scripts = "|".join(["benchmarks", *(path.stem for path in ROOT.glob("benchmarks/*.py"))])
    for path in ROOT.glob("tests/**/*.py"):
        assert not re.search(rf"^\s*(from|import) ({scripts})\b", path.read_text(encoding="utf-8"), re.MULTILINE), path


def test_no_expression_in_cython_draws_two_random_numbers():
    """C leaves the order of two calls in one expression to the compiler. A conditional runs one branch only."""
    for path in [*ROOT.glob("bayessurv/**/*.pyx"), *ROOT.glob("bayessurv/**/*.px[di]")]:
        statement = ""
        for line in path.read_text(encoding="utf-8").splitlines():
            statement += re.sub(r'#.*|""".*', "", line)
            if statement.count("(") <= statement.count(")"):
                for expression in re.split(r"\b(?:if|else|and|or)\b", statement):
                    assert len(re.findall(r"[(,] *&?[\w.]*\brng\b", expression)) < 2, f"{path.name}: {statement}"
                statement = ""
