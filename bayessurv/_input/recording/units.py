"""Reading the argument `resolution`, and finding the unit or units of the event times if it is "auto".

The *resolution* is the unit to which event times were rounded up, so that an event recorded at t lies in the censoring
interval (t - resolution, t]. A table may mix units. A coarser unit shows as *heaps*, which are times with far more
events than the times around them, or as a stratum whose times all lie on a coarser grid. A time's *width* is the length
of its interval if it is in a coarser unit, and zero otherwise.

A *step* is the distance between the points of a grid of times. The *typical gap* of some times is the step of their
grid, or the median distance between neighbours if they lie on no grid. HEAVY_TIE is the least number of events at one
time that suggests rounding.

Throughout, `strata` has the index of each row's stratum, and `counts` has the number of events in each row.
"""

from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._warnings import warn
from ..arguments import argument_error, is_auto, is_number
from ..durations import as_numbers
from ..outcome import Outcome
from ..precision import restore_recorded
from ..weights import are_fractional
from .censoring_in_units import with_censoring_rounded
from .heaps import find_widths
from .mixed_units import MixedUnits
from .resolution import HEAVY_TIE, ROUGH_GRID, automatic_resolution, grid_step, typical_gap

# A time is a *stray*, off the table's grid, if another time with at least as many events is nearer to it than this
# share of the resolution. Likewise a stratum's grid counts as coarser only if the finest step is below this share of
# its step.
_OFF_GRID = 0.6
# A heap is found by comparing a time with its neighbours one step away. That step is the resolution, unless the strays
# hold at least this share of the events, in which case a finer step is estimated.
_MOST_SHARE_OF_STRAYS = 0.01
# A finer step is also estimated if any event time is below this share of the resolution. Otherwise the fitted hazard of
# the whole first unit would crowd into that event's short interval, which is cut off at time zero.
_VERY_EARLY = 0.1
# Exact times have gaps of every length. Times count as exact if over this share of their gaps are below half a step.
_SHARE_OF_SHORT_GAPS = 0.1
# For exact times, the typical gap is cut into this many steps, so that a tie stands out from its neighbours.
_STEPS_IN_EXACT_GAP = 32
# A stratum needs this many distinct event times to show a coarser grid. Fewer could lie on one by chance.
_LEAST_TIMES_FOR_GRID = 10
# A model that takes all times as exact warns if one stratum's unit is at least this multiple of another's.
_MUCH_COARSER = 4


class Recording(NamedTuple):
    """How the event times of a table were recorded."""

    # The length of the finest unit, or zero if the finest times are exact.
    resolution: float
    # The width of each event time if the table has several units, or else None.
    mixed: MixedUnits | None = None
    # Whether the heaps could as well have another cause, such as a real burst of events or rounding to the nearest
    # unit.
    ambiguous: bool = False
    # Whether censoring times are rounded to the events' units too, by `with_censoring_rounded`.
    rounds_censoring: bool = False

    @property
    def argument(self) -> float | str:
        """The value to pass as `resolution`, so that a new fit on this table reads its times in the same way."""
        return "auto" if self.mixed or self.rounds_censoring else self.resolution

    def resolutions(self, y: Outcome, strata: np.ndarray) -> np.ndarray | float:
        """Return the resolution of each row of `y`, or a single number if the table has only one unit."""
        return self.mixed.resolutions(y.time, strata, self.resolution) if self.mixed else self.resolution

    def with_intervals(self, y: Outcome, strata: np.ndarray) -> Outcome:
        """Return the outcome as it is fitted, with an interval for each rounded event."""
        resolutions = self.resolutions(y, strata)
        y = y.with_events_at_zero_moved(resolutions)
        y = y.rounded(resolutions, np.setdiff1d([y.lower, y.time], 0.0))
        return with_censoring_rounded(y, strata) if self.rounds_censoring else y


def read_recording(resolution: Any, y: Outcome, strata: np.ndarray) -> Recording:
    """Return the recording that the argument `resolution` states, or the one that "auto" finds."""
    if is_auto(resolution):
        return find_recording(y, strata)
    if isinstance(resolution, timedelta | np.timedelta64):
        resolution = as_numbers(pd.Series([resolution]), "resolution")[0]
    if not is_number(resolution) or resolution < 0:
        raise argument_error("resolution", "'auto', a positive number in the unit of the times, or 0", resolution)
    restored, _ = restore_recorded(np.array([resolution], float), np.asarray(resolution).dtype)
    return Recording(float(restored[0]))


def find_recording(y: Outcome, strata: np.ndarray) -> Recording:
    """Return how the times of `y` seem to have been recorded. This is what resolution="auto" does."""
    recording = _find_units(y, strata)
    fitted = recording.with_intervals(y, strata)
    # `with_censoring_rounded` returns its very argument if no censoring time needs rounding.
    return recording._replace(rounds_censoring=with_censoring_rounded(fitted, strata) is not fitted)


def _find_units(y: Outcome, strata: np.ndarray) -> Recording:
    """Return the finest unit of the event times and any coarser units, without regard to the censoring times.

    Each stratum is first searched alone. The strata that showed no coarser unit are then searched together.
    """
    resolution = automatic_resolution(y)
    events = np.flatnonzero(y.exact_event & (y.time > 0))
    if not (resolution and len(events)):
        return Recording(resolution)
    times, strata = y.time[events], strata[events]
    # Fractional weights do not count tied subjects, so each row then counts once.
    counts = np.ones(len(events)) if are_fractional(y.weights) else y.weights[events]
    step = _finest_step(times, counts, resolution)
    widths = np.zeros(len(events))
    ambiguous = False
    codes = np.unique(strata)
    rest = np.ones(len(events), bool)
    if len(codes) > 1:
        for code in codes:
            rows = strata == code
            stratum_step = _step_of_stratum(times[rows], counts[rows], step)
            heap_widths, in_doubt = _widths_by_row(times[rows], counts[rows], stratum_step or step)
            widths[rows] = np.maximum(heap_widths, stratum_step)
            if widths[rows].any():
                rest = rest & ~rows
                ambiguous = ambiguous or in_doubt
    if rest.any():
        widths[rest], in_doubt = _widths_by_row(times[rest], counts[rest], step)
        ambiguous = ambiguous or in_doubt
    if not widths.any():
        return Recording(resolution, ambiguous=ambiguous)
    # The finest unit is estimated again, without the events that turned out to be in coarser units.
    finer = y[np.setdiff1d(np.flatnonzero(y.exact_event), events[widths > 0])]
    if finer.time.any():
        resolution, gap = automatic_resolution(finer), typical_gap(finer.time, finer.weights, finer.weights)
    else:
        resolution = gap = float(widths.min())
    codes, times, widths = np.unique(np.c_[strata, times, widths], axis=0).T.copy()
    return Recording(resolution, MixedUnits(codes.astype(np.intp), times, widths, gap), ambiguous)


def warn_if_ambiguous(recording: Recording, takes_intervals: bool = True) -> None:
    """Warn if the heaps could be read in another way, and say which reading was taken.

    `takes_intervals` is false for `CompetingRisks`, which accepts no censoring intervals and so needs different advice.
    """
    if not recording.ambiguous:
        return
    if mixed := recording.mixed:
        end, width = mixed.times[mixed.widths.argmax()], mixed.widths.max()
        reading = f"as rounded up: one recorded at {end:g} is taken to lie in ({max(end - width, 0):g}, {end:g}]"
    else:
        reading = "like all others, though they may have been recorded in a coarser unit"
    advice = (
        "If you know when each event can have happened, give y as intervals, with the columns 'lower' and 'upper' and "
        "resolution=0. If all times share one unit, set `resolution` to it."
    )
    if not takes_intervals:
        advice = "CompetingRisks takes no intervals. To be safe, round all event times up to the coarser unit."
    warn(
        "The events are heaped on some times, and the records do not say why. resolution='auto' treats the events at "
        f"those times {reading}. {advice}"
    )


def warn_if_strata_differ(recording: Recording, y: Outcome, strata: np.ndarray, name: str) -> None:
    """Warn if the strata were recorded in very different units, although the model takes all times as exact.

    `name` is the model's name. Its survival curve stays flat until the end of each unit, so a coarse stratum seems to
    live longer.
    """
    if recording.mixed is None:
        return
    widths = recording.mixed.resolutions(y.time, strata, recording.mixed.finest_gap)[y.event]
    codes = strata[y.event]
    typical = [np.median(widths[codes == code]) for code in np.unique(codes) if (codes == code).sum() >= HEAVY_TIE]
    if not typical or max(typical) < _MUCH_COARSER * min(typical):
        return
    # Real shocks make heaps too, but only rounding puts the heaps on a grid that is as coarse as they are wide.
    heaps = (y.time[y.event][(codes == code) & (widths >= max(typical))] for code in np.unique(codes))
    steps = [grid_step(*np.unique(times, return_counts=True)) for times in heaps]
    if max(steps) > _OFF_GRID * max(typical):
        warn(
            f"The strata's times were recorded in different units, from about {min(typical):.3g} to "
            f"{max(typical):.3g}. {name} has no `resolution` and takes no intervals, so a coarse stratum seems to live "
            "longer. Use JumpHazard or PiecewiseExponentialPH, which give each stratum its own unit."
        )


def _widths_by_row(times: np.ndarray, counts: np.ndarray, step: float) -> tuple[np.ndarray, bool]:
    """Search the rows' event times for heaps. Return each row's width, and whether the reading is ambiguous."""
    distinct, index = np.unique(times, return_inverse=True)
    widths, ambiguous = find_widths(distinct, np.bincount(index, counts), step)
    return widths[index], ambiguous


def _finest_step(times: np.ndarray, counts: np.ndarray, resolution: float) -> float:
    """Return the step at which the search for heaps takes two times as neighbours.

    That is the table's `resolution`, unless more than a few events lie off its grid or any event is very early. The
    step is then estimated from the times that lie close together or very early.
    """
    times, index = np.unique(times, return_inverse=True)
    counts = np.bincount(index, counts)
    close = np.diff(times) < _OFF_GRID * resolution
    # Of two close neighbours, the time with fewer events is the stray. With equal counts, both are.
    off_grid = np.r_[close & (counts[:-1] <= counts[1:]), False] | np.r_[False, close & (counts[1:] <= counts[:-1])]
    very_early = times < _VERY_EARLY * resolution
    if counts[off_grid].sum() < max(HEAVY_TIE, _MOST_SHARE_OF_STRAYS * counts.sum()) and not very_early.any():
        return resolution
    finer = np.r_[close, False] | np.r_[False, close] | very_early
    ones = np.ones(finer.sum())
    step = min(typical_gap(times[finer], ones, ones), resolution / 2)
    on_no_grid = (np.diff(times) < step / 2).mean() > _SHARE_OF_SHORT_GAPS
    return step / _STEPS_IN_EXACT_GAP if on_no_grid else step


def _step_of_stratum(times: np.ndarray, counts: np.ndarray, finest: float) -> float:
    """Return the step of the grid on which all of a stratum's event times lie.

    Return zero if there is no such grid, or if its step is not clearly longer than the table's `finest` step.
    """
    distinct = np.unique(times)
    if len(distinct) < _LEAST_TIMES_FOR_GRID:
        return 0.0
    step = typical_gap(times, counts, counts)
    n_steps = np.diff(distinct) / step
    on_grid = abs(n_steps - n_steps.round().clip(min=1)) <= ROUGH_GRID
    return step if step * _OFF_GRID > finest and on_grid.all() else 0.0
