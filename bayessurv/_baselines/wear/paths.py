"""Paths of a gamma process that have been rebuilt in some cells, and can be read there at little cost."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import starmap
from typing import NamedTuple

import numpy as np

from ..._posterior.baseline import Baseline, Interpolant, Use
from .kernels import Bridges, Knots
from .mean_wear import MeanWear


def cell_of(edges: np.ndarray, times: np.ndarray) -> np.ndarray:
    """An edge belongs to the cell after it, since a path is continuous from the right."""
    return np.searchsorted(edges, times, side="right") - 1


class CellStates(NamedTuple):
    """All that it takes to read the paths in these cells, without those before them: arrays (cells, draws)."""

    cells: np.ndarray
    start: np.ndarray  # H at the left edge, after any jump
    increment: np.ndarray
    rate: np.ndarray  # c + R
    counters: np.ndarray  # of the streams from which the increments were drawn
    most_risk: np.ndarray  # (draws,): for which an approximate path must still be accurate

    def columns(self, cells: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.cells, cells)


@dataclass(frozen=True)
class WearPaths(Baseline):
    """It lives for one call, and is never saved. Its methods take times in its cells, and draws among its own."""

    mean_wear: MeanWear
    edges: np.ndarray
    seeds: np.ndarray
    vectorised: bool
    first_cell: int  # in which anyone is at risk
    first_draw: int
    states: CellStates

    def evaluate(self, times: np.ndarray, draws: slice, hazard: bool = False) -> np.ndarray:
        cells = cell_of(self.edges, times)
        columns, inner = self.states.columns(cells), self.edges[cells] < times
        out = self.states.start[columns, self._own(draws)]
        if inner.any():
            bounds = self.edges[cells[inner]], times[inner], self.edges[cells[inner] + 1]
            distinct, rows = np.unique(bounds, return_inverse=True)
            measure = self.mean_wear.shape(distinct, draws)
            out[inner] = self._bridges(draws).within(columns[inner], measure, rows.reshape(3, -1))
        return out[:, None, :]

    def interpolants(self, horizon: float, draws: slice, use: Use = "any") -> Iterator[Interpolant]:
        """Its cells must be all up to the horizon's."""
        edges = self.edges[: len(self.states.cells) + 1]
        grid = np.unique(np.r_[edges, self.mean_wear.bends(edges, horizon, high_risks=use == "any"), horizon])
        measure, n_points = np.ascontiguousarray(self.mean_wear.shape(grid, draws).T), int((grid <= horizon).sum())
        origin = min(self.first_cell, len(self.states.cells) - 1)
        knots = Knots(self._bridges(draws), grid, np.searchsorted(grid, edges), n_points, origin, use)
        return starmap(knots.of_draw, enumerate(measure))

    def _own(self, draws: slice) -> slice:
        return slice(draws.start - self.first_draw, draws.stop - self.first_draw)

    def _bridges(self, draws: slice) -> Bridges:
        states = CellStates(self.states.cells, *(each[..., self._own(draws)] for each in self.states[1:]))
        return Bridges(states, self.mean_wear.sigma, self.vectorised, self.mean_wear.c[draws], self.seeds[draws])
