"""The number of tied events in a study, and in repeats of it that are simulated from the posterior."""

import numpy as np

from ..._input.outcome import Outcome
from ..._input.rows import Rows
from ..._numerics.ranges import joined_ranges
from ..._posterior.link import Link
from ..._risk_sets.episodes import piece_of
from .kernels import count_tied_events
from .mean_wear import MeanWear

_LARGEST_RISK = 1e150  # so that their sum over c stays finite
_CERTAIN = 1 - 1e-15  # a chance of censoring whose cumulative hazard is still finite


def observed_ties(y: Outcome) -> int:
    """The events that share their time with another, among rows of one subject each."""
    sizes = np.unique(y.time[y.event], return_counts=True)[1]
    return int(sizes[sizes > 1].sum())


def simulated_ties(
    wear: MeanWear, link: Link, rows: Rows, y: Outcome, draws: np.ndarray, limit: float, rng: np.random.Generator
) -> np.ndarray:
    """That count for the same subjects, with the parameters of each of these draws and a new process.

    Subjects enter as they did, and the censored leave as they did. For the others, when they would have been censored
    is drawn from the reverse Kaplan-Meier curve, given their time. Those whom it spares are followed to the `limit`.
    """
    edges = np.unique(np.r_[0, y.entry, y.time[~y.event], link.cuts[link.cuts < limit], limit])
    first_cell, last_cell = np.searchsorted(edges, y.entry), np.searchsorted(edges, y.time) - 1
    censoring = _censoring_hazard(y, edges)
    lived = np.r_[0, censoring][last_cell[y.event]]
    steps, counts = _steps(first_cell, edges, link.cuts), []
    for draw in draws.tolist():
        one = slice(draw, draw + 1)
        last_cell[y.event] = np.searchsorted(censoring[:-1], lived + rng.exponential(size=len(lived)))
        risk, z, _ = link.load(rows, one)
        with np.errstate(over="ignore"):
            by_piece = np.minimum(risk * z[:, :, 0], _LARGEST_RISK)
        shapes, seed = np.diff(wear.shape(edges, one)[:, 0]), int(rng.integers(2**63))
        counts.append(count_tied_events(by_piece, *steps, last_cell, shapes, wear.c[draw], wear.sigma, seed))
    return np.array(counts)


def _censoring_hazard(y: Outcome, edges: np.ndarray) -> np.ndarray:
    """Minus the log of the reverse Kaplan-Meier curve at the end of each cell. An event comes before a censoring."""
    ends = edges[1:]
    entered, failed, censored = np.sort(y.entry), np.sort(y.time[y.event]), np.sort(y.time[~y.event])
    censored_before = np.searchsorted(censored, ends)
    at_risk = np.searchsorted(entered, ends) - np.searchsorted(failed, ends, side="right") - censored_before
    chances = (np.searchsorted(censored, ends, side="right") - censored_before) / at_risk.clip(min=1)
    return -np.log1p(-chances.clip(max=_CERTAIN)).cumsum()


def _steps(first_cell: np.ndarray, edges: np.ndarray, cuts: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The cell, the row and the piece of each change in a risk, in order: at a row's entry, and at the later cuts."""
    first_piece = piece_of(edges[first_cell + 1], cuts)
    rows, pieces = joined_ranges(first_piece, len(cuts) + 1 - first_piece)
    cells = np.maximum(first_cell[rows], np.searchsorted(edges, np.append(0.0, cuts))[pieces])
    order = np.argsort(cells, kind="stable")
    return cells[order], rows[order], pieces[order]
