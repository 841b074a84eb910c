"""Tests of the SIMD loops and of the guide table, against NumPy and SciPy.

The loops are tested in every instruction set that this processor has. `vector.evaluate_all`, `draw_all` and
`multiply_all` run them with fixed arguments, which the expected values here repeat.
"""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import exprel

from bayessurv._numerics import vector
from bayessurv._numerics.kernels import GuideTable


@pytest.mark.parametrize("instruction_set", vector.AVAILABLE)
@pytest.mark.parametrize("n", [1, 7, 33, 1000])
def test_each_loop_agrees_with_numpy(instruction_set, n):
    x = np.exp(np.random.default_rng(n).uniform(-25, 3, n))
    got = vector.evaluate_all(instruction_set, x)
    failure = -np.expm1(-2 * x)
    rows = np.array([got[name] for name in ("exp", "expm1", "log1p", "combine", "failure_slope")])
    hazard = 2 * (np.sort(x) - x.min())
    expected = {
        "exp": np.exp(x),
        "expm1": np.expm1(x),
        "log1p": np.log1p(x),
        "divide": x / np.exp(x),
        "add_product": 1 + 3 * x * np.exp(x),
        "dot": x @ np.exp(x),
        "project": rows @ x,
        "combine": 2 * np.exp(x) - 3 * np.expm1(x),
        "sum_log": np.log(x).sum(),
        "sum_log_line": np.log1p(x / 2).sum(),
        "sum_log_failure": np.log1p(x) @ np.log(failure),
        "sum_log_failure_line": np.log(failure).sum(),
        "failure_slope": np.log1p(x) * 2 * x / np.expm1(2 * x),
        "sum_survival": np.exp(-x * x).sum(),
        "add_survival": 1 + 3 * np.exp(-x * x),
        "area_under_survival": x[:-1] @ (np.exp(-hazard[:-1]) * exprel(-np.diff(hazard))),
        "exp_combine": np.exp(-x),
        "polynomial": np.polyval([6, 5, 4, 3, 2, 1], x),
    }
    assert got.keys() == expected.keys()
    for name, value in expected.items():
        elementwise = name in ("exp", "expm1", "log1p")
        assert_allclose(
            got[name],
            value,
            rtol=2e-15 if elementwise else 1e-13,
            atol=0 if elementwise else 1e-13,
            err_msg=name,
        )


@pytest.mark.parametrize("instruction_set", vector.AVAILABLE)
def test_exp_and_sum_log_are_right_at_extreme_values(instruction_set):
    x = np.linspace(-700, 700, 5001)
    assert_allclose(vector.evaluate_all(instruction_set, x)["exp"], np.exp(x), rtol=2e-15)
    extremes = np.array([-np.inf, -800, 0, 800, np.inf, np.nan])
    assert_allclose(vector.evaluate_all(instruction_set, extremes)["exp"], [0, 0, 1, np.inf, np.inf, np.nan], rtol=0)
    for value, log in [
        (0, -np.inf),
        (-1, -np.inf),
        (np.inf, np.inf),
        (np.nan, np.nan),
        (1e-300, np.log(1e-300)),
    ]:
        assert_allclose(vector.evaluate_all(instruction_set, np.array([value], float))["sum_log"], log, rtol=1e-15)


@pytest.mark.parametrize("instruction_set", vector.AVAILABLE)
def test_sum_log_line_is_accurate_for_positive_factors_up_to_1e38(instruction_set):
    def sum_of_logs(*factors):
        """Return the sum of the factors' logs, averaged over 39 copies. `evaluate_all` takes log(1 + x / 2)."""
        return vector.evaluate_all(instruction_set, 2 * (np.array(factors * 39) - 1))["sum_log_line"] / 39

    for factor in (2.0**-53, 1e38):
        assert sum_of_logs(factor) == pytest.approx(np.log(factor), rel=1e-14)
    assert sum_of_logs(1e39) == np.inf and sum_of_logs(0.0, 2.0) == -np.inf


@pytest.mark.study
def test_the_samplers_are_right_with_the_portable_instruction_set():
    tests = [
        str(Path(__file__).parents[1] / "_baselines" / "test_posteriors.py"),
        "-k",
        "skewed or (gamma_processes and GammaWearPH)",
    ]
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", *tests]
    run = subprocess.run(command, env=os.environ | {"BAYESSURV_SIMD": "portable"}, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout


@pytest.mark.parametrize(
    "values",
    [[], [2.0], np.arange(1.0, 500), np.geomspace(1e-300, 1e300, 99), np.r_[1e-9, 1 + 1e-13 * np.arange(50), 7, 7]],
    ids=["none", "one", "even", "all sizes", "crowded"],
)
def test_a_guide_table_counts_as_a_bisection_does(values):
    values = np.array(values)
    queries = np.r_[-0.0, 0, np.inf, values, np.nextafter(values, 0), 1.01 * values]
    assert GuideTable(values).search(queries) == np.searchsorted(values, queries, side="right").tolist()


def _seeds(n):
    return np.random.default_rng(0).integers(2**64, size=n, dtype=np.uint64)


@pytest.mark.parametrize("instruction_set", vector.AVAILABLE)
@pytest.mark.parametrize("shape", [0.02, 0.4, 1, 1.3, 7, 1e9])
def test_gamma_variates_have_the_gamma_distribution(instruction_set, shape):
    n = 400_001
    variates = vector.draw_all(instruction_set, _seeds(n), np.full(n, shape, float), np.zeros(n))[0]
    assert stats.kstest(variates, stats.gamma(shape).cdf).pvalue > 1e-4


@pytest.mark.parametrize("instruction_set", vector.AVAILABLE)
def test_exponentials_and_uniforms_are_independent_of_the_preceding_gamma_variate(instruction_set):
    n = 400_001
    variates, _, exponentials, uniforms = vector.draw_all(instruction_set, _seeds(n), np.full(n, 0.1), np.zeros(n))
    assert stats.kstest(exponentials, "expon").pvalue > 1e-4
    assert stats.kstest(uniforms, "uniform").pvalue > 1e-4
    assert abs(np.corrcoef([variates, exponentials, uniforms]) - np.eye(3)).max() < 4.5 / np.sqrt(n)


@pytest.mark.parametrize("instruction_set", vector.AVAILABLE)
@pytest.mark.parametrize("shape", [0.01, 0.5, 0.9, 3, 500])
def test_the_increments_of_a_gamma_bridge_have_a_dirichlet_distribution(instruction_set, shape):
    n, places = 100_001, np.array([0, 0.2, 0.3, 0.5, 0.7, 0.8, 1])
    reached = np.array(
        [
            vector.draw_all(instruction_set, _seeds(n), np.full(n, shape, float), np.full(n, place))[1]
            for place in places
        ]
    )
    assert_allclose(reached[[0, -1]], np.broadcast_to([[0], [1]], (2, n)), atol=1e-15)
    shares, widths = np.diff(reached, axis=0), np.diff(places)
    assert shares.min() > -1e-15
    products = shares[:, None] * shares
    expected = (shape * np.outer(widths, widths) + np.diag(widths)) / (shape + 1)
    assert (abs(products.mean(axis=2) - expected) < 4.5 * products.std(axis=2) / np.sqrt(n)).all()
    law = stats.beta(0.3 * shape, 0.7 * shape)
    # The limits stay away from 0 and 1, because the bridge spreads its smallest jumps evenly and is inexact there.
    limits = law.ppf(np.linspace(0.02, 0.98, 25)).clip(1e-3, 1 - 1e-3)
    assert abs((reached[2, :, None] <= limits).mean(axis=0) - law.cdf(limits)).max() < 2.2 / np.sqrt(n)


@pytest.mark.parametrize("instruction_set", vector.AVAILABLE)
def test_a_vector_draw_does_not_depend_on_its_neighbours(instruction_set):
    shapes = np.r_[0, 1e-300, 1e40, np.geomspace(1e-3, 1e12, 298)]
    seeds, places = _seeds(301), np.random.default_rng(1).uniform(size=301)
    together = vector.draw_all(instruction_set, seeds, shapes, places)
    alone = [vector.draw_all(instruction_set, *(array[[i]] for array in (seeds, shapes, places))) for i in range(301)]
    assert np.isfinite(together).all()
    assert_allclose(together, np.hstack(alone), rtol=1e-13)


@pytest.mark.parametrize("instruction_set", vector.AVAILABLE)
def test_sum_products_and_count_products_agree_with_numpy(instruction_set):
    x = np.random.default_rng(0).uniform(size=(4, 96))
    running = np.cumsum([2 * x[0] * x[1], 3 * x[1] * x[2]], axis=0)
    assert_allclose(
        vector.multiply_all(instruction_set, x), [running[1] / x[3], (running < x[3]).sum(axis=0)], rtol=1e-14
    )
