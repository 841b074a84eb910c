"""Checks and resolves the argument `jump_times` of JumpHazard and MonotoneAalen, whose hazards are step functions.

The argument says where the prior expects jumps. With "uniform" they come evenly in time, as in the models' papers. With
a list of times, the knots, each gap between consecutive knots expects equally many jumps, and none falls outside the
knots. "events" places the knots from the event times, and "auto" chooses between "events" and "uniform".

`decay` is MonotoneAalen's argument `c`, under which the rate of jumps fades as exp(-c t).
"""

from typing import Any, Literal

import numpy as np

from ..._input.arguments import Numbers, are_numbers, argument_error, is_auto
from ..._risk_sets.training import TrainingData
from .knots import event_knots

JumpTimes = Literal["auto", "uniform", "events"] | Numbers


def check_jump_times(jump_times: Any, decay: float = 0.0) -> None:
    """Raise a ValueError if `jump_times` is invalid, or if it gives knots while the rate of jumps also fades."""
    if isinstance(jump_times, str) and jump_times in ("auto", "uniform"):
        return
    increasing = are_numbers(jump_times) and len(jump_times) > 1 and (np.diff(np.array(jump_times, float)) > 0).all()
    if not (_is_events(jump_times) or (increasing and min(jump_times) >= 0)):
        wanted = "'auto', 'uniform', 'events', or a list of at least two increasing, non-negative knots"
        raise argument_error("jump_times", wanted, jump_times)
    if decay > 0:
        raise ValueError(
            f"jump_times has knots, and c={decay!r} makes the rate of jumps fade. Only one can say where jumps fall. "
            "Use c=0, or jump_times='uniform'."
        )


def _is_events(jump_times: Any) -> bool:
    """Return whether `jump_times` is the string "events". It may also be an array, which == would compare by entry."""
    return isinstance(jump_times, str) and jump_times == "events"


def resolve_jump_times(
    jump_times: Any, data: TrainingData, rate: Any, decay: float = 0.0
) -> tuple[str | list[float], float]:
    """Return a list of knots or "uniform", and the factor by which to multiply an "auto" rate of jumps.

    The factor is usually 1. It is larger if "events" adds knots in a long stretch without events, so that those knots
    take no jumps from the rest of the follow-up. `rate` is the user's argument for the rate of jumps. If the user gave
    a rate or a decay, jump_times="auto" means "uniform", so that the rate keeps the meaning that it has in the papers.
    """
    if is_auto(jump_times):
        jump_times = "events" if is_auto(rate) and not decay else "uniform"
    if _is_events(jump_times):
        return event_knots(data)
    if isinstance(jump_times, str):
        return jump_times, 1.0
    return [float(knot) for knot in jump_times], 1.0


def knots_of(resolved: str | list[float]) -> np.ndarray:
    """Return the knots of a resolved `jump_times` as an array, which is empty for "uniform"."""
    return np.array([] if isinstance(resolved, str) else resolved, dtype=float)


def names_needing_data(prior: Any, names: list[str]) -> list[str]:
    """Return the names of the arguments that depend on data, and so make it impossible to draw from `prior`.

    Of the arguments in `names`, those set to "auto" depend on data, and so does jump_times="events". The exception is
    jump_times="auto", which means "uniform" when there are no data.
    """

    def needs_data(name: str) -> bool:
        value = getattr(prior, name)
        return _is_events(value) if name == "jump_times" else is_auto(value)

    return [name for name in names if needs_data(name)]


def advice_for_jump_times(jump_times: Any, resolved: str | list[float], decay: float = 0.0) -> list[str]:
    """Return the advice to try jump_times="events" when a fit is poor, unless the knots already came from the events.

    `jump_times` is the argument as the user gave it, and `resolved` is the value that the fit used.
    """
    if isinstance(jump_times, str) and resolved != "uniform":
        return []
    return ["jump_times='events' with c=0" if decay else "jump_times='events'"]
