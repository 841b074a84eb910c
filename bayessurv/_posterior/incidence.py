"""One block of draws of the cumulative incidences, from the causes' cumulative hazards on common knots."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.special import exprel

from .._input.time_axis import TimeAxis
from .baseline import STAGES, Baseline, Interpolant
from .factorised import FactorisedSubjects
from .kernels import share_failures
from .subjects import Subjects

# From each cause's subjects, ordered times (rows or 1, times) and all causes' cumulative hazard there (rows, times,
# draws), to an array (rows, causes, times, draws).
Incidences = Callable[[list[Subjects], np.ndarray, np.ndarray], np.ndarray]


def incidences_of(causes: list[Subjects], draws: slice, axis: TimeAxis, horizon: float) -> Incidences:
    """Return the function that gives the incidences of any of these subjects, at times up to the horizon."""
    baselines = [each.baseline for each in causes if isinstance(each, FactorisedSubjects)]
    if len(baselines) == len(causes):
        return _FactorisedIncidences(baselines, draws, axis.last_time, horizon).at
    jumps = np.concatenate([each.curves.jump_times for each in causes])
    return partial(_row_by_row, axis.knots(horizon, jumps), draws)


def _row_by_row(
    knots: np.ndarray, draws: slice, causes: list[Subjects], times: np.ndarray, total: np.ndarray
) -> np.ndarray:
    """For any curves. The failures between two knots are shared as the causes' cumulative hazards rise."""

    def failures(early: np.ndarray, late: np.ndarray) -> np.ndarray:
        rise = (late - early).clip(min=0)
        return np.exp(-early.sum(axis=0)) * exprel(-rise.sum(axis=0)) * rise

    out = np.empty((len(total), len(causes), *total.shape[1:]))
    for row, asked in enumerate(np.broadcast_to(times, total.shape[:2])):
        alone = [each[[row]] for each in causes]
        at_knots, at_times = (np.vstack([each.values(when, draws) for each in alone]) for when in (knots, asked))
        so_far = failures(np.concatenate([at_knots[:, :1], at_knots[:, :-1]], axis=1), at_knots).cumsum(axis=1)
        last = np.searchsorted(knots, asked, side="right") - 1
        out[row] = so_far[:, last] + failures(at_knots[:, last], at_times)
    return out


class _FactorisedIncidences:
    """The fast path, which lays the knots of each draw's baselines once for all rows."""

    def __init__(self, baselines: Sequence[Baseline], draws: slice, last_time: float, horizon: float) -> None:
        self._ends = last_time * STAGES[: np.searchsorted(last_time * STAGES[:-1], horizon) + 1]
        self._draws, self._first_term = draws, np.cumsum([0, *(baseline.n_terms for baseline in baselines)])
        stages = []
        for start, end in pairwise([-1.0, *self._ends.tolist()]):
            interpolants = [baseline.interpolants(end, draws, "coarse") for baseline in baselines]
            stages.append([_on_common_knots(draw, start) for draw in zip(*interpolants, strict=True)])
        self._tables = [  # a stage's first chord may pass under the end of the one before
            (np.maximum.accumulate(np.hstack(parts), axis=1), np.cumsum([part.shape[1] for part in parts]) - 1)
            for parts in zip(*stages, strict=True)
        ]

    def at(self, causes: list[Any], times: np.ndarray, total: np.ndarray) -> np.ndarray:
        loadings = [each.load(self._draws) for each in causes]
        by_draw = any(loading.z.shape[2] > 1 for loading in loadings)
        risk = np.stack([loading.risk.T for loading in loadings], axis=2)
        spent = np.stack([0 * own.risk.T if own.spent is None else own.spent.T for own in loadings], axis=2)
        stage = np.searchsorted(self._ends[:-1], times)
        total = np.ascontiguousarray(total.transpose(2, 0, 1))
        out = np.empty((*total.shape[:2], len(loadings), total.shape[2]))
        for draw, (cumulative, last_knots) in enumerate(self._tables):
            if by_draw or not draw:
                z = np.hstack([loading.z_in(draw) for loading in loadings])
            last_knot = np.broadcast_to(last_knots[stage], total.shape[1:])
            share_failures(cumulative, self._first_term, z, risk[draw], spent[draw], total[draw], last_knot, out[draw])
        return out.transpose(1, 2, 3, 0)


def _on_common_knots(interpolants: Sequence[Interpolant], start: float) -> np.ndarray:
    """All causes' terms at all their knots after `start`: an array (terms, knots). A jump takes one float's width."""
    own = [np.where(np.r_[knots[1:] == knots[:-1], False], np.nextafter(knots, 0), knots) for knots, _ in interpolants]
    common = np.unique(np.concatenate(own))
    common = common[common > start]
    pairs = zip(own, interpolants, strict=True)
    return np.array([np.interp(common, knots, term) for knots, (_, terms) in pairs for term in terms])
