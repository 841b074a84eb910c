"""The unit of each event time, in a table that was recorded in several units, such as days at first and years later.

A fitted model keeps this record, so that it can score new events in the units of the training events. An event's
*resolution* is the unit to which its time was rounded up.
"""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class MixedUnits:
    """The distinct event times of every stratum, each with the width of the censoring interval that it stands for.

    An event recorded at times[i] in the stratum with the index strata[i] happened in (times[i] - widths[i], times[i]].
    A width of zero stands for the table's finest unit. The times are sorted within each stratum. `finest_gap` is the
    spacing of the event times that are in the finest unit: the step of their grid, or their median gap if they lie on
    no grid.
    """

    strata: np.ndarray
    times: np.ndarray
    widths: np.ndarray
    finest_gap: float

    def resolutions(self, times: np.ndarray, strata: np.ndarray, finest: float) -> np.ndarray:
        """Return the resolution of each event, given its time and its stratum. `finest` is the finest unit's length.

        A time that was not in the training data takes the unit of the training time just before it or just after it in
        its stratum, whichever unit is finer.
        """
        widths = np.zeros(len(times))
        for code in np.unique(self.strata):
            known, known_widths = self.times[self.strata == code], self.widths[self.strata == code]
            rows = strata == code
            before = (np.searchsorted(known, times[rows], side="right") - 1).clip(min=0)
            after = np.searchsorted(known, times[rows]).clip(max=len(known) - 1)
            widths[rows] = np.minimum(known_widths[before], known_widths[after])
        return np.where(widths > 0, widths, finest)
