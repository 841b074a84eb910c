"""The sums of relative risks over risk sets must keep their precision under delayed entry."""

import numpy as np
import pytest

from bayessurv._baselines.piecewise.kernels import PiecewiseSampler
from bayessurv._input.outcome import read_outcome
from bayessurv._mcmc.kernels import ChainState, Likelihood
from bayessurv._risk_sets.at_risk import RiskSets
from bayessurv.priors import Gamma
from tests.support.helpers import with_entry


def test_a_huge_risk_that_enters_late_does_not_round_away_the_earlier_risks():
    sets = RiskSets.from_outcome(read_outcome(with_entry([1, 1], [2, 3], [0, 1])), [1])
    likelihood = Likelihood([PiecewiseSampler(ChainState(0, 0), sets, cuts=np.array([1.0]), rate=Gamma(1, 1))])
    assert likelihood.value_and_gradient(np.array([0, 60.0]))[0] == pytest.approx(-np.log(2) - 3 * (60 + np.log(2)))
