"""Tests of the packaged data sets, against the counts in their sources."""

import pytest

from bayessurv.datasets import load_gastric, load_kaplan_meier, load_rossi


@pytest.mark.parametrize(
    ("load", "shape", "n_events"),
    [(load_rossi, (432, 7), 114), (load_kaplan_meier, (8, 0), 4), (load_gastric, (45, 0), 37)],
)
def test_a_table_has_its_published_size_and_each_call_returns_a_fresh_copy(load, shape, n_events):
    _, spoiled = load()
    spoiled[spoiled.dtype.names[0]] = False
    X, y = load()
    assert X.shape == shape and y[y.dtype.names[0]].sum() == n_events
