"""Tests of the warnings of a coupled GammaWearPH about times that were rounded, or that nearly coincide."""

import numpy as np
import pytest

from bayessurv import GammaWearPH
from bayessurv._warnings import recorded_warnings
from tests.support.helpers import quick
from tests.support.sites import coupled_sites

VISITS = np.array([1, 3, 6, 12, 24, 60, 1000])


def warnings_about_times(table, y, time):
    """Return the text of a fit's warnings about its times, when `time` takes the place of the times in `y`."""
    y = y.copy()
    y["time"] = time
    with recorded_warnings() as record:
        quick(GammaWearPH, strata="site", coupling="learned", n_draws=4, n_warmup=4, n_chains=1).fit(table, y)
    words = "on a grid", "nearly coincide", "at time 0, which", "different units"
    return " ".join(message for message, _ in record if any(word in message for word in words))


@pytest.mark.parametrize(
    "rounding",
    [
        pytest.param(lambda t: np.ceil(t * 2) / 2, id="half years"),
        pytest.param(lambda t: np.floor(t * 20), id="completed units"),
        pytest.param(lambda t: np.ceil(t * 365), id="days"),
        pytest.param(lambda t: np.round(np.ceil(t * 12) * 30.44), id="months in days"),
        pytest.param(lambda t: np.round(np.ceil(t * 365) / 365.25, 3), id="days in years"),
        pytest.param(lambda t: VISITS[np.searchsorted(VISITS, t * 12)], id="visits"),
        pytest.param(lambda t: np.where(np.arange(300) < 30, t, np.ceil(t * 52) / 52), id="a tenth exact"),
        pytest.param(lambda t: np.where(np.arange(300) % 3, np.ceil(t * 52) / 52, t), id="one site exact"),
    ],
)
def test_rounded_times_of_independent_sites_draw_a_warning(rounding):
    table, y = coupled_sites(300, 3, c=1e9, coupling=0)
    assert "on a grid" in warnings_about_times(table, y, rounding(y["time"]))


@pytest.mark.parametrize(
    "recorded",
    [
        pytest.param(lambda t, site: np.where(site == 1, t.round(6), t), id="one site with six decimals"),
        pytest.param(lambda t, site: t + 1e-6 * site, id="clocks differ"),
        pytest.param(lambda t, site: t + 1e-7 * np.arange(len(t)) ** 0.5, id="a timestamp for each row"),
    ],
)
def test_shocks_whose_times_differ_a_little_draw_a_warning_that_rounding_finely_removes(recorded):
    table, y = coupled_sites(400, 3, c=15, coupling=0.8)
    time = recorded(y["time"], table["site"].to_numpy())
    assert "nearly coincide" in warnings_about_times(table, y, time)
    assert not warnings_about_times(table, y, time.round(4))


def test_events_at_time_zero_in_two_sites_are_named_as_such():
    table, y = coupled_sites(100, 3, c=1e9, coupling=0)
    y[:3] = True, 0
    assert "at time 0, which" in warnings_about_times(table, y, y["time"])
    with pytest.raises(ValueError, match=r"both have an event at time 0\. "):
        quick(GammaWearPH, strata="site", coupling=0).fit(table, y)


@pytest.mark.parametrize(("n", "c"), [(20, 0.5), (60, 1), (300, 5), (1000, 100), (1000, 1e9)])
@pytest.mark.study
def test_exact_times_draw_no_warning_even_with_five_decimals_or_a_steep_hazard(n, c):
    for seed in range(30):
        table, y = coupled_sites(n, 3, c, coupling=0.8, seed=seed)
        for time in (y["time"], y["time"] ** 5, y["time"].round(5) if n < 1000 else y["time"] ** 0.2):
            assert not warnings_about_times(table, y, time), seed
