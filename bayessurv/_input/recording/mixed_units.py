"""The event times of a table that was recorded in several units, as `TimeAxis` keeps them."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class MixedUnits:
    """An event at times[i] in strata[i] happened in (times[i] - widths[i], times[i]].

    These are all the distinct event times of each stratum. A width of zero stands for the table's finest unit.
    """

    strata: np.ndarray
    times: np.ndarray  # in order within each stratum
    widths: np.ndarray
    finest_gap: float  # the typical gap between the event times that are in the finest unit

    def resolutions(self, times: np.ndarray, strata: np.ndarray, finest: float) -> np.ndarray:
        """Return the resolution of an event at each of these times, in each of these strata.

        A time that `fit` did not see has the finer unit of the two training times beside it.
        """
        widths = np.zeros(len(times))
        for code in np.unique(self.strata):
            known, known_widths = self.times[self.strata == code], self.widths[self.strata == code]
            rows = strata == code
            before = (np.searchsorted(known, times[rows], side="right") - 1).clip(min=0)
            after = np.searchsorted(known, times[rows]).clip(max=len(known) - 1)
            widths[rows] = np.minimum(known_widths[before], known_widths[after])
        return np.where(widths > 0, widths, finest)
