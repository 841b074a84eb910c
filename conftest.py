"""What every test and doctest starts with."""

import os
import sys

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture(scope="session")
def fitted_on_rossi():
    from bayessurv import JumpHazard, MonotoneAalen
    from bayessurv.datasets import load_rossi

    X, y = load_rossi()
    model = JumpHazard(random_state=0).fit(X, y)
    return {"X": X, "y": y, "model": model, "JumpHazard": JumpHazard, "MonotoneAalen": MonotoneAalen}


@pytest.fixture(autouse=True)
def _doctest_names_and_no_open_figures(request, doctest_namespace):
    if isinstance(request.node, pytest.DoctestItem):
        doctest_namespace.update(request.getfixturevalue("fitted_on_rossi"))
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
