"""Tests of the estimators' base classes, and of subclasses that a user writes."""

import pandas as pd
import pytest

import bayessurv as bs
from tests.support.helpers import ESTIMATORS, ignore_convergence_warning, make_data, quick


@pytest.mark.parametrize("cls", [*ESTIMATORS, bs.CompetingRisks])
def test_an_estimator_has_at_most_two_of_our_classes_above_it(cls):
    assert len([base for base in cls.__mro__[1:] if base.__module__.startswith("bayessurv")]) <= 2


def test_a_users_subclass_keeps_the_constructor_that_it_defines():
    class Mine(bs.JumpHazard):
        note: str = "not an argument"

        def __init__(self, jumps=3):
            super().__init__(mu=jumps)
            self.jumps = jumps

    assert Mine(2).get_params() == {"jumps": 2} and Mine(2).mu == 2


@ignore_convergence_warning
def test_a_subclass_that_names_its_columns_after_the_fit_has_them_checked():
    class Named(bs.JumpHazard):
        def fit(self, X, y):
            super().fit(X.to_numpy(), y)
            self.feature_names_in_ = X.columns.to_numpy(object)
            return self

    X, y = make_data()
    model = quick(Named).fit(X := pd.DataFrame(X, columns=["age", "dose"]), y)
    assert list(model.coef_names_) == list(model.summary().index[:2]) == ["age", "dose"]
    with pytest.raises(ValueError, match="same order"):
        model.predict(X[["dose", "age"]])
