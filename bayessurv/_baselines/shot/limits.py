"""Checks of the arguments `known_shocks` and `a` of `ShotNoiseHazard`.

That model's hazard is a sum of shocks: sudden rises, which fade at the rate `a`, called the decay. A `Centring` holds
the hazard's prior mean and variance. Only the decay can lower the hazard, so it must be fast enough to follow any fall
in that mean or variance. But a faster decay needs more shocks to keep up the mean, and their expected number is limited
to `MOST_JUMPS`.

Known shocks are further rises, at times that the user gives.
"""

from collections.abc import Mapping
from functools import partial

import numpy as np
from scipy import stats
from scipy.optimize import brentq

from ..._input.arguments import MOST_JUMPS, argument_error, is_number
from ..._input.hyperparameters import LARGEST, SMALLEST, prior_mean
from ...priors import Gamma
from .centrings import Centring

# A gamma prior of the decay is refused if it has less than this probability above the smallest decay allowed.
_LEAST_PRIOR_PROBABILITY = 1e-12
# A fixed decay may fall short of the smallest decay allowed by this relative amount.
_DECAY_TOLERANCE = 1e-9
# When a prior expects too many shocks, the error suggests a change that would bring their number down to this. The
# message spells the number out as "ten".
_ADVISED_SHOCKS = 10


def check_known_shocks(shocks: object) -> None:
    """Raise a ValueError unless `shocks` is None, or a dict from non-negative times to gamma priors.

    Each prior is that of a shock's size, and its mean must lie between `SMALLEST` and `LARGEST`.
    """
    if shocks is None:
        return
    if not isinstance(shocks, Mapping):
        raise argument_error(
            "known_shocks", "None or a dict from a time to a Gamma, such as {30: Gamma(2, 100)}", shocks
        )
    if len(shocks) > MOST_JUMPS:
        raise ValueError(f"known_shocks has {len(shocks):,} times, and the limit is {MOST_JUMPS:,}. Merge close ones.")
    for time, size in shocks.items():
        if not is_number(time) or time < 0:
            raise argument_error(
                "Each time in known_shocks", "a finite number of at least 0, in the unit of y's times", time
            )
        name = f"The size in known_shocks at time {float(time):g}"
        if not isinstance(size, Gamma):
            raise argument_error(name, "a Gamma prior (for a size near s, use Gamma(100, 100 / s))", size)
        if not SMALLEST <= prior_mean(size) <= LARGEST:
            raise argument_error(name, f"between {SMALLEST:g} and {LARGEST:g} (change the unit of time)", size)


def check_decay(a: float | Gamma, centring: Centring, least: float, last_time: float) -> None:
    """Raise a ValueError if the decay `a`, a number or a prior, is too slow or brings too many shocks.

    `least` is the smallest decay that the centring allows, by condition (13) of Nieto-Barajas and Walker (2004).
    """
    if isinstance(a, Gamma):
        too_slow = chance_above(a, least) < _LEAST_PRIOR_PROBABILITY
    else:
        too_slow = a < least * (1 - _DECAY_TOLERANCE)
    if too_slow:
        raise ValueError(
            f"a={a!r} is too small for prior_mean and prior_var, which fall faster than shocks fade "
            f"(condition 13 of Nieto-Barajas and Walker, 2004). The smallest a that would do is {_round_up(least):g}."
        )
    _check_shock_limit(a, centring, least, last_time)


def chance_above(prior: Gamma, least: float) -> float:
    """Return the probability that a draw from the gamma prior exceeds `least`."""
    return float(stats.gamma.sf(least * prior.rate, prior.shape)) if least else 1.0


def _round_up(value: float) -> float:
    """Round up to four significant digits, so that a lower bound quoted in a message is itself an allowed value."""
    unit = 10.0 ** (np.floor(np.log10(value)) - 3)
    return float(np.ceil(value / unit * (1 - 1e-12)) * unit)


def _check_shock_limit(a: float | Gamma, centring: Centring, least: float, last_time: float) -> None:
    """Raise a ValueError, with advice, if the prior expects more than `MOST_JUMPS` shocks within the follow-up.

    If `a` is a gamma prior, the shocks are counted with the decay at its prior mean, given that it exceeds `least`. The
    message also calls the shocks jumps. The p in it is the model's argument that sets mean^2 / variance in the hazard's
    prior.
    """
    typical = prior_mean(a)
    if isinstance(a, Gamma):
        # This factor turns the mean of the gamma prior into its mean when truncated below at `least`.
        typical *= chance_above(Gamma(a.shape + 1, a.rate), least) / chance_above(a, least)
    expected = partial(centring.prior().expected_shocks, until=last_time)
    if expected(typical) <= MOST_JUMPS:
        return
    # Look for a slower decay to advise, at least 1% above `least` and within twelve orders of magnitude of `typical`.
    # If no such decay brings few enough shocks, the advice is to change the centring instead.
    lowest = max(1.01 * least, 1e-12 * typical)
    if lowest < typical and expected(lowest) < _ADVISED_SHOCKS:
        log_advised = brentq(lambda log_a: expected(np.exp(log_a)) - _ADVISED_SHOCKS, np.log(lowest), np.log(typical))
        advice = f"a={np.exp(log_advised):.3g} gives ten"
    else:
        factor = expected(typical) / _ADVISED_SHOCKS
        advice = f"dividing p (or prior_mean**2 / prior_var) by {factor:.3g} gives ten"
    raise ValueError(
        f"a={a!r} expects {expected(typical):,.0f} shocks within the follow-up of {last_time:g}, and the limit is "
        f"{MOST_JUMPS:,}. Shocks come at about a * p per unit of time: {advice} jumps."
    )
