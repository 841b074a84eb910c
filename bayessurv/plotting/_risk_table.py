"""The table of the numbers at risk, which the argument `at_risk` puts under a plot over time."""

from typing import Any

import numpy as np

from .._input.arguments import argument_error
from .._input.outcome import Outcome
from .._input.time_axis import TimeAxis
from .._posterior.fit import Fitted
from .._risk_sets.observed import numbers_at_risk
from ._frame import Frame


def times_of_risk_table(at_risk: Any, y: Outcome | None, axis: TimeAxis, drawn: np.ndarray) -> np.ndarray | None:
    """Check the argument `at_risk`, and return the times at which to count the numbers at risk.

    `drawn` has the sorted times at which the curves are drawn. The result is None if no table is wanted, and an empty
    array if the ticks of the axis are to give the times.
    """
    is_flag = at_risk is None or isinstance(at_risk, bool | np.bool_)
    if is_flag and not at_risk:
        return None
    if not is_flag and np.ndim(at_risk) != 1:
        raise argument_error("at_risk", "True, False or a list of times", at_risk)
    if y is None:
        raise ValueError("at_risk counts the rows of y, which is missing. Pass y after X.")
    times = np.unique(axis.read([] if is_flag else at_risk, "at_risk"))
    if (times < drawn[0]).any() or (times > drawn[-1]).any():
        raise ValueError(
            f"at_risk must lie within the plot's times, from {drawn[0]:g} to {drawn[-1]:g}, got {at_risk!r}. Leave the "
            "others out, or widen the plot with `times`."
        )
    return times


def draw_risk_table(
    frame: Frame, fit: Fitted, times: np.ndarray, outcomes: list[Outcome], start: float, colors: list[Any]
) -> None:
    """Write a row of numbers at risk for each group's outcome. `times` comes from `times_of_risk_table`."""
    ticks = times if len(times) else frame.ticks()
    header = "Known to be at risk" if outcomes[0].given_as_bounds else "Number at risk"
    if fit.has_sampling_weights(outcomes[0]):
        # The table counts people, and a sum of sampling weights would overstate how much the curves rest on.
        header += " (unweighted)" if np.ptp(Outcome.joined(*outcomes).weights) else ""
        outcomes = [outcome.unweighted for outcome in outcomes]
    frame.draw_table(header, ticks, [numbers_at_risk(outcome, ticks, start) for outcome in outcomes], colors)
