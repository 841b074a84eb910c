"""Paths of a gamma process that have been rebuilt in chosen cells, and can be read there at little cost.

A path is one posterior draw of the baseline cumulative hazard H, which is also called the wear. H has the mean F and
the precision c, and c F is called its shape function. A cell is the stretch of time between two consecutive edges, in
which the training rows at risk do not change. A fitted model stores only a seed for each path, from which
`WearBaseline` in curves.py rebuilds the cells that are needed.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import starmap
from typing import NamedTuple

import numpy as np

from ..._posterior.baseline import Baseline, Interpolant, Use
from .kernels import Bridges, Knots
from .mean_wear import MeanWear


def cell_of(edges: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Return the index of the cell that holds each time.

    An edge belongs to the cell after it, since a path is continuous from the right.
    """
    return np.searchsorted(edges, times, side="right") - 1


class CellStates(NamedTuple):
    """The state of each path in chosen cells, from which the path can be read without rebuilding the earlier cells.

    `cells` has the indices of those cells, in order. The next four fields are arrays (cells, draws).
    """

    cells: np.ndarray
    # H at the cell's left edge, after any jump there.
    start: np.ndarray
    # The growth of H inside the cell, not counting a jump at the right edge.
    increment: np.ndarray
    # The rate parameter of the increment's posterior: c + R, where R is the total relative risk of the rows at risk.
    rate: np.ndarray
    # The state of the random number generator just before it generated the increment, so that it can do so again.
    counters: np.ndarray
    # For each draw, the highest relative risk for which the path must be accurate. Survival is exp(-risk H), so a
    # higher risk magnifies any error in H. Errors come from the straight lines of `interpolants`. If the model's
    # argument sigma is positive, the path itself is approximate too.
    most_risk: np.ndarray

    def slots(self, cells: np.ndarray) -> np.ndarray:
        """Return the position of each of these cells along the first axis of the arrays."""
        return np.searchsorted(self.cells, cells)


@dataclass(frozen=True)
class WearPaths(Baseline):
    """A run of consecutive draws of H, rebuilt in the cells of `states`.

    The object is temporary, and is never saved with a model. Its methods accept only times that lie in those cells, and
    only draws of that run.
    """

    # The first four fields describe the whole `WearBaseline`, with all its cells and draws. `mean_wear` has the draws
    # of c F. `vectorised` says whether the random numbers are generated for many draws at once, or for one draw at a
    # time.
    mean_wear: MeanWear
    edges: np.ndarray
    seeds: np.ndarray
    vectorised: bool
    # The first cell in which any training row is at risk.
    first_cell: int
    # The run starts at this draw of the whole baseline.
    first_draw: int
    states: CellStates

    def evaluate(self, times: np.ndarray, draws: slice, hazard: bool = False) -> np.ndarray:
        """Return H at ordered times, as an array (times, 1, draws). `hazard` is ignored, as H has no hazard rate.

        The middle axis is for baselines that have several terms.
        """
        cells = cell_of(self.edges, times)
        slots = self.states.slots(cells)
        inside_cell = self.edges[cells] < times
        wear = self.states.start[slots, self._stored_draws(draws)]
        if inside_cell.any():
            bounds = self.edges[cells[inside_cell]], times[inside_cell], self.edges[cells[inside_cell] + 1]
            distinct, time_index = np.unique(bounds, return_inverse=True)
            shape_function = self.mean_wear.shape(distinct, draws)
            wear[inside_cell] = self._bridges(draws).wear_at(
                slots[inside_cell], shape_function, time_index.reshape(3, -1)
            )
        return wear[:, None, :]

    def interpolants(self, horizon: float, draws: slice, use: Use = "any") -> Iterator[Interpolant]:
        """Yield, for each draw, times up to the horizon (knots) between which H is nearly straight, and H at them.

        `states` must hold every cell up to the one that contains the horizon. With `use` "any", the knots serve every
        row. With "ordinary", they serve only rows that start at the earliest training entry and whose relative risks
        are no higher than the training rows'. With "coarse", they serve every row, but with larger errors.
        """
        edges = self.edges[: len(self.states.cells) + 1]
        extra_times = self.mean_wear.grid_times(edges, horizon, high_risks=use == "any")
        grid = np.unique(np.r_[edges, extra_times, horizon])
        shape_function = np.ascontiguousarray(self.mean_wear.shape(grid, draws).T)
        n_points = int((grid <= horizon).sum())
        origin_cell = min(self.first_cell, len(self.states.cells) - 1)
        knots = Knots(self._bridges(draws), grid, np.searchsorted(grid, edges), n_points, origin_cell, use)
        return starmap(knots.knots_of_draw, enumerate(shape_function))

    def of_draws(self, index: np.ndarray) -> Baseline:
        raise NotImplementedError("Select the draws of the `WearBaseline` from which these paths were rebuilt.")

    def _stored_draws(self, draws: slice) -> slice:
        """Return the positions in `states` of draws that are numbered as in the whole baseline."""
        return slice(draws.start - self.first_draw, draws.stop - self.first_draw)

    def _bridges(self, draws: slice) -> Bridges:
        """Return the compiled object that reads these draws of H at times inside the cells."""
        states = CellStates(self.states.cells, *(field[..., self._stored_draws(draws)] for field in self.states[1:]))
        return Bridges(states, self.mean_wear.sigma, self.vectorised, self.mean_wear.c[draws], self.seeds[draws])
