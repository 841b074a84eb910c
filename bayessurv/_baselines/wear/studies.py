"""Simulating whole studies under a gamma process, and counting their tied events.

`inspection.check_ties` compares the observed number of tied events with the simulated ones, and `simulate.wear_times`
gets the times of coupled strata from here. The process is the baseline cumulative hazard, also called the wear, and its
jumps can make several subjects fail at once. A cell is the stretch of time between two consecutive edges. Here the
edges are the times at which a subject may enter, be censored or change relative risk. A piece is a stretch of time on
which time-varying effects are constant.
"""

import numpy as np

from ..._input.outcome import Outcome
from ..._input.rows import Rows
from ..._numerics.ranges import joined_ranges
from ..._posterior.link import Link
from ..._risk_sets.episodes import piece_of
from .kernels import simulate_study
from .mean_wear import MeanWear

# Relative risks are capped here, so that their sum divided by the process's precision c stays finite.
_LARGEST_RISK = 1e150
# A chance of censoring is capped here, so that its cumulative hazard stays finite.
_LARGEST_CHANCE = 1 - 1e-15


def observed_ties(y: Outcome) -> int:
    """Return the number of events that share their time with another. Each row must be one subject."""
    sizes = np.unique(y.time[y.event], return_counts=True)[1]
    return int(sizes[sizes > 1].sum())


def simulated_ties(
    wear: MeanWear,
    coupling: np.ndarray,
    link: Link,
    rows: Rows,
    y: Outcome,
    draws: np.ndarray,
    limit: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """Return the number of tied events in one simulated repeat of the study for each of the `draws`.

    `draws` has indices of posterior draws. `wear` has the process's parameters in each draw, `coupling` has the share
    of its jumps that strike all strata, and `link` gives the relative risks of the `rows`, which must be sorted by
    stratum. A repeat keeps the subjects and its draw's parameters, but simulates the process anew. Subjects enter as
    they did, and the censored leave as they did. `_Censoring` says how long the others are followed, at most to the
    time `limit`.
    """
    edges = np.unique(np.r_[0, y.entry, y.time[~y.event], link.cuts[link.cuts < limit], limit])
    first_cell, last_cell = np.searchsorted(edges, y.entry), np.searchsorted(edges, y.time) - 1
    strata = np.unique(rows.strata, return_inverse=True)[1]
    censorings = [(members[y.event[members]], _Censoring(y[members], limit)) for members in rows.by_stratum()]
    changes = _risk_changes(first_cell, edges, link.cuts)
    counts = []
    for draw in draws.tolist():
        this_draw = slice(draw, draw + 1)
        for failed, censoring in censorings:
            last_cell[failed] = np.searchsorted(edges, censoring.draw_times(rng)) - 1
        risk, factor_by_piece, _ = link.load(rows, this_draw)
        with np.errstate(over="ignore"):
            risk_by_piece = np.minimum(risk * factor_by_piece[:, :, 0], _LARGEST_RISK)
        # The process's growth over cell j is Ga(shapes[j], c), if its index sigma is zero.
        shapes = np.diff(wear.shape(edges, this_draw)[:, 0])
        parameters = wear.c[draw], wear.sigma, coupling[draw]
        seed = int(rng.integers(2**63))
        counts.append(simulate_study(risk_by_piece, *changes, last_cell, shapes, strata, *parameters, seed)[0])
    return np.array(counts)


def mean_wear_at_events(
    risk: np.ndarray, strata: np.ndarray, c: float, sigma: float, coupling: float, rng: np.random.Generator
) -> np.ndarray:
    """Simulate coupled strata without censoring, and return the wear's mean F at each subject's event time.

    `risk` has the subjects' relative risks. `strata` has the indices of their strata, which must not skip a number.
    """
    order = np.argsort(strata, kind="stable")
    # There is one endless cell and one piece, and each subject gets a risk at the start of them.
    zeros = np.zeros(len(risk), np.intp)
    _, shapes = simulate_study(
        risk[order, None], change_cells=zeros, change_rows=np.arange(len(risk)), change_pieces=zeros, last_cell=zeros,
        shapes=np.array([np.inf]), strata=strata[order], c=c, sigma=sigma, coupling=coupling,
        seed=int(rng.integers(2**63)),
    )  # fmt: skip
    return shapes[np.argsort(order)] / c


class _Censoring:
    """Draws the unknown censoring times of the subjects of one stratum who had an event.

    The times come from the reverse Kaplan-Meier curve, which is that of the censoring times, given no censoring before
    the subject's event. A subject whom that curve never censors is followed to the time `limit`.
    """

    def __init__(self, y: Outcome, limit: float) -> None:
        self._times = np.unique(np.r_[y.time[~y.event], limit])
        self._hazard = _censoring_hazard(y, self._times)
        self._hazard_survived = np.r_[0, self._hazard][np.searchsorted(self._times, y.time[y.event])]

    def draw_times(self, rng: np.random.Generator) -> np.ndarray:
        """Return a censoring time for each subject who had an event."""
        # A subject is censored once the cumulative hazard of censoring has grown by a further Exp(1) amount.
        thresholds = self._hazard_survived + rng.exponential(size=len(self._hazard_survived))
        return self._times[np.searchsorted(self._hazard[:-1], thresholds)]


def _censoring_hazard(y: Outcome, ends: np.ndarray) -> np.ndarray:
    """Return minus the log of the reverse Kaplan-Meier curve at the sorted times `ends`, which include all censorings.

    An event counts as coming before a censoring at the same time.
    """
    entered, failed, censored = np.sort(y.entry), np.sort(y.time[y.event]), np.sort(y.time[~y.event])
    censored_before = np.searchsorted(censored, ends)
    at_risk = np.searchsorted(entered, ends) - np.searchsorted(failed, ends, side="right") - censored_before
    chances = (np.searchsorted(censored, ends, side="right") - censored_before) / at_risk.clip(min=1)
    return -np.log1p(-chances.clip(max=_LARGEST_CHANCE)).cumsum()


def _risk_changes(
    first_cell: np.ndarray, edges: np.ndarray, cuts: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the cell, the row and the piece of each change in a row's relative risk, in the order of the cells.

    A row gets its first relative risk when it enters, in its `first_cell`, and a new one at each later time in `cuts`,
    where a new piece starts.
    """
    first_piece = piece_of(edges[first_cell + 1], cuts)
    rows, pieces = joined_ranges(first_piece, len(cuts) + 1 - first_piece)
    cells = np.maximum(first_cell[rows], np.searchsorted(edges, np.append(0.0, cuts))[pieces])
    order = np.argsort(cells, kind="stable")
    return cells[order], rows[order], pieces[order]
