"""What ShotNoiseHazard refuses: bad known shocks, and a decay that is too slow or brings too many shocks."""

from collections.abc import Mapping
from functools import partial

import numpy as np
from scipy import stats
from scipy.optimize import brentq

from ..._input.arguments import MOST_JUMPS, is_number, refuse
from ..._input.hyperparameters import LARGEST, SMALLEST, prior_mean
from ...priors import Gamma
from .centrings import Centring


def check_known_shocks(shocks: object) -> None:
    if shocks is None:
        return
    if not isinstance(shocks, Mapping):
        raise refuse("known_shocks", "None or a dict from a time to a Gamma, such as {30: Gamma(2, 100)}", shocks)
    if len(shocks) > MOST_JUMPS:
        raise ValueError(f"known_shocks has {len(shocks):,} times, and the limit is {MOST_JUMPS:,}. Merge close ones.")
    for time, size in shocks.items():
        if not is_number(time) or time < 0:
            raise refuse("Each time in known_shocks", "a finite number of at least 0, in the unit of y's times", time)
        name = f"The size in known_shocks at time {float(time):g}"
        if not isinstance(size, Gamma):
            raise refuse(name, "a Gamma prior (for a size near s, use Gamma(100, 100 / s))", size)
        if not SMALLEST <= prior_mean(size) <= LARGEST:
            raise refuse(name, f"between {SMALLEST:g} and {LARGEST:g} (change the unit of time)", size)


def check_decay(a: float | Gamma, centring: Centring, least: float, last_time: float) -> None:
    """`least` is the bound of the paper's condition (13)."""
    if (chance_above(a, least) < 1e-12) if isinstance(a, Gamma) else a < least * (1 - 1e-9):
        raise ValueError(
            f"a={a!r} is too small for prior_mean and prior_var, which fall faster than shocks fade "
            f"(condition 13 of the paper). The smallest a that would do is {_round_up(least):g}."
        )
    _check_shock_limit(a, centring, least, last_time)


def chance_above(prior: Gamma, least: float) -> float:
    return float(stats.gamma.sf(least * prior.rate, prior.shape)) if least else 1.0


def _round_up(value: float) -> float:
    """To four digits, so that the value named in a message does work."""
    unit = 10.0 ** (np.floor(np.log10(value)) - 3)
    return float(np.ceil(value / unit * (1 - 1e-12)) * unit)


def _check_shock_limit(a: float | Gamma, centring: Centring, least: float, last_time: float) -> None:
    typical = prior_mean(a)
    if isinstance(a, Gamma):  # the mean of the truncated prior
        typical *= chance_above(Gamma(a.shape + 1, a.rate), least) / chance_above(a, least)
    expected = partial(centring.prior().expected_shocks, until=last_time)
    if expected(typical) <= MOST_JUMPS:
        return
    lowest = max(1.01 * least, 1e-12 * typical)
    if lowest < typical and expected(lowest) < 10:
        cure = f"a={np.exp(brentq(lambda x: expected(np.exp(x)) - 10, np.log(lowest), np.log(typical))):.3g} gives ten"
    else:
        cure = f"a p, or a prior_mean**2 / prior_var, {expected(typical) / 10:.3g} times smaller gives ten"
    raise ValueError(
        f"a={a!r} expects {expected(typical):,.0f} shocks within the follow-up of {last_time:g}, and the limit is "
        f"{MOST_JUMPS:,}. Shocks come at about a * p per unit of time: {cure} jumps."
    )
