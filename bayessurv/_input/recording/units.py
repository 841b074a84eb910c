"""What resolution="auto" finds: one unit for the whole table, or several."""

from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._warnings import warn
from ..arguments import is_auto, is_number, refuse
from ..durations import as_numbers
from ..outcome import Outcome
from ..precision import restore_recorded
from ..weights import are_fractional
from .censoring_in_units import with_censoring_rounded
from .heaps import find_widths
from .mixed_units import MixedUnits
from .resolution import HEAVY_TIE, ROUGH_GRID, automatic_resolution, typical_gap

# A time lies off the table's grid if it is nearer than this share of a step to a busier time. A few such strays keep
# the table's resolution, unless they are so early that they would draw the first step's events toward them.
_OFF_GRID, _MOST_SHARE_OF_STRAYS, _VERY_EARLY = 0.6, 0.01, 0.1
# Exact times have gaps of every length. Their step is a small part of the typical gap, so that a tie stands out.
_SHARE_OF_SHORT_GAPS, _STEPS_IN_EXACT_GAP = 0.1, 32
_LEAST_TIMES_FOR_GRID = 10  # fewer could lie on a coarse grid by chance
_MUCH_COARSER = 4


class Recording(NamedTuple):
    """How the event times were recorded."""

    resolution: float  # of the finest unit
    mixed: MixedUnits | None = None
    ambiguous: bool = False
    rounds_censoring: bool = False  # whether `with_censoring_rounded` changes the table

    @property
    def argument(self) -> float | str:
        """The value of `resolution` that reads the same table in the same way."""
        return "auto" if self.mixed or self.rounds_censoring else self.resolution

    def resolutions(self, y: Outcome, strata: np.ndarray) -> np.ndarray | float:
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
        raise refuse("resolution", "'auto', a positive number in the unit of the times, or 0", resolution)
    return Recording(float(restore_recorded(np.array([resolution], float), np.asarray(resolution).dtype)[0][0]))


def find_recording(y: Outcome, strata: np.ndarray) -> Recording:
    """Return how the times of these rows were recorded. `strata` has each row's code."""
    recording = _find_units(y, strata)
    fitted = recording.with_intervals(y, strata)
    return recording._replace(rounds_censoring=with_censoring_rounded(fitted, strata) is not fitted)


def _find_units(y: Outcome, strata: np.ndarray) -> Recording:
    """Search each stratum for coarser units, and then search together the strata that showed none."""
    resolution = automatic_resolution(y)
    events = np.flatnonzero(y.exact_event & (y.time > 0))
    if not (resolution and len(events)):
        return Recording(resolution)
    times, strata = y.time[events], strata[events]
    counts = np.ones(len(events)) if are_fractional(y.weights) else y.weights[events]  # fractions count no ties
    step, widths, ambiguous = _finest_step(times, counts, resolution), np.zeros(len(events)), False
    codes, rest = np.unique(strata), np.ones(len(events), bool)
    for code in codes if len(codes) > 1 else ():
        rows = strata == code
        stratum_step = _step_of_stratum(times[rows], counts[rows], step)
        found, in_doubt = _widths_by_row(times[rows], counts[rows], stratum_step or step)
        widths[rows] = np.maximum(found, stratum_step)
        if widths[rows].any():
            rest, ambiguous = rest & ~rows, ambiguous or in_doubt
    if rest.any():
        widths[rest], in_doubt = _widths_by_row(times[rest], counts[rest], step)
        ambiguous = ambiguous or in_doubt
    if not widths.any():
        return Recording(resolution, ambiguous=ambiguous)
    finer = y[np.setdiff1d(np.flatnonzero(y.exact_event), events[widths > 0])]
    if finer.time.any():
        resolution, gap = automatic_resolution(finer), typical_gap(finer.time, finer.weights, finer.weights)
    else:
        resolution = gap = float(widths.min())
    codes, times, widths = np.unique(np.c_[strata, times, widths], axis=0).T.copy()
    return Recording(resolution, MixedUnits(codes.astype(np.intp), times, widths, gap), ambiguous)


def warn_if_ambiguous(recording: Recording, takes_intervals: bool = True) -> None:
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
    """Warn of a model without a resolution, whose curve in a coarse stratum stays level until each unit's end."""
    if recording.mixed is None:
        return
    widths, codes = recording.mixed.resolutions(y.time, strata, recording.mixed.finest_gap)[y.event], strata[y.event]
    typical = [np.median(widths[codes == code]) for code in np.unique(codes) if (codes == code).sum() >= HEAVY_TIE]
    if typical and max(typical) >= _MUCH_COARSER * min(typical):
        warn(
            f"The strata's times were recorded in different units, from about {min(typical):.3g} to "
            f"{max(typical):.3g}. {name} has no `resolution` and takes no intervals, so a coarse stratum seems to live "
            "longer. Use JumpHazard or PiecewiseExponentialPH, which give each stratum its own unit."
        )


def _widths_by_row(times: np.ndarray, counts: np.ndarray, step: float) -> tuple[np.ndarray, bool]:
    distinct, index = np.unique(times, return_inverse=True)
    widths, ambiguous = find_widths(distinct, np.bincount(index, counts), step)
    return widths[index], ambiguous


def _finest_step(times: np.ndarray, counts: np.ndarray, resolution: float) -> float:
    """Return the table's resolution, or a shorter step if more than a few events lie off its grid."""
    times, index = np.unique(times, return_inverse=True)
    counts, close = np.bincount(index, counts), np.diff(times) < _OFF_GRID * resolution
    off_grid = np.r_[close & (counts[:-1] <= counts[1:]), False] | np.r_[False, close & (counts[1:] <= counts[:-1])]
    very_early = times < _VERY_EARLY * resolution
    if counts[off_grid].sum() < max(HEAVY_TIE, _MOST_SHARE_OF_STRAYS * counts.sum()) and not very_early.any():
        return resolution
    finer = np.r_[close, False] | np.r_[False, close] | very_early
    each = np.ones(finer.sum())
    step = min(typical_gap(times[finer], each, each), resolution / 2)
    on_no_grid = (np.diff(times) < step / 2).mean() > _SHARE_OF_SHORT_GAPS
    return step / _STEPS_IN_EXACT_GAP if on_no_grid else step


def _step_of_stratum(times: np.ndarray, counts: np.ndarray, finest: float) -> float:
    """Return the step of the grid that all of a stratum's event times lie on, or zero unless it is clearly coarser."""
    distinct = np.unique(times)
    if len(distinct) < _LEAST_TIMES_FOR_GRID:
        return 0.0
    step = typical_gap(times, counts, counts)
    n_steps = np.diff(distinct) / step
    on_grid = abs(n_steps - n_steps.round().clip(min=1)) <= ROUGH_GRID
    return step if step * _OFF_GRID > finest and on_grid.all() else 0.0
