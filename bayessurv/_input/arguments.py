"""Checking an estimator's arguments."""

import math
from collections.abc import Iterable, Mapping, Set, Sized
from numbers import Integral, Real
from typing import Any, Literal

import numpy as np
from sklearn.utils import check_random_state

from ..priors import Gamma
from .hyperparameters import LARGEST, SMALLEST, prior_mean

Auto = Literal["auto"]
Fixed = float | Auto
Learnable = float | Gamma | Auto
Numbers = list[float] | np.ndarray
Seed = int | np.random.RandomState | np.random.Generator | None

MOST_JUMPS = 1000  # expected a priori within the follow-up, for each term of the hazard
LEAST_SIGMA, MOST_SIGMA = -10, 0.9


def is_auto(value: object) -> bool:
    return isinstance(value, str) and value == "auto"


def advice_for_auto(holder: object, names: Iterable[str]) -> list[str]:
    """Return the advice to go back to "auto" for those of the arguments that the user has set, if there are any."""
    chosen = [name for name in names if not is_auto(getattr(holder, name))]
    return [f"'auto' for {', '.join(chosen)}"] if chosen else []


def or_auto(value: Any, automatic: Any) -> Any:
    return automatic if is_auto(value) else value


def is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def is_integer(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def are_numbers(values: Any, *, infinite: bool = False) -> bool:
    """Whether this is a flat list, tuple or array of numbers."""
    if isinstance(values, str | bytes | Mapping | Set) or not isinstance(values, Sized) or not np.iterable(values):
        return False
    return all(is_number(value) or (infinite and isinstance(value, Real) and value == math.inf) for value in values)


def one_each(name: str, values: Any, n: int, what: str) -> np.ndarray:
    if len(values) != n:
        raise ValueError(f"{name} has {len(values)} values, but needs {n}: one for each {what}.")
    return np.array(values, dtype=float)


def refuse(name: str, wanted: str, value: object) -> ValueError:
    return ValueError(f"{name} must be {wanted}, got {value!r}.")


def check_positive(holder: object, *names: str, auto: bool = False, learnable: bool = False) -> None:
    wanted = "a positive number" + ", a Gamma prior" * learnable + " or 'auto'" * auto
    for name in names:
        value = getattr(holder, name)
        if auto and is_auto(value):
            continue
        size = prior_mean(value) if learnable else value
        if not is_number(size) or size <= 0:
            raise refuse(name, wanted, value)
        if not SMALLEST <= size <= LARGEST:
            raise refuse(name, f"between {SMALLEST:g} and {LARGEST:g} (change the unit of time)", value)


def check_at_least(holder: object, name: str, least: float, *, integer: bool = False) -> None:
    value = getattr(holder, name)
    if not (is_integer(value) if integer else is_number(value)) or value < least:
        raise refuse(name, f"{'an integer' if integer else 'a number'} of at least {least}", value)


def check_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {choices}, got {value!r}.")


def check_prob(prob: float) -> None:
    if not isinstance(prob, Real) or not 0 < prob < 1:
        raise ValueError(f"prob must be a number between 0 and 1, such as 0.95, got {prob!r}.")


def check_flag(holder: object, name: str) -> None:
    if not isinstance(getattr(holder, name), bool | np.bool_):
        raise refuse(name, "True or False", getattr(holder, name))


def check_jump_limit(name: str, value: float | Gamma, expected: float, last_time: float) -> None:
    """For a rate to which the expected number of jumps is proportional."""
    if not expected <= MOST_JUMPS:
        raise ValueError(
            f"{name}={value!r} expects {expected:,.0f} jumps within the follow-up of {last_time:g}, and the limit "
            f"is {MOST_JUMPS:,}. {name} is a rate per unit of time: {name}={10 * prior_mean(value) / expected:.3g} "
            "gives ten jumps."
        )


def make_generator(random_state: Seed) -> np.random.Generator:
    """As in scikit-learn, None draws on NumPy's global state, and an instance moves on."""
    if isinstance(random_state, np.random.Generator):
        return random_state
    if random_state is None or isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(check_random_state(random_state).randint(2**32, size=4, dtype=np.uint32))
    if not is_integer(random_state) or random_state < 0:
        raise refuse("random_state", "None, a non-negative integer or a NumPy generator", random_state)
    return np.random.default_rng(random_state)


def draw_seeds(rng: np.random.Generator, n: int) -> np.ndarray:
    return rng.integers(2**64, size=n, dtype=np.uint64)


def read_sigma(sigma: object) -> float:
    """The index of a generalised gamma process. One so near zero that no float would show it is zero."""
    if not (is_number(sigma) and isinstance(sigma, Real) and LEAST_SIGMA <= float(sigma) <= MOST_SIGMA + 1e-9):
        raise refuse("sigma", f"a fixed number from {LEAST_SIGMA} to {MOST_SIGMA}, where 0 is the gamma process", sigma)
    return float(sigma) if abs(float(sigma)) > 1e-30 else 0.0
