"""Tests that files saved by earlier releases still open, and that a file saved today names nothing private.

tools/save_format.py wrote the files in tests/saved, each with the release of its format. Most map a name to a pair: a
saved object, and the *answers*, such as predictions and scores, that the object gave when it was saved.
"""

import copy
import dataclasses
import importlib
import io
import lzma
import pickle
import pickletools
import subprocess
import sys
from pathlib import Path
from pkgutil import resolve_name
from types import ModuleType

import joblib
import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

import bayessurv as bs
from bayessurv._persistence import format_1, records
from tests.support.helpers import (
    ESTIMATORS,
    GAMMA_PROCESSES,
    WITH_HAZARD,
    every_estimator,
    ignore_convergence_warning,
    make_data,
    past_the_data,
    quick,
)
from tools import save_format

# A saved pipeline holds the version of scikit-learn that wrote it, which that library points out.
pytestmark = [
    ignore_convergence_warning,
    past_the_data,
    pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning"),
]
SAVED = Path(__file__).parents[1] / "saved"
X, y = make_data(20, decimals=1)
TIMES = [0.25, 1, 9]


def load(path):
    """Return the contents of a saved file, which is either a joblib file or a compressed pickle."""
    return joblib.load(path) if ".joblib" in path.suffixes else pickle.loads(lzma.decompress(path.read_bytes()))


def assert_same_answers(content, rtol, of_format_1=False):
    """Assert that each saved object in `content` still gives the answers that are stored with it."""
    for name, (saved, expected) in content.items():
        answers = save_format.answers(name, saved)
        # Format 1 stored the gamma-process models' log scores on another scale, so those are not compared.
        for key in expected.keys() - ({"score"} if of_format_1 and type(saved) in GAMMA_PROCESSES else set()):
            assert_allclose(answers[key], expected[key], rtol=rtol, err_msg=f"{name}: {key}")


def assert_names_nothing_private(saved):
    """Assert that a pickle of `saved` refers to bayessurv only by public modules and the names that they export."""

    class PublicOnlyUnpickler(pickle.Unpickler):
        def find_class(self, module, name):
            if module.startswith("bayessurv"):
                assert name in importlib.import_module(module).__all__ and "._" not in module, (module, name)
            return super().find_class(module, name)

    data = pickle.dumps(saved)
    PublicOnlyUnpickler(io.BytesIO(data)).load()
    texts = [value for _, value, _ in pickletools.genops(data) if isinstance(value, str)]
    assert not [text for text in texts if text.startswith("bayessurv.") and "._" in text]


@pytest.fixture(scope="module")
def fresh():
    """Return one newly made object of every kind that a user can save, each with its answers, by name."""
    return {name: (saved, save_format.answers(name, saved)) for name, saved in save_format.objects().items()}


def test_pickles_refer_to_no_private_module_or_name(fresh):
    assert_names_nothing_private(fresh)
    for module in (bs, *(member for name in bs.__all__ if isinstance(member := getattr(bs, name), ModuleType))):
        assert_names_nothing_private([member for name in module.__all__ if callable(member := getattr(module, name))])


@pytest.mark.parametrize(
    "round_trip", [lambda saved: pickle.loads(pickle.dumps(saved, 0)), copy.deepcopy], ids=["pickle", "deepcopy"]
)
def test_every_saved_object_gives_the_same_bits_after_pickling_or_copying(fresh, round_trip):
    assert_same_answers(round_trip(fresh), rtol=0)


@pytest.mark.study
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


def test_the_curves_of_one_call_save_their_shared_state_once_and_share_it_after_loading():
    model = quick(bs.JumpHazard).fit(X, y)
    curves = model.predict_survival_function(X)
    before = pickle.dumps(curves)
    curves[3](TIMES)
    assert pickle.dumps(curves) == before and len(before) < 1.5 * len(pickle.dumps(model))
    assert len({id(curve._family) for curve in pickle.loads(before)}) == 1


@pytest.mark.parametrize("name", [f"format_{n}_all.{kind}.xz" for n in (1, 2) for kind in ("pkl", "joblib")])
def test_files_saved_by_earlier_releases_give_their_old_results_and_can_be_saved_again(name):
    """Each file was written by tools/save_format.py under the release of its format, and must never be rewritten."""
    content = load(SAVED / name)
    assert len({type(saved) for key, (saved, _) in content.items() if key.endswith("with entry")} & {*ESTIMATORS}) == 6
    for _ in range(2):
        assert_same_answers(content, rtol=1e-9, of_format_1=name.startswith("format_1"))
        assert_names_nothing_private(content)
        content = pickle.loads(pickle.dumps(content))
    if name.startswith("format_1"):
        assert all(saved.acceptance_.shape == (0, 2) for key, (saved, _) in content.items() if key.startswith("model"))
    assert not hasattr(content["other unfitted"][0], "acceptance_")


def test_the_random_streams_behind_saved_paths_are_those_of_the_release():
    """A saved draw is partly rebuilt from a seed, by the generators of the NumPy that the package was built against.

    If this test fails, doc/reference/predictions.rst promises too much.
    """
    for name, (model, expected) in load(SAVED / "format_2_streams.pkl.xz").items():
        same = np.isclose(save_format.answers(name, model)["draws"], expected["draws"], rtol=1e-9, atol=0).all(axis=1)
        changed_by_numpy = name == "stream binomial" and np.lib.NumpyVersion(np.__version__) >= "2.5.0"
        assert same.mean() > 0.9 if changed_by_numpy else same.all(), name


def test_released_models_fitted_to_arrays_still_predict():
    saved = load(SAVED / "format_1.pkl.xz")
    assert len({type(case["model"]) for case in saved} & {*ESTIMATORS}) == 6
    for case in saved:
        model, rows = case["model"], case["X"]
        assert_allclose(model.predict_draws(rows, case["times"]), case["draws"], rtol=1e-9)
        assert_allclose(model.predict(rows), case["risk"], rtol=1e-9)
        if type(model) in WITH_HAZARD:
            assert model.resolution == 0
            assert_allclose(model.score(rows, case["y"]), case["score"], rtol=1e-9)
        else:
            assert np.isfinite(model.score(rows, case["y"])) and not hasattr(model, "resolution")
        assert list(model.summary().index) == case["names"]


def test_a_released_model_keeps_its_uniform_jumps_and_its_curves_from_zero():
    content = {name: saved for name, (saved, _) in load(SAVED / "format_1_all.pkl.xz").items()}
    assert content["model JumpHazard"].jump_times == content["model MonotoneAalen"].jump_times == "uniform"
    assert content["search on a grid"].estimator[-1].get_params()["jump_times"] == "uniform"
    assert content["model GammaWearPH"].sigma == 0 and content["model ShotNoiseHazard"].known_shocks is None
    for cls in ESTIMATORS:
        model, rows = content[f"model {cls.__name__} with entry"], save_format.X[:2]
        from_zero = model.predict_draws(rows, [10, 30])
        assert_array_equal(model.predict_draws(rows, [10, 30], given=0), from_zero)
        assert_allclose(model.predict_draws(rows, [30], given=10)[..., 0], from_zero[..., 1] / from_zero[..., 0])


@pytest.mark.parametrize("number", [1, 2])
@pytest.mark.study
def test_released_models_work_with_inspection_and_plot_their_prior_band(number):
    for name, (model, _) in load(SAVED / f"format_{number}_all.pkl.xz").items():
        if name.startswith("model") or name == "search on a grid":
            view, rows = bs.inspection.Posterior(model), save_format.X[:1]
            assert_allclose(bs.inspection.average(model, rows, [30]).T, np.vstack(view.predict_interval(rows, [30])))
            fill = bs.plotting.plot_survival(model, rows, times=[1, 30], prior=True).collections[1]
            assert 0 < np.ptp(fill.get_paths()[0].vertices[:, 1]) <= 1
            pyplot.close()


def test_a_released_model_names_its_parameters_as_a_new_fit_does(fresh):
    for name, (model, _) in load(SAVED / "format_2_all.pkl.xz").items():
        if name.startswith(("model", "design")) and "Posterior" not in name:
            old, new = (estimator.to_arviz().posterior for estimator in (model, fresh[name][0]))
            assert {key: old[key].dims for key in old} == {key: new[key].dims for key in new}, name
            # The number of pieces of time that "auto" chooses may change between releases.
            for dim in set(old.dims) - {"piece", "time_piece"}:
                assert list(old[dim].values) == list(new[dim].values), (name, dim)


def test_a_saved_model_keeps_what_a_user_added_to_its_posterior_and_writes_no_draw_twice(tmp_path):
    model = quick(bs.PiecewiseExponentialPH).fit(X, y)
    model.posterior_["ratios"] = np.exp(model.posterior_["coef"])
    joblib.dump(model, tmp_path / "model")
    loaded = joblib.load(tmp_path / "model")
    np.testing.assert_equal(loaded.posterior_, model.posterior_)
    assert loaded.posterior_["coef"] is loaded._fitted.posterior["coef"]


def test_released_models_and_searches_can_be_cloned_and_refitted():
    rows, outcome = save_format.X, save_format.y
    content = {name: saved for name, (saved, _) in load(SAVED / "format_1_all.pkl.xz").items()}
    for name, model in content.items():
        if name.startswith("model") or name == "search on a grid":
            assert_array_equal(clone(model).fit(rows, outcome).predict(rows), model.fit(rows, outcome).predict(rows))
    assert type(content["search by DIC"]) is bs.model_selection.DicSearch
    assert type(content["curves JumpHazard"][0]) is bs.results.Curve


@pytest.mark.parametrize("name", ["format_1_all.pkl.xz", "format_2_all.pkl.xz"])
def test_released_models_keep_their_tail_and_can_be_thinned(name):
    models = [saved for saved, _ in load(SAVED / name).values() if type(saved) in ESTIMATORS]
    models = [model for model in models if hasattr(model, "posterior_")]
    assert {type(model) for model in models} >= set(ESTIMATORS)
    for model in models:
        if type(model) in (bs.JumpHazard, bs.PiecewiseExponentialPH):
            assert (model.tail, model._fitted.prior.tail) == ("auto", "prior")
        whole = model._fitted
        small, last = bs.inspection.Posterior(model).thinned(1).model._fitted, whole.n_draws // 2
        rows, times = whole.design.rows_at(whole.design.centre), whole.axis.last_time * np.array([0.5, 3])
        expected = whole.curves.cumulative_hazard(rows, times, slice(last, last + 1))
        assert_allclose(small.curves.cumulative_hazard(rows, times, slice(0, 1)), expected)


def test_a_released_file_opens_before_bayessurv_is_imported():
    """In a new process, the first name that pickle has to import is that of a module which no longer exists."""
    code = r"import pickle; print(pickle.loads(b'cbayessurv._posterior.lazy_curves\n_LazyCurve\n.'))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "<class 'bayessurv.results.Curve'>\n"


def test_no_real_module_hides_a_name_that_format_1_needs():
    for module, names in format_1.MODULES.items():
        for name, new in names.items():
            assert resolve_name(f"{module}:{name}") is (resolve_name(new) if isinstance(new, str) else new)


@every_estimator
def test_a_newer_format_is_refused(cls, monkeypatch):
    newer, model = records.FORMAT_VERSION + 1, quick(cls).fit(X, y)
    for what, saved in [(cls.__name__, cls()), (cls.__name__, model), ("curve", model.predict_survival_function(X))]:
        with monkeypatch.context() as patch:
            patch.setattr(records, "FORMAT_VERSION", newer)
            data = pickle.dumps(saved)
        with pytest.raises(ValueError, match=f"{what} was saved in format {newer}.*Upgrade bayessurv"):
            pickle.loads(data)


def test_fitted_state_without_a_saved_form_is_refused():
    model = bs.JumpHazard()
    model._fitted = dataclasses.make_dataclass("Seventh", [("levels", np.ndarray)])(np.ones(2))
    type(model._fitted).__module__ = "bayessurv._baselines.seventh"
    with pytest.raises(TypeError, match="Seventh has no saved form"):
        pickle.dumps(model)
