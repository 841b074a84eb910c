"""Tests of a fitted model's `acceptance_`, which has the acceptance rate of each move (rows) in each chain."""

import pickle

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import bayessurv as bs
from bayessurv.priors import Gamma
from tests.support.helpers import every_estimator, ignore_convergence_warning, make_data, quick, unconstrained

pytestmark = ignore_convergence_warning
X, y = make_data(100)
# These name the moves of a step-shaped hazard, the moves of the coefficients, and each model's moves. A model that is
# not listed has only the moves of the coefficients.
STEP_MOVES = ["birth", "death", "tail birth", "tail death", "shift", "level", "scaling"]
COEF_MOVES = ["coefficients", "coef_scale"]
MOVES = {
    bs.JumpHazard: STEP_MOVES + COEF_MOVES,
    bs.ShotNoiseHazard: ["split", "merge", "shift", "decay", *COEF_MOVES],
    bs.MonotoneAalen: [*STEP_MOVES, "swap"],
}


@every_estimator
def test_every_move_has_a_row_and_is_both_accepted_and_rejected(cls):
    learned = {"a": Gamma(5, 1)} if cls is bs.MonotoneAalen else {"coef_scale": Gamma(2, 2)}
    model = unconstrained(cls, n_chains=3, **learned).fit(X, y)
    table = model.acceptance_
    assert sorted(table.index) == sorted(MOVES.get(cls, COEF_MOVES)) and list(table.columns) == [0, 1, 2]
    assert ((table > 0.02) & (table <= 1)).all(axis=None) and (table.min(axis=1) < 1).all()
    assert_frame_equal(pickle.loads(pickle.dumps(model)).acceptance_, table)
    assert_frame_equal(model.set_params(n_jobs=2).fit(X, y).acceptance_, table)


def test_a_frailty_adds_rows_for_its_moves():
    table = bs.PiecewiseExponentialPH(frailty=2, random_state=0).fit(np.c_[X, np.arange(100) % 10], y).acceptance_
    assert set(table.index) == {*COEF_MOVES, "frailties", "frailty_scale", "frailty shift"}
    added = table.drop(index=COEF_MOVES)
    assert ((added > 0.2) & (added < 1)).all(axis=None)


def test_effects_with_learned_scales_add_rows_for_their_moves():
    model = bs.PiecewiseExponentialPH(coef_scale="learned", smooth="all", time_varying="all", random_state=0)
    table = model.fit(X, y).acceptance_
    added = ["one coefficient", "one smooth function", "shared smooth scale", "one path", "shared time scale"]
    assert set(table.index) == {*COEF_MOVES, "all effects", *added}
    # A chain tries the move "all effects" only if warm-up finds it useful.
    table = table.drop(index="all effects")
    assert ((table > 0.3) & (table < 1)).all(axis=None)


@pytest.mark.parametrize(
    ("model", "rows", "untried"),
    [
        (quick(bs.JumpHazard, alpha=3), None, ["scaling", *COEF_MOVES]),
        (quick(bs.JumpHazard, trend="increasing"), X, ["tail birth", "tail death", "level", "coef_scale"]),
        (quick(bs.ShotNoiseHazard, a=1), X, ["decay", "coef_scale"]),
        (quick(bs.MonotoneAalen), None, ["scaling", "swap"]),
    ],
)
def test_a_move_that_is_never_tried_has_a_rate_of_nan(model, rows, untried):
    table = model.fit(rows, y).acceptance_
    assert set(table.index[table.isna().any(axis=1)]) == set(untried)


def test_a_move_that_is_never_accepted_has_a_rate_of_zero():
    table = quick(bs.JumpHazard, mu=1e-12).fit(X, y).acceptance_
    assert (table.loc["birth"] == 0).all() and table.loc["death"].isna().all()


@pytest.mark.parametrize("n_warmup", [0, 200])
def test_the_rate_is_the_share_of_kept_iterations_in_which_the_coefficients_moved(n_warmup):
    model = quick(bs.JumpHazard, n_warmup=n_warmup, n_draws=200).fit(*make_data(30, 10))
    moves_seen = np.diff(model.posterior_["coef"], axis=1).any(axis=2).sum(axis=1)
    # A move into the first kept draw cannot be seen, since no kept draw comes before it.
    unseen = 200 * model.acceptance_.loc["coefficients"] - moves_seen
    assert set(unseen.round(9)) <= {0, 1} and (moves_seen < 199).any()


@pytest.mark.filterwarnings("ignore:The follow-up shows no clear plateau")
def test_a_cured_fraction_adds_rows_for_its_moves():
    table = bs.PiecewiseExponentialPH(cure=True, random_state=0).fit(X, y).acceptance_
    assert set(table.index) == {*COEF_MOVES, "hazard sizes", "cure", "cure trade"}
    added = table.drop(index=COEF_MOVES)
    assert ((added > 0.05) & (added <= 1)).all(axis=None)
