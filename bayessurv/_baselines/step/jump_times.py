"""The argument `jump_times` of the two models with step-shaped hazards."""

from typing import Any, Literal

import numpy as np

from ..._input.arguments import Numbers, are_numbers, is_auto, refuse
from ..._risk_sets.training import TrainingData
from .knots import event_knots

JumpTimes = Literal["auto", "uniform", "events"] | Numbers


def check_jump_times(jump_times: Any, decay: float = 0.0) -> None:
    if isinstance(jump_times, str) and jump_times in ("auto", "uniform"):
        return
    increasing = are_numbers(jump_times) and len(jump_times) > 1 and (np.diff(np.array(jump_times, float)) > 0).all()
    if not (made_from_events(jump_times) or (increasing and min(jump_times) >= 0)):
        wanted = "'auto', 'uniform', 'events', or a list of at least two increasing, non-negative knots"
        raise refuse("jump_times", wanted, jump_times)
    if decay > 0:
        raise ValueError(
            f"jump_times gives knots and c={decay!r} a fading rate, but only one of them can say where jumps fall. "
            "Use c=0, or jump_times='uniform'."
        )


def made_from_events(jump_times: Any) -> bool:
    return isinstance(jump_times, str) and jump_times == "events"


def resolve_jump_times(
    jump_times: Any, data: TrainingData, rate: Any, decay: float = 0.0
) -> tuple[str | list[float], float]:
    """Knots or "uniform", and the factor on an "auto" rate of jumps that goes with them.

    A rate that the user gave keeps the papers' meaning.
    """
    if is_auto(jump_times):
        jump_times = "events" if is_auto(rate) and not decay else "uniform"
    if made_from_events(jump_times):
        return event_knots(data)
    return jump_times if isinstance(jump_times, str) else [float(knot) for knot in jump_times], 1.0


def knots_of(resolved: str | list[float]) -> np.ndarray:
    return np.array([] if isinstance(resolved, str) else resolved, dtype=float)


def names_needing_data(prior: Any, names: list[str]) -> list[str]:
    """Return those of a prior's arguments that rule out drawing from it. Without data, jump_times="auto" is uniform."""
    return [name for name in names if (made_from_events if name == "jump_times" else is_auto)(getattr(prior, name))]


def advice_for_jump_times(jump_times: Any, resolved: str | list[float], decay: float = 0.0) -> list[str]:
    from_events = isinstance(jump_times, str) and resolved != "uniform"
    return [] if from_events else ["jump_times='events'" + " with c=0" * bool(decay)]
