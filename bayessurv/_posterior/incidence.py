"""One block of draws of the cumulative incidences, from the causes' baselines on common knots."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from .baseline import STAGES, Baseline, Interpolant
from .incidence_kernel import share_failures
from .link import Loading


class Incidences:
    """For times up to `horizon`."""

    def __init__(self, baselines: Sequence[Baseline], draws: slice, last_time: float, horizon: float) -> None:
        self._ends = last_time * STAGES[: np.searchsorted(last_time * STAGES[:-1], horizon) + 1]
        self._first_term = np.cumsum([0, *(baseline.n_terms for baseline in baselines)])
        stages = []
        for start, end in pairwise([-1.0, *self._ends.tolist()]):
            interpolants = [baseline.interpolants(end, draws, "coarse") for baseline in baselines]
            stages.append([_on_common_knots(draw, start) for draw in zip(*interpolants, strict=True)])
        self._tables = [  # a stage's first chord may pass under the end of the one before
            (np.maximum.accumulate(np.hstack(parts), axis=1), np.cumsum([part.shape[1] for part in parts]) - 1)
            for parts in zip(*stages, strict=True)
        ]

    def at(self, loadings: Sequence[Loading], times: np.ndarray, total: np.ndarray) -> np.ndarray:
        """An array (rows, causes, times, draws), given all causes' cumulative hazard (rows, times, draws).

        `times` is (rows, times) or (1, times), and in order along each row.
        """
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
