"""Cumulative incidences under competing risks, computed for a block of posterior draws.

Cause k's incidence is the integral of S dH_k, where H_k is its cumulative hazard and S is the survival free of all
causes. The integral is taken over a grid of times called *knots*, between which every H_k is treated as linear. The
failures between two knots are then divided between the causes in proportion to the rise of each H_k.

An argument `causes` has one `Subjects` object for each cause. All of these hold the same rows, and each evaluates its
cause's hazard for them. An argument `draws` is a slice of the posterior draws.
"""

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

# A function that returns cumulative incidences (rows, causes, times, draws). It takes three arguments: `causes`; sorted
# times, as an array (rows, times), or (1, times) if all rows share them; and `total`, the sum of the causes' cumulative
# hazards at those times (rows, times, draws).
Incidences = Callable[[list[Subjects], np.ndarray, np.ndarray], np.ndarray]


def incidences_of(causes: list[Subjects], draws: slice, axis: TimeAxis, horizon: float) -> Incidences:
    """Return a function that gives the incidences of any rows in the strata of `causes`, at times up to the horizon."""
    baselines = [subjects.baseline for subjects in causes if isinstance(subjects, FactorisedSubjects)]
    if len(baselines) == len(causes):
        return _FactorisedIncidences(baselines, draws, axis.last_time, horizon).evaluate
    jumps = np.concatenate([subjects.curves.jump_times for subjects in causes])
    return partial(_incidences_row_by_row, axis.knots(horizon, jumps), draws)


def _incidences_row_by_row(
    knots: np.ndarray, draws: slice, causes: list[Subjects], times: np.ndarray, total: np.ndarray
) -> np.ndarray:
    """Return the incidences (rows, causes, times, draws) by the slow method, which works for any curves.

    The last three arguments are those of an `Incidences` function. Only the shape of `total` is used.
    """

    def failures(at_start: np.ndarray, at_end: np.ndarray) -> np.ndarray:
        """Return the probability of failing from each cause in a span of time, given the H_k at its two ends.

        The causes lie along the first axis.
        """
        rise = (at_end - at_start).clip(min=0)
        return np.exp(-at_start.sum(axis=0)) * exprel(-rise.sum(axis=0)) * rise

    out = np.empty((len(total), len(causes), *total.shape[1:]))
    for row, row_times in enumerate(np.broadcast_to(times, total.shape[:2])):
        row_causes = [subjects[[row]] for subjects in causes]
        at_knots, at_times = (
            np.vstack([subjects.values(when, draws) for subjects in row_causes]) for when in (knots, row_times)
        )
        up_to_knots = failures(np.concatenate([at_knots[:, :1], at_knots[:, :-1]], axis=1), at_knots).cumsum(axis=1)
        last_knot = np.searchsorted(knots, row_times, side="right") - 1
        out[row] = up_to_knots[:, last_knot] + failures(at_knots[:, last_knot], at_times)
    return out


class _FactorisedIncidences:
    """The fast way to compute incidences, which tabulates each draw's baseline hazards once for all rows.

    It needs each cause's hazard to be a row's relative risk times a sum of baseline functions, the *terms*, with
    weights z. The knots are chosen separately for successive ranges of time, the *stages*, which end at fixed multiples
    of the last training time. So the incidence at one time does not depend on the horizon.
    """

    def __init__(self, baselines: Sequence[Baseline], draws: slice, last_time: float, horizon: float) -> None:
        # The ends of the stages, up to the first that reaches the horizon.
        self._ends = last_time * STAGES[: np.searchsorted(last_time * STAGES[:-1], horizon) + 1]
        self._draws = draws
        # The terms of all causes are stacked, and cause k's terms begin at the index _first_term[k].
        self._first_term = np.cumsum([0, *(baseline.n_terms for baseline in baselines)])
        stages = []
        # Each stage's knots run from zero to its end, and only those after its start are kept. The first stage starts
        # below zero, so as to keep the knot at zero.
        for start, end in pairwise([-1.0, *self._ends.tolist()]):
            interpolants = [baseline.interpolants(end, draws, "coarse") for baseline in baselines]
            stages.append([_on_common_knots(draw, start) for draw in zip(*interpolants, strict=True)])
        # For each draw, keep the terms' cumulative hazards (terms, knots) and the index of each stage's last knot.
        # Each stage is a separate approximation, so its first values may lie below the last values of the stage before.
        # The running maximum removes any such fall.
        self._tables = [
            (np.maximum.accumulate(np.hstack(parts), axis=1), np.cumsum([part.shape[1] for part in parts]) - 1)
            for parts in zip(*stages, strict=True)
        ]

    def evaluate(self, causes: list[Any], times: np.ndarray, total: np.ndarray) -> np.ndarray:
        """Return the incidences (rows, causes, times, draws). The arguments are those of an `Incidences` function."""
        loadings = [subjects.load(self._draws) for subjects in causes]
        by_draw = any(loading.z.shape[2] > 1 for loading in loadings)
        risk = np.stack([loading.risk.T for loading in loadings], axis=2)
        # `spent` is a cause's cumulative hazard at the time at which the row is known to be alive, before multiplying
        # by the relative risk. Like `risk`, it is an array (draws, rows, causes).
        spent = np.stack(
            [0 * loading.risk.T if loading.spent is None else loading.spent.T for loading in loadings], axis=2
        )
        stage = np.searchsorted(self._ends[:-1], times)
        total = np.ascontiguousarray(total.transpose(2, 0, 1))
        out = np.empty((*total.shape[:2], len(loadings), total.shape[2]))
        for draw, (cumulative, last_knots) in enumerate(self._tables):
            if by_draw or draw == 0:
                z = np.hstack([loading.z_in(draw) for loading in loadings])
            last_knot = np.broadcast_to(last_knots[stage], total.shape[1:])
            share_failures(cumulative, self._first_term, z, risk[draw], spent[draw], total[draw], last_knot, out[draw])
        return out.transpose(1, 2, 3, 0)


def _on_common_knots(interpolants: Sequence[Interpolant], start: float) -> np.ndarray:
    """Return the cumulative hazard of every term of every cause in one draw, as an array (terms, knots).

    The knots are those of all the causes together that lie after the time `start`.

    `interpolants` has each cause's knots and its terms' values there. The time of a jump appears there twice. Its first
    copy is moved to the previous float, so that the knots are distinct and can be interpolated.
    """
    knots_by_cause = [
        np.where(np.r_[knots[1:] == knots[:-1], False], np.nextafter(knots, 0), knots) for knots, _ in interpolants
    ]
    common = np.unique(np.concatenate(knots_by_cause))
    common = common[common > start]
    pairs = zip(knots_by_cause, interpolants, strict=True)
    return np.array([np.interp(common, knots, term) for knots, (_, terms) in pairs for term in terms])
