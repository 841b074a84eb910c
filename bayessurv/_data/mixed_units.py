"""The event times of a table that was recorded in several units, as `TimeAxis` keeps them."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class MixedUnits:
    """An event at times[i] in strata[i] happened in (times[i] - widths[i], times[i]]. Others are in the finest unit."""

    strata: np.ndarray
    times: np.ndarray  # in order within each stratum
    widths: np.ndarray
    finest_gap: float  # the typical gap between the other event times

    def resolutions(self, times: np.ndarray, strata: np.ndarray, finest: float) -> np.ndarray:
        """Return the resolution of an event at each of these times, in each of these strata."""
        resolutions = np.full(len(times), float(finest))
        for code in np.unique(self.strata):
            own, rows = self.strata == code, np.flatnonzero(strata == code)
            rows = rows[np.isin(times[rows], self.times[own])]
            resolutions[rows] = self.widths[own][np.searchsorted(self.times[own], times[rows])]
        return resolutions
