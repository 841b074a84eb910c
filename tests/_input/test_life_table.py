"""A life table's rates are looked up by attained age, calendar year and labels."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bayessurv as bs
from bayessurv.inspection import Posterior
from tests.support.helpers import ignore_convergence_warning, quick, with_entry

AGES, YEARS = [40, 60, 61, 70], [1990, 2000, 2003]
GRID = pd.MultiIndex.from_product([["f", "m"], YEARS, AGES], names=["sex", "year", "age"]).to_frame(index=False)
TABLE = GRID.assign(rate=np.random.default_rng(0).uniform(0.01, 0.1, len(GRID)))
# Some of these subjects start before the table's first age or year, and some after its last.
X = pd.DataFrame(
    {"age": [30, 59.5, 60, 75, 55.2, 66], "since": [1980, 1999.2, 2000, 2010, 1995, 2002.9], "sex": list("fmfmmf")}
)


def rates_along(subject, elapsed):
    """Return one subject's rates after these numbers of years, read from TABLE as the manual says."""
    rates = TABLE[TABLE["sex"] == subject.sex].pivot(index="year", columns="age", values="rate").to_numpy()
    year = ((subject.since + elapsed)[:, None] >= YEARS[1:]).sum(axis=1)
    return rates[year, ((subject.age + elapsed)[:, None] >= AGES[1:]).sum(axis=1)]


def added_by(life_table, rows, y, times, kind):
    """Return what the background adds to a fitted model's hazard or cumulative hazard, as an array (rows, times)."""
    model = quick(bs.PiecewiseExponentialPH, background=life_table, formula="1", resolution=0).fit(rows, y)
    whole, net = (view.predict_draws(rows, times, kind, given=0)[0] for view in (model, Posterior(model).net()))
    return whole - net


@ignore_convergence_warning
@pytest.mark.parametrize("unit", [1, 1 / 12])
def test_a_rate_follows_the_subject_through_ages_and_years(unit):
    life_table = bs.LifeTable(TABLE.sample(frac=1, random_state=0), year="since", by="sex", years_per_unit=unit)
    y, years = np.c_[np.ones(6), np.arange(1, 7) / unit], np.array([0.3, 1.1, 7.7, 45.0])
    hazards = [rates_along(subject, years) * unit for subject in X.itertuples()]
    assert_allclose(added_by(life_table, X, y, years / unit, "hazard"), hazards)
    steps = (np.arange(100_000) + 0.5) / 100_000
    integrals = [[t * rates_along(subject, t * steps).mean() for t in years] for subject in X.itertuples()]
    assert_allclose(added_by(life_table, X, y, years / unit, "cumulative_hazard"), integrals, rtol=1e-4)


@ignore_convergence_warning
def test_the_time_may_be_age_itself():
    life_table = bs.LifeTable(TABLE, age=None, year="since", by="sex")
    born = X.assign(age=0, since=X["since"] - X["age"])
    y, ages = with_entry(np.ones(6), 50.0 + np.arange(1, 7), np.full(6, 50.0)), np.array([55.0, 60.5, 80.0])
    assert_allclose(added_by(life_table, born, y, ages, "hazard"), [rates_along(s, ages) for s in born.itertuples()])


@pytest.mark.parametrize(
    ("table", "arguments", "message"),
    [
        (TABLE.assign(rate=TABLE["rate"].mask(TABLE.index == 3, -1)), {}, "negative.*'rate'.*row 3"),
        (TABLE.assign(rate=TABLE["rate"].mask(TABLE.index == 3)), {}, "'rate'.*row 3"),
        (TABLE.drop(columns="rate"), {}, "'rate'"),
        (TABLE, {"by": ()}, "more than one rate for age 40.*name that column in `by`"),
        (TABLE, {"by": "region"}, "'region'"),
        (TABLE, {"years_per_unit": 0}, "years_per_unit"),
    ],
)
def test_a_bad_table_is_refused_by_its_row_or_column(table, arguments, message):
    with pytest.raises(ValueError, match=message):
        bs.LifeTable(table, **{"year": "since", "by": "sex"} | arguments)
