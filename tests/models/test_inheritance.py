"""The estimators' base classes, and a user's own subclass."""

import pytest

import bayessurv as bs
from tests.support.helpers import ESTIMATORS


@pytest.mark.parametrize("cls", [*ESTIMATORS, bs.CompetingRisks])
def test_an_estimator_has_at_most_two_of_our_classes_above_it(cls):
    assert len([each for each in cls.__mro__[1:] if each.__module__.startswith("bayessurv")]) <= 2


def test_a_users_subclass_keeps_its_own_constructor():
    class Mine(bs.JumpHazard):
        note: str = "not an argument"

        def __init__(self, jumps=3):
            super().__init__(mu=jumps)
            self.jumps = jumps

    assert Mine(2).get_params() == {"jumps": 2} and Mine(2).mu == 2
