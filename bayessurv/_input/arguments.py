"""Checking an estimator's arguments.

A function that takes a `holder` reads the arguments by name from the attributes of that object, which is an estimator
or a prior. The value "auto" asks for a default that is chosen from the data.
"""

import math
from collections.abc import Iterable, Mapping, Set, Sized
from numbers import Integral, Real
from typing import Any, Literal

import numpy as np
from sklearn.utils import check_random_state

from ..priors import Gamma
from .hyperparameters import LARGEST, SMALLEST, prior_mean

Auto = Literal["auto"]
# A `Fixed` argument stays constant during sampling. A `Learnable` argument is sampled if it has a `Gamma` prior.
Fixed = float | Auto
Learnable = float | Gamma | Auto
Numbers = list[float] | np.ndarray
Seed = int | np.random.RandomState | np.random.Generator | None

# A prior may expect at most this many jumps of the hazard within the follow-up. If the hazard is a sum of terms, as in
# the additive hazards model, the limit holds for each term.
MOST_JUMPS = 1000
# The range of `sigma`, the parameter that sets how many small jumps a generalised gamma process has.
LEAST_SIGMA = -10
MOST_SIGMA = 0.9


def is_auto(value: object) -> bool:
    return isinstance(value, str) and value == "auto"


def advice_for_auto(holder: object, names: Iterable[str]) -> list[str]:
    """Return the advice to set the named arguments back to "auto", as a list of one phrase for a message.

    The phrase leaves out the arguments that are "auto" already. If all are, the list is empty.
    """
    chosen = [name for name in names if not is_auto(getattr(holder, name))]
    return [f"'auto' for {', '.join(chosen)}"] if chosen else []


def or_auto(value: Any, automatic: Any) -> Any:
    """Return `automatic` if `value` is "auto", and otherwise `value`."""
    return automatic if is_auto(value) else value


def is_number(value: object) -> bool:
    """Return whether the value is a finite real number. Booleans do not count."""
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def is_share(value: Any) -> bool:
    """Return whether the value is a number from 0 to 1."""
    return is_number(value) and 0 <= value <= 1


def is_integer(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def are_numbers(values: Any, *, infinite: bool = False) -> bool:
    """Return whether `values` is a flat list, tuple or array of finite numbers. `infinite` also allows +inf."""
    if isinstance(values, str | bytes | Mapping | Set) or not isinstance(values, Sized) or not np.iterable(values):
        return False
    return all(is_number(value) or (infinite and isinstance(value, Real) and value == math.inf) for value in values)


def as_array_of_length(name: str, values: Any, n: int, what: str) -> np.ndarray:
    """Return the argument `name` as an array of floats, after checking that it has `n` values, one for each `what`."""
    if len(values) != n:
        raise ValueError(f"{name} has {len(values)} values, but needs {n}: one for each {what}.")
    return np.array(values, dtype=float)


def argument_error(name: str, wanted: str, value: object) -> ValueError:
    """Return a ValueError, for the caller to raise, which says that the argument `name` must be `wanted`."""
    return ValueError(f"{name} must be {wanted}, got {value!r}.")


def check_positive(holder: object, *names: str, auto: bool = False, learnable: bool = False) -> None:
    """Raise ValueError unless each named argument is a positive number of a size that the samplers can handle.

    `auto` also allows "auto". `learnable` also allows a `Gamma` prior, whose mean is then checked.
    """
    wanted = "a positive number"
    if learnable:
        wanted += ", a Gamma prior"
    if auto:
        wanted += " or 'auto'"
    for name in names:
        value = getattr(holder, name)
        if auto and is_auto(value):
            continue
        size = prior_mean(value) if learnable else value
        if not is_number(size) or size <= 0:
            raise argument_error(name, wanted, value)
        if not SMALLEST <= size <= LARGEST:
            raise argument_error(name, f"between {SMALLEST:g} and {LARGEST:g} (change the unit of time)", value)


def check_at_least(holder: object, name: str, least: float, *, integer: bool = False) -> None:
    value = getattr(holder, name)
    if not (is_integer(value) if integer else is_number(value)) or value < least:
        raise argument_error(name, f"{'an integer' if integer else 'a number'} of at least {least}", value)


def check_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {choices}, got {value!r}.")


def check_prob(prob: float) -> None:
    """Raise ValueError unless `prob`, the probability of a credible interval, lies strictly between 0 and 1."""
    if not isinstance(prob, Real) or not 0 < prob < 1:
        raise ValueError(f"prob must be a number between 0 and 1, such as 0.95, got {prob!r}.")


def check_flag(holder: object, name: str) -> None:
    if not isinstance(getattr(holder, name), bool | np.bool_):
        raise argument_error(name, "True or False", getattr(holder, name))


def check_jump_limit(name: str, value: float | Gamma, expected: float, last_time: float) -> None:
    """Raise ValueError if the prior expects too many jumps of the hazard up to `last_time`.

    `value` is the rate of jumps, or a prior for that rate, which the user gave as the argument called `name`.
    `expected` is the expected number of jumps, and must be proportional to that rate, since the message scales the rate
    to suggest a better value.
    """
    if not expected <= MOST_JUMPS:
        raise ValueError(
            f"{name}={value!r} expects {expected:,.0f} jumps within the follow-up of {last_time:g}, and the limit "
            f"is {MOST_JUMPS:,}. {name} is a rate per unit of time: {name}={10 * prior_mean(value) / expected:.3g} "
            "gives ten jumps."
        )


def make_generator(random_state: Seed) -> np.random.Generator:
    """Return a NumPy generator for the argument `random_state`.

    As in scikit-learn, None takes a seed from NumPy's global state. A generator or a RandomState that the user passed
    is advanced, so a second fit gets different random numbers.
    """
    if isinstance(random_state, np.random.Generator):
        return random_state
    if random_state is None or isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(check_random_state(random_state).randint(2**32, size=4, dtype=np.uint32))
    if not is_integer(random_state) or random_state < 0:
        raise argument_error("random_state", "None, a non-negative integer or a NumPy generator", random_state)
    return np.random.default_rng(random_state)


def draw_seeds(rng: np.random.Generator, n: int) -> np.ndarray:
    """Draw `n` seeds of 64 bits each."""
    return rng.integers(2**64, size=n, dtype=np.uint64)


def read_sigma(sigma: object) -> float:
    """Return the checked parameter `sigma` of a generalised gamma process, where zero gives the gamma process.

    A value so near zero that it could make no difference in floating point is returned as zero.
    """
    if not (is_number(sigma) and isinstance(sigma, Real) and LEAST_SIGMA <= float(sigma) <= MOST_SIGMA + 1e-9):
        raise argument_error(
            "sigma", f"a fixed number from {LEAST_SIGMA} to {MOST_SIGMA}, where 0 is the gamma process", sigma
        )
    return float(sigma) if abs(float(sigma)) > 1e-30 else 0.0
