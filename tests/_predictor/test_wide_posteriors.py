"""The samplers for tables with more columns than rows, checked against importance sampling from the prior."""

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import null_space
from scipy.special import softmax
from sksurv.util import Surv

import bayessurv as bs
from bayessurv import _automatic as auto
from bayessurv._predictor import wide
from bayessurv._predictor.effects import pilot
from bayessurv.priors import Gamma
from tests.support import oracles
from tests.support.helpers import assert_mean, by_chain, ignore_misfit_warning

N_COLUMNS = 12
X, NEW = np.split(np.random.default_rng(0).normal(size=(9, N_COLUMNS)), [7])
EVENT, TIME = np.array([1, 1, 0, 1, 1, 0, 1], bool), np.array([0.1, 0.2, 2.0, 0.3, 1.0, 1.5, 0.05])
MEAN = np.linspace(-0.1, 0.1, N_COLUMNS)
WIDTHS = np.r_[0, np.linspace(0.1, 0.5, N_COLUMNS - 1)]


def prior_draws(coef_scale, rng):
    """Return draws of the coefficients less their mean, and of any learned scale that they share."""
    noise = rng.standard_normal((oracles.N, N_COLUMNS))
    if isinstance(coef_scale, np.ndarray):
        return coef_scale * noise, None
    if isinstance(coef_scale, Gamma):
        shared = rng.gamma(coef_scale.shape, 1 / coef_scale.rate, (oracles.N, 1))
        return shared * noise, shared
    shape, mean, power, tails = auto.SPARSE_SCALE if coef_scale == "sparse" else auto.WIDE_LEARNED_SCALE
    shared = rng.gamma(shape, mean / N_COLUMNS**power / shape, (oracles.N, 1))
    precision = 1 / (shared**2 * rng.f(*tails, noise.shape)) + auto.LARGEST_SCALE**-2

    return noise / np.sqrt(precision) / X.std(axis=0), shared


@ignore_misfit_warning
@pytest.mark.parametrize(
    ("coef_scale", "method"),
    [
        (WIDTHS, "row space"), (Gamma(4, 12), "row space"), (WIDTHS, "uncorrelated"), (Gamma(4, 12), "uncorrelated"),
        ("learned", "uncorrelated"), ("sparse", "uncorrelated"),
    ],
)  # fmt: skip
def test_a_wide_table_has_its_exact_posterior(monkeypatch, coef_scale, method):
    """The new rows reach into the directions that the training rows say nothing about."""
    monkeypatch.setattr(wide, "_FEW_COEFFICIENTS", 0)
    monkeypatch.setattr(pilot, "_N_PROMISING", 2)
    monkeypatch.setattr(pilot, "_MOST_MOVED_SINGLY", N_COLUMNS if coef_scale is WIDTHS else 0)
    if method == "uncorrelated":
        monkeypatch.setattr(wide, "_MOST_WORK_FOR_ROW_SPACE", 0)
    model = bs.PiecewiseExponentialPH(coef_mean=MEAN, coef_scale=coef_scale, intervals=1, alpha0=2, alpha1=3)
    model.set_params(center=False, n_draws=10_000, random_state=0).fit(X, Surv.from_arrays(EVENT, TIME))
    assert ("one coefficient" in model.acceptance_.index) == (method == "uncorrelated")
    if isinstance(coef_scale, Gamma):
        # Outside the row space, each draw is normal with that draw's scale.
        unseen = (model.posterior_["coef"] - MEAN) @ null_space(X) / model.posterior_["coef_scale"][..., None]
        assert_mean(np.tanh(unseen) ** 2, stats.norm.expect(lambda z: np.tanh(z) ** 2), what="outside the row space")

    rng = np.random.default_rng(1)
    deviations, shared = prior_draws(coef_scale, rng)
    coef, rate = MEAN + deviations, rng.gamma(2, 1 / 3, (oracles.N, 1))
    log_hazards = np.log(rate) + coef @ X.T
    weights = softmax(log_hazards @ EVENT - np.exp(log_hazards) @ TIME)
    # The first coefficient may be fixed, and the others' tails may be heavy.
    sampled = np.tanh(model.posterior_["coef"][..., 1:])
    pairs = {
        "coef": (sampled, np.tanh(coef[:, 1:])),
        "coef^2": (sampled**2, np.tanh(coef[:, 1:]) ** 2),
        "survival": (
            by_chain(model, np.r_[X[:2], NEW], [1.0])[..., 0],
            np.exp(-rate * np.exp(coef @ np.r_[X[:2], NEW].T)),
        ),
    }
    if shared is not None:
        pairs["scale"] = model.posterior_["coef_scale"][..., None], shared
        pairs["scale and coef"] = (model.posterior_["coef_scale"][..., None] * sampled**2, shared * pairs["coef^2"][1])
    for name, (draws, from_prior) in pairs.items():
        assert_mean(draws, *oracles.weighted_mean_and_error(weights, from_prior), name)
